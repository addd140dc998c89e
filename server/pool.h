/* pool.h: the threads that run whatever may block.
 *   W1. A job starts once it is given one of a few slots, so a crowd of short jobs runs on a few
 *       warm threads, in order.
 *   W2. A job gives its slot up for good when it blocks (base/blocking.h) or has had it for a few
 *       milliseconds. So neither waiters nor long queries keep anyone else from starting.
 *   W3. Submitting never waits and never starts a thread: a supervisor does that. Threads that
 *       have been idle for a while retire. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

struct job {
    void (*run)(struct job *job); /* the pool does not touch the job once this has been called */
    struct job *next;
};

struct pool;

/* NULL if memory or threads ran out. */
struct pool *pool_start(unsigned slot_count);
/* Waits for every job that has been submitted. */
void pool_stop(struct pool *pool);
void pool_submit(struct pool *pool, struct job *job);

/* Starts a thread with the stack that queries need. */
bool pool_start_query_thread(pthread_t *thread, const char *name, void *(*body)(void *),
                             void *context);
