/* inline.c: puts the body of a simple SQL function in the place of its call, so that the planner
 * sees through it and it runs a batch at a time. Each argument is still evaluated exactly once. */
#include "commands/routine/inline.h"

#include "commands/routine/sql_body.h"

struct inlining {
    struct bound_statement *statement;
    const struct expr *call;
    struct routine_instance *instance;
    struct expr *body;
    struct expr_list stand_ins; /* a column for each argument */
};

static bool is_candidate(const struct expr *call) {
    const struct routine *routine = call->call.function->routine;
    list_each(arg, call->args) {
        if ((*arg)->type->oid == type_record.oid) {
            return false;
        }
    }
    return routine->kind == ROUTINE_FUNCTION && strcmp(routine->language, "sql") == 0 &&
           !routine->returns_set && !routine->security_definer && routine->settings.count == 0 &&
           call->type->kind != TYPE_PSEUDO && !type_is_row(call->type);
}

/* The place refuses subqueries, aggregates, window functions and sets. */
static void bind_body(struct query *query, void *context) {
    struct inlining *inlining = context;
    struct ast_statement_list asts = sql_body_parse(query, inlining->call->call.function->routine);
    const struct ast_select *select =
        asts.count == 1 && asts.items[0]->kind == AST_SELECT ? asts.items[0]->select : NULL;
    if (!routine_is_lone_expression(select) ||
        select->targets.items[0].expr->kind == AST_EXPR_INDIRECTION) {
        return;
    }
    struct bind_options options = sql_body_options(query, inlining->instance);
    options.parameters = (struct type_list){0};
    struct expr *body = bind_expression(
        query,
        &(struct bind_scope){inlining->statement, BIND_EXECUTE_ARGUMENT, .options = &options},
        select->targets.items[0].expr);
    if (body->type == &type_unknown) {
        body =
            bind_coerce(query, inlining->statement, body, &type_text, TYPMOD_NONE, CAST_IMPLICIT);
    }
    inlining->body = type_is_row(body->type)
                         ? NULL
                         : bind_coerce(query, inlining->statement, body, inlining->call->type,
                                       TYPMOD_NONE, CAST_ASSIGNMENT);
}

/* A body that cannot be bound is left to fail if and when it is called. */
static void try_to_bind(struct query *query, struct inlining *inlining) {
    const struct expr *call = inlining->call;
    struct type_list types = {0};
    list_each(arg, call->args) {
        list_push(query->arena, &types, (*arg)->type);
    }
    inlining->instance =
        routine_instance_find(query, call->call.function->routine,
                              (struct routine_use){types.items, call->type, call->call.collation});
    bool is_bound = query_try(query, bind_body, inlining);
    routine_instance_release(query, inlining->instance);
    const char *code = query->error.sqlstate;
    if (!is_bound && strncmp(code, "42", 2) != 0 && strncmp(code, "0A", 2) != 0 &&
        strncmp(code, "22", 2) != 0) {
        err_throw(query, &query->error);
    }
}

static bool calls_routine(const struct expr *expr, void *unused) {
    return routine_called_by(expr) != NULL;
}

static bool may_hide_null(const struct expr *expr, void *unused) {
    enum expr_kind kind = expr->kind;
    return kind == EXPR_CALL ? !function_is_strict(expr->call.function)
                             : kind != EXPR_CONST && kind != EXPR_PARAM && kind != EXPR_RELABEL &&
                                   kind != EXPR_TYPMOD && kind != EXPR_CONVERT && kind != EXPR_NOT;
}

static bool is_parameter(const struct expr *expr, void *number) {
    return expr->kind == EXPR_PARAM && expr->parameter == *(const uint32_t *)number;
}

static struct expr *use_stand_in(struct query *query, struct expr *expr, void *context) {
    const struct inlining *inlining = context;
    if (expr->kind != EXPR_PARAM) {
        return NULL;
    }
    struct expr *column = expr_copy(query, inlining->stand_ins.items[expr->parameter]);
    column->collation = expr->collation;
    return column;
}

static struct expr *forget_position(struct query *query, struct expr *expr, void *unused) {
    expr->position = 0;
    return NULL;
}

/* NULL if any argument is, unless the body sees to that itself. */
static struct expr *make_strict(struct query *query, const struct inlining *inlining,
                                struct expr *body) {
    bool is_sure = !expr_any(query, inlining->body, may_hide_null, NULL) &&
                   !expr_has_flags(query, body, FUNC_VOLATILE);
    struct expr_list tests = {0};
    for (uint32_t i = 0; i < inlining->stand_ins.count; i++) {
        is_sure &= expr_any(query, inlining->body, is_parameter, &i);
        list_push(query->arena, &tests, expr_test(query, TEST_NULL, inlining->stand_ins.items[i]));
    }
    if (is_sure || tests.count == 0) {
        return body;
    }
    struct expr *choice = expr_new(query, EXPR_CASE, body->type);
    choice->args =
        EXPR_LIST(query, expr_or(query, tests), expr_const(query, body->type, VALUE_NULL), body);
    return choice;
}

struct expr *routine_inline(struct query *query, struct bound_statement *statement,
                            const struct expr *call) {
    struct inlining inlining = {statement, call};
    unsigned flags = call->call.function->flags;
    unsigned too_changeable = flags & FUNC_VOLATILE ? 0
                              : flags & FUNC_STABLE ? FUNC_VOLATILE
                                                    : FUNC_VOLATILE | FUNC_STABLE;
    if (is_candidate(call)) {
        try_to_bind(query, &inlining);
    }
    /* Another routine could be recursive, or need the snapshot that this one would take. */
    if (!inlining.body || expr_has_flags(query, inlining.body, too_changeable) ||
        expr_any(query, inlining.body, calls_routine, NULL)) {
        return NULL;
    }
    list_each(arg, call->args) {
        column_id column =
            bound_add_column(query, statement,
                             (struct bound_column){"argument", (*arg)->type, TYPMOD_NONE,
                                                   (*arg)->collation, .definition = *arg});
        list_push(query->arena, &inlining.stand_ins, bound_column_expr(query, statement, column));
    }
    expr_rewrite(query, inlining.body, forget_position, NULL);
    struct expr *result = expr_rewrite(query, inlining.body, use_stand_in, &inlining);
    if (function_is_strict(call->call.function)) {
        result = make_strict(query, &inlining, result);
    }
    for (uint32_t i = call->args.count; i-- > 0;) {
        struct expr *let = expr_new(query, EXPR_LET, call->type);
        let->column = inlining.stand_ins.items[i]->column;
        let->collation = call->collation;
        let->args = EXPR_LIST(query, call->args.items[i], result);
        result = let;
    }
    return result;
}
