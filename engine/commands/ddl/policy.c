/* policy.c: CREATE and ALTER POLICY. bind/policy.c applies them. */
#include "commands/ddl/security.h"

static const struct relation *open_table(struct query *query, const struct ast_policy *ast) {
    const struct relation *table =
        ddl_open_own_relation(query, ast->relation, LOCK_ACCESS_EXCLUSIVE, false);
    ddl_require_relation_kind(query, table, AST_OBJECT_TABLE);
    return table;
}

static void check_clauses(struct query *query, const struct ast_policy *ast, char command,
                          bool is_new) {
    if (ast->check_expr && (command == AST_POLICY_SELECT || command == AST_POLICY_DELETE)) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "%s",
                  is_new ? "WITH CHECK cannot be applied to SELECT or DELETE"
                         : "only USING expression allowed for SELECT, DELETE");
    }
    if (ast->using_expr && command == AST_POLICY_INSERT) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "only WITH CHECK expression allowed for INSERT");
    }
}

static struct u32_list find_roles(struct query *query, struct ast_role_list names) {
    struct u32_list roles = role_grantees(query, names);
    if (roles.count > 1 && u32_list_contains(roles, OID_PUBLIC_ROLE)) {
        err_notice(query,
                   (struct error){SQLSTATE_INVALID_PARAMETER_VALUE, .severity = SEVERITY_WARNING,
                                  .hint = "All roles are members of the PUBLIC role."},
                   "ignoring specified roles other than PUBLIC");
        roles.items[0] = OID_PUBLIC_ROLE;
        roles.count = 1;
    }
    return roles;
}

/* Gives the text to store for a clause, which is `ast` or else the `stored` one, and adds what it
 * needs to the policy's dependencies. */
static const char *define_clause(struct query *query, struct policy *policy,
                                 const struct relation *table, const struct ast_expr *ast,
                                 const char *stored) {
    if (!ast && !stored) {
        return NULL;
    }
    struct row_scope *scope = ddl_row_scope(query, table, BIND_POLICY);
    scope->scope.options = &(struct bind_options){.skip_privileges = true};
    struct expr *condition =
        bind_coerce_bool(query, scope->statement,
                         ast ? bind_expression(query, &scope->scope, ast)
                             : bind_stored_expression(query, &scope->scope, stored),
                         "POLICY");
    ddl_depend_on_statement(query, &policy->object, scope->statement, (struct dependency){0});
    struct u32_list columns = ddl_columns_read(query, scope, condition);
    list_each(column, columns) {
        ddl_depend(query, &policy->object,
                   (struct dependency){table->object.oid, (uint16_t)*column});
    }
    return ddl_stored_text(query, scope, condition);
}

static void define(struct query *query, struct policy *policy, const struct relation *table,
                   const struct ast_policy *ast) {
    if (ast->roles.count) {
        policy->roles = find_roles(query, ast->roles);
    }
    policy->object.dependencies.count = 0;
    policy->using_sql = define_clause(query, policy, table, ast->using_expr, policy->using_sql);
    policy->check_sql = define_clause(query, policy, table, ast->check_expr, policy->check_sql);
    catalog_put(query, &policy->object);
}

static void check_policy_name(struct query *query, const struct object *object, uint32_t table,
                              const char *name) {
    if (catalog_find(query, OBJECT_POLICY, table, name)) {
        err_raise(query, SQLSTATE_DUPLICATE_OBJECT, "policy \"%s\" for table \"%s\" already exists",
                  name, catalog_get(query, table)->name);
    }
}

static void create_policy(struct command *command) {
    struct query *query = command->query;
    const struct ast_policy *ast = command->ast->policy;
    check_clauses(query, ast, (char)ast->command, true);
    const struct relation *table = open_table(query, ast);
    check_policy_name(query, NULL, table->object.oid, ast->name);
    struct policy policy = {ddl_new_object(query, OBJECT_POLICY, table->object.oid, ast->name),
                            (char)ast->command, ast->restrictive};
    define(query, &policy, table, ast);
}

static void alter_policy(struct command *command) {
    struct query *query = command->query;
    const struct ast_policy *ast = command->ast->policy;
    const struct relation *table = open_table(query, ast);
    const struct object *found = catalog_find(query, OBJECT_POLICY, table->object.oid, ast->name);
    if (!found) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "policy \"%s\" for table \"%s\" does not exist",
                  ast->name, table->object.name);
    }
    struct policy *policy = (struct policy *)catalog_edit(query, found->oid);
    check_clauses(query, ast, policy->command, false);
    define(query, policy, table, ast);
}

OBJECT_CLASS(OBJECT_POLICY, .check_name = check_policy_name);
COMMAND(AST_CREATE_POLICY, .run = create_policy, .flags = COMMAND_WRITES);
COMMAND(AST_ALTER_POLICY, .run = alter_policy, .flags = COMMAND_WRITES);
