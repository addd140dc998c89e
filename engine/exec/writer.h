/* writer.h: changes the rows of one table and keeps everything that hangs on them true: generated
 * columns, NOT NULL and CHECK constraints, large values and indexes. The caller puts rows into
 * `new_row`, completes them, and then inserts or updates. */
#pragma once

#include "bind/bind.h"
#include "exec/operator.h"
#include "exec/row.h"
#include "index/index.h"

/* A row of the table, as the table's own expressions see it. */
struct table_row {
    struct u32_list ids;
    struct vector **vectors; /* by column number - 1; NULL for dropped columns */
    column_id table_oid;
};

/* Computes one index's entries from one row. */
struct entry_maker {
    struct evaluator_list keys;
    struct evaluator *predicate;
    const struct table_row *row;
};

struct index_writer {
    struct index_layout layout;
    struct entry_maker old_entry, new_entry;
    bool *uses; /* by column number - 1 */
};

struct index_entry {
    struct tree_entry entry;
    size_t unique_len; /* the part of the key that no other entry may share, or zero */
};

struct table_check {
    const struct constraint *constraint;
    struct evaluator *condition;
};

struct table_writer {
    const struct relation *table;
    struct arena *arena;
    struct bound_statement *statement;
    struct program *program;
    uint32_t capacity;
    struct row_layout layout;
    struct table_row old_row, new_row;
    /* By column number - 1: whether anything looks at the value. An update copies a large value
     * that nothing needs without reading it. */
    bool *needed;

    struct evaluator **generated; /* by column number - 1 */
    LIST_TYPE(table_check_list, struct table_check) checks;
    LIST_TYPE(index_writer_list, struct index_writer *) indexes;

    struct row_cell *old_cells, *new_cells;
    uint64_t *row_ids; /* by row, of what has been inserted or fetched */
};

/* A writer that knows the table's rows, and nothing of its constraints or indexes yet. */
struct table_writer *writer_create_bare(struct query *query, struct arena *arena,
                                        const struct relation *table, uint32_t capacity);
struct table_writer *writer_create(struct query *query, struct arena *arena,
                                   const struct relation *table, uint32_t capacity);
/* Binds, plans and compiles SQL from a descriptor over one of the writer's rows. Marks the columns
 * that it uses as needed, and in `uses` unless that is NULL. */
struct evaluator *writer_compile(struct query *query, struct table_writer *writer,
                                 const struct table_row *row, enum bind_place place,
                                 const char *sql, bool *uses);
/* At the start of each statement. */
void writer_start(struct query *query, struct table_writer *writer);

/* Computes the generated columns of `new_row`. */
void writer_generate(struct query *query, struct table_writer *writer, struct selection rows);
/* Raises unless `new_row` meets the NOT NULL and CHECK constraints. */
void writer_check(struct query *query, struct table_writer *writer, struct selection rows);

/* Stores the rows alone, and sets their `row_ids`. */
void writer_append(struct query *query, struct table_writer *writer, struct selection rows);
/* Stores the rows with their index entries. Returns NULL, or a unique index in which the row at
 * `*duplicate` has no place: then the caller raises, or rolls back. */
const struct index_writer *writer_insert(struct query *query, struct table_writer *writer,
                                         struct selection rows, uint32_t *duplicate);

/* Reads a row into `old_row`. False if the snapshot does not see it. */
bool writer_fetch(struct query *query, struct table_writer *writer, uint32_t row,
                  struct row_place place);
/* These two act on the row that was last fetched, and answer as tree_replace does. `assigned` says,
 * by column number - 1, where `new_row` may differ from `old_row`. */
enum status writer_update(struct query *query, struct table_writer *writer, uint32_t row,
                          const bool *assigned, const struct snapshot *snapshot);
enum status writer_delete(struct query *query, struct table_writer *writer, uint32_t row,
                          const struct snapshot *snapshot);

/* "1, null, abc": a row for an error's detail. */
const char *writer_describe_row(struct query *query, const struct table_writer *writer,
                                const struct table_row *row, uint32_t at);
/* The fields that name the table in an error. */
struct error writer_error(struct query *query, const struct table_writer *writer,
                          const char *sqlstate);

/* --- index_writer.c --- */

struct index_writer *index_writer_create(struct query *query, struct table_writer *writer,
                                         const struct relation *index);
/* Evaluates the keys, and returns the rows that the index takes, in query->arena. */
struct selection entry_maker_run(struct query *query, const struct entry_maker *maker,
                                 struct selection rows);
/* After that: a row's entry, in `space`, which it empties first. */
struct index_entry index_writer_entry(struct query *query, const struct index_writer *index,
                                      const struct entry_maker *maker, uint32_t row,
                                      uint64_t row_id, struct buffer *space);
/* "(a, b)=(1, 2)" for a row of the maker's. */
const char *index_writer_describe_key(struct query *query, const struct table_writer *writer,
                                      const struct index_writer *index,
                                      const struct entry_maker *maker, uint32_t row);
_Noreturn void index_writer_raise_duplicate(struct query *query, const struct table_writer *writer,
                                            const struct index_writer *index, uint32_t row);
