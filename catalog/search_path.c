/* search_path.c: resolves names, and locks the relations that they stand for. */
#include "catalog/internal.h"
#include "catalog/privilege.h"
#include "types/collation.h"

enum { CACHED_PATHS_MAX = 32 };

struct search_path {
    struct u32_list explicit, all;
    bool creates_in_temporary;
};

/* Takes the next name off the setting, which was checked when it was set. NULL at the end. */
static const char *next_path_name(struct arena *arena, const char **rest) {
    const char *at = *rest;
    while (ascii_is_space(*at) || *at == ',') {
        at++;
    }
    if (!*at) {
        return NULL;
    }
    struct buffer name = buffer_in(arena);
    if (*at == '"') {
        for (at++; *at && (*at != '"' || *++at == '"'); at++) {
            buffer_byte(&name, *at);
        }
    } else {
        for (; *at && *at != ',' && !ascii_is_space(*at); at++) {
            buffer_byte(&name, ascii_lower(*at));
        }
    }
    *rest = at;
    return buffer_terminate(&name);
}

static const struct schema *find_schema(struct query *query, const char *name) {
    return strcmp(name, "pg_temp") == 0
               ? catalog_temporary_schema(query, false)
               : (const struct schema *)catalog_find(query, OBJECT_SCHEMA, 0, name);
}

static struct search_path *compute_path(struct query *query, struct arena *arena) {
    struct search_path *path = arena_zalloc(arena, sizeof *path);
    const struct role *role = catalog_role_by_oid(query, query->catalog->role);
    const char *rest = query->settings->search_path ? query->settings->search_path : "";
    for (const char *name; (name = next_path_name(query->arena, &rest));) {
        if (role && strcmp(name, "$user") == 0) {
            name = role->object.name;
        }
        path->creates_in_temporary |= !path->explicit.count && strcmp(name, "pg_temp") == 0;
        const struct schema *schema = find_schema(query, name);
        if (schema && !u32_list_contains(path->explicit, schema->object.oid) &&
            privilege_held(query, query->catalog->role, &schema->object, PRIVILEGE_USAGE)) {
            list_push(arena, &path->explicit, schema->object.oid);
        }
    }
    const struct schema *temporary = catalog_temporary_schema(query, false);
    if (temporary && !u32_list_contains(path->explicit, temporary->object.oid)) {
        list_push(arena, &path->all, temporary->object.oid);
    }
    if (!u32_list_contains(path->explicit, OID_SCHEMA_PG_CATALOG)) {
        list_push(arena, &path->all, OID_SCHEMA_PG_CATALOG);
    }
    list_each(oid, path->explicit) {
        list_push(arena, &path->all, *oid);
    }
    /* A caller that appends must get a copy. */
    path->all.capacity = path->all.count;
    path->explicit.capacity = path->explicit.count;
    return path;
}

static const struct search_path *current_path(struct query *query) {
    struct derived *derived = view_derived(query->catalog);
    const char *setting = query->settings->search_path ? query->settings->search_path : "";
    char key[256];
    size_t length = strlen(setting);
    if (length > sizeof key - sizeof(uint32_t)) {
        return compute_path(query, query->arena);
    }
    store_u32(key, query->catalog->role);
    memcpy(key + sizeof(uint32_t), setting, length);
    struct slice lookup = slice_of(key, sizeof(uint32_t) + length);
    struct search_path *path = map_get(&derived->search_paths, lookup);
    if (path) {
        return path;
    }
    if (derived->search_paths.count == CACHED_PATHS_MAX) {
        return compute_path(query, query->arena);
    }
    path = compute_path(query, derived->arena);
    return *map_slot(derived->arena, &derived->search_paths, lookup) = path;
}

struct u32_list catalog_search_path(struct query *query) {
    return current_path(query)->all;
}

struct u32_list catalog_explicit_search_path(struct query *query) {
    return current_path(query)->explicit;
}

bool catalog_creates_in_temporary(struct query *query) {
    return current_path(query)->creates_in_temporary;
}

const struct schema *catalog_temporary_schema(struct query *query, bool create) {
    struct catalog_view *view = query->catalog;
    const struct schema *schema = catalog_schema(query, view->temporary_schema);
    if (!create) {
        return schema;
    }
    const struct object *database = catalog_get(query, view->database);
    if (!privilege_held(query, view->role, database, PRIVILEGE_TEMPORARY)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied to create temporary tables in database \"%s\"",
                  database->name);
    }
    if (schema) {
        return schema;
    }
    if (!view->temporary_schema) {
        view->temporary_schema = catalog_new_oid(query);
    }
    uint32_t oid = view->temporary_schema;
    struct schema created = {
        {OBJECT_SCHEMA, oid, 0, query_format(query, "pg_temp_%u", oid), OID_BOOTSTRAP_ROLE},
        .is_temporary = true};
    catalog_put(query, &created.object);
    return catalog_schema(query, oid);
}

