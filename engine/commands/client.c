#include "commands/client.h"

#include <pthread.h>
#include <stdlib.h>

#include "catalog/frozen.h"
#include "commands/monitor/monitor.h"
#include "commands/prepared.h"
#include "commands/settings.h"

/* --- Modules --- */

#define EACH_MODULE(client, entry)                                                                 \
    for (__typeof__(&(client)->modules[0]) entry = (client)->modules;                              \
         entry < (client)->modules + (client)->module_count; entry++)

void *client_state(struct query *query, const struct client_module *module) {
    struct client *client = query->client;
    EACH_MODULE(client, entry) {
        if (entry->module == module) {
            return entry->state;
        }
    }
    assert(client->module_count < CLIENT_MAX_MODULES);
    void *state = arena_zalloc(client->arena, module->state_size);
    client->modules[client->module_count].module = module;
    return client->modules[client->module_count++].state = state;
}

static void roll_modules_back(struct query *query, uint64_t since) {
    EACH_MODULE(query->client, entry) {
        if (entry->module->rollback) {
            entry->module->rollback(query, entry->state, since);
        }
    }
}

void client_discard(struct query *query) {
    EACH_MODULE(query->client, entry) {
        if (entry->module->discard) {
            entry->module->discard(query, entry->state);
        }
    }
    lock_release_session_advisory(query->txn);
}

void client_idle(struct query *query) {
    EACH_MODULE(query->client, entry) {
        if (entry->module->idle) {
            entry->module->idle(query, entry->state);
        }
    }
}

void client_close_modules(struct query *query) {
    struct client *client = query->client;
    while (client->module_count > 0) {
        uint32_t last = client->module_count - 1;
        if (client->modules[last].module->close) {
            client->modules[last].module->close(query, client->modules[last].state);
        }
        client->module_count = last;
    }
}

/* --- Transactions --- */

static void begin_with(struct query *query, struct txn_mode mode) {
    struct client *client = query->client;
    client->mode = mode;
    client->block = BLOCK_IMPLICIT;
    client->statements_run = 0;
    client->snapshot_generation = 0;
    client->has_queried = false;
    client->clock++;
    query->transaction_start_us = query->statement_start_us;
    txn_begin(query->txn, mode);
    client->beginning = txn_mark(query->txn);
}

void client_begin(struct query *query) {
    const struct settings *settings = query->settings;
    if (query->client->block == BLOCK_NONE) {
        settings_follow_reload(query);
        struct txn_mode mode = {.read_only = settings->default_read_only,
                                .deferrable = settings->default_deferrable};
        txn_mode_choose(&mode, settings->default_isolation);
        begin_with(query, mode);
    }
}

void client_fix_snapshot(struct query *query) {
    struct client *client = query->client;
    client->has_queried = true;
    if (client->mode.isolation != ISOLATION_READ_COMMITTED && !client->snapshot_generation) {
        catalog_refresh(query);
        struct snapshot snapshot;
        query_check_status(query, txn_take_snapshot(query->txn, SNAPSHOT_STATEMENT, &snapshot));
        txn_release_snapshot(query->txn, &snapshot);
        client->snapshot_generation = catalog_generation(query->catalog);
        catalog_freeze(query->catalog);
    }
}

void client_depend_on_reads(struct client *client, bool keys_only) {
    struct txn_dependency seen = txn_dependency(client->query.txn);
    uint64_t lsn =
        MAX(keys_only ? seen.keys_lsn : seen.values_lsn, catalog_lsn(client->query.catalog));
    client->reply_lsn = MAX(client->reply_lsn, lsn);
}

static void end_transaction(struct query *query) {
    struct client *client = query->client;
    catalog_end_transaction(query->catalog);
    arena_reset(client->transaction_arena);
    client->savepoints = (struct savepoint_list){0};
    client->block = BLOCK_NONE;
}

static bool prepare_commit(struct query *query) {
    bool worked = false;
    EACH_MODULE(query->client, entry) {
        worked |= entry->module->before_commit && entry->module->before_commit(query, entry->state);
    }
    return worked;
}

void client_commit(struct query *query) {
    struct client *client = query->client;
    while (portals_prepare_commit(query) || prepare_commit(query)) {
        query_check_interrupt(query);
    }
    if (catalog_has_changes(query->catalog)) {
        query_require_worker(query);
    }
    uint64_t lsn;
    query_check_status(query, catalog_commit(query->catalog, query->txn,
                                             query->settings->synchronous_commit, &lsn));
    client->reply_lsn = MAX(client->reply_lsn, lsn);
    client_depend_on_reads(client, false);
    portals_end(query, 0, true);
    txn_finish(query->txn);
    EACH_MODULE(client, entry) {
        if (entry->module->after_commit) {
            entry->module->after_commit(query, entry->state);
        }
    }
    end_transaction(query);
}

void client_rollback(struct query *query) {
    if (query->client->block != BLOCK_NONE) {
        portals_end(query, 0, false);
        roll_modules_back(query, 0);
        txn_rollback(query->txn);
        end_transaction(query);
    }
}

void client_restart_transaction(struct query *query, bool commit, bool keep_mode) {
    struct txn_mode mode = query->client->mode;
    (commit ? client_commit : client_rollback)(query);
    int64_t statement_start_us = query->statement_start_us;
    query->statement_start_us = clock_timestamp_us();
    if (keep_mode) {
        begin_with(query, mode);
    } else {
        client_begin(query);
    }
    query->statement_start_us = statement_start_us;
}

