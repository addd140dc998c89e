/* inverted.c: keeps the postings of GIN indexes, and of GiST indexes for text. */
#include <stdlib.h>

#include "base/hash.h"
#include "exec/sorter.h"
#include "index/posting.h"

/* --- The terms of some rows of one bucket --- */

struct occurrence {
    struct occurrence *earlier;
    uint16_t place;
};

struct term_rows {
    uint64_t head; /* the stem's first bytes as a number, which settles most comparisons */
    struct slice stem;
    uint32_t hash;
    struct occurrence latest;
};

struct gathered {
    struct term_sink sink;
    struct query *query;
    uint64_t bucket;
    uint32_t part;
    uint16_t place;
    LIST_TYPE(term_rows_list, struct term_rows) terms;
    uint32_t *slots, slot_count; /* a hash table of positions in `terms`, from 1 */
};

static uint32_t *find_slot(const struct gathered *gathered, struct slice stem, uint32_t hash) {
    for (uint32_t at = hash;; at++) {
        uint32_t *slot = &gathered->slots[at & (gathered->slot_count - 1)];
        const struct term_rows *term = *slot ? &gathered->terms.items[*slot - 1] : NULL;
        if (!term || (term->hash == hash && slice_equal(term->stem, stem))) {
            return slot;
        }
    }
}

static void grow_slots(struct gathered *gathered) {
    query_check_interrupt(gathered->query);
    gathered->slot_count = MAX(64, gathered->slot_count * 4);
    gathered->slots = arena_array(gathered->query->arena, gathered->slot_count, sizeof(uint32_t));
    for (uint32_t i = 0; i < gathered->terms.count; i++) {
        const struct term_rows *term = &gathered->terms.items[i];
        *find_slot(gathered, term->stem, term->hash) = i + 1;
    }
}

static void gather_term(struct term_sink *sink, struct slice term) {
    struct gathered *gathered = CONTAINER_OF(sink, struct gathered, sink);
    struct arena *arena = gathered->query->arena;
    struct posting_key space;
    struct buffer built = {space.bytes, 0, sizeof space.bytes};
    store_u64(space.bytes, 0);
    posting_append_stem(&built, gathered->part, term);
    struct slice stem = buffer_contents(&built);
    if (gathered->terms.count >= gathered->slot_count / 2) {
        grow_slots(gathered);
    }
    uint32_t hash = (uint32_t)hash_bytes(stem), *slot = find_slot(gathered, stem, hash);
    if (!*slot) {
        list_push(arena, &gathered->terms,
                  (struct term_rows){load_be64(space.bytes), arena_slice(arena, stem), hash,
                                     .latest.place = gathered->place});
        *slot = gathered->terms.count;
        return;
    }
    struct occurrence *latest = &gathered->terms.items[*slot - 1].latest;
    if (latest->place != gathered->place) {
        *latest = (struct occurrence){arena_copy(arena, latest, sizeof *latest), gathered->place};
    }
}

static int compare_terms(const void *a, const void *b) {
    const struct term_rows *left = a, *right = b;
    return left->head != right->head ? THREE_WAY(left->head, right->head)
                                     : slice_compare(left->stem, right->stem);
}

/* Takes the rows of one bucket off the front of `rows`. */
static struct gathered gather(struct query *query, const struct index_layout *layout,
                              struct index_rows *rows) {
    struct gathered gathered = {{gather_term}, query, rows->row_ids[0] / BUCKET_ROWS};
    const struct term_class *classes[INDEX_MAX_KEYS];
    for (uint32_t part = 0; part < layout->count; part++) {
        classes[part] = terms_class_of(layout, part);
    }
    for (; rows->count > 0 && rows->row_ids[0] / BUCKET_ROWS == gathered.bucket; rows->count--) {
        gathered.place = *rows->row_ids++ % BUCKET_ROWS;
        for (gathered.part = 0; gathered.part < layout->count; gathered.part++) {
            struct value key = *rows->keys++;
            if (!key.is_null) {
                classes[gathered.part]->split(query, layout, gathered.part, key.datum,
                                              &gathered.sink);
            }
        }
    }
    return gathered;
}

static struct term_rows_list in_key_order(struct term_rows_list terms) {
    if (terms.count > 1) {
        qsort(terms.items, terms.count, sizeof *terms.items, compare_terms);
    }
    return terms;
}

struct entry_space {
    struct posting_key key;
    struct bucket_rows value;
};

static struct tree_entry single_entry(struct entry_space *space, struct slice stem, uint64_t bucket,
                                      unsigned place) {
    return (struct tree_entry){posting_key(&space->key, stem, bucket, place), SLICE("")};
}

static struct tree_entry term_entry(struct entry_space *space, const struct term_rows *term,
                                    uint64_t bucket) {
    if (!term->latest.earlier) {
        return single_entry(space, term->stem, bucket, term->latest.place);
    }
    struct bucket_rows rows = {0};
    unsigned first = 0;
    for (const struct occurrence *at = &term->latest; at; at = at->earlier) {
        bucket_add(&rows, first = at->place);
    }
    return (struct tree_entry){posting_key(&space->key, term->stem, bucket, POSTING_BLOCK + first),
                               posting_encode(&rows, &space->value)};
}

/* --- Adding --- */

/* False if there is an entry with that key. */
static bool add_entry(struct query *query, const struct index_layout *layout,
                      struct tree_entry entry) {
    enum status status = tree_insert(query->txn, layout->index->tree, entry, 0);
    if (status != STATUS_DUPLICATE) {
        query_check_status(query, status);
    }
    return status == STATUS_OK;
}

