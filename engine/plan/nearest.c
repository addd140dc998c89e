/* nearest.c: ORDER BY distance LIMIT. An index gives rows in roughly that order, for as long as the
 * filters and joins above it want more. The first few that get through are a shortlist, which the
 * ordinary sort puts in exact order. The alternative is to sort every row that passes. */
#include "index/nearest/nearest.h"

#include "plan/physical.h"
#include "plan/shortlist.h"

/* Reading and measuring a vector, for each dimension. */
#define COST_DIMENSION 0.0002
#define COST_FORBIDDEN 1e9

static bool is_distance(const struct sort_key *key) {
    const struct expr *expr = key->expr;
    return !key->descending && !key->nulls_first && expr->kind == EXPR_CALL &&
           expr->args.count == 2 && !expr->call.function->routine && expr->call.function->def->op &&
           type_is_embedding(expr->args.items[0]->type);
}

/* The operand that the index's key is measured from, or NULL. */
static struct expr *target_of(struct planner *planner, const struct node *node,
                              const struct table_index *index, struct expr *distance) {
    if (strcmp(distance->call.function->def->op, nearest_operator(index->relation)) != 0) {
        return NULL;
    }
    for (int side = 0; side < 2; side++) {
        struct expr *target = distance->args.items[!side];
        if (expr_equal(planner->query, inspect_strip(distance->args.items[side]),
                       index->keys.items[0]) &&
            !inspect_uses(planner, target, node->columns) &&
            !inspect_has(planner, target, TRAIT_VOLATILE)) {
            return target;
        }
    }
    return NULL;
}

bool nearest_match(struct planner *planner, const struct node *node,
                   const struct table_index *index, struct expr_list conditions, struct goal goal,
                   struct nearest_match *match) {
    struct index_layout layout;
    index_layout_init(planner->query, &layout, index->relation);
    const struct nearest_method *method =
        layout.method->keeper ? layout.method->keeper->nearest : NULL;
    struct expr *distance = goal.order.items[0].expr,
                *target = method ? target_of(planner, node, index, distance) : NULL;
    if (!target || (index->predicate &&
                    !conditions_imply(planner, conditions, index->predicate, node->columns))) {
        return false;
    }
    double rows = table_rows(planner, node->table);
    if (index->predicate) {
        struct expr_list predicate = conditions_of(planner, index->predicate);
        rows = clamp_rows(rows * estimate_selectivity(planner, predicate, node->columns));
    }
    struct nearest_cost cost = method->cost(planner->query, index->relation, rows);
    *match = (struct nearest_match){{index->relation, .distance = distance, .target = target},
                                    rows,
                                    cost.startup,
                                    cost.per_row};
    return true;
}

static double distance_cost(const struct expr *distance) {
    enum { USUAL_DIMENSIONS = 128 };
    int32_t dimensions = MAX(distance->args.items[0]->typmod, distance->args.items[1]->typmod);
    return COST_ROW + COST_DIMENSION * (dimensions > 0 ? dimensions : USUAL_DIMENSIONS);
}

/* A key with a subquery or a user's function in it is computed by a projection below the sort. */
static struct sort_key written_out(const struct node *input, struct sort_key key) {
    for (; key.expr->kind == EXPR_COLUMN && node_is(input, PLAN_PROJECT); input = input->input) {
        list_each(projection, input->op.projections) {
            if (key.expr->kind == EXPR_COLUMN && key.expr->column == projection->column) {
                key.expr = projection->expr;
            }
        }
    }
    return key;
}

struct plan *nearest_shortlist(struct planner *planner, const struct node *input, struct goal goal,
                               struct plan *exact) {
    const struct settings *settings = planner->query->settings;
    if (!goal.limit || goal.rows == 0 || goal.order.count == 0 || !settings->enable_indexscan) {
        return exact;
    }
    struct sort_key key = written_out(input, goal.order.items[0]);
    if (!is_distance(&key)) {
        return exact;
    }
    goal.key_cost = settings->enable_seqscan ? distance_cost(key.expr) : COST_FORBIDDEN;
    struct goal rough = {{&key, 1},
                         (double)plan_shortlist_rows((uint64_t)goal.rows),
                         .is_rough = true,
                         .key_cost = goal.key_cost};
    struct path path = implement(planner, input, rough);
    if (!path.is_ordered || goal_cost(rough, path) >= goal_cost(goal, (struct path){exact})) {
        return exact;
    }
    struct plan *shortlist = plan_over(planner, *goal.limit, path.plan);
    shortlist->limit.is_shortlist = true;
    shortlist->rows = MIN(shortlist->rows, rough.rows);
    shortlist->total_cost = goal_cost(rough, path);
    return shortlist;
}
