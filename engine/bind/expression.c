/* expression.c: binds each kind of expression, or hands it to the file that does. */
#include "bind/coerce.h"
#include "bind/deparse.h"
#include "bind/select.h"
#include "bind/sql_json.h"
#include "sql/parser.h"
#include "types/record.h"

enum { MAX_PARAMETERS = 65535, MAX_ROW_FIELDS = 1664 };

/* --- Building blocks --- */

struct expr *expression_row(struct binder *binder, struct expr_list fields,
                            struct name_list names) {
    struct query *query = binder->query;
    struct type_field_list shape = {0};
    for (uint32_t i = 0; i < fields.count; i++) {
        const struct expr *field = fields.items[i];
        const char *name = names.count ? names.items[i] : query_format(query, "f%u", i + 1);
        binder_push(binder, &shape,
                    (struct type_field){name, field->type, field->typmod, field->collation});
    }
    struct expr *row = expr_new(query, EXPR_ROW, record_anonymous_type(query->arena, shape));
    row->args = fields;
    return row;
}

struct expr *expression_array(struct binder *binder, const struct type *array_type,
                              struct expr_list elements) {
    struct expr *array = expr_new(binder->query, EXPR_ARRAY, array_type);
    array->args = elements;
    array->typmod = elements.count ? coerce_common_typmod(elements) : TYPMOD_NONE;
    return collate_node(binder, array);
}

struct expr *expression_variable(struct binder *binder, const struct expr *value) {
    struct expr *variable = binder_column_expr(binder, binder_column_like(binder, "value", value));
    variable->derivation = value->derivation;
    return variable;
}

struct expr *expression_let(struct binder *binder, const struct expr *variable, struct expr *value,
                            struct expr *body) {
    struct expr *let = expr_new(binder->query, EXPR_LET, body->type);
    let->args = EXPR_LIST(binder->query, value, body);
    let->column = variable->column;
    let->typmod = body->typmod;
    let->collation = body->collation;
    let->derivation = body->derivation;
    let->position = body->position;
    return let;
}

/* --- Leaves --- */

static struct expr *bind_literal(struct binder *binder, const struct ast_expr *ast) {
    const struct ast_literal *literal = &ast->literal;
    struct expr *expr = expr_const(binder->query, &type_unknown, VALUE_NULL);
    /* A constant's position ties it to a literal of the statement's own text. */
    expr->position = binder->origin.is_stored ? 0 : ast->position;
    switch (literal->kind) {
    case AST_LITERAL_NULL:
        return expr;
    case AST_LITERAL_BOOLEAN:
    case AST_LITERAL_INTEGER:
        expr->value = value_of(datum_i64(literal->integer));
        expr->type = literal->kind == AST_LITERAL_BOOLEAN            ? &type_bool
                     : literal->integer == (int32_t)literal->integer ? &type_int4
                                                                     : &type_int8;
        return expr;
    default:
        /* The syntax tree need not live as long as the plan. */
        expr->value = value_of(datum_bytes(arena_slice(binder->query->arena, literal->text)));
        return literal->kind == AST_LITERAL_STRING
                   ? expr
                   : coerce_expr(binder, expr,
                                 literal->kind == AST_LITERAL_BITS ? &type_bit : &type_numeric,
                                 TYPMOD_NONE, CAST_IMPLICIT);
    }
}

static struct expr *declared_parameter(struct binder *binder, uint32_t number) {
    struct type_list *types = &binder->statement->parameters;
    while (binder->options->infer_parameters && number <= MAX_PARAMETERS && types->count < number) {
        binder_push(binder, types, NULL);
    }
    if (number == 0 || number > types->count) {
        return NULL;
    }
    const struct type *type = types->items[number - 1];
    struct expr *expr = expr_new(binder->query, EXPR_PARAM, type ? type : &type_unknown);
    expr->parameter = number - 1;
    if (!type) {
        binder_push(binder, &binder->untyped_parameters, expr);
    }
    return expr;
}

