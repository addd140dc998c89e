#include "storage/btree.h"

#include "base/prefetch.h"
#include "storage/system.h"

enum { MERGED_MAX_BYTES = NODE_ROOM * 7 / 8 }; /* fuller than this, a merge would soon be undone */

enum { SHIFTED_MAX_BYTES = NODE_ROOM * 63 / 64, SHIFT_MIN_BYTES = NODE_ROOM / 16 };
enum { OPTIMISTIC_ATTEMPTS = 3 };

/* --- Descending --- */

struct goal {
    struct slice key;
    bool before; /* as in btree_seek_before */
    unsigned level;
};

static ALWAYS_INLINE unsigned child_index(const struct node *node, struct goal goal) {
    bool found = false;
    unsigned index = goal.before && !goal.key.len ? MIN(node->count, NODE_ROOM / 8)
                                                  : node_search(node, goal.key, &found);
    return (found && !goal.before) || !index ? index : index - 1;
}

static enum status lock_child(struct btree *tree, const struct node *parent, unsigned index,
                              unsigned access, struct page **page) {
    return page_lock_existing(tree->pager, node_child(parent, index), access, page);
}

/* A node that was read without its latch, and the version that vouches for what was read. */
struct glimpse {
    struct page *page;
    uint64_t version;
};

static bool still_holds(struct glimpse glimpse) {
    return !glimpse.page || latch_unchanged(&glimpse.page->latch, glimpse.version);
}

/* A search of a leaf misses the cache three times in turn: at its header, a slot and a cell. Where
 * keys are even and came in order, as row ids do, `share` foretells the last two. */
static void prefetch_leaf(const struct btree *tree, page_id id, float share) {
    const char *data = page_prefetch(tree->pager, id);
    if (!data) {
        return;
    }
    unsigned count = atomic_load_explicit(&tree->typical_count, memory_order_relaxed);
    unsigned cell_bytes = atomic_load_explicit(&tree->typical_cell_bytes, memory_order_relaxed);
    const char *slot = data + offsetof(struct node, slots[(unsigned)(share * (float)count)]);
    const char *cell = data + PAGE_BYTES - (unsigned)(share * (float)cell_bytes);
    prefetch(data);
    for (int line = -1; line <= 1; line++) {
        prefetch(slot + line * CACHE_LINE_BYTES);
    }
    for (int line = -3; line <= 1; line++) {
        prefetch(cell + line * CACHE_LINE_BYTES);
    }
}

/* Only from a few leaves, so that readers seldom write to the tree. The last is seldom full. */
static void note_typical(struct btree *tree, const struct page *page, const struct node *leaf) {
    enum { SAMPLED_ONE_IN = 61 };
    if (UNLIKELY(page->id % SAMPLED_ONE_IN == 0) && leaf->upper.len &&
        leaf->count != atomic_load_explicit(&tree->typical_count, memory_order_relaxed)) {
        atomic_store_explicit(&tree->typical_count, leaf->count, memory_order_relaxed);
        atomic_store_explicit(&tree->typical_cell_bytes, PAGE_BYTES - leaf->heap,
                              memory_order_relaxed);
    }
}

/* STATUS_CHANGED if a writer got in the way. STATUS_NOT_FOUND if the root is below goal.level. */
static enum status try_descend(struct btree *tree, page_id id, struct goal goal, unsigned access,
                               struct page **page) {
    struct glimpse parent = {0};
    float share = 0;
    enum status status;
    for (bool arrived = false; !arrived;) {
        struct glimpse here;
        status = page_locate(tree->pager, id, access & PAGE_MAY_BLOCK, &here.page);
        if (UNLIKELY(status != STATUS_OK)) {
            goto missed;
        }
        here.version = latch_version(&here.page->latch);
        if (here.page->id != id || !still_holds(parent)) {
            return STATUS_CHANGED;
        }
        latch_guess_begin();
        const struct node *node = page_node(here.page);
        unsigned level = node->level;
        unsigned index = level > goal.level ? child_index(node, goal) : 0;
        page_id child = level > goal.level ? node_child(node, index) : 0;
        share = level == 1 ? node_interpolate(node, index, goal.key) : 0;
        latch_guess_end();
        if (level <= goal.level) {
            break; /* The root, which is checked again under its latch. */
        }
        if (!still_holds(here)) {
            return STATUS_CHANGED;
        }
        parent = here;
        id = child;
        arrived = level == goal.level + 1;
    }
    prefetch_leaf(tree, id, share);
    status = page_lock(tree->pager, id, access, page);
    if (UNLIKELY(status != STATUS_OK)) {
        goto missed;
    }
    status = !still_holds(parent) || page_node(*page)->level > goal.level ? STATUS_CHANGED
             : page_node(*page)->level < goal.level                       ? STATUS_NOT_FOUND
                                                                          : STATUS_OK;
    if (status != STATUS_OK) {
        page_unlock(*page, access);
    }
    return status;
missed:
    return !still_holds(parent)         ? STATUS_CHANGED
           : status == STATUS_NOT_FOUND ? page_missing(id)
                                        : status;
}

