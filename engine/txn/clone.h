/* clone.h: copies of trees that share their leaves with the originals until either side writes.
 *   C1. Trees that are cloned together hold what had been committed at one moment.
 *   C2. No leaf is read, unless a running transaction has changed it. Writers pause while the
 *       inner nodes are copied, and while those changes are taken out of the clones. */
#pragma once

#include "txn/tree.h"

struct tree_clone {
    tree_id source; /* its creation has committed, and the caller's lock keeps it from a drop */
    tree_id target; /* empty, and created by this transaction */
};

/* Sorts `clones`, in which no source may appear twice. It waits for the disk, and may fail
 * part-way, which the statement's rollback mends. */
enum status tree_clone(struct txn *txn, struct tree_clone *clones, size_t count);
