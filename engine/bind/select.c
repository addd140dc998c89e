/* select.c: a query's clauses, other than FROM, WITH, grouping, windows and locking. */
#include "bind/select.h"

#include "bind/coerce.h"

enum { MAX_TARGETS = 1664 };

/* --- Targets --- */

void select_bind_targets(struct scope *scope, enum place place, struct ast_target_list targets) {
    struct binder *binder = scope->binder;
    struct expr_list exprs = {0};
    struct name_list names = {0};
    enum place outer = scope->place;
    scope->place = place;
    list_each(target, targets) {
        if (!reference_expand_star(scope, target->expr, &exprs, &names)) {
            struct expr *expr = expression_bind(scope, target->expr);
            binder_push(binder, &exprs, expr);
            binder_push(binder, &names,
                        target->alias ? target->alias
                                      : expression_name(binder, target->expr, expr));
        }
        if (exprs.count > MAX_TARGETS) {
            err_raise(binder->query, SQLSTATE_TOO_MANY_COLUMNS,
                      "target lists can have at most %d entries", MAX_TARGETS);
        }
    }
    scope->place = outer;
    for (uint32_t i = 0; i < exprs.count; i++) {
        binder_add_target(binder, scope->bound, arena_strdup(binder->query->arena, names.items[i]),
                          exprs.items[i], true);
    }
}

struct assignment *select_find_target(const struct bound_query *bound, column_id column) {
    list_each(target, bound->targets) {
        if (target->column == column) {
            return target;
        }
    }
    return NULL;
}

void select_set_target(struct binder *binder, struct assignment *target, struct expr *expr) {
    struct bound_column *column = binder_column(binder, target->column);
    target->expr = expr;
    column->type = expr->type;
    column->typmod = expr->typmod;
    column->collation = expr->collation;
}

static void resolve_unknown(struct binder *binder, struct assignment *target) {
    if (target && type_is_unknown(binder_column(binder, target->column)->type)) {
        select_set_target(binder, target, coerce_unknown_to_text(binder, target->expr));
    }
}

void select_resolve_unknowns(struct binder *binder, struct bound_query *bound) {
    list_each(target, bound->targets) {
        resolve_unknown(binder, target);
    }
}

struct bound_query *select_wrap(struct binder *binder, struct bound_query *inner,
                                const char *name) {
    struct bound_query *outer = BINDER_NEW(binder, struct bound_query, .kind = QUERY_SELECT);
    binder_push(binder, &outer->from, from_query_source(binder, inner, name));
    return outer;
}

/* --- ORDER BY and DISTINCT --- */

static column_id output_with_name(struct scope *scope, const struct ast_expr *ast,
                                  const char *clause) {
    struct binder *binder = scope->binder;
    const char *name = ast->column.names.items[0];
    column_id found = 0;
    list_each(output, scope->bound->outputs) {
        if (!names_equal(binder_column(binder, *output)->name, name)) {
            continue;
        }
        const struct assignment *first = select_find_target(scope->bound, found);
        if (found && !(first && expr_equal(binder->query, first->expr,
                                           select_find_target(scope->bound, *output)->expr))) {
            err_raise_at(binder->query, ast->position, SQLSTATE_AMBIGUOUS_COLUMN,
                         "%s \"%s\" is ambiguous", clause, name);
        }
        found = found ? found : *output;
    }
    return found;
}

column_id select_named_output(struct scope *scope, const struct ast_expr *ast, const char *clause) {
    struct query *query = scope->binder->query;
    if (ast->kind == AST_EXPR_COLUMN && ast->column.names.count == 1 && !ast->column.is_star) {
        return output_with_name(scope, ast, clause);
    }
    if (ast->kind != AST_EXPR_LITERAL) {
        return 0;
    }
    int64_t ordinal = ast->literal.integer;
    if (ast->literal.kind != AST_LITERAL_INTEGER || ordinal != (int32_t)ordinal) {
        err_raise_at(query, ast->position, SQLSTATE_SYNTAX_ERROR, "non-integer constant in %s",
                     clause);
    }
    if (ordinal < 1 || ordinal > scope->bound->outputs.count) {
        err_raise_at(query, ast->position, SQLSTATE_INVALID_COLUMN_REFERENCE,
                     "%s position %d is not in select list", clause, (int)ordinal);
    }
    return scope->bound->outputs.items[ordinal - 1];
}

