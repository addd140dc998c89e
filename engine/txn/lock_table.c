#include "txn/lock_table.h"

#include <stdlib.h>

#include "base/blocking.h"
#include "base/hash.h"
#include "txn/private.h"

enum { FIRST_BUCKET_COUNT = 64 };

#define FROM(mode) (0xff << (mode)&0xff)
#define ONLY(mode) (1 << (mode))

static const uint8_t conflicting_modes[] = {
    [LOCK_ACCESS_SHARE] = FROM(LOCK_ACCESS_EXCLUSIVE),
    [LOCK_ROW_SHARE] = FROM(LOCK_EXCLUSIVE),
    [LOCK_ROW_EXCLUSIVE] = FROM(LOCK_SHARE),
    [LOCK_SHARE_UPDATE_EXCLUSIVE] = FROM(LOCK_SHARE_UPDATE_EXCLUSIVE),
    [LOCK_SHARE] = FROM(LOCK_ROW_EXCLUSIVE) & ~ONLY(LOCK_SHARE),
    [LOCK_SHARE_ROW_EXCLUSIVE] = FROM(LOCK_ROW_EXCLUSIVE),
    [LOCK_EXCLUSIVE] = FROM(LOCK_ROW_SHARE),
    [LOCK_ACCESS_EXCLUSIVE] = FROM(LOCK_ACCESS_SHARE),
};

bool lock_modes_conflict(enum lock_mode a, enum lock_mode b) {
    return conflicting_modes[a] & ONLY(b);
}

static struct lock_table *table_of(const struct txn *txn) { return &txn->store->locks; }

/* --- Resources --- */

uint64_t lock_tag_hash(struct lock_tag tag) {
    return hash_combine(tag.id, (uint64_t)tag.database << 32 | tag.space);
}

enum status lock_table_open(struct lock_table *table) {
    pthread_mutex_init(&table->mutex, NULL);
    table->bucket_count = FIRST_BUCKET_COUNT;
    table->buckets = calloc(table->bucket_count, sizeof *table->buckets);
    return table->buckets ? STATUS_OK : memory_exhausted();
}

void lock_table_close(struct lock_table *table) {
    assert(table->resource_count == 0);
    free(table->buckets);
    pthread_mutex_destroy(&table->mutex);
}

static struct resource **link_of(struct lock_table *table, struct lock_tag tag) {
    struct resource **link = &table->buckets[lock_tag_hash(tag) & (table->bucket_count - 1)];
    while (*link && !lock_tag_equal((*link)->tag, tag)) {
        link = &(*link)->next;
    }
    return link;
}

/* Without memory the chains only get longer. */
static void grow_buckets(struct lock_table *table) {
    struct resource **old = table->buckets, **grown = calloc(table->bucket_count * 2, sizeof *old);
    if (!grown) {
        return;
    }
    table->buckets = grown;
    table->bucket_count *= 2;
    for (size_t i = 0; i < table->bucket_count / 2; i++) {
        for (struct resource *resource = old[i], *next; resource; resource = next) {
            next = resource->next;
            resource->next = NULL;
            *link_of(table, resource->tag) = resource;
        }
    }
    free(old);
}

static struct resource *resource_for(struct lock_table *table, struct lock_tag tag) {
    if (table->resource_count > table->bucket_count) {
        grow_buckets(table);
    }
    struct resource **link = link_of(table, tag);
    if (!*link && (*link = malloc(sizeof **link))) {
        **link = (struct resource){.tag = tag};
        table->resource_count++;
    }
    return *link;
}

/* --- Holds --- */

static void list_insert(struct hold_list *list, struct hold *hold, bool at_front) {
    hold->previous = at_front ? NULL : list->last;
    hold->next = at_front ? list->first : NULL;
    *(hold->previous ? &hold->previous->next : &list->first) = hold;
    *(hold->next ? &hold->next->previous : &list->last) = hold;
}

static void list_remove(struct hold_list *list, struct hold *hold) {
    *(hold->previous ? &hold->previous->next : &list->first) = hold->next;
    *(hold->next ? &hold->next->previous : &list->last) = hold->previous;
}

