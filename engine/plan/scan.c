/* scan.c: chooses how to read one table: all of it, a range of an index, or the rows that a
 * combination of indexes names. */
#include <math.h>

#include "column/copies.h"
#include "plan/physical.h"
#include "txn/derived.h"

enum { MAX_OR_ARMS = 1000 };

struct scanner {
    struct planner *planner;
    const struct node *node;
    struct expr_list conditions; /* all but the guards */
    struct expr_list
        searchable; /* what an index may be asked: nothing that could get past a guard */
    double table_rows, rows;
    double filter_cost; /* for each row */
};

/* A way to read the table, not yet made a plan. */
struct access {
    enum plan_kind kind;
    struct index_match match;
    struct row_id_set *row_ids;
    bool backward, is_ordered;
    double fetched, startup_cost, cost;
};

static struct expr_list searchable_conditions(struct planner *planner, const struct node *node,
                                              struct expr_list conditions) {
    struct expr_list searchable = {0};
    conditions_append(planner, &searchable, node->guards);
    list_each(condition, conditions) {
        if (node->guards.count == 0 || !inspect_has(planner, *condition, TRAIT_LEAKS)) {
            list_push(planner->arena, &searchable, *condition);
            conditions_add_prefix_range(planner, &searchable, *condition);
        }
    }
    return searchable;
}

/* The fraction of the table that a search finds. */
static double match_selectivity(struct scanner *scanner, const struct index_match *match) {
    if (match->finds_one_row) {
        return MIN(1, match->searches / scanner->table_rows);
    }
    struct planner *planner = scanner->planner;
    double fraction =
        estimate_selectivity(planner, match->search.conditions, scanner->node->columns);
    if (match->search.probes.count) {
        return MIN(1, fraction + match->granule_rows / scanner->table_rows);
    }
    if (match->index->predicate) {
        double held =
            (double)tree_size(txn_store(planner->query->txn), match->index->relation->tree).entries;
        fraction = MIN(fraction, clamp_rows(held) / scanner->table_rows);
    }
    return fraction;
}

static double cache_slowness(const struct scanner *scanner) {
    return scanner->table_rows > CACHED_TABLE_ROWS ? COST_UNCACHED_FACTOR : 1;
}

/* What fetching a row adds where the table is larger than the buffers. It counts only against a
 * column copy that exists: a scan of the rows would read the same pages. */
static double page_read_cost(const struct scanner *scanner) {
    struct query *query = scanner->planner->query;
    const struct relation *table = scanner->node->table->scan.table;
    struct store *store = txn_store(query->txn);
    double bytes = (double)tree_size(store, table->tree).bytes;
    double missing = bytes - (double)store_buffer_bytes(store);
    return missing > 0 && tree_size(store, marks_copy_tree(table->tree)).bytes > 0 &&
                   copies_suit(query, table)
               ? COST_PAGE_READ * missing / bytes
               : 0;
}

static struct access index_access(struct scanner *scanner, const struct index_match *match,
                                  struct goal goal) {
    struct planner *planner = scanner->planner;
    struct access access = {PLAN_INDEX_SCAN, *match,
                            .startup_cost =
                                match->search.conditions.count ? COST_DESCENT : COST_FULL_SCAN};
    access.is_ordered =
        index_gives_order(planner, scanner->node, match, goal.order, &access.backward);
    access.backward &= access.is_ordered;
    access.fetched = clamp_rows(scanner->table_rows * match_selectivity(scanner, match));
    /* Entries with equal keys are in the order of their rows. */
    bool is_one_key = match->search.equalities.count == match->index->keys.count;
    double fetch_cost = table_index_covers(planner, scanner->node->table, match->index) ? 0
                        : is_one_key && !match->finds_one_row ? COST_NEARBY_FETCH
                                                              : COST_DESCENT;

    access.cost =
        cache_slowness(scanner) * (access.startup_cost + (match->searches - 1) * COST_DESCENT +
                                   access.fetched * fetch_cost) +
        access.fetched *
            (COST_ROW + scanner->filter_cost + (fetch_cost > 0 ? page_read_cost(scanner) : 0));
    return access;
}

/* --- Sets of row ids --- */