static column_id target_computing(struct scope *scope, const struct ast_expr *ast) {
    struct binder *binder = scope->binder;
    struct expr *expr = expression_bind_in(scope, PLACE_ORDER_BY, ast);
    if (scope->bound->kind != QUERY_SELECT) {
        BIND_ERROR(binder, ast_expr_start(ast),
                   (.sqlstate = SQLSTATE_FEATURE_NOT_SUPPORTED,
                    .detail = "Only result column names can be used, not expressions or functions.",
                    .hint = "Add the expression/function to every SELECT, or move the UNION into a "
                            "FROM clause."),
                   "invalid UNION/INTERSECT/EXCEPT ORDER BY clause");
    }
    list_each(target, scope->bound->targets) {
        if (expr_equal(binder->query, target->expr, expr)) {
            return target->column;
        }
    }
    return binder_add_target(binder, scope->bound, "?column?", expr, false);
}

/* The target's column, ready to be sorted or grouped by. */
static struct expr *key_of(struct scope *scope, column_id column) {
    struct assignment *target = select_find_target(scope->bound, column);
    resolve_unknown(scope->binder, target);
    if (target) {
        collate_require(scope->binder, (struct expr_list){&target->expr, 1});
    }
    struct expr *key = binder_column_expr(scope->binder, column);
    key->position = target ? binder_position(target->expr) : 0;
    return key;
}

static struct expr *bind_key(struct scope *scope, const struct ast_expr *ast, const char *clause) {
    column_id column = select_named_output(scope, ast, clause);
    return key_of(scope, column ? column : target_computing(scope, ast));
}

void select_require_equality(struct binder *binder, struct expr *expr, uint32_t position) {
    if (!type_is_comparable(expr->type)) {
        err_raise_at(binder->query, position, SQLSTATE_UNDEFINED_FUNCTION,
                     "could not identify an equality operator for type %s", expr->type->sql_name);
    }
    collate_require(binder, (struct expr_list){&expr, 1});
}

/* ORDER BY x USING operator */
static void order_by_operator(struct binder *binder, const struct ast_sort *ast,
                              struct sort_key *key) {
    uint32_t position = ast->operator_position;
    struct qualified_name name = binder_split_name(binder, ast->using_operator, position);
    enum comparison comparison =
        call_operator(binder, name, key->expr, key->expr, position)->call.function->def->comparison;
    if (names_equal(name.name, "~<~") || names_equal(name.name, "~>~")) {
        key->expr = expr_copy(binder->query, key->expr);
        key->expr->collation = OID_COLLATION_C;
    } else if (comparison != COMPARE_LT && comparison != COMPARE_GT) {
        BIND_ERROR(binder, position,
                   (.sqlstate = SQLSTATE_WRONG_OBJECT_TYPE,
                    .hint = "Ordering operators must be \"<\" or \">\" members of btree operator "
                            "families."),
                   "operator %s is not a valid ordering operator", name.name);
    }
    key->descending = comparison == COMPARE_GT || names_equal(name.name, "~>~");
}

struct sort_key select_sort_key(struct binder *binder, const struct ast_sort *ast,
                                struct expr *expr) {
    struct sort_key key = {expr, ast->direction == AST_DESCENDING};
    if (ast->using_operator.count) {
        order_by_operator(binder, ast, &key);
    } else if (!type_is_comparable(expr->type)) {
        BIND_ERROR(binder, ast_expr_start(ast->expr),
                   (.sqlstate = SQLSTATE_UNDEFINED_FUNCTION,
                    .hint = "Use an explicit ordering operator or modify the query."),
                   "could not identify an ordering operator for type %s", expr->type->sql_name);
    }
    collate_require(binder, (struct expr_list){&expr, 1});
    key.nulls_first =
        ast->nulls == AST_NULLS_DEFAULT ? key.descending : ast->nulls == AST_NULLS_FIRST;
    return key;
}

