/* exec.h: runs plans and expressions, a batch of rows at a time.
 * An execution is the operator tree for a plan. It can be run again and again, by one connection at
 * a time, so a cached plan pays for setting up only once. */
#pragma once

#include "plan/plan.h"

/* Valid until the next call to whatever returned it. */
struct batch {
    struct vector *const *columns;
    uint32_t column_count;
    struct selection rows;
};

struct execution_input {
    const struct value *parameters; /* borrowed until execution_end, as are the others */
    const struct snapshot *snapshot;
    struct spool *const *row_sets; /* for SOURCE_ROWS */
    const struct cascade *cascade; /* effects.h; NULL unless it is a foreign key's action */
};

/* A row of a table, or of a partition. */
struct row_address {
    uint32_t table; /* zero if there is only one that it can be */
    uint64_t id;    /* zero for no row, as on the missing side of an outer join */
};

struct execution;

/* `measure` counts rows and time in every operator, for EXPLAIN ANALYZE. */
struct execution *execution_create(struct query *query, const struct planned_statement *planned,
                                   bool measure);
/* Before the first run: adds a column to the end of each batch. False, and it is always NULL, if
 * the plan does not show it. */
bool execution_add_output(struct query *query, struct execution *execution, column_id column);
void execution_destroy(struct execution *execution);
size_t execution_bytes(const struct execution *execution);

void execution_begin(struct query *query, struct execution *execution,
                     struct execution_input input);
/* False at the end. It works ahead by at most `wanted` rows where it can, which matters to row
 * locks and volatile functions; a batch may still be larger. */
bool execution_next(struct query *query, struct execution *execution, uint32_t wanted,
                    struct batch *batch);
/* Completes the data changes whose results were not all read, and fires AFTER triggers. */
void execution_finish(struct query *query, struct execution *execution);
/* Releases what the run holds. Call it after an error too; it never raises. */
void execution_end(struct execution *execution);
/* Whether the run has handled more rows than a loop thread may. There it would have given up. */
bool execution_is_large(const struct execution *execution);
/* How many rows the statement's own INSERT, UPDATE, DELETE or MERGE has changed. */
uint64_t execution_changed_rows(const struct execution *execution);
/* Whether the statement's outcome, if it succeeds, tells only which keys exist and nothing of what
 * any row holds (see txn_dependency). */
bool execution_is_blind(const struct execution *execution);

struct plan_measures {
    uint64_t loops, rows, rows_filtered;
    int64_t first_row_us, total_us;
    uint64_t spilled_bytes;
    uint64_t segments_read, segments_skipped; /* of a column copy */
    uint64_t field_chunks;                    /* in the segments read: JSON fields that they had */
};
/* Zeroes for a node that never ran. */
struct plan_measures execution_measures(const struct execution *execution, const struct plan *node);

/* --- Lone expressions, for constraints, defaults, constant folding and routines --- */

/* Planned expressions over input columns that the caller fills. It lives in `arena`. */
struct program;
struct program *program_create(struct query *query, struct arena *arena,
                               const struct bound_statement *statement, uint32_t capacity);
/* The vector to fill for an input column. Declare inputs before the expressions that use them. */
struct vector *program_input(struct program *program, column_id column);
/* Makes an existing vector, of at least the program's capacity, the input instead. */
void program_share_input(struct program *program, column_id column, struct vector *vector);
struct evaluator *program_add(struct query *query, struct program *program,
                              const struct expr *expr);
/* Starts a statement: forgets kernels' states and cached results. Needed before the first run only
 * if there are parameters or subqueries. */
void program_begin(struct query *query, struct program *program, struct execution_input input);
/* The result's bytes are in query->arena, or borrowed from the inputs. */
const struct vector *evaluator_run(struct query *query, struct evaluator *evaluator,
                                   struct selection rows);

/* Evaluates a planned expression that has no columns or subqueries. The result is in query->arena.
 */
struct value exec_evaluate(struct query *query, const struct bound_statement *statement,
                           const struct expr *expr, const struct value *parameters);
