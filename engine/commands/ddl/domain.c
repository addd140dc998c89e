/* domain.c: CREATE DOMAIN and ALTER DOMAIN. */
#include "commands/ddl/relation.h"

static void set_default(struct query *query, struct user_type *domain, const struct ast_expr *ast) {
    ddl_forget_column_dependencies(&domain->object, 0, true);
    domain->default_sql = NULL;
    struct row_scope *scope = ddl_row_scope(query, NULL, BIND_DEFAULT);
    struct expr *expr =
        ast ? column_bind_default(query, scope, ast, domain->object.name,
                                  type_find(query, domain->element), domain->base_typmod)
            : NULL;
    if (expr) {
        domain->default_sql = ddl_stored_text(query, scope, expr);
        ddl_depend_on_statement(query, &domain->object, scope->statement,
                                (struct dependency){.of_default = true});
    }
}

struct row_scope *domain_value_scope(struct query *query, const struct user_type *domain) {
    struct row_scope *scope = ddl_row_scope(query, NULL, BIND_DOMAIN_CHECK);
    scope->scope.domain_value =
        bound_add_column(query, scope->statement,
                         (struct bound_column){"VALUE", type_find(query, domain->element),
                                               domain->base_typmod, domain->collation});
    return scope;
}

/* --- Existing values --- */

static bool is_over(const struct type *type, uint32_t domain) {
    while (type->kind == TYPE_DOMAIN && type->oid != domain) {
        type = type->element;
    }
    return type->oid == domain;
}

/* With no `check_sql`, checks that there is no NULL. */
static void check_column(struct query *query, const struct relation *table, uint16_t number,
                         const char *check_sql) {
    struct row_scope *scope = ddl_row_scope(query, table, BIND_DOMAIN_CHECK);
    column_id id = scope->row.columns.items[number - 1];
    struct bound_column *value = &scope->statement->columns.items[id];
    value->type = type_base(value->type);
    struct expr *condition =
        check_sql ? bind_stored_expression(query,
                                           &(struct bind_scope){scope->statement, BIND_DOMAIN_CHECK,
                                                                .domain_value = id},
                                           check_sql)
                  : expr_test(query, TEST_NOT_NULL, bound_column_expr(query, scope->statement, id));
    if (rows_violate(query, scope, condition)) {
        struct error error = relation_error(
            query, table, check_sql ? SQLSTATE_CHECK_VIOLATION : SQLSTATE_NOT_NULL_VIOLATION);
        error.column = table->columns.items[number - 1].name;
        err_raise_with(query, error, "column \"%s\" of table \"%s\" contains %s", error.column,
                       error.table,
                       check_sql ? "values that violate the new constraint" : "null values");
    }
}

static void check_values(struct query *query, const struct user_type *domain,
                         const char *check_sql) {
    struct object_address_list columns = type_stored_columns(query, domain->object.oid);
    list_each(address, columns) {
        const struct relation *table =
            catalog_lock_relation(query, address->object->oid, LOCK_SHARE);
        const struct column *column = table ? &table->columns.items[address->column - 1] : NULL;
        if (!column || column->dropped) {
            continue;
        }
        if (!is_over(type_find(query, column->type), domain->object.oid)) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "cannot alter type \"%s\" because column \"%s.%s\" uses it",
                      domain->object.name, table->object.name, column->name);
        }
        if (table->tree) {
            check_column(query, table, address->column, check_sql);
        }
    }
}

/* --- Constraints --- */

static void require_check(struct query *query, const struct ast_constraint *ast) {
    static const char *const kinds[] = {
        [AST_CONSTRAINT_IDENTITY] = "identity",       [AST_CONSTRAINT_GENERATED] = "generation",
        [AST_CONSTRAINT_PRIMARY_KEY] = "primary key", [AST_CONSTRAINT_UNIQUE] = "unique",
        [AST_CONSTRAINT_EXCLUDE] = "exclusion",       [AST_CONSTRAINT_FOREIGN_KEY] = "foreign key"};
    if (ast->kind != AST_CONSTRAINT_CHECK) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "%s constraints not possible for domains",
                  kinds[ast->kind] ? kinds[ast->kind] : "these");
    }
    if (ast->no_inherit) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "check constraints for domains cannot be marked NO INHERIT");
    }
}

static void add_check(struct query *query, const struct user_type *domain,
                      const struct ast_constraint *ast) {
    require_check(query, ast);
    uint32_t oid = domain->object.oid;
    if (ast->name && constraint_exists(query, oid, ast->name)) {
        err_raise(query, SQLSTATE_DUPLICATE_OBJECT,
                  "constraint \"%s\" for domain \"%s\" already exists", ast->name,
                  domain->object.name);
    }
    struct row_scope *scope = domain_value_scope(query, domain);
    struct expr *expr = bind_coerce_bool(query, scope->statement,
                                         bind_expression(query, &scope->scope, ast->expr), "CHECK");
    const char *name = ast->name
                           ? ast->name
                           : ddl_choose_name(query, domain->object.name, NULL, "check",
                                             domain->object.parent, constraint_exists_in_schema);
    struct constraint check = {ddl_new_object(query, OBJECT_CONSTRAINT, oid, name),
                               CONSTRAINT_CHECK, .validated = !ast->not_valid,
                               .check_sql = ddl_stored_text(query, scope, expr)};
    ddl_depend_on_statement(query, &check.object, scope->statement, (struct dependency){0});
    if (check.validated) {
        check_values(query, domain, check.check_sql);
    }
    ddl_create(query, &check.object);
}

