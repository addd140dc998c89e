/* unnest.c: turns subqueries into joins. EXISTS and IN become semi joins and NOT EXISTS an anti
 * join. An aggregate that is correlated by equalities becomes a left join to its groups. */
#include "column/copies.h"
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

/* The filter of a subquery's rows, taken apart. */
struct correlation {
    struct expr_list equalities, rest;
};

/* False unless equalities in the filter of `rows` are all that ties the subquery to the outside,
 * which is these columns. Also false if an index serves one of them, because looking up the few
 * rows that are wanted is then the safer bet, unless the join `can_search` as well. */
static bool split_correlation(struct planner *planner, const struct sublink *sublink,
                              struct node *rows, struct column_set columns, bool can_search,
                              struct correlation *found) {
    /* Another column might be one that a LET binds, which has no value outside its expression. */
    struct column_set elsewhere = {0};
    column_set_add_all(planner->arena, &elsewhere, sublink->outer_columns);
    column_set_remove_all(&elsewhere, columns);
    if (!column_set_is_empty(elsewhere)) {
        return false;
    }
    if (rows->kind == NODE_JOIN) {
        rewrite_flatten(planner, rows);
    }
    *found = (struct correlation){0};
    struct expr_list filter = rows->filter;
    list_each(condition, filter) {
        struct restriction on;
        bool is_tie = inspect_uses(planner, *condition, columns);
        if (inspect_has(planner, *condition, TRAIT_MAY_FAIL | (is_tie ? TRAIT_SUBLINK : 0)) ||
            (is_tie &&
             (!inspect_restriction(planner, *condition, rows->columns, &on) || on.is_any ||
              on.comparison != COMPARE_EQ || on.subject->kind != EXPR_COLUMN ||
              (!can_search && table_has_index_on(planner, on.subject->column))))) {
            return false;
        }
        list_push(planner->arena, is_tie ? &found->equalities : &found->rest, *condition);
    }
    rows->filter = found->rest;
    struct column_set remaining = node_outer_columns(planner, rows);
    rows->filter = filter;
    return found->equalities.count && column_set_is_empty(remaining);
}

/* Where subqueries are being looked for. */
struct search {
    struct planner *planner;
    struct column_set columns;
    bool in_filter; /* where it pays to weigh an index against a column copy (grouping.c) */
};

/* The aggregate that a subquery consists of, if it can be computed for all groups at once. */
static struct node *joinable_aggregate(struct search search, const struct expr *expr,
                                       struct correlation *found) {
    struct planner *planner = search.planner;
    if (!is_free_to_move(expr) || expr->subquery->kind != SUBQUERY_SCALAR ||
        expr->subquery->outputs.count != 1) {
        return NULL;
    }
    struct node *aggregate = sole_aggregate(planner, sublink_of(expr));
    if (!aggregate) {
        return NULL;
    }
    struct node *rows = aggregate->input;
    bool can_search = search.in_filter && rows->kind == NODE_TABLE &&
                      copies_suit(planner->query, rows->table->scan.table);
    if (!split_correlation(planner, sublink_of(expr), rows, search.columns, can_search, found)) {
        return NULL;
    }
    list_each(item, aggregate->op.aggregate.aggregates) {
        if (inspect_uses(planner, (*item)->call, search.columns)) {
            return NULL;
        }
    }
    return aggregate;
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
    bool in_filter;
};

static struct expr *join_aggregate(struct query *query, struct expr *expr, void *context) {
    struct unnesting *unnesting = context;
    struct planner *planner = unnesting->planner;
    struct correlation found;
    const struct node *aggregate = joinable_aggregate(
        (struct search){planner, unnesting->join->columns, unnesting->in_filter}, expr, &found);
    if (!aggregate || unnesting->join->members.count == JOIN_MAX_MEMBERS) {
        return NULL;
    }
    struct node *input = aggregate->input;
    struct plan op = aggregate->op;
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
    struct expr *value = joined_value(planner, sublink_of(expr), aggregate);
    sublink_of(expr)->node = NULL;
    return compose_relabel(planner, value, expr->type, expr->collation);
}

static bool is_joinable_aggregate(const struct expr *expr, void *search) {
    return joinable_aggregate(*(struct search *)search, expr, &(struct correlation){0});
}

