/* exclusion.h: the constraints that tree_insert cannot enforce by itself: EXCLUDE, and deferrable
 * UNIQUE and PRIMARY KEY. A writer first adds its entry, and then looks for a rival among all the
 * entries that are live or may yet be. Of two that conflict, the later is thus sure to find the
 * earlier.
 *
 * A rival must be judged before its row is visible, so an entry's key holds all that this needs:
 *   the keys that are compared with =, in the method's form: the prefix that rivals share
 *   if the first of the others is a range under &&, its upper end as key_append_bytes has it
 *   the values of the others, packed as carried.h says
 *   the row id, as in every index */
#pragma once

#include "exec/writer.h"

/* NULL for an index that needs none of this. */
struct exclusion *exclusion_create(struct query *query, struct table_writer *writer,
                                   const struct relation *index);
bool exclusion_is_deferrable(const struct exclusion *exclusion);

/* Appends a row's key up to its row id. Returns the length of the prefix, or SIZE_MAX if the row
 * has a NULL that keeps it from conflicting with any other. */
size_t exclusion_append_key(struct query *query, const struct index_writer *index,
                            const struct entry_maker *maker, uint32_t row, struct buffer *key);

/* The row id of another row whose entry conflicts with `made`, or zero. With `waits` it waits for
 * the writer of an undecided one; otherwise that counts as a rival. */
uint64_t exclusion_find_rival(struct query *query, const struct index_writer *index,
                              struct index_entry made, bool waits);
/* For an entry that has just been added. False if it violates the constraint; a deferrable one
 * queues a second look instead. */
bool exclusion_admit(struct query *query, const struct table_writer *writer,
                     const struct index_writer *index, struct index_entry made);
/* For the rival that was found last. */
_Noreturn void exclusion_raise(struct query *query, struct table_writer *writer,
                               const struct index_writer *index, const struct entry_maker *maker,
                               uint32_t row);
