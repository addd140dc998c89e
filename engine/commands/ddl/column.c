/* column.c: columns' types, defaults, generation expressions and identities. */
#include "catalog/partition.h"
#include "commands/ddl/relation.h"
#include "types/text.h"

struct column column_of_type(struct query *query, const char *name, const struct type *type,
                             int32_t typmod, uint32_t collation) {
    return (struct column){name, type->oid, typmod, type->collation ? collation : 0, type->class};
}

static const struct type *serial_type(const struct ast_type *ast) {
    static const struct {
        const char *name;
        const struct type *type;
    } serials[] = {{"smallserial", &type_int2}, {"serial2", &type_int2},   {"serial", &type_int4},
                   {"serial4", &type_int4},     {"bigserial", &type_int8}, {"serial8", &type_int8}};
    for (size_t i = 0; ast->name.count == 1 && i < COUNT_OF(serials); i++) {
        if (strcmp(ast->name.items[0], serials[i].name) == 0) {
            return serials[i].type;
        }
    }
    return NULL;
}

char column_compression(struct query *query, const struct type *type, const char *method) {
    if (!method || strcmp(method, "default") == 0) {
        return 0;
    }
    if (type->length != -1) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "column data type %s does not support compression", type->sql_name);
    }
    if (strcmp(method, "pglz") != 0 && strcmp(method, "lz4") != 0) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid compression method \"%s\"",
                  method);
    }
    return method[0];
}

static void plan_type(struct query *query, struct column_plan *plan) {
    const struct ast_column *ast = plan->ast;
    struct bound_type bound = {serial_type(ast->type), TYPMOD_NONE};
    plan->is_serial = bound.type != NULL;
    if (plan->is_serial && ast->type->array_dimensions) {
        err_raise_at(query, ast->type->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "array of serial is not implemented");
    }
    if (ast->type->is_setof) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "column \"%s\" cannot be declared SETOF", ast->name);
    }
    if (!plan->is_serial) {
        bound = bind_type(query, ast->type, false);
    }
    plan->column = column_of_type(query, ast->name, bound.type, bound.typmod,
                                  ddl_collation(query, ast->collation, bound.type));
    plan->column.compression = column_compression(query, bound.type, ast->compression);
}

static void plan_value(struct query *query, struct column_plan *plan, const char *table,
                       const struct ast_constraint *value) {
    static const char *const repeated[] = {[AST_CONSTRAINT_DEFAULT] = "default values specified",
                                           [AST_CONSTRAINT_IDENTITY] = "identity specifications",
                                           [AST_CONSTRAINT_GENERATED] =
                                               "generation clauses specified"};
    static const char *const names[] = {[AST_CONSTRAINT_DEFAULT] = "default",
                                        [AST_CONSTRAINT_IDENTITY] = "identity",
                                        [AST_CONSTRAINT_GENERATED] = "generation expression"};
    if (plan->value || plan->is_serial) {
        enum ast_constraint_kind earlier = plan->value ? plan->value->kind : AST_CONSTRAINT_DEFAULT;
        const char *fault =
            earlier == value->kind
                ? query_format(query, "multiple %s", repeated[earlier])
                : query_format(query, "both %s and %s specified", names[MIN(earlier, value->kind)],
                               names[MAX(earlier, value->kind)]);
        err_raise_at(query, value->position, SQLSTATE_SYNTAX_ERROR,
                     "%s for column \"%s\" of table \"%s\"", fault, plan->ast->name, table);
    }
    plan->value = value;
    plan->column.generated = value->kind == AST_CONSTRAINT_GENERATED;
}

struct column_plan column_plan(struct query *query, const char *table,
                               const struct ast_column *ast) {
    struct column_plan plan = {ast, {ast->name}};
    if (ast->type) {
        plan_type(query, &plan);
    }
    bool is_nullable = false;
    plan.column.not_null = plan.is_serial;
    list_each(each, ast->constraints) {
        const struct ast_constraint *constraint = *each;
        enum ast_constraint_kind kind = constraint->kind;
        is_nullable |= kind == AST_CONSTRAINT_NULL;
        plan.column.not_null |= kind == AST_CONSTRAINT_NOT_NULL || kind == AST_CONSTRAINT_IDENTITY;
        if (is_nullable && plan.column.not_null) {
            err_raise_at(query, constraint->position, SQLSTATE_SYNTAX_ERROR,
                         "conflicting NULL/NOT NULL declarations for column \"%s\" of table \"%s\"",
                         ast->name, table);
        }
        if (kind >= AST_CONSTRAINT_CHECK) {
            struct ast_constraint *copy = arena_copy(query->arena, constraint, sizeof *copy);
            list_push(query->arena, &copy->columns, ast->name);
            list_push(query->arena, &plan.constraints, copy);
        } else if (kind >= AST_CONSTRAINT_DEFAULT) {
            plan_value(query, &plan, table, constraint);
        }
    }
    return plan;
}

