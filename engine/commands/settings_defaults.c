/* settings_defaults.c: the server's values, and reading them again from the settings files. */
#include "commands/settings_defaults.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/hash.h"
#include "base/log.h"
#include "base/machine.h"
#include "commands/settings_file.h"

/* --- The plain values --- */

static uint64_t binding_share(const struct setting *setting, const struct setting_value *value) {
    bool counts = (setting->flags & SETTING_BINDS) && value->text;
    return counts ? hash_combine((uint64_t)(setting - setting_table),
                                 hash_bytes(slice_of_string(value->text)))
                  : 0;
}

void setting_mirror(struct settings *settings, const struct setting *setting,
                    const struct setting_value *from, const struct setting_value *to) {
    settings->binding_hash ^= binding_share(setting, from) ^ binding_share(setting, to);
    if (setting->mirror) {
        setting->mirror(settings, to);
    } else {
        /* Little-endian, so the first bytes of the number suit a member of any width. */
        const void *source = setting->type == SETTING_STRING ? (void *)&to->text : &to->number;
        memcpy((char *)settings + setting->mirror_offset, source, setting->mirror_size);
    }
}

/* --- Names with a dot, which applications make up --- */

const struct setting setting_custom = {.initial = ""};
const struct setting_value setting_unset = {""};

static bool is_identifier(struct slice word) {
    for (size_t i = 0; i < word.len; i++) {
        char c = word.data[i];
        if (!ascii_is_alpha(c) && c != '_' && (uint8_t)c < 0x80 &&
            !(i > 0 && (ascii_is_digit(c) || c == '$'))) {
            return false;
        }
    }
    return word.len > 0;
}

const struct setting *setting_to_change(struct query *query, const char *name) {
    const struct setting *setting = setting_find(name);
    if (setting) {
        return setting;
    }
    if (!strchr(name, '.')) {
        setting_raise_unknown(query, name);
    }
    for (struct slice rest = slice_of_string(name), word; slice_cut(&rest, '.', &word);) {
        if (!is_identifier(word)) {
            err_raise_with(query,
                           (struct error){SQLSTATE_INVALID_NAME,
                                          .detail = "Custom parameter names must be two or more "
                                                    "simple identifiers separated by dots."},
                           "invalid configuration parameter name \"%s\"", name);
        }
    }
    return &setting_custom;
}

void setting_refuse_if_fixed(struct query *query, const struct setting *setting) {
    if (setting->context == SETTING_NEVER) {
        err_raise(query, SQLSTATE_CANT_CHANGE_RUNTIME_PARAM, "parameter \"%s\" cannot be changed",
                  setting->name);
    }
}

/* --- The server's values --- */

static void store_default(struct query *query, struct settings_defaults *defaults,
                          const struct setting *setting, const char *text) {
    struct setting_value value = setting_parse(query, setting, text);
    struct setting_value *slot = &defaults->slots[setting - setting_table].value;
    setting_mirror(&defaults->plain, setting, slot, &value);
    *slot = value;
}

static void store_initial_values(struct query *query, void *context) {
    enum {
        LEAST_BUFFER_MB = 16,
        LEAST_QUERY_MB = 4 << 10,
        LEAST_TOTAL_MB = 512,
        MOST_MB = 1 << 20
    };
    for (size_t i = 0; i < setting_count; i++) {
        store_default(query, context, &setting_table[i], setting_table[i].initial);
    }
    const struct setting *processors = setting_find("processors");
    store_default(query, context, processors,
                  query_format(query, "%" PRId64,
                               MIN(machine_processor_count(), (int64_t)processors->maximum)));
    int64_t quarter_mb = machine_memory_bytes() / 4 >> 20;
    quarter_mb = MIN(quarter_mb, MOST_MB);
    store_default(query, context, setting_find("shared_buffers"),
                  query_format(query, "%" PRId64 "MB", MAX(quarter_mb, LEAST_BUFFER_MB)));
    store_default(query, context, setting_find("max_query_memory"),
                  query_format(query, "%" PRId64 "MB", MAX(quarter_mb, LEAST_QUERY_MB)));
    store_default(
        query, context, setting_find("max_total_query_memory"),
        query_format(query, "%" PRId64 "MB", MIN(MAX(2 * quarter_mb, LEAST_TOTAL_MB), MOST_MB)));
}

/* Runs `body` with no connection, and turns an error into a status. */
static enum status run_for_defaults(struct settings_defaults *defaults,
                                    void (*body)(struct query *, void *), void *context) {
    struct query query = {
        .arena = defaults->arena, .settings = &defaults->plain, .interrupt.may_block = true};
    if (query_try(&query, body, context)) {
        return STATUS_OK;
    }
    const char *more = query.error.hint ? query.error.hint : query.error.detail;
    status_fail(STATUS_REFUSED, "%s%s%s", query.error.message, more ? ". " : "", more ? more : "");
    query_clear_error(&query);
    return STATUS_REFUSED;
}

struct settings_defaults *settings_defaults_create(void) {
    struct settings_defaults *defaults =
        calloc(1, sizeof *defaults + setting_count * sizeof defaults->slots[0]);
    if (defaults && (!(defaults->arena = arena_create(0)) ||
                     run_for_defaults(defaults, store_initial_values, defaults) != STATUS_OK)) {
        settings_defaults_destroy(defaults);
        return NULL;
    }
    if (defaults) {
        defaults->newest = defaults;
    }
    return defaults;
}

static void free_edition(struct settings_defaults *edition) {
    if (edition->arena) {
        arena_destroy(edition->arena);
    }
    free(edition);
}

