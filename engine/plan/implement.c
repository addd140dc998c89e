/* implement.c: turns logical nodes into plans, passing down the order and the number of rows that
 * their readers want. Tables and joins, which offer a choice, have files of their own. */
#include <math.h>
#include <stdlib.h>

#include "plan/physical.h"

/* What a LIMIT whose value is unknown is taken to be, and how many rounds a recursion makes. */
enum { DEFAULT_LIMIT = 20, RECURSION_ROUNDS = 10 };

struct plan *plan_over(struct planner *planner, struct plan op, struct plan *input) {
    struct plan *plan = arena_copy(planner->arena, &op, sizeof op);
    plan->input = input;
    plan->rows = 1;
    if (input) {
        plan->rows = input->rows;
        plan->startup_cost = input->startup_cost;
        plan->total_cost = input->total_cost;
        plan->width = input->width;
    }
    return plan;
}

/* --- Filters --- */

void plan_add_gate(struct planner *planner, struct plan *plan, struct expr *gate) {
    struct query *query = planner->query;
    plan->gate = plan->gate ? expr_and(query, EXPR_LIST(query, plan->gate, gate)) : gate;
    if (gate->kind == EXPR_CONST) {
        plan->rows = 1;
        plan->startup_cost = plan->total_cost = 0;
    }
}

struct costed_condition {
    struct expr *condition;
    double cost;
    uint32_t position;
};

static int compare_costs(const void *left, const void *right) {
    const struct costed_condition *a = left, *b = right;
    return a->cost != b->cost ? THREE_WAY(a->cost, b->cost) : THREE_WAY(a->position, b->position);
}

void plan_add_checks(struct planner *planner, struct plan *plan, struct expr_list conditions,
                     struct column_set columns) {
    if (conditions.count == 0) {
        return;
    }
    struct costed_condition *sorted = arena_array(planner->arena, conditions.count, sizeof *sorted);
    for (uint32_t i = 0; i < conditions.count; i++) {
        struct expr *condition = conditions.items[i];
        sorted[i] = (struct costed_condition){condition, estimate_cost(planner, condition), i};
    }
    qsort(sorted, conditions.count, sizeof *sorted, compare_costs);
    for (uint32_t i = 0; i < conditions.count; i++) {
        struct expr *condition = sorted[i].condition;
        if (inspect_uses(planner, condition, columns) ||
            inspect_has(planner, condition, TRAIT_VOLATILE)) {
            list_push(planner->arena, &plan->filter, condition);
            plan->total_cost += plan->rows * sorted[i].cost;
        } else {
            plan_add_gate(planner, plan, condition);
        }
    }
}

void plan_add_filter(struct planner *planner, struct plan *plan, struct expr_list conditions,
                     struct column_set columns) {
    uint32_t before = plan->filter.count;
    plan_add_checks(planner, plan, conditions, columns);
    if (plan->filter.count > before) {
        struct expr_list added = {plan->filter.items + before, plan->filter.count - before};
        plan->rows = clamp_rows(plan->rows * estimate_selectivity(planner, added, columns));
    }
}

/* --- Order and limits --- */

static double sort_cost(double rows, double wanted) {
    double kept = wanted > 0 ? MIN(rows, 2 * wanted) : rows;
    return rows * (COST_ROW + COST_OPERATOR * log2(kept + 1));
}

double goal_cost(struct goal goal, struct path path) {
    const struct plan *plan = path.plan;
    if (goal.order.count && !path.is_ordered) {
        return plan->total_cost + sort_cost(plan->rows, goal.rows) + plan->rows * goal.key_cost;
    }
    double fraction = goal.rows > 0 ? MIN(1, goal.rows / plan->rows) : 1;
    return plan->startup_cost + (plan->total_cost - plan->startup_cost) * fraction;
}

static bool begins_with(struct planner *planner, struct sort_key_list keys,
                        struct sort_key_list prefix) {
    for (uint32_t i = 0; i < prefix.count; i++) {
        const struct sort_key *wanted = &prefix.items[i], *key = keys.items + i;
        if (i >= keys.count || key->descending != wanted->descending ||
            key->nulls_first != wanted->nulls_first ||
            key->expr->collation != wanted->expr->collation ||
            !expr_equal(planner->query, key->expr, wanted->expr)) {
            return false;
        }
    }
    return true;
}

/* How many rows a limit reads, its offset included; NULL if that would take arithmetic that may
 * fail. */
