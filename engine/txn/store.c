#include "txn/store.h"

#include <stdlib.h>

#include "txn/private.h"
#include "txn/ssi.h"
#include "wal/archive.h"

static void for_each_mutex(struct store *store, int (*action)(pthread_mutex_t *)) {
    pthread_mutex_t *mutexes[] = {&store->roster_mutex, &store->checkpoint_mutex,
                                  &store->chores_mutex, &store->strict_commit_mutex,
                                  &store->purge.mutex,  &store->keeper.mutex};
    for (size_t i = 0; i < COUNT_OF(mutexes); i++) {
        action(mutexes[i]);
    }
}

static int init_mutex(pthread_mutex_t *mutex) { return pthread_mutex_init(mutex, NULL); }

static void free_store(struct store *store, bool erase_log) {
    keeper_stop(store);
    if (store->archive) {
        archive_close(store->archive);
    }
    if (store->wal) {
        wal_close(store->wal, erase_log);
    }
    if (store->pager) {
        pager_close(store->pager);
    }
    if (store->own_disk) {
        disk_detach(store->own_disk);
    }
    ssi_close(store->ssi);
    lock_table_close(&store->locks);
    ledger_close(&store->ledger);
    forest_close(&store->forest);
    buffer_free(&store->purge.tasks);
    pthread_cond_destroy(&store->keeper.chores_due);
    pthread_cond_destroy(&store->keeper.checkpoint_due);
    pthread_cond_destroy(&store->keeper.archiving_due);
    for_each_mutex(store, pthread_mutex_destroy);
    free(store);
}

static enum status open_parts(struct store *store, struct buffer *state) {
    struct store_options *options = &store->options;
    RETURN_IF_FAILED(lock_table_open(&store->locks));
    RETURN_IF_FAILED(ledger_open(&store->ledger));
    RETURN_IF_FAILED((store->ssi = ssi_open()) ? STATUS_OK : memory_exhausted());
    if (!options->disk) {
        RETURN_IF_FAILED(disk_attach(options->folder, &store->own_disk));
        options->disk = store->own_disk;
    }
    RETURN_IF_FAILED(pager_open(options->disk, options->buffer_bytes, &store->pager, state));
    RETURN_IF_FAILED(store->own_disk ? disk_make_private(store->own_disk) : STATUS_OK);
    scratch_remove_leftovers(options->disk);
    RETURN_IF_FAILED(store_recover(store, buffer_contents(state)));
    if (options->without_threads) {
        return STATUS_OK;
    }
    RETURN_IF_FAILED(wal_start_thread(store->wal));
    return keeper_start(store);
}

enum status store_open(const struct store_options *options, struct store **opened) {
    struct store *store = memory_aligned(sizeof *store);
    if (!store) {
        return memory_exhausted();
    }
    store->options = *options;
    for_each_mutex(store, init_mutex);
    condition_init(&store->keeper.chores_due);
    condition_init(&store->keeper.checkpoint_due);
    condition_init(&store->keeper.archiving_due);
    forest_open(&store->forest);
    struct buffer state = {0};
    enum status status = open_parts(store, &state);
    buffer_free(&state);
    if (status != STATUS_OK) {
        free_store(store, false);
        return status;
    }
    *opened = store;
    return STATUS_OK;
}

enum status store_close(struct store *store) {
    assert(!store->roster);
    keeper_stop(store);
    /* With everything durable first, the purge can finish and the cut falls between frames. */
    enum status status = wal_wait(store->wal, wal_end(store->wal).lsn);
    if (status == STATUS_OK) {
        status = store_checkpoint(store);
    }
    free_store(store, status == STATUS_OK);
    return status;
}

uint64_t store_log(struct store *store, const struct record *record) {
    char space[RECORD_MAX_HEADER_BYTES];
    struct slice parts[] = {record_header(record, space), record->key, record->value};
    return store->wal ? wal_append(store->wal, parts, COUNT_OF(parts)) : 0;
}

uint64_t store_durable_lsn(const struct store *store) { return wal_durable_lsn(store->wal); }

enum status store_log_health(const struct store *store) { return wal_health(store->wal); }

enum status store_wait_durable(struct store *store, uint64_t lsn) {
    return wal_wait(store->wal, lsn);
}

void store_on_durable(struct store *store, void (*listener)(void *context), void *context) {
    wal_listen(store->wal, listener, context);
}
