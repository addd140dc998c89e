#include "txn/derived.h"

#include "txn/version.h"

struct tree_attachment *tree_attach(struct store *store, tree_id id,
                                    struct tree_attachment *offered) {
    struct tree *tree = forest_find(&store->forest, id);
    struct tree_attachment *held = tree ? tree->attachment : NULL;
    return tree && !held && atomic_compare_exchange_strong(&tree->attachment, &held, offered)
               ? offered
               : held;
}

enum status tree_is_vacant(struct txn *txn, tree_id id, struct slice key, bool *is_vacant) {
    struct tree *tree;
    struct cursor at;
    RETURN_IF_FAILED(forest_require(&txn->store->forest, id, &tree));
    enum status status = btree_seek(&tree->pages, key, txn_access(txn), &at);
    *is_vacant = status == STATUS_NOT_FOUND;
    if (status == STATUS_OK) {
        *is_vacant =
            !at.found || version_is_dead(&txn->store->ledger, node_value(at.node, at.index));
        page_unlock(at.page, PAGE_SHARED);
    }
    return *is_vacant ? STATUS_OK : status;
}

size_t store_buffer_bytes(const struct store *store) { return store->options.buffer_bytes; }
