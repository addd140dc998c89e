/* dependencies.c: pg_depend and pg_shdepend, which pg_dump orders its output by. PostgreSQL makes
 * objects of a column's default and of a view's query, so their dependencies are shown as theirs.
 */
#include "base/map.h"
#include "catalog/system/table.h"

enum { DEPENDS_EXTENSION = 'e', DEPENDS_ON_TABLE_AS_PARTITION = 'S' };

struct address {
    uint32_t table, oid, column;
};

#define PG_DEPEND(COLUMN)                                                                          \
    COLUMN(classid, oid, from.table)                                                               \
    COLUMN(objid, oid, from.oid)                                                                   \
    COLUMN(objsubid, int4, from.column)                                                            \
    COLUMN(refclassid, oid, to.table)                                                              \
    COLUMN(refobjid, oid, to.oid)                                                                  \
    COLUMN(refobjsubid, int4, to.column)                                                           \
    COLUMN(deptype, char, kind)

static void emit_dependency(struct row_sink *sink, struct address from, struct address to,
                            int kind) {
    SYSTEM_EMIT(sink, PG_DEPEND);
}

static struct address address_of(const struct object *object, uint32_t column) {
    return (struct address){system_table_of(object->kind), object->oid, column};
}

static const struct relation *as_relation(const struct object *object) {
    return object->kind == OBJECT_RELATION ? (const struct relation *)object : NULL;
}

static bool needs_a_column_of(const struct object *object, uint32_t table) {
    list_each(dependency, object->dependencies) {
        if (dependency->oid == table && dependency->column) {
            return true;
        }
    }
    return false;
}

static struct address dependent_part(const struct object *object,
                                     const struct dependency *dependency) {
    const struct relation *relation = as_relation(object);
    if (!relation) {
        return address_of(object, 0);
    }
    if (!dependency->own_column) {
        bool is_of_query = relation->query_sql && dependency->kind != DEPENDS_INTERNAL;
        return is_of_query ? (struct address){OID_PG_REWRITE, object->oid} : address_of(object, 0);
    }
    const struct column *column = &relation->columns.items[dependency->own_column - 1];
    bool is_of_generation = column->generated && dependency->oid != column->type &&
                            dependency->oid != column->collation;
    return dependency->of_default || is_of_generation
               ? (struct address){OID_PG_ATTRDEF, column->default_oid}
               : address_of(object, dependency->own_column);
}

/* Whether PostgreSQL does without it, since another row says as much. */
static bool is_implied(const struct object *object, const struct dependency *dependency) {
    const struct relation *relation = as_relation(object);
    if (relation && dependency->oid == object->oid) {
        return !dependency->own_column;
    }
    if (!relation || dependency->oid != relation->index.table) {
        bool has_query = object->kind == OBJECT_POLICY || (relation && relation->query_sql);
        return has_query && !dependency->column && !dependency->own_column &&
               needs_a_column_of(object, dependency->oid);
    }
    return relation->index.constraint ||
           (!dependency->column && needs_a_column_of(object, dependency->oid));
}

static void emit_named_dependencies(struct query *query, struct row_sink *sink,
                                    const struct object *object) {
    list_each(dependency, object->dependencies) {
        const struct object *needed = catalog_get(query, dependency->oid);
        if (!needed || is_implied(object, dependency)) {
            continue;
        }
        bool is_member = needed->kind == OBJECT_EXTENSION && dependency->kind == DEPENDS_INTERNAL;
        emit_dependency(sink, dependent_part(object, dependency),
                        address_of(needed, dependency->column),
                        is_member ? DEPENDS_EXTENSION : (int)dependency->kind);
        if (dependency->kind == DEPENDS_PARTITION) {
            uint32_t table =
                as_relation(object) ? as_relation(object)->index.table : object->parent;
            emit_dependency(sink, address_of(object, 0), (struct address){OID_PG_CLASS, table},
                            DEPENDS_ON_TABLE_AS_PARTITION);
        }
    }
}

static bool is_part_of_another(const struct object *object) {
    const struct relation *relation = as_relation(object);
    if (relation) {
        return relation_is_index(relation) || relation->kind == RELATION_COMPOSITE;
    }
    list_each(dependency, object->dependencies) {
        if (dependency->kind == DEPENDS_INTERNAL) {
            return true;
        }
    }
    return false;
}

static void emit_parent_dependency(struct query *query, struct row_sink *sink,
                                   const struct object *object) {
    uint32_t oid = object->kind == OBJECT_EXTENSION ? ((const struct extension *)object)->schema
                                                    : object->parent;
    const struct object *parent = catalog_get(query, oid);
    if (!parent || catalog_is_system(query, oid) || needs_a_column_of(object, oid)) {
        return;
    }
    if (parent->kind != OBJECT_SCHEMA) {
        emit_dependency(sink, address_of(object, 0), address_of(parent, 0), DEPENDS_AUTO);
    } else if (!is_part_of_another(object)) {
        emit_dependency(sink, address_of(object, 0), address_of(parent, 0), DEPENDS_NORMAL);
    }
}

