/* Changes that cannot meet another transaction's lock: whole trees, new rows, loads, overwrites. */
#include <stdlib.h>

#include "txn/change.h"
#include "txn/ssi.h"

enum { BATCH_BYTES = 24 << 10, ITEM_OVERHEAD_BYTES = 2 };

static_assert(TREE_MAX_ENTRY_BYTES < 1 << 14, "an item's length takes at most two bytes");

static enum status apply(struct txn *txn, struct record record) {
    RETURN_IF_FAILED(txn_enter_gate(txn, &record));
    if (record.kind != RECORD_OVERWRITE && record.kind != RECORD_LOAD) {
        txn_assign_id(txn);
        record.txn = txn->id;
    }
    enum status status = change_apply(txn, &record);
    txn_leave_gate(txn);
    return status;
}

enum status tree_create(struct txn *txn, tree_id *tree) {
    *tree = txn->store->forest.next_id++;
    return apply(txn, (struct record){RECORD_CREATE, .tree = *tree});
}

enum status tree_drop(struct txn *txn, tree_id tree) {
    if (txn->serial) {
        RETURN_IF_FAILED(ssi_note_write(txn, tree, SLICE(""), (struct slice){0}));
    }
    ssi_note_drop(txn, tree);
    return apply(txn, (struct record){RECORD_DROP, .tree = tree});
}

enum status tree_overwrite(struct txn *txn, tree_id tree, struct tree_entry entry) {
    RETURN_IF_FAILED(change_check_size(entry));
    keeper_rouse(txn->store);
    return apply(txn, (struct record){RECORD_OVERWRITE, entry.value.data ? 0 : VERSION_DELETED,
                                      .tree = tree, .key = entry.key, entry.value});
}

/* Appends as many of the values as make one record, and sets `*count` to how many. */
static enum status append_batch(struct txn *txn, tree_id tree, const struct slice *values,
                                uint32_t *count, uint64_t first_row_id) {
    char items[BATCH_BYTES], *end = items;
    char first[TREE_ROW_KEY_BYTES] = "", last[TREE_ROW_KEY_BYTES] = "";
    struct record record = {RECORD_APPEND, .tree = tree, .key = slice_of(first, sizeof first)};
    for (; record.number < *count; record.number++) {
        struct slice value = values[record.number];
        RETURN_IF_FAILED(change_check_size((struct tree_entry){record.key, value}));
        if (value.len + ITEM_OVERHEAD_BYTES > (size_t)(items + sizeof items - end)) {
            break;
        }
        end = record_store_item(end, value);
    }
    *count = (uint32_t)record.number;
    record.value = slice_of(items, (size_t)(end - items));
    store_be64(first, first_row_id);
    store_be64(last, first_row_id + *count - 1);
    RETURN_IF_FAILED(apply(txn, record));
    /* A reader either comes upon the rows, or has noted its read by now. */
    return txn->serial ? ssi_note_write(txn, tree, record.key, slice_of(last, sizeof last))
                       : STATUS_OK;
}

enum status tree_append(struct txn *txn, tree_id id, const struct slice *values, uint32_t count,
                        uint64_t *first_row_id) {
    struct tree *tree;
    RETURN_IF_FAILED(forest_require(&txn->store->forest, id, &tree));
    *first_row_id = atomic_fetch_add(&tree->next_row_id, count);
    for (uint32_t done = 0, batch; (batch = count - done) > 0; done += batch) {
        RETURN_IF_FAILED(append_batch(txn, id, values + done, &batch, *first_row_id + done));
    }
    return STATUS_OK;
}

struct tree_loader {
    struct txn *txn;
    tree_id tree;
    uint64_t count;
    size_t bytes;
    struct slice last_key; /* within `items`; its data is NULL before the first */
    char items[BATCH_BYTES];
};

enum status tree_load_begin(struct txn *txn, tree_id id, struct tree_loader **loader) {
    struct tree *tree;
    RETURN_IF_FAILED(forest_require(&txn->store->forest, id, &tree));
    if (!(*loader = calloc(1, sizeof **loader))) {
        return memory_exhausted();
    }
    (*loader)->txn = txn;
    (*loader)->tree = id;
    tree->loaded_at = txn->store->ledger.last_commit;
    return STATUS_OK;
}

void tree_mark_complete(struct txn *txn, tree_id id) {
    struct tree *tree = forest_find(&txn->store->forest, id);
    if (tree) {
        tree->loaded_at = txn->store->ledger.last_commit;
    }
}

enum status tree_load_finish(struct tree_loader *loader) {
    if (loader->count) {
        RETURN_IF_FAILED(
            apply(loader->txn, (struct record){RECORD_LOAD, .tree = loader->tree, loader->count,
                                               .value = slice_of(loader->items, loader->bytes)}));
    }
    loader->count = loader->bytes = 0;
    return STATUS_OK;
}

enum status tree_load_add(struct tree_loader *loader, struct tree_entry entry) {
    RETURN_IF_FAILED(change_check_size(entry));
    if (loader->last_key.data && slice_compare(loader->last_key, entry.key) >= 0) {
        return STATUS_DUPLICATE;
    }
    if (loader->bytes + entry.key.len + entry.value.len + 2 * ITEM_OVERHEAD_BYTES > BATCH_BYTES) {
        RETURN_IF_FAILED(tree_load_finish(loader));
    }
    char *end = record_store_item(loader->items + loader->bytes, entry.key);
    loader->last_key = slice_of(end - entry.key.len, entry.key.len);
    loader->bytes = (size_t)(record_store_item(end, entry.value) - loader->items);
    loader->count++;
    return STATUS_OK;
}

void tree_load_close(struct tree_loader *loader) { free(loader); }
