/* table.h: what commands do to the rows of a table without a plan. The caller holds the lock. */
#pragma once

#include "exec/exec.h"

/* Inserts as INSERT does: generated columns, constraints, indexes, partitions and triggers. */
struct table_inserter;
/* Fires the BEFORE STATEMENT triggers. It lives in `arena`. */
struct table_inserter *table_inserter_open(struct query *query, struct arena *arena,
                                           const struct relation *table);
/* Promises that the caller runs no user's code between its inserts, and stops at an error. */
void table_inserter_work_in_bulk(struct query *query, struct table_inserter *inserter);
/* The vectors to fill, by column number - 1, with room for VECTOR_MAX_ROWS. Dropped columns have
 * none, and generated ones are overwritten. */
struct vector *const *table_inserter_columns(struct table_inserter *inserter);
/* Returns how many were inserted, since a BEFORE trigger may skip some. */
uint32_t table_insert(struct query *query, struct table_inserter *inserter, struct selection rows);
/* Fires the AFTER triggers and checks the constraints that wait for the end of the statement. */
void table_inserter_finish(struct query *query, struct table_inserter *inserter);

/* Fires the table's BEFORE or AFTER TRUNCATE triggers. */
void table_fire_truncate(struct query *query, const struct relation *table, bool before);

/* Reads every row of a table that has rows, as of the newest commit and this transaction's changes.
 * The batch has a vector for each column by number - 1 (NULL if dropped), and then the row ids. */
struct table_reader;
struct table_reader *table_reader_open(struct query *query, struct arena *arena,
                                       const struct relation *table);
/* The same for only those of these rows that exist. It borrows the list, which must be rising. */
struct table_reader *table_reader_open_rows(struct query *query, struct arena *arena,
                                            const struct relation *table, struct row_id_list rows);
/* The same for only some columns. It borrows `wanted`, which is by column number - 1. */
struct table_reader *table_reader_open_columns(struct query *query, struct arena *arena,
                                               const struct relation *table, const bool *wanted);
const struct snapshot *table_reader_snapshot(const struct table_reader *reader);
bool table_read(struct query *query, struct table_reader *reader, struct batch *batch);

/* Work on a table's rows that threads can share, each with a state and a reader of its own. */
struct crew;
struct table_job {
    /* Makes a state in query->arena, on the caller's thread. The caller's own comes first. */
    void *(*prepare)(struct query *query, struct table_job *job);
    void (*work)(struct query *query, struct table_reader *reader, void *state,
                 const struct crew *crew);
    bool has_hazards; /* see crew.h */
    LIST_TYPE(table_job_state_list, void *) states;
};
/* The reader is unread. The states last as long as query->arena. */
void table_read_together(struct query *query, struct table_reader *reader, struct table_job *job);

bool table_column_has_null(struct query *query, const struct relation *table, uint16_t number);

/* Appends rows as they are, with no constraint, index or trigger: for rewriting a table into new
 * trees, whose indexes are built afterwards. `columns` is as in table_inserter_columns. */
void table_append_raw(struct query *query, const struct relation *table,
                      struct vector *const *columns, struct selection rows);

/* --- index_build.c --- */

/* Fills the new, empty tree of an index from its table. Raises 23505 if it is unique and cannot be.
 */
void table_build_index(struct query *query, const struct relation *table,
                       const struct relation *index);
/* The first step of that, for a method that learns from the rows. It adds none of them. */
void table_train_index(struct query *query, const struct relation *table,
                       const struct relation *index);
/* Whether the index holds exactly the entries that the table's rows call for. */
bool table_index_agrees(struct query *query, const struct relation *table,
                        const struct relation *index);
