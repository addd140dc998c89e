/* numeric_arithmetic.c: numeric's conversions and operations. Each tries inline decimals first,
 * then settles NaN and the infinities, and leaves the rest to bignums. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "types/bignum.h"
#include "types/integer.h"

/* clang-format off */
const int64_t numeric_powers_of_ten[] = {
    1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000, 10000000000,
    100000000000, 1000000000000, 10000000000000, 100000000000000, 1000000000000000,
    10000000000000000, 100000000000000000, 1000000000000000000,
};
/* clang-format on */

union datum numeric_special(enum numeric_kind kind) {
    static const char forms[] = {NUMERIC_MINUS_INFINITY, NUMERIC_FINITE, NUMERIC_INFINITY,
                                 NUMERIC_NAN};
    return datum_bytes(slice_of(&forms[kind], 1));
}

union datum numeric_from_int128(struct query *query, int128 coefficient, int scale) {
    if (coefficient == (int64_t)coefficient && scale >= 0 && scale <= NUMERIC_MAX_SCALE) {
        return datum_decimal((int64_t)coefficient, scale);
    }
    return bignum_to_datum(query, bignum_from_int(query, coefficient, scale));
}

union datum numeric_from_float(struct query *query, double value, int digits) {
    if (!isfinite(value)) {
        return numeric_special(isnan(value) ? NUMERIC_NAN
                               : value > 0  ? NUMERIC_INFINITY
                                            : NUMERIC_MINUS_INFINITY);
    }
    char text[2 * DBL_DECIMAL_DIG];
    snprintf(text, sizeof text, "%.*g", digits, value);
    return numeric_from_text(query, slice_of_string(text));
}

union datum numeric_from_double(struct query *query, double value) {
    return numeric_from_float(query, value, DBL_DIG);
}

bool numeric_to_int128(struct query *query, union datum value, int scale, int128 *result) {
    if (!numeric_is_finite(value)) {
        return false;
    }
    struct bignum number = bignum_from_datum(query, value);
    return bignum_coefficient(bignum_rescale(query, number, scale, ROUND_HALF_AWAY), result);
}

bool numeric_to_int64(struct query *query, union datum value, int64_t *result) {
    union datum whole = numeric_round(query, value, 0, ROUND_HALF_AWAY);
    *result = whole.decimal.coefficient;
    return datum_is_decimal(whole); /* N2 */
}

int64_t numeric_to_integer(struct query *query, union datum value, const struct type *type) {
    if (!numeric_is_finite(value)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot convert %s to %s",
                  numeric_is_nan(value) ? "NaN" : "infinity", type->sql_name);
    }
    int64_t result;
    if (!numeric_to_int64(query, value, &result)) {
        type_raise_overflow(query, type);
    }
    return integer_check(query, type, result);
}

double numeric_to_double(struct query *query, union datum value) {
    const int64_t exact_limit = (int64_t)1 << DBL_MANT_DIG;
    if (datum_is_decimal(value) && datum_scale(value) <= NUMERIC_INLINE_DIGITS &&
        value.i64 > -exact_limit && value.i64 < exact_limit) {
        /* Both operands are exact, so the division is the only rounding. */
        return (double)value.i64 / (double)numeric_powers_of_ten[datum_scale(value)];
    }
    return strtod(type_to_string(query, &type_numeric, value), NULL);
}

/* With a NaN or an infinity among the operands, only the sign of the others matters, and IEEE
 * arithmetic on these stand-ins gives the answer. */
static double stand_in(union datum value) {
    return numeric_is_nan(value) ? NAN
                                 : numeric_sign(value) * (numeric_is_finite(value) ? 1 : INFINITY);
}

static bool both_finite(union datum a, union datum b) {
    return numeric_is_finite(a) && numeric_is_finite(b);
}

int numeric_compare(struct query *query, union datum a, union datum b) {
    if (decimal_align(&a, &b)) {
        return THREE_WAY(a.i64, b.i64);
    }
    if (!both_finite(a, b)) {
        return THREE_WAY(numeric_kind(a), numeric_kind(b));
    }
    return bignum_compare(query, bignum_from_datum(query, a), bignum_from_datum(query, b));
}

union datum numeric_negate(struct query *query, union datum value) {
    if (datum_is_decimal(value)) {
        return numeric_from_int128(query, -(int128)value.i64, datum_scale(value));
    }
    if (!numeric_is_finite(value)) {
        return numeric_from_double(query, -stand_in(value));
    }
    return bignum_to_datum(query, bignum_negate(bignum_from_datum(query, value)));
}

