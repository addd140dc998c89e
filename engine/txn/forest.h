/* forest.h: the trees of a store, found by id without a lock.
 * A struct tree is never freed while the store is open, and never leaves its bucket: once vacant
 * it serves the next tree that falls there. So a search needs no protection from removals. */
#pragma once

#include <pthread.h>

#include "storage/btree.h"
#include "txn/tree.h"

struct tree {
    _Atomic tree_id id; /* zero while vacant */
    struct tree *next;
    struct btree pages;
    _Atomic uint64_t loaded_at; /* the last commit before it was loaded */
    _Atomic uint64_t keys_lsn;  /* whoever reads the tree depends on this for its set of keys */
    _Atomic(void *) marks;      /* a struct tree_marks, or NULL */
    _Atomic(struct tree_attachment *) attachment;

    _Alignas(CACHE_LINE_BYTES) _Atomic uint64_t next_row_id;
    _Atomic uint64_t entries, changes;
    _Atomic uint32_t row_locks; /* held or wanted, other than by having changed the row */
};

enum { FOREST_BUCKETS = 4096 };

struct forest {
    pthread_mutex_t mutex; /* for adding */
    _Atomic tree_id next_id;
    _Atomic(struct tree *) buckets[FOREST_BUCKETS];
};

void forest_open(struct forest *forest);
void forest_close(struct forest *forest);
enum status forest_add(struct forest *forest, struct pager *pager, tree_id id, struct tree **tree);
/* Frees what is kept in memory beside the tree. */
void forest_forget(struct tree *tree);
/* The tree after `tree` in no particular order, starting from NULL. */
struct tree *forest_next(struct forest *forest, struct tree *tree, size_t *bucket);

static inline struct tree *forest_find(struct forest *forest, tree_id id) {
    struct tree *tree = id ? forest->buckets[id % FOREST_BUCKETS] : NULL;
    while (tree && tree->id != id) {
        tree = tree->next;
    }
    return tree;
}

/* Returns STATUS_CORRUPT. */
enum status forest_missing(tree_id id);

static inline enum status forest_require(struct forest *forest, tree_id id, struct tree **tree) {
    return LIKELY(*tree = forest_find(forest, id)) ? STATUS_OK : forest_missing(id);
}
