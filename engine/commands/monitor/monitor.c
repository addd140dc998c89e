#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/hash.h"
#include "catalog/extension.h"
#include "commands/monitor/internal.h"
#include "commands/prepared.h"
#include "commands/settings_table.h"
#include "exec/operator.h"

/* --- The totals --- */

/* Keyed by database and relation, which is zero for the database itself. */
struct count_record {
    struct ledger_key key;
    struct counts counts;
    uint64_t missed_by; /* the sweep that did not find it, if nothing has been counted since */
};

struct monitor *monitor_create(const struct settings_defaults *defaults) {
    struct monitor *monitor = calloc(1, sizeof *monitor);
    /* One to spare, for when a reader has another. */
    uint32_t count = (uint32_t)MAX(sysconf(_SC_NPROCESSORS_CONF), 1) + 1;
    struct shard *shards = aligned_alloc(_Alignof(struct shard), count * sizeof *shards);
    if (!monitor || !shards) {
        free(monitor);
        free(shards);
        return NULL;
    }
    *monitor =
        (struct monitor){shards,
                         count,
                         settings_defaults_number(defaults, "audit_log"),
                         setting_find("log_min_duration_statement"),
                         (size_t)settings_defaults_number(defaults, "pg_stat_statements.max"),
                         .mutex = PTHREAD_MUTEX_INITIALIZER,
                         .statements = {sizeof(struct statement_record)},
                         .statements_reset_us = clock_timestamp_us()};
    each_shard(shard, monitor) {
        *shard = (struct shard){PTHREAD_MUTEX_INITIALIZER,
                                {sizeof(struct count_record)},
                                {sizeof(struct timing_record)}};
    }
    return monitor;
}

void monitor_destroy(struct monitor *monitor) {
    if (!monitor) {
        return;
    }
    statements_free(monitor);
    each_shard(shard, monitor) {
        ledger_clear(&shard->counts);
        ledger_clear(&shard->timings);
    }
    free(monitor->shards);
    free(monitor);
}

struct shard *monitor_take_shard(struct monitor *monitor) {
    uint32_t own = (uint32_t)sched_getcpu() % monitor->shard_count;
    for (uint32_t i = 0; i < monitor->shard_count; i++) {
        struct shard *shard = &monitor->shards[(own + i) % monitor->shard_count];
        if (pthread_mutex_trylock(&shard->mutex) == 0) {
            return shard;
        }
    }
    pthread_mutex_lock(&monitor->shards[own].mutex); /* Their holders have all been preempted. */
    return &monitor->shards[own];
}

struct counts monitor_counts(struct monitor *monitor, uint32_t database, uint32_t relation) {
    struct counts sum = {0};
    each_shard(shard, monitor) {
        pthread_mutex_lock(&shard->mutex);
        const struct count_record *record =
            ledger_find(&shard->counts, (struct ledger_key){database, relation});
        for (int i = 0; record && i < COUNTER_KINDS; i++) {
            sum.of[i] += record->counts.of[i];
        }
        sum.reset_us = MAX(sum.reset_us, record ? record->counts.reset_us : 0);
        pthread_mutex_unlock(&shard->mutex);
    }
    return sum;
}

struct durations monitor_durations(struct monitor *monitor) {
    struct durations sum = {0};
    each_shard(shard, monitor) {
        pthread_mutex_lock(&shard->mutex);
        for (int i = 0; i < DURATION_BUCKETS; i++) {
            sum.statements[i] += shard->durations.statements[i];
        }
        sum.total_us += shard->durations.total_us;
        pthread_mutex_unlock(&shard->mutex);
    }
    return sum;
}

static bool is_in_database(void *record, void *database) {
    return ((struct ledger_key *)record)->database == *(uint32_t *)database;
}

void monitor_reset(struct monitor *monitor, uint32_t database) {
    each_shard(shard, monitor) {
        pthread_mutex_lock(&shard->mutex);
        ledger_remove_if(&shard->counts, is_in_database, &database);
        struct count_record *whole = ledger_add(&shard->counts, (struct ledger_key){database});
        if (whole) {
            whole->counts.reset_us = clock_timestamp_us();
        }
        pthread_mutex_unlock(&shard->mutex);
    }
}

struct sweep {
    struct query *query;
    uint64_t number;
};

/* What one sweep cannot find may only be uncommitted, so it takes two. */
static bool has_been_dropped(void *swept, void *context) {
    struct count_record *record = swept;
    const struct sweep *sweep = context;
    struct ledger_key key = record->key;
    if (key.oid && key.database == sweep->query->client->database
            ? catalog_get(sweep->query, key.oid)
            : catalog_get(sweep->query, key.database)) {
        return false;
    }
    record->missed_by = record->missed_by ? record->missed_by : sweep->number;
    return record->missed_by != sweep->number;
}

