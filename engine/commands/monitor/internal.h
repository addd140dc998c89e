/* internal.h: what the files of this folder share. Lock order: the monitor's mutex, then a shard's.
 */
#pragma once

#include "base/log_entry.h"
#include "commands/monitor/ledger.h"
#include "commands/monitor/monitor.h"

#define STATEMENTS_EXTENSION "pg_stat_statements"

struct timings {
    uint64_t calls, rows;
    double total_ms, least_ms, most_ms, total_of_squares;
};

/* Keyed by database, role and fingerprint. */
struct timing_record {
    struct ledger_key key;
    struct timings timings;
};

/* A timing_record in a shard always has one of these. */
struct statement_record {
    struct ledger_key key;
    struct timings timings; /* what has been gathered from the shards */
    double demand;          /* calls, with the older ones counting less */
    char *text;
};

struct shard {
    _Alignas(128) pthread_mutex_t mutex;
    struct ledger counts, timings;
    struct durations durations;
};

struct monitor {
    struct shard *shards;
    uint32_t shard_count;
    bool audits;
    const struct setting *slow_threshold;
    size_t max_statements;
    _Atomic uint64_t definitions; /* how many statements of DDL have run */

    pthread_mutex_t mutex; /* for the rest */
    struct ledger statements;
    uint64_t evictions;
    int64_t statements_reset_us;
    struct progress *in_progress;
};

/* What the monitor keeps for a connection. */
struct watch {
    struct monitor *monitor;
    bool is_open; /* between a login and the end of its session */
    /* client_fail has rolled back already, so the ROLLBACK to come ends nothing. */
    bool has_rolled_back;
    char user[NAME_MAX_BYTES + 1], database[NAME_MAX_BYTES + 1];
    struct buffer pending;    /* the counts of M1 */
    int64_t running_since_us; /* zero once the call's time has been accounted for */
    int64_t preparation_us;   /* of the calls that led up to the next statement */
    uint64_t generation;      /* the catalog's when the next was last looked up */
    bool tracks_statements;   /* the database has the extension */
    /* client->clock at the first and the last audited statement of the transaction, or zero. */
    uint64_t first_audited, last_audited;
    struct progress *progress; /* the innermost */
};

struct watch *watch_of(struct query *query);
/* Locked. */
struct shard *monitor_take_shard(struct monitor *monitor);

#define each_shard(shard, monitor)                                                                 \
    for (struct shard *shard = (monitor)->shards;                                                  \
         shard < (monitor)->shards + (monitor)->shard_count; shard++)

/* After DDL: forgets the counts of what has been dropped. */
void monitor_note_definition(struct query *query);

/* counter_functions.c: for functions that reset. It also moves the call to a worker. */
void monitor_require_superuser(struct query *query, const char *function);

/* statements.c */
void statements_record(struct query *query, const struct statement_run *run, double ms);
void statements_free(struct monitor *monitor);

/* audit.c */
void log_slow_statement(struct query *query, const struct statement_run *run, double ms);
void audit_rollback(struct query *query, uint64_t since);
void audit_session(struct query *query, const char *event);
