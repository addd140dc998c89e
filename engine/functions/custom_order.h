/* custom_order.h: operators whose order is not their type's own. */
#pragma once

#include "catalog/func.h"

/* A kernel made from a three-way `order`. */
#define CUSTOM_ORDER_TEST(name, order, relation)                                                   \
    static union datum name(struct call *call, const union datum *args) {                          \
        return datum_bool(order(call, args) relation 0);                                           \
    }

/* Defines PREFIX_lt, PREFIX_le, PREFIX_gt, PREFIX_ge and PREFIX_cmp. */
#define CUSTOM_ORDER_INEQUALITIES(prefix, order)                                                   \
    CUSTOM_ORDER_TEST(prefix##_lt, order, <)                                                       \
    CUSTOM_ORDER_TEST(prefix##_le, order, <=)                                                      \
    CUSTOM_ORDER_TEST(prefix##_gt, order, >)                                                       \
    CUSTOM_ORDER_TEST(prefix##_ge, order, >=)                                                      \
    static union datum prefix##_cmp(struct call *call, const union datum *args) {                  \
        int result = order(call, args);                                                            \
        return datum_i64(THREE_WAY(result, 0));                                                    \
    }
