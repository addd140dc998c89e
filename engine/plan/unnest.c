/* unnest.c: turns subqueries into joins. EXISTS and IN become semi joins and NOT EXISTS an anti
 * join. An aggregate that is correlated by equalities becomes a left join to its groups. */
#include "plan/logical.h"
#include "plan/table.h"

static bool is_free_to_move(const struct expr *expr) {
    const struct sublink *sublink = expr->kind == EXPR_SUBQUERY ? sublink_of(expr) : NULL;
    return sublink && sublink->node && !sublink->is_shared && !sublink->is_volatile;
}

/* The subquery, if the whole condition can be a semi or an anti join of rows with these columns. */
static struct expr *joinable_test(struct planner *planner, struct expr *condition,
                                  struct column_set columns) {
    struct expr *test = condition->kind == EXPR_NOT ? condition->args.items[0] : condition;
    if (!is_free_to_move(test)) {
        return NULL;
    }
    enum subquery_kind kind = test->subquery->kind;
    bool is_joinable = (kind == SUBQUERY_EXISTS || (kind == SUBQUERY_ANY && test == condition)) &&
                       inspect_uses(planner, test, columns) &&
                       !inspect_has(planner, test, TRAIT_VOLATILE);
    return is_joinable ? test : NULL;
}

/* --- Correlated aggregates --- */

/* Whether it may be computed for groups that nobody asks for, and its result for no rows is known:
 * zero for a count, otherwise NULL. */
static bool is_plain_aggregate(struct planner *planner, const struct bound_aggregate *aggregate) {
    static const char *const names[] = {"count", "sum",      "avg",     "min",
                                        "max",   "bool_and", "bool_or", "string_agg"};
    if (!aggregate->call || aggregate->filter || aggregate->order.count) {
        return false;
    }
    list_each(arg, aggregate->call->args) {
        if (inspect_has(planner, *arg, TRAIT_MAY_FAIL)) {
            return false;
        }
    }
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (inspect_is_builtin(aggregate->call, names[i])) {
            return true;
        }
    }
    return false;
}

/* The ungrouped aggregate that a scalar subquery consists of, or NULL. */
static struct node *sole_aggregate(struct planner *planner, const struct sublink *sublink) {
    struct node *node = sublink->node;
    if (node_is(node, PLAN_PROJECT) && node->filter.count == 0) {
        list_each(projection, node->op.projections) {
            if (inspect_has(planner, projection->expr, TRAIT_SUBLINK)) {
                return NULL;
            }
        }
        node = node->input;
    }
    if (!node_is(node, PLAN_AGGREGATE) || node->filter.count || node->op.aggregate.keys.count ||
        node->op.aggregate.grouping_sets.count) {
        return NULL;
    }
    list_each(aggregate, node->op.aggregate.aggregates) {
        if (!is_plain_aggregate(planner, *aggregate)) {
            return NULL;
        }
    }
    return node;
}

struct correlation {
    struct node *aggregate;
    struct expr_list equalities, rest; /* the filter of its input */
};

/* False unless equalities are all that ties the subquery to the columns. Also false if an index
 * serves one of them, because looking up the few groups that are wanted is then the safer bet. */
static bool find_correlation(struct planner *planner, const struct expr *expr,
                             struct column_set columns, struct correlation *found) {
    if (!is_free_to_move(expr) || expr->subquery->kind != SUBQUERY_SCALAR ||
        expr->subquery->outputs.count != 1 || !inspect_uses(planner, expr, columns)) {
        return false;
    }
    *found = (struct correlation){sole_aggregate(planner, sublink_of(expr))};
    if (!found->aggregate) {
        return false;
    }
    struct node *input = found->aggregate->input;
    if (input->kind == NODE_JOIN) {
        rewrite_flatten(planner, input);
    }
    struct expr_list filter = input->filter;
    list_each(condition, filter) {
        struct restriction on;
        bool is_tie = inspect_uses(planner, *condition, columns);
        if (!is_tie && inspect_has(planner, *condition, TRAIT_MAY_FAIL)) {
            return false;
        }
        if (is_tie &&
            (!inspect_restriction(planner, *condition, input->columns, &on) || on.is_any ||
             on.comparison != COMPARE_EQ || on.subject->kind != EXPR_COLUMN ||
             table_has_index_on(planner, on.subject->column) ||
             inspect_has(planner, on.value, TRAIT_MAY_FAIL | TRAIT_SUBLINK))) {
            return false;
        }
        list_push(planner->arena, is_tie ? &found->equalities : &found->rest, *condition);
    }
    input->filter = found->rest;
    struct column_set remaining = node_outer_columns(planner, found->aggregate);
    input->filter = filter;
    /* A column that a LET binds has no value outside the expression. */
    struct column_set bound_elsewhere = {0};
    column_set_add_all(planner->arena, &bound_elsewhere, sublink_of(expr)->outer_columns);
    column_set_remove_all(&bound_elsewhere, columns);
    return found->equalities.count && column_set_is_empty(remaining) &&
           column_set_is_empty(bound_elsewhere);
}

