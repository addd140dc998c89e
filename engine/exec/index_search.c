#include "exec/index_search.h"

#include <stdlib.h>

#include "index/keeper.h"
#include "types/array.h"

void index_reader_init(struct query *query, struct index_reader *reader, struct scope *scope,
                       const struct index_search *search) {
    reader->search = search;
    reader->arena = execution_arena(scope->execution);
    reader->scan.tree = search->index->tree;
    index_layout_init(query, &reader->layout, search->index);
    list_each(equality, search->equalities) {
        list_push(scope->execution->arena, &reader->equalities,
                  equality->value ? evaluator_compile(query, scope, NULL, equality->value) : NULL);
    }
    list_each(probe, search->probes) {
        list_push(scope->execution->arena, &reader->operands,
                  probe->operand ? evaluator_compile(query, scope, NULL, probe->operand) : NULL);
    }
    reader->lower = evaluator_compile_all(query, scope, NULL, search->lower.values);
    reader->upper = evaluator_compile_all(query, scope, NULL, search->upper.values);
}

LIST_TYPE(slice_list, struct slice);

static struct buffer key_starting_with(struct query *query, struct slice prefix) {
    struct buffer key = buffer_in(query->arena);
    buffer_slice(&key, prefix);
    return key;
}

static int compare_slices(const void *a, const void *b) {
    return slice_compare(*(const struct slice *)a, *(const struct slice *)b);
}

/* Extends each prefix by each of the values that one key column may have, keeping them in order. */
static struct slice_list extend_prefixes(struct query *query, const struct index_reader *reader,
                                         uint32_t part, struct slice_list prefixes) {
    const struct index_equality *equality = &reader->search->equalities.items[part];
    struct value only = equality->kind == INDEX_IS_NULL
                            ? VALUE_NULL
                            : evaluate_row(query, reader->equalities.items[part], 0);
    struct array values = {.count = 1, .elements = &only};
    if (equality->kind == INDEX_EQUALS_ANY && !only.is_null) {
        values = array_unpack(query, only.datum);
    }
    struct slice_list keys = {0};
    list_each(prefix, prefixes) {
        for (uint32_t i = 0; i < values.count; i++) {
            if (!values.elements[i].is_null || equality->kind == INDEX_IS_NULL) {
                struct buffer key = key_starting_with(query, *prefix);
                query_check_interrupt(query);
                reader->layout.method->append_part(query, &reader->layout, part, values.elements[i],
                                                   &key);
                list_push(query->arena, &keys, buffer_contents(&key));
            }
        }
    }
    if (keys.count > 1) {
        qsort(keys.items, keys.count, sizeof *keys.items, compare_slices);
        uint32_t distinct = 1;
        for (uint32_t i = 1; i < keys.count; i++) {
            keys.items[distinct] = keys.items[i];
            distinct += !slice_equal(keys.items[i], keys.items[distinct - 1]);
        }
        keys.count = distinct;
    }
    return keys;
}

/* One end of a range, relative to a prefix: the key `suffix`, or the first key past those that
 * begin with it. */
struct range_end {
    struct slice suffix;
    bool past;
};

/* False if the bound is NULL, which nothing satisfies. */
static bool make_end(struct query *query, const struct index_reader *reader,
                     struct evaluator_list values, bool inclusive, bool is_first,
                     struct range_end *end) {
    if (values.count == 0) {
        static const char any_value = KEY_VALUE;
        bool is_bounded = reader->lower.count > 0 || reader->upper.count > 0;
        *end = (struct range_end){slice_of(&any_value, is_bounded), !is_first};
        return true;
    }
    struct buffer key = buffer_in(query->arena);
    for (uint32_t i = 0; i < values.count; i++) {
        struct value value = evaluate_row(query, values.items[i], 0);
        if (value.is_null) {
            inclusive = true; /* The columns before it still narrow the scan. */
            break;
        }
        reader->layout.method->append_part(query, &reader->layout, reader->equalities.count + i,
                                           value, &key);
    }
    *end = (struct range_end){buffer_contents(&key), inclusive != is_first};
    return key.len > 0;
}

static struct slice key_at(struct query *query, struct slice prefix, struct range_end end) {
    if (end.suffix.len == 0 && !end.past) {
        return prefix;
    }
    struct buffer key = key_starting_with(query, prefix);
    buffer_slice(&key, end.suffix);
    if (end.past) {
        key_successor(&key);
    }
    return buffer_contents(&key);
}

