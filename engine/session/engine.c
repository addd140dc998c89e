/* engine.c: opens and closes what all sessions share. */
#include <stdlib.h>

#include "base/memory_budget.h"
#include "column/copies.h"
#include "commands/compiled.h"
#include "commands/monitor/monitor.h"
#include "commands/notify.h"
#include "plan/stats.h"
#include "session/call.h"

static enum status free_instance(struct instance *instance) {
    copies_stop(instance->copies);
    host_rules_close(instance->host_rules);
    plan_cache_destroy(instance->plans);
    notify_hub_destroy(instance->notifications);
    client_registry_destroy(instance->clients);
    if (instance->statistics) {
        stats_registry_destroy(instance->statistics);
    }
    if (instance->catalog) {
        catalog_close(instance->catalog);
    }
    enum status status = instance->store ? store_close(instance->store) : STATUS_OK;
    copies_destroy(instance->copies);
    free(instance);
    return status;
}

static enum status open_parts(struct instance *instance, const struct engine_options *options,
                              bool *created) {
    const char *archive = settings_defaults_text(options->defaults, "archive_directory");
    const struct store_options store_options = {
        .folder = options->folder,
        .disk = options->disk,
        .buffer_bytes = (size_t)settings_defaults_number(options->defaults, "shared_buffers"),
        .checkpoint_log_bytes = (size_t)settings_defaults_number(options->defaults, "max_wal_size"),
        .durability = (enum durability)settings_defaults_number(options->defaults, "durability"),
        .archive_folder = archive[0] ? archive : NULL,
    };
    struct store *store;
    enum status status = host_rules_open(settings_defaults_text(options->defaults, "hba_file"),
                                         &instance->host_rules);
    if (status == STATUS_OK) {
        status = store_open(&store_options, &store);
    }
    if (status != STATUS_OK) {
        return status;
    }
    instance->store = store;
    struct catalog *catalog;
    status = catalog_open(store, &options->seed, created, &catalog);
    if (status != STATUS_OK) {
        return status;
    }
    instance->catalog = catalog;
    instance->defaults = options->defaults;
    memory_budget_set(
        (size_t)settings_defaults_number(options->defaults, "max_total_query_memory"));
    instance->started_us = clock_timestamp_us();
    instance->copies = copies_create(store, catalog, store_options.buffer_bytes / 2);
    instance->plans = plan_cache_create();
    instance->notifications = notify_hub_create();
    instance->clients = client_registry_create();
    instance->statistics = stats_registry_create();
    return instance->copies && instance->plans && instance->notifications && instance->clients &&
                   instance->statistics && monitor_install(instance)
               ? STATUS_OK
               : status_fail(STATUS_NO_MEMORY, "out of memory");
}

enum status engine_open(const struct engine_options *options, bool *created,
                        struct instance **engine) {
    struct instance *instance = calloc(1, sizeof *instance);
    if (!instance) {
        return status_fail(STATUS_NO_MEMORY, "out of memory");
    }
    enum status status = open_parts(instance, options, created);
    if (status != STATUS_OK) {
        free_instance(instance);
        return status;
    }
    engine_sweep(instance);
    *engine = instance;
    return STATUS_OK;
}

enum status engine_close(struct instance *engine) { return free_instance(engine); }

struct login {
    const char *user;
    char *verifier;
    bool found;
};

static void find_login(struct query *query, void *context) {
    struct login *login = context;
    catalog_refresh(query);
    const struct role *role = (const struct role *)catalog_find(query, OBJECT_ROLE, 0, login->user);
    login->found = role && role->verifier && strlen(role->verifier) < LOGIN_VERIFIER_MAX_BYTES &&
                   !(role->expires && role->valid_until < clock_timestamp_us());
    if (login->found) {
        memcpy(login->verifier, role->verifier, strlen(role->verifier) + 1);
    }
}

void engine_consult_catalog(struct instance *engine, void (*body)(struct query *, void *),
                            void *context) {
    struct query query = {.arena = arena_create(0), .catalog = catalog_view_open(engine->catalog)};
    if (query.arena && query.catalog) {
        query_try(&query, body, context);
    }
    if (query.catalog) {
        catalog_view_close(query.catalog);
    }
    query_clear_error(&query);
    arena_destroy(query.arena);
}

bool engine_find_verifier(struct instance *engine, const char *user,
                          char verifier[LOGIN_VERIFIER_MAX_BYTES]) {
    struct login login = {user, verifier};
    engine_consult_catalog(engine, find_login, &login);
    return login.found;
}

struct method_search {
    struct host_rules *rules;
    const struct login_request *request;
    enum login_method method;
};

static void find_method(struct query *query, void *context) {
    struct method_search *search = context;
    catalog_refresh(query);
    search->method = host_rules_match(search->rules, query, search->request);
}

enum login_method engine_login_method(struct instance *engine,
                                      const struct login_request *request) {
    struct method_search search = {engine->host_rules, request, LOGIN_UNMATCHED};
    engine_consult_catalog(engine, find_method, &search);
    return search.method;
}

static void cancel_if_named(struct client *client, void *id) {
    if (client->id == *(int32_t *)id) {
        client_interrupt(client, INTERRUPT_CANCEL);
    }
}

void engine_cancel(struct instance *engine, int32_t session_id) {
    client_visit_all(engine, cancel_if_named, &session_id);
}
