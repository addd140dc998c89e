/* stats_gather.c: computes a table's statistics. Histograms and common values come from a random
 * sample. When every row is read, HyperLogLog counts the distinct values; otherwise their number
 * is extrapolated from how many the sample holds only once. */
#include <math.h>
#include <stdlib.h>

#include "base/hash.h"
#include "catalog/catalog.h"
#include "exec/table.h"
#include "plan/stats.h"
#include "types/collation.h"
#include "types/numeric.h"

enum {
    FULL_SAMPLE_ROWS = 30000,
    QUICK_SAMPLE_ROWS = 10000,
    MAX_SAMPLE_VALUES = 500000,
    MAX_QUICK_BYTES = 32 << 20, /* of large values, which are read whole */
    MAX_VALUE_BYTES = 200,      /* a wider value is taken to be like no other */
    MAX_COMMON_VALUES = 100,
    MAX_BOUNDS = 101,
    SKETCH_BITS = 12,
    SKETCH_REGISTERS = 1 << SKETCH_BITS,
};

/* --- HyperLogLog (Flajolet and others, 2007) --- */

struct sketch {
    uint8_t longest_runs[SKETCH_REGISTERS];
};

static void sketch_add(struct sketch *sketch, uint64_t hash) {
    uint8_t run = (uint8_t)(__builtin_ctzll(hash >> SKETCH_BITS | (uint64_t)1 << 51) + 1);
    uint8_t *longest = &sketch->longest_runs[hash % SKETCH_REGISTERS];
    *longest = MAX(*longest, run);
}

static double sketch_count(const struct sketch *sketch) {
    const double registers = SKETCH_REGISTERS;
    double sum = 0, empty = 0;
    for (size_t i = 0; i < SKETCH_REGISTERS; i++) {
        sum += ldexp(1, -sketch->longest_runs[i]);
        empty += sketch->longest_runs[i] == 0;
    }
    double count = 0.7213 / (1 + 1.079 / registers) * registers * registers / sum;
    return count < 2.5 * registers && empty > 0 ? registers * log(registers / empty) : count;
}

/* --- Reading --- */

LIST_TYPE(sample_list, struct histogram_bound);

struct collector {
    const struct type *type; /* NULL for a dropped column */
    const struct collation *collation;
    bool has_keys;
    struct sketch sketch;
    struct sample_list sample;
    uint64_t nulls, bytes;
    uint32_t unkeyed; /* sampled values that are not in `sample` */
};

double stats_position(struct query *query, const struct type *type, union datum datum) {
    switch (type->class) {
    case VALUE_INT:
        return (double)datum.i64;
    case VALUE_FLOAT:
        return datum.f64;
    case VALUE_DECIMAL:
        return datum_is_decimal(datum) ? numeric_to_double(query, datum) : NAN;
    default:
        return NAN;
    }
}

static void count_values(struct collector *collector, const struct vector *vector,
                         struct selection rows) {
    vector_each(row, rows) {
        union datum datum = vector_datum(vector, row);
        if (vector->is_null[row]) {
            collector->nulls++;
        } else if (datum_borrows(vector->class, datum)) {
            collector->bytes += datum.bytes.len;
            sketch_add(&collector->sketch, hash_bytes(datum.bytes));
        } else {
            collector->bytes += sizeof(int64_t);
            sketch_add(&collector->sketch, hash_u64((uint64_t)datum.i64 + 1));
        }
    }
}

static void sample_values(struct query *query, struct arena *arena, struct collector *collector,
                          const struct vector *vector, struct selection rows) {
    struct buffer key = buffer_in(query->arena);
    vector_each(row, rows) {
        if (vector->is_null[row]) {
            continue;
        }
        union datum datum = vector_datum(vector, row);
        if (!collector->has_keys ||
            (datum_borrows(vector->class, datum) && datum.bytes.len > MAX_VALUE_BYTES)) {
            collector->unkeyed++;
            continue;
        }
        key.len = 0;
        key_append_datum(query, collector->type, collector->collation, datum, &key);
        list_push(arena, &collector->sample,
                  (struct histogram_bound){arena_slice(arena, buffer_contents(&key)),
                                           stats_position(query, collector->type, datum)});
    }
}

