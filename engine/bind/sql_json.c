/* sql_json.c: the standard's JSON forms become calls, laid out as document/sql_json.h says. */
#include "bind/sql_json.h"

#include "bind/coerce.h"
#include "types/json.h"
#include "types/record.h"

static bool is_json_type(const struct type *type) {
    return type_base(type) == &type_json || type_base(type) == &type_jsonb;
}

static bool is_string_type(const struct type *type) {
    return type_is_unknown(type) || type_base(type)->category == 'S';
}

static struct expr *new_text(struct binder *binder, const char *text) {
    return expr_const(binder->query, &type_text,
                      text ? value_of(datum_string(arena_strdup(binder->query->arena, text)))
                           : VALUE_NULL);
}

static struct expr *new_options(struct binder *binder, struct sql_json_options options) {
    struct slice bytes = arena_slice(binder->query->arena, slice_of(&options, sizeof options));
    return expr_const(binder->query, &type_internal, value_of(datum_bytes(bytes)));
}

/* A call of the one built-in of that name, with the arguments just as they are. */
static struct expr *new_call(struct binder *binder, const char *name, struct expr_list args,
                             uint32_t position) {
    const struct function *function = func_named(name).items[0];
    struct expr *call = expr_new(binder->query, EXPR_CALL, function->result);
    call->syntax = SYNTAX_SQL;
    call->position = position;
    call->args = args;
    call->call.function = function;
    return call;
}

static struct expr *cast_to(struct binder *binder, struct expr *expr, const struct type *type) {
    return type_same(expr->type, type)
               ? expr
               : coerce_explicitly(binder, expr, type, TYPMOD_NONE, binder_position(expr));
}

/* convert_from or convert_to. */
static struct expr *convert_utf8(struct binder *binder, const char *function, struct expr *expr) {
    struct query *query = binder->query;
    struct expr *encoding = expr_const(query, &type_name, value_of(datum_string("UTF8")));
    return call_builtin(binder, function, EXPR_LIST(query, expr, encoding), binder_position(expr));
}

/* A value that holds JSON, in whatever type, as `type`. */
static struct expr *read_as_json(struct binder *binder, struct expr *expr,
                                 struct ast_json_value written, const struct type *type) {
    bool is_bytea = type_base(expr->type) == &type_bytea;
    const char *problem = written.has_encoding && !is_bytea
                              ? "JSON ENCODING clause is only allowed for bytea input type"
                          : written.is_formatted && !is_bytea && !is_string_type(expr->type) &&
                                  !is_json_type(expr->type)
                              ? "cannot use non-string types with explicit FORMAT JSON clause"
                              : NULL;
    if (problem) {
        err_raise_at(binder->query, ast_expr_start(written.expr), SQLSTATE_DATATYPE_MISMATCH, "%s",
                     problem);
    }
    return cast_to(binder, is_bytea ? convert_utf8(binder, "convert_from", expr) : expr, type);
}

static struct expr *bind_document(struct scope *scope, const struct ast_json *json,
                                  const struct type *type) {
    struct ast_json_value written = json->values.items[0];
    return read_as_json(scope->binder, expression_bind(scope, written.expr), written, type);
}

/* A member of what is being made, or a variable. */
static struct expr *bind_member(struct scope *scope, struct ast_json_value written) {
    struct expr *expr = expression_bind(scope, written.expr);
    return written.is_formatted && !is_json_type(expr->type)
               ? read_as_json(scope->binder, expr, written, &type_json)
               : coerce_unknown_to_text(scope->binder, expr);
}

static struct bound_type result_type(struct binder *binder, const struct ast_json_clause *clause,
                                     const struct type *otherwise) {
    if (!clause->type) {
        return (struct bound_type){otherwise, TYPMOD_NONE};
    }
    struct bound_type type = binder_find_type(binder, clause->type);
    if (clause->type->is_setof || type.type->kind == TYPE_PSEUDO) {
        err_raise_at(binder->query, clause->type->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "returning %s is not supported in SQL/JSON functions",
                     clause->type->is_setof ? "SETOF types" : "pseudo-types");
    }
    return type;
}

/* --- Constructors --- */

static struct expr *convert_result(struct binder *binder, struct expr *json, struct bound_type to) {
    if (type_base(to.type) == &type_bytea) {
        json = convert_utf8(binder, "convert_to", cast_to(binder, json, &type_text));
    }
    return type_same(json->type, to.type)
               ? json
               : coerce_explicitly(binder, json, to.type, to.typmod, binder_position(json));
}

