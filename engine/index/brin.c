/* brin.c: the least and greatest value of each key column in each range of row ids.
 *
 *   key    the range, as key_append_int; u8 key column; be64 hash of the value; the id of the row
 *          that called for the entry, as index_append_row_id
 *   value  u8 SUMMARY_ flags; u8 length and the bytes of the least key; the bytes of the greatest
 *
 * A range may have several entries, whose union is its summary. A writer adds one only when the
 * committed summary does not take in its row, and then deletes those that it replaces unless they
 * are held. So a summary only widens, and the newest one is right for every snapshot. */
#include "base/hash.h"
#include "index/keeper.h"
#include "types/array.h"

enum { RANGE_ROWS = 2048, BOUND_BYTES = 48 };
enum { SUMMARY_VALUES = 1, SUMMARY_NULLS = 2 };

struct bound {
    uint8_t len;
    char bytes[BOUND_BYTES];
};

struct summary {
    uint8_t flags;
    struct bound least, greatest;
};

static struct slice bound_slice(const struct bound *bound) {
    return slice_of(bound->bytes, bound->len);
}

/* Cutting keeps keys in order, though it makes some equal. */
static struct bound bound_of(struct slice key) {
    struct bound bound = {(uint8_t)MIN(key.len, BOUND_BYTES)};
    memcpy(bound.bytes, key.data, bound.len);
    return bound;
}

static int bound_compare(const struct bound *a, const struct bound *b) {
    return slice_compare(bound_slice(a), bound_slice(b));
}

/* Whether `summary` had to grow. */
static bool summary_widen(struct summary *summary, const struct summary *other) {
    bool is_first = !(summary->flags & SUMMARY_VALUES), has_grown = other->flags & ~summary->flags;
    if (other->flags & SUMMARY_VALUES) {
        if (is_first || bound_compare(&other->least, &summary->least) < 0) {
            summary->least = other->least;
            has_grown = true;
        }
        if (is_first || bound_compare(&other->greatest, &summary->greatest) > 0) {
            summary->greatest = other->greatest;
            has_grown = true;
        }
    }
    summary->flags |= other->flags;
    return has_grown;
}

static struct summary summary_of(struct query *query, const struct index_layout *layout,
                                 uint32_t part, struct value value, struct buffer *scratch) {
    if (value.is_null) {
        return (struct summary){SUMMARY_NULLS};
    }
    scratch->len = 0;
    key_append_datum(query, layout->types[part], layout->orders[part].collation, value.datum,
                     scratch);
    struct bound bound = bound_of(buffer_contents(scratch));
    return (struct summary){SUMMARY_VALUES, bound, bound};
}

/* --- Entries --- */

struct range {
    uint64_t number, row_id;
    struct summary parts[INDEX_MAX_KEYS];
};

static struct buffer key_start(struct query *query, uint64_t range, uint32_t part) {
    struct buffer key = buffer_in(query->arena);
    key_append_int(&key, (int64_t)range);
    buffer_byte(&key, (int)part);
    return key;
}

static struct tree_entry make_entry(struct query *query, const struct range *range, uint32_t part) {
    const struct summary *summary = &range->parts[part];
    struct buffer key = key_start(query, range->number, part), value = buffer_in(query->arena);
    buffer_byte(&value, summary->flags);
    buffer_byte(&value, summary->least.len);
    buffer_slice(&value, bound_slice(&summary->least));
    buffer_slice(&value, bound_slice(&summary->greatest));
    buffer_be64(&key, hash_bytes(buffer_contents(&value)));
    index_append_row_id(&key, range->row_id);
    return (struct tree_entry){buffer_contents(&key), buffer_contents(&value)};
}

static struct summary parse_summary(struct slice value) {
    size_t least_len = (uint8_t)value.data[1];
    return (struct summary){(uint8_t)value.data[0], bound_of(slice_of(value.data + 2, least_len)),
                            bound_of(slice_skip(value, 2 + least_len))};
}

/* Takes the rows that lie in the range off the front of `rows`. */
static void range_take_rows(struct query *query, const struct index_layout *layout,
                            struct range *range, struct index_rows *rows) {
    struct buffer scratch = buffer_in(query->arena);
    for (; rows->count > 0 && rows->row_ids[0] / RANGE_ROWS == range->number; rows->count--) {
        range->row_id = *rows->row_ids++;
        for (uint32_t part = 0; part < layout->count; part++) {
            struct summary one = summary_of(query, layout, part, *rows->keys++, &scratch);
            summary_widen(&range->parts[part], &one);
        }
    }
}

LIST_TYPE(key_list, struct slice);

