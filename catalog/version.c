/* version.c: committed versions, and the views that add a transaction's changes to them. */
#include <stdlib.h>

#include "catalog/frozen.h"
#include "catalog/internal.h"

static uint64_t next_generation(struct catalog *catalog) { return ++catalog->last_generation; }

void catalog_release_version(struct catalog_version *version) {
    if (version && --version->references == 0) {
        object_map_release(version->map);
        free(version);
    }
}

static struct catalog_version *retain_newest(struct catalog *catalog) {
    pthread_mutex_lock(&catalog->newest_mutex);
    struct catalog_version *version = catalog->newest;
    version->references++;
    pthread_mutex_unlock(&catalog->newest_mutex);
    return version;
}

static struct catalog_version *version_create(struct object_map *map, size_t database_capacity) {
    struct catalog_version *version =
        calloc(1, sizeof *version + database_capacity * sizeof version->databases[0]);
    if (!version) {
        object_map_release(map);
        return NULL;
    }
    version->references = 1;
    version->map = map;
    return version;
}

static struct database_generation *find_generation(struct catalog_version *version,
                                                   uint32_t database) {
    for (uint32_t i = 0; i < version->database_count; i++) {
        if (version->databases[i].database == database) {
            return &version->databases[i];
        }
    }
    return NULL;
}

struct catalog *catalog_create(struct store *store, struct object_map *map) {
    struct catalog_version *version = version_create(map, 0);
    struct catalog *catalog = version ? calloc(1, sizeof *catalog) : NULL;
    if (!catalog) {
        catalog_release_version(version);
        return NULL;
    }
    catalog->store = store;
    catalog->newest = version;
    /* The generations below this are those of databases that have not changed: their OIDs. */
    catalog->last_generation = UINT32_MAX;
    pthread_mutex_init(&catalog->commit_mutex, NULL);
    pthread_mutex_init(&catalog->newest_mutex, NULL);
    pthread_mutex_init(&catalog->oid_mutex, NULL);
    return catalog;
}

void catalog_close(struct catalog *catalog) {
    catalog_release_version(catalog->newest);
    pthread_mutex_destroy(&catalog->commit_mutex);
    pthread_mutex_destroy(&catalog->newest_mutex);
    pthread_mutex_destroy(&catalog->oid_mutex);
    free(catalog);
}

/* --- Pins --- */

static void derived_release(struct derived *derived) {
    if (derived && --derived->references == 0) {
        arena_destroy(derived->arena);
        free(derived);
    }
}

/* Adds an empty link to what the view keeps until its transaction ends. */
static struct catalog_pin *keep_shown(struct catalog_view *view) {
    struct catalog_pin *pin = malloc(sizeof *pin);
    if (pin) {
        *pin = (struct catalog_pin){.references = 1, .earlier = view->shown};
        view->shown = pin;
    }
    return pin;
}

static struct catalog_pin *keep_shown_or_raise(struct catalog_view *view) {
    struct catalog_pin *pin = keep_shown(view);
    if (!pin) {
        err_raise_out_of_memory(sizeof *pin, 0);
    }
    return pin;
}

/* The pin holds what the transaction saw earlier too, since binding may refresh half-way. */
struct catalog_pin *catalog_pin(struct catalog_view *view) {
    struct derived *derived = view_derived(view);
    struct catalog_pin *pin = malloc(sizeof *pin);
    if (!pin) {
        err_raise_out_of_memory(sizeof *pin, 0);
    }
    *pin = (struct catalog_pin){1, view->shown, object_map_retain(view->base->map), NULL, derived};
    derived->references++;
    if (pin->earlier) {
        pin->earlier->references++;
    }
    return pin;
}

void catalog_unpin(struct catalog_pin *pin) {
    while (pin && --pin->references == 0) {
        struct catalog_pin *earlier = pin->earlier;
        object_map_release(pin->map);
        catalog_entry_release(pin->entry);
        derived_release(pin->derived);
        free(pin);
        pin = earlier;
    }
}

struct derived *view_derived(struct catalog_view *view) {
    if (LIKELY(view->derived && view->derived_generation == view->generation)) {
        return view->derived;
    }
    if (view->derived) {
        keep_shown_or_raise(view)->derived = view->derived;
        view->derived = NULL;
    }
    struct derived *derived = malloc(sizeof *derived);
    struct arena *arena = derived ? arena_create(0) : NULL;
    if (!arena) {
        free(derived);
        err_raise_out_of_memory(sizeof *derived, 0);
    }
    *derived = (struct derived){.references = 1, .arena = arena};
    view->derived_generation = view->generation;
    return view->derived = derived;
}

/* --- Views --- */

static uint64_t base_generation(const struct catalog_view *view) {
    const struct database_generation *found = find_generation(view->base, view->database);
    return found ? found->generation : view->database;
}

static bool shows_private_objects(const struct catalog_view *view) {
    return view->change_count ||
           object_map_get(view->base->map, view->database, view->temporary_schema);
}

