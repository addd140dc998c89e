/* ranking.h: candidates by distance. A rank is a distance and a 32-bit item in one integer, so that
 * the lesser rank is the nearer. Lists live on the heap, where any thread can grow them. */
#pragma once

#include <stdbool.h>
#include <stdlib.h>

#include "base/bytes.h"
#include "base/macros.h"

static inline uint64_t rank_of(float distance, uint32_t item) {
    uint32_t bits = load_u32(&distance);
    return (uint64_t)(bits >> 31 ? ~bits : bits | 1U << 31) << 32 | item;
}

static inline uint32_t rank_item(uint64_t rank) { return (uint32_t)rank; }
/* Whether `a` is nearer, whatever the items. */
static inline bool rank_is_nearer(uint64_t a, uint64_t b) { return a >> 32 < b >> 32; }

struct ranks {
    uint64_t *items;
    size_t count, capacity;
};

/* Makes room for that many more. False if memory ran out. */
static inline bool ranks_reserve(struct ranks *ranks, size_t more) {
    if (LIKELY(ranks->count + more <= ranks->capacity)) {
        return true;
    }
    size_t capacity = MAX(2 * (ranks->count + more), 1024);
    uint64_t *items = realloc(ranks->items, capacity * sizeof *items);
    if (items) {
        *ranks = (struct ranks){items, ranks->count, capacity};
    }
    return items != NULL;
}

static inline void ranks_append(struct ranks *ranks, uint64_t rank) {
    ranks->items[ranks->count++] = rank;
}

/* These two keep a binary heap, with the least first. */
static inline void ranks_push(struct ranks *heap, uint64_t rank) {
    uint64_t *items = heap->items;
    size_t at = heap->count++;
    for (; at > 0 && items[(at - 1) / 2] > rank; at = (at - 1) / 2) {
        items[at] = items[(at - 1) / 2];
    }
    items[at] = rank;
}

static inline uint64_t ranks_pop(struct ranks *heap) {
    uint64_t *items = heap->items, least = items[0], last = items[--heap->count];
    size_t at = 0, count = heap->count;
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += items[child + 1] < items[child]; /* `last` is still there, past the end. */
        if (items[child] >= last) {
            break;
        }
        items[at] = items[child];
    }
    items[at] = last;
    return least;
}
