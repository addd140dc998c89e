/* grouping.c: GROUP BY, aggregates, and the rule that nothing else survives grouping. */
#include "bind/coerce.h"
#include "bind/select.h"

enum { MAX_GROUPING_SETS = 4096, MAX_CUBE_ITEMS = 12, MAX_GROUPING_ARGS = 31 };

/* --- Aggregates --- */

/* An aggregate belongs to the innermost query that provides a column of its arguments. */
struct level_search {
    const struct scope *scope;
    uint32_t depth;
    uint32_t nested_depth, nested_position; /* of the innermost aggregate among the arguments */
};

static struct expr *note_level(struct query *query, struct expr *expr, void *context) {
    struct level_search *search = context;
    const struct bound_column *column =
        binder_column(search->scope->binder, expr->kind == EXPR_COLUMN ? expr->column : 0);
    if (column->depth <= search->scope->depth) {
        search->depth = MAX(search->depth, column->depth);
        if (column->aggregate && column->depth > search->nested_depth) {
            search->nested_depth = column->depth;
            search->nested_position = expr->position;
        }
    }
    return NULL;
}

static struct scope *find_owner(struct scope *scope, struct expr_list inputs) {
    struct level_search search = {scope};
    list_each(input, inputs) {
        binder_rewrite_deep(scope->binder, *input, note_level, &search);
    }
    if (search.depth && search.nested_depth == search.depth) {
        err_raise_at(scope->binder->query, search.nested_position, SQLSTATE_GROUPING_ERROR,
                     "aggregate function calls cannot be nested");
    }
    list_each(input, inputs) {
        window_forbid_calls(scope, *input, SQLSTATE_GROUPING_ERROR,
                            "aggregate function calls cannot contain window function calls");
    }
    struct scope *owner = scope;
    while (owner && owner->depth > search.depth) {
        owner = owner->parent;
    }
    return owner ? owner : scope;
}

static bool same_aggregate(struct query *query, const struct bound_aggregate *a,
                           const struct bound_aggregate *b) {
    return a->distinct == b->distinct && expr_equal(query, a->call, b->call) &&
           expr_equal(query, a->filter, b->filter) &&
           select_same_order(query, a->order, b->order) &&
           !expr_has_flags(query, a->call, FUNC_VOLATILE);
}

static struct bound_aggregate *add_aggregate(struct scope *owner, struct bound_aggregate model,
                                             const char *name, const struct expr *result) {
    struct binder *binder = owner->binder;
    struct bound_aggregate *aggregate = arena_copy(binder->query->arena, &model, sizeof model);
    aggregate->column = binder_column_like(binder, name, result);
    binder_column(binder, aggregate->column)->aggregate = aggregate;
    binder_column(binder, aggregate->column)->depth = owner->depth;
    binder_push(binder, &owner->bound->aggregates, aggregate);
    return aggregate;
}

static struct expr *result_of(struct scope *owner, const struct bound_aggregate *aggregate,
                              uint32_t position) {
    struct expr *expr = binder_column_expr(owner->binder, aggregate->column);
    expr->position = position;
    expr->derivation = aggregate->call ? aggregate->call->derivation : DERIVED_IMPLICITLY;
    owner->aggregate_position = owner->aggregate_position ? owner->aggregate_position : position;
    return expr;
}

struct expr *grouping_lift_aggregate(struct scope *scope, struct bound_aggregate aggregate,
                                     uint32_t position) {
    struct binder *binder = scope->binder;
    struct expr_list args = aggregate.call->args;
    struct expr_list inputs = expr_list_of(binder->query, args.items, args.count);
    list_each(key, aggregate.order) {
        binder_push(binder, &inputs, key->expr);
    }
    if (aggregate.filter) {
        binder_push(binder, &inputs, aggregate.filter);
    }
    struct scope *owner = find_owner(scope, inputs);
    scope_permit(owner, CONSTRUCT_AGGREGATE, position);
    list_each(known, owner->bound->aggregates) {
        if (same_aggregate(binder->query, &aggregate, *known)) {
            return result_of(owner, *known, position);
        }
    }
    const char *name = aggregate.call->call.function->name;
    return result_of(owner, add_aggregate(owner, aggregate, name, aggregate.call), position);
}

