/* rows.c: passes over a table's existing rows, to check or to rewrite them. */
#include "commands/ddl/relation.h"
#include "commands/restricted.h"
#include "commands/statement.h"

struct row_pass_state {
    struct arena *arena, *batch_arena, *caller_arena;
    struct table_reader *reader;
    uint32_t column_count, expr_count;
    struct vector **inputs; /* by column number - 1 */
    struct evaluator **evaluators;
};

struct row_pass *rows_open(struct query *query, const struct row_scope *scope,
                           struct expr_list exprs) {
    const struct relation *table = scope->row.relation;
    struct expr **planned = arena_array(query->arena, exprs.count, sizeof *planned);
    for (uint32_t i = 0; i < exprs.count; i++) {
        planned[i] =
            exprs.items[i] ? plan_expression(query, scope->statement, exprs.items[i]) : NULL;
    }
    struct arena *arena = arena_child(query->arena);
    struct row_pass_state *state =
        ARENA_NEW(arena, struct row_pass_state, arena, arena_child(arena), query->arena,
                  table_reader_open(query, arena, table), table->columns.count, exprs.count,
                  arena_array(arena, table->columns.count, sizeof(void *)),
                  arena_array(arena, exprs.count, sizeof(void *)));

    struct program *program = program_create(query, arena, scope->statement, VECTOR_MAX_ROWS);
    for (uint32_t i = 0; i < state->column_count; i++) {
        column_id column = scope->row.columns.items[i];
        state->inputs[i] = column && exprs.count ? program_input(program, column) : NULL;
    }
    struct vector *table_oid =
        scope->row.table_oid ? program_input(program, scope->row.table_oid) : NULL;
    for (uint32_t row = 0; table_oid && row < VECTOR_MAX_ROWS; row++) {
        vector_set(table_oid, row, datum_i64(table->object.oid));
    }
    for (uint32_t i = 0; i < exprs.count; i++) {
        state->evaluators[i] = planned[i] ? program_add(query, program, planned[i]) : NULL;
    }
    return ARENA_NEW(query->arena, struct row_pass, .state = state,
                     .results = arena_array(arena, exprs.count, sizeof(void *)));
}

static void close_pass(struct query *query, struct row_pass_state *state) {
    query->arena = state->caller_arena;
    arena_destroy(state->arena);
}

bool rows_next(struct query *query, struct row_pass *pass) {
    struct row_pass_state *state = pass->state;
    query_check_interrupt(query);
    arena_reset(state->batch_arena);
    query->arena = state->batch_arena;
    if (!table_read(query, state->reader, &pass->batch)) {
        close_pass(query, state);
        return false;
    }
    for (uint32_t i = 0; i < state->column_count; i++) {
        if (state->inputs[i]) {
            vector_copy_selected(state->inputs[i], pass->batch.columns[i], pass->batch.rows);
        }
    }
    for (uint32_t i = 0; i < state->expr_count; i++) {
        if (state->evaluators[i]) {
            pass->results[i] = evaluator_run(query, state->evaluators[i], pass->batch.rows);
        }
    }
    return true;
}

struct value rows_evaluate(struct query *query, struct bound_statement *statement,
                           struct expr *expr) {
    return exec_evaluate(query, statement, plan_expression(query, statement, expr), NULL);
}

bool rows_are_absent(struct query *query, const struct relation *table) {
    struct arena *arena = arena_child(query->arena), *caller = query_switch_arena(query, arena);
    struct batch batch;
    bool has_rows = table_read(query, table_reader_open(query, arena, table), &batch);
    query_switch_arena(query, caller);
    arena_destroy(arena);
    return !has_rows;
}

static _Noreturn void raise_has_null(struct query *query, const struct relation *table,
                                     uint16_t number) {
    struct error error = relation_error(query, table, SQLSTATE_NOT_NULL_VIOLATION);
    error.column = table->columns.items[number - 1].name;
    err_raise_with(query, error, "column \"%s\" of relation \"%s\" contains null values",
                   error.column, table->object.name);
}

static void require_no_null(struct query *query, const struct relation *table, uint16_t number,
                            const struct vector *values, struct selection rows) {
    vector_each(row, rows) {
        if (values->is_null[row]) {
            raise_has_null(query, table, number);
        }
    }
}

