/* change.c: creates, alters and removes objects. The locks on an object, in LOCK_SPACE_OBJECT:
 *   ACCESS SHARE      by whoever comes to depend on it
 *   EXCLUSIVE         by whoever changes it
 *   ACCESS EXCLUSIVE  by whoever drops it */
#include "base/hash.h"
#include "catalog/descriptor.h"
#include "catalog/internal.h"
#include "catalog/privilege.h"
#include "types/collation.h"

enum { OIDS_PER_RESERVATION = 4096 };

uint32_t catalog_new_oid(struct query *query) {
    struct catalog *catalog = query->catalog->catalog;
    query_require_worker(query);
    enum status status = STATUS_OK;
    pthread_mutex_lock(&catalog->oid_mutex);
    if (catalog->next_oid == catalog->oid_limit) {
        uint32_t limit = catalog->oid_limit + OIDS_PER_RESERVATION;
        status = limit > OID_FIRST_ICU_COLLATION
                     ? status_fail(STATUS_TOO_LARGE, "every object identifier has been used")
                     : root_tree_set_oid_limit(query->txn, limit);
        if (status == STATUS_OK) {
            catalog->oid_limit = limit;
        }
    }
    uint32_t oid = status == STATUS_OK ? catalog->next_oid++ : 0;
    pthread_mutex_unlock(&catalog->oid_mutex);
    query_check_status(query, status);
    return oid;
}

static void lock_and_refresh(struct query *query, struct lock_tag tag, enum lock_mode mode) {
    query_require_worker(query);
    query_check_status(query, lock_acquire(query->txn, tag, mode, LOCK_WAIT));
    catalog_refresh(query);
}

/* Returns the entry as it is once locked. */
static struct catalog_entry *lock_object(struct query *query, uint32_t oid, enum lock_mode mode) {
    struct catalog_entry *entry = view_entry(query->catalog, oid);
    if (entry) {
        lock_and_refresh(query, (struct lock_tag){LOCK_SPACE_OBJECT, entry->database, oid}, mode);
        entry = view_entry(query->catalog, oid);
    }
    if (!entry) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "object with OID %u was concurrently dropped",
                  oid);
    }
    return entry;
}

static struct catalog_entry *lock_for_change(struct query *query, uint32_t oid) {
    struct catalog_entry *entry = view_entry(query->catalog, oid);
    if (entry && entry->chunk_count == 0) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied: \"%s\" is a system catalog", entry->object->name);
    }
    /* An uncommitted entry is new, or was locked before it was written. */
    return entry && !entry->is_committed ? entry : lock_object(query, oid, LOCK_EXCLUSIVE);
}

void catalog_lock_for_drop(struct query *query, const struct object *object) {
    uint32_t database = view_database_of(query->catalog, object->kind);
    lock_and_refresh(query, (struct lock_tag){LOCK_SPACE_OBJECT, database, object->oid},
                     LOCK_ACCESS_EXCLUSIVE);
}

void catalog_lock_name(struct query *query, enum object_kind kind, uint32_t parent,
                       const char *name) {
    uint64_t hash = hash_combine(hash_bytes(slice_of_string(name)), (uint64_t)kind << 32 | parent);
    lock_and_refresh(
        query, (struct lock_tag){LOCK_SPACE_NAME, view_database_of(query->catalog, kind), hash},
        LOCK_EXCLUSIVE);
}

struct object *catalog_copy(struct query *query, const struct object *object) {
    struct arena *scratch = arena_child(query->arena);
    struct object *copy =
        descriptor_decode(query, query->arena, descriptor_encode(scratch, object));
    arena_destroy(scratch);
    return copy;
}

struct object *catalog_edit(struct query *query, uint32_t oid) {
    return catalog_copy(query, lock_for_change(query, oid)->object);
}

static bool has_unique_name(enum object_kind kind) {
    return kind != OBJECT_ROUTINE && kind != OBJECT_OPERATOR && kind != OBJECT_CAST &&
           kind != OBJECT_DEFAULT_PRIVILEGES;
}

