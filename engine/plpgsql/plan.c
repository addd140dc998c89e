/* plan.c: binds a routine's SQL to its variables, and evaluates expressions. One that reads no
 * table becomes a program, which costs no portal and no snapshot. */
#include "plpgsql/frame.h"

/* --- Variables in SQL --- */

static struct expr *read_variable(struct query *query, struct pl_plan *plan,
                                  struct pl_variable *variable) {
    const struct pl_frame *frame = plan->frame;
    struct bound_type type = {frame->types[variable->slot], variable->type.typmod};
    if (!u32_list_contains(plan->slots, variable->slot)) {
        list_push(plan->arena, &plan->slots, variable->slot);
        if (variable->is_dynamic) {
            list_push(plan->arena, &plan->dynamic_variables, variable);
            list_push(plan->arena, &plan->dynamic_types, type.type);
        }
    }
    return routine_parameter_expr(query, frame->instance, variable->slot, type,
                                  variable->collation);
}

static bool has_field(const struct type *type, const char *name) {
    list_each(field, type_base(type)->fields) {
        if (strcmp(field->name, name) == 0) {
            return true;
        }
    }
    return false;
}

static struct expr *resolve_name(struct query *query, void *context, struct name_list names,
                                 bool is_column, uint32_t position, uint32_t *used) {
    struct pl_plan *plan = context;
    enum pl_conflict conflict = plan->frame->code->conflict;
    struct pl_variable *variable = pl_find_variable(plan->sql->names, names, used);
    if (!variable || (is_column && conflict == PL_USE_COLUMN)) {
        return NULL;
    }
    struct expr *expr = read_variable(query, plan, variable);
    if (*used < names.count) {
        if (is_column && !has_field(expr->type, names.items[*used])) {
            return NULL;
        }
        pl_require_field(query, variable, expr->type, names.items[*used]);
    }
    if (is_column && conflict == PL_CONFLICT_ERROR) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_AMBIGUOUS_COLUMN,
                           .detail =
                               "It could refer to either a PL/pgSQL variable or a table column.",
                           .position = position},
            "column reference \"%s\" is ambiguous", ast_join_names(query->arena, names));
    }
    return expr;
}

static struct expr *resolve_parameter(struct query *query, void *context, uint32_t number) {
    struct pl_plan *plan = context;
    const char *name = query_format(query, "$%u", number);
    uint32_t used;
    struct pl_variable *variable =
        pl_find_variable(plan->sql->names, (struct name_list){&name, 1}, &used);
    return variable ? read_variable(query, plan, variable) : NULL;
}

static struct bind_options options_for(struct pl_plan *plan) {
    return (struct bind_options){.resolve_name = resolve_name,
                                 .resolve_parameter = resolve_parameter,
                                 .context = plan,
                                 .row_sets = plan->frame->row_sets};
}

/* --- Preparing --- */

static bool needs_statement(const struct expr *expr, void *unused) {
    return expr->kind == EXPR_SUBQUERY || expr_is_set_call(expr, NULL);
}

/* A stable routine reads by the snapshot of the statement that calls it. */
static bool needs_snapshot(const struct expr *expr, void *unused) {
    const struct routine *routine = routine_called_by(expr);
    return routine && routine->volatility == VOLATILITY_STABLE;
}

static void unpin(void *pin) { catalog_unpin(pin); }

static void compile_program(struct query *query, struct pl_plan *plan) {
    struct bind_options options = options_for(plan);
    struct bound_statement *statement = bind_statement(
        query, &(struct ast_statement){AST_SELECT, .select = plan->sql->select}, &options);
    const struct bound_query *bound = statement->query;
    if (bound->targets.count != 1 || bound->is_grouped || bound->windows.count ||
        expr_any(query, bound->targets.items[0].expr, needs_statement, NULL)) {
        return;
    }
    arena_defer(query->arena, unpin, catalog_pin(query->catalog));
    struct expr *expr = plan_expression(query, statement, bound->targets.items[0].expr);
    if (expr_any(query, expr, needs_snapshot, NULL)) {
        return;
    }
    plan->type = routine_keep_type(query, plan->frame->instance, expr->type);
    plan->program = program_create(query, query->arena, statement, 1);
    plan->evaluator = program_add(query, plan->program, expr);
}

static void find_call_outputs(struct query *query, struct pl_plan *plan,
                              const struct ast_expr *ast) {
    struct bind_options options = options_for(plan);
    const struct expr *call = bind_procedure_call(
        query,
        &(struct bind_scope){bind_new_statement(query), BIND_CALL_ARGUMENT, .options = &options},
        ast);
    struct parameter_list parameters = call->call.function->routine->parameters;
    for (uint32_t i = 0; i < parameters.count; i++) {
        const struct expr *arg = call->args.items[i];
        if (!parameter_is_output(&parameters.items[i])) {
            continue;
        }
        if (arg->kind != EXPR_PARAM) {
            const char *name = parameters.items[i].name;
            err_raise(
                query, SQLSTATE_SYNTAX_ERROR,
                "procedure parameter %s is an output parameter but corresponding argument is not writable",
                name ? query_format(query, "\"%s\"", name) : query_format(query, "%u", i + 1));
        }
        struct pl_variable *variable = plan->frame->code->variables.items[arg->parameter];
        if (variable->is_constant) {
            err_raise(query, SQLSTATE_ERROR_IN_ASSIGNMENT, "variable \"%s\" is declared CONSTANT",
                      variable->name);
        }
        list_push(query->arena, &plan->outputs, (struct pl_target){variable});
    }
}

