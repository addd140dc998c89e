/* settings_value.c: finds settings by name, and reads and writes their values. */
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "commands/settings_table.h"

/* --- Names --- */

const struct setting *setting_find(const char *name) {
    struct slice wanted = slice_of_string(name);
    for (size_t i = 0; i < setting_count; i++) {
        if (ascii_lower(*name) == ascii_lower(*setting_table[i].name) &&
            slice_equal_fold(wanted, setting_table[i].name)) {
            return &setting_table[i];
        }
    }
    return NULL;
}

/* How many characters must be added, dropped or replaced, ignoring case. */
static size_t edit_distance(const char *typed, const char *known) {
    size_t len = strnlen(known, NAME_MAX_BYTES), costs[NAME_MAX_BYTES + 1];
    for (size_t i = 0; i <= len; i++) {
        costs[i] = i;
    }
    for (size_t row = 0; typed[row] && row < NAME_MAX_BYTES; row++) {
        size_t diagonal = costs[0]++;
        for (size_t i = 1; i <= len; i++) {
            size_t replaced = diagonal + (ascii_lower(typed[row]) != ascii_lower(known[i - 1]));
            diagonal = costs[i];
            costs[i] = MIN(replaced, MIN(costs[i], costs[i - 1]) + 1);
        }
    }
    return costs[len];
}

void setting_raise_unknown(struct query *query, const char *name) {
    struct error error = {SQLSTATE_UNDEFINED_OBJECT};
    size_t best = strnlen(name, NAME_MAX_BYTES) / 3 + 2;
    for (size_t i = 0; i < setting_count; i++) {
        size_t distance = edit_distance(name, setting_table[i].name);
        if (distance < best) {
            best = distance;
            error.hint = query_format(query, "Perhaps you meant \"%s\".", setting_table[i].name);
        }
    }
    err_raise_with(query, error, "unrecognized configuration parameter \"%s\"", name);
}

/* --- Numbers and their units --- */

struct unit {
    const char *name; /* NULL after the last */
    double size;      /* in bytes or milliseconds */
};

/* Largest first. */
static const struct unit memory_units[] = {{"TB", 0x1p40}, {"GB", 0x1p30}, {"MB", 0x1p20},
                                           {"kB", 0x1p10}, {"B", 1},       {0}};
static const struct unit time_units[] = {
    {"d", 86400000}, {"h", 3600000}, {"min", 60000}, {"s", 1000}, {"ms", 1}, {"us", 0.001}, {0}};
static const struct unit no_units[] = {{0}};

static const struct {
    const char *name;
    int64_t size;
    const struct unit *family;
} base_units[] = {
    [UNIT_NONE] = {NULL, 1, no_units},         [UNIT_B] = {"B", 1, memory_units},
    [UNIT_KB] = {"kB", 1 << 10, memory_units}, [UNIT_8KB] = {"8kB", 8 << 10, memory_units},
    [UNIT_MB] = {"MB", 1 << 20, memory_units}, [UNIT_MS] = {"ms", 1, time_units},
    [UNIT_S] = {"s", 1000, time_units},
};

const char *setting_unit_name(enum setting_unit unit) { return base_units[unit].name; }

static _Noreturn void raise_invalid(struct query *query, const struct setting *setting,
                                    const char *text, struct error fields) {
    fields.sqlstate = SQLSTATE_INVALID_PARAMETER_VALUE;
    err_raise_with(query, fields, "invalid value for parameter \"%s\": \"%s\"", setting->name,
                   text);
}

void setting_raise_invalid(struct query *query, const struct setting *setting, const char *text,
                           const char *detail) {
    raise_invalid(query, setting, text, (struct error){.detail = detail});
}

static const char *units_hint(const struct unit *family) {
    if (family == memory_units) {
        return "Valid units for this parameter are \"B\", \"kB\", \"MB\", \"GB\", and \"TB\".";
    }
    return family == no_units ? NULL
                              : "Valid units for this parameter are \"us\", \"ms\", \"s\", "
                                "\"min\", \"h\", and \"d\".";
}

