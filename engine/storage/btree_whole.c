/* btree_whole.c: what visits every page of a tree: destroying, writing out, cloning, auditing. */
#include "storage/btree.h"
#include "storage/system.h"

static enum status copy_node(struct btree *tree, page_id id, char *to) {
    struct page *page;
    RETURN_IF_FAILED(page_lock_existing(tree->pager, id, PAGE_MAY_BLOCK | PAGE_ONCE, &page));
    memcpy(to, page->data, PAGE_BYTES);
    page_unlock(page, PAGE_SHARED);
    return STATUS_OK;
}

/* Breadth first, with the list as the queue. It ends at the first leaf, as the rest are leaves. */
static enum status list_pages(struct btree *tree, struct buffer *ids) {
    _Alignas(struct node) char space[PAGE_BYTES];
    const struct node *node = (struct node *)space;
    buffer_append(ids, &(page_id){tree->root}, sizeof(page_id));
    for (size_t next = 0; next < ids->len && !ids->failed; next += sizeof(page_id)) {
        RETURN_IF_FAILED(copy_node(tree, load_u32(ids->data + next), space));
        if (!node->level) {
            break;
        }
        for (unsigned i = 0; i < node->count; i++) {
            buffer_append(ids, &(page_id){node_child(node, i)}, sizeof(page_id));
        }
    }
    return ids->failed ? memory_exhausted() : STATUS_OK;
}

/* Returns the bytes that they took on disk. */
static uint64_t free_listed(struct pager *pager, struct buffer *ids) {
    uint64_t disk_bytes = 0;
    for (; ids->len; ids->len -= sizeof(page_id)) {
        disk_bytes += page_free(pager, load_u32(ids->data + ids->len - sizeof(page_id)));
    }
    return disk_bytes;
}

enum status btree_destroy(struct btree *tree, uint64_t *disk_bytes) {
    struct buffer ids = {0};
    enum status status = tree->root ? list_pages(tree, &ids) : STATUS_OK;
    if (status == STATUS_OK) {
        *disk_bytes += free_listed(tree->pager, &ids);
        tree->root = 0;
        tree->page_count = 0;
    }
    buffer_free(&ids);
    return status;
}

enum status btree_write_out(struct btree *tree) {
    struct buffer ids = {0};
    latch_lock(&tree->shape);
    enum status status = tree->root ? list_pages(tree, &ids) : STATUS_OK;
    latch_unlock(&tree->shape);
    for (size_t at = 0; at < ids.len && status == STATUS_OK; at += sizeof(page_id)) {
        status = page_write_out(tree->pager, load_u32(ids.data + at));
    }
    buffer_free(&ids);
    return status;
}

/* Both add each page that they make to `made`, which has room for all. */
static enum status clone_leaf(struct btree *tree, page_id id, struct buffer *made, page_id *clone) {
    RETURN_IF_FAILED(page_duplicate(tree->pager, id, clone));
    buffer_append(made, clone, sizeof *clone);
    return STATUS_OK;
}

static enum status clone_node(struct btree *tree, page_id id, struct buffer *made, page_id *clone) {
    _Alignas(struct node) char space[PAGE_BYTES];
    const struct node *node = (struct node *)space;
    RETURN_IF_FAILED(copy_node(tree, id, space));
    if (!node->level) {
        return clone_leaf(tree, id, made, clone);
    }
    for (unsigned i = 0; i < node->count; i++) {
        page_id child = node_child(node, i);
        RETURN_IF_FAILED(node->level == 1 ? clone_leaf(tree, child, made, &child)
                                          : clone_node(tree, child, made, &child));
        store_u32(space + (node_value(node, i).data - space), child);
    }
    struct page *page;
    RETURN_IF_FAILED(page_create(tree->pager, PAGE_MAY_BLOCK, &page));
    memcpy(page->data, space, PAGE_BYTES);
    *clone = page->id;
    page_unlock(page, PAGE_EXCLUSIVE);
    buffer_append(made, clone, sizeof *clone);
    return STATUS_OK;
}

enum status btree_clone(struct btree *source, struct btree *clone) {
    struct buffer made = {0};
    if (!buffer_reserve(&made, (source->page_count + (size_t)1) * sizeof(page_id))) {
        return memory_exhausted();
    }
    page_id root = 0;
    enum status status = source->root ? clone_node(source, source->root, &made, &root) : STATUS_OK;
    if (status == STATUS_OK) {
        clone->page_count = source->page_count;
        clone->root = root;
    } else {
        free_listed(source->pager, &made);
    }
    buffer_free(&made);
    return status;
}

struct tree_audit {
    struct btree *tree;
    struct audit *audit;
    const char *(*verify_value)(void *context, struct slice value);
    void *context;
    uint32_t page_count;
};

/* `level` is negative for the root, which may have any. */
static void audit_node(struct tree_audit *walk, page_id id, int level, struct slice lower,
                       struct slice upper) {
    _Alignas(struct node) char space[PAGE_BYTES];
    const struct node *node = (struct node *)space;
    walk->page_count++;
    if (!audit_claim(walk->audit, id)) {
        return;
    }
    const char *fault =
        copy_node(walk->tree, id, space) == STATUS_OK ? node_verify(node) : status_detail();
    if (!fault && ((level >= 0 && node->level != level) ||
                   !slice_equal(node_fence(node, node->lower), lower) ||
                   !slice_equal(node_fence(node, node->upper), upper))) {
        fault = "its level or its fences disagree with its parent";
    }
    for (unsigned i = 0; !fault && i < node->count; i++) {
        if (node->level) {
            audit_node(walk, node_child(node, i), node->level - 1, node_key(node, i),
                       i + 1 < node->count ? node_key(node, i + 1) : upper);
        } else {
            fault = walk->verify_value(walk->context, node_value(node, i));
        }
    }
    if (fault) {
        audit_fault(walk->audit, "page %u: %s", id, fault);
    }
}

void btree_audit(struct btree *tree, struct audit *audit,
                 const char *(*verify_value)(void *context, struct slice value), void *context) {
    struct tree_audit walk = {tree, audit, verify_value, context};
    if (tree->root) {
        audit_node(&walk, tree->root, -1, SLICE(""), SLICE(""));
    }
    if (walk.page_count != tree->page_count) {
        audit_fault(audit, "the tree at page %u counts %u pages but has %u", tree->root,
                    tree->page_count, walk.page_count);
    }
}
