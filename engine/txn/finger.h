/* finger.h: reads rows by their ids, and spares the descent when one is near the one before. */
#pragma once

#include "txn/tree.h"

/* Zeroed at first. It holds nothing, and may be kept for as long as the store is open. */
struct finger {
    tree_id tree;
    uint64_t row_id;
    struct page *leaf;
    uint64_t version; /* of the leaf's latch: while that stands, the leaf is the same */
};

/* As tree_get. */
enum status finger_get(struct txn *txn, const struct snapshot *snapshot, struct finger *finger,
                       tree_id tree, uint64_t row_id, char *space, struct slice *value);
