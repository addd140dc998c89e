/* copy_from.c: inserts the rows of COPY FROM. Although it works a batch at a time, the error that
 * it reports is that of the first bad line. */
#include "commands/copy_parser.h"
#include "commands/monitor/progress.h"
#include "exec/table.h"

/* A column that the input leaves out. */
struct filler {
    struct vector *vector;
    struct evaluator *evaluator;
};
LIST_TYPE(filler_list, struct filler);

struct loader {
    const struct copy *copy;
    struct copy_parser parser;
    struct copy_batch batch;      /* parsed by this thread */
    struct copy_batch_list ahead; /* parsed by a helper, from the window before */
    struct arena *ahead_arena;
    uint32_t batch_capacity;

    struct table_inserter *inserter;
    struct vector *const *vectors; /* by column number - 1 */
    struct filler_list fillers;
    struct evaluator *filter; /* or NULL */
    uint16_t accepted[VECTOR_MAX_ROWS];
    struct selection inserting;
    uint64_t inserted;
};

/* --- Setting up --- */

/* Users' code can tell rows apart that arrive together from rows that arrive in turn. */
static bool runs_routines(struct query *query, const struct relation *table,
                          const struct bound_statement *statement) {
    list_each(dependency, statement->dependencies) {
        const struct object *object = catalog_get(query, dependency->oid);
        if (object && object->kind == OBJECT_ROUTINE) {
            return true;
        }
    }
    return catalog_children(query, OBJECT_TRIGGER, table->object.oid).count > 0;
}

static struct expr *plan_filter(struct query *query, const struct copy *copy,
                                struct bound_statement *statement, struct u32_list ids) {
    struct bind_row row = {copy->table->object.name, copy->table, ids};
    struct bind_scope scope = {statement, BIND_COPY_WHERE, &row, 1};
    struct expr *condition = bind_expression(query, &scope, copy->ast->where);
    return plan_expression(query, statement,
                           bind_coerce_bool(query, statement, condition, "WHERE"));
}

/* By column number - 1, and NULL for those that need none. */
static struct expr **plan_defaults(struct query *query, const struct copy *copy,
                                   struct bound_statement *statement) {
    const struct relation *table = copy->table;
    bool *is_given = arena_array(query->arena, table->columns.count, sizeof *is_given);
    struct expr **defaults = arena_array(query->arena, table->columns.count, sizeof(struct expr *));
    list_each(column, copy->columns) {
        is_given[column->number - 1] = true;
    }
    for (uint32_t i = 0; i < table->columns.count; i++) {
        if (!is_given[i] && !table->columns.items[i].dropped &&
            !table->columns.items[i].generated) {
            struct expr *value = bind_column_default(query, statement, table, (uint16_t)(i + 1));
            defaults[i] = plan_expression(query, statement, value);
        }
    }
    return defaults;
}

static void open_table(struct query *query, struct loader *loader) {
    const struct copy *copy = loader->copy;
    struct bound_statement *statement = bind_new_statement(query);
    struct u32_list ids = bind_relation_columns(query, statement, copy->table);
    struct expr *filter = copy->ast->where ? plan_filter(query, copy, statement, ids) : NULL;
    struct expr **defaults = plan_defaults(query, copy, statement);
    loader->batch_capacity = runs_routines(query, copy->table, statement) ? 1 : VECTOR_MAX_ROWS;
    loader->inserter = table_inserter_open(query, query->arena, copy->table);
    if (loader->batch_capacity > 1) {
        table_inserter_work_in_bulk(query, loader->inserter);
    }
    loader->vectors = table_inserter_columns(loader->inserter);

    struct program *program = program_create(query, query->arena, statement, VECTOR_MAX_ROWS);
    for (uint32_t i = 0; i < ids.count; i++) {
        if (copy->table->columns.items[i].generated) {
            /* It has no value until the row is inserted, after WHERE. */
            memset(program_input(program, ids.items[i])->is_null, true, VECTOR_MAX_ROWS);
        } else if (ids.items[i]) {
            program_share_input(program, ids.items[i], loader->vectors[i]);
        }
    }
    for (uint32_t i = 0; i < ids.count; i++) {
        if (defaults[i]) {
            list_push(
                query->arena, &loader->fillers,
                (struct filler){loader->vectors[i], program_add(query, program, defaults[i])});
        }
    }
    loader->filter = filter ? program_add(query, program, filter) : NULL;
    program_begin(query, program,
                  (struct execution_input){.snapshot = portal_current_snapshot(query)});
}

/* --- Inserting a batch --- */

/* Whether a row's content caused it, and not a cancel, a lock or the disk. */
static bool is_data_error(const struct error *error) {
    return strncmp(error->sqlstate, "22", 2) == 0 || strncmp(error->sqlstate, "23", 2) == 0;
}

