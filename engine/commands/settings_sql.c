/* settings_sql.c: SET, RESET and SHOW, and the functions and the view that do the same. */
#include <stdlib.h>

#include "catalog/privilege.h"
#include "commands/command.h"
#include "commands/settings_defaults.h"
#include "commands/shared_snapshot.h"
#include "exec/spool.h"
#include "sql/keywords.h"
#include "types/array.h"

/* --- SET and RESET --- */

const char *settings_flatten(struct query *query, const struct ast_set *set) {
    if (set->kind != AST_SET_VALUE) {
        return set->kind == AST_SET_FROM_CURRENT ? settings_get(query, set->name, false) : NULL;
    }
    const struct setting *setting = setting_find(set->name);
    unsigned flags = setting ? setting->flags : 0;
    if (set->values.count > 1 && !(flags & SETTING_LIST)) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "SET %s takes only one argument",
                  set->name);
    }
    struct buffer text = buffer_in(query->arena);
    list_each(value, set->values) {
        buffer_string(&text, value == set->values.items ? "" : ", ");
        if (value->kind == AST_OPTION_TYPE) {
            struct bound_type interval = bind_type(query, value->type, false);
            union datum offset =
                type_input(query, interval.type, slice_of_string(value->text), interval.typmod);
            buffer_format(&text, "INTERVAL '%s'", type_to_string(query, interval.type, offset));
        } else if (value->kind == AST_OPTION_STRING && (flags & SETTING_NAMES)) {
            sql_append_identifier(&text, value->text);
        } else {
            buffer_string(&text, value->text);
        }
    }
    return buffer_terminate(&text);
}

static void warn_outside_block(struct command *command, const char *what) {
    if (!command_in_block(command)) {
        err_notice(command->query,
                   (struct error){SQLSTATE_NO_ACTIVE_SQL_TRANSACTION, .severity = SEVERITY_WARNING},
                   "%s can only be used in transaction blocks", what);
    }
}

static void run_set(struct command *command) {
    struct query *query = command->query;
    const struct ast_set *set = command->ast->set;
    enum setting_scope scope = set->is_local ? SETTING_LOCAL : SETTING_SESSION;
    switch (set->kind) {
    case AST_SET_TRANSACTION:
        warn_outside_block(command, "SET TRANSACTION");
        settings_set_modes(query, set->modes);
        break;
    case AST_SET_SESSION_CHARACTERISTICS:
        list_each(mode, set->modes) {
            settings_set(query, query_format(query, "default_%s", mode->name), mode->text, scope);
        }
        break;
    case AST_SET_SNAPSHOT:
        warn_outside_block(command, "SET TRANSACTION");
        snapshot_import(query, set->values.items[0].text);
        break;
    case AST_RESET_ALL:
        settings_reset_all(query);
        break;
    default:
        if (set->is_local) {
            warn_outside_block(command, "SET LOCAL");
        }
        settings_set(query, set->name, settings_flatten(query, set), scope);
    }
}

COMMAND(AST_SET, .run = run_set, .flags = COMMAND_QUICK | COMMAND_NO_SNAPSHOT);

/* --- SHOW --- */

LIST_TYPE(setting_list, const struct setting *);

static int compare_names(const void *a, const void *b) {
    const char *left = (*(const struct setting *const *)a)->name;
    const char *right = (*(const struct setting *const *)b)->name;
    for (; *left && ascii_lower(*left) == ascii_lower(*right); left++, right++) {
    }
    return ascii_lower(*left) - ascii_lower(*right);
}

static struct setting_list listed_settings(struct query *query) {
    struct setting_list list = {0};
    for (size_t i = 0; i < setting_count; i++) {
        if (!(setting_table[i].flags & SETTING_IDENTITY)) {
            list_push(query->arena, &list, &setting_table[i]);
        }
    }
    qsort(list.items, list.count, sizeof(const struct setting *), compare_names);
    return list;
}

static struct value text_value(const char *text) {
    return text ? value_of(datum_string(text)) : VALUE_NULL;
}

static struct value description_of(const struct setting *setting) {
    return text_value(setting->description ? setting->description
                                           : "Accepted for compatibility; it has no effect.");
}

static bool shows_all(const struct command *command) {
    return slice_equal_fold(slice_of_string(command->ast->name), "all");
}

static void add_text_column(struct query *query, struct result_column_list *columns,
                            const char *name) {
    list_push(query->arena, columns, (struct result_column){name, &type_text, TYPMOD_NONE});
}

static struct result_column_list describe_show(struct command *command) {
    struct query *query = command->query;
    struct result_column_list columns = {0};
    if (shows_all(command)) {
        add_text_column(query, &columns, "name");
        add_text_column(query, &columns, "setting");
        add_text_column(query, &columns, "description");
    } else {
        const struct setting *setting = setting_find(command->ast->name);
        if (!setting) {
            settings_get(query, command->ast->name, false);
        }
        add_text_column(query, &columns, setting ? setting->name : command->ast->name);
    }
    return columns;
}

