/* inspect.c: properties of folded expressions. */
#include "plan/planner.h"
#include "types/collation.h"

/* Whether the type's text form is the same under every setting. */
static bool has_fixed_text_form(const struct type *type) {
    const struct type *base = type_base(type);
    return type == base && (base->category == 'S' || base->category == 'B' || base == &type_int2 ||
                            base == &type_int4 || base == &type_int8 || base == &type_numeric ||
                            base == &type_unknown);
}

static bool fails_only_by_overflow(const struct expr *call) {
    static const char *operators[] = {"+", "-", "*", "||", "~~", "!~~"};
    const struct func_def *def = call->call.function->def;
    return def->cast == CAST_IMPLICIT ||
           (def->op &&
            name_list_contains((struct name_list){operators, COUNT_OF(operators)}, def->op));
}

static unsigned call_traits(const struct expr *call, bool on_columns) {
    const struct function *function = call->call.function;
    unsigned traits = (function->flags & FUNC_VOLATILE ? TRAIT_VOLATILE : 0) |
                      (function->flags & FUNC_STABLE ? TRAIT_STABLE : 0) |
                      (function->returns_set ? TRAIT_SET : 0) |
                      (function->routine ? TRAIT_ROUTINE : 0);
    bool is_leakproof = function->flags & FUNC_LEAKPROOF || function->def->comparison ||
                        (!function->routine && function_is_identity(function));
    if (on_columns && !is_leakproof) {
        traits |= TRAIT_LEAKS | (fails_only_by_overflow(call) ? 0 : TRAIT_MAY_FAIL);
    }
    return traits;
}

static unsigned traits_of(struct planner *planner, const struct expr *expr) {
    query_check_stack(planner->query);
    unsigned traits = 0;
    list_each(arg, expr->args) {
        traits |= traits_of(planner, *arg);
    }
    unsigned risks = traits & TRAIT_COLUMN ? TRAIT_LEAKS | TRAIT_MAY_FAIL : 0;
    switch (expr->kind) {
    case EXPR_COLUMN:
        return TRAIT_COLUMN;
    case EXPR_PARAM:
        return TRAIT_PARAMETER;
    case EXPR_CALL:
    case EXPR_DISTINCT:
    case EXPR_ANY:
    case EXPR_ALL:
        return traits | call_traits(expr, risks);
    case EXPR_CONVERT:
        if (has_fixed_text_form(expr->type) && has_fixed_text_form(expr->args.items[0]->type)) {
            return traits | risks;
        }
        return traits | risks | TRAIT_STABLE;
    case EXPR_DOMAIN:
        return traits | risks | TRAIT_STABLE;
    case EXPR_TYPMOD:
    case EXPR_ARRAY:
    case EXPR_SUBSCRIPT:
    case EXPR_SET_SUBSCRIPT:
        return traits | risks;
    case EXPR_SUBQUERY: {
        const struct sublink *sublink = sublink_of(expr);
        traits |= TRAIT_SUBLINK | (sublink->is_volatile ? TRAIT_VOLATILE : 0);
        if (!column_set_is_empty(sublink->outer_columns)) {
            traits |= TRAIT_COLUMN | TRAIT_LEAKS | TRAIT_MAY_FAIL;
        }
        return traits;
    }
    default:
        return traits;
    }
}

bool inspect_has(struct planner *planner, const struct expr *expr, unsigned traits) {
    return traits_of(planner, expr) & traits;
}

uint32_t inspect_size(struct planner *planner, const struct expr *expr) {
    query_check_stack(planner->query);
    uint32_t size = 1;
    list_each(arg, expr->args) {
        size += inspect_size(planner, *arg);
    }
    return size;
}

void inspect_add_columns(struct planner *planner, const struct expr *expr, struct column_set *set) {
    query_check_stack(planner->query);
    if (expr->kind == EXPR_COLUMN) {
        column_set_add(planner->arena, set, expr->column);
    } else if (expr->kind == EXPR_SUBQUERY) {
        column_set_add_all(planner->arena, set, sublink_of(expr)->outer_columns);
    }
    list_each(arg, expr->args) {
        inspect_add_columns(planner, *arg, set);
    }
}

static bool is_sublink_using(const struct expr *expr, void *columns) {
    return expr->kind == EXPR_SUBQUERY &&
           column_set_overlaps(sublink_of(expr)->outer_columns, *(struct column_set *)columns);
}

static bool is_use_of(const struct expr *expr, void *columns) {
    return expr->kind == EXPR_COLUMN ? column_set_has(*(struct column_set *)columns, expr->column)
                                     : is_sublink_using(expr, columns);
}

