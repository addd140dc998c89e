#include "exec/compare.h"

/* A NULL's value is arbitrary but readable, so the loop needs no branch. */
#define COMPARE_INTS(operator)                                                                     \
    vector_each(row, rows) {                                                                       \
        out.i64[row] = a.i64[row] operator b.i64[row];                                             \
        out.is_null[row] = a.is_null[row] | b.is_null[row];                                        \
    }                                                                                              \
    break

static void compare_ints(struct call *call, enum comparison comparison) {
    const struct vector a = *call->args[0], b = *call->args[1], out = *call->out;
    const struct selection rows = call->selected;
    switch (comparison) {
    case COMPARE_EQ:
        COMPARE_INTS(==);
    case COMPARE_NE:
        COMPARE_INTS(!=);
    case COMPARE_LT:
        COMPARE_INTS(<);
    case COMPARE_LE:
        COMPARE_INTS(<=);
    case COMPARE_GT:
        COMPARE_INTS(>);
    default:
        COMPARE_INTS(>=);
    }
}

typedef int row_order(struct call *call, const struct vector *a, const struct vector *b,
                      uint32_t row);

static ALWAYS_INLINE void compare_by(struct call *call, enum comparison comparison,
                                     row_order *order) {
    const struct vector a = *call->args[0], b = *call->args[1], out = *call->out;
    const struct selection rows = call->selected;
    vector_each(row, rows) {
        out.is_null[row] = a.is_null[row] | b.is_null[row];
        out.i64[row] = !out.is_null[row] && comparison_holds(comparison, order(call, &a, &b, row));
    }
}

static int order_floats(struct call *call, const struct vector *a, const struct vector *b,
                        uint32_t row) {
    return float_order(a->f64[row], b->f64[row]);
}

static int order_bytes(struct call *call, const struct vector *a, const struct vector *b,
                       uint32_t row) {
    return slice_compare(a->wide[row].bytes, b->wide[row].bytes);
}

/* Tells only equal from unequal, mostly by the lengths. */
static int differ_bytes(struct call *call, const struct vector *a, const struct vector *b,
                        uint32_t row) {
    return !slice_equal(a->wide[row].bytes, b->wide[row].bytes);
}

static int order_any(struct call *call, const struct vector *a, const struct vector *b,
                     uint32_t row) {
    union datum left = a->wide[row], right = b->wide[row];
    if (datum_is_decimal(left) && left.decimal.inverted_scale == right.decimal.inverted_scale) {
        return THREE_WAY(left.decimal.coefficient, right.decimal.coefficient);
    }
    return type_compare(call->query, call->arg_types[0], call->collation, left, right);
}

void compare_batch(struct call *call) {
    enum comparison comparison = call->function->def->comparison;
    const struct type *type = call->arg_types[0];
    if (type->class == VALUE_INT) {
        compare_ints(call, comparison);
    } else if (type->class == VALUE_FLOAT) {
        compare_by(call, comparison, order_floats);
    } else if (!key_is_bytewise(type, call->collation)) {
        compare_by(call, comparison, order_any);
    } else if (comparison == COMPARE_EQ || comparison == COMPARE_NE) {
        compare_by(call, comparison, differ_bytes);
    } else {
        compare_by(call, comparison, order_bytes);
    }
}
