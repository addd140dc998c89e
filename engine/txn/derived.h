/* derived.h: for an index that keeps a structure of its own over a tree's entries. */
#pragma once

#include "txn/tree.h"

/* Something in memory that goes when its tree is destroyed or the store is closed. */
struct tree_attachment {
    void (*destroy)(struct tree_attachment *attachment);
};

/* Gives the tree `offered`, which may be NULL, unless it has one. Returns the one that it has. */
struct tree_attachment *tree_attach(struct store *store, tree_id tree,
                                    struct tree_attachment *offered);

/* Whether no snapshot sees an entry under the key, and no running transaction has changed one. */
enum status tree_is_vacant(struct txn *txn, tree_id tree, struct slice key, bool *is_vacant);

/* What the buffer pool may take, as a measure for other caches. */
size_t store_buffer_bytes(const struct store *store);
