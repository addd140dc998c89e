#include "storage/node.h"

enum { MAX_SLOTS = NODE_ROOM / sizeof(struct node_slot), GUESS_MARGIN = 4 };

static unsigned first_searched(const struct node *node) { return node->level > 0; }

static ALWAYS_INLINE uint32_t head_of(struct slice key, size_t prefix_len) {
    if (LIKELY(key.len >= prefix_len + sizeof(uint32_t))) {
        return load_be32(key.data + prefix_len);
    }
    uint32_t head = 0;
    for (size_t i = prefix_len, shift = 24; i < key.len; i++, shift -= 8) {
        head |= (uint32_t)(uint8_t)key.data[i] << shift;
    }
    return head;
}

uint32_t node_head(const struct node *node, struct slice key) {
    return head_of(key, node->prefix_len);
}

static size_t cell_bytes(const struct node *node, unsigned index) {
    return sizeof(uint16_t) + node->slots[index].key_len + node_value(node, index).len;
}

static char *take_heap(struct node *node, size_t bytes) {
    node->heap -= (uint16_t)bytes;
    return (char *)node + node->heap;
}

static struct node_fence add_fence(struct node *node, struct slice key) {
    if (key.len) {
        memcpy(take_heap(node, key.len), key.data, key.len);
    }
    return (struct node_fence){node->heap, (uint16_t)key.len};
}

void node_init(struct node *node, unsigned level, struct slice lower, struct slice upper) {
    memset(node, 0, PAGE_BYTES); /* Stale bytes would not compress. */
    node->level = (uint16_t)level;
    node->heap = PAGE_BYTES;
    node->lower = add_fence(node, lower);
    node->upper = add_fence(node, upper);
}

/* --- Searching --- */

static ALWAYS_INLINE int compare_prefix(const struct node *node, struct slice key, size_t len) {
    for (size_t i = 0; i < len; i++) {
        if (i == key.len || key.data[i] != node->prefix[i]) {
            return i == key.len || (uint8_t)key.data[i] < (uint8_t)node->prefix[i] ? -1 : 1;
        }
    }
    return 0;
}

/* Keys are often spread evenly, row ids always: try a narrow window where the head should be. */
static ALWAYS_INLINE void narrow_by_guess(const struct node *node, uint32_t head, unsigned *low,
                                          unsigned *high) {
    uint32_t first = node->first_head, last = node->last_head;
    if (*high - *low < 8 * GUESS_MARGIN || head < first || head > last || first == last) {
        return;
    }
    float share = (float)(head - first) / (float)(last - first);
    unsigned inner_span = *high - *low - 1 - 2 * GUESS_MARGIN;
    unsigned below = *low + (unsigned)(share * (float)inner_span);
    unsigned above = below + 2 * GUESS_MARGIN;
    if (node->slots[below].head < head) {
        *low = below + 1;
    }
    if (node->slots[above].head > head) {
        *high = above;
    }
}

unsigned node_search(const struct node *node, struct slice key, bool *found) {
    const volatile struct node *changing = node; /* Each bound is read once, and then clamped. */
    unsigned high = changing->count, low = changing->level > 0;
    size_t prefix_len = changing->prefix_len;
    high = MIN(high, (unsigned)MAX_SLOTS);
    prefix_len = MIN(prefix_len, (size_t)NODE_PREFIX_BYTES);
    *found = false;
    int order = low < high ? compare_prefix(node, key, prefix_len) : -1;
    if (order) {
        return order < 0 ? low : high;
    }
    uint32_t head = head_of(key, prefix_len);
    narrow_by_guess(node, head, &low, &high);
    while (low < high) {
        unsigned middle = (low + high) / 2;
        uint32_t other = node->slots[middle].head;
        order = head != other ? THREE_WAY(head, other) : slice_compare(key, node_key(node, middle));
        if (order == 0) {
            *found = true;
            return middle;
        }
        low = order > 0 ? middle + 1 : low;
        high = order > 0 ? high : middle;
    }
    return low;
}

float node_interpolate(const struct node *node, unsigned index, struct slice key) {
    uint32_t low = node->slots[index].head;
    uint32_t passed = head_of(key, MIN(node->prefix_len, NODE_PREFIX_BYTES)) - low;
    uint32_t span = node->slots[index + 1].head - low;
    return passed < span ? (float)passed / (float)span : 1;
}

/* --- Changing --- */

static void note_end_heads(struct node *node) {
    if (node->count > first_searched(node)) {
        node->first_head = node->slots[first_searched(node)].head;
        node->last_head = node->slots[node->count - 1].head;
    }
}

static void choose_prefix(struct node *node) {
    if (node->count <= first_searched(node)) {
        return;
    }
    struct slice first = node_key(node, first_searched(node));
    struct slice last = node_key(node, node->count - 1);
    size_t limit = MIN(MIN(first.len, last.len), (size_t)NODE_PREFIX_BYTES), len = 0;
    for (; len < limit && first.data[len] == last.data[len]; len++) {
        node->prefix[len] = first.data[len];
    }
    node->prefix_len = (uint16_t)len;
    for (unsigned i = 0; i < node->count; i++) {
        node->slots[i].head = head_of(node_key(node, i), len);
    }
    note_end_heads(node);
}

