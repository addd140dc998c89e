#include "session/host_rules.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/log.h"
#include "catalog/privilege.h"
#include "catalog/system/table.h"
#include "commands/settings.h"
#include "session/host_rule_file.h"

struct loaded_rules {
    struct arena *arena;
    struct host_rule_list list;
};

struct host_rules {
    const char *path;
    pthread_mutex_t mutex; /* held to match, or to swap `loaded` */
    struct loaded_rules loaded;
};

/* --- Loading --- */

struct loading {
    const char *path;
    struct host_rule_list list;
};

static void read_strictly(struct query *query, void *context) {
    struct loading *loading = context;
    loading->list = host_rule_file_read(query, loading->path);
    list_each(rule, loading->list) {
        if (rule->fault) { /* H2 */
            err_raise(query, SQLSTATE_CONFIG_FILE_ERROR, "\"%s\" line %u: %s", loading->path,
                      rule->line, rule->fault);
        }
    }
    if (!loading->list.count) {
        err_raise(query, SQLSTATE_CONFIG_FILE_ERROR, "\"%s\" has no rules", loading->path);
    }
}

static enum status load(struct host_rules *rules) {
    struct query query = {.arena = arena_create(0)};
    if (!query.arena) {
        return status_fail(STATUS_NO_MEMORY, "out of memory");
    }
    struct loading loading = {rules->path};
    struct arena *unwanted = query.arena;
    enum status status = STATUS_OK;
    if (query_try(&query, read_strictly, &loading)) {
        pthread_mutex_lock(&rules->mutex);
        unwanted = rules->loaded.arena;
        rules->loaded = (struct loaded_rules){query.arena, loading.list};
        pthread_mutex_unlock(&rules->mutex);
    } else {
        status = status_fail(STATUS_REFUSED, "hba_file: %s", query.error.message);
    }
    query_clear_error(&query);
    arena_destroy(unwanted);
    return status;
}

enum status host_rules_open(const char *path, struct host_rules **rules) {
    if (!(*rules = malloc(sizeof **rules))) {
        return status_fail(STATUS_NO_MEMORY, "out of memory");
    }
    **rules = (struct host_rules){path, PTHREAD_MUTEX_INITIALIZER};
    enum status status = load(*rules);
    if (status != STATUS_OK) {
        host_rules_close(*rules);
        *rules = NULL;
    }
    return status;
}

bool host_rules_reload(struct host_rules *rules) {
    if (load(rules) != STATUS_OK) {
        log_event(LOG_WARNING, "the host rules stay as they were: %s", status_detail());
        return false;
    }
    log_event(LOG_INFO, "reloaded the host rules");
    return true;
}

void host_rules_close(struct host_rules *rules) {
    if (rules) {
        arena_destroy(rules->loaded.arena);
        free(rules);
    }
}

/* --- Matching --- */

/* Being a superuser does not make one a member here, or a rule against a group would catch them. */
static bool is_member(struct query *query, const char *user, const char *group) {
    const struct object *member = catalog_find(query, OBJECT_ROLE, 0, user);
    const struct object *role = catalog_find(query, OBJECT_ROLE, 0, group);
    return member && role && u32_list_contains(role_closure(query, member->oid, false), role->oid);
}

static bool matches_database(struct query *query, const struct rule_word *word,
                             const struct login_request *request) {
    if (rule_word_is(word, "sameuser")) {
        return strcmp(request->database, request->user) == 0;
    }
    if (rule_word_is(word, "samerole") || rule_word_is(word, "samegroup")) {
        return is_member(query, request->user, request->database);
    }
    return rule_word_is(word, "all") ||
           (!rule_word_is(word, "replication") && strcmp(word->text, request->database) == 0);
}

static bool matches_user(struct query *query, const struct rule_word *word, const char *user) {
    if (!word->is_quoted && word->text[0] == '+') {
        return is_member(query, user, word->text + 1);
    }
    return rule_word_is(word, "all") || strcmp(word->text, user) == 0;
}

