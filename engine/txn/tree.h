/* tree.h: ordered maps from keys to values, with versions. Tables, indexes, large values and the
 * catalog are all such trees, so one mechanism gives them snapshots, rollback, recovery, purging
 * and serializability. An index entry has versions of its own: what a scan returns is exact.
 *   V1. Keys are ordered by slice_compare.
 *   V2. Reading never waits for a transaction, and no latch is held between calls.
 *   V3. A call that fails, or returns STATUS_WOULD_BLOCK, has changed nothing.
 *   V4. Changing an entry locks it until the transaction ends or the change is rolled back. */
#pragma once

#include "txn/lock.h"

enum {
    TREE_MAX_KEY_BYTES = 2800,
    TREE_MAX_ENTRY_BYTES = 8000, /* key and value together */
};

/* Ids are never reused. The root tree always exists, and the catalog finds the others from it. */
typedef uint64_t tree_id;
#define TREE_ROOT ((tree_id)1)

/* A rollback drops the tree again. An empty tree takes no page. */
enum status tree_create(struct txn *txn, tree_id *tree);
/* Takes effect at commit. The caller's table lock keeps other transactions away from the tree. */
enum status tree_drop(struct txn *txn, tree_id tree);

struct tree_size {
    uint64_t entries; /* an estimate, kept current without a scan */
    uint64_t bytes;
    uint64_t changes; /* since the store was opened */
};
/* Never waits. Zeroes for a tree that does not exist. */
struct tree_size tree_size(struct store *store, tree_id tree);

/* --- Reading --- */

struct tree_entry {
    struct slice key, value;
};

/* Copies the value to `space`, which has TREE_MAX_ENTRY_BYTES. STATUS_NOT_FOUND if there is none.
 */
enum status tree_get(struct txn *txn, const struct snapshot *snapshot, tree_id tree,
                     struct slice key, char *space, struct slice *value);

/* Set the first group of fields and call tree_scan_start. There is nothing to close. */
struct tree_scan {
    tree_id tree;
    const struct snapshot *snapshot;
    struct slice lower; /* inclusive; empty for no bound. Both are borrowed until the scan ends. */
    struct slice upper; /* exclusive; empty for no bound */
    bool backward;

    bool finished; /* no entry is left; may be set by the call that returns the last ones */
    bool started;
    uint32_t leaves_read;
    uint16_t resume_len;
    char resume[TREE_MAX_KEY_BYTES];
};

static inline void tree_scan_start(struct tree_scan *scan) {
    scan->finished = scan->started = false;
}

/* Copies up to `*count` entries into `space` (at least TREE_MAX_ENTRY_BYTES) and sets `*count` to
 * how many, which is zero only when the scan has finished. */
enum status tree_scan_next(struct txn *txn, struct tree_scan *scan, char *space, size_t space_bytes,
                           struct tree_entry *entries, uint32_t *count);

/* --- Adding --- */

/* A table's keys are row ids, big-endian. They start at 1, rise, and are not reused while open. */
enum { TREE_ROW_KEY_BYTES = 8 };

/* One past the greatest row id that the snapshot sees, or zero. */
enum status tree_row_id_end(struct txn *txn, const struct snapshot *snapshot, tree_id tree,
                            uint64_t *end);

/* Adds `count` values under consecutive new row ids, starting at `*first_row_id`.
 * Unlike the other calls it may fail part-way, which the statement's rollback mends. */
enum status tree_append(struct txn *txn, tree_id tree, const struct slice *values, uint32_t count,
                        uint64_t *first_row_id);

/* Adds an entry. STATUS_DUPLICATE if a live entry, by this transaction or a committed one, visible
 * or not, shares the first `unique_len` bytes of the key (all of it, for zero). If that hangs on a
 * running transaction, waits for it to end. Under SERIALIZABLE, STATUS_NOT_SERIALIZABLE takes the
 * place of STATUS_DUPLICATE when adding the entry would have been such a failure. */
