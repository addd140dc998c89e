#include "txn/txn.h"

#include <stdlib.h>

#include "txn/change.h"
#include "txn/ssi.h"

enum {
    QUICK_ROLLBACK_CHANGES = 64,
    ROLLBACK_STEP_CHANGES = 64, /* between steps a checkpoint may make its cut */
    RESERVED_IDS = 4096,
};

enum status txn_open(struct store *store, struct interrupt *interrupt, int32_t owner_id,
                     struct txn **opened) {
    struct txn *txn = *opened = memory_aligned(sizeof *txn);
    if (!txn) {
        return memory_exhausted();
    }
    txn->store = store;
    txn->interrupt = interrupt;
    txn->owner_id = owner_id;
    txn->oldest_stamp = NO_SNAPSHOT;
    pthread_mutex_lock(&store->roster_mutex);
    if ((txn->next = store->roster)) {
        txn->next->previous = txn;
    }
    store->roster = txn;
    pthread_mutex_unlock(&store->roster_mutex);
    return STATUS_OK;
}

void txn_close(struct txn *txn) {
    struct store *store = txn->store;
    lock_release_all(txn);
    lock_release_session_all(txn);
    if (txn->undo.pages.data) {
        latch_lock_shared(&store->gate);
        purge_adopt_last_page(store, &txn->undo);
        txn_leave_gate(txn);
    }
    pthread_mutex_lock(&store->roster_mutex);
    *(txn->previous ? &txn->previous->next : &store->roster) = txn->next;
    if (txn->next) {
        txn->next->previous = txn->previous;
    }
    pthread_mutex_unlock(&store->roster_mutex);
    free(txn);
}

struct store *txn_store(const struct txn *txn) {
    return txn->store;
}

void txn_begin(struct txn *txn, struct txn_mode mode) {
    txn->mode = mode;
    atomic_store_explicit(&txn->keys_lsn, 0, memory_order_relaxed);
    atomic_store_explicit(&txn->values_lsn, 0, memory_order_relaxed);
}

void txn_set_mode(struct txn *txn, struct txn_mode mode) { txn->mode = mode; }

bool txn_has_changes(const struct txn *txn) { return txn->change_count || txn->overwrite_lsn; }

struct txn_dependency txn_dependency(const struct txn *txn) {
    uint64_t keys = txn->keys_lsn, values = txn->values_lsn;
    uint64_t durable = keys || values ? store_durable_lsn(txn->store) : 0;
    values = MAX(keys, values);
    return (struct txn_dependency){keys > durable ? keys : 0, values > durable ? values : 0};
}

/* --- Writing --- */

void txn_assign_id(struct txn *txn) {
    if (LIKELY(txn->id)) {
        return;
    }
    txn->id = ledger_enrol(&txn->store->ledger, txn);
    if (txn->serial) {
        ssi_note_id(txn);
    }
    keeper_rouse(txn->store);
}

/* An id that the log has never heard of could be given out again after a crash. So the caller, who
 * may show it to a client, depends on a record that reserves it. */
void txn_reserve_id(struct txn *txn, uint64_t id) {
    struct store *store = txn->store;
    struct ledger *ledger = &store->ledger;
    latch_lock(&ledger->latch);
    if (id >= ledger->reserved_below) {
        ledger->reserved_below = id + RESERVED_IDS;
        ledger->reservation_lsn =
            store_log(store, &(struct record){RECORD_RESERVE, .number = ledger->reserved_below});
        wal_request(store->wal, ledger->reservation_lsn, 0, &txn->requester);
    }
    atomic_raise(&txn->keys_lsn, ledger->reservation_lsn);
    latch_unlock(&ledger->latch);
}

uint64_t txn_id(struct txn *txn) {
    txn_assign_id(txn);
    txn_reserve_id(txn, txn->id);
    return txn->id;
}

static enum status enter_gate_for(struct txn *txn, enum wal_purpose purpose) {
    struct store *store = txn->store;
    enum status status = wal_admit(store->wal, purpose, txn->interrupt->may_block);
    if (UNLIKELY(status != STATUS_OK)) {
        if (status == STATUS_NO_SPACE) {
            store->keeper.checkpoint_wanted = true; /* It would let go of the log so far. */
        }
        return status;
    }
    if (UNLIKELY(!latch_try_shared(&store->gate))) {
        if (!txn->interrupt->may_block) {
            return STATUS_WOULD_BLOCK;
        }
        latch_lock_shared(&store->gate);
    }
    return STATUS_OK;
}

void txn_use_reserve(struct txn *txn) { txn->uses_reserve = true; }

/* Rows never do, or a load that starts with TRUNCATE would leave nothing for the next DROP. */
static bool may_use_reserve(const struct record *record) {
    return record->kind == RECORD_CREATE || record->kind == RECORD_DROP ||
           record->kind == RECORD_OVERWRITE || record->tree == TREE_ROOT;
}

enum status txn_enter_gate(struct txn *txn, const struct record *record) {
    RETURN_IF_FAILED(txn->id ? STATUS_OK : ledger_admit(&txn->store->ledger));
    if (UNLIKELY(txn->uses_reserve) && may_use_reserve(record)) {
        return enter_gate_for(txn, WAL_FOR_FREEING);
    }
    RETURN_IF_FAILED(pager_admit(txn->store->pager, txn->interrupt->may_block));
    return enter_gate_for(txn, WAL_FOR_CHANGE);
}

/* --- Ending --- */

