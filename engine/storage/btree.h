/* btree.h: an ordered map on pages. Callers find a leaf and work on it with node.h.
 *   B1. A descent latches nothing but the leaf, and so writes to no cache line that others share.
 *   B2. Splits and merges are steps of their own, which do not change what the tree holds. They
 *       are therefore not logged, and one that fails leaves nothing to undo.
 *   B3. One thread at a time reshapes a tree, latching from the top down and from left to right.
 *       Everyone else holds at most one of its leaves.
 *   B4. The root keeps its page for life. */
#pragma once

#include "storage/node.h"
#include "storage/pager.h"

struct btree {
    struct pager *pager;
    _Atomic page_id root; /* zero until something is inserted */
    _Atomic uint32_t page_count;
    struct latch shape; /* B3; holding it keeps every leaf's fences as they are */
    _Atomic uint16_t typical_count, typical_cell_bytes; /* of a leaf, to guide prefetching */
};

static inline struct node *page_node(const struct page *page) { return (struct node *)page->data; }

/* A place in a latched leaf. */
struct cursor {
    struct page *page;
    struct node *node;
    unsigned index; /* of the first key that is not below the one sought */
    bool found;
};

/* Latches the leaf where `key` belongs. STATUS_NOT_FOUND if the tree has no page. */
enum status btree_seek(struct btree *tree, struct slice key, unsigned access, struct cursor *at);
/* The same for the leaf where the keys just below `bound` belong; an empty bound is above all. */
enum status btree_seek_before(struct btree *tree, struct slice bound, unsigned access,
                              struct cursor *at);

/* The rest take `access` for its PAGE_MAY_BLOCK, and are called with no latch held. */

/* The room that a key's leaf was found not to have. */
struct shortfall {
    size_t bytes; /* the free bytes needed; zero if nothing is lacking */
    bool key_exists;
};

/* Takes a step towards that room. Seek again, and repeat as needed. */
enum status btree_make_room(struct btree *tree, struct slice key, struct shortfall shortfall,
                            unsigned access);

static inline bool btree_is_sparse(const struct node *node) {
    return node->count == 0 || node_free_bytes(node) > NODE_ROOM * 3 / 4;
}

/* Merges the leaf of `key`, and then its ancestors, with neighbours while they are sparse. */
enum status btree_merge(struct btree *tree, struct slice key, unsigned access);

/* Frees every page, without reading the leaves, or else none. Nobody may be using the tree. */
enum status btree_destroy(struct btree *tree, uint64_t *disk_bytes);

/* Gives an empty tree the contents of `source`, which nobody may be changing, or else nothing.
 * Inner nodes are copied, and leaves go through page_duplicate. */
enum status btree_clone(struct btree *source, struct btree *clone);
/* Writes out the pages that have changed, while the tree is in use, so that a clone shares them. */
enum status btree_write_out(struct btree *tree);

/* `verify_value` returns NULL, or what is wrong with a leaf's value. */
void btree_audit(struct btree *tree, struct audit *audit,
                 const char *(*verify_value)(void *context, struct slice value), void *context);