static bool covers(const struct hold *hold, uint8_t bit) {
    return hold->bits[bit / 64] >> (bit % 64) & 1;
}

static void cover(struct hold *hold, uint8_t bit) {
    hold->bits[bit / 64] |= (uint64_t)1 << bit % 64;
}

static struct hold describe(struct txn *txn, const struct lock_request *request,
                            struct resource *resource) {
    struct hold hold = {.resource = resource,
                        .owner = txn,
                        .census = request->census,
                        .session_count = request->for_session,
                        .mode = request->mode,
                        .bit = request->bit,
                        /* As in PostgreSQL, a row that can be shared is shared at once. */
                        .jumps_queue = request->tag.space >= LOCK_SPACE_ROWS};
    cover(&hold, request->bit);
    return hold;
}

static struct hold *new_hold(struct txn *txn, const struct lock_request *request) {
    struct hold *hold = malloc(sizeof *hold);
    struct resource *resource = hold ? resource_for(table_of(txn), request->tag) : NULL;
    if (!resource) {
        free(hold);
        return NULL;
    }
    *hold = describe(txn, request, resource);
    if (hold->census) {
        ++*hold->census;
    }
    return hold;
}

static void make_granted(struct hold *hold) {
    struct locker *locker = &hold->owner->locks;
    struct hold **list = hold->session_count ? &locker->session_holds : &locker->holds;
    list_insert(&hold->resource->granted, hold, false);
    hold->next_of_owner = *list;
    *list = hold;
    locker->has_holds = locker->holds != NULL;
}

struct hold *lock_table_grant(struct txn *txn, const struct lock_request *request) {
    struct hold *hold = new_hold(txn, request);
    if (hold) {
        make_granted(hold);
    }
    return hold;
}

static struct hold *find_own(const struct resource *resource, const struct txn *txn,
                             const struct lock_request *request, bool covering) {
    for (struct hold *hold = resource ? resource->granted.last : NULL; hold;
         hold = hold->previous) {
        if (hold->owner == txn && hold->mode == request->mode &&
            (hold->session_count > 0) == request->for_session &&
            (!covering || covers(hold, request->bit))) {
            return hold;
        }
    }
    return NULL;
}

struct hold *lock_table_find(struct txn *txn, const struct lock_request *request) {
    return find_own(*link_of(table_of(txn), request->tag), txn, request, true);
}

/* --- Who waits for whom --- */

static bool stands_in_way(const struct hold *hold, const struct hold *waiter) {
    return hold->owner != waiter->owner && covers(hold, waiter->bit) &&
           lock_modes_conflict(hold->mode, waiter->mode);
}

static bool waits_for_owner(const struct hold *waiter, const struct txn *owner) {
    for (const struct hold *hold = waiter->resource->granted.first; hold; hold = hold->next) {
        if (hold->owner == owner && stands_in_way(hold, waiter)) {
            return true;
        }
    }
    return false;
}

bool lock_table_visit_blockers(const struct hold *waiter,
                               bool (*visit)(void *context, const struct hold *, bool queued),
                               void *context) {
    const struct resource *resource = waiter->resource;
    for (const struct hold *hold = resource->granted.first; hold; hold = hold->next) {
        if (stands_in_way(hold, waiter) && visit(context, hold, false)) {
            return true;
        }
    }
    for (const struct hold *ahead = waiter->jumps_queue ? NULL : resource->waiting.first;
         ahead && ahead != waiter; ahead = ahead->next) {
        if (stands_in_way(ahead, waiter) && !waits_for_owner(ahead, waiter->owner) &&
            visit(context, ahead, true)) {
            return true;
        }
    }
    return false;
}

static bool any_blocker(void *context, const struct hold *hold, bool queued) { return true; }

static bool is_blocked(const struct hold *waiter) {
    return waiter->resource && lock_table_visit_blockers(waiter, any_blocker, NULL);
}