/* Now and then, and at random so that every database that has DDL gets its turn. */
void monitor_note_definition(struct query *query) {
    enum { DEFINITIONS_PER_SWEEP = 256 };
    struct monitor *monitor = watch_of(query)->monitor;
    struct sweep sweep = {query, ++monitor->definitions};
    if (hash_u64(sweep.number) % DEFINITIONS_PER_SWEEP != 0) {
        return;
    }
    each_shard(shard, monitor) {
        pthread_mutex_lock(&shard->mutex);
        ledger_remove_if(&shard->counts, has_been_dropped, &sweep);
        pthread_mutex_unlock(&shard->mutex);
    }
}

/* --- A connection's counts --- */

struct pending_count {
    uint32_t table, index;
    enum counter counter;
    uint64_t amount;
};

/* A worker publishes this many at once. A loop thread gives up before it has many more. */
enum { PENDING_MAX = 64, PENDING_SEARCHED = 8 };

static void add_to(struct shard *shard, struct ledger_key key, const struct pending_count *count) {
    struct count_record *record = ledger_add(&shard->counts, key);
    if (record) {
        record->counts.of[count->counter] += count->amount;
        record->missed_by = 0;
    }
}

static void add_duration(struct durations *durations, uint64_t us) {
    int bucket = 0;
    for (uint64_t bound = DURATION_FIRST_BOUND_US; us > bound && bucket < DURATION_BUCKETS - 1;
         bound *= 10) {
        bucket++;
    }
    durations->statements[bucket]++;
    durations->total_us += us;
}

static void publish(struct query *query, struct watch *watch) {
    if (watch->pending.len == 0) {
        return;
    }
    uint32_t database = query->client->database;
    const struct pending_count *counts = (const struct pending_count *)watch->pending.data;
    struct shard *shard = monitor_take_shard(watch->monitor);
    for (size_t i = 0; i < watch->pending.len / sizeof *counts; i++) {
        add_to(shard, (struct ledger_key){database}, &counts[i]);
        if (counts[i].table) {
            add_to(shard, (struct ledger_key){database, counts[i].table}, &counts[i]);
        }
        if (counts[i].index) {
            add_to(shard, (struct ledger_key){database, counts[i].index}, &counts[i]);
        }
        if (counts[i].counter == COUNT_STATEMENT_US) {
            add_duration(&shard->durations, counts[i].amount);
        }
    }
    pthread_mutex_unlock(&shard->mutex);
    watch->pending.len = watch->pending.failed = 0;
}

static void hold(struct query *query, struct watch *watch, struct pending_count count) {
    if (!watch->is_open || count.amount == 0) {
        return;
    }
    struct pending_count *held = (struct pending_count *)watch->pending.data;
    size_t held_count = watch->pending.len / sizeof count;
    for (size_t i = held_count - MIN(held_count, PENDING_SEARCHED); i < held_count; i++) {
        if (held[i].counter == count.counter && held[i].table == count.table &&
            held[i].index == count.index) {
            held[i].amount += count.amount;
            return;
        }
    }
    if (held_count >= PENDING_MAX && query->interrupt.may_block) {
        publish(query, watch);
    }
    buffer_append(&watch->pending, &count, sizeof count);
}

static void count_one(struct query *query, struct watch *watch, enum counter counter) {
    hold(query, watch, (struct pending_count){.counter = counter, .amount = 1});
}

void monitor_count(struct query *query, uint32_t table, uint32_t index, enum counter counter,
                   uint64_t amount) {
    hold(query, watch_of(query), (struct pending_count){table, index, counter, amount});
}

static void count_searches(struct query *query, const struct row_id_set *set, uint32_t table,
                           const struct plan_measures *measures) {
    if (set->kind == ROW_IDS_INDEX) {
        monitor_count(query, table, set->search.index->object.oid, COUNT_INDEX_SCANS,
                      measures->loops);
    }
    list_each(part, set->parts) {
        count_searches(query, *part, table, measures);
    }
}

static void count_scan(struct query *query, const struct plan *plan,
                       const struct plan_measures *measures) {
    uint32_t table = plan->scan.table->object.oid;
    uint64_t rows = measures->rows + measures->rows_filtered;
    const struct row_id_set *set = plan->scan.row_ids;
    if (plan->kind == PLAN_TABLE_SCAN) {
        monitor_count(query, table, 0, COUNT_TABLE_SCANS, measures->loops);
        monitor_count(query, table, 0, COUNT_TABLE_ROWS, rows);
    } else if (plan->kind == PLAN_INDEX_SCAN || set->kind == ROW_IDS_INDEX) {
        uint32_t index =
            (plan->kind == PLAN_INDEX_SCAN ? plan->scan.search.index : set->search.index)
                ->object.oid;
        monitor_count(query, table, index, COUNT_INDEX_SCANS, measures->loops);
        monitor_count(query, table, index, COUNT_INDEX_ROWS, rows);
    } else if (set->parts.count > 0) {
        count_searches(query, set, table, measures);
        monitor_count(query, table, 0, COUNT_INDEX_ROWS, rows);
    }
}

