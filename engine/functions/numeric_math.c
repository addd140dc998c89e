/* numeric_math.c: roots, logarithms and powers of numerics. Each is worked out with guard digits
 * and rounded to the scale that PostgreSQL would choose, which follows from an estimate of its
 * size. */
#include <math.h>
#include <stdlib.h>

#include "functions/math.h"
#include "types/bignum.h"

enum {
    GUARD_DIGITS = 12,
    ESTIMATE_DIGITS = 8,     /* of the logarithm from which a power's scale follows */
    MAX_EXP_ARGUMENT = 6000, /* beyond which exp() overflows, or is zero */
    MAX_POWER_LOGARITHM = 6020,
};
/* Rounded as PostgreSQL has it: where an estimate is all but whole, this decides the scale. */
static const double log10_of_e = 0.434294481903252;

static struct bignum whole(struct query *query, int64_t value) {
    return bignum_from_int(query, value, 0);
}

static struct bignum quotient(struct query *query, struct bignum a, struct bignum b, int scale) {
    return bignum_divide(query, a, b, scale, ROUND_TOWARD_ZERO);
}

static struct bignum nearest(struct query *query, struct bignum number, int scale) {
    return bignum_rescale(query, number, scale, ROUND_HALF_AWAY);
}

/* a * b, cut to so many significant digits. */
static struct bignum product(struct query *query, struct bignum a, struct bignum b, int digits) {
    struct bignum exact = bignum_multiply(query, a, b);
    int surplus = bignum_digit_count(exact) - digits;
    return surplus > 0 ? nearest(query, exact, exact.scale - surplus) : exact;
}

/* The natural logarithm of |number|, judged by its first `digits` digits. */
static double estimate_ln(struct bignum number, int digits) {
    return log((double)bignum_leading_digits(number, digits)) +
           (bignum_point(number) - digits) * M_LN10;
}

static double to_double(struct query *query, struct bignum number) {
    return strtod(query_format(query, "%s0.0%.*se%d", number.negative ? "-" : "",
                               SLICE_ARG(bignum_digits(query, number)), bignum_point(number) + 1),
                  NULL);
}

/* e^x to so many significant digits: the Taylor series of x / 2^n, then squared n times. */
static struct bignum exponential(struct query *query, struct bignum x, int digits) {
    int halvings = (int)sqrt(digits) + MAX(bignum_point(x), 0) * 4;
    digits += halvings / 3 + GUARD_DIGITS;
    struct bignum half = bignum_from_int(query, 5, 1);
    for (int i = 0; i < halvings; i++) {
        x = product(query, x, half, digits);
    }
    struct bignum sum = whole(query, 1), term = sum;
    for (int n = 1; term.count > 0; n++) {
        term = quotient(query, bignum_multiply(query, term, x), whole(query, n), digits);
        sum = bignum_add(query, sum, term);
    }
    for (int i = 0; i < halvings; i++) {
        sum = product(query, sum, sum, digits);
    }
    return sum;
}

static struct bignum exponential_at_scale(struct query *query, struct bignum x, int scale) {
    double size = to_double(query, x);
    if (size >= MAX_EXP_ARGUMENT) {
        bignum_raise_overflow(query);
    }
    if (size <= -MAX_EXP_ARGUMENT) {
        return (struct bignum){.scale = scale};
    }
    int digits = scale + (int)(size * log10_of_e) + 1;
    return nearest(query, exponential(query, x, MAX(digits, 1)), scale);
}

/* ln x = g + ln z, where g is a guess in floating point and z = x / e^g is so near 1 that the
 * series ln z = 2 (u + u^3/3 + u^5/5 + ...), with u = (z - 1) / (z + 1), gains 18 digits a term. */
static struct bignum logarithm(struct query *query, struct bignum x, int scale) {
    int digits = MAX(scale, 0) + GUARD_DIGITS;
    double estimate = estimate_ln(x, NUMERIC_INLINE_DIGITS) * BIGNUM_BASE;
    struct bignum sum = bignum_from_int(query, llrint(estimate), BIGNUM_LIMB_DIGITS);
    struct bignum z = product(query, x, exponential(query, bignum_negate(sum), digits), digits + 1);
    struct bignum u = quotient(query, bignum_subtract(query, z, whole(query, 1)),
                               bignum_add(query, z, whole(query, 1)), digits);
    struct bignum u_squared = product(query, u, u, digits), power = bignum_add(query, u, u);
    for (int n = 1; power.count > 0; n += 2) {
        sum = bignum_add(query, sum, quotient(query, power, whole(query, n), digits));
        power = bignum_rescale(query, bignum_multiply(query, power, u_squared), digits,
                               ROUND_TOWARD_ZERO);
    }
    return nearest(query, sum, scale);
}

