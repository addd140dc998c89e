/* With the gate shut, the trees are the log up to that point, applied, and the undo stacks are
 * those of the transactions that have not ended by then (X1). Replay finds the same at the same
 * point, so the record need only name the trees.
 * A clone inherits version headers. Their writers have committed before it came to be, so nobody
 * who can see it will follow their undo pointers. */
#include "txn/clone.h"

#include <stdlib.h>

#include "txn/change.h"
#include "txn/marks.h"

struct clones {
    const struct tree_clone *items; /* by rising source */
    size_t count;
};

static int compare_sources(const void *a, const void *b) {
    tree_id left = ((const struct tree_clone *)a)->source;
    tree_id right = ((const struct tree_clone *)b)->source;
    return (left > right) - (left < right);
}

static enum status share_pages(struct store *store, struct tree_clone clone) {
    struct tree *source, *target;
    RETURN_IF_FAILED(forest_require(&store->forest, clone.source, &source));
    RETURN_IF_FAILED(forest_require(&store->forest, clone.target, &target));
    RETURN_IF_FAILED(btree_clone(&source->pages, &target->pages));
    target->entries = source->entries;
    target->next_row_id = source->next_row_id;
    return marks_clone(source, target);
}

static enum status share_column_copy(struct store *store, struct tree_clone table) {
    struct tree_clone copy = {marks_copy_tree(table.source), marks_copy_tree(table.target)};
    if (!forest_find(&store->forest, copy.source)) {
        return STATUS_OK;
    }
    RETURN_IF_FAILED(forest_add(&store->forest, store->pager, copy.target, &(struct tree *){NULL}));
    return share_pages(store, copy);
}

/* Rolls a transaction back in the clones, and leaves it running in their sources. */
static enum status undo_in_clones(struct store *store, const struct undo *undo,
                                  struct clones clones) {
    size_t page_count = undo->count ? undo_page_count(undo) : 0;
    for (size_t i = page_count; i-- > 0;) {
        char space[PAGE_BYTES];
        struct slice records;
        RETURN_IF_FAILED(undo_read_records(store->pager, undo_page(undo, i),
                                           i == 0 ? undo->start : UNDO_PAGE_HEADER_BYTES,
                                           i + 1 == page_count ? undo->end : 0, space, &records));
        for (struct record record; undo_previous_record(&records, &record);) {
            const struct tree_clone *clone =
                bsearch(&(struct tree_clone){record.tree & ~TREE_COPY_BIT}, clones.items,
                        clones.count, sizeof *clone, compare_sources);
            if (clone) {
                record.tree = clone->target | (record.tree & TREE_COPY_BIT);
                RETURN_IF_FAILED(change_undo(store, &record));
            }
        }
    }
    return STATUS_OK;
}

static enum status apply(struct store *store, struct clones clones) {
    for (size_t i = 0; i < clones.count; i++) {
        RETURN_IF_FAILED(share_pages(store, clones.items[i]));
        RETURN_IF_FAILED(share_column_copy(store, clones.items[i]));
    }
    enum status status = STATUS_OK;
    pthread_mutex_lock(&store->roster_mutex);
    for (const struct txn *txn = store->roster; txn && status == STATUS_OK; txn = txn->next) {
        status = undo_in_clones(store, &txn->undo, clones);
    }
    pthread_mutex_unlock(&store->roster_mutex);
    return status;
}

/* What is written before the pause need not be copied during it. */
static enum status prepare(struct txn *txn, struct clones clones) {
    for (size_t i = 0; i < clones.count; i++) {
        struct tree *source;
        RETURN_IF_FAILED(forest_require(&txn->store->forest, clones.items[i].source, &source));
        RETURN_IF_FAILED(btree_write_out(&source->pages));
        struct tree *copy = forest_find(&txn->store->forest, marks_copy_tree(source->id));
        RETURN_IF_FAILED(copy ? btree_write_out(&copy->pages) : STATUS_OK);
    }
    RETURN_IF_FAILED(txn_enter_gate(txn, &(struct record){RECORD_CLONE})); /* to check for room */
    txn_leave_gate(txn);
    return STATUS_OK;
}

enum status tree_clone(struct txn *txn, struct tree_clone *items, size_t count) {
    if (!count || !txn->interrupt->may_block) {
        return count ? STATUS_WOULD_BLOCK : STATUS_OK;
    }
    struct store *store = txn->store;
    struct clones clones = {items, count};
    qsort(items, count, sizeof *items, compare_sources);
    RETURN_IF_FAILED(prepare(txn, clones));
    struct buffer pairs = {0};
    for (size_t i = 0; i < count; i++) {
        buffer_varint(&pairs, items[i].source);
        buffer_varint(&pairs, items[i].target);
    }
    latch_lock(&store->gate);
    enum status status = pairs.failed ? memory_exhausted() : apply(store, clones);
    if (status == STATUS_OK) {
        store_log(store, &(struct record){RECORD_CLONE, .value = buffer_contents(&pairs)});
    }
    latch_unlock(&store->gate);
    buffer_free(&pairs);
    return status;
}

enum status clone_replay(struct store *store, const struct record *record) {
    struct buffer items = {0};
    for (const char *next = record->value.data; next < record->value.data + record->value.len;) {
        struct tree_clone clone;
        next = varint_load(varint_load(next, &clone.source), &clone.target);
        buffer_append(&items, &clone, sizeof clone);
    }
    struct clones clones = {(struct tree_clone *)items.data, items.len / sizeof *clones.items};
    enum status status = items.failed ? memory_exhausted() : apply(store, clones);
    buffer_free(&items);
    return status;
}
