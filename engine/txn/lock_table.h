/* lock_table.h: who holds and who wants each lock, and the wait-for graph that follows from it.
 * Named locks and row locks are both holds on a resource. A resource of rows stands for the 256
 * keys of a tree that differ only in their last byte, and a hold has a bit for each, so locking a
 * whole table row by row takes under a byte a row.
 *   K1. Changing a row locks it without a hold. The first to wait makes one on the writer's behalf.
 *   K2. A released lock is handed to the waiters that can have it, and only they are woken.
 * Lock order: leaf, the SSI mutex, the table's mutex, the store's roster, a locker's latch. */
#pragma once

#include <pthread.h>

#include "storage/latch.h"
#include "txn/tree.h"

enum { FAST_LOCKS = 16, STRONG_LOCK_COUNTERS = 1024, DEFERRED_WAKES = 8 };

/* Spaces beyond those of lock.h. */
#define LOCK_SPACE_ROWS ((enum lock_space)(LOCK_SPACE_ADVISORY_PAIR + 1))
#define LOCK_SPACE_TRANSACTION ((enum lock_space)(LOCK_SPACE_ADVISORY_PAIR + 2))

struct hold_list {
    struct hold *first, *last;
};

struct resource {
    struct lock_tag tag;
    struct resource *next; /* in its bucket */
    struct hold_list granted, waiting;
};

struct hold {
    struct resource *resource;
    struct txn *owner;
    struct hold *next, *previous; /* in one of the resource's lists */
    struct hold *next_of_owner;
    _Atomic uint32_t *census; /* a count that includes this hold, or NULL */
    uint64_t sequence;        /* a rollback to a mark with fewer locks releases it */
    uint64_t change;          /* as does one to a mark with fewer changes (K1) */
    uint64_t session_count;   /* non-zero if it outlives transactions */
    uint64_t bits[4];
    enum lock_mode mode;
    uint8_t bit;      /* the one that it waits for */
    bool jumps_queue; /* it waits for holders only */
};

struct lock_table {
    _Atomic uint32_t strong_counts[STRONG_LOCK_COUNTERS]; /* by the hash of a tag: see L3 */
    _Alignas(CACHE_LINE_BYTES) pthread_mutex_t mutex;
    struct resource **buckets;
    size_t bucket_count, resource_count;
    uint64_t search_count;
    /* Woken only once the mutex is free, since they may take over the processor and need it. */
    _Atomic uint32_t *due_wakes[DEFERRED_WAKES];
    uint32_t due_count;
};

struct fast_lock {
    struct lock_tag tag;
    enum lock_mode mode;
    uint64_t sequence;
};

/* A transaction's part. */
struct locker {
    uint64_t count, marked_count; /* of acquisitions: now, and at the latest mark */
    struct hold *pending; /* queued by the current call, or granted to it and not yet claimed */
    bool must_wait;

    struct latch latch; /* guards the fast locks */
    uint32_t fast_count;
    struct fast_lock fast[FAST_LOCKS];

    /* Guarded by the table's mutex. */
    atomic_bool has_holds; /* may be read without it */
    struct hold *holds, *session_holds, *waiting;
    _Atomic uint32_t wakes; /* raised to end a wait, also without it */
    uint64_t last_search;
    struct txn *next_searched, *queued_on_path;
};

struct lock_request {
    struct lock_tag tag;
    enum lock_mode mode;
    enum lock_wait wait;
    uint8_t bit;
    bool for_session;
    _Atomic uint32_t *census;
};

enum status lock_table_open(struct lock_table *table);
void lock_table_close(struct lock_table *table);
bool lock_modes_conflict(enum lock_mode a, enum lock_mode b);
uint64_t lock_tag_hash(struct lock_tag tag);

static inline bool lock_tag_equal(struct lock_tag a, struct lock_tag b) {
    return a.id == b.id && a.database == b.database && a.space == b.space;
}

/* --- With the table's mutex --- */

/* The way to release the mutex after anything that can grant a lock. */
void lock_table_unlock(struct lock_table *table);
/* The transaction's hold in exactly this mode, if it has one. */
struct hold *lock_table_find(struct txn *txn, const struct lock_request *request);
/* Gives `txn` the lock regardless of others. NULL if memory ran out. */
struct hold *lock_table_grant(struct txn *txn, const struct lock_request *request);
/* Grants the lock if `take` is set, or only checks that it could. If it is not to be had, either
 * fails, or queues, sets `must_wait` and returns STATUS_LOCKED; lock_await follows. */
enum status lock_table_request(struct txn *txn, const struct lock_request *request, bool take);
/* Releases those of the transaction's holds on `list` for which `is_due` is true. */
void lock_table_release(struct txn *txn, struct hold **list,
                        bool (*is_due)(const struct hold *, const void *), const void *context);
/* Calls `visit` for each hold that `waiter` waits for, until it returns true. */
bool lock_table_visit_blockers(const struct hold *waiter,
                               bool (*visit)(void *context, const struct hold *, bool queued),
                               void *context);

/* --- Without it --- */

/* Waits, with no latch held. Afterwards the lock is held until lock_settle decides. */
enum status lock_await(struct txn *txn);
/* Keeps or releases the lock that the last wait ended in, if there was one. */
void lock_settle(struct txn *txn, bool keep);

/* A lock on a row whose leaf the caller has latched. */
struct row_request {
    struct tree *tree;
    struct slice key;
    enum row_lock lock;
    enum lock_wait wait;
    bool take;               /* false when a change is about to lock the row by itself */
    uint64_t writer, change; /* of a running transaction's version that is in the way, or zero */
    enum row_lock writer_lock;
};

bool row_locks_conflict(enum row_lock a, enum row_lock b);
/* As lock_table_request. If the writer has ended meanwhile, `must_wait` is set with no need to. */
enum status lock_row(struct txn *txn, const struct row_request *request);
/* Queues until `other`, which the caller keeps from ending, releases its row locks. */
enum status lock_queue_for_end(struct txn *txn, struct txn *other);
void lock_release_rows(struct txn *txn);
void lock_release_since(struct txn *txn, struct txn_mark mark);
void lock_release_all(struct txn *txn);
void lock_release_session_all(struct txn *txn);