bool inspect_uses(struct planner *planner, const struct expr *expr, struct column_set columns) {
    return expr_any(planner->query, expr, is_use_of, &columns);
}

bool inspect_sublink_uses(struct planner *planner, const struct expr *expr,
                          struct column_set columns) {
    return expr_any(planner->query, expr, is_sublink_using, &columns);
}

static uint32_t count_args(struct planner *planner, const struct expr *expr,
                           bool (*test)(struct planner *, const struct expr *, struct column_set),
                           struct column_set columns) {
    query_check_stack(planner->query);
    uint32_t count = 0;
    list_each(arg, expr->args) {
        count += test(planner, *arg, columns);
    }
    return count;
}

bool inspect_is_null_with(struct planner *planner, const struct expr *expr,
                          struct column_set columns) {
    switch (expr->kind) {
    case EXPR_CONST:
        return expr->value.is_null;
    case EXPR_COLUMN:
        return column_set_has(columns, expr->column);
    case EXPR_CALL:
        return function_is_strict(expr->call.function) &&
               count_args(planner, expr, inspect_is_null_with, columns) > 0;
    case EXPR_RELABEL:
    case EXPR_CONVERT:
    case EXPR_TYPMOD:
    case EXPR_NOT:
    case EXPR_FIELD:
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_COALESCE:
        return count_args(planner, expr, inspect_is_null_with, columns) == expr->args.count;
    default:
        return false;
    }
}

bool inspect_rejects_nulls(struct planner *planner, const struct expr *condition,
                           struct column_set columns) {
    switch (condition->kind) {
    case EXPR_AND:
        return count_args(planner, condition, inspect_rejects_nulls, columns) > 0;
    case EXPR_OR:
        return count_args(planner, condition, inspect_rejects_nulls, columns) ==
               condition->args.count;
    case EXPR_TEST: {
        enum expr_test test = condition->test;
        return (test == TEST_NOT_NULL || test == TEST_ROW_NOT_NULL || test == TEST_TRUE ||
                test == TEST_FALSE || test == TEST_NOT_UNKNOWN) &&
               inspect_is_null_with(planner, condition->args.items[0], columns);
    }
    case EXPR_ANY:
        return function_is_strict(condition->call.function) &&
               count_args(planner, condition, inspect_is_null_with, columns) > 0;
    default:
        return inspect_is_null_with(planner, condition, columns);
    }
}

static bool have_same_keys(const struct type *a, const struct type *b) {
    a = type_base(a);
    b = type_base(b);
    return type_same(a, b) || (a->kind == TYPE_BASE && b->kind == TYPE_BASE && a->methods &&
                               b->methods && a->methods->key == b->methods->key);
}

struct expr *inspect_strip(struct expr *expr) {
    while ((expr->kind == EXPR_RELABEL ||
            (expr->kind == EXPR_CALL && expr->args.count == 1 && !expr->call.function->routine &&
             function_is_identity(expr->call.function))) &&
           have_same_keys(expr->type, expr->args.items[0]->type)) {
        expr = expr->args.items[0];
    }
    return expr;
}

static bool is_deterministic(struct planner *planner, uint32_t oid) {
    const struct collation *collation = collation_find(planner->query, oid);
    return !collation || !collation->nondeterministic;
}

bool inspect_same_equality(struct planner *planner, uint32_t a, uint32_t b) {
    return a == b || (is_deterministic(planner, a) && is_deterministic(planner, b));
}

bool inspect_same_order(struct planner *planner, uint32_t a, uint32_t b) {
    return a == b || (!collation_is_icu(collation_find(planner->query, a)) &&
                      !collation_is_icu(collation_find(planner->query, b)));
}

bool inspect_restriction(struct planner *planner, struct expr *condition, struct column_set columns,
                         struct restriction *restriction) {
    bool is_any = condition->kind == EXPR_ANY;
    if ((!is_any && condition->kind != EXPR_CALL) || !condition->call.function->def->comparison) {
        return false;
    }
    struct expr **args = condition->args.items;
    bool is_reversed = inspect_uses(planner, args[1], columns);
    if (is_reversed == inspect_uses(planner, args[0], columns) || (is_reversed && is_any) ||
        inspect_has(planner, condition, TRAIT_VOLATILE)) {
        return false;
    }
    enum comparison comparison = condition->call.function->def->comparison;
    *restriction = (struct restriction){
        .subject = inspect_strip(args[is_reversed]),
        .value = args[!is_reversed],
        .comparison = is_reversed ? comparison_commute(comparison) : comparison,
        .is_any = is_any,
        .collation = condition->call.collation,
    };
    return true;
}
