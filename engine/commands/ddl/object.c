/* object.c: creating, finding and describing objects of any kind. */
#include "base/hash.h"
#include "bind/deparse.h"
#include "commands/ddl/security.h"
#include "types/collation.h"

enum { OBJECT_KIND_LIMIT = 32 };

/* Filled before main runs. */
static const struct object_class *classes[OBJECT_KIND_LIMIT];

void ddl_register_class(enum object_kind kind, const struct object_class *class) {
    classes[kind] = class;
}

const struct object_class *ddl_class(enum object_kind kind) {
    static const struct object_class generic;
    return classes[kind] ? classes[kind] : &generic;
}

enum object_kind ddl_kind_of(enum ast_object_kind kind) {
    static const enum object_kind kinds[] = {
        [AST_OBJECT_TABLE] = OBJECT_RELATION,
        [AST_OBJECT_VIEW] = OBJECT_RELATION,
        [AST_OBJECT_MATERIALIZED_VIEW] = OBJECT_RELATION,
        [AST_OBJECT_INDEX] = OBJECT_RELATION,
        [AST_OBJECT_SEQUENCE] = OBJECT_RELATION,
        [AST_OBJECT_COLUMN] = OBJECT_RELATION,
        [AST_OBJECT_ATTRIBUTE] = OBJECT_RELATION,
        [AST_OBJECT_TABLE_CONSTRAINT] = OBJECT_CONSTRAINT,
        [AST_OBJECT_DOMAIN_CONSTRAINT] = OBJECT_CONSTRAINT,
        [AST_OBJECT_TRIGGER] = OBJECT_TRIGGER,
        [AST_OBJECT_POLICY] = OBJECT_POLICY,
        [AST_OBJECT_TYPE] = OBJECT_TYPE,
        [AST_OBJECT_DOMAIN] = OBJECT_TYPE,
        [AST_OBJECT_COLLATION] = OBJECT_COLLATION,
        [AST_OBJECT_FUNCTION] = OBJECT_ROUTINE,
        [AST_OBJECT_PROCEDURE] = OBJECT_ROUTINE,
        [AST_OBJECT_ROUTINE] = OBJECT_ROUTINE,
        [AST_OBJECT_AGGREGATE] = OBJECT_ROUTINE,
        [AST_OBJECT_OPERATOR] = OBJECT_OPERATOR,
        [AST_OBJECT_CAST] = OBJECT_CAST,
        [AST_OBJECT_STATISTICS] = OBJECT_STATISTICS,
        [AST_OBJECT_SCHEMA] = OBJECT_SCHEMA,
        [AST_OBJECT_DATABASE] = OBJECT_DATABASE,
        [AST_OBJECT_EXTENSION] = OBJECT_EXTENSION,
        [AST_OBJECT_ROLE] = OBJECT_ROLE,
    };
    return kind < COUNT_OF(kinds) ? kinds[kind] : 0;
}

/* --- Creating --- */

struct object ddl_new_object(struct query *query, enum object_kind kind, uint32_t parent,
                             const char *name) {
    const struct schema *schema = catalog_schema(query, parent);
    if (schema && catalog_is_system(query, parent) &&
        (kind == OBJECT_RELATION || kind == OBJECT_TYPE)) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_INSUFFICIENT_PRIVILEGE,
                           .detail = "System catalog modifications are currently disallowed."},
            "permission denied to create \"%s.%s\"", schema->object.name, name);
    }
    return (struct object){kind, catalog_new_oid(query), parent, name,
                           ddl_role(query, &(struct ast_role){AST_ROLE_CURRENT_USER})};
}

void ddl_create(struct query *query, struct object *object) {
    default_privileges_apply(query, object);
    catalog_put(query, object);
}

void ddl_depend(struct query *query, struct object *object, struct dependency dependency) {
    if (dependency.oid >= OID_FIRST_ICU_COLLATION ||
        (dependency.oid < OID_FIRST_USER && dependency.oid != OID_SCHEMA_PUBLIC)) {
        return;
    }
    if (!dependency.kind) {
        dependency.kind = DEPENDS_NORMAL;
    }
    list_each(known, object->dependencies) {
        if (known->oid == dependency.oid && known->column == dependency.column &&
            known->own_column == dependency.own_column && known->kind == dependency.kind &&
            known->of_default == dependency.of_default) {
            return;
        }
    }
    list_push(query->arena, &object->dependencies, dependency);
}

