/* settings.c: what each connection has put on top of the server's values.
 * A connection keeps a stack of changes for each setting that it has touched, and the newest one
 * counts. A rollback pops, a commit keeps only the newest lasting change, and the end of a routine
 * takes out what its SET clause put in. */
#include <stdlib.h>

#include "base/hash.h"
#include "catalog/privilege.h"
#include "commands/restricted.h"
#include "commands/settings_defaults.h"

/* --- A connection's values --- */

enum lifetime { LIFETIME_COMMITTED, LIFETIME_SESSION, LIFETIME_LOCAL, LIFETIME_ROUTINE };

struct change {
    struct change *older;
    enum lifetime kind;
    bool is_reset;
    uint32_t level; /* how many routines with SET clauses were running */
    uint64_t clock;
    struct setting_value value;
    char text[];
};

struct variable {
    struct variable *next;
    const struct setting *setting;
    struct change *newest;
    struct change *initial; /* SETTING_CONNECTION, or NULL */
    char name[];
};

enum { MAX_VARIABLES = 10000 };

struct connection_settings {
    struct variable *variables;
    uint32_t variable_count;
    uint32_t level;
    bool has_pending; /* some change is not committed */
    bool is_reported;
    uint64_t reported[SETTING_MAX_REPORTED]; /* hashes of what the link was last told */
};

static const struct client_module settings_module;

static struct connection_settings *state_of(struct query *query) {
    return client_state(query, &settings_module);
}

static const struct settings_defaults *defaults_of(struct query *query) {
    return query->client->defaults;
}

static void *allocate(size_t size) {
    void *memory = calloc(1, size);
    if (!memory) {
        err_raise_out_of_memory(size, 0);
    }
    return memory;
}

static struct variable *find_variable(const struct connection_settings *state,
                                      const struct setting *setting, const char *name) {
    struct variable *variable = state->variables;
    while (variable && (variable->setting != setting ||
                        (setting == &setting_custom &&
                         !slice_equal_fold(slice_of_string(name), variable->name)))) {
        variable = variable->next;
    }
    return variable;
}

static struct variable *touch_variable(struct query *query, const struct setting *setting,
                                       const char *name) {
    struct connection_settings *state = state_of(query);
    struct variable *variable = find_variable(state, setting, name);
    if (variable) {
        return variable;
    }
    if (state->variable_count == MAX_VARIABLES) {
        err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                  "a connection can set at most %d parameters", MAX_VARIABLES);
    }
    size_t name_size = strlen(name) + 1;
    variable = allocate(sizeof *variable + name_size);
    memcpy(variable->name, name, name_size);
    variable->setting = setting;
    variable->next = state->variables;
    state->variable_count++;
    return state->variables = variable;
}

static const struct setting_value *reset_value(struct query *query,
                                               const struct variable *variable) {
    return variable->initial
               ? &variable->initial->value
               : setting_default(defaults_of(query), variable->setting, variable->name);
}

static const struct setting_value *current_value(struct query *query,
                                                 const struct variable *variable) {
    const struct change *newest = variable->newest;
    return newest && !newest->is_reset ? &newest->value : reset_value(query, variable);
}

static uint32_t chosen_role(struct query *query, const struct connection_settings *state,
                            const char *name, uint32_t otherwise) {
    const struct variable *variable = find_variable(state, setting_find(name), name);
    uint32_t role = variable ? (uint32_t)current_value(query, variable)->number : 0;
    return role ? role : otherwise;
}

/* Makes the variable's current value take effect in place of `before`. Never raises. */
static void take_effect(struct query *query, struct connection_settings *state,
                        const struct variable *variable, const struct setting_value *before) {
    struct client *client = query->client;
    const struct setting *setting = variable->setting;
    const struct setting_value *now = current_value(query, variable);
    if (now == before) {
        return;
    }
    setting_mirror(&client->settings, setting, before, now);
    if (setting->flags & SETTING_IDENTITY) {
        client->session_role =
            chosen_role(query, state, "session_authorization", client->login_role);
        catalog_set_role(query->catalog, chosen_role(query, state, "role", client->session_role));
    }
    if (setting->flags & (SETTING_REPORTED | SETTING_IDENTITY)) {
        state->is_reported = false;
    }
}

static void free_changes(struct change *change) {
    while (change) {
        struct change *older = change->older;
        free(change);
        change = older;
    }
}

