/* monitor.h: counts and times what connections do, for the statistics views, metrics and logs.
 *   M1. What a call counts stays with its connection until the call ends. If a loop thread gives
 *       the call up, the counts are dropped, so the worker that repeats it counts it once.
 *   M2. The totals are split into shards, one for each processor. A thread takes its processor's,
 *       or the next if that is busy, so counting never waits. Readers add the shards up.
 *   M3. Counting never raises. Without memory, a count is lost. */
#pragma once

#include "commands/statement.h"

/* Each counts for a database, and the first seven for a table too. An index has its two. */
enum counter {
    COUNT_TABLE_SCANS,
    COUNT_TABLE_ROWS,
    COUNT_INDEX_SCANS,
    COUNT_INDEX_ROWS,
    COUNT_INSERTED,
    COUNT_UPDATED,
    COUNT_DELETED,
    COUNT_COMMITS,
    COUNT_ROLLBACKS,
    COUNT_DEADLOCKS,
    COUNT_ERRORS,
    COUNT_SESSIONS,
    COUNT_STATEMENTS,
    COUNT_STATEMENT_US,
    COUNTER_KINDS,
};

struct counts {
    uint64_t of[COUNTER_KINDS];
    int64_t reset_us; /* or zero */
};

/* NULL if memory ran out. */
struct monitor *monitor_create(const struct settings_defaults *defaults);
void monitor_destroy(struct monitor *monitor);
/* The registry of connections keeps it (client.c). False if memory ran out. */
bool monitor_install(struct instance *instance);
struct monitor *monitor_of(const struct instance *instance);

/* --- What a session tells it --- */

/* Before anything else. May raise. */
void monitor_attach(struct query *query);
void monitor_begin_session(struct query *query, const char *user, const char *database);
void monitor_end_session(struct query *query);

enum call_ending { CALL_SUCCEEDED, CALL_FAILED, CALL_GIVEN_UP };
void monitor_begin_call(struct query *query);
void monitor_end_call(struct query *query, enum call_ending ending);
/* The time of the calls so far belongs to no statement. */
void monitor_end_request(struct query *query);

/* One run of a portal that the client opened. It borrows from the portal's statement or plan. */
struct statement_run {
    const struct ast_statement *ast;
    struct source *source; /* NULL if the statement came in a group */
    bool resumes;          /* a portal that had been suspended */
    uint64_t rows;
};
/* Before the portal runs. */
struct statement_run monitor_begin_statement(const struct portal *portal);
/* Only once the call can no longer be given up. */
void monitor_end_statement(struct query *query, const struct statement_run *run);

/* --- What the executor tells it --- */

/* `table` and `index` are OIDs or zero. */
void monitor_count(struct query *query, uint32_t table, uint32_t index, enum counter counter,
                   uint64_t amount);
/* When a run is over: counts what its scans have measured, and zeroes that unless EXPLAIN wants it.
 */
void monitor_count_scans(struct query *query, struct execution *execution);

/* --- Reading, from any thread --- */

/* With `relation` zero, those of the whole database. */
struct counts monitor_counts(struct monitor *monitor, uint32_t database, uint32_t relation);
void monitor_reset(struct monitor *monitor, uint32_t database);

/* Statements that took up to 100 us, up to ten times that, and so on; and then the rest. */
enum { DURATION_FIRST_BOUND_US = 100, DURATION_BUCKETS = 7 };
struct durations {
    uint64_t statements[DURATION_BUCKETS], total_us;
};
struct durations monitor_durations(struct monitor *monitor);
