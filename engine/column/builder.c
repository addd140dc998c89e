/* builder.c: makes segments, for VACUUM and in the background. */
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>
#include <zstd.h>

#include "base/hash.h"
#include "base/log.h"
#include "column/registry.h"
#include "exec/row.h"

enum {
    SEGMENT_MAX_BYTES = 96 << 20, /* of rows */
    COLUMNS_AT_ONCE = 32,
    FILE_SLACK_BYTES = 16 << 20,
    BUILDER_NICENESS = 10,
    /* Keeping up with updates takes at most a tenth of a processor. */
    REST_PER_REBUILD = 9,
    SWEEP_INTERVAL_US = 5 * 1000 * 1000,
};

struct build {
    struct copies *copies;
    const struct relation *table;
    uint64_t range;
    struct txn *txn;
    struct snapshot snapshot;
    struct slice *rows; /* by position; empty where there is none */
    struct segment *segment;
    struct copy_file *file;
    bool replaces;
};

static void release_snapshot(void *context) {
    struct build *build = context;
    txn_release_snapshot(build->txn, &build->snapshot);
}

uint64_t builder_range_count(struct query *query, const struct relation *table) {
    struct snapshot snapshot;
    query_check_status(query, txn_take_snapshot(query->txn, SNAPSHOT_LATEST, &snapshot));
    uint64_t end;
    enum status status = tree_row_id_end(query->txn, &snapshot, table->tree, &end);
    txn_release_snapshot(query->txn, &snapshot);
    query_check_status(query, status);
    return (end + MARKS_RANGE_ROWS - 1) / MARKS_RANGE_ROWS;
}

/* False if the rows are too wide to be worth a copy. */
static bool read_rows(struct query *query, struct build *build) {
    enum { SPACE_BYTES = 128 * 1024 };
    struct segment *segment = build->segment;
    uint64_t first = build->range * MARKS_RANGE_ROWS;
    struct row_key lower, upper;
    struct tree_scan scan = {build->table->tree, &build->snapshot, row_key(&lower, first),
                             row_key(&upper, first + MARKS_RANGE_ROWS),
                             .marks_side = segment->side};
    struct tree_entry entries[VECTOR_MAX_ROWS];
    char *space = arena_alloc(query->arena, SPACE_BYTES);
    build->rows = arena_array(query->arena, MARKS_RANGE_ROWS, sizeof *build->rows);
    size_t bytes = 0;
    while (!scan.finished) {
        uint32_t count = COUNT_OF(entries);
        query_check_status(query,
                           tree_scan_next(query->txn, &scan, space, SPACE_BYTES, entries, &count));
        for (uint32_t i = 0; i < count; i++) {
            uint32_t position = (uint32_t)(load_be64(entries[i].key.data) - first);
            bytes += entries[i].value.len;
            build->rows[position] = bytes <= SEGMENT_MAX_BYTES
                                        ? arena_slice(query->arena, entries[i].value)
                                        : SLICE("");
            segment->present[position / 64] |= (uint64_t)1 << position % 64;
            segment->length = position + 1;
            segment->row_count++;
        }
    }
    return bytes <= SEGMENT_MAX_BYTES && segment->row_count > 0;
}

/* Numbers are read most and shrink least, so they are stored as they are unless they halve. */
static void store_chunk(struct query *query, struct build *build, uint32_t column,
                        const struct value *values) {
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    struct stored_chunk *stored = &build->segment->chunks[column];
    struct buffer data = buffer_in(query->arena);
    stored->chunk = chunk_encode(query, build->table->columns.items[column].class, values,
                                 build->segment->length, &data);
    size_t room = stored->chunk.encoding == CHUNK_PLAIN ? data.len - data.len / 8 : data.len / 2;
    char *compressed = arena_alloc(query->arena, room);
    size_t length = ZSTD_compress(compressed, room, data.data, data.len, 1);
    struct slice bytes = ZSTD_isError(length) || length >= data.len ? buffer_contents(&data)
                                                                    : slice_of(compressed, length);
    stored->offset = build->file->bytes;
    stored->bytes = (uint32_t)data.len;
    stored->stored_bytes = (uint32_t)bytes.len;
    stored->checksum = hash_bytes(bytes);
    if (bytes.len > 0) {
        query_check_status(query, scratch_write(build->file->file, stored->offset, bytes));
    }
    build->file->bytes += bytes.len;
    arena_destroy(query_switch_arena(query, outer));
}

