/* fold.c: simplifies expressions. A branch that cannot be reached is dropped before it is looked
 * at, so that `CASE WHEN false THEN 1/0 END` raises no error. */
#include "commands/routine/inline.h"
#include "exec/exec.h"
#include "plan/logical.h"
#include "types/array.h"
#include "types/datetime.h"

struct evaluation {
    struct planner *planner;
    const struct expr *expr;
    struct value value;
};

static union datum array_of_constants(struct planner *planner, const struct expr *expr) {
    struct value *values = arena_array(planner->arena, expr->args.count, sizeof *values);
    for (uint32_t i = 0; i < expr->args.count; i++) {
        values[i] = expr->args.items[i]->value;
    }
    return array_from_values(planner->query, expr->type->element, values, expr->args.count);
}

static bool has_constant_args(const struct expr *expr) {
    list_each(arg, expr->args) {
        if ((*arg)->kind != EXPR_CONST) {
            return false;
        }
    }
    return true;
}

/* The two shortcuts spare long IN and VALUES lists a program for each item. */
static void evaluate(struct query *query, void *context) {
    struct evaluation *evaluation = context;
    const struct expr *expr = evaluation->expr;
    const struct expr *first = expr->args.count ? expr->args.items[0] : NULL;
    if (expr->kind == EXPR_ARRAY && first && expr->type->kind == TYPE_ARRAY &&
        type_same(first->type, expr->type->element) && has_constant_args(expr)) {
        evaluation->value = value_of(array_of_constants(evaluation->planner, expr));
    } else if (expr->kind == EXPR_TYPMOD && first->kind == EXPR_CONST && !first->value.is_null) {
        evaluation->value = value_of(type_apply_typmod(query, expr->type, first->value.datum,
                                                       expr->typmod, expr->syntax == SYNTAX_CAST));
    } else {
        evaluation->value = exec_evaluate(query, evaluation->planner->statement, expr, NULL);
    }
}

bool fold_try_evaluate(struct planner *planner, const struct expr *expr, struct value *value) {
    struct evaluation evaluation = {planner, expr};
    if (query_try(planner->query, evaluate, &evaluation)) {
        *value = evaluation.value;
        return true;
    }
    if (strncmp(planner->query->error.sqlstate, SQLSTATE_DATA_EXCEPTION, 2) != 0) {
        err_throw(planner->query, &planner->query->error);
    }
    return false;
}

static struct expr *constant_for(struct planner *planner, const struct expr *expr,
                                 struct value value) {
    struct expr *constant = expr_const(planner->query, expr->type, value);
    constant->typmod = expr->typmod;
    constant->collation = expr->collation;
    return constant;
}

static struct expr *compute(struct planner *planner, struct expr *expr) {
    struct evaluation evaluation = {planner, expr};
    if (!planner->defers_errors) {
        evaluate(planner->query, &evaluation);
    } else if (!fold_try_evaluate(planner, expr, &evaluation.value)) {
        return expr;
    }
    return constant_for(planner, expr, evaluation.value);
}

/* `part` in the place of the whole expression. */
static struct expr *stand_in(struct planner *planner, const struct expr *whole, struct expr *part) {
    return compose_relabel(planner, part, whole->type, whole->collation);
}

static struct expr *with_args(struct planner *planner, struct expr *expr, struct expr_list args) {
    if (args.items == expr->args.items) {
        return expr;
    }
    struct expr *copy = arena_copy(planner->arena, expr, sizeof *expr);
    copy->args = args;
    return copy;
}

/* Shares the items of `exprs` if none changes, so never add to the result. */
struct expr_list fold_list(struct planner *planner, struct expr_list exprs) {
    struct expr_list result = {exprs.items, exprs.count, exprs.count};
    for (uint32_t i = 0; i < exprs.count; i++) {
        struct expr *folded = fold(planner, exprs.items[i]);
        if (folded == exprs.items[i]) {
            continue;
        }
        if (result.items == exprs.items) {
            result.items = arena_copy(planner->arena, exprs.items, exprs.count * sizeof folded);
        }
        result.items[i] = folded;
    }
    return result;
}

struct expr *fold_arguments(struct planner *planner, struct expr *call) {
    return with_args(planner, call, fold_list(planner, call->args));
}

