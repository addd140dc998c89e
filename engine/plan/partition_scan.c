/* partition_scan.c: reads a partitioned table as the partitions that can hold matching rows.
 * Constants rule partitions out while planning; other values do so through gates. */
#include "catalog/partition.h"
#include "plan/physical.h"
#include "types/array.h"

struct pruner {
    struct planner *planner;
    const struct node *node;
    const struct partition_set *set;
    struct expr_list keys;
    struct map positions; /* from a partition's OID to its place in set->partitions */
};

/* Keys in [lower, upper). An empty `upper` is no bound. */
struct key_range {
    struct slice lower, upper;
};

static bool *new_marks(const struct pruner *pruner, bool value) {
    uint32_t count = pruner->set->partitions.count;
    return memset(arena_alloc(pruner->planner->arena, count + 1), value, count);
}

static void mark(const struct pruner *pruner, bool *marks, const struct relation *partition) {
    if (partition) {
        const struct relation **place =
            map_get(&pruner->positions, slice_of(&partition->object.oid, sizeof(uint32_t)));
        marks[place - pruner->set->partitions.items] = true;
    }
}

static void keep_marked(const struct pruner *pruner, bool *marks, const bool *others) {
    for (uint32_t i = 0; i < pruner->set->partitions.count; i++) {
        marks[i] &= others[i];
    }
}

static bool restricts_key(const struct pruner *pruner, struct expr *condition, uint32_t key,
                          struct restriction *on) {
    struct planner *planner = pruner->planner;
    if (!inspect_restriction(planner, condition, pruner->node->columns, on) ||
        !expr_equal(planner->query, on->subject, pruner->keys.items[key]) ||
        !inspect_same_order(planner, on->collation,
                            pruner->set->table->partition_keys.items[key].collation)) {
        return false;
    }
    planner->planned->depends_on_values |= inspect_has(planner, on->value, TRAIT_PARAMETER);
    const struct type *type = on->is_any ? type_base(on->value->type)->element : on->value->type;
    return type && type->class == pruner->set->types[key]->class;
}

static bool tests_key(const struct pruner *pruner, const struct expr *condition, uint32_t key,
                      enum expr_test test) {
    return condition->kind == EXPR_TEST && condition->test == test &&
           expr_equal(pruner->planner->query, inspect_strip(condition->args.items[0]),
                      pruner->keys.items[key]);
}

/* The one value that a condition allows the key, if there is such a condition. */
static bool find_fixed_value(const struct pruner *pruner, struct expr_list conditions, uint32_t key,
                             struct value *value) {
    const struct expr *subject = pruner->keys.items[key];
    list_each(item, conditions) {
        struct expr *condition = *item;
        struct restriction on;
        bool is_negated = condition->kind == EXPR_NOT;
        if (tests_key(pruner, condition, key, TEST_NULL)) {
            *value = VALUE_NULL;
        } else if (restricts_key(pruner, condition, key, &on) && !on.is_any &&
                   on.comparison == COMPARE_EQ && on.value->kind == EXPR_CONST) {
            *value = on.value->value;
        } else if (expr_equal(pruner->planner->query,
                              is_negated ? condition->args.items[0] : condition, subject)) {
            *value = value_of(datum_bool(!is_negated));
        } else {
            continue;
        }
        return true;
    }
    return false;
}

static void mark_range(const struct pruner *pruner, bool *marks, struct key_range range) {
    const struct partition_set *set = pruner->set;
    bool is_list = set->table->strategy == PARTITION_LIST;
    if (range.upper.len && slice_compare(range.lower, range.upper) >= 0) {
        return;
    }
    struct slice covered = range.lower; /* the spans leave no gap below this */
    list_each(span, set->spans) {
        bool ends_before = is_list ? slice_compare(span->lower, range.lower) < 0
                                   : slice_compare(span->upper, range.lower) <= 0;
        if (!ends_before && (!range.upper.len || slice_compare(span->lower, range.upper) < 0)) {
            mark(pruner, marks, span->partition);
            covered = !is_list && slice_compare(span->lower, covered) <= 0 ? span->upper : covered;
        }
    }
    if (pruner->keys.count > 1 || !range.upper.len || slice_compare(covered, range.upper) < 0) {
        mark(pruner, marks, set->default_partition);
    }
}

