/* settings_defaults.h: the server's values, as settings*.c share them.
 * They come in editions. The first has what the command line gave, and stands for all of them;
 * each reading of the files adds one. An edition that connections can see never changes and is kept
 * until the end, so they read it without a lock and move on between transactions. */
#pragma once

#include <stdatomic.h>

#include "commands/settings_table.h"

struct custom_default {
    const char *name;
    struct setting_value value;
};
LIST_TYPE(custom_default_list, struct custom_default);

struct default_slot {
    struct setting_value value;
    const char *source; /* as in pg_settings; NULL if nobody gave a value */
    const char *path;   /* of the file that did, or NULL */
    int line;
    bool awaits_restart;
};

struct settings_defaults {
    _Atomic(struct settings_defaults *) newest; /* in the first */
    const char *folder;                         /* in the first: where the files are, or NULL */
    struct settings_defaults *older;
    struct arena *arena;
    struct settings plain;
    struct custom_default_list customs; /* the last of a name counts */
    struct default_slot slots[];        /* parallel to setting_table */
};

/* What stands for every name with a dot that is not in the table, and its value until it is set. */
extern const struct setting setting_custom;
extern const struct setting_value setting_unset;

/* Raises unless `name` is in the table or will do for a custom setting. */
const struct setting *setting_to_change(struct query *query, const char *name);
void setting_refuse_if_fixed(struct query *query, const struct setting *setting);
const struct setting_value *setting_default(const struct settings_defaults *edition,
                                            const struct setting *setting, const char *name);
/* `settings` borrows the text of `to`. */
void setting_mirror(struct settings *settings, const struct setting *setting,
                    const struct setting_value *from, const struct setting_value *to);
