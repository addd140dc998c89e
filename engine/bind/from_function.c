/* from_function.c: functions in FROM, and the columns that their results become. */
#include "bind/coerce.h"
#include "bind/select.h"
#include "types/record.h"

struct written_call {
    const struct ast_expr *ast;
    struct ast_field_list columns;
};
LIST_TYPE(written_call_list, struct written_call);

static bool is_multiple_unnest(const struct ast_from_function *function) {
    const struct ast_call *call =
        function->call->kind == AST_EXPR_CALL ? function->call->call : NULL;
    return call && call->name.count == 1 && names_equal(call->name.items[0], "unnest") &&
           call->args.count > 1 && !call->is_variadic && !call->over && !call->filter &&
           !call->is_distinct && call->order_by.count == 0 && function->columns.count == 0;
}

/* unnest(a, b) stands for unnest(a) beside unnest(b). */
static void split_unnest(struct binder *binder, const struct ast_expr *ast,
                         struct written_call_list *calls) {
    list_each(arg, ast->call->args) {
        struct ast_call *call = BINDER_NEW(binder, struct ast_call, .args = {arg, 1});
        binder_push(binder, &call->name, "pg_catalog");
        binder_push(binder, &call->name, "unnest");
        struct ast_expr *single = BINDER_NEW(binder, struct ast_expr, .kind = AST_EXPR_CALL,
                                             .position = ast->position, .call = call);
        binder_push(binder, calls, (struct written_call){single});
    }
}

static void attach_columns(struct binder *binder, const struct ast_from *ast,
                           struct written_call_list calls) {
    const char *problem = NULL, *hint = NULL;
    if (calls.items[0].columns.count) {
        problem = "multiple column definition lists are not allowed for the same function";
    } else if (calls.count > 1 && ast->function.is_rows_from) {
        problem = "ROWS FROM() with multiple functions cannot have a column definition list";
        hint = "Put a separate column definition list for each function inside ROWS FROM().";
    } else if (calls.count > 1) {
        problem = "UNNEST() with multiple arguments cannot have a column definition list";
        hint =
            "Use separate UNNEST() calls inside ROWS FROM(), and attach a column definition list "
            "to each one.";
    } else if (ast->function.with_ordinality) {
        problem = "WITH ORDINALITY cannot be used with a column definition list";
        hint = "Put the column definition list inside ROWS FROM().";
    }
    if (problem) {
        BIND_ERROR(binder, ast->function.columns.items[0].position,
                   (.sqlstate = SQLSTATE_SYNTAX_ERROR, .hint = hint), "%s", problem);
    }
    calls.items[0].columns = ast->function.columns;
}

static struct written_call_list written_calls(struct binder *binder, const struct ast_from *ast) {
    struct written_call_list calls = {0};
    list_each(function, ast->function.calls) {
        if (is_multiple_unnest(function)) {
            split_unnest(binder, function->call, &calls);
        } else {
            binder_push(binder, &calls, (struct written_call){function->call, function->columns});
        }
    }
    if (ast->function.columns.count) {
        attach_columns(binder, ast, calls);
    }
    return calls;
}

static struct type_field defined_field(struct binder *binder, const struct ast_field *ast) {
    struct query *query = binder->query;
    struct bound_type type = binder_find_type(binder, ast->type);
    if (ast->type->is_setof) {
        err_raise_at(query, ast->position, SQLSTATE_INVALID_TABLE_DEFINITION,
                     "column \"%s\" cannot be declared SETOF", ast->name);
    }
    if (type.type->kind == TYPE_PSEUDO && type.type != &type_record) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION, "column \"%s\" has pseudo-type %s",
                  ast->name, type.type->sql_name);
    }
    return (struct type_field){
        arena_strdup(query->arena, ast->name), type.type, type.typmod,
        ast->collation.count ? binder_find_collation(binder, ast->collation, ast->position)->oid
                             : type.type->collation};
}

static const struct type *defined_type(struct binder *binder, const struct expr *expr,
                                       struct ast_field_list columns) {
    const struct type *type = type_base(expr->type);
    /* A polymorphic result may have taken the shape of an argument, which declares nothing. */
    bool has_shape_of_argument = type->oid == type_record.oid && expr->kind == EXPR_CALL &&
                                 expr->call.function->result->oid != type_record.oid;
    if (type != &type_record && !has_shape_of_argument) {
        err_raise_at(binder->query, columns.items[0].position, SQLSTATE_SYNTAX_ERROR,
                     "a column definition list is %s",
                     type->kind == TYPE_COMPOSITE
                         ? "redundant for a function returning a named composite type"
                     : type_is_row(type) ? "redundant for a function with OUT parameters"
                                         : "only allowed for functions returning \"record\"");
    }
    if (columns.count > RELATION_MAX_COLUMNS) {
        err_raise_at(binder->query, columns.items[0].position, SQLSTATE_TOO_MANY_COLUMNS,
                     "column definition lists can have at most %d entries", RELATION_MAX_COLUMNS);
    }
    struct type_field_list fields = {0};
    list_each(column, columns) {
        list_each(earlier, fields) {
            if (names_equal(earlier->name, column->name)) {
                err_raise(binder->query, SQLSTATE_DUPLICATE_COLUMN,
                          "column name \"%s\" specified more than once", column->name);
            }
        }
        binder_push(binder, &fields, defined_field(binder, column));
    }
    return record_anonymous_type(binder->query->arena, fields);
}

