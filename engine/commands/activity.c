#include "commands/activity.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "catalog/privilege.h"
#include "catalog/system/table.h"
#include "commands/client.h"
#include "commands/monitor/redact.h"
#include "types/utf8.h"

enum { STATEMENT_MAX_BYTES = 1023, ADDRESS_MAX_BYTES = 64 };

void activity_begin_statement(struct query *query, struct slice text) {
    struct client *client = query->client;
    struct client_activity *activity = &client->activity;
    client->statement_text = text;
    pthread_mutex_lock(&activity->mutex);
    activity->state = ACTIVITY_ACTIVE;
    activity->statement_start_us = activity->state_change_us = query->statement_start_us;
    activity->transaction_start_us =
        client->block == BLOCK_NONE ? query->statement_start_us : query->transaction_start_us;
    activity->statement.len = 0;
    buffer_slice(&activity->statement, utf8_clip(text, STATEMENT_MAX_BYTES));
    pthread_mutex_unlock(&activity->mutex);
}

void activity_end_request(struct query *query) {
    struct client_activity *activity = &query->client->activity;
    enum block_state block = query->client->block;
    int64_t now_us = clock_timestamp_us();
    pthread_mutex_lock(&activity->mutex);
    activity->state = block == BLOCK_NONE     ? ACTIVITY_IDLE
                      : block == BLOCK_FAILED ? ACTIVITY_ABORTED
                                              : ACTIVITY_IN_TRANSACTION;
    activity->state_change_us = now_us;
    activity->transaction_start_us =
        activity->state == ACTIVITY_IN_TRANSACTION ? query->transaction_start_us : 0;
    pthread_mutex_unlock(&activity->mutex);
}

void activity_set_application(struct client_activity *activity, const char *name) {
    pthread_mutex_lock(&activity->mutex);
    snprintf(activity->application, sizeof activity->application, "%s", name);
    pthread_mutex_unlock(&activity->mutex);
}

/* --- pg_stat_activity --- */

/* One connection, copied while it cannot go away. */
struct sighting {
    int32_t id, port;
    uint32_t role, database;
    enum activity_state state;
    int64_t started_us, transaction_start_us, statement_start_us, state_change_us;
    char address[ADDRESS_MAX_BYTES], application[NAME_MAX_BYTES + 1],
        statement[STATEMENT_MAX_BYTES + 1];
};

static void sight_client(struct client *client, void *collected) {
    struct client_activity *activity = &client->activity;
    const struct client_link *link = client->link;
    pthread_mutex_lock(&activity->mutex);
    struct sighting seen = {client->id,
                            link ? link->port : 0,
                            client->login_role,
                            client->database,
                            activity->state,
                            client->started_us,
                            activity->transaction_start_us,
                            activity->statement_start_us,
                            activity->state_change_us};
    memcpy(seen.application, activity->application, sizeof seen.application);
    memcpy(seen.statement, buffer_contents(&activity->statement).data, activity->statement.len);
    pthread_mutex_unlock(&activity->mutex);
    snprintf(seen.address, sizeof seen.address, "%s", link && link->address ? link->address : "");
    buffer_append(collected, &seen, sizeof seen);
}

static void note_blocker(void *is_blocked, int32_t id) { *(bool *)is_blocked = true; }

/* Of the three, what applies: waiting for the client, waiting for a lock, or NULL. */
static const char *wait_of(struct query *query, const struct sighting *seen, const char *for_client,
                           const char *for_lock) {
    bool is_blocked = false;
    if (seen->state != ACTIVITY_ACTIVE) {
        return for_client;
    }
    lock_visit_blockers(txn_store(query->txn), seen->id, note_blocker, &is_blocked);
    return is_blocked ? for_lock : NULL;
}

static const char *name_of(struct query *query, uint32_t oid) {
    const struct object *object = catalog_get(query, oid);
    return object ? object->name : NULL;
}

static struct value address_of(struct query *query, const struct sighting *seen) {
    return *seen->address ? value_of(type_input(query, &type_inet, slice_of_string(seen->address),
                                                TYPMOD_NONE))
                          : VALUE_NULL;
}

#define PRIVATE(value) (is_shown ? SYSTEM_VALUE(value) : VALUE_NULL)
#define MOMENT(us) system_integer_if(is_shown && (us), us)

#define PG_STAT_ACTIVITY(COLUMN)                                                                   \
    COLUMN(datid, oid, seen->database)                                                             \
    COLUMN(datname, name, name_of(query, seen->database))                                          \
    COLUMN(pid, int4, seen->id)                                                                    \
    COLUMN(leader_pid, int4, NULL)                                                                 \
    COLUMN(usesysid, oid, seen->role)                                                              \
    COLUMN(usename, name, name_of(query, seen->role))                                              \
    COLUMN(application_name, text, (const char *)seen->application)                                \
    COLUMN(client_addr, inet, PRIVATE(address_of(query, seen)))                                    \
    COLUMN(client_hostname, text, NULL)                                                            \
    COLUMN(client_port, int4, PRIVATE(*seen->address ? seen->port : -1))                           \
    COLUMN(backend_start, timestamptz, MOMENT(seen->started_us))                                   \
    COLUMN(xact_start, timestamptz, MOMENT(seen->transaction_start_us))                            \
    COLUMN(query_start, timestamptz, MOMENT(seen->statement_start_us))                             \
    COLUMN(state_change, timestamptz, MOMENT(seen->state_change_us))                               \
    COLUMN(wait_event_type, text, PRIVATE(wait_of(query, seen, "Client", "Lock")))                 \
    COLUMN(wait_event, text, PRIVATE(wait_of(query, seen, "ClientRead", "object")))                \
    COLUMN(state, text, PRIVATE(states[seen->state]))                                              \
    COLUMN(backend_xid, xid, NULL)                                                                 \
    COLUMN(backend_xmin, xid, NULL)                                                                \
    COLUMN(query_id, int8, NULL)                                                                   \
    COLUMN(query, text,                                                                            \
           is_shown ? redact_passwords(query, seen->statement) : "<insufficient privilege>")       \
    COLUMN(backend_type, text, PRIVATE("client backend"))

static void emit_activity(struct query *query, struct row_sink *sink, const struct sighting *seen) {
    static const char *const states[] = {"idle", "active", "idle in transaction",
                                         "idle in transaction (aborted)"};
    uint32_t role = catalog_role(query->catalog);
    bool is_shown = role_has_privileges_of(query, role, seen->role) ||
                    role_has_privileges_of(query, role, OID_ROLE_READ_ALL_STATS);
    SYSTEM_EMIT(sink, PG_STAT_ACTIVITY);
}

static void list_activity(struct call *call, const union datum *args, struct row_sink *sink) {
    struct buffer collected = {0};
    client_visit_all(call->query->client->instance, sight_client, &collected);
    arena_defer(call->query->arena, free, collected.data);
    if (collected.failed) {
        err_raise_out_of_memory(collected.len, 0);
    }
    for (size_t i = collected.len / sizeof(struct sighting); i-- > 0;) {
        emit_activity(call->query, sink, (const struct sighting *)collected.data + i);
    }
}

FUNC_TABLE(activity){
    {"pg_stat_activity() table(" PG_STAT_ACTIVITY(SYSTEM_COLUMN_TEXT) ")", .rows = list_activity,
     .flags = FUNC_RELATION | FUNC_VOLATILE, .oid = 12222},
    {0},
};