static void claim_name(struct query *query, const struct object *object) {
    const char *name = object->name ? object->name : "";
    catalog_lock_name(query, object->kind, object->parent, name);
    if (has_unique_name(object->kind) && catalog_find(query, object->kind, object->parent, name)) {
        err_raise(query, SQLSTATE_UNIQUE_VIOLATION,
                  "%s \"%s\" was created by a concurrent transaction", object_kind_name(object),
                  name);
    }
}

static bool needs(const struct object *object, uint32_t oid) {
    list_each(dependency, object->dependencies) {
        if (dependency->oid == oid) {
            return true;
        }
    }
    return object->parent == oid;
}

/* Keeps what the object has come to need from being dropped. What the view does not show is built
 * in, or is being created along with the object. */
static void hold_need(struct query *query, const struct catalog_entry *old, uint32_t oid) {
    const struct catalog_entry *needed = view_entry(query->catalog, oid);
    if (needed && needed->chunk_count && needed->is_committed &&
        !(old && needs(old->object, oid))) {
        lock_object(query, oid, LOCK_ACCESS_SHARE);
    }
}

/* Keeps the roles that the object names from being dropped. */
static void hold_roles(struct query *query, const struct object *object) {
    struct u32_list roles = privilege_roles_named(query, object);
    list_each(role, roles) {
        hold_need(query, NULL, *role);
    }
    if (object->kind == OBJECT_ROLE) {
        list_each(membership, ((const struct role *)object)->member_of) {
            hold_need(query, NULL, membership->role);
        }
    } else if (object->owner >= OID_FIRST_USER) {
        hold_need(query, NULL, object->owner);
    }
}

bool object_is_temporary(const struct object_map *map, uint32_t database,
                         const struct object *object) {
    if (object->kind == OBJECT_SCHEMA) {
        return ((const struct schema *)object)->is_temporary;
    }
    const struct catalog_entry *parent = object_map_get(map, database, object->parent);
    return parent && parent->is_temporary;
}

void catalog_put_in(struct query *query, uint32_t database, const struct object *object) {
    struct catalog_view *view = query->catalog;
    const struct catalog_entry *old = object_map_get(view_map(view), database, object->oid);
    struct arena *scratch = arena_child(query->arena);
    struct slice bytes = descriptor_encode(scratch, object);

    struct catalog_entry *entry = catalog_entry_create(database);
    arena_defer(scratch, catalog_entry_release, entry);
    entry->object = descriptor_decode(query, entry->arena, bytes);
    entry->is_temporary = object_is_temporary(view_map(view), database, object);
    sequence_attach_state(entry, old);
    entry->chunk_count =
        root_tree_write(query, database, object->oid, bytes, old ? old->chunk_count : 0);

    entry->references++;
    view_add_change(view,
                    (struct catalog_change){database, object->oid, entry, entry->is_temporary});
    arena_destroy(scratch);
}

void catalog_put(struct query *query, const struct object *object) {
    const struct catalog_entry *old = view_entry(query->catalog, object->oid);
    if (old) {
        old = lock_for_change(query, object->oid);
    }
    hold_roles(query, object);
    hold_need(query, old, object->parent);
    list_each(dependency, object->dependencies) {
        hold_need(query, old, dependency->oid);
    }
    if (!old || old->object->parent != object->parent ||
        strcmp(old->object->name, object->name ? object->name : "") != 0) {
        claim_name(query, object);
    }
    catalog_put_in(query, view_database_of(query->catalog, object->kind), object);
}

void catalog_remove_from(struct query *query, uint32_t database, uint32_t oid) {
    const struct catalog_entry *old = object_map_get(view_map(query->catalog), database, oid);
    root_tree_write(query, database, oid, SLICE(""), old->chunk_count);
    view_add_change(query->catalog,
                    (struct catalog_change){database, oid, NULL, old->is_temporary});
}

void catalog_remove(struct query *query, uint32_t oid) {
    catalog_remove_from(query, lock_for_change(query, oid)->database, oid);
}