static struct expr *bind_parameter(struct binder *binder, const struct ast_expr *ast) {
    const struct bind_options *options = binder->options;
    struct expr *expr;
    if (options->resolve_parameter) {
        expr = options->resolve_parameter(binder->query, options->context, ast->parameter);
        expr = expr ? expr_copy(binder->query, expr) : NULL;
    } else {
        expr = declared_parameter(binder, ast->parameter);
    }
    if (!expr) {
        err_raise_at(binder->query, ast->position, SQLSTATE_UNDEFINED_PARAMETER,
                     "there is no parameter $%u", ast->parameter);
    }
    expr->position = ast->position;
    return expr;
}

static const struct {
    const char *word, *function;
    const struct type *type; /* that the function's result is cast to */
} sql_values[] = {
    [AST_CURRENT_DATE] = {"current_date", "now", &type_date},
    [AST_CURRENT_TIME] = {"current_time", "now", &type_timetz},
    [AST_CURRENT_TIMESTAMP] = {"current_timestamp", "now", &type_timestamptz},
    [AST_LOCALTIME] = {"localtime", "now", &type_time},
    [AST_LOCALTIMESTAMP] = {"localtimestamp", "now", &type_timestamp},
    [AST_CURRENT_ROLE] = {"current_role", "current_user", &type_name},
    [AST_CURRENT_USER] = {"current_user", "current_user", &type_name},
    [AST_USER] = {"user", "current_user", &type_name},
    [AST_SESSION_USER] = {"session_user", "session_user", &type_name},
    [AST_CURRENT_CATALOG] = {"current_catalog", "current_database", &type_name},
    [AST_CURRENT_SCHEMA] = {"current_schema", "current_schema", &type_name},
};

static struct expr *bind_sql_value(struct binder *binder, const struct ast_expr *ast) {
    struct query *query = binder->query;
    const char *word = sql_values[ast->sql_value.kind].word;
    const struct type *type = sql_values[ast->sql_value.kind].type;
    int32_t precision = ast->sql_value.precision;
    int32_t typmod =
        precision < 0 ? TYPMOD_NONE : type->methods->typmod_input(query, type, &precision, 1);
    struct expr *expr = call_builtin(binder, sql_values[ast->sql_value.kind].function,
                                     (struct expr_list){0}, ast->position);
    expr = coerce_expr(binder, expr, type, typmod, CAST_ASSIGNMENT);
    char *spelling = query_format(query, precision < 0 ? "%s" : "%s(%d)", word, typmod);
    for (char *letter = spelling; *letter; letter++) {
        *letter = ascii_upper(*letter);
    }
    expr->syntax = SYNTAX_SQL;
    expr->spelling = spelling;
    return expr;
}

/* --- Logic and conditionals --- */

static struct expr *bind_condition(struct scope *scope, const struct ast_expr *ast,
                                   const char *construct) {
    return coerce_argument(scope->binder, expression_bind(scope, ast), &type_bool, construct);
}

static struct expr *bind_connective(struct scope *scope, const struct ast_expr *ast) {
    bool is_and = ast->kind == AST_EXPR_AND;
    struct expr *expr = expr_new(scope->binder->query, is_and ? EXPR_AND : EXPR_OR, &type_bool);
    list_each(operand, ast->list) {
        binder_push(scope->binder, &expr->args,
                    bind_condition(scope, *operand, is_and ? "AND" : "OR"));
    }
    return expr;
}