/* The keys that begin with the first `count` values. */
static struct key_range prefix_range(const struct pruner *pruner, const struct value *values,
                                     uint32_t count) {
    if (count == 0) {
        return (struct key_range){0};
    }
    struct slice key = partition_key(pruner->planner->query, pruner->set, values, count);
    struct buffer after = buffer_in(pruner->planner->arena);
    buffer_slice(&after, key);
    key_successor(&after);
    return (struct key_range){key, buffer_contents(&after)};
}

static void narrow(struct key_range *range, struct key_range value, enum comparison comparison) {
    bool takes_equal = comparison_holds(comparison, 0);
    if (!comparison_holds(comparison, -1)) {
        struct slice lower = takes_equal ? value.lower : value.upper;
        range->lower = slice_compare(lower, range->lower) > 0 ? lower : range->lower;
    }
    if (!comparison_holds(comparison, 1)) {
        struct slice upper = takes_equal ? value.upper : value.lower;
        bool is_tighter = !range->upper.len || slice_compare(upper, range->upper) < 0;
        range->upper = is_tighter ? upper : range->upper;
    }
}

/* Marks the partitions that can hold rows whose first `count` keys have these values. */
static void mark_values(const struct pruner *pruner, bool *marks, struct value *values,
                        uint32_t count, struct expr_list conditions) {
    const struct partition_set *set = pruner->set;
    if (count == pruner->keys.count) {
        mark(pruner, marks, partition_route(pruner->planner->query, set, values));
        return;
    }
    bool is_narrowed = count > 0 && set->table->strategy != PARTITION_HASH;
    for (uint32_t i = 0; is_narrowed && i < count; i++) {
        if (values[i].is_null) {
            mark(pruner, marks, set->default_partition);
            return;
        }
    }
    struct key_range range = prefix_range(pruner, values, is_narrowed ? count : 0);
    list_each(condition, conditions) {
        struct restriction on;
        if (set->table->strategy == PARTITION_HASH) {
            break;
        }
        if (restricts_key(pruner, *condition, count, &on) && !on.is_any &&
            on.value->kind == EXPR_CONST && !on.value->value.is_null) {
            values[count] = on.value->value;
            narrow(&range, prefix_range(pruner, values, count + 1), on.comparison);
            is_narrowed = true;
        }
        is_narrowed |= tests_key(pruner, *condition, count, TEST_NOT_NULL);
    }
    if (is_narrowed) {
        mark_range(pruner, marks, range);
    } else {
        memset(marks, true, set->partitions.count);
    }
}

static bool *prune(const struct pruner *pruner, struct expr_list conditions) {
    struct planner *planner = pruner->planner;
    query_check_stack(planner->query);
    struct value values[INDEX_MAX_KEYS];
    uint32_t fixed = 0;
    while (fixed < pruner->keys.count &&
           find_fixed_value(pruner, conditions, fixed, &values[fixed])) {
        fixed++;
    }
    bool *marks = new_marks(pruner, false);
    mark_values(pruner, marks, values, fixed, conditions);
    list_each(item, conditions) {
        struct expr *condition = *item;
        struct restriction on;
        if (condition->kind == EXPR_CONST) {
            keep_marked(pruner, marks, new_marks(pruner, inspect_is_bool(condition, true)));
        } else if (condition->kind == EXPR_OR) {
            bool *any = new_marks(pruner, false);
            list_each(arm, condition->args) {
                const bool *of_arm = prune(pruner, conditions_of(planner, *arm));
                for (uint32_t i = 0; i < pruner->set->partitions.count; i++) {
                    any[i] |= of_arm[i];
                }
            }
            keep_marked(pruner, marks, any);
        } else if (fixed < pruner->keys.count && restricts_key(pruner, condition, fixed, &on) &&
                   on.is_any && on.comparison == COMPARE_EQ && on.value->kind == EXPR_CONST &&
                   !on.value->value.is_null) {
            bool *any = new_marks(pruner, false);
            struct array array = array_unpack(planner->query, on.value->value.datum);
            for (uint32_t i = 0; i < array.count; i++) {
                values[fixed] = array.elements[i];
                if (!values[fixed].is_null) {
                    mark_values(pruner, any, values, fixed + 1, conditions);
                }
            }
            keep_marked(pruner, marks, any);
        }
    }
    return marks;
}

/* --- Gates --- */