static void inverted_insert_entry(struct query *query, const struct index_layout *layout,
                                  struct tree_entry entry) {
    query_check_interrupt(query);
    if (add_entry(query, layout, entry)) {
        return;
    }
    /* The ids of a table's last rows are reused after a restart, and a block may linger. */
    struct bucket_rows rows = {0};
    struct posting_key key;
    posting_decode(entry, &rows);
    bucket_each(place, &rows) {
        add_entry(query, layout,
                  (struct tree_entry){posting_key_with_tail(&key, entry.key, place), SLICE("")});
    }
}

static void inverted_insert(struct query *query, const struct index_layout *layout,
                            struct index_rows rows) {
    struct entry_space space;
    while (rows.count > 0) {
        struct gathered gathered = gather(query, layout, &rows);
        struct term_rows_list terms = in_key_order(gathered.terms);
        list_each(term, terms) {
            inverted_insert_entry(query, layout, term_entry(&space, term, gathered.bucket));
        }
    }
}

static void inverted_sort_entries(struct query *query, const struct index_layout *layout,
                                  struct index_rows rows, struct sorter *sorter) {
    struct entry_space space;
    while (rows.count > 0) {
        struct gathered gathered = gather(query, layout, &rows);
        list_each(term, gathered.terms) {
            struct tree_entry entry = term_entry(&space, term, gathered.bucket);
            sorter_add(query, sorter, entry.key, entry.value);
        }
    }
}

/* --- Changing --- */

struct removal {
    const struct index_layout *layout;
    uint64_t bucket;
    unsigned place;
    struct term_rows_list terms;
};

/* The snapshot is the transaction's own, since it must go on seeing the block's other rows even if
 * a later commit has taken them out. */
static void remove_from_block(struct query *query, const struct snapshot *snapshot,
                              const struct removal *removal, struct slice stem) {
    struct posting_key lower, upper;
    struct entry_cursor cursor;
    entry_cursor_open(
        &cursor, removal->layout->index->tree, snapshot,
        posting_key(&lower, stem, removal->bucket, POSTING_BLOCK),
        posting_key(&upper, stem, removal->bucket, POSTING_BLOCK + removal->place + 1));
    cursor.scan.backward = true;
    const struct tree_entry *block = entry_cursor_next(query, &cursor);
    struct bucket_rows rows = {0}, space;
    if (block) {
        posting_decode(*block, &rows);
    }
    if (block && bucket_has(&rows, removal->place)) {
        rows.words[removal->place / 64] ^= (uint64_t)1 << removal->place % 64;
        struct slice rest = posting_encode(&rows, &space);
        keeper_try_rewrite(query, removal->layout, snapshot,
                           (struct tree_entry){block->key, rest.len ? rest : (struct slice){0}});
    }
}

static void remove_terms(struct query *query, const struct snapshot *snapshot, void *context) {
    const struct removal *removal = context;
    list_each(term, removal->terms) {
        struct posting_key key;
        struct tree_target single = {removal->layout->index->tree,
                                     posting_key(&key, term->stem, removal->bucket, removal->place),
                                     .lock = ROW_LOCK_UPDATE};
        query_check_interrupt(query);
        enum status status = tree_delete(query->txn, &single);
        if (status == STATUS_NOT_FOUND || status == STATUS_DELETED ||
            status == STATUS_SELF_CHANGED) {
            remove_from_block(query, snapshot, removal, term->stem);
        } else {
            query_check_status(query, status);
        }
    }
}

static struct gathered gather_row(struct query *query, const struct index_layout *layout,
                                  uint64_t row_id, const struct value *keys) {
    return keys ? gather(query, layout, &(struct index_rows){1, &row_id, keys})
                : (struct gathered){0};
}

static struct term_rows_list terms_only_in(struct query *query, const struct gathered *one,
                                           const struct gathered *other) {
    struct term_rows_list only = {0};
    list_each(term, one->terms) {
        if (other->terms.count == 0 || !*find_slot(other, term->stem, term->hash)) {
            list_push(query->arena, &only, *term);
        }
    }
    return in_key_order(only);
}

static void inverted_change(struct query *query, const struct index_layout *layout, uint64_t row_id,
                            const struct value *old_keys, const struct value *new_keys) {
    struct gathered old = gather_row(query, layout, row_id, old_keys),
                    new = gather_row(query, layout, row_id, new_keys);
    struct removal removal = {layout, row_id / BUCKET_ROWS, row_id % BUCKET_ROWS,
                              terms_only_in(query, &old, &new)};
    if (removal.terms.count > 0) {
        keeper_with_snapshot(query, SNAPSHOT_STATEMENT, remove_terms, &removal);
    }
    struct term_rows_list added = terms_only_in(query, &new, &old);
    list_each(term, added) {
        struct entry_space space;
        query_check_interrupt(query);
        add_entry(query, layout, term_entry(&space, term, new.bucket));
    }
}

static bool inverted_holds(struct query *query, const struct index_layout *layout,
                           const struct snapshot *snapshot, struct index_rows rows) {
    while (rows.count > 0) {
        struct gathered gathered = gather(query, layout, &rows);
        list_each(term, gathered.terms) {
            struct bucket_rows stored = {0};
            posting_read(query, layout->index->tree, snapshot, term->stem, gathered.bucket,
                         UINT32_MAX, &stored);
            for (const struct occurrence *at = &term->latest; at; at = at->earlier) {
                if (!bucket_has(&stored, at->place)) {
                    return false;
                }
            }
        }
    }
    return true;
}

const struct index_keeper inverted_keeper = {
    .insert = inverted_insert,
    .change = inverted_change,
    .holds = inverted_holds,
    .accepts = inverted_accepts,
    .search = inverted_search,
    .sort_entries = inverted_sort_entries,
    .insert_entry = inverted_insert_entry,
};
