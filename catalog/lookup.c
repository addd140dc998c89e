/* lookup.c: finds objects by OID, by name, and by what they need. */
#include "catalog/internal.h"

struct catalog_entry *view_entry(struct catalog_view *view, uint32_t oid) {
    const struct object_map *map = view_map(view);
    struct catalog_entry *entry = object_map_get(map, view->database, oid);
    return entry ? entry : object_map_get(map, DATABASE_SHARED, oid);
}

const struct object *catalog_get(struct query *query, uint32_t oid) {
    const struct catalog_entry *entry = view_entry(query->catalog, oid);
    return entry ? entry->object : NULL;
}

const struct object *catalog_get_at_mark(struct query *query, uint32_t oid, uint64_t mark) {
    const struct catalog_view *view = query->catalog;
    const struct catalog_entry *entry = object_map_get(view->base->map, view->database, oid);
    for (const struct catalog_change *change = view->changes; mark > 0; change++, mark--) {
        entry = change->oid == oid && change->database == view->database ? change->entry : entry;
    }
    return entry ? entry->object : NULL;
}

const struct object *catalog_find(struct query *query, enum object_kind kind, uint32_t parent,
                                  const char *name) {
    const struct object_map *map = view_map(query->catalog);
    struct object_group group = {query->catalog->database, ORDER_BY_NAME, kind, parent};
    const struct catalog_entry *entry = object_map_find(map, group, name);
    if (!entry && parent < OID_FIRST_USER) {
        group.database = DATABASE_SHARED;
        entry = object_map_find(map, group, name);
    }
    return entry ? entry->object : NULL;
}

struct collector {
    struct arena *arena;
    struct object_list objects;
    bool skips_temporary;
};

static void collect_entry(void *context, const struct catalog_entry *entry) {
    struct collector *collector = context;
    if (!collector->skips_temporary || !entry->is_temporary) {
        list_push(collector->arena, &collector->objects, entry->object);
    }
}

/* The shared objects of the group, and then those of the view's database. */
static struct object_list collect(struct query *query, struct object_group group,
                                  const char *name) {
    const struct object_map *map = view_map(query->catalog);
    struct collector collector = {query->arena};
    if (group.of < OID_FIRST_USER) {
        object_map_visit(map, group, name, collect_entry, &collector);
    }
    group.database = query->catalog->database;
    if (group.database != DATABASE_SHARED) {
        object_map_visit(map, group, name, collect_entry, &collector);
    }
    return collector.objects;
}

struct object_list catalog_find_all(struct query *query, enum object_kind kind, uint32_t parent,
                                    const char *name) {
    return collect(query, (struct object_group){.order = ORDER_BY_NAME, kind, parent}, name);
}

struct object_list catalog_children(struct query *query, enum object_kind kind, uint32_t parent) {
    return catalog_find_all(query, kind, parent, NULL);
}

struct object_list catalog_all(struct query *query, enum object_kind kind) {
    return collect(query, (struct object_group){.order = ORDER_BY_KIND, kind}, NULL);
}

struct object_list catalog_dependents(struct query *query, uint32_t oid) {
    return collect(query, (struct object_group){.order = ORDER_BY_NEED, .of = oid}, NULL);
}

struct object_list catalog_database_contents(struct query *query, uint32_t database,
                                             bool with_temporary) {
    struct collector collector = {query->arena, .skips_temporary = !with_temporary};
    object_map_visit(view_map(query->catalog), (struct object_group){database, ORDER_BY_OID}, NULL,
                     collect_entry, &collector);
    return collector.objects;
}

static const void *get_of_kind(struct query *query, uint32_t oid, enum object_kind kind) {
    const struct object *object = catalog_get(query, oid);
    return object && object->kind == kind ? object : NULL;
}

const struct relation *catalog_relation(struct query *query, uint32_t oid) {
    return get_of_kind(query, oid, OBJECT_RELATION);
}

const struct schema *catalog_schema(struct query *query, uint32_t oid) {
    return get_of_kind(query, oid, OBJECT_SCHEMA);
}

const struct role *catalog_role_by_oid(struct query *query, uint32_t oid) {
    return get_of_kind(query, oid, OBJECT_ROLE);
}

struct relation_list catalog_indexes(struct query *query, const struct relation *table) {
    struct relation_list indexes = {0};
    struct object_list dependents = catalog_dependents(query, table->object.oid);
    list_each(dependent, dependents) {
        const struct relation *index = (const struct relation *)*dependent;
        if ((*dependent)->kind == OBJECT_RELATION && index->index.table == table->object.oid) {
            list_push(query->arena, &indexes, index);
        }
    }
    return indexes;
}

struct constraint_list catalog_constraints(struct query *query, uint32_t parent) {
    struct object_list children = catalog_children(query, OBJECT_CONSTRAINT, parent);
    return (struct constraint_list){(const struct constraint **)children.items, children.count,
                                    children.capacity};
}

struct constraint_list catalog_referencing_keys(struct query *query, uint32_t table) {
    struct constraint_list keys = {0};
    struct object_list dependents = catalog_dependents(query, table);
    list_each(dependent, dependents) {
        const struct constraint *key = (const struct constraint *)*dependent;
        if ((*dependent)->kind == OBJECT_CONSTRAINT && key->referenced_table == table) {
            list_push(query->arena, &keys, key);
        }
    }
    return keys;
}

bool catalog_is_system(struct query *query, uint32_t oid) {
    const struct catalog_entry *entry = view_entry(query->catalog, oid);
    return entry ? entry->chunk_count == 0 : oid < OID_FIRST_USER;
}

bool catalog_is_temporary(struct query *query, uint32_t oid) {
    const struct catalog_entry *entry = view_entry(query->catalog, oid);
    return entry && entry->is_temporary;
}
