/* settings_table.h: what each setting is, and how its values are read. For settings*.c, and for
 * code that reads a setting too often to look it up by name. */
#pragma once

#include "commands/settings.h"

enum setting_type { SETTING_STRING, SETTING_BOOL, SETTING_INTEGER, SETTING_REAL, SETTING_ENUM };

/* Who may change it. */
enum setting_context { SETTING_BY_USER, SETTING_BY_SUPERUSER, SETTING_AT_START, SETTING_NEVER };

enum setting_unit { UNIT_NONE, UNIT_B, UNIT_KB, UNIT_8KB, UNIT_MB, UNIT_MS, UNIT_S };

enum setting_flag {
    SETTING_REPORTED = 1 << 0,     /* clients are told when it changes */
    SETTING_BINDS = 1 << 1,        /* part of binding_hash */
    SETTING_LIST = 1 << 2,         /* SET takes several values */
    SETTING_NAMES = 1 << 3,        /* and quotes them as identifiers */
    SETTING_ONLY_INITIAL = 1 << 4, /* any other value asks for something that Loxo does not do */
    SETTING_IDENTITY = 1 << 5,     /* who the user is: RESET ALL and listings pass over it */
    SETTING_MODE = 1 << 6,         /* a property of the running transaction */
};

struct setting_value {
    const char *text; /* as SHOW prints it */
    int64_t number;   /* bytes or milliseconds where there is a unit; a choice's code; an OID */
    double real;
    const void *object; /* one that lives as long as the process */
};

struct setting_choice {
    const char *name; /* NULL after the last */
    int code;
    const char *alias_of;
};

struct setting {
    const char *name, *initial;
    const char *description; /* NULL if the setting is accepted and has no effect */
    enum setting_type type;
    double minimum, maximum; /* in `unit` */
    enum setting_unit unit;
    const struct setting_choice *choices;
    enum setting_context context;
    unsigned flags;

    /* The member of struct settings that mirrors a string's text or any other type's number. */
    uint16_t mirror_offset, mirror_size;
    /* All three are optional. `refine` checks a value and may rewrite it; `mirror` replaces the
     * plain copy; `show` is for a setting whose true value is kept elsewhere. */
    void (*refine)(struct query *, const struct setting *, struct setting_value *);
    void (*mirror)(struct settings *, const struct setting_value *);
    const char *(*show)(struct query *);
};

extern const struct setting setting_table[];
extern const size_t setting_count;
enum { SETTING_MAX_REPORTED = 16 };

/* Ignores case. NULL if there is none. */
const struct setting *setting_find(const char *name);
/* 42704, with the nearest name as a hint. */
_Noreturn void setting_raise_unknown(struct query *query, const char *name);

/* The result's text is in query->arena, or static, or `text` itself. */
struct setting_value setting_parse(struct query *query, const struct setting *setting,
                                   const char *text);
/* 22023. `detail` may be NULL. */
_Noreturn void setting_raise_invalid(struct query *query, const struct setting *setting,
                                     const char *text, const char *detail);
/* NULL for UNIT_NONE. */
const char *setting_unit_name(enum setting_unit unit);
/* As pg_settings has it: a number is in the setting's unit, with no suffix. */
const char *setting_plain_text(struct query *query, const struct setting *setting,
                               const struct setting_value *value);

/* What a connection has for one setting. */
struct setting_status {
    struct setting_value current, reset;
    const char *source; /* as in pg_settings */
};
struct setting_status setting_status(struct query *query, const struct setting *setting);

void settings_reset_all(struct query *query);
