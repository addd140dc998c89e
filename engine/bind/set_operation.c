/* set_operation.c: queries whose columns each take a common type: UNION, its kin, and VALUES. */
#include "bind/coerce.h"
#include "bind/select.h"

static column_id common_column(struct binder *binder, const char *name, const struct type *type,
                               struct expr_list values, uint32_t collation) {
    return bound_add_column(
        binder->query, binder->statement,
        (struct bound_column){name, type, coerce_common_typmod(values), collation});
}

void set_operation_bind_values(struct scope *scope, const struct ast_select *ast) {
    struct binder *binder = scope->binder;
    struct query *query = binder->query;
    struct bound_query *bound = scope->bound;
    bound->kind = QUERY_VALUES;
    scope->place = PLACE_VALUES;
    list_each(row, ast->rows) {
        binder_push(binder, &bound->rows, expression_bind_list(scope, *row));
        if (list_last(bound->rows).count != bound->rows.items[0].count) {
            err_raise_at(query, ast_expr_start(row->items[0]), SQLSTATE_SYNTAX_ERROR,
                         "VALUES lists must all be the same length");
        }
    }
    struct expr_list values = {arena_array(query->arena, bound->rows.count, sizeof(struct expr *)),
                               bound->rows.count};
    for (uint32_t column = 0; column < bound->rows.items[0].count; column++) {
        for (uint32_t row = 0; row < values.count; row++) {
            values.items[row] = bound->rows.items[row].items[column];
        }
        const struct type *type = coerce_all_to_common(binder, values, "VALUES");
        for (uint32_t row = 0; row < values.count; row++) {
            bound->rows.items[row].items[column] = values.items[row];
        }
        binder_push(binder, &bound->outputs,
                    common_column(binder, query_format(query, "column%u", column + 1), type, values,
                                  collate_combine(binder, values).oid));
    }
}

/* One operand, while its outputs are brought to the common types. */
struct side {
    struct bound_query *bound;
    struct expr_list converted; /* over its outputs */
    bool needs_wrapper;
};

/* Whether a target can change its type without changing which rows come out. */
static bool can_convert_in_place(const struct bound_query *bound) {
    return bound->kind == QUERY_SELECT && !bound->is_distinct && bound->order.count == 0;
}

static struct expr *side_value(struct binder *binder, const struct side *side, uint32_t index) {
    const struct bound_query *bound = side->bound;
    struct expr *value = binder_column_expr(binder, bound->outputs.items[index]);
    if (bound->kind != QUERY_SELECT) {
        return value;
    }
    struct expr *written = bound->targets.items[index].expr;
    value->position = binder_position(written);
    value->derivation = written->derivation;
    return can_convert_in_place(bound) || type_is_unknown(value->type) ? written : value;
}

static void side_convert(struct binder *binder, struct side *side, uint32_t index,
                         struct expr *value) {
    struct bound_query *bound = side->bound;
    column_id output = bound->outputs.items[index];
    if (can_convert_in_place(bound) || type_is_unknown(binder_column(binder, output)->type)) {
        select_set_target(binder, &bound->targets.items[index], value);
        value = binder_column_expr(binder, output);
    }
    side->needs_wrapper |= value->kind != EXPR_COLUMN;
    binder_push(binder, &side->converted, value);
}

static struct bound_query *side_finish(struct binder *binder, const struct side *side) {
    if (!side->needs_wrapper) {
        return side->bound;
    }
    struct bound_query *wrapper = select_wrap(binder, side->bound, "*SELECT*");
    wrapper->is_conversion = true;
    for (uint32_t i = 0; i < side->converted.count; i++) {
        binder_add_target(binder, wrapper,
                          binder_column(binder, side->bound->outputs.items[i])->name,
                          side->converted.items[i], true);
    }
    return wrapper;
}

static struct bound_query *bind_side(struct scope *scope, const struct ast_select *ast,
                                     const char *barrier) {
    if (ast->into) {
        err_raise_at(scope->binder->query, ast->into->position, SQLSTATE_SYNTAX_ERROR,
                     "INTO is only allowed on first SELECT of UNION/INTERSECT/EXCEPT");
    }
    if (ast->locking.count) {
        locking_bind(scope, ast->locking.items);
    }
    scope->recursion_barrier = barrier;
    struct bound_query *bound =
        select_bind(scope_new(scope->binder, scope), ast, SELECT_KEEP_UNKNOWN, NULL);
    scope->recursion_barrier = NULL;
    return bound;
}

static void unify_column(struct scope *scope, struct side sides[2], uint32_t index,
                         const char *construct) {
    struct binder *binder = scope->binder;
    struct bound_query *bound = scope->bound;
    struct expr_list pair = EXPR_LIST(binder->query, side_value(binder, &sides[0], index),
                                      side_value(binder, &sides[1], index));
    uint32_t position = binder_position(pair.items[0]);
    const struct type *type = coerce_all_to_common(binder, pair, construct);
    side_convert(binder, &sides[0], index, pair.items[0]);
    side_convert(binder, &sides[1], index, pair.items[1]);

    bool compares = bound->kind != QUERY_UNION || !bound->all;
    uint32_t collation =
        compares ? collate_require(binder, pair) : collate_combine(binder, pair).oid;
    const char *name = binder_column(binder, sides[0].bound->outputs.items[index])->name;
    binder_push(binder, &bound->outputs, common_column(binder, name, type, pair, collation));
    if (compares) {
        select_require_equality(binder, binder_column_expr(binder, list_last(bound->outputs)),
                                position);
    }
}

void set_operation_bind(struct scope *scope, const struct ast_select *ast, struct cte *defining) {
    struct binder *binder = scope->binder;
    struct bound_query *bound = scope->bound;
    bool is_union = ast->kind == AST_SELECT_UNION, is_except = ast->kind == AST_SELECT_EXCEPT;
    const char *construct = is_union ? "UNION" : is_except ? "EXCEPT" : "INTERSECT";
    bound->kind = is_union ? QUERY_UNION : is_except ? QUERY_EXCEPT : QUERY_INTERSECT;
    bound->all = ast->all;

    bool counts_rows = !is_union && ast->all;
    struct side sides[2] = {0};
    if (defining && is_union) {
        defining->state = CTE_IN_FIRST_TERM;
    }
    sides[0].bound = bind_side(scope, ast->left, counts_rows ? construct : NULL);
    if (defining && is_union) {
        cte_begin_recursive_term(defining, sides[0].bound);
    }
    sides[1].bound = bind_side(scope, ast->right, counts_rows || is_except ? construct : NULL);

    struct assignment_list targets = sides[1].bound->targets;
    if (sides[0].bound->outputs.count != sides[1].bound->outputs.count) {
        err_raise_at(binder->query, targets.count ? binder_position(targets.items[0].expr) : 0,
                     SQLSTATE_SYNTAX_ERROR, "each %s query must have the same number of columns",
                     construct);
    }
    for (uint32_t i = 0; i < sides[0].bound->outputs.count; i++) {
        unify_column(scope, sides, i, construct);
    }
    bound->left = side_finish(binder, &sides[0]);
    bound->right = side_finish(binder, &sides[1]);
}