static void renew_generation(struct catalog_view *view) {
    view->base_generation = base_generation(view);
    view->generation =
        shows_private_objects(view) ? next_generation(view->catalog) : view->base_generation;
}

struct catalog_view *catalog_view_open(struct catalog *catalog) {
    struct catalog_view *view = calloc(1, sizeof *view);
    if (view) {
        view->catalog = catalog;
        view->base = retain_newest(catalog);
        view->map = object_map_retain(view->base->map);
    }
    return view;
}

static void thaw(struct catalog_view *view) {
    if (view->frozen_view) {
        catalog_view_close(view->frozen_view);
    }
    if (view->frozen) {
        catalog_release_version(view->frozen);
    }
    view->frozen_view = NULL;
    view->frozen = NULL;
}

void catalog_freeze_at(struct catalog_view *view, struct catalog_version *version) {
    thaw(view);
    view->frozen = version;
    version->references++;
}

void catalog_freeze(struct catalog_view *view) { catalog_freeze_at(view, view->base); }

struct catalog_version *catalog_retain_frozen(struct catalog_view *view) {
    struct catalog_version *version = view->frozen ? view->frozen : view->base;
    version->references++;
    return version;
}

static struct catalog_view *frozen_view(struct catalog_view *view) {
    if (!view->frozen_view) {
        struct catalog_view *frozen = malloc(sizeof *frozen);
        if (!frozen) {
            err_raise_out_of_memory(sizeof *frozen, 0);
        }
        view->frozen->references++;
        *frozen = (struct catalog_view){view->catalog, view->database, .base = view->frozen,
                                        .map = object_map_retain(view->frozen->map)};
        view->frozen_view = frozen;
    }
    view->frozen_view->role = view->role;
    view->frozen_view->temporary_schema = view->temporary_schema;
    return view->frozen_view;
}

void catalog_run_frozen(struct query *query, void (*body)(struct query *, void *), void *context) {
    struct catalog_view *view = query->catalog;
    if (view->frozen && view->frozen != view->base && !catalog_has_changes(view)) {
        query->catalog = frozen_view(view);
    }
    bool ok = query_try(query, body, context);
    query->catalog = view;
    if (!ok) {
        err_throw(query, &query->error);
    }
}

void catalog_view_close(struct catalog_view *view) {
    thaw(view);
    catalog_unpin(view->shown);
    derived_release(view->derived);
    object_map_release(view->map);
    catalog_release_version(view->base);
    free(view->changes);
    free(view);
}

void catalog_enter(struct catalog_view *view, uint32_t database) {
    view->database = database;
    renew_generation(view);
}

uint32_t catalog_database(const struct catalog_view *view) { return view->database; }
void catalog_set_role(struct catalog_view *view, uint32_t role) { view->role = role; }
uint32_t catalog_role(const struct catalog_view *view) { return view->role; }
uint64_t catalog_generation(const struct catalog_view *view) { return view->generation; }
bool catalog_has_changes(const struct catalog_view *view) { return view->change_count > 0; }
uint64_t catalog_lsn(const struct catalog_view *view) { return view->base->lsn; }
uint64_t catalog_mark(const struct catalog_view *view) { return view->change_count; }

static bool apply_change(struct object_map **map, const struct catalog_change *change) {
    return change->entry ? object_map_put(map, change->entry)
                         : object_map_remove(map, change->database, change->oid);
}

static bool replay_changes(const struct catalog_view *view, struct object_map **map) {
    for (size_t i = 0; i < view->change_count; i++) {
        if (!apply_change(map, &view->changes[i])) {
            return false;
        }
    }
    return true;
}

void view_rebuild(struct catalog_view *view) {
    object_map_release(view->map);
    view->map = object_map_retain(view->base->map);
    view->is_stale = !replay_changes(view, &view->map);
    if (view->is_stale) {
        err_raise_out_of_memory(sizeof(struct catalog_entry), 0);
    }
}

static void move_to_newest(struct catalog_view *view) {
    struct catalog_version *old = view->base;
    view->base = retain_newest(view->catalog);
    catalog_release_version(old);
    view->is_stale = true;
}

void catalog_await_publication(struct catalog_view *view) {
    pthread_mutex_lock(&view->catalog->commit_mutex);
    pthread_mutex_unlock(&view->catalog->commit_mutex);
}

void catalog_refresh(struct query *query) {
    struct catalog_view *view = query->catalog;
    if (LIKELY(atomic_load_explicit(&view->catalog->newest, memory_order_acquire) == view->base)) {
        return;
    }
    keep_shown_or_raise(view)->map = object_map_retain(view->base->map);
    move_to_newest(view);
    if (base_generation(view) != view->base_generation) {
        renew_generation(view);
    }
    view_rebuild(view);
}

static bool reserve_change(struct catalog_view *view) {
    if (view->change_count < view->change_capacity) {
        return true;
    }
    size_t capacity = MAX(16, 2 * view->change_capacity);
    struct catalog_change *changes = realloc(view->changes, capacity * sizeof *changes);
    if (changes) {
        view->changes = changes;
        view->change_capacity = capacity;
    }
    return changes != NULL;
}

