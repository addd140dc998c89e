#include "txn/change.h"
#include "txn/marks.h"

enum {
    APPEND_SPARE_BYTES = 256,          /* left in a full leaf, for the headers of later updates */
    LOAD_SPARE_BYTES = NODE_ROOM / 10, /* and for later insertions */
    BULK_ROWS = 64,
};

static enum status push_undo(struct txn *txn, struct record record, struct undo_pointer *pointer) {
    record.txn = 0;
    RETURN_IF_FAILED(undo_push(txn->store->pager, &txn->undo, &record, txn_access(txn), pointer));
    txn->change_count = txn->undo.count;
    return STATUS_OK;
}

static void count_entries(struct tree *tree, int64_t added, uint64_t changes) {
    if (added) {
        atomic_fetch_add_explicit(&tree->entries, (uint64_t)added, memory_order_relaxed);
    }
    atomic_fetch_add_explicit(&tree->changes, changes, memory_order_relaxed);
}

/* Keeps tree_append clear of row ids that came by another way. */
static void note_row_id(struct tree *tree, struct slice key) {
    if (key.len == TREE_ROW_KEY_BYTES) {
        atomic_raise(&tree->next_row_id, load_be64(key.data) + 1);
    }
}

static void mark_rows(struct tree *tree, struct slice first_key, uint64_t count) {
    if (tree->marks) {
        marks_set(tree->marks, load_be64(first_key.data), count);
    }
}

static bool is_live(const struct cursor *at) {
    return at->found && !(node_value(at->node, at->index).data[0] & VERSION_DELETED);
}

/* --- Single entries --- */

static struct version next_version(const struct txn *txn, uint8_t flags) {
    return (struct version){flags | VERSION_HAS_WRITER, txn->id, txn->change_count + 1};
}

size_t change_cell_bytes(const struct txn *txn, size_t payload_bytes) {
    char space[VERSION_MAX_HEADER_BYTES];
    struct version version = next_version(txn, VERSION_HAS_PREVIOUS);
    return version_header(&version, space).len + payload_bytes;
}

/* What the new version takes over from the one that it hides. */
static uint8_t inherit(struct txn *txn, struct tree *tree, struct slice old_cell) {
    struct version old = version_parse(old_cell);
    if (version_is_own(txn, &old)) {
        return old.flags & (VERSION_STRONG | VERSION_KEY_CHANGED);
    }
    if (old.flags & VERSION_KEY_CHANGED) {
        /* Readers of the new version will not see that the key itself may yet be lost. */
        uint64_t state = ledger_state(&txn->store->ledger, old.writer);
        if (state && !(state & LEDGER_LAZY) && state > store_durable_lsn(txn->store)) {
            atomic_raise(&tree->keys_lsn, state);
        }
    }
    return 0;
}

enum status change_put(struct txn *txn, struct tree *tree, struct cursor *at,
                       const struct record *record) {
    bool deletes = record->flags & VERSION_DELETED, was_live = is_live(at);
    struct version version = next_version(txn, record->flags);
    struct record undo = *record;
    undo.value = at->found ? node_value(at->node, at->index) : SLICE("");
    RETURN_IF_FAILED(push_undo(txn, undo, &version.previous));
    txn->undo.leaves_garbage |= deletes;
    if (at->found) {
        version.flags |= VERSION_HAS_PREVIOUS | inherit(txn, tree, undo.value);
    } else {
        note_row_id(tree, record->key);
    }
    if (deletes || !was_live) {
        version.flags |= VERSION_STRONG | VERSION_KEY_CHANGED;
    }
    char space[VERSION_MAX_HEADER_BYTES];
    version_store(at, record->key, version_header(&version, space), record->value);
    mark_rows(tree, record->key, 1);
    store_log(txn->store, record);
    count_entries(tree, !deletes - was_live, 1);
    return STATUS_OK;
}

static enum status apply_put(struct txn *txn, struct tree *tree, const struct record *record) {
    struct cursor at;
    RETURN_IF_FAILED(version_seek_room(txn->store, tree, record->key,
                                       change_cell_bytes(txn, record->value.len), txn_access(txn),
                                       &at));
    enum status status = change_put(txn, tree, &at, record);
    page_unlock(at.page, PAGE_EXCLUSIVE);
    return status;
}

/* Gives the key at the cursor a cell without history, or none if `header` is empty. Unlatches. */
static void set_cell(struct tree *tree, struct cursor *at, struct slice key, struct slice header,
                     struct slice payload, unsigned access) {
    bool live = header.len && !(header.data[0] & VERSION_DELETED);
    count_entries(tree, live - is_live(at), 1);
    if (header.len) {
        version_store(at, key, header, payload);
    } else if (at->found) {
        page_mark_dirty(at->page);
        node_remove(at->node, at->index, 1);
        version_leave_shrunk(tree, at, key, access);
        return;
    }
    page_unlock(at->page, PAGE_EXCLUSIVE);
}