struct gathering {
    struct row_id_set *set;
    struct expr_list conditions; /* that it answers */
    double fraction, cost;
    bool searches_terms; /* of an inverted index */
};
LIST_TYPE(gathering_list, struct gathering);

static double fetching_cost(const struct scanner *scanner, double fraction) {
    /* The more of the table is wanted, the more of its rows share a page. */
    double fetch_cost = COST_NEARBY_FETCH + (cache_slowness(scanner) * COST_DESCENT -
                                             COST_NEARBY_FETCH + page_read_cost(scanner)) *
                                                exp(-fraction * 200);
    return clamp_rows(scanner->table_rows * fraction) * (fetch_cost + scanner->filter_cost);
}

static struct gathering gather_best(struct scanner *scanner, struct expr_list conditions,
                                    struct expr_list context);

static struct gathering gather_arms(struct scanner *scanner, struct expr *condition,
                                    struct expr_list context) {
    struct planner *planner = scanner->planner;
    struct gathering all = {ARENA_NEW(planner->arena, struct row_id_set, ROW_IDS_OR),
                            EXPR_LIST(planner->query, condition)};
    list_each(arm, condition->args) {
        struct expr_list terms = conditions_of(planner, *arm), searchable = {0};
        list_each(term, terms) {
            list_push(planner->arena, &searchable, *term);
            conditions_add_prefix_range(planner, &searchable, *term);
        }
        struct gathering part = gather_best(scanner, searchable, context);
        if (!part.set) {
            return part;
        }
        list_push(planner->arena, &all.set->parts, part.set);
        all.fraction = MIN(1, all.fraction + part.fraction);
        all.cost += part.cost;
        all.searches_terms |= part.searches_terms;
    }
    return all;
}

static bool share_condition(struct expr_list a, struct expr_list b) {
    list_each(left, a) {
        list_each(right, b) {
            if (*left == *right) {
                return true;
            }
        }
    }
    return false;
}

/* For `ctid = value` and `ctid = ANY (array)`. */
static struct gathering gather_given(struct scanner *scanner, struct expr *condition) {
    struct planner *planner = scanner->planner;
    struct restriction on;
    if (!inspect_restriction(planner, condition, scanner->node->columns, &on) ||
        on.comparison != COMPARE_EQ) {
        return (struct gathering){0};
    }
    const struct expr *subject =
        on.subject->kind == EXPR_RELABEL ? on.subject->args.items[0] : on.subject;
    if (subject->kind != EXPR_COLUMN || subject->column != scanner->node->table->scan.row_id) {
        return (struct gathering){0};
    }
    double count = on.is_any ? estimate_array_length(planner, on.value) : 1;
    return (struct gathering){ARENA_NEW(planner->arena, struct row_id_set, ROW_IDS_GIVEN,
                                        .search.conditions = EXPR_LIST(planner->query, condition),
                                        .given = on.value),
                              EXPR_LIST(planner->query, condition),
                              MIN(1, count / scanner->table_rows), count * COST_OPERATOR};
}

/* Every set that answers some of `conditions`, with the help of those known from around them. */
static struct gathering_list gather_candidates(struct scanner *scanner, struct expr_list conditions,
                                               struct expr_list context) {
    struct planner *planner = scanner->planner;
    struct gathering_list candidates = {0};
    struct expr_list known = {0};
    conditions_append(planner, &known, conditions);
    conditions_append(planner, &known, context);
    struct table_index_list indexes = table_indexes(planner, scanner->node->table);
    list_each(index, indexes) {
        struct index_match match;
        if (index_match(planner, scanner->node, index, known, &match) &&
            share_condition(match.search.conditions, conditions)) {
            double fraction = match_selectivity(scanner, &match);
            double cost = match.searches * COST_DESCENT +
                          scanner->table_rows * fraction * (COST_ROW + COST_OPERATOR);
            struct row_id_set *set =
                ARENA_NEW(planner->arena, struct row_id_set, ROW_IDS_INDEX, match.search);
            list_push(planner->arena, &candidates,
                      (struct gathering){set, match.search.conditions, fraction, cost,
                                         match.search.probes.count && !match.granule_rows});
        }
    }
    list_each(condition, conditions) {
        bool has_arms = (*condition)->kind == EXPR_OR && (*condition)->args.count <= MAX_OR_ARMS;
        struct gathering gathering =
            has_arms ? gather_arms(scanner, *condition, known) : gather_given(scanner, *condition);
        if (gathering.set) {
            list_push(planner->arena, &candidates, gathering);
        }
    }
    return candidates;
}

