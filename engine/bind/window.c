/* window.c: window definitions, their frames, and the calls that run over them. */
#include "bind/coerce.h"
#include "bind/select.h"

struct call_search {
    struct binder *binder;
    const char *sqlstate, *message;
};

static bool refuse_call(const struct expr *expr, void *context) {
    const struct call_search *search = context;
    if (expr->kind == EXPR_COLUMN && binder_column(search->binder, expr->column)->window_call) {
        err_raise_at(search->binder->query, expr->position, search->sqlstate, "%s",
                     search->message);
    }
    return false;
}

void window_forbid_calls(struct scope *scope, struct expr *expr, const char *sqlstate,
                         const char *message) {
    expr_any(scope->binder->query, expr, refuse_call,
             &(struct call_search){scope->binder, sqlstate, message});
}

/* --- Frames --- */

/* Prefers an offset of the written type, or for an untyped one the key's own. */
static const struct function *find_in_range(struct binder *binder, const struct type *key,
                                            const struct expr *offset) {
    const struct type *preferred = type_is_unknown(offset->type) ? key : offset->type;
    const struct function *found = NULL;
    uint32_t for_key = 0, fitting = 0;
    struct function_list functions = func_named("in_range");
    list_each(function, functions) {
        if (!type_same((*function)->arg_types[0], key)) {
            continue;
        }
        for_key++;
        if (type_same((*function)->arg_types[2], preferred)) {
            return *function;
        }
        if (coerce_is_implicit(binder, offset->type, (*function)->arg_types[2])) {
            found = *function;
            fitting++;
        }
    }
    if (for_key == 0) {
        err_raise_at(binder->query, binder_position(offset), SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "RANGE with offset PRECEDING/FOLLOWING is not supported for column type %s",
                     key->sql_name);
    }
    if (fitting != 1) {
        BIND_ERROR(binder, binder_position(offset),
                   (.sqlstate = SQLSTATE_FEATURE_NOT_SUPPORTED,
                    .hint = fitting ? "Cast the offset value to the exact intended type."
                                    : "Cast the offset value to an appropriate type."),
                   "RANGE with offset PRECEDING/FOLLOWING %s for column type %s and offset type %s",
                   fitting ? "has multiple interpretations" : "is not supported", key->sql_name,
                   offset->type->sql_name);
    }
    return found;
}

static void bind_range_offset(struct binder *binder, struct bound_window *window,
                              struct frame_bound *bound) {
    struct query *query = binder->query;
    const struct sort_key *key = window->order.items;
    const struct type *type = type_base(key->expr->type);
    const struct function *function =
        find_in_range(binder, type == &type_varchar ? &type_text : type, bound->offset);
    bound->offset = coerce_argument(binder, bound->offset, function->arg_types[2], "RANGE");
    if (!window->range_current) {
        window->range_current = binder_column_of(binder, "current", type);
        window->range_other = binder_column_of(binder, "other", type);
    }
    bool subtracts = (bound->kind == AST_BOUND_PRECEDING) != key->descending;
    bool is_upper_limit = (bound == &window->end) != key->descending;
    bound->in_range = expr_new(query, EXPR_CALL, &type_bool);
    bound->in_range->call.function = function;
    bound->in_range->args =
        EXPR_LIST(query, binder_column_expr(binder, window->range_other),
                  binder_column_expr(binder, window->range_current), bound->offset,
                  expr_bool(query, subtracts), expr_bool(query, is_upper_limit));
}

static void bind_frame_bound(struct scope *scope, struct bound_window *window,
                             struct frame_bound *bound, const struct ast_bound *ast) {
    bound->kind = ast->kind;
    if (!ast->offset) {
        return;
    }
    bool is_range = window->mode == AST_FRAME_RANGE, is_rows = window->mode == AST_FRAME_ROWS;
    const char *clause = is_range ? "RANGE" : is_rows ? "ROWS" : "GROUPS";
    enum place place = is_range  ? PLACE_FRAME_RANGE
                       : is_rows ? PLACE_FRAME_ROWS
                                 : PLACE_FRAME_GROUPS;
    bound->offset = expression_bind_in(scope, place, ast->offset);
    if (is_range) {
        bind_range_offset(scope->binder, window, bound);
    } else {
        bound->offset = coerce_argument(scope->binder, bound->offset, &type_int8, clause);
    }
    select_forbid_variables(scope, bound->offset, clause);
}

static void bind_frame(struct scope *scope, struct bound_window *window,
                       const struct ast_window *ast) {
    struct query *query = scope->binder->query;
    window->mode = ast->mode;
    window->exclusion = ast->exclusion;
    if (ast->mode == AST_FRAME_RANGE && (ast->start.offset || ast->end.offset) &&
        window->order.count != 1) {
        err_raise_at(query, ast->position, SQLSTATE_WINDOWING_ERROR,
                     "RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column");
    }
    if (ast->mode == AST_FRAME_GROUPS && window->order.count == 0) {
        err_raise_at(query, ast->position, SQLSTATE_WINDOWING_ERROR,
                     "GROUPS mode requires an ORDER BY clause");
    }
    bind_frame_bound(scope, window, &window->start, &ast->start);
    bind_frame_bound(scope, window, &window->end, &ast->end);
}

/* --- Definitions --- */

/* Among those that WINDOW defines before `before`. */
static const struct ast_window *find_named(const struct scope *scope, const char *name,
                                           const struct ast_window *before) {
    list_each(named, scope->named_windows) {
        if (*named == before) {
            break;
        }
        if (names_equal((*named)->name, name)) {
            return *named;
        }
    }
    return NULL;
}

