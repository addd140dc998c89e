/* cte_path.c: SEARCH and CYCLE, as further columns that both terms of the recursion compute. */
#include "bind/coerce.h"
#include "bind/select.h"

/* Of the CTE's own columns. Their count if none has the name. */
static uint32_t column_index(const struct cte *cte, const char *name) {
    uint32_t index = 0, count = cte->columns.count - cte->generated_count;
    while (index < count &&
           !names_equal(binder_column(cte->owner->binder, cte->columns.items[index])->name, name)) {
        index++;
    }
    return index;
}

static bool has_column(const struct cte *cte, const char *name) {
    return column_index(cte, name) < cte->columns.count - cte->generated_count;
}

/* `clause` is "search" or "cycle". */
static void check_listed_columns(const struct cte *cte, struct name_list names, const char *clause,
                                 uint32_t position) {
    struct query *query = cte->owner->binder->query;
    for (uint32_t i = 0; i < names.count; i++) {
        if (!has_column(cte, names.items[i])) {
            err_raise_at(query, position, SQLSTATE_SYNTAX_ERROR,
                         "%s column \"%s\" not in WITH query column list", clause, names.items[i]);
        }
        if (name_list_contains((struct name_list){names.items, i}, names.items[i])) {
            err_raise_at(query, position, SQLSTATE_DUPLICATE_COLUMN,
                         "%s column \"%s\" specified more than once", clause, names.items[i]);
        }
    }
}

static void declare(struct cte *cte, const char *role, const char *name, const struct expr *model,
                    uint32_t position) {
    struct binder *binder = cte->owner->binder;
    if (has_column(cte, name)) {
        err_raise_at(binder->query, position, SQLSTATE_SYNTAX_ERROR,
                     "%s column name \"%s\" already used in WITH query column list", role, name);
    }
    binder_push(binder, &cte->columns,
                binder_column_like(binder, arena_strdup(binder->query->arena, name), model));
    cte->generated_count++;
}

static void require_different(const struct cte *cte, const char *a, const char *b,
                              const char *roles, uint32_t position) {
    if (names_equal(a, b)) {
        err_raise_at(cte->owner->binder->query, position, SQLSTATE_SYNTAX_ERROR,
                     "%s column name are the same", roles);
    }
}

static bool varies(const struct expr *expr, void *unused) {
    return expr->kind == EXPR_COLUMN || expr->kind == EXPR_SUBQUERY;
}

/* More than a literal is accepted, because a stored view has its marks with their casts. */
static struct expr *bind_mark(struct cte *cte, const struct ast_expr *ast) {
    struct query *query = cte->owner->binder->query;
    struct expr *mark = expression_bind_in(cte->body, PLACE_VALUES, ast);
    if (expr_any(query, mark, varies, NULL) || expr_has_flags(query, mark, FUNC_VOLATILE)) {
        err_raise_at(query, ast_expr_start(ast), SQLSTATE_SYNTAX_ERROR,
                     "CYCLE marks must be constants");
    }
    return mark;
}

static void declare_cycle(struct cte *cte, const struct ast_cte_cycle *cycle) {
    struct binder *binder = cte->owner->binder;
    struct query *query = binder->query;
    struct expr *mark = bind_mark(cte, cycle->mark_value);
    struct expr_list marks = EXPR_LIST(query, mark, bind_mark(cte, cycle->mark_default));
    coerce_all_to_common(binder, marks, "CYCLE");
    select_require_equality(binder, marks.items[0], 0);
    cte->cycle_mark = marks.items[0];
    cte->cycle_default = marks.items[1];
    check_listed_columns(cte, cycle->columns, "cycle", cycle->position);
    declare(cte, "cycle mark", cycle->mark_column,
            expr_new(query, EXPR_CONST, marks.items[0]->type), cycle->position);
    declare(cte, "cycle path", cycle->path_column, expr_new(query, EXPR_CONST, &type_record_array),
            cycle->position);
    require_different(cte, cycle->mark_column, cycle->path_column,
                      "cycle mark column name and cycle path", cycle->position);
}