/* Intersects candidates for as long as that saves more fetching than it costs. */
static struct gathering gather_best(struct scanner *scanner, struct expr_list conditions,
                                    struct expr_list context) {
    struct planner *planner = scanner->planner;
    query_check_stack(planner->query);
    query_check_interrupt(planner->query);
    struct gathering_list candidates = gather_candidates(scanner, conditions, context);
    struct gathering result = {.fraction = 1};
    struct row_id_set_list parts = {0};
    for (;;) {
        const struct gathering *best = NULL;
        double best_cost = parts.count ? fetching_cost(scanner, result.fraction) : INFINITY;
        list_each(candidate, candidates) {
            double cost =
                candidate->cost + fetching_cost(scanner, result.fraction * candidate->fraction);
            if (cost < best_cost && !share_condition(candidate->conditions, result.conditions)) {
                best = candidate;
                best_cost = cost;
            }
        }
        if (!best) {
            break;
        }
        list_push(planner->arena, &parts, best->set);
        conditions_append(planner, &result.conditions, best->conditions);
        result.fraction *= best->fraction;
        result.cost += best->cost;
        result.searches_terms |= best->searches_terms;
    }
    if (parts.count) {
        result.set = parts.count == 1 ? parts.items[0]
                                      : ARENA_NEW(planner->arena, struct row_id_set, ROW_IDS_AND,
                                                  .parts = parts);
    }
    return result;
}

/* --- Choosing --- */

static double access_cost(const struct scanner *scanner, const struct access *access,
                          struct goal goal) {
    struct plan estimate = {.rows = scanner->rows, access->startup_cost, access->cost};
    return goal_cost(goal, (struct path){&estimate, access->is_ordered});
}

static void consider(const struct scanner *scanner, struct access *best, struct access access,
                     struct goal goal) {
    if (access_cost(scanner, &access, goal) < access_cost(scanner, best, goal)) {
        *best = access;
    }
}

static void consider_nearest(struct scanner *scanner, struct access *best,
                             const struct table_index *index, struct goal goal) {
    struct nearest_match match;
    if (goal.is_rough &&
        nearest_match(scanner->planner, scanner->node, index, scanner->searchable, goal, &match)) {
        double row_cost = match.row_cost + COST_DESCENT + scanner->filter_cost;
        consider(scanner, best,
                 (struct access){PLAN_INDEX_SCAN,
                                 {index, match.search},
                                 .is_ordered = true,
                                 .fetched = match.rows,
                                 .startup_cost = match.startup_cost,
                                 .cost = match.startup_cost + match.rows * row_cost},
                 goal);
    }
}

static struct access choose_access(struct scanner *scanner, struct goal goal) {
    struct planner *planner = scanner->planner;
    const struct node *node = scanner->node;
    scanner->table_rows = table_rows(planner, node->table);
    scanner->filter_cost = estimate_list_cost(planner, scanner->conditions);
    scanner->rows = clamp_rows(scanner->table_rows *
                               estimate_selectivity(planner, scanner->conditions, node->columns) *
                               estimate_selectivity(planner, node->guards, node->columns));
    struct gathering gathering = {0};
    if (scan_takes_conditions(planner, node)) {
        gathering = gather_best(scanner, scanner->searchable, (struct expr_list){0});
    }
    /* Looking inside documents, arrays or text is no cheaper in a column copy. */
    bool gains_by_columns =
        !gathering.searches_terms && copies_suit(planner->query, node->table->scan.table);
    struct access best = {
        PLAN_TABLE_SCAN, .fetched = scanner->table_rows, .startup_cost = COST_FULL_SCAN,
        .cost = COST_FULL_SCAN + scanner->table_rows * (COST_ROW + scanner->filter_cost) *
                                     (gains_by_columns ? COST_SHARE_OF_COLUMNS : 1)};
    struct table_index_list indexes = table_indexes(planner, node->table);
    list_each(index, indexes) {
        struct index_match match;
        consider_nearest(scanner, &best, index, goal);
        if (!index->is_btree || !index_match(planner, node, index, scanner->searchable, &match)) {
            continue;
        }
        struct access access = index_access(scanner, &match, goal);
        if (match.search.conditions.count || index->predicate ||
            (goal.order.count && access.is_ordered)) {
            consider(scanner, &best, access, goal);
        }
    }
    if (gathering.set) {
        consider(scanner, &best,
                 (struct access){PLAN_ROW_ID_SCAN, .row_ids = gathering.set,
                                 .fetched = clamp_rows(scanner->table_rows * gathering.fraction),
                                 .startup_cost = gathering.cost,
                                 .cost = gathering.cost + COST_DESCENT +
                                         fetching_cost(scanner, gathering.fraction)},
                 goal);
    }
    return best;
}