/* Holds each node until it has the next, so it arrives even in a pool so starved that reading a
 * child would push out its parent. */
static enum status descend_latched(struct btree *tree, page_id root, struct goal goal,
                                   unsigned access, struct page **page) {
    unsigned passing = access & PAGE_MAY_BLOCK;
    RETURN_IF_FAILED(page_lock_existing(tree->pager, root, passing, page));
    unsigned level = page_node(*page)->level;
    if (level <= goal.level) {
        page_unlock(*page, PAGE_SHARED);
        return try_descend(tree, root, goal, access, page);
    }
    while (level-- > goal.level) {
        struct page *parent = *page;
        enum status status =
            lock_child(tree, page_node(parent), child_index(page_node(parent), goal),
                       level == goal.level ? access : passing, page);
        page_unlock(parent, PAGE_SHARED);
        RETURN_IF_FAILED(status);
    }
    return STATUS_OK;
}

static enum status descend(struct btree *tree, struct goal goal, unsigned access,
                           struct page **page) {
    page_id root = tree->root;
    enum status status = root ? STATUS_CHANGED : STATUS_NOT_FOUND;
    for (unsigned attempts = 0; status == STATUS_CHANGED; attempts++) {
        status = LIKELY(attempts < OPTIMISTIC_ATTEMPTS)
                     ? try_descend(tree, root, goal, access, page)
                     : descend_latched(tree, root, goal, access, page);
    }
    return status;
}

enum status btree_seek(struct btree *tree, struct slice key, unsigned access, struct cursor *at) {
    RETURN_IF_FAILED(descend(tree, (struct goal){.key = key}, access, &at->page));
    at->node = page_node(at->page);
    at->index = node_search(at->node, key, &at->found);
    note_typical(tree, at->page, at->node);
    return STATUS_OK;
}

enum status btree_seek_before(struct btree *tree, struct slice bound, unsigned access,
                              struct cursor *at) {
    RETURN_IF_FAILED(descend(tree, (struct goal){bound, .before = true}, access, &at->page));
    at->node = page_node(at->page);
    at->found = false;
    at->index = bound.len ? node_search(at->node, bound, &at->found) : at->node->count;
    return STATUS_OK;
}

/* --- Splitting --- */

struct split {
    unsigned index; /* of the first entry that moves right */
    struct slice separator;
};

/* The shortest key that is above `low` and not above `high`. */
static struct slice shortest_between(struct slice low, struct slice high) {
    size_t len = 0;
    while (len < low.len && low.data[len] == high.data[len]) {
        len++;
    }
    return slice_of(high.data, len + 1);
}

static bool halves_fit(const struct node *node, struct split split) {
    size_t left = node_range_bytes(node, 0, split.index);
    size_t right = node_range_bytes(node, split.index, node->count);
    return MAX(left + node->lower.len, right + node->upper.len) + split.separator.len <= NODE_ROOM;
}

static struct split split_at(const struct node *node, unsigned index) {
    struct slice first_right = node_key(node, index);
    return (struct split){index, node->level
                                     ? first_right
                                     : shortest_between(node_key(node, index - 1), first_right)};
}

/* A key that has a leaf to itself always fits: the request is from before the key was added. */
static bool needs_split(const struct node *node, struct slice key, size_t bytes) {
    return node_free_bytes(node) < bytes &&
           (node->count > 1 || (node->count == 1 && !slice_equal(node_key(node, 0), key)));
}

