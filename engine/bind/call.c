/* call.c: calls of functions, operators, aggregates and window functions. */
#include "bind/access.h"
#include "bind/coerce.h"
#include "bind/overload.h"
#include "bind/select.h"
#include "bind/sql_json.h"

/* --- Errors --- */

static const char *qualified(struct query *query, struct qualified_name name) {
    return name.schema ? query_format(query, "%s.%s", name.schema, name.name) : name.name;
}

static const char *signature(struct query *query, const struct invocation *call) {
    const char *name = qualified(query, call->name);
    struct expr_list args = call->args;
    if (call->is_operator) {
        return query_format(query, "%s%s%s %s", args.count > 1 ? args.items[0]->type->sql_name : "",
                            args.count > 1 ? " " : "", name, list_last(args)->type->sql_name);
    }
    struct buffer text = buffer_in(query->arena);
    buffer_format(&text, "%s(", name);
    for (uint32_t i = 0; i < args.count; i++) {
        buffer_string(&text, i ? ", " : "");
        if (call->arg_names.count && call->arg_names.items[i]) {
            buffer_format(&text, "%s => ", call->arg_names.items[i]);
        }
        buffer_string(&text, args.items[i]->type->sql_name);
    }
    buffer_byte(&text, ')');
    return buffer_terminate(&text);
}

static _Noreturn void raise_unresolved(struct binder *binder, const struct invocation *call,
                                       bool is_ambiguous) {
    struct query *query = binder->query;
    const char *noun = call->is_operator    ? "operator"
                       : call->is_procedure ? "procedure"
                                            : "function";
    bool is_prefix = call->is_operator && call->args.count == 1 && !is_ambiguous;
    const char *advice = is_prefix ? "You might need to add an explicit type cast."
                                   : "You might need to add explicit type casts.";
    struct error error = {.position = call->position};
    error.sqlstate = is_ambiguous ? SQLSTATE_AMBIGUOUS_FUNCTION : SQLSTATE_UNDEFINED_FUNCTION;
    error.hint = is_ambiguous
                     ? query_format(query, "Could not choose a best candidate %s. %s", noun, advice)
                     : query_format(query, "No %s matches the given name and argument type%s. %s",
                                    noun, is_prefix ? "" : "s", advice);
    const char *problem = is_ambiguous ? "is not unique" : "does not exist";
    if (call->is_operator) {
        err_raise_with(query, error, "operator %s: %s", problem, signature(query, call));
    }
    err_raise_with(query, error, "%s %s %s", noun, signature(query, call), problem);
}

void call_forbid_sets(const struct scope *scope, const struct expr *before, const char *message) {
    if (scope->last_set_call != before) {
        BIND_ERROR(scope->binder, scope->last_set_call->position,
                   (.sqlstate = SQLSTATE_FEATURE_NOT_SUPPORTED,
                    .hint = "You might be able to move the set-returning function into a LATERAL "
                            "FROM item."),
                   "%s", message);
    }
}

/* --- From a chosen candidate to a node --- */

static struct expr *default_argument(struct binder *binder, const struct function *function,
                                     uint32_t slot) {
    const char *text = function->arg_defaults[slot];
    if (!function->routine) {
        return expr_const(binder->query, &type_unknown,
                          text ? value_of(datum_string(text)) : VALUE_NULL);
    }
    struct scope *scope = scope_new(binder, NULL);
    scope->place = (enum place)BIND_FUNCTION_DEFAULT;
    return expression_bind_stored(scope, binder->origin, text);
}

/* In the parameters' order, with defaults filled in. */
static struct expr_list arrange_arguments(struct binder *binder, const struct invocation *call,
                                          const struct candidate *chosen) {
    uint32_t count = MAX(call->args.count, chosen->function->arg_count);
    struct expr_list args = {arena_array(binder->query->arena, count, sizeof(struct expr *)), count,
                             count};
    for (uint32_t i = 0; i < call->args.count; i++) {
        args.items[chosen->slots ? chosen->slots[i] : i] = call->args.items[i];
    }
    for (uint32_t slot = 0; slot < count; slot++) {
        if (!args.items[slot]) {
            args.items[slot] = default_argument(binder, chosen->function, slot);
        }
    }
    return args;
}