/* Returns how many rows it read. Of those, about `share` go to the samples, and at most `limit`. */
static uint64_t collect(struct query *query, struct table_reader *reader,
                        struct collector *collectors, uint32_t column_count, double share,
                        uint32_t limit) {
    struct arena *arena = query->arena, *batch_arena = arena_child(arena);
    uint64_t rows_read = 0;
    query->arena = batch_arena;
    for (struct batch batch; table_read(query, reader, &batch); arena_reset(batch_arena)) {
        query_check_interrupt(query);
        uint16_t rows[VECTOR_MAX_ROWS];
        struct selection sampled = {rows};
        vector_each(row, batch.rows) {
            if (ldexp((double)hash_u64(++rows_read), -64) <= share && limit > 0) {
                rows[sampled.count++] = (uint16_t)row;
                limit--;
            }
        }
        for (uint32_t i = 0; i < column_count; i++) {
            if (collectors[i].type) {
                count_values(&collectors[i], batch.columns[i], batch.rows);
                sample_values(query, arena, &collectors[i], batch.columns[i], sampled);
            }
        }
    }
    query->arena = arena;
    return rows_read;
}

/* --- Choosing a sample --- */

struct picker {
    struct query *query;
    struct snapshot snapshot;
    struct tree_scan scan;
    uint32_t wanted;
    struct row_id_list rows;
};

/* The first row from `start` on, or the last of all if the scan is backward; zero if there is none.
 */
static uint64_t find_row(struct picker *picker, uint64_t start) {
    char key[TREE_ROW_KEY_BYTES], space[TREE_MAX_ENTRY_BYTES];
    struct tree_entry entry;
    uint32_t count = 1;
    store_be64(key, start);
    picker->scan.lower = slice_of(key, sizeof key);
    tree_scan_start(&picker->scan);
    query_check_interrupt(picker->query);
    query_check_status(picker->query, tree_scan_next(picker->query->txn, &picker->scan, space,
                                                     sizeof space, &entry, &count));
    return count ? load_be64(entry.key.data) : 0;
}

/* Gaps of a random length let neighbouring rows be chosen together as often as chance would have
 * it, which the count of distinct values relies on where equal values are stored together. */
static void pick_rows(struct query *query, void *context) {
    struct picker *picker = context;
    picker->scan.backward = true;
    uint64_t last = find_row(picker, 0);
    picker->scan.backward = false;
    uint64_t row = find_row(picker, 0);
    double mean_gap = (double)(last - row) / picker->wanted;
    while (row && picker->rows.count < 2 * picker->wanted) {
        list_push(query->arena, &picker->rows, row);
        double chance = ldexp((double)(hash_u64(picker->rows.count) | 1), -64);
        row = find_row(picker, row + 1 + (uint64_t)(-log(chance) * mean_gap));
    }
}

static struct row_id_list choose_rows(struct query *query, tree_id tree, uint32_t wanted) {
    struct picker picker = {query, .scan = {tree, &picker.snapshot}, wanted};
    query_check_status(query, txn_take_snapshot(query->txn, SNAPSHOT_LATEST, &picker.snapshot));
    bool has_picked = query_try(query, pick_rows, &picker);
    txn_release_snapshot(query->txn, &picker.snapshot);
    if (!has_picked) {
        err_throw(query, &query->error);
    }
    return picker.rows;
}

/* --- Summing up --- */

/* Equal values in the sorted sample. */
struct run {
    uint32_t start, length;
};
LIST_TYPE(run_list, struct run);

static int compare_keys(const void *a, const void *b) {
    return slice_compare(((const struct histogram_bound *)a)->key,
                         ((const struct histogram_bound *)b)->key);
}

static int compare_lengths(const void *left, const void *right) {
    const struct run *a = left, *b = right;
    return a->length != b->length ? THREE_WAY(b->length, a->length) : THREE_WAY(a->start, b->start);
}

/* Sorts the sample, and returns its runs, the longest first. */
static struct run_list find_runs(struct arena *arena, struct sample_list sample) {
    struct run_list runs = {0};
    if (sample.count == 0) {
        return runs;
    }
    qsort(sample.items, sample.count, sizeof *sample.items, compare_keys);
    for (uint32_t i = 0; i < sample.count; i++) {
        if (i == 0 || !slice_equal(sample.items[i].key, sample.items[i - 1].key)) {
            list_push(arena, &runs, (struct run){i});
        }
        list_last(runs).length++;
    }
    qsort(runs.items, runs.count, sizeof *runs.items, compare_lengths);
    return runs;
}

/* The first-order jackknife of Haas and Stokes, for a column with `total` values. */
static double extrapolate_distinct(const struct collector *collector, struct run_list runs,
                                   double total) {
    double sampled = collector->sample.count + collector->unkeyed, singles = collector->unkeyed;
    list_each(run, runs) {
        singles += run->length == 1;
    }
    double seen = runs.count + collector->unkeyed;
    return sampled > 0 ? seen / (1 - (1 - MIN(1, sampled / total)) * singles / sampled) : 0;
}

/* Takes the common values out of the sample. A value is common if all of them fit in the list, or
 * if it occurs more often than chance explains. */