void cte_path_declare(struct cte *cte) {
    const struct ast_cte_search *search = cte->ast->search;
    const struct ast_cte_cycle *cycle = cte->ast->cycle;
    if (search) {
        const struct type *type = search->breadth_first ? &type_record : &type_record_array;
        check_listed_columns(cte, search->columns, "search", search->position);
        declare(cte, "search sequence", search->sequence_column,
                expr_new(cte->owner->binder->query, EXPR_CONST, type), search->position);
    }
    if (cycle) {
        declare_cycle(cte, cycle);
    }
    if (search && cycle) {
        require_different(cte, search->sequence_column, cycle->mark_column,
                          "search sequence column name and cycle mark", search->position);
        require_different(cte, search->sequence_column, cycle->path_column,
                          "search sequence column name and cycle path", search->position);
    }
}

/* One term, wrapped in a query that adds the generated columns. */
struct term {
    struct cte *cte;
    struct bound_query *inner, *wrapper;
    bool is_recursive;
};

/* The value that the next generated column had in the row that this one follows from, or NULL in
 * the first term. */
static struct expr *previous_value(const struct term *term, uint32_t ahead) {
    uint32_t index = term->wrapper->outputs.count + ahead;
    return term->is_recursive
               ? binder_column_expr(term->cte->owner->binder, term->inner->outputs.items[index])
               : NULL;
}

static void add_output(const struct term *term, struct expr *value) {
    struct binder *binder = term->cte->owner->binder;
    column_id model = term->cte->columns.items[term->wrapper->outputs.count];
    binder_add_target(binder, term->wrapper, binder_column(binder, model)->name, value, true);
}

/* The row of these columns, after `depth` if that is given. */
static struct expr *row_of(const struct term *term, struct name_list columns, struct expr *depth) {
    struct binder *binder = term->cte->owner->binder;
    struct expr_list fields = {0};
    struct name_list names = {0};
    if (depth) {
        binder_push(binder, &fields, depth);
        binder_push(binder, &names, "*DEPTH*");
    }
    list_each(name, columns) {
        column_id column = term->inner->outputs.items[column_index(term->cte, *name)];
        binder_push(binder, &fields, binder_column_expr(binder, column));
        binder_push(binder, &names, arena_strdup(binder->query->arena, *name));
    }
    return expression_row(binder, fields, names);
}

static void add_path(const struct term *term, struct name_list columns) {
    struct binder *binder = term->cte->owner->binder;
    struct query *query = binder->query;
    struct expr *previous = previous_value(term, 0);
    struct expr *step =
        expression_array(binder, &type_record_array, EXPR_LIST(query, row_of(term, columns, NULL)));
    add_output(term, previous
                         ? call_builtin(binder, "array_cat", EXPR_LIST(query, previous, step), 0)
                         : step);
}

static void add_level(const struct term *term, struct name_list columns) {
    struct binder *binder = term->cte->owner->binder;
    struct expr *previous = previous_value(term, 0);
    struct expr *depth =
        expr_const(binder->query, &type_int8, value_of(datum_i64(previous != NULL)));
    if (previous) {
        struct expr *field = expr_unary(binder->query, EXPR_FIELD, &type_int8, previous);
        field->field = 1;
        depth = call_operator(binder, operator_named("+"), field, depth, 0);
    }
    add_output(term, row_of(term, columns, depth));
}

static void add_cycle_mark(const struct term *term, struct name_list columns) {
    struct cte *cte = term->cte;
    struct binder *binder = cte->owner->binder;
    struct query *query = binder->query;
    if (!term->is_recursive) {
        add_output(term, cte->cycle_default);
        return;
    }
    term->wrapper->where =
        call_operator(binder, operator_named("<>"), previous_value(term, 0), cte->cycle_mark, 0);
    struct expr *row = row_of(term, columns, NULL);
    struct expr *seen = call_operator(binder, operator_named("="), row, row, 0);
    seen->kind = EXPR_ANY;
    seen->args.items[1] = previous_value(term, 1);
    struct expr *mark = expr_new(query, EXPR_CASE, cte->cycle_mark->type);
    mark->args = EXPR_LIST(query, seen, cte->cycle_mark, cte->cycle_default);
    add_output(term, mark);
}