static const struct written_arguments *
note_written(struct binder *binder, const struct invocation *call, const struct candidate *chosen) {
    if (!chosen->slots && call->args.count >= chosen->function->arg_count) {
        return NULL;
    }
    struct written_arguments *written = arena_zalloc(binder->query->arena, sizeof *written);
    for (uint32_t i = 0; i < call->args.count; i++) {
        binder_push(binder, &written->slots, chosen->slots ? chosen->slots[i] : i);
        written->positional_count += !call->arg_names.count || !call->arg_names.items[i];
    }
    return written;
}

static void gather_variadic(struct binder *binder, struct expr *expr) {
    uint32_t first = expr->call.function->arg_count - 1;
    struct expr_list rest =
        expr_list_of(binder->query, expr->args.items + first, expr->args.count - first);
    const struct type *type =
        coerce_array_type(binder, rest.items[0]->type, binder_position(rest.items[0]));
    expr->args.items[first] = expression_array(binder, type, rest);
    expr->args.count = first + 1;
}

static void note_use(struct binder *binder, const struct function *function) {
    const char *extension = function->def->extension;
    if (function->user_operator) {
        binder_depend_on(binder, function->user_operator->object.oid, 0);
    }
    access_require_execute(binder, function);
    if (function->routine) {
        binder_depend_on(binder, function->oid, 0);
    } else if (extension) {
        binder_depend_on(binder, catalog_find(binder->query, OBJECT_EXTENSION, 0, extension)->oid,
                         0);
    } else {
        binder_depend_on(binder, function->result->oid, 0);
    }
}

static struct expr *build_call(struct binder *binder, const struct invocation *call,
                               const struct candidate *chosen) {
    const struct function *function = chosen->function;
    struct expr_list args = arrange_arguments(binder, call, chosen);
    const struct type *wanted[FUNC_MAX_ARGS];
    for (uint32_t i = 0; i < args.count; i++) {
        wanted[i] = (chosen->spreads ? chosen->types : function->arg_types)[i];
    }
    const struct type *result = polymorphic_resolve(binder, args, wanted, function->result);
    for (uint32_t i = 0; i < args.count; i++) {
        /* Only a default can need more than an implicit cast. */
        args.items[i] = coerce_expr(binder, args.items[i], wanted[i], TYPMOD_NONE, CAST_ASSIGNMENT);
        if (!args.items[i]) {
            raise_unresolved(binder, call, false);
        }
    }

    struct expr *expr = expr_new(binder->query, EXPR_CALL, result);
    expr->syntax = call->is_operator ? SYNTAX_OPERATOR : SYNTAX_PLAIN;
    expr->position = call->position;
    expr->args = args;
    expr->call.function = function;
    expr->call.written = note_written(binder, call, chosen);
    expr->call.variadic_array = call->passes_array && function->variadic;
    bool takes_any =
        function->variadic && function->arg_types[function->arg_count - 1] == &type_any;
    if (chosen->spreads && !takes_any) {
        gather_variadic(binder, expr);
    }
    if (takes_any && call->passes_array && type_base(list_last(args)->type)->kind != TYPE_ARRAY) {
        err_raise_at(binder->query, binder_position(list_last(args)), SQLSTATE_DATATYPE_MISMATCH,
                     "VARIADIC argument must be an array");
    }
    note_use(binder, function);
    /* The ordered arguments of a hypothetical-set aggregate each keep their own collation. */
    return function->ordered_set && function->variadic ? expr : collate_node(binder, expr);
}