static void keep_common(struct arena *arena, struct column_stats *stats,
                        struct collector *collector, struct run_list runs) {
    struct sample_list *sample = &collector->sample;
    double sampled = sample->count + collector->unkeyed, expected = sampled / stats->distinct;
    double threshold = stats->distinct <= MAX_COMMON_VALUES ? 0 : expected + 3 * sqrt(expected) + 2;
    stats->common = arena_array(arena, MIN(runs.count, MAX_COMMON_VALUES), sizeof *stats->common);
    list_each(run, runs) {
        if (stats->common_count == MAX_COMMON_VALUES || run->length <= threshold) {
            break;
        }
        stats->common[stats->common_count++] =
            (struct common_value){arena_slice(arena, sample->items[run->start].key),
                                  run->length / sampled * (1 - stats->null_fraction)};
        memset(sample->items + run->start, 0, run->length * sizeof *sample->items);
    }
    uint32_t kept = 0;
    list_each(value, *sample) {
        if (value->key.data) {
            sample->items[kept++] = *value;
        }
    }
    sample->count = kept;
}

static void keep_histogram(struct arena *arena, struct column_stats *stats,
                           struct sample_list sample) {
    stats->bound_count = sample.count < 2 ? 0 : MIN(sample.count, MAX_BOUNDS);
    stats->bounds = arena_array(arena, stats->bound_count, sizeof *stats->bounds);
    for (uint32_t i = 0; i < stats->bound_count; i++) {
        stats->bounds[i] = sample.items[i * (sample.count - 1) / (stats->bound_count - 1)];
        stats->bounds[i].key = arena_slice(arena, stats->bounds[i].key);
    }
}

static struct column_stats sum_up(struct query *query, struct table_stats *table,
                                  struct collector *collector, uint64_t rows_read, bool read_all) {
    uint64_t values = rows_read - collector->nulls;
    struct column_stats stats = {true, (double)collector->nulls / (double)rows_read,
                                 .width = values ? (uint32_t)(collector->bytes / values) : 0};
    struct run_list runs = find_runs(query->arena, collector->sample);
    double total = (double)(read_all ? rows_read : table->size.entries) * (1 - stats.null_fraction);
    bool is_complete = collector->sample.count == values;
    stats.distinct = !read_all     ? extrapolate_distinct(collector, runs, total)
                     : is_complete ? runs.count
                                   : sketch_count(&collector->sketch);
    stats.distinct = MAX(MAX(MIN(stats.distinct, total), runs.count), 1);
    keep_common(table->arena, &stats, collector, runs);
    keep_histogram(table->arena, &stats, collector->sample);
    return stats;
}

static struct collector *new_collectors(struct query *query, const struct relation *table) {
    struct collector *collectors =
        arena_array(query->arena, table->columns.count, sizeof *collectors);
    for (uint32_t i = 0; i < table->columns.count; i++) {
        const struct column *column = &table->columns.items[i];
        if (!column->dropped) {
            collectors[i].type = type_find(query, column->type);
            collectors[i].collation = collation_find(query, column->collation);
            collectors[i].has_keys = type_is_comparable(collectors[i].type);
        }
    }
    return collectors;
}

void stats_gather(struct query *query, const struct relation *table, bool reads_all,
                  struct table_stats *stats) {
    struct arena *scratch = arena_child(query->arena);
    struct arena *outer = query_switch_arena(query, scratch);
    uint32_t count = table->columns.count;
    uint32_t wanted =
        MIN(reads_all ? FULL_SAMPLE_ROWS : QUICK_SAMPLE_ROWS, MAX_SAMPLE_VALUES / (count + 1));
    double entries = (double)stats->size.entries + 1;
    double large_bytes = (double)tree_size(txn_store(query->txn), table->large_tree).bytes;
    if (!reads_all && large_bytes > MAX_QUICK_BYTES) {
        wanted = (uint32_t)MIN(wanted, entries * MAX_QUICK_BYTES / large_bytes + 1);
    }
    double share = wanted / entries;
    struct collector *collectors = new_collectors(query, table);
    reads_all |= share > 0.2; /* which is then quicker than seeking each row */
    struct table_reader *reader =
        reads_all ? table_reader_open(query, scratch, table)
                  : table_reader_open_rows(query, scratch, table,
                                           choose_rows(query, table->tree, wanted));
    uint64_t rows = collect(query, reader, collectors, count, reads_all ? share : 1, 2 * wanted);
    stats->is_gathered = true;
    stats->column_count = count;
    stats->columns = arena_array(stats->arena, count, sizeof *stats->columns);
    for (uint32_t i = 0; i < count && rows > 0; i++) {
        if (collectors[i].type) {
            stats->columns[i] = sum_up(query, stats, &collectors[i], rows, reads_all);
        }
    }
    query->arena = outer;
    arena_destroy(scratch);
}