static struct expr *rows_taken(struct planner *planner, const struct plan *limit) {
    struct expr *count = limit->limit.count, *offset = limit->limit.offset;
    if (!offset) {
        return count;
    }
    int64_t sum;
    if (count->kind != EXPR_CONST || offset->kind != EXPR_CONST || count->value.is_null ||
        offset->value.is_null || count->value.datum.i64 < 0 || offset->value.datum.i64 < 0 ||
        __builtin_add_overflow(count->value.datum.i64, offset->value.datum.i64, &sum)) {
        return NULL;
    }
    return expr_const(planner->query, &type_int8, value_of(datum_i64(sum)));
}

struct plan *plan_first_rows(struct planner *planner, struct plan *plan, struct goal goal,
                             struct expr_list ties) {
    struct expr *count = goal.limit ? rows_taken(planner, goal.limit) : NULL;
    if (!count) {
        return plan;
    }
    double tied = ties.count ? plan->rows / estimate_groups(planner, ties, plan->rows) : 0;
    struct plan *first =
        plan_over(planner, (struct plan){PLAN_LIMIT, .limit = {NULL, count, ties}}, plan);
    first->rows = MIN(plan->rows, clamp_rows(goal.rows) + tied);
    first->total_cost = goal_cost((struct goal){.rows = first->rows}, (struct path){plan});
    return first;
}

static bool has_indexed_tables_only(struct planner *planner, const struct node *node) {
    if (node->kind != NODE_JOIN) {
        return node->kind == NODE_TABLE && scan_takes_conditions(planner, node);
    }
    list_each(member, node->members) {
        if (member->node->kind != NODE_TABLE) {
            return false;
        }
    }
    return true;
}

/* Under a limit, an index on just the first keys will do: the sort then needs only the first rows
 * in that order, and those that tie with the last of them. */
static struct plan *presort(struct planner *planner, const struct node *input, struct goal goal,
                            struct plan *best) {
    enum { MAX_KEYS = 3 };
    if (!goal.limit || !has_indexed_tables_only(planner, input)) {
        return best;
    }
    struct expr_list ties = {0};
    for (uint32_t count = 1; count < goal.order.count && count <= MAX_KEYS; count++) {
        struct path path =
            implement(planner, input, (struct goal){{goal.order.items, count}, goal.rows});
        if (!path.is_ordered) {
            break;
        }
        list_push(planner->arena, &ties, goal.order.items[count - 1].expr);
        struct plan *plan = plan_first_rows(planner, path.plan, goal, ties);
        if (goal_cost(goal, (struct path){plan}) < goal_cost(goal, (struct path){best})) {
            best = plan;
        }
    }
    return best;
}

static struct path implement_sort(struct planner *planner, const struct node *node,
                                  struct goal goal) {
    bool serves_goal = begins_with(planner, node->op.sort.keys, goal.order);
    struct goal sorted = {node->op.sort.keys, serves_goal ? goal.rows : 0,
                          serves_goal ? goal.limit : NULL};
    struct path path = implement(planner, node->input, sorted);
    if (path.is_ordered) {
        return (struct path){path.plan, serves_goal};
    }
    struct plan *input = presort(planner, node->input, sorted, path.plan);
    input = nearest_shortlist(planner, node->input, sorted, input);
    struct plan *plan = plan_over(planner, node->op, input);
    plan->startup_cost = goal_cost(sorted, (struct path){input});
    plan->total_cost = plan->startup_cost + plan->rows * COST_OPERATOR;
    if (sorted.limit) {
        plan->sort.limit = sorted.limit->limit.count;
        plan->sort.offset = sorted.limit->limit.offset;
    }
    return (struct path){plan, serves_goal};
}

/* A count of LIMIT or OFFSET; `absent` if there is none. */
static double count_of(struct planner *planner, const struct expr *expr, double absent) {
    struct value value = VALUE_NULL;
    if (expr && !estimate_value(planner, expr, &value)) {
        planner->planned->depends_on_ranges |= inspect_has(planner, expr, TRAIT_PARAMETER);
        return DEFAULT_LIMIT;
    }
    return value.is_null ? absent : (double)MAX(value.datum.i64, 0);
}

/* Whether nodes below it may work out for themselves how many rows it takes. */
static bool is_plain_limit(struct planner *planner, const struct plan *limit) {
    const struct expr *count = limit->limit.count, *offset = limit->limit.offset;
    const unsigned unrepeatable = TRAIT_VOLATILE | TRAIT_SUBLINK;
    return count && !limit->limit.ties.count && !inspect_has(planner, count, unrepeatable) &&
           !(offset && inspect_has(planner, offset, unrepeatable));
}

