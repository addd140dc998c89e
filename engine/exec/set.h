/* set.h: a branch of a set operation, or the body of a CTE, with the vectors of all its columns. */
#pragma once

#include "exec/carried.h"

struct branch {
    struct operator* op;
    struct evaluator_list evaluators;
    struct vector_list columns;
};

struct branch branch_build(struct query *query, struct scope *scope,
                           const struct plan_branch *plan);
struct selection branch_next(struct query *query, const struct branch *branch, uint32_t wanted);