static struct split choose_split(const struct node *node, struct slice key) {
    bool found;
    unsigned index = node_search(node, key, &found), count = node->count;
    if (!node->level && count == 1) { /* Two huge entries, one of which is `key`. */
        struct slice only = node_key(node, 0);
        return (struct split){index,
                              index ? shortest_between(only, key) : shortest_between(key, only)};
    }
    /* Keys that arrive in rising order leave full pages behind them. */
    bool rising = !found && index > count / 2 &&
                  (index == node->next_in_run || (index == count && !node->upper.len));
    if (rising && index == count && !node->level) {
        struct split split = {count, shortest_between(node_key(node, count - 1), key)};
        if (halves_fit(node, split)) {
            return split;
        }
    }
    if (rising && halves_fit(node, split_at(node, MIN(index, count - 1)))) {
        return split_at(node, MIN(index, count - 1));
    }
    size_t half = node_range_bytes(node, 0, count) / 2, left = node_range_bytes(node, 0, 1);
    for (index = 1; index < count - 1 && left < half; index++) {
        left += node_range_bytes(node, index, index + 1);
    }
    return split_at(node, index);
}

static void add_child(struct node *parent, unsigned index, struct slice key, page_id child) {
    store_u32(node_insert(parent, index, key, sizeof child), child);
}

static enum status create_page(struct btree *tree, unsigned access, struct page **page) {
    RETURN_IF_FAILED(page_create(tree->pager, access, page));
    tree->page_count++;
    return STATUS_OK;
}

static void free_page(struct btree *tree, struct page *page) {
    page_free_locked(page);
    tree->page_count--;
}

static enum status split_child(struct btree *tree, struct page *parent, unsigned index,
                               struct page *left, struct split split, unsigned access) {
    struct page *right;
    RETURN_IF_FAILED(create_page(tree, access, &right));
    const struct node *node = page_node(left);
    _Alignas(struct node) char space[PAGE_BYTES];
    struct node *rest = (struct node *)space;
    node_init(rest, node->level, node_fence(node, node->lower), split.separator);
    node_append_range(rest, node, 0, split.index);
    rest->next_in_run = node->next_in_run;
    node_init(page_node(right), node->level, split.separator, node_fence(node, node->upper));
    node_append_range(page_node(right), node, split.index, node->count);
    page_mark_dirty(parent);
    add_child(page_node(parent), index + 1, split.separator, right->id);
    page_mark_dirty(left);
    memcpy(left->data, rest, PAGE_BYTES);
    page_unlock(right, PAGE_EXCLUSIVE);
    return STATUS_OK;
}

static size_t entry_bytes(const struct node *node) {
    return NODE_ROOM - node_free_bytes(node) - node->lower.len - node->upper.len;
}

/* Gives `left` the first `count` entries of its right neighbour, and a new upper fence. */
static void extend_left(struct page *left, const struct node *right, unsigned count,
                        struct slice upper) {
    const struct node *node = page_node(left);
    _Alignas(struct node) char space[PAGE_BYTES];
    struct node *extended = (struct node *)space;
    node_init(extended, node->level, node_fence(node, node->lower), upper);
    node_append_range(extended, node, 0, node->count);
    node_append_range(extended, right, 0, count);
    page_mark_dirty(left);
    memcpy(left->data, extended, PAGE_BYTES);
}

/* How many of the entries before `key` are worth moving to the left neighbour. */
static unsigned count_shiftable(const struct node *left, const struct node *right,
                                struct slice key) {
    bool found;
    unsigned limit = node_search(right, key, &found), count = 0;
    size_t used = entry_bytes(left) + left->lower.len, moved = 0;
    for (; found && count < limit; count++) {
        size_t bytes = node_range_bytes(right, count, count + 1);
        if (used + moved + bytes + node_key(right, count + 1).len > SHIFTED_MAX_BYTES) {
            break;
        }
        moved += bytes;
    }
    return moved >= SHIFT_MIN_BYTES ? count : 0;
}

