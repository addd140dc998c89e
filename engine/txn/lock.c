/* Named locks with their fast path, row locks, and the release of both. */
#include "txn/lock.h"

#include "base/hash.h"
#include "txn/private.h"

static void lock_table(struct txn *txn) { pthread_mutex_lock(&txn->store->locks.mutex); }

static void unlock_table(struct txn *txn) { lock_table_unlock(&txn->store->locks); }

/* --- The fast path (L3) ---
 * A weak lock is only noted in its locker, provided that no strong lock is counted for its tag.
 * Whoever wants a strong one raises the count first, and then moves such notes into the table. */

static bool has_fast_path(struct lock_tag tag) {
    return tag.space == LOCK_SPACE_RELATION || tag.space == LOCK_SPACE_OBJECT;
}

static _Atomic uint32_t *strong_count(struct store *store, struct lock_tag tag) {
    return &store->locks.strong_counts[lock_tag_hash(tag) % STRONG_LOCK_COUNTERS];
}

static bool try_fast_lock(struct txn *txn, struct lock_tag tag, enum lock_mode mode) {
    struct locker *locker = &txn->locks;
    bool held = false;
    latch_lock(&locker->latch);
    for (uint32_t i = 0; i < locker->fast_count && !held; i++) {
        held = locker->fast[i].mode == mode && lock_tag_equal(locker->fast[i].tag, tag);
    }
    if (!held && locker->fast_count < FAST_LOCKS && *strong_count(txn->store, tag) == 0) {
        locker->fast[locker->fast_count++] = (struct fast_lock){tag, mode, ++locker->count};
        held = true;
    }
    latch_unlock(&locker->latch);
    return held;
}

static bool move_fast_locks(struct txn *owner, struct lock_tag tag) {
    struct locker *locker = &owner->locks;
    bool moved = true;
    latch_lock(&locker->latch);
    for (uint32_t i = locker->fast_count; moved && i-- > 0;) {
        struct fast_lock *fast = &locker->fast[i];
        if (lock_tag_equal(fast->tag, tag)) {
            struct hold *hold = lock_table_grant(owner, &(struct lock_request){tag, fast->mode});
            if ((moved = hold != NULL)) {
                hold->sequence = fast->sequence;
                *fast = locker->fast[--locker->fast_count];
            }
        }
    }
    latch_unlock(&locker->latch);
    return moved;
}

static enum status request_strong(struct txn *txn, struct lock_request *request) {
    struct store *store = txn->store;
    bool moved = true;
    request->census = strong_count(store, request->tag);
    ++*request->census;
    pthread_mutex_lock(&store->roster_mutex);
    for (struct txn *other = store->roster; other && moved; other = other->next) {
        moved = move_fast_locks(other, request->tag);
    }
    pthread_mutex_unlock(&store->roster_mutex);
    enum status status = moved ? lock_table_request(txn, request, true) : memory_exhausted();
    --*request->census;
    return status;
}

/* --- Named locks --- */

static enum status acquire(struct txn *txn, struct lock_request request) {
    enum status status = STATUS_OK;
    lock_table(txn);
    struct hold *held = lock_table_find(txn, &request);
    if (held) {
        held->session_count += request.for_session;
    } else if (has_fast_path(request.tag) && request.mode >= LOCK_SHARE) {
        status = request_strong(txn, &request);
    } else {
        status = lock_table_request(txn, &request, true);
    }
    unlock_table(txn);
    if (txn->locks.must_wait) {
        status = lock_await(txn);
        lock_settle(txn, true);
    }
    return status;
}

enum status lock_acquire(struct txn *txn, struct lock_tag tag, enum lock_mode mode,
                         enum lock_wait wait) {
    if (mode <= LOCK_ROW_EXCLUSIVE && has_fast_path(tag) && try_fast_lock(txn, tag, mode)) {
        return STATUS_OK;
    }
    return acquire(txn, (struct lock_request){tag, mode, wait});
}

enum status lock_acquire_session(struct txn *txn, struct lock_tag tag, enum lock_mode mode,
                                 enum lock_wait wait) {
    return acquire(txn, (struct lock_request){tag, mode, wait, .for_session = true});
}

/* --- Row locks --- */