static void insert_selected(struct query *query, void *context) {
    struct loader *loader = context;
    struct selection rows = loader->inserting;
    if (loader->filter) {
        const struct vector *verdicts = evaluator_run(query, loader->filter, rows);
        rows = (struct selection){loader->accepted, 0};
        vector_each(row, loader->inserting) {
            loader->accepted[rows.count] = (uint16_t)row;
            rows.count += !verdicts->is_null[row] && verdicts->i64[row];
        }
    }
    loader->inserted += rows.count ? table_insert(query, loader->inserter, rows) : 0;
}

/* Takes back a batch that failed, and goes through it a row at a time to find the line to blame. */
static _Noreturn void raise_insert_error(struct query *query, struct loader *loader,
                                         const struct copy_batch *batch,
                                         const struct savepoint *before) {
    struct error error = err_copy(query->arena, &query->error);
    struct selection all = selection_first(batch->row_count);
    uint32_t blamed = all.count == 1 ? 0 : all.count;
    if (all.count > 1 && is_data_error(&error)) {
        client_rollback_to(query, before);
        for (blamed = 0; blamed < all.count; blamed++) {
            loader->inserting = (struct selection){all.rows + blamed, 1};
            if (!query_try(query, insert_selected, loader)) {
                break;
            }
        }
    }
    if (blamed < all.count) {
        err_add_context(query, "%s", copy_place(query, loader->copy, batch->lines[blamed]));
        err_throw(query, &query->error);
    }
    err_throw(query, &error);
}

static void insert_batch(struct query *query, struct loader *loader,
                         const struct copy_batch *batch) {
    struct selection all = loader->inserting = selection_first(batch->row_count);
    if (all.count == 0) {
        return;
    }
    for (uint32_t i = 0; i < loader->copy->columns.count; i++) {
        vector_copy_selected(loader->vectors[loader->copy->columns.items[i].number - 1],
                             batch->fields[i], all);
    }
    list_each(filler, loader->fillers) {
        vector_copy_selected(filler->vector, evaluator_run(query, filler->evaluator, all), all);
    }
    struct savepoint before = client_savepoint(query);
    uint64_t earlier = loader->inserted;
    if (!query_try(query, insert_selected, loader)) {
        raise_insert_error(query, loader, batch, &before);
    }
    progress_add(query, PROGRESS_ROWS, loader->inserted - earlier);
    progress_add(query, PROGRESS_ROWS_EXCLUDED, all.count - (loader->inserted - earlier));
}

/* --- The whole input --- */

static void start_reading(struct query *query, void *context) {
    struct loader *loader = context;
    struct copy_parser *parser = &loader->parser;
    query_check_interrupt(query);
    if (parser->outcome == COPY_NEEDS_INPUT) {
        copy_input_refill(query, &parser->reader.input);
        if (loader->batch_capacity > 1 && copy_parser_delegate(query, parser)) {
            return;
        }
    }
    if (parser->outcome != COPY_END) {
        copy_parse(query, parser, &loader->batch, loader->batch_capacity);
    }
}

/* The rows before a bad line are inserted first, as one of them may have an error of its own. */
static void load_step(struct query *query, void *context) {
    struct loader *loader = context;
    loader->batch.row_count = 0;
    bool was_read = query_try(query, start_reading, loader);
    if (!was_read && !is_data_error(&query->error)) {
        err_throw(query, &query->error);
    }
    struct error error = was_read ? (struct error){0} : copy_parser_explain(query, &loader->parser);
    list_each(batch, loader->ahead) {
        insert_batch(query, loader, batch);
    }
    insert_batch(query, loader, &loader->batch);
    if (!was_read) {
        err_throw(query, &error);
    }
    arena_reset(loader->ahead_arena);
    loader->ahead = copy_parser_collect(query, &loader->parser, loader->ahead_arena);
}

uint64_t copy_from(struct query *query, const struct copy *copy) {
    struct loader *loader = arena_zalloc(query->arena, sizeof *loader);
    loader->copy = copy;
    open_table(query, loader);
    loader->parser = copy_parser_open(query, copy);
    loader->batch = copy_batch_create(query->arena, copy, loader->batch_capacity);
    loader->ahead_arena = arena_child(query->arena);
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    while (loader->parser.outcome != COPY_END || loader->ahead.count > 0) {
        bool has_loaded = query_try(query, load_step, loader);
        arena_reset(query->arena); /* No helper outlasts this. */
        if (!has_loaded) {
            err_throw(query, &query->error);
        }
    }
    query_switch_arena(query, outer);
    copy_input_drain(query, &loader->parser.reader.input);
    copy_parser_finish(query, &loader->parser);
    table_inserter_finish(query, loader->inserter);
    return loader->inserted;
}
