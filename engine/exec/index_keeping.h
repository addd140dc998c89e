/* index_keeping.h: tells an index that has a keeper (index/keeper.h) of a writer's rows. */
#pragma once

#include "exec/writer.h"
#include "index/keeper.h"

/* The keys of those of the maker's rows that the index takes. `row_ids` is by row. */
struct index_rows index_keeping_rows(struct query *query, const struct entry_maker *maker,
                                     struct selection rows, const uint64_t *row_ids);
/* For rows of `new_row` that have just been appended. */
void index_keeping_insert(struct query *query, const struct table_writer *writer,
                          const struct index_writer *index, struct selection rows);
/* From now on the entries of appended rows are held back, by those indexes that can, and then added
 * in key order, which visits each page once. Nothing may search the indexes or change a row until
 * they have caught up, and an error must end the statement. */
void index_keeping_postpone(struct query *query, const struct table_writer *writer);
void index_keeping_catch_up(struct query *query, const struct table_writer *writer);
/* `before` and `after` are the index's makers, or NULL where there is no such row. */
void index_keeping_change(struct query *query, const struct table_writer *writer,
                          const struct index_writer *index, uint16_t row,
                          const struct entry_maker *before, const struct entry_maker *after);