bool select_same_order(struct query *query, struct sort_key_list a, struct sort_key_list b) {
    bool same = a.count == b.count;
    for (uint32_t i = 0; same && i < a.count; i++) {
        same = a.items[i].descending == b.items[i].descending &&
               a.items[i].nulls_first == b.items[i].nulls_first &&
               a.items[i].expr->collation == b.items[i].expr->collation &&
               expr_equal(query, a.items[i].expr, b.items[i].expr);
    }
    return same;
}

static void bind_order(struct scope *scope, struct ast_sort_list order) {
    list_each(sort, order) {
        struct expr *key = bind_key(scope, sort->expr, "ORDER BY");
        binder_push(scope->binder, &scope->bound->order, select_sort_key(scope->binder, sort, key));
    }
}

static void bind_plain_distinct(struct scope *scope) {
    struct bound_query *bound = scope->bound;
    list_each(key, bound->order) {
        if (!u32_list_contains(bound->outputs, key->expr->column)) {
            err_raise_at(scope->binder->query, key->expr->position,
                         SQLSTATE_INVALID_COLUMN_REFERENCE,
                         "for SELECT DISTINCT, ORDER BY expressions must appear in select list");
        }
    }
    list_each(output, bound->outputs) {
        struct expr *key = key_of(scope, *output);
        select_require_equality(scope->binder, key, key->position);
        binder_push(scope->binder, &bound->distinct_on, *output);
    }
}

static void bind_distinct_on(struct scope *scope, struct ast_expr_list items) {
    struct binder *binder = scope->binder;
    struct bound_query *bound = scope->bound;
    struct u32_list positions = {0}, leading = {0};
    bound->has_distinct_on = true;
    list_each(item, items) {
        struct expr *key = bind_key(scope, *item, "DISTINCT ON");
        select_require_equality(binder, key, ast_expr_start(*item));
        if (!u32_list_contains(bound->distinct_on, key->column)) {
            binder_push(binder, &bound->distinct_on, key->column);
            binder_push(binder, &positions, ast_expr_start(*item));
        }
    }
    /* ORDER BY may go on to other keys only once it has named all of these. */
    while (leading.count < bound->order.count &&
           u32_list_contains(bound->distinct_on, bound->order.items[leading.count].expr->column)) {
        binder_push(binder, &leading, bound->order.items[leading.count].expr->column);
    }
    for (uint32_t i = 0; leading.count < bound->order.count && i < positions.count; i++) {
        if (!u32_list_contains(leading, bound->distinct_on.items[i])) {
            err_raise_at(binder->query, positions.items[i], SQLSTATE_INVALID_COLUMN_REFERENCE,
                         "SELECT DISTINCT ON expressions must match initial ORDER BY expressions");
        }
    }
}

/* --- LIMIT --- */

struct variable_search {
    struct scope *scope;
    const char *clause;
};

static struct expr *refuse_variable(struct query *query, struct expr *expr, void *context) {
    const struct variable_search *search = context;
    if (expr->kind == EXPR_COLUMN &&
        binder_column(search->scope->binder, expr->column)->depth == search->scope->depth) {
        err_raise_at(query, expr->position, SQLSTATE_INVALID_COLUMN_REFERENCE,
                     "argument of %s must not contain variables", search->clause);
    }
    return NULL;
}

void select_forbid_variables(struct scope *scope, struct expr *expr, const char *clause) {
    binder_rewrite_deep(scope->binder, expr, refuse_variable,
                        &(struct variable_search){scope, clause});
}

static struct expr *bind_count(struct scope *scope, enum place place, const struct ast_expr *ast) {
    if (!ast) {
        return NULL;
    }
    const char *clause = scope_place_name(place);
    struct expr *count =
        coerce_argument(scope->binder, expression_bind_in(scope, place, ast), &type_int8, clause);
    select_forbid_variables(scope, count, clause);
    return count;
}

