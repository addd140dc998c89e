/* build.c: turns the sources of a bound query's rows into logical nodes. */
#include "plan/expand.h"
#include "plan/logical.h"
#include "plan/table.h"

/* A WITH item. One that is read once, and has no effects, is merged into its reader. */
struct cte {
    struct plan_cte plan;
    bool is_inlined, is_read;
    struct built body; /* of an inlined one, until it is read */
};

static void push_assignment(struct planner *planner, struct assignment_list *list, column_id column,
                            struct expr *expr) {
    list_push(planner->arena, list, (struct assignment){column, expr});
}

static bool is_column(const struct expr *expr, column_id column) {
    return expr->kind == EXPR_COLUMN && expr->column == column;
}

/* For a query whose reader may not want every output. */
static struct built build_inner_query(struct planner *planner, const struct bound_query *query) {
    bool deferred = planner->defers_errors;
    planner->defers_errors = true;
    struct built built = build_query(planner, query);
    planner->defers_errors = deferred;
    return built;
}

enum exposure {
    EXPOSE_AS_ALIASES,
    EXPOSE_NULLABLE, /* an outer join will make them NULL */
    EXPOSE_AS_COLUMNS,
};

/* Lets later expressions read the outputs as `columns`. */
static struct node *expose(struct planner *planner, struct built built, struct u32_list columns,
                           enum exposure exposure) {
    struct assignment_list projections = {0};
    for (uint32_t i = 0; i < columns.count; i++) {
        column_id column = columns.items[i];
        struct expr *output = built.outputs.items[i], *alias = NULL;
        if (is_column(output, column)) {
            continue;
        }
        if (exposure == EXPOSE_AS_ALIASES ||
            (exposure == EXPOSE_NULLABLE &&
             inspect_is_null_with(planner, output, built.node->columns))) {
            alias = output;
        } else {
            push_assignment(planner, &projections, column, output);
        }
        planner_facts(planner, column)->alias = alias;
    }
    return node_project(planner, built.node, projections);
}

struct member build_branch(struct planner *planner, struct built built) {
    struct member branch = {0};
    struct assignment_list projections = {0};
    list_each(output, built.outputs) {
        struct expr *expr = *output;
        if (expr->kind == EXPR_COLUMN && column_set_has(built.node->columns, expr->column)) {
            list_push(planner->arena, &branch.columns, expr->column);
        } else {
            list_push(planner->arena, &branch.columns, planner_new_column(planner, expr));
            push_assignment(planner, &projections, list_last(branch.columns), expr);
        }
    }
    branch.node = node_project(planner, built.node, projections);
    return branch;
}

/* --- FROM --- */

static struct node *build_one_row(struct planner *planner) {
    return build_values(planner, (struct u32_list){0},
                        (struct expr_rows){&(struct expr_list){0}, 1, 1});
}

static struct node *build_table(struct planner *planner, const struct bound_source *source) {
    struct node *node = table_node(planner, (struct plan_scan){.table = source->relation,
                                                               .name = source->name,
                                                               .columns = source->columns,
                                                               .row_id = source->row_id,
                                                               .table_oid = source->table_oid});
    node->table->only = source->only;
    list_each(filter, source->security_filters) {
        conditions_add(planner, &node->guards, fold(planner, *filter));
    }
    return node;
}

static struct node *build_functions(struct planner *planner, const struct bound_source *source) {
    struct plan op = {PLAN_FUNCTIONS,
                      .functions = {.ordinality = source->ordinality, .name = source->name}};
    list_each(function, source->functions) {
        struct bound_function call = *function;
        bool is_relation = source->relation && call.expr->kind == EXPR_CALL;
        call.expr = is_relation ? call.expr : fold(planner, call.expr);
        list_push(planner->arena, &op.functions.calls, call);
    }
    return node_operator(planner, op, NULL);
}

static struct node *build_cte_reader(struct planner *planner, const struct bound_source *source,
                                     enum exposure exposure) {
    struct cte *cte = *planner_translation(planner, source->cte);
    cte->is_read = true;
    if (cte->is_inlined) {
        struct built body =
            cte->body.node ? cte->body : build_inner_query(planner, source->cte->query);
        cte->body.node = NULL;
        return expose(planner, body, source->columns, exposure);
    }
    for (uint32_t i = 0; i < cte->plan.body.columns.count && i < source->columns.count; i++) {
        table_share_origin(planner, source->columns.items[i], cte->plan.body.columns.items[i]);
    }
    struct plan op = {PLAN_CTE_SCAN, .cte_scan = {&cte->plan, source->columns,
                                                  source->is_self_reference, source->name}};
    return node_operator(planner, op, NULL);
}

static struct node *build_source(struct planner *planner, const struct bound_source *source,
                                 enum exposure exposure);