/* `bound comparison value`, by the operators of the condition; NULL if there are none. */
static struct expr *compare_bound(const struct pruner *pruner, const struct expr *condition,
                                  const struct restriction *on, const struct partition_value *bound,
                                  enum comparison comparison) {
    struct planner *planner = pruner->planner;
    bool is_reversed = condition->args.items[0] == on->value;
    const struct function *function = compose_find_comparison(
        condition->call.function, is_reversed ? comparison_commute(comparison) : comparison);
    if (!function || bound->kind != PARTITION_VALUE) {
        return NULL;
    }
    struct expr *result = expr_copy(planner->query, condition);
    result->call.function = function;
    result->args.items[is_reversed] =
        expr_const(planner->query, condition->args.items[is_reversed]->type,
                   partition_bound_value(pruner->set, 0, bound));
    return result;
}

static void add_list_gate(const struct pruner *pruner, struct expr_list *gates,
                          const struct expr *condition, const struct restriction *on,
                          struct partition_value_list values) {
    struct expr_list arms = {0};
    list_each(value, values) {
        struct expr *arm = compare_bound(pruner, condition, on, value, on->comparison);
        if (arm) {
            list_push(pruner->planner->arena, &arms, arm);
        } else if (value->kind == PARTITION_VALUE) {
            return;
        }
    }
    list_push(pruner->planner->arena, gates, expr_or(pruner->planner->query, arms));
}

/* What values that are known only when the statement runs must be for the partition to matter. */
static struct expr_list partition_gates(const struct pruner *pruner, struct expr_list conditions,
                                        const struct partition_bound *bound) {
    struct planner *planner = pruner->planner;
    enum partition_strategy strategy = pruner->set->table->strategy;
    struct expr_list gates = {0};
    list_each(condition, conditions) {
        struct restriction on;
        if (bound->is_default || strategy == PARTITION_HASH ||
            !restricts_key(pruner, *condition, 0, &on) || on.is_any ||
            on.value->kind == EXPR_CONST || inspect_has(planner, on.value, TRAIT_SUBLINK)) {
            continue;
        }
        if (strategy == PARTITION_LIST) {
            add_list_gate(pruner, &gates, *condition, &on, bound->values);
            continue;
        }
        if (!comparison_holds(on.comparison, 1)) {
            conditions_add(planner, &gates,
                           compare_bound(pruner, *condition, &on, bound->from.items, COMPARE_LE));
        }
        if (!comparison_holds(on.comparison, -1)) {
            conditions_add(planner, &gates,
                           compare_bound(pruner, *condition, &on, bound->to.items,
                                         pruner->keys.count == 1 ? COMPARE_GT : COMPARE_GE));
        }
    }
    return gates;
}

/* --- The plan --- */

/* How the conditions are divided between the partitions and the node that appends them. */
struct division {
    struct expr_list guards, conditions;
    struct expr_list later_guards, later_conditions;
};

/* A subquery cannot be renamed for each partition, so one that mentions the table stays above. */
static struct division divide(struct planner *planner, const struct node *node,
                              struct expr_list conditions) {
    struct division division = {0};
    list_each(guard, node->guards) {
        bool waits = inspect_sublink_uses(planner, *guard, node->columns);
        list_push(planner->arena, waits ? &division.later_guards : &division.guards, *guard);
    }
    list_each(condition, conditions) {
        bool waits = inspect_sublink_uses(planner, *condition, node->columns) ||
                     !inspect_uses(planner, *condition, node->columns) ||
                     (division.later_guards.count && inspect_has(planner, *condition, TRAIT_LEAKS));
        list_push(planner->arena, waits ? &division.later_conditions : &division.conditions,
                  *condition);
    }
    return division;
}

static void rename_conditions(struct planner *planner, struct expr_list *to, struct expr_list from,
                              struct assignment_list renaming) {
    list_each(condition, from) {
        conditions_add(planner, to, fold_replacing(planner, *condition, renaming));
    }
}