static enum status apply_overwrite(struct txn *txn, struct tree *tree,
                                   const struct record *record) {
    bool removes = record->flags & VERSION_DELETED;
    struct cursor at;
    RETURN_IF_FAILED(version_seek_room(txn->store, tree, record->key, 1 + record->value.len,
                                       txn_access(txn), &at));
    txn->overwrite_lsn = store_log(txn->store, record);
    set_cell(tree, &at, record->key, slice_of("", !removes), record->value, txn_access(txn));
    return STATUS_OK;
}

/* --- Runs of rising keys --- */

/* Stays in one leaf for as long as it can, so that a run costs one descent a page. */
struct filler {
    struct txn *txn;
    struct tree *tree;
    struct slice header;
    size_t spare_bytes;
    struct cursor at; /* its page is NULL while nothing is latched */
    uint64_t added;
};

static void filler_leave_leaf(struct filler *filler) {
    if (filler->at.page) {
        page_unlock(filler->at.page, PAGE_EXCLUSIVE);
        filler->at.page = NULL;
    }
}

static enum status filler_add(struct filler *filler, struct slice key, struct slice payload) {
    struct cursor *at = &filler->at;
    size_t bytes = filler->header.len + payload.len + filler->spare_bytes;
    if (!at->page || node_entry_bytes(key.len, bytes) > node_gap(at->node) ||
        (at->index < at->node->count ? slice_compare(key, node_key(at->node, at->index)) >= 0
                                     : !node_reaches(at->node, key))) {
        filler_leave_leaf(filler);
        struct cursor next;
        RETURN_IF_FAILED(version_seek_room(filler->txn->store, filler->tree, key, bytes,
                                           txn_access(filler->txn), &next));
        *at = next;
    }
    if (at->found) {
        return STATUS_DUPLICATE;
    }
    version_store(at, key, filler->header, payload);
    at->index++;
    filler->added++;
    return STATUS_OK;
}

static void filler_finish(struct filler *filler) {
    filler_leave_leaf(filler);
    count_entries(filler->tree, (int64_t)filler->added, filler->added);
}

/* Nobody else can know these rows yet, so the record need not be logged under their latches. */
static enum status apply_append(struct txn *txn, struct tree *tree, const struct record *record) {
    char space[VERSION_MAX_HEADER_BYTES], key[TREE_ROW_KEY_BYTES];
    struct version version = next_version(txn, VERSION_STRONG | VERSION_KEY_CHANGED);
    struct record undo = *record;
    undo.value = SLICE("");
    RETURN_IF_FAILED(push_undo(txn, undo, &version.previous));
    if (record->number > BULK_ROWS) {
        txn->last_bulk_change = txn->change_count;
    }
    uint64_t first = load_be64(record->key.data);
    atomic_raise(&tree->next_row_id, first + record->number);

    struct filler filler = {txn, tree, version_header(&version, space), APPEND_SPARE_BYTES};
    enum status status = STATUS_OK;
    const char *next = record->value.data;
    for (uint64_t i = 0; i < record->number && status == STATUS_OK; i++) {
        struct slice row;
        next = record_load_item(next, &row);
        store_be64(key, first + i);
        status = filler_add(&filler, slice_of(key, sizeof key), row);
    }
    filler_finish(&filler);
    mark_rows(tree, record->key, record->number);
    store_log(txn->store, record);
    return status;
}

static enum status apply_load(struct txn *txn, struct tree *tree, const struct record *record) {
    store_log(txn->store, record);
    struct filler filler = {txn, tree, slice_of("", 1), LOAD_SPARE_BYTES};
    enum status status = STATUS_OK;
    const char *next = record->value.data;
    struct slice key = {0}, value;
    for (uint64_t i = 0; i < record->number && status == STATUS_OK; i++) {
        next = record_load_item(record_load_item(next, &key), &value);
        status = filler_add(&filler, key, value);
    }
    filler_finish(&filler);
    note_row_id(tree, key);
    return status;
}

/* --- Whole trees --- */

static enum status apply_create(struct txn *txn, const struct record *record) {
    struct tree *tree;
    RETURN_IF_FAILED(forest_add(&txn->store->forest, txn->store->pager, record->tree, &tree));
    enum status status = push_undo(txn, *record, &(struct undo_pointer){0});
    if (status == STATUS_OK) {
        store_log(txn->store, record);
    } else {
        forest_forget(tree);
        tree->id = 0;
    }
    return status;
}

