/* build_select.c: the clauses that follow WHERE, from GROUP BY to LIMIT. */
#include "plan/logical.h"
#include "plan/table.h"

/* A larger output is computed once, so that nested subqueries cannot grow exponentially. */
enum { MAX_ALIAS_SIZE = 40 };

/* --- Set-returning calls --- */

struct expansion {
    struct planner *planner;
    struct bound_function_list calls;
};

static struct expr *take_innermost_set_call(struct query *query, struct expr *expr, void *context) {
    struct expansion *expansion = context;
    struct planner *planner = expansion->planner;
    if (!expr_is_set_call(expr, NULL)) {
        return NULL;
    }
    list_each(arg, expr->args) {
        if (inspect_has(planner, *arg, TRAIT_SET)) {
            return NULL;
        }
    }
    struct bound_function call = {expr};
    list_push(planner->arena, &call.columns, planner_new_column(planner, expr));
    list_push(planner->arena, &expansion->calls, call);
    return planner_column(planner, call.columns.items[0]);
}

/* Moves the set-returning calls into nodes above `node`, one for each depth of nesting. */
static struct node *expand_sets(struct planner *planner, struct node *node,
                                struct assignment_list assignments) {
    for (;;) {
        struct expansion expansion = {planner};
        list_each(item, assignments) {
            if (inspect_has(planner, item->expr, TRAIT_SET)) {
                item->expr =
                    expr_rewrite(planner->query, item->expr, take_innermost_set_call, &expansion);
            }
        }
        if (expansion.calls.count == 0) {
            return node;
        }
        struct plan op = {PLAN_FUNCTIONS, .functions.calls = expansion.calls};
        node = node_operator(planner, op, node);
    }
}

static struct assignment_list fold_assignments(struct planner *planner,
                                               struct assignment_list assignments) {
    struct assignment_list folded = {0};
    list_each(item, assignments) {
        list_push(planner->arena, &folded,
                  (struct assignment){item->column, fold(planner, item->expr)});
    }
    return folded;
}

static struct sort_key_list fold_sort_keys(struct planner *planner, struct sort_key_list keys) {
    struct sort_key_list folded = {0};
    list_each(key, keys) {
        list_push(planner->arena, &folded,
                  (struct sort_key){fold(planner, key->expr), key->descending, key->nulls_first});
    }
    return folded;
}

/* Leaves out a key that cannot affect the order. */
static void add_sort_key(struct planner *planner, struct sort_key_list *keys, struct sort_key key) {
    list_each(earlier, *keys) {
        if (earlier->expr->collation == key.expr->collation &&
            expr_equal(planner->query, earlier->expr, key.expr)) {
            return;
        }
    }
    if (key.expr->kind != EXPR_CONST) {
        list_push(planner->arena, keys, key);
    }
}

static struct node *build_sort(struct planner *planner, struct node *input,
                               struct sort_key_list keys) {
    return keys.count ? node_operator(planner, (struct plan){PLAN_SORT, .sort.keys = keys}, input)
                      : input;
}

/* --- Grouping and windows --- */

static struct node *build_aggregate(struct planner *planner, struct node *input,
                                    struct plan_aggregate aggregate) {
    input = expand_sets(planner, input, aggregate.keys);
    list_each(key, aggregate.keys) {
        struct expr *bare = inspect_strip(key->expr);
        if (bare->kind == EXPR_COLUMN) {
            table_share_origin(planner, key->column, bare->column);
        }
    }
    return node_operator(planner, (struct plan){PLAN_AGGREGATE, .aggregate = aggregate}, input);
}

static struct bound_aggregate *fold_aggregate(struct planner *planner,
                                              const struct bound_aggregate *bound) {
    struct bound_aggregate *aggregate = arena_copy(planner->arena, bound, sizeof *bound);
    aggregate->call = bound->call ? fold_arguments(planner, bound->call) : NULL;
    aggregate->order = fold_sort_keys(planner, bound->order);
    aggregate->filter = fold(planner, bound->filter);
    return aggregate;
}

/* The keys of all of a query's windows. Both the sort and the window read a key, so one that is not
 * cheap and repeatable is computed beforehand. */
struct window_keys {
    struct expr_list seen; /* the query's ORDER BY first */
    struct assignment_list computed;
};

static struct expr *window_key(struct planner *planner, struct window_keys *keys,
                               struct expr *bound) {
    struct expr *key = fold(planner, bound);
    if (inspect_has(planner, key, TRAIT_VOLATILE | TRAIT_SUBLINK | TRAIT_SET | TRAIT_ROUTINE)) {
        list_each(earlier, keys->computed) {
            if (expr_equal(planner->query, earlier->expr, key)) {
                return planner_column(planner, earlier->column);
            }
        }
        struct assignment computed = {planner_new_column(planner, key), key};
        list_push(planner->arena, &keys->computed, computed);
        key = planner_column(planner, computed.column);
    }
    list_push(planner->arena, &keys->seen, key);
    return key;
}