static const struct ast_window *find_base(const struct scope *scope, const struct ast_window *ast) {
    const struct ast_window *base = find_named(scope, ast->base, ast);
    if (!base) {
        err_raise_at(scope->binder->query, ast->position, SQLSTATE_UNDEFINED_OBJECT,
                     "window \"%s\" does not exist", ast->base);
    }
    return base;
}

static void bind_keys(struct scope *scope, struct bound_window *window,
                      const struct ast_window *ast);

static void inherit_keys(struct scope *scope, struct bound_window *window,
                         const struct ast_window *ast) {
    struct binder *binder = scope->binder;
    const struct ast_window *base = find_base(scope, ast);
    bind_keys(scope, window, base);
    if (ast->partition_by.count || (ast->order_by.count && window->order.count)) {
        err_raise_at(binder->query, ast->position, SQLSTATE_WINDOWING_ERROR,
                     "cannot override %s clause of window \"%s\"",
                     ast->partition_by.count ? "PARTITION BY" : "ORDER BY", ast->base);
    }
    if (base->mode != AST_FRAME_DEFAULT) {
        bool adds_nothing = !ast->name && !ast->order_by.count && ast->mode == AST_FRAME_DEFAULT;
        BIND_ERROR(binder, ast->position,
                   (.sqlstate = SQLSTATE_WINDOWING_ERROR,
                    .hint = adds_nothing ? "Omit the parentheses in this OVER clause." : NULL),
                   "cannot copy window \"%s\" because it has a frame clause", ast->base);
    }
}

static struct expr *bind_key(struct scope *scope, const struct ast_expr *ast) {
    return coerce_unknown_to_text(scope->binder, expression_bind_in(scope, PLACE_WINDOW_KEY, ast));
}

static void bind_keys(struct scope *scope, struct bound_window *window,
                      const struct ast_window *ast) {
    struct binder *binder = scope->binder;
    query_check_stack(binder->query);
    if (ast->base) {
        inherit_keys(scope, window, ast);
    }
    list_each(sort, ast->order_by) {
        binder_push(binder, &window->order,
                    select_sort_key(binder, sort, bind_key(scope, sort->expr)));
    }
    list_each(key, ast->partition_by) {
        binder_push(binder, &window->partition, bind_key(scope, *key));
        select_require_equality(binder, list_last(window->partition), ast_expr_start(*key));
    }
}

static bool same_frame_bound(struct query *query, struct frame_bound a, struct frame_bound b) {
    return a.kind == b.kind && expr_equal(query, a.offset, b.offset);
}

static bool same_window(struct query *query, const struct bound_window *a,
                        const struct bound_window *b) {
    return a->mode == b->mode && a->exclusion == b->exclusion &&
           same_frame_bound(query, a->start, b->start) && same_frame_bound(query, a->end, b->end) &&
           expr_lists_equal(query, a->partition, b->partition) &&
           select_same_order(query, a->order, b->order);
}

static struct bound_window *bind_definition(struct scope *scope, const struct ast_window *ast) {
    struct binder *binder = scope->binder;
    struct bound_window *window = BINDER_NEW(binder, struct bound_window,
                                             .name = arena_strdup(binder->query->arena, ast->name));
    bind_keys(scope, window, ast);
    bind_frame(scope, window, ast);
    return window;
}

static struct bound_window *named_window(const struct scope *scope, const char *name) {
    list_each(known, scope->bound->windows) {
        if (names_equal((*known)->name, name)) {
            return *known;
        }
    }
    return NULL;
}

static struct bound_window *window_for(struct scope *scope, const struct ast_window *over) {
    struct bound_window *window = over->is_reference ? named_window(scope, over->base) : NULL;
    if (window) {
        return window;
    }
    window = bind_definition(scope, over->is_reference ? find_base(scope, over) : over);
    list_each(known, scope->bound->windows) {
        if (same_window(scope->binder->query, *known, window)) {
            return *known;
        }
    }
    binder_push(scope->binder, &scope->bound->windows, window);
    return window;
}

void window_check_definitions(struct scope *scope) {
    list_each(named, scope->named_windows) {
        if (find_named(scope, (*named)->name, *named)) {
            err_raise_at(scope->binder->query, (*named)->position, SQLSTATE_WINDOWING_ERROR,
                         "window \"%s\" is already defined", (*named)->name);
        }
        if (!named_window(scope, (*named)->name)) {
            bind_definition(scope, *named);
        }
    }
}

/* --- Calls --- */

static column_id add_call(struct binder *binder, struct bound_window *window, struct expr *call,
                          struct expr *filter) {
    struct query *query = binder->query;
    list_each(known, window->calls) {
        if (expr_equal(query, (*known)->call, call) &&
            expr_equal(query, (*known)->filter, filter) &&
            !expr_has_flags(query, call, FUNC_VOLATILE)) {
            return (*known)->column;
        }
    }
    column_id column = binder_column_like(binder, call->call.function->name, call);
    binder_push(binder, &window->calls,
                BINDER_NEW(binder, struct bound_window_call, column, call, filter, window));
    binder_column(binder, column)->window_call = list_last(window->calls);
    return column;
}

struct expr *window_lift_call(struct scope *scope, const struct ast_window *over, struct expr *call,
                              struct expr *filter) {
    window_forbid_calls(scope, call, SQLSTATE_WINDOWING_ERROR,
                        "window function calls cannot be nested");
    scope_permit(scope, CONSTRUCT_WINDOW, call->position);
    struct expr *result = binder_column_expr(
        scope->binder, add_call(scope->binder, window_for(scope, over), call, filter));
    result->position = call->position;
    result->derivation = call->derivation;
    return result;
}
