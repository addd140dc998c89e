/* builder.c: makes segments. */
#include <stdlib.h>

#include "column/registry.h"
#include "exec/row.h"

enum {
    SEGMENT_MAX_BYTES = 96 << 20, /* of rows */
    FIELD_MAX_BYTES = 4 << 20,    /* of one field's values in a segment */
    COLUMNS_AT_ONCE = 32,
    /* Of a column's values. Longer ones are read faster from their rows than unpacked. */
    MAX_MEAN_BYTES = 256,
};

struct build {
    const struct relation *table;
    bool thrifty;
    struct snapshot snapshot;
    bool has_snapshot;
    struct open_segment old;
    struct segment_head old_head;
    struct field_name fields[SEGMENT_MAX_FIELDS];
    uint32_t field_count;

    struct segment *segment;
    struct row_layout layout;
    struct slice *rows; /* by position; empty where there is none */
    struct buffer stream;
};

uint64_t builder_range_count(struct query *query, const struct relation *table) {
    struct snapshot snapshot;
    query_check_status(query, txn_take_snapshot(query->txn, SNAPSHOT_LATEST, &snapshot));
    uint64_t row_id_end, range_end = 0;
    enum status status = tree_row_id_end(query->txn, &snapshot, table->tree, &row_id_end);
    if (status == STATUS_OK) {
        status = segment_range_end(query->txn, &snapshot, table->tree, &range_end);
    }
    txn_release_snapshot(query->txn, &snapshot);
    query_check_status(query, status);
    return MAX((row_id_end + MARKS_RANGE_ROWS - 1) / MARKS_RANGE_ROWS, range_end);
}

static void release_snapshot(struct query *query, struct build *build) {
    if (build->has_snapshot) {
        txn_release_snapshot(query->txn, &build->snapshot);
    }
    build->has_snapshot = false;
}

/* --- Deciding --- */

static void add_field(struct build *build, const struct field_name *name) {
    for (uint32_t i = 0; i < build->field_count; i++) {
        if (field_equal(&build->fields[i], name)) {
            return;
        }
    }
    if (build->field_count < SEGMENT_MAX_FIELDS &&
        field_column(name) < build->table->columns.count &&
        !build->table->columns.items[field_column(name)].dropped) {
        build->fields[build->field_count++] = *name;
    }
}

/* Those in demand, and then those that it had: the demand does not outlast a restart. Returns
 * whether any is new. */
static bool choose_fields(struct build *build) {
    struct segment *old = build->old.segment;
    struct field_name wanted[SEGMENT_MAX_FIELDS];
    uint32_t count = registry_wanted_fields(build->old.copies, build->table->tree, wanted);
    for (uint32_t i = 0; i < count; i++) {
        add_field(build, &wanted[i]);
    }
    bool has_new = false;
    for (uint32_t i = 0; old && old->column_count > 0 && i < build->field_count; i++) {
        has_new |= !segment_find_field(old, &build->fields[i]);
    }
    for (uint32_t i = 0; old && i < old->field_count; i++) {
        add_field(build, &old->fields[i]);
    }
    return has_new;
}

static bool is_due(struct query *query, struct build *build) {
    query_check_status(query, txn_take_snapshot(query->txn, SNAPSHOT_LATEST, &build->snapshot));
    build->has_snapshot = true;
    query_check_status(query, segment_read_head(query->txn, build->old.place, &build->old_head));
    copies_open(query, &build->old);
    release_snapshot(query, build);
    return choose_fields(build) || copies_is_stale(&build->old, build->table, build->thrifty);
}

/* --- Copying --- */