void view_add_change(struct catalog_view *view, struct catalog_change change) {
    struct catalog_pin *pin = reserve_change(view) ? keep_shown(view) : NULL;
    if (!pin) {
        catalog_entry_release(change.entry);
        err_raise_out_of_memory(sizeof change, 0);
    }
    pin->entry = change.entry;
    view->changes[view->change_count++] = change;
    view->generation = next_generation(view->catalog);
    view->is_stale = view->is_stale || !apply_change(&view->map, &change);
}

void catalog_rollback_to(struct catalog_view *view, uint64_t mark) {
    if (mark < view->change_count) {
        view->change_count = mark;
        view->is_stale = true;
        renew_generation(view);
    }
}

void catalog_end_transaction(struct catalog_view *view) {
    thaw(view);
    if (LIKELY(!view->shown)) {
        return;
    }
    catalog_rollback_to(view, 0);
    if (view->is_stale) {
        view_rebuild(view); /* With no changes to replay it cannot fail. */
    }
    free(view->changes);
    view->changes = NULL;
    view->change_capacity = 0;
    catalog_unpin(view->shown);
    view->shown = NULL;
}

/* --- Committing --- */

struct generation_visit {
    struct catalog *catalog;
    struct catalog_version *version;
};

static void advance_generation(struct catalog *catalog, struct catalog_version *version,
                               uint32_t database) {
    struct database_generation *slot = find_generation(version, database);
    if (!slot) {
        slot = &version->databases[version->database_count++];
    }
    *slot = (struct database_generation){database, next_generation(catalog)};
}

static void advance_database(void *context, const struct catalog_entry *database) {
    struct generation_visit *visit = context;
    visit->version->databases[visit->version->database_count++] =
        (struct database_generation){database->object->oid, next_generation(visit->catalog)};
}

static void count_database(void *count, const struct catalog_entry *database) {
    ++*(size_t *)count;
}

/* The version that follows `newest` once the view's changes commit. NULL if memory ran out. */
static struct catalog_version *next_version(struct catalog_view *view,
                                            const struct catalog_version *newest) {
    bool is_current = view->base == newest && !view->is_stale;
    struct object_map *map = object_map_retain(is_current ? view->map : newest->map);
    if (!is_current && !replay_changes(view, &map)) {
        object_map_release(map);
        return NULL;
    }
    bool changes_shared = false, changes_own = false;
    for (size_t i = 0; i < view->change_count; i++) {
        changes_shared |= view->changes[i].database != view->database || !view->database;
        changes_own |= !view->changes[i].is_temporary;
    }
    const struct object_group databases = {DATABASE_SHARED, ORDER_BY_KIND, OBJECT_DATABASE};
    size_t capacity = newest->database_count + 1;
    if (changes_shared) {
        object_map_visit(map, databases, NULL, count_database, &capacity);
    }
    struct catalog_version *version = version_create(map, capacity);
    if (version && changes_shared) {
        object_map_visit(map, databases, NULL, advance_database,
                         &(struct generation_visit){view->catalog, version});
    } else if (version) {
        version->database_count = newest->database_count;
        memcpy(version->databases, newest->databases,
               newest->database_count * sizeof newest->databases[0]);
        if (changes_own) {
            advance_generation(view->catalog, version, view->database);
        }
    }
    return version;
}

/* Returns the version that it replaces. */
static struct catalog_version *publish(struct catalog_view *view, struct catalog_version *version) {
    for (size_t i = 0; i < view->change_count; i++) {
        if (view->changes[i].entry) {
            view->changes[i].entry->is_committed = true;
        }
    }
    pthread_mutex_lock(&view->catalog->newest_mutex);
    struct catalog_version *replaced = atomic_exchange(&view->catalog->newest, version);
    pthread_mutex_unlock(&view->catalog->newest_mutex);

    /* The latest change's link has room for the old base, and so C1 holds with no allocation. */
    struct catalog_pin *pin = view->shown;
    while (pin->map) {
        pin = pin->earlier;
    }
    pin->map = object_map_retain(view->base->map);
    view->change_count = 0;
    move_to_newest(view);
    renew_generation(view);
    return replaced;
}

enum status catalog_commit(struct catalog_view *view, struct txn *txn, bool synchronous,
                           uint64_t *lsn) {
    if (LIKELY(view->change_count == 0)) {
        return txn_commit(txn, synchronous, lsn);
    }
    struct catalog *catalog = view->catalog;
    pthread_mutex_lock(&catalog->commit_mutex);
    const struct catalog_version *newest = catalog->newest;
    struct catalog_version *version = next_version(view, newest);
    enum status status = version ? txn_commit(txn, synchronous, lsn)
                                 : status_fail(STATUS_NO_MEMORY, "out of memory");
    if (status == STATUS_OK) {
        version->lsn = MAX(newest->lsn, *lsn);
        version = publish(view, version);
    }
    pthread_mutex_unlock(&catalog->commit_mutex);
    catalog_release_version(version);
    return status;
}
