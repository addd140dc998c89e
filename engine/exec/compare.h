/* compare.h: the comparison operators of every type, over vectors. */
#pragma once

#include "catalog/func.h"

/* Whether two values that compare as `order` (negative, zero or positive) satisfy the comparison.
 */
static inline bool comparison_holds(enum comparison comparison, int order) {
    enum { LESS = 1, EQUAL = 2, GREATER = 4 };
    static const uint8_t accepted[] = {
        [COMPARE_EQ] = EQUAL,        [COMPARE_NE] = LESS | GREATER, [COMPARE_LT] = LESS,
        [COMPARE_LE] = LESS | EQUAL, [COMPARE_GT] = GREATER,        [COMPARE_GE] = GREATER | EQUAL};
    return accepted[comparison] >> (1 + THREE_WAY(order, 0)) & 1;
}

/* The batch kernel of each function that is declared with `.comparison` and has none of its own. */
void compare_batch(struct call *call);