static struct expr *bind_test(struct scope *scope, const struct ast_expr *ast) {
    static const struct {
        enum expr_test test;
        const char *construct;
    } tests[][2] = {
        [AST_IS_TRUE] = {{TEST_TRUE, "IS TRUE"}, {TEST_NOT_TRUE, "IS NOT TRUE"}},
        [AST_IS_FALSE] = {{TEST_FALSE, "IS FALSE"}, {TEST_NOT_FALSE, "IS NOT FALSE"}},
        [AST_IS_UNKNOWN] = {{TEST_UNKNOWN, "IS UNKNOWN"}, {TEST_NOT_UNKNOWN, "IS NOT UNKNOWN"}},
    };
    struct query *query = scope->binder->query;
    bool negated = ast->test.negated;
    if (ast->test.kind > AST_IS_UNKNOWN) {
        return sql_json_bind_test(scope, ast);
    }
    if (ast->test.kind != AST_IS_NULL) {
        return expr_test(
            query, tests[ast->test.kind][negated].test,
            bind_condition(scope, ast->test.operand, tests[ast->test.kind][negated].construct));
    }
    struct expr *operand = expression_bind(scope, ast->test.operand);
    return type_is_row(operand->type)
               ? expr_test(query, negated ? TEST_ROW_NOT_NULL : TEST_ROW_NULL, operand)
               : expr_test(query, negated ? TEST_NOT_NULL : TEST_NULL, operand);
}

static struct expr *bind_when(struct scope *scope, const struct ast_when *when,
                              struct expr *variable) {
    struct expr *condition = expression_bind(scope, when->condition);
    if (variable) {
        condition =
            call_operator(scope->binder, operator_named("="), variable, condition, when->position);
    }
    return coerce_argument(scope->binder, condition, &type_bool, "CASE/WHEN");
}

static struct expr *bind_case(struct scope *scope, const struct ast_expr *ast) {
    struct binder *binder = scope->binder;
    struct query *query = binder->query;
    const struct expr *earlier_set_call = scope->last_set_call;
    struct expr *operand = NULL, *variable = NULL;
    if (ast->case_of.operand) {
        operand = coerce_unknown_to_text(binder, expression_bind(scope, ast->case_of.operand));
        variable = expression_variable(binder, operand);
    }
    /* ELSE comes first among the results, since it has the most say in their type. */
    struct expr_list conditions = {0};
    struct expr_list results = EXPR_LIST(query, expr_const(query, &type_unknown, VALUE_NULL));
    list_each(when, ast->case_of.whens) {
        binder_push(binder, &conditions, bind_when(scope, when, variable));
        binder_push(binder, &results, expression_bind(scope, when->result));
    }
    if (ast->case_of.otherwise) {
        results.items[0] = expression_bind(scope, ast->case_of.otherwise);
    }
    struct expr *expr = expr_new(query, EXPR_CASE, coerce_common_type(binder, results, "CASE"));
    for (uint32_t i = 0; i < conditions.count; i++) {
        results.items[i + 1] =
            coerce_to_common(binder, results.items[i + 1], expr->type, "CASE/WHEN");
        binder_push(binder, &expr->args, conditions.items[i]);
        binder_push(binder, &expr->args, results.items[i + 1]);
    }
    results.items[0] = coerce_to_common(binder, results.items[0], expr->type, "CASE/ELSE");
    binder_push(binder, &expr->args, results.items[0]);
    call_forbid_sets(scope, earlier_set_call, "set-returning functions are not allowed in CASE");
    expr->typmod = coerce_common_typmod(results);
    expr->position = ast->position;
    collate_node_from(binder, expr, results);
    if (operand) {
        expr = expression_let(binder, variable, operand, expr);
        expr->syntax = SYNTAX_SIMPLE_CASE;
    }
    return expr;
}

/* COALESCE, GREATEST or LEAST. */
static struct expr *bind_choice(struct scope *scope, const struct ast_expr *ast,
                                enum expr_kind kind, const char *construct) {
    struct binder *binder = scope->binder;
    const struct expr *earlier_set_call = scope->last_set_call;
    struct expr_list args = {0};
    list_each(arg, ast->list) {
        binder_push(binder, &args, expression_bind(scope, *arg));
    }
    struct expr *expr =
        expr_new(binder->query, kind, coerce_all_to_common(binder, args, construct));
    if (kind == EXPR_COALESCE) {
        call_forbid_sets(scope, earlier_set_call,
                         "set-returning functions are not allowed in COALESCE");
    } else if (!type_is_comparable(expr->type)) {
        err_raise(binder->query, SQLSTATE_UNDEFINED_FUNCTION,
                  "could not identify a comparison function for type %s", expr->type->sql_name);
    }
    expr->args = args;
    expr->typmod = coerce_common_typmod(args);
    expr->position = ast->position;
    return collate_node(binder, expr);
}

