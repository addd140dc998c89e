/* compose.c: the expressions that the planner makes up. */
#include "plan/planner.h"
#include "types/collation.h"

struct expr *compose_relabel(struct planner *planner, struct expr *expr, const struct type *type,
                             uint32_t collation) {
    if (type_same(expr->type, type) && expr->collation == collation) {
        return expr;
    }
    struct expr *result;
    if (expr->kind == EXPR_CONST) {
        result = expr_const(planner->query, type, expr->value);
    } else {
        result = expr_unary(planner->query, EXPR_RELABEL, type, expr);
        result->syntax = SYNTAX_IMPLICIT_CAST;
    }
    result->collation = collation;
    return result;
}

struct expr *compose_like(struct planner *planner, const struct expr *call, struct expr *left,
                          struct expr *right) {
    struct expr *result = arena_copy(planner->arena, call, sizeof *call);
    result->args = EXPR_LIST(planner->query, left, right);
    return result;
}

const struct function *compose_find_comparison(const struct function *like,
                                               enum comparison comparison) {
    static const char *const names[] = {
        [COMPARE_EQ] = "=",  [COMPARE_NE] = "<>", [COMPARE_LT] = "<",
        [COMPARE_LE] = "<=", [COMPARE_GT] = ">",  [COMPARE_GE] = ">=",
    };
    struct function_list candidates = func_operators_named(names[comparison]);
    list_each(candidate, candidates) {
        const struct function *function = *candidate;
        if (function->def->comparison == comparison &&
            type_same(function->arg_types[0], like->arg_types[0]) &&
            type_same(function->arg_types[1], like->arg_types[1])) {
            return function;
        }
    }
    return NULL;
}

enum comparison comparison_commute(enum comparison comparison) {
    static const enum comparison commuted[] = {
        [COMPARE_EQ] = COMPARE_EQ, [COMPARE_NE] = COMPARE_NE, [COMPARE_LT] = COMPARE_GT,
        [COMPARE_LE] = COMPARE_GE, [COMPARE_GT] = COMPARE_LT, [COMPARE_GE] = COMPARE_LE,
    };
    return commuted[comparison];
}

enum comparison comparison_negate(enum comparison comparison) {
    static const enum comparison negated[] = {
        [COMPARE_EQ] = COMPARE_NE, [COMPARE_NE] = COMPARE_EQ, [COMPARE_LT] = COMPARE_GE,
        [COMPARE_LE] = COMPARE_GT, [COMPARE_GT] = COMPARE_LE, [COMPARE_GE] = COMPARE_LT,
    };
    return negated[comparison];
}

bool comparison_holds(enum comparison comparison, int order) {
    if (order == 0) {
        return comparison == COMPARE_EQ || comparison == COMPARE_LE || comparison == COMPARE_GE;
    }
    if (order < 0) {
        return comparison == COMPARE_NE || comparison == COMPARE_LT || comparison == COMPARE_LE;
    }
    return comparison == COMPARE_NE || comparison == COMPARE_GT || comparison == COMPARE_GE;
}

struct slice compose_key(struct planner *planner, const struct type *type, uint32_t collation,
                         union datum datum) {
    struct buffer key = buffer_in(planner->arena);
    key_append_datum(planner->query, type, collation_find(planner->query, collation), datum, &key);
    return buffer_contents(&key);
}
