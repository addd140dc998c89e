/* operator.h: the inside of the executor.
 *   X1. Columns are pulled. While the tree is built, each operator asks its inputs for the columns
 *       it needs by id and gets vectors whose addresses never change. Nothing is asked for after
 *       the first start, so from then on an operator knows all that it must read, compute or carry.
 *   X2. A batch is a selection over those vectors. It stays valid until the operator that returned
 *       it is next called, and only that operator writes to its vectors.
 *   X3. The tree outlives a run. Whatever a run allocates is in arenas that execution_end resets,
 *       so `start` must set up every pointer into them afresh. */
#pragma once

#include "exec/effects.h"
#include "exec/exec.h"

/* A batch ends early once its values take this much. */
enum { BATCH_MAX_BYTES = 16 << 20 };
/* What a loop thread will do of one run, and of one batch. */
enum { SMALL_RUN_MAX_ROWS = 2048, SMALL_BATCH_MAX_ROWS = 128 };

/* Something that shows columns. `find` gives NULL for an id that it does not have. */
struct column_source {
    struct vector *(*find)(struct query *query, struct column_source *source, column_id column);
};

static inline struct vector *source_column(struct query *query, struct column_source *source,
                                           column_id column) {
    return source ? source->find(query, source, column) : NULL;
}

/* A column of an outer row, passed in as a single value. */
struct outer_value {
    column_id column;
    const struct vector *from;
    struct value value;
};
LIST_TYPE(outer_value_list, struct outer_value *);

/* A boundary in the tree, across which something is passed in (P2 in plan.h). It also notes what
 * the part inside takes from further out, which tells how long that part's result stays good. */
struct scope {
    struct execution *execution;
    struct scope *outer;
    uint32_t depth;
    uint32_t capacity;              /* of the vectors inside */
    uint64_t generation;            /* changes whenever what it passes in does */
    const struct scope *depends_on; /* the innermost outer scope that is used inside */

    uint32_t hazards; /* of things inside that a helper thread could not do */

    struct column_source *source;
    struct outer_value_list values;
    struct operator* owner;  /* a WITH or a recursion, for the scans of its CTEs */
    struct recheck *recheck; /* inside, scans give only the row being rechecked */
};

struct scope *scope_create(struct scope *outer, struct column_source *source);
/* Records that something in `inner` uses what `outer` passes in. */
void scope_depend(struct scope *inner, const struct scope *outer);
void scope_advance(struct scope *scope);
void scope_add_hazard(struct scope *scope);
/* Passes in the values of that row of the source. */
void scope_enter_row(struct scope *scope, uint32_t row);
/* What was computed inside the scope is good for as long as this is the same, and scope_enter_row
 * passes in nothing. Never zero. */
static inline uint64_t scope_stamp(const struct scope *scope) {
    return scope->depends_on->generation;
}

LIST_TYPE(operator_list, struct operator*);
LIST_TYPE(arena_list, struct arena *);
LIST_TYPE(evaluator_list, struct evaluator *);
LIST_TYPE(vector_list, struct vector *);
LIST_TYPE(field_column_list, struct field_column *);

struct execution {
    struct arena *arena;          /* the tree */
    struct arena *run_arena;      /* kernels' states */
    struct arena_list run_arenas; /* all that execution_end resets */
    const struct bound_statement *statement;
    struct execution_input input;
    struct effects effects;
    struct scope scope; /* the outermost; its generation changes with each run */
    uint64_t clock;     /* the source of generations */

    struct operator* root;
    struct vector_list outputs;
    struct field_column_list fields; /* field_columns.h */
    struct operator_list operators, finishers;
    uint64_t changed_rows;
    uint64_t handled_rows; /* by all operators together */
    /* What it has built points into the catalog as the building connection saw it (execution.c). */
    struct {
        const char *arena_next;
        const struct arena *arena_child;
        int32_t client;
        uint32_t count;
    } pinned;
    bool measure;
    struct copies *copies; /* the server's column copies, unless this run must not use them */
    bool routes_rows;      /* it changes a partitioned table */
    bool is_helpers;       /* a helper thread's copy of a pipeline (crew.h) */
    bool reveals_values, revealed_in_run; /* see execution_is_blind */
};

/* An execution with no tree yet, in `arena`. */
struct execution *execution_init(struct arena *arena, const struct bound_statement *statement,
                                 uint32_t capacity);
/* Whether another connection may run it, now that this one's run has ended. */
bool execution_is_reusable(const struct query *query, const struct execution *execution);
/* A new arena that is reset at the end of each run. */
struct arena *execution_arena(struct execution *execution);
/* A vector for that column's type, of the scope's capacity. */
struct vector *scope_vector(const struct scope *scope, column_id column);
/* The same, made on first use and kept in `vectors` at the column's place in `columns`. NULL if it
 * is not listed. */
struct vector *scope_listed_vector(const struct scope *scope, struct u32_list columns,
                                   struct vector **vectors, column_id column);