/* It has its own copy of the text, since a cursor may outlive the routine. */
static void create_statement(struct query *query, struct pl_plan *plan) {
    const struct pl_sql *sql = plan->sql;
    struct bind_options options = options_for(plan);
    plan->statement = statement_create(
        query,
        slice_of_string(sql->is_expression ? query_format(query, "SELECT %s", sql->text)
                                           : sql->text),
        &options);
    arena_defer(query->arena, statement_release, plan->statement);
    const struct ast_statement *ast = statement_ast(plan->statement);
    if (ast->kind == AST_TRANSACTION) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "unsupported transaction command in PL/pgSQL");
    }
    if (ast->kind == AST_CALL) {
        find_call_outputs(query, plan, ast->expr);
    }
}

static bool is_current(const struct pl_plan *plan) {
    const struct pl_frame *frame = plan->frame;
    const struct query *query = frame->query;
    for (uint32_t i = 0; i < plan->dynamic_variables.count; i++) {
        if (frame->types[plan->dynamic_variables.items[i]->slot] != plan->dynamic_types.items[i]) {
            return false;
        }
    }
    return plan->generation == catalog_generation(query->catalog) &&
           plan->role == catalog_role(query->catalog) &&
           plan->settings_hash == query->settings->binding_hash;
}

static struct pl_plan *prepare(struct pl_frame *frame, const struct pl_sql *sql) {
    struct query *query = frame->query;
    struct pl_plan *plan = frame->plans[sql->index];
    if (!plan) {
        plan = frame->plans[sql->index] = ARENA_NEW(frame->instance->arena, struct pl_plan,
                                                    .arena = arena_child(frame->instance->arena));
    }
    frame->instance->statement_count -= plan->statement && plan->generation;
    arena_reset(plan->arena);
    *plan = (struct pl_plan){frame, sql, plan->arena, .role = catalog_role(query->catalog),
                             .settings_hash = query->settings->binding_hash};
    uint64_t generation = catalog_generation(query->catalog);
    struct arena *scratch = query_switch_arena(query, plan->arena);
    frame->running_sql = sql->text;
    frame->is_running_expression = sql->is_expression;
    if (routine_is_lone_expression(sql->select)) {
        compile_program(query, plan);
    }
    if (!plan->program) {
        create_statement(query, plan);
        frame->instance->statement_count++;
    }
    frame->running_sql = NULL;
    query->arena = scratch;
    plan->generation =
        generation; /* Last, so that one left half made by an error is not current. */
    return plan;
}

struct pl_plan *pl_plan(struct pl_frame *frame, const struct pl_sql *sql) {
    struct pl_plan *plan = frame->plans[sql->index];
    return LIKELY(plan && is_current(plan)) ? plan : prepare(frame, sql);
}

/* --- Running --- */

void pl_run_plan(struct pl_plan *plan, uint64_t wanted, struct routine_reader *reader) {
    struct pl_frame *frame = plan->frame;
    frame->running_sql = plan->sql->text;
    frame->is_running_expression = plan->sql->is_expression;
    reader->type = plan->row_type;
    routine_execute(frame->run, plan->statement,
                    (struct portal_options){.parameters = frame->values, .row_sets = frame->spools},
                    wanted, reader);
    plan->row_type = reader->type;
    frame->running_sql = NULL;
}

static struct pl_value evaluate_query(struct query *query, struct pl_plan *plan) {
    struct routine_reader reader = {0};
    pl_run_plan(plan, 2, &reader);
    uint32_t column_count = reader.type ? reader.type->fields.count : 0;
    if (column_count != 1) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "query returned %u columns", column_count);
    }
    if (reader.count > 1) {
        err_raise(query, SQLSTATE_CARDINALITY_VIOLATION, "query returned more than one row");
    }
    return (struct pl_value){reader.first ? reader.first[0] : VALUE_NULL,
                             reader.type->fields.items[0].type};
}

struct pl_value pl_evaluate(struct pl_frame *frame, const struct pl_sql *sql) {
    struct query *query = frame->query;
    struct pl_plan *plan = pl_plan(frame, sql);
    if (!plan->program) {
        return evaluate_query(query, plan);
    }
    program_begin(query, plan->program, (struct execution_input){frame->values});
    return (struct pl_value){
        vector_value(evaluator_run(query, plan->evaluator, selection_first(1)), 0), plan->type};
}

struct value pl_evaluate_as(struct pl_frame *frame, const struct pl_sql *sql,
                            const struct type *type) {
    struct pl_value result = pl_evaluate(frame, sql);
    return routine_convert(frame->query, frame->instance, result.value, result.type,
                           (struct bound_type){type, TYPMOD_NONE});
}

bool pl_test(struct pl_frame *frame, const struct pl_sql *sql) {
    struct value verdict = pl_evaluate_as(frame, sql, &type_bool);
    return !verdict.is_null && verdict.datum.i64;
}

const char *pl_evaluate_text(struct pl_frame *frame, const struct pl_sql *sql) {
    struct pl_value result = pl_evaluate(frame, sql);
    return result.value.is_null ? NULL
                                : type_to_string(frame->query, result.type, result.value.datum);
}