/* The order of the input decides which rows pass, so it is not the reader's to choose; but one that
 * the input has anyway is kept. */
static bool has_order(struct planner *planner, const struct node *node,
                      struct sort_key_list order) {
    while (node_is(node, PLAN_PROJECT) || node_is(node, PLAN_LIMIT) || node_is(node, PLAN_UNIQUE) ||
           node_is(node, PLAN_WINDOW)) {
        node = node->input;
    }
    return node_is(node, PLAN_SORT) && begins_with(planner, node->op.sort.keys, order);
}

static struct path implement_limit(struct planner *planner, const struct node *node,
                                   struct goal goal) {
    double count = count_of(planner, node->op.limit.count, INFINITY);
    double offset = count_of(planner, node->op.limit.offset, 0);
    double wanted = MIN(count, goal.rows > 0 ? goal.rows : INFINITY);
    struct goal inner = {.rows = isinf(wanted) ? 0 : clamp_rows(offset + wanted),
                         .limit = is_plain_limit(planner, &node->op) ? &node->op : NULL};
    struct path input = implement(planner, node->input, inner);
    struct plan *plan = plan_over(planner, node->op, input.plan);
    plan->rows = clamp_rows(MIN(count, plan->rows - offset));
    plan->total_cost = goal_cost((struct goal){.rows = offset + plan->rows}, input);
    return (struct path){plan, has_order(planner, node, goal.order)};
}

/* --- Operators --- */

static struct plan *implement_functions(struct planner *planner, const struct node *node,
                                        struct goal goal) {
    struct plan *input = NULL;
    if (node->input) {
        input = implement(planner, node->input, (struct goal){.rows = goal.rows}).plan;
    }
    struct plan *plan = plan_over(planner, node->op, input);
    double rows = 1, cost = 0;
    list_each(call, plan->functions.calls) {
        rows = MAX(rows, estimate_function_rows(planner, call->expr));
        cost += estimate_cost(planner, call->expr);
        plan->width += estimate_width(planner, call->columns);
    }
    plan->total_cost += plan->rows * (cost + rows * COST_ROW);
    plan->rows = clamp_rows(plan->rows * rows);
    return plan;
}

static struct plan *implement_set(struct planner *planner, const struct node *node,
                                  struct goal goal) {
    struct plan *plan = plan_over(planner, node->op, NULL);
    bool streams = plan->kind == PLAN_APPEND;
    double rows = 0;
    list_each(member, node->members) {
        query_check_interrupt(planner->query);
        struct goal branch_goal = {.rows = streams && !goal.order.count ? goal.rows : 0};
        struct plan *branch = implement(planner, member->node, branch_goal).plan;
        bool is_first = plan->set.branches.count == 0;
        double runs = plan->kind == PLAN_RECURSION && !is_first ? RECURSION_ROUNDS : 1;
        list_push(planner->arena, &plan->set.branches,
                  (struct plan_branch){branch, member->columns});
        rows += streams || is_first || runs > 1 ? runs * branch->rows : 0;
        plan->total_cost +=
            runs * (branch->total_cost + (streams ? 0 : branch->rows * COST_HASH_BUILD));
    }
    bool starts_early = streams || plan->kind == PLAN_RECURSION;
    plan->startup_cost =
        starts_early ? plan->set.branches.items[0].plan->startup_cost : plan->total_cost;
    plan->rows = clamp_rows(rows);
    plan->width = estimate_width(planner, plan->set.columns);
    return plan;
}

static struct path implement_with(struct planner *planner, const struct node *node,
                                  struct goal goal) {
    double cost = 0;
    for (uint32_t i = 0; i < node->members.count; i++) {
        struct plan_branch *body = &node->op.ctes.items[i]->body;
        if (!body->plan) {
            body->plan = implement(planner, node->members.items[i].node, GOAL_ALL_ROWS).plan;
        }
        cost += body->plan->total_cost;
    }
    struct path path = implement(planner, node->input, goal);
    path.plan = plan_over(planner, node->op, path.plan);
    path.plan->startup_cost += cost;
    path.plan->total_cost += cost;
    return path;
}