/* Zeroed, with one element for each row of a batch. */
void *scope_array(const struct scope *scope, size_t element_size);

/* --- Expressions --- */

struct evaluator {
    void (*run)(struct query *query, struct evaluator *evaluator,
                struct selection rows); /* or NULL */
    struct vector *out;
    const struct expr *expr;
    struct evaluator **args;
};

/* Columns come from `source`, which may be NULL, or else from outside the scope. */
struct evaluator *evaluator_compile(struct query *query, struct scope *scope,
                                    struct column_source *source, const struct expr *expr);
struct evaluator_list evaluator_compile_all(struct query *query, struct scope *scope,
                                            struct column_source *source, struct expr_list exprs);

static inline const struct vector *evaluate(struct query *query, struct evaluator *evaluator,
                                            struct selection rows) {
    if (evaluator->run && rows.count > 0) {
        evaluator->run(query, evaluator, rows);
    }
    return evaluator->out;
}

/* For a constant, a parameter or an outer column: a number that changes when the value may have.
 * Zero for anything that can differ from row to row. */
uint64_t evaluator_stamp(const struct evaluator *evaluator);

static inline struct selection selection_of(const uint16_t *row) {
    return (struct selection){row, 1};
}

static inline struct value evaluate_row(struct query *query, struct evaluator *evaluator,
                                        uint32_t row) {
    uint16_t only = (uint16_t)row;
    return vector_value(evaluate(query, evaluator, selection_of(&only)), row);
}

static inline bool value_is_true(struct value value) { return !value.is_null && value.datum.i64; }

/* Conditions, applied in order, each to the rows that passed the ones before. */
struct filter {
    struct evaluator_list conditions;
    uint16_t *rows;
};
struct filter filter_compile(struct query *query, struct scope *scope, struct column_source *source,
                             struct expr_list conditions);
struct selection filter_apply(struct query *query, const struct filter *filter,
                              struct selection rows);

/* Sets up a call of the function in an EXPR_CALL or its kin, but for its vectors. */
void call_init(struct query *query, struct call *call, struct scope *scope,
               const struct expr *expr);

/* --- Operators --- */

struct operator_methods {
    struct vector *(*column)(struct query *query, struct operator* op, column_id column);
    /* Starts or restarts it, and starts those of its inputs that it will read. */
    void (*start)(struct query *query, struct operator* op);
    /* No rows means the end. `wanted` is a hint. query->arena is reset before each call. */
    struct selection (*next)(struct query *query, struct operator* op, uint32_t wanted);
    /* Optional: see execution_finish. Inner operators finish after outer ones. */
    void (*finish)(struct query *query, struct operator* op);
    /* Optional: fills in what it has put off until the filter had chosen these rows. */
    void (*complete)(struct query *query, struct operator* op, struct selection rows);
};

/* The first member of each kind's own struct. */
struct operator{
    struct column_source columns;
    const struct operator_methods *methods;
    const struct plan *plan; /* NULL for one that the executor adds by itself */
    struct scope *scope;
    struct operator* input;
    struct arena *batch_arena;
    struct filter filter;
    struct evaluator *gate;
    struct selection held; /* rows beyond those that were wanted */
    bool ended;
    bool is_built;    /* so whoever asks for a column now is not its own filter */
    bool is_filtered; /* `next` sets it for a batch to which it has applied the filter itself */
    struct plan_measures measures;
};

struct operator* operator_build(struct query *query, struct scope *scope, const struct plan *plan);
/* For the kinds' constructors: `size` zeroed bytes that begin with a struct operator. */
void *operator_alloc(struct scope *scope, const struct plan *plan,
                     const struct operator_methods *methods, size_t size);
/* The column as `op` shows it, or as it is passed in to op's scope. */
struct evaluator *operator_column(struct query *query, struct operator* op, column_id column);
void operator_start(struct query *query, struct operator* op);
/* At most `wanted` rows, and none only at the end. */
struct selection operator_next(struct query *query, struct operator* op, uint32_t wanted);

/* Methods for operators that show their input's columns, and have nothing of their own to start. */
struct vector *operator_input_column(struct query *query, struct operator* op, column_id column);
void operator_start_input(struct query *query, struct operator* op);

/* The position of a column in a list, or -1. */
int column_position(struct u32_list columns, column_id column);

/* One for each kind of plan. */
typedef struct operator*
    operator_constructor(struct query *query, struct scope *scope, const struct plan *plan);
operator_constructor values_create, scan_create, functions_create, cte_scan_create,
    rows_scan_create, project_create, nested_loop_create, keyed_join_create, aggregate_create,
    sort_create, unique_create, window_create, limit_create, append_create, set_difference_create,
    recursion_create, with_create, lock_rows_create, change_create;
/* Runs the plan once, and gives the same rows again at each start while scope_stamp allows. */
operator_constructor replay_create;
