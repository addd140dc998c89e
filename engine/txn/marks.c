#include "txn/marks.h"

#include <stdlib.h>

#include "storage/system.h"
#include "txn/version.h"

enum { FANOUT = 1024 };

struct range_marks {
    _Atomic uint64_t sides[2][MARKS_RANGE_WORDS];
};

/* Two levels, which only ever grow, so that writers need no lock. */
struct marks_page {
    _Atomic(void *) ranges[FANOUT];
};

struct tree_marks {
    _Atomic(void *) pages[FANOUT];
};

static struct range_marks *find_range(struct tree_marks *marks, uint64_t range) {
    struct marks_page *page =
        range < (uint64_t)FANOUT * FANOUT ? marks->pages[range / FANOUT] : NULL;
    return page ? page->ranges[range % FANOUT] : NULL;
}

static void *ensure(_Atomic(void *) *slot, size_t size) {
    void *known = *slot, *made = known ? NULL : calloc(1, size);
    if (made && !atomic_compare_exchange_strong(slot, &known, made)) {
        free(made);
    }
    return *slot;
}

enum status marks_clear(struct store *store, tree_id id, uint64_t range, int side) {
    struct tree *tree;
    RETURN_IF_FAILED(forest_require(&store->forest, id, &tree));
    if (range >= (uint64_t)FANOUT * FANOUT) {
        return status_fail(STATUS_TOO_LARGE, "the table has had too many rows for a column copy");
    }
    struct tree_marks *marks = ensure(&tree->marks, sizeof *marks);
    struct marks_page *page = marks ? ensure(&marks->pages[range / FANOUT], sizeof *page) : NULL;
    struct range_marks *sets = page ? ensure(&page->ranges[range % FANOUT], sizeof *sets) : NULL;
    for (int i = 0; sets && i < MARKS_RANGE_WORDS; i++) {
        sets->sides[side - 1][i] = 0;
    }
    return sets ? STATUS_OK : memory_exhausted();
}

uint32_t marks_read(struct store *store, tree_id id, uint64_t range, int side,
                    uint64_t words[MARKS_RANGE_WORDS]) {
    struct range_marks *sets = find_range(forest_find(&store->forest, id)->marks, range);
    uint32_t count = 0;
    for (int i = 0; i < MARKS_RANGE_WORDS; i++) {
        words[i] = atomic_load_explicit(&sets->sides[side - 1][i], memory_order_acquire);
        count += words[i] ? (uint32_t)__builtin_popcountll(words[i]) : 0;
    }
    return count;
}

void marks_set(struct tree_marks *marks, uint64_t row_id, int side) {
    struct range_marks *sets = find_range(marks, row_id / MARKS_RANGE_ROWS);
    for (int each = 1; sets && each <= 2; each++) {
        if (side == 0 || side == each) {
            atomic_fetch_or(&sets->sides[each - 1][row_id % MARKS_RANGE_ROWS / 64],
                            (uint64_t)1 << row_id % 64);
        }
    }
}

void marks_free(struct tree_marks *marks) {
    for (int i = 0; marks && i < FANOUT; i++) {
        struct marks_page *page = marks->pages[i];
        for (int j = 0; page && j < FANOUT; j++) {
            free(page->ranges[j]);
        }
        free(page);
    }
    free(marks);
}
