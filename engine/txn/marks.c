#include "txn/marks.h"

#include <stdlib.h>

#include "txn/change.h"

enum { FANOUT = 1024, SIDES = 2 };

struct mark_set {
    _Atomic uint64_t generation;
    _Atomic uint32_t count;
    _Atomic uint64_t words[MARKS_RANGE_WORDS];
};

struct range_marks {
    struct mark_set sides[SIDES]; /* by the parity of their generations */
};

/* Two levels, which only ever grow, so that writers need no lock. */
struct marks_page {
    _Atomic(void *) ranges[FANOUT];
};

struct tree_marks {
    _Atomic(void *) pages[FANOUT];
};

static struct range_marks *find_range(const struct tree_marks *marks, uint64_t range) {
    struct marks_page *page =
        marks && range < (uint64_t)FANOUT * FANOUT ? marks->pages[range / FANOUT] : NULL;
    return page ? page->ranges[range % FANOUT] : NULL;
}

/* The first range from `*range` on that has marks, or NULL. */
static struct range_marks *next_range(const struct tree_marks *marks, uint64_t *range) {
    while (marks && *range < (uint64_t)FANOUT * FANOUT) {
        struct range_marks *found = find_range(marks, *range);
        if (found) {
            return found;
        }
        *range += marks->pages[*range / FANOUT] ? 1 : FANOUT - *range % FANOUT;
    }
    return NULL;
}

static void *ensure(_Atomic(void *) *slot, size_t size) {
    if (!*slot) {
        *slot = calloc(1, size);
    }
    return *slot;
}

