/* ordering.h: functions that any ordered type derives from its order. */
#pragma once

#include "catalog/func.h"

/* Kernels for two arguments of types that share their keys. On a tie the second one is chosen. */
union datum ordering_compare(struct call *call, const union datum *args);
union datum ordering_larger(struct call *call, const union datum *args);
union datum ordering_smaller(struct call *call, const union datum *args);

/* clang-format off */
#define FUNC_LARGER_SMALLER(prefix, type)                                                          \
    {prefix "larger(" type ", " type ") " type, ordering_larger},                                  \
    {prefix "smaller(" type ", " type ") " type, ordering_smaller}
/* clang-format on */

/* in_range(value, base, offset, subtract, less) tells whether a row is within a window's RANGE:
 * whether value <= base +- offset if `less`, or else whether it is >=. */
enum { IN_RANGE_VALUE, IN_RANGE_BASE, IN_RANGE_OFFSET, IN_RANGE_SUBTRACT, IN_RANGE_LESS };

/* `order` compares the value with the bound. */
static inline union datum in_range_result(const union datum *args, int order) {
    return datum_bool(args[IN_RANGE_LESS].i64 ? order <= 0 : order >= 0);
}

_Noreturn void in_range_raise_bad_offset(struct query *query);
