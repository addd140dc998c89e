#include "txn/read_set.h"

#include <stdlib.h>

enum { BOUND_BYTES = 39, FIRST_RANGES = 4, MAX_RANGES = 1024 };

struct bound {
    uint8_t len;
    char bytes[BOUND_BYTES];
};

struct range {
    struct bound lower, upper; /* an empty upper bound is none */
};

/* Disjoint, and in order. */
struct tree_reads {
    struct tree_reads *next;
    tree_id tree;
    uint32_t count, capacity;
    struct range ranges[];
};

static struct slice key_of(const struct bound *bound) { return slice_of(bound->bytes, bound->len); }

static struct bound round_down(struct slice key) {
    struct bound bound = {(uint8_t)MIN(key.len, (size_t)BOUND_BYTES)};
    if (bound.len) {
        memcpy(bound.bytes, key.data, bound.len);
    }
    return bound;
}

/* The lowest key above all that start with `bound`. */
static struct bound after_prefix(struct bound bound) {
    while (bound.len && (uint8_t)bound.bytes[bound.len - 1] == UINT8_MAX) {
        bound.len--;
    }
    if (bound.len) {
        bound.bytes[bound.len - 1] = (char)((uint8_t)bound.bytes[bound.len - 1] + 1);
    }
    return bound;
}

/* The order of an upper bound and a key. */
static int compare_upper(const struct bound *upper, struct slice key) {
    return upper->len ? slice_compare(key_of(upper), key) : 1;
}

/* The first range that ends above `key`, or at it if `touching`. */
static uint32_t first_reaching(const struct tree_reads *reads, struct slice key, bool touching) {
    uint32_t low = 0, high = reads->count;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (compare_upper(&reads->ranges[middle].upper, key) < !touching) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static void join_neighbours(struct tree_reads *reads) {
    reads->count /= 2;
    for (uint32_t i = 0; i < reads->count; i++) {
        reads->ranges[i] =
            (struct range){reads->ranges[2 * i].lower, reads->ranges[2 * i + 1].upper};
    }
}

/* With room for one more range. NULL if memory ran out. */
static struct tree_reads *reads_with_room(struct read_set *set, tree_id tree) {
    struct tree_reads **link = &set->trees;
    while (*link && (*link)->tree != tree) {
        link = &(*link)->next;
    }
    struct tree_reads *reads = *link;
    if (reads && reads->count == MAX_RANGES) {
        join_neighbours(reads);
    }
    if (reads && reads->count < reads->capacity) {
        return reads;
    }
    struct tree_reads header = reads ? *reads : (struct tree_reads){.tree = tree};
    header.capacity = reads ? header.capacity * 2 : FIRST_RANGES;
    if ((reads = realloc(reads, sizeof *reads + header.capacity * sizeof reads->ranges[0]))) {
        *reads = header;
        *link = reads;
    }
    return reads;
}

static void add(struct read_set *set, tree_id tree, struct range range) {
    struct tree_reads *reads = reads_with_room(set, tree);
    if (!reads) {
        set->everything = true;
        return;
    }
    struct range *ranges = reads->ranges;
    uint32_t first = first_reaching(reads, key_of(&range.lower), true), end = first;
    while (end < reads->count && compare_upper(&range.upper, key_of(&ranges[end].lower)) >= 0) {
        end++;
    }
    if (first < end && slice_compare(key_of(&ranges[first].lower), key_of(&range.lower)) < 0) {
        range.lower = ranges[first].lower;
    }
    if (first < end && range.upper.len &&
        compare_upper(&ranges[end - 1].upper, key_of(&range.upper)) > 0) {
        range.upper = ranges[end - 1].upper;
    }
    memmove(&ranges[first + 1], &ranges[end], (reads->count - end) * sizeof ranges[0]);
    reads->count = reads->count + 1 - (end - first);
    ranges[first] = range;
}

void read_set_add_range(struct read_set *set, tree_id tree, struct slice lower,
                        struct slice upper) {
    if (!upper.len || slice_compare(lower, upper) < 0) {
        struct bound end = round_down(upper);
        add(set, tree,
            (struct range){round_down(lower), upper.len > BOUND_BYTES ? after_prefix(end) : end});
    }
}

void read_set_add_key(struct read_set *set, tree_id tree, struct slice key) {
    struct range range = {round_down(key), round_down(key)};
    if (key.len < BOUND_BYTES) {
        range.upper.len++; /* The next key is this one with a zero byte after it. */
    } else {
        range.upper = after_prefix(range.upper);
    }
    add(set, tree, range);
}

void read_set_add_all(struct read_set *set, const struct read_set *other) {
    set->everything |= other->everything;
    for (const struct tree_reads *reads = other->trees; reads; reads = reads->next) {
        for (uint32_t i = 0; i < reads->count; i++) {
            add(set, reads->tree, reads->ranges[i]);
        }
    }
}

bool read_set_overlaps(const struct read_set *set, tree_id tree, struct slice first,
                       struct slice last) {
    const struct tree_reads *reads = set->trees;
    while (reads && reads->tree != tree) {
        reads = reads->next;
    }
    if (!reads || set->everything) {
        return set->everything;
    }
    uint32_t index = first_reaching(reads, first, false);
    return index < reads->count &&
           (!last.data || slice_compare(key_of(&reads->ranges[index].lower), last) <= 0);
}

void read_set_clear(struct read_set *set) {
    for (struct tree_reads *reads = set->trees, *next; reads; reads = next) {
        next = reads->next;
        free(reads);
    }
    *set = (struct read_set){0};
}