/* Returns whether the partition's rows come in the goal's order. */
static bool add_partition(const struct pruner *pruner, struct plan *append,
                          const struct relation *partition, const struct division *division,
                          struct goal goal) {
    struct planner *planner = pruner->planner;
    query_check_interrupt(planner->query);
    const struct relation *locked = bound_lock_relation(planner->query, planner->statement,
                                                        partition->object.oid, LOCK_ACCESS_SHARE);
    struct assignment_list renaming = {0};
    struct node *copy = table_node_copy(planner, pruner->node, locked, &renaming);
    rename_conditions(planner, &copy->guards, division->guards, renaming);
    rename_conditions(planner, &copy->filter, division->conditions, renaming);
    struct goal renamed = {.rows = goal.rows, .limit = goal.limit};
    list_each(key, goal.order) {
        list_push(planner->arena, &renamed.order, *key);
        list_last(renamed.order).expr = fold_replacing(planner, key->expr, renaming);
    }
    struct path path = implement(planner, copy, renamed);
    if (path.is_ordered && goal.order.count) {
        path.plan = plan_first_rows(planner, path.plan, goal, (struct expr_list){0});
    } else {
        path.plan = nearest_shortlist(planner, copy, renamed, path.plan);
    }
    struct expr_list gates = partition_gates(pruner, division->conditions, &locked->bound);
    if (gates.count) {
        plan_add_gate(planner, path.plan, expr_and(planner->query, gates));
    }
    scan_add_branch(planner, append, path.plan, renaming);
    return path.is_ordered;
}

/* Whether reading the partitions one after another, each in order, gives the goal's order. */
static bool follows_order(const struct pruner *pruner, struct relation_list chosen,
                          struct goal goal) {
    struct planner *planner = pruner->planner;
    const struct relation *table = pruner->set->table;
    if (goal.order.count == 0 || chosen.count <= 1) {
        return true;
    }
    struct expr *first = goal.order.items[0].expr;
    return table->strategy == PARTITION_RANGE && pruner->keys.count == 1 &&
           !list_last(chosen)->bound.is_default &&
           expr_equal(planner->query, inspect_strip(first), pruner->keys.items[0]) &&
           inspect_same_order(planner, first->collation, table->partition_keys.items[0].collation);
}

static struct relation_list choose_partitions(struct pruner *pruner, struct expr_list conditions) {
    struct planner *planner = pruner->planner;
    const struct partition_set *set = pruner->set;
    list_each(part, set->table->partition_keys) {
        list_push(planner->arena, &pruner->keys, table_key(planner, pruner->node->table, part));
    }
    list_each(partition, set->partitions) {
        *map_slot(planner->arena, &pruner->positions,
                  slice_of(&(*partition)->object.oid, sizeof(uint32_t))) = partition;
    }
    const bool *marks = prune(pruner, conditions);
    struct relation_list chosen = {0};
    for (uint32_t i = 0; i < set->partitions.count && !pruner->node->table->only; i++) {
        if (marks[i]) {
            list_push(planner->arena, &chosen, set->partitions.items[i]);
        }
    }
    return chosen;
}

static struct plan *no_rows(struct planner *planner, const struct plan_scan *scan) {
    struct plan op = {PLAN_VALUES};
    list_each(column, scan->columns) {
        if (*column) {
            list_push(planner->arena, &op.values.columns, *column);
        }
    }
    list_push(planner->arena, &op.values.columns, scan->row_id);
    list_push(planner->arena, &op.values.columns, scan->table_oid);
    return plan_over(planner, op, NULL);
}

struct path partition_implement(struct planner *planner, const struct node *node,
                                struct expr_list conditions, struct goal goal) {
    struct pruner pruner = {planner, node,
                            partition_set_of(planner->query, node->table->scan.table)};
    struct relation_list chosen = choose_partitions(&pruner, conditions);
    if (chosen.count == 0) {
        return (struct path){no_rows(planner, &node->table->scan), true};
    }
    struct division division = divide(planner, node, conditions);
    struct path path = {plan_over(planner, (struct plan){PLAN_APPEND}, NULL),
                        follows_order(&pruner, chosen, goal)};
    if (division.later_guards.count || division.later_conditions.count) {
        goal.limit = NULL;
    }
    /* Even if they must be sorted afterwards, a limit needs only the first rows of each partition.
     */
    goal = path.is_ordered || goal.limit ? goal : GOAL_ALL_ROWS;
    bool backward = goal.order.count && goal.order.items[0].descending;
    for (uint32_t i = 0; i < chosen.count; i++) {
        const struct relation *partition = chosen.items[backward ? chosen.count - 1 - i : i];
        path.is_ordered &= add_partition(&pruner, path.plan, partition, &division, goal);
    }
    plan_add_filter(planner, path.plan, division.later_guards, node->columns);
    plan_add_filter(planner, path.plan, division.later_conditions, node->columns);
    return path;
}
