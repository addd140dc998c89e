#include "server/metrics.h"

#include <inttypes.h>
#include <stdlib.h>

#include "server/server.h"
#include "session/survey.h"

static const struct database_metric {
    enum counter counter;
    const char *name, *help;
} database_metrics[] = {
    {COUNT_SESSIONS, "sessions", "Logins."},
    {COUNT_STATEMENTS, "statements", "Statements that succeeded."},
    {COUNT_ERRORS, "errors", "Requests that failed."},
    {COUNT_COMMITS, "commits", "Transactions that committed."},
    {COUNT_ROLLBACKS, "rollbacks", "Transactions that rolled back."},
    {COUNT_DEADLOCKS, "deadlocks", "Statements that failed in a deadlock."},
    {COUNT_TABLE_SCANS, "table_scans", "Scans of whole tables."},
    {COUNT_TABLE_ROWS, "table_rows_read", "Rows that scans of whole tables read."},
    {COUNT_INDEX_SCANS, "index_scans", "Searches of indexes."},
    {COUNT_INDEX_ROWS, "index_rows_read", "Rows that searches of indexes read."},
    {COUNT_INSERTED, "rows_inserted", "Rows inserted."},
    {COUNT_UPDATED, "rows_updated", "Rows updated."},
    {COUNT_DELETED, "rows_deleted", "Rows deleted."},
};

static void declare(struct buffer *out, const char *name, const char *type, const char *help) {
    buffer_format(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

static void write_single(struct buffer *out, const char *name, const char *type, const char *help,
                         double value) {
    declare(out, name, type, help);
    buffer_format(out, "%s %.16g\n", name, value);
}

static void write_labelled(struct buffer *out, const char *name, const char *label,
                           const char *text, uint64_t value) {
    buffer_format(out, "%s{%s=\"", name, label);
    for (; *text; text++) {
        buffer_string(out, strchr("\\\"\n", *text) ? "\\" : "");
        buffer_byte(out, *text == '\n' ? 'n' : *text);
    }
    buffer_format(out, "\"} %" PRIu64 "\n", value);
}

static double seconds(int64_t us) { return (double)us / 1e6; }

static void write_process(struct buffer *out, const struct server *server) {
    size_t resident = 0;
    uv_rusage_t usage = {0};
    uv_resident_set_memory(&resident);
    uv_getrusage(&usage);
    declare(out, "loxo_build_info", "gauge", "The release that is running.");
    write_labelled(out, "loxo_build_info", "version", LOXO_VERSION, 1);
    write_single(out, "process_start_time_seconds", "gauge", "When the server started.",
                 seconds(server->host.engine->started_us) + CLOCK_UNIX_TO_SQL_EPOCH_SECONDS);
    write_single(out, "process_resident_memory_bytes", "gauge", "Memory in use.", (double)resident);
    write_single(out, "process_cpu_seconds_total", "counter", "Processor time used.",
                 (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                     seconds(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec));
    write_single(out, "loxo_wal_position_bytes", "counter", "How far the log is durable.",
                 (double)store_durable_lsn(server->store));
    write_single(out, "loxo_wal_healthy", "gauge", "Zero while the log cannot be written.",
                 store_log_health(server->store) == STATUS_OK);
}

static void write_connections(struct buffer *out, const struct server *server,
                              const struct survey *survey) {
    static const char *const states[ACTIVITY_STATES] = {"idle", "active", "idle in transaction",
                                                        "idle in transaction (aborted)"};
    declare(out, "loxo_connections", "gauge", "Connections that have logged in.");
    for (int i = 0; i < ACTIVITY_STATES; i++) {
        write_labelled(out, "loxo_connections", "state", states[i], survey->connections[i]);
    }
    write_single(out, "loxo_max_connections", "gauge", "How many there may be.",
                 (double)server->max_sessions);
    write_single(out, "loxo_oldest_transaction_seconds", "gauge",
                 "The age of the oldest open transaction.", seconds(survey->oldest_transaction_us));
}

#define DURATIONS "loxo_statement_duration_seconds"

static void write_durations(struct buffer *out, const struct durations *durations) {
    declare(out, DURATIONS, "histogram", "How long the statements that succeeded took.");
    uint64_t count = 0;
    int64_t bound_us = DURATION_FIRST_BOUND_US;
    for (int i = 0; i < DURATION_BUCKETS; i++, bound_us *= 10) {
        char bound[32];
        snprintf(bound, sizeof bound, "%g", seconds(bound_us));
        count += durations->statements[i];
        write_labelled(out, DURATIONS "_bucket", "le", i < DURATION_BUCKETS - 1 ? bound : "+Inf",
                       count);
    }
    buffer_format(out, DURATIONS "_sum %.6f\n" DURATIONS "_count %" PRIu64 "\n",
                  seconds((int64_t)durations->total_us), count);
}

static void write_databases(struct buffer *out, const struct survey *survey) {
    for (size_t i = 0; i < COUNT_OF(database_metrics); i++) {
        const struct database_metric *metric = &database_metrics[i];
        char name[64];
        snprintf(name, sizeof name, "loxo_%s_total", metric->name);
        declare(out, name, "counter", metric->help);
        for (size_t j = 0; j < survey->database_count; j++) {
            const struct database_survey *database = &survey->databases[j];
            write_labelled(out, name, "database", database->name,
                           database->counts.of[metric->counter]);
        }
    }
}

void metrics_write(struct server *server, struct buffer *out) {
    struct survey survey;
    out->failed |= !engine_survey(server->host.engine, &survey);
    write_process(out, server);
    write_connections(out, server, &survey);
    write_durations(out, &survey.durations);
    write_databases(out, &survey);
    free(survey.databases);
}