/* type(x) is a cast where no function would be needed for it. NULL if this is no such call. */
static struct expr *build_cast(struct binder *binder, const struct invocation *call) {
    if (call->is_operator || call->is_procedure || call->args.count != 1 || call->arg_names.count) {
        return NULL;
    }
    const struct type *type =
        catalog_resolve_type(binder->query, call->name.schema, call->name.name);
    if (!type || type->kind == TYPE_COMPOSITE) {
        return NULL;
    }
    struct expr *arg = call->args.items[0];
    enum cast_method method = coerce_method(binder, arg->type, type, CAST_EXPLICIT);
    bool is_literal = arg->kind == EXPR_CONST && type_is_unknown(arg->type);
    if (!is_literal && method != CAST_BY_RELABEL &&
        (method != CAST_BY_TEXT || type_is_row(arg->type))) {
        return NULL;
    }
    binder_depend_on(binder, type->oid, 0);
    return coerce_explicitly(binder, arg, type, TYPMOD_NONE, call->position);
}

struct resolution {
    struct expr *expr; /* NULL if nothing fits, or too much */
    bool is_call;      /* rather than a cast or a field */
    bool is_ambiguous;
};

static struct resolution resolve(struct binder *binder, const struct invocation *call) {
    struct resolution result = {0};
    if (call->args.count > FUNC_MAX_ARGS) {
        err_raise_at(binder->query, call->position, SQLSTATE_TOO_MANY_ARGUMENTS,
                     "cannot pass more than %d arguments to a function", FUNC_MAX_ARGS);
    }
    struct candidate_list candidates = overload_candidates(binder, call);
    const struct candidate *chosen = overload_exact(candidates, call);
    if (!chosen && (result.expr = build_cast(binder, call))) {
        return result;
    }
    chosen = chosen ? chosen : overload_best(binder, candidates, call, &result.is_ambiguous);
    if (chosen && !chosen->is_ambiguous) {
        return (struct resolution){build_call(binder, call, chosen), .is_call = true};
    }
    result.is_ambiguous |= chosen != NULL;
    return result;
}

static struct expr *resolve_or_raise(struct binder *binder, const struct invocation *call) {
    struct resolution resolution = resolve(binder, call);
    if (!resolution.expr) {
        raise_unresolved(binder, call, resolution.is_ambiguous);
    }
    return resolution.expr;
}

struct expr *call_operator(struct binder *binder, struct qualified_name name, struct expr *left,
                           struct expr *right, uint32_t position) {
    struct expr *operands[] = {left, right};
    struct expr_list args = {operands + !left, left ? 2 : 1};
    return resolve_or_raise(binder,
                            &(struct invocation){name, args, .is_operator = true,
                                                 .passes_array = true, .position = position});
}

struct expr *call_builtin(struct binder *binder, const char *name, struct expr_list args,
                          uint32_t position) {
    return resolve_or_raise(binder,
                            &(struct invocation){{"pg_catalog", name}, args, .position = position});
}

struct expr *bind_function_call(struct query *query, struct bound_statement *statement,
                                const struct function *function, struct expr_list args) {
    struct binder binder =
        binder_start(query, statement, &(struct bind_options){.skip_privileges = true});
    return build_call(&binder, &(struct invocation){{function->schema, function->name}, args},
                      &(struct candidate){function});
}

struct expr *bind_named_call(struct query *query, struct name_list name, struct expr_list args) {
    struct binder binder = binder_start(query, bind_new_statement(query), NULL);
    struct resolution resolution =
        resolve(&binder, &(struct invocation){binder_split_name(&binder, name, 0), args,
                                              .passes_array = true});
    return resolution.is_call ? resolution.expr : NULL;
}

/* --- Aggregates and window functions --- */

static bool is_aggregate(const struct function *function) {
    return function->routine ? function->routine->kind == ROUTINE_AGGREGATE
                             : function->def->aggregate != NULL;
}

/* A call in the middle of being bound. */
struct site {
    struct scope *scope;
    const struct ast_call *ast;
    const char *name;
    uint32_t position;
    struct expr *call, *filter;
    const struct expr *earlier_set_call;
};

#define site_refuse(site, sqlstate, ...)                                                           \
    err_raise_at((site)->scope->binder->query, (site)->position, sqlstate, __VA_ARGS__)

