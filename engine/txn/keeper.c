/* Work in the background: purging, preparing space, checkpoints and archiving. */
#include "base/log.h"
#include "txn/private.h"
#include "wal/archive.h"

enum {
    BUSY_TICK_US = 10000,
    IDLE_TICK_US = 1000000,
    ARCHIVE_TICK_US = 1000000,
    RETRY_US = 1000000,
    CHECKPOINT_INTERVAL_US = 300000000,
    PURGE_TASKS_PER_ROUND = 64,
};

/* --- Checkpoints --- */

static enum status archive_log(struct store *store) {
    return store->archive ? archive_catch_up(store->archive, wal_durable_lsn(store->wal))
                          : STATUS_OK;
}

static enum status make_cut(struct store *store, struct cut *cut, struct buffer *state) {
    latch_lock(&store->gate);
    enum status status = wal_health(store->wal);
    *cut = (struct cut){wal_end(store->wal), clock_timestamp_us()};
    store_save_state(store, cut->position, state);
    if (status == STATUS_OK) {
        status = state->failed ? memory_exhausted() : pager_cut(store->pager);
    }
    latch_unlock(&store->gate);
    return status;
}

static enum status write_checkpoint(struct store *store, struct wal_position cut,
                                    struct slice state) {
    RETURN_IF_FAILED(pager_flush(store->pager));
    /* Otherwise a crash could leave the checkpoint ahead of the log. */
    RETURN_IF_FAILED(wal_wait(store->wal, cut.lsn));
    RETURN_IF_FAILED(archive_log(store)); /* A1 */
    RETURN_IF_FAILED(pager_commit(store->pager, state));
    store->checkpoint_lsn = cut.lsn;
    wal_discard_before(store->wal, cut.frame_lsn);
    return STATUS_OK;
}

enum status store_tidy(struct store *store) {
    pthread_mutex_lock(&store->chores_mutex);
    enum status status = purge_run(store, SIZE_MAX, &(bool){false});
    pthread_mutex_unlock(&store->chores_mutex);
    return status;
}

static enum status try_checkpoint(struct store *store, struct cut *cut) {
    struct buffer state = {0};
    store_tidy(store); /* What is purged need not be written; what is not stays queued. */
    store->keeper.checkpoint_wanted = false;
    enum status status = make_cut(store, cut, &state);
    if (status == STATUS_OK) {
        status = write_checkpoint(store, cut->position, buffer_contents(&state));
        pager_end_checkpoint(store->pager);
    }
    if (status != STATUS_OK && pager_is_broken(store->pager)) {
        wal_fail(store->wal, status);
    }
    buffer_free(&state);
    return status;
}

/* The reserve is spent only on a checkpoint that will give space back. */
enum status keeper_checkpoint(struct store *store, struct cut *cut) {
    RETURN_IF_FAILED(archive_log(store)); /* If it is going to fail, then before the work. */
    enum status status = try_checkpoint(store, cut);
    if (status == STATUS_NO_SPACE) {
        wal_remove_spares(store->wal);
        if (store->keeper.has_dropped && pager_spend_reserve(store->pager)) {
            status = try_checkpoint(store, cut);
        }
    }
    if (status == STATUS_OK) {
        store->keeper.has_dropped = false;
    }
    return status;
}

enum status store_checkpoint(struct store *store) {
    struct cut cut;
    pthread_mutex_lock(&store->checkpoint_mutex);
    enum status status = keeper_checkpoint(store, &cut);
    pthread_mutex_unlock(&store->checkpoint_mutex);
    return status;
}

static uint64_t log_since_checkpoint(struct store *store) {
    uint64_t checkpoint_lsn = store->checkpoint_lsn;
    return wal_end(store->wal).lsn - checkpoint_lsn;
}

static bool is_checkpoint_due(struct store *store) {
    size_t limit = store->options.checkpoint_log_bytes;
    return store->keeper.checkpoint_wanted || (limit && log_since_checkpoint(store) >= limit);
}

/* Reports only the first of a series of failures. */
static void report(enum status status, const char *work, bool *failing) {
    if (status != STATUS_OK && !*failing) {
        log_event(LOG_WARNING, "%s failed and will be tried again: %s", work, status_detail());
    }
    *failing = status != STATUS_OK;
}

