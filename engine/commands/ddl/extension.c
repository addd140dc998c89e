/* extension.c: CREATE and ALTER EXTENSION. Every extension is trusted: CREATE on the database is
 * enough to create one. */
#include "catalog/extension.h"

#include "commands/ddl/relation.h"
#include "sql/keywords.h"
#include "sql/parser.h"

static const char *text_option(struct query *query, const struct ast_define *ast,
                               const char *name) {
    const struct ast_option *option = ast_find_option(ast->options, name);
    return option ? ast_option_string(query, option) : NULL;
}

static const struct extension_def *require_available(struct query *query, const char *name) {
    const struct extension_def *def = extension_available(name);
    if (!def) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_FEATURE_NOT_SUPPORTED,
                           .detail = "Loxo loads no libraries: its extensions are built in.",
                           .hint = "The view pg_available_extensions lists them."},
            "extension \"%s\" is not available", name);
    }
    return def;
}

/* There is one implementation of each, which serves for every version. */
static const char *chosen_version(struct query *query, const struct ast_define *ast,
                                  const struct extension_def *def) {
    const char *version = text_option(query, ast, "new_version");
    if (version && (!ascii_is_digit(version[0]) || version[strspn(version, "0123456789.")])) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "extension \"%s\" has no installation script nor update path for version \"%s\"",
                  def->name, version);
    }
    return version ? version : def->version;
}

static uint32_t choose_schema(struct query *query, const struct extension_def *def,
                              const char *name) {
    const struct schema *schema = name ? catalog_resolve_schema(query, name, false) : NULL;
    if (def->is_in_pg_catalog && schema && schema->object.oid != OID_SCHEMA_PG_CATALOG) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "extension \"%s\" must be installed in schema \"pg_catalog\"", def->name);
    }
    if (def->is_in_pg_catalog) {
        return OID_SCHEMA_PG_CATALOG;
    }
    struct u32_list path = catalog_explicit_search_path(query);
    if (!schema && !path.count) {
        err_raise(query, SQLSTATE_INVALID_SCHEMA_NAME, "no schema has been selected to create in");
    }
    schema = schema ? schema : catalog_schema(query, path.items[0]);
    if (schema->is_temporary) {
        err_raise_unsupported(query, "an extension in a temporary schema");
    }
    return schema->object.oid;
}

static void create_type(struct query *query, const struct extension *extension,
                        const struct type *type) {
    type_claim_name(query, extension->schema, type->name);
    struct user_type base = {
        {OBJECT_TYPE, type->oid, extension->schema, type->name, OID_BOOTSTRAP_ROLE},
        TYPE_BASE,
        type->array->oid};
    ddl_depend(query, &base.object,
               (struct dependency){extension->object.oid, .kind = DEPENDS_INTERNAL});
    catalog_put(query, &base.object);

    struct user_type array = {{OBJECT_TYPE, type->array->oid, extension->schema,
                               type_array_name(query, extension->schema, type->name),
                               OID_BOOTSTRAP_ROLE},
                              TYPE_ARRAY,
                              .element = type->oid};
    ddl_depend(query, &array.object, (struct dependency){type->oid, .kind = DEPENDS_INTERNAL});
    catalog_put(query, &array.object);
}

static const struct object *find_view(struct query *query, const struct extension *extension,
                                      const struct extension_view *view) {
    return catalog_find(query, OBJECT_RELATION, extension->schema, view->name);
}

static void create_view(struct command *command, const struct extension *extension,
                        const struct extension_view *view) {
    struct query *query = command->query;
    struct buffer name = buffer_in(query->arena);
    sql_append_identifier(&name, catalog_get(query, extension->schema)->name);
    buffer_format(&name, ".%s", view->name);
    const char *sql = query_format(
        query, "CREATE VIEW %1$s AS SELECT * FROM %1$s(%2$s); GRANT SELECT ON %1$s TO PUBLIC",
        buffer_terminate(&name), view->arguments);
    struct ast_statement_list script = sql_parse(query, slice_of_string(sql));
    list_each(statement, script) {
        command_run_nested(command, *statement);
    }
    struct object *object = catalog_edit(query, find_view(query, extension, view)->oid);
    ddl_forget_dependency(object, extension->object.oid);
    ddl_depend(query, object, (struct dependency){extension->object.oid, .kind = DEPENDS_INTERNAL});
    catalog_put(query, object);
}

