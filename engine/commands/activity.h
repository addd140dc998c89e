/* activity.h: what a connection is doing, kept where others can read it for pg_stat_activity.
 * Threads: only the connection changes its own; any may read it within client_visit_all. */
#pragma once

#include <pthread.h>

#include "base/buffer.h"
#include "types/type.h"

enum activity_state { ACTIVITY_IDLE, ACTIVITY_ACTIVE, ACTIVITY_IN_TRANSACTION, ACTIVITY_ABORTED };

struct client_activity {
    pthread_mutex_t mutex; /* zeroed is ready; held only to copy */
    enum activity_state state;
    int64_t transaction_start_us, statement_start_us, state_change_us; /* or zero */
    struct buffer statement; /* its beginning, on the heap */
    char application[NAME_MAX_BYTES + 1];
};

/* Also sets client->statement_text. */
void activity_begin_statement(struct query *query, struct slice text);
/* The connection waits for its client again. */
void activity_end_request(struct query *query);
void activity_set_application(struct client_activity *activity, const char *name);
