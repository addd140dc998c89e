/* writer.h: changes the rows of one table and keeps everything that hangs on them true: generated
 * columns, NOT NULL and CHECK constraints, large values and indexes. The caller puts rows into
 * `new_row`, completes them, and then inserts or updates. Statements go through editor.h. */
#pragma once

#include "bind/bind.h"
#include "exec/effects.h"
#include "exec/operator.h"
#include "exec/row.h"
#include "index/index.h"

/* A row of the table, as the table's own expressions see it. */
struct table_row {
    struct u32_list ids;
    struct vector **vectors; /* by column number - 1; NULL for dropped columns */
    column_id table_oid;
    struct vector *table_oids;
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
    bool *uses;                  /* by column number - 1 */
    struct exclusion *exclusion; /* exclusion.h, or NULL */
    struct sorter *postponed;    /* index_keeping.h, or NULL */
    bool is_arbiter;             /* of ON CONFLICT */
};

struct index_entry {
    struct tree_entry entry;
    bool can_conflict; /* its index has a constraint, and no NULL exempts it */
    size_t unique_len; /* then, the part of the key that a conflicting entry shares */
};

struct generated_column {
    struct evaluator *value; /* NULL for an ordinary column */
    bool *uses;              /* by column number - 1 */
};

struct table_check {
    const struct constraint *constraint;
    struct evaluator *condition;
};

struct table_writer {
    const struct relation *table;
    const struct table_writer *whole; /* whose vectors it shares, or NULL */
    struct effects *effects;          /* of the statement that is running */
    struct arena *arena;
    struct bound_statement *statement;
    struct program *program;
    uint32_t capacity;
    struct row_layout layout;
    struct table_row old_row, new_row;
    /* By column number - 1: whether anything looks at the value. An update copies a large value
     * that nothing needs without reading it. */
    bool *needed;

    struct generated_column *generated; /* by column number - 1 */
    LIST_TYPE(table_check_list, struct table_check) checks;
    LIST_TYPE(index_writer_list, struct index_writer *) indexes;

    struct row_cell *old_cells, *new_cells;
    const struct snapshot *fetched_with;
    uint64_t *row_ids; /* by row, of what has been inserted or fetched */
};

/* A writer that knows the table's rows, and nothing of its constraints or indexes yet. With
 * `whole`, the writer of a table that this one is a partition of, their rows are the same vectors.
 */
struct table_writer *writer_create(struct query *query, struct arena *arena,
                                   const struct relation *table, uint32_t capacity,
                                   const struct table_writer *whole);
/* Adds the generated columns, the checks and the indexes. */
void writer_add_rules(struct query *query, struct table_writer *writer);
/* These two bind, plan and compile part of a descriptor over one of the writer's rows. They mark
 * the columns that it uses as needed, and in `uses` unless that is NULL. */
struct evaluator *writer_compile(struct query *query, struct table_writer *writer,
                                 const struct table_row *row, enum bind_place place,
                                 const char *sql, bool *uses);
struct evaluator *writer_compile_key(struct query *query, struct table_writer *writer,
                                     const struct table_row *row, enum bind_place place,
                                     const struct key_part *key, bool *uses);
/* At the start of each statement. `effects` may be NULL if it only reads. */
void writer_start(struct query *query, struct table_writer *writer, struct effects *effects);

/* Makes the generated columns of `new_row` NULL, for whatever sees it before they are computed. */
void writer_clear_generated(const struct table_writer *writer, struct selection rows);
/* Computes them. */
void writer_generate(struct query *query, struct table_writer *writer, struct selection rows);
/* Raises unless `new_row` meets the NOT NULL and CHECK constraints. */
void writer_check(struct query *query, struct table_writer *writer, struct selection rows);

/* Stores the rows alone, and sets their `row_ids`. */
void writer_append(struct query *query, struct table_writer *writer, struct selection rows);
/* Stores the rows with their index entries. Returns NULL, or an index in which the row at
 * `*failed` has no place: then the caller raises, or rolls back. */
const struct index_writer *writer_insert(struct query *query, struct table_writer *writer,
                                         struct selection rows, uint32_t *failed);

/* Reads a row into `old_row`. False if the snapshot does not see it. */
bool writer_fetch(struct query *query, struct table_writer *writer, uint32_t row,
                  struct row_place place);
/* Whether a value stands in for a large one that nothing needed. */
bool writer_is_unread(const struct vector *vector, uint32_t row);
/* Reads those of the row that was last fetched, into `old_row` and where they stand in `new_row`.
 */
void writer_read_large_values(struct query *query, struct table_writer *writer, uint32_t row);

/* `assigned` says, by column number - 1, which columns an update gives a value. */
bool writer_may_change(const struct table_writer *writer, const bool *assigned, uint32_t column);
/* The strongest lock that such an update can need. */
enum row_lock writer_update_lock(const struct table_writer *writer, const bool *assigned);
/* These two act on the row that was last fetched, and answer as tree_replace does. */
enum status writer_update(struct query *query, struct table_writer *writer, uint32_t row,
                          const bool *assigned, const struct snapshot *snapshot);
enum status writer_delete(struct query *query, struct table_writer *writer, uint32_t row,
                          const struct snapshot *snapshot, bool moves);

/* --- writer_error.c --- */

/* Whether an error may show the current role what a column holds, or with zero a whole row. */
bool writer_may_show(struct query *query, const struct relation *table, uint16_t column);
/* The fields that name the table. */
struct error writer_error(struct query *query, const struct relation *table, const char *sqlstate);
/* "Failing row contains (1, null)." for a `new_row`, or NULL if none of it may be shown. */
const char *writer_describe_row(struct query *query, const struct table_writer *writer,
                                uint32_t row);
/* Both together. */
struct error writer_row_error(struct query *query, const struct table_writer *writer,
                              const char *sqlstate, uint32_t row);

/* "a, b" and "1, 2"; or two NULLs if they may not be shown. */
struct key_text {
    const char *names, *values;
};
/* `values` have been evaluated. */
struct key_text writer_describe_keys(struct query *query, const struct relation *table,
                                     struct key_part_list keys, enum bind_place place,
                                     struct evaluator_list values, uint32_t row);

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
/* Both steps for one row, in query->arena. It has a NULL key if the index leaves the row out. */
struct index_entry index_writer_row_entry(struct query *query, const struct index_writer *index,
                                          const struct entry_maker *maker, uint16_t row,
                                          uint64_t row_id);
/* "(a, b)=(1, 2)" for a row of the maker's, or NULL if that may not be shown. */
const char *index_writer_describe_key(struct query *query, const struct table_writer *writer,
                                      const struct index_writer *index,
                                      const struct entry_maker *maker, uint32_t row);
/* 23505 or 23P01. */
_Noreturn void index_writer_raise_conflict(struct query *query, struct table_writer *writer,
                                           const struct index_writer *index,
                                           const struct entry_maker *maker, uint32_t row);
/* 23505 for an index that is being built, about the first `old_row`. */
_Noreturn void index_writer_raise_not_unique(struct query *query, const struct table_writer *writer,
                                             const struct index_writer *index);