/* --- Arrays, rows and casts --- */

/* `cast` is the array type that it is being cast to, if any. */
static struct expr *bind_array(struct scope *scope, const struct ast_expr *ast,
                               struct bound_type cast) {
    struct binder *binder = scope->binder;
    query_check_stack(binder->query);
    struct expr_list elements = {0};
    bool is_nested = false;
    list_each(item, ast->list) {
        struct expr *element = (*item)->kind == AST_EXPR_ARRAY ? bind_array(scope, *item, cast)
                                                               : expression_bind(scope, *item);
        is_nested |= type_is_plain_array(element->type);
        binder_push(binder, &elements, element);
    }
    const struct type *type = cast.type;
    if (type) {
        list_each(element, elements) {
            *element = coerce_explicitly(binder, *element, is_nested ? type : type->element,
                                         cast.typmod, binder_position(*element));
        }
    } else if (elements.count == 0) {
        BIND_ERROR(binder, ast->position,
                   (.sqlstate = SQLSTATE_INDETERMINATE_DATATYPE,
                    .hint = "Explicitly cast to the desired type, for example ARRAY[]::integer[]."),
                   "cannot determine type of empty array");
    } else {
        type = coerce_all_to_common(binder, elements, "ARRAY");
        type = type_is_plain_array(type) ? type : coerce_array_type(binder, type, ast->position);
    }
    struct expr *array = expression_array(binder, type, elements);
    array->position = ast->position;
    return array;
}

static struct expr *bind_row(struct scope *scope, const struct ast_expr *ast) {
    struct expr_list fields = expression_bind_list(scope, ast->row.fields);
    if (fields.count > MAX_ROW_FIELDS) {
        err_raise_at(scope->binder->query, ast->position, SQLSTATE_TOO_MANY_COLUMNS,
                     "ROW expressions can have at most %d entries", MAX_ROW_FIELDS);
    }
    struct expr *row = expression_row(scope->binder, fields, (struct name_list){0});
    row->position = ast->position;
    return row;
}

static struct expr *bind_cast(struct scope *scope, const struct ast_expr *ast) {
    struct bound_type target = binder_find_type(scope->binder, ast->cast.type);
    const struct type *base = type_base(target.type);
    struct expr *operand =
        ast->cast.operand->kind == AST_EXPR_ARRAY && type_is_plain_array(base)
            ? bind_array(scope, ast->cast.operand, (struct bound_type){base, target.typmod})
            : expression_bind(scope, ast->cast.operand);
    return coerce_explicitly(scope->binder, operand, target.type, target.typmod, ast->position);
}

static struct expr *bind_collate(struct scope *scope, const struct ast_expr *ast) {
    struct expr *operand = expression_bind(scope, ast->collate.operand);
    uint32_t oid =
        names_equal(list_last(ast->collate.name), "default")
            ? OID_COLLATION_DEFAULT
            : binder_find_collation(scope->binder, ast->collate.name, ast->position)->oid;
    return collate_explicitly(scope->binder, operand, oid, ast->position);
}

/* --- Subqueries --- */

struct bound_query *expression_bind_subquery(struct scope *scope, const struct ast_expr *ast) {
    scope_permit(scope, CONSTRUCT_SUBQUERY, ast->position);
    const char *barrier = scope->recursion_barrier;
    scope->recursion_barrier = "a subquery";
    struct bound_query *bound =
        select_bind(scope_new(scope->binder, scope), ast->subquery.select, 0, NULL);
    scope->recursion_barrier = barrier;
    return bound;
}

