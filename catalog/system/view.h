/* view.h: the system's views. Each lists its columns beside the SQL that computes them, and the
 * catalog puts the query together when it opens. They are bound as users' views are. */
#pragma once

#include "types/type.h"

struct view_column {
    const char *name; /* NULL ends a list */
    const char *type; /* built in, or one of the domains of information_schema */
    const char *sql;  /* or NULL for a column that is always NULL */
};

struct system_view {
    const char *name; /* NULL ends a list */
    uint32_t oid;
    const struct view_column *columns;
    const char *from; /* the rest of the query, after the word FROM */
};

#define VIEW_COLUMNS(...) ((const struct view_column[]){__VA_ARGS__, {0}})

/* In pg_catalog. */
extern const struct system_view catalog_views[], monitoring_views[];
/* In information_schema. */
extern const struct system_view standard_table_views[], standard_routine_views[],
    standard_privilege_views[];

/* A class `c` with its schema `n`. */
#define CLASS_IN_SCHEMA "pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace "
