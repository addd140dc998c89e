/* inverted_search.c: finds the rows that meet a demand, a bucket at a time. The parts of a demand
 * leap over the buckets that too few of them have, so a rare term spares reading a common one. */
#include <stdlib.h>

#include "index/posting.h"

#define NO_BUCKET UINT64_MAX

/* Reading this many entries costs about as much as fetching a row and checking it. */
enum { ENTRIES_PER_FETCH = 32 };

struct search {
    struct query *query;
    tree_id tree;
    const struct snapshot *snapshot;
};

struct listed_bucket {
    uint64_t bucket;
    struct bucket_rows *rows;
};

/* A demand being answered. It only moves forward. */
struct seeker {
    const struct demand *demand;
    struct slice stem;
    bool has_started;
    uint64_t bucket;     /* none before this one has a row */
    unsigned last_found; /* rows in the bucket that it last read, as a measure of rarity */
    LIST_TYPE(seeker_list, struct seeker *) parts;
    /* DEMAND_PREFIX: the terms' entries are far apart, so all are read at the start. */
    LIST_TYPE(listed_bucket_list, struct listed_bucket) listed;
    uint32_t listed_passed;
};

/* The first listed bucket that is not before this one. */
static uint32_t listed_position(const struct seeker *seeker, uint64_t bucket) {
    uint32_t low = 0, high = seeker->listed.count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (seeker->listed.items[middle].bucket < bucket) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static struct bucket_rows *listed_rows(struct arena *arena, struct seeker *seeker,
                                       uint64_t bucket) {
    struct listed_bucket_list *listed = &seeker->listed;
    uint32_t at = listed_position(seeker, bucket);
    if (at == listed->count || listed->items[at].bucket != bucket) {
        struct listed_bucket added = {bucket, arena_zalloc(arena, sizeof(struct bucket_rows))};
        list_push(arena, listed, added);
        memmove(listed->items + at + 1, listed->items + at,
                (listed->count - 1 - at) * sizeof added);
        listed->items[at] = added;
    }
    return listed->items[at].rows;
}

static __attribute__((noinline)) void read_prefix(const struct search *search,
                                                  struct seeker *seeker, uint32_t part) {
    struct arena *arena = search->query->arena;
    struct buffer upper = buffer_in(arena);
    posting_append_prefix(&upper, part, seeker->demand->last);
    key_successor(&upper);
    struct entry_cursor cursor;
    entry_cursor_open(&cursor, search->tree, search->snapshot, seeker->stem,
                      buffer_contents(&upper));
    for (const struct tree_entry *entry; (entry = entry_cursor_next(search->query, &cursor));) {
        posting_decode(*entry, listed_rows(arena, seeker, posting_bucket(entry->key)));
    }
}

static bool needs_all(const struct demand *demand) {
    return demand->kind == DEMAND_SOME && demand->needed == demand->parts.count;
}

/* Whether the inner demand's parts can stand among the outer's, as with AND within AND. */
static bool merges_into(const struct demand *inner, const struct demand *outer) {
    return (needs_all(inner) && needs_all(outer)) ||
           (inner->needed == 1 && outer->needed == 1 && !needs_all(outer));
}

static void add_seeker(const struct search *search, struct seeker *parent, uint32_t part,
                       const struct demand *demand) {
    struct arena *arena = search->query->arena;
    query_check_stack(search->query);
    struct seeker *seeker = parent;
    if (!merges_into(demand, parent->demand)) {
        seeker = ARENA_NEW(arena, struct seeker, demand);
        list_push(arena, &parent->parts, seeker);
    }
    list_each(item, demand->parts) {
        add_seeker(search, seeker, part, *item);
    }
    if (demand->kind != DEMAND_SOME) {
        struct buffer stem = buffer_in(arena);
        (demand->kind == DEMAND_TERM ? posting_append_stem : posting_append_prefix)(&stem, part,
                                                                                    demand->term);
        seeker->stem = buffer_contents(&stem);
    }
    if (demand->kind == DEMAND_PREFIX) {
        read_prefix(search, seeker, part);
    }
}

/* --- Finding the next bucket --- */

static uint64_t seek(const struct search *search, struct seeker *seeker, uint64_t from);

static __attribute__((noinline)) uint64_t seek_term(const struct search *search, struct slice stem,
                                                    uint64_t from) {
    struct posting_key lower, upper;
    struct entry_cursor cursor;
    entry_cursor_open(&cursor, search->tree, search->snapshot, posting_key(&lower, stem, from, 0),
                      posting_key(&upper, stem, INT64_MAX, 0));
    cursor.appetite = 1;
    const struct tree_entry *entry = entry_cursor_next(search->query, &cursor);
    return entry ? posting_bucket(entry->key) : NO_BUCKET;
}

static uint64_t seek_all(const struct search *search, struct seeker_list parts, uint64_t from) {
    for (uint32_t i = 0; i < parts.count && from != NO_BUCKET;) {
        uint64_t found = seek(search, parts.items[i], from);
        if (found == from || i == 0) {
            i++;
        } else { /* This part is the rarer: let it lead. */
            struct seeker *rarer = parts.items[i];
            parts.items[i] = parts.items[0];
            parts.items[0] = rarer;
            i = 1;
        }
        from = found;
    }
    return from;
}

static uint64_t seek_some(const struct search *search, struct seeker *seeker, uint64_t from) {
    for (;; from++) {
        uint64_t least = NO_BUCKET;
        uint32_t sharing = 0;
        list_each(part, seeker->parts) {
            uint64_t found = seek(search, *part, from);
            sharing = found < least ? 1 : sharing + (found == least);
            least = MIN(least, found);
        }
        from = least;
        if (from == NO_BUCKET || sharing >= seeker->demand->needed) {
            return from;
        }
    }
}

/* The first bucket from there on that may have a row. */
static uint64_t seek(const struct search *search, struct seeker *seeker, uint64_t from) {
    if (seeker->has_started && seeker->bucket >= from) {
        return seeker->bucket;
    }
    query_check_stack(search->query);
    seeker->has_started = true;
    switch (seeker->demand->kind) {
    case DEMAND_TERM:
        return seeker->bucket = seek_term(search, seeker->stem, from);
    case DEMAND_PREFIX:
        seeker->listed_passed = listed_position(seeker, from);
        return seeker->bucket = seeker->listed_passed < seeker->listed.count
                                    ? seeker->listed.items[seeker->listed_passed].bucket
                                    : NO_BUCKET;
    default:
        return seeker->bucket = needs_all(seeker->demand) ? seek_all(search, seeker->parts, from)
                                                          : seek_some(search, seeker, from);
    }
}

/* --- Reading that bucket --- */

static struct bucket_rows load(const struct search *search, struct seeker *seeker, unsigned budget);

static int compare_rarity(const void *a, const void *b) {
    return THREE_WAY((*(struct seeker *const *)a)->last_found,
                     (*(struct seeker *const *)b)->last_found);
}

/* Once few rows are left, checking them is cheaper than reading a long list that has most rows. */
static struct bucket_rows load_all(const struct search *search, struct seeker_list parts,
                                   unsigned budget) {
    struct bucket_rows rows = load(search, parts.items[0], budget);
    for (uint32_t i = 1, left; i < parts.count && (left = bucket_count(&rows)) > 0; i++) {
        struct bucket_rows more =
            load(search, parts.items[i], MIN(budget, left * ENTRIES_PER_FETCH));
        for (unsigned word = 0; word < BUCKET_WORDS; word++) {
            rows.words[word] &= more.words[word];
        }
    }
    qsort(parts.items, parts.count, sizeof(struct seeker *), compare_rarity);
    return rows;
}

static struct bucket_rows load_some(const struct search *search, struct seeker *seeker,
                                    unsigned budget) {
    struct bucket_rows rows = {0};
    uint32_t votes[BUCKET_ROWS] = {0};
    list_each(part, seeker->parts) {
        if ((*part)->bucket != seeker->bucket) {
            continue;
        }
        struct bucket_rows some = load(search, *part, budget);
        bucket_each(place, &some) {
            if (++votes[place] == seeker->demand->needed) {
                bucket_add(&rows, place);
            }
        }
    }
    return rows;
}

/* The rows of the seeker's bucket. A term with more than `budget` entries counts for all rows. */
static struct bucket_rows load(const struct search *search, struct seeker *seeker,
                               unsigned budget) {
    struct bucket_rows rows = {0};
    query_check_stack(search->query);
    if (seeker->demand->kind == DEMAND_PREFIX) {
        rows = *seeker->listed.items[seeker->listed_passed].rows;
    } else if (seeker->demand->kind == DEMAND_SOME) {
        rows = needs_all(seeker->demand) ? load_all(search, seeker->parts, budget)
                                         : load_some(search, seeker, budget);
    } else if (!posting_read(search->query, search->tree, search->snapshot, seeker->stem,
                             seeker->bucket, budget, &rows)) {
        memset(&rows, 0xff, sizeof rows);
    }
    seeker->last_found = bucket_count(&rows);
    return rows;
}

void inverted_search(struct query *query, const struct index_layout *layout,
                     const struct snapshot *snapshot, const struct index_probe *probes,
                     uint32_t count, struct buffer *row_ids) {
    struct search search = {query, layout->index->tree, snapshot};
    struct seeker all = {&(struct demand){DEMAND_SOME}};
    for (const struct index_probe *probe = probes; probe < probes + count; probe++) {
        struct demand *demand = terms_class_of(layout, probe->part)->demand(query, layout, probe);
        if (demand) {
            add_seeker(&search, &all, probe->part, demand);
        }
    }
    if (all.parts.count == 0) {
        keeper_table_row_ids(query, layout, snapshot, 0, UINT64_MAX, row_ids);
        return;
    }
    for (uint64_t bucket = 0; (bucket = seek(&search, &all, bucket)) != NO_BUCKET; bucket++) {
        struct bucket_rows rows = load(&search, &all, UINT32_MAX);
        bucket_each(place, &rows) {
            buffer_append(row_ids, &(uint64_t){bucket * BUCKET_ROWS + place}, sizeof(uint64_t));
        }
    }
}

bool inverted_accepts(struct query *query, const struct index_layout *layout,
                      const struct index_probe *probe) {
    const struct term_class *class = terms_class_of(layout, probe->part);
    for (const char *const *op = class->operators; *op; op++) {
        if (strcmp(*op, probe->op) == 0) {
            return !probe->is_known || class->demand(query, layout, probe);
        }
    }
    return false;
}
