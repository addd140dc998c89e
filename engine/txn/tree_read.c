/* Reading trees under a snapshot. */
#include "txn/finger.h"
#include "txn/ssi.h"
#include "txn/version.h"

enum { LEAVES_BEFORE_COOLING = 8 }; /* a scan that gets this far spares the pool's other pages */

struct tree_size tree_size(struct store *store, tree_id id) {
    struct tree *tree = forest_find(&store->forest, id);
    return tree ? (struct tree_size){tree->entries, (uint64_t)tree->pages.page_count * PAGE_BYTES,
                                     tree->changes}
                : (struct tree_size){0};
}

bool tree_covers_snapshot(struct txn *txn, tree_id id) {
    struct tree *tree = forest_find(&txn->store->forest, id);
    return !tree || !txn->has_snapshot || txn->mode.isolation == ISOLATION_READ_COMMITTED ||
           txn->stamp >= tree->loaded_at;
}

static struct slice copy_to(char *space, struct slice bytes) {
    return slice_of(memcpy(space, bytes.data, bytes.len), bytes.len);
}

static enum status read_cell(struct txn *txn, const struct snapshot *snapshot, struct slice cell,
                             char *space, struct slice *value) {
    char older[NODE_MAX_ENTRY_BYTES];
    struct version version = version_parse(cell);
    if (version.flags) {
        RETURN_IF_FAILED(version_resolve(txn, snapshot, older, &version));
    }
    *value = copy_to(space, version.payload);
    return STATUS_OK;
}

/* On success the finger's leaf is latched, and has the key. */
static bool find_at_finger(const struct finger *finger, struct slice key, struct cursor *at) {
    struct page *leaf = finger->leaf;
    if (!leaf || !latch_try_shared(&leaf->latch)) {
        return false;
    }
    *at = (struct cursor){.page = leaf, .node = page_node(leaf)};
    if (latch_unchanged(&leaf->latch, finger->version)) {
        at->index = node_search(at->node, key, &at->found);
    }
    if (!at->found) {
        page_unlock(leaf, PAGE_SHARED);
    }
    return at->found;
}

static ALWAYS_INLINE enum status get(struct txn *txn, const struct snapshot *snapshot, tree_id id,
                                     struct slice key, struct finger *finger, char *space,
                                     struct slice *value) {
    struct tree *tree;
    struct cursor at;
    RETURN_IF_FAILED(forest_require(&txn->store->forest, id, &tree));
    if (UNLIKELY(snapshot->tracked)) {
        RETURN_IF_FAILED(ssi_note_key_read(txn, id, key));
    }
    if (!find_at_finger(finger, key, &at)) {
        RETURN_IF_FAILED(btree_seek(&tree->pages, key, txn_access(txn), &at));
        finger->leaf = at.page;
        finger->version = latch_version_held(&at.page->latch);
    }
    enum status status = at.found
                             ? read_cell(txn, snapshot, node_value(at.node, at.index), space, value)
                             : STATUS_NOT_FOUND;
    page_unlock(at.page, PAGE_SHARED);
    atomic_raise(&txn->keys_lsn, tree->keys_lsn);
    return status;
}

enum status tree_get(struct txn *txn, const struct snapshot *snapshot, tree_id id, struct slice key,
                     char *space, struct slice *value) {
    return get(txn, snapshot, id, key, &(struct finger){0}, space, value);
}

enum status finger_get(struct txn *txn, const struct snapshot *snapshot, struct finger *finger,
                       tree_id tree, uint64_t row_id, char *space, struct slice *value) {
    enum { NEAR_ROWS = 32 };
    char key[TREE_ROW_KEY_BYTES];
    store_be64(key, row_id);
    if (finger->tree != tree || row_id - finger->row_id + NEAR_ROWS > 2 * NEAR_ROWS) {
        finger->leaf = NULL;
    }
    finger->tree = tree;
    finger->row_id = row_id;
    return get(txn, snapshot, tree, slice_of(key, sizeof key), finger, space, value);
}

/* One call's part of a scan. What is left of the scan is [resume, upper), or [lower, resume) when
 * it runs backward. */
struct batch {
    struct txn *txn;
    struct tree_scan *scan;
    char *next, *end;
    struct tree_entry *entries;
    uint32_t count, limit;
};

/* STATUS_TOO_LARGE when the batch has no room for it. */
static ALWAYS_INLINE enum status add_entry(struct batch *batch, struct slice key, struct slice cell,
                                           char *older) {
    size_t room = (size_t)(batch->end - batch->next), bytes = key.len + cell.len;
    char *to = batch->next;
    if (batch->count == batch->limit) {
        return STATUS_TOO_LARGE;
    }
    struct version version = version_parse(cell);
    const char *newest = version.payload.data;
    if (version.writer >= batch->txn->store->ledger.settled_below ||
        (version.flags & VERSION_DELETED)) {
        enum status status = version_resolve(batch->txn, batch->scan->snapshot, older, &version);
        if (status != STATUS_OK) {
            return status == STATUS_NOT_FOUND ? STATUS_OK : status;
        }
    }
    if (LIKELY(version.payload.data == newest && bytes <= room)) {
        memcpy(to, key.data, bytes); /* The key and the cell are adjacent: one copy does both. */
    } else if ((bytes = key.len + version.payload.len) <= room) {
        copy_to(to, key);
        copy_to(to + key.len, version.payload);
    } else {
        return STATUS_TOO_LARGE;
    }
    batch->next += bytes;
    batch->entries[batch->count++] = (struct tree_entry){
        slice_of(to, key.len), slice_of(batch->next - version.payload.len, version.payload.len)};
    return STATUS_OK;
}

