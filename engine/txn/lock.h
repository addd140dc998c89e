/* lock.h: locks on tables and other named things. They share one wait-for graph with row locks.
 *   L1. A wait that would close a cycle fails with STATUS_DEADLOCK as it begins.
 *   L2. Waiters are served in order, but a request never queues behind one that waits for it.
 *   L3. The three weakest modes on a table touch no shared memory while nobody wants a stronger. */
#pragma once

#include "txn/txn.h"

enum lock_mode {
    LOCK_ACCESS_SHARE,
    LOCK_ROW_SHARE,
    LOCK_ROW_EXCLUSIVE,
    LOCK_SHARE_UPDATE_EXCLUSIVE,
    LOCK_SHARE,
    LOCK_SHARE_ROW_EXCLUSIVE,
    LOCK_EXCLUSIVE,
    LOCK_ACCESS_EXCLUSIVE,
};

enum lock_space {
    LOCK_SPACE_RELATION,      /* id: its OID */
    LOCK_SPACE_OBJECT,        /* id: the OID of any other schema object */
    LOCK_SPACE_NAME,          /* id: a hash of a name being created */
    LOCK_SPACE_ADVISORY,      /* id: the bigint key */
    LOCK_SPACE_ADVISORY_PAIR, /* id: the two int keys */
};

struct lock_tag {
    enum lock_space space;
    uint32_t database;
    uint64_t id;
};

/* Both of the latter give STATUS_LOCKED at once. They differ in what the caller does then. */
enum lock_wait { LOCK_WAIT, LOCK_NOWAIT, LOCK_SKIP };

/* Held until the transaction ends or rolls back to an earlier mark. */
enum status lock_acquire(struct txn *txn, struct lock_tag tag, enum lock_mode mode,
                         enum lock_wait wait);

/* Held by the connection, and counted: each acquisition needs its release. */
enum status lock_acquire_session(struct txn *txn, struct lock_tag tag, enum lock_mode mode,
                                 enum lock_wait wait);
/* False if it was not held. */
bool lock_release_session(struct txn *txn, struct lock_tag tag, enum lock_mode mode);
void lock_release_session_advisory(struct txn *txn);

/* Calls `visit` with the id of each connection that `owner_id` is waiting for, on any kind of lock
 * or for a safe snapshot. Visitors run under the lock table's mutex and must not raise. */
void lock_visit_blockers(struct store *store, int32_t owner_id,
                         void (*visit)(void *context, int32_t blocker_id), void *context);

struct lock_report {
    struct lock_tag tag;
    enum lock_mode mode;
    int32_t owner_id;
    bool granted;
};
void lock_visit_all(struct store *store, void (*visit)(void *context, const struct lock_report *),
                    void *context);
