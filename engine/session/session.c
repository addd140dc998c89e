/* session.c: a session from its login to its end. */
#include <stdlib.h>

#include "base/log.h"
#include "catalog/privilege.h"
#include "commands/domain.h"
#include "commands/monitor/audit.h"
#include "commands/monitor/monitor.h"
#include "commands/prepared.h"
#include "session/call.h"

static void send_notice(struct query *query, const struct error *notice) {
    struct client_link *link = query->client->link;
    if (link && link->notice && !CONTAINER_OF(query->client, struct session, client)->is_closing) {
        struct error unplaced = *notice;
        unplaced.position = 0;
        client_depend_on_reads(query->client, false);
        link->notice(link, &unplaced);
    }
}

static const struct query_hooks hooks = {send_notice, catalog_type, catalog_collation,
                                         domain_check};

static void free_session(struct session *session) {
    struct query *query = &session->client.query;
    arena_destroy(session->call_arena);
    arena_destroy(session->client.transaction_arena);
    arena_destroy(session->client.arena);
    if (query->catalog) {
        catalog_view_close(query->catalog);
    }
    if (query->txn) {
        txn_close(query->txn);
    }
    query_clear_error(query);
    buffer_free(&session->client.activity.statement);
    free(session);
}

static void start_modules(struct query *query, void *unused) {
    settings_start(query);
    monitor_attach(query);
}

struct session *session_create(struct instance *engine, struct client_link *link) {
    static atomic_uint sessions_created;
    struct session *session = calloc(1, sizeof *session);
    if (!session) {
        return NULL;
    }
    struct client *client = &session->client;
    struct query *query = &client->query;
    client->instance = engine;
    client->link = link;
    client->id = (int32_t)(atomic_fetch_add(&sessions_created, 1) % INT32_MAX) + 1;
    client->started_us = clock_timestamp_us();
    client->arena = arena_create(0);
    client->transaction_arena = arena_create(0);
    session->call_arena = arena_create(0);
    session->is_between_statements = true;
    *query = (struct query){session->call_arena,
                            &client->settings,
                            &hooks,
                            {.may_block = true},
                            .catalog = catalog_view_open(engine->catalog),
                            .client = client};
    struct txn *txn;
    bool is_whole = client->arena && client->transaction_arena && session->call_arena &&
                    query->catalog &&
                    txn_open(engine->store, &query->interrupt, client->id, &txn) == STATUS_OK;
    query->txn = is_whole ? txn : NULL;
    if (!is_whole || !query_try(query, start_modules, NULL)) {
        free_session(session);
        return NULL;
    }
    return session;
}

struct start {
    const char *user, *database;
    struct name_list settings;
};

struct census {
    uint32_t role, database;
    int32_t of_role, of_database;
};

static void count_client(struct client *client, void *context) {
    struct census *census = context;
    census->of_role += client->login_role == census->role;
    census->of_database += client->database == census->database;
}

static void check_connection_limits(struct query *query, const struct role *role,
                                    const struct database *database) {
    if (role->superuser || (role->connection_limit < 0 && database->connection_limit < 0)) {
        return;
    }
    struct census census = {role->object.oid, database->object.oid};
    client_visit_all(query->client->instance, count_client, &census);
    if (role->connection_limit >= 0 && census.of_role > role->connection_limit) {
        err_raise(query, SQLSTATE_TOO_MANY_CONNECTIONS, "too many connections for role \"%s\"",
                  role->object.name);
    }
    if (database->connection_limit >= 0 && census.of_database > database->connection_limit) {
        err_raise(query, SQLSTATE_TOO_MANY_CONNECTIONS, "too many connections for database \"%s\"",
                  database->object.name);
    }
}

/* The lock, held while the session lasts, keeps the database from being dropped under it. */
static const struct database *lock_database(struct query *query, const char *name) {
    const struct object *database = catalog_find(query, OBJECT_DATABASE, 0, name);
    if (database) {
        query_check_status(
            query,
            lock_acquire_session(query->txn, (struct lock_tag){LOCK_SPACE_OBJECT, 0, database->oid},
                                 LOCK_ACCESS_SHARE, LOCK_WAIT));
        catalog_refresh(query);
        database = catalog_get(query, database->oid);
    }
    if (!database) {
        err_raise(query, SQLSTATE_INVALID_CATALOG_NAME, "database \"%s\" does not exist", name);
    }
    return (const struct database *)database;
}

static void assign(struct query *query, const char *assignment, enum setting_scope scope) {
    const char *equals = strchrnul(assignment, '=');
    settings_set(query,
                 arena_string(query->arena, slice_of(assignment, (size_t)(equals - assignment))),
                 equals + (*equals != '\0'), scope);
}

static void assign_stored_body(struct query *query, void *assignment) {
    assign(query, assignment, SETTING_STORED);
}

