/* estimate.c: how many rows pass a condition, how many groups they form, and what expressions cost.
 * Conditions on different columns are taken to be independent. */
#include <math.h>

#include "plan/physical.h"
#include "types/array.h"

/* For want of statistics. */
#define DEFAULT_DISTINCT 200.0
#define DEFAULT_INEQUALITY (1.0 / 3)
#define DEFAULT_RANGE 0.005
#define DEFAULT_MATCH 0.05
#define DEFAULT_NULLS 0.005
#define DEFAULT_ARRAY_LENGTH 10.0
#define DEFAULT_SET_ROWS 1000.0

enum { MAX_ESTIMATED_ELEMENTS = 100 };

static double clamp_fraction(double fraction) {
    return fraction > 1 ? 1 : fraction > 1e-12 ? fraction : 1e-12;
}

/* --- Values --- */

/* Among stable expressions, only clocks and arithmetic on them are worth trying beforehand. */
static bool is_risky_to_run(const struct expr *expr, void *unused) {
    bool is_stable = expr->kind == EXPR_CALL && expr->call.function->flags & FUNC_STABLE;
    return expr->kind == EXPR_DOMAIN || expr->kind == EXPR_CONVERT ||
           (is_stable && expr->type->category != 'D');
}

bool estimate_value(struct planner *planner, const struct expr *expr, struct value *value) {
    if (expr->kind == EXPR_CONST) {
        *value = expr->value;
        return true;
    }
    return !inspect_has(planner, expr,
                        TRAIT_COLUMN | TRAIT_PARAMETER | TRAIT_SUBLINK | TRAIT_VOLATILE |
                            TRAIT_SET | TRAIT_ROUTINE) &&
           !expr_any(planner->query, expr, is_risky_to_run, NULL) &&
           fold_try_evaluate(planner, expr, value);
}

double estimate_array_length(struct planner *planner, const struct expr *array) {
    if (array->kind == EXPR_CONST) {
        return array->value.is_null ? 0 : array_open(array->value.datum).shape.count;
    }
    return array->kind == EXPR_ARRAY ? array->args.count : DEFAULT_ARRAY_LENGTH;
}

double estimate_function_rows(struct planner *planner, const struct expr *call) {
    if (!expr_is_set_call(call, NULL)) {
        return 1;
    }
    struct expr **args = call->args.items;
    if (inspect_is_builtin(call, "unnest") && type_base(args[0]->type)->kind == TYPE_ARRAY) {
        return clamp_rows(estimate_array_length(planner, args[0]));
    }
    struct value start, stop, step = value_of(datum_i64(1));
    if (inspect_is_builtin(call, "generate_series") && call->type->category == 'N' &&
        call->type->class == VALUE_INT && estimate_value(planner, args[0], &start) &&
        estimate_value(planner, args[1], &stop) &&
        (call->args.count == 2 || estimate_value(planner, args[2], &step)) && step.datum.i64) {
        double span = (double)stop.datum.i64 - (double)start.datum.i64;
        return clamp_rows(floor(span / (double)step.datum.i64) + 1);
    }
    return call->call.function->def->rows && !call->call.function->routine ? 100 : DEFAULT_SET_ROWS;
}

/* --- Columns --- */

static struct column_facts origin_of(struct planner *planner, struct expr *expr) {
    expr = inspect_strip(expr);
    return expr->kind == EXPR_COLUMN ? *planner_facts(planner, expr->column)
                                     : (struct column_facts){0};
}

static const struct column_stats *stats_for(struct planner *planner, struct expr *expr) {
    struct column_facts origin = origin_of(planner, expr);
    return origin.table ? table_column_stats(planner, origin.table, origin.number) : NULL;
}

static bool is_unique(struct planner *planner, struct column_facts origin) {
    return origin.table && table_column_is_unique(planner, origin.table, origin.number);
}

static double column_distinct(struct planner *planner, struct column_facts origin) {
    if (!origin.table) {
        return 0;
    }
    double rows = table_rows(planner, origin.table);
    if (is_unique(planner, origin)) {
        return rows;
    }
    const struct column_stats *stats = table_column_stats(planner, origin.table, origin.number);
    if (!stats) {
        return 0;
    }
    /* A column with many values gains more as its table grows. */
    double rows_then = clamp_rows((double)origin.table->stats->size.entries);
    return clamp_rows(stats->distinct * (stats->distinct > rows_then / 10 ? rows / rows_then : 1));
}