static bool matches_origin(const struct host_rule *rule, const struct login_request *request) {
    enum rule_route route = !request->address       ? ROUTE_LOCAL
                            : request->is_encrypted ? ROUTE_TLS
                                                    : ROUTE_PLAIN;
    struct inet client;
    return (rule->routes & route) &&
           (!rule->network.width || (host_rule_parse_address(request->address, &client) &&
                                     client.width == rule->network.width &&
                                     !((client.address ^ rule->network.address) & rule->mask)));
}

static bool matches(struct query *query, const struct host_rule *rule,
                    const struct login_request *request) {
    bool has_database = false, has_user = false;
    if (!matches_origin(rule, request)) {
        return false;
    }
    list_each(word, rule->databases) {
        has_database = has_database || matches_database(query, word, request);
    }
    list_each(word, rule->users) {
        has_user = has_user || matches_user(query, word, request->user);
    }
    return has_database && has_user;
}

struct matching {
    struct host_rule_list rules;
    const struct login_request *request;
    enum login_method method;
};

static void find_first_match(struct query *query, void *context) {
    struct matching *matching = context;
    list_each(rule, matching->rules) {
        if (matches(query, rule, matching->request)) {
            matching->method = rule->method;
            return;
        }
    }
}

enum login_method host_rules_match(struct host_rules *rules, struct query *query,
                                   const struct login_request *request) {
    pthread_mutex_lock(&rules->mutex);
    struct matching matching = {rules->loaded.list, request, LOGIN_UNMATCHED};
    query_try(query, find_first_match, &matching);
    pthread_mutex_unlock(&rules->mutex);
    return matching.method;
}

/* --- SQL --- */

static struct host_rules *rules_for_superuser(struct query *query, const char *object) {
    if (!role_is_superuser(query, catalog_role(query->catalog))) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied for %s", object);
    }
    query_require_worker(query);
    return query->client->instance->host_rules;
}

static struct value words_value(struct query *query, struct rule_word_list words) {
    struct name_list texts = {0};
    list_each(word, words) {
        list_push(query->arena, &texts, word->text);
    }
    return system_texts(query, texts);
}

static const char *address_text(struct query *query, int width, uint128 address) {
    struct buffer text = buffer_in(query->arena);
    if (width) {
        inet_print_address(&text, (struct inet){address, width, width});
    }
    return width ? buffer_terminate(&text) : NULL;
}

static const char *network_text(struct query *query, const struct host_rule *rule) {
    bool is_all = !rule->fault && rule->routes != ROUTE_LOCAL && !rule->network.width;
    return is_all ? "all" : address_text(query, rule->network.width, rule->network.address);
}

/* clang-format off */
#define PG_HBA_FILE_RULES(COLUMN)                                                                  \
    COLUMN(line_number, int4, rule->line)                                                          \
    COLUMN(type, text, rule->type)                                                                 \
    COLUMN(database, text[], words_value(query, rule->databases))                                  \
    COLUMN(user_name, text[], words_value(query, rule->users))                                     \
    COLUMN(address, text, network_text(query, rule))                                               \
    COLUMN(netmask, text, address_text(query, rule->network.width, rule->mask))                    \
    COLUMN(auth_method, text, rule->method_name)                                                   \
    COLUMN(options, text[], NULL)                                                                  \
    COLUMN(error, text, rule->fault)
/* clang-format on */

/* The file as it is now, so that it can be checked before it is reloaded. */
static void list_rules(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    struct host_rule_list rules =
        host_rule_file_read(query, rules_for_superuser(query, "view pg_hba_file_rules")->path);
    list_each(rule, rules) {
        SYSTEM_EMIT(sink, PG_HBA_FILE_RULES);
    }
}

FUNC_TABLE(host_rules){
    SYSTEM_TABLE("pg_hba_file_rules()", 0, PG_HBA_FILE_RULES, list_rules),
    {0},
};