union datum numeric_abs(struct query *query, union datum value) {
    return numeric_sign(value) < 0 ? numeric_negate(query, value) : value;
}

union datum numeric_add(struct query *query, union datum a, union datum b) {
    union datum sum;
    if (decimal_add(a, b, &sum)) {
        return sum;
    }
    if (!both_finite(a, b)) {
        return numeric_from_double(query, stand_in(a) + stand_in(b));
    }
    return bignum_to_datum(
        query, bignum_add(query, bignum_from_datum(query, a), bignum_from_datum(query, b)));
}

union datum numeric_subtract(struct query *query, union datum a, union datum b) {
    return numeric_add(query, a, numeric_negate(query, b));
}

union datum numeric_multiply(struct query *query, union datum a, union datum b) {
    union datum inline_product;
    if (decimal_multiply(a, b, &inline_product)) {
        return inline_product;
    }
    if (!both_finite(a, b)) {
        return numeric_from_double(query, stand_in(a) * stand_in(b));
    }
    struct bignum product =
        bignum_multiply(query, bignum_from_datum(query, a), bignum_from_datum(query, b));
    int scale = MIN(product.scale, NUMERIC_MAX_SCALE);
    return bignum_to_datum(query, bignum_rescale(query, product, scale, ROUND_HALF_AWAY));
}

static union datum divide_special(struct query *query, union datum a, union datum b) {
    if (numeric_sign(b) == 0 && !numeric_is_nan(a)) {
        integer_raise_division_by_zero(query);
    }
    return numeric_from_double(query, stand_in(a) / stand_in(b));
}

union datum numeric_divide(struct query *query, union datum a, union datum b) {
    if (!both_finite(a, b)) {
        return divide_special(query, a, b);
    }
    struct bignum x = bignum_from_datum(query, a), y = bignum_from_datum(query, b);
    return bignum_to_datum(
        query, bignum_divide(query, x, y, bignum_quotient_scale(x, y), ROUND_HALF_AWAY));
}

union datum numeric_divide_whole(struct query *query, union datum a, union datum b) {
    if (!both_finite(a, b)) {
        return divide_special(query, a, b);
    }
    struct bignum x = bignum_from_datum(query, a), y = bignum_from_datum(query, b);
    return bignum_to_datum(query, bignum_divide(query, x, y, 0, ROUND_TOWARD_ZERO));
}

union datum numeric_modulo(struct query *query, union datum a, union datum b) {
    if (!both_finite(a, b)) {
        return numeric_is_finite(divide_special(query, a, b)) ? a : numeric_special(NUMERIC_NAN);
    }
    if (decimal_align(&a, &b) && b.i64 > 0) {
        return datum_decimal(a.i64 % b.i64, datum_scale(a));
    }
    return bignum_to_datum(
        query, bignum_modulo(query, bignum_from_datum(query, a), bignum_from_datum(query, b)));
}

static int64_t divide_rounding(int64_t value, int64_t unit, enum rounding mode) {
    int64_t rest = value % unit;
    bool away = mode == ROUND_HALF_AWAY ? 2 * llabs(rest) >= unit
                                        : mode == (rest < 0 ? ROUND_FLOOR : ROUND_CEILING);
    return value / unit + (away ? THREE_WAY(rest, 0) : 0);
}

union datum numeric_round(struct query *query, union datum value, int scale, enum rounding mode) {
    if (!numeric_is_finite(value) || numeric_scale(value) == scale) {
        return value;
    }
    scale = MAX(MIN(scale, NUMERIC_MAX_SCALE), -NUMERIC_MAX_INTEGER_DIGITS - 1);
    int added = scale - numeric_scale(value);
    if (datum_is_decimal(value) && scale >= 0 && abs(added) <= NUMERIC_INLINE_DIGITS) {
        int64_t unit = numeric_powers_of_ten[abs(added)];
        return added >= 0 ? numeric_from_int128(query, (int128)value.i64 * unit, scale)
                          : datum_decimal(divide_rounding(value.i64, unit, mode), scale);
    }
    return bignum_to_datum(query,
                           bignum_rescale(query, bignum_from_datum(query, value), scale, mode));
}

union datum numeric_trim_scale(struct query *query, union datum value) {
    if (numeric_scale(value) == 0) {
        return value;
    }
    struct numeric_digits shape = numeric_digits(query, value);
    return numeric_round(query, value, MAX((int)shape.digits.len - shape.point, 0),
                         ROUND_TOWARD_ZERO);
}
