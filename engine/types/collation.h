/* collation.h: the built-in collations, and ordering by ICU. */
#pragma once

#include "types/type.h"

/* NULL for zero. Otherwise built in or the user's; "default" resolves to the database's. */
const struct collation *collation_find(struct query *query, uint32_t oid);
/* "default", "C", "POSIX", "C.utf8", "ucs_basic", and ICU's "xx-x-icu". NULL if there is none. */
const struct collation *collation_builtin_named(const char *name);
/* The key (key.h) of a string under an ICU collation. */
void collation_append_key(struct query *query, const struct collation *collation, struct slice text,
                          struct buffer *out);
