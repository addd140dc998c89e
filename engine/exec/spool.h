/* spool.h: rows that are written once and read any number of times, in any order. They are kept in
 * memory up to work_mem and in a scratch file beyond that. */
#pragma once

#include "exec/exec.h"

struct spool;

/* It lives until `arena` is reset or destroyed. */
struct spool *spool_create(struct query *query, struct arena *arena, struct type_list types);
struct type_list spool_types(const struct spool *spool);
uint64_t spool_count(const struct spool *spool);
uint64_t spool_spilled_bytes(const struct spool *spool);
/* Keeps at most about this much in memory, instead of work_mem. */
void spool_set_memory(struct spool *spool, size_t bytes);

void spool_add(struct query *query, struct spool *spool, const struct value *values);
void spool_add_batch(struct query *query, struct spool *spool, struct batch batch);

/* A position in a spool. Rows may still be added while it is read. */
struct spool_reader;
struct spool_reader *spool_open_reader(struct arena *arena, struct spool *spool);
/* Rows count from zero. Near the previous position it is quick. */
void spool_seek(struct spool_reader *reader, uint64_t row);
/* False at the end. Bytes stay valid until the next read, or the next addition to the spool. */
bool spool_read(struct query *query, struct spool_reader *reader, struct value *values);
/* Reads up to `count` rows into rows 0 and up of those `columns` that are not NULL. */
uint32_t spool_read_batch(struct query *query, struct spool_reader *reader,
                          struct vector *const *columns, uint32_t count);