static struct node *build_join(struct planner *planner, const struct bound_source *source,
                               enum exposure exposure) {
    enum join_kind kind = source->join;
    struct node *left =
        build_source(planner, source->left,
                     kind == JOIN_RIGHT || kind == JOIN_FULL ? EXPOSE_NULLABLE : exposure);
    struct node *right =
        build_source(planner, source->right,
                     kind == JOIN_LEFT || kind == JOIN_FULL ? EXPOSE_NULLABLE : exposure);
    struct node *join = node_join(planner, kind == JOIN_RIGHT ? right : left);
    struct member second = {kind == JOIN_RIGHT ? left : right,
                            kind == JOIN_INNER ? JOIN_INNER : JOIN_LEFT};
    conditions_add(planner, kind == JOIN_INNER ? &join->filter : &second.conditions,
                   fold(planner, source->condition));
    node_add_member(planner, join, second);
    join->kind = kind == JOIN_FULL ? NODE_FULL_JOIN : NODE_JOIN;
    return join;
}

static struct node *build_rows(struct planner *planner, const struct bound_source *source,
                               enum exposure exposure) {
    switch (source->kind) {
    case SOURCE_TABLE:
        return build_table(planner, source);
    case SOURCE_QUERY: {
        struct built built = build_inner_query(planner, source->query);
        if (source->is_security_barrier) {
            built.node = node_new(planner, NODE_BARRIER, built.node);
        }
        return expose(planner, built, source->columns, exposure);
    }
    case SOURCE_FUNCTIONS:
        return build_functions(planner, source);
    case SOURCE_CTE:
        return build_cte_reader(planner, source, exposure);
    case SOURCE_JOIN:
        return build_join(planner, source, exposure);
    case SOURCE_ROWS:
        break;
    }
    struct plan op = {PLAN_ROWS_SCAN,
                      .rows_scan = {source->rows_index, source->columns, source->name}};
    return node_operator(planner, op, NULL);
}

static struct node *build_source(struct planner *planner, const struct bound_source *source,
                                 enum exposure exposure) {
    query_check_stack(planner->query);
    struct built built = {build_rows(planner, expand_source(planner, source), exposure)};
    if (!source->presence) {
        return built.node;
    }
    built.outputs = EXPR_LIST(planner->query, expr_bool(planner->query, true));
    return expose(planner, built, (struct u32_list){&(column_id){source->presence}, 1}, exposure);
}

static struct node *build_select(struct planner *planner, const struct bound_query *query) {
    struct node *node = query->from.count ? NULL : build_one_row(planner);
    list_each(source, query->from) {
        struct node *next = build_source(planner, *source, EXPOSE_AS_ALIASES);
        if (node) {
            node = node_join(planner, node);
            node_add_member(planner, node, (struct member){next, JOIN_INNER});
        } else {
            node = next;
        }
    }
    conditions_add(planner, &node->filter, fold(planner, query->where));
    return build_grouping(planner, query, node);
}

/* --- Set operations --- */

/* Whether the branches of `side` can be added directly to the union above it. */
static bool merges_into_union(const struct bound_query *side, bool all) {
    return side->kind == QUERY_UNION && (side->all || !all) && !side->ctes.count &&
           !side->order.count && !side->offset && !side->limit;
}

static bool have_same_types(struct planner *planner, struct u32_list a, struct u32_list b) {
    const struct bound_column *columns = planner->statement->columns.items;
    for (uint32_t i = 0; i < a.count; i++) {
        if (!type_same(columns[a.items[i]].type, columns[b.items[i]].type) ||
            columns[a.items[i]].collation != columns[b.items[i]].collation) {
            return false;
        }
    }
    return true;
}

static void add_branches(struct planner *planner, struct node *node,
                         const struct bound_query *query, bool all) {
    query_check_stack(planner->query);
    const struct bound_query *sides[] = {query->left, query->right};
    for (size_t i = 0; i < COUNT_OF(sides); i++) {
        if (node_is(node, PLAN_APPEND) && merges_into_union(sides[i], all) &&
            have_same_types(planner, sides[i]->outputs, query->outputs)) {
            add_branches(planner, node, sides[i], all);
        } else {
            list_push(planner->arena, &node->members,
                      build_branch(planner, build_query(planner, sides[i])));
        }
    }
}

static struct node *build_set_operation(struct planner *planner, const struct bound_query *query,
                                        enum plan_kind kind, struct u32_list columns) {
    struct plan op = {kind, .set = {.columns = columns, .all = query->all}};
    struct node *node = node_operator(planner, op, NULL);
    add_branches(planner, node, query, query->all);
    return node;
}