/* NULL if memory ran out. */
static struct range_marks *ensure_range(struct tree *tree, uint64_t range) {
    struct tree_marks *marks = ensure(&tree->marks, sizeof *marks);
    struct marks_page *page = marks ? ensure(&marks->pages[range / FANOUT], sizeof *page) : NULL;
    return page ? ensure(&page->ranges[range % FANOUT], sizeof(struct range_marks)) : NULL;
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

/* --- Sets --- */

static bool is_kept(const struct mark_set *set) {
    return set->generation && set->count <= MARKS_LIMIT;
}

/* A row that is marked already costs no write, so a hot one is not fought over. */
static void add_marks(struct mark_set *set, size_t word, uint64_t bits) {
    if (bits & ~set->words[word]) {
        bits &= ~atomic_fetch_or(&set->words[word], bits);
        set->count += (uint32_t)__builtin_popcountll(bits);
    }
}

static void add_words(struct mark_set *set, const char *words) {
    for (size_t i = 0; i < MARKS_RANGE_WORDS; i++) {
        add_marks(set, i, load_u64(words + i * sizeof(uint64_t)));
    }
}

void marks_set(struct tree_marks *marks, uint64_t first_row_id, uint64_t count) {
    for (uint64_t row_id = first_row_id, run; count > 0; row_id += run, count -= run) {
        struct range_marks *range = find_range(marks, row_id / MARKS_RANGE_ROWS);
        run = MIN(count, 64 - row_id % 64);
        for (int side = 0; range && side < SIDES; side++) {
            if (is_kept(&range->sides[side])) {
                add_marks(&range->sides[side], row_id % MARKS_RANGE_ROWS / 64,
                          UINT64_MAX >> (64 - run) << row_id % 64);
            }
        }
    }
}

/* The generation changes before the words do, and a reader looks at it after them. */
static void restart_set(struct mark_set *set, uint64_t generation) {
    set->generation = 0;
    set->count = 0; /* First, so that a writer that is under way can only make it too high. */
    for (size_t i = 0; i < MARKS_RANGE_WORDS; i++) {
        set->words[i] = 0;
    }
    set->generation = generation;
}

bool marks_read(struct store *store, tree_id table, uint64_t range, uint64_t generation,
                struct marked_rows *rows) {
    const struct range_marks *found = find_range(forest_find(&store->forest, table)->marks, range);
    if (!found) {
        return false;
    }
    const struct mark_set *set = &found->sides[generation % SIDES];
    rows->count = 0;
    for (size_t i = 0; i < MARKS_RANGE_WORDS; i++) {
        uint64_t word = rows->words[i] = atomic_load_explicit(&set->words[i], memory_order_acquire);
        rows->count += word ? (uint32_t)__builtin_popcountll(word) : 0;
    }
    return set->count <= MARKS_LIMIT && set->generation == generation;
}

/* --- Beginning a generation --- */

enum status marks_apply(struct store *store, struct tree *table, const struct record *record) {
    struct range_marks *range = ensure_range(table, load_be64(record->key.data));
    if (!range) {
        return memory_exhausted();
    }
    tree_id copy = marks_copy_tree(table->id);
    if (!forest_find(&store->forest, copy)) {
        RETURN_IF_FAILED(forest_add(&store->forest, store->pager, copy, &(struct tree *){NULL}));
    }
    struct mark_set *set = &range->sides[record->number % SIDES];
    if (record->value.len) {
        add_words(set, record->value.data);
    } else {
        restart_set(set, record->number);
    }
    store_log(store, record);
    return STATUS_OK;
}

static enum status log_marks(struct txn *txn, const struct record *record) {
    RETURN_IF_FAILED(txn_enter_gate(txn, record));
    enum status status = change_apply(txn, record);
    txn_leave_gate(txn);
    return status;
}

/* Returns the row id at which the next leaf starts, or `end`. */
static uint64_t find_unseen_in_leaf(const struct ledger *ledger, const struct snapshot *snapshot,
                                    const struct cursor *at, uint64_t end,
                                    struct marked_rows *unseen) {
    for (unsigned i = at->index; i < at->node->count; i++) {
        uint64_t row_id = load_be64(node_key(at->node, i).data);
        if (row_id >= end) {
            return end;
        }
        uint64_t writer = version_parse(node_value(at->node, i)).writer;
        if (ledger_stamp(ledger_state(ledger, writer)) > snapshot->stamp) {
            unseen->words[row_id % MARKS_RANGE_ROWS / 64] |= (uint64_t)1 << row_id % 64;
            unseen->count++;
        }
    }
    char next[TREE_ROW_KEY_BYTES] = ""; /* A fence may be cut short. */
    struct slice fence = node_fence(at->node, at->node->upper);
    memcpy(next, fence.data, MIN(fence.len, sizeof next));
    return fence.len ? load_be64(next) : end;
}

/* The rows whose newest version the snapshot does not see. */
static enum status find_unseen(struct txn *txn, struct tree *table, uint64_t range,
                               const struct snapshot *snapshot, struct marked_rows *unseen) {
    uint64_t row_id = range * MARKS_RANGE_ROWS, end = row_id + MARKS_RANGE_ROWS;
    while (row_id < end) {
        char key[TREE_ROW_KEY_BYTES];
        struct cursor at;
        store_be64(key, row_id);
        enum status status =
            btree_seek(&table->pages, slice_of(key, sizeof key), txn_access(txn) | PAGE_ONCE, &at);
        if (status != STATUS_OK) {
            return status == STATUS_NOT_FOUND ? STATUS_OK : status;
        }
        row_id = find_unseen_in_leaf(&txn->store->ledger, snapshot, &at, end, unseen);
        page_unlock(at.page, PAGE_SHARED);
    }
    return STATUS_OK;
}

/* A change that comes after the first record is marked by its writer, and by replay. One that came
 * before is in the pages: the snapshot sees it, or else the second record marks it. */
enum status marks_begin(struct txn *txn, tree_id id, uint64_t range, uint64_t generation,
                        struct snapshot *snapshot) {
    struct tree *table;
    RETURN_IF_FAILED(forest_require(&txn->store->forest, id, &table));
    if (range >= (uint64_t)FANOUT * FANOUT) {
        return status_fail(STATUS_TOO_LARGE, "the table has had too many rows for a column copy");
    }
    char key[sizeof range];
    store_be64(key, range);
    struct record record = {RECORD_MARKS, .tree = id, generation, slice_of(key, sizeof key)};
    RETURN_IF_FAILED(log_marks(txn, &record));
    RETURN_IF_FAILED(txn_take_snapshot(txn, SNAPSHOT_LATEST, snapshot));
    struct marked_rows unseen = {0};
    enum status status = find_unseen(txn, table, range, snapshot, &unseen);
    if (status == STATUS_OK && unseen.count > 0) {
        record.value = slice_of(unseen.words, sizeof unseen.words);
        status = log_marks(txn, &record);
    }
    if (status != STATUS_OK) {
        txn_release_snapshot(txn, snapshot);
    }
    return status;
}

/* --- Clones and checkpoints --- */

enum status marks_clone(const struct tree *source, struct tree *target) {
    const struct range_marks *from;
    for (uint64_t range = 0; (from = next_range(source->marks, &range)); range++) {
        struct range_marks *to = ensure_range(target, range);
        if (!to) {
            return memory_exhausted();
        }
        memcpy(to, from, sizeof *to);
    }
    return STATUS_OK;
}

/* For each set: its generation, its range, whether it has marks, and if so its words. */
void marks_save(const struct tree *tree, struct buffer *state) {
    const struct range_marks *found;
    for (uint64_t range = 0; (found = next_range(tree->marks, &range)); range++) {
        for (const struct mark_set *set = found->sides; set < found->sides + SIDES; set++) {
            if (is_kept(set)) {
                buffer_varint(state, set->generation);
                buffer_varint(state, range);
                buffer_byte(state, set->count > 0);
                buffer_append(state, (const void *)set->words, set->count ? sizeof set->words : 0);
            }
        }
    }
    buffer_varint(state, 0);
}

enum status marks_load(struct tree *tree, const char **state) {
    for (uint64_t generation, range; *state = varint_load(*state, &generation), generation;) {
        *state = varint_load(*state, &range);
        struct range_marks *found = ensure_range(tree, range);
        if (!found) {
            return memory_exhausted();
        }
        struct mark_set *set = &found->sides[generation % SIDES];
        set->generation = generation;
        if (*(*state)++) {
            add_words(set, *state);
            *state += sizeof set->words;
        }
    }
    return STATUS_OK;
}