/* The purge destroys the tree when it finds the undo record, which it does only after a commit. */
static enum status apply_drop(struct txn *txn, const struct record *record) {
    RETURN_IF_FAILED(push_undo(txn, *record, &(struct undo_pointer){0}));
    txn->undo.leaves_garbage = true;
    store_log(txn->store, record);
    return STATUS_OK;
}

enum status change_apply(struct txn *txn, const struct record *record) {
    if (record->kind == RECORD_CREATE) {
        return apply_create(txn, record);
    }
    struct tree *tree = forest_find(&txn->store->forest, record->tree);
    if (!tree && txn->store->wal) {
        return forest_missing(record->tree);
    }
    if (!tree) {
        /* Replay purges sooner than the first run did. What a change did to a tree that was already
         * dropped does not matter, but it must keep its number. */
        struct record placeholder = {RECORD_DROP, .tree = record->tree};
        return record->txn ? push_undo(txn, placeholder, &(struct undo_pointer){0}) : STATUS_OK;
    }
    switch (record->kind) {
    case RECORD_PUT:
        return apply_put(txn, tree, record);
    case RECORD_APPEND:
        return apply_append(txn, tree, record);
    case RECORD_LOAD:
        return apply_load(txn, tree, record);
    case RECORD_DROP:
        return apply_drop(txn, record);
    case RECORD_OVERWRITE:
        return apply_overwrite(txn, tree, record);
    case RECORD_MARKS:
        return marks_apply(txn->store, tree, record);
    default:
        return status_fail(STATUS_CORRUPT, "the log has a record of unknown kind %d", record->kind);
    }
}

/* --- Rolling back --- */

static enum status undo_put(struct store *store, struct tree *tree, const struct record *undo) {
    struct cursor at;
    struct slice cell = undo->value;
    RETURN_IF_FAILED(version_seek_room(store, tree, undo->key, cell.len, PAGE_MAY_BLOCK, &at));
    if (cell.len && version_is_dead(&store->ledger, cell)) {
        cell.len = 0; /* The purge may have passed while our version hid it. */
    }
    set_cell(tree, &at, undo->key, cell, SLICE(""), PAGE_MAY_BLOCK);
    return STATUS_OK;
}

/* Some of the rows may be missing, if the append failed part-way. */
static enum status undo_append(struct tree *tree, const struct record *undo) {
    char first[TREE_ROW_KEY_BYTES] = "", limit[TREE_ROW_KEY_BYTES] = "";
    struct slice from = slice_of(first, sizeof first), to = slice_of(limit, sizeof limit);
    uint64_t row_id = load_be64(undo->key.data), end = row_id + undo->number;
    store_be64(limit, end);
    while (row_id < end) {
        struct cursor at;
        store_be64(first, row_id);
        enum status status = btree_seek(&tree->pages, from, PAGE_EXCLUSIVE | PAGE_MAY_BLOCK, &at);
        if (status != STATUS_OK) {
            return status == STATUS_NOT_FOUND ? STATUS_OK : status;
        }
        unsigned count = node_search(at.node, to, &(bool){false}) - at.index;
        page_mark_dirty(at.page);
        node_remove(at.node, at.index, count);
        count_entries(tree, -(int64_t)count, 0);
        row_id = count ? row_id + count : end;
        version_leave_shrunk(tree, &at, from, PAGE_MAY_BLOCK);
    }
    return STATUS_OK;
}

enum status change_undo(struct store *store, const struct record *undo) {
    struct tree *tree = forest_find(&store->forest, undo->tree);
    if (tree && undo->kind == RECORD_CREATE) {
        purge_add(store, (struct purge_task){.tree = undo->tree});
    }
    return !tree                         ? STATUS_OK
           : undo->kind == RECORD_PUT    ? undo_put(store, tree, undo)
           : undo->kind == RECORD_APPEND ? undo_append(tree, undo)
                                         : STATUS_OK;
}

/* Logged first, because each key is free for others to change as soon as it is restored (X2). */
enum status change_roll_back(struct txn *txn, uint64_t kept_count) {
    struct store *store = txn->store;
    store_log(store, &(struct record){RECORD_ROLLBACK, .txn = txn->id, .number = kept_count});
    while (txn->undo.count > kept_count) {
        char space[PAGE_BYTES];
        struct record undo;
        RETURN_IF_FAILED(undo_peek(store->pager, &txn->undo, space, &undo));
        RETURN_IF_FAILED(change_undo(store, &undo));
        undo_pop(&txn->undo, space, &undo);
    }
    txn->change_count = kept_count;
    txn->last_bulk_change = MIN(txn->last_bulk_change, kept_count);
    return STATUS_OK;
}
