/* key_probe.h: finds and locks the row that a foreign key refers to (R1 in referential.h), straight
 * from the referenced index. A loop thread can do it. */
#pragma once

#include "catalog/catalog.h"

struct key_probe;

/* It lives in query->arena, and is good while the catalog's generation stays. */
struct key_probe *key_probe_create(struct query *query, const struct constraint *key);
/* `values` are in the order of the key's columns, none NULL, and share their keys with the
 * referenced columns' types. False if no row has them. The caller has locked the referenced table.
 * A call with the same values and the same nonzero `pass` as the one before costs no search. */
bool key_probe_lock(struct query *query, struct key_probe *probe, const struct value *values,
                    uint64_t pass);
