/* routines.h: built-in functions and users' routines in one form, as pg_proc shows them. */
#pragma once

#include "catalog/object.h"

#define ROUTINE_WINDOW ((enum routine_kind)'w') /* only a built-in is one */
enum { ROUTINE_DEFAULT_ROWS = 1000 };

/* NULL if there is none. */
const struct routine *routine_with_oid(struct query *query, uint32_t oid);
double routine_cost(const struct routine *routine);
double routine_default_cost(const struct routine *routine);
double routine_rows(const struct routine *routine);
