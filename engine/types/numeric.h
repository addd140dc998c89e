/* numeric.h: exact decimal numbers of any size, with NaN and the infinities.
 *   N1. A finite value is coefficient / 10^scale. The scale is the number of decimals shown, so 1.0
 *       and 1.00 are equal and have the same key, but are not identical.
 *   N2. A value is an inline decimal (datum.h) exactly when it is finite and its coefficient fits
 *       64 bits. Otherwise it is bytes, laid out in bignum.h.
 * Results go to query->arena, have PostgreSQL's scales, and raise 22003 past the limits below. */
#pragma once

#include "types/type.h"

enum {
    NUMERIC_MAX_INTEGER_DIGITS = 131072,
    NUMERIC_MAX_SCALE = 16383,
    NUMERIC_MAX_PRECISION = 1000, /* of a declared column; also the most decimals a division adds */
    NUMERIC_INLINE_DIGITS = 18,   /* so many digits always fit an inline decimal */
};

/* In rising order. Stored. */
enum numeric_kind { NUMERIC_MINUS_INFINITY, NUMERIC_FINITE, NUMERIC_INFINITY, NUMERIC_NAN };

enum rounding { ROUND_HALF_AWAY, ROUND_TOWARD_ZERO, ROUND_FLOOR, ROUND_CEILING };

extern const int64_t numeric_powers_of_ten[NUMERIC_INLINE_DIGITS + 1];

static inline enum numeric_kind numeric_kind(union datum value) {
    return datum_is_decimal(value) ? NUMERIC_FINITE : (enum numeric_kind)value.bytes.data[0];
}

static inline bool numeric_is_finite(union datum value) {
    return numeric_kind(value) == NUMERIC_FINITE;
}

static inline bool numeric_is_nan(union datum value) { return numeric_kind(value) == NUMERIC_NAN; }

/* NaN or an infinity. */
union datum numeric_special(enum numeric_kind kind);
/* -1, 0 or 1. NaN, which sorts last, gives 1. */
int numeric_sign(union datum value);
/* Zero unless the value is finite. */
int numeric_scale(union datum value);

/* --- Conversions --- */

static inline union datum numeric_from_int64(int64_t value) { return datum_decimal(value, 0); }
/* coefficient / 10^scale */
union datum numeric_from_int128(struct query *query, int128 coefficient, int scale);
/* Keeps 15 significant digits, as the cast does. */
union datum numeric_from_double(struct query *query, double value);
/* The same with 1 to 17 digits. */
union datum numeric_from_float(struct query *query, double value, int digits);
/* The text form, with optional exponent and surrounding space. Raises 22P02. */
union datum numeric_from_text(struct query *query, struct slice text);
/* The same, but false for bad syntax. */
bool numeric_parse(struct query *query, struct slice text, union datum *value);

/* Both round half away from zero, and are false if the value is not finite or does not fit. */
bool numeric_to_int64(struct query *query, union datum value, int64_t *result);
/* value * 10^scale */
bool numeric_to_int128(struct query *query, union datum value, int scale, int128 *result);
/* The cast to int2, int4 or int8, with its errors. */
int64_t numeric_to_integer(struct query *query, union datum value, const struct type *type);
/* The nearest double, which may be an infinity or zero. */
double numeric_to_double(struct query *query, union datum value);

/* The text form: never an exponent, and exactly `scale` decimals. */
void numeric_print(struct query *query, union datum value, struct buffer *out);
/* The key (key.h). */
void numeric_append_key(struct query *query, union datum value, struct buffer *out);

/* A finite value is 0.DIGITS * 10^point. There is no zero at either end, so zero has no digits. */
struct numeric_digits {
    struct slice digits; /* ASCII */
    int point;
    bool negative;
};
struct numeric_digits numeric_digits(struct query *query, union datum value);

/* --- Arithmetic --- */

/* Negative, zero or positive. NaN equals itself and is greater than every other value. */
int numeric_compare(struct query *query, union datum a, union datum b);
union datum numeric_negate(struct query *query, union datum value);
union datum numeric_abs(struct query *query, union datum value);
union datum numeric_add(struct query *query, union datum a, union datum b);
union datum numeric_subtract(struct query *query, union datum a, union datum b);
union datum numeric_multiply(struct query *query, union datum a, union datum b);
/* To at least 16 significant digits. */
union datum numeric_divide(struct query *query, union datum a, union datum b);
/* The quotient without its fraction, and the remainder that goes with it. */
union datum numeric_divide_whole(struct query *query, union datum a, union datum b);
union datum numeric_modulo(struct query *query, union datum a, union datum b);
/* To `scale` decimals, or to a multiple of 10^-scale if that is negative. */
union datum numeric_round(struct query *query, union datum value, int scale, enum rounding mode);
/* Without zeros at the end of its fraction. */
union datum numeric_trim_scale(struct query *query, union datum value);

/* --- Arithmetic on inline decimals, for inner loops. False if any of the three is not one. --- */

/* Brings both to the greater of their scales. */
static inline bool decimal_align(union datum *a, union datum *b) {
    if (LIKELY(a->decimal.inverted_scale == b->decimal.inverted_scale)) {
        return datum_is_decimal(*a);
    }
    if (!datum_is_decimal(*a) || !datum_is_decimal(*b)) {
        return false;
    }
    int gap = datum_scale(*a) - datum_scale(*b), scale = MAX(datum_scale(*a), datum_scale(*b));
    int64_t x, y;
    if (gap > NUMERIC_INLINE_DIGITS || -gap > NUMERIC_INLINE_DIGITS ||
        __builtin_mul_overflow(a->i64, numeric_powers_of_ten[MAX(-gap, 0)], &x) ||
        __builtin_mul_overflow(b->i64, numeric_powers_of_ten[MAX(gap, 0)], &y)) {
        return false;
    }
    *a = datum_decimal(x, scale);
    *b = datum_decimal(y, scale);
    return true;
}

static inline bool decimal_add(union datum a, union datum b, union datum *sum) {
    bool aligned = decimal_align(&a, &b);
    *sum = a;
    return aligned && !__builtin_add_overflow(a.i64, b.i64, &sum->decimal.coefficient);
}

static inline bool decimal_subtract(union datum a, union datum b, union datum *difference) {
    bool aligned = decimal_align(&a, &b);
    *difference = a;
    return aligned && !__builtin_sub_overflow(a.i64, b.i64, &difference->decimal.coefficient);
}

static inline bool decimal_multiply(union datum a, union datum b, union datum *product) {
    if (!datum_is_decimal(a) || !datum_is_decimal(b)) {
        return false;
    }
    int scale = datum_scale(a) + datum_scale(b);
    *product = datum_decimal(0, scale);
    return scale <= NUMERIC_MAX_SCALE &&
           !__builtin_mul_overflow(a.i64, b.i64, &product->decimal.coefficient);
}

/* --- Modifiers --- */

/* numeric(precision, scale). The scale has 11 bits and may be negative. */
static inline int32_t numeric_typmod(int precision, int scale) {
    return (precision << 16 | (scale & 0x7ff)) + 4;
}

static inline int numeric_typmod_precision(int32_t typmod) { return (typmod - 4) >> 16; }

static inline int numeric_typmod_scale(int32_t typmod) {
    return (((typmod - 4) & 0x7ff) ^ 0x400) - 0x400;
}
