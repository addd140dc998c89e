/* editor.h: the one way in which rows are inserted, updated and deleted, whether by a statement, by
 * COPY or by a foreign key's action. Around what a writer does to one table, it adds partitions,
 * triggers and foreign keys. A table that has none of those pays a few untaken branches.
 *   M1. The caller's rows are in the vectors of the root's writer. Each partition's writer shows
 *       the same vectors under its own column numbers, so routing and moving a row copy nothing.
 *   M2. A partition is set up when it first gets a row, and locked when it first does in each run.
 */
#pragma once

#include "base/map.h"
#include "exec/referential.h"
#include "exec/trigger.h"

/* A partitioned table's keys, computed from the `new_row` of itself or of a table under it. */
struct partitioning {
    const struct relation *table;
    struct evaluator_list keys;
};

/* The relation that was named, or a partition under it. */
struct table_part {
    struct table_writer *writer;
    struct trigger_set triggers;
    struct key_watch keys;
    uint32_t watched; /* the operations that leave something to do once a row is written */

    struct partitioning own;                                 /* if it is partitioned */
    LIST_TYPE(partitioning_list, struct partitioning) above; /* its parent's first */
    bool *in_bounds;        /* by column number - 1: whether those read it */
    uint16_t *root_columns; /* the same: its place among the root's. NULL in the root. */
    bool *assigned;         /* scratch, for one row's update */

    bool knows_arbiters; /* ON CONFLICT has marked its indexes */

    uint64_t generation; /* of the catalog that it was made from */
    uint64_t run;        /* the latest that it was locked in */
    uint32_t group;      /* scratch, for routing */
};

struct compiled_check {
    const struct row_check *bound;
    struct evaluator *condition;
};

/* What the statement asks of the rows of one of its actions. */
struct edit {
    bool *assigned; /* by the root's column number - 1 */
    LIST_TYPE(compiled_check_list, struct compiled_check) checks;
    bool is_merge, is_on_conflict;
};

struct editor {
    struct arena *arena;
    struct table_part *root;
    struct map partitions; /* by OID */
    uint32_t capacity;
    uint32_t operations; /* TRIGGER_INSERT, TRIGGER_UPDATE and TRIGGER_DELETE: those it may do */
    struct effects *effects;
    uint64_t run;
    struct table_part **row_parts; /* where each row of the batch has been routed */
    uint16_t *inserted;
};

/* The caller locks `table`, which is a view only if it has INSTEAD OF triggers. */
struct editor *editor_create(struct query *query, struct arena *arena, const struct relation *table,
                             uint32_t capacity, uint32_t operations);
/* Begins a run. By then the root's writer must know which columns are needed. */
void editor_start(struct query *query, struct editor *editor, struct effects *effects);
/* The statement's triggers. `assigned` is for UPDATE OF. */
void editor_before_statement(struct query *query, struct editor *editor, const bool *assigned);
void editor_after_statement(struct query *query, struct editor *editor, const bool *assigned);

/* Inserts the `new_row`s, and returns those that no trigger skipped. */
struct selection editor_insert(struct query *query, struct editor *editor, const struct edit *edit,
                               struct selection rows);
/* The same in steps, for ON CONFLICT, which stores the row itself in between. The first returns the
 * part that takes the row, or NULL if a trigger has skipped it. */
struct table_part *editor_prepare_insert(struct query *query, struct editor *editor,
                                         const struct edit *edit, uint16_t row);
void editor_finish_insert(struct query *query, struct editor *editor, const struct edit *edit,
                          struct table_part *part, uint16_t row);

/* The version of a row that the part's writer has just fetched. */
struct edited_row {
    struct table_part *part;
    uint16_t row;
    const struct snapshot *seen; /* as in struct tree_target */
};

/* These answer as tree_replace does, and with STATUS_NOT_FOUND if a trigger skips the row. They
 * raise 27000 if a trigger or a function has changed it since it was seen. */
enum status editor_update(struct query *query, struct editor *editor, const struct edit *edit,
                          struct edited_row at);
enum status editor_delete(struct query *query, struct editor *editor, const struct edit *edit,
                          struct edited_row at);
/* The edit's `assigned`, by the part's column numbers. Valid until the next call for the part. */
bool *editor_assigned(const struct table_part *part, const struct edit *edit);

/* --- editor_partition.c --- */

struct table_part *editor_create_part(struct query *query, struct editor *editor,
                                      struct arena *arena, const struct relation *table);
/* The root or a partition, locked. NULL if it has been dropped. */
struct table_part *editor_part(struct query *query, struct editor *editor, uint32_t oid);
/* Sets `row_parts` to tables that have rows. Raises 23514 if there is none for some row. */
void editor_route(struct query *query, struct editor *editor, struct selection rows);

struct part_rows {
    struct table_part *part;
    uint16_t *rows;
    uint32_t count;
};
LIST_TYPE(part_rows_list, struct part_rows);
/* The rows by their `row_parts`, in query->arena. */
struct part_rows_list editor_group(struct query *query, struct editor *editor,
                                   struct selection rows);

/* Whether the `new_row` lies within the part's bounds, and those of the tables above it. */
bool editor_part_takes(struct query *query, const struct table_part *part, uint16_t row);
/* Raises 23514 unless all of them do. */
void editor_check_bounds(struct query *query, const struct table_part *part, struct selection rows);