static void refuse_aggregate_syntax(const struct site *site) {
    const struct ast_call *ast = site->ast;
    struct query *query = site->scope->binder->query;
    const char *clause = ast->is_star          ? query_format(query, "%s(*)", site->name)
                         : ast->is_distinct    ? "DISTINCT"
                         : ast->within_group   ? "WITHIN GROUP"
                         : ast->order_by.count ? "ORDER BY"
                         : ast->filter         ? "FILTER"
                                               : NULL;
    if (clause) {
        site_refuse(site, SQLSTATE_WRONG_OBJECT_TYPE,
                    "%s specified, but %s is not an aggregate function", clause, site->name);
    }
    if (ast->over) {
        site_refuse(site, SQLSTATE_WRONG_OBJECT_TYPE,
                    "OVER specified, but %s is not a window function nor an aggregate function",
                    site->name);
    }
}

static void check_aggregate_syntax(const struct site *site) {
    const struct function *function = site->call->call.function;
    const struct ast_call *ast = site->ast;
    if (function->ordered_set && !ast->within_group) {
        site_refuse(site, SQLSTATE_WRONG_OBJECT_TYPE,
                    "WITHIN GROUP is required for ordered-set aggregate %s", site->name);
    }
    if (function->ordered_set && ast->over) {
        site_refuse(site, SQLSTATE_FEATURE_NOT_SUPPORTED,
                    "OVER is not supported for ordered-set aggregate %s", site->name);
    }
    if (!function->ordered_set && ast->within_group) {
        site_refuse(site, SQLSTATE_WRONG_OBJECT_TYPE,
                    "%s is not an ordered-set aggregate, so it cannot have WITHIN GROUP",
                    site->name);
    }
    if (site->call->args.count == 0 && !ast->is_star) {
        site_refuse(site, SQLSTATE_WRONG_OBJECT_TYPE,
                    "%s(*) must be used to call a parameterless aggregate function", site->name);
    }
    if (ast->arg_names.count) {
        site_refuse(site, SQLSTATE_FEATURE_NOT_SUPPORTED, "aggregates cannot use named arguments");
    }
}

static void unify_hypothetical(struct binder *binder, struct expr **direct, struct expr **ordered) {
    struct expr_list pair = EXPR_LIST(binder->query, *ordered, *direct);
    coerce_all_to_common(binder, pair, "WITHIN GROUP");
    uint32_t collation = collate_require(binder, pair);
    *direct = pair.items[1];
    *ordered = collation == pair.items[0]->collation
                   ? pair.items[0]
                   : collate_explicitly(binder, pair.items[0], collation, 0);
}

static void bind_within_group(const struct site *site, const struct invocation *written,
                              struct bound_aggregate *aggregate) {
    struct binder *binder = site->scope->binder;
    const struct function *function = site->call->call.function;
    struct expr **args = site->call->args.items;
    uint32_t ordered = site->ast->order_by.count;
    uint32_t direct = aggregate->direct_count = site->ast->args.count;
    if (direct != (function->variadic ? ordered : function->direct_count)) {
        raise_unresolved(binder, written, false);
    }
    for (uint32_t i = 0; i < ordered; i++) {
        if (function->variadic) {
            unify_hypothetical(binder, &args[i], &args[direct + i]);
        }
        binder_push(binder, &aggregate->order,
                    select_sort_key(binder, &site->ast->order_by.items[i], args[direct + i]));
    }
}

/* The argument as it is passed, if that is the expression or an implicit cast of it. */
static struct expr *find_argument(struct query *query, struct expr_list args,
                                  const struct expr *expr) {
    list_each(arg, args) {
        if (expr_equal(query, *arg, expr) || ((*arg)->syntax == SYNTAX_IMPLICIT_CAST &&
                                              expr_equal(query, (*arg)->args.items[0], expr))) {
            return *arg;
        }
    }
    return NULL;
}

