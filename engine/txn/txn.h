/* txn.h: transactions and their snapshots.
 *   T1. A commit is visible, and its locks are released, as soon as its record is in the log's
 *       buffer. Whoever answers a client first waits for the LSNs that the answer depends on.
 *   T2. Changes are numbered within their transaction. A snapshot sees its own transaction's
 *       changes from before it was taken, and none from after: a statement never sees its own.
 *   T3. Rolling back cannot fail for lack of disk space, and frees the locks taken since the mark.
 *   T4. A transaction that changes nothing writes no log, and at READ COMMITTED takes no contended
 *       lock and allocates nothing.
 * Threads: a struct txn belongs to one thread at a time, but may move between them. While it does
 * nothing else, several threads may read with it at once (tree_get, tree_scan_next). */
#pragma once

#include "base/interrupt.h"
#include "base/settings.h"
#include "txn/store.h"

/* A connection keeps one for its lifetime and runs one transaction after another in it. */
struct txn;

/* `interrupt` must outlive it. `owner_id` names the connection in reports on locks. */
enum status txn_open(struct store *store, struct interrupt *interrupt, int32_t owner_id,
                     struct txn **txn);
/* No transaction may be running. Releases the connection's session locks. */
void txn_close(struct txn *txn);
/* Makes a wait in progress look at the interrupt again. Any thread may call it. */
void txn_wake(struct txn *txn);
struct store *txn_store(const struct txn *txn);

struct txn_mode {
    enum isolation isolation;
    bool read_only, deferrable; /* only inform SERIALIZABLE: the SQL layer refuses the writes */
    enum isolation chosen;      /* what to report */
};

/* READ UNCOMMITTED is another name for READ COMMITTED. */
static inline void txn_mode_choose(struct txn_mode *mode, enum isolation level) {
    mode->chosen = level;
    mode->isolation = level == ISOLATION_READ_UNCOMMITTED ? ISOLATION_READ_COMMITTED : level;
}

void txn_begin(struct txn *txn, struct txn_mode mode);
/* Allowed until the first snapshot. */
void txn_set_mode(struct txn *txn, struct txn_mode mode);
/* Assigns the id if there is none yet. Ids are never reused, even after a crash. */
uint64_t txn_id(struct txn *txn);
bool txn_has_changes(const struct txn *txn);
/* For a transaction that is about to free space: its changes are admitted on a disk that is too
 * full for those of others. */
void txn_use_reserve(struct txn *txn);

/* Commits without waiting for the disk, and keeps the locks of lock.h until txn_finish, so that the
 * caller can publish a new catalog in between. `*lsn` is what must be durable before the client
 * hears of it: zero if nothing changed or the commit need not be `synchronous`.
 * On failure (STATUS_NOT_SERIALIZABLE, a failed log, STATUS_WOULD_BLOCK) it is still running. */
enum status txn_commit(struct txn *txn, bool synchronous, uint64_t *lsn);
/* Ends a committed transaction. Its snapshots must have been released. */
void txn_finish(struct txn *txn);
/* Undoes and ends it. Ignores interrupts. It may read the disk unless txn_rollback_is_quick. */
void txn_rollback(struct txn *txn);

/* A point to roll back to. Taking one costs nothing, and it need not be released. */
struct txn_mark {
    uint64_t change_count, lock_count;
};
struct txn_mark txn_mark(struct txn *txn);
void txn_rollback_to(struct txn *txn, struct txn_mark mark);
/* Whether a loop thread may undo the changes since `mark`: they are few, and recent. */
bool txn_rollback_is_quick(const struct txn *txn, struct txn_mark mark);

/* What the transaction has seen of commits that may not be durable yet (T1). Zero when nothing. */
struct txn_dependency {
    uint64_t keys_lsn;   /* that an entry exists, or that it does not */
    uint64_t values_lsn; /* that, or what an entry holds: at least keys_lsn */
};
struct txn_dependency txn_dependency(const struct txn *txn);

/* The caller owns the memory, which must not move while the snapshot is held. */
struct snapshot {
    uint64_t stamp;                   /* sees the commits up to this one */
    uint64_t change_count;            /* T2 */
    bool tracked;                     /* SERIALIZABLE keeps account of what is read with it */
    struct snapshot *next, *previous; /* among those that the transaction holds */
};

enum snapshot_kind {
    SNAPSHOT_STATEMENT, /* as the isolation level says: of this moment, or of the first snapshot */
    SNAPSHOT_LATEST,    /* of this moment at every level; SERIALIZABLE does not track its reads */
};

/* Only the first snapshot of a SERIALIZABLE transaction can wait or fail. */
enum status txn_take_snapshot(struct txn *txn, enum snapshot_kind kind, struct snapshot *snapshot);
/* Holds a second snapshot that sees what `source` sees. */
void txn_copy_snapshot(struct txn *txn, const struct snapshot *source, struct snapshot *copy);
void txn_release_snapshot(struct txn *txn, struct snapshot *snapshot);
/* Whether the transaction has taken a SNAPSHOT_STATEMENT, after which its mode is fixed. */
bool txn_has_snapshot(const struct txn *txn);