static struct expr *subquery_node(struct binder *binder, enum subquery_kind kind,
                                  struct bound_query *bound, const struct type *type) {
    struct expr *expr = expr_new(binder->query, EXPR_SUBQUERY, type);
    expr->subquery = BINDER_NEW(binder, struct subquery, .kind = kind, .query = bound);
    if (kind == SUBQUERY_SCALAR || kind == SUBQUERY_ARRAY) {
        expr->typmod = binder_column(binder, bound->outputs.items[0])->typmod;
        expr->collation = binder_column(binder, bound->outputs.items[0])->collation;
    }
    return expr;
}

struct expr *expression_subquery_row(struct binder *binder, struct bound_query *bound) {
    if (bound->outputs.count != 1) {
        struct expr_list fields = {0};
        list_each(output, bound->outputs) {
            binder_push(binder, &fields, binder_column_expr(binder, *output));
        }
        bound = select_wrap(binder, bound, "fields");
        binder_add_target(binder, bound, "row",
                          expression_row(binder, fields, (struct name_list){0}), true);
    }
    return subquery_node(binder, SUBQUERY_SCALAR, bound,
                         binder_column(binder, bound->outputs.items[0])->type);
}

static struct expr *bind_subquery(struct scope *scope, const struct ast_expr *ast) {
    struct binder *binder = scope->binder;
    struct bound_query *bound = expression_bind_subquery(scope, ast);
    enum ast_subquery_kind kind = ast->subquery.kind;
    if (kind == AST_SUBQUERY_EXISTS) {
        return subquery_node(binder, SUBQUERY_EXISTS, bound, &type_bool);
    }
    if (kind == AST_SUBQUERY_ANY || kind == AST_SUBQUERY_ALL) {
        struct expr *expr = subquery_node(
            binder, kind == AST_SUBQUERY_ANY ? SUBQUERY_ANY : SUBQUERY_ALL, bound, &type_bool);
        binder_push(binder, &expr->args, comparison_with_subquery(scope, ast, bound));
        return expr;
    }
    if (bound->outputs.count != 1) {
        err_raise_at(binder->query, ast->position, SQLSTATE_SYNTAX_ERROR,
                     "subquery must return only one column");
    }
    if (kind == AST_SUBQUERY_SCALAR) {
        return expression_subquery_row(binder, bound);
    }
    const struct type *type = binder_column(binder, bound->outputs.items[0])->type;
    return subquery_node(binder, SUBQUERY_ARRAY, bound,
                         type_is_plain_array(type) ? type : coerce_array_type(binder, type, 0));
}

/* GROUP BY and ORDER BY may repeat a subquery of the select list. Two are the same if they print
 * the same. */
static struct expr *note_subquery(struct scope *scope, struct expr *expr) {
    struct binder *binder = scope->binder;
    const char *text = NULL;
    list_each(earlier, scope->subqueries) {
        struct subquery *other = (*earlier)->subquery;
        if ((scope->place != PLACE_GROUP_BY && scope->place != PLACE_ORDER_BY) || other->twin) {
            continue;
        }
        const unsigned flags = DEPARSE_STORED | DEPARSE_QUALIFY_COLUMNS;
        query_check_interrupt(binder->query);
        text = text ? text : deparse_expr(binder->query, binder->statement, expr, flags);
        if (names_equal(text, deparse_expr(binder->query, binder->statement, *earlier, flags))) {
            /* All of them come to point at the first. */
            other->twin = expr->subquery->twin;
            expr->subquery->twin = other->twin ? other->twin : other;
        }
    }
    if (scope->bound && scope->bound->kind == QUERY_SELECT && scope->place != PLACE_WHERE &&
        scope->place != PLACE_JOIN_CONDITION) {
        binder_push(binder, &scope->subqueries, expr);
    }
    return expr;
}

/* --- Dispatch --- */

static struct expr *at_position(struct expr *expr, uint32_t position) {
    expr->position = position;
    return expr;
}

