/* internal.h: what the files of the catalog share, and nobody else sees. */
#pragma once

#include <pthread.h>

#include "base/map.h"
#include "catalog/catalog.h"
#include "catalog/object_map.h"

/* Every generation is drawn from one counter, so no two states of any database have the same. */
struct database_generation {
    uint32_t database;
    uint64_t generation;
};

/* What has been committed, at one moment. */
struct catalog_version {
    _Atomic uint32_t references;
    struct object_map *map;
    uint64_t lsn;
    uint32_t database_count;
    struct database_generation databases[];
};

/* Lock order: commit_mutex, then newest_mutex. */
struct catalog {
    struct store *store;
    pthread_mutex_t commit_mutex; /* versions are published in the order of their commits */
    pthread_mutex_t newest_mutex; /* held only to swap `newest` or to take a reference to it */
    _Atomic(struct catalog_version *) newest;
    _Atomic uint64_t last_generation;

    pthread_mutex_t oid_mutex;
    uint32_t next_oid, oid_limit; /* the store has been told of every OID below the limit */
};

/* What a view has computed from the descriptors of one generation. Only that view adds to it. */
struct derived {
    _Atomic uint32_t references;
    struct arena *arena;
    struct map by_oid; /* types, collations and partition sets */
    struct map search_paths;
};

/* A link in a chain that keeps alive whatever a transaction has been shown (C1). */
struct catalog_pin {
    _Atomic uint32_t references;
    struct catalog_pin *earlier;
    struct object_map *map;
    struct catalog_entry *entry;
    struct derived *derived;
};

struct catalog_change {
    uint32_t database, oid;
    struct catalog_entry *entry; /* NULL for a removal; the view's `shown` keeps it alive */
    bool is_temporary;
};

struct catalog_view {
    struct catalog *catalog;
    _Atomic uint32_t database;
    uint32_t role;
    uint32_t temporary_schema; /* the OID that it has, or would have again after a rollback */

    struct catalog_version *base;
    struct object_map *map; /* base->map with the changes applied, unless `is_stale` */
    bool is_stale;
    struct catalog_change *changes;
    size_t change_count, change_capacity;

    uint64_t generation, base_generation;
    struct derived *derived; /* may be NULL, or of an earlier generation */
    uint64_t derived_generation;
    struct catalog_pin *shown;

    struct catalog_version *frozen;   /* or NULL; see frozen.h */
    struct catalog_view *frozen_view; /* of it, made on first use */
};

/* --- version.c --- */

/* Takes over the reference to `map`. NULL if memory ran out. */
struct catalog *catalog_create(struct store *store, struct object_map *map);
void view_rebuild(struct catalog_view *view);
/* Takes over the reference to change.entry, even if it raises. */
void view_add_change(struct catalog_view *view, struct catalog_change change);
struct derived *view_derived(struct catalog_view *view);

static inline const struct object_map *view_map(struct catalog_view *view) {
    if (UNLIKELY(view->is_stale)) {
        view_rebuild(view);
    }
    return view->map;
}

/* --- lookup.c --- */

struct catalog_entry *view_entry(struct catalog_view *view, uint32_t oid);

static inline uint32_t view_database_of(const struct catalog_view *view, enum object_kind kind) {
    bool is_shared = kind == OBJECT_DATABASE || kind == OBJECT_ROLE || kind == OBJECT_TABLESPACE ||
                     kind == OBJECT_SETTING;
    return is_shared ? DATABASE_SHARED : view->database;
}

static inline void *derived_get(struct derived *derived, uint32_t oid) {
    return map_get(&derived->by_oid, slice_of(&oid, sizeof oid));
}

static inline void derived_set(struct derived *derived, uint32_t oid, void *value) {
    *map_slot(derived->arena, &derived->by_oid, slice_of(&oid, sizeof oid)) = value;
}

/* --- change.c --- */

bool object_is_temporary(const struct object_map *map, uint32_t database,
                         const struct object *object);

/* --- root_tree.c: the rows on disk. Each raises. --- */

/* False for a new store. Raises for a format that this release cannot read. */
bool root_tree_exists(struct query *query);
void root_tree_format(struct query *query);
/* Replaces `old_chunk_count` rows with those of `bytes`, which is empty to remove the object. */
uint32_t root_tree_write(struct query *query, uint32_t database, uint32_t oid, struct slice bytes,
                         uint32_t old_chunk_count);
/* Calls `visit` for each stored descriptor, in the order of database and OID. */
void root_tree_read(struct query *query,
                    void (*visit)(struct query *, void *context, uint32_t database,
                                  struct slice bytes, uint32_t chunk_count),
                    void *context);
uint32_t root_tree_oid_limit(struct query *query);
enum status root_tree_set_oid_limit(struct txn *txn, uint32_t limit);

/* --- system/objects.c, bootstrap.c, sequence.c --- */

void system_objects_add(struct query *query, struct object_map **map);
void bootstrap_objects(struct query *query, const struct catalog_seed *seed);
/* Gives a sequence's entry its state: that of `previous`, if it is not NULL and has the same tree.
 */
void sequence_attach_state(struct catalog_entry *entry, const struct catalog_entry *previous);
