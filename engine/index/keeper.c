#include "index/keeper.h"

void entry_cursor_open(struct entry_cursor *cursor, tree_id tree, const struct snapshot *snapshot,
                       struct slice lower, struct slice upper) {
    memset(&cursor->scan, 0, offsetof(struct tree_scan, resume));
    cursor->scan.tree = tree;
    cursor->scan.snapshot = snapshot;
    cursor->scan.lower = lower;
    cursor->scan.upper = upper;
    tree_scan_start(&cursor->scan);
    cursor->count = cursor->used = 0;
    cursor->appetite = 2;
}

const struct tree_entry *entry_cursor_next(struct query *query, struct entry_cursor *cursor) {
    while (cursor->used == cursor->count) {
        if (cursor->scan.finished) {
            return NULL;
        }
        query_check_interrupt(query);
        cursor->used = 0;
        cursor->count = cursor->appetite;
        cursor->appetite = MIN(cursor->appetite * 8, COUNT_OF(cursor->entries));
        query_check_status(query,
                           tree_scan_next(query->txn, &cursor->scan, cursor->space,
                                          sizeof cursor->space, cursor->entries, &cursor->count));
    }
    return &cursor->entries[cursor->used++];
}

void keeper_table_row_ids(struct query *query, const struct index_layout *layout,
                          const struct snapshot *snapshot, uint64_t first, uint64_t end,
                          struct buffer *row_ids) {
    const struct relation *table = catalog_relation(query, layout->index->index.table);
    char lower[TREE_ROW_KEY_BYTES], upper[TREE_ROW_KEY_BYTES];
    store_be64(lower, first);
    store_be64(upper, end);
    struct entry_cursor cursor;
    entry_cursor_open(&cursor, table->tree, snapshot, slice_of(lower, sizeof lower),
                      slice_of(upper, sizeof upper));
    for (const struct tree_entry *row; (row = entry_cursor_next(query, &cursor));) {
        buffer_append(row_ids, &(uint64_t){load_be64(row->key.data)}, sizeof(uint64_t));
    }
}

struct snapshot_use {
    struct snapshot snapshot;
    void (*body)(struct query *, const struct snapshot *, void *);
    void *context;
};

static void use_snapshot(struct query *query, void *context) {
    struct snapshot_use *use = context;
    struct snapshot untracked = {use->snapshot.stamp, use->snapshot.change_count};
    use->body(query, &untracked, use->context);
}

void keeper_with_snapshot(struct query *query, enum snapshot_kind kind,
                          void (*body)(struct query *, const struct snapshot *, void *),
                          void *context) {
    struct snapshot_use use = {.body = body, .context = context};
    query_check_status(query, txn_take_snapshot(query->txn, kind, &use.snapshot));
    bool succeeded = query_try(query, use_snapshot, &use);
    txn_release_snapshot(query->txn, &use.snapshot);
    if (!succeeded) {
        err_throw(query, &query->error);
    }
}

static void close_loader(void *loader) { tree_load_close(loader); }

struct tree_loader *keeper_begin_load(struct query *query, struct arena *arena,
                                      const struct index_layout *layout) {
    struct tree_loader *loader;
    query_check_status(query, tree_load_begin(query->txn, layout->index->tree, &loader));
    arena_defer(arena, close_loader, loader);
    return loader;
}

void keeper_try_rewrite(struct query *query, const struct index_layout *layout,
                        const struct snapshot *snapshot, struct tree_entry entry) {
    struct tree_target target = {layout->index->tree, entry.key, snapshot, ROW_LOCK_UPDATE,
                                 LOCK_SKIP};
    enum status status = entry.value.data ? tree_replace(query->txn, &target, entry.value)
                                          : tree_delete(query->txn, &target);
    if (status != STATUS_LOCKED && status != STATUS_CHANGED && status != STATUS_DELETED &&
        status != STATUS_NOT_FOUND) {
        query_check_status(query, status);
    }
}