/* The subquery's value, in terms of the aggregates' columns after a left join. */
static struct expr *joined_value(struct planner *planner, const struct sublink *sublink,
                                 const struct node *aggregate) {
    struct expr *value = planner_column(planner, sublink->subquery.outputs.items[0]);
    if (sublink->node != aggregate) {
        value = fold_replacing(planner, value, sublink->node->op.projections);
    }
    struct assignment_list counts = {0};
    list_each(item, aggregate->op.aggregate.aggregates) {
        if (inspect_is_builtin((*item)->call, "count")) {
            struct expr *zero = expr_const(planner->query, &type_int8, value_of(datum_i64(0)));
            struct expr *count = expr_new(planner->query, EXPR_COALESCE, &type_int8);
            count->args = EXPR_LIST(planner->query, planner_column(planner, (*item)->column), zero);
            list_push(planner->arena, &counts, (struct assignment){(*item)->column, count});
        }
    }
    return fold_replacing(planner, value, counts);
}

struct unnesting {
    struct planner *planner;
    struct node *join;
};

static struct expr *join_aggregate(struct query *query, struct expr *expr, void *context) {
    struct unnesting *unnesting = context;
    struct planner *planner = unnesting->planner;
    struct correlation found;
    if (unnesting->join->members.count == JOIN_MAX_MEMBERS ||
        !find_correlation(planner, expr, unnesting->join->columns, &found)) {
        return NULL;
    }
    struct node *input = found.aggregate->input;
    struct plan op = found.aggregate->op;
    struct member member = {.kind = JOIN_LEFT};
    list_each(item, found.equalities) {
        struct expr *equality = expr_copy(query, *item);
        struct expr **side =
            &equality->args.items[inspect_uses(planner, equality->args.items[1], input->columns)];
        struct expr *key = compose_relabel(planner, *side, (*side)->type, equality->call.collation);
        column_id column = planner_new_column(planner, key);
        table_share_origin(planner, column, inspect_strip(key)->column);
        list_push(planner->arena, &op.aggregate.keys, (struct assignment){column, key});
        *side = planner_column(planner, column);
        list_push(planner->arena, &member.conditions, equality);
    }
    input->filter = found.rest;
    member.node = node_operator(planner, op, input);
    node_add_member(planner, unnesting->join, member);
    struct expr *value = joined_value(planner, sublink_of(expr), found.aggregate);
    sublink_of(expr)->node = NULL;
    return compose_relabel(planner, value, expr->type, expr->collation);
}

struct search {
    struct planner *planner;
    struct column_set columns;
};

static bool is_joinable_aggregate(const struct expr *expr, void *context) {
    struct search *search = context;
    return find_correlation(search->planner, expr, search->columns, &(struct correlation){0});
}

static bool holds_joinable_aggregate(struct planner *planner, const struct expr *expr,
                                     struct column_set columns) {
    return expr_any(planner->query, expr, is_joinable_aggregate,
                    &(struct search){planner, columns});
}

/* --- Entry points --- */

bool unnest_applies(struct planner *planner, const struct node *node) {
    if (planner->sublinks.count == 0) {
        return false;
    }
    list_each(condition, node->filter) {
        if (!inspect_has(planner, *condition, TRAIT_VOLATILE) &&
            (joinable_test(planner, *condition, node->columns) ||
             holds_joinable_aggregate(planner, *condition, node->columns))) {
            return true;
        }
    }
    return false;
}

bool unnest_filter(struct planner *planner, struct node *join) {
    if (!unnest_applies(planner, join)) {
        return false;
    }
    uint32_t member_count = join->members.count;
    struct expr_list conditions = join->filter;
    join->filter = (struct expr_list){0};
    list_each(condition, conditions) {
        struct expr *test = joinable_test(planner, *condition, join->columns);
        if (!test || join->members.count == JOIN_MAX_MEMBERS) {
            conditions_add(planner, &join->filter,
                           expr_rewrite(planner->query, *condition, join_aggregate,
                                        &(struct unnesting){planner, join}));
            continue;
        }
        struct member member = {sublink_of(test)->node, test == *condition ? JOIN_SEMI : JOIN_ANTI};
        conditions_add(planner, &member.conditions, test->args.count ? test->args.items[0] : NULL);
        node_add_member(planner, join, member);
        sublink_of(test)->node = NULL;
    }
    return join->members.count > member_count;
}

void unnest_projections(struct planner *planner, struct node *project) {
    /* A join would lose the order that another kind of input may have. */
    enum node_kind input_kind = project->input->kind;
    if (planner->sublinks.count == 0 || (input_kind != NODE_TABLE && input_kind != NODE_JOIN)) {
        return;
    }
    list_each(projection, project->op.projections) {
        if (holds_joinable_aggregate(planner, projection->expr, project->input->columns)) {
            project->input = node_join(planner, project->input);
            projection->expr = expr_rewrite(planner->query, projection->expr, join_aggregate,
                                            &(struct unnesting){planner, project->input});
        }
    }
}
