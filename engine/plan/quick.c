/* quick.c: whether a plan is sure to touch only a few rows. Estimates play no part in it. */
#include <math.h>

#include "plan/physical.h"

enum { MAX_QUICK_ROWS = 128 };

static double constant_count(const struct expr *expr) {
    bool is_known = expr && expr->kind == EXPR_CONST && !expr->value.is_null;
    return is_known ? (double)expr->value.datum.i64 : INFINITY;
}

static double index_scan_rows(struct planner *planner, const struct plan *plan, double wanted) {
    const struct index_search *search = &plan->scan.search;
    const struct index *index = &search->index->index;
    bool finds_one_row = index->unique && search->equalities.count == index->keys.count;
    double searches = 1;
    list_each(equality, search->equalities) {
        finds_one_row &= equality->kind != INDEX_IS_NULL;
        if (equality->kind == INDEX_EQUALS_ANY) {
            enum expr_kind kind = equality->value->kind;
            searches *= kind == EXPR_CONST || kind == EXPR_ARRAY
                            ? estimate_array_length(planner, equality->value)
                            : INFINITY;
        }
    }
    return search->target ? INFINITY : finds_one_row ? searches : MAX(searches, wanted);
}

/* The most rows that any node of the plan handles, when its reader stops after `wanted`. */
static double most_rows(struct planner *planner, const struct plan *plan, double wanted) {
    query_check_stack(planner->query);
    wanted = plan->filter.count ? INFINITY : wanted;
    switch (plan->kind) {
    case PLAN_VALUES:
        return plan->values.rows.count;
    case PLAN_INDEX_SCAN:
        return index_scan_rows(planner, plan, wanted);
    case PLAN_PROJECT:
        return most_rows(planner, plan->input, wanted);
    case PLAN_LIMIT: {
        double count = plan->limit.ties.count ? INFINITY : constant_count(plan->limit.count);
        double offset = plan->limit.offset ? constant_count(plan->limit.offset) : 0;
        return most_rows(planner, plan->input, offset + count);
    }
    case PLAN_AGGREGATE:
    case PLAN_SORT:
    case PLAN_UNIQUE:
    case PLAN_WINDOW:
    case PLAN_LOCK_ROWS:
    case PLAN_CHANGE:
        return most_rows(planner, plan->input, INFINITY);
    case PLAN_NESTED_LOOP:
    case PLAN_HASH_JOIN:
        return clamp_rows(most_rows(planner, plan->input, INFINITY)) *
               clamp_rows(most_rows(planner, plan->join.inner, INFINITY));
    case PLAN_APPEND: {
        double rows = 0;
        list_each(branch, plan->set.branches) {
            rows += most_rows(planner, branch->plan, wanted);
        }
        return rows;
    }
    default:
        return INFINITY;
    }
}

bool plan_is_quick(struct planner *planner, const struct plan *root) {
    double rows = clamp_rows(most_rows(planner, root, INFINITY));
    list_each(sublink, planner->sublinks) {
        const struct subquery *subquery = &(*sublink)->subquery;
        double wanted = subquery->kind == SUBQUERY_EXISTS ? 1 : INFINITY;
        rows *= clamp_rows(most_rows(planner, subquery->plan, wanted));
    }
    return rows <= MAX_QUICK_ROWS && !planner->calls_slow_function;
}