static bool shift_entries(struct page *parent, unsigned index, struct page *left,
                          struct page *right, struct slice key) {
    const struct node *node = page_node(right);
    unsigned count = count_shiftable(page_node(left), node, key);
    struct slice separator = count ? split_at(node, count).separator : SLICE("");
    if (!count || separator.len > node_free_bytes(page_node(parent)) + node->lower.len) {
        return false;
    }
    extend_left(left, node, count, separator);
    page_mark_dirty(parent);
    node_remove(page_node(parent), index, 1);
    add_child(page_node(parent), index, separator, right->id);
    _Alignas(struct node) char space[PAGE_BYTES];
    struct node *rest = (struct node *)space;
    node_init(rest, 0, separator, node_fence(node, node->upper));
    node_append_range(rest, node, count, node->count);
    page_mark_dirty(right);
    memcpy(right->data, rest, PAGE_BYTES);
    return true;
}

/* When the entries of leaf `index` grow, spills into its left neighbour rather than split. An
 * update of a whole table then carries one gap along with it, where it would have split every leaf.
 */
static enum status try_shift(struct btree *tree, struct page *parent, unsigned index,
                             struct slice key, unsigned access, bool *shifted) {
    struct page *left, *right;
    RETURN_IF_FAILED(lock_child(tree, page_node(parent), index - 1, access, &left));
    enum status status = lock_child(tree, page_node(parent), index, access, &right);
    if (status == STATUS_OK) {
        *shifted = shift_entries(parent, index, left, right, key);
        page_unlock(right, PAGE_EXCLUSIVE);
    }
    page_unlock(left, PAGE_EXCLUSIVE);
    return status;
}

/* Moves the root's contents to a new only child, which can then split like any other (B4). */
static enum status deepen(struct btree *tree, struct goal goal, size_t bytes, unsigned access) {
    struct page *root, *child;
    RETURN_IF_FAILED(descend(tree, goal, access, &root));
    enum status status = STATUS_OK;
    if (needs_split(page_node(root), goal.key, bytes) &&
        (status = create_page(tree, access, &child)) == STATUS_OK) {
        memcpy(child->data, root->data, PAGE_BYTES);
        page_mark_dirty(root);
        node_init(page_node(root), goal.level + 1, SLICE(""), SLICE(""));
        add_child(page_node(root), 0, SLICE(""), child->id);
        page_unlock(child, PAGE_EXCLUSIVE);
    }
    page_unlock(root, PAGE_EXCLUSIVE);
    return status;
}

/* Splits the node of `key` at `level` unless it has `*bytes` free. If its parent is in the way,
 * leaves in `*bytes` the room that the parent needs; otherwise zero. */
static enum status try_split(struct btree *tree, struct slice key, unsigned level, size_t *bytes,
                             unsigned access) {
    size_t wanted = *bytes;
    *bytes = 0;
    struct page *parent, *child;
    enum status status = descend(tree, (struct goal){key, .level = level + 1}, access, &parent);
    if (status == STATUS_NOT_FOUND) {
        return deepen(tree, (struct goal){key, .level = level}, wanted, access);
    }
    RETURN_IF_FAILED(status);
    unsigned index = child_index(page_node(parent), (struct goal){.key = key});
    status = lock_child(tree, page_node(parent), index, access, &child);
    if (status == STATUS_OK) {
        if (needs_split(page_node(child), key, wanted)) {
            struct split split = choose_split(page_node(child), key);
            size_t link_bytes = node_entry_bytes(split.separator.len, sizeof(page_id));
            if (node_free_bytes(page_node(parent)) < link_bytes) {
                *bytes = link_bytes;
            } else {
                status = split_child(tree, parent, index, child, split, access);
            }
        }
        page_unlock(child, PAGE_EXCLUSIVE);
    }
    page_unlock(parent, PAGE_EXCLUSIVE);
    return status;
}

static enum status plant_root(struct btree *tree, unsigned access) {
    struct page *root;
    RETURN_IF_FAILED(create_page(tree, access, &root));
    node_init(page_node(root), 0, SLICE(""), SLICE(""));
    tree->root = root->id;
    page_unlock(root, PAGE_EXCLUSIVE);
    return STATUS_OK;
}

