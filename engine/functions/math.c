/* math.c: the mathematical functions of float8. */
#include "functions/math.h"

#include <float.h>

#include "types/float.h"

static const double radians_per_degree = M_PI / 180;

void math_check_sqrt(struct query *query, int sign) {
    if (sign < 0) {
        err_raise(query, SQLSTATE_INVALID_ARGUMENT_FOR_POWER_FUNCTION,
                  "cannot take square root of a negative number");
    }
}

void math_check_logarithm(struct query *query, int sign) {
    if (sign <= 0) {
        err_raise(query, SQLSTATE_INVALID_ARGUMENT_FOR_LOGARITHM, "cannot take logarithm of %s",
                  sign == 0 ? "zero" : "a negative number");
    }
}

void math_check_power(struct query *query, int base_sign, int exponent_sign, bool whole_exponent) {
    if (base_sign == 0 && exponent_sign < 0) {
        err_raise(query, SQLSTATE_INVALID_ARGUMENT_FOR_POWER_FUNCTION,
                  "zero raised to a negative power is undefined");
    }
    if (base_sign < 0 && !whole_exponent) {
        err_raise(query, SQLSTATE_INVALID_ARGUMENT_FOR_POWER_FUNCTION,
                  "a negative number raised to a non-integer power yields a complex result");
    }
}

/* NaN counts as positive, and so passes the checks above. */
static int sign_of(double x) { return float_order(x, 0); }

/* For the result of a function that is neither infinite nor zero at these arguments. */
static double in_float_range(struct query *query, double result) {
    if (isinf(result)) {
        float_raise_overflow(query);
    }
    if (result == 0) {
        float_raise_underflow(query);
    }
    return result;
}

static double checked_sqrt(struct query *query, double x) {
    math_check_sqrt(query, sign_of(x));
    return sqrt(x);
}

static double positive(struct query *query, double x) {
    math_check_logarithm(query, sign_of(x));
    return x;
}

static union datum math_power(struct call *call, const union datum *args) {
    double x = args[0].f64, y = args[1].f64;
    math_check_power(call->query, sign_of(x), sign_of(y), isnan(y) || y == floor(y));
    bool ordinary = isfinite(x) && isfinite(y) && x != 0;
    return datum_f64(ordinary ? in_float_range(call->query, pow(x, y)) : pow(x, y));
}

/* --- Trigonometry --- */

/* NaN passes. */
static double within(struct query *query, double x, double low, double high) {
    if (x < low || x > high) {
        err_raise(query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, "input is out of range");
    }
    return x;
}

static double angle(struct query *query, double x) { return within(query, x, -DBL_MAX, DBL_MAX); }
static double ratio(struct query *query, double x) { return within(query, x, -1, 1); }

/* Functions of degrees are exact at 0, 30, 45, 60 and 90, because each is scaled by the library's
 * own value at such a point. That must not be the compiler's value, hence the volatile. */
static double at_run_time(double constant) { return *(volatile double *)&constant; }

/* These two serve the first quadrant between them, each on the part where it is accurate. */
static double sine_to_30(double degrees) {
    return sin(degrees * radians_per_degree) / sin(at_run_time(30) * radians_per_degree) / 2;
}

static double cosine_to_60(double degrees) {
    double fall = 1 - cos(degrees * radians_per_degree);
    return 1 - fall / (1 - cos(at_run_time(60) * radians_per_degree)) / 2;
}

static double quadrant_sine(double degrees) {
    return degrees <= 30 ? sine_to_30(degrees) : cosine_to_60(90 - degrees);
}

static double quadrant_cosine(double degrees) {
    return degrees <= 60 ? cosine_to_60(degrees) : sine_to_30(90 - degrees);
}

/* An angle mirrored into the first quadrant, and the signs that this took from it. */
struct folded_angle {
    double degrees, sine_sign, cosine_sign;
};

static struct folded_angle fold(struct query *query, double degrees) {
    degrees = fmod(angle(query, degrees), 360);
    struct folded_angle folded = {degrees, 1, 1};
    if (folded.degrees < 0) {
        folded = (struct folded_angle){-folded.degrees, -1, 1};
    }
    if (folded.degrees > 180) {
        folded = (struct folded_angle){360 - folded.degrees, -folded.sine_sign, 1};
    }
    if (folded.degrees > 90) {
        folded = (struct folded_angle){180 - folded.degrees, folded.sine_sign, -1};
    }
    return folded;
}

static double degree_sine(struct folded_angle x) { return x.sine_sign * quadrant_sine(x.degrees); }

static double degree_cosine(struct folded_angle x) {
    return x.cosine_sign * quadrant_cosine(x.degrees);
}

