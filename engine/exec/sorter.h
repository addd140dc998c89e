/* sorter.h: sorts records by the bytes of their keys (types/key.h), within a memory budget. Records
 * with equal keys keep the order in which they were added. */
#pragma once

#include "base/query.h"

struct sorter;

/* It lives until `arena` is reset or destroyed. It gives only the first `limit` records. */
struct sorter *sorter_create(struct query *query, struct arena *arena, size_t memory_bytes,
                             uint64_t limit);
#define SORTER_NO_LIMIT UINT64_MAX

/* False if a record with this key could not be among the first `limit`. */
bool sorter_wants(const struct sorter *sorter, struct slice key);
/* The key from which on it wants no more, or an empty one if there is none yet. */
struct slice sorter_cutoff(const struct sorter *sorter);
void sorter_add(struct query *query, struct sorter *sorter, struct slice key, struct slice payload);
/* Ends the adding, and does all of the sorting but the last merge. The next two imply it. */
void sorter_finish(struct query *query, struct sorter *sorter);
/* Borrows the records of another thread's sorter, as if they had been added last. */
void sorter_absorb(struct query *query, struct sorter *sorter, struct sorter *other);
/* Both slices are valid until the next. False at the end. */
bool sorter_next(struct query *query, struct sorter *sorter, struct slice *key,
                 struct slice *payload);
uint64_t sorter_spilled_bytes(const struct sorter *sorter);
