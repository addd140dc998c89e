#include "commands/shared_snapshot.h"

#include <pthread.h>
#include <stdio.h>

#include "catalog/frozen.h"
#include "commands/statement.h"
#include "txn/shared_snapshot.h"

/* Lives in the exporter's transaction arena. Others touch it only under the mutex. */
struct export {
    char name[sizeof "00000000-00000000-1"];
    const struct store *store;
    uint32_t database;
    uint64_t generation;
    struct catalog_version *catalog;
    struct snapshot snapshot;
    struct export *next, *next_own;
};

static struct {
    pthread_mutex_t mutex;
    struct export *first;
    uint32_t count; /* ever made */
} exports = {PTHREAD_MUTEX_INITIALIZER};

/* --- Exporting --- */

static void withdraw_all(struct query *query, void *state) {
    for (struct export **own = state; *own; *own = (*own)->next_own) {
        pthread_mutex_lock(&exports.mutex);
        struct export **link = &exports.first;
        while (*link != *own) {
            link = &(*link)->next;
        }
        *link = (*own)->next;
        pthread_mutex_unlock(&exports.mutex);
        txn_release_snapshot(query->txn, &(*own)->snapshot);
        catalog_release_version((*own)->catalog);
    }
}

static bool withdraw_before_commit(struct query *query, void *state) {
    withdraw_all(query, state);
    return false;
}

static void withdraw_on_rollback(struct query *query, void *state, uint64_t since) {
    if (since == 0) {
        withdraw_all(query, state);
    }
}

static const struct client_module exporter = {sizeof(struct export *), withdraw_before_commit,
                                              .rollback = withdraw_on_rollback};

static union datum export_snapshot(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct client *client = query->client;
    if (client->savepoints.count) {
        err_raise(query, SQLSTATE_ACTIVE_SQL_TRANSACTION,
                  "cannot export a snapshot from a subtransaction");
    }
    struct export **own = client_state(query, &exporter);
    struct export *export =
        ARENA_NEW(client->transaction_arena, struct export, .store = txn_store(query->txn),
                  .database = catalog_database(query->catalog),
                  .generation = client->snapshot_generation ? client->snapshot_generation
                                                            : catalog_generation(query->catalog),
                  .next_own = *own);
    query_check_status(query, txn_take_snapshot(query->txn, SNAPSHOT_STATEMENT, &export->snapshot));
    export->catalog = catalog_retain_frozen(query->catalog);
    *own = export;

    pthread_mutex_lock(&exports.mutex);
    snprintf(export->name, sizeof export->name, "%08X-%08X-1", export->database, ++exports.count);
    export->next = exports.first;
    exports.first = export;
    pthread_mutex_unlock(&exports.mutex);
    return datum_bytes(slice_of_string(arena_strdup(query->arena, export->name)));
}

FUNC_TABLE(shared_snapshot){
    {"pg_export_snapshot() text", export_snapshot, FUNC_VOLATILE},
    {0},
};

/* --- Importing --- */

static void require_fresh_transaction(struct query *query) {
    const struct client *client = query->client;
    if (client->has_queried || client->savepoints.count || txn_has_snapshot(query->txn)) {
        err_raise(query, SQLSTATE_ACTIVE_SQL_TRANSACTION,
                  "SET TRANSACTION SNAPSHOT must be called before any query");
    }
    if (client->mode.isolation == ISOLATION_READ_COMMITTED) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "a snapshot-importing transaction must have isolation level SERIALIZABLE or "
                  "REPEATABLE READ");
    }
    if (client->mode.isolation == ISOLATION_SERIALIZABLE) {
        err_raise_unsupported(query, "importing a snapshot at SERIALIZABLE");
    }
}

void snapshot_import(struct query *query, const char *name) {
    require_fresh_transaction(query);
    pthread_mutex_lock(&exports.mutex);
    const struct export *export = exports.first;
    while (export && (export->store != txn_store(query->txn) || strcmp(export->name, name) != 0)) {
        export = export->next;
    }
    bool exists = export, fits = export && export->database == catalog_database(query->catalog);
    if (fits) {
        txn_adopt_stamp(query->txn, export->snapshot.stamp);
        catalog_freeze_at(query->catalog, export->catalog);
        query->client->snapshot_generation = export->generation;
        query->client->has_queried = true;
    }
    pthread_mutex_unlock(&exports.mutex);
    if (!exists) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid snapshot identifier: \"%s\"",
                  name);
    }
    if (!fits) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot import a snapshot from a different database");
    }
}