static void bind_aggregate_order(const struct site *site, struct bound_aggregate *aggregate) {
    struct binder *binder = site->scope->binder;
    if (aggregate->distinct) {
        list_each(arg, site->call->args) {
            *arg = coerce_unknown_to_text(binder, *arg);
            select_require_equality(binder, *arg, binder_position(*arg));
        }
    }
    list_each(sort, site->ast->order_by) {
        struct expr *key = coerce_unknown_to_text(binder, expression_bind(site->scope, sort->expr));
        if (aggregate->distinct && !(key = find_argument(binder->query, site->call->args, key))) {
            err_raise_at(binder->query, ast_expr_start(sort->expr),
                         SQLSTATE_INVALID_COLUMN_REFERENCE,
                         "in an aggregate with DISTINCT, ORDER BY expressions must appear in "
                         "argument list");
        }
        binder_push(binder, &aggregate->order, select_sort_key(binder, sort, key));
    }
}

static struct expr *finish_aggregate(const struct site *site, const struct invocation *written) {
    struct bound_aggregate aggregate = {
        .call = site->call, .distinct = site->ast->is_distinct, .filter = site->filter};
    if (site->ast->within_group) {
        bind_within_group(site, written, &aggregate);
    } else {
        bind_aggregate_order(site, &aggregate);
    }
    call_forbid_sets(site->scope, site->earlier_set_call,
                     "aggregate function calls cannot contain set-returning function calls");
    return grouping_lift_aggregate(site->scope, aggregate, site->position);
}

static struct expr *finish_window_call(const struct site *site) {
    const struct ast_call *ast = site->ast;
    if (!ast->over) {
        site_refuse(site, SQLSTATE_WRONG_OBJECT_TYPE, "window function %s requires an OVER clause",
                    site->name);
    }
    if (ast->within_group) {
        site_refuse(site, SQLSTATE_WRONG_OBJECT_TYPE, "window function %s cannot have WITHIN GROUP",
                    site->name);
    }
    if (ast->is_distinct || ast->order_by.count) {
        site_refuse(site, SQLSTATE_FEATURE_NOT_SUPPORTED,
                    "%s is not implemented for window functions",
                    ast->is_distinct ? "DISTINCT" : "aggregate ORDER BY");
    }
    if (ast->filter && !is_aggregate(site->call->call.function)) {
        site_refuse(site, SQLSTATE_FEATURE_NOT_SUPPORTED,
                    "FILTER is not implemented for non-aggregate window functions");
    }
    call_forbid_sets(site->scope, site->earlier_set_call,
                     "window function calls cannot contain set-returning function calls");
    return window_lift_call(site->scope, ast->over, site->call, site->filter);
}

/* --- Calls as they are written --- */

static void check_routine_kind(struct binder *binder, const struct invocation *call,
                               const struct function *function) {
    bool is_procedure =
        function && function->routine && function->routine->kind == ROUTINE_PROCEDURE;
    if (is_procedure != call->is_procedure) {
        BIND_ERROR(binder, call->position,
                   (.sqlstate = SQLSTATE_WRONG_OBJECT_TYPE,
                    .hint = is_procedure ? "To call a procedure, use CALL."
                                         : "To call a function, use SELECT."),
                   "%s is %sa procedure", signature(binder->query, call),
                   is_procedure ? "" : "not ");
    }
}

static struct expr *finish_call(struct site *site, const struct invocation *call,
                                struct resolution resolution) {
    const struct function *function = resolution.is_call ? resolution.expr->call.function : NULL;
    site->call = resolution.expr;
    check_routine_kind(site->scope->binder, call, function);
    if (function && is_aggregate(function)) {
        check_aggregate_syntax(site);
        return site->ast->over ? finish_window_call(site) : finish_aggregate(site, call);
    }
    if (function && function->def->window) {
        return finish_window_call(site);
    }
    refuse_aggregate_syntax(site);
    if (function && function->returns_set) {
        scope_permit(site->scope, CONSTRUCT_SET_CALL, site->position);
        site->scope->last_set_call = site->call;
    }
    if (function && site->ast->is_sql_syntax) {
        site->call->syntax = SYNTAX_SQL;
    }
    return site->call;
}