static uint64_t publish_commit(struct txn *txn, bool synchronous) {
    struct ledger *ledger = &txn->store->ledger;
    struct record record = {RECORD_COMMIT, .txn = txn->id,
                            .number = (uint64_t)clock_timestamp_us()};
    latch_lock(&ledger->latch);
    uint64_t lsn = store_log(txn->store, &record);
    ledger_set(ledger, txn->id, synchronous ? lsn : lsn | LEDGER_LAZY);
    atomic_store_explicit(&ledger->last_commit, lsn, memory_order_release);
    latch_unlock(&ledger->latch);
    return lsn;
}

static enum status commit_changes(struct txn *txn, bool synchronous, uint64_t *lsn) {
    RETURN_IF_FAILED(enter_gate_for(txn, WAL_FOR_COMMIT));
    enum status status = txn->serial ? ssi_begin_commit(txn) : STATUS_OK;
    if (status == STATUS_OK) {
        *lsn = publish_commit(txn, synchronous);
        if (txn->serial) {
            ssi_end_commit(txn);
        }
        purge_adopt_undo(txn->store, &txn->undo);
    }
    txn_leave_gate(txn);
    return status;
}

/* One commit at a time, each with a sync of its own. */
static enum status commit_strictly(struct txn *txn, uint64_t *lsn) {
    if (!txn->interrupt->may_block) {
        return STATUS_WOULD_BLOCK;
    }
    pthread_mutex_lock(&txn->store->strict_commit_mutex);
    enum status status = commit_changes(txn, true, lsn);
    if (status == STATUS_OK) {
        wal_wait(txn->store->wal, *lsn); /* The caller learns of a failure when it waits. */
    }
    pthread_mutex_unlock(&txn->store->strict_commit_mutex);
    return status;
}

static enum status commit_nothing(struct txn *txn) {
    RETURN_IF_FAILED(txn->broken ? wal_health(txn->store->wal) : STATUS_OK);
    if (txn->serial) {
        RETURN_IF_FAILED(ssi_begin_commit(txn));
        ssi_end_commit(txn);
    }
    if (txn->id) {
        ledger_set(&txn->store->ledger, txn->id, LEDGER_SETTLED);
    }
    return STATUS_OK;
}

enum status txn_commit(struct txn *txn, bool synchronous, uint64_t *lsn) {
    enum durability durability = txn->store->options.durability;
    synchronous &= durability != DURABILITY_PERFORMANCE;
    uint64_t end = txn->overwrite_lsn;
    *lsn = 0;
    RETURN_IF_FAILED(!txn->change_count ? commit_nothing(txn)
                     : synchronous && durability == DURABILITY_STRICT
                         ? commit_strictly(txn, &end)
                         : commit_changes(txn, synchronous, &end));
    lock_release_rows(txn);
    if (synchronous && end) {
        wal_request(txn->store->wal, *lsn = end, txn->store->ledger.writer_count, &txn->requester);
    }
    return STATUS_OK;
}

void txn_finish(struct txn *txn) {
    lock_release_all(txn);
    if (txn->id) {
        txn->store->ledger.writer_count--;
    }
    txn->id = txn->change_count = txn->last_bulk_change = txn->overwrite_lsn = 0;
    txn->has_snapshot = txn->uses_reserve = txn->broken = false;
    /* Snapshots that are still held keep the horizon back until they are released. */
    txn_publish_oldest_stamp(txn);
}

struct txn_mark txn_mark(struct txn *txn) {
    txn->locks.marked_count = txn->locks.count;
    return (struct txn_mark){txn->change_count, txn->locks.count};
}

bool txn_rollback_is_quick(const struct txn *txn, struct txn_mark mark) {
    return txn->change_count <= mark.change_count + QUICK_ROLLBACK_CHANGES &&
           txn->last_bulk_change <= mark.change_count;
}

/* The changes stay in the pages, hidden as those of a transaction that never ends. With the log
 * failed nothing more is written or checkpointed, and the next start rolls them back. */
static void abandon(struct txn *txn, enum status status) {
    wal_fail(txn->store->wal, status);
    ledger_set(&txn->store->ledger, txn->id, LEDGER_RUNNING);
    buffer_free(&txn->undo.pages);
    txn->undo = (struct undo){0};
    txn->id = txn->change_count = 0;
    txn->broken = true;
}

static void undo_changes(struct txn *txn, uint64_t kept_count) {
    while (txn->change_count > kept_count) {
        uint64_t step = MIN(txn->change_count - kept_count, (uint64_t)ROLLBACK_STEP_CHANGES);
        latch_lock_shared(&txn->store->gate);
        enum status status = change_roll_back(txn, txn->change_count - step);
        if (status != STATUS_OK) {
            abandon(txn, status);
        } else if (txn->change_count == 0) {
            purge_adopt_undo(txn->store, &txn->undo);
        }
        txn_leave_gate(txn);
    }
}

void txn_rollback_to(struct txn *txn, struct txn_mark mark) {
    /* Releasing looks at every lock held, and a long migration holds many. */
    if (txn->change_count == mark.change_count && txn->locks.count == mark.lock_count) {
        return;
    }
    undo_changes(txn, mark.change_count);
    lock_release_since(txn, mark);
}

void txn_rollback(struct txn *txn) {
    if (txn->serial) {
        ssi_abort(txn);
    }
    undo_changes(txn, 0);
    if (txn->id) {
        ledger_set(&txn->store->ledger, txn->id, LEDGER_SETTLED);
    }
    txn_finish(txn);
}
