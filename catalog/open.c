/* open.c: loads the catalog at start, or creates it. */
#include "catalog/descriptor.h"
#include "catalog/internal.h"

struct opening {
    struct store *store;
    const struct catalog_seed *seed;
    struct object_map *map; /* until `catalog` has it */
    struct catalog *catalog;
    bool created;
};

static void load_object(struct query *query, void *context, uint32_t database, struct slice bytes,
                        uint32_t chunk_count) {
    struct opening *opening = context;
    struct catalog_entry *entry = catalog_entry_create(database);
    arena_defer(query->arena, catalog_entry_release, entry);
    entry->object = descriptor_decode(query, entry->arena, bytes);
    entry->chunk_count = chunk_count;
    entry->is_committed = true;
    /* A temporary object is younger than its parent, and so is loaded after it. */
    entry->is_temporary = object_is_temporary(opening->map, database, entry->object);
    sequence_attach_state(entry, NULL);
    if (!object_map_put(&opening->map, entry)) {
        err_raise_out_of_memory(sizeof *entry, 0);
    }
}

static void open_in_transaction(struct query *query, void *context) {
    struct opening *opening = context;
    opening->created = !root_tree_exists(query);
    system_objects_add(query, &opening->map);
    root_tree_read(query, load_object, opening);

    opening->catalog = catalog_create(opening->store, opening->map);
    opening->map = NULL;
    query->catalog = opening->catalog ? catalog_view_open(opening->catalog) : NULL;
    if (!query->catalog) {
        err_raise_out_of_memory(sizeof(struct catalog), 0);
    }
    opening->catalog->next_oid = opening->catalog->oid_limit = root_tree_oid_limit(query);
    if (opening->created) {
        root_tree_format(query);
        bootstrap_objects(query, opening->seed);
    }
}

static enum status status_of(const struct error *error) {
    enum status status = STATUS_IO;
    if (strcmp(error->sqlstate, SQLSTATE_DATA_CORRUPTED) == 0) {
        status = STATUS_CORRUPT;
    } else if (strcmp(error->sqlstate, SQLSTATE_FEATURE_NOT_SUPPORTED) == 0) {
        status = STATUS_REFUSED;
    }
    return status_fail(status, "%s", error->message);
}

static enum status run_opening(struct query *query, struct opening *opening) {
    txn_begin(query->txn, (struct txn_mode){ISOLATION_READ_COMMITTED});
    bool ok = query_try(query, open_in_transaction, opening);
    arena_reset(query->arena);
    uint64_t lsn = 0;
    enum status status =
        ok ? catalog_commit(query->catalog, query->txn, true, &lsn) : status_of(&query->error);
    if (status != STATUS_OK) {
        txn_rollback(query->txn);
        return status;
    }
    txn_finish(query->txn);
    return store_wait_durable(opening->store, lsn);
}

enum status catalog_open(struct store *store, const struct catalog_seed *seed, bool *created,
                         struct catalog **catalog) {
    struct query query = {.arena = arena_create(0), .interrupt.may_block = true};
    if (!query.arena) {
        return status_fail(STATUS_NO_MEMORY, "out of memory");
    }
    struct opening opening = {store, seed};
    enum status status = txn_open(store, &query.interrupt, 0, &query.txn);
    if (status == STATUS_OK) {
        status = run_opening(&query, &opening);
        txn_close(query.txn);
    }
    if (query.catalog) {
        catalog_view_close(query.catalog);
    }
    query_clear_error(&query);
    arena_destroy(query.arena);
    object_map_release(opening.map);
    if (status != STATUS_OK && opening.catalog) {
        catalog_close(opening.catalog);
    }
    *created = opening.created;
    *catalog = status == STATUS_OK ? opening.catalog : NULL;
    return status;
}