/* Closes the holes between cells, dropping that of entry `except`, whose slot the caller mends. */
static void compact(struct node *node, unsigned except) {
    _Alignas(struct node) char copy[PAGE_BYTES];
    const struct node *old = memcpy(copy, node, PAGE_BYTES);
    node->heap = PAGE_BYTES;
    node->garbage = 0;
    node->lower = add_fence(node, node_fence(old, old->lower));
    node->upper = add_fence(node, node_fence(old, old->upper));
    for (unsigned i = 0; i < node->count; i++) {
        if (i != except) {
            size_t bytes = cell_bytes(old, i);
            memcpy(take_heap(node, bytes), copy + old->slots[i].offset, bytes);
            node->slots[i].offset = node->heap;
        }
    }
    memset(&node->slots[node->count], 0, node_gap(node));
}

static char *add_cell(struct node *node, unsigned index, struct slice key, size_t value_len) {
    char *cell = take_heap(node, sizeof(uint16_t) + key.len + value_len);
    store_u16(cell, (uint16_t)value_len);
    if (key.len) {
        memcpy(cell + sizeof(uint16_t), key.data, key.len);
    }
    node->slots[index] =
        (struct node_slot){head_of(key, node->prefix_len), node->heap, (uint16_t)key.len};
    return cell + sizeof(uint16_t) + key.len;
}

char *node_insert(struct node *node, unsigned index, struct slice key, size_t value_len) {
    size_t bytes = node_entry_bytes(key.len, value_len);
    assert(index <= node->count && bytes <= node_free_bytes(node));
    if (bytes > node_gap(node)) {
        compact(node, node->count);
    }
    if (index < node->count) {
        memmove(&node->slots[index + 1], &node->slots[index],
                (node->count - index) * sizeof node->slots[0]);
    }
    node->count++;
    node->next_in_run = (uint16_t)(index + 1);
    char *value = add_cell(node, index, key, value_len);
    if (node->count == first_searched(node) + 1 || compare_prefix(node, key, node->prefix_len)) {
        choose_prefix(node);
    } else {
        note_end_heads(node);
    }
    return value;
}

char *node_resize(struct node *node, unsigned index, size_t value_len) {
    struct slice key = node_key(node, index), old = node_value(node, index);
    if (value_len <= old.len) {
        node->garbage += (uint16_t)(old.len - value_len);
        store_u16((char *)node + node->slots[index].offset, (uint16_t)value_len);
        return (char *)old.data;
    }
    assert(value_len - old.len <= node_free_bytes(node));
    char key_copy[NODE_MAX_KEY_BYTES];
    if (sizeof(uint16_t) + key.len + value_len > node_gap(node)) {
        key.data = memcpy(key_copy, key.data, key.len);
        compact(node, index);
    } else {
        node->garbage += (uint16_t)cell_bytes(node, index);
    }
    return add_cell(node, index, key, value_len);
}

void node_remove(struct node *node, unsigned index, unsigned count) {
    for (unsigned i = index; i < index + count; i++) {
        node->garbage += (uint16_t)cell_bytes(node, i);
    }
    node->count -= (uint16_t)count;
    memmove(&node->slots[index], &node->slots[index + count],
            (node->count - index) * sizeof node->slots[0]);
    note_end_heads(node);
}

size_t node_range_bytes(const struct node *node, unsigned from, unsigned to) {
    size_t bytes = 0;
    for (unsigned i = from; i < to; i++) {
        bytes += sizeof node->slots[0] + cell_bytes(node, i);
    }
    return bytes;
}

void node_append_range(struct node *node, const struct node *source, unsigned from, unsigned to) {
    for (unsigned i = from; i < to; i++) {
        size_t bytes = cell_bytes(source, i);
        assert(sizeof node->slots[0] + bytes <= node_gap(node));
        memcpy(take_heap(node, bytes), (const char *)source + source->slots[i].offset, bytes);
        node->slots[node->count++] = (struct node_slot){0, node->heap, source->slots[i].key_len};
    }
    choose_prefix(node);
}

/* --- Verifying --- */

static const char *verify_layout(const struct node *node) {
    if (node->heap > PAGE_BYTES || node->prefix_len > NODE_PREFIX_BYTES ||
        sizeof *node + node->count * sizeof node->slots[0] > node->heap ||
        node->lower.offset + node->lower.len > PAGE_BYTES ||
        node->upper.offset + node->upper.len > PAGE_BYTES) {
        return "its header is out of bounds";
    }
    size_t used = (size_t)node->lower.len + node->upper.len + node->garbage;
    for (unsigned i = 0; i < node->count; i++) {
        size_t offset = node->slots[i].offset;
        if (offset < node->heap || offset + sizeof(uint16_t) > PAGE_BYTES ||
            offset + cell_bytes(node, i) > PAGE_BYTES) {
            return "a cell is out of bounds";
        }
        used += cell_bytes(node, i);
    }
    return used == (size_t)PAGE_BYTES - node->heap ? NULL : "its free space is miscounted";
}

const char *node_verify(const struct node *node) {
    const char *fault = verify_layout(node);
    if (fault) {
        return fault;
    }
    struct slice lower = node_fence(node, node->lower);
    if (node->level && (!node->count || !slice_equal(node_key(node, 0), lower))) {
        return "its first key is not its lower fence";
    }
    for (unsigned i = first_searched(node); i < node->count; i++) {
        struct slice key = node_key(node, i);
        if (i ? slice_compare(node_key(node, i - 1), key) >= 0 : slice_compare(lower, key) > 0) {
            return "its keys are out of order";
        }
        if (!node_reaches(node, key)) {
            return "a key lies beyond its upper fence";
        }
        if (compare_prefix(node, key, node->prefix_len) ||
            node->slots[i].head != head_of(key, node->prefix_len)) {
            return "a slot does not match its key";
        }
    }
    return NULL;
}
