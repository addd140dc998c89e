/* execute_sql.c: the statements that run SQL, use cursors or end the transaction. */
#include "plpgsql/frame.h"

/* --- EXECUTE's strings --- */

struct dynamic_sql {
    const char *text;
    struct bind_options options;
    struct value *parameters;
    struct statement *statement; /* lasts until the scratch arena is reset */
};

static struct dynamic_sql prepare_dynamic(struct pl_frame *frame, const struct pl_source *source) {
    struct query *query = frame->query;
    struct dynamic_sql sql = {
        pl_evaluate_text(frame, source->sql),
        {.row_sets = frame->row_sets},
        arena_array(query->arena, source->arguments.count, sizeof(struct value))};
    if (!sql.text) {
        err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "query string argument of EXECUTE is null");
    }
    list_each(argument, source->arguments) {
        struct pl_value value = pl_evaluate(frame, *argument);
        sql.parameters[sql.options.parameters.count] = value.value;
        list_push(query->arena, &sql.options.parameters, value.type);
    }
    frame->running_sql = sql.text;
    frame->is_running_expression = false;
    sql.statement = statement_create_script(query, slice_of_string(sql.text), &sql.options);
    arena_defer(query->arena, statement_release, sql.statement);
    return sql;
}

static void check_executable(struct query *query, const struct ast_statement *ast) {
    if (ast->kind == AST_TRANSACTION) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "EXECUTE of transaction commands is not implemented");
    }
    if (ast->kind == AST_CREATE_TABLE_AS && ast->create_table->is_select_into) {
        err_raise_with(
            query,
            (struct error){
                SQLSTATE_FEATURE_NOT_SUPPORTED,
                .hint =
                    "You might want to use EXECUTE ... INTO or EXECUTE CREATE TABLE ... AS instead."},
            "EXECUTE of SELECT ... INTO is not implemented");
    }
}

/* Of several statements, the last gives the result. */
static void run_dynamic(struct pl_frame *frame, const struct pl_source *source,
                        struct routine_reader *reader) {
    struct query *query = frame->query;
    struct dynamic_sql sql = prepare_dynamic(frame, source);
    struct portal_options options = {.parameters = sql.parameters, .row_sets = frame->spools};
    struct ast_statement_list script = statement_script(sql.statement);
    for (uint32_t i = 0; i < script.count; i++) {
        struct statement *statement = sql.statement;
        check_executable(query, script.items[i]);
        if (script.count > 1) {
            statement = statement_from_ast(query, script.items[i], &sql.options);
            arena_defer(query->arena, statement_release, statement);
        }
        routine_execute(frame->run, statement, options, PORTAL_ALL_ROWS,
                        i + 1 < script.count ? &(struct routine_reader){0} : reader);
    }
    frame->running_sql = NULL;
}

/* --- Statements that run to their end --- */

void pl_run_source(struct pl_frame *frame, const struct pl_source *source, uint64_t wanted,
                   struct routine_reader *reader) {
    if (source->is_dynamic) {
        run_dynamic(frame, source, reader);
    } else {
        pl_run_plan(pl_plan(frame, source->sql), wanted, reader);
    }
    frame->row_count = reader->count;
}

static void assign_into(struct pl_frame *frame, const struct pl_statement *statement,
                        const struct routine_reader *reader, bool changes_data) {
    struct query *query = frame->query;
    if (!reader->type) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "INTO used with a command that cannot return data");
    }
    if (reader->count == 0 && statement->is_strict) {
        err_raise(query, SQLSTATE_NO_DATA_FOUND, "query returned no rows");
    }
    if (reader->count > 1) {
        struct error error = {SQLSTATE_TOO_MANY_ROWS, "query returned more than one row",
                              .hint = "Make sure the query returns a single row, or use LIMIT 1."};
        if (statement->is_strict || changes_data) {
            err_throw(query, &error);
        }
        if (frame->code->checks_row_count && !statement->source.is_dynamic) {
            pl_extra_check(query, "too_many_rows", error);
        }
    }
    pl_assign_row(frame, statement->targets, reader->type, reader->first);
}