void lock_table_unlock(struct lock_table *table) {
    _Atomic uint32_t *due[DEFERRED_WAKES];
    uint32_t count = table->due_count;
    memcpy(due, table->due_wakes, sizeof due);
    table->due_count = 0;
    pthread_mutex_unlock(&table->mutex);
    for (uint32_t i = 0; i < count; i++) {
        word_wake(due[i]);
    }
}

static void wake_soon(struct txn *txn) {
    struct lock_table *table = table_of(txn);
    txn->locks.wakes++;
    if (table->due_count < DEFERRED_WAKES) {
        table->due_wakes[table->due_count++] = &txn->locks.wakes;
    } else {
        word_wake(&txn->locks.wakes);
    }
}

/* Whether the new holder of a row keeps out all whom the old one did. */
static bool takes_place_of(const struct hold *heir, const struct hold *gone) {
    return gone->resource->tag.space == LOCK_SPACE_ROWS && heir->mode == gone->mode &&
           memcmp(heir->bits, gone->bits, sizeof gone->bits) == 0;
}

/* To those that `gone` may have stood in the way of. */
static void hand_over(const struct hold *gone) {
    struct resource *resource = gone->resource;
    for (struct hold *waiter = resource->waiting.first, *next; waiter; waiter = next) {
        next = waiter->next;
        if (covers(gone, waiter->bit) && !is_blocked(waiter)) {
            list_remove(&resource->waiting, waiter);
            make_granted(waiter);
            waiter->owner->locks.waiting = NULL;
            wake_soon(waiter->owner);
            next = takes_place_of(waiter, gone) ? NULL : next;
        }
    }
}

static void discard(struct hold_list *list, struct hold *hold) {
    struct lock_table *table = table_of(hold->owner);
    struct resource *resource = hold->resource;
    list_remove(list, hold);
    if (hold->census) {
        --*hold->census;
    }
    hand_over(hold);
    free(hold);
    if (!resource->granted.first) {
        *link_of(table, resource->tag) = resource->next;
        table->resource_count--;
        free(resource);
    }
}

void lock_table_release(struct txn *txn, struct hold **list,
                        bool (*is_due)(const struct hold *, const void *), const void *context) {
    for (struct hold *hold; (hold = *list);) {
        if (is_due(hold, context)) {
            *list = hold->next_of_owner;
            discard(&hold->resource->granted, hold);
        } else {
            list = &hold->next_of_owner;
        }
    }
    txn->locks.has_holds = txn->locks.holds != NULL;
}

/* It was granted last, or nearly, so the search is short. */
static void release_pending(struct txn *txn) {
    struct hold *hold = txn->locks.pending, **link = &txn->locks.holds;
    while (*link != hold) {
        link = &(*link)->next_of_owner;
    }
    *link = hold->next_of_owner;
    txn->locks.pending = NULL;
    discard(&hold->resource->granted, hold);
}

static void stop_waiting(struct txn *txn) {
    struct hold *hold = txn->locks.waiting;
    txn->locks.waiting = txn->locks.pending = NULL;
    discard(&hold->resource->waiting, hold);
}

/* --- Deadlocks --- */

/* Breadth first from `origin`, through the transactions that are waiting. */
struct search {
    struct txn *origin, *current, *last;
    uint64_t number;
    bool through_queues;
    struct txn *queued; /* on the cycle found: one that waits only for its turn, if any does */
};

static bool follow_edge(void *context, const struct hold *blocker, bool queued) {
    struct search *search = context;
    struct locker *locker = &blocker->owner->locks;
    if (queued && !search->through_queues) {
        return false;
    }
    search->queued = queued ? search->current : search->current->locks.queued_on_path;
    if (blocker->owner == search->origin) {
        return true;
    }
    if (locker->waiting && locker->last_search != search->number) {
        locker->last_search = search->number;
        locker->queued_on_path = search->queued;
        locker->next_searched = NULL;
        search->last = search->last->locks.next_searched = blocker->owner;
    }
    return false;
}

static bool find_cycle(struct txn *txn, bool through_queues, struct txn **queued) {
    struct search search = {txn, txn, txn, ++table_of(txn)->search_count, through_queues};
    txn->locks.next_searched = txn->locks.queued_on_path = NULL;
    for (; search.current; search.current = search.current->locks.next_searched) {
        if (lock_table_visit_blockers(search.current->locks.waiting, follow_edge, &search)) {
            *queued = search.queued;
            return true;
        }
    }
    return false;
}

