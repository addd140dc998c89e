/* float.h: float4 and float8, and arithmetic on them that raises where IEEE would saturate. */
#pragma once

#include <math.h>

#include "types/integer.h"

/* False if the text is no number. Raises 22003 if `type`, float4 or float8, cannot hold it. */
bool float_parse(struct query *query, const struct type *type, struct slice text, double *parsed);

/* The shortest text that reads back as the same float8, or float4. */
void float8_print(double value, struct buffer *out);
void float4_print(float value, struct buffer *out);

/* 22003: value out of range. */
_Noreturn void float_raise_overflow(struct query *query);
_Noreturn void float_raise_underflow(struct query *query);

/* The nearest float4. */
static inline double float_narrow(struct query *query, double value) {
    float narrow = (float)value;
    if (UNLIKELY(isinf(narrow)) && !isinf(value)) {
        float_raise_overflow(query);
    }
    if (UNLIKELY(narrow == 0) && value != 0) {
        float_raise_underflow(query);
    }
    return narrow;
}

static inline double float_add(struct query *query, double a, double b) {
    double sum = a + b;
    if (UNLIKELY(isinf(sum)) && !isinf(a) && !isinf(b)) {
        float_raise_overflow(query);
    }
    return sum;
}

static inline double float_multiply(struct query *query, double a, double b) {
    double product = a * b;
    if (UNLIKELY(isinf(product)) && !isinf(a) && !isinf(b)) {
        float_raise_overflow(query);
    }
    if (UNLIKELY(product == 0) && a != 0 && b != 0) {
        float_raise_underflow(query);
    }
    return product;
}

static inline double float_divide(struct query *query, double a, double b) {
    if (UNLIKELY(b == 0) && !isnan(a)) {
        integer_raise_division_by_zero(query);
    }
    double quotient = a / b;
    if (UNLIKELY(isinf(quotient)) && !isinf(a)) {
        float_raise_overflow(query);
    }
    if (UNLIKELY(quotient == 0) && a != 0 && !isinf(b)) {
        float_raise_underflow(query);
    }
    return quotient;
}

/* Rounds half to even. Raises 22003 unless `type`, which has a 2, 4 or 8-byte integer, holds it. */
static inline int64_t float_to_integer(struct query *query, double value, const struct type *type) {
    value = rint(value);
    if (!(value >= -0x1p63 && value < 0x1p63)) {
        type_raise_overflow(query, type);
    }
    return integer_check(query, type, (int64_t)value);
}