void column_check_type(struct query *query, const struct relation *relation, const char *name,
                       const struct type *type) {
    query_check_stack(query);
    query_check_interrupt(query);
    if (type->kind == TYPE_PSEUDO || type->category == 'P') {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION, "column \"%s\" has pseudo-type %s",
                  name, type->sql_name);
    }
    if (type->oid == relation->row_type) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "composite type %s cannot be made a member of itself", type->sql_name);
    }
    if (type->element) {
        column_check_type(query, relation, name, type->element);
    }
    /* A relation that has no row type yet cannot be inside any other. */
    for (uint32_t i = 0; relation->row_type && i < type->fields.count; i++) {
        query_check_interrupt(query);
        column_check_type(query, relation, name, type->fields.items[i].type);
    }
}

void column_depend_on_type(struct query *query, struct relation *relation, uint16_t number) {
    const struct column *column = &relation->columns.items[number - 1];
    /* A view cannot lose one column: it goes whole. */
    uint16_t own = relation_is_table(relation) || relation->kind == RELATION_COMPOSITE ? number : 0;
    const struct type *type = type_find(query, column->type);
    if (type) {
        privilege_require_type(query, type);
    }
    ddl_depend(query, &relation->object, (struct dependency){column->type, 0, own});
    ddl_depend(query, &relation->object, (struct dependency){column->collation, 0, own});
}

uint16_t column_append(struct query *query, struct relation *relation, struct column column) {
    if (relation->columns.count >= RELATION_MAX_COLUMNS) {
        err_raise(query, SQLSTATE_TOO_MANY_COLUMNS, "tables can have at most %d columns",
                  RELATION_MAX_COLUMNS);
    }
    if (relation_find_column(relation, column.name)) {
        err_raise(query, SQLSTATE_DUPLICATE_COLUMN, "column \"%s\" specified more than once",
                  column.name);
    }
    if (relation->kind != RELATION_VIEW && relation->kind != RELATION_COMPOSITE &&
        ddl_is_system_column(column.name)) {
        err_raise(query, SQLSTATE_DUPLICATE_COLUMN,
                  "column name \"%s\" conflicts with a system column name", column.name);
    }
    const struct type *type = type_find(query, column.type);
    column_check_type(query, relation, column.name, type);
    if (type->collation && !column.collation) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_INDETERMINATE_COLLATION,
                           .hint = "Use the COLLATE clause to set the collation explicitly."},
            "no collation was derived for column \"%s\" with collatable type %s", column.name,
            type->sql_name);
    }
    list_push(query->arena, &relation->columns, column);
    column_depend_on_type(query, relation, (uint16_t)relation->columns.count);
    return (uint16_t)relation->columns.count;
}

static struct expr *coerce_value(struct query *query, const struct row_scope *scope,
                                 struct expr *expr, const char *name, const struct type *type,
                                 int32_t typmod) {
    struct expr *coerced =
        bind_coerce(query, scope->statement, expr, type, typmod, CAST_ASSIGNMENT);
    if (!coerced) {
        err_raise_with(query,
                       (struct error){SQLSTATE_DATATYPE_MISMATCH,
                                      .hint = "You will need to rewrite or cast the expression."},
                       "column \"%s\" is of type %s but default expression is of type %s", name,
                       type->sql_name, expr->type->sql_name);
    }
    return coerced;
}

struct expr *column_bind_default(struct query *query, const struct row_scope *scope,
                                 const struct ast_expr *ast, const char *name,
                                 const struct type *type, int32_t typmod) {
    struct expr *expr =
        coerce_value(query, scope, bind_expression(query, &scope->scope, ast), name, type, typmod);
    /* On a domain, DEFAULT NULL overrides the domain's own default. */
    bool is_null = expr->kind == EXPR_CONST && expr->value.is_null && type->kind != TYPE_DOMAIN;
    return is_null ? NULL : expr;
}

void column_clear_default(struct relation *table, uint16_t number) {
    struct column *column = &table->columns.items[number - 1];
    ddl_forget_column_dependencies(&table->object, number, true);
    column->default_sql = NULL;
    column->default_oid = 0;
}

static void store_default(struct query *query, struct relation *table, uint16_t number,
                          const char *sql) {
    struct column *column = &table->columns.items[number - 1];
    column->default_sql = sql;
    column->default_oid = catalog_new_oid(query);
}

