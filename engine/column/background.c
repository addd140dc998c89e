/* background.c: the thread that makes the segments which scans have asked for. */
#include <sys/resource.h>
#include <unistd.h>

#include "base/log.h"
#include "column/registry.h"

enum {
    BUILDER_NICENESS = 10,
    LOCK_PATIENCE_US = 1000,
    /* Keeping up with updates takes at most a tenth of a processor. */
    REST_PER_REBUILD = 9,
};

struct errand {
    struct copies *copies;
    uint32_t database, oid;
    uint64_t range, range_count;
    bool replaced;
};

static bool is_stopping(const struct copies *copies) { return copies->query.interrupt.requested; }

/* Each range has a transaction of its own, so that DDL never waits long. It locks the database as a
 * connection does. */
static void refresh_next_range(struct query *query, void *context) {
    struct errand *errand = context;
    struct lock_tag database = {LOCK_SPACE_OBJECT, 0, errand->database};
    query_check_status(query, lock_acquire(query->txn, database, LOCK_ACCESS_SHARE, LOCK_WAIT));
    const struct relation *table = catalog_lock_relation(query, errand->oid, LOCK_ACCESS_SHARE);
    errand->range_count = table && table->tree ? builder_range_count(query, table) : 0;
    errand->replaced = errand->range < errand->range_count &&
                       builder_refresh_range(query, errand->copies, table, errand->range, true);
}

static void rest(struct copies *copies, int64_t microseconds) {
    int64_t until_us = clock_monotonic_us() + microseconds;
    struct timespec until = {until_us / 1000000, until_us % 1000000 * 1000};
    pthread_mutex_lock(&copies->mutex);
    while (!is_stopping(copies) &&
           pthread_cond_clockwait(&copies->changed, &copies->mutex, CLOCK_MONOTONIC, &until) == 0) {
    }
    pthread_mutex_unlock(&copies->mutex);
}

static void run_errand(struct query *query, struct errand errand) {
    query->catalog = catalog_view_open(errand.copies->catalog);
    if (!query->catalog) {
        return;
    }
    catalog_enter(query->catalog, errand.database);
    for (bool goes_on = true; goes_on && !is_stopping(errand.copies); errand.range++) {
        int64_t start_us = clock_read_us(CLOCK_THREAD_CPUTIME_ID);
        txn_begin(query->txn, (struct txn_mode){0});
        goes_on =
            query_try(query, refresh_next_range, &errand) && errand.range + 1 < errand.range_count;
        txn_rollback(query->txn);
        catalog_end_transaction(query->catalog);
        arena_reset(query->arena);
        if (errand.replaced) {
            rest(errand.copies,
                 REST_PER_REBUILD * (clock_read_us(CLOCK_THREAD_CPUTIME_ID) - start_us));
        }
    }
    if (query->error.message && !is_stopping(errand.copies) &&
        strcmp(query->error.sqlstate, SQLSTATE_LOCK_NOT_AVAILABLE) != 0) {
        log_event(LOG_WARNING, "could not make a column copy: %s", query->error.message);
    }
    query_clear_error(query);
    catalog_view_close(query->catalog);
}

/* Waits for a table to be wanted. False when it is time to stop. */
static bool next_errand(struct copies *copies, struct errand *errand) {
    pthread_mutex_lock(&copies->mutex);
    while (!copies->wanted && !is_stopping(copies)) {
        pthread_cond_wait(&copies->changed, &copies->mutex);
    }
    struct table_copy *table = is_stopping(copies) ? NULL : copies->wanted;
    if (table) {
        copies->wanted = table->next_wanted;
        table->is_wanted = false;
        *errand = (struct errand){copies, table->database, table->oid};
    }
    pthread_mutex_unlock(&copies->mutex);
    return table != NULL;
}

static void *run_errands(void *context) {
    struct copies *copies = context;
    struct query *query = &copies->query;
    setpriority(PRIO_PROCESS, (id_t)gettid(), BUILDER_NICENESS);
    if ((query->arena = arena_create(0)) &&
        txn_open(copies->store, &query->interrupt, 0, &query->txn) == STATUS_OK) {
        for (struct errand errand; next_errand(copies, &errand);) {
            run_errand(query, errand);
        }
        txn_close(query->txn);
    }
    arena_destroy(query->arena);
    return NULL;
}

void copies_request(struct copies *copies, uint32_t database, const struct relation *table) {
    static const struct settings settings;
    pthread_mutex_lock(&copies->mutex);
    struct table_copy *copy = registry_find(copies, table->tree), **end = &copies->wanted;
    if (copy && !copy->is_wanted) {
        while (*end) {
            end = &(*end)->next_wanted;
        }
        *end = copy;
        copy->next_wanted = NULL;
        copy->is_wanted = true;
        copy->database = database;
        copy->oid = table->object.oid;
        pthread_cond_signal(&copies->changed);
    }
    if (!copies->has_thread) {
        copies->query =
            (struct query){.settings = &settings,
                           .interrupt = {.may_block = true, .lock_timeout_us = LOCK_PATIENCE_US}};
        copies->has_thread = pthread_create(&copies->thread, NULL, run_errands, copies) == 0;
    }
    pthread_mutex_unlock(&copies->mutex);
}

void copies_stop(struct copies *copies) {
    if (!copies || !copies->has_thread) {
        return;
    }
    pthread_mutex_lock(&copies->mutex);
    copies->query.interrupt.requested = INTERRUPT_TERMINATE;
    pthread_cond_signal(&copies->changed);
    pthread_mutex_unlock(&copies->mutex);
    pthread_join(copies->thread, NULL);
    copies->has_thread = false;
}