void ddl_depend_on_statement(struct query *query, struct object *object,
                             const struct bound_statement *statement, struct dependency pattern) {
    list_each(named, statement->dependencies) {
        pattern.oid = named->oid;
        pattern.column = named->column;
        if (named->oid != object->oid) {
            ddl_depend(query, object, pattern);
        }
    }
}

void ddl_forget_dependency(struct object *object, uint32_t oid) {
    uint32_t kept = 0;
    list_each(dependency, object->dependencies) {
        if (dependency->oid != oid) {
            object->dependencies.items[kept++] = *dependency;
        }
    }
    object->dependencies.count = kept;
}

void ddl_forget_column_dependencies(struct object *object, uint16_t column, bool of_default) {
    uint32_t kept = 0;
    list_each(dependency, object->dependencies) {
        if (dependency->own_column != column || dependency->of_default != of_default) {
            object->dependencies.items[kept++] = *dependency;
        }
    }
    object->dependencies.count = kept;
}

/* --- Describing --- */

const char *ddl_describe(struct query *query, const struct object *object, uint16_t column) {
    if (column) {
        return query_format(query, "column %s of %s",
                            ((const struct relation *)object)->columns.items[column - 1].name,
                            ddl_describe(query, object, 0));
    }
    if (ddl_class(object->kind)->describe) {
        return ddl_class(object->kind)->describe(query, object);
    }
    const char *kind = object_kind_name(object);
    const struct object *parent = catalog_get(query, object->parent);
    if (object->kind == OBJECT_TYPE) {
        return query_format(query, "type %s",
                            deparse_type(query, type_find(query, object->oid), TYPMOD_NONE, 0));
    }
    if (parent && parent->kind == OBJECT_RELATION) {
        return query_format(query, "%s %s on %s", kind, object->name,
                            ddl_describe(query, parent, 0));
    }
    bool in_schema = parent && parent->kind == OBJECT_SCHEMA;
    return query_format(query, "%s %s", kind,
                        in_schema ? ddl_visible_name(query, object) : object->name);
}

const char *ddl_unsupported_for(struct query *query, const struct relation *relation) {
    bool is_partitioned =
        relation->kind == RELATION_PARTITIONED || relation->kind == RELATION_PARTITIONED_INDEX;
    return query_format(query, "This operation is not supported for %s%s%s.",
                        is_partitioned ? "partitioned " : "", object_kind_name(&relation->object),
                        relation_is_index(relation) ? "es" : "s");
}

/* --- Finding --- */

void ddl_report_missing(struct query *query, bool missing_ok, const char *sqlstate,
                        const char *what) {
    if (!missing_ok) {
        err_raise(query, sqlstate, "%s does not exist", what);
    }
    ddl_notice(query, "%s does not exist, skipping", what);
}

/* Blames the schema if that is what is missing. */
static void report_missing_name(struct query *query, bool missing_ok, const char *sqlstate,
                                const char *kind, struct qualified_name name) {
    if (name.schema && strcmp(name.schema, "pg_temp") != 0 &&
        !catalog_resolve_schema(query, name.schema, true)) {
        ddl_report_missing(query, missing_ok, SQLSTATE_INVALID_SCHEMA_NAME,
                           query_format(query, "schema \"%s\"", name.schema));
    } else {
        ddl_report_missing(query, missing_ok, sqlstate,
                           query_format(query, "%s \"%s\"", kind, ddl_written_name(query, name)));
    }
}

const struct relation *ddl_open_relation(struct query *query, const struct ast_relation *ast,
                                         enum lock_mode mode, bool missing_ok) {
    struct qualified_name name = ddl_relation_name(query, ast);
    const struct relation *relation =
        catalog_lock_named_relation(query, name.schema, name.name, mode, LOCK_WAIT);
    if (!relation && !missing_ok) {
        report_missing_name(query, false, SQLSTATE_UNDEFINED_TABLE, "relation", name);
    }
    return relation;
}