/* False if the rows are too wide to be worth a copy. */
static bool read_rows(struct query *query, struct build *build) {
    enum { SPACE_BYTES = 128 * 1024 };
    struct segment *segment = build->segment;
    uint64_t first = build->old.place.range * MARKS_RANGE_ROWS;
    struct row_key lower, upper;
    struct tree_scan scan = {build->table->tree, &build->snapshot, row_key(&lower, first),
                             row_key(&upper, first + MARKS_RANGE_ROWS)};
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

static void add_chunk(struct query *query, struct build *build, struct stored_chunk *stored,
                      enum value_class class, const struct value *values) {
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    struct buffer data = buffer_in(query->arena), packed = buffer_in(query->arena);
    stored->chunk = chunk_encode(query, class, values, build->segment->length, &data);
    chunk_store(&stored->chunk, data.data, &packed);
    stored->offset = (uint32_t)build->stream.len;
    stored->stored_bytes = (uint32_t)packed.len;
    buffer_slice(&build->stream, buffer_contents(&packed));
    arena_destroy(query_switch_arena(query, outer));
}

static bool are_long(const struct value *values, uint32_t count) {
    size_t bytes = 0;
    for (uint32_t i = 0; i < count; i++) {
        bytes += values[i].is_null ? 0 : values[i].datum.bytes.len;
    }
    return bytes > (size_t)count * MAX_MEAN_BYTES;
}

/* A position that has no row repeats the row before it, or the first, which costs the least. */
static void add_columns(struct query *query, struct build *build, struct value *values) {
    struct segment *segment = build->segment;
    const struct row_layout *layout = &build->layout;
    struct row_cell *cells = arena_array(query->arena, layout->count, sizeof *cells);
    const struct slice *first_row = build->rows;
    while (first_row->len == 0) {
        first_row++;
    }
    for (uint32_t first = 0; first < layout->count; first += COLUMNS_AT_ONCE) {
        uint32_t count = MIN(layout->count - first, COLUMNS_AT_ONCE);
        bool has_large[COLUMNS_AT_ONCE] = {false};
        for (uint32_t position = 0; position < segment->length; position++) {
            if (position == 0 || build->rows[position].len > 0) {
                row_parse(layout, position ? build->rows[position] : *first_row, cells);
            }
            for (uint32_t i = 0; i < count; i++) {
                values[(size_t)i * segment->length + position] = cells[first + i].value;
                has_large[i] |= cells[first + i].is_large;
            }
        }
        for (uint32_t i = 0; i < count; i++) {
            struct stored_chunk *stored = &segment->chunks[first + i];
            const struct value *column = values + (size_t)i * segment->length;
            if (has_large[i] || build->table->columns.items[first + i].dropped) {
                continue;
            }
            if (layout->classes[first + i] == VALUE_BYTES && are_long(column, segment->length)) {
                stored->chunk.encoding = CHUNK_IN_ROWS;
            } else {
                add_chunk(query, build, stored, layout->classes[first + i], column);
            }
        }
    }
}

/* Reads it in if it is large, and keeps it in the cell for the row's other fields. */
static struct value document_of(struct query *query, const struct build *build, uint32_t position,
                                struct row_cell *cells, uint32_t column) {
    struct row_cell *cell = &cells[column];
    if (cell->is_large) {
        struct row_place place = {build->old.place.range * MARKS_RANGE_ROWS + position,
                                  &build->snapshot};
        cell->value.datum.bytes =
            large_value_read(query, build->table, place, column, cell->value.datum.bytes);
        cell->is_large = false;
    }
    return cell->value;
}

static void add_fields(struct query *query, struct build *build, struct value *values) {
    struct segment *segment = build->segment;
    struct row_cell *cells = arena_array(query->arena, build->layout.count, sizeof *cells);
    size_t bytes[SEGMENT_MAX_FIELDS] = {0};
    struct arena *kept = query_switch_arena(query, arena_child(query->arena));
    for (uint32_t position = 0; position < segment->length; position++) {
        bool exists = build->rows[position].len > 0;
        if (exists) {
            row_parse(&build->layout, build->rows[position], cells);
        }
        for (uint32_t i = 0; i < segment->field_count; i++) {
            const struct field_name *name = &segment->fields[i];
            struct value value = value_of(datum_string(""));
            if (exists && bytes[i] <= FIELD_MAX_BYTES) {
                value = field_extract(
                    query, name, document_of(query, build, position, cells, field_column(name)));
                bytes[i] += value.is_null ? 0 : value.datum.bytes.len;
            }
            values[(size_t)i * segment->length + position] =
                bytes[i] <= FIELD_MAX_BYTES ? value_copy(kept, VALUE_BYTES, value) : VALUE_NULL;
        }
        arena_reset(query->arena);
        query_check_interrupt(query);
    }
    query->arena = kept;
    for (uint32_t i = 0; i < segment->field_count; i++) {
        if (bytes[i] <= FIELD_MAX_BYTES) {
            add_chunk(query, build, &segment->chunks[segment->column_count + i], VALUE_BYTES,
                      values + (size_t)i * segment->length);
        }
    }
}

static void add_chunks(struct query *query, struct build *build) {
    struct segment *segment = build->segment;
    size_t at_once = MAX(MIN(segment->column_count, COLUMNS_AT_ONCE), segment->field_count);
    struct value *values = arena_alloc(query->arena, at_once * segment->length * sizeof *values);
    row_layout_init(&build->layout, query->arena, build->table);
    add_columns(query, build, values);
    if (segment->field_count > 0) {
        memcpy(segment->fields, build->fields, segment->field_count * sizeof *segment->fields);
        add_fields(query, build, values);
    }
}

static void build_segment(struct query *query, void *context) {
    struct build *build = context;
    struct segment_place place = build->old.place;
    if (!is_due(query, build)) {
        return;
    }
    struct segment *segment = segment_create(build->table->columns.count, build->field_count);
    if (!(build->segment = segment)) {
        err_raise_out_of_memory(sizeof *segment, 0);
    }
    segment->generation = build->old_head.generation + 1;
    query_check_status(query, marks_begin(query->txn, place.table, place.range, segment->generation,
                                          &build->snapshot));
    build->has_snapshot = true;
    build->stream = buffer_in(query->arena);
    if (read_rows(query, build)) {
        add_chunks(query, build);
    } else {
        segment->column_count = segment->field_count = 0;
    }
    release_snapshot(query, build);
    query_check_status(query,
                       segment_write(query->txn, place, build->old_head, segment, &build->stream));
    /* Its readers will not know which commits they have seen, so all of those must be durable.
     * The segment itself need not be: without it they would have found the same. */
    query_check_status(
        query, store_wait_durable(txn_store(query->txn), txn_dependency(query->txn).values_lsn));
    query_check_status(query, txn_commit(query->txn, false, &(uint64_t){0}));
}

bool builder_refresh_range(struct query *query, struct copies *copies, const struct relation *table,
                           uint64_t range, bool thrifty) {
    struct build build = {table, thrifty, .old = {copies, {table->tree, range, &build.snapshot}}};
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    struct txn *locker = query->txn, *writer;
    query_check_status(query, txn_open(copies->store, &query->interrupt, 0, &writer));
    query->txn = writer;
    txn_begin(writer, (struct txn_mode){0});
    pthread_mutex_lock(&copies->building);
    bool succeeded = query_try(query, build_segment, &build);
    release_snapshot(query, &build);
    (succeeded ? txn_finish : txn_rollback)(writer);
    pthread_mutex_unlock(&copies->building);
    txn_close(writer);
    query->txn = locker;
    bool replaced = build.segment && build.old.segment;
    copies_close(&build.old);
    free(build.segment);
    arena_destroy(query_switch_arena(query, outer));
    if (!succeeded) {
        err_throw(query, &query->error);
    }
    return replaced;
}

void copies_refresh(struct query *query, struct copies *copies, const struct relation *table) {
    for (uint64_t range = 0, count = builder_range_count(query, table); range < count; range++) {
        query_check_interrupt(query);
        builder_refresh_range(query, copies, table, range, false);
    }
}