static struct expr *bind_serialize(struct scope *scope, const struct ast_json *json) {
    struct binder *binder = scope->binder;
    struct bound_type type = result_type(binder, &json->clause, &type_text);
    if (!is_string_type(type.type) && type_base(type.type) != &type_bytea) {
        BIND_ERROR(binder, 0,
                   (.sqlstate = SQLSTATE_DATATYPE_MISMATCH,
                    .hint = "Try returning a string type or bytea."),
                   "cannot use type %s in RETURNING clause of JSON_SERIALIZE()",
                   type.type->sql_name);
    }
    return convert_result(binder, bind_document(scope, json, &type_json), type);
}

static struct expr *bind_array_of_query(struct scope *scope, const struct ast_json *json) {
    struct expr *expr = expression_bind(scope, json->subquery);
    if (expr->subquery->query->from.items[0]->columns.count != 1) {
        err_raise_at(scope->binder->query, json->clause.position, SQLSTATE_SYNTAX_ERROR,
                     "subquery must return only one column");
    }
    return expr;
}

/* Without RETURNING, any jsonb among the members makes the result jsonb. */
static struct expr *bind_container(struct scope *scope, const struct ast_json *json) {
    struct binder *binder = scope->binder;
    struct query *query = binder->query;
    enum json_form form = json->clause.form;
    bool is_aggregate = form == JSON_FORM_OBJECTAGG || form == JSON_FORM_ARRAYAGG;
    bool is_object = form == JSON_FORM_OBJECT || form == JSON_FORM_OBJECTAGG;
    const struct type *usual = &type_json;
    struct expr_list args = {0};
    if (!is_aggregate) {
        binder_push(binder, &args, expr_bool(query, json->absent_on_null));
    }
    if (form == JSON_FORM_OBJECT) {
        binder_push(binder, &args, expr_bool(query, json->unique_keys));
    }
    list_each(value, json->values) {
        binder_push(binder, &args, bind_member(scope, *value));
        usual = list_last(args)->type == &type_jsonb ? &type_jsonb : usual;
    }
    struct bound_type type = result_type(binder, &json->clause, usual);
    const char *prefix = type_base(type.type) == &type_jsonb ? "jsonb" : "json";
    if (!is_aggregate) {
        const char *name =
            query_format(query, "%s_construct_%s", prefix, is_object ? "object" : "array");
        return convert_result(binder, new_call(binder, name, args, json->clause.position), type);
    }
    const char *name =
        query_format(query, "%s%s_agg%s%s", prefix, is_object ? "_object" : "",
                     json->unique_keys ? "_unique" : "", json->absent_on_null ? "_strict" : "");
    return convert_result(
        binder, call_builtin_aggregate(scope, &json->call, name, args, json->clause.position),
        type);
}

/* --- Query functions and JSON_TABLE --- */

struct clauses {
    struct scope *scope;
    struct expr_list args;
    enum json_behavior table_on_error;
    struct type_field_list columns;
    struct name_list names; /* of columns and paths */
};

static struct clauses bind_head(struct scope *scope, const struct ast_json *json) {
    struct binder *binder = scope->binder;
    struct clauses clauses = {scope, .table_on_error = json->clause.behaviors[JSON_ON_ERROR].kind};
    uint32_t end = SQL_JSON_FIRST_VARIABLE + 2 * (json->values.count - 1);
    binder_push(binder, &clauses.args, new_options(binder, (struct sql_json_options){end}));
    binder_push(binder, &clauses.args, bind_document(scope, json, &type_jsonb));
    for (uint32_t i = 1; i < json->values.count; i++) {
        binder_push(binder, &clauses.args, new_text(binder, json->values.items[i].name));
        binder_push(binder, &clauses.args, bind_member(scope, json->values.items[i]));
    }
    return clauses;
}

static struct expr *bind_path(struct scope *scope, const struct ast_json_clause *clause) {
    struct binder *binder = scope->binder;
    if (!clause->path) {
        struct buffer text = buffer_in(binder->query->arena);
        buffer_string(&text, "$.");
        json_append_string(&text, slice_of_string(clause->name));
        return expr_const(binder->query, &type_jsonpath,
                          clause->type ? value_of(datum_buffer(&text)) : VALUE_NULL);
    }
    struct expr *written = expression_bind(scope, clause->path);
    struct expr *path = coerce_expr(binder, written, &type_jsonpath, TYPMOD_NONE, CAST_EXPLICIT);
    if (!path) {
        err_raise_at(binder->query, ast_expr_start(clause->path), SQLSTATE_DATATYPE_MISMATCH,
                     "JSON path expression must be of type jsonpath, not of type %s",
                     written->type->sql_name);
    }
    return path;
}