static void run_show(struct command *command) {
    struct query *query = command->query;
    if (!shows_all(command)) {
        struct value value = text_value(settings_get(query, command->ast->name, false));
        spool_add(query, command->rows, &value);
        return;
    }
    struct setting_list settings = listed_settings(query);
    list_each(setting, settings) {
        struct value row[] = {text_value((*setting)->name),
                              text_value(setting_status(query, *setting).current.text),
                              description_of(*setting)};
        spool_add(query, command->rows, row);
    }
}

COMMAND(AST_SHOW, .run = run_show, .describe = describe_show,
        .flags = COMMAND_QUICK | COMMAND_NO_SNAPSHOT);

/* --- Functions --- */

static union datum current_setting(struct call *call, const union datum *args) {
    struct query *query = call->query;
    bool missing_ok = call->arg_count > 1 && args[1].i64;
    const char *name = arena_string(query->arena, args[0].bytes);
    return call_result(call, text_value(settings_get(query, name, missing_ok)));
}

static union datum set_config(struct call *call, const union datum *args) {
    struct query *query = call->query;
    if (call->arg_is_null[0]) {
        err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "SET requires parameter name");
    }
    const char *name = arena_string(query->arena, args[0].bytes);
    const char *value = call->arg_is_null[1] ? NULL : arena_string(query->arena, args[1].bytes);
    bool is_local = !call->arg_is_null[2] && args[2].i64;
    settings_set(query, name, value, is_local ? SETTING_LOCAL : SETTING_SESSION);
    return datum_string(settings_get(query, name, false));
}

static struct value choices_of(struct query *query, const struct setting *setting) {
    if (!setting->choices) {
        return VALUE_NULL;
    }
    struct array_element_list names = {0};
    for (const struct setting_choice *choice = setting->choices; choice->name; choice++) {
        if (!choice->alias_of) {
            list_push(query->arena, &names, text_value(choice->name));
        }
    }
    return value_of(array_from_values(query, &type_text, names.items, names.count));
}

static struct value bound_of(struct query *query, const struct setting *setting, double bound) {
    return setting->type == SETTING_INTEGER ? text_value(query_format(query, "%.0f", bound))
           : setting->type == SETTING_REAL  ? text_value(query_format(query, "%g", bound))
                                            : VALUE_NULL;
}

static void emit_setting(struct query *query, const struct setting *setting,
                         struct row_sink *sink) {
    static const char *const contexts[] = {"user", "superuser", "postmaster", "internal"};
    static const char *const types[] = {"string", "bool", "integer", "real", "enum"};
    struct setting_status status = setting_status(query, setting);
    struct setting_value initial = setting_parse(query, setting, setting->initial);
    const struct default_slot *slot = &query->client->defaults->slots[setting - setting_table];
    bool shows_file = slot->path && status.source == slot->source &&
                      role_is_superuser(query, catalog_role(query->catalog));
    struct value row[] = {
        text_value(setting->name),
        text_value(setting_plain_text(query, setting, &status.current)),
        text_value(setting_unit_name(setting->unit)),
        text_value(!setting->description                  ? "Compatibility"
                   : setting->context >= SETTING_AT_START ? "Server"
                                                          : "Connection"),
        description_of(setting),
        VALUE_NULL,
        text_value(contexts[setting->context]),
        text_value(types[setting->type]),
        text_value(status.source),
        bound_of(query, setting, setting->minimum),
        bound_of(query, setting, setting->maximum),
        choices_of(query, setting),
        text_value(setting_plain_text(query, setting, &initial)),
        text_value(setting_plain_text(query, setting, &status.reset)),
        shows_file ? text_value(slot->path) : VALUE_NULL,
        shows_file ? value_of(datum_i64(slot->line)) : VALUE_NULL,
        value_of(datum_bool(slot->awaits_restart)),
    };
    sink->emit(sink, row);
}

static void list_settings(struct call *call, const union datum *args, struct row_sink *sink) {
    struct setting_list settings = listed_settings(call->query);
    list_each(setting, settings) {
        emit_setting(call->query, *setting, sink);
    }
}

#define SETTINGS_COLUMNS                                                                           \
    "table(name text, setting text, unit text, category text, short_desc text, extra_desc text, "  \
    "context text, vartype text, source text, min_val text, max_val text, enumvals text[], "       \
    "boot_val text, reset_val text, sourcefile text, sourceline int4, pending_restart bool)"

FUNC_TABLE(settings){
    {"current_setting(text) text", current_setting, FUNC_STABLE},
    {"current_setting(text, bool) text", current_setting, FUNC_STABLE},
    {"set_config(text, text, bool) text", set_config, FUNC_CALLED_ON_NULL | FUNC_VOLATILE},
    {"pg_show_all_settings() " SETTINGS_COLUMNS, .rows = list_settings, .flags = FUNC_STABLE},
    {"pg_settings() " SETTINGS_COLUMNS, .rows = list_settings,
     .flags = FUNC_RELATION | FUNC_STABLE},
    {0},
};
