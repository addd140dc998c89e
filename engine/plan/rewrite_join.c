/* rewrite_join.c: gathers nested joins into one, so that they can be reordered; simplifies it; and
 * hands each member the conditions that concern it alone. */
#include "plan/logical.h"
#include "plan/table.h"

static bool is_volatile(struct planner *planner, const struct expr *expr) {
    return inspect_has(planner, expr, TRAIT_VOLATILE);
}

static bool reject_nulls(struct planner *planner, struct expr_list conditions,
                         const struct node *node) {
    list_each(condition, conditions) {
        if (inspect_rejects_nulls(planner, *condition, node->columns)) {
            return true;
        }
    }
    return false;
}

void rewrite_reduce_full_join(struct planner *planner, struct node *join) {
    struct member *members = join->members.items;
    bool needs_left = reject_nulls(planner, join->filter, members[0].node);
    if (!needs_left && !reject_nulls(planner, join->filter, members[1].node)) {
        return;
    }
    if (!needs_left) {
        struct node *right = members[1].node;
        members[1].node = members[0].node;
        members[0].node = right;
    }
    join->kind = NODE_JOIN;
}

/* --- Flattening --- */

/* Moves the node's filter, but for its volatile part, to the front of `conditions`. */
static void hoist_filter(struct planner *planner, struct node *node, struct expr_list *conditions) {
    struct expr_list hoisted = {0}, kept = {0};
    list_each(condition, node->filter) {
        list_push(planner->arena, is_volatile(planner, *condition) ? &kept : &hoisted, *condition);
    }
    node->filter = kept;
    if (hoisted.count) {
        conditions_append(planner, &hoisted, *conditions);
        *conditions = hoisted;
    }
}

static bool is_one_empty_row(const struct node *node) {
    return node_is(node, PLAN_VALUES) && node->op.values.rows.count == 1 &&
           node->op.values.columns.count == 0 && node->filter.count == 0;
}

static void replace_member(struct planner *planner, struct node *join, uint32_t index,
                           struct member_list replacements) {
    struct member_list *members = &join->members;
    uint32_t following = members->count - index - 1;
    for (uint32_t i = 1; i < replacements.count; i++) {
        list_push(planner->arena, members, (struct member){0});
    }
    struct member *at = members->items + index;
    memmove(at + replacements.count, at + 1, following * sizeof *at);
    members->count = index + replacements.count + following;
    list_each(member, replacements) {
        *at++ = *member;
    }
}

void rewrite_flatten(struct planner *planner, struct node *join) {
    for (uint32_t i = 0; i < join->members.count;) {
        struct member member = join->members.items[i];
        struct node *node = member.node;
        uint32_t count = join->members.count;
        if (member.kind == JOIN_INNER) {
            hoist_filter(planner, node, &join->filter);
            if (node->kind == NODE_JOIN && node->filter.count == 0 &&
                count - 1 + node->members.count <= JOIN_MAX_MEMBERS) {
                replace_member(planner, join, i, node->members);
                continue;
            }
            if (is_one_empty_row(node) &&
                (i > 0 || (count > 1 && join->members.items[1].kind == JOIN_INNER))) {
                replace_member(planner, join, i, (struct member_list){0});
                continue;
            }
        }
        i++;
    }
}

static bool projects_safely(struct planner *planner, const struct node *node) {
    if (!node_is(node, PLAN_PROJECT) || node->filter.count) {
        return false;
    }
    list_each(projection, node->op.projections) {
        if (inspect_has(planner, projection->expr, TRAIT_MAY_FAIL | TRAIT_VOLATILE)) {
            return false;
        }
    }
    return true;
}

/* Makes an attached member's own filter part of its join conditions. If it then no longer mentions
 * the other members, it need not be run again for each of their rows. */
static void decorrelate(struct planner *planner, struct member *member) {
    for (struct node *node = member->node;; node = node->input) {
        if (node->kind == NODE_JOIN) {
            rewrite_flatten(planner, node);
        }
        hoist_filter(planner, node, &member->conditions);
        if (!projects_safely(planner, node)) {
            return;
        }
    }
}

/* --- Simplifying --- */