struct expr *grouping_bind_operation(struct scope *scope, const struct ast_expr *ast) {
    struct binder *binder = scope->binder;
    if (ast->list.count > MAX_GROUPING_ARGS) {
        err_raise_at(binder->query, ast->position, SQLSTATE_TOO_MANY_ARGUMENTS,
                     "GROUPING must have fewer than %d arguments", MAX_GROUPING_ARGS + 1);
    }
    struct expr_list args = {0};
    list_each(arg, ast->list) {
        binder_push(binder, &args, expression_bind(scope, *arg));
    }
    struct scope *owner = find_owner(scope, args);
    scope_permit(owner, CONSTRUCT_GROUPING, ast->position);
    list_each(known, owner->grouping_calls) {
        if (expr_lists_equal(binder->query, known->args, args)) {
            return result_of(owner, known->aggregate, ast->position);
        }
    }
    struct bound_aggregate *aggregate =
        add_aggregate(owner, (struct bound_aggregate){0}, "grouping",
                      expr_new(binder->query, EXPR_CONST, &type_int4));
    binder_push(binder, &owner->grouping_calls, (struct grouping_call){aggregate, args});
    return result_of(owner, aggregate, ast->position);
}

/* --- GROUP BY --- */

static column_id find_key(const struct scope *scope, const struct expr *expr) {
    list_each(key, scope->bound->group_keys) {
        if (expr_equal(scope->binder->query, key->expr, expr)) {
            return key->column;
        }
    }
    return 0;
}

static column_id add_key(struct scope *scope, struct expr *expr) {
    struct binder *binder = scope->binder;
    const char *name =
        expr->kind == EXPR_COLUMN ? binder_column(binder, expr->column)->name : "key";
    column_id column = binder_column_like(binder, name, expr);
    binder_column(binder, column)->definition = expr;
    binder_push(binder, &scope->bound->group_keys, (struct assignment){column, expr});
    return column;
}

static struct expr *refuse_aggregate(struct query *query, struct expr *expr, void *context) {
    const struct scope *scope = context;
    const struct bound_column *column =
        binder_column(scope->binder, expr->kind == EXPR_COLUMN ? expr->column : 0);
    if (column->aggregate && column->depth == scope->depth) {
        err_raise_at(query, expr->position, SQLSTATE_GROUPING_ERROR,
                     "aggregate functions are not allowed in GROUP BY");
    }
    return NULL;
}

/* Unlike ORDER BY, GROUP BY prefers a column of FROM to an output of the same name. */
static struct expr *bind_key_expression(struct scope *scope, const struct ast_expr *ast,
                                        column_id *named) {
    struct binder *binder = scope->binder;
    bool is_input = ast->kind == AST_EXPR_COLUMN && ast->column.names.count == 1 &&
                    !ast->column.is_star &&
                    reference_is_local_column(scope, ast->column.names.items[0], ast->position);
    column_id output = *named = is_input ? 0 : select_named_output(scope, ast, "GROUP BY");
    if (!output) {
        return coerce_unknown_to_text(binder, expression_bind_in(scope, PLACE_GROUP_BY, ast));
    }
    struct assignment *target = select_find_target(scope->bound, output);
    binder_rewrite_deep(binder, target->expr, refuse_aggregate, scope);
    window_forbid_calls(scope, target->expr, SQLSTATE_WINDOWING_ERROR,
                        "window functions are not allowed in GROUP BY");
    select_set_target(binder, target, coerce_unknown_to_text(binder, target->expr));
    return target->expr;
}

static struct expr *key_of_output(const struct scope *scope, column_id output) {
    list_each(known, scope->output_keys) {
        if (known->column == output) {
            return known->expr;
        }
    }
    return NULL;
}

/* Each output is a key of its own, even if another computes the same: a set may leave out just one.
 */
static column_id output_key(struct scope *scope, column_id output, struct expr *expr) {
    const struct expr *own = key_of_output(scope, output);
    if (own) {
        return own->column;
    }
    column_id key = find_key(scope, expr);
    list_each(known, scope->output_keys) {
        key = known->expr->column == key ? 0 : key;
    }
    key = key ? key : add_key(scope, expr);
    binder_push(scope->binder, &scope->output_keys,
                (struct assignment){output, binder_column_expr(scope->binder, key)});
    return key;
}

static void set_add(struct binder *binder, struct u32_list *set, struct u32_list keys) {
    list_each(key, keys) {
        if (!u32_list_contains(*set, *key)) {
            binder_push(binder, set, *key);
        }
    }
}

/* One expression, or several in parentheses. */
static struct u32_list bind_key_list(struct scope *scope, const struct ast_expr *ast) {
    struct binder *binder = scope->binder;
    struct u32_list keys = {0};
    query_check_stack(binder->query);
    if (ast->kind == AST_EXPR_ROW && !ast->row.is_explicit) {
        list_each(field, ast->row.fields) {
            set_add(binder, &keys, bind_key_list(scope, *field));
        }
        return keys;
    }
    column_id output;
    struct expr *expr = bind_key_expression(scope, ast, &output);
    select_require_equality(binder, expr, ast_expr_start(ast));
    column_id key = output && scope->has_grouping_sets ? output_key(scope, output, expr)
                                                       : find_key(scope, expr);
    binder_push(binder, &keys, key ? key : add_key(scope, expr));
    return keys;
}