static void apply_clauses(struct query *query, struct user_type *domain,
                          struct ast_constraint_list clauses) {
    bool has_default = false, is_nullable = false;
    list_each(each, clauses) {
        const struct ast_constraint *clause = *each;
        if (clause->kind == AST_CONSTRAINT_DEFAULT && has_default) {
            err_raise(query, SQLSTATE_SYNTAX_ERROR, "multiple default expressions");
        }
        if (clause->kind == AST_CONSTRAINT_DEFAULT) {
            has_default = true;
            set_default(query, domain, clause->expr);
        }
        is_nullable |= clause->kind == AST_CONSTRAINT_NULL;
        domain->not_null |= clause->kind == AST_CONSTRAINT_NOT_NULL;
        if (is_nullable && domain->not_null) {
            err_raise(query, SQLSTATE_SYNTAX_ERROR, "conflicting NULL/NOT NULL constraints");
        }
    }
}

static void create_domain(struct command *command) {
    struct query *query = command->query;
    const struct ast_create_domain *ast = command->ast->create_domain;
    struct user_type domain = {type_new_object(query, ast->name), TYPE_DOMAIN};
    struct bound_type base = bind_type(query, ast->type, false);
    if (base.type->kind == TYPE_PSEUDO || base.type->category == 'P') {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "\"%s\" is not a valid base type for a domain",
                  base.type->sql_name);
    }
    domain.element = base.type->oid;
    domain.base_typmod = base.typmod;
    domain.collation = ddl_collation(query, ast->collation, base.type);
    privilege_require_type(query, base.type);
    const struct user_type *stored_base =
        (const struct user_type *)catalog_get(query, base.type->oid);
    if (stored_base && stored_base->object.kind == OBJECT_TYPE) {
        domain.default_sql = stored_base->default_sql;
        list_each(dependency, stored_base->object.dependencies) {
            if (dependency->of_default) {
                ddl_depend(query, &domain.object, *dependency);
            }
        }
    }
    apply_clauses(query, &domain, ast->constraints);
    type_create(query, &domain);
    list_each(clause, ast->constraints) {
        if ((*clause)->kind > AST_CONSTRAINT_DEFAULT) {
            add_check(query, &domain, *clause);
        }
    }
}

static void alter_constraint(struct query *query, const struct user_type *domain,
                             const struct ast_alter_action *action) {
    const struct constraint *found = constraint_find(query, domain->object.oid, action->name);
    if (!found) {
        ddl_report_missing(query, action->if_exists, SQLSTATE_UNDEFINED_OBJECT,
                           query_format(query, "constraint \"%s\" of domain \"%s\"", action->name,
                                        domain->object.name));
    } else if (action->kind == AST_ALTER_DROP_CONSTRAINT) {
        ddl_drop_one(query, &found->object, action->cascade ? DROP_CASCADE : 0);
    } else {
        check_values(query, domain, found->check_sql);
        struct constraint *edited = (struct constraint *)catalog_edit(query, found->object.oid);
        edited->validated = true;
        catalog_put(query, &edited->object);
    }
}

static void alter_domain(struct command *command) {
    struct query *query = command->query;
    const struct ast_alter_table *ast = command->ast->alter_table;
    const struct ast_alter_action *action = ast->actions.items[0];
    const struct object *object = ddl_find_domain(query, ast->relation, false);
    privilege_require_owner(query, object);
    struct user_type *domain = (struct user_type *)catalog_edit(query, object->oid);
    switch (action->kind) {
    case AST_ALTER_SET_DEFAULT:
    case AST_ALTER_DROP_DEFAULT:
        set_default(query, domain, action->expr);
        break;
    case AST_ALTER_SET_NOT_NULL:
        if (!domain->not_null) {
            check_values(query, domain, NULL);
        }
        domain->not_null = true;
        break;
    case AST_ALTER_DROP_NOT_NULL:
        domain->not_null = false;
        break;
    case AST_ALTER_ADD_CONSTRAINT:
        add_check(query, domain, action->constraint);
        return;
    default:
        alter_constraint(query, domain, action);
        return;
    }
    catalog_put(query, &domain->object);
}

COMMAND(AST_CREATE_DOMAIN, .run = create_domain, .flags = COMMAND_WRITES);
COMMAND(AST_ALTER_DOMAIN, .run = alter_domain, .flags = COMMAND_WRITES);