static bool searches_list(const struct index_search *search) {
    list_each(equality, search->equalities) {
        if (equality->kind == INDEX_EQUALS_ANY) {
            return true;
        }
    }
    return false;
}

/* Nothing beats one search of a unique index, whatever the statistics say, so they are not read. */
static bool find_point_access(struct scanner *scanner, struct access *access) {
    struct table_index_list indexes = table_indexes(scanner->planner, scanner->node->table);
    list_each(index, indexes) {
        struct index_match match;
        if (index->is_btree && index->is_unique &&
            index_match(scanner->planner, scanner->node, index, scanner->searchable, &match) &&
            match.finds_one_row && !searches_list(&match.search)) {
            scanner->rows = 1;
            *access = (struct access){PLAN_INDEX_SCAN,
                                      match,
                                      .is_ordered = true,
                                      .fetched = 1,
                                      .startup_cost = COST_DESCENT,
                                      .cost = 2 * COST_DESCENT};
            return true;
        }
    }
    return false;
}

static struct expr_list unenforced(struct planner *planner, struct expr_list conditions,
                                   const struct access *access) {
    struct expr_list rest = {0};
    list_each(condition, conditions) {
        if (!share_condition((struct expr_list){condition, 1}, access->match.enforced)) {
            list_push(planner->arena, &rest, *condition);
        }
    }
    return rest;
}

static struct path scan_table(struct planner *planner, const struct node *node,
                              struct expr_list conditions, struct goal goal) {
    struct scanner scanner = {planner, node, conditions,
                              searchable_conditions(planner, node, conditions)};
    struct access access;
    if (!find_point_access(&scanner, &access)) {
        access = choose_access(&scanner, goal);
    }
    struct plan *plan =
        plan_over(planner, (struct plan){access.kind, .scan = node->table->scan}, 0);
    plan->scan.row_ids = access.row_ids;
    if (access.kind == PLAN_INDEX_SCAN) {
        plan->scan.search = access.match.search;
        plan->scan.backward = access.backward;
        plan->scan.index_only = !access.match.search.target &&
                                table_index_covers(planner, node->table, access.match.index);
    }
    plan_add_checks(planner, plan, unenforced(planner, node->guards, &access), node->columns);
    plan_add_checks(planner, plan, unenforced(planner, conditions, &access), node->columns);
    plan->rows = MIN(scanner.rows, access.fetched);
    plan->startup_cost = access.startup_cost;
    plan->total_cost = access.cost;
    plan->width = estimate_width(planner, plan->scan.columns);
    return (struct path){plan, access.is_ordered};
}

/* --- System relations --- */

bool scan_is_system_relation(const struct node *node) {
    if (!node_is(node, PLAN_FUNCTIONS) || node->input || node->op.functions.calls.count != 1) {
        return false;
    }
    const struct expr *call = node->op.functions.calls.items[0].expr;
    return call->kind == EXPR_CALL && call->call.function->flags & FUNC_RELATION;
}