static bool join_rejects_nulls(struct planner *planner, const struct node *join,
                               const struct node *node) {
    list_each(member, join->members) {
        if (member->kind == JOIN_SEMI && reject_nulls(planner, member->conditions, node)) {
            return true;
        }
    }
    return reject_nulls(planner, join->filter, node);
}

/* An outer join whose added NULLs are all filtered out is an inner one. */
static bool reduce_outer_joins(struct planner *planner, struct node *join) {
    bool changed = false;
    for (uint32_t i = join->members.count; i-- > 0;) {
        struct member *member = &join->members.items[i];
        struct node *node = member->node;
        if (member->kind == JOIN_LEFT && join_rejects_nulls(planner, join, node)) {
            member->kind = JOIN_INNER;
            conditions_append(planner, &member->conditions, join->filter);
            join->filter = member->conditions;
            member->conditions = (struct expr_list){0};
            changed = true;
        }
    }
    return changed;
}

static void count_member_uses(struct planner *planner, const struct member *member, int step) {
    node_count_uses(planner, member->node, step);
    list_each(condition, member->conditions) {
        node_count_expr_uses(planner, *condition, step);
    }
}

static bool has_volatile(struct planner *planner, struct expr_list conditions) {
    list_each(condition, conditions) {
        if (is_volatile(planner, *condition)) {
            return true;
        }
    }
    return false;
}

/* A left join to at most one row of a table that nothing reads changes nothing. */
static void remove_unused_joins(struct planner *planner, struct node *join) {
    for (uint32_t i = join->members.count; i-- > 0;) {
        const struct member *member = &join->members.items[i];
        if (member->kind != JOIN_LEFT || member->node->kind != NODE_TABLE ||
            member->node->filter.count || has_volatile(planner, member->conditions)) {
            continue;
        }
        count_member_uses(planner, member, -1);
        if (!table_is_used(planner, member->node) &&
            table_matches_one_row(planner, member->node, member->conditions)) {
            replace_member(planner, join, i, (struct member_list){0});
        } else {
            count_member_uses(planner, member, 1);
        }
    }
}

/* --- Inference --- */

static bool equates_columns(const struct expr *condition) {
    if (inspect_comparison(condition) != COMPARE_EQ) {
        return false;
    }
    return inspect_strip(condition->args.items[0])->kind == EXPR_COLUMN &&
           inspect_strip(condition->args.items[1])->kind == EXPR_COLUMN;
}

/* From `a = b` and `a = 5` or `a IN (...)`, the same about b; or NULL. */
static struct expr *transfer(struct planner *planner, const struct expr *equality,
                             struct expr *known, const struct restriction *restriction) {
    for (uint32_t side = 0; side < 2; side++) {
        struct expr *from = inspect_strip(equality->args.items[side]);
        struct expr *to = inspect_strip(equality->args.items[!side]);
        if (from->column != restriction->subject->column ||
            !inspect_same_equality(planner, equality->call.collation, restriction->collation)) {
            continue;
        }
        bool is_reversed = known->args.items[0] == restriction->value;
        const struct expr *subject = known->args.items[is_reversed];
        /* The types share their keys, so the datum is good as the other type's. */
        if (to->type->class != subject->type->class ||
            (subject->type->kind != TYPE_BASE && !type_same(to->type, subject->type))) {
            return NULL;
        }
        to = compose_relabel(planner, to, subject->type, subject->collation);
        return is_reversed ? compose_like(planner, known, restriction->value, to)
                           : compose_like(planner, known, to, restriction->value);
    }
    return NULL;
}

static bool fixes_column(struct planner *planner, struct expr *condition, struct column_set columns,
                         struct restriction *restriction) {
    return inspect_restriction(planner, condition, columns, restriction) &&
           restriction->comparison == COMPARE_EQ && restriction->subject->kind == EXPR_COLUMN &&
           !inspect_has(planner, restriction->value, TRAIT_SUBLINK);
}

/* Adds to `conditions` what their equalities make of `known`. */
static void infer_from(struct planner *planner, struct expr *known, struct column_set columns,
                       struct expr_list *conditions) {
    struct restriction restriction, other;
    if (!fixes_column(planner, known, columns, &restriction)) {
        return;
    }
    for (uint32_t i = 0, count = conditions->count; i < count; i++) {
        struct expr *equality = conditions->items[i];
        struct expr *inferred =
            equates_columns(equality) ? transfer(planner, equality, known, &restriction) : NULL;
        if (!inferred || !fixes_column(planner, inferred, columns, &other)) {
            continue;
        }
        column_id column = other.subject->column;
        bool is_new = true;
        list_each(condition, *conditions) {
            is_new &= !((*condition)->kind == known->kind &&
                        fixes_column(planner, *condition, columns, &other) &&
                        other.subject->column == column);
        }
        if (is_new) {
            list_push(planner->arena, conditions, inferred);
        }
    }
}