static void make_ranges(struct query *query, struct index_reader *reader) {
    const struct index_search *search = reader->search;
    uint32_t part = reader->equalities.count;
    bool descending = part < reader->layout.count && reader->layout.orders[part].descending;
    struct range_end from_lower, from_upper;
    if (!make_end(query, reader, reader->lower, search->lower.inclusive, !descending,
                  &from_lower) ||
        !make_end(query, reader, reader->upper, search->upper.inclusive, descending, &from_upper)) {
        return;
    }
    struct slice_list prefixes = {&(struct slice){"", 0}, 1};
    for (uint32_t i = 0; i < part; i++) {
        prefixes = extend_prefixes(query, reader, i, prefixes);
    }
    reader->ranges = arena_alloc(query->arena, prefixes.count * sizeof *reader->ranges);
    list_each(prefix, prefixes) {
        struct key_range range = {key_at(query, *prefix, descending ? from_upper : from_lower),
                                  key_at(query, *prefix, descending ? from_lower : from_upper)};
        if (range.upper.len == 0 || slice_compare(range.lower, range.upper) < 0) {
            reader->ranges[reader->range_count++] = range;
        }
    }
}

void index_reader_start(struct query *query, struct index_reader *reader,
                        const struct snapshot *snapshot, bool backward) {
    arena_reset(reader->arena);
    struct arena *outer = query_switch_arena(query, reader->arena);
    reader->range_count = reader->ranges_read = 0;
    make_ranges(query, reader);
    query->arena = outer;
    reader->scan.snapshot = snapshot;
    reader->scan.backward = backward;
    reader->scan.finished = true;
}

uint32_t index_reader_next(struct query *query, struct index_reader *reader, struct buffer space,
                           struct tree_entry *entries, uint32_t wanted) {
    struct tree_scan *scan = &reader->scan;
    uint32_t total = 0;
    /* The ranges of an IN list are often one entry each, so several go into one batch. */
    while (total < wanted && space.capacity - space.len >= TREE_MAX_ENTRY_BYTES) {
        if (scan->finished) {
            if (reader->ranges_read == reader->range_count) {
                break;
            }
            size_t next = reader->ranges_read++;
            const struct key_range *range =
                &reader->ranges[scan->backward ? reader->range_count - 1 - next : next];
            scan->lower = range->lower;
            scan->upper = range->upper;
            tree_scan_start(scan);
            query_check_interrupt(query);
        }
        uint32_t count = wanted - total;
        query_check_status(query,
                           tree_scan_next(query->txn, scan, space.data + space.len,
                                          space.capacity - space.len, entries + total, &count));
        for (; count > 0; count--, total++) {
            struct tree_entry entry = entries[total];
            const char *end =
                MAX(entry.key.data + entry.key.len,
                    entry.value.len ? entry.value.data + entry.value.len : space.data);
            space.len = MAX(space.len, (size_t)(end - space.data));
        }
    }
    return total;
}

struct row_id_search {
    const struct row_id_set *set;
    struct index_reader *reader;
    struct evaluator *given;
    LIST_TYPE(row_id_search_list, struct row_id_search *) parts;
};

struct row_id_search *row_id_search_create(struct query *query, struct scope *scope,
                                           const struct row_id_set *set) {
    struct arena *arena = scope->execution->arena;
    struct row_id_search *search = ARENA_NEW(arena, struct row_id_search, set);
    query_check_stack(query);
    if (set->kind == ROW_IDS_INDEX) {
        search->reader = arena_zalloc(arena, sizeof *search->reader);
        index_reader_init(query, search->reader, scope, &set->search);
    }
    search->given = set->given ? evaluator_compile(query, scope, NULL, set->given) : NULL;
    list_each(part, set->parts) {
        list_push(arena, &search->parts, row_id_search_create(query, scope, *part));
    }
    return search;
}

static int compare_row_ids(const void *a, const void *b) {
    return THREE_WAY(*(const uint64_t *)a, *(const uint64_t *)b);
}