static void require_changeable(struct query *query, const struct relation *relation) {
    privilege_require_owner(query, &relation->object);
    if (catalog_is_system(query, relation->object.oid)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied: \"%s\" is a system catalog", relation->object.name);
    }
}

const struct relation *ddl_open_own_relation(struct query *query, const struct ast_relation *ast,
                                             enum lock_mode mode, bool missing_ok) {
    const struct relation *relation = catalog_resolve_relation(query, ast->schema, ast->name);
    if (relation) {
        require_changeable(query, relation);
        if (relation_is_index(relation)) {
            catalog_lock_relation(query, relation->index.table, mode);
        }
    }
    relation = ddl_open_relation(query, ast, mode, missing_ok);
    if (relation) {
        require_changeable(query, relation);
    }
    return relation;
}

void ddl_require_relation_kind(struct query *query, const struct relation *relation,
                               enum ast_object_kind kind) {
    const char *wanted = kind == AST_OBJECT_TYPE ? "composite type" : ast_object_kind_name(kind);
    if (strcmp(object_kind_name(&relation->object), wanted) != 0) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is not %s %s", relation->object.name,
                  kind == AST_OBJECT_INDEX ? "an" : "a", wanted);
    }
}

void ddl_require_owner(struct query *query, const struct object *object) {
    const struct object *parent = catalog_get(query, object->parent);
    if (parent && parent->kind == OBJECT_RELATION) {
        privilege_require_owner_as(query, parent, "relation");
    } else {
        privilege_require_owner(query, parent && parent->kind != OBJECT_SCHEMA ? parent : object);
    }
}

static const struct object *find_type(struct query *query, const struct ast_type *ast,
                                      bool must_be_domain, bool missing_ok) {
    const struct type *type = bind_type(query, ast, missing_ok).type;
    if (!type) {
        report_missing_name(query, true, NULL, "type", ddl_split_name(query, ast->name));
        return NULL;
    }
    if (must_be_domain && type->kind != TYPE_DOMAIN) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is not a domain", type->sql_name);
    }
    return privilege_target_type(query, type);
}

const struct object *ddl_find_domain(struct query *query, const struct ast_relation *ast,
                                     bool missing_ok) {
    struct qualified_name name = ddl_relation_name(query, ast);
    const char *parts[] = {name.schema, name.name};
    struct ast_type type = {{parts + !name.schema, name.schema ? 2 : 1}};
    return find_type(query, &type, true, missing_ok);
}

static const struct object *find_parent(struct query *query, const struct ast_object *ast,
                                        enum lock_mode mode, bool missing_ok) {
    if (ast->kind == AST_OBJECT_DOMAIN_CONSTRAINT) {
        return ddl_find_domain(query, ast->parent, missing_ok);
    }
    struct qualified_name name = ddl_relation_name(query, ast->parent);
    const struct relation *relation = ddl_open_relation(query, ast->parent, mode, true);
    if (!relation) {
        report_missing_name(query, missing_ok, SQLSTATE_UNDEFINED_TABLE, "relation", name);
        return NULL;
    }
    return &relation->object;
}

static struct object_address find_part(struct query *query, const struct ast_object *ast,
                                       enum lock_mode mode, bool missing_ok) {
    const struct object *parent = find_parent(query, ast, mode, missing_ok);
    const char *name = list_last(ast->name);
    if (!parent) {
        return (struct object_address){0};
    }
    if (ddl_kind_of(ast->kind) == OBJECT_RELATION) {
        return (struct object_address){
            parent, ddl_require_column(query, (const struct relation *)parent, name, "alter")};
    }
    enum object_kind kind = ddl_kind_of(ast->kind);
    const struct object *object = catalog_find(query, kind, parent->oid, name);
    if (!object) {
        const char *owner = parent->kind == OBJECT_TYPE ? "domain"
                            : missing_ok                ? "relation"
                                                        : "table";
        ddl_report_missing(query, missing_ok, SQLSTATE_UNDEFINED_OBJECT,
                           query_format(query, "%s \"%s\" for %s \"%s\"",
                                        object_kind_name(&(struct object){kind}), name, owner,
                                        parent->name));
    }
    return (struct object_address){object};
}

