#include "exec/table.h"

#include "commands/monitor/progress.h"
#include "exec/editor.h"
#include "exec/index_keeping.h"
#include "exec/sorter.h"

struct table_inserter {
    struct editor *editor;
    struct effects effects;
};

struct table_inserter *table_inserter_open(struct query *query, struct arena *arena,
                                           const struct relation *table) {
    struct table_inserter *inserter =
        ARENA_NEW(arena, struct table_inserter,
                  editor_create(query, arena, table, VECTOR_MAX_ROWS, TRIGGER_INSERT),
                  effects_begin(arena, NULL, NULL));
    editor_start(query, inserter->editor, &inserter->effects);
    editor_before_statement(query, inserter->editor, NULL);
    return inserter;
}

struct vector *const *table_inserter_columns(struct table_inserter *inserter) {
    return inserter->editor->root->writer->new_row.vectors;
}

uint32_t table_insert(struct query *query, struct table_inserter *inserter, struct selection rows) {
    struct editor *editor = inserter->editor;
    uint32_t inserted = editor_insert(query, editor, &(struct edit){0}, rows).count;
    return editor->root->writer->table->kind == RELATION_VIEW ? rows.count : inserted;
}

void table_inserter_finish(struct query *query, struct table_inserter *inserter) {
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    editor_after_statement(query, inserter->editor, NULL);
    after_finish_statement(query, &inserter->effects);
    arena_destroy(query_switch_arena(query, outer));
}

void table_append_raw(struct query *query, const struct relation *table,
                      struct vector *const *columns, struct selection rows) {
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    struct table_writer writer = {table, .new_row.vectors = (struct vector **)columns};
    row_layout_init(&writer.layout, query->arena, table);
    writer.new_cells = arena_array(query->arena, writer.layout.count, sizeof *writer.new_cells);
    writer.row_ids = arena_array(query->arena, VECTOR_MAX_ROWS, sizeof *writer.row_ids);
    writer_append(query, &writer, rows);
    arena_destroy(query_switch_arena(query, outer));
}

struct table_reader {
    const struct snapshot *snapshot;
    struct operator* scan;
    struct vector_list columns;
};

/* Reads only the `wanted` columns, or all if that is NULL. */
static struct table_reader *open_reader(struct query *query, struct arena *arena,
                                        const struct relation *table, const bool *wanted,
                                        struct row_id_set *rows) {
    struct arena *outer = query_switch_arena(query, arena);
    struct bound_statement *statement = bind_new_statement(query);
    struct plan *plan =
        ARENA_NEW(arena, struct plan, rows ? PLAN_ROW_ID_SCAN : PLAN_TABLE_SCAN,
                  .scan = {table, .columns = bind_relation_columns(query, statement, table),
                           .row_ids = rows});
    plan->scan.row_id = bound_add_column(query, statement,
                                         (struct bound_column){"row id", &type_int8, TYPMOD_NONE});
    struct execution *execution = execution_init(arena, statement, VECTOR_MAX_ROWS);
    struct table_reader *reader =
        ARENA_NEW(arena, struct table_reader, writer_hold_snapshot(query, arena, SNAPSHOT_LATEST),
                  .scan = operator_build(query, &execution->scope, plan));
    for (uint32_t i = 0; i < plan->scan.columns.count; i++) {
        column_id column = !wanted || wanted[i] ? plan->scan.columns.items[i] : 0;
        list_push(arena, &reader->columns,
                  column ? source_column(query, &reader->scan->columns, column) : NULL);
    }
    list_push(arena, &reader->columns,
              source_column(query, &reader->scan->columns, plan->scan.row_id));
    execution->input.snapshot = reader->snapshot;
    operator_start(query, reader->scan);
    query->arena = outer;
    return reader;
}

struct table_reader *table_reader_open(struct query *query, struct arena *arena,
                                       const struct relation *table) {
    return open_reader(query, arena, table, NULL, NULL);
}

struct table_reader *table_reader_open_rows(struct query *query, struct arena *arena,
                                            const struct relation *table, struct row_id_list rows) {
    return open_reader(query, arena, table, NULL,
                       ARENA_NEW(arena, struct row_id_set, ROW_IDS_LISTED, .listed = rows));
}

