/* node.h: a B+tree page. Slots grow up from the header in key order; cells and the two fence keys
 * grow down from the end. A cell is: u16 value length, key, value.
 * A node holds the keys in [lower fence, upper fence), where an empty fence is no bound. An inner
 * node's values are u32 page ids, each for the keys from its own on; its first key is its lower
 * fence. No node names a sibling or itself, so trees can share pages.
 * Each slot repeats four bytes of its key, from just after the prefix that all keys share, so that
 * a search seldom leaves the slots. */
#pragma once

#include "base/bytes.h"
#include "storage/extent.h"

enum { NODE_PREFIX_BYTES = 36, NODE_MAX_KEY_BYTES = 2800, NODE_MAX_ENTRY_BYTES = 8064 };

struct node_slot {
    uint32_t head;
    uint16_t offset, key_len;
};

struct node_fence {
    uint16_t offset, len;
};

struct node {
    uint16_t level; /* zero in a leaf */
    uint16_t count;
    uint16_t heap;        /* the offset of the lowest cell */
    uint16_t garbage;     /* unused bytes above it */
    uint16_t next_in_run; /* the index after the latest insertion */
    uint16_t prefix_len;
    struct node_fence lower, upper;
    uint32_t first_head, last_head; /* copies, from which a search guesses where to start */
    char prefix[NODE_PREFIX_BYTES];
    struct node_slot slots[];
};
static_assert(sizeof(struct node) == 64, "new layout: raise FORMAT_VERSION");

enum { NODE_ROOM = PAGE_BYTES - sizeof(struct node) };

static inline size_t node_entry_bytes(size_t key_len, size_t value_len) {
    return sizeof(struct node_slot) + sizeof(uint16_t) + key_len + value_len;
}

static inline struct slice node_key(const struct node *node, unsigned index) {
    struct node_slot slot = node->slots[index];
    return slice_of((const char *)node + slot.offset + sizeof(uint16_t), slot.key_len);
}

static inline struct slice node_value(const struct node *node, unsigned index) {
    struct node_slot slot = node->slots[index];
    const char *cell = (const char *)node + slot.offset;
    return slice_of(cell + sizeof(uint16_t) + slot.key_len, load_u16(cell));
}

static inline uint32_t node_child(const struct node *node, unsigned index) {
    struct slice key = node_key(node, index);
    return load_u32(key.data + key.len);
}

static inline struct slice node_fence(const struct node *node, struct node_fence fence) {
    return slice_of((const char *)node + fence.offset, fence.len);
}

/* Whether `key` lies below the upper fence. */
static inline bool node_reaches(const struct node *node, struct slice key) {
    return !node->upper.len || slice_compare(key, node_fence(node, node->upper)) < 0;
}

/* What can be added without moving cells. */
static inline size_t node_gap(const struct node *node) {
    return node->heap - sizeof *node - node->count * sizeof node->slots[0];
}

static inline size_t node_free_bytes(const struct node *node) {
    return node_gap(node) + node->garbage;
}

void node_init(struct node *node, unsigned level, struct slice lower, struct slice upper);

/* What a slot for the key would hold. */
uint32_t node_head(const struct node *node, struct slice key);

/* The index of the first key that is not below `key`, leaving out an inner node's first.
 * On a node that is being changed it returns nonsense, but ends, and reads within page_locate's
 * bounds. */
unsigned node_search(const struct node *node, struct slice key, bool *found);

/* Roughly how far `key` lies, from 0 to 1, between the key at `index` and the next. It is as safe
 * on a node that is being changed. */
float node_interpolate(const struct node *node, unsigned index, struct slice key);

/* The next two need room in node_free_bytes, and return where the caller is to write the value. */
char *node_insert(struct node *node, unsigned index, struct slice key, size_t value_len);
char *node_resize(struct node *node, unsigned index, size_t value_len);
void node_remove(struct node *node, unsigned index, unsigned count);

/* The bytes of entries [from, to). */
size_t node_range_bytes(const struct node *node, unsigned from, unsigned to);
/* Appends entries [from, to) of `source`, whose keys are above all that `node` has. */
void node_append_range(struct node *node, const struct node *source, unsigned from, unsigned to);
/* NULL, or what is wrong with the node. */
const char *node_verify(const struct node *node);
