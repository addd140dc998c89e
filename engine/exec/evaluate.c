/* evaluate.c: turns an expression into a tree of evaluators, and runs its leaves. */
#include "exec/evaluate.h"

#include "exec/crew.h"
#include "exec/field_columns.h"

void *evaluator_alloc(struct site site, const struct expr *expr, evaluator_function *run,
                      size_t size) {
    struct arena *arena = site.scope->execution->arena;
    struct evaluator *evaluator = arena_zalloc(arena, size);
    *evaluator =
        (struct evaluator){run, vector_create(arena, expr->type, site.scope->capacity), expr};
    return evaluator;
}

void *evaluator_alloc_with_args(struct site site, const struct expr *expr, evaluator_function *run,
                                size_t size) {
    struct evaluator *evaluator = evaluator_alloc(site, expr, run, size);
    evaluator->args = evaluator_compile_all(site.query, site.scope, site.source, expr->args).items;
    return evaluator;
}

void evaluate_args(struct query *query, struct evaluator *evaluator, struct selection rows) {
    for (uint32_t i = 0; i < evaluator->expr->args.count; i++) {
        evaluate(query, evaluator->args[i], rows);
    }
}

/* One value, repeated as far as any batch has needed. So no kernel has a case for constants. */
struct broadcast {
    struct evaluator base;
    const struct value *value; /* NULL for a parameter */
    const struct scope *scope; /* whose generation says when the value changes */
    uint64_t generation;
    uint32_t filled;
    struct evaluator *computation; /* gives the value, once in a run; or NULL */
    struct value computed;
};

static void run_broadcast(struct query *query, struct evaluator *evaluator, struct selection rows) {
    struct broadcast *self = (struct broadcast *)evaluator;
    if (self->generation != self->scope->generation) {
        if (self->computation) {
            struct arena *outer = query_switch_arena(query, self->scope->execution->run_arena);
            self->computed = evaluate_row(query, self->computation, 0);
            query->arena = outer;
        }
        self->generation = self->scope->generation;
        self->filled = evaluator->expr->kind == EXPR_CONST ? self->filled : 0;
    }
    uint32_t needed = rows.rows[rows.count - 1] + 1U;
    if (self->filled < needed) {
        struct value value =
            self->value ? *self->value
                        : self->scope->execution->input.parameters[evaluator->expr->parameter];
        for (; self->filled < needed; self->filled++) {
            vector_set_value(evaluator->out, self->filled, value);
        }
    }
}

uint64_t evaluator_stamp(const struct evaluator *evaluator) {
    return evaluator->run == run_broadcast
               ? ((const struct broadcast *)evaluator)->scope->generation
               : 0;
}

static struct evaluator *broadcast(struct site site, const struct expr *expr,
                                   const struct value *value, const struct scope *scope) {
    struct broadcast *self = evaluator_alloc(site, expr, run_broadcast, sizeof *self);
    self->value = value;
    self->scope = scope;
    return &self->base;
}

static struct evaluator *compile_constant(struct site site, const struct expr *expr) {
    return broadcast(site, expr, expr->kind == EXPR_CONST ? &expr->value : NULL,
                     &site.scope->execution->scope);
}

static bool varies_within_run(const struct expr *expr, void *unused) {
    return expr->kind == EXPR_COLUMN || expr->kind == EXPR_SUBQUERY ||
           (expr->kind == EXPR_CALL &&
            (expr->call.function->flags & (FUNC_STABLE | FUNC_VOLATILE)));
}

/* The array of `IN ($1, $2, ...)` is built once, not for each row, and so can be hashed. */
static struct evaluator *compile_array(struct site site, const struct expr *expr) {
    if (site.scope->capacity == 1 || expr_any(site.query, expr, varies_within_run, NULL)) {
        return compile_container(site, expr);
    }
    struct site single_row = {site.query, scope_create(site.scope, NULL)};
    single_row.scope->capacity = 1;
    struct broadcast *self =
        (struct broadcast *)broadcast(site, expr, NULL, &site.scope->execution->scope);
    self->value = &self->computed;
    self->computation = compile_container(single_row, expr);
    return &self->base;
}

static struct outer_value *find_outer_value(struct query *query, struct scope *scope,
                                            column_id column) {
    list_each(value, scope->values) {
        if ((*value)->column == column) {
            return *value;
        }
    }
    const struct vector *from = source_column(query, scope->source, column);
    if (!from) {
        return NULL;
    }
    struct arena *arena = scope->execution->arena;
    list_push(arena, &scope->values, ARENA_NEW(arena, struct outer_value, column, from));
    return list_last(scope->values);
}

static struct evaluator *compile_column(struct site site, const struct expr *expr) {
    struct vector *vector = source_column(site.query, site.source, expr->column);
    if (vector) {
        return ARENA_NEW(site.scope->execution->arena, struct evaluator, .out = vector,
                         .expr = expr);
    }
    for (struct scope *scope = site.scope; scope; scope = scope->outer) {
        struct outer_value *outer = find_outer_value(site.query, scope, expr->column);
        if (outer) {
            scope_depend(site.scope, scope);
            return broadcast(site, expr, &outer->value, scope);
        }
    }
    const char *name = site.scope->execution->statement->columns.items[expr->column].name;
    err_raise(site.query, SQLSTATE_INTERNAL_ERROR, "the plan does not produce column %u (%s)",
              expr->column, name ? name : "unnamed");
}