/* Both set `*stop` to the new resume key, or the scan's end if they have reached it. */
static enum status read_forward(struct batch *batch, const struct cursor *at, struct slice *stop) {
    char older[NODE_MAX_ENTRY_BYTES];
    const struct node *node = at->node;
    struct slice upper = batch->scan->upper, fence = node_fence(node, node->upper);
    bool ends_here = !fence.len || (upper.len && slice_compare(upper, fence) <= 0);
    for (unsigned i = at->index; i < node->count; i++) {
        *stop = node_key(node, i);
        if (ends_here && upper.len && slice_compare(*stop, upper) >= 0) {
            break;
        }
        RETURN_IF_FAILED(add_entry(batch, *stop, node_value(node, i), older));
    }
    *stop = ends_here ? upper : fence;
    batch->scan->finished = ends_here;
    return STATUS_OK;
}

static enum status read_backward(struct batch *batch, const struct cursor *at, struct slice *stop) {
    char older[NODE_MAX_ENTRY_BYTES];
    const struct node *node = at->node;
    struct slice lower = batch->scan->lower, fence = node_fence(node, node->lower);
    bool ends_here = slice_compare(lower, fence) >= 0;
    for (unsigned i = at->index; i-- > 0;) {
        struct slice key = node_key(node, i);
        if (ends_here && slice_compare(key, lower) < 0) {
            break;
        }
        RETURN_IF_FAILED(add_entry(batch, key, node_value(node, i), older));
        *stop = key;
    }
    *stop = ends_here ? lower : fence;
    batch->scan->finished = ends_here;
    return STATUS_OK;
}

static enum status note_read(struct batch *batch, struct slice from, struct slice stop) {
    struct tree_scan *scan = batch->scan;
    if (LIKELY(!scan->snapshot->tracked) || (!scan->finished && slice_equal(from, stop))) {
        return STATUS_OK;
    }
    return scan->backward ? ssi_note_range_read(batch->txn, scan->tree, stop, from)
                          : ssi_note_range_read(batch->txn, scan->tree, from, stop);
}

static enum status read_leaf(struct batch *batch, struct tree *tree) {
    struct tree_scan *scan = batch->scan;
    struct slice from = scan->started    ? slice_of(scan->resume, scan->resume_len)
                        : scan->backward ? scan->upper
                                         : scan->lower;
    scan->leaves_read = scan->started ? scan->leaves_read + 1 : 0;
    unsigned access =
        txn_access(batch->txn) | (scan->leaves_read > LEAVES_BEFORE_COOLING ? PAGE_ONCE : 0);
    struct cursor at;
    enum status status = scan->backward ? btree_seek_before(&tree->pages, from, access, &at)
                                        : btree_seek(&tree->pages, from, access, &at);
    if (status == STATUS_NOT_FOUND) { /* No page yet. Note the read, and then make sure of that. */
        scan->finished = true;
        status = note_read(batch, from, scan->backward ? scan->lower : scan->upper);
        scan->finished = status == STATUS_OK && !tree->pages.root;
        return status;
    }
    RETURN_IF_FAILED(status);
    struct slice stop = from;
    status = scan->backward ? read_backward(batch, &at, &stop) : read_forward(batch, &at, &stop);
    enum status noted = note_read(batch, from, stop);
    if (!scan->finished && stop.data != from.data) {
        scan->resume_len = (uint16_t)copy_to(scan->resume, stop).len;
        scan->started = true;
    }
    page_unlock(at.page, PAGE_SHARED);
    return noted != STATUS_OK ? noted : status;
}

enum status tree_scan_next(struct txn *txn, struct tree_scan *scan, char *space, size_t space_bytes,
                           struct tree_entry *entries, uint32_t *count) {
    struct batch batch = {txn, scan, space, space + space_bytes, entries, .limit = *count};
    struct tree *tree;
    *count = 0;
    RETURN_IF_FAILED(forest_require(&txn->store->forest, scan->tree, &tree));
    enum status status = STATUS_OK;
    while (status == STATUS_OK && !scan->finished && batch.count < batch.limit) {
        status = read_leaf(&batch, tree);
        if (status == STATUS_OK && !batch.count && !scan->finished &&
            interrupt_pending(txn->interrupt)) {
            status = STATUS_INTERRUPTED;
        }
    }
    atomic_raise(&txn->keys_lsn, tree->keys_lsn);
    if (batch.count && (status == STATUS_TOO_LARGE || status == STATUS_WOULD_BLOCK)) {
        status = STATUS_OK;
    }
    *count = status == STATUS_OK ? batch.count : 0;
    return status;
}

enum status tree_row_id_end(struct txn *txn, const struct snapshot *snapshot, tree_id id,
                            uint64_t *end) {
    struct tree_scan last = {id, snapshot, .backward = true};
    char space[TREE_MAX_ENTRY_BYTES];
    struct tree_entry entry;
    uint32_t count = 1;
    enum status status = tree_scan_next(txn, &last, space, sizeof space, &entry, &count);
    *end = count ? load_be64(entry.key.data) + 1 : 0;
    return status;
}