void rows_check_not_null(struct query *query, const struct relation *table, uint16_t number) {
    if (table_column_has_null(query, table, number)) {
        raise_has_null(query, table, number);
    }
}

bool rows_violate(struct query *query, const struct row_scope *scope, struct expr *condition) {
    struct row_pass *pass = rows_open(query, scope, EXPR_LIST(query, condition));
    while (rows_next(query, pass)) {
        vector_each(row, pass->batch.rows) {
            if (!pass->results[0]->is_null[row] && !pass->results[0]->i64[row]) {
                close_pass(query, pass->state);
                return true;
            }
        }
    }
    return false;
}

void rows_check_constraint(struct query *query, const struct relation *table,
                           const struct constraint *check) {
    struct row_scope *scope = ddl_row_scope(query, table, BIND_CHECK);
    if (rows_violate(query, scope,
                     bind_stored_expression(query, &scope->scope, check->check_sql))) {
        struct error error = relation_error(query, table, SQLSTATE_CHECK_VIOLATION);
        error.constraint = check->object.name;
        err_raise_with(query, error,
                       "check constraint \"%s\" of relation \"%s\" is violated by some row",
                       check->object.name, table->object.name);
    }
}

void rows_rewrite(struct query *query, const struct row_scope *scope, struct relation *table,
                  struct expr_list values) {
    relation_renew_trees(query, table);
    struct vector **columns = arena_array(query->arena, table->columns.count, sizeof *columns);
    struct row_pass *pass = rows_open(query, scope, values);
    while (rows_next(query, pass)) {
        for (uint16_t i = 0; i < table->columns.count; i++) {
            bool is_computed = i < values.count && values.items[i];
            columns[i] = is_computed ? (struct vector *)pass->results[i] : pass->batch.columns[i];
            if (is_computed && table->columns.items[i].not_null) {
                require_no_null(query, table, i + 1, columns[i], pass->batch.rows);
            }
        }
        table_append_raw(query, table, columns, pass->batch.rows);
    }
    catalog_put(query, &table->object);
}

struct privileged_query {
    const char *sql;
    struct row_receiver *receiver;
    struct txn *txn;
    struct snapshot snapshot;
};

static void release_snapshot(void *resource) {
    struct privileged_query *run = resource;
    txn_release_snapshot(run->txn, &run->snapshot);
}

static void run_privileged(struct query *query, void *context) {
    struct privileged_query *run = context;
    struct arena *held = arena_child(query->arena);
    query_check_status(query, txn_take_snapshot(query->txn, SNAPSHOT_LATEST, &run->snapshot));
    arena_defer(held, release_snapshot, run);
    struct statement *statement = statement_create(query, slice_of_string(run->sql),
                                                   &(struct bind_options){.skip_privileges = true});
    arena_defer(held, statement_release, statement);
    statement_run(query, statement, &(struct portal_options){.snapshot = &run->snapshot},
                  run->receiver);
    arena_destroy(held);
}

static void run_with_stored_path(struct query *query, void *context) {
    ddl_run_with_path(query, "pg_catalog", run_privileged, context);
}

void rows_query_all(struct query *query, uint32_t role, const char *sql,
                    struct row_receiver *receiver) {
    restricted_run(query, role, run_with_stored_path,
                   ARENA_NEW(query->arena, struct privileged_query, sql, receiver, query->txn));
}

struct first_row {
    struct row_receiver receiver;
    struct arena *arena;
    struct name_list values;
};

static void keep_first_row(struct row_receiver *receiver, struct query *query, struct batch batch) {
    struct first_row *first = CONTAINER_OF(receiver, struct first_row, receiver);
    for (uint32_t i = 0; batch.rows.count && first->values.count < batch.column_count; i++) {
        struct value value = vector_value(batch.columns[i], batch.rows.rows[0]);
        const char *text =
            value.is_null ? "null" : type_to_string(query, batch.columns[i]->type, value.datum);
        list_push(first->arena, &first->values, arena_strdup(first->arena, text));
    }
}

struct name_list rows_find_first(struct query *query, uint32_t role, const char *sql) {
    struct first_row first = {{keep_first_row}, query->arena};
    rows_query_all(query, role, query_format(query, "%s LIMIT 1", sql), &first.receiver);
    return first.values;
}
