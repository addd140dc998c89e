/* counter_functions.c: the functions behind pg_stat_all_tables, pg_stat_all_indexes and
 * pg_stat_database. */
#include "catalog/privilege.h"
#include "catalog/system/table.h"
#include "commands/monitor/internal.h"

/* Gives the one counter or the other. Nothing has been counted for an OID that does not exist. */
static union datum of_relation(struct call *call, const union datum *args, enum counter for_table,
                               enum counter for_index) {
    struct query *query = call->query;
    const struct object *object = catalog_get(query, (uint32_t)args[0].i64);
    if (!object || object->kind != OBJECT_RELATION) {
        return datum_i64(0);
    }
    bool is_index = ((const struct relation *)object)->kind == RELATION_INDEX;
    struct counts counts =
        monitor_counts(watch_of(query)->monitor, query->client->database, object->oid);
    return datum_i64((int64_t)counts.of[is_index ? for_index : for_table]);
}

static struct counts of_database(struct call *call, const union datum *args) {
    return monitor_counts(watch_of(call->query)->monitor, (uint32_t)args[0].i64, 0);
}

#define RELATION_COUNTERS(X)                                                                       \
    X(numscans, COUNT_TABLE_SCANS, COUNT_INDEX_SCANS)                                              \
    X(tuples_returned, COUNT_TABLE_ROWS, COUNT_INDEX_ROWS)                                         \
    X(index_scans, COUNT_INDEX_SCANS, COUNT_INDEX_SCANS)                                           \
    X(tuples_fetched, COUNT_INDEX_ROWS, COUNT_INDEX_ROWS)                                          \
    X(tuples_inserted, COUNT_INSERTED, COUNT_INSERTED)                                             \
    X(tuples_updated, COUNT_UPDATED, COUNT_UPDATED)                                                \
    X(tuples_deleted, COUNT_DELETED, COUNT_DELETED)

#define DATABASE_COUNTERS(X)                                                                       \
    X(db_xact_commit, counts.of[COUNT_COMMITS])                                                    \
    X(db_xact_rollback, counts.of[COUNT_ROLLBACKS])                                                \
    X(db_tuples_returned, counts.of[COUNT_TABLE_ROWS] + counts.of[COUNT_INDEX_ROWS])               \
    X(db_tuples_fetched, counts.of[COUNT_INDEX_ROWS])                                              \
    X(db_tuples_inserted, counts.of[COUNT_INSERTED])                                               \
    X(db_tuples_updated, counts.of[COUNT_UPDATED])                                                 \
    X(db_tuples_deleted, counts.of[COUNT_DELETED])                                                 \
    X(db_deadlocks, counts.of[COUNT_DEADLOCKS])                                                    \
    X(db_sessions, counts.of[COUNT_SESSIONS])

#define RELATION_KERNEL(name, for_table, for_index)                                                \
    static union datum get_##name(struct call *call, const union datum *args) {                    \
        return of_relation(call, args, for_table, for_index);                                      \
    }
#define DATABASE_KERNEL(name, value)                                                               \
    static union datum get_##name(struct call *call, const union datum *args) {                    \
        struct counts counts = of_database(call, args);                                            \
        return datum_i64((int64_t)(value));                                                        \
    }
#define COUNTER_ROW(name, ...)                                                                     \
    {"pg_stat_get_" #name "(oid) int8", get_##name, FUNC_VOLATILE | FUNC_REPEATABLE},

RELATION_COUNTERS(RELATION_KERNEL)
DATABASE_COUNTERS(DATABASE_KERNEL)

static union datum get_active_time(struct call *call, const union datum *args) {
    return datum_f64((double)of_database(call, args).of[COUNT_STATEMENT_US] / 1000);
}

static union datum get_reset_time(struct call *call, const union datum *args) {
    int64_t reset_us = of_database(call, args).reset_us;
    return call_result(call, system_integer_if(reset_us, reset_us));
}

void monitor_require_superuser(struct query *query, const char *function) {
    if (!role_is_superuser(query, catalog_role(query->catalog))) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied for function %s",
                  function);
    }
    query_require_worker(query);
}

static union datum reset(struct call *call, const union datum *args) {
    monitor_require_superuser(call->query, "pg_stat_reset");
    monitor_reset(watch_of(call->query)->monitor, call->query->client->database);
    return (union datum){0};
}

/* Counts are published by each statement and never cached, so these two have nothing left to do. */
static union datum already_current(struct call *call, const union datum *args) {
    return (union datum){0};
}

/* clang-format off */
FUNC_TABLE(counters){
    RELATION_COUNTERS(COUNTER_ROW)
    DATABASE_COUNTERS(COUNTER_ROW)
    {"pg_stat_get_db_active_time(oid) float8", get_active_time, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"pg_stat_get_db_stat_reset_time(oid) timestamptz", get_reset_time,
     FUNC_VOLATILE | FUNC_REPEATABLE},
    {"pg_stat_reset() void", reset, FUNC_VOLATILE},
    {"pg_stat_force_next_flush() void", already_current, FUNC_VOLATILE},
    {"pg_stat_clear_snapshot() void", already_current, FUNC_VOLATILE},
    {0},
};
/* clang-format on */
