/* index_fill.h: completes an index while its table is being changed. Writers keep the index true
 * for the rows that they touch, so what it has is never stale; this adds what it lacks. */
#pragma once

#include "catalog/catalog.h"

/* Adds the missing entries of a few rows from `*next_row_id` on, and moves that past them. They
 * stay locked until the transaction ends, so commit before the next call. It waits for a row only
 * while it holds none. False once the rows before `end_row_id` are done. Raises 23505 as a build
 * does. */
bool index_fill_step(struct query *query, const struct relation *table,
                     const struct relation *index, uint64_t *next_row_id, uint64_t end_row_id);
/* One more than the id of the table's last committed row. */
uint64_t index_fill_end(struct query *query, const struct relation *table);
