#include "bind/bind.h"

#include "bind/coerce.h"
#include "bind/routine.h"
#include "bind/select.h"

struct bound_statement *bind_new_statement(struct query *query) {
    struct bound_statement *statement = arena_zalloc(query->arena, sizeof *statement);
    list_push(query->arena, &statement->columns, (struct bound_column){.type = &type_void});
    return statement;
}

struct bound_statement *bind_statement(struct query *query, const struct ast_statement *ast,
                                       const struct bind_options *options) {
    struct binder binder = binder_start(query, bind_new_statement(query), options);
    struct scope *scope = scope_new(&binder, NULL);
    scope->sees_variables = true;
    binder.statement->query = ast->kind == AST_SELECT ? select_bind(scope, ast->select, 0, NULL)
                                                      : change_bind(scope, ast);
    binder_finish(&binder);
    return binder.statement;
}

struct u32_list bind_relation_columns(struct query *query, struct bound_statement *statement,
                                      const struct relation *relation) {
    struct u32_list ids = {0};
    list_each(column, relation->columns) {
        column_id id = 0;
        if (!column->dropped) {
            id = bound_add_column(
                query, statement,
                (struct bound_column){column->name, type_find(query, column->type), column->typmod,
                                      column->collation, relation->object.oid,
                                      (uint16_t)(ids.count + 1)});
        }
        list_push(query->arena, &ids, id);
    }
    return ids;
}

static struct scope *lone_scope(struct binder *binder, const struct bind_scope *given) {
    struct scope *scope = scope_new(binder, NULL);
    scope->place = (enum place)given->place;
    scope->domain_value = given->domain_value;
    scope->sees_variables = true;
    for (uint32_t i = 0; i < given->row_count; i++) {
        const struct bind_row *row = &given->rows[i];
        struct scope_entry *entry = scope_add_row(scope, row->name, row->relation, row->columns);
        entry->table_oid = row->table_oid ? binder_column_expr(binder, row->table_oid) : NULL;
    }
    return scope;
}

struct expr *bind_expression(struct query *query, const struct bind_scope *scope,
                             const struct ast_expr *ast) {
    /* A policy is bound this way only to be defined. */
    struct bind_options options = scope->options ? *scope->options : (struct bind_options){0};
    options.skip_privileges |= scope->place < BIND_COPY_WHERE;
    struct binder binder = binder_start(query, scope->statement, &options);
    /* Once stored, most expressions run unchecked, so their author must be able to run them. */
    binder.checks_calls = scope->place != BIND_POLICY && scope->place != BIND_FUNCTION_DEFAULT;
    struct expr *expr = expression_bind(lone_scope(&binder, scope), ast);
    binder_finish(&binder);
    return expr;
}

struct expr *bind_stored_expression(struct query *query, const struct bind_scope *scope,
                                    const char *sql) {
    struct bind_options options = scope->options ? *scope->options : (struct bind_options){0};
    options.skip_privileges = true;
    struct binder binder = binder_start(query, scope->statement, &options);
    binder.names_stored_text = true;
    return expression_bind_stored(lone_scope(&binder, scope), binder.origin, sql);
}

struct expr *bind_procedure_call(struct query *query, const struct bind_scope *scope,
                                 const struct ast_expr *ast) {
    struct binder binder = binder_start(query, scope->statement, scope->options);
    struct expr *call = call_bind(lone_scope(&binder, scope), ast, true);
    binder_finish(&binder);
    return call;
}

static const char *domain_default(struct query *query, const struct type *type) {
    const char *sql = NULL;
    for (; !sql && type->kind == TYPE_DOMAIN; type = type->element) {
        const struct object *domain = catalog_get(query, type->oid);
        sql = domain ? ((const struct user_type *)domain)->default_sql : NULL;
    }
    return sql;
}

static struct expr *cast_to_column(struct binder *binder, struct expr *value,
                                   const struct column *column) {
    const struct type *type = type_find(binder->query, column->type);
    int32_t typmod =
        value->kind == EXPR_CONST && value->value.is_null ? TYPMOD_NONE : column->typmod;
    struct expr *result = coerce_expr(binder, value, type, typmod, CAST_ASSIGNMENT);
    if (!result) {
        err_raise(binder->query, SQLSTATE_DATATYPE_MISMATCH,
                  "column \"%s\" is of type %s but default expression is of type %s", column->name,
                  type->sql_name, value->type->sql_name);
    }
    return result;
}

struct expr *bind_generated_column(struct query *query, const struct bind_scope *scope,
                                   const struct column *column) {
    struct binder binder = binder_start(query, scope->statement, NULL);
    return cast_to_column(&binder, bind_stored_expression(query, scope, column->default_sql),
                          column);
}

struct expr *bind_column_default(struct query *query, struct bound_statement *statement,
                                 const struct relation *relation, uint16_t number) {
    struct binder binder = binder_start(query, statement, NULL);
    const struct column *column = &relation->columns.items[number - 1];
    const struct type *type = type_find(query, column->type);
    if (column->generated) {
        return expr_const(query, type, VALUE_NULL);
    }
    const char *sql = column->default_sql ? column->default_sql : domain_default(query, type);
    struct expr *value;
    if (column->identity) {
        struct expr *sequence =
            expr_const(query, &type_regclass, value_of(datum_i64(column->identity_sequence)));
        struct expr *unforgeable = expr_const(query, &type_internal, value_of(datum_string("")));
        value =
            call_builtin(&binder, "pg_next_identity", EXPR_LIST(query, sequence, unforgeable), 0);
    } else if (sql) {
        struct scope *scope = lone_scope(&binder, &(struct bind_scope){.place = BIND_DEFAULT});
        value = expression_bind_stored(scope, binder.origin, sql);
    } else {
        value = expr_const(query, &type_unknown, VALUE_NULL);
    }
    return cast_to_column(&binder, value, column);
}

struct expr *bind_coerce(struct query *query, struct bound_statement *statement, struct expr *expr,
                         const struct type *type, int32_t typmod, enum cast_context context) {
    struct binder binder = binder_start(query, statement, NULL);
    return coerce_expr(&binder, expr, type, typmod, context);
}

struct expr *bind_coerce_bool(struct query *query, struct bound_statement *statement,
                              struct expr *expr, const char *construct) {
    struct binder binder = binder_start(query, statement, NULL);
    return coerce_argument(&binder, expr, &type_bool, construct);
}

struct expr *bind_operator(struct query *query, struct bound_statement *statement, const char *name,
                           struct expr *left, struct expr *right) {
    struct binder binder = binder_start(query, statement, NULL);
    return call_operator(&binder, operator_named(name), left, right, 0);
}

struct expr *bind_builtin_call(struct query *query, struct bound_statement *statement,
                               const char *name, struct expr_list args) {
    struct binder binder = binder_start(query, statement, NULL);
    return call_builtin(&binder, name, args, 0);
}