struct extra_column {
    struct column_source source;
    struct column_source *rest;
    column_id column;
    struct vector *vector;
};

static struct vector *find_extra_column(struct query *query, struct column_source *source,
                                        column_id column) {
    struct extra_column *self = (struct extra_column *)source;
    query_check_stack(query);
    return column == self->column ? self->vector : source_column(query, self->rest, column);
}

struct site site_with_column(struct site site, column_id column, struct vector *vector) {
    site.source = &ARENA_NEW(site.scope->execution->arena, struct extra_column, {find_extra_column},
                             site.source, column, vector)
                       ->source;
    return site;
}

/* An evaluator whose result is that of its last argument, under the expression's own type. */
static struct evaluator *alias(struct site site, const struct expr *expr, struct evaluator **args) {
    struct arena *arena = site.scope->execution->arena;
    struct vector *out = arena_copy(arena, args[expr->args.count - 1]->out, sizeof *out);
    out->type = expr->type;
    return ARENA_NEW(arena, struct evaluator, evaluate_args, out, expr, args);
}

static struct evaluator *compile_let(struct site site, const struct expr *expr) {
    struct evaluator **args =
        arena_array(site.scope->execution->arena, 2, sizeof(struct evaluator *));
    args[0] = compile_expr(site, expr->args.items[0]);
    args[1] = compile_expr(site_with_column(site, expr->column, args[0]->out), expr->args.items[1]);
    return alias(site, expr, args);
}

static struct evaluator *compile_relabel(struct site site, const struct expr *expr) {
    const struct expr *operand = expr->args.items[0];
    if (operand->kind == EXPR_CONST || operand->kind == EXPR_PARAM) {
        struct expr *retyped = arena_copy(site.scope->execution->arena, operand, sizeof *operand);
        retyped->type = expr->type;
        retyped->collation = expr->collation;
        return compile_constant(site, retyped);
    }
    return alias(site, expr,
                 evaluator_compile_all(site.query, site.scope, site.source, expr->args).items);
}

struct evaluator *compile_expr(struct site site, const struct expr *expr) {
    static expr_compiler *const compilers[] = {
        [EXPR_CONST] = compile_constant,
        [EXPR_PARAM] = compile_constant,
        [EXPR_COLUMN] = compile_column,
        [EXPR_CALL] = compile_call,
        [EXPR_LET] = compile_let,
        [EXPR_RELABEL] = compile_relabel,
        [EXPR_CONVERT] = compile_cast,
        [EXPR_TYPMOD] = compile_cast,
        [EXPR_DOMAIN] = compile_cast,
        [EXPR_ARRAY_MAP] = compile_array_map,
        [EXPR_AND] = compile_junction,
        [EXPR_OR] = compile_junction,
        [EXPR_NOT] = compile_not,
        [EXPR_TEST] = compile_test,
        [EXPR_DISTINCT] = compile_distinct,
        [EXPR_ANY] = compile_quantified,
        [EXPR_ALL] = compile_quantified,
        [EXPR_ROW_COMPARE] = compile_row_compare,
        [EXPR_CASE] = compile_case,
        [EXPR_COALESCE] = compile_coalesce,
        [EXPR_GREATEST] = compile_extreme,
        [EXPR_LEAST] = compile_extreme,
        [EXPR_ARRAY] = compile_array,
        [EXPR_ROW] = compile_container,
        [EXPR_FIELD] = compile_container,
        [EXPR_SET_FIELD] = compile_container,
        [EXPR_SUBSCRIPT] = compile_container,
        [EXPR_SET_SUBSCRIPT] = compile_container,
        [EXPR_SUBQUERY] = compile_subquery,
    };
    query_check_stack(site.query);
    if (type_is_hazard(expr->type)) {
        scope_add_hazard(site.scope);
    }
    column_id field = field_columns_id(site.query, site.scope->execution, expr);
    struct vector *served = field ? source_column(site.query, site.source, field) : NULL;
    if (served) {
        return ARENA_NEW(site.scope->execution->arena, struct evaluator, .out = served,
                         .expr = expr);
    }
    bool is_identity = expr->kind == EXPR_CALL && function_is_identity(expr->call.function);
    return (is_identity ? compile_relabel : compilers[expr->kind])(site, expr);
}

struct evaluator *evaluator_compile(struct query *query, struct scope *scope,
                                    struct column_source *source, const struct expr *expr) {
    return compile_expr((struct site){query, scope, source}, expr);
}

struct evaluator_list evaluator_compile_all(struct query *query, struct scope *scope,
                                            struct column_source *source, struct expr_list exprs) {
    struct evaluator_list list = {
        arena_array(scope->execution->arena, exprs.count, sizeof(struct evaluator *)), exprs.count,
        exprs.count};
    for (uint32_t i = 0; i < exprs.count; i++) {
        list.items[i] = evaluator_compile(query, scope, source, exprs.items[i]);
    }
    return list;
}