static bool allows(enum json_form form, enum json_behavior behavior) {
    if (behavior <= JSON_GIVE_ERROR) {
        return true;
    }
    return form == JSON_FORM_TABLE    ? behavior == JSON_GIVE_EMPTY_ARRAY
           : form == JSON_FORM_EXISTS ? behavior >= JSON_GIVE_TRUE
           : form == JSON_FORM_QUERY  ? behavior <= JSON_GIVE_EMPTY_OBJECT
                                      : behavior <= JSON_GIVE_DEFAULT;
}

static bool varies_by_row(const struct expr *expr, void *unused) {
    return expr->kind == EXPR_COLUMN || expr->kind == EXPR_SUBQUERY || expr_is_set_call(expr, NULL);
}

static struct expr *bind_default(struct scope *scope, struct ast_json_behavior behavior,
                                 struct bound_type type) {
    struct binder *binder = scope->binder;
    if (!behavior.value) {
        return new_text(binder, NULL);
    }
    struct expr *written = expression_bind(scope, behavior.value);
    uint32_t position = ast_expr_start(behavior.value);
    if (expr_any(binder->query, written, varies_by_row, NULL)) {
        err_raise_at(binder->query, position, SQLSTATE_DATATYPE_MISMATCH,
                     "can only specify a constant, non-aggregate function, or operator expression "
                     "for DEFAULT");
    }
    struct expr *value = coerce_expr(binder, written, type.type, type.typmod,
                                     is_string_type(type.type) ? CAST_ASSIGNMENT : CAST_EXPLICIT);
    if (!value) {
        err_raise_at(binder->query, position, SQLSTATE_CANNOT_COERCE,
                     "cannot cast behavior expression of type %s to %s", written->type->sql_name,
                     type.type->sql_name);
    }
    return value;
}

static void bind_column(struct clauses *clauses, struct ast_json_clause column);

static void claim_name(struct clauses *clauses, const struct ast_json_clause *clause) {
    struct binder *binder = clauses->scope->binder;
    if (name_list_contains(clauses->names, clause->name)) {
        err_raise_at(binder->query, clause->position, SQLSTATE_DUPLICATE_ALIAS,
                     "duplicate JSON_TABLE column or path name: %s", clause->name);
    }
    binder_push(binder, &clauses->names, clause->name);
}

static void bind_clause(struct clauses *clauses, const struct ast_json_clause *clause,
                        struct bound_type type) {
    struct binder *binder = clauses->scope->binder;
    query_check_stack(binder->query);
    struct sql_json_options options = {
        .form = clause->form, .wrapper = clause->wrapper, .omits_quotes = clause->omits_quotes};
    if (clause->name) {
        claim_name(clauses, clause);
    }
    uint32_t first = clauses->args.count;
    binder_push(binder, &clauses->args, NULL);
    binder_push(binder, &clauses->args, bind_path(clauses->scope, clause));
    binder_push(binder, &clauses->args, new_text(binder, clause->name));
    for (enum json_event event = 0; event < JSON_EVENT_COUNT; event++) {
        struct ast_json_behavior behavior = clause->behaviors[event];
        if (!allows(clause->form, behavior.kind)) {
            err_raise_at(binder->query, behavior.position, SQLSTATE_SYNTAX_ERROR,
                         "invalid ON %s behavior", event == JSON_ON_EMPTY ? "EMPTY" : "ERROR");
        }
        options.behaviors[event] = behavior.kind;
        binder_push(binder, &clauses->args, bind_default(clauses->scope, behavior, type));
    }
    if (clause->form == JSON_FORM_NESTED) {
        options.behaviors[JSON_ON_ERROR] = clauses->table_on_error;
    }
    bool has_ordinality = false;
    list_each(column, clause->columns) {
        if (column->form == JSON_FORM_ORDINALITY && has_ordinality) {
            err_raise_at(binder->query, column->position, SQLSTATE_SYNTAX_ERROR,
                         "only one FOR ORDINALITY column is allowed");
        }
        has_ordinality |= column->form == JSON_FORM_ORDINALITY;
        bind_column(clauses, *column);
    }
    options.end = clauses->args.count;
    clauses->args.items[first] = new_options(binder, options);
}

static bool is_structured(const struct type *type) {
    return is_json_type(type) || type_is_row(type) || type_base(type)->kind == TYPE_ARRAY;
}

static void bind_column(struct clauses *clauses, struct ast_json_clause column) {
    struct binder *binder = clauses->scope->binder;
    struct bound_type type = result_type(binder, &column, &type_int4);
    if (column.form == JSON_FORM_VALUE && is_structured(type.type)) {
        column.form = JSON_FORM_QUERY;
    }
    if (column.form != JSON_FORM_NESTED) {
        binder_push(binder, &clauses->columns,
                    (struct type_field){arena_strdup(binder->query->arena, column.name), type.type,
                                        type.typmod, type.type->collation});
    }
    if (clauses->columns.count > RELATION_MAX_COLUMNS) {
        err_raise_at(binder->query, column.position, SQLSTATE_TOO_MANY_COLUMNS,
                     "JSON_TABLE can have at most %d columns", RELATION_MAX_COLUMNS);
    }
    bind_clause(clauses, &column, type);
}