static void bind_limits(struct scope *scope, const struct ast_select *ast) {
    scope->bound->offset = bind_count(scope, PLACE_OFFSET, ast->offset);
    scope->bound->limit = bind_count(scope, PLACE_LIMIT, ast->limit);
    scope->bound->with_ties = ast->with_ties;
    if (ast->with_ties && ast->limit && ast->limit->kind == AST_EXPR_LITERAL &&
        ast->limit->literal.kind == AST_LITERAL_NULL) {
        err_raise(scope->binder->query, SQLSTATE_INVALID_ROW_COUNT_IN_LIMIT_CLAUSE,
                  "row count cannot be null in FETCH FIRST ... WITH TIES clause");
    }
}

/* --- Whole queries --- */

static void bind_plain(struct scope *scope, const struct ast_select *ast) {
    struct bound_query *bound = scope->bound;
    if (ast->into) {
        err_raise_at(scope->binder->query, ast->into->position, SQLSTATE_SYNTAX_ERROR,
                     "SELECT ... INTO is not allowed here");
    }
    scope->named_windows = ast->windows;
    from_bind(scope, ast->from);
    select_bind_targets(scope, PLACE_SELECT_LIST, ast->targets);
    bound->where = expression_bind_condition(scope, PLACE_WHERE, ast->where, "WHERE");
    bound->having = expression_bind_condition(scope, PLACE_HAVING, ast->having, "HAVING");
    bind_order(scope, ast->order_by);
    grouping_bind_keys(scope, ast);
    bound->is_distinct = ast->is_distinct;
    if (ast->distinct_on.count) {
        bind_distinct_on(scope, ast->distinct_on);
    } else if (ast->is_distinct) {
        bind_plain_distinct(scope);
    }
    bind_limits(scope, ast);
    window_check_definitions(scope);
    grouping_finish(scope);
}

/* ORDER BY may compute on the columns of VALUES, which takes a select list. */
static void bind_ordered_values(struct scope *scope, const struct ast_select *ast) {
    struct binder *binder = scope->binder;
    struct ast_select rows = {.kind = AST_SELECT_VALUES, .rows = ast->rows};
    struct bound_source *source = from_query_source(
        binder, select_bind(scope_new(binder, scope), &rows, 0, NULL), "*VALUES*");
    struct scope_entry *entry = from_add_source(scope, source, (struct ast_alias){0});
    binder_push(binder, &scope->bound->from, source);
    list_each(column, entry->columns) {
        binder_add_target(binder, scope->bound, column->name, column->expr, true);
    }
    bind_order(scope, ast->order_by);
    grouping_finish(scope);
}

static void bind_set_operation(struct scope *scope, const struct ast_select *ast,
                               struct cte *defining) {
    set_operation_bind(scope, ast, defining);
    if (ast->order_by.count) {
        scope_add_row(scope, NULL, NULL, scope->bound->outputs);
        bind_order(scope, ast->order_by);
        scope->entries.count = 0;
    }
}

struct bound_query *select_bind(struct scope *scope, const struct ast_select *ast, unsigned flags,
                                struct cte *defining) {
    struct binder *binder = scope->binder;
    query_check_stack(binder->query);
    scope->bound = BINDER_NEW(binder, struct bound_query, .kind = QUERY_SELECT);
    cte_bind_with(scope, ast->with);
    if (ast->kind == AST_SELECT_PLAIN) {
        bind_plain(scope, ast);
    } else {
        if (ast->kind != AST_SELECT_VALUES) {
            bind_set_operation(scope, ast, defining);
        } else if (ast->order_by.count) {
            bind_ordered_values(scope, ast);
        } else {
            set_operation_bind_values(scope, ast);
        }
        bind_limits(scope, ast);
    }
    /* Grouping has rewritten some of them, and planning will rewrite more. */
    list_each(subquery, scope->subqueries) {
        (*subquery)->subquery->twin = NULL;
    }
    list_each(locking, ast->locking) {
        locking_bind(scope, locking);
    }
    if (!(flags & SELECT_KEEP_UNKNOWN)) {
        select_resolve_unknowns(binder, scope->bound);
    }
    return scope->bound;
}
