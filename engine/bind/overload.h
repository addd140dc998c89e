/* overload.h: chooses among the functions or operators of one name, as the chapter "Type
 * Conversion" of PostgreSQL's manual lays down. */
#pragma once

#include "bind/binder.h"
#include "bind/routine.h"

/* A call as it was written. */
struct invocation {
    struct qualified_name name;
    struct expr_list args;
    struct name_list arg_names; /* empty, or one for each argument with NULL if it is positional */
    bool is_operator, is_procedure;
    bool passes_array; /* VARIADIC */
    uint32_t position;
};

/* One way to read the call. */
struct candidate {
    const struct function *function;
    const struct type **types; /* wanted for each written argument */
    uint32_t *slots;           /* the parameter of each, or NULL if they are in order */
    uint32_t path_rank;        /* of its schema */
    bool spreads;              /* its variadic parameter takes the trailing arguments */
    bool is_ambiguous;         /* another function wants just the same types */
};
LIST_TYPE(candidate_list, struct candidate);

/* Those in reach that take this many arguments, with these names. */
struct candidate_list overload_candidates(struct binder *binder, const struct invocation *call);
/* The one that wants just the arguments' types, or NULL. */
const struct candidate *overload_exact(struct candidate_list candidates,
                                       const struct invocation *call);
/* The best that the arguments can be coerced to, or NULL. Overwrites `candidates`. */
const struct candidate *overload_best(struct binder *binder, struct candidate_list candidates,
                                      const struct invocation *call, bool *is_ambiguous);

/* --- polymorphic.c --- */

/* Whether the arguments agree on what the polymorphic ones among the `wanted` types stand for. */
bool polymorphic_matches(struct binder *binder, struct expr_list args,
                         const struct type *const *wanted);
/* Makes `wanted` concrete in place, and returns the concrete type of the result. */
const struct type *polymorphic_resolve(struct binder *binder, struct expr_list args,
                                       const struct type **wanted, const struct type *result);