bool table_read(struct query *query, struct table_reader *reader, struct batch *batch) {
    *batch = (struct batch){reader->columns.items, reader->columns.count,
                            operator_next(query, reader->scan, VECTOR_MAX_ROWS)};
    return batch->rows.count > 0;
}

/* --- Indexes as a whole --- */

/* A pass over the rows of a table, for one index. */
struct index_pass {
    struct index_source source;
    struct table_writer *writer;
    struct index_writer *index;
    struct table_reader *reader; /* NULL if the table is not populated */
    struct sorter *sorter;
};

static struct index_pass begin_pass(struct query *query, const struct relation *table,
                                    const struct relation *index) {
    struct index_pass pass = {.writer =
                                  writer_create(query, query->arena, table, VECTOR_MAX_ROWS, NULL)};
    pass.index = index_writer_create(query, pass.writer, index);
    progress_enter_phase(query, PHASE_SCANNING);
    if (!table->unpopulated) {
        pass.reader = open_reader(query, query->arena, table, pass.index->uses, NULL);
        pass.source.snapshot = pass.reader->snapshot;
    }
    return pass;
}

/* Resets query->arena, and puts the next rows into the writer. None at the end. */
static struct selection next_rows(struct query *query, const struct index_pass *pass) {
    struct table_writer *writer = pass->writer;
    uint32_t column_count = writer->table->columns.count;
    struct batch batch;
    arena_reset(query->arena);
    if (!pass->reader || !table_read(query, pass->reader, &batch)) {
        return selection_first(0);
    }
    for (uint32_t i = 0; i < column_count; i++) {
        if (batch.columns[i]) {
            vector_copy_selected(writer->new_row.vectors[i], batch.columns[i], batch.rows);
        }
    }
    vector_each(row, batch.rows) {
        writer->row_ids[row] = (uint64_t)batch.columns[column_count]->i64[row];
    }
    progress_add(query, PROGRESS_ROWS, batch.rows.count);
    return batch.rows;
}

static bool next_keys(struct query *query, struct index_source *source, struct index_rows *rows) {
    const struct index_pass *pass = CONTAINER_OF(source, struct index_pass, source);
    struct selection next = next_rows(query, pass);
    if (next.count > 0) {
        *rows = index_keeping_rows(query, &pass->index->new_entry, next, pass->writer->row_ids);
    }
    return next.count > 0;
}

static void build_by_keeper(struct query *query, struct index_pass *pass) {
    const struct index_layout *layout = &pass->index->layout;
    struct arena *arena = query_switch_arena(query, arena_child(query->arena));
    pass->source.next = next_keys;
    layout->method->keeper->build(query, arena, layout, &pass->source);
    query->arena = arena;
}

static bool keeper_agrees(struct query *query, struct index_pass *pass) {
    const struct index_layout *layout = &pass->index->layout;
    struct arena *arena = query_switch_arena(query, arena_child(query->arena));
    bool agrees = true;
    for (struct index_rows rows; agrees && next_keys(query, &pass->source, &rows);) {
        agrees = layout->method->keeper->holds(query, layout, pass->source.snapshot, rows);
    }
    query->arena = arena;
    return agrees;
}

/* Sorts the entries that the rows call for. A record's payload is the entry's unique_len, as a
 * varint, and then its value. */
static void sort_entries(struct query *query, struct index_pass *pass) {
    struct arena *arena = query->arena;
    const struct index_writer *index = pass->index;
    pass->sorter = sorter_create(query, arena, (size_t)query->settings->maintenance_work_mem_bytes,
                                 SORTER_NO_LIMIT);
    struct buffer space = buffer_in(arena), payload = buffer_in(arena);
    query->arena = arena_child(arena);
    for (struct selection rows; (rows = next_rows(query, pass)).count > 0;) {
        struct selection indexed = entry_maker_run(query, &index->new_entry, rows);
        vector_each(row, indexed) {
            struct index_entry made = index_writer_entry(query, index, &index->new_entry, row,
                                                         pass->writer->row_ids[row], &space);
            payload.len = 0;
            buffer_varint(&payload, index->layout.index->index.unique ? made.unique_len : 0);
            buffer_slice(&payload, made.entry.value);
            sorter_add(query, pass->sorter, made.entry.key, buffer_contents(&payload));
        }
    }
    query->arena = arena;
}