static bool holds_joinable_aggregate(struct search search, const struct expr *expr) {
    return expr_any(search.planner->query, expr, is_joinable_aggregate, &search);
}

static void unnest_projections(struct planner *planner, struct node *project) {
    /* A join would lose the order that another kind of input may have. */
    enum node_kind input_kind = project->input->kind;
    if (input_kind != NODE_TABLE && input_kind != NODE_JOIN) {
        return;
    }
    list_each(projection, project->op.projections) {
        if (holds_joinable_aggregate((struct search){planner, project->input->columns},
                                     projection->expr)) {
            project->input = node_join(planner, project->input);
            projection->expr = expr_rewrite(planner->query, projection->expr, join_aggregate,
                                            &(struct unnesting){planner, project->input});
        }
    }
}

/* --- EXISTS that cannot be a join --- */

/* Under an OR or in a select list, `EXISTS (... WHERE inner = outer)` with no index would read its
 * table for each row. As `(outer IN (SELECT inner ...)) IS TRUE` it is read once, and hashed. */
static struct expr *hash_existence(struct query *query, struct expr *expr, void *context) {
    struct search *search = context;
    struct planner *planner = search->planner;
    struct correlation found;
    if (!is_free_to_move(expr) || expr->subquery->kind != SUBQUERY_EXISTS ||
        !split_correlation(planner, sublink_of(expr), sublink_of(expr)->node, search->columns,
                           false, &found)) {
        return NULL;
    }
    struct sublink *sublink = sublink_of(expr);
    struct expr_list comparisons = {0};
    list_each(equality, found.equalities) {
        const struct expr *inner = (*equality)->args.items[1];
        if (!inspect_uses(planner, inner, sublink->node->columns)) {
            const struct function *function = (*equality)->call.function;
            if (!type_same(function->arg_types[0], function->arg_types[1])) {
                return NULL;
            }
            list_push(planner->arena, &comparisons,
                      compose_like(planner, *equality, (*equality)->args.items[1],
                                   (*equality)->args.items[0]));
        } else {
            list_push(planner->arena, &comparisons, *equality);
        }
    }
    sublink->node->filter = found.rest;
    list_each(comparison, comparisons) {
        struct expr *inner = inspect_strip((*comparison)->args.items[1]);
        list_push(planner->arena, &sublink->subquery.outputs, inner->column);
        list_push(planner->arena, &sublink->node->filter, expr_test(query, TEST_NOT_NULL, inner));
    }
    sublink->subquery.kind = SUBQUERY_ANY;
    sublink->outer_columns = (struct column_set){0};
    struct expr *any = expr_copy(query, expr);
    any->args = EXPR_LIST(query, expr_and(query, comparisons));
    return expr_test(query, TEST_TRUE, any);
}

static void hash_existences(struct planner *planner, struct expr **expr,
                            struct column_set columns) {
    if (inspect_has(planner, *expr, TRAIT_SUBLINK)) {
        *expr =
            expr_rewrite(planner->query, *expr, hash_existence, &(struct search){planner, columns});
    }
}

/* --- Entry points --- */

void unnest_remainder(struct planner *planner, struct node *node) {
    list_each(condition, node->filter) {
        hash_existences(planner, condition, node->columns);
    }
    if (node_is(node, PLAN_PROJECT)) {
        unnest_projections(planner, node);
        list_each(projection, node->op.projections) {
            hash_existences(planner, &projection->expr, node->input->columns);
        }
    }
}

bool unnest_applies(struct planner *planner, const struct node *node) {
    if (planner->sublinks.count == 0) {
        return false;
    }
    list_each(condition, node->filter) {
        if (!inspect_has(planner, *condition, TRAIT_VOLATILE) &&
            (joinable_test(planner, *condition, node->columns) ||
             holds_joinable_aggregate((struct search){planner, node->columns, true}, *condition))) {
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
                                        &(struct unnesting){planner, join, true}));
            continue;
        }
        struct member member = {sublink_of(test)->node, test == *condition ? JOIN_SEMI : JOIN_ANTI};
        conditions_add(planner, &member.conditions, test->args.count ? test->args.items[0] : NULL);
        node_add_member(planner, join, member);
        sublink_of(test)->node = NULL;
    }
    return join->members.count > member_count;
}
