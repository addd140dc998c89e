#include "server/pool.h"

#include <errno.h>
#include <semaphore.h>
#include <stdlib.h>

#include "base/blocking.h"
#include "base/query.h"
#include "server/chain.h"

enum { SLOT_TERM_US = 4000, RETIRE_AFTER_SECONDS = 10 };

/* The pool's mutex guards all of this. */
struct worker {
    struct pool *pool;
    pthread_t thread;
    sem_t wake;
    struct job *job;
    struct chain place; /* among the idle, those with a slot, or the retired; else in no chain */
    bool has_slot;
    int64_t slot_since_us;
    bool has_blocked; /* in this job; only its own thread uses it */
};

struct pool {
    pthread_mutex_t mutex;
    struct job *first_queued, *last_queued;
    unsigned free_slots, thread_count;
    struct chain idle;    /* the latest first */
    struct chain slotted; /* the earliest first */
    struct chain retired; /* to be joined */
    bool stopping;

    pthread_t supervisor;
    pthread_cond_t attention;
    bool supervisor_ticking; /* it will look again within SLOT_TERM_US */
};

bool pool_start_query_thread(pthread_t *thread, const char *name, void *(*body)(void *),
                             void *context) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, QUERY_THREAD_STACK_BYTES);
    bool started = pthread_create(thread, &attributes, body, context) == 0;
    pthread_attr_destroy(&attributes);
    if (started) {
        pthread_setname_np(*thread, name);
    }
    return started;
}

static struct worker *first_of(struct chain *chain) {
    return CONTAINER_OF(chain->next, struct worker, place);
}

static bool job_can_start(const struct pool *pool) {
    return pool->first_queued && pool->free_slots > 0;
}

static void assign_job(struct pool *pool, struct worker *worker) {
    worker->job = pool->first_queued;
    pool->first_queued = worker->job->next;
    pool->free_slots--;
    worker->has_slot = true;
    worker->slot_since_us = clock_monotonic_us();
    chain_remove(&worker->place);
    chain_append(&pool->slotted, &worker->place);
}

static void release_slot(struct pool *pool, struct worker *worker) {
    if (worker->has_slot) {
        worker->has_slot = false;
        pool->free_slots++;
        chain_remove(&worker->place);
    }
}

/* After one job has been queued or one slot freed. The worker is woken with the mutex free, since
 * it may well take over this core. */
static void dispatch_and_unlock(struct pool *pool) {
    struct worker *worker = NULL;
    if (job_can_start(pool) && !chain_is_empty(&pool->idle)) {
        assign_job(pool, worker = first_of(&pool->idle));
    }
    bool lacks_thread = job_can_start(pool) && chain_is_empty(&pool->idle);
    if (lacks_thread || (pool->first_queued && !pool->supervisor_ticking)) {
        pthread_cond_signal(&pool->attention);
    }
    pthread_mutex_unlock(&pool->mutex);
    if (worker) {
        sem_post(&worker->wake);
    }
}

void pool_submit(struct pool *pool, struct job *job) {
    job->next = NULL;
    pthread_mutex_lock(&pool->mutex);
    *(pool->first_queued ? &pool->last_queued->next : &pool->first_queued) = job;
    pool->last_queued = job;
    dispatch_and_unlock(pool);
}

static void observe_blocking(void *context, bool blocked) {
    struct worker *worker = context;
    if (blocked && !worker->has_blocked) {
        worker->has_blocked = true;
        pthread_mutex_lock(&worker->pool->mutex);
        release_slot(worker->pool, worker);
        dispatch_and_unlock(worker->pool);
    }
}

static void retire(struct pool *pool, struct worker *worker) {
    chain_remove(&worker->place);
    chain_append(&pool->retired, &worker->place);
    pthread_cond_signal(&pool->attention);
}

/* Whoever takes a worker from among the idle posts its semaphore once. False if it has retired. */
static bool await_job(struct worker *worker) {
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += RETIRE_AFTER_SECONDS;
    while (sem_timedwait(&worker->wake, &deadline) != 0) {
        if (errno == ETIMEDOUT) {
            struct pool *pool = worker->pool;
            pthread_mutex_lock(&pool->mutex);
            bool unwanted = !worker->job && !pool->stopping;
            if (unwanted) {
                retire(pool, worker);
            }
            pthread_mutex_unlock(&pool->mutex);
            if (unwanted) {
                return false;
            }
        }
    }
    return worker->job != NULL;
}

/* False if the worker has retired. */
static bool next_job(struct worker *worker) {
    struct pool *pool = worker->pool;
    pthread_mutex_lock(&pool->mutex);
    release_slot(pool, worker);
    worker->job = NULL;
    bool has_job = job_can_start(pool), stopping = pool->stopping;
    if (has_job) {
        assign_job(pool, worker);
    } else if (stopping) {
        retire(pool, worker);
    } else {
        chain_prepend(&pool->idle, &worker->place);
    }
    pthread_mutex_unlock(&pool->mutex);
    return has_job || (!stopping && await_job(worker));
}