/* Moves the change at `*link` to a list that is freed once nothing borrows its text. */
static void retire(struct change **link, struct change **retired) {
    struct change *change = *link;
    *link = change->older;
    change->older = *retired;
    *retired = change;
}

/* Lets `prune` retire changes from each variable's stack, and applies what is left. */
static void prune_all(struct query *query, struct connection_settings *state,
                      void (*prune)(struct change **newest, uint64_t bound,
                                    struct change **retired),
                      uint64_t bound) {
    for (struct variable *variable = state->variables; variable; variable = variable->next) {
        const struct setting_value *before = current_value(query, variable);
        struct change *retired = NULL;
        prune(&variable->newest, bound, &retired);
        take_effect(query, state, variable, before);
        free_changes(retired);
    }
}

static void prune_rolled_back(struct change **newest, uint64_t since, struct change **retired) {
    while (*newest && (*newest)->kind != LIFETIME_COMMITTED && (*newest)->clock >= since) {
        retire(newest, retired);
    }
}

static void prune_committed(struct change **newest, uint64_t bound, struct change **retired) {
    while (*newest && (*newest)->kind >= LIFETIME_LOCAL) {
        retire(newest, retired);
    }
    if (*newest) {
        (*newest)->kind = LIFETIME_COMMITTED;
        (*newest)->level = 0;
        while ((*newest)->older) {
            retire(&(*newest)->older, retired);
        }
    }
}

/* A SET clause takes with it any SET LOCAL of the same setting. Other changes outlive the routine.
 */
static void prune_routine(struct change **newest, uint64_t level, struct change **retired) {
    bool had_clause = false;
    for (const struct change *change = *newest; change && change->level > level;
         change = change->older) {
        had_clause |= change->kind == LIFETIME_ROUTINE;
    }
    while (*newest && (*newest)->level > level) {
        if (had_clause && (*newest)->kind >= LIFETIME_LOCAL) {
            retire(newest, retired);
        } else {
            (*newest)->level = (uint32_t)level;
            newest = &(*newest)->older;
        }
    }
}

static void commit_changes(struct query *query, void *context) {
    struct connection_settings *state = context;
    if (state->has_pending) {
        prune_all(query, state, prune_committed, 0);
        state->has_pending = false;
    }
}

static void roll_back_changes(struct query *query, void *context, uint64_t since) {
    struct connection_settings *state = context;
    if (state->has_pending) {
        prune_all(query, state, prune_rolled_back, since);
        state->has_pending = since != 0;
    }
}

static void discard_changes(struct query *query, void *context) {
    settings_set(query, "session_authorization", NULL, SETTING_SESSION);
    settings_reset_all(query);
}

static void free_variables(struct query *query, void *context) {
    struct connection_settings *state = context;
    query->client->settings = defaults_of(query)->plain;
    while (state->variables) {
        struct variable *variable = state->variables;
        state->variables = variable->next;
        free_changes(variable->newest);
        free(variable->initial);
        free(variable);
    }
}

static const struct client_module settings_module = {
    .state_size = sizeof(struct connection_settings),
    .after_commit = commit_changes,
    .rollback = roll_back_changes,
    .discard = discard_changes,
    .close = free_variables,
};

void settings_start(struct query *query) {
    query->client->defaults = query->client->instance->defaults->newest;
    query->client->settings = defaults_of(query)->plain;
    query->settings = &query->client->settings;
}

void settings_follow_reload(struct query *query) {
    struct client *client = query->client;
    const struct settings_defaults *newest = client->instance->defaults->newest;
    if (LIKELY(client->defaults == newest)) {
        return;
    }
    struct connection_settings *state = state_of(query);
    client->defaults = newest;
    client->settings = newest->plain;
    for (const struct variable *each = state->variables; each; each = each->next) {
        setting_mirror(&client->settings, each->setting,
                       setting_default(newest, each->setting, each->name),
                       current_value(query, each));
    }
    state->is_reported = false;
}

/* --- Changing them --- */

static struct change *new_change(const struct setting_value *value) {
    size_t text_size = strlen(value->text) + 1;
    struct change *change = allocate(sizeof *change + text_size);
    change->value = *value;
    change->value.text = memcpy(change->text, value->text, text_size);
    return change;
}

