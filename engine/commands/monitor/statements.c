/* statements.c: pg_stat_statements. The monitor's own ledger has the texts, and is locked only for
 * a statement that a shard has not seen. Timings collect in the shards until somebody reads them.
 */
#include <math.h>
#include <stdlib.h>

#include "catalog/extension.h"
#include "catalog/privilege.h"
#include "catalog/system/table.h"
#include "commands/compiled.h"
#include "commands/monitor/internal.h"
#include "commands/monitor/redact.h"

enum { TEXT_MAX_BYTES = 4096, EVICTED_SHARE = 10 };

static void add_timings(struct timings *to, struct timings more) {
    if (more.calls > 0) {
        to->least_ms = to->calls > 0 ? MIN(to->least_ms, more.least_ms) : more.least_ms;
        to->most_ms = MAX(to->most_ms, more.most_ms);
    }
    to->calls += more.calls;
    to->rows += more.rows;
    to->total_ms += more.total_ms;
    to->total_of_squares += more.total_of_squares;
}

/* --- Under the monitor's mutex --- */

/* Empties the shards, so that records can be removed until the mutex is released. */
static void gather(struct monitor *monitor) {
    each_shard(shard, monitor) {
        pthread_mutex_lock(&shard->mutex);
        struct ledger taken = shard->timings;
        shard->timings = (struct ledger){taken.record_bytes};
        pthread_mutex_unlock(&shard->mutex);
        ledger_each(struct timing_record, part, &taken) {
            struct statement_record *record = ledger_find(&monitor->statements, part->key);
            add_timings(&record->timings, part->timings);
            record->demand += (double)part->timings.calls;
        }
        ledger_clear(&taken);
    }
}

struct eviction {
    double demand;      /* the most that a record to be removed has */
    size_t equal_count; /* how many of those that have just that are still to go */
};

static bool evict_record(void *candidate, void *context) {
    struct statement_record *record = candidate;
    struct eviction *eviction = context;
    if (record->demand > eviction->demand ||
        (record->demand == eviction->demand && eviction->equal_count == 0)) {
        return false;
    }
    eviction->equal_count -= record->demand == eviction->demand;
    free(record->text);
    return true;
}