enum pl_flow pl_execute_sql(struct pl_frame *frame, const struct pl_statement *statement) {
    struct routine_reader reader = {0};
    uint64_t wanted = statement->targets.count == 0                           ? PORTAL_ALL_ROWS
                      : statement->is_strict || frame->code->checks_row_count ? 2
                                                                              : 1;
    bool changes_data = false;
    pl_run_source(frame, &statement->source, wanted, &reader);
    if (!statement->source.is_dynamic) {
        const struct ast_statement *ast =
            statement_ast(frame->plans[statement->source.sql->index]->statement);
        if (statement_is_planned(ast)) {
            pl_set_found(frame, reader.count > 0);
            changes_data = ast->kind != AST_SELECT;
        }
        if (reader.type && statement->targets.count == 0) {
            const char *hint =
                ast->kind == AST_SELECT
                    ? "If you want to discard the results of a SELECT, use PERFORM instead."
                    : NULL;
            err_raise_with(frame->query, (struct error){SQLSTATE_SYNTAX_ERROR, .hint = hint},
                           "query has no destination for result data");
        }
    }
    if (statement->targets.count) {
        assign_into(frame, statement, &reader, changes_data);
    }
    return PL_FLOW_NEXT;
}

enum pl_flow pl_perform(struct pl_frame *frame, const struct pl_statement *statement) {
    pl_run_source(frame, &statement->source, PORTAL_ALL_ROWS, &(struct routine_reader){0});
    pl_set_found(frame, frame->row_count > 0);
    return PL_FLOW_NEXT;
}

enum pl_flow pl_call(struct pl_frame *frame, const struct pl_statement *statement) {
    struct pl_plan *plan = pl_plan(frame, statement->source.sql);
    struct routine_reader reader = {0};
    routine_state(frame->query)->trusted_statement =
        frame->run->may_end_transaction ? statement_ast(plan->statement) : NULL;
    pl_run_plan(plan, PORTAL_ALL_ROWS, &reader);
    for (uint32_t i = 0; reader.first && i < MIN(plan->outputs.count, reader.type->fields.count);
         i++) {
        pl_assign_target(frame, &plan->outputs.items[i],
                         (struct pl_value){reader.first[i], reader.type->fields.items[i].type});
    }
    return PL_FLOW_NEXT;
}

/* --- Cursors --- */

/* A portal copies only the variables that are given a type which borrows. */
static struct type_list types_to_copy(struct pl_frame *frame, struct pl_plan *plan) {
    uint32_t count = frame->code->variables.count;
    struct type_list types = {arena_alloc(frame->scratch, count * sizeof(struct type *)), count};
    for (uint32_t slot = 0; slot < count; slot++) {
        types.items[slot] = &type_int8;
    }
    statement_describe(frame->query, plan->statement);
    list_each(slot, plan->slots) {
        types.items[*slot] = frame->types[*slot];
    }
    return types;
}

static struct portal *open_source(struct pl_frame *frame, const struct pl_source *source,
                                  struct portal_options options) {
    struct query *query = frame->query;
    struct statement *statement;
    for (uint32_t i = 0; source->cursor && i < source->arguments.count; i++) {
        pl_assign(frame, source->cursor->arguments.items[i],
                  pl_evaluate(frame, source->arguments.items[i]));
    }
    if (source->is_dynamic) {
        struct dynamic_sql sql = prepare_dynamic(frame, source);
        statement = sql.statement;
        options.parameters = sql.parameters;
        options.parameter_types = sql.options.parameters;
        if (statement_script(statement).count != 1) {
            err_raise(query, SQLSTATE_INVALID_CURSOR_DEFINITION, "cannot open %s as cursor",
                      statement_script(statement).count ? "multi-query plan" : "empty query");
        }
    } else {
        struct pl_plan *plan = pl_plan(frame, source->sql);
        statement = plan->statement;
        options.parameters = frame->values;
        /* A command is bound as it runs, which is before any variable can change. */
        options.borrows_parameters = !statement_is_planned(statement_ast(statement));
        options.parameter_types = types_to_copy(frame, plan);
    }
    if (!statement_describe(query, statement)->returns_rows) {
        err_raise(query, SQLSTATE_INVALID_CURSOR_DEFINITION, "cannot open %s query as cursor",
                  ast_command_tag(statement_ast(statement)));
    }
    options.row_sets = frame->spools;
    frame->running_sql = NULL;
    return routine_open(frame->run, statement, options);
}