/* The power of ten near which ln x has its first digit. */
static int logarithm_magnitude(struct query *query, struct bignum x) {
    struct bignum from_one = bignum_subtract(query, x, whole(query, 1));
    if (bignum_compare(query, bignum_abs(from_one), bignum_from_int(query, 1, 1)) <= 0) {
        return from_one.count ? bignum_point(from_one) - 1 : 0;
    }
    return (int)log10(fabs(estimate_ln(x, bignum_first_group_digits(x) + NUMERIC_GROUP_DIGITS)));
}

static union datum numeric_sqrt(struct call *call, const union datum *args) {
    math_check_sqrt(call->query, numeric_sign(args[0]));
    if (!numeric_is_finite(args[0])) {
        return args[0];
    }
    struct bignum x = bignum_from_datum(call->query, args[0]);
    int scale = numeric_result_scale(2 * bignum_weight(x) + 1, x.scale);
    return bignum_to_datum(call->query, bignum_sqrt(call->query, x, scale));
}

static union datum numeric_exp(struct call *call, const union datum *args) {
    struct query *query = call->query;
    if (!numeric_is_finite(args[0])) {
        return numeric_sign(args[0]) < 0 ? numeric_from_int64(0) : args[0];
    }
    struct bignum x = bignum_from_datum(query, args[0]);
    double size = fmax(fmin(to_double(query, x), MAX_EXP_ARGUMENT), -MAX_EXP_ARGUMENT);
    int scale = numeric_result_scale((int)(size * log10_of_e), x.scale);
    return bignum_to_datum(query, exponential_at_scale(query, x, scale));
}

static union datum numeric_ln(struct call *call, const union datum *args) {
    struct query *query = call->query;
    math_check_logarithm(query, numeric_sign(args[0]));
    if (!numeric_is_finite(args[0])) {
        return args[0];
    }
    struct bignum x = bignum_from_datum(query, args[0]);
    int scale = numeric_result_scale(logarithm_magnitude(query, x), x.scale);
    return bignum_to_datum(query, logarithm(query, x, scale));
}

/* log(x) or log(base, x) */
static union datum numeric_log(struct call *call, const union datum *args) {
    struct query *query = call->query;
    union datum radix = call->arg_count > 1 ? args[0] : numeric_from_int64(10);
    union datum argument = args[call->arg_count - 1];
    if (numeric_is_nan(radix) || numeric_is_nan(argument)) {
        return numeric_special(NUMERIC_NAN);
    }
    math_check_logarithm(query, numeric_sign(radix));
    math_check_logarithm(query, numeric_sign(argument));
    if (!numeric_is_finite(radix) || !numeric_is_finite(argument)) {
        return numeric_is_finite(radix) ? argument : numeric_divide(query, argument, radix);
    }
    struct bignum base = bignum_from_datum(query, radix), x = bignum_from_datum(query, argument);
    int base_magnitude = logarithm_magnitude(query, base);
    int x_magnitude = logarithm_magnitude(query, x), magnitude = x_magnitude - base_magnitude;
    int scale = numeric_result_scale(magnitude, MAX(base.scale, x.scale));
    int digits = MAX(scale + magnitude, 0) + GUARD_DIGITS;
    struct bignum result =
        bignum_divide(query, logarithm(query, x, digits - x_magnitude),
                      logarithm(query, base, digits - base_magnitude), scale, ROUND_HALF_AWAY);
    return bignum_to_datum(query, result);
}

/* By repeated squaring. */
static struct bignum whole_power(struct query *query, struct bignum base, int64_t exponent) {
    int scale = numeric_result_scale(0, base.scale);
    double magnitude =
        base.count ? estimate_ln(base, NUMERIC_INLINE_DIGITS) * log10_of_e * (double)exponent : 0;
    if (magnitude > NUMERIC_MAX_INTEGER_DIGITS + 1) {
        bignum_raise_overflow(query);
    }
    if (magnitude < -scale - 2) {
        return (struct bignum){.scale = scale};
    }
    int digits = scale + (int)magnitude + 2 * GUARD_DIGITS;
    struct bignum power = whole(query, 1);
    for (int64_t bits = llabs(exponent); bits > 0; bits >>= 1) {
        power = bits & 1 ? product(query, power, base, digits) : power;
        base = bits > 1 ? product(query, base, base, digits) : base;
    }
    return exponent < 0 ? bignum_divide(query, whole(query, 1), power, scale, ROUND_HALF_AWAY)
                        : nearest(query, power, scale);
}

