/* Snapshots. Taking one writes only to the transaction's own memory (T4). */
#include "txn/private.h"
#include "txn/shared_snapshot.h"
#include "txn/ssi.h"

static bool keeps_first_stamp(const struct txn *txn) {
    return txn->has_snapshot && txn->mode.isolation != ISOLATION_READ_COMMITTED;
}

/* Announces a stamp before reading the one to use: see the purge's search for the horizon. */
static uint64_t latest_stamp(struct txn *txn) {
    const struct ledger *ledger = &txn->store->ledger;
    if (atomic_load_explicit(&txn->oldest_stamp, memory_order_relaxed) == NO_SNAPSHOT) {
        txn->oldest_stamp = ledger->last_commit;
    }
    return ledger->last_commit;
}

void txn_fix_stamp(struct txn *txn) { txn->stamp = latest_stamp(txn); }

/* Under the roster's mutex, so that a search for the horizon sees either holder or both. */
void txn_adopt_stamp(struct txn *txn, uint64_t stamp) {
    txn->stamp = stamp;
    txn->has_snapshot = true;
    pthread_mutex_lock(&txn->store->roster_mutex);
    txn_publish_oldest_stamp(txn);
    pthread_mutex_unlock(&txn->store->roster_mutex);
}

void txn_publish_oldest_stamp(struct txn *txn) {
    uint64_t oldest = keeps_first_stamp(txn) ? txn->stamp : NO_SNAPSHOT;
    for (const struct snapshot *snapshot = txn->snapshots; snapshot; snapshot = snapshot->next) {
        oldest = MIN(oldest, snapshot->stamp);
    }
    atomic_store_explicit(&txn->oldest_stamp, oldest, memory_order_release);
}

static void hold(struct txn *txn, struct snapshot *snapshot) {
    snapshot->previous = NULL;
    if ((snapshot->next = txn->snapshots)) {
        snapshot->next->previous = snapshot;
    }
    txn->snapshots = snapshot;
}

enum status txn_take_snapshot(struct txn *txn, enum snapshot_kind kind, struct snapshot *snapshot) {
    RETURN_IF_FAILED(txn->broken ? wal_health(txn->store->wal) : STATUS_OK);
    bool for_statement = kind == SNAPSHOT_STATEMENT;
    if (for_statement && !txn->has_snapshot) {
        if (txn->mode.isolation == ISOLATION_SERIALIZABLE) {
            RETURN_IF_FAILED(ssi_begin(txn));
        } else if (txn->mode.isolation == ISOLATION_REPEATABLE_READ) {
            txn_fix_stamp(txn);
        }
        txn->has_snapshot = true;
    }
    snapshot->stamp = for_statement && keeps_first_stamp(txn) ? txn->stamp : latest_stamp(txn);
    snapshot->change_count = txn->change_count;
    snapshot->tracked = for_statement && txn->serial;
    hold(txn, snapshot);
    return STATUS_OK;
}

void txn_copy_snapshot(struct txn *txn, const struct snapshot *source, struct snapshot *copy) {
    *copy = *source;
    hold(txn, copy);
}

void txn_release_snapshot(struct txn *txn, struct snapshot *snapshot) {
    *(snapshot->previous ? &snapshot->previous->next : &txn->snapshots) = snapshot->next;
    if (snapshot->next) {
        snapshot->next->previous = snapshot->previous;
    }
    txn_publish_oldest_stamp(txn);
}

bool txn_has_snapshot(const struct txn *txn) { return txn->has_snapshot; }