const struct schema *catalog_resolve_schema(struct query *query, const char *name,
                                            bool missing_ok) {
    const struct schema *schema = find_schema(query, name);
    if (schema && !query->settings->trusts_names) {
        privilege_require(query, &schema->object, PRIVILEGE_USAGE);
    } else if (!schema && !missing_ok) {
        err_raise(query, SQLSTATE_INVALID_SCHEMA_NAME, "schema \"%s\" does not exist", name);
    }
    return schema;
}

typedef const void *schema_lookup(struct query *, enum object_kind, uint32_t schema, const char *);

static const void *resolve(struct query *query, enum object_kind kind, const char *schema_name,
                           const char *name, schema_lookup *lookup) {
    if (schema_name) {
        const struct schema *schema = catalog_resolve_schema(query, schema_name, true);
        return schema ? lookup(query, kind, schema->object.oid, name) : NULL;
    }
    /* Only relations and types are sought among temporary objects without being asked for. */
    bool skips_temporary = kind != OBJECT_RELATION && kind != OBJECT_TYPE;
    struct u32_list path = catalog_search_path(query);
    list_each(schema, path) {
        if (skips_temporary && *schema == query->catalog->temporary_schema) {
            continue;
        }
        const void *found = lookup(query, kind, *schema, name);
        if (found) {
            return found;
        }
    }
    return NULL;
}

static const void *lookup_object(struct query *query, enum object_kind kind, uint32_t schema,
                                 const char *name) {
    return catalog_find(query, kind, schema, name);
}

static const void *lookup_type(struct query *query, enum object_kind kind, uint32_t schema,
                               const char *name) {
    const struct type *builtin =
        schema == OID_SCHEMA_PG_CATALOG ? type_builtin_named(slice_of_string(name)) : NULL;
    if (builtin && builtin->oid < OID_FIRST_USER) {
        return builtin;
    }
    const struct object *object = catalog_find(query, kind, schema, name);
    return object ? catalog_type(query, object->oid) : NULL;
}

static const void *lookup_collation(struct query *query, enum object_kind kind, uint32_t schema,
                                    const char *name) {
    const struct object *object = catalog_find(query, kind, schema, name);
    if (object) {
        return catalog_collation(query, object->oid);
    }
    return schema == OID_SCHEMA_PG_CATALOG ? collation_builtin_named(name) : NULL;
}

const struct object *catalog_resolve(struct query *query, enum object_kind kind, const char *schema,
                                     const char *name) {
    return resolve(query, kind, schema, name, lookup_object);
}

const struct relation *catalog_resolve_relation(struct query *query, const char *schema,
                                                const char *name) {
    return resolve(query, OBJECT_RELATION, schema, name, lookup_object);
}

const struct type *catalog_resolve_type(struct query *query, const char *schema, const char *name) {
    return resolve(query, OBJECT_TYPE, schema, name, lookup_type);
}

const struct collation *catalog_resolve_collation(struct query *query, const char *schema,
                                                  const char *name) {
    return resolve(query, OBJECT_COLLATION, schema, name, lookup_collation);
}

static enum status lock_relation(struct query *query, uint32_t oid, enum lock_mode mode,
                                 enum lock_wait wait) {
    struct lock_tag tag = {LOCK_SPACE_RELATION, query->catalog->database, oid};
    return lock_acquire(query->txn, tag, mode, wait);
}

const struct relation *catalog_lock_relation(struct query *query, uint32_t oid,
                                             enum lock_mode mode) {
    query_check_status(query, lock_relation(query, oid, mode, LOCK_WAIT));
    catalog_refresh(query);
    return catalog_relation(query, oid);
}

const struct relation *catalog_lock_named_relation(struct query *query, const char *schema,
                                                   const char *name, enum lock_mode mode,
                                                   enum lock_wait wait) {
    catalog_refresh(query);
    for (uint32_t locked = 0;;) {
        const struct relation *relation = catalog_resolve_relation(query, schema, name);
        if (!relation || relation->object.oid == locked) {
            return relation;
        }
        if (relation->persistence == PERSISTENCE_TEMPORARY &&
            relation->object.parent != query->catalog->temporary_schema) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "cannot access temporary tables of other sessions");
        }
        locked = relation->object.oid;
        enum status status = lock_relation(query, locked, mode, wait);
        if (status == STATUS_LOCKED) {
            err_raise(query, SQLSTATE_LOCK_NOT_AVAILABLE,
                      "could not obtain lock on relation \"%s%s%s\"", schema ? schema : "",
                      schema ? "." : "", name);
        }
        query_check_status(query, status);
        catalog_refresh(query);
    }
}
