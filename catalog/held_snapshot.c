#include "catalog/held_snapshot.h"

struct held_snapshot {
    struct txn *txn;
    struct snapshot snapshot;
};

static void release_snapshot(void *resource) {
    struct held_snapshot *held = resource;
    txn_release_snapshot(held->txn, &held->snapshot);
}

const struct snapshot *snapshot_hold(struct query *query, struct arena *arena,
                                     enum snapshot_kind kind) {
    struct held_snapshot *held = ARENA_NEW(arena, struct held_snapshot, query->txn);
    query_check_status(query, txn_take_snapshot(query->txn, kind, &held->snapshot));
    arena_defer(arena, release_snapshot, held);
    return &held->snapshot;
}