/* A stored setting that is no longer valid must not lock everyone out. */
static void assign_stored(struct query *query, const char *assignment) {
    if (!query_try(query, assign_stored_body, (char *)assignment)) {
        err_notice(query, (struct error){.severity = SEVERITY_WARNING}, "%s", query->error.message);
    }
}

static void assign_for_everyone(struct query *query) {
    struct object_list settings = catalog_all(query, OBJECT_SETTING);
    list_each(each, settings) {
        const char *assignment = ((const struct setting_object *)*each)->assignment;
        if (assignment) {
            assign_stored(query, assignment);
        }
    }
}

static void assign_for_role(struct query *query, const struct role *role, uint32_t database) {
    list_each(setting, role->settings) {
        if (setting->database == database) {
            assign_stored(query, setting->assignment);
        }
    }
}

static void start_session(struct query *query, void *context) {
    const struct start *start = context;
    struct client *client = query->client;
    client_begin(query);
    catalog_refresh(query);
    const struct role *role = (const struct role *)catalog_find(query, OBJECT_ROLE, 0, start->user);
    if (!role || !role->can_login) {
        err_raise(query, SQLSTATE_INVALID_AUTHORIZATION_SPECIFICATION, "role \"%s\" %s",
                  start->user, role ? "is not permitted to log in" : "does not exist");
    }
    const struct database *database = lock_database(query, start->database);
    if (!database->allows_connections) {
        err_raise(query, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                  "database \"%s\" is not currently accepting connections", start->database);
    }
    client->login_role = client->session_role = role->object.oid;
    client->database = database->object.oid;
    catalog_enter(query->catalog, client->database);
    catalog_set_role(query->catalog, client->login_role);
    catalog_refresh(query);
    if (!privilege_held(query, client->login_role, &database->object, PRIVILEGE_CONNECT)) {
        err_raise_with(query,
                       (struct error){SQLSTATE_INSUFFICIENT_PRIVILEGE,
                                      .detail = "User does not have CONNECT privilege."},
                       "permission denied for database \"%s\"", start->database);
    }
    client_register(client);
    check_connection_limits(query, role, database);
    assign_for_everyone(query);
    list_each(assignment, database->settings) {
        assign_stored(query, *assignment);
    }
    assign_for_role(query, role, 0);
    assign_for_role(query, role, client->database);
    list_each(assignment, start->settings) {
        assign(query, *assignment, SETTING_CONNECTION);
    }
    client_commit(query);
}

enum session_outcome session_start(struct session *session, const char *user, const char *database,
                                   struct name_list settings) {
    enum session_outcome outcome =
        session_call(session, start_session, &(struct start){user, database, settings});
    session->client.query.error.severity = SEVERITY_FATAL;
    session->is_started = outcome == SESSION_OK;
    if (session->is_started) {
        monitor_begin_session(&session->client.query, user, database);
    } else {
        audit_refused_login(session->client.instance, session->client.link, user, database,
                            session_error(session)->sqlstate);
    }
    session->is_between_requests = session->is_between_statements = true;
    return outcome;
}

static void discard_everything(struct query *query, void *unused) {
    client_begin(query);
    client_set_mode(query, (struct txn_mode){0});
    catalog_refresh(query);
    client_discard(query);
    client_commit(query);
}

void session_close(struct session *session) {
    struct client *client = &session->client;
    struct query *query = &client->query;
    query->interrupt.may_block = true;
    client_rollback(query);
    portals_free_all(query);
    monitor_end_session(query);
    client_unregister(client);
    session->is_closing = true;
    atomic_store(&query->interrupt.requested, INTERRUPT_NONE);
    query->interrupt.deadline_us = query->interrupt.lock_timeout_us = 0;
    if (session->is_started && !query_try(query, discard_everything, NULL)) {
        log_event(LOG_WARNING, "could not clean up after connection %d: %s", client->id,
                  query->error.message);
        client_rollback(query);
    }
    arena_reset(session->call_arena);
    portals_free_all(query);
    statement_forget(query, NULL);
    statement_forget(query, "");
    client_close_modules(query);
    free_session(session);
}

void session_allow_blocking(struct session *session, bool may_block) {
    session->client.query.interrupt.may_block = may_block;
}
void session_interrupt(struct session *session, enum interrupt_reason reason) {
    client_interrupt(&session->client, reason);
}
int32_t session_id(const struct session *session) { return session->client.id; }
struct query *session_query(struct session *session) {
    return &session->client.query;
}
const struct error *session_error(const struct session *session) {
    return &session->client.query.error;
}
enum block_state session_block_state(const struct session *session) {
    return session->client.block;
}
uint64_t session_reply_lsn(const struct session *session) { return session->client.reply_lsn; }

static void poll_modules(struct query *query, void *unused) {
    settings_report(query);
    if (query->client->block == BLOCK_NONE) {
        client_idle(query);
    }
}

void session_poll(struct session *session) {
    query_try(&session->client.query, poll_modules, NULL);
    arena_reset(session->call_arena);
}