static struct summary read_summary(struct query *query, const struct index_layout *layout,
                                   const struct snapshot *snapshot, uint64_t range, uint32_t part,
                                   struct key_list *keys) {
    struct buffer lower = key_start(query, range, part), upper = key_start(query, range, part + 1);
    struct summary all = {0};
    struct entry_cursor cursor;
    entry_cursor_open(&cursor, layout->index->tree, snapshot, buffer_contents(&lower),
                      buffer_contents(&upper));
    for (const struct tree_entry *entry; (entry = entry_cursor_next(query, &cursor));) {
        struct summary one = parse_summary(entry->value);
        summary_widen(&all, &one);
        list_push(query->arena, keys, arena_slice(query->arena, entry->key));
    }
    return all;
}

/* --- Writing --- */

struct addition {
    const struct index_layout *layout;
    struct index_rows rows;
};

static void store_part(struct query *query, const struct index_layout *layout,
                       const struct snapshot *snapshot, struct range *range, uint32_t part) {
    struct key_list replaced = {0};
    struct summary stored = read_summary(query, layout, snapshot, range->number, part, &replaced);
    if (!summary_widen(&stored, &range->parts[part])) {
        return;
    }
    range->parts[part] = stored;
    query_check_status(
        query, tree_insert(query->txn, layout->index->tree, make_entry(query, range, part), 0));
    list_each(key, replaced) {
        keeper_try_rewrite(query, layout, snapshot, (struct tree_entry){*key});
    }
}

static void add_rows(struct query *query, const struct snapshot *snapshot, void *context) {
    struct addition *addition = context;
    while (addition->rows.count > 0) {
        struct range range = {addition->rows.row_ids[0] / RANGE_ROWS};
        range_take_rows(query, addition->layout, &range, &addition->rows);
        for (uint32_t part = 0; part < addition->layout->count; part++) {
            store_part(query, addition->layout, snapshot, &range, part);
        }
    }
}

static void brin_insert(struct query *query, const struct index_layout *layout,
                        struct index_rows rows) {
    keeper_with_snapshot(query, SNAPSHOT_LATEST, add_rows, &(struct addition){layout, rows});
}

static void brin_change(struct query *query, const struct index_layout *layout, uint64_t row_id,
                        const struct value *old_keys, const struct value *new_keys) {
    if (new_keys) {
        brin_insert(query, layout, (struct index_rows){1, &row_id, new_keys});
    }
}

static void load_range(struct query *query, const struct index_layout *layout,
                       struct tree_loader *loader, const struct range *range) {
    for (uint32_t part = 0; range->row_id && part < layout->count; part++) {
        query_check_status(query, tree_load_add(loader, make_entry(query, range, part)));
    }
}

static void brin_build(struct query *query, struct arena *arena, const struct index_layout *layout,
                       struct index_source *source) {
    struct tree_loader *loader = keeper_begin_load(query, arena, layout);
    struct range range = {0};
    for (struct index_rows rows; source->next(query, source, &rows);) {
        for (range_take_rows(query, layout, &range, &rows); rows.count > 0;
             range_take_rows(query, layout, &range, &rows)) {
            load_range(query, layout, loader, &range);
            range = (struct range){rows.row_ids[0] / RANGE_ROWS};
        }
    }
    load_range(query, layout, loader, &range);
    query_check_status(query, tree_load_finish(loader));
}

static bool brin_holds(struct query *query, const struct index_layout *layout,
                       const struct snapshot *snapshot, struct index_rows rows) {
    while (rows.count > 0) {
        struct range range = {rows.row_ids[0] / RANGE_ROWS};
        range_take_rows(query, layout, &range, &rows);
        for (uint32_t part = 0; part < layout->count; part++) {
            struct summary stored =
                read_summary(query, layout, snapshot, range.number, part, &(struct key_list){0});
            if (summary_widen(&stored, &range.parts[part])) {
                return false;
            }
        }
    }
    return true;
}

/* --- Searching --- */

struct sample {
    const struct index_layout *layout;
    uint32_t part;
    bool is_scattered;
};

/* If some ranges from all over the table have a stretch of values in common, the column does not
 * follow the order of the rows, and a search would only be a slow way to read them all. */
static void sample_ranges(struct query *query, const struct snapshot *latest, void *context) {
    enum { SAMPLED_RANGES = 4 };
    struct sample *sample = context;
    uint64_t ranges = tree_size(txn_store(query->txn), sample->layout->index->tree).entries /
                      sample->layout->count;
    struct summary parts[SAMPLED_RANGES];
    sample->is_scattered = ranges >= SAMPLED_RANGES;
    for (uint32_t i = 0; sample->is_scattered && i < SAMPLED_RANGES; i++) {
        parts[i] = read_summary(query, sample->layout, latest, ranges * i / SAMPLED_RANGES,
                                sample->part, &(struct key_list){0});
        for (uint32_t j = 0; j <= i; j++) {
            sample->is_scattered &= bound_compare(&parts[i].least, &parts[j].greatest) < 0 &&
                                    bound_compare(&parts[j].least, &parts[i].greatest) < 0;
        }
    }
}