enum status tree_insert(struct txn *txn, tree_id tree, struct tree_entry entry, size_t unique_len);

/* Finds the first live entry in [lower, upper), visible or not, waiting as tree_insert does, and
 * copies it to `space` (TREE_MAX_ENTRY_BYTES). For ON CONFLICT, and deferred and exclusion
 * constraints. STATUS_NOT_FOUND if there is none. */
enum status tree_find_live(struct txn *txn, tree_id tree, struct slice lower, struct slice upper,
                           char *space, struct tree_entry *entry);

enum entry_state {
    ENTRY_COMMITTED,
    ENTRY_OWN,
    ENTRY_UNDECIDED, /* a running transaction is adding or deleting it */
};
/* The same without waiting: it finds an undecided entry as well. */
enum status tree_find_possible(struct txn *txn, tree_id tree, struct slice lower,
                               struct slice upper, char *space, struct tree_entry *entry,
                               enum entry_state *state);

/* Fills an empty tree that this transaction created from entries in rising key order, leaf by leaf.
 * They have no history: every snapshot sees them. */
struct tree_loader;
enum status tree_load_begin(struct txn *txn, tree_id tree, struct tree_loader **loader);
enum status tree_load_add(struct tree_loader *loader, struct tree_entry entry);
enum status tree_load_finish(struct tree_loader *loader);
/* Frees the loader, finished or not. */
void tree_load_close(struct tree_loader *loader);
/* Says that the tree has only now become complete, as a loaded one does when it is loaded. */
void tree_mark_complete(struct txn *txn, tree_id tree);
/* False when the transaction keeps a snapshot from before the tree was loaded. An index may then
 * lack rows that the snapshot sees, and must not be read. */
bool tree_covers_snapshot(struct txn *txn, tree_id tree);

/* --- Locking and changing --- */

enum row_lock { ROW_LOCK_KEY_SHARE, ROW_LOCK_SHARE, ROW_LOCK_NO_KEY_UPDATE, ROW_LOCK_UPDATE };

/* The entry that a call acts on, and the version of it that the caller has seen. */
struct tree_target {
    tree_id tree;
    struct slice key;
    const struct snapshot *snapshot; /* NULL to act on the newest version, whichever it is */
    enum row_lock lock;
    enum lock_wait wait;
};

/* Each waits for conflicting holders, in order of arrival, and then answers:
 *   STATUS_OK            done.
 *   STATUS_CHANGED       not done: a version newer than the snapshot has committed. At READ
 *                        COMMITTED the entry is now locked, so the caller can read it under a new
 *                        snapshot, check it again, and repeat the call with no snapshot.
 *                        A KEY SHARE lock ignores versions written under NO KEY UPDATE.
 *   STATUS_DELETED, STATUS_MOVED, STATUS_SELF_CHANGED, STATUS_NOT_FOUND, or how the wait failed. */
enum status tree_lock(struct txn *txn, const struct tree_target *target);
enum status tree_replace(struct txn *txn, const struct tree_target *target, struct slice value);
enum status tree_delete(struct txn *txn, const struct tree_target *target);
/* For an entry that goes on elsewhere: others hear STATUS_MOVED, and so do not take it for gone. */
enum status tree_delete_moved(struct txn *txn, const struct tree_target *target);
/* After STATUS_SELF_CHANGED: the number (T2) of the first change that the snapshot does not see. */
enum status tree_first_unseen_change(struct txn *txn, const struct tree_target *target,
                                     uint64_t *change);

/* Sets an entry outside any transaction, for sequences and statistics: every snapshot sees it at
 * once and no rollback undoes it. It is durable no later than this transaction's commit.
 * A value whose data is NULL removes the entry. Do not mix it with versioned writes to one key. */
enum status tree_overwrite(struct txn *txn, tree_id tree, struct tree_entry entry);