/* A position that has no row repeats the row before it, or the first, which costs the least. */
static void store_columns(struct query *query, struct build *build) {
    struct segment *segment = build->segment;
    struct row_layout layout;
    row_layout_init(&layout, query->arena, build->table);
    struct row_cell *cells = arena_array(query->arena, layout.count, sizeof *cells);
    struct value *values = arena_alloc(query->arena, (size_t)MIN(layout.count, COLUMNS_AT_ONCE) *
                                                         segment->length * sizeof *values);
    const struct slice *first_row = build->rows;
    while (first_row->len == 0) {
        first_row++;
    }
    for (uint32_t first = 0; first < layout.count; first += COLUMNS_AT_ONCE) {
        uint32_t count = MIN(layout.count - first, COLUMNS_AT_ONCE);
        bool has_large[COLUMNS_AT_ONCE] = {false};
        for (uint32_t position = 0; position < segment->length; position++) {
            if (position == 0 || build->rows[position].len > 0) {
                row_parse(&layout, position ? build->rows[position] : *first_row, cells);
            }
            for (uint32_t i = 0; i < count; i++) {
                values[(size_t)i * segment->length + position] = cells[first + i].value;
                has_large[i] |= cells[first + i].is_large;
            }
        }
        for (uint32_t i = 0; i < count; i++) {
            if (!has_large[i] && !build->table->columns.items[first + i].dropped) {
                store_chunk(query, build, first + i, values + (size_t)i * segment->length);
            }
        }
    }
    segment->column_count = layout.count;
}

static uint64_t stored_bytes(const struct segment *segment) {
    uint64_t bytes = 0;
    for (uint32_t i = 0; segment && i < segment->column_count; i++) {
        bytes += segment->chunks[i].stored_bytes;
    }
    return bytes;
}

static struct table_copy *reserve_range(struct copies *copies, tree_id tree, uint64_t range) {
    pthread_mutex_lock(&copies->mutex);
    struct table_copy *table = registry_find(copies, tree, true);
    if (table && range >= table->range_count) {
        struct segment **grown = realloc(table->segments, (range + 1) * sizeof(struct segment *));
        for (; grown && table->range_count <= range; table->range_count++) {
            grown[table->range_count] = NULL;
        }
        table->segments = grown ? grown : table->segments;
        table = grown ? table : NULL;
    }
    pthread_mutex_unlock(&copies->mutex);
    if (!table) {
        err_raise_out_of_memory(sizeof *table, 0);
    }
    return table;
}

/* A file that is half garbage takes no more segments, and so empties as they are replaced. */
static void choose_file(struct query *query, struct copies *copies, struct table_copy *table) {
    if (table->file && table->file->bytes <= 2 * table->live_bytes + FILE_SLACK_BYTES) {
        return;
    }
    struct copy_file opened = {1};
    query_check_status(query, scratch_open(copies->store, &opened.file));
    struct copy_file *file = malloc(sizeof *file);
    if (!file) {
        scratch_close(opened.file);
        err_raise_out_of_memory(sizeof *file, 0);
    }
    *file = opened;
    pthread_mutex_lock(&copies->mutex);
    registry_release_file(table->file);
    table->file = file;
    pthread_mutex_unlock(&copies->mutex);
}

static void publish(struct build *build, struct table_copy *table) {
    struct segment **slot = &table->segments[build->range];
    pthread_mutex_lock(&build->copies->mutex);
    table->live_bytes += stored_bytes(build->segment) - stored_bytes(*slot);
    registry_release_segment(build->copies, *slot);
    *slot = build->segment;
    (*slot)->file = table->file;
    table->file->references++;
    pthread_mutex_unlock(&build->copies->mutex);
    build->segment = NULL;
}

static void build_segment(struct query *query, void *context) {
    struct build *build = context;
    struct copies *copies = build->copies;
    struct table_copy *table = reserve_range(copies, build->table->tree, build->range);
    const struct segment *old = table->segments[build->range];
    uint64_t marked[MARKS_RANGE_WORDS];
    if (old && !segment_is_stale(
                   old, build->table,
                   marks_read(copies->store, table->tree, build->range, old->side, marked))) {
        return;
    }
    build->replaces = old != NULL;
    size_t size =
        sizeof *build->segment + build->table->columns.count * sizeof(struct stored_chunk);
    if (!(build->segment = calloc(1, size))) {
        err_raise_out_of_memory(size, 0);
    }
    build->segment->references = 1;
    build->segment->side = old && old->side == 1 ? 2 : 1;
    query_check_status(query,
                       marks_clear(copies->store, table->tree, build->range, build->segment->side));
    query_check_status(query, txn_take_snapshot(query->txn, SNAPSHOT_LATEST, &build->snapshot));
    arena_defer(query->arena, release_snapshot, build);
    build->segment->stamp = build->snapshot.stamp;
    choose_file(query, copies, table);
    build->file = table->file;
    if (read_rows(query, build)) {
        store_columns(query, build);
    }
    /* Its readers will not know which commits they have seen, so all of those must be durable. */
    query_check_status(query,
                       store_wait_durable(copies->store, txn_dependency(query->txn).values_lsn));
    publish(build, table);
}