/* A cycle that hangs on the order of a queue is broken by letting one waiter go first (L2). */
static bool is_deadlocked(struct txn *txn) {
    struct txn *queued;
    if (find_cycle(txn, false, &queued)) {
        return true;
    }
    while (txn->locks.waiting && find_cycle(txn, true, &queued)) {
        queued->locks.waiting->jumps_queue = true;
        hand_over(queued->locks.waiting);
    }
    return false;
}

/* --- Requests --- */

static enum status enqueue(struct txn *txn, const struct lock_request *request) {
    struct locker *locker = &txn->locks;
    if (request->wait != LOCK_WAIT) {
        return STATUS_LOCKED;
    }
    if (!txn->interrupt->may_block) {
        return STATUS_WOULD_BLOCK;
    }
    bool had_turn = locker->pending;
    if (had_turn) {
        release_pending(txn);
    }
    struct hold *hold = locker->pending = locker->waiting = new_hold(txn, request);
    if (!hold) {
        return memory_exhausted();
    }
    hold->sequence = ++locker->count;
    list_insert(&hold->resource->waiting, hold, had_turn);
    if (is_deadlocked(txn)) {
        stop_waiting(txn);
        return STATUS_DEADLOCK;
    }
    locker->must_wait = true;
    return STATUS_LOCKED;
}

enum status lock_table_request(struct txn *txn, const struct lock_request *request, bool take) {
    struct resource *resource = *link_of(table_of(txn), request->tag);
    struct hold wanted = describe(txn, request, resource);
    if (is_blocked(&wanted)) {
        return enqueue(txn, request);
    }
    if (!take || find_own(resource, txn, request, true)) {
        return STATUS_OK;
    }
    /* A hold can take in another row unless a rollback could come between the two. */
    struct hold *hold = find_own(resource, txn, request, false);
    if (hold && hold->sequence > txn->locks.marked_count) {
        cover(hold, request->bit);
        return STATUS_OK;
    }
    if (!(hold = lock_table_grant(txn, request))) {
        return memory_exhausted();
    }
    hold->sequence = ++txn->locks.count;
    return STATUS_OK;
}

static int64_t earlier(int64_t a, int64_t b) { return a && (!b || a < b) ? a : b; }

static enum status wait_for_grant(struct txn *txn) {
    const struct interrupt *interrupt = txn->interrupt;
    int64_t give_up_us =
        interrupt->lock_timeout_us ? clock_monotonic_us() + interrupt->lock_timeout_us : 0;
    int64_t wake_us = earlier(give_up_us, interrupt->deadline_us);
    while (txn->locks.waiting) {
        uint32_t wakes = txn->locks.wakes;
        bool timed_out = give_up_us && wake_us == give_up_us && clock_monotonic_us() >= wake_us;
        if (timed_out || interrupt_pending(interrupt)) {
            stop_waiting(txn);
            return timed_out ? STATUS_LOCK_TIMEOUT : STATUS_INTERRUPTED;
        }
        lock_table_unlock(table_of(txn));
        word_await(&txn->locks.wakes, wakes, wake_us);
        pthread_mutex_lock(&table_of(txn)->mutex);
    }
    return STATUS_OK;
}

enum status lock_await(struct txn *txn) {
    txn->locks.must_wait = false;
    blocking_begin();
    pthread_mutex_lock(&table_of(txn)->mutex);
    enum status status = wait_for_grant(txn);
    lock_table_unlock(table_of(txn));
    blocking_end();
    return status;
}

void lock_settle(struct txn *txn, bool keep) {
    if (txn->locks.pending && !keep) {
        pthread_mutex_lock(&table_of(txn)->mutex);
        release_pending(txn);
        lock_table_unlock(table_of(txn));
    }
    txn->locks.pending = NULL;
}

void txn_wake(struct txn *txn) {
    txn->locks.wakes++;
    word_wake(&txn->locks.wakes);
}
