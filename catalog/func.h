/* func.h: functions, operators, casts and aggregates. A built-in is a kernel and a table row, which
 * the binder, the planner, the executor and pg_catalog all read:
 *
 *     FUNC_TABLE(text){
 *         {"length(text) int4", text_length},
 *         {"textcat(text, text) text", text_concatenate, .op = "||"},
 *         {"int4(bool) int4", .cast = CAST_EXPLICIT},
 *         {"make_interval(years int4 = 0, months int4 = 0) interval", interval_make},
 *         {"concat(variadic any) text", text_concat, FUNC_CALLED_ON_NULL | FUNC_STABLE},
 *         {"unnest(anyarray) setof anyelement", .next = array_unnest},
 *         {"json_each(json) table(key text, value json)", .rows = json_each},
 *         {"sum(int4) int8", .aggregate = &int_sum},
 *         {"percentile_cont(float8, order by float8) float8", .aggregate = &percentile},
 *         FUNC_COMPARISONS("text", "text", "text"),
 *         {0},
 *     };
 *
 * In a signature, types go by their pg_type names, `t[]` is an array, a default is the type's text
 * form in optional single quotes or `null`, `variadic t[]` receives one array while `variadic any`
 * receives the arguments as they are, and `row(name type, ...)` is one record of OUT parameters.
 * A name may have a schema; otherwise it is in pg_catalog. */
#pragma once

#include "types/key.h"
#include "types/vector.h"

enum { FUNC_MAX_ARGS = 100 };

/* One place in a plan where a function is called. */
struct call {
    struct query *query;
    const struct function *function;
    uint32_t arg_count;
    const struct type *const *arg_types; /* polymorphism resolved */
    const struct type *result_type;
    int32_t result_typmod; /* of a cast's target */
    const struct collation *collation;
    bool variadic_array; /* `variadic any` was given one array with the keyword VARIADIC */
    /* Of an ordered-set aggregate: how many arguments are direct, and the others' order. */
    uint32_t direct_count;
    const struct key_order *order;
    bool in_moving_frame; /* of an aggregate over a window: rows will be taken back */

    /* Zeroed when the statement starts and the kernel's own until it ends: for a compiled pattern,
     * say. Aggregates keep their states' memory in the arena too. */
    void *state;
    struct arena *state_arena;

    /* For kernels that take one row. */
    const bool *arg_is_null;
    bool result_is_null;

    /* For kernels that take a batch. */
    struct vector *const *args;
    struct vector *out;
    struct selection selected;
};

/* `return call_null(call);` */
static inline union datum call_null(struct call *call) {
    call->result_is_null = true;
    return datum_i64(0);
}

static inline union datum call_result(struct call *call, struct value value) {
    return value.is_null ? call_null(call) : value.datum;
}

static inline struct value call_arg(const struct call *call, const union datum *args, uint32_t i) {
    return (struct value){args[i], call->arg_is_null[i]};
}

/* Arguments do not outlive the call: copy what you keep to call->state_arena, and reuse that memory
 * where a state keeps only its latest value. Unless the function is FUNC_CALLED_ON_NULL, rows with
 * a NULL argument are left out. An ordered-set aggregate gets its rows in order, each with the
 * direct arguments first. */
struct aggregate {
    size_t state_size; /* a state starts zeroed, and 16-byte aligned */
    void (*add)(struct call *call, void *state, const union datum *args);
    /* Leaves the state as it is: a window goes on adding to it. */
    union datum (*finish)(struct call *call, const void *state);
    /* Optional. Adds each selected row of call->args to the state at groups[row] + offset, and must
     * itself leave out NULLs. */
    void (*add_batch)(struct call *call, char *const *groups, size_t offset);
    /* Optional. Takes back a row that was added, for a moving window; false if it cannot exactly.
     */
    bool (*remove)(struct call *call, void *state, const union datum *args);
    /* Optional. Adds the rows of `other`, for work split between threads. */
    void (*merge)(struct call *call, void *state, const void *other);
};

/* Where a set-returning function puts its rows. `values` has one for each output column. A function
 * that returns a set of some row type emits that type's fields. The sink copies them. */
struct row_sink {
    void (*emit)(struct row_sink *sink, const struct value *values);
    uint64_t unread; /* a bit for each column that nobody reads, and that may be given as NULL */
};

/* With none of these a function is strict and immutable. */
enum func_flag {
    FUNC_CALLED_ON_NULL = 1 << 0,
    FUNC_STABLE = 1 << 1,
    FUNC_VOLATILE = 1 << 2,
    /* Volatile, but harmless to run twice, so that a loop thread may try it. */
    FUNC_REPEATABLE = 1 << 3,
    /* Cannot fail, or otherwise reveal its arguments. Comparisons are so without saying. */
    FUNC_LEAKPROOF = 1 << 4,
    /* Not a function but a system relation, computed by `rows`. Its optional arguments are named
     * after columns: one that is not NULL is a hint that only rows with that value are wanted. */
    FUNC_RELATION = 1 << 5,
};

/* In rising order of how readily a cast is applied. */
enum cast_context { CAST_NONE, CAST_EXPLICIT, CAST_ASSIGNMENT, CAST_IMPLICIT };

enum comparison {
    COMPARE_NONE,
    COMPARE_EQ,
    COMPARE_NE,
    COMPARE_LT,
    COMPARE_LE,
    COMPARE_GT,
    COMPARE_GE
};