static void emit_relation_parts(struct row_sink *sink, const struct relation *relation) {
    const struct object *object = &relation->object;
    if (relation->query_sql) {
        emit_dependency(sink, (struct address){OID_PG_REWRITE, object->oid}, address_of(object, 0),
                        DEPENDS_INTERNAL);
    }
    for (uint32_t i = 0; i < relation->columns.count; i++) {
        const struct column *column = &relation->columns.items[i];
        if (column->default_sql && !column->dropped) {
            emit_dependency(sink, (struct address){OID_PG_ATTRDEF, column->default_oid},
                            address_of(object, i + 1),
                            column->generated ? DEPENDS_INTERNAL : DEPENDS_AUTO);
        }
    }
}

/* These keep an extension's functions out of dumps. */
static void emit_members(struct row_sink *sink, const struct object *extension) {
    struct address to = address_of(extension, 0);
    if (extension->oid < OID_FIRST_USER) {
        emit_dependency(sink, (struct address){OID_PG_LANGUAGE, OID_LANGUAGE_PLPGSQL}, to,
                        DEPENDS_EXTENSION);
    }
    struct function_list functions = func_all();
    list_each(function, functions) {
        const struct func_def *def = (*function)->def;
        if (!def->extension || strcmp(def->extension, extension->name) != 0) {
            continue;
        }
        emit_dependency(sink, (struct address){OID_PG_PROC, (*function)->oid}, to,
                        DEPENDS_EXTENSION);
        if (def->op) {
            emit_dependency(sink, (struct address){OID_PG_OPERATOR, (*function)->oid}, to,
                            DEPENDS_EXTENSION);
        }
    }
}

static void emit_dependencies(struct query *query, struct row_sink *sink,
                              const struct object *object) {
    if (catalog_is_system(query, object->oid)) {
        return;
    }
    emit_parent_dependency(query, sink, object);
    emit_named_dependencies(query, sink, object);
    if (as_relation(object)) {
        emit_relation_parts(sink, as_relation(object));
    } else if (object->kind == OBJECT_EXTENSION) {
        emit_members(sink, object);
    }
}

static void add_once(struct query *query, struct object_list *objects, struct map *seen,
                     struct object_list more) {
    list_each(object, more) {
        void **slot = map_slot(query->arena, seen, slice_of(&(*object)->oid, sizeof(uint32_t)));
        if (!*slot) {
            *slot = objects;
            list_push(query->arena, objects, *object);
        }
    }
}

/* Every object that may have a row that refers to this one, which is no schema. */
static struct object_list referring_objects(struct query *query, const struct object *object) {
    static const enum object_kind child_kinds[] = {OBJECT_CONSTRAINT, OBJECT_TRIGGER,
                                                   OBJECT_POLICY};
    struct object_list objects = {0};
    struct map seen = {0};
    add_once(query, &objects, &seen, (struct object_list){&object, 1});
    add_once(query, &objects, &seen, catalog_dependents(query, object->oid));
    for (size_t i = 0; i < COUNT_OF(child_kinds); i++) {
        add_once(query, &objects, &seen, catalog_children(query, child_kinds[i], object->oid));
    }
    return objects;
}

static struct object_list users_of_extensions(struct query *query) {
    struct object_list extensions = catalog_all(query, OBJECT_EXTENSION), objects = {0};
    struct map seen = {0};
    list_each(extension, extensions) {
        add_once(query, &objects, &seen, referring_objects(query, *extension));
    }
    return objects;
}

static bool has_default(const struct object *object, uint32_t oid) {
    const struct relation *relation = object ? as_relation(object) : NULL;
    for (uint32_t i = 0; relation && i < relation->columns.count; i++) {
        if (relation->columns.items[i].default_oid == oid) {
            return true;
        }
    }
    return false;
}

/* No index leads from a default to its table, but most get their OIDs just after it. */
const struct object *system_table_with_default(struct query *query, uint32_t oid) {
    enum { NEARBY = 64 };
    for (uint32_t before = oid - 1; before > oid - NEARBY; before--) {
        if (has_default(catalog_get(query, before), oid)) {
            return catalog_get(query, before);
        }
    }
    struct object_list relations = catalog_all(query, OBJECT_RELATION);
    list_each(relation, relations) {
        if (has_default(*relation, oid)) {
            return *relation;
        }
    }
    return NULL;
}