double estimate_distinct(struct planner *planner, struct expr *expr) {
    query_check_stack(planner->query);
    if (expr->type == &type_bool) {
        return 2;
    }
    if (expr->kind == EXPR_COLUMN) {
        return column_distinct(planner, origin_of(planner, expr));
    }
    double distinct = expr->kind == EXPR_SUBQUERY ? 0 : 1;
    list_each(arg, expr->args) {
        double of_arg = estimate_distinct(planner, *arg);
        distinct = of_arg > 0 && distinct > 0 ? MAX(distinct, of_arg) : 0;
    }
    return distinct;
}

double estimate_groups(struct planner *planner, struct expr_list keys, double rows) {
    double groups = 1;
    list_each(key, keys) {
        double distinct = estimate_distinct(planner, *key);
        groups = clamp_rows(groups * (distinct > 0 ? distinct : DEFAULT_DISTINCT));
    }
    return MIN(groups, rows);
}

uint32_t estimate_width(struct planner *planner, struct u32_list columns) {
    uint32_t width = 0;
    list_each(column, columns) {
        if (*column && planner_facts(planner, *column)->uses) {
            int16_t length = planner->statement->columns.items[*column].type->length;
            width += length > 0 ? (uint32_t)length : 32;
        }
    }
    return width;
}

/* --- One restriction --- */

static double null_fraction(struct planner *planner, struct expr *subject) {
    const struct column_stats *stats = stats_for(planner, subject);
    return stats ? stats->null_fraction : DEFAULT_NULLS;
}

/* The key under which the subject's statistics hold that value. */
static struct slice stats_key(struct planner *planner, const struct restriction *on,
                              const struct type *type, struct value value) {
    return compose_key(planner, type, on->subject->collation, value.datum);
}

/* A lone parameter can be looked up before each run. Anything else made of them takes planning. */
static void note_guess(struct planner *planner, const struct restriction *on,
                       const struct column_stats *stats) {
    struct planned_statement *planned = planner->planned;
    const struct expr *value = inspect_strip(on->value);
    if (value->kind != EXPR_PARAM || on->is_any) {
        planned->depends_on_values |= inspect_has(planner, on->value, TRAIT_PARAMETER);
        return;
    }
    list_each(guess, planned->guesses) {
        if (guess->parameter == value->parameter && guess->stats == stats) {
            return;
        }
    }
    list_push(planner->arena, &planned->guesses,
              (struct plan_guess){value->parameter, value->type, on->subject->collation, stats});
}

/* `value` is NULL if it is unknown. */
static double equality_selectivity(struct planner *planner, const struct restriction *on,
                                   const struct type *type, const struct value *value) {
    struct column_facts origin = origin_of(planner, on->subject);
    if (is_unique(planner, origin)) {
        return 1 / table_rows(planner, origin.table);
    }
    const struct column_stats *stats = stats_for(planner, on->subject);
    if (!stats) {
        return on->subject->type == &type_bool ? 0.5 : 1 / DEFAULT_DISTINCT;
    }
    double distinct = column_distinct(planner, origin);
    if (!value) {
        if (distinct < 10 || (stats->common_count && stats->common[0].fraction > 10 / distinct)) {
            note_guess(planner, on, stats);
        }
        return (1 - stats->null_fraction) / distinct;
    }
    return stats_fraction_equal(stats, stats_key(planner, on, type, *value), distinct);
}

static double list_selectivity(struct planner *planner, const struct restriction *on) {
    double length = estimate_array_length(planner, on->value);
    if (on->value->kind != EXPR_CONST || length == 0 || length > MAX_ESTIMATED_ELEMENTS) {
        return length * equality_selectivity(planner, on, NULL, NULL);
    }
    struct array array = array_unpack(planner->query, on->value->value.datum);
    double sum = 0;
    for (uint32_t i = 0; i < array.count; i++) {
        if (!array.elements[i].is_null) {
            sum += equality_selectivity(planner, on, array.element_type, &array.elements[i]);
        }
    }
    return sum;
}

/* The first bytes of a key, from `skipped` on, as a number. */
static double key_position(struct slice key, size_t skipped) {
    double position = 0;
    for (size_t i = skipped; i < skipped + 6; i++) {
        position = position * 256 + (i < key.len ? (uint8_t)key.data[i] : 0);
    }
    return position;
}

/* How far the value lies between two bounds, by their keys if the type has no better measure. */
static double interpolate(struct histogram_bound low, struct histogram_bound high,
                          struct histogram_bound value) {
    if (!isfinite(low.position + high.position + value.position)) {
        size_t shared = 0;
        while (shared < MIN(low.key.len, high.key.len) &&
               low.key.data[shared] == high.key.data[shared]) {
            shared++;
        }
        low.position = key_position(low.key, shared);
        high.position = key_position(high.key, shared);
        value.position = key_position(value.key, shared);
    }
    double within = (value.position - low.position) / (high.position - low.position);
    return within >= 0 && within <= 1 ? within : 0.5;
}

