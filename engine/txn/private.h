/* private.h: the store and the transaction, as the files of this folder share them.
 *   X1. Pages, undo stacks and the set of trees change only inside the gate, together with the log
 *       record that tells of it. A checkpoint shuts the gate to make its cut, so what it saves is
 *       exactly the log up to there, applied.
 *   X2. A change to a key is logged under its leaf's latch, so the log has each key's changes in
 *       the order in which they happened.
 * Lock order: checkpoint mutex, chores mutex, gate, a tree's shape, leaf, SSI mutex, ledger, log.
 */
#pragma once

#include "storage/system.h"
#include "txn/forest.h"
#include "txn/ledger.h"
#include "txn/lock_table.h"
#include "txn/purge.h"
#include "txn/undo.h"
#include "wal/wal.h"

/* The threads that purge, write checkpoints and archive the log. */
struct keeper {
    pthread_mutex_t mutex;
    pthread_cond_t chores_due, checkpoint_due, archiving_due;
    pthread_t threads[3];
    unsigned thread_count;
    bool stopping;
    atomic_bool idle, checkpoint_wanted;
    atomic_bool has_dropped; /* a tree since the last checkpoint */
};

struct store {
    struct store_options options;
    struct disk *own_disk;
    struct pager *pager;
    struct wal *wal;         /* NULL while the log is replayed */
    struct archive *archive; /* or NULL */
    struct ssi *ssi;
    struct forest forest;
    struct ledger ledger;
    struct lock_table locks;
    struct purge purge;
    struct keeper keeper;
    _Alignas(CACHE_LINE_BYTES) struct latch gate;

    _Alignas(CACHE_LINE_BYTES) pthread_mutex_t roster_mutex;
    struct txn *roster; /* all that are open */

    pthread_mutex_t checkpoint_mutex, chores_mutex, strict_commit_mutex;
    _Atomic uint64_t checkpoint_lsn;
    _Atomic uint64_t scratch_count;
};

#define NO_SNAPSHOT UINT64_MAX

struct txn {
    struct store *store;
    struct interrupt *interrupt;
    struct txn_mode mode;
    uint64_t id;           /* zero until it is needed */
    uint64_t change_count; /* the undo's count, which outlasts it from commit to finish */
    uint64_t last_bulk_change;
    uint64_t overwrite_lsn;
    struct wal_requester requester;
    _Atomic uint64_t keys_lsn, values_lsn;

    _Atomic uint64_t oldest_stamp; /* holds the horizon back; NO_SNAPSHOT when nothing does */
    uint64_t stamp;                /* of the first snapshot, above READ COMMITTED */
    struct snapshot *snapshots;
    bool has_snapshot, uses_reserve;
    bool broken;           /* a rollback failed, so it would read changes that it has taken back */
    struct serial *serial; /* NULL unless SERIALIZABLE has to watch it */

    struct undo undo;
    struct locker locks;
    int32_t owner_id;
    struct txn *next, *previous; /* in the roster */
};

static inline unsigned txn_access(const struct txn *txn) {
    return txn->interrupt->may_block ? PAGE_MAY_BLOCK : 0;
}

/* Returns the LSN of the record's end. Does nothing during replay. */
uint64_t store_log(struct store *store, const struct record *record);

/* Enters the gate once there is room for that change. */
enum status txn_enter_gate(struct txn *txn, const struct record *record);
static inline void txn_leave_gate(struct txn *txn) { latch_unlock_shared(&txn->store->gate); }
void txn_assign_id(struct txn *txn);
/* Before a client is shown it: no id up to this one will be given out again after a crash. */
void txn_reserve_id(struct txn *txn, uint64_t id);
/* Takes and holds the transaction's first snapshot above READ COMMITTED. */
void txn_fix_stamp(struct txn *txn);
/* Lets the horizon move up to the oldest snapshot that it still holds. */
void txn_publish_oldest_stamp(struct txn *txn);

/* Where and when a checkpoint was cut. */
struct cut {
    struct wal_position position;
    int64_t time_us; /* no commit before it is later */
};
/* store_checkpoint for a caller that holds the checkpoint mutex. */
enum status keeper_checkpoint(struct store *store, struct cut *cut);
enum status keeper_start(struct store *store);
void keeper_stop(struct store *store);
/* Cheap when it is awake already. */
void keeper_rouse(struct store *store);

/* Reads the state that a checkpoint saved, replays the log and rolls back what is unfinished. */
enum status store_recover(struct store *store, struct slice state);
/* Appends what store_recover needs. Call it with the gate shut. */
void store_save_state(struct store *store, struct wal_position cut, struct buffer *state);
enum status clone_replay(struct store *store, const struct record *record);
void scratch_remove_leftovers(struct disk *disk);
