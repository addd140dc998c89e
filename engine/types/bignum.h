/* bignum.h: the arithmetic under numeric, on finite decimals of any length.
 * Numbers are immutable and live in query->arena. Nothing here is bounded but bignum_to_datum, so
 * a caller must bound the scales that it asks for.
 *
 * A numeric that is not inline is stored as these bytes, little-endian:
 *   u8   its enum numeric_kind; nothing follows unless it is finite
 *   u8   1 if negative
 *   u16  scale
 *   u16  how many of the lowest limbs are zero and left out
 *   u32  each other limb, lowest first; the last is not zero */
#pragma once

#include "types/numeric.h"

enum { BIGNUM_LIMB_DIGITS = 9, BIGNUM_BASE = 1000000000 };

/* The integer in `limbs`, divided by 10^scale. The scale may be negative. Zeroed, it is zero. */
struct bignum {
    const uint32_t *limbs; /* lowest first, each below BIGNUM_BASE; the last is not zero */
    int count, scale;
    bool negative; /* never of zero */
};

struct bignum bignum_from_int(struct query *query, int128 coefficient, int scale);
/* `value` is finite. */
struct bignum bignum_from_datum(struct query *query, union datum value);
/* `digits` is ASCII. Anything that is not a digit is skipped. */
struct bignum bignum_from_digits(struct query *query, struct slice digits, int scale,
                                 bool negative);
/* Raises 22003 if numeric cannot hold it. */
union datum bignum_to_datum(struct query *query, struct bignum number);
_Noreturn void bignum_raise_overflow(struct query *query);
/* Its integer, ignoring the scale. False if that does not fit. */
bool bignum_coefficient(struct bignum number, int128 *coefficient);
/* The digits of its integer, none for zero. */
struct slice bignum_digits(struct query *query, struct bignum number);
int bignum_digit_count(struct bignum number);
/* The first `count` (at most 18) digits as an integer, filled up with zeros. */
int64_t bignum_leading_digits(struct bignum number, int count);

/* 10^(point - 1) <= |number| < 10^point, unless it is zero. */
static inline int bignum_point(struct bignum number) {
    return bignum_digit_count(number) - number.scale;
}

static inline struct bignum bignum_negate(struct bignum number) {
    number.negative = !number.negative && number.count > 0;
    return number;
}

static inline struct bignum bignum_abs(struct bignum number) {
    number.negative = false;
    return number;
}

int bignum_compare(struct query *query, struct bignum a, struct bignum b);
/* These four are exact. */
struct bignum bignum_add(struct query *query, struct bignum a, struct bignum b);
struct bignum bignum_subtract(struct query *query, struct bignum a, struct bignum b);
struct bignum bignum_multiply(struct query *query, struct bignum a, struct bignum b);
struct bignum bignum_modulo(struct query *query, struct bignum a, struct bignum b);
/* These three are correctly rounded to `scale`. */
struct bignum bignum_rescale(struct query *query, struct bignum number, int scale,
                             enum rounding mode);
/* Raises 22012. `mode` is ROUND_HALF_AWAY or ROUND_TOWARD_ZERO. */
struct bignum bignum_divide(struct query *query, struct bignum a, struct bignum b, int scale,
                            enum rounding mode);
/* `number` is not negative. */
struct bignum bignum_sqrt(struct query *query, struct bignum number, int scale);

/* PostgreSQL counts in groups of four digits, which shows in its binary form and in the scales
 * that it chooses. The first group of a number stands for so many times 10000^weight. */
enum { NUMERIC_GROUP_DIGITS = 4, NUMERIC_MIN_SIGNIFICANT_DIGITS = 16 };

static inline int bignum_weight(struct bignum number) {
    return number.count ? (bignum_point(number) - 1) >> 2 : 0;
}

static inline int bignum_first_group_digits(struct bignum number) {
    return ((bignum_point(number) - 1) & 3) + 1;
}

/* The scale of an inexact result whose first digit is near 10^magnitude. */
static inline int numeric_result_scale(int magnitude, int argument_scale) {
    int scale = MAX(NUMERIC_MIN_SIGNIFICANT_DIGITS - magnitude, argument_scale);
    return MIN(scale, NUMERIC_MAX_PRECISION);
}

/* The scale of a / b. */
int bignum_quotient_scale(struct bignum a, struct bignum b);
