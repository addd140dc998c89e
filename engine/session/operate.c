/* operate.c: what a superuser can ask of a running server: to reload its files, and for a backup.
 */
#include "base/log.h"
#include "catalog/func.h"
#include "catalog/privilege.h"
#include "session/session.h"
#include "txn/backup.h"

enum { BACKUP_PIECE_BYTES = 1 << 20 };

static void require_superuser(struct query *query, const char *function) {
    if (!role_is_superuser(query, catalog_role(query->catalog))) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied for function %s",
                  function);
    }
    query_require_worker(query);
}

/* --- Reloading --- */

bool engine_reload(struct instance *engine) {
    bool reloaded = settings_defaults_reload(engine->defaults) == STATUS_OK;
    if (reloaded) {
        log_event(LOG_INFO, "reloaded the settings");
    } else {
        log_event(LOG_ERROR, "the settings stay as they were: %s", status_detail());
    }
    return host_rules_reload(engine->host_rules) && reloaded;
}

static union datum reload(struct call *call, const union datum *args) {
    require_superuser(call->query, "pg_reload_conf");
    return datum_bool(engine_reload(call->query->client->instance));
}

/* --- Backups --- */

struct backup_state {
    struct backup *backup; /* NULL between backups */
    struct buffer piece;
};

static void end_backup(struct query *query, void *context) {
    struct backup_state *state = context;
    if (state->backup) {
        backup_close(state->backup);
    }
    buffer_free(&state->piece);
    *state = (struct backup_state){0};
}

static const struct client_module backup_module = {
    .state_size = sizeof(struct backup_state), .discard = end_backup, .close = end_backup};

/* The next piece of the connection's backup, which the first call starts. NULL after the last. */
static union datum read_backup(struct call *call, const union datum *args) {
    struct query *query = call->query;
    require_superuser(query, "loxo_backup_read");
    struct backup_state *state = client_state(query, &backup_module);
    if (!state->backup) {
        query_check_status(query, backup_begin(query->client->instance->store, &state->backup));
    }
    state->piece.len = 0;
    enum status status = backup_read(state->backup, BACKUP_PIECE_BYTES, &state->piece);
    if (status != STATUS_OK || !state->piece.len) {
        end_backup(query, state);
        query_check_status(query, status);
        return call_result(call, VALUE_NULL);
    }
    return (union datum){.bytes = arena_slice(query->arena, buffer_contents(&state->piece))};
}

FUNC_TABLE(operate){
    {"pg_reload_conf() bool", reload, FUNC_VOLATILE},
    {"loxo_backup_read() bytea", read_backup, FUNC_VOLATILE},
    {0},
};