static struct expr *fold_junction(struct planner *planner, struct expr *expr) {
    bool decisive = expr->kind == EXPR_OR;
    struct expr *null = NULL;
    struct expr_list kept = {0};
    list_each(arg, expr->args) {
        struct expr *folded = fold(planner, *arg);
        if (inspect_is_bool(folded, decisive)) {
            return folded;
        }
        if (inspect_is_null(folded)) {
            null = folded;
        } else if (folded->kind == expr->kind) {
            conditions_append(planner, &kept, folded->args);
        } else if (folded->kind != EXPR_CONST) {
            list_push(planner->arena, &kept, folded);
        }
    }
    if (null) {
        list_push(planner->arena, &kept, null);
    }
    if (kept.count <= 1) {
        return kept.count ? kept.items[0] : expr_bool(planner->query, !decisive);
    }
    return with_args(planner, expr, kept);
}

/* NULL unless the operator is a comparison with an opposite. */
static struct expr *negate_comparison(struct planner *planner, const struct expr *expr) {
    const struct function *function = expr->call.function;
    enum comparison comparison = function->def->comparison;
    function = comparison ? compose_find_comparison(function, comparison_negate(comparison)) : NULL;
    if (!function) {
        return NULL;
    }
    struct expr *result = expr_copy(planner->query, expr);
    result->call.function = function;
    if (expr->kind != EXPR_CALL) {
        result->kind = expr->kind == EXPR_ANY ? EXPR_ALL : EXPR_ANY;
    }
    return result;
}

static struct expr *negate(struct planner *planner, struct expr *expr) {
    query_check_stack(planner->query);
    struct expr *result = NULL;
    switch (expr->kind) {
    case EXPR_CONST:
        return expr->value.is_null ? expr : expr_bool(planner->query, !expr->value.datum.i64);
    case EXPR_NOT:
        return expr->args.items[0];
    case EXPR_AND:
    case EXPR_OR:
        result = expr_copy(planner->query, expr);
        result->kind = expr->kind == EXPR_AND ? EXPR_OR : EXPR_AND;
        list_each(arg, result->args) {
            *arg = negate(planner, *arg);
        }
        break;
    case EXPR_TEST:
        /* Each test is next to its opposite, but a row can be neither NULL nor NOT NULL. */
        if (expr->test != TEST_ROW_NULL && expr->test != TEST_ROW_NOT_NULL) {
            result = expr_test(planner->query, expr->test ^ 1, expr->args.items[0]);
        }
        break;
    case EXPR_CALL:
    case EXPR_ANY:
    case EXPR_ALL:
        result = negate_comparison(planner, expr);
        break;
    default:
        break;
    }
    return result ? result : expr_unary(planner->query, EXPR_NOT, &type_bool, expr);
}

static struct expr *fold_case(struct planner *planner, struct expr *expr) {
    struct expr_list kept = {0};
    uint32_t last = expr->args.count - 1;
    for (uint32_t i = 0; i < last; i += 2) {
        struct expr *condition = fold(planner, expr->args.items[i]);
        if (inspect_is_bool(condition, true)) {
            last = i + 1;
        } else if (condition->kind != EXPR_CONST) {
            list_push(planner->arena, &kept, condition);
            list_push(planner->arena, &kept, fold(planner, expr->args.items[i + 1]));
        }
    }
    list_push(planner->arena, &kept, fold(planner, expr->args.items[last]));
    return kept.count == 1 ? stand_in(planner, expr, kept.items[0])
                           : with_args(planner, expr, kept);
}

static struct expr *fold_coalesce(struct planner *planner, struct expr *expr) {
    struct expr_list kept = {0};
    list_each(arg, expr->args) {
        struct expr *folded = fold(planner, *arg);
        if (!inspect_is_null(folded)) {
            list_push(planner->arena, &kept, folded);
            if (folded->kind == EXPR_CONST) {
                break;
            }
        }
    }
    if (kept.count == 0) {
        return constant_for(planner, expr, VALUE_NULL);
    }
    return kept.count == 1 ? stand_in(planner, expr, kept.items[0])
                           : with_args(planner, expr, kept);
}

