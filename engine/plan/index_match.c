/* index_match.c: which conditions an index can answer, and which orders it can give. */
#include "plan/physical.h"

struct matcher {
    struct planner *planner;
    const struct node *node;
    struct expr_list conditions;
    struct index_match *match;
};

static const struct key_part *key_part(const struct index_match *match, uint32_t key) {
    return &match->index->relation->index.keys.items[key];
}

static bool restricts_key(struct matcher *matcher, struct expr *condition, uint32_t key,
                          struct restriction *on) {
    struct planner *planner = matcher->planner;
    if (!inspect_restriction(planner, condition, matcher->node->columns, on) ||
        !expr_equal(planner->query, on->subject, matcher->match->index->keys.items[key])) {
        return false;
    }
    return (on->comparison == COMPARE_EQ ? inspect_same_equality : inspect_same_order)(
        planner, on->collation, key_part(matcher->match, key)->collation);
}

static void use(struct matcher *matcher, struct expr *condition, bool is_enforced) {
    struct arena *arena = matcher->planner->arena;
    list_push(arena, &matcher->match->search.conditions, condition);
    if (is_enforced) {
        list_push(arena, &matcher->match->enforced, condition);
    }
}

static bool as_equality(struct matcher *matcher, struct expr *condition, uint32_t key,
                        struct index_equality *equality) {
    struct query *query = matcher->planner->query;
    const struct expr *subject = matcher->match->index->keys.items[key];
    struct restriction on;
    if (restricts_key(matcher, condition, key, &on)) {
        *equality = (struct index_equality){on.is_any ? INDEX_EQUALS_ANY : INDEX_EQUALS, on.value};
        return on.comparison == COMPARE_EQ;
    }
    if (condition->kind == EXPR_TEST && condition->test == TEST_NULL) {
        *equality = (struct index_equality){INDEX_IS_NULL};
        return matcher->match->index->is_btree &&
               expr_equal(query, inspect_strip(condition->args.items[0]), subject);
    }
    bool is_negated = condition->kind == EXPR_NOT;
    if (subject->type == &type_bool &&
        expr_equal(query, is_negated ? condition->args.items[0] : condition, subject)) {
        *equality = (struct index_equality){INDEX_EQUALS, expr_bool(query, !is_negated)};
        return true;
    }
    return false;
}

static bool match_equality(struct matcher *matcher, uint32_t key) {
    struct expr *best = NULL;
    struct index_equality chosen, equality;
    list_each(condition, matcher->conditions) {
        if (as_equality(matcher, *condition, key, &equality) &&
            (!best || equality.kind < chosen.kind)) {
            best = *condition;
            chosen = equality;
        }
    }
    if (!best) {
        return false;
    }
    struct index_match *match = matcher->match;
    list_push(matcher->planner->arena, &match->search.equalities, chosen);
    use(matcher, best, true);
    if (chosen.kind == INDEX_EQUALS_ANY) {
        match->searches *= clamp_rows(estimate_array_length(matcher->planner, chosen.value));
    }
    match->finds_one_row &= chosen.kind != INDEX_IS_NULL;
    return true;
}

static struct index_bound *free_bound(struct matcher *matcher, const struct restriction *on) {
    if (on->is_any || on->comparison == COMPARE_EQ || on->comparison == COMPARE_NE) {
        return NULL;
    }
    struct index_search *search = &matcher->match->search;
    struct index_bound *bound =
        comparison_holds(on->comparison, 1) ? &search->lower : &search->upper;
    return bound->values.count ? NULL : bound;
}

/* `(a, b) > (x, y)` bounds the scan by as many of its fields as follow the index's keys. */
static void match_row_bound(struct matcher *matcher, struct expr *condition, uint32_t key) {
    const struct index_match *match = matcher->match;
    struct restriction first, on;
    struct index_bound *bound = restricts_key(matcher, condition->args.items[0], key, &first)
                                    ? free_bound(matcher, &first)
                                    : NULL;
    if (!bound) {
        return;
    }
    bound->inclusive = true;
    for (uint32_t i = 0; i < condition->args.count && key + i < match->index->keys.count; i++) {
        if (!restricts_key(matcher, condition->args.items[i], key + i, &on) ||
            on.comparison != first.comparison ||
            key_part(match, key + i)->descending != key_part(match, key)->descending) {
            break;
        }
        list_push(matcher->planner->arena, &bound->values, on.value);
    }
    use(matcher, condition, false);
}

