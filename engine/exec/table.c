#include "exec/table.h"

#include "catalog/held_snapshot.h"
#include "exec/crew.h"
#include "exec/editor.h"
#include "exec/index_keeping.h"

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

void table_inserter_work_in_bulk(struct query *query, struct table_inserter *inserter) {
    const struct table_writer *writer = inserter->editor->root->writer;
    if (writer->table->tree && !program_has_hazards(writer->program)) {
        index_keeping_postpone(query, writer);
    }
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
    index_keeping_catch_up(query, inserter->editor->root->writer);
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
    struct operator* scan;
    const bool *wanted;
    struct vector_list columns;
};

static struct table_reader *create_reader(struct query *query, struct scope *scope,
                                          const struct plan *plan, const bool *wanted) {
    struct table_reader *reader =
        ARENA_NEW(query->arena, struct table_reader, operator_build(query, scope, plan), wanted);
    for (uint32_t i = 0; i < plan->scan.columns.count; i++) {
        column_id column = !wanted || wanted[i] ? plan->scan.columns.items[i] : 0;
        list_push(query->arena, &reader->columns,
                  column ? source_column(query, &reader->scan->columns, column) : NULL);
    }
    list_push(query->arena, &reader->columns,
              source_column(query, &reader->scan->columns, plan->scan.row_id));
    return reader;
}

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
    execution->input.snapshot = snapshot_hold(query, arena, SNAPSHOT_LATEST);
    struct table_reader *reader = create_reader(query, &execution->scope, plan, wanted);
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

struct table_reader *table_reader_open_columns(struct query *query, struct arena *arena,
                                               const struct relation *table, const bool *wanted) {
    return open_reader(query, arena, table, wanted, NULL);
}

const struct snapshot *table_reader_snapshot(const struct table_reader *reader) {
    return reader->scan->scope->execution->input.snapshot;
}

bool table_read(struct query *query, struct table_reader *reader, struct batch *batch) {
    *batch = (struct batch){reader->columns.items, reader->columns.count,
                            operator_next(query, reader->scan, VECTOR_MAX_ROWS)};
    return batch->rows.count > 0;
}

/* --- Reading on several threads --- */

struct shared_reading {
    struct table_reader *leader;
    struct table_job *job;
    struct crew *crew;
    struct morsels morsels;
    LIST_TYPE(table_reader_list, struct table_reader *) readers; /* the helpers' */
    struct arena *arena;
};

static struct operator*
    copy_reader(struct query *query, struct scope *scope, const struct crew_job *crew_job) {
    struct shared_reading *shared = crew_job->context;
    struct table_reader *reader =
        create_reader(query, scope, crew_job->root->plan, shared->leader->wanted);
    list_push(shared->arena, &shared->readers, reader);
    list_push(shared->arena, &shared->job->states, shared->job->prepare(query, shared->job));
    return reader->scan;
}

static void read_morsels(struct query *query, struct crew *crew, uint32_t helper) {
    const struct shared_reading *shared = crew_context(crew);
    shared->job->work(query, shared->readers.items[helper], shared->job->states.items[helper + 1],
                      crew);
}

static void lead_reading(struct query *query, void *context) {
    struct shared_reading *shared = context;
    struct table_job *job = shared->job;
    struct operator* scan = shared->leader->scan;
    if (!job->has_hazards && crew_suits(query, scan->plan)) {
        shared->crew = crew_start(query, (struct crew_job){copy_reader, read_morsels, scan, scan,
                                                           &shared->morsels, shared});
    }
    job->work(query, shared->leader, job->states.items[0], shared->crew);
    if (shared->crew) {
        crew_join(query, shared->crew);
        crew_bequeath(shared->crew, shared->arena);
    }
}

void table_read_together(struct query *query, struct table_reader *reader, struct table_job *job) {
    struct shared_reading shared = {reader, job, .arena = query->arena};
    list_push(query->arena, &job->states, job->prepare(query, job));
    if (!query_try(query, lead_reading, &shared)) {
        execution_end(reader->scan->scope->execution); /* which stops the helpers */
        err_throw(query, &query->error);
    }
}

/* --- Looking for a NULL --- */

struct null_search {
    struct table_job job;
    uint16_t number;
    atomic_bool is_found;
};

static void *share_search(struct query *query, struct table_job *job) { return job; }

static void search_for_null(struct query *query, struct table_reader *reader, void *state,
                            const struct crew *crew) {
    struct null_search *search = state;
    for (struct batch batch; !search->is_found && table_read(query, reader, &batch);) {
        vector_each(row, batch.rows) {
            if (batch.columns[search->number - 1]->is_null[row]) {
                search->is_found = true;
            }
        }
    }
}

static bool leads_with_null(struct query *query, const struct relation *index) {
    struct entry_cursor cursor;
    entry_cursor_open(&cursor, index->tree, snapshot_hold(query, query->arena, SNAPSHOT_LATEST),
                      slice_of(&(char){KEY_NULL_LAST}, 1), SLICE(""));
    return entry_cursor_next(query, &cursor) != NULL;
}

static bool find_null(struct query *query, const struct relation *table, uint16_t number) {
    /* A primary key's index is built before its columns become NOT NULL. */
    struct relation_list indexes = catalog_indexes(query, table);
    list_each(each, indexes) {
        const struct index *index = &(*each)->index;
        if (index->primary && index->valid && index->keys.items[0].column == number) {
            return leads_with_null(query, *each);
        }
    }
    bool *wanted = arena_array(query->arena, table->columns.count, sizeof(bool));
    wanted[number - 1] = true;
    struct null_search search = {{share_search, search_for_null}, number};
    table_read_together(query, table_reader_open_columns(query, query->arena, table, wanted),
                        &search.job);
    return search.is_found;
}

bool table_column_has_null(struct query *query, const struct relation *table, uint16_t number) {
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    bool has_null = find_null(query, table, number);
    arena_destroy(query_switch_arena(query, outer));
    return has_null;
}