static struct object_list describing_objects(struct query *query, uint32_t oid) {
    if (oid < OID_FIRST_USER && oid != OID_SCHEMA_PUBLIC) {
        return catalog_all(query, OBJECT_EXTENSION);
    }
    const struct object *object = catalog_get(query, oid);
    if (!object && oid != UINT32_MAX) {
        object = system_table_with_default(query, oid);
    }
    struct object_list objects = {0};
    if (object) {
        list_push(query->arena, &objects, object);
    }
    return objects;
}

static struct object_list find_dependents(struct call *call, const union datum *args) {
    enum { DEPENDENT, NEEDED, KIND, NEEDED_TABLE };
    struct query *query = call->query;
    if (system_has_hint(call, KIND) && args[KIND].i64 == DEPENDS_EXTENSION) {
        return users_of_extensions(query);
    }
    if (system_has_hint(call, NEEDED)) {
        const struct object *needed = catalog_get(query, (uint32_t)args[NEEDED].i64);
        if (!needed || needed->kind != OBJECT_SCHEMA) {
            return needed ? referring_objects(query, needed) : (struct object_list){0};
        }
    }
    if (!system_has_hint(call, DEPENDENT) && system_has_hint(call, NEEDED_TABLE) &&
        args[NEEDED_TABLE].i64 == OID_PG_EXTENSION) {
        return users_of_extensions(query);
    }
    return system_has_hint(call, DEPENDENT)
               ? describing_objects(query, (uint32_t)args[DEPENDENT].i64)
               : system_all_objects(query, false);
}

static void list_dependencies(struct call *call, const union datum *args, struct row_sink *sink) {
    struct object_list objects = find_dependents(call, args);
    list_each(object, objects) {
        emit_dependencies(call->query, sink, *object);
    }
}

/* --- pg_shdepend --- */

#define PG_SHDEPEND(COLUMN)                                                                        \
    COLUMN(dbid, oid, user->database)                                                              \
    COLUMN(classid, oid, user->address.table)                                                      \
    COLUMN(objid, oid, user->address.oid)                                                          \
    COLUMN(objsubid, int4, user->address.column)                                                   \
    COLUMN(refclassid, oid, OID_PG_AUTHID)                                                         \
    COLUMN(refobjid, oid, role)                                                                    \
    COLUMN(deptype, char, kind)

/* An object or a column that names roles. */
struct role_user {
    uint32_t database;
    struct address address;
    struct u32_list roles; /* that have been shown */
};

static void emit_role_use(struct query *query, struct row_sink *sink, struct role_user *user,
                          uint32_t role, char kind) {
    if (role >= OID_FIRST_USER && !u32_list_contains(user->roles, role)) {
        list_push(query->arena, &user->roles, role);
        SYSTEM_EMIT(sink, PG_SHDEPEND);
    }
}

static void emit_grants(struct query *query, struct row_sink *sink, struct role_user *user,
                        struct acl acl) {
    list_each(grant, acl.grants) {
        emit_role_use(query, sink, user, grant->grantee, 'a');
        emit_role_use(query, sink, user, grant->grantor, 'a');
    }
}

static void emit_role_uses(struct query *query, struct row_sink *sink, uint32_t database,
                           const struct object *object) {
    struct role_user user = {database, address_of(object, 0)};
    if (!user.address.table) {
        return;
    }
    if (object->kind == OBJECT_POLICY) {
        list_each(role, ((const struct policy *)object)->roles) {
            emit_role_use(query, sink, &user, *role, 'r');
        }
    } else if (object->kind != OBJECT_CONSTRAINT && object->kind != OBJECT_TRIGGER &&
               object->kind != OBJECT_CAST && !is_part_of_another(object)) {
        emit_role_use(query, sink, &user, object->owner, 'o');
    }
    emit_grants(query, sink, &user, object->acl);
    const struct relation *relation = as_relation(object);
    for (uint32_t i = 0; relation && i < relation->columns.count; i++) {
        struct role_user column = {
            database, address_of(object, i + 1), {&(uint32_t){object->owner}, 1, 1}};
        emit_grants(query, sink, &column, relation->columns.items[i].acl);
    }
}

static void list_role_uses(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    struct object_list databases = catalog_all(query, OBJECT_DATABASE);
    list_each(database, databases) {
        emit_role_uses(query, sink, 0, *database);
        struct object_list objects = catalog_database_contents(query, (*database)->oid, true);
        list_each(object, objects) {
            emit_role_uses(query, sink, (*database)->oid, *object);
        }
    }
}

FUNC_TABLE(system_dependencies){
    SYSTEM_TABLE("pg_depend(objid oid, refobjid oid, deptype char, refclassid regclass)", 2608,
                 PG_DEPEND, list_dependencies),
    SYSTEM_TABLE("pg_shdepend()", 1214, PG_SHDEPEND, list_role_uses),
    {0},
};
