/* rewrite.c: sinks each condition as far towards the tables as it can go. A volatile condition
 * stays where it was written, so that it runs as many times as it would have. */
#include "plan/logical.h"

/* How many nodes a condition may gain by having definitions put in the place of its columns. */
enum { MAX_GROWTH = 200 };

/* The condition in terms of what the columns are defined as, or NULL if that is unsafe. */
static struct expr *substitute(struct planner *planner, struct expr *condition,
                               struct assignment_list definitions) {
    struct column_set used = {0}, replaced = {0};
    struct assignment_list needed = {0};
    inspect_add_columns(planner, condition, &used);
    list_each(definition, definitions) {
        if (!column_set_has(used, definition->column)) {
            continue;
        }
        if (inspect_has(planner, definition->expr, TRAIT_VOLATILE | TRAIT_SUBLINK)) {
            return NULL;
        }
        column_set_add(planner->arena, &replaced, definition->column);
        list_push(planner->arena, &needed, *definition);
    }
    if (needed.count == 0) {
        return condition;
    }
    if (inspect_sublink_uses(planner, condition, replaced)) {
        return NULL;
    }
    struct expr *result = fold_replacing(planner, condition, needed);
    bool is_small = inspect_size(planner, result) <= inspect_size(planner, condition) + MAX_GROWTH;
    return is_small ? result : NULL;
}

static bool uses_only(struct planner *planner, const struct expr *condition,
                      const struct node *node, struct column_set allowed) {
    struct column_set used = {0};
    inspect_add_columns(planner, condition, &used);
    column_set_remove_all(&used, allowed);
    return !column_set_overlaps(used, node->columns);
}

/* Whether the condition keeps or drops all rows that agree on `keys` together. */
static bool depends_on_keys(struct planner *planner, const struct expr *condition,
                            const struct node *node, struct expr_list keys) {
    struct column_set columns = {0};
    list_each(key, keys) {
        if ((*key)->kind == EXPR_COLUMN && inspect_same_equality(planner, (*key)->collation, 0)) {
            column_set_add(planner->arena, &columns, (*key)->column);
        }
    }
    return uses_only(planner, condition, node, columns);
}

struct expr *rewrite_below_aggregate(struct planner *planner, const struct node *node,
                                     struct expr *condition) {
    const struct plan_aggregate *aggregate = &node->op.aggregate;
    struct column_set keys = {0};
    list_each(key, aggregate->keys) {
        bool is_in_every_set = inspect_same_equality(planner, key->expr->collation, 0);
        list_each(set, aggregate->grouping_sets) {
            is_in_every_set &= u32_list_contains(*set, key->column);
        }
        column_set_add(planner->arena, &keys, is_in_every_set ? key->column : 0);
    }
    /* Without a key there is a group even when there are no rows. */
    if (!inspect_uses(planner, condition, keys) || !uses_only(planner, condition, node, keys)) {
        return NULL;
    }
    return substitute(planner, condition, aggregate->keys);
}

/* The condition as it can be applied to the node's input instead, or NULL. */
static struct expr *below(struct planner *planner, const struct node *node,
                          struct expr *condition) {
    if (node->kind == NODE_BARRIER) {
        return inspect_has(planner, condition, TRAIT_LEAKS | TRAIT_SUBLINK) ? NULL : condition;
    }
    bool sinks = false;
    switch (node->op.kind) {
    case PLAN_PROJECT:
        return substitute(planner, condition, node->op.projections);
    case PLAN_AGGREGATE:
        return rewrite_below_aggregate(planner, node, condition);
    case PLAN_SORT:
    case PLAN_WITH:
    case PLAN_LOCK_ROWS:
        sinks = true;
        break;
    case PLAN_FUNCTIONS:
        sinks = uses_only(planner, condition, node, node->input->columns);
        break;
    case PLAN_UNIQUE:
        sinks = depends_on_keys(planner, condition, node, node->op.unique);
        break;
    case PLAN_WINDOW:
        sinks = depends_on_keys(planner, condition, node, node->op.window->partition);
        break;
    default:
        break;
    }
    return sinks ? condition : NULL;
}

static bool sink_into_input(struct planner *planner, struct node *node, struct expr *condition) {
    condition = below(planner, node, condition);
    conditions_add(planner, &node->input->filter, condition);
    return condition;
}

static bool is_unnestable_sublink(const struct expr *expr, void *unused) {
    return expr->kind == EXPR_SUBQUERY && (expr->subquery->kind != SUBQUERY_SCALAR ||
                                           !column_set_is_empty(sublink_of(expr)->outer_columns));
}

static bool sink_into_branches(struct planner *planner, struct node *node, struct expr *condition) {
    /* Each branch gets a copy, and a subquery that becomes a join must have one place only. */
    if (expr_any(planner->query, condition, is_unnestable_sublink, NULL) ||
        !inspect_uses(planner, condition, node->columns)) {
        return false;
    }
    struct column_set used = {0};
    inspect_add_columns(planner, condition, &used);
    struct u32_list columns = node->op.set.columns;
    list_each(branch, node->members) {
        struct assignment_list renaming = {0};
        for (uint32_t i = 0; i < columns.count; i++) {
            if (column_set_has(used, columns.items[i])) {
                list_push(planner->arena, &renaming,
                          (struct assignment){columns.items[i],
                                              planner_column(planner, branch->columns.items[i])});
            }
        }
        conditions_add(planner, &branch->node->filter,
                       fold_replacing(planner, condition, renaming));
    }
    return true;
}

static void sink_filter(struct planner *planner, struct node *node) {
    bool has_branches = node_is(node, PLAN_APPEND) || node_is(node, PLAN_INTERSECT);
    if (!node->input && !has_branches) {
        return;
    }
    struct expr_list conditions = node->filter;
    node->filter = (struct expr_list){0};
    list_each(condition, conditions) {
        if (inspect_has(planner, *condition, TRAIT_VOLATILE) ||
            !(has_branches ? sink_into_branches : sink_into_input)(planner, node, *condition)) {
            list_push(planner->arena, &node->filter, *condition);
        }
    }
}

struct node *rewrite(struct planner *planner, struct node *node) {
    query_check_stack(planner->query);
    if (node->kind == NODE_FULL_JOIN) {
        rewrite_reduce_full_join(planner, node);
    }
    if (node->kind == NODE_JOIN) {
        return rewrite_join(planner, node);
    }
    sink_filter(planner, node);
    if (unnest_applies(planner, node)) {
        return rewrite_join(planner, node_join(planner, node));
    }
    unnest_remainder(planner, node);
    if (node->input) {
        node->input = rewrite(planner, node->input);
    }
    list_each(member, node->members) {
        member->node = rewrite(planner, member->node);
    }
    return node;
}