static void fold_frame_bound(struct planner *planner, struct frame_bound *bound) {
    bound->offset = fold(planner, bound->offset);
    bound->in_range = fold(planner, bound->in_range);
}

struct sorted_window {
    struct bound_window *window;
    struct sort_key_list keys;
};
LIST_TYPE(sorted_window_list, struct sorted_window);

static struct sorted_window fold_window(struct planner *planner, const struct bound_window *bound,
                                        struct window_keys *keys) {
    struct bound_window *window = arena_copy(planner->arena, bound, sizeof *bound);
    struct sorted_window result = {window};
    window->partition = (struct expr_list){0};
    window->order = (struct sort_key_list){0};
    window->calls = (struct bound_window_call_list){0};
    list_each(expr, bound->partition) {
        list_push(planner->arena, &window->partition, window_key(planner, keys, *expr));
        add_sort_key(planner, &result.keys, (struct sort_key){list_last(window->partition)});
    }
    list_each(item, bound->order) {
        struct sort_key key = *item;
        key.expr = window_key(planner, keys, key.expr);
        list_push(planner->arena, &window->order, key);
        add_sort_key(planner, &result.keys, key);
    }
    fold_frame_bound(planner, &window->start);
    fold_frame_bound(planner, &window->end);
    list_each(call, bound->calls) {
        list_push(planner->arena, &window->calls,
                  ARENA_NEW(planner->arena, struct bound_window_call, (*call)->column,
                            fold_arguments(planner, (*call)->call), fold(planner, (*call)->filter),
                            window));
    }
    return result;
}

static uint32_t key_rank(struct planner *planner, struct expr_list seen, struct sort_key key) {
    uint32_t position = 0;
    while (position < seen.count && !expr_equal(planner->query, seen.items[position], key.expr)) {
        position++;
    }
    return position * 4 + key.descending * 2 + key.nulls_first;
}

/* A window runs just before those that can reuse its sort, and the order of ORDER BY comes last. */
static bool runs_before(struct planner *planner, struct expr_list seen, struct sort_key_list a,
                        struct sort_key_list b) {
    for (uint32_t i = 0; i < a.count && i < b.count; i++) {
        uint32_t a_rank = key_rank(planner, seen, a.items[i]);
        uint32_t b_rank = key_rank(planner, seen, b.items[i]);
        if (a_rank != b_rank) {
            return a_rank > b_rank;
        }
    }
    return a.count > b.count;
}

static struct expr_list ordering_targets(struct planner *planner, const struct bound_query *query) {
    struct expr_list exprs = {0};
    list_each(key, query->order) {
        list_each(target, query->targets) {
            if (target->column == key->expr->column && target->expr->kind == EXPR_COLUMN) {
                list_push(planner->arena, &exprs, fold(planner, target->expr));
            }
        }
    }
    return exprs;
}

static struct node *build_windows(struct planner *planner, const struct bound_query *query,
                                  struct node *node) {
    struct window_keys keys = {ordering_targets(planner, query)};
    struct sorted_window_list windows = {0};
    list_each(bound, query->windows) {
        if ((*bound)->calls.count == 0) {
            continue;
        }
        query_check_interrupt(planner->query);
        struct sorted_window window = fold_window(planner, *bound, &keys);
        list_push(planner->arena, &windows, window);
        uint32_t at = windows.count - 1;
        for (; at && runs_before(planner, keys.seen, window.keys, windows.items[at - 1].keys);
             at--) {
            windows.items[at] = windows.items[at - 1];
        }
        windows.items[at] = window;
    }
    node = node_project(planner, expand_sets(planner, node, keys.computed), keys.computed);
    list_each(item, windows) {
        node = node_operator(planner, (struct plan){PLAN_WINDOW, .window = item->window},
                             build_sort(planner, node, item->keys));
    }
    return node;
}

struct node *build_grouping(struct planner *planner, const struct bound_query *query,
                            struct node *node) {
    if (query->is_grouped) {
        struct plan_aggregate aggregate = {fold_assignments(planner, query->group_keys),
                                           query->grouping_sets};
        list_each(item, query->aggregates) {
            list_push(planner->arena, &aggregate.aggregates, fold_aggregate(planner, *item));
        }
        node = build_aggregate(planner, node, aggregate);
        conditions_add(planner, &node->filter, fold(planner, query->having));
    }
    return query->windows.count ? build_windows(planner, query, node) : node;
}