struct expr *expression_bind(struct scope *scope, const struct ast_expr *ast) {
    struct binder *binder = scope->binder;
    struct query *query = binder->query;
    query_check_stack(query);
    query_check_interrupt(query);
    switch (ast->kind) {
    case AST_EXPR_LITERAL:
        return bind_literal(binder, ast);
    case AST_EXPR_PARAMETER:
        return bind_parameter(binder, ast);
    case AST_EXPR_COLUMN:
        return reference_bind(scope, ast);
    case AST_EXPR_INDIRECTION: {
        struct expr *base = expression_bind(scope, ast->indirection.operand);
        return indirection_bind(scope, base, ast->indirection.steps, binder_position(base));
    }
    case AST_EXPR_OPERATOR:
        return comparison_bind_operator(scope, ast);
    case AST_EXPR_ANY:
    case AST_EXPR_ALL:
        return comparison_bind_quantified(scope, ast);
    case AST_EXPR_DISTINCT:
        return comparison_bind_distinct(scope, ast);
    case AST_EXPR_NULLIF:
        return comparison_bind_nullif(scope, ast);
    case AST_EXPR_AND:
    case AST_EXPR_OR:
        return bind_connective(scope, ast);
    case AST_EXPR_NOT:
        return at_position(
            expr_unary(query, EXPR_NOT, &type_bool, bind_condition(scope, ast->operand, "NOT")),
            ast->position);
    case AST_EXPR_TEST:
        return bind_test(scope, ast);
    case AST_EXPR_BETWEEN:
        return comparison_bind_between(scope, ast);
    case AST_EXPR_IN:
        return comparison_bind_in(scope, ast);
    case AST_EXPR_SUBQUERY:
        return note_subquery(scope, at_position(bind_subquery(scope, ast), ast->position));
    case AST_EXPR_CALL:
        return ast_json_of(ast->call) ? sql_json_bind(scope, ast_json_of(ast->call))
                                      : call_bind(scope, ast, false);
    case AST_EXPR_CAST:
        return bind_cast(scope, ast);
    case AST_EXPR_COLLATE:
        return bind_collate(scope, ast);
    case AST_EXPR_CASE:
        return bind_case(scope, ast);
    case AST_EXPR_COALESCE:
        return bind_choice(scope, ast, EXPR_COALESCE, "COALESCE");
    case AST_EXPR_GREATEST:
        return bind_choice(scope, ast, EXPR_GREATEST, "GREATEST");
    case AST_EXPR_LEAST:
        return bind_choice(scope, ast, EXPR_LEAST, "LEAST");
    case AST_EXPR_ARRAY:
        return bind_array(scope, ast, (struct bound_type){0});
    case AST_EXPR_ROW:
        return bind_row(scope, ast);
    case AST_EXPR_GROUPING:
        return grouping_bind_operation(scope, ast);
    case AST_EXPR_SQL_VALUE:
        return bind_sql_value(binder, ast);
    case AST_EXPR_DEFAULT:
        err_raise_at(query, ast->position, SQLSTATE_SYNTAX_ERROR,
                     "DEFAULT is not allowed in this context");
    case AST_EXPR_GROUPING_SET:
    case AST_EXPR_CURRENT_OF:
        break;
    }
    err_raise_at(query, ast->position, SQLSTATE_SYNTAX_ERROR, "syntax error");
}

struct expr *expression_bind_in(struct scope *scope, enum place place, const struct ast_expr *ast) {
    enum place outer = scope->place;
    scope->place = place;
    struct expr *expr = expression_bind(scope, ast);
    scope->place = outer;
    return expr;
}

struct expr *expression_bind_condition(struct scope *scope, enum place place,
                                       const struct ast_expr *ast, const char *construct) {
    return ast ? coerce_argument(scope->binder, expression_bind_in(scope, place, ast), &type_bool,
                                 construct)
               : NULL;
}