static int compare_demands(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void evict_least_used(struct monitor *monitor) {
    double *demands = malloc(monitor->statements.count * sizeof *demands);
    if (!demands) {
        return;
    }
    gather(monitor);
    size_t count = 0;
    ledger_each(struct statement_record, record, &monitor->statements) {
        demands[count++] = record->demand *= 0.9;
    }
    qsort(demands, count, sizeof *demands, compare_demands);
    struct eviction eviction = {demands[count / EVICTED_SHARE]};
    for (size_t i = 0; i <= count / EVICTED_SHARE; i++) {
        eviction.equal_count += demands[i] == eviction.demand;
    }
    free(demands);
    ledger_remove_if(&monitor->statements, evict_record, &eviction);
    monitor->evictions++;
}

/* NULL if memory ran out. */
static struct statement_record *add_record(struct monitor *monitor, struct ledger_key key,
                                           const char *text) {
    if (monitor->statements.count >= monitor->max_statements) {
        evict_least_used(monitor);
    }
    char *copy = monitor->statements.count < monitor->max_statements ? strdup(text) : NULL;
    struct statement_record *record = copy ? ledger_add(&monitor->statements, key) : NULL;
    if (!record) {
        free(copy);
        return NULL;
    }
    record->text = copy;
    return record;
}

/* --- Recording --- */

static bool add_to_shard(struct monitor *monitor, struct ledger_key key, struct timings timings,
                         bool may_create) {
    struct shard *shard = monitor_take_shard(monitor);
    struct timing_record *record =
        may_create ? ledger_add(&shard->timings, key) : ledger_find(&shard->timings, key);
    if (record) {
        add_timings(&record->timings, timings);
    }
    pthread_mutex_unlock(&shard->mutex);
    return record != NULL;
}

static uint64_t fingerprint_of(const struct query *query, const struct statement_run *run) {
    if (!run->source) {
        return redact_fingerprint(query, run->ast);
    }
    uint64_t known = atomic_load_explicit(&run->source->fingerprint, memory_order_relaxed);
    if (!known) {
        run->source->fingerprint = known = redact_fingerprint(query, run->ast);
    }
    return known;
}

void statements_record(struct query *query, const struct statement_run *run, double ms) {
    struct monitor *monitor = watch_of(query)->monitor;
    struct ledger_key key = {query->client->database, catalog_role(query->catalog),
                             fingerprint_of(query, run)};
    struct timings timings = {!run->resumes, run->rows, ms, ms, ms, ms * ms};
    if (add_to_shard(monitor, key, timings, false)) {
        return;
    }
    struct buffer text = {0};
    redact_outline(query, run->ast, TEXT_MAX_BYTES, &text);
    pthread_mutex_lock(&monitor->mutex);
    if (ledger_find(&monitor->statements, key) ||
        add_record(monitor, key, buffer_terminate(&text))) {
        add_to_shard(monitor, key, timings, true);
    }
    pthread_mutex_unlock(&monitor->mutex);
    buffer_free(&text);
}

/* --- Resetting --- */

/* A zero in the pattern matches anything. */
static bool forget_if_matching(void *candidate, void *context) {
    struct statement_record *record = candidate;
    const struct ledger_key *pattern = context;
    bool matches = (!pattern->database || pattern->database == record->key.database) &&
                   (!pattern->oid || pattern->oid == record->key.oid) &&
                   (!pattern->fingerprint || pattern->fingerprint == record->key.fingerprint);
    if (matches) {
        free(record->text);
    }
    return matches;
}

void statements_free(struct monitor *monitor) {
    ledger_remove_if(&monitor->statements, forget_if_matching, &(struct ledger_key){0});
    ledger_clear(&monitor->statements);
}

static union datum reset(struct call *call, const union datum *args) {
    struct query *query = call->query;
    monitor_require_superuser(query, "pg_stat_statements_reset");
    struct monitor *monitor = watch_of(query)->monitor;
    struct ledger_key pattern = {(uint32_t)args[1].i64, (uint32_t)args[0].i64,
                                 (uint64_t)args[2].i64};
    pthread_mutex_lock(&monitor->mutex);
    gather(monitor);
    ledger_remove_if(&monitor->statements, forget_if_matching, &pattern);
    if (!pattern.database && !pattern.oid && !pattern.fingerprint) {
        monitor->evictions = 0;
        monitor->statements_reset_us = clock_timestamp_us();
    }
    pthread_mutex_unlock(&monitor->mutex);
    return (union datum){0};
}

/* --- Reading --- */

static double mean_ms(struct timings timings) { return timings.total_ms / (double)timings.calls; }

static double deviation_ms(struct timings timings) {
    double variance = timings.total_of_squares / (double)timings.calls - pow(mean_ms(timings), 2);
    return timings.calls > 1 ? sqrt(MAX(variance, 0)) : 0;
}

/* clang-format off */
#define BLOCKS(COLUMN, kind)                                                                       \
    COLUMN(kind##_blks_hit, int8, NULL) COLUMN(kind##_blks_read, int8, NULL)                       \
    COLUMN(kind##_blks_dirtied, int8, NULL) COLUMN(kind##_blks_written, int8, NULL)
#define JIT(COLUMN, step) COLUMN(jit_##step##_count, int8, 0) COLUMN(jit_##step##_time, float8, 0.0)

#define PG_STAT_STATEMENTS(COLUMN)                                                                 \
    COLUMN(userid, oid, record.key.oid)                                                            \
    COLUMN(dbid, oid, record.key.database)                                                         \
    COLUMN(toplevel, bool, true)                                                                   \
    COLUMN(queryid, int8, system_integer_if(is_shown, (int64_t)record.key.fingerprint))            \
    COLUMN(query, text, !shows_text ? NULL : is_shown ? text : "<insufficient privilege>")         \
    COLUMN(plans, int8, 0)                                                                         \
    COLUMN(total_plan_time, float8, 0.0) COLUMN(min_plan_time, float8, 0.0)                        \
    COLUMN(max_plan_time, float8, 0.0) COLUMN(mean_plan_time, float8, 0.0)                         \
    COLUMN(stddev_plan_time, float8, 0.0)                                                          \
    COLUMN(calls, int8, (int64_t)record.timings.calls)                                             \
    COLUMN(total_exec_time, float8, record.timings.total_ms)                                       \
    COLUMN(min_exec_time, float8, record.timings.least_ms)                                         \
    COLUMN(max_exec_time, float8, record.timings.most_ms)                                          \
    COLUMN(mean_exec_time, float8, mean_ms(record.timings))                                        \
    COLUMN(stddev_exec_time, float8, deviation_ms(record.timings))                                 \
    COLUMN(rows, int8, (int64_t)record.timings.rows)                                               \
    BLOCKS(COLUMN, shared) BLOCKS(COLUMN, local)                                                   \
    COLUMN(temp_blks_read, int8, NULL) COLUMN(temp_blks_written, int8, NULL)                       \
    COLUMN(blk_read_time, float8, NULL) COLUMN(blk_write_time, float8, NULL)                       \
    COLUMN(temp_blk_read_time, float8, NULL) COLUMN(temp_blk_write_time, float8, NULL)             \
    COLUMN(wal_records, int8, NULL) COLUMN(wal_fpi, int8, NULL) COLUMN(wal_bytes, numeric, NULL)   \
    COLUMN(jit_functions, int8, 0) COLUMN(jit_generation_time, float8, 0.0)                        \
    JIT(COLUMN, inlining) JIT(COLUMN, optimization) JIT(COLUMN, emission)
/* clang-format on */

/* Each record, followed by its terminated text. Lasts as long as query->arena. */
static struct slice copy_records(struct query *query) {
    struct monitor *monitor = watch_of(query)->monitor;
    struct buffer copies = {0};
    query_require_worker(query);
    pthread_mutex_lock(&monitor->mutex);
    gather(monitor);
    ledger_each(struct statement_record, record, &monitor->statements) {
        if (record->timings.calls > 0) {
            buffer_append(&copies, record, sizeof *record);
            buffer_append(&copies, record->text, strlen(record->text) + 1);
        }
    }
    pthread_mutex_unlock(&monitor->mutex);
    arena_defer(query->arena, free, copies.data);
    if (copies.failed) {
        err_raise_out_of_memory(copies.len, 0);
    }
    return buffer_contents(&copies);
}

static void list_statements(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    uint32_t role = catalog_role(query->catalog);
    bool shows_text = args[0].i64,
         sees_all = role_has_privileges_of(query, role, OID_ROLE_READ_ALL_STATS);
    for (struct slice rest = copy_records(query); rest.len > 0;) {
        struct statement_record record;
        memcpy(&record, rest.data, sizeof record);
        const char *text = rest.data + sizeof record;
        bool is_shown = sees_all || record.key.oid == role;
        SYSTEM_EMIT(sink, PG_STAT_STATEMENTS);
        rest = slice_skip(rest, sizeof record + strlen(text) + 1);
    }
}

static void list_info(struct call *call, const union datum *args, struct row_sink *sink) {
    struct monitor *monitor = watch_of(call->query)->monitor;
    pthread_mutex_lock(&monitor->mutex);
    struct value row[] = {system_integer((int64_t)monitor->evictions),
                          system_integer(monitor->statements_reset_us)};
    pthread_mutex_unlock(&monitor->mutex);
    sink->emit(sink, row);
}

FUNC_TABLE(statements){
    {"pg_stat_statements(showtext bool) table(" PG_STAT_STATEMENTS(SYSTEM_COLUMN_TEXT) ")",
     .rows = list_statements, .flags = FUNC_VOLATILE, .extension = STATEMENTS_EXTENSION},
    {"pg_stat_statements_info() table(dealloc int8, stats_reset timestamptz)", .rows = list_info,
     .flags = FUNC_VOLATILE, .extension = STATEMENTS_EXTENSION},
    {"pg_stat_statements_reset(userid oid = 0, dbid oid = 0, queryid int8 = 0) void", reset,
     FUNC_VOLATILE, .extension = STATEMENTS_EXTENSION},
    {0},
};

EXTENSION(pg_stat_statements, STATEMENTS_EXTENSION, "1.10",
          "counts and timings of the statements that have been run",
          .views = {{"pg_stat_statements", "true"}, {"pg_stat_statements_info", ""}});