static void *work(void *context) {
    struct worker *worker = context;
    blocking_observe(observe_blocking, worker);
    for (bool employed = await_job(worker); employed; employed = next_job(worker)) {
        worker->has_blocked = false;
        worker->job->run(worker->job);
    }
    return NULL;
}

/* Adds an idle worker, with the mutex released meanwhile. */
static bool hire(struct pool *pool) {
    pthread_mutex_unlock(&pool->mutex);
    struct worker *worker = calloc(1, sizeof *worker);
    if (worker) {
        worker->pool = pool;
        sem_init(&worker->wake, 0, 0);
        chain_init(&worker->place);
    }
    bool started = worker && pool_start_query_thread(&worker->thread, "loxo-worker", work, worker);
    pthread_mutex_lock(&pool->mutex);
    if (!started) {
        free(worker);
        return false;
    }
    pool->thread_count++;
    chain_prepend(&pool->idle, &worker->place);
    return true;
}

static void revoke_expired_slots(struct pool *pool) {
    int64_t expired_us = clock_monotonic_us() - SLOT_TERM_US;
    while (!chain_is_empty(&pool->slotted) &&
           first_of(&pool->slotted)->slot_since_us <= expired_us) {
        release_slot(pool, first_of(&pool->slotted));
    }
}

/* If no thread can be had, the jobs wait for the next tick or for a worker that finishes. */
static void start_queued_jobs(struct pool *pool) {
    while (job_can_start(pool)) {
        if (!chain_is_empty(&pool->idle)) {
            struct worker *worker = first_of(&pool->idle);
            assign_job(pool, worker);
            sem_post(&worker->wake);
        } else if (!hire(pool)) {
            return;
        }
    }
}

static void dismiss_idle(struct pool *pool) {
    while (!chain_is_empty(&pool->idle)) {
        struct worker *worker = first_of(&pool->idle);
        retire(pool, worker);
        sem_post(&worker->wake);
    }
}

static void join_one_retired(struct pool *pool) {
    struct worker *worker = first_of(&pool->retired);
    chain_remove(&worker->place);
    pool->thread_count--;
    pthread_mutex_unlock(&pool->mutex);
    pthread_join(worker->thread, NULL);
    sem_destroy(&worker->wake);
    free(worker);
    pthread_mutex_lock(&pool->mutex);
}

static void await_attention(struct pool *pool) {
    pool->supervisor_ticking = pool->first_queued != NULL;
    if (pool->supervisor_ticking) {
        int64_t until_us = clock_monotonic_us() + SLOT_TERM_US;
        struct timespec until = {until_us / 1000000, until_us % 1000000 * 1000};
        pthread_cond_timedwait(&pool->attention, &pool->mutex, &until);
    } else {
        pthread_cond_wait(&pool->attention, &pool->mutex);
    }
}

static void *supervise(void *context) {
    struct pool *pool = context;
    pthread_mutex_lock(&pool->mutex);
    for (;;) {
        revoke_expired_slots(pool);
        start_queued_jobs(pool);
        if (pool->stopping) {
            dismiss_idle(pool);
        }
        if (!chain_is_empty(&pool->retired)) {
            join_one_retired(pool);
        } else if (pool->stopping && pool->thread_count == 0 && !pool->first_queued) {
            break;
        } else {
            await_attention(pool);
        }
    }
    pthread_mutex_unlock(&pool->mutex);
    return NULL;
}

static void pool_free(struct pool *pool) {
    pthread_cond_destroy(&pool->attention);
    pthread_mutex_destroy(&pool->mutex);
    free(pool);
}

struct pool *pool_start(unsigned slot_count) {
    struct pool *pool = calloc(1, sizeof *pool);
    if (!pool) {
        return NULL;
    }
    pool->free_slots = slot_count;
    chain_init(&pool->idle);
    chain_init(&pool->slotted);
    chain_init(&pool->retired);
    pthread_mutex_init(&pool->mutex, NULL);
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&pool->attention, &attributes);
    pthread_condattr_destroy(&attributes);
    if (pthread_create(&pool->supervisor, NULL, supervise, pool) != 0) {
        pool_free(pool);
        return NULL;
    }
    return pool;
}

void pool_stop(struct pool *pool) {
    pthread_mutex_lock(&pool->mutex);
    pool->stopping = true;
    pthread_cond_signal(&pool->attention);
    pthread_mutex_unlock(&pool->mutex);
    pthread_join(pool->supervisor, NULL);
    pool_free(pool);
}