/* Adding zero turns -0 into 0. */
static double degree_quotient(struct folded_angle x, double (*above)(double),
                              double (*below)(double)) {
    double quotient = above(x.degrees) / below(x.degrees);
    return x.sine_sign * x.cosine_sign * (quotient / (above(45) / below(45))) + 0.0;
}

static double arcsine_to_30(double x) { return asin(x) / asin(at_run_time(0.5)) * 30; }
static double arccosine_to_60(double x) { return acos(x) / acos(at_run_time(0.5)) * 60; }

static double degree_arcsine(double x) {
    return copysign(fabs(x) <= 0.5 ? arcsine_to_30(fabs(x)) : 90 - arccosine_to_60(fabs(x)), x);
}

static double degree_arccosine(double x) {
    return x > 0.5 ? arccosine_to_60(x) : 90 - degree_arcsine(x);
}

static double arctangent_in_degrees(double radians) { return radians / atan(at_run_time(1)) * 45; }

static union datum math_atan2(struct call *call, const union datum *args) {
    return datum_f64(atan2(args[0].f64, args[1].f64));
}

static union datum math_atan2d(struct call *call, const union datum *args) {
    return datum_f64(arctangent_in_degrees(atan2(args[0].f64, args[1].f64)));
}

static union datum math_pi(struct call *call, const union datum *args) { return datum_f64(M_PI); }

/* The functions of one argument: a name, and its value in terms of `x` and `query`. */
#define MATH_FUNCTIONS(F)                                                                          \
    F(ceil, ceil(x))                                                                               \
    F(floor, floor(x))                                                                             \
    F(round, rint(x))                                                                              \
    F(trunc, trunc(x))                                                                             \
    F(sign, THREE_WAY(x, 0))                                                                       \
    F(sqrt, checked_sqrt(query, x))                                                                \
    F(cbrt, cbrt(x))                                                                               \
    F(exp, isfinite(x) ? in_float_range(query, exp(x)) : exp(x))                                   \
    F(ln, log(positive(query, x)))                                                                 \
    F(log10, log10(positive(query, x)))                                                            \
    F(degrees, float_divide(query, x, radians_per_degree))                                         \
    F(radians, float_multiply(query, x, radians_per_degree))                                       \
    F(sin, sin(angle(query, x)))                                                                   \
    F(cos, cos(angle(query, x)))                                                                   \
    F(tan, tan(angle(query, x)))                                                                   \
    F(cot, 1 / tan(angle(query, x)))                                                               \
    F(asin, asin(ratio(query, x)))                                                                 \
    F(acos, acos(ratio(query, x)))                                                                 \
    F(atan, atan(x))                                                                               \
    F(sind, degree_sine(fold(query, x)))                                                           \
    F(cosd, degree_cosine(fold(query, x)))                                                         \
    F(tand, degree_quotient(fold(query, x), quadrant_sine, quadrant_cosine))                       \
    F(cotd, degree_quotient(fold(query, x), quadrant_cosine, quadrant_sine))                       \
    F(asind, degree_arcsine(ratio(query, x)))                                                      \
    F(acosd, degree_arccosine(ratio(query, x)))                                                    \
    F(atand, arctangent_in_degrees(atan(x)))                                                       \
    F(sinh, sinh(x))                                                                               \
    F(cosh, cosh(x))                                                                               \
    F(tanh, tanh(x))                                                                               \
    F(asinh, asinh(x))                                                                             \
    F(acosh, acosh(within(query, x, 1, INFINITY)))                                                 \
    F(atanh, atanh(ratio(query, x)))

#define DEFINE_KERNEL(name, value)                                                                 \
    static double name##_value(struct query *query, double x) { return value; }                    \
    static union datum math_##name(struct call *call, const union datum *args) {                   \
        return datum_f64(name##_value(call->query, args[0].f64));                                  \
    }
MATH_FUNCTIONS(DEFINE_KERNEL)

#define TABLE_ROW(name, value) {#name "(float8) float8", math_##name},

FUNC_TABLE(math){
    {"pi() float8", math_pi},
    {"atan2(float8, float8) float8", math_atan2},
    {"atan2d(float8, float8) float8", math_atan2d},
    {"pow(float8, float8) float8", math_power},
    {"power(float8, float8) float8", math_power},
    {"ceiling(float8) float8", math_ceil},
    {"log(float8) float8", math_log10},
    {"dpow(float8, float8) float8", math_power, .op = "^"},
    {"dsqrt(float8) float8", math_sqrt, .op = "|/"},
    {"dcbrt(float8) float8", math_cbrt, .op = "||/"},
    {"dexp(float8) float8", math_exp},
    {"dlog1(float8) float8", math_ln},
    {"dlog10(float8) float8", math_log10},
    {"dround(float8) float8", math_round},
    {"dtrunc(float8) float8", math_trunc},
    MATH_FUNCTIONS(TABLE_ROW) /* and the end: */
    {0},
};
