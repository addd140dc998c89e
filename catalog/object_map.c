#include "catalog/object_map.h"

#include <stdlib.h>

#include "base/hash.h"

struct object_map {
    _Atomic uint32_t references;
    uint32_t oid;
    uint32_t priority; /* never above its parent's */
    struct object_group group;
    struct catalog_entry *entry;
    struct object_map *child[2];
};

struct map_key {
    struct object_group group;
    const char *name; /* NULL matches every name */
    uint32_t oid;     /* zero matches every OID */
};

struct catalog_entry *catalog_entry_create(uint32_t database) {
    struct catalog_entry *entry = malloc(sizeof *entry);
    struct arena *arena = entry ? arena_create(0) : NULL;
    if (!arena) {
        free(entry);
        err_raise_out_of_memory(sizeof *entry, 0);
    }
    *entry = (struct catalog_entry){.references = 1, .database = database, .arena = arena};
    return entry;
}

void catalog_entry_release(void *resource) {
    struct catalog_entry *entry = resource;
    if (entry && --entry->references == 0) {
        arena_destroy(entry->arena);
        free(entry);
    }
}

struct object_map *object_map_retain(struct object_map *map) {
    if (map) {
        map->references++;
    }
    return map;
}

void object_map_release(struct object_map *map) {
    while (map && --map->references == 0) {
        struct object_map *right = map->child[1];
        object_map_release(map->child[0]);
        catalog_entry_release(map->entry);
        free(map);
        map = right;
    }
}

static inline uint64_t group_rank(struct object_group group) {
    return (uint64_t)group.order << 40 | (uint64_t)group.kind << 32 | group.of;
}

static inline int compare(const struct map_key *key, const struct object_map *node) {
    if (key->group.database != node->group.database) {
        return THREE_WAY(key->group.database, node->group.database);
    }
    int order = THREE_WAY(group_rank(key->group), group_rank(node->group));
    if (!order && key->name) {
        order = strcmp(key->name, node->entry->object->name);
    }
    return order || !key->oid ? order : THREE_WAY(key->oid, node->oid);
}

static struct catalog_entry *search(const struct object_map *node, const struct map_key *key) {
    while (node) {
        int order = compare(key, node);
        if (!order) {
            return node->entry;
        }
        node = node->child[order > 0];
    }
    return NULL;
}

static struct object_map *new_node(struct object_group group, struct catalog_entry *entry) {
    struct object_map *node = malloc(sizeof *node);
    if (node) {
        uint32_t oid = entry->object->oid;
        uint64_t hash =
            hash_combine(hash_u64(group_rank(group)), (uint64_t)group.database << 32 | oid);
        *node = (struct object_map){1, oid, (uint32_t)hash, group, entry};
        entry->references++;
    }
    return node;
}

/* Makes the node in `slot`, whose own holder is unshared, safe to change. */
static bool unshare(struct object_map **slot) {
    struct object_map *node = *slot;
    if (node->references == 1) {
        return true;
    }
    struct object_map *copy = new_node(node->group, node->entry);
    if (!copy) {
        return false;
    }
    copy->child[0] = object_map_retain(node->child[0]);
    copy->child[1] = object_map_retain(node->child[1]);
    *slot = copy;
    object_map_release(node);
    return true;
}

/* Lifts a child above its parent. Both are unshared. */
static void rotate(struct object_map **slot, int side) {
    struct object_map *parent = *slot, *child = parent->child[side];
    parent->child[side] = child->child[!side];
    child->child[!side] = parent;
    *slot = child;
}

static bool insert(struct object_map **slot, const struct map_key *key,
                   struct catalog_entry *entry) {
    if (!*slot) {
        return (*slot = new_node(key->group, entry)) != NULL;
    }
    int order = compare(key, *slot);
    if (!order) {
        return true; /* An object may name what it needs more than once. */
    }
    int side = order > 0;
    if (!unshare(slot) || !insert(&(*slot)->child[side], key, entry)) {
        return false;
    }
    if ((*slot)->child[side]->priority > (*slot)->priority) {
        rotate(slot, side);
    }
    return true;
}

static bool erase(struct object_map **slot, const struct map_key *key,
                  struct catalog_entry *unused) {
    while (*slot) {
        if (!unshare(slot)) {
            return false;
        }
        struct object_map *node = *slot;
        int order = compare(key, node);
        if (order) {
            slot = &node->child[order > 0];
        } else if (node->child[0] && node->child[1]) {
            int side = node->child[1]->priority > node->child[0]->priority;
            if (!unshare(&node->child[side])) {
                return false;
            }
            rotate(slot, side);
            slot = &(*slot)->child[!side];
        } else {
            *slot = object_map_retain(node->child[!node->child[0]]);
            object_map_release(node);
            break;
        }
    }
    return true;
}

static bool for_each_key(struct object_map **map, struct catalog_entry *entry,
                         bool (*apply)(struct object_map **, const struct map_key *,
                                       struct catalog_entry *)) {
    const struct object *object = entry->object;
    uint32_t database = entry->database, oid = object->oid;
    const struct map_key keys[] = {
        {{database, ORDER_BY_OID}, NULL, oid},
        {{database, ORDER_BY_KIND, object->kind}, NULL, oid},
        {{database, ORDER_BY_NAME, object->kind, object->parent}, object->name, oid},
        {{database, ORDER_BY_NEED, 0, object->parent}, NULL, oid},
    };
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(keys) - !object->parent; i++) {
        ok = apply(map, &keys[i], entry);
    }
    if (object->kind == OBJECT_CONSTRAINT) {
        struct map_key key = {{database, ORDER_BY_NAME, object->kind}, object->name, oid};
        ok = ok && apply(map, &key, entry);
    }
    list_each(dependency, object->dependencies) {
        struct map_key key = {{database, ORDER_BY_NEED, 0, dependency->oid}, NULL, oid};
        ok = ok && apply(map, &key, entry);
    }
    return ok;
}

bool object_map_remove(struct object_map **map, uint32_t database, uint32_t oid) {
    struct catalog_entry *entry = object_map_get(*map, database, oid);
    if (!entry) {
        return true;
    }
    entry->references++;
    bool ok = for_each_key(map, entry, erase);
    catalog_entry_release(entry);
    return ok;
}

bool object_map_put(struct object_map **map, struct catalog_entry *entry) {
    return object_map_remove(map, entry->database, entry->object->oid) &&
           for_each_key(map, entry, insert);
}

struct catalog_entry *object_map_get(const struct object_map *map, uint32_t database,
                                     uint32_t oid) {
    return oid ? search(map, &(struct map_key){{database, ORDER_BY_OID}, NULL, oid}) : NULL;
}

struct catalog_entry *object_map_find(const struct object_map *map, struct object_group group,
                                      const char *name) {
    return search(map, &(struct map_key){group, name});
}

void object_map_visit(const struct object_map *map, struct object_group group, const char *name,
                      void (*visit)(void *context, const struct catalog_entry *), void *context) {
    while (map) {
        int order = compare(&(struct map_key){group, name}, map);
        if (!order) {
            object_map_visit(map->child[0], group, name, visit, context);
            visit(context, map->entry);
        }
        map = map->child[order >= 0];
    }
}