static struct expr *fold_let(struct planner *planner, struct expr *expr) {
    struct expr *value = fold(planner, expr->args.items[0]);
    struct expr *bare = inspect_strip(value);
    struct column_set bound = {0};
    column_set_add(planner->arena, &bound, expr->column);
    /* An alias cannot reach into a subquery that has been built already. */
    bool is_inlined =
        bare->kind == EXPR_CONST || bare->kind == EXPR_COLUMN || bare->kind == EXPR_PARAM;
    planner_facts(planner, expr->column)->alias = is_inlined ? value : NULL;
    struct expr *body = fold(planner, expr->args.items[1]);
    planner_facts(planner, expr->column)->alias = NULL;
    if (is_inlined && !inspect_sublink_uses(planner, body, bound)) {
        return stand_in(planner, expr, body);
    }
    struct expr *result = compose_like(planner, expr, value, body);
    if (body->kind != EXPR_CASE || body->args.count != expr->args.items[1]->args.count) {
        result->syntax = SYNTAX_PLAIN;
    }
    return result;
}

static bool is_other_column(const struct expr *expr, void *column) {
    return expr->kind == EXPR_COLUMN && expr->column != *(column_id *)column;
}

static struct expr *fold_array_map(struct planner *planner, struct expr *expr) {
    const struct expr *body = expr->args.items[1];
    bool is_constant =
        expr->args.items[0]->kind == EXPR_CONST &&
        !expr_any(planner->query, body, is_other_column, &expr->column) &&
        !inspect_has(planner, body,
                     TRAIT_PARAMETER | TRAIT_SUBLINK | TRAIT_STABLE | TRAIT_VOLATILE);
    return is_constant ? compute(planner, expr) : expr;
}

/* `flag = true` and its kin, or NULL. */
static struct expr *simplify_bool_comparison(struct planner *planner, const struct expr *call) {
    enum comparison comparison = inspect_comparison(call);
    if (comparison != COMPARE_EQ && comparison != COMPARE_NE) {
        return NULL;
    }
    for (uint32_t side = 0; side < 2; side++) {
        struct expr *constant = call->args.items[side], *other = call->args.items[!side];
        if (constant->kind == EXPR_CONST && constant->type == &type_bool &&
            other->type == &type_bool) {
            return inspect_is_bool(constant, comparison == COMPARE_EQ) ? other
                                                                       : negate(planner, other);
        }
    }
    return NULL;
}

/* Compares a date with a date instead of a constant timestamp, so that indexes and statistics
 * apply; or NULL. */
static struct expr *simplify_date_comparison(struct planner *planner, const struct expr *call) {
    static const struct {
        const char *op, *at_midnight, *later;
    } forms[] = {
        {"<", "date_lt", "date_le"}, {"<=", "date_le", "date_le"}, {"=", "date_eq"},
        {">", "date_gt", "date_gt"}, {">=", "date_ge", "date_gt"},
    };
    const struct function *function = call->call.function;
    if (!function->def->op || function->routine || call->type != &type_bool ||
        function->arg_count != 2 || function->arg_types[0] != &type_date ||
        function->arg_types[1] != &type_timestamp || call->args.items[1]->kind != EXPR_CONST) {
        return NULL;
    }
    int64_t timestamp = call->args.items[1]->value.datum.i64;
    if (timestamp == INT64_MIN || timestamp == INT64_MAX) {
        return NULL;
    }
    struct wall_time wall = wall_time_of(timestamp);
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        const char *name = wall.us ? forms[i].later : forms[i].at_midnight;
        if (name && strcmp(function->def->op, forms[i].op) == 0) {
            struct expr *day =
                expr_const(planner->query, &type_date, value_of(datum_i64(wall.days)));
            struct expr *result = compose_like(planner, call, call->args.items[0], day);
            result->call.function =
                func_exact(name, 2, (const struct type *[]){&type_date, &type_date});
            return result;
        }
    }
    return NULL;
}

/* NULL if it does not simplify. */
static struct expr *simplify_call(struct planner *planner, struct expr *call) {
    const struct function *function = call->call.function;
    if (function_is_strict(function) && !function->returns_set) {
        list_each(arg, call->args) {
            if (inspect_is_null(*arg)) {
                return constant_for(planner, call, VALUE_NULL);
            }
        }
    }
    if (!has_constant_args(call)) {
        struct expr *simpler = simplify_bool_comparison(planner, call);
        return simpler ? simpler : simplify_date_comparison(planner, call);
    }
    if (call->args.count == 1 && !function->routine && function_is_identity(function) &&
        call->type->class == call->args.items[0]->type->class) {
        return constant_for(planner, call, call->args.items[0]->value);
    }
    return NULL;
}

