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
/* `before` and `after` are the index's makers, or NULL where there is no such row. */
void index_keeping_change(struct query *query, const struct table_writer *writer,
                          const struct index_writer *index, uint16_t row,
                          const struct entry_maker *before, const struct entry_maker *after);
