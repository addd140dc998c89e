/* names.c: reading, quoting and generating the names in DDL. */
#include "bind/deparse.h"
#include "commands/ddl/ddl.h"
#include "types/utf8.h"

static void check_database(struct query *query, const char *database, const char *written) {
    if (strcmp(database, catalog_get(query, catalog_database(query->catalog))->name) != 0) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cross-database references are not implemented: %s", written);
    }
}

struct qualified_name ddl_split_name(struct query *query, struct name_list names) {
    if (names.count > 3) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR,
                  "improper qualified name (too many dotted names): %s",
                  ast_join_names(query->arena, names));
    }
    if (names.count == 3) {
        check_database(query, names.items[0], ast_join_names(query->arena, names));
    }
    return (struct qualified_name){names.count > 1 ? names.items[names.count - 2] : NULL,
                                   list_last(names)};
}

struct qualified_name ddl_relation_name(struct query *query, const struct ast_relation *relation) {
    if (relation->database) {
        check_database(query, relation->database,
                       query_format(query, "\"%s.%s.%s\"", relation->database, relation->schema,
                                    relation->name));
    }
    return (struct qualified_name){relation->schema, relation->name};
}

const char *ddl_written_name(struct query *query, struct qualified_name name) {
    return name.schema ? query_format(query, "%s.%s", name.schema, name.name) : name.name;
}

const char *ddl_quoted_name(struct query *query, const struct object *object) {
    const char *name = deparse_identifier(query, object->name);
    const struct schema *schema = catalog_schema(query, object->parent);
    return schema
               ? query_format(query, "%s.%s", deparse_identifier(query, schema->object.name), name)
               : name;
}

const char *ddl_visible_name(struct query *query, const struct object *object) {
    const struct object *found = catalog_resolve(query, object->kind, NULL, object->name);
    return found && found->parent == object->parent ? deparse_identifier(query, object->name)
                                                    : ddl_quoted_name(query, object);
}

const struct schema *ddl_creation_schema(struct query *query, const char *name) {
    if (name ? strcmp(name, "pg_temp") == 0 : catalog_creates_in_temporary(query)) {
        return ddl_temporary_schema(query);
    }
    const struct schema *schema;
    if (name) {
        schema = (const struct schema *)catalog_find(query, OBJECT_SCHEMA, 0, name);
    } else {
        struct u32_list path = catalog_explicit_search_path(query);
        schema = path.count ? catalog_schema(query, path.items[0]) : NULL;
    }
    if (!schema && name) {
        err_raise(query, SQLSTATE_INVALID_SCHEMA_NAME, "schema \"%s\" does not exist", name);
    }
    if (!schema) {
        err_raise(query, SQLSTATE_INVALID_SCHEMA_NAME, "no schema has been selected to create in");
    }
    if (schema->is_temporary && schema != catalog_temporary_schema(query, false)) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "cannot create objects in temporary schemas of other sessions");
    }
    privilege_require(query, &schema->object, PRIVILEGE_CREATE);
    return schema;
}

/* Shortens whichever of the two names is longer until the whole fits. */
static const char *compose_name(struct query *query, const char *first, const char *second,
                                const char *label) {
    size_t room = NAME_MAX_BYTES - strlen(label) - 1 - (second ? 1 : 0);
    size_t first_len = strlen(first), second_len = second ? strlen(second) : 0;
    while (first_len + second_len > room) {
        --*(first_len > second_len ? &first_len : &second_len);
    }
    struct slice head = utf8_clip(slice_of_string(first), first_len);
    struct slice middle = utf8_clip(slice_of_string(second ? second : ""), second_len);
    return query_format(query, "%.*s%s%.*s_%s", SLICE_ARG(head), second ? "_" : "",
                        SLICE_ARG(middle), label);
}

const char *ddl_choose_name(struct query *query, const char *first, const char *second,
                            const char *label, uint32_t parent,
                            bool (*is_taken)(struct query *, uint32_t parent, const char *name)) {
    const char *name = compose_name(query, first, second, label);
    for (uint32_t number = 1; is_taken(query, parent, name); number++) {
        name = compose_name(query, first, second, query_format(query, "%s%u", label, number));
    }
    return name;
}

bool ddl_relation_exists(struct query *query, uint32_t schema, const char *name) {
    return catalog_find(query, OBJECT_RELATION, schema, name) != NULL;
}

const char *ddl_join(struct query *query, struct name_list names, const char *separator) {
    struct buffer joined = buffer_in(query->arena);
    for (uint32_t i = 0; i < names.count; i++) {
        buffer_format(&joined, "%s%s", i ? separator : "", names.items[i]);
    }
    return buffer_terminate(&joined);
}

uint32_t ddl_role(struct query *query, const struct ast_role *role) {
    if (role->kind == AST_ROLE_CURRENT_USER || role->kind == AST_ROLE_SESSION_USER) {
        uint32_t oid = role->kind == AST_ROLE_CURRENT_USER ? catalog_role(query->catalog)
                                                           : query->client->session_role;
        if (!catalog_role_by_oid(query, oid)) {
            err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "role %u was concurrently dropped", oid);
        }
        return oid;
    }
    const char *name = role->kind == AST_ROLE_PUBLIC ? "public" : role->name;
    const struct object *found = catalog_find(query, OBJECT_ROLE, 0, name);
    if (!found) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "role \"%s\" does not exist", name);
    }
    return found->oid;
}

uint32_t ddl_collation(struct query *query, struct name_list names, const struct type *type) {
    if (!names.count) {
        return type->collation;
    }
    struct qualified_name name = ddl_split_name(query, names);
    const struct collation *collation = catalog_resolve_collation(query, name.schema, name.name);
    if (!collation) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT,
                  "collation \"%s\" for encoding \"UTF8\" does not exist",
                  ddl_written_name(query, name));
    }
    if (!type->collation) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "collations are not supported by type %s",
                  type->sql_name);
    }
    return collation->oid;
}

void ddl_notice(struct query *query, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const char *message = arena_vformat(query->arena, format, arguments);
    va_end(arguments);
    err_notice(query, (struct error){.severity = SEVERITY_NOTICE}, "%s", message);
}

void ddl_report_duplicate(struct query *query, bool if_not_exists, const char *sqlstate,
                          const char *kind, const char *name) {
    if (!if_not_exists) {
        err_raise(query, sqlstate, "%s \"%s\" already exists", kind, name);
    }
    err_notice(query, (struct error){sqlstate, .severity = SEVERITY_NOTICE},
               "%s \"%s\" already exists, skipping", kind, name);
}

bool ddl_is_system_column(const char *name) {
    static const char *const names[] = {"tableoid", "ctid", "xmin", "xmax", "cmin", "cmax"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(name, names[i]) == 0) {
            return true;
        }
    }
    return false;
}

uint16_t ddl_require_column(struct query *query, const struct relation *relation, const char *name,
                            const char *action) {
    uint16_t number = relation_find_column(relation, name);
    if (!number && ddl_is_system_column(name)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot %s system column \"%s\"", action,
                  name);
    }
    if (!number) {
        err_raise(query, SQLSTATE_UNDEFINED_COLUMN,
                  "column \"%s\" of relation \"%s\" does not exist", name, relation->object.name);
    }
    return number;
}