static struct expr *field_of_row(struct planner *planner, struct expr *expr) {
    const struct expr *row = expr->args.items[0];
    struct type_field_list fields = type_base(row->type)->fields;
    for (uint32_t i = 0; i < fields.count && i < row->args.count; i++) {
        struct expr *arg = row->args.items[i];
        if (fields.items[i].number == expr->field && type_same(arg->type, expr->type)) {
            return stand_in(planner, expr, arg);
        }
    }
    return expr;
}

/* Simplifies a node whose arguments have been folded. */
static struct expr *simplify(struct planner *planner, struct expr *expr) {
    struct expr *first = expr->args.count ? expr->args.items[0] : NULL;
    switch (expr->kind) {
    case EXPR_CALL: {
        struct expr *simpler = simplify_call(planner, expr);
        if (simpler) {
            return simpler;
        }
        break;
    }
    case EXPR_RELABEL:
        return first->kind == EXPR_CONST ? constant_for(planner, expr, first->value) : expr;
    case EXPR_NOT:
        return negate(planner, first);
    case EXPR_ARRAY_MAP:
        return fold_array_map(planner, expr);
    case EXPR_FIELD:
        if (first->kind == EXPR_ROW) {
            return field_of_row(planner, expr);
        }
        break;
    default:
        break;
    }
    if (has_constant_args(expr) &&
        !inspect_has(planner, expr, TRAIT_STABLE | TRAIT_VOLATILE | TRAIT_SET)) {
        return compute(planner, expr);
    }
    return expr;
}

/* The comparisons must stay calls: the executor takes them apart. */
static struct expr *fold_row_comparison(struct planner *planner, struct expr *expr) {
    struct expr *copy = expr_copy(planner->query, expr);
    list_each(pair, copy->args) {
        *pair = fold_arguments(planner, *pair);
    }
    return copy;
}

static void note_call(struct planner *planner, const struct function *function) {
    if (function->routine ||
        (function->flags & (FUNC_VOLATILE | FUNC_REPEATABLE)) == FUNC_VOLATILE) {
        planner->calls_slow_function = true;
    }
}

struct expr *fold(struct planner *planner, struct expr *expr) {
    if (!expr || expr->kind == EXPR_CONST) {
        return expr;
    }
    query_check_stack(planner->query);
    struct expr *inlined = expr->kind == EXPR_CALL && expr->call.function->routine
                               ? routine_inline(planner->query, planner->statement, expr)
                               : NULL;
    if (inlined) {
        return stand_in(planner, expr, fold(planner, inlined));
    }
    switch (expr->kind) {
    case EXPR_COLUMN: {
        struct expr *alias = planner_facts(planner, expr->column)->alias;
        return alias ? stand_in(planner, expr, alias) : expr;
    }
    case EXPR_PARAM:
        if (!planner->options.parameters) {
            return expr;
        }
        return constant_for(planner, expr,
                            value_copy(planner->arena, expr->type->class,
                                       planner->options.parameters[expr->parameter]));
    case EXPR_AND:
    case EXPR_OR:
        return fold_junction(planner, expr);
    case EXPR_CASE:
        return fold_case(planner, expr);
    case EXPR_COALESCE:
        return fold_coalesce(planner, expr);
    case EXPR_LET:
        return fold_let(planner, expr);
    case EXPR_ROW_COMPARE:
        return fold_row_comparison(planner, expr);
    case EXPR_SUBQUERY:
        return fold_arguments(planner, expr->subquery->plan ? expr : build_sublink(planner, expr));
    case EXPR_CALL:
    case EXPR_ANY:
    case EXPR_ALL:
    case EXPR_DISTINCT:
        note_call(planner, expr->call.function);
        break;
    default:
        break;
    }
    return simplify(planner, fold_arguments(planner, expr));
}

struct expr *fold_replacing(struct planner *planner, struct expr *expr,
                            struct assignment_list replacements) {
    list_each(replacement, replacements) {
        planner_facts(planner, replacement->column)->alias = replacement->expr;
    }
    bool deferred = planner->defers_errors;
    planner->defers_errors = true;
    expr = fold(planner, expr);
    planner->defers_errors = deferred;
    list_each(replacement, replacements) {
        planner_facts(planner, replacement->column)->alias = NULL;
    }
    return expr;
}
