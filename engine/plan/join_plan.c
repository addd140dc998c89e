/* join_plan.c: makes plans of the steps that the search chose. */
#include "plan/join.h"

/* Below this many rows a hash table is small, and merging is not worth considering. */
enum { MIN_MERGED_ROWS = 10000 };

static void add_key(struct planner *planner, struct plan_join *join, const struct expr *equality,
                    struct expr *outer, struct expr *inner) {
    uint32_t collation = equality->call.collation;
    list_push(planner->arena, &join->outer_keys,
              compose_relabel(planner, outer, outer->type, collation));
    list_push(planner->arena, &join->inner_keys,
              compose_relabel(planner, inner, inner->type, collation));
}

static struct goal ascending(struct planner *planner, struct expr_list keys) {
    struct goal goal = {0};
    list_each(key, keys) {
        list_push(planner->arena, &goal.order, (struct sort_key){*key});
    }
    return goal;
}

/* NULL unless the step is a table that an index gives in the order of the keys. */
static struct plan *ordered_table(struct join_graph *graph, const struct step *step,
                                  struct expr_list keys) {
    const struct vertex *vertex = join_sole_vertex(graph, step->members);
    if (!vertex || !vertex->takes_conditions || step->rows < MIN_MERGED_ROWS) {
        return NULL;
    }
    struct path path =
        implement(graph->planner, vertex->member.node, ascending(graph->planner, keys));
    return path.is_ordered ? path.plan : NULL;
}

/* Makes a hash join a merge join, if reading both sides in order costs less than hashing. */
static void try_merging(struct join_graph *graph, const struct step *step, struct plan *plan) {
    struct plan_join *join = &plan->join;
    struct plan *outer =
        join->outer_keys.count ? ordered_table(graph, step->outer, join->outer_keys) : 0;
    struct plan *inner = outer ? ordered_table(graph, step->inner, join->inner_keys) : NULL;
    if (!inner) {
        return;
    }
    double cost = outer->total_cost + inner->total_cost +
                  (outer->rows + inner->rows) * COST_HASH_PROBE + plan->rows * COST_ROW;
    if (cost < plan->total_cost) {
        plan->kind = PLAN_MERGE_JOIN;
        plan->input = outer;
        join->inner = inner;
        plan->startup_cost = outer->startup_cost + inner->startup_cost;
        plan->total_cost = cost;
    }
}

static void swap_sides(struct plan *plan) {
    static const enum join_kind mirrored[] = {[JOIN_LEFT] = JOIN_RIGHT,
                                              [JOIN_FULL] = JOIN_FULL,
                                              [JOIN_SEMI] = JOIN_RIGHT_SEMI,
                                              [JOIN_ANTI] = JOIN_RIGHT_ANTI};
    struct plan_join *join = &plan->join;
    struct plan *outer = plan->input;
    plan->input = join->inner;
    *join = (struct plan_join){mirrored[join->kind], outer, join->inner_keys, join->outer_keys,
                               join->conditions};
}

static struct plan *inner_plan(struct join_graph *graph, const struct step *step,
                               struct plan_join *join) {
    const struct vertex *vertex = join_sole_vertex(graph, step->inner->members);
    if (step->method != METHOD_LOOP || !vertex->takes_conditions) {
        return join_plan(graph, step->inner);
    }
    struct expr_list conditions = join->conditions;
    join->conditions = (struct expr_list){0};
    struct goal goal = {.rows = join->kind == JOIN_SEMI || join->kind == JOIN_ANTI};
    return scan_implement(graph->planner, vertex->member.node, conditions, goal).plan;
}

struct plan *join_plan(struct join_graph *graph, const struct step *step) {
    if (step->plan) {
        return step->plan;
    }
    struct planner *planner = graph->planner;
    struct plan *plan = plan_over(
        planner, (struct plan){step->method == METHOD_LOOP ? PLAN_NESTED_LOOP : PLAN_HASH_JOIN},
        join_plan(graph, step->outer));
    struct plan_join *join = &plan->join;
    join->kind = join_kind_of(graph, step->inner->members);
    struct expr_list filter = {0};
    struct link_list links = join_find_links(graph, step->outer->members, step->inner->members);
    list_each(link, links) {
        if (link_filters_result(link, join->kind)) {
            list_push(planner->arena, &filter, link->edge->condition);
        } else if (link->outer && step->method != METHOD_LOOP) {
            add_key(planner, join, link->edge->condition, link->outer->expr, link->inner->expr);
        } else {
            list_push(planner->arena, &join->conditions, join_link_condition(planner, link));
        }
    }
    join->inner = inner_plan(graph, step, join);
    plan_add_checks(planner, plan, filter, graph->columns);
    plan->rows = step->rows;
    plan->startup_cost = step->startup_cost;
    plan->total_cost = step->cost;
    plan->width += join->inner->width;
    if (step->method == METHOD_HASH) {
        try_merging(graph, step, plan);
    } else if (step->method == METHOD_HASH_OUTER) {
        swap_sides(plan);
    }
    return plan;
}

struct plan *join_implement_full(struct planner *planner, const struct node *node) {
    const struct member *members = node->members.items;
    struct plan *outer = implement(planner, members[0].node, GOAL_ALL_ROWS).plan;
    struct plan *inner = implement(planner, members[1].node, GOAL_ALL_ROWS).plan;
    struct plan *plan =
        plan_over(planner, (struct plan){PLAN_HASH_JOIN, .join = {JOIN_FULL, inner}}, outer);
    list_each(item, members[1].conditions) {
        struct expr *condition = *item, **args = condition->args.items;
        struct restriction on;
        bool is_key = inspect_restriction(planner, condition, members[0].node->columns, &on) &&
                      !on.is_any && on.comparison == COMPARE_EQ &&
                      inspect_uses(planner, on.value, members[1].node->columns) &&
                      !inspect_uses(planner, on.subject, members[1].node->columns);
        if (is_key) {
            add_key(planner, &plan->join, condition, args[args[0] == on.value], on.value);
        } else {
            list_push(planner->arena, &plan->join.conditions, condition);
        }
    }
    double pairs =
        plan->join.outer_keys.count ? MAX(outer->rows, inner->rows) : outer->rows * inner->rows;
    if (inner->rows > outer->rows) {
        swap_sides(plan);
    }
    const struct plan *built = plan->join.inner;
    plan->rows = clamp_rows(pairs);
    plan->startup_cost = built->total_cost + built->rows * COST_HASH_BUILD;
    plan->total_cost =
        plan->startup_cost + plan->input->total_cost + pairs * (COST_HASH_PROBE + COST_ROW);
    plan->width = outer->width + inner->width;
    return plan;
}