static struct expr *bind_table(struct scope *scope, const struct ast_json *json) {
    struct clauses clauses = bind_head(scope, json);
    bind_clause(&clauses, &json->clause, (struct bound_type){0});
    struct expr *call =
        new_call(scope->binder, SQL_JSON_TABLE, clauses.args, json->clause.position);
    call->type = record_anonymous_type(scope->binder->query->arena, clauses.columns);
    return call;
}

static bool depends_on_settings(const struct type *type) {
    type = type_base(type);
    return type->kind != TYPE_BASE || type->category == 'D' || type->category == 'T';
}

/* Whether the result can depend on the time zone or the date style, and so cannot be indexed. */
static bool uses_dates(struct query *query, struct expr_list args, const struct type *result) {
    const struct expr *path = args.items[args.count - CLAUSE_ARGS + CLAUSE_PATH];
    bool uses = depends_on_settings(result) || path->kind != EXPR_CONST ||
                (!path->value.is_null &&
                 strstr(type_to_string(query, &type_jsonpath, path->value.datum), ".datetime("));
    for (uint32_t i = SQL_JSON_FIRST_VARIABLE; i < args.count - CLAUSE_ARGS; i++) {
        uses |= depends_on_settings(args.items[i]->type);
    }
    return uses;
}

static struct expr *bind_query_function(struct scope *scope, const struct ast_json *json) {
    struct binder *binder = scope->binder;
    enum json_form form = json->clause.form;
    struct clauses clauses = bind_head(scope, json);
    struct bound_type type = result_type(binder, &json->clause,
                                         form == JSON_FORM_EXISTS  ? &type_bool
                                         : form == JSON_FORM_QUERY ? &type_jsonb
                                                                   : &type_text);
    bind_clause(&clauses, &json->clause, type);
    bool is_stable = uses_dates(binder->query, clauses.args, type.type);
    struct expr *call = new_call(binder, is_stable ? SQL_JSON_QUERY "_tz" : SQL_JSON_QUERY,
                                 clauses.args, json->clause.position);
    call->type = type.type;
    call->typmod = type.typmod;
    call->collation = type.type->collation;
    return call;
}

struct expr *sql_json_bind(struct scope *scope, const struct ast_json *json) {
    struct binder *binder = scope->binder;
    uint32_t position = json->clause.position;
    switch (json->clause.form) {
    case JSON_FORM_PARSE: {
        struct expr_list args = EXPR_LIST(binder->query, bind_document(scope, json, &type_json));
        return json->unique_keys ? new_call(binder, "json_parse_unique", args, position)
                                 : args.items[0];
    }
    case JSON_FORM_SCALAR:
        return call_builtin(binder, "to_json",
                            EXPR_LIST(binder->query, bind_member(scope, json->values.items[0])),
                            position);
    case JSON_FORM_SERIALIZE:
        return bind_serialize(scope, json);
    case JSON_FORM_TABLE:
        return bind_table(scope, json);
    case JSON_FORM_VALUE:
    case JSON_FORM_QUERY:
    case JSON_FORM_EXISTS:
        return bind_query_function(scope, json);
    default:
        return json->subquery ? bind_array_of_query(scope, json) : bind_container(scope, json);
    }
}

struct expr *sql_json_bind_test(struct scope *scope, const struct ast_expr *ast) {
    struct binder *binder = scope->binder;
    struct expr *value = coerce_to_base(binder, expression_bind(scope, ast->test.operand));
    if (is_string_type(value->type)) {
        value = coerce_expr(binder, value, &type_text, TYPMOD_NONE, CAST_ASSIGNMENT);
    } else if (!is_json_type(value->type) && value->type != &type_bytea) {
        err_raise_at(binder->query, ast_expr_start(ast), SQLSTATE_DATATYPE_MISMATCH,
                     "cannot use type %s in IS JSON predicate", value->type->sql_name);
    }
    struct sql_json_options options = {.form = ast->test.kind,
                                       .unique_keys = ast->test.unique_keys};
    struct expr *test =
        new_call(binder, SQL_JSON_TEST,
                 EXPR_LIST(binder->query, new_options(binder, options), value), ast->position);
    return ast->test.negated ? expr_unary(binder->query, EXPR_NOT, &type_bool, test) : test;
}