static void add_set(struct binder *binder, struct column_sets *sets, struct u32_list set,
                    uint32_t position) {
    if (sets->count == MAX_GROUPING_SETS) {
        err_raise_at(binder->query, position, SQLSTATE_STATEMENT_TOO_COMPLEX,
                     "too many grouping sets present (maximum %d)", MAX_GROUPING_SETS);
    }
    binder_push(binder, sets, set);
}

/* ROLLUP takes every prefix of its items and CUBE every subset, the largest first. */
static void expand_combinations(struct scope *scope, const struct ast_expr *ast,
                                struct column_sets *sets) {
    struct binder *binder = scope->binder;
    bool is_cube = ast->grouping_set.kind == AST_GROUPING_CUBE;
    uint32_t count = ast->grouping_set.items.count;
    if (is_cube && count > MAX_CUBE_ITEMS) {
        err_raise_at(binder->query, ast->position, SQLSTATE_TOO_MANY_COLUMNS,
                     "CUBE is limited to %d elements", MAX_CUBE_ITEMS);
    }
    struct column_sets items = {0};
    list_each(item, ast->grouping_set.items) {
        binder_push(binder, &items, bind_key_list(scope, *item));
    }
    for (uint32_t choice = is_cube ? 1U << count : count + 1; choice-- > 0;) {
        struct u32_list set = {0};
        query_check_interrupt(binder->query);
        for (uint32_t i = 0; i < count; i++) {
            if (is_cube ? choice >> (count - 1 - i) & 1 : i < choice) {
                set_add(binder, &set, items.items[i]);
            }
        }
        add_set(binder, sets, set, ast->position);
    }
}

static void expand_item(struct scope *scope, const struct ast_expr *ast, struct column_sets *sets) {
    query_check_stack(scope->binder->query);
    if (ast->kind != AST_EXPR_GROUPING_SET) {
        add_set(scope->binder, sets, bind_key_list(scope, ast), ast->position);
    } else if (ast->grouping_set.kind == AST_GROUPING_SETS) {
        list_each(item, ast->grouping_set.items) {
            expand_item(scope, *item, sets);
        }
    } else {
        expand_combinations(scope, ast, sets);
    }
}

static bool has_equal_set(struct column_sets sets, struct u32_list wanted) {
    list_each(set, sets) {
        bool equal = set->count == wanted.count;
        for (uint32_t i = 0; equal && i < wanted.count; i++) {
            equal = u32_list_contains(*set, wanted.items[i]);
        }
        if (equal) {
            return true;
        }
    }
    return false;
}

void grouping_bind_keys(struct scope *scope, const struct ast_select *ast) {
    struct binder *binder = scope->binder;
    struct column_sets product = {0};
    binder_push(binder, &product, (struct u32_list){0});
    list_each(item, ast->group_by) {
        scope->has_grouping_sets |= (*item)->kind == AST_EXPR_GROUPING_SET;
    }
    list_each(item, ast->group_by) {
        struct column_sets earlier = product, own = {0};
        expand_item(scope, *item, &own);
        product = (struct column_sets){0};
        list_each(left, earlier) {
            list_each(right, own) {
                struct u32_list set = {0};
                query_check_interrupt(binder->query);
                set_add(binder, &set, *left);
                set_add(binder, &set, *right);
                if (!ast->group_by_distinct || !has_equal_set(product, set)) {
                    add_set(binder, &product, set, (*item)->position);
                }
            }
        }
    }
    scope->bound->is_grouped = ast->group_by.count > 0;
    scope->bound->written_key_count = scope->bound->group_keys.count;
    if (product.count > 1) {
        scope->bound->grouping_sets = product;
    }
}

/* --- After grouping --- */

static bool is_in_every_set(const struct bound_query *bound, column_id key) {
    list_each(set, bound->grouping_sets) {
        if (!u32_list_contains(*set, key)) {
            return false;
        }
    }
    return key != 0;
}

/* Whether the keys include the table's primary key, and so decide all of its columns. */
static bool keys_identify_row(struct scope *scope, const struct bound_source *source) {
    struct binder *binder = scope->binder;
    if (!source || source->kind != SOURCE_TABLE) {
        return false;
    }
    struct constraint_list constraints =
        catalog_constraints(binder->query, source->relation->object.oid);
    list_each(constraint, constraints) {
        if ((*constraint)->kind != CONSTRAINT_PRIMARY_KEY || (*constraint)->deferrable) {
            continue;
        }
        list_each(number, (*constraint)->columns) {
            struct expr *column = binder_column_expr(binder, source->columns.items[*number - 1]);
            if (!is_in_every_set(scope->bound, find_key(scope, column))) {
                return false;
            }
        }
        binder_depend_on(binder, (*constraint)->object.oid, 0);
        return true;
    }
    return false;
}

struct regrouping {
    struct scope *scope;
    const struct expr *whole; /* the expression being rewritten */
    bool in_subquery, in_direct_argument;
};