/* Has one kernel, but for two cases that need none: a comparison, and a function of one argument
 * that returns it unchanged, as most casts between integer or character types do. */
struct func_def {
    const char *signature;
    /* Runs in a shared loop over the selected rows, which skips NULLs for a strict function. */
    union datum (*scalar)(struct call *call, const union datum *args);
    unsigned flags;
    /* For hot functions: fills call->out, NULLs included, for call->selected. See func_batch.h. */
    void (*batch)(struct call *call);
    /* A set, pushed whole. Memory from query->arena lasts until it returns. */
    void (*rows)(struct call *call, const union datum *args, struct row_sink *sink);
    /* A set of one column, pulled a value at a time so that it can be endless; false at the end.
     * `*cursor` starts as NULL; put what it points to in call->state_arena. The arguments last. */
    bool (*next)(struct call *call, const union datum *args, void **cursor, struct value *value);
    const struct aggregate *aggregate;
    const struct window_function *window; /* exec/window.h */

    const char *op;         /* also an operator: prefix with one argument, infix with two */
    enum cast_context cast; /* also the cast from its argument's type to its result's */
    /* It orders its arguments as their keys do (K3), so indexes, sorts and hashing can stand in. */
    enum comparison comparison;
    const char *extension; /* exists only where this extension has been created */
    uint32_t oid;          /* where PostgreSQL's must be kept; others get one assigned */
};

/* A signature, parsed. Users' routines take this form too when they are bound. */
struct function {
    uint32_t oid;
    const char *schema, *name;
    const struct func_def *def;
    unsigned flags;
    uint32_t arg_count;
    const struct type **arg_types;
    const char **arg_names; /* NULL where there is none */
    /* The last default_count arguments have a default: a text form, or NULL for NULL. */
    uint32_t default_count;
    const char **arg_defaults;
    bool variadic;    /* its last argument is */
    bool ordered_set; /* then the first direct_count arguments come before WITHIN GROUP */
    uint32_t direct_count;
    const struct type *result; /* with several OUT columns, an anonymous record that has them */
    const char *result_name;   /* of a single OUT column, or NULL */
    bool returns_set;
    const struct routine *routine;             /* the user's definition, or NULL for a built-in */
    const struct user_operator *user_operator; /* that it was reached by, or NULL */
};
LIST_TYPE(function_list, const struct function *);

static inline bool function_is_strict(const struct function *function) {
    return !(function->flags & FUNC_CALLED_ON_NULL);
}

/* Before a call: one with effects that a rollback does not undo must not be tried on a loop thread.
 */
static inline void function_admit(struct query *query, const struct function *function) {
    if ((function->flags & (FUNC_VOLATILE | FUNC_REPEATABLE)) == FUNC_VOLATILE) {
        query_require_worker(query);
    }
}

/* Whether the result is the argument's datum. */
static inline bool function_is_identity(const struct function *function) {
    const struct func_def *def = function->def;
    return !def->scalar && !def->batch && !def->rows && !def->next && !def->aggregate &&
           !def->window && !def->comparison;
}

/* --- Declaring built-ins --- */

struct func_table {
    const char *name;
    const struct func_def *rows;
    struct func_table *next;
};
void func_register(struct func_table *table);

/* Begins a table, which ends with {0} and registers itself before main runs. */
#define FUNC_TABLE(name)                                                                           \
    extern const struct func_def name##_funcs[];                                                   \
    __attribute__((constructor)) static void register_##name##_funcs(void) {                       \
        static struct func_table table = {#name, name##_funcs};                                    \
        func_register(&table);                                                                     \
    }                                                                                              \
    const struct func_def name##_funcs[] =

/* clang-format off */
/* The six comparison operators, as the functions PREFIXeq, PREFIXne and so on. */
#define FUNC_COMPARISONS(prefix, left, right)                                                      \
    {prefix "eq(" left ", " right ") bool", .op = "=", .comparison = COMPARE_EQ},                  \
    {prefix "ne(" left ", " right ") bool", .op = "<>", .comparison = COMPARE_NE},                 \
    {prefix "lt(" left ", " right ") bool", .op = "<", .comparison = COMPARE_LT},                  \
    {prefix "le(" left ", " right ") bool", .op = "<=", .comparison = COMPARE_LE},                 \
    {prefix "gt(" left ", " right ") bool", .op = ">", .comparison = COMPARE_GT},                  \
    {prefix "ge(" left ", " right ") bool", .op = ">=", .comparison = COMPARE_GE}

#define FUNC_MIN_MAX(type)                                                                         \
    {"min(" type ") " type, .aggregate = &aggregate_min},                                          \
    {"max(" type ") " type, .aggregate = &aggregate_max}
/* clang-format on */
extern const struct aggregate aggregate_min, aggregate_max;

/* --- Finding built-ins. The lists are never freed. --- */

/* Of every schema and extension. */
struct function_list func_named(const char *name);
struct function_list func_operators_named(const char *op);
/* NULL if there is none. */
const struct function *func_cast(const struct type *from, const struct type *to);
const struct function *func_with_oid(uint32_t oid);
/* The one with exactly these argument types, or NULL. */
const struct function *func_exact(const char *name, uint32_t arg_count,
                                  const struct type *const *arg_types);
struct function_list func_all(void);
/* The FUNC_RELATION rows, which no other call here returns. */
struct function_list func_relations(void);