static void match_bounds(struct matcher *matcher, uint32_t key) {
    list_each(condition, matcher->conditions) {
        if ((*condition)->kind == EXPR_ROW_COMPARE) {
            match_row_bound(matcher, *condition, key);
        }
    }
    list_each(condition, matcher->conditions) {
        struct restriction on;
        struct index_bound *bound =
            restricts_key(matcher, *condition, key, &on) ? free_bound(matcher, &on) : NULL;
        if (bound) {
            bound->inclusive = comparison_holds(on.comparison, 0);
            list_push(matcher->planner->arena, &bound->values, on.value);
            use(matcher, *condition, true);
        }
    }
}

bool index_match(struct planner *planner, const struct node *node, const struct table_index *index,
                 struct expr_list conditions, struct index_match *match) {
    *match = (struct index_match){
        index, {index->relation}, .searches = 1, .finds_one_row = index->relation->index.unique};
    if (index->predicate &&
        !conditions_imply(planner, conditions, index->predicate, node->columns)) {
        return false;
    }
    if (!index->is_btree && strcmp(index->relation->index.method, "hash") != 0) {
        return index_match_probes(planner, node, conditions, match);
    }
    struct matcher matcher = {planner, node, conditions, match};
    uint32_t key = 0;
    while (key < index->keys.count && match_equality(&matcher, key)) {
        key++;
    }
    if (key == index->keys.count) {
        return true;
    }
    match->finds_one_row = false;
    if (index->is_btree) {
        match_bounds(&matcher, key);
    }
    return index->is_btree;
}

/* --- Order --- */

static bool is_fixed(const struct index_match *match, uint32_t key) {
    return key < match->search.equalities.count &&
           match->search.equalities.items[key].kind != INDEX_EQUALS_ANY;
}

static bool sorts_by_key(struct planner *planner, const struct index_match *match, uint32_t key,
                         const struct sort_key *wanted) {
    return expr_equal(planner->query, inspect_strip(wanted->expr), match->index->keys.items[key]) &&
           inspect_same_order(planner, wanted->expr->collation, key_part(match, key)->collation);
}

static bool sorts_by_fixed_key(struct planner *planner, const struct index_match *match,
                               const struct sort_key *wanted) {
    for (uint32_t key = 0; key < match->search.equalities.count; key++) {
        if (is_fixed(match, key) && sorts_by_key(planner, match, key, wanted)) {
            return true;
        }
    }
    return false;
}

static bool is_never_null(const struct node *node, const struct index_match *match, uint32_t key) {
    const struct index_search *search = &match->search;
    uint16_t number = key_part(match, key)->column;
    bool is_bounded = search->lower.values.count || search->upper.values.count;
    return key < search->equalities.count + is_bounded ||
           (number && node->table->scan.table->columns.items[number - 1].not_null);
}

bool index_gives_order(struct planner *planner, const struct node *node,
                       const struct index_match *match, struct sort_key_list order,
                       bool *backward) {
    uint32_t key = 0;
    bool has_direction = false;
    list_each(wanted, order) {
        if (sorts_by_fixed_key(planner, match, wanted)) {
            continue;
        }
        while (is_fixed(match, key)) {
            key++;
        }
        if (key == match->index->keys.count || !sorts_by_key(planner, match, key, wanted)) {
            return false;
        }
        const struct key_part *part = key_part(match, key);
        bool is_reversed = wanted->descending != part->descending;
        if ((has_direction && is_reversed != *backward) ||
            (wanted->nulls_first != (part->nulls_first != is_reversed) &&
             !is_never_null(node, match, key))) {
            return false;
        }
        *backward = is_reversed;
        has_direction = true;
        key++;
    }
    return true;
}