static struct row_ids sorted_set(struct buffer found) {
    struct row_ids set = {(uint64_t *)found.data};
    size_t count = found.len / sizeof(uint64_t);
    size_t in_order = 1;
    while (in_order < count && set.ids[in_order - 1] <= set.ids[in_order]) {
        in_order++;
    }
    if (in_order < count) {
        qsort(set.ids, count, sizeof(uint64_t), compare_row_ids);
    }
    for (size_t i = 0; i < count; i++) {
        if (set.count == 0 || set.ids[i] != set.ids[set.count - 1]) {
            set.ids[set.count++] = set.ids[i];
        }
    }
    return set;
}

static struct row_ids search_index(struct query *query, struct index_reader *reader,
                                   const struct snapshot *snapshot) {
    char space[2 * TREE_MAX_ENTRY_BYTES];
    struct tree_entry entries[256];
    struct buffer found = buffer_in(query->arena);
    index_reader_start(query, reader, snapshot, false);
    for (uint32_t count;
         (count = index_reader_next(query, reader, (struct buffer){space, 0, sizeof space}, entries,
                                    COUNT_OF(entries)));) {
        query_check_interrupt(query);
        for (uint32_t i = 0; i < count; i++) {
            buffer_append(&found, &(uint64_t){index_entry_row_id(entries[i].key)},
                          sizeof(uint64_t));
        }
    }
    return sorted_set(found);
}

static struct row_ids ask_keeper(struct query *query, const struct index_reader *reader,
                                 const struct snapshot *snapshot) {
    struct planned_probe_list planned = reader->search->probes;
    struct index_probe *probes = arena_array(query->arena, planned.count, sizeof *probes);
    for (uint32_t i = 0; i < planned.count; i++) {
        probes[i] = (struct index_probe){planned.items[i].part, planned.items[i].op};
        if (reader->operands.items[i]) {
            struct value operand = evaluate_row(query, reader->operands.items[i], 0);
            if (operand.is_null) {
                return (struct row_ids){0};
            }
            probes[i].type = planned.items[i].operand->type;
            probes[i].operand = operand.datum;
            probes[i].is_known = true;
        }
    }
    struct buffer found = buffer_in(query->arena);
    reader->layout.method->keeper->search(query, &reader->layout, snapshot, probes, planned.count,
                                          &found);
    return (struct row_ids){(uint64_t *)found.data, found.len / sizeof(uint64_t)};
}

static struct row_ids intersect(struct row_ids a, struct row_ids b) {
    struct row_ids both = {a.ids};
    for (size_t i = 0, j = 0; i < a.count && j < b.count;) {
        uint64_t left = a.ids[i], right = b.ids[j];
        both.ids[both.count] = left;
        both.count += left == right;
        i += left <= right;
        j += left >= right;
    }
    return both;
}

static struct row_ids given_row_ids(struct query *query, const struct row_id_search *search) {
    struct value only = evaluate_row(query, search->given, 0);
    struct array tids = {.count = 1, .elements = &only};
    if (type_base(search->set->given->type) != &type_tid && !only.is_null) {
        tids = array_unpack(query, only.datum);
    }
    struct buffer found = buffer_in(query->arena);
    for (uint32_t i = 0; i < tids.count; i++) {
        if (!tids.elements[i].is_null) {
            buffer_append(&found, &tids.elements[i].datum.i64, sizeof(uint64_t));
        }
    }
    return sorted_set(found);
}

struct row_ids row_id_search_run(struct query *query, struct row_id_search *search,
                                 const struct snapshot *snapshot) {
    if (search->reader) {
        return (search->reader->layout.method->keeper
                    ? ask_keeper(query, search->reader, snapshot)
                    : search_index(query, search->reader, snapshot));
    }
    if (search->given) {
        return given_row_ids(query, search);
    }
    if (search->set->kind == ROW_IDS_LISTED) {
        return (struct row_ids){search->set->listed.items, search->set->listed.count};
    }
    if (search->set->kind == ROW_IDS_AND) {
        struct row_ids all = row_id_search_run(query, search->parts.items[0], snapshot);
        for (uint32_t i = 1; i < search->parts.count && all.count > 0; i++) {
            all = intersect(all, row_id_search_run(query, search->parts.items[i], snapshot));
        }
        return all;
    }
    struct buffer found = buffer_in(query->arena);
    list_each(part, search->parts) {
        struct row_ids some = row_id_search_run(query, *part, snapshot);
        buffer_append(&found, some.ids, some.count * sizeof(uint64_t));
    }
    return sorted_set(found);
}
