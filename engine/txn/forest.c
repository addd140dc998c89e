#include "txn/forest.h"

#include <inttypes.h>
#include <stdlib.h>

#include "storage/system.h"
#include "txn/derived.h"
#include "txn/marks.h"

void forest_open(struct forest *forest) { pthread_mutex_init(&forest->mutex, NULL); }

void forest_forget(struct tree *tree) {
    struct tree_attachment *attachment = atomic_exchange(&tree->attachment, NULL);
    if (attachment) {
        attachment->destroy(attachment);
    }
    marks_free(atomic_exchange(&tree->marks, NULL));
}

void forest_close(struct forest *forest) {
    for (size_t i = 0; i < FOREST_BUCKETS; i++) {
        for (struct tree *tree = forest->buckets[i], *next; tree; tree = next) {
            next = tree->next;
            forest_forget(tree);
            free(tree);
        }
    }
    pthread_mutex_destroy(&forest->mutex);
}

static struct tree *vacancy(_Atomic(struct tree *) *bucket, struct pager *pager) {
    struct tree *tree = *bucket;
    while (tree && tree->id) {
        tree = tree->next;
    }
    if (!tree && (tree = memory_aligned(sizeof *tree))) {
        tree->pages.pager = pager;
        tree->next = *bucket;
        *bucket = tree;
    }
    return tree;
}

enum status forest_add(struct forest *forest, struct pager *pager, tree_id id,
                       struct tree **added) {
    pthread_mutex_lock(&forest->mutex);
    struct tree *tree = *added = vacancy(&forest->buckets[id % FOREST_BUCKETS], pager);
    if (tree) {
        tree->loaded_at = tree->keys_lsn = tree->entries = tree->changes = 0;
        tree->next_row_id = 1;
        tree->id = id;
        atomic_raise(&forest->next_id, (id & ~TREE_COPY_BIT) + 1);
    }
    pthread_mutex_unlock(&forest->mutex);
    return tree ? STATUS_OK : memory_exhausted();
}

struct tree *forest_next(struct forest *forest, struct tree *tree, size_t *bucket) {
    *bucket = tree ? *bucket : 0;
    do {
        tree = tree ? tree->next : NULL;
        while (!tree && *bucket < FOREST_BUCKETS) {
            tree = forest->buckets[(*bucket)++];
        }
    } while (tree && !tree->id);
    return tree;
}

enum status forest_missing(tree_id id) {
    return status_fail(STATUS_CORRUPT, "tree %" PRIu64 " does not exist", id);
}