static bool brin_accepts(struct query *query, const struct index_layout *layout,
                         const struct index_probe *probe) {
    static const char *operators[] = {"=", "=any", "<", "<=", ">", ">=", "null", "notnull"};
    struct sample sample = {layout, probe->part};
    if (!name_list_contains((struct name_list){operators, COUNT_OF(operators)}, probe->op)) {
        return false;
    }
    keeper_with_snapshot(query, SNAPSHOT_LATEST, sample_ranges, &sample);
    return !probe->type || !sample.is_scattered;
}

/* The span of the values that the probe compares with. */
static struct summary probe_span(struct query *query, const struct index_layout *layout,
                                 const struct index_probe *probe) {
    struct summary span = {0};
    struct value only = value_of(probe->operand);
    struct array values = {.count = probe->type != NULL, .elements = &only};
    if (strcmp(probe->op, "=any") == 0) {
        values = array_unpack(query, probe->operand);
    }
    struct buffer scratch = buffer_in(query->arena);
    for (uint32_t i = 0; i < values.count; i++) {
        struct summary one = summary_of(query, layout, probe->part, values.elements[i], &scratch);
        summary_widen(&span, &one);
    }
    return span;
}

static bool may_match(const struct index_probe *probe, const struct summary *span,
                      const struct summary *summary) {
    if (!probe->type) {
        return summary->flags & (strcmp(probe->op, "null") == 0 ? SUMMARY_NULLS : SUMMARY_VALUES);
    }
    return (summary->flags & span->flags & SUMMARY_VALUES) &&
           (probe->op[0] == '>' || bound_compare(&summary->least, &span->greatest) <= 0) &&
           (probe->op[0] == '<' || bound_compare(&summary->greatest, &span->least) >= 0);
}

struct brin_search {
    const struct index_layout *layout;
    const struct snapshot *snapshot;
    const struct index_probe *probes;
    struct summary *spans;
    uint32_t count;
    struct buffer *row_ids;
};

static void search_range(struct query *query, const struct brin_search *search,
                         const struct range *range) {
    for (uint32_t i = 0; i < search->count; i++) {
        const struct index_probe *probe = &search->probes[i];
        if (!may_match(probe, &search->spans[i], &range->parts[probe->part])) {
            return;
        }
    }
    keeper_table_row_ids(query, search->layout, search->snapshot, range->number * RANGE_ROWS,
                         (range->number + 1) * RANGE_ROWS, search->row_ids);
}

static void search_ranges(struct query *query, const struct snapshot *latest, void *context) {
    const struct brin_search *search = context;
    struct range range = {0};
    struct entry_cursor cursor;
    entry_cursor_open(&cursor, search->layout->index->tree, latest, SLICE(""), SLICE(""));
    for (const struct tree_entry *entry; (entry = entry_cursor_next(query, &cursor));) {
        int64_t number;
        uint8_t part = (uint8_t)*key_load_int(entry->key.data, &number);
        if ((uint64_t)number != range.number) {
            search_range(query, search, &range);
            range.number = (uint64_t)number;
            memset(range.parts, 0, search->layout->count * sizeof *range.parts);
        }
        struct summary one = parse_summary(entry->value);
        summary_widen(&range.parts[part], &one);
    }
    search_range(query, search, &range);
}

static void brin_search(struct query *query, const struct index_layout *layout,
                        const struct snapshot *snapshot, const struct index_probe *probes,
                        uint32_t count, struct buffer *row_ids) {
    /* Most writers leave no trace in the index, so SERIALIZABLE has to meet them in the table. */
    if (snapshot->tracked) {
        keeper_table_row_ids(query, layout, snapshot, 0, UINT64_MAX, row_ids);
        return;
    }
    struct brin_search search = {layout, snapshot,
                                 probes, arena_array(query->arena, count, sizeof(struct summary)),
                                 count,  row_ids};
    for (uint32_t i = 0; i < count; i++) {
        search.spans[i] = probe_span(query, layout, &probes[i]);
    }
    keeper_with_snapshot(query, SNAPSHOT_LATEST, search_ranges, &search);
}

const struct index_keeper brin_keeper = {brin_insert,  brin_change, brin_build, brin_holds,
                                         brin_accepts, brin_search, RANGE_ROWS};