/* The fraction of the histogram that lies below the value. */
static double histogram_below(const struct column_stats *stats, struct slice key, double position) {
    if (stats->bound_count < 2) {
        return 0.5;
    }
    uint32_t passed = 0;
    while (passed < stats->bound_count && slice_compare(stats->bounds[passed].key, key) < 0) {
        passed++;
    }
    if (passed == 0 || passed == stats->bound_count) {
        return passed != 0;
    }
    double within = interpolate(stats->bounds[passed - 1], stats->bounds[passed],
                                (struct histogram_bound){key, position});
    return (passed - 1 + within) / (stats->bound_count - 1);
}

/* Negative if it cannot be told. */
static double inequality_selectivity(struct planner *planner, const struct restriction *on) {
    struct value value;
    if (!estimate_value(planner, on->value, &value)) {
        planner->planned->depends_on_ranges |=
            inspect_has(planner, on->value, TRAIT_PARAMETER) && stats_for(planner, on->subject);
        return -1;
    }
    const struct column_stats *stats = stats_for(planner, on->subject);
    if (!stats || value.is_null) {
        return -1;
    }
    struct slice key = stats_key(planner, on, on->value->type, value);
    double below =
        histogram_below(stats, key, stats_position(planner->query, on->value->type, value.datum));
    double fraction =
        stats_fraction_uncommon(stats) * (comparison_holds(on->comparison, -1) ? below : 1 - below);
    for (uint32_t i = 0; i < stats->common_count; i++) {
        if (comparison_holds(on->comparison, slice_compare(stats->common[i].key, key))) {
            fraction += stats->common[i].fraction;
        }
    }
    return fraction;
}

static bool is_inequality(const struct restriction *on) {
    return !on->is_any && on->comparison != COMPARE_EQ && on->comparison != COMPARE_NE;
}

static double restriction_selectivity(struct planner *planner, const struct restriction *on) {
    if (on->is_any) {
        return on->comparison == COMPARE_EQ ? list_selectivity(planner, on) : 0.5;
    }
    if (is_inequality(on)) {
        double fraction = inequality_selectivity(planner, on);
        return fraction < 0 ? DEFAULT_INEQUALITY : fraction;
    }
    struct value value;
    bool is_known = estimate_value(planner, on->value, &value) && !value.is_null;
    double equal = equality_selectivity(planner, on, on->value->type, is_known ? &value : NULL);
    return on->comparison == COMPARE_EQ ? equal : 1 - equal - null_fraction(planner, on->subject);
}

/* --- Any condition --- */

static double call_selectivity(struct planner *planner, struct expr *call) {
    enum comparison comparison = inspect_comparison(call);
    if (comparison == COMPARE_EQ || comparison == COMPARE_NE) {
        double distinct = MAX(estimate_distinct(planner, call->args.items[0]),
                              estimate_distinct(planner, call->args.items[1]));
        double equal = 1 / (distinct > 0 ? distinct : DEFAULT_DISTINCT);
        return comparison == COMPARE_EQ ? equal : 1 - equal;
    }
    const char *op = call->call.function->def->op;
    if (comparison || !op || !strcmp(op, "<") || !strcmp(op, "<=") || op[0] == '>') {
        return DEFAULT_INEQUALITY;
    }
    return op[0] == '!' || !strcmp(op, "<>") ? 1 - DEFAULT_MATCH : DEFAULT_MATCH;
}

static double test_selectivity(struct planner *planner, struct expr *test) {
    double fraction = test->test == TEST_NULL || test->test == TEST_NOT_NULL
                          ? null_fraction(planner, test->args.items[0])
                          : 0.5;
    return test->test == TEST_NOT_NULL ? 1 - fraction : fraction;
}

static double flag_selectivity(struct planner *planner, struct expr *column) {
    struct restriction on = {column, expr_bool(planner->query, true), COMPARE_EQ};
    return restriction_selectivity(planner, &on);
}