static void *run_checkpoints(void *context) {
    struct store *store = context;
    struct keeper *keeper = &store->keeper;
    int64_t last_us = clock_monotonic_us();
    bool failing = false;
    pthread_mutex_lock(&keeper->mutex);
    while (!keeper->stopping) {
        int64_t due_us = last_us + (failing ? RETRY_US : CHECKPOINT_INTERVAL_US);
        if (clock_monotonic_us() < due_us && (failing || !is_checkpoint_due(store))) {
            condition_wait_until(&keeper->checkpoint_due, &keeper->mutex, due_us);
            continue;
        }
        pthread_mutex_unlock(&keeper->mutex);
        if (failing || keeper->checkpoint_wanted || log_since_checkpoint(store)) {
            report(store_checkpoint(store), "a checkpoint", &failing);
        }
        last_us = clock_monotonic_us();
        pthread_mutex_lock(&keeper->mutex);
    }
    pthread_mutex_unlock(&keeper->mutex);
    return NULL;
}

static void *run_archiving(void *context) {
    struct store *store = context;
    struct keeper *keeper = &store->keeper;
    for (bool stopping = false, failing = false; !stopping;) {
        report(archive_log(store), "archiving the log", &failing);
        pthread_mutex_lock(&keeper->mutex);
        if (!keeper->stopping) {
            condition_wait_until(&keeper->archiving_due, &keeper->mutex,
                                 clock_monotonic_us() + ARCHIVE_TICK_US);
        }
        stopping = keeper->stopping;
        pthread_mutex_unlock(&keeper->mutex);
    }
    return NULL;
}

/* --- Chores --- */

/* True if there is more to do at once. */
static bool do_chores(struct store *store, bool *failing) {
    bool more;
    wal_prepare_space(store->wal);
    pthread_mutex_lock(&store->chores_mutex);
    report(purge_run(store, PURGE_TASKS_PER_ROUND, &more), "purging", failing);
    pager_keep_spares(store->pager);
    pthread_mutex_unlock(&store->chores_mutex);
    return more;
}

static void *run_chores(void *context) {
    struct store *store = context;
    struct keeper *keeper = &store->keeper;
    for (bool stopping = false, failing = false; !stopping;) {
        bool more = do_chores(store, &failing);
        pthread_mutex_lock(&keeper->mutex);
        if (is_checkpoint_due(store)) {
            pthread_cond_signal(&keeper->checkpoint_due);
        }
        if (!more && !keeper->stopping) {
            keeper->idle = purge_is_idle(store);
            int64_t tick_us = failing ? RETRY_US : keeper->idle ? IDLE_TICK_US : BUSY_TICK_US;
            condition_wait_until(&keeper->chores_due, &keeper->mutex,
                                 clock_monotonic_us() + tick_us);
            if (!keeper->stopping && tick_us == IDLE_TICK_US && !keeper->idle) {
                /* Roused by a first write. Staying awake for a tick spares the next ones that. */
                condition_wait_until(&keeper->chores_due, &keeper->mutex,
                                     clock_monotonic_us() + BUSY_TICK_US);
            }
        }
        stopping = keeper->stopping;
        pthread_mutex_unlock(&keeper->mutex);
    }
    return NULL;
}

void keeper_rouse(struct store *store) {
    struct keeper *keeper = &store->keeper;
    if (UNLIKELY(keeper->idle)) {
        pthread_mutex_lock(&keeper->mutex);
        keeper->idle = false;
        pthread_cond_signal(&keeper->chores_due);
        pthread_mutex_unlock(&keeper->mutex);
    }
}

enum status keeper_start(struct store *store) {
    struct keeper *keeper = &store->keeper;
    RETURN_IF_FAILED(thread_start(&keeper->threads[0], "loxo-purge", run_chores, store));
    keeper->thread_count++;
    RETURN_IF_FAILED(thread_start(&keeper->threads[1], "loxo-checkpoint", run_checkpoints, store));
    keeper->thread_count++;
    if (store->archive) {
        RETURN_IF_FAILED(thread_start(&keeper->threads[2], "loxo-archive", run_archiving, store));
        keeper->thread_count++;
    }
    return STATUS_OK;
}

void keeper_stop(struct store *store) {
    struct keeper *keeper = &store->keeper;
    pthread_mutex_lock(&keeper->mutex);
    keeper->stopping = true;
    pthread_cond_signal(&keeper->chores_due);
    pthread_cond_signal(&keeper->checkpoint_due);
    pthread_cond_signal(&keeper->archiving_due);
    pthread_mutex_unlock(&keeper->mutex);
    while (keeper->thread_count) {
        pthread_join(keeper->threads[--keeper->thread_count], NULL);
    }
}
