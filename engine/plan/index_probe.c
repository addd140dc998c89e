/* index_probe.c: which conditions an index that has a keeper (index/keeper.h) can answer. */
#include "index/keeper.h"
#include "plan/physical.h"

/* The operator that says the same with its operands exchanged, or NULL. */
static const char *mirror_of(const char *op) {
    static const char *const pairs[][2] = {{"@>", "<@"},   {"&&", "&&"}, {"@@", "@@"},
                                           {"@@@", "@@@"}, {"%", "%"},   {"%>", "<%"},
                                           {"%>>", "<<%"}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        for (int side = 0; side < 2; side++) {
            if (strcmp(pairs[i][side], op) == 0) {
                return pairs[i][!side];
            }
        }
    }
    return NULL;
}

static bool as_comparison(struct planner *planner, const struct restriction *on,
                          const struct key_part *key, struct planned_probe *probe) {
    static const char *const symbols[] = {
        [COMPARE_EQ] = "=",  [COMPARE_NE] = "<>", [COMPARE_LT] = "<",
        [COMPARE_LE] = "<=", [COMPARE_GT] = ">",  [COMPARE_GE] = ">="};
    bool is_equality = on->comparison == COMPARE_EQ;
    probe->op = on->is_any ? "=any" : symbols[on->comparison];
    probe->operand = on->value;
    return is_equality ? inspect_same_equality(planner, on->collation, key->collation)
                       : !on->is_any && inspect_same_order(planner, on->collation, key->collation);
}

/* What the condition tests, with the rest of it in `probe`; NULL if it has no such form. */
static struct expr *as_probe(struct planner *planner, const struct node *node,
                             struct expr *condition, const struct key_part *key,
                             struct planned_probe *probe) {
    struct restriction on;
    if (inspect_restriction(planner, condition, node->columns, &on)) {
        return as_comparison(planner, &on, key, probe) ? on.subject : NULL;
    }
    struct expr **args = condition->args.items;
    if (condition->kind == EXPR_TEST && condition->test <= TEST_NOT_NULL) {
        probe->op = condition->test == TEST_NULL ? "null" : "notnull";
        return args[0];
    }
    const struct function *function =
        condition->kind == EXPR_CALL ? condition->call.function : NULL;
    if (!function || function->routine || !function->def->op || function->def->comparison ||
        condition->args.count != 2 || inspect_has(planner, condition, TRAIT_VOLATILE) ||
        !inspect_same_equality(planner, condition->call.collation, key->collation)) {
        return NULL;
    }
    bool is_mirrored = inspect_uses(planner, args[1], node->columns);
    probe->op = is_mirrored ? mirror_of(function->def->op) : function->def->op;
    probe->operand = args[!is_mirrored];
    /* Such an operator does not compare keys, whatever its name. */
    bool looks_like_comparison = strspn(function->def->op, "<=>") == strlen(function->def->op);
    return probe->op && !looks_like_comparison &&
                   !inspect_uses(planner, probe->operand, node->columns)
               ? args[is_mirrored]
               : NULL;
}

static bool keeper_accepts(struct planner *planner, const struct index_layout *layout,
                           const struct planned_probe *planned) {
    struct index_probe probe = {planned->part, planned->op};
    if (planned->operand) {
        probe.type = planned->operand->type;
        if (planned->operand->kind == EXPR_CONST && !planned->operand->value.is_null) {
            probe.operand = planned->operand->value.datum;
            probe.is_known = true;
        }
    }
    return layout->method->keeper->accepts(planner->query, layout, &probe);
}

bool index_match_probes(struct planner *planner, const struct node *node,
                        struct expr_list conditions, struct index_match *match) {
    const struct relation *relation = match->index->relation;
    struct index_layout layout;
    index_layout_init(planner->query, &layout, relation);
    for (uint32_t part = 0;
         layout.method->keeper && layout.method->keeper->accepts && part < layout.count; part++) {
        list_each(condition, conditions) {
            struct planned_probe probe = {part};
            struct expr *subject =
                as_probe(planner, node, *condition, &relation->index.keys.items[part], &probe);
            if (subject &&
                expr_equal(planner->query, inspect_strip(subject),
                           match->index->keys.items[part]) &&
                keeper_accepts(planner, &layout, &probe)) {
                list_push(planner->arena, &match->search.probes, probe);
                list_push(planner->arena, &match->search.conditions, *condition);
                match->granule_rows = layout.method->keeper->granule_rows;
            }
        }
    }
    match->searches = match->search.probes.count;
    return match->search.probes.count > 0;
}
