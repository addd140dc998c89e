/* radix_sort.c: deals the items out by the highest bits in which they differ, so that after one
 * pass the piles fit in the processor's cache. It visits a record only when its prefix is used up.
 */
#include "exec/radix_sort.h"

#include "base/prefetch.h"

enum {
    INSERTION_SORT_MAX = 24,
    DIGIT_MAX_BITS = 11,
    RADIX_MAX_DEPTH = 128, /* in bytes of key; longer shared prefixes are compared whole */
    ITEMS_PER_INTERRUPT_CHECK = 4096,
    PREFETCH_DISTANCE = 8,
};

struct sorting {
    struct query *query;
    struct sort_item *spare;
};

static struct slice key_of(struct sort_item item) { return sort_record_load(item.record).key; }

static ALWAYS_INLINE bool item_less(struct sort_item a, struct sort_item b) {
    return a.prefix != b.prefix ? a.prefix < b.prefix : slice_compare(key_of(a), key_of(b)) < 0;
}

static void insertion_sort(struct sort_item *items, size_t count) {
    for (size_t i = 1; i < count; i++) {
        struct sort_item moving = items[i];
        size_t j = i;
        for (; j > 0 && item_less(moving, items[j - 1]); j--) {
            items[j] = items[j - 1];
        }
        items[j] = moving;
    }
}

static void allow_cancel(const struct sorting *sorting, size_t count) {
    if (count >= ITEMS_PER_INTERRUPT_CHECK) {
        query_check_interrupt(sorting->query);
    }
}

static void merge_sort(const struct sorting *sorting, struct sort_item *items, size_t count) {
    if (count <= INSERTION_SORT_MAX) {
        insertion_sort(items, count);
        return;
    }
    size_t half = count / 2;
    merge_sort(sorting, items, half);
    merge_sort(sorting, items + half, count - half);
    allow_cancel(sorting, count);
    const struct sort_item *spare = memcpy(sorting->spare, items, half * sizeof *items);
    for (size_t left = 0, right = half, out = 0; left < half; out++) {
        items[out] =
            right < count && item_less(items[right], spare[left]) ? items[right++] : spare[left++];
    }
}

/* Orders the items by `bits` bits of their prefixes. Its counters stay off the recursion's stack.
 */
static __attribute__((noinline)) void deal(struct sort_item *items, struct sort_item *spare,
                                           size_t count, unsigned shift, unsigned bits) {
    size_t starts[1 << DIGIT_MAX_BITS], mask = ((size_t)1 << bits) - 1;
    memset(starts, 0, (mask + 1) * sizeof *starts);
    for (size_t i = 0; i < count; i++) {
        starts[items[i].prefix >> shift & mask]++;
    }
    for (size_t digit = 0, start = 0; digit <= mask; digit++) {
        start += starts[digit];
        starts[digit] = start - starts[digit];
    }
    for (size_t i = 0; i < count; i++) {
        spare[starts[items[i].prefix >> shift & mask]++] = items[i];
    }
    memcpy(items, spare, count * sizeof *items);
}

/* Moves the prefixes on to `depth`. False if the keys are all the same, and end before it. */
static bool deepen(struct sort_item *items, size_t count, size_t depth) {
    size_t first_len = key_of(items[0]).len;
    bool may_differ = first_len > depth;
    for (size_t i = 0; i < count; i++) {
        prefetch(items[MIN(i + PREFETCH_DISTANCE, count - 1)].record);
        struct slice key = key_of(items[i]);
        may_differ |= key.len != first_len;
        items[i].prefix = sort_prefix(key, depth);
    }
    return may_differ;
}

/* The keys agree in their first `depth` bytes, and the prefixes hold the next eight. */
static void sort_pile(const struct sorting *sorting, struct sort_item *items, size_t count,
                      size_t depth) {
    if (count <= INSERTION_SORT_MAX || depth >= RADIX_MAX_DEPTH) {
        merge_sort(sorting, items, count);
        return;
    }
    allow_cancel(sorting, count);
    uint64_t differing = 0;
    bool is_sorted = true;
    for (size_t i = 1; i < count; i++) {
        differing |= items[i].prefix ^ items[0].prefix;
        is_sorted &= items[i - 1].prefix <= items[i].prefix;
    }
    if (differing == 0) {
        if (deepen(items, count, depth + sizeof(uint64_t))) {
            sort_pile(sorting, items, count, depth + sizeof(uint64_t));
        }
        return;
    }
    unsigned shift = 0;
    if (!is_sorted) {
        unsigned top = 64 - (unsigned)__builtin_clzll(differing);
        unsigned bits = MIN(MIN(64 - (unsigned)__builtin_clzll(count), DIGIT_MAX_BITS), top);
        shift = top - bits;
        deal(items, sorting->spare, count, shift, bits);
    }
    for (size_t start = 0, end; start < count; start = end) {
        uint64_t pile = items[start].prefix >> shift;
        for (end = start + 1; end < count && items[end].prefix >> shift == pile;) {
            end++;
        }
        if (end - start > 1) {
            sort_pile(sorting, items + start, end - start, depth);
        }
    }
}

void radix_sort(struct query *query, struct sort_item *items, struct sort_item *spare,
                size_t count) {
    sort_pile(&(struct sorting){query, spare}, items, count, 0);
}