static const struct object *find_relation(struct query *query, const struct ast_object *ast,
                                          enum lock_mode mode, bool missing_ok) {
    const struct relation *relation = mode > LOCK_ACCESS_SHARE
                                          ? ddl_open_own_relation(query, ast->relation, mode, true)
                                          : ddl_open_relation(query, ast->relation, mode, true);
    if (!relation) {
        report_missing_name(query, missing_ok,
                            ast->kind == AST_OBJECT_INDEX && mode == LOCK_ACCESS_EXCLUSIVE
                                ? SQLSTATE_UNDEFINED_OBJECT
                                : SQLSTATE_UNDEFINED_TABLE,
                            mode == LOCK_ACCESS_EXCLUSIVE ? ast_object_kind_name(ast->kind)
                                                          : "relation",
                            ddl_relation_name(query, ast->relation));
        return NULL;
    }
    ddl_require_relation_kind(query, relation, ast->kind);
    return &relation->object;
}

static const struct object *find_by_name(struct query *query, const struct ast_object *ast,
                                         enum object_kind kind, bool missing_ok) {
    struct qualified_name name = ddl_split_name(query, ast->name);
    bool has_schema = kind != OBJECT_SCHEMA && kind != OBJECT_DATABASE && kind != OBJECT_ROLE &&
                      kind != OBJECT_EXTENSION;
    const struct object *object = has_schema ? catalog_resolve(query, kind, name.schema, name.name)
                                             : catalog_find(query, kind, 0, name.name);
    if (!object) {
        const char *sqlstate = kind == OBJECT_SCHEMA     ? SQLSTATE_INVALID_SCHEMA_NAME
                               : kind == OBJECT_DATABASE ? SQLSTATE_INVALID_CATALOG_NAME
                                                         : SQLSTATE_UNDEFINED_OBJECT;
        report_missing_name(query, missing_ok, sqlstate, object_kind_name(&(struct object){kind}),
                            name);
    }
    return object;
}

struct object_address ddl_find_object(struct query *query, const struct ast_object *ast,
                                      enum lock_mode mode, bool missing_ok) {
    enum object_kind kind = ddl_kind_of(ast->kind);
    if (ast->parent) {
        return find_part(query, ast, mode, missing_ok);
    }
    if (ddl_class(kind)->find) {
        return (struct object_address){ddl_class(kind)->find(query, ast, missing_ok)};
    }
    if (kind == OBJECT_RELATION) {
        return (struct object_address){find_relation(query, ast, mode, missing_ok)};
    }
    if (kind == OBJECT_TYPE) {
        const struct ast_type *type = ast->type ? ast->type : &(struct ast_type){ast->name};
        return (struct object_address){
            find_type(query, type, ast->kind == AST_OBJECT_DOMAIN, missing_ok)};
    }
    if (!kind || kind == OBJECT_ROUTINE || kind == OBJECT_OPERATOR || kind == OBJECT_CAST) {
        err_raise_unsupported(query, "this command on a %s", ast_object_kind_name(ast->kind));
    }
    return (struct object_address){find_by_name(query, ast, kind, missing_ok)};
}

/* --- Running with other rights --- */

void ddl_run_as(struct query *query, uint32_t role, void (*body)(struct query *, void *),
                void *context) {
    uint32_t caller = catalog_role(query->catalog);
    catalog_set_role(query->catalog, role);
    query->client->definer_depth++; /* or SET ROLE could take the caller's rights back */
    bool ok = query_try(query, body, context);
    query->client->definer_depth--;
    catalog_set_role(query->catalog, caller);
    if (!ok) {
        err_throw(query, &query->error);
    }
}

void ddl_run_with_settings(struct query *query, const struct settings *settings,
                           void (*body)(struct query *, void *), void *context) {
    const struct settings *caller = query->settings;
    query->settings = settings;
    bool ok = query_try(query, body, context);
    query->settings = caller;
    if (!ok) {
        err_throw(query, &query->error);
    }
}

void ddl_run_with_path(struct query *query, const char *search_path,
                       void (*body)(struct query *, void *), void *context) {
    struct settings settings = *query->settings;
    settings.search_path = search_path;
    settings.binding_hash =
        hash_combine(settings.binding_hash, hash_bytes(slice_of_string(search_path)));
    ddl_run_with_settings(query, &settings, body, context);
}