static struct node *build_union(struct planner *planner, const struct bound_query *query) {
    if (query->all) {
        return build_set_operation(planner, query, PLAN_APPEND, query->outputs);
    }
    struct u32_list columns = {0};
    struct plan distinct = {PLAN_AGGREGATE};
    list_each(output, query->outputs) {
        list_push(planner->arena, &columns, planner_copy_column(planner, *output));
        push_assignment(planner, &distinct.aggregate.keys, *output,
                        planner_column(planner, list_last(columns)));
    }
    struct node *append = build_set_operation(planner, query, PLAN_APPEND, columns);
    return columns.count ? node_operator(planner, distinct, append)
                         : build_limit(planner, append, 1);
}

/* --- Data changes --- */

static struct change_action fold_action(struct planner *planner, struct change_action action) {
    struct row_check_list checks = action.checks;
    action.condition = fold(planner, action.condition);
    action.values = fold_list(planner, action.values);
    action.checks = (struct row_check_list){0};
    list_each(check, checks) {
        struct row_check folded = *check;
        folded.condition = fold(planner, check->condition);
        list_push(planner->arena, &action.checks, folded);
    }
    return action;
}

static struct node *build_change(struct planner *planner, const struct bound_change *bound) {
    struct node *input = expose(planner, build_query(planner, bound->input), bound->input->outputs,
                                EXPOSE_AS_COLUMNS);
    struct bound_change *change = arena_copy(planner->arena, bound, sizeof *bound);
    change->actions = (struct change_action_list){0};
    list_each(action, bound->actions) {
        list_push(planner->arena, &change->actions, fold_action(planner, *action));
    }
    if (bound->conflict) {
        change->conflict = arena_copy(planner->arena, bound->conflict, sizeof *bound->conflict);
        change->conflict->action = fold_action(planner, bound->conflict->action);
    }
    return node_operator(planner, (struct plan){PLAN_CHANGE, .change = change}, input);
}

/* --- Queries --- */

/* A lone row of VALUES may call set-returning functions, as a select list does. */
static struct assignment_list values_as_targets(struct planner *planner,
                                                const struct bound_query *query) {
    struct assignment_list targets = {0};
    bool calls_set = false;
    if (query->rows.count == 1) {
        list_each(expr, query->rows.items[0]) {
            calls_set |= expr_any(planner->query, *expr, expr_is_set_call, NULL);
        }
    }
    for (uint32_t i = 0; calls_set && i < query->outputs.count; i++) {
        push_assignment(planner, &targets, query->outputs.items[i], query->rows.items[0].items[i]);
    }
    return targets;
}

static struct built build_body(struct planner *planner, const struct bound_query *query,
                               const struct plan_cte *recursion) {
    struct assignment_list targets = query->targets;
    struct node *node = NULL;
    switch (query->kind) {
    case QUERY_SELECT:
        node = build_select(planner, query);
        break;
    case QUERY_VALUES:
        targets = values_as_targets(planner, query);
        node = targets.count ? build_one_row(planner)
                             : build_values(planner, query->outputs, query->rows);
        break;
    case QUERY_UNION:
        if (recursion) {
            node = build_set_operation(planner, query, PLAN_RECURSION, query->outputs);
            node->op.set.cte = recursion;
        } else {
            node = build_union(planner, query);
        }
        break;
    case QUERY_INTERSECT:
        node = build_set_operation(planner, query, PLAN_INTERSECT, query->outputs);
        break;
    case QUERY_EXCEPT:
        node = build_set_operation(planner, query, PLAN_EXCEPT, query->outputs);
        break;
    case QUERY_CHANGE:
        node = build_change(planner, query->change);
        break;
    }
    return build_result(planner, query, targets, node);
}

static struct built build_with(struct planner *planner, const struct bound_query *query,
                               const struct plan_cte *recursion);

/* Adds the item to the PLAN_WITH `owner`, unless it is inlined. */
static void build_cte(struct planner *planner, const struct bound_cte *bound, struct node *owner) {
    struct cte *cte = *planner_translation(planner, bound);
    struct built body = build_with(planner, bound->query, bound->is_recursive ? &cte->plan : NULL);
    if (cte->is_inlined && !node_is_volatile(planner, body.node)) {
        cte->body = body;
        return;
    }
    cte->is_inlined = false;
    struct member member = build_branch(planner, body);
    cte->plan.body.columns = member.columns;
    list_push(planner->arena, &owner->members, member);
    list_push(planner->arena, &owner->op.ctes, &cte->plan);
}