static struct plan *implement_leaf(struct planner *planner, const struct node *node) {
    enum { UNKNOWN_ROWS = 10 };
    struct plan *plan = plan_over(planner, node->op, NULL);
    if (plan->kind == PLAN_VALUES) {
        plan->rows = clamp_rows(plan->values.rows.count);
        plan->width = estimate_width(planner, plan->values.columns);
    } else if (plan->kind == PLAN_CTE_SCAN) {
        const struct plan *body = plan->cte_scan.cte->body.plan;
        plan->rows = body ? body->rows : UNKNOWN_ROWS;
        plan->width = estimate_width(planner, plan->cte_scan.columns);
    } else {
        plan->rows = UNKNOWN_ROWS;
        plan->width = estimate_width(planner, plan->rows_scan.columns);
    }
    plan->total_cost = plan->rows * COST_ROW;
    return plan;
}

static bool sorts_by_projection(struct planner *planner, const struct node *node,
                                struct sort_key_list order) {
    struct column_set used = {0};
    list_each(key, order) {
        inspect_add_columns(planner, key->expr, &used);
    }
    column_set_remove_all(&used, node->input->columns);
    return column_set_overlaps(used, node->columns);
}

static struct path implement_project(struct planner *planner, const struct node *node,
                                     struct goal goal) {
    bool needs_sort = sorts_by_projection(planner, node, goal.order);
    struct path path = implement(planner, node->input, needs_sort ? GOAL_ALL_ROWS : goal);
    path.is_ordered &= !needs_sort;
    path.plan = plan_over(planner, node->op, path.plan);
    list_each(projection, node->op.projections) {
        path.plan->total_cost += path.plan->rows * estimate_cost(planner, projection->expr);
        path.plan->width += estimate_width(planner, (struct u32_list){&projection->column, 1});
    }
    return path;
}

/* For operators that take their input as it comes, and cost a little for each row. */
static struct path implement_streaming(struct planner *planner, const struct node *node,
                                       struct goal goal) {
    enum plan_kind kind = node->op.kind;
    struct goal inner = {.rows = kind == PLAN_LOCK_ROWS && !goal.order.count ? goal.rows : 0};
    struct plan *plan = plan_over(planner, node->op, implement(planner, node->input, inner).plan);
    plan->total_cost += plan->rows * COST_ROW;
    if (kind == PLAN_UNIQUE) {
        plan->rows = estimate_groups(planner, plan->unique, plan->rows);
    }
    return (struct path){plan, has_order(planner, node, goal.order)};
}

static struct path implement_operator(struct planner *planner, const struct node *node,
                                      struct goal goal) {
    switch (node->op.kind) {
    case PLAN_VALUES:
    case PLAN_CTE_SCAN:
    case PLAN_ROWS_SCAN:
        return (struct path){implement_leaf(planner, node)};
    case PLAN_FUNCTIONS:
        return (struct path){
            implement_functions(planner, node, goal.order.count ? GOAL_ALL_ROWS : goal)};
    case PLAN_PROJECT:
        return implement_project(planner, node, goal);
    case PLAN_AGGREGATE:
        return (struct path){grouping_implement(planner, node)};
    case PLAN_SORT:
        return implement_sort(planner, node, goal);
    case PLAN_LIMIT:
        return implement_limit(planner, node, goal);
    case PLAN_APPEND:
    case PLAN_INTERSECT:
    case PLAN_EXCEPT:
    case PLAN_RECURSION:
        return (struct path){implement_set(planner, node, goal)};
    case PLAN_WITH:
        return implement_with(planner, node, goal);
    default:
        return implement_streaming(planner, node, goal);
    }
}

struct path implement(struct planner *planner, const struct node *node, struct goal goal) {
    query_check_stack(planner->query);
    if (node->kind == NODE_TABLE || scan_is_system_relation(node)) {
        return scan_implement(planner, node, (struct expr_list){0}, goal);
    }
    if (node->filter.count || !(node_is(node, PLAN_PROJECT) || node_is(node, PLAN_SORT))) {
        goal.limit = NULL;
    }
    if (node->kind == NODE_JOIN) {
        return join_implement(planner, node, goal);
    }
    struct path path;
    if (node->kind == NODE_FULL_JOIN) {
        path = (struct path){join_implement_full(planner, node)};
    } else if (node->kind == NODE_BARRIER) {
        path = implement(planner, node->input, goal);
    } else {
        path = implement_operator(planner, node, goal);
    }
    plan_add_filter(planner, path.plan, node->filter, node->columns);
    return path;
}

void implement_sublink(struct planner *planner, struct sublink *sublink) {
    struct node *node = sublink->node;
    if (node) {
        sublink->node = NULL;
        struct goal goal = {.rows = sublink->subquery.kind == SUBQUERY_EXISTS};
        *sublink->subquery.plan = *implement(planner, rewrite(planner, node), goal).plan;
    }
}
