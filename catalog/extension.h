/* extension.h: the extensions that CREATE EXTENSION knows. All are compiled in: creating one only
 * makes its members visible in one schema of one database. To add one, declare it beside them:
 *
 *     EXTENSION(citext, "citext", "1.6", "data type for ...", .types = {&type_citext});
 *
 *   Functions, operators, casts   are FUNC_TABLE rows with `.extension = "citext"`. They have no
 *       descriptors: whatever uses one depends on the extension's.
 *   Types   are rows of builtin.def with OIDs from OID_FIRST_USER up to OID_FIRST_ASSIGNED, which
 *       no name finds by itself. CREATE EXTENSION stores a descriptor under that OID, so that
 *       lookups, dependencies and pg_type treat it as they do a user's type.
 *   Views   each show the rows of the extension's function of the same name, to everyone.
 *   Operator classes   exist where extension_find does not give NULL, and an index that uses one
 *       must depend on what it gives.
 * pg_depend shows the members as such, so pg_dump prints CREATE EXTENSION and none of them. */
#pragma once

#include "catalog/catalog.h"

enum { EXTENSION_MAX_TYPES = 4, EXTENSION_MAX_VIEWS = 2 };

struct extension_def {
    const char *name, *version, *comment;
    const struct type *types[EXTENSION_MAX_TYPES];
    struct extension_view {
        const char *name, *arguments;
    } views[EXTENSION_MAX_VIEWS];
    bool is_in_pg_catalog; /* and can be nowhere else */
    struct extension_def *next;
};

void extension_register(struct extension_def *def);

#define EXTENSION(id, ...)                                                                         \
    static struct extension_def extension_##id;                                                    \
    __attribute__((constructor)) static void register_extension_##id(void) {                       \
        extension_register(&extension_##id);                                                       \
    }                                                                                              \
    static struct extension_def extension_##id = {__VA_ARGS__}

/* NULL if there is none of that name. */
const struct extension_def *extension_available(const char *name);
/* NULL unless it has been created in this database. */
const struct extension *extension_find(struct query *query, const char *name);