bool builder_refresh_range(struct query *query, struct copies *copies, const struct relation *table,
                           uint64_t range) {
    struct build build = {copies, table, range, query->txn};
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    pthread_mutex_lock(&copies->building);
    bool built = query_try(query, build_segment, &build);
    pthread_mutex_unlock(&copies->building);
    free(build.segment);
    arena_destroy(query_switch_arena(query, outer));
    if (!built) {
        err_throw(query, &query->error);
    }
    return build.replaces;
}

/* --- In the background --- */

struct errand {
    struct copies *copies;
    uint32_t database, oid;
    uint64_t range, range_count;
    bool replaced;
};

/* Each range has a transaction of its own, so that DDL never waits long. */
static void refresh_next_range(struct query *query, void *context) {
    struct errand *errand = context;
    const struct relation *table = catalog_lock_relation(query, errand->oid, LOCK_ACCESS_SHARE);
    errand->range_count = table && table->tree ? builder_range_count(query, table) : 0;
    errand->replaced = errand->range < errand->range_count &&
                       builder_refresh_range(query, errand->copies, table, errand->range);
}

/* With the mutex. False when it is time to stop. */
static bool rest(struct copies *copies, int64_t microseconds, bool until_wanted) {
    int64_t until_us = clock_monotonic_us() + microseconds;
    struct timespec until = {until_us / 1000000, until_us % 1000000 * 1000};
    while (!copies->stopping &&
           pthread_cond_clockwait(&copies->wanted, &copies->mutex, CLOCK_MONOTONIC, &until) == 0 &&
           !until_wanted) {
    }
    return !copies->stopping;
}

static void run_errand(struct query *query, struct errand errand) {
    query->catalog = catalog_view_open(errand.copies->catalog);
    if (!query->catalog) {
        return;
    }
    catalog_enter(query->catalog, errand.database);
    for (bool goes_on = true; goes_on; errand.range++) {
        int64_t start_us = clock_read_us(CLOCK_THREAD_CPUTIME_ID);
        txn_begin(query->txn, (struct txn_mode){0});
        goes_on =
            query_try(query, refresh_next_range, &errand) && errand.range + 1 < errand.range_count;
        txn_rollback(query->txn);
        catalog_end_transaction(query->catalog);
        arena_reset(query->arena);
        pthread_mutex_lock(&errand.copies->mutex);
        goes_on &= rest(errand.copies,
                        errand.replaced
                            ? REST_PER_REBUILD * (clock_read_us(CLOCK_THREAD_CPUTIME_ID) - start_us)
                            : 0,
                        false);
        pthread_mutex_unlock(&errand.copies->mutex);
    }
    if (query->error.message && strcmp(query->error.sqlstate, SQLSTATE_LOCK_NOT_AVAILABLE) != 0) {
        log_event(LOG_WARNING, "could not make a column copy: %s", query->error.message);
    }
    query_clear_error(query);
    catalog_view_close(query->catalog);
}

/* Waits a while for a table to be wanted. False when it is time to stop. */
static bool next_errand(struct copies *copies, struct errand *errand) {
    pthread_mutex_lock(&copies->building);
    pthread_mutex_lock(&copies->mutex);
    *errand = (struct errand){copies};
    for (struct table_copy *table = copies->tables, *next; table; table = next) {
        next = table->next;
        if (tree_size(copies->store, table->tree).bytes == 0) {
            registry_remove(copies, table);
        } else if (table->is_wanted && !errand->oid) {
            table->is_wanted = false;
            *errand = (struct errand){copies, table->database, table->oid};
        }
    }
    pthread_mutex_unlock(&copies->building);
    bool goes_on = rest(copies, errand->oid ? 0 : SWEEP_INTERVAL_US, true);
    pthread_mutex_unlock(&copies->mutex);
    return goes_on;
}

void *builder_run(void *context) {
    struct copies *copies = context;
    const struct settings settings = {0};
    struct query query = {arena_create(0), &settings,
                          .interrupt = {.may_block = true, .lock_timeout_us = 1000}};
    setpriority(PRIO_PROCESS, (id_t)gettid(), BUILDER_NICENESS);
    if (query.arena && txn_open(copies->store, &query.interrupt, 0, &query.txn) == STATUS_OK) {
        for (struct errand errand; next_errand(copies, &errand);) {
            if (errand.oid) {
                run_errand(&query, errand);
            }
        }
        txn_close(query.txn);
    }
    arena_destroy(query.arena);
    return NULL;
}
