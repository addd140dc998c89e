/* index_build.c: fills an index from its table, or checks it against the table. */
#include "commands/monitor/progress.h"
#include "exec/crew.h"
#include "exec/index_keeping.h"
#include "exec/sorter.h"
#include "exec/table.h"

/* A pass over the rows of a table, or over one thread's share of them, for one index. */
struct index_pass {
    struct index_source source;
    struct table_writer *writer;
    struct index_writer *index;
    struct table_reader *reader;       /* NULL if the table is not populated */
    _Atomic uint64_t *unreported_rows; /* of all threads; only the leader can show progress */
    bool is_helpers;
    struct sorter *sorter;
};

static struct index_pass *create_pass(struct query *query, const struct relation *table,
                                      const struct relation *index) {
    struct table_writer *writer = writer_create(query, query->arena, table, VECTOR_MAX_ROWS, NULL);
    return ARENA_NEW(query->arena, struct index_pass, .writer = writer,
                     index_writer_create(query, writer, index));
}

static struct index_pass *begin_pass(struct query *query, const struct relation *table,
                                     const struct relation *index) {
    struct index_pass *pass = create_pass(query, table, index);
    pass->unreported_rows = arena_zalloc(query->arena, sizeof *pass->unreported_rows);
    progress_enter_phase(query, PHASE_SCANNING);
    if (!table->unpopulated) {
        pass->reader = table_reader_open_columns(query, query->arena, table, pass->index->uses);
        pass->source.snapshot = table_reader_snapshot(pass->reader);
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
    *pass->unreported_rows += batch.rows.count;
    if (!pass->is_helpers) {
        progress_add(query, PROGRESS_ROWS, atomic_exchange(pass->unreported_rows, 0));
    }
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

/* --- Sorting the entries that the rows call for --- */

/* A record's payload is the entry's value, after its unique_len as a varint if the index is unique.
 */
static void add_entries(struct query *query, const struct index_pass *pass, struct selection rows) {
    const struct index_writer *index = pass->index;
    const struct index_keeper *keeper = index->layout.method->keeper;
    if (keeper) {
        keeper->sort_entries(
            query, &index->layout,
            index_keeping_rows(query, &index->new_entry, rows, pass->writer->row_ids),
            pass->sorter);
        return;
    }
    struct buffer space = buffer_in(query->arena), payload = buffer_in(query->arena);
    struct selection indexed = entry_maker_run(query, &index->new_entry, rows);
    vector_each(row, indexed) {
        struct index_entry made = index_writer_entry(query, index, &index->new_entry, row,
                                                     pass->writer->row_ids[row], &space);
        payload.len = 0;
        if (index->layout.index->index.unique) {
            buffer_varint(&payload, made.unique_len);
        }
        buffer_slice(&payload, made.entry.value);
        sorter_add(query, pass->sorter, made.entry.key, buffer_contents(&payload));
    }
}

static void sort_share(struct query *query, struct table_reader *reader, void *state,
                       const struct crew *crew) {
    struct index_pass *pass = state;
    struct arena *arena = query->arena;
    pass->reader = reader;
    pass->sorter =
        sorter_create(query, arena, crew_share(crew, query->settings->maintenance_work_mem_bytes),
                      SORTER_NO_LIMIT);
    query->arena = arena_child(arena);
    for (struct selection rows; (rows = next_rows(query, pass)).count > 0;) {
        add_entries(query, pass, rows);
    }
    query->arena = arena;
    sorter_finish(query, pass->sorter);
}

struct sorting {
    struct table_job job;
    struct index_pass *leader;
};

static void *prepare_share(struct query *query, struct table_job *job) {
    struct index_pass *leader = CONTAINER_OF(job, struct sorting, job)->leader;
    if (job->states.count == 0) {
        return leader;
    }
    struct index_pass *pass =
        create_pass(query, leader->writer->table, leader->index->layout.index);
    pass->unreported_rows = leader->unreported_rows;
    pass->is_helpers = true;
    return pass;
}

static bool has_hazards(const struct index_pass *pass) {
    const struct index_layout *layout = &pass->index->layout;
    bool has_any = program_has_hazards(pass->writer->program);
    for (uint32_t i = 0; i < layout->count; i++) {
        has_any |= type_is_hazard(layout->types[i]);
    }
    return has_any;
}

static void sort_entries(struct query *query, struct index_pass *pass) {
    if (!pass->reader) {
        sort_share(query, NULL, pass, NULL);
        return;
    }
    struct sorting sorting = {{prepare_share, sort_share, has_hazards(pass)}, pass};
    table_read_together(query, pass->reader, &sorting.job);
    for (uint32_t i = 1; i < sorting.job.states.count; i++) {
        const struct index_pass *helpers = sorting.job.states.items[i];
        if (helpers->sorter) {
            sorter_absorb(query, pass->sorter, helpers->sorter);
        }
    }
}

static ALWAYS_INLINE bool next_entry(struct query *query, const struct index_pass *pass,
                                     struct index_entry *made) {
    struct slice *value = &made->entry.value;
    if (!sorter_next(query, pass->sorter, &made->entry.key, value)) {
        return false;
    }
    uint64_t unique_len = 0;
    if (pass->index->layout.index->index.unique) {
        *value = slice_skip(*value, (size_t)(varint_load(value->data, &unique_len) - value->data));
    }
    made->unique_len = unique_len;
    return true;
}

/* --- Building and checking --- */

static _Noreturn void raise_not_unique(struct query *query, const struct index_pass *pass,
                                       struct slice key) {
    writer_fetch(query, pass->writer, 0,
                 (struct row_place){index_entry_row_id(key), pass->source.snapshot});
    index_writer_raise_not_unique(query, pass->writer, pass->index);
}

static void build_in_order(struct query *query, struct index_pass *pass) {
    sort_entries(query, pass);
    progress_enter_phase(query, PHASE_LOADING);
    struct tree_loader *loader = keeper_begin_load(query, query->arena, &pass->index->layout);
    struct buffer previous = buffer_in(query->arena);
    uint64_t count = 0;
    for (struct index_entry made; next_entry(query, pass, &made);) {
        struct slice unique = slice_of(made.entry.key.data, made.unique_len);
        if (unique.len > 0 && slice_equal(unique, buffer_contents(&previous))) {
            raise_not_unique(query, pass, made.entry.key);
        }
        previous.len = 0;
        buffer_slice(&previous, unique);
        query_check_status(query, tree_load_add(loader, made.entry));
        if (++count % VECTOR_MAX_ROWS == 0) {
            query_check_interrupt(query);
            progress_add(query, PROGRESS_ROWS, VECTOR_MAX_ROWS);
        }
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
    struct index_pass *pass = begin_pass(query, table, index);
    pass->source.next = next_keys;
    query->arena = arena_child(arena);
    layout.method->keeper->train(query, arena, &layout, &pass->source);
    query->arena = outer;
    arena_destroy(arena);
}

void table_build_index(struct query *query, const struct relation *table,
                       const struct relation *index) {
    table_train_index(query, table, index);
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    struct index_pass *pass = begin_pass(query, table, index);
    const struct index_keeper *keeper = pass->index->layout.method->keeper;
    (keeper && keeper->build ? build_by_keeper : build_in_order)(query, pass);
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
        query_check_interrupt(query);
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
    struct index_pass *pass = begin_pass(query, table, index);
    bool agrees = (pass->index->layout.method->keeper ? keeper_agrees : entries_agree)(query, pass);
    arena_destroy(query_switch_arena(query, outer));
    return agrees;
}