/* e^(exponent * ln base), for a base that is not negative. */
static struct bignum general_power(struct query *query, struct bignum base,
                                   struct bignum exponent) {
    if (base.count == 0) {
        return (struct bignum){.scale = NUMERIC_MIN_SIGNIFICANT_DIGITS};
    }
    int ln_magnitude = logarithm_magnitude(query, base);
    int rough_scale = MAX(ESTIMATE_DIGITS - ln_magnitude, 0);
    struct bignum rough = bignum_multiply(query, logarithm(query, base, rough_scale), exponent);
    double size = to_double(query, nearest(query, rough, rough_scale));
    if (size > MAX_POWER_LOGARITHM) {
        bignum_raise_overflow(query);
    }
    if (size < -MAX_POWER_LOGARITHM) {
        return (struct bignum){.scale = NUMERIC_MAX_PRECISION};
    }
    int magnitude = (int)(size * log10_of_e);
    int scale = numeric_result_scale(magnitude, MAX(base.scale, exponent.scale));
    int digits = MAX(scale + magnitude, 0) + GUARD_DIGITS + ESTIMATE_DIGITS;
    struct bignum ln_base = logarithm(query, base, digits - ln_magnitude);
    return exponential_at_scale(query, product(query, ln_base, exponent, digits), scale);
}

static bool is_whole(struct query *query, union datum value) {
    return numeric_scale(numeric_trim_scale(query, value)) == 0;
}

static bool is_odd(struct query *query, union datum whole_value) {
    return numeric_is_finite(whole_value) &&
           numeric_sign(numeric_modulo(query, whole_value, numeric_from_int64(2))) != 0;
}

/* With a NaN or an infinity as the other argument, C's pow() needs only a like value. */
static union datum special_power(struct query *query, union datum base, union datum exponent) {
    int size = numeric_compare(query, numeric_abs(query, base), numeric_from_int64(1));
    double x = numeric_is_finite(base) ? numeric_sign(base) * ldexp(1, size)
                                       : numeric_to_double(query, base);
    double y = numeric_is_finite(exponent)
                   ? numeric_sign(exponent) * (is_odd(query, exponent) ? 1 : 2)
                   : numeric_to_double(query, exponent);
    return numeric_from_double(query, pow(x, y));
}

static union datum numeric_power(struct call *call, const union datum *args) {
    struct query *query = call->query;
    bool whole_exponent = is_whole(query, args[1]);
    math_check_power(query, numeric_sign(args[0]), numeric_sign(args[1]), whole_exponent);
    if (!numeric_is_finite(args[0]) || !numeric_is_finite(args[1])) {
        return special_power(query, args[0], args[1]);
    }
    struct bignum base = bignum_from_datum(query, args[0]);
    int64_t small;
    if (whole_exponent && numeric_to_int64(query, args[1], &small) && small == (int32_t)small) {
        return bignum_to_datum(query, whole_power(query, base, small));
    }
    struct bignum power = general_power(query, bignum_abs(base), bignum_from_datum(query, args[1]));
    bool negative = base.negative && is_odd(query, args[1]);
    return bignum_to_datum(query, negative ? bignum_negate(power) : power);
}

FUNC_TABLE(numeric_math){
    {"sqrt(numeric) numeric", numeric_sqrt},
    {"numeric_sqrt(numeric) numeric", numeric_sqrt},
    {"exp(numeric) numeric", numeric_exp},
    {"numeric_exp(numeric) numeric", numeric_exp},
    {"ln(numeric) numeric", numeric_ln},
    {"numeric_ln(numeric) numeric", numeric_ln},
    {"log(numeric) numeric", numeric_log},
    {"log10(numeric) numeric", numeric_log},
    {"log(numeric, numeric) numeric", numeric_log},
    {"numeric_log(numeric, numeric) numeric", numeric_log},
    {"pow(numeric, numeric) numeric", numeric_power},
    {"power(numeric, numeric) numeric", numeric_power},
    {"numeric_power(numeric, numeric) numeric", numeric_power, .op = "^"},
    {0},
};
