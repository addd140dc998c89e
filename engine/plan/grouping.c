/* grouping.c: the ways to compute a PLAN_AGGREGATE: from all of its input, from the ends of
 * indexes, in two stages for DISTINCT, or for just the groups that a nested loop asks for. */
#include "plan/physical.h"

/* From here on it matters that a grouping can be shared between threads, and DISTINCT cannot. */
enum { MIN_STAGED_ROWS = 50000 };

column_id plan_grouped_column(const struct plan_aggregate *aggregate, column_id key) {
    list_each(each, aggregate->keys) {
        const struct expr *expr =
            each->expr->kind == EXPR_RELABEL ? each->expr->args.items[0] : each->expr;
        if (each->column == key && expr->kind == EXPR_COLUMN && !aggregate->grouping_sets.count) {
            return expr->column;
        }
    }
    return 0;
}

struct plan *plan_aggregate_over(struct planner *planner, struct plan_aggregate aggregate,
                                 struct plan *input) {
    struct plan *plan =
        plan_over(planner, (struct plan){PLAN_AGGREGATE, .aggregate = aggregate}, input);
    struct expr_list keys = {0};
    struct u32_list columns = {0};
    list_each(key, aggregate.keys) {
        list_push(planner->arena, &keys, key->expr);
        list_push(planner->arena, &columns, key->column);
    }
    double row_cost = estimate_list_cost(planner, keys) + (keys.count ? COST_HASH_PROBE : 0);
    list_each(item, aggregate.aggregates) {
        row_cost += estimate_cost(planner, (*item)->call) + estimate_cost(planner, (*item)->filter);
        list_push(planner->arena, &columns, (*item)->column);
    }
    double sets = MAX(aggregate.grouping_sets.count, 1);
    plan->rows = estimate_groups(planner, keys, input->rows) * (sets + 1) / 2;
    plan->startup_cost =
        input->total_cost + input->rows * row_cost * sets + plan->rows * COST_HASH_BUILD;
    plan->total_cost = plan->startup_cost + plan->rows * COST_ROW;
    plan->width = estimate_width(planner, columns);
    return plan;
}

/* --- DISTINCT --- */

/* The one argument whose distinct values, in any order, are all that the aggregates take; or NULL.
 */
static struct expr *sole_distinct_argument(struct planner *planner,
                                           const struct plan_aggregate *aggregate) {
    struct expr *sole = NULL;
    list_each(item, aggregate->aggregates) {
        const struct bound_aggregate *bound = *item;
        if (!bound->distinct || bound->filter || bound->order.count ||
            bound->call->args.count != 1 || !bound->call->call.function->def->aggregate->merge) {
            return NULL;
        }
        struct expr *arg = bound->call->args.items[0];
        if (sole && (inspect_has(planner, arg, TRAIT_VOLATILE | TRAIT_SUBLINK) ||
                     arg->collation != sole->collation || !expr_equal(planner->query, arg, sole))) {
            return NULL;
        }
        sole = arg;
    }
    return aggregate->grouping_sets.count ? NULL : sole;
}

static struct expr *add_key(struct planner *planner, struct plan_aggregate *aggregate,
                            struct expr *key) {
    column_id column = planner_new_column(planner, key);
    if (inspect_strip(key)->kind == EXPR_COLUMN) {
        table_share_origin(planner, column, inspect_strip(key)->column);
    }
    list_push(planner->arena, &aggregate->keys, (struct assignment){column, key});
    return planner_column(planner, column);
}

/* Groups by the keys and the argument, and then by the keys. */
static struct plan *group_in_stages(struct planner *planner, const struct plan_aggregate *whole,
                                    struct expr *argument, struct plan *input) {
    struct plan_aggregate first = {0}, second = {0};
    list_each(key, whole->keys) {
        struct assignment again = {key->column, add_key(planner, &first, key->expr)};
        list_push(planner->arena, &second.keys, again);
    }
    argument = add_key(planner, &first, argument);
    list_each(item, whole->aggregates) {
        struct bound_aggregate *plain = arena_copy(planner->arena, *item, sizeof *plain);
        plain->distinct = false;
        plain->call = expr_copy(planner->query, plain->call);
        plain->call->args = EXPR_LIST(planner->query, argument);
        list_push(planner->arena, &second.aggregates, plain);
    }
    return plan_aggregate_over(planner, second, plan_aggregate_over(planner, first, input));
}

struct plan *grouping_implement(struct planner *planner, const struct node *node) {
    const struct plan_aggregate *aggregate = &node->op.aggregate;
    struct plan *input = implement(planner, node->input, GOAL_ALL_ROWS).plan;
    struct plan *extremes = scan_extremes(planner, node);
    if (extremes && extremes->total_cost < input->total_cost) {
        input = extremes;
    }
    struct expr *argument =
        input->rows >= MIN_STAGED_ROWS ? sole_distinct_argument(planner, aggregate) : NULL;
    return argument ? group_in_stages(planner, aggregate, argument, input)
                    : plan_aggregate_over(planner, *aggregate, input);
}

/* --- Chosen groups --- */

bool grouping_takes_conditions(struct planner *planner, const struct node *node) {
    if (!node_is(node, PLAN_AGGREGATE) || node->input->kind != NODE_TABLE) {
        return false;
    }
    list_each(key, node->op.aggregate.keys) {
        column_id column = plan_grouped_column(&node->op.aggregate, key->column);
        if (column && table_has_index_on(planner, column)) {
            return true;
        }
    }
    return false;
}

struct plan *grouping_implement_chosen(struct planner *planner, const struct node *node,
                                       struct expr_list conditions) {
    struct expr_list below = {0}, above = {0};
    list_each(condition, conditions) {
        struct expr *sunk = inspect_has(planner, *condition, TRAIT_VOLATILE)
                                ? NULL
                                : rewrite_below_aggregate(planner, node, *condition);
        list_push(planner->arena, sunk ? &below : &above, sunk ? sunk : *condition);
    }
    struct plan *input = scan_implement(planner, node->input, below, GOAL_ALL_ROWS).plan;
    struct plan *all = implement(planner, node->input, GOAL_ALL_ROWS).plan;
    /* Having fewer rows to group must not pass for a search of the table. */
    bool searches = input->total_cost < all->total_cost;
    struct plan *plan = plan_aggregate_over(planner, node->op.aggregate, searches ? input : all);
    plan_add_filter(planner, plan, searches ? above : conditions, node->columns);
    return plan;
}