static struct built build_with(struct planner *planner, const struct bound_query *query,
                               const struct plan_cte *recursion) {
    query_check_stack(planner->query);
    struct node *enclosing = planner->with;
    if (query->ctes.count == 0 && enclosing) {
        return build_body(planner, query, recursion);
    }
    struct node *owner = planner->with = node_operator(planner, (struct plan){PLAN_WITH}, NULL);
    list_each(item, query->ctes) {
        const struct bound_cte *bound = *item;
        *planner_translation(planner, bound) =
            ARENA_NEW(planner->arena, struct cte,
                      .plan = {bound->name, .changes_data = bound->query->kind == QUERY_CHANGE});
    }
    /* Under RECURSIVE an item may read a later one, which can then no longer be inlined. */
    list_each(item, query->ctes) {
        const struct bound_cte *bound = *item;
        struct cte *cte = *planner_translation(planner, bound);
        cte->is_inlined = bound->reference_count == 1 && !cte->is_read && !bound->is_recursive &&
                          bound->materialize != AST_MATERIALIZE_ALWAYS;
        if (bound->reference_count || cte->plan.changes_data) {
            build_cte(planner, bound, owner);
        }
    }
    struct built built = build_body(planner, query, recursion);
    planner->with = enclosing;
    if (owner->members.count) {
        owner->input = built.node;
        owner->columns = built.node->columns;
        built.node = owner;
    }
    return built;
}

struct built build_query(struct planner *planner, const struct bound_query *query) {
    return build_with(planner, query, NULL);
}

/* --- Subqueries in expressions --- */

/* Whether the node gives a row exactly when its input does. */
static bool keeps_existence(const struct node *node) {
    if (node->kind != NODE_OPERATOR || node->filter.count) {
        return false;
    }
    const struct plan *op = &node->op;
    switch (op->kind) {
    case PLAN_PROJECT:
    case PLAN_SORT:
    case PLAN_UNIQUE:
        return true;
    case PLAN_AGGREGATE:
        return op->aggregate.keys.count && !op->aggregate.grouping_sets.count;
    case PLAN_LIMIT:
        return !op->limit.offset && op->limit.count && op->limit.count->kind == EXPR_CONST &&
               (op->limit.count->value.is_null || op->limit.count->value.datum.i64 > 0);
    default:
        return false;
    }
}

/* A volatile subquery that uses nothing around it runs once, as in a job queue's
 * `id IN (SELECT ... FOR UPDATE SKIP LOCKED)`. As a CTE it does so however often it is read, which
 * leaves its reader free to be a join or an index condition, and to be rechecked. */
static struct member share_as_cte(struct planner *planner, struct member body) {
    struct plan_cte *cte =
        ARENA_NEW(planner->arena, struct plan_cte, "subquery", .body.columns = body.columns);
    list_push(planner->arena, &planner->with->members, body);
    list_push(planner->arena, &planner->with->op.ctes, cte);
    struct u32_list columns = {0};
    list_each(column, body.columns) {
        list_push(planner->arena, &columns, planner_copy_column(planner, *column));
    }
    struct plan op = {PLAN_CTE_SCAN, .cte_scan = {cte, columns, .name = cte->name}};
    return (struct member){node_operator(planner, op, NULL), .columns = columns};
}

static struct sublink *new_sublink(struct planner *planner, const struct subquery *subquery) {
    struct built built = build_inner_query(planner, subquery->query);
    if (subquery->kind == SUBQUERY_EXISTS) {
        built.outputs.count = 0;
        while (keeps_existence(built.node)) {
            built.node = built.node->input;
        }
    }
    struct member branch = build_branch(planner, built);
    if (planner->with && branch.columns.count && node_is_volatile(planner, branch.node) &&
        column_set_is_empty(node_outer_columns(planner, branch.node))) {
        branch = share_as_cte(planner, branch);
    }
    for (uint32_t i = 0; i < branch.columns.count; i++) {
        column_id output = subquery->query->outputs.items[i], column = branch.columns.items[i];
        struct expr *alias = output == column ? NULL : planner_column(planner, column);
        planner_facts(planner, output)->alias = alias;
    }
    struct plan *plan = arena_zalloc(planner->arena, sizeof *plan);
    struct sublink *sublink =
        ARENA_NEW(planner->arena, struct sublink,
                  .subquery = {subquery->kind, subquery->query, plan, branch.columns},
                  .node = branch.node, .outer_columns = node_outer_columns(planner, branch.node),
                  .is_volatile = node_is_volatile(planner, branch.node));
    list_push(planner->arena, &planner->sublinks, sublink);
    return sublink;
}

struct expr *build_sublink(struct planner *planner, const struct expr *expr) {
    struct sublink *sublink = *planner_translation(planner, expr->subquery->query);
    if (sublink) {
        sublink->is_shared = true;
    } else {
        sublink = new_sublink(planner, expr->subquery);
        *planner_translation(planner, expr->subquery->query) = sublink;
    }
    struct expr *copy = expr_copy(planner->query, expr);
    copy->subquery = &sublink->subquery;
    return copy;
}