/* --- The result --- */

/* Makes folded targets readable: as aliases where that is safe, otherwise as columns. */
static struct node *compute_targets(struct planner *planner, struct node *node,
                                    struct assignment_list targets) {
    node = expand_sets(planner, node, targets);
    struct assignment_list projections = {0};
    list_each(target, targets) {
        bool is_alias =
            !inspect_has(planner, target->expr, TRAIT_VOLATILE | TRAIT_SUBLINK | TRAIT_ROUTINE) &&
            inspect_size(planner, target->expr) <= MAX_ALIAS_SIZE;
        planner_facts(planner, target->column)->alias = is_alias ? target->expr : NULL;
        if (!is_alias) {
            list_push(planner->arena, &projections, *target);
        }
    }
    return node_project(planner, node, projections);
}

static bool is_sorted_on(const struct bound_query *query, column_id column) {
    list_each(key, query->order) {
        if (key->expr->column == column) {
            return true;
        }
    }
    return u32_list_contains(query->distinct_on, column);
}

/* Takes out and returns the targets that can wait until after the sort. Those run in the result's
 * order, and only for the rows that a LIMIT lets by. All set-returning calls advance together. */
static struct assignment_list postpone_targets(struct planner *planner,
                                               const struct bound_query *query,
                                               struct assignment_list *targets) {
    struct assignment_list early = {0}, late = {0};
    if (query->order.count == 0) {
        return late;
    }
    list_each(target, *targets) {
        bool is_key = is_sorted_on(query, target->column);
        if (is_key && inspect_has(planner, target->expr, TRAIT_SET)) {
            return (struct assignment_list){0};
        }
        list_push(planner->arena, is_key ? &early : &late, *target);
    }
    *targets = early;
    return late;
}

static struct node *build_order(struct planner *planner, const struct bound_query *query,
                                struct node *node) {
    struct sort_key_list keys = {0}, written = fold_sort_keys(planner, query->order);
    list_each(key, written) {
        add_sort_key(planner, &keys, *key);
    }
    if (!query->has_distinct_on) {
        return build_sort(planner, node, keys);
    }
    struct plan unique = {PLAN_UNIQUE};
    list_each(column, query->distinct_on) {
        list_push(planner->arena, &unique.unique, fold(planner, planner_column(planner, *column)));
        add_sort_key(planner, &keys, (struct sort_key){list_last(unique.unique)});
    }
    return node_operator(planner, unique, build_sort(planner, node, keys));
}

static struct node *build_locks(struct planner *planner, const struct bound_query *query,
                                struct node *node) {
    struct plan op = {PLAN_LOCK_ROWS};
    list_each(lock, query->locks) {
        const struct bound_source *table = lock->table;
        list_push(planner->arena, &op.locks,
                  (struct plan_lock){table->relation, table->row_id, table->table_oid,
                                     lock->strength, lock->wait});
    }
    return op.locks.count ? node_operator(planner, op, node) : node;
}

struct node *build_limit(struct planner *planner, struct node *input, int64_t count) {
    struct expr *constant = expr_const(planner->query, &type_int8, value_of(datum_i64(count)));
    return node_operator(planner, (struct plan){PLAN_LIMIT, .limit.count = constant}, input);
}

static struct node *build_written_limit(struct planner *planner, const struct bound_query *query,
                                        struct node *node) {
    if (!query->offset && !query->limit) {
        return node;
    }
    struct plan op = {PLAN_LIMIT,
                      .limit = {fold(planner, query->offset), fold(planner, query->limit)}};
    if (query->with_ties) {
        list_each(key, query->order) {
            list_push(planner->arena, &op.limit.ties, fold(planner, key->expr));
        }
    }
    return node_operator(planner, op, node);
}

struct built build_result(struct planner *planner, const struct bound_query *query,
                          struct assignment_list targets, struct node *node) {
    struct assignment_list late = {0};
    targets = fold_assignments(planner, targets);
    if (!query->is_distinct || query->has_distinct_on) {
        late = postpone_targets(planner, query, &targets);
        node = compute_targets(planner, node, targets);
    } else if (targets.count) {
        node = build_aggregate(planner, node, (struct plan_aggregate){.keys = targets});
    } else {
        node = build_limit(planner, node, 1);
    }
    node = compute_targets(planner, build_order(planner, query, node), late);
    struct built built = {build_written_limit(planner, query, build_locks(planner, query, node))};
    list_each(output, query->outputs) {
        list_push(planner->arena, &built.outputs, fold(planner, planner_column(planner, *output)));
    }
    return built;
}