static bool next_entry(struct query *query, const struct index_pass *pass,
                       struct index_entry *made) {
    struct slice payload;
    query_check_interrupt(query);
    if (!sorter_next(query, pass->sorter, &made->entry.key, &payload)) {
        return false;
    }
    uint64_t unique_len;
    made->entry.value =
        slice_skip(payload, (size_t)(varint_load(payload.data, &unique_len) - payload.data));
    made->unique_len = unique_len;
    return true;
}

static _Noreturn void raise_not_unique(struct query *query, const struct index_pass *pass,
                                       struct slice key) {
    writer_fetch(query, pass->writer, 0,
                 (struct row_place){index_entry_row_id(key), pass->reader->snapshot});
    index_writer_raise_not_unique(query, pass->writer, pass->index);
}

static void build_in_order(struct query *query, struct index_pass *pass) {
    sort_entries(query, pass);
    progress_enter_phase(query, PHASE_LOADING);
    struct tree_loader *loader = keeper_begin_load(query, query->arena, &pass->index->layout);
    struct buffer previous = buffer_in(query->arena);
    for (struct index_entry made; next_entry(query, pass, &made);) {
        struct slice unique = slice_of(made.entry.key.data, made.unique_len);
        if (unique.len > 0 && slice_equal(unique, buffer_contents(&previous))) {
            raise_not_unique(query, pass, made.entry.key);
        }
        previous.len = 0;
        buffer_slice(&previous, unique);
        query_check_status(query, tree_load_add(loader, made.entry));
        progress_add(query, PROGRESS_ROWS, 1);
    }
    query_check_status(query, tree_load_finish(loader));
}

void table_train_index(struct query *query, const struct relation *table,
                       const struct relation *index) {
    struct index_layout layout;
    index_layout_init(query, &layout, index);
    if (!layout.method->keeper || !layout.method->keeper->train) {
        return;
    }
    struct arena *arena = arena_child(query->arena), *outer = query_switch_arena(query, arena);
    struct index_pass pass = begin_pass(query, table, index);
    pass.source.next = next_keys;
    query->arena = arena_child(arena);
    layout.method->keeper->train(query, arena, &layout, &pass.source);
    query->arena = outer;
    arena_destroy(arena);
}

void table_build_index(struct query *query, const struct relation *table,
                       const struct relation *index) {
    table_train_index(query, table, index);
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    struct index_pass pass = begin_pass(query, table, index);
    (pass.index->layout.method->keeper ? build_by_keeper : build_in_order)(query, &pass);
    arena_destroy(query_switch_arena(query, outer));
}

static bool entries_agree(struct query *query, struct index_pass *pass) {
    sort_entries(query, pass);
    bool agrees = true;
    struct tree_scan scan = {pass->index->layout.index->tree, pass->source.snapshot,
                             .finished = !pass->reader};
    char space[TREE_MAX_ENTRY_BYTES];
    struct tree_entry stored[64];
    struct index_entry made;
    while (agrees && !scan.finished) {
        uint32_t count = COUNT_OF(stored);
        query_check_status(query,
                           tree_scan_next(query->txn, &scan, space, sizeof space, stored, &count));
        for (uint32_t i = 0; agrees && i < count; i++) {
            agrees = next_entry(query, pass, &made) && slice_equal(made.entry.key, stored[i].key) &&
                     slice_equal(made.entry.value, stored[i].value);
        }
    }
    return agrees && !next_entry(query, pass, &made);
}

bool table_index_agrees(struct query *query, const struct relation *table,
                        const struct relation *index) {
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    struct index_pass pass = begin_pass(query, table, index);
    bool agrees = (pass.index->layout.method->keeper ? keeper_agrees : entries_agree)(query, &pass);
    arena_destroy(query_switch_arena(query, outer));
    return agrees;
}