static void infer_conditions(struct planner *planner, struct node *join, struct column_set all) {
    for (uint32_t i = 0; i < join->filter.count; i++) {
        infer_from(planner, join->filter.items[i], all, &join->filter);
    }
    list_each(member, join->members) {
        for (uint32_t i = 0; member->kind != JOIN_INNER && i < join->filter.count; i++) {
            /* A row that fails the filter is dropped whatever it is joined to. */
            if (!inspect_uses(planner, join->filter.items[i], member->node->columns)) {
                infer_from(planner, join->filter.items[i], all, &member->conditions);
            }
        }
    }
}

/* --- Distributing --- */

static struct column_set other_columns(struct planner *planner, struct column_set all,
                                       const struct node *node) {
    struct column_set others = {0};
    column_set_add_all(planner->arena, &others, all);
    column_set_remove_all(&others, node->columns);
    return others;
}

/* Gives the node the conditions that mention no other member, and returns the rest. */
static struct expr_list hand_over(struct planner *planner, struct expr_list conditions,
                                  struct node *node, struct column_set others, bool takes_gates) {
    struct expr_list rest = {0};
    list_each(item, conditions) {
        struct expr *condition = *item;
        if (inspect_uses(planner, condition, others)) {
            conditions_add(planner, &node->filter,
                           conditions_weaken(planner, condition, node->columns, others));
        } else if ((takes_gates || inspect_uses(planner, condition, node->columns)) &&
                   !is_volatile(planner, condition)) {
            list_push(planner->arena, &node->filter, condition);
            continue;
        }
        list_push(planner->arena, &rest, condition);
    }
    return rest;
}

/* A semi join's conditions on the other members alone are just a filter. */
static void release_outer_conditions(struct planner *planner, struct node *join,
                                     struct member *member) {
    struct expr_list kept = {0};
    list_each(condition, member->conditions) {
        bool stays = inspect_uses(planner, *condition, member->node->columns) ||
                     inspect_has(planner, *condition, TRAIT_VOLATILE | TRAIT_MAY_FAIL);
        list_push(planner->arena, stays ? &kept : &join->filter, *condition);
    }
    member->conditions = kept;
}

static void distribute(struct planner *planner, struct node *join, struct column_set all) {
    list_each(member, join->members) {
        struct column_set others = other_columns(planner, all, member->node);
        if (member->kind == JOIN_INNER) {
            join->filter = hand_over(planner, join->filter, member->node, others, false);
        } else {
            member->conditions = hand_over(planner, member->conditions, member->node, others, true);
        }
    }
}

/* Brings the members together, until nothing more can be merged, reduced or unnested. */
static void gather(struct planner *planner, struct node *join) {
    bool changed;
    do {
        query_check_interrupt(planner->query);
        rewrite_flatten(planner, join);
        list_each(member, join->members) {
            if (member->kind != JOIN_INNER) {
                decorrelate(planner, member);
            }
            if (member->kind == JOIN_SEMI) {
                release_outer_conditions(planner, join, member);
            }
        }
        changed = reduce_outer_joins(planner, join);
        changed |= unnest_filter(planner, join);
    } while (changed);
}

struct node *rewrite_join(struct planner *planner, struct node *join) {
    gather(planner, join);
    remove_unused_joins(planner, join);
    if (join->members.count == 1) {
        struct node *only = join->members.items[0].node;
        conditions_append(planner, &only->filter, join->filter);
        return rewrite(planner, only);
    }
    struct column_set all = {0};
    list_each(member, join->members) {
        column_set_add_all(planner->arena, &all, member->node->columns);
    }
    infer_conditions(planner, join, all);
    distribute(planner, join, all);
    unnest_remainder(planner, join);
    list_each(member, join->members) {
        member->node = rewrite(planner, member->node);
    }
    return join;
}