static enum status shift_leaf(struct btree *tree, struct slice key, unsigned access,
                              bool *shifted) {
    struct page *parent;
    enum status status = descend(tree, (struct goal){key, .level = 1}, access, &parent);
    if (status != STATUS_OK) {
        return status == STATUS_NOT_FOUND ? STATUS_OK : status;
    }
    unsigned index = child_index(page_node(parent), (struct goal){.key = key});
    status = index > 0 ? try_shift(tree, parent, index, key, access, shifted) : STATUS_OK;
    page_unlock(parent, PAGE_EXCLUSIVE);
    return status;
}

enum status btree_make_room(struct btree *tree, struct slice key, struct shortfall shortfall,
                            unsigned access) {
    access = (access & PAGE_MAY_BLOCK) | PAGE_EXCLUSIVE;
    latch_lock(&tree->shape);
    bool shifted = false;
    enum status status = !tree->root            ? plant_root(tree, access)
                         : shortfall.key_exists ? shift_leaf(tree, key, access, &shifted)
                                                : STATUS_OK;
    for (unsigned level = 0; status == STATUS_OK && !shifted && shortfall.bytes; level++) {
        status = try_split(tree, key, level, &shortfall.bytes, access);
    }
    latch_unlock(&tree->shape);
    return status;
}

/* --- Merging --- */

static bool should_merge(const struct node *left, const struct node *right) {
    size_t bytes = entry_bytes(left) + entry_bytes(right) + left->lower.len + right->upper.len;
    return (btree_is_sparse(left) || btree_is_sparse(right)) &&
           bytes <= (left->count && right->count ? MERGED_MAX_BYTES : NODE_ROOM);
}

/* Merges children `index` and `index + 1` if that is worth it. */
static enum status merge_children(struct btree *tree, struct page *parent, unsigned index,
                                  unsigned access, bool *merged) {
    struct page *left, *right;
    RETURN_IF_FAILED(lock_child(tree, page_node(parent), index, access, &left));
    enum status status = lock_child(tree, page_node(parent), index + 1, access, &right);
    if (status == STATUS_OK && should_merge(page_node(left), page_node(right))) {
        const struct node *node = page_node(right);
        extend_left(left, node, node->count, node_fence(node, node->upper));
        page_mark_dirty(parent);
        node_remove(page_node(parent), index + 1, 1);
        free_page(tree, right);
        *merged = true;
    } else if (status == STATUS_OK) {
        page_unlock(right, PAGE_EXCLUSIVE);
    }
    page_unlock(left, PAGE_EXCLUSIVE);
    return status;
}

static enum status absorb_only_child(struct btree *tree, struct page *root, unsigned access) {
    struct page *child;
    RETURN_IF_FAILED(lock_child(tree, page_node(root), 0, access, &child));
    page_mark_dirty(root);
    memcpy(root->data, child->data, PAGE_BYTES);
    free_page(tree, child);
    return STATUS_OK;
}

/* Tries to merge the child of `parent` that leads to `key`. */
static enum status merge_below(struct btree *tree, struct page *parent, struct slice key,
                               unsigned access, bool *merged) {
    const struct node *node = page_node(parent);
    unsigned index = child_index(node, (struct goal){.key = key});
    *merged = false;
    if (index > 0) {
        RETURN_IF_FAILED(merge_children(tree, parent, index - 1, access, merged));
    }
    if (!*merged && index + 1 < node->count) {
        RETURN_IF_FAILED(merge_children(tree, parent, index, access, merged));
    }
    if (node->count == 1 && parent->id == tree->root) {
        RETURN_IF_FAILED(absorb_only_child(tree, parent, access));
        *merged = true;
    }
    return STATUS_OK;
}

enum status btree_merge(struct btree *tree, struct slice key, unsigned access) {
    access = (access & PAGE_MAY_BLOCK) | PAGE_EXCLUSIVE;
    latch_lock(&tree->shape);
    enum status status = STATUS_OK;
    for (unsigned level = 1; level && status == STATUS_OK;) {
        struct page *parent;
        status = descend(tree, (struct goal){key, .level = level}, access, &parent);
        if (status == STATUS_OK) {
            bool merged;
            status = merge_below(tree, parent, key, access, &merged);
            /* Merging inner nodes gives their children new neighbours, so start again below. */
            level = merged ? 1 : btree_is_sparse(page_node(parent)) ? level + 1 : 0;
            page_unlock(parent, PAGE_EXCLUSIVE);
        }
    }
    latch_unlock(&tree->shape);
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}