static void check_argument_names(struct query *query, const struct ast_call *ast) {
    for (uint32_t i = 1; i < ast->arg_names.count && i <= FUNC_MAX_ARGS; i++) {
        const char *name = ast->arg_names.items[i];
        uint32_t position = ast_expr_start(ast->args.items[i]);
        if (!name && ast->arg_names.items[i - 1]) {
            err_raise_at(query, position, SQLSTATE_SYNTAX_ERROR,
                         "positional argument cannot follow named argument");
        }
        for (uint32_t earlier = 0; earlier < i; earlier++) {
            if (names_equal(name, ast->arg_names.items[earlier])) {
                err_raise_at(query, position, SQLSTATE_SYNTAX_ERROR,
                             "argument name \"%s\" used more than once", name);
            }
        }
    }
}

static struct invocation bind_invocation(struct scope *scope, const struct ast_expr *expr) {
    struct binder *binder = scope->binder;
    const struct ast_call *ast = expr->call;
    struct invocation call = {.name = binder_split_name(binder, ast->name, expr->position),
                              .passes_array = ast->is_variadic,
                              .position = expr->position};
    check_argument_names(binder->query, ast);
    list_each(arg, ast->args) {
        struct expr *bound = expression_bind(scope, *arg);
        /* JDBC marks the place of a callable statement's result with such a parameter. */
        if (bound->kind != EXPR_PARAM || bound->type != &type_void || ast->arg_names.count) {
            binder_push(binder, &call.args, bound);
        }
    }
    list_each(name, ast->arg_names) {
        binder_push(binder, &call.arg_names, *name);
    }
    for (uint32_t i = 0; ast->within_group && i < ast->order_by.count; i++) {
        binder_push(binder, &call.args, expression_bind(scope, ast->order_by.items[i].expr));
        if (call.arg_names.count) {
            binder_push(binder, &call.arg_names, NULL);
        }
    }
    return call;
}

struct expr *call_bind(struct scope *scope, const struct ast_expr *ast, bool is_procedure) {
    struct binder *binder = scope->binder;
    struct site site = {scope, ast->call, .position = ast->position,
                        .earlier_set_call = scope->last_set_call};
    struct invocation call = bind_invocation(scope, ast);
    call.is_procedure = is_procedure;
    site.name = qualified(binder->query, call.name);
    site.filter = expression_bind_condition(scope, PLACE_FILTER, ast->call->filter, "FILTER");

    struct resolution resolution = resolve(binder, &call);
    if (!resolution.expr && call.args.count == 1 && !call.name.schema && !call.arg_names.count) {
        resolution.expr = indirection_find_field(binder, call.args.items[0], call.name.name);
    }
    if (!resolution.expr) {
        raise_unresolved(binder, &call, resolution.is_ambiguous);
    }
    return finish_call(&site, &call, resolution);
}

struct expr *call_builtin_aggregate(struct scope *scope, const struct ast_call *ast,
                                    const char *name, struct expr_list args, uint32_t position) {
    struct site site = {scope, ast, name, position, .earlier_set_call = scope->last_set_call};
    struct invocation call = {{"pg_catalog", name}, args, .position = position};
    list_each(arg, args) {
        if (expr_any(scope->binder->query, *arg, expr_is_set_call, NULL)) {
            site.earlier_set_call = NULL;
        }
    }
    site.filter = expression_bind_condition(scope, PLACE_FILTER, ast->filter, "FILTER");
    return finish_call(&site, &call, resolve(scope->binder, &call));
}

struct expr *call_bind_attribute(struct scope *scope, const char *name, struct expr *arg,
                                 uint32_t position) {
    static const struct ast_call plain;
    struct site site = {scope, &plain, name, position, .earlier_set_call = scope->last_set_call};
    struct invocation call = {{.name = name}, {&arg, 1}, .position = position};
    struct resolution resolution = resolve(scope->binder, &call);
    return resolution.expr ? finish_call(&site, &call, resolution) : NULL;
}