static double selectivity_of(struct planner *planner, struct expr *condition,
                             struct column_set columns) {
    query_check_stack(planner->query);
    struct restriction on;
    if (inspect_restriction(planner, condition, columns, &on)) {
        return clamp_fraction(restriction_selectivity(planner, &on));
    }
    switch (condition->kind) {
    case EXPR_CONST:
        return inspect_is_bool(condition, true);
    case EXPR_COLUMN:
        return flag_selectivity(planner, condition);
    case EXPR_AND:
        return estimate_selectivity(planner, condition->args, columns);
    case EXPR_OR: {
        double none = 1;
        list_each(arm, condition->args) {
            none *= 1 - selectivity_of(planner, *arm, columns);
        }
        return 1 - none;
    }
    case EXPR_NOT:
        return 1 - selectivity_of(planner, condition->args.items[0], columns);
    case EXPR_TEST:
        return test_selectivity(planner, condition);
    case EXPR_CALL:
        return call_selectivity(planner, condition);
    case EXPR_ROW_COMPARE:
        return selectivity_of(planner, condition->args.items[0], columns);
    case EXPR_DISTINCT:
    case EXPR_ALL:
        return 1 - DEFAULT_MATCH;
    default:
        return 0.5;
    }
}

/* The inequalities on one subject, which are not independent. Each side is negative if unknown. */
struct bounded {
    struct expr *subject;
    bool has_side[2];
    double side[2];
};
LIST_TYPE(bounded_list, struct bounded);

static void add_bound(struct planner *planner, struct bounded_list *list,
                      const struct restriction *on) {
    struct bounded *bounded = NULL;
    list_each(item, *list) {
        bounded = expr_equal(planner->query, item->subject, on->subject) ? item : bounded;
    }
    if (!bounded) {
        list_push(planner->arena, list, (struct bounded){on->subject});
        bounded = &list_last(*list);
    }
    bool is_upper = comparison_holds(on->comparison, -1);
    double fraction = inequality_selectivity(planner, on);
    if (!bounded->has_side[is_upper] || (fraction >= 0 && fraction < bounded->side[is_upper])) {
        bounded->side[is_upper] = fraction;
    }
    bounded->has_side[is_upper] = true;
}

static double bounded_selectivity(struct planner *planner, const struct bounded *bounded) {
    if (!bounded->has_side[0] || !bounded->has_side[1]) {
        double fraction = bounded->side[bounded->has_side[1]];
        return fraction < 0 ? DEFAULT_INEQUALITY : fraction;
    }
    if (bounded->side[0] < 0 || bounded->side[1] < 0) {
        return DEFAULT_RANGE;
    }
    return bounded->side[0] + bounded->side[1] - 1 + null_fraction(planner, bounded->subject);
}

double estimate_selectivity(struct planner *planner, struct expr_list conditions,
                            struct column_set columns) {
    struct bounded_list bounds = {0};
    double fraction = 1;
    list_each(condition, conditions) {
        struct expr_list range = {0};
        conditions_add_prefix_range(planner, &range, *condition);
        struct restriction on;
        if (range.count == 2) {
            fraction *= MAX(estimate_selectivity(planner, range, columns), 1e-4);
        } else if (inspect_restriction(planner, *condition, columns, &on) && is_inequality(&on)) {
            add_bound(planner, &bounds, &on);
        } else {
            fraction *= selectivity_of(planner, *condition, columns);
        }
    }
    list_each(bounded, bounds) {
        fraction *= clamp_fraction(bounded_selectivity(planner, bounded));
    }
    return clamp_fraction(fraction);
}

/* --- Costs --- */

static double sublink_cost(struct planner *planner, struct sublink *sublink) {
    implement_sublink(planner, sublink);
    struct plan *plan = sublink->subquery.plan;
    if (column_set_is_empty(sublink->outer_columns)) {
        return COST_HASH_PROBE;
    }
    struct goal goal = {.rows = sublink->subquery.kind == SUBQUERY_EXISTS};
    return COST_RESTART + goal_cost(goal, (struct path){plan});
}

double estimate_cost(struct planner *planner, const struct expr *expr) {
    if (!expr) {
        return 0;
    }
    query_check_stack(planner->query);
    double cost = estimate_list_cost(planner, expr->args);
    switch (expr->kind) {
    case EXPR_CALL:
        if (expr->call.function->routine) {
            return cost + COST_ROUTINE;
        }
        return cost + (function_is_identity(expr->call.function) ? 0 : COST_OPERATOR);
    case EXPR_DISTINCT:
    case EXPR_TYPMOD:
        return cost + COST_OPERATOR;
    case EXPR_CONVERT:
    case EXPR_ANY:
    case EXPR_ALL:
        return cost + 2 * COST_OPERATOR;
    case EXPR_SUBQUERY:
        return cost + sublink_cost(planner, sublink_of(expr));
    default:
        return cost;
    }
}

double estimate_list_cost(struct planner *planner, struct expr_list exprs) {
    double cost = 0;
    list_each(expr, exprs) {
        cost += estimate_cost(planner, *expr);
    }
    return cost;
}
