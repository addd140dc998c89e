/* schema.c: CREATE SCHEMA. */
#include "commands/ddl/ddl.h"
#include "sql/keywords.h"

static void check_schema_name(struct query *query, const struct object *schema, uint32_t parent,
                              const char *name) {
    if (strncmp(name, "pg_", 3) == 0) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_RESERVED_NAME,
                           .detail = "The prefix \"pg_\" is reserved for system schemas."},
            "unacceptable schema name \"%s\"", name);
    }
    if (catalog_find(query, OBJECT_SCHEMA, 0, name)) {
        ddl_report_duplicate(query, false, SQLSTATE_DUPLICATE_SCHEMA, "schema", name);
    }
}

OBJECT_CLASS(OBJECT_SCHEMA, .check_name = check_schema_name);

static const struct ast_relation *element_relation(const struct ast_statement *element) {
    switch (element->kind) {
    case AST_CREATE_SEQUENCE:
        return element->sequence->relation;
    case AST_CREATE_TABLE:
        return element->create_table->relation;
    case AST_CREATE_VIEW:
        return element->create_view->relation;
    case AST_CREATE_INDEX:
        return element->create_index->relation;
    case AST_CREATE_TRIGGER:
        return element->create_trigger->relation;
    default:
        return NULL;
    }
}

struct filling {
    struct command *command;
    const char *name;
};

static void check_element(struct query *query, const struct ast_statement *element,
                          const char *name) {
    const struct ast_relation *relation = element_relation(element);
    if (relation && relation->schema && strcmp(relation->schema, name) != 0) {
        err_raise(query, SQLSTATE_INVALID_SCHEMA_DEFINITION,
                  "CREATE specifies a schema (%s) different from the one being created (%s)",
                  relation->schema, name);
    }
    if ((element->kind == AST_CREATE_TABLE &&
         element->create_table->persistence == AST_TEMPORARY) ||
        (element->kind == AST_CREATE_VIEW && element->create_view->persistence == AST_TEMPORARY) ||
        (element->kind == AST_CREATE_SEQUENCE && element->sequence->persistence == AST_TEMPORARY)) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "cannot create temporary relation in non-temporary schema");
    }
}

/* Kind by kind, so that an element may name one that is written after it. */
static void run_elements(struct query *query, void *context) {
    static const enum ast_kind order[] = {AST_CREATE_SEQUENCE, AST_CREATE_TABLE,   AST_CREATE_VIEW,
                                          AST_CREATE_INDEX,    AST_CREATE_TRIGGER, AST_GRANT};
    const struct filling *filling = context;
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        list_each(element, filling->command->ast->create_schema->elements) {
            if ((*element)->kind == order[i]) {
                check_element(query, *element, filling->name);
                command_run_nested(filling->command, *element);
            }
        }
    }
}

static void fill_schema(struct query *query, void *context) {
    const struct filling *filling = context;
    ddl_run_with_path(query,
                      query_format(query, "%s, %s",
                                   sql_quote_identifier(query->arena, filling->name),
                                   query->settings->search_path),
                      run_elements, context);
}

static void create_schema(struct command *command) {
    struct query *query = command->query;
    const struct ast_create_schema *ast = command->ast->create_schema;
    uint32_t owner =
        ddl_role(query, ast->owner ? ast->owner : &(struct ast_role){AST_ROLE_CURRENT_USER});
    const char *name = ast->name ? ast->name : catalog_get(query, owner)->name;
    privilege_require(query, catalog_get(query, catalog_database(query->catalog)),
                      PRIVILEGE_CREATE);
    ddl_require_member(query, owner);
    catalog_lock_name(query, OBJECT_SCHEMA, 0, name);
    if (ast->if_not_exists && catalog_find(query, OBJECT_SCHEMA, 0, name)) {
        ddl_report_duplicate(query, true, SQLSTATE_DUPLICATE_SCHEMA, "schema", name);
        return;
    }
    struct schema schema = {ddl_new_object(query, OBJECT_SCHEMA, 0, name)};
    check_schema_name(query, &schema.object, 0, name);
    schema.object.owner = owner;
    ddl_create(query, &schema.object);
    ddl_run_as(query, owner, fill_schema, &(struct filling){command, name});
}

COMMAND(AST_CREATE_SCHEMA, .run = create_schema, .flags = COMMAND_WRITES);