void column_set_default(struct query *query, struct relation *table, uint16_t number,
                        const struct ast_expr *ast) {
    const struct column *column = &table->columns.items[number - 1];
    struct row_scope *scope = ddl_row_scope(query, NULL, BIND_DEFAULT);
    struct expr *expr = column_bind_default(query, scope, ast, column->name,
                                            type_find(query, column->type), column->typmod);
    column_clear_default(table, number);
    if (expr) {
        store_default(query, table, number, ddl_stored_text(query, scope, expr));
        ddl_depend_on_statement(query, &table->object, scope->statement,
                                (struct dependency){.own_column = number, .of_default = true});
    }
}

static bool is_whole_row(const struct expr *expr, void *unused) {
    return expr->syntax == SYNTAX_WHOLE_ROW;
}

static void set_generation(struct query *query, struct relation *table, uint16_t number,
                           const struct ast_expr *ast) {
    struct column *column = &table->columns.items[number - 1];
    struct row_scope *scope = ddl_row_scope(query, table, BIND_GENERATED);
    struct expr *expr = bind_expression(query, &scope->scope, ast);
    if (expr_any(query, expr, is_whole_row, NULL)) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "cannot use whole-row variable in column generation expression");
    }
    struct u32_list inputs = ddl_columns_read(query, scope, expr);
    list_each(input, inputs) {
        if (table->columns.items[*input - 1].generated) {
            err_raise_with(
                query,
                (struct error){SQLSTATE_INVALID_OBJECT_DEFINITION,
                               .detail =
                                   "A generated column cannot reference another generated column."},
                "cannot use generated column \"%s\" in column generation expression",
                table->columns.items[*input - 1].name);
        }
        ddl_depend(query, &table->object,
                   (struct dependency){table->object.oid, (uint16_t)*input, number});
    }
    if (expr_has_flags(query, expr, FUNC_STABLE | FUNC_VOLATILE)) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "generation expression is not immutable");
    }
    expr = coerce_value(query, scope, expr, column->name, type_find(query, column->type),
                        column->typmod);
    store_default(query, table, number, ddl_stored_text(query, scope, expr));
    ddl_depend_on_statement(query, &table->object, scope->statement,
                            (struct dependency){.own_column = number});
}

void column_copy_default(struct query *query, struct relation *table, uint16_t number,
                         const struct relation *source, uint16_t source_number) {
    const struct column *original = &source->columns.items[source_number - 1];
    if (!original->default_sql) {
        return;
    }
    store_default(query, table, number, original->default_sql);
    table->columns.items[number - 1].generated = original->generated;
    list_each(each, source->object.dependencies) {
        struct dependency dependency = *each;
        if (dependency.own_column != source_number) {
            continue;
        }
        dependency.own_column = number;
        if (dependency.oid == source->object.oid && dependency.column) {
            dependency.oid = table->object.oid;
            dependency.column = partition_map_column(source, dependency.column, table);
        }
        ddl_depend(query, &table->object, dependency);
    }
}

void column_add_identity(struct query *query, struct relation *table, uint16_t number, bool always,
                         struct ast_option_list options) {
    const struct relation *sequence = sequence_create_owned(query, table, number, options, true);
    struct column *column = &table->columns.items[number - 1];
    column->identity = always ? IDENTITY_ALWAYS : IDENTITY_BY_DEFAULT;
    column->identity_sequence = sequence->object.oid;
}

static void make_serial(struct query *query, struct relation *table, uint16_t number) {
    const struct relation *sequence =
        sequence_create_owned(query, table, number, (struct ast_option_list){0}, false);
    struct buffer sql = buffer_in(query->arena);
    buffer_string(&sql, "nextval(");
    text_append_literal(&sql, slice_of_string(ddl_quoted_name(query, &sequence->object)));
    buffer_string(&sql, "::regclass)");
    store_default(query, table, number, buffer_terminate(&sql));
    ddl_depend(query, &table->object,
               (struct dependency){sequence->object.oid, 0, number, .of_default = true});
}

void column_apply_value(struct query *query, struct relation *table, uint16_t number,
                        const struct column_plan *plan) {
    const struct ast_constraint *value = plan->value;
    if (plan->is_serial) {
        make_serial(query, table, number);
    } else if (value && value->kind == AST_CONSTRAINT_DEFAULT) {
        column_set_default(query, table, number, value->expr);
    } else if (value && value->kind == AST_CONSTRAINT_GENERATED) {
        set_generation(query, table, number, value->expr);
    } else if (value) {
        column_add_identity(query, table, number, value->always, value->options);
    }
}