void settings_defaults_destroy(struct settings_defaults *defaults) {
    struct settings_defaults *edition = defaults && defaults->newest ? defaults->newest : defaults;
    for (struct settings_defaults *older; edition; edition = older) {
        older = edition->older;
        free_edition(edition);
    }
}

static void assign_default(struct query *query, struct settings_defaults *defaults,
                           const struct setting_line *line) {
    const struct setting *setting = setting_to_change(query, line->name);
    const char *text = arena_strdup(query->arena, line->value);
    setting_refuse_if_fixed(query, setting);
    if (setting->flags & SETTING_IDENTITY) {
        err_raise(query, SQLSTATE_CANT_CHANGE_RUNTIME_PARAM,
                  "parameter \"%s\" belongs to a connection", setting->name);
    }
    if (setting == &setting_custom) {
        list_push(query->arena, &defaults->customs,
                  (struct custom_default){arena_strdup(query->arena, line->name), {text}});
    } else {
        store_default(query, defaults, setting, text);
        struct default_slot *slot = &defaults->slots[setting - setting_table];
        slot->source = line->path ? "configuration file" : "command line";
        slot->path = line->path;
        slot->line = line->number;
    }
}

struct default_request {
    struct settings_defaults *defaults;
    struct setting_line line;
};

static void store_requested_default(struct query *query, void *context) {
    struct default_request *request = context;
    assign_default(query, request->defaults, &request->line);
}

enum status settings_defaults_set(struct settings_defaults *defaults, const char *name,
                                  const char *value) {
    struct default_request request = {defaults->newest, {name, value}};
    return run_for_defaults(request.defaults, store_requested_default, &request);
}

const struct setting_value *setting_default(const struct settings_defaults *defaults,
                                            const struct setting *setting, const char *name) {
    assert(setting);
    if (setting != &setting_custom) {
        return &defaults->slots[setting - setting_table].value;
    }
    const struct setting_value *found = &setting_unset;
    list_each(custom, defaults->customs) {
        found = slice_equal_fold(slice_of_string(name), custom->name) ? &custom->value : found;
    }
    return found;
}

const char *settings_defaults_text(const struct settings_defaults *defaults, const char *name) {
    return setting_default(defaults->newest, setting_find(name), name)->text;
}

int64_t settings_defaults_number(const struct settings_defaults *defaults, const char *name) {
    return setting_default(defaults->newest, setting_find(name), name)->number;
}

/* --- Editions --- */

struct edition {
    const struct settings_defaults *first;
    struct settings_defaults *made;
    bool is_reload;
};

static void assign_lines(struct query *query, struct settings_defaults *defaults,
                         struct setting_line_list lines) {
    list_each(line, lines) {
        if (!query_try(query, store_requested_default,
                       &(struct default_request){defaults, *line})) {
            struct error error = err_copy(query->arena, &query->error);
            err_raise_with(query, error, "%s:%d: %s", line->path, line->number, error.message);
        }
    }
}

/* The editions live equally long, so one may borrow another's text. */
static void inherit_slot(struct settings_defaults *heir, const struct settings_defaults *from,
                         size_t index) {
    setting_mirror(&heir->plain, &setting_table[index], &heir->slots[index].value,
                   &from->slots[index].value);
    heir->slots[index] = from->slots[index];
}

static void keep_start_value(struct settings_defaults *made,
                             const struct settings_defaults *running, size_t index) {
    const struct default_slot *wanted = &made->slots[index], *in_force = &running->slots[index];
    bool is_from_file = wanted->path || in_force->path;
    bool differs = is_from_file && strcmp(wanted->value.text, in_force->value.text) != 0;
    inherit_slot(made, running, index);
    made->slots[index].awaits_restart = differs;
    if (differs) {
        log_event(LOG_WARNING, "parameter \"%s\" cannot be changed without restarting the server",
                  setting_table[index].name);
    }
}

static void fill_edition(struct query *query, void *context) {
    const struct edition *edition = context;
    const struct settings_defaults *first = edition->first;
    struct settings_defaults *made = edition->made;
    assign_lines(query, made, settings_file_read(query, first->folder, SETTINGS_FILE_NAME));
    assign_lines(query, made, settings_file_read(query, first->folder, SETTINGS_AUTO_FILE_NAME));
    list_each(custom, first->customs) {
        list_push(query->arena, &made->customs, *custom);
    }
    for (size_t i = 0; i < setting_count; i++) {
        if (first->slots[i].source) {
            inherit_slot(made, first, i);
        }
        if (edition->is_reload && setting_table[i].context == SETTING_AT_START) {
            keep_start_value(made, first->newest, i);
        }
    }
}

static enum status add_edition(struct settings_defaults *first, bool is_reload) {
    static pthread_mutex_t one_at_a_time = PTHREAD_MUTEX_INITIALIZER;
    struct edition edition = {first, settings_defaults_create(), is_reload};
    if (!edition.made) {
        return status_fail(STATUS_NO_MEMORY, "out of memory");
    }
    pthread_mutex_lock(&one_at_a_time);
    enum status status = run_for_defaults(edition.made, fill_edition, &edition);
    if (status == STATUS_OK) {
        edition.made->older = first->newest;
        first->newest = edition.made;
    } else {
        free_edition(edition.made);
    }
    pthread_mutex_unlock(&one_at_a_time);
    return status;
}

enum status settings_defaults_load(struct settings_defaults *defaults, const char *folder) {
    defaults->folder = folder;
    return add_edition(defaults, false);
}

enum status settings_defaults_reload(struct settings_defaults *defaults) {
    return defaults->folder ? add_edition(defaults, true) : STATUS_OK;
}