/* The one string that `column ~ '^(string)$'` accepts, or NULL for any other condition. */
static struct expr *only_match(struct planner *planner, const struct expr *condition,
                               column_id column) {
    const char *op = condition->kind == EXPR_CALL ? condition->call.function->def->op : NULL;
    if (!op || strcmp(op, "~") != 0 || condition->args.count != 2) {
        return NULL;
    }
    const struct expr *subject = condition->args.items[0], *pattern = condition->args.items[1];
    while (subject->kind == EXPR_RELABEL) {
        subject = subject->args.items[0];
    }
    if (subject->kind != EXPR_COLUMN || subject->column != column || subject->type != &type_name ||
        pattern->kind != EXPR_CONST || pattern->value.is_null || pattern->type != &type_text) {
        return NULL;
    }
    const char *text = arena_string(planner->arena, pattern->value.datum.bytes);
    size_t len = strncmp(text, "^(", 2) == 0 ? strcspn(text + 2, "\\^$.|?*+()[]{}") : 0;
    return len && strcmp(text + 2 + len, ")$") == 0
               ? expr_const(planner->query, &type_name,
                            value_of(datum_bytes(slice_of(text + 2, len))))
               : NULL;
}

/* A NULL hint would ask for every row, where the condition accepts none: any value is better. */
static struct expr *never_null(struct planner *planner, struct expr *value,
                               const struct type *type) {
    value = compose_relabel(planner, value, type, type->collation);
    if (value->kind == EXPR_CONST && !value->value.is_null) {
        return value;
    }
    struct expr *either = expr_unary(planner->query, EXPR_COALESCE, type, value);
    union datum unused = type->class == VALUE_INT ? datum_i64(UINT32_MAX) : datum_string("");
    list_push(planner->arena, &either->args, expr_const(planner->query, type, value_of(unused)));
    return either;
}

/* The value that a condition demands of the column that an argument is named after, or NULL. */
static struct expr *find_hint(struct planner *planner, const struct node *node,
                              struct expr_list conditions, uint32_t arg) {
    const struct bound_function *call = node->op.functions.calls.items;
    const struct function *function = call->expr->call.function;
    const struct type *type = function->arg_types[arg];
    struct type_field_list fields = function->result->fields;
    for (uint32_t i = 0; i < fields.count && i < call->columns.count; i++) {
        if (!function->arg_names[arg] || strcmp(fields.items[i].name, function->arg_names[arg])) {
            continue;
        }
        list_each(condition, conditions) {
            struct restriction on;
            if (inspect_restriction(planner, *condition, node->columns, &on) && !on.is_any &&
                on.comparison == COMPARE_EQ && on.subject->kind == EXPR_COLUMN &&
                on.subject->column == call->columns.items[i] &&
                on.value->type->class == type->class &&
                inspect_same_equality(planner, on.collation, 0)) {
                return never_null(planner, on.value, type);
            }
            struct expr *match = only_match(planner, *condition, call->columns.items[i]);
            if (match) {
                return match;
            }
        }
    }
    return NULL;
}

static struct plan *scan_system_relation(struct planner *planner, const struct node *node,
                                         struct expr_list conditions) {
    /* Catalogs may be far larger than that, and looking rows up costs little more than listing
     * them. */
    enum { ALL_ROWS = 1000, HINTED_ROWS = 5, LISTING_PENALTY = 20 };
    struct plan *plan = plan_over(planner, node->op, NULL);
    struct bound_function *call =
        arena_copy(planner->arena, plan->functions.calls.items, sizeof *call);
    plan->functions.calls = (struct bound_function_list){call, 1, 1};
    call->expr = expr_copy(planner->query, call->expr);
    bool is_hinted = false;
    for (uint32_t i = 0; i < call->expr->args.count; i++) {
        struct expr *hint = find_hint(planner, node, conditions, i);
        if (hint) {
            call->expr->args.items[i] = hint;
            /* A letter, or the name of a catalog, picks only a kind of row. */
            is_hinted |= hint->type != &type_char && hint->type != &type_regclass;
        }
    }
    plan->rows = is_hinted ? HINTED_ROWS : ALL_ROWS;
    plan->startup_cost = plan->total_cost =
        COST_DESCENT * (1 + plan->rows) *
        (is_hinted || !call->expr->args.count ? 1 : LISTING_PENALTY);
    plan->width = estimate_width(planner, call->columns);
    /* With no statistics a filter would seem to leave one row, and invite a nested loop. */
    plan_add_checks(planner, plan, conditions, node->columns);
    return plan;
}

/* --- Entry points --- */

