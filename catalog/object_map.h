/* object_map.h: a persistent ordered map of descriptors. A map is a counted reference to the root
 * of a treap, and NULL is the empty one. A change copies only the shared nodes on its path, so a
 * new version costs O(log n) and every other reference goes on seeing what it saw.
 * Threads: any may read, retain and release a map; one reference is changed by one thread. */
#pragma once

#include "catalog/object.h"

/* The database of roles, of databases, and of whatever is compiled in. */
enum { DATABASE_SHARED = 0 };

/* One immutable descriptor, and the arena that holds it. */
struct catalog_entry {
    _Atomic uint32_t references;
    uint32_t database;
    uint32_t chunk_count; /* of its rows in the root tree; zero if it is compiled in */
    bool is_temporary;
    bool is_committed;
    struct arena *arena;
    struct object *object;
    struct sequence_state *sequence; /* shared by every entry that has the same tree */
};

/* An entry with one reference and no object yet. Raises if memory ran out. */
struct catalog_entry *catalog_entry_create(uint32_t database);
/* Takes a void pointer to suit arena_defer. */
void catalog_entry_release(void *entry);

/* An entry is in the map once under each of the first three, and once for each object it needs.
 * A constraint is also found by its name under the parent zero. */
enum object_order { ORDER_BY_OID, ORDER_BY_KIND, ORDER_BY_NAME, ORDER_BY_NEED };

/* The entries of one group, which follow each other by name for ORDER_BY_NAME, and then by OID. */
struct object_group {
    uint32_t database;
    uint8_t order;
    uint8_t kind; /* for ORDER_BY_KIND and ORDER_BY_NAME */
    uint32_t of;  /* the parent for ORDER_BY_NAME, what is needed for ORDER_BY_NEED */
};

struct object_map;

struct object_map *object_map_retain(struct object_map *map);
void object_map_release(struct object_map *map);

/* Adds the entry, in place of any with its OID. If memory runs out these return false, and leave
 * a map that is only good for releasing. */
bool object_map_put(struct object_map **map, struct catalog_entry *entry);
bool object_map_remove(struct object_map **map, uint32_t database, uint32_t oid);

struct catalog_entry *object_map_get(const struct object_map *map, uint32_t database, uint32_t oid);
/* Any entry with that name in an ORDER_BY_NAME group, or NULL. */
struct catalog_entry *object_map_find(const struct object_map *map, struct object_group group,
                                      const char *name);
/* Visits the group's entries in order; if `name` is not NULL, only those that have it. */
void object_map_visit(const struct object_map *map, struct object_group group, const char *name,
                      void (*visit)(void *context, const struct catalog_entry *), void *context);
