#include "txn/version.h"

#include "txn/ssi.h"

struct slice version_header(const struct version *version, char *to) {
    char *end = to + 1;
    to[0] = (char)version->flags;
    if (version->flags & VERSION_HAS_WRITER) {
        end = varint_store(varint_store(end, version->writer), version->change);
    }
    if (version->flags & VERSION_HAS_PREVIOUS) {
        store_u32(end, version->previous.page);
        store_u16(end + sizeof(page_id), version->previous.offset);
        end += VERSION_POINTER_BYTES;
    }
    return slice_of(to, (size_t)(end - to));
}

enum status version_step_back(struct txn *txn, char *space, struct version *version) {
    if (!(version->flags & VERSION_HAS_PREVIOUS)) {
        return STATUS_NOT_FOUND;
    }
    struct slice cell;
    RETURN_IF_FAILED(
        undo_read_value(txn->store->pager, version->previous, txn_access(txn), space, &cell));
    *version = version_parse(cell);
    return STATUS_OK;
}

enum status version_resolve(struct txn *txn, const struct snapshot *snapshot, char *space,
                            struct version *version) {
    while (version->writer) {
        if (version->writer == txn->id) {
            if (version->change <= snapshot->change_count) {
                break;
            }
        } else {
            uint64_t state = ledger_state(&txn->store->ledger, version->writer);
            if (ledger_stamp(state) <= snapshot->stamp) {
                version_depend(txn, version, state);
                break;
            }
            if (snapshot->tracked) {
                RETURN_IF_FAILED(ssi_note_missed_write(txn, version->writer));
            }
        }
        RETURN_IF_FAILED(version_step_back(txn, space, version));
    }
    return version->flags & VERSION_DELETED ? STATUS_NOT_FOUND : STATUS_OK;
}

bool version_is_dead(const struct ledger *ledger, struct slice cell) {
    return (cell.data[0] & VERSION_DELETED) &&
           ledger_is_settled(ledger, version_parse(cell).writer);
}

void version_prune(const struct ledger *ledger, struct page *leaf) {
    struct node *node = page_node(leaf);
    for (unsigned i = node->count; i-- > 0;) {
        struct slice cell = node_value(node, i);
        if (!cell.data[0]) {
            continue;
        }
        struct version version = version_parse(cell);
        if (!ledger_is_settled(ledger, version.writer)) {
            continue;
        }
        page_mark_dirty(leaf);
        if (version.flags & VERSION_DELETED) {
            node_remove(node, i, 1);
            node->next_in_run -= i < node->next_in_run;
        } else {
            char *stripped = node_resize(node, i, 1 + version.payload.len);
            memmove(stripped + 1, version.payload.data, version.payload.len);
            stripped[0] = 0;
        }
    }
}

static size_t growth(const struct cursor *at, struct slice key, size_t cell_bytes) {
    if (!at->found) {
        return node_entry_bytes(key.len, cell_bytes);
    }
    size_t old_bytes = node_value(at->node, at->index).len;
    return cell_bytes > old_bytes ? cell_bytes - old_bytes : 0;
}

enum status version_try_room(struct store *store, struct tree *tree, struct slice key,
                             size_t cell_bytes, unsigned access, struct cursor *at,
                             struct shortfall *shortfall) {
    size_t entry_bytes = node_entry_bytes(key.len, cell_bytes);
    enum status status = btree_seek(&tree->pages, key, access | PAGE_EXCLUSIVE, at);
    *shortfall = (struct shortfall){status == STATUS_NOT_FOUND ? entry_bytes : 0};
    if (status != STATUS_OK || entry_bytes <= node_gap(at->node) || !growth(at, key, cell_bytes)) {
        return status == STATUS_NOT_FOUND ? STATUS_OK : status;
    }
    version_prune(&store->ledger, at->page); /* The cells are about to be moved in any case. */
    at->index = node_search(at->node, key, &at->found);
    if (growth(at, key, cell_bytes) > node_free_bytes(at->node)) {
        *shortfall = (struct shortfall){growth(at, key, cell_bytes), at->found};
        page_unlock(at->page, PAGE_EXCLUSIVE);
    }
    return STATUS_OK;
}

enum status version_seek_room(struct store *store, struct tree *tree, struct slice key,
                              size_t cell_bytes, unsigned access, struct cursor *at) {
    for (;;) {
        struct shortfall lacking;
        RETURN_IF_FAILED(version_try_room(store, tree, key, cell_bytes, access, at, &lacking));
        if (!lacking.bytes) {
            return STATUS_OK;
        }
        RETURN_IF_FAILED(btree_make_room(&tree->pages, key, lacking, access));
    }
}

void version_store(struct cursor *at, struct slice key, struct slice header, struct slice payload) {
    page_mark_dirty(at->page);
    size_t bytes = header.len + payload.len;
    char *cell = at->found ? node_resize(at->node, at->index, bytes)
                           : node_insert(at->node, at->index, key, bytes);
    memcpy(cell, header.data, header.len);
    if (payload.len) {
        memcpy(cell + header.len, payload.data, payload.len);
    }
}

void version_leave_shrunk(struct tree *tree, struct cursor *at, struct slice key, unsigned access) {
    bool sparse = btree_is_sparse(at->node) && at->page->id != tree->pages.root;
    page_unlock(at->page, PAGE_EXCLUSIVE);
    if (sparse) {
        btree_merge(&tree->pages, key, access); /* A failure costs only space. */
    }
}