/* A NULL value resets it. */
static void push_change(struct query *query, struct variable *variable,
                        const struct setting_value *value, enum lifetime kind) {
    struct connection_settings *state = state_of(query);
    const struct setting_value *before = current_value(query, variable);
    struct change *change = new_change(value ? value : reset_value(query, variable));
    struct change *older = variable->newest, *retired = NULL;
    change->kind = kind;
    change->is_reset = !value;
    change->level = state->level;
    change->clock = query->client->clock;
    change->older = older;
    variable->newest = change;
    state->has_pending = true;
    /* Nothing can uncover a twin, and a loop of SETs would pile them up. */
    if (older && older->kind == kind && older->clock == change->clock &&
        older->level == change->level) {
        retire(&change->older, &retired);
    }
    take_effect(query, state, variable, before);
    free_changes(retired);
}

static void set_initial(struct query *query, struct variable *variable,
                        const struct setting_value *value) {
    const struct setting_value *before = current_value(query, variable);
    struct change *replaced = variable->initial;
    variable->initial = value ? new_change(value) : NULL;
    take_effect(query, state_of(query), variable, before);
    free(replaced);
}

static void require_allowed(struct query *query, const struct setting *setting) {
    setting_refuse_if_fixed(query, setting);
    if (setting->context == SETTING_AT_START) {
        err_raise(query, SQLSTATE_CANT_CHANGE_RUNTIME_PARAM,
                  "parameter \"%s\" cannot be changed without restarting the server",
                  setting->name);
    }
    if (setting->context == SETTING_BY_SUPERUSER &&
        !privilege_held(query, catalog_role(query->catalog),
                        privilege_target_named(query, OBJECT_SETTING, setting->name),
                        PRIVILEGE_SET)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied to set parameter \"%s\"", setting->name);
    }
    if ((setting->flags & SETTING_IDENTITY) && query->client->definer_depth > 0) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "cannot set parameter \"%s\" within %s",
                  setting->name,
                  restricted_is_running(query) ? "security-restricted operation"
                                               : "security-definer function");
    }
}

static void change_mode(struct query *query, struct txn_mode *mode, const struct setting *setting,
                        const char *text) {
    int64_t number = setting_parse(query, setting, text ? text : setting->initial).number;
    if (setting->type == SETTING_ENUM) {
        txn_mode_choose(mode, (enum isolation)number);
    } else if (strcmp(setting->name, "transaction_read_only") == 0) {
        mode->read_only = number;
    } else {
        mode->deferrable = number;
    }
}

void settings_set_modes(struct query *query, struct ast_option_list modes) {
    list_each(mode, modes) {
        settings_set(query, mode->name, mode->text, SETTING_LOCAL);
    }
}

/* `kind` is LIFETIME_COMMITTED for the value that RESET returns to. */
static void assign(struct query *query, const struct setting *setting, const char *name,
                   const char *text, enum lifetime kind) {
    if (setting->flags & SETTING_MODE) {
        struct txn_mode mode = query->client->mode;
        change_mode(query, &mode, setting, text);
        client_set_mode(query, mode);
        return;
    }
    struct setting_value parsed = text ? setting_parse(query, setting, text) : setting_unset;
    const struct setting_value *value = text ? &parsed : NULL;
    struct variable *variable = touch_variable(query, setting, name);
    if (kind == LIFETIME_COMMITTED) {
        set_initial(query, variable, value);
        return;
    }
    push_change(query, variable, value, kind);
    if (setting->show && (setting->flags & SETTING_IDENTITY)) {
        /* A new session user starts without the role that the last one had taken. */
        assign(query, setting_find("role"), "role", "none", kind);
    }
}

static void check_and_assign(struct query *query, const char *name, const char *text,
                             enum lifetime kind) {
    const struct setting *setting = setting_to_change(query, name);
    require_allowed(query, setting);
    assign(query, setting, name, text, kind);
}

/* What is set within a restricted operation ends with it. */
static enum lifetime confined(struct query *query, enum lifetime kind) {
    return restricted_is_running(query) ? LIFETIME_ROUTINE : kind;
}