/* Among themselves these four conflict as row locks do. */
static const enum lock_mode row_lock_modes[] = {
    [ROW_LOCK_KEY_SHARE] = LOCK_ACCESS_SHARE,
    [ROW_LOCK_SHARE] = LOCK_ROW_SHARE,
    [ROW_LOCK_NO_KEY_UPDATE] = LOCK_EXCLUSIVE,
    [ROW_LOCK_UPDATE] = LOCK_ACCESS_EXCLUSIVE,
};

bool row_locks_conflict(enum row_lock a, enum row_lock b) {
    return lock_modes_conflict(row_lock_modes[a], row_lock_modes[b]);
}

static struct lock_request request_for_row(const struct row_request *row, enum row_lock lock) {
    tree_id tree = row->tree->id;
    struct slice stem = slice_of(row->key.data, row->key.len - (row->key.len > 0));
    return (struct lock_request){
        .tag = {LOCK_SPACE_ROWS, (uint32_t)tree, hash_combine(tree, hash_bytes(stem))},
        .mode = row_lock_modes[lock],
        .wait = row->wait,
        .bit = row->key.len ? (uint8_t)row->key.data[stem.len] : 0,
        .census = &row->tree->row_locks,
    };
}

/* K1. A writer sets its state and then looks at `has_holds`; we do the reverse, so one of us sees
 * the other. It cannot be closed meanwhile, since that takes the table's mutex. */
static enum status hold_for_writer(struct txn *txn, const struct row_request *row) {
    struct ledger *ledger = &txn->store->ledger;
    uint64_t state = ledger_state(ledger, row->writer);
    struct txn *writer = (struct txn *)(uintptr_t)(state & ~LEDGER_RUNNING);
    if (state == LEDGER_RUNNING) {
        return wal_health(txn->store->wal);
    }
    if (state & LEDGER_RUNNING) {
        writer->locks.has_holds = true;
    }
    if (!(state & LEDGER_RUNNING) || ledger_state(ledger, row->writer) != state) {
        txn->locks.must_wait = true;
        return STATUS_LOCKED;
    }
    if (row->wait != LOCK_WAIT || !txn->interrupt->may_block) {
        return row->wait != LOCK_WAIT ? STATUS_LOCKED : STATUS_WOULD_BLOCK;
    }
    struct lock_request request = request_for_row(row, row->writer_lock);
    if (lock_table_find(writer, &request)) {
        return STATUS_OK;
    }
    struct hold *hold = lock_table_grant(writer, &request);
    if (!hold) {
        return memory_exhausted();
    }
    hold->change = row->change;
    return STATUS_OK;
}

enum status lock_row(struct txn *txn, const struct row_request *row) {
    if (LIKELY(!row->take && !row->writer && row->tree->row_locks == 0)) {
        return STATUS_OK;
    }
    struct lock_request request = request_for_row(row, row->lock);
    lock_table(txn);
    enum status status = row->writer ? hold_for_writer(txn, row) : STATUS_OK;
    if (status == STATUS_OK) {
        status = lock_table_request(txn, &request, row->take);
    }
    unlock_table(txn);
    return status;
}

enum status lock_queue_for_end(struct txn *txn, struct txn *other) {
    struct lock_request request = {{LOCK_SPACE_TRANSACTION, 0, (uintptr_t)other}, LOCK_EXCLUSIVE};
    lock_table(txn);
    bool held = lock_table_find(other, &request) || lock_table_grant(other, &request);
    request.mode = LOCK_SHARE;
    enum status status = held ? lock_table_request(txn, &request, false) : memory_exhausted();
    unlock_table(txn);
    return status;
}

/* --- Releasing --- */

static bool is_any(const struct hold *hold, const void *context) { return true; }

static bool is_same(const struct hold *hold, const void *other) { return hold == other; }

static bool is_unnamed(const struct hold *hold, const void *context) {
    return hold->resource->tag.space >= LOCK_SPACE_ROWS;
}

static bool is_advisory(const struct hold *hold, const void *context) {
    enum lock_space space = hold->resource->tag.space;
    return space == LOCK_SPACE_ADVISORY || space == LOCK_SPACE_ADVISORY_PAIR;
}

static bool is_after_mark(const struct hold *hold, const void *context) {
    const struct txn_mark *mark = context;
    return hold->sequence > mark->lock_count || hold->change > mark->change_count;
}

static void release(struct txn *txn, struct hold **list,
                    bool (*is_due)(const struct hold *, const void *), const void *context) {
    if (list == &txn->locks.session_holds || txn->locks.has_holds) {
        lock_table(txn);
        lock_table_release(txn, list, is_due, context);
        unlock_table(txn);
    }
}