static struct bound_query *extend_term(struct cte *cte, struct bound_query *inner,
                                       bool is_recursive) {
    struct binder *binder = cte->owner->binder;
    const struct ast_cte *ast = cte->ast;
    uint32_t own_count = inner->outputs.count;
    for (uint32_t i = own_count; is_recursive && i < cte->columns.count; i++) {
        struct expr *previous = binder_column_expr(binder, cte->self_reference->columns.items[i]);
        binder_add_target(binder, inner, binder_column(binder, previous->column)->name, previous,
                          true);
        if (inner->is_distinct && !inner->has_distinct_on) {
            binder_push(binder, &inner->distinct_on, list_last(inner->outputs));
        }
    }
    struct term term = {cte, inner, select_wrap(binder, inner, "*TERM*"), is_recursive};
    for (uint32_t i = 0; i < own_count; i++) {
        add_output(&term, binder_column_expr(binder, inner->outputs.items[i]));
    }
    if (ast->search) {
        (ast->search->breadth_first ? add_level : add_path)(&term, ast->search->columns);
    }
    if (ast->cycle) {
        add_cycle_mark(&term, ast->cycle->columns);
        add_path(&term, ast->cycle->columns);
    }
    return term.wrapper;
}

static bool source_contains(const struct bound_source *source, const struct bound_source *wanted) {
    return source == wanted ||
           (source->kind == SOURCE_JOIN &&
            (source_contains(source->left, wanted) || source_contains(source->right, wanted)));
}

static void check_terms(const struct cte *cte) {
    struct query *query = cte->owner->binder->query;
    const struct ast_select *ast = cte->ast->statement->select;
    if (ast->left->left || ast->right->left) {
        err_raise(query, ast->left->left ? SQLSTATE_FEATURE_NOT_SUPPORTED : SQLSTATE_SYNTAX_ERROR,
                  "with a SEARCH or CYCLE clause, the %s side of the UNION must be a SELECT",
                  ast->left->left ? "left" : "right");
    }
    const struct bound_query *recursive = cte->bound->query->right;
    list_each(source, recursive->from) {
        if (source_contains(*source, cte->self_reference) && !recursive->is_grouped) {
            return;
        }
    }
    err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
              "with a SEARCH or CYCLE clause, the recursive reference to WITH query \"%s\" must be "
              "at the top level of its right-hand SELECT",
              cte->ast->name);
}

static struct name_list copy_names(struct arena *arena, struct name_list names) {
    struct name_list copy = {0};
    list_each(name, names) {
        list_push(arena, &copy, arena_strdup(arena, *name));
    }
    return copy;
}

static void record_clauses(struct cte *cte) {
    struct arena *arena = cte->owner->binder->query->arena;
    const struct ast_cte *ast = cte->ast;
    struct bound_cte_path *path = cte->bound->path =
        ARENA_NEW(arena, struct bound_cte_path, .own_count = cte->bound->query->outputs.count,
                  .cycle_mark = cte->cycle_mark, .cycle_default = cte->cycle_default);
    if (ast->search) {
        path->search_columns = copy_names(arena, ast->search->columns);
        path->breadth_first = ast->search->breadth_first;
    }
    if (ast->cycle) {
        path->cycle_columns = copy_names(arena, ast->cycle->columns);
    }
}

void cte_path_compute(struct cte *cte) {
    struct binder *binder = cte->owner->binder;
    struct bound_query *bound = cte->bound->query;
    if (cte->generated_count == 0) {
        return;
    }
    check_terms(cte);
    record_clauses(cte);
    bound->left = extend_term(cte, bound->left, false);
    bound->right = extend_term(cte, bound->right, true);
    while (bound->outputs.count < cte->columns.count) {
        struct bound_column model =
            *binder_column(binder, cte->columns.items[bound->outputs.count]);
        binder_push(binder, &bound->outputs,
                    bound_add_column(binder->query, binder->statement, model));
    }
}