static bool refuse_set(const struct expr *expr, void *query) {
    if (expr_is_set_call(expr, NULL)) {
        err_raise_at(query, expr->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "set-returning functions must appear at top level of FROM");
    }
    return false;
}

static struct expr *bind_call(struct scope *scope, const struct written_call *call) {
    struct binder *binder = scope->binder;
    struct expr *expr = coerce_unknown_to_text(binder, expression_bind(scope, call->ast));
    list_each(arg, expr->args) {
        expr_any(binder->query, *arg, refuse_set, binder->query);
    }
    if (call->columns.count) {
        const struct type *type = defined_type(binder, expr, call->columns);
        expr = expr_copy(binder->query, expr);
        expr->type = type;
    } else if (expr->type == &type_record) {
        err_raise_at(binder->query, binder_position(expr), SQLSTATE_SYNTAX_ERROR,
                     "a column definition list is required for functions returning \"record\"");
    }
    return expr;
}

/* `name` is for the column of a result that is not a row. */
static void add_function(struct binder *binder, struct bound_source *source, struct expr *expr,
                         const char *name) {
    struct bound_function function = {expr, .spreads = type_is_row(expr->type)};
    if (!function.spreads) {
        const char *declared = expr->kind == EXPR_CALL ? expr->call.function->result_name : NULL;
        binder_push(binder, &function.columns,
                    binder_column_like(binder, declared ? declared : name, expr));
    }
    list_each(field, type_base(expr->type)->fields) {
        binder_push(binder, &function.columns,
                    bound_add_column(binder->query, binder->statement,
                                     (struct bound_column){field->name, field->type, field->typmod,
                                                           field->collation}));
    }
    list_each(column, function.columns) {
        binder_push(binder, &source->columns, *column);
    }
    binder_push(binder, &source->functions, function);
}

/* So that a view that uses a field of a named row type keeps that from being dropped. */
static void trace_fields(struct query *query, struct scope_entry *entry) {
    struct scope_column *column = entry->columns.items;
    list_each(function, entry->source->functions) {
        const struct type *type = type_base(function->expr->type);
        list_each(field, type->fields) {
            column->relation = indirection_defining_relation(query, type);
            column++->number = field->number;
        }
        column += !function->spreads;
    }
}

struct lateral_search {
    const struct scope *scope;
    struct bound_source *source;
};

static struct expr *note_lateral(struct query *query, struct expr *expr, void *context) {
    const struct lateral_search *search = context;
    search->source->is_lateral |=
        expr->kind == EXPR_COLUMN &&
        binder_column(search->scope->binder, expr->column)->depth == search->scope->depth;
    return NULL;
}

struct scope_entry *from_bind_functions(struct scope *scope, const struct ast_from *ast) {
    struct binder *binder = scope->binder;
    struct written_call_list calls = written_calls(binder, ast);
    struct bound_source *source = BINDER_NEW(binder, struct bound_source, .kind = SOURCE_FUNCTIONS,
                                             .is_lateral = ast->is_lateral);
    scope->place = PLACE_FROM_FUNCTION;
    scope->first_visible = 0;
    list_each(call, calls) {
        struct expr *expr = bind_call(scope, call);
        const char *name = calls.count == 1 && ast->alias.name
                               ? ast->alias.name
                               : expression_name(binder, call->ast, expr);
        name = arena_strdup(binder->query->arena, name);
        source->name = source->name ? source->name : name;
        add_function(binder, source, expr, name);
        binder_rewrite_deep(binder, expr, note_lateral, &(struct lateral_search){scope, source});
    }
    if (ast->function.with_ordinality) {
        source->ordinality = binder_column_of(binder, "ordinality", &type_int8);
        binder_push(binder, &source->columns, source->ordinality);
    }
    struct scope_entry *entry = from_add_source(scope, source, ast->alias);
    trace_fields(binder->query, entry);
    entry->is_scalar = source->columns.count == 1 && !source->functions.items[0].spreads;
    return entry;
}