static void create_extension(struct command *command) {
    struct query *query = command->query;
    const struct ast_define *ast = command->ast->define;
    const char *name = list_last(ast->name);
    ast_reject_repeated_options(query, ast->options);
    if (!extension_find(query, name)) {
        catalog_lock_name(query, OBJECT_EXTENSION, 0, name);
    }
    if (extension_find(query, name)) {
        ddl_report_duplicate(query, ast->if_not_exists, SQLSTATE_DUPLICATE_OBJECT, "extension",
                             name);
        return;
    }
    const struct extension_def *def = require_available(query, name);
    if (!privilege_held(query, catalog_role(query->catalog),
                        catalog_get(query, catalog_database(query->catalog)), PRIVILEGE_CREATE)) {
        err_raise_with(query,
                       (struct error){SQLSTATE_INSUFFICIENT_PRIVILEGE,
                                      .hint = "Must have CREATE privilege on current database to "
                                              "create this extension."},
                       "permission denied to create extension \"%s\"", name);
    }
    struct extension extension = {ddl_new_object(query, OBJECT_EXTENSION, 0, name),
                                  choose_schema(query, def, text_option(query, ast, "schema")),
                                  chosen_version(query, ast, def)};
    extension.object.comment = def->comment;
    ddl_depend(query, &extension.object, (struct dependency){extension.schema});
    ddl_create(query, &extension.object);
    for (size_t i = 0; i < EXTENSION_MAX_TYPES && def->types[i]; i++) {
        create_type(query, &extension, def->types[i]);
    }
    for (size_t i = 0; i < EXTENSION_MAX_VIEWS && def->views[i].name; i++) {
        create_view(command, &extension, &def->views[i]);
    }
}

static void update_extension(struct command *command) {
    struct query *query = command->query;
    const struct ast_define *ast = command->ast->define;
    const struct object *found =
        ddl_find_object(query, &(struct ast_object){AST_OBJECT_EXTENSION, ast->name},
                        LOCK_EXCLUSIVE, false)
            .object;
    privilege_require_owner(query, found);
    struct extension *extension = (struct extension *)catalog_edit(query, found->oid);
    const char *version = chosen_version(query, ast, require_available(query, found->name));
    if (strcmp(version, extension->version) == 0) {
        ddl_notice(query, "version \"%s\" of extension \"%s\" is already installed", version,
                   found->name);
        return;
    }
    extension->version = version;
    catalog_put(query, &extension->object);
}

static void move_extension(struct query *query, const struct object *object,
                           const struct schema *schema) {
    const struct extension_def *def = require_available(query, object->name);
    if (def->is_in_pg_catalog) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "extension \"%s\" does not support SET SCHEMA", def->name);
    }
    choose_schema(query, def, schema->object.name);
    for (size_t i = 0; i < EXTENSION_MAX_TYPES && def->types[i]; i++) {
        const struct object *type = catalog_get(query, def->types[i]->oid);
        if (type) {
            ddl_set_schema(query, type, schema);
        }
    }
    for (size_t i = 0; i < EXTENSION_MAX_VIEWS && def->views[i].name; i++) {
        const struct object *view =
            find_view(query, (const struct extension *)object, &def->views[i]);
        if (view) {
            ddl_set_schema(query, view, schema);
        }
    }
    struct sql_rewrite *rewrite =
        ddl_bind_dependents(query, (struct u32_list){&(uint32_t){object->oid}, 1});
    struct extension *extension = (struct extension *)catalog_edit(query, object->oid);
    ddl_forget_dependency(&extension->object, extension->schema);
    extension->schema = schema->object.oid;
    ddl_depend(query, &extension->object, (struct dependency){extension->schema});
    catalog_put(query, &extension->object);
    ddl_print_dependents(query, rewrite);
}

OBJECT_CLASS(OBJECT_EXTENSION, .move = move_extension);
COMMAND(AST_CREATE_EXTENSION, .run = create_extension, .flags = COMMAND_WRITES);
COMMAND(AST_ALTER_EXTENSION, .run = update_extension, .flags = COMMAND_WRITES);