/* In the setting's own unit. */
static double read_amount(struct query *query, const struct setting *setting, const char *text) {
    char *end;
    double amount = strtod(text, &end);
    if (end == text || isnan(amount)) {
        setting_raise_invalid(query, setting, text, NULL);
    }
    struct slice suffix = slice_trim(slice_of_string(end));
    if (suffix.len == 0) {
        return amount;
    }
    const struct unit *family = base_units[setting->unit].family;
    for (const struct unit *unit = family; unit->name; unit++) {
        if (slice_equal(suffix, slice_of_string(unit->name))) {
            return amount * unit->size / (double)base_units[setting->unit].size;
        }
    }
    raise_invalid(query, setting, text, (struct error){.hint = units_hint(family)});
}

static const char *write_number(struct query *query, const struct setting *setting, double number) {
    return setting->type == SETTING_REAL ? query_format(query, "%g", number)
                                         : query_format(query, "%" PRId64, (int64_t)number);
}

/* In the largest unit that leaves no fraction. */
static const char *write_amount(struct query *query, const struct setting *setting, double amount) {
    double size = amount * (double)base_units[setting->unit].size;
    for (const struct unit *unit = base_units[setting->unit].family; unit->name && amount > 0;
         unit++) {
        double count = size / unit->size;
        if (count == floor(count) || !unit[1].name) {
            return query_format(query, "%s%s", write_number(query, setting, count), unit->name);
        }
    }
    return write_number(query, setting, amount);
}

static struct setting_value parse_number(struct query *query, const struct setting *setting,
                                         const char *text) {
    struct setting_value value = {.real = read_amount(query, setting, text)};
    if (setting->type == SETTING_INTEGER) {
        value.real = rint(value.real);
        if (value.real < INT_MIN || value.real > INT_MAX) {
            raise_invalid(query, setting, text,
                          (struct error){.hint = "Value exceeds integer range."});
        }
        value.number = (int64_t)value.real * base_units[setting->unit].size;
    }
    if (value.real < setting->minimum || value.real > setting->maximum) {
        const char *unit = setting_unit_name(setting->unit);
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "%s%s%s is outside the valid range for parameter \"%s\" (%s .. %s)",
                  write_number(query, setting, value.real), unit ? " " : "", unit ? unit : "",
                  setting->name, write_number(query, setting, setting->minimum),
                  write_number(query, setting, setting->maximum));
    }
    value.text = write_amount(query, setting, value.real);
    return value;
}

const char *setting_plain_text(struct query *query, const struct setting *setting,
                               const struct setting_value *value) {
    return setting->unit ? write_number(query, setting, value->real) : value->text;
}

/* --- Words --- */

/* Any prefix will do that tells true from false. */
static struct setting_value parse_bool(struct query *query, const struct setting *setting,
                                       const char *text) {
    static const char *const words[] = {"off", "on", "false", "true", "no", "yes", "0", "1"};
    size_t len = strlen(text);
    bool matches[2] = {false, false};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        matches[i % 2] |=
            len <= strlen(words[i]) && slice_equal_fold(slice_of(words[i], len), text);
    }
    if (matches[0] == matches[1]) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "parameter \"%s\" requires a Boolean value", setting->name);
    }
    return (struct setting_value){words[matches[1]], matches[1]};
}

static struct setting_value parse_choice(struct query *query, const struct setting *setting,
                                         const char *text) {
    struct buffer names = buffer_in(query->arena);
    for (const struct setting_choice *choice = setting->choices; choice->name; choice++) {
        if (slice_equal_fold(slice_of_string(text), choice->name)) {
            return (struct setting_value){choice->alias_of ? choice->alias_of : choice->name,
                                          choice->code};
        }
        if (!choice->alias_of) {
            buffer_string(&names, names.len ? ", " : "");
            buffer_string(&names, choice->name);
        }
    }
    const char *hint = query_format(query, "Available values: %s.", buffer_terminate(&names));
    raise_invalid(query, setting, text, (struct error){.hint = hint});
}

struct setting_value setting_parse(struct query *query, const struct setting *setting,
                                   const char *text) {
    struct setting_value value = {text};
    if (setting->type == SETTING_BOOL) {
        value = parse_bool(query, setting, text);
    } else if (setting->type == SETTING_ENUM) {
        value = parse_choice(query, setting, text);
    } else if (setting->type != SETTING_STRING) {
        value = parse_number(query, setting, text);
    }
    if (setting->refine) {
        setting->refine(query, setting, &value);
    }
    if ((setting->flags & SETTING_ONLY_INITIAL) &&
        !slice_equal_fold(slice_of_string(value.text), setting->initial)) {
        err_raise_unsupported(query, "%s = %s", setting->name, value.text);
    }
    return value;
}