static const char *cursor_name(struct pl_frame *frame, const struct pl_variable *cursor) {
    struct value name = frame->values[cursor->slot];
    return name.is_null ? NULL : arena_string(frame->scratch, name.datum.bytes);
}

static const char *unused_cursor_name(struct query *query) {
    const char *name;
    do {
        name = query_format(query, "<unnamed portal %llu>",
                            (unsigned long long)++routine_state(query)->unnamed_cursors);
    } while (portal_find(query, name));
    return name;
}

static const char *open_cursor(struct pl_frame *frame, struct pl_variable *cursor,
                               const struct pl_source *source, enum pl_scroll scroll) {
    struct query *query = frame->query;
    const char *name = cursor_name(frame, cursor);
    query_require_worker(query);
    if (name && portal_find(query, name)) {
        err_raise(query, SQLSTATE_DUPLICATE_CURSOR, "cursor \"%s\" already in use", name);
    }
    if (!name && cursor->is_constant) {
        err_raise(query, SQLSTATE_ERROR_IN_ASSIGNMENT, "variable \"%s\" is declared CONSTANT",
                  cursor->name);
    }
    name = name ? name : unused_cursor_name(query);
    struct portal *portal =
        open_source(frame, source,
                    (struct portal_options){name, .is_cursor = true, .scroll = scroll == PL_SCROLL,
                                            .no_scroll = scroll == PL_NO_SCROLL});
    /* The cursor may outlive the routine, but its variables and a trigger's tables do not. */
    if (!statement_is_planned(portal_ast(portal))) {
        portal_run(query, portal, 0, NULL);
    } else if (frame->row_sets.count) {
        routine_store_rows(query, portal);
    }
    pl_assign(frame, cursor, (struct pl_value){value_of(datum_string(name)), &type_refcursor});
    return name;
}

enum pl_flow pl_open(struct pl_frame *frame, const struct pl_statement *statement) {
    open_cursor(frame, statement->variable, &statement->source, statement->scroll);
    return PL_FLOW_NEXT;
}

static struct portal *find_named_cursor(struct query *query, const char *name) {
    struct portal *portal = portal_find(query, name);
    if (!portal) {
        err_raise(query, SQLSTATE_INVALID_CURSOR_NAME, "cursor \"%s\" does not exist", name);
    }
    query_require_worker(query);
    return portal;
}

static struct portal *find_cursor(struct pl_frame *frame, const struct pl_variable *cursor) {
    const char *name = cursor_name(frame, cursor);
    if (!name) {
        err_raise(frame->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "cursor variable \"%s\" is null",
                  cursor->name);
    }
    return find_named_cursor(frame->query, name);
}

enum pl_flow pl_fetch(struct pl_frame *frame, const struct pl_statement *statement) {
    struct query *query = frame->query;
    struct value count = statement->expr ? pl_evaluate_as(frame, statement->expr, &type_int4)
                                         : value_of(datum_i64(statement->fetch.count));
    if (count.is_null) {
        err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "relative or absolute cursor position is null");
    }
    struct portal *portal = find_cursor(frame, statement->variable);
    struct routine_reader reader = {0};
    routine_reader_start(frame->run, &reader, portal);
    bool takes_row = statement->targets.count && reader.type;
    frame->row_count = portal_fetch(query, portal, statement->fetch.direction, count.datum.i64,
                                    takes_row ? &reader.base : NULL);
    portal_close_if_due(query, portal);
    if (takes_row) {
        pl_assign_row(frame, statement->targets, reader.type, reader.first);
    }
    pl_set_found(frame, frame->row_count > 0);
    return PL_FLOW_NEXT;
}

enum pl_flow pl_close(struct pl_frame *frame, const struct pl_statement *statement) {
    portal_close(frame->query, find_cursor(frame, statement->variable));
    return PL_FLOW_NEXT;
}

/* --- Loops over rows --- */

enum { CHUNK_ROWS = 64 };
LIST_TYPE(row_list, struct value *);

/* The rows that have been fetched ahead. */
struct chunk {
    struct routine_reader reader;
    struct arena *arena;
    struct row_list rows;
};

