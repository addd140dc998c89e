/* ordering.h: kernels that follow from a type's order. */
#pragma once

#include "catalog/func.h"

/* -1, 0 or 1. */
union datum ordering_cmp(struct call *call, const union datum *args);
union datum ordering_larger(struct call *call, const union datum *args);
union datum ordering_smaller(struct call *call, const union datum *args);

/* For operators with an order other than their type's: kernels made from a three-way `order`. */
#define ORDERING_DEFINE_TEST(name, order, relation)                                                \
    static union datum name(struct call *call, const union datum *args) {                          \
        return datum_bool(order(call, args) relation 0);                                           \
    }

/* Defines PREFIX_lt, PREFIX_le, PREFIX_gt, PREFIX_ge and PREFIX_cmp. */
#define ORDERING_DEFINE_INEQUALITIES(prefix, order)                                                \
    ORDERING_DEFINE_TEST(prefix##_lt, order, <)                                                    \
    ORDERING_DEFINE_TEST(prefix##_le, order, <=)                                                   \
    ORDERING_DEFINE_TEST(prefix##_gt, order, >)                                                    \
    ORDERING_DEFINE_TEST(prefix##_ge, order, >=)                                                   \
    static union datum prefix##_cmp(struct call *call, const union datum *args) {                  \
        int result = order(call, args);                                                            \
        return datum_i64(THREE_WAY(result, 0));                                                    \
    }