static column_id add_dependent_key(const struct regrouping *state, struct expr *expr) {
    struct scope *scope = state->scope;
    const struct bound_column *column = binder_column(scope->binder, expr->column);
    if (!keys_identify_row(scope, column->source)) {
        const char *table = column->source && column->source->name ? column->source->name : "?";
        BIND_ERROR(scope->binder, expr->position,
                   (.sqlstate = SQLSTATE_GROUPING_ERROR,
                    .detail = state->in_direct_argument ? "Direct arguments of an ordered-set "
                                                          "aggregate must use only grouped columns."
                                                        : NULL),
                   state->in_subquery
                       ? "subquery uses ungrouped column \"%s.%s\" from outer query"
                       : "column \"%s.%s\" must appear in the GROUP BY clause or be used in an "
                         "aggregate function",
                   table, column->name);
    }
    column_id key = add_key(scope, expr);
    list_each(set, scope->bound->grouping_sets) {
        binder_push(scope->binder, set, key);
    }
    return key;
}

static struct expr *replace_with_key(struct query *query, struct expr *expr, void *context) {
    const struct regrouping *state = context;
    struct scope *scope = state->scope;
    query_check_interrupt(query);
    bool may_be_key = expr->kind != EXPR_CONST || expr == state->whole;
    column_id key = may_be_key ? find_key(scope, expr) : 0;
    if (!key && expr->kind == EXPR_COLUMN) {
        const struct bound_column *column = binder_column(scope->binder, expr->column);
        if (column->depth == scope->depth && !column->aggregate) {
            key = add_dependent_key(state, expr);
        }
    }
    if (key && state->in_direct_argument && !is_in_every_set(scope->bound, key)) {
        err_raise_unsupported(query, "a direct argument that some grouping sets leave out");
    }
    if (key) {
        struct expr *column = binder_column_expr(scope->binder, key);
        column->position = binder_position(expr);
        column->collation = expr->collation;
        column->derivation = expr->derivation;
        return column;
    }
    if (expr->kind == EXPR_SUBQUERY && !state->in_direct_argument) {
        bound_rewrite_query(query, expr->subquery->query, replace_with_key,
                            &(struct regrouping){scope, .in_subquery = true});
    }
    return NULL;
}

static void regroup(struct scope *scope, struct expr **slot) {
    *slot = expr_rewrite(scope->binder->query, *slot, replace_with_key,
                         &(struct regrouping){scope, *slot});
}

static void regroup_window(struct scope *scope, struct bound_window *window) {
    list_each(call, window->calls) {
        regroup(scope, &(*call)->call);
        regroup(scope, &(*call)->filter);
    }
    list_each(key, window->order) {
        regroup(scope, &key->expr);
    }
    list_each(key, window->partition) {
        regroup(scope, key);
    }
}

static void resolve_grouping_call(struct scope *scope, const struct grouping_call *call) {
    list_each(arg, call->args) {
        column_id key = find_key(scope, *arg);
        if (!key) {
            err_raise_at(scope->binder->query, binder_position(*arg), SQLSTATE_GROUPING_ERROR,
                         "arguments to GROUPING must be grouping expressions of the associated "
                         "query level");
        }
        binder_push(scope->binder, &call->aggregate->grouping_keys, key);
    }
}

/* The aggregate takes them with each row, so they are only checked. */
static void check_direct_arguments(struct scope *scope, const struct bound_aggregate *aggregate) {
    for (uint32_t i = 0; i < aggregate->direct_count; i++) {
        expr_rewrite(scope->binder->query, aggregate->call->args.items[i], replace_with_key,
                     &(struct regrouping){scope, .in_direct_argument = true});
    }
}

void grouping_finish(struct scope *scope) {
    struct bound_query *bound = scope->bound;
    bound->is_grouped |= bound->aggregates.count > 0 || bound->having;
    if (!bound->is_grouped) {
        return;
    }
    list_each(call, scope->grouping_calls) {
        resolve_grouping_call(scope, call);
    }
    list_each(target, bound->targets) {
        struct expr *key = key_of_output(scope, target->column);
        if (key) {
            target->expr = key;
        } else {
            regroup(scope, &target->expr);
        }
    }
    list_each(window, bound->windows) {
        regroup_window(scope, *window);
    }
    regroup(scope, &bound->having);
    list_each(aggregate, bound->aggregates) {
        check_direct_arguments(scope, *aggregate);
    }
    list_each(entry, scope->entries) {
        if (bound->aggregates.count && (*entry)->source && (*entry)->source->is_self_reference) {
            err_raise_at(
                scope->binder->query, scope->aggregate_position, SQLSTATE_INVALID_RECURSION,
                "aggregate functions are not allowed in a recursive query's recursive term");
        }
    }
}