void monitor_count_scans(struct query *query, struct execution *execution) {
    list_each(item, execution->operators) {
        struct operator* op = * item;
        const struct plan *plan = op->plan;
        if (plan && (plan->kind == PLAN_TABLE_SCAN || plan->kind == PLAN_INDEX_SCAN ||
                     plan->kind == PLAN_ROW_ID_SCAN)) {
            if (!op->scope->recheck) {
                count_scan(query, plan, &op->measures);
            }
            if (!execution->measure) {
                op->measures = (struct plan_measures){0};
            }
        }
    }
}

/* --- Sessions, transactions and calls --- */

static void count_commit(struct query *query, void *state) {
    struct watch *watch = state;
    count_one(query, watch, COUNT_COMMITS);
    watch->first_audited = watch->last_audited = 0;
}

static void count_rollback(struct query *query, void *state, uint64_t since) {
    struct watch *watch = state;
    if (since == 0) {
        if (!watch->has_rolled_back) {
            count_one(query, watch, COUNT_ROLLBACKS);
        }
        watch->has_rolled_back = false;
    }
    audit_rollback(query, since);
}

static void free_watch(struct query *query, void *state) {
    buffer_free(&((struct watch *)state)->pending);
}

static const struct client_module monitor_module = {.state_size = sizeof(struct watch),
                                                    .after_commit = count_commit,
                                                    .rollback = count_rollback,
                                                    .close = free_watch};

struct watch *watch_of(struct query *query) {
    return client_state(query, &monitor_module);
}

void monitor_attach(struct query *query) {
    watch_of(query)->monitor = monitor_of(query->client->instance);
}

void monitor_begin_session(struct query *query, const char *user, const char *database) {
    struct watch *watch = watch_of(query);
    snprintf(watch->user, sizeof watch->user, "%s", user);
    snprintf(watch->database, sizeof watch->database, "%s", database);
    watch->is_open = true;
    watch->preparation_us = 0;
    count_one(query, watch, COUNT_SESSIONS);
    publish(query, watch);
    audit_session(query, "login");
}

void monitor_end_session(struct query *query) {
    struct watch *watch = watch_of(query);
    if (watch->is_open) {
        publish(query, watch);
        audit_session(query, "logout");
        watch->is_open = false;
    }
}

void monitor_begin_call(struct query *query) {
    struct watch *watch = watch_of(query);
    publish(query, watch); /* A portal may have been closed between calls. */
    watch->running_since_us = clock_monotonic_us();
}

void monitor_end_call(struct query *query, enum call_ending ending) {
    struct watch *watch = watch_of(query);
    if (ending == CALL_GIVEN_UP) {
        watch->pending.len = 0;
    } else if (ending == CALL_FAILED) {
        const struct client *client = query->client;
        watch->has_rolled_back = client->block == BLOCK_FAILED && client->savepoints.count == 0;
        count_one(query, watch, COUNT_ERRORS);
        if (strcmp(query->error.sqlstate, SQLSTATE_DEADLOCK_DETECTED) == 0) {
            count_one(query, watch, COUNT_DEADLOCKS);
        }
    }
    publish(query, watch);
    if (watch->running_since_us) {
        watch->preparation_us += clock_monotonic_us() - watch->running_since_us;
    }
}

void monitor_end_request(struct query *query) { watch_of(query)->preparation_us = 0; }

/* --- Statements --- */

struct statement_run monitor_begin_statement(const struct portal *portal) {
    return (struct statement_run){
        portal->ast, portal->compiled ? portal->compiled->source : portal->statement->source,
        portal->state != PORTAL_READY};
}

static bool tracks_statements(struct query *query, struct watch *watch) {
    if (watch->generation != catalog_generation(query->catalog)) {
        watch->generation = catalog_generation(query->catalog);
        watch->tracks_statements = extension_find(query, STATEMENTS_EXTENSION) != NULL;
    }
    return watch->tracks_statements;
}

void monitor_end_statement(struct query *query, const struct statement_run *run) {
    struct watch *watch = watch_of(query);
    int64_t now_us = clock_monotonic_us();
    int64_t us = MAX(watch->preparation_us + now_us - watch->running_since_us, 1);
    watch->preparation_us = 0;
    watch->running_since_us = query->client->in_group ? now_us : 0;
    if (!run->ast || !watch->is_open) {
        return;
    }
    if (!run->resumes) {
        count_one(query, watch, COUNT_STATEMENTS);
        hold(query, watch, (struct pending_count){0, 0, COUNT_STATEMENT_US, (uint64_t)us});
    }
    if (query->client->in_group) {
        publish(query, watch); /* The next one may read the views, and has a duration of its own. */
    }
    if (tracks_statements(query, watch)) {
        statements_record(query, run, (double)us / 1000);
    }
    int64_t slow_ms = setting_status(query, watch->monitor->slow_threshold).current.number;
    if (slow_ms >= 0 && us >= slow_ms * 1000) {
        log_slow_statement(query, run, (double)us / 1000);
    }
}