struct expr_list expression_bind_list(struct scope *scope, struct ast_expr_list list) {
    struct expr_list exprs = {0};
    list_each(item, list) {
        if (!reference_expand_star(scope, *item, &exprs, NULL)) {
            binder_push(scope->binder, &exprs, expression_bind(scope, *item));
        }
    }
    return exprs;
}

struct stored_expression {
    struct scope *scope;
    const char *sql;
    struct expr *result;
};

static void bind_stored(struct query *query, void *context) {
    struct stored_expression *stored = context;
    stored->result =
        expression_bind(stored->scope, sql_parse_expression(query, slice_of_string(stored->sql)));
}

struct expr *expression_bind_stored(struct scope *scope, struct origin origin, const char *sql) {
    struct stored_expression stored = {scope, sql};
    binder_run_stored(scope->binder, origin, bind_stored, &stored);
    return stored.result;
}

/* --- Names of result columns --- */

static const char *subquery_name(struct binder *binder, const struct expr *expr) {
    while (expr->kind != EXPR_SUBQUERY && expr->args.count) {
        bool is_last = expr->kind == EXPR_CASE || expr->syntax == SYNTAX_SIMPLE_CASE;
        expr = is_last ? list_last(expr->args) : expr->args.items[0];
    }
    return expr->kind == EXPR_SUBQUERY && expr->subquery->kind == SUBQUERY_SCALAR
               ? binder_column(binder, expr->subquery->query->outputs.items[0])->name
               : NULL;
}

/* The name that an expression has of itself, or NULL. */
static const char *own_name(struct binder *binder, const struct ast_expr *ast,
                            const struct expr *expr) {
    static const char *const keywords[AST_EXPR_CURRENT_OF + 1] = {
        [AST_EXPR_NULLIF] = "nullif",     [AST_EXPR_COALESCE] = "coalesce",
        [AST_EXPR_GREATEST] = "greatest", [AST_EXPR_LEAST] = "least",
        [AST_EXPR_ARRAY] = "array",       [AST_EXPR_ROW] = "row",
        [AST_EXPR_GROUPING] = "grouping",
    };
    switch (ast->kind) {
    case AST_EXPR_COLUMN:
        return ast->column.names.count ? list_last(ast->column.names) : NULL;
    case AST_EXPR_INDIRECTION:
        for (uint32_t i = ast->indirection.steps.count; i-- > 0;) {
            if (ast->indirection.steps.items[i].kind == AST_STEP_FIELD) {
                return ast->indirection.steps.items[i].field;
            }
        }
        return NULL;
    case AST_EXPR_CALL:
        return list_last(ast->call->name);
    case AST_EXPR_SQL_VALUE:
        return sql_values[ast->sql_value.kind].word;
    case AST_EXPR_SUBQUERY:
        return ast->subquery.kind == AST_SUBQUERY_EXISTS   ? "exists"
               : ast->subquery.kind == AST_SUBQUERY_ARRAY  ? "array"
               : ast->subquery.kind == AST_SUBQUERY_SCALAR ? subquery_name(binder, expr)
                                                           : NULL;
    default:
        return keywords[ast->kind];
    }
}

/* Casts and CASE take the name of what is inside them, and failing that the outermost's own. */
const char *expression_name(struct binder *binder, const struct ast_expr *ast,
                            const struct expr *expr) {
    const char *fallback = NULL;
    while (ast) {
        const char *name = own_name(binder, ast, expr);
        if (name) {
            return name;
        }
        if (!fallback && (ast->kind == AST_EXPR_CAST || ast->kind == AST_EXPR_CASE)) {
            fallback = ast->kind == AST_EXPR_CASE ? "case" : list_last(ast->cast.type->name);
        }
        ast = ast->kind == AST_EXPR_CAST          ? ast->cast.operand
              : ast->kind == AST_EXPR_CASE        ? ast->case_of.otherwise
              : ast->kind == AST_EXPR_COLLATE     ? ast->collate.operand
              : ast->kind == AST_EXPR_INDIRECTION ? ast->indirection.operand
                                                  : NULL;
    }
    return fallback ? fallback : "?column?";
}