bool scan_takes_conditions(struct planner *planner, const struct node *node) {
    if (node->kind == NODE_TABLE) {
        return table_indexes(planner, node->table).count > 0 ||
               planner_facts(planner, node->table->scan.row_id)->uses != 0;
    }
    return scan_is_system_relation(node) ? node->op.functions.calls.items[0].expr->args.count > 0
                                         : grouping_takes_conditions(planner, node);
}

struct path scan_implement(struct planner *planner, const struct node *node, struct expr_list extra,
                           struct goal goal) {
    struct expr_list conditions = node->filter;
    if (extra.count) {
        conditions = (struct expr_list){0};
        conditions_append(planner, &conditions, extra);
        conditions_append(planner, &conditions, node->filter);
    }
    if (node_is(node, PLAN_AGGREGATE)) {
        return (struct path){grouping_implement_chosen(planner, node, conditions)};
    }
    if (node->kind != NODE_TABLE) {
        return (struct path){scan_system_relation(planner, node, conditions)};
    }
    if (table_is_partitioned(node->table)) {
        return partition_implement(planner, node, conditions, goal);
    }
    return scan_table(planner, node, conditions, goal);
}

void scan_add_branch(struct planner *planner, struct plan *append, struct plan *plan,
                     struct assignment_list renaming) {
    struct plan_branch branch = {plan};
    bool is_first = append->set.branches.count == 0;
    list_each(item, renaming) {
        list_push(planner->arena, &branch.columns, item->expr->column);
        if (is_first) {
            list_push(planner->arena, &append->set.columns, item->column);
        }
    }
    list_push(planner->arena, &append->set.branches, branch);
    append->rows = (is_first ? 0 : append->rows) + plan->rows;
    append->startup_cost = is_first ? plan->startup_cost : append->startup_cost;
    append->total_cost += plan->total_cost;
    append->width = plan->width;
}

/* The first row, in the order that the aggregate seeks, whose argument is not NULL. */
static bool add_extreme(struct planner *planner, struct plan *append, const struct node *table,
                        const struct expr *call) {
    bool is_max = inspect_is_builtin(call, "max");
    if ((!is_max && !inspect_is_builtin(call, "min")) || call->args.count != 1 ||
        inspect_has(planner, call, TRAIT_VOLATILE | TRAIT_SUBLINK)) {
        return false;
    }
    struct assignment_list renaming = {0};
    struct node *copy = table_node_copy(planner, table, table->table->scan.table, &renaming);
    struct expr *arg = fold_replacing(planner, call->args.items[0], renaming);
    list_each(condition, table->filter) {
        if (inspect_has(planner, *condition, TRAIT_VOLATILE) ||
            inspect_sublink_uses(planner, *condition, table->columns)) {
            return false;
        }
        conditions_add(planner, &copy->filter, fold_replacing(planner, *condition, renaming));
    }
    list_push(planner->arena, &copy->filter, expr_test(planner->query, TEST_NOT_NULL, arg));
    struct sort_key key = {compose_relabel(planner, arg, arg->type, call->call.collation), is_max};
    for (int attempt = 0; attempt < 2; attempt++) {
        key.nulls_first = is_max == !attempt;
        struct goal goal = {{&key, 1}, 1, &build_limit(planner, NULL, 1)->op};
        struct path path = implement(planner, copy, goal);
        if (path.is_ordered) {
            scan_add_branch(planner, append,
                            plan_first_rows(planner, path.plan, goal, (struct expr_list){0}),
                            renaming);
            return true;
        }
    }
    return false;
}

struct plan *scan_extremes(struct planner *planner, const struct node *aggregate) {
    const struct plan_aggregate *op = &aggregate->op.aggregate;
    const struct node *table = aggregate->input;
    if (op->keys.count || op->grouping_sets.count || op->aggregates.count == 0 ||
        table->kind != NODE_TABLE || table->guards.count ||
        (table->table->only && table_is_partitioned(table->table)) ||
        !scan_takes_conditions(planner, table)) {
        return NULL;
    }
    struct plan *append = plan_over(planner, (struct plan){PLAN_APPEND}, NULL);
    list_each(item, op->aggregates) {
        if (!(*item)->call || (*item)->filter ||
            !add_extreme(planner, append, table, (*item)->call)) {
            return NULL;
        }
    }
    return append;
}
