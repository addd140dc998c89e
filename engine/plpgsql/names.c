/* names.c: finds variables by name. */
#include "plpgsql/tree.h"

/* Among those of one block. A name that more follow must be a row's, or it might hide a table's. */
static struct pl_variable *find_in_block(const struct pl_name *entry, const char *name,
                                         bool has_more) {
    for (; entry->variable; entry = entry->outer) {
        if (strcmp(entry->name, name) == 0 && (!has_more || pl_is_row(entry->variable))) {
            return entry->variable;
        }
    }
    return NULL;
}

struct pl_variable *pl_find_variable(const struct pl_name *names, struct name_list path,
                                     uint32_t *used) {
    while (names) {
        const struct pl_name *label = names;
        while (label->variable) {
            label = label->outer;
        }
        *used = 1;
        struct pl_variable *variable = find_in_block(names, path.items[0], path.count > 1);
        if (!variable && path.count > 1 && label->name && strcmp(label->name, path.items[0]) == 0) {
            *used = 2;
            variable = find_in_block(names, path.items[1], path.count > 2);
        }
        if (variable) {
            return variable;
        }
        names = label->outer;
    }
    return NULL;
}
