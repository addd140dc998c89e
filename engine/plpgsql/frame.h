/* frame.h: a PL/pgSQL routine while it runs. There is a frame for each depth of recursion, kept
 * from call to call with its plans and buffers, so that a call allocates nothing.
 *   F1. `values` is the parameter array of every statement and expression: variables reach SQL
 *       without being copied. Only a cursor or a loop over rows takes a copy.
 *   F2. query->arena is `scratch`, which is reset before each statement. What must outlast a nested
 *       statement goes in a variable or a hold. */
#pragma once

#include "plpgsql/tree.h"

struct pl_value {
    struct value value;
    const struct type *type;
};

/* The memory and the portal of a loop or a handler. An error releases those that it passes. */
struct pl_hold {
    struct arena *arena;
    struct portal *portal;
    const char *cursor;        /* or the name of one that the routine itself could close */
    const struct error *error; /* that is being handled */
    struct pl_hold *outer;
};

struct pl_frame {
    struct query *query;
    struct routine_run *run;
    struct routine_instance *instance;
    const struct pl_code *code;

    /* By slot. */
    struct value *values;
    const struct type **types; /* for a dynamic variable, that of its value (R2) */
    struct buffer *buffers;    /* that hold values' bytes, but for borrowed arguments */
    struct arena *buffer_arena, *scratch;

    struct pl_plan **plans; /* by pl_sql.index */
    struct named_rows_list row_sets;
    struct spool *spools[2];
    struct pl_hold *holds;
    uint64_t row_count;

    const struct pl_statement *destination; /* of the EXIT or CONTINUE under way */
    struct pl_value returned;

    /* For the context of an error. */
    uint32_t line;
    const char *title, *phase;
    const char *running_sql;
    bool is_running_expression, is_reraising;
};

/* How a statement ended. */
enum pl_flow { PL_FLOW_NEXT, PL_FLOW_EXIT, PL_FLOW_CONTINUE, PL_FLOW_RETURN };
typedef enum pl_flow pl_executor(struct pl_frame *frame, const struct pl_statement *statement);

static inline void pl_set_found(struct pl_frame *frame, bool found) {
    frame->values[frame->code->found->slot] = value_of(datum_bool(found));
}

/* --- routine.c --- */

struct pl_hold *pl_hold(struct pl_frame *frame);
/* Releases the holds that were taken after `kept`. Never raises. */
void pl_release_holds(struct pl_frame *frame, const struct pl_hold *kept);
void pl_describe(const struct routine_run *run, struct buffer *out);
pl_executor pl_return, pl_return_next, pl_return_query;

/* --- variable.c --- */

/* Makes it NULL, whatever its constraints. */
void pl_clear(struct pl_frame *frame, const struct pl_variable *variable);
void pl_assign(struct pl_frame *frame, struct pl_variable *variable, struct pl_value value);
void pl_assign_target(struct pl_frame *frame, const struct pl_target *target,
                      struct pl_value value);
/* `type` is the row's (R2), and `row` is NULL if there was none. */
void pl_assign_row(struct pl_frame *frame, struct pl_target_list targets, const struct type *type,
                   const struct value *row);
/* Raises unless the row variable, whose value is of that type, has the field. */
uint32_t pl_require_field(struct query *query, const struct pl_variable *variable,
                          const struct type *type, const char *name);

/* --- plan.c --- */

/* A piece of SQL, as one frame has prepared it. */
struct pl_plan {
    struct pl_frame *frame;
    const struct pl_sql *sql;
    struct arena *arena;
    struct pl_variable_list dynamic_variables; /* that it reads, and the types it was bound for */
    struct type_list dynamic_types;
    struct u32_list slots; /* of all that it reads */

    struct statement *statement;
    const struct type *row_type;   /* for struct routine_reader */
    struct pl_target_list outputs; /* of a CALL */

    /* For an expression that needs no statement. */
    struct program *program;
    struct evaluator *evaluator;
    const struct type *type;

    uint64_t generation, settings_hash;
    uint32_t role;
};

/* Valid until the same SQL is next asked for. */
struct pl_plan *pl_plan(struct pl_frame *frame, const struct pl_sql *sql);
/* The results last until the scratch arena is reset, or a variable is assigned to. */
struct pl_value pl_evaluate(struct pl_frame *frame, const struct pl_sql *sql);
struct value pl_evaluate_as(struct pl_frame *frame, const struct pl_sql *sql,
                            const struct type *type);
/* NULL is false. */
bool pl_test(struct pl_frame *frame, const struct pl_sql *sql);
/* Its text form, or NULL. */
const char *pl_evaluate_text(struct pl_frame *frame, const struct pl_sql *sql);
/* Runs the statement with the frame's variables. */
void pl_run_plan(struct pl_plan *plan, uint64_t wanted, struct routine_reader *reader);

/* --- execute_sql.c --- */

void pl_run_source(struct pl_frame *frame, const struct pl_source *source, uint64_t wanted,
                   struct routine_reader *reader);
pl_executor pl_execute_sql, pl_perform, pl_call, pl_open, pl_fetch, pl_close, pl_for_rows,
    pl_end_transaction;

/* --- execute.c --- */

pl_executor pl_execute;
enum pl_flow pl_execute_all(struct pl_frame *frame, struct pl_statement_list statements);
/* Runs the body once. False if the loop is over, and then `flow` says how it ended. */
bool pl_iterate(struct pl_frame *frame, const struct pl_statement *loop, enum pl_flow *flow);

/* --- report.c --- */

pl_executor pl_raise, pl_assert, pl_get_diagnostics;
/* The body of a block that has handlers. */
pl_executor pl_execute_guarded;
