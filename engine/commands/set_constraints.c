/* set_constraints.c: SET CONSTRAINTS. */
#include "commands/ddl/ddl.h"
#include "exec/after_queue.h"

/* Adds those of that name in the schema, on any of its tables. Returns whether there were any. */
static bool add_named(struct query *query, uint32_t schema, const char *name, bool deferred,
                      struct u32_list *oids) {
    struct object_list all = catalog_all(query, OBJECT_CONSTRAINT);
    bool found = false;
    list_each(object, all) {
        if (strcmp((*object)->name, name) != 0 ||
            catalog_get(query, (*object)->parent)->parent != schema) {
            continue;
        }
        if (deferred && !((const struct constraint *)*object)->deferrable) {
            err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "constraint \"%s\" is not deferrable",
                      name);
        }
        list_push(query->arena, oids, (*object)->oid);
        found = true;
    }
    return found;
}

static void resolve(struct query *query, const struct ast_relation *ast, bool deferred,
                    struct u32_list *oids) {
    struct qualified_name name = ddl_relation_name(query, ast);
    uint32_t named =
        name.schema ? catalog_resolve_schema(query, name.schema, false)->object.oid : 0;
    struct u32_list schemas = named ? (struct u32_list){&named, 1} : catalog_search_path(query);
    list_each(schema, schemas) {
        if (add_named(query, *schema, name.name, deferred, oids)) {
            return;
        }
    }
    err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "constraint \"%s\" does not exist", name.name);
}

static void set_constraints(struct command *command) {
    struct query *query = command->query;
    const struct ast_set_constraints *ast = command->ast->set_constraints;
    if (!command_in_block(command)) {
        err_notice(query,
                   (struct error){SQLSTATE_NO_ACTIVE_SQL_TRANSACTION, .severity = SEVERITY_WARNING},
                   "SET CONSTRAINTS can only be used in transaction blocks");
    }
    struct u32_list oids = {0};
    list_each(name, ast->names) {
        resolve(query, *name, ast->deferred, &oids);
    }
    after_set_constraints(query, oids, ast->deferred);
}

COMMAND(AST_SET_CONSTRAINTS, set_constraints, COMMAND_NO_SNAPSHOT);