static void keep_row(struct routine_reader *reader, struct query *query, const struct value *row) {
    struct chunk *chunk = (struct chunk *)reader;
    struct type_field_list fields = reader->type->fields;
    struct value *copy = arena_alloc(chunk->arena, fields.count * sizeof *copy);
    for (uint32_t i = 0; i < fields.count; i++) {
        copy[i] = value_copy(chunk->arena, fields.items[i].type->class, row[i]);
    }
    list_push(chunk->arena, &chunk->rows, copy);
}

/* A cursor keeps in step with the loop, for WHERE CURRENT OF. */
static bool fetch_chunk(struct pl_frame *frame, const struct pl_hold *hold, struct chunk *chunk) {
    struct portal *portal =
        hold->portal ? hold->portal : find_named_cursor(frame->query, hold->cursor);
    if (hold->portal && chunk->rows.count && portal_has_ended(portal)) {
        return false;
    }
    arena_reset(chunk->arena);
    chunk->rows = (struct row_list){0};
    routine_reader_start(frame->run, &chunk->reader, portal);
    return portal_run(frame->query, portal, hold->portal ? CHUNK_ROWS : 1, &chunk->reader.base) > 0;
}

enum pl_flow pl_for_rows(struct pl_frame *frame, const struct pl_statement *loop) {
    struct pl_variable *cursor = loop->source.cursor;
    bool is_unnamed = cursor && frame->values[cursor->slot].is_null;
    struct pl_hold *hold = pl_hold(frame);
    if (cursor) {
        hold->cursor =
            arena_strdup(hold->arena, open_cursor(frame, cursor, &loop->source, cursor->scroll));
    } else {
        hold->portal =
            open_source(frame, &loop->source, (struct portal_options){.no_scroll = true});
    }
    struct chunk chunk = {{.take = keep_row}, arena_child(hold->arena)};
    enum pl_flow flow = PL_FLOW_NEXT;
    bool found = false;
    for (bool goes_on = true; goes_on && fetch_chunk(frame, hold, &chunk); found = true) {
        for (uint32_t i = 0; goes_on && i < chunk.rows.count; i++) {
            pl_assign_row(frame, loop->targets, chunk.reader.type, chunk.rows.items[i]);
            goes_on = pl_iterate(frame, loop, &flow);
        }
    }
    if (!found && chunk.reader.type) {
        pl_assign_row(frame, loop->targets, chunk.reader.type, NULL);
    }
    pl_release_holds(frame, hold->outer);
    if (is_unnamed) {
        pl_clear(frame, cursor);
    }
    pl_set_found(frame, found);
    return flow;
}

/* --- COMMIT and ROLLBACK --- */

/* Every caller is a procedure in PL/pgSQL too, or the transaction could not be ended. */
static void detach_loops(struct query *query, const struct routine_run *run) {
    for (; run; run = run->caller) {
        for (const struct pl_hold *hold = ((struct pl_frame *)run->frame)->holds; hold;
             hold = hold->outer) {
            struct portal *portal = hold->cursor ? portal_find(query, hold->cursor) : hold->portal;
            if (portal && portal_ast(portal)->kind != AST_SELECT) {
                err_raise(
                    query, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                    "cannot perform transaction commands inside a cursor loop that is not read-only");
            }
            if (portal) {
                routine_detach(query, portal);
            }
        }
    }
}

enum pl_flow pl_end_transaction(struct pl_frame *frame, const struct pl_statement *statement) {
    struct query *query = frame->query;
    bool commits = statement->kind == PL_COMMIT;
    if (!frame->run->may_end_transaction) {
        err_raise(query, SQLSTATE_INVALID_TRANSACTION_TERMINATION,
                  "invalid transaction termination");
    }
    if (routine_state(query)->handler_depth > 0) {
        err_raise(query, SQLSTATE_INVALID_TRANSACTION_TERMINATION,
                  "cannot %s while a subtransaction is active", commits ? "commit" : "roll back");
    }
    query_require_worker(query);
    detach_loops(query, frame->run);
    client_restart_transaction(query, commits, statement->chain);
    return PL_FLOW_NEXT;
}