bool client_can_fail_quickly(const struct client *client) {
    return client->block == BLOCK_NONE ||
           txn_rollback_is_quick(client->query.txn, client->beginning);
}

void client_fail(struct query *query) {
    struct client *client = query->client;
    if (client->block == BLOCK_NONE || client->block == BLOCK_FAILED) {
        return;
    }
    client_depend_on_reads(client, false);
    if (client->block == BLOCK_IMPLICIT) {
        client_rollback(query);
        return;
    }
    /* Others need not wait for the client to notice: what it has lost is undone at once. */
    if (client->savepoints.count > 0) {
        client_rollback_to(query, &list_last(client->savepoints));
    } else {
        client_restart_transaction(query, false, true);
    }
    client->block = BLOCK_FAILED;
}

void client_set_mode(struct query *query, struct txn_mode mode) {
    struct client *client = query->client;
    bool is_nested = client->savepoints.count > 0;
    const char *refusal = NULL;
    if (mode.chosen != client->mode.chosen && (client->has_queried || is_nested)) {
        refusal = client->has_queried
                      ? "SET TRANSACTION ISOLATION LEVEL must be called before any query"
                      : "SET TRANSACTION ISOLATION LEVEL must not be called in a subtransaction";
    } else if (client->mode.read_only && !mode.read_only && (client->has_queried || is_nested)) {
        refusal = is_nested
                      ? "cannot set transaction read-write mode inside a read-only transaction"
                      : "transaction read-write mode must be set before any query";
    } else if (mode.deferrable != client->mode.deferrable && (client->has_queried || is_nested)) {
        refusal = is_nested
                      ? "SET TRANSACTION [NOT] DEFERRABLE cannot be called within a subtransaction"
                      : "SET TRANSACTION [NOT] DEFERRABLE must be called before any query";
    }
    if (refusal) {
        err_raise(query, SQLSTATE_ACTIVE_SQL_TRANSACTION, "%s", refusal);
    }
    client->mode = mode;
    if (!client->has_queried && !is_nested && !txn_has_snapshot(query->txn)) {
        txn_set_mode(query->txn, mode);
    }
}

struct savepoint client_savepoint(struct query *query) {
    struct client *client = query->client;
    return (struct savepoint){NULL, ++client->clock, txn_mark(query->txn),
                              catalog_mark(query->catalog), client->mode.read_only};
}

void client_rollback_to(struct query *query, const struct savepoint *savepoint) {
    portals_end(query, savepoint->clock, false);
    roll_modules_back(query, savepoint->clock);
    txn_rollback_to(query->txn, savepoint->txn);
    catalog_rollback_to(query->catalog, savepoint->catalog);
    query->client->mode.read_only = savepoint->read_only;
}

void client_require_writable(struct query *query, const char *what) {
    if (query->client->mode.read_only) {
        err_raise(query, SQLSTATE_READ_ONLY_SQL_TRANSACTION,
                  "cannot execute %s in a read-only transaction", what);
    }
}

/* --- The registry --- */

struct client_registry {
    pthread_mutex_t mutex;
    struct client *first;
    struct monitor *monitor;
};

struct client_registry *client_registry_create(void) {
    struct client_registry *registry = calloc(1, sizeof *registry);
    if (registry) {
        pthread_mutex_init(&registry->mutex, NULL);
    }
    return registry;
}

void client_registry_destroy(struct client_registry *registry) {
    if (registry) {
        monitor_destroy(registry->monitor);
        pthread_mutex_destroy(&registry->mutex);
        free(registry);
    }
}

bool monitor_install(struct instance *instance) {
    return (instance->clients->monitor = monitor_create(instance->defaults)) != NULL;
}

struct monitor *monitor_of(const struct instance *instance) {
    return instance->clients->monitor;
}

void client_register(struct client *client) {
    struct client_registry *registry = client->instance->clients;
    pthread_mutex_lock(&registry->mutex);
    client->next = registry->first;
    if (client->next) {
        client->next->link_to_self = &client->next;
    }
    client->link_to_self = &registry->first;
    registry->first = client;
    pthread_mutex_unlock(&registry->mutex);
}

void client_unregister(struct client *client) {
    struct client_registry *registry = client->instance->clients;
    pthread_mutex_lock(&registry->mutex);
    if (client->link_to_self) {
        *client->link_to_self = client->next;
        if (client->next) {
            client->next->link_to_self = client->link_to_self;
        }
    }
    pthread_mutex_unlock(&registry->mutex);
}

void client_visit_all(struct instance *instance,
                      void (*visit)(struct client *client, void *context), void *context) {
    pthread_mutex_lock(&instance->clients->mutex);
    for (struct client *client = instance->clients->first; client; client = client->next) {
        visit(client, context);
    }
    pthread_mutex_unlock(&instance->clients->mutex);
}

void client_interrupt(struct client *client, enum interrupt_reason reason) {
    _Atomic(enum interrupt_reason) *requested = &client->query.interrupt.requested;
    enum interrupt_reason current = atomic_load(requested);
    while (current < reason && !atomic_compare_exchange_weak(requested, &current, reason)) {
    }
    txn_wake(client->query.txn);
    if (client->link && client->link->wake) {
        client->link->wake(client->link);
    }
}