static void release_fast_locks(struct locker *locker, uint64_t kept_count) {
    latch_lock(&locker->latch);
    for (uint32_t i = locker->fast_count; i-- > 0;) {
        if (locker->fast[i].sequence > kept_count) {
            locker->fast[i] = locker->fast[--locker->fast_count];
        }
    }
    latch_unlock(&locker->latch);
}

void lock_release_rows(struct txn *txn) { release(txn, &txn->locks.holds, is_unnamed, NULL); }

void lock_release_since(struct txn *txn, struct txn_mark mark) {
    release_fast_locks(&txn->locks, mark.lock_count);
    release(txn, &txn->locks.holds, is_after_mark, &mark);
}

void lock_release_all(struct txn *txn) {
    release_fast_locks(&txn->locks, 0);
    release(txn, &txn->locks.holds, is_any, NULL);
    txn->locks.count = txn->locks.marked_count = 0;
}

bool lock_release_session(struct txn *txn, struct lock_tag tag, enum lock_mode mode) {
    lock_table(txn);
    struct hold *hold =
        lock_table_find(txn, &(struct lock_request){tag, mode, .for_session = true});
    bool held = hold != NULL;
    if (held && --hold->session_count == 0) {
        lock_table_release(txn, &txn->locks.session_holds, is_same, hold);
    }
    unlock_table(txn);
    return held;
}

void lock_release_session_advisory(struct txn *txn) {
    release(txn, &txn->locks.session_holds, is_advisory, NULL);
}

void lock_release_session_all(struct txn *txn) {
    release(txn, &txn->locks.session_holds, is_any, NULL);
}

/* --- Reports --- */

struct blocker_visit {
    void (*visit)(void *context, int32_t blocker_id);
    void *context;
};

static bool report_blocker(void *context, const struct hold *blocker, bool queued) {
    struct blocker_visit *visit = context;
    visit->visit(visit->context, blocker->owner->owner_id);
    return false;
}

void lock_visit_blockers(struct store *store, int32_t owner_id,
                         void (*visit)(void *context, int32_t blocker_id), void *context) {
    pthread_mutex_lock(&store->locks.mutex);
    pthread_mutex_lock(&store->roster_mutex);
    for (struct txn *txn = store->roster; txn; txn = txn->next) {
        if (txn->owner_id == owner_id && txn->locks.waiting) {
            lock_table_visit_blockers(txn->locks.waiting, report_blocker,
                                      &(struct blocker_visit){visit, context});
        }
    }
    pthread_mutex_unlock(&store->roster_mutex);
    pthread_mutex_unlock(&store->locks.mutex);
}

typedef void lock_visitor(void *context, const struct lock_report *);

static void report_hold(const struct hold *hold, bool granted, lock_visitor *visit, void *context) {
    if (!is_unnamed(hold, NULL)) {
        visit(context, &(struct lock_report){hold->resource->tag, hold->mode, hold->owner->owner_id,
                                             granted});
    }
}

static void report_locker(struct txn *txn, lock_visitor *visit, void *context) {
    struct locker *locker = &txn->locks;
    latch_lock(&locker->latch);
    for (uint32_t i = 0; i < locker->fast_count; i++) {
        const struct fast_lock *fast = &locker->fast[i];
        visit(context, &(struct lock_report){fast->tag, fast->mode, txn->owner_id, true});
    }
    latch_unlock(&locker->latch);
    for (const struct hold *hold = locker->holds; hold; hold = hold->next_of_owner) {
        report_hold(hold, true, visit, context);
    }
    for (const struct hold *hold = locker->session_holds; hold; hold = hold->next_of_owner) {
        report_hold(hold, true, visit, context);
    }
    if (locker->waiting) {
        report_hold(locker->waiting, false, visit, context);
    }
}

void lock_visit_all(struct store *store, lock_visitor *visit, void *context) {
    pthread_mutex_lock(&store->locks.mutex);
    pthread_mutex_lock(&store->roster_mutex);
    for (struct txn *txn = store->roster; txn; txn = txn->next) {
        report_locker(txn, visit, context);
    }
    pthread_mutex_unlock(&store->roster_mutex);
    pthread_mutex_unlock(&store->locks.mutex);
}