void settings_set(struct query *query, const char *name, const char *value,
                  enum setting_scope scope) {
    static const enum lifetime kinds[] = {[SETTING_CONNECTION] = LIFETIME_COMMITTED,
                                          [SETTING_STORED] = LIFETIME_COMMITTED,
                                          [SETTING_SESSION] = LIFETIME_SESSION,
                                          [SETTING_LOCAL] = LIFETIME_LOCAL};
    if (scope == SETTING_STORED) {
        assign(query, setting_to_change(query, name), name, value, kinds[scope]);
    } else {
        check_and_assign(query, name, value, confined(query, kinds[scope]));
    }
}

const char *settings_spelling(struct query *query, const char *name) {
    const struct setting *setting = setting_to_change(query, name);
    return setting->name ? setting->name : name;
}

const char *settings_check(struct query *query, const char *name, const char *value) {
    const struct setting *setting = setting_to_change(query, name);
    require_allowed(query, setting);
    if (value) {
        setting_parse(query, setting, value);
    }
    return setting->name ? setting->name : name;
}

void settings_reset_all(struct query *query) {
    for (struct variable *variable = state_of(query)->variables; variable;
         variable = variable->next) {
        if (variable->newest && !(variable->setting->flags & SETTING_IDENTITY)) {
            push_change(query, variable, NULL, confined(query, LIFETIME_SESSION));
        }
    }
}

static void apply_clauses(struct query *query, void *context) {
    const struct name_list *assignments = context;
    list_each(assignment, *assignments) {
        size_t name_len = strcspn(*assignment, "=");
        const char *name = arena_string(query->arena, slice_of(*assignment, name_len));
        const char *text = (*assignment)[name_len] ? *assignment + name_len + 1 : NULL;
        check_and_assign(query, name, text, LIFETIME_ROUTINE);
    }
}

uint32_t settings_push(struct query *query, struct name_list assignments) {
    uint32_t outer = state_of(query)->level++;
    if (!query_try(query, apply_clauses, &assignments)) {
        settings_pop(query, outer);
        err_throw(query, &query->error);
    }
    return outer;
}

void settings_pop(struct query *query, uint32_t level) {
    struct connection_settings *state = state_of(query);
    prune_all(query, state, prune_routine, level);
    state->level = level;
}

/* --- Reading them --- */

struct setting_status setting_status(struct query *query, const struct setting *setting) {
    const struct variable *variable = find_variable(state_of(query), setting, setting->name);
    const struct settings_defaults *defaults = defaults_of(query);
    const struct default_slot *slot = &defaults->slots[setting - setting_table];
    struct setting_status status = {slot->value, slot->value,
                                    slot->source ? slot->source : "default"};
    if (variable) {
        status.current = *current_value(query, variable);
        status.reset = *reset_value(query, variable);
        status.source = variable->newest && !variable->newest->is_reset ? "session"
                        : variable->initial                             ? "client"
                                                                        : status.source;
    }
    if (setting->show) {
        status.current.text = setting->show(query);
    }
    return status;
}

const char *settings_get(struct query *query, const char *name, bool missing_ok) {
    const struct setting *setting = setting_find(name);
    if (setting) {
        return arena_strdup(query->arena, setting_status(query, setting).current.text);
    }
    const struct variable *variable = find_variable(state_of(query), &setting_custom, name);
    const struct setting_value *value =
        variable ? current_value(query, variable)
                 : setting_default(defaults_of(query), &setting_custom, name);
    if (variable || value != &setting_unset) {
        return arena_strdup(query->arena, value->text);
    }
    if (!missing_ok) {
        setting_raise_unknown(query, name);
    }
    return NULL;
}

bool settings_is_chosen(struct query *query, const char *name) {
    return strcmp(setting_status(query, setting_find(name)).source, "default") != 0;
}

void settings_report(struct query *query) {
    struct connection_settings *state = state_of(query);
    if (state->is_reported) {
        return;
    }
    struct client_link *link = query->client->link;
    uint64_t *told = state->reported;
    for (const struct setting *setting = setting_table; setting < setting_table + setting_count;
         setting++) {
        if (setting->flags & SETTING_REPORTED) {
            assert(told < state->reported + SETTING_MAX_REPORTED);
            const char *text = setting_status(query, setting).current.text;
            uint64_t hash = hash_bytes(slice_of_string(text));
            if (*told != hash) {
                link->setting(link, setting->name, text);
                if (strcmp(setting->name, "application_name") == 0) {
                    activity_set_application(&query->client->activity, text);
                }
            }
            *told++ = hash;
        }
    }
    state->is_reported = true;
}
