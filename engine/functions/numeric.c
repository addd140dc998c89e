/* numeric.c: operators, casts and the exact functions of numeric. */
#include <float.h>
#include <math.h>

#include "catalog/func_batch.h"
#include "functions/ordering.h"
#include "types/bignum.h"

/* 32178! is the first with more digits than numeric holds. */
enum { MAX_FACTORIAL = 32177 };

static ALWAYS_INLINE union datum add(struct call *call, union datum a, union datum b) {
    union datum sum;
    return LIKELY(decimal_add(a, b, &sum)) ? sum : numeric_add(call->query, a, b);
}

static ALWAYS_INLINE union datum subtract(struct call *call, union datum a, union datum b) {
    union datum difference;
    return LIKELY(decimal_subtract(a, b, &difference)) ? difference
                                                       : numeric_subtract(call->query, a, b);
}

static ALWAYS_INLINE union datum multiply(struct call *call, union datum a, union datum b) {
    union datum product;
    return LIKELY(decimal_multiply(a, b, &product)) ? product : numeric_multiply(call->query, a, b);
}

static void add_batch(struct call *call) { batch_map_wide_2(call, add); }
static void subtract_batch(struct call *call) { batch_map_wide_2(call, subtract); }
static void multiply_batch(struct call *call) { batch_map_wide_2(call, multiply); }

static union datum divide(struct call *call, const union datum *args) {
    return numeric_divide(call->query, args[0], args[1]);
}

static union datum divide_whole(struct call *call, const union datum *args) {
    return numeric_divide_whole(call->query, args[0], args[1]);
}

static union datum modulo(struct call *call, const union datum *args) {
    return numeric_modulo(call->query, args[0], args[1]);
}

static union datum negate(struct call *call, const union datum *args) {
    return numeric_negate(call->query, args[0]);
}

static union datum absolute(struct call *call, const union datum *args) {
    return numeric_abs(call->query, args[0]);
}

static union datum increment(struct call *call, const union datum *args) {
    return add(call, args[0], numeric_from_int64(1));
}

static union datum sign(struct call *call, const union datum *args) {
    return numeric_is_nan(args[0]) ? args[0] : numeric_from_int64(numeric_sign(args[0]));
}

/* A step of sum(int8), for users' aggregates: NULLs count for nothing. */
static union datum int8_sum_step(struct call *call, const union datum *args) {
    if (call->arg_is_null[1]) {
        return call_result(call, call_arg(call, args, 0));
    }
    union datum addend = numeric_from_int64(args[1].i64);
    return call->arg_is_null[0] ? addend : add(call, args[0], addend);
}

/* --- Rounding --- */

static union datum round_with(struct call *call, const union datum *args, enum rounding mode) {
    return numeric_round(call->query, args[0], call->arg_count > 1 ? (int)args[1].i64 : 0, mode);
}

static union datum round_nearest(struct call *call, const union datum *args) {
    return round_with(call, args, ROUND_HALF_AWAY);
}

static union datum round_toward_zero(struct call *call, const union datum *args) {
    return round_with(call, args, ROUND_TOWARD_ZERO);
}

static union datum round_down(struct call *call, const union datum *args) {
    return round_with(call, args, ROUND_FLOOR);
}

static union datum round_up(struct call *call, const union datum *args) {
    return round_with(call, args, ROUND_CEILING);
}

static union datum scale(struct call *call, const union datum *args) {
    return numeric_is_finite(args[0]) ? datum_i64(numeric_scale(args[0])) : call_null(call);
}

static union datum trim_scale(struct call *call, const union datum *args) {
    return numeric_trim_scale(call->query, args[0]);
}

static union datum min_scale(struct call *call, const union datum *args) {
    union datum trimmed = trim_scale(call, args);
    return scale(call, &trimmed);
}

/* --- Whole-number functions. Their long loops keep only the latest values. --- */

static struct bignum keep(struct arena *arena, struct bignum number) {
    if (number.count > 0) {
        number.limbs = arena_copy(arena, number.limbs, (size_t)number.count * sizeof(uint32_t));
    }
    return number;
}

/* Two arenas, of which the one in use is query->arena. */
struct recycler {
    struct arena *outer, *spare;
};

static struct recycler recycler_begin(struct query *query) {
    struct arena *spare = arena_child(query->arena);
    return (struct recycler){query_switch_arena(query, arena_child(query->arena)), spare};
}

/* Frees everything but the numbers. */
static void recycler_turn(struct query *query, struct recycler *recycler, struct bignum *numbers,
                          size_t count) {
    query_check_interrupt(query);
    for (size_t i = 0; i < count; i++) {
        numbers[i] = keep(recycler->spare, numbers[i]);
    }
    recycler->spare = query_switch_arena(query, recycler->spare);
    arena_reset(recycler->spare);
}

static struct bignum recycler_end(struct query *query, struct recycler *recycler,
                                  struct bignum result) {
    result = keep(recycler->outer, result);
    arena_destroy(query_switch_arena(query, recycler->outer));
    arena_destroy(recycler->spare);
    return result;
}

static struct bignum common_divisor(struct query *query, struct bignum a, struct bignum b) {
    struct recycler recycler = recycler_begin(query);
    struct bignum pair[] = {bignum_abs(a), bignum_abs(b)};
    while (pair[1].count > 0) {
        struct bignum rest = bignum_modulo(query, pair[0], pair[1]);
        pair[0] = pair[1];
        pair[1] = rest;
        recycler_turn(query, &recycler, pair, COUNT_OF(pair));
    }
    struct bignum divisor = recycler_end(query, &recycler, pair[0]);
    return bignum_rescale(query, divisor, MAX(a.scale, b.scale), ROUND_TOWARD_ZERO);
}

static union datum gcd(struct call *call, const union datum *args) {
    struct query *query = call->query;
    if (!numeric_is_finite(args[0]) || !numeric_is_finite(args[1])) {
        return numeric_special(NUMERIC_NAN);
    }
    struct bignum a = bignum_from_datum(query, args[0]), b = bignum_from_datum(query, args[1]);
    return bignum_to_datum(query, common_divisor(query, a, b));
}

static union datum lcm(struct call *call, const union datum *args) {
    struct query *query = call->query;
    union datum divisor = gcd(call, args);
    if (numeric_sign(divisor) == 0) {
        return divisor;
    }
    union datum multiple = multiply(call, numeric_divide_whole(query, args[0], divisor), args[1]);
    return numeric_round(query, numeric_abs(query, multiple), numeric_scale(divisor),
                         ROUND_TOWARD_ZERO);
}

static union datum factorial(struct call *call, const union datum *args) {
    struct query *query = call->query;
    if (args[0].i64 < 0) {
        err_raise(query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE,
                  "factorial of a negative number is undefined");
    }
    if (args[0].i64 > MAX_FACTORIAL) {
        bignum_raise_overflow(query);
    }
    struct recycler recycler = recycler_begin(query);
    struct bignum product = bignum_from_int(query, 1, 0);
    for (int64_t factor = args[0].i64; factor > 1; factor -= 2) {
        product = bignum_multiply(query, product, bignum_from_int(query, factor * (factor - 1), 0));
        recycler_turn(query, &recycler, &product, 1);
    }
    return bignum_to_datum(query, recycler_end(query, &recycler, product));
}

/* --- Casts --- */

static void from_int_batch(struct call *call) {
    const struct vector input = *call->args[0], out = *call->out;
    const struct selection selected = call->selected;
    vector_each(row, selected) {
        out.is_null[row] = input.is_null[row];
        out.wide[row] = numeric_from_int64(input.i64[row]);
    }
}

static union datum from_float4(struct call *call, const union datum *args) {
    return numeric_from_float(call->query, args[0].f64, FLT_DIG);
}

static union datum from_float8(struct call *call, const union datum *args) {
    return numeric_from_double(call->query, args[0].f64);
}

static union datum to_int(struct call *call, const union datum *args) {
    return datum_i64(numeric_to_integer(call->query, args[0], call->result_type));
}

/* The text form rounds only once, and has the errors that the cast should. */
static union datum to_float_by_text(struct call *call, const union datum *args) {
    const char *text = type_to_string(call->query, &type_numeric, args[0]);
    return type_input(call->query, call->result_type, slice_of_string(text), TYPMOD_NONE);
}

static union datum to_float8(struct call *call, const union datum *args) {
    double value = numeric_to_double(call->query, args[0]);
    bool in_range = value == 0 ? numeric_sign(args[0]) == 0 : isfinite(value);
    return in_range ? datum_f64(value) : to_float_by_text(call, args);
}

static union datum in_range(struct call *call, const union datum *args) {
    union datum value = args[IN_RANGE_VALUE], base = args[IN_RANGE_BASE];
    union datum offset = args[IN_RANGE_OFFSET];
    if (numeric_is_nan(offset) || numeric_sign(offset) < 0) {
        in_range_raise_bad_offset(call->query);
    }
    union datum bound =
        args[IN_RANGE_SUBTRACT].i64 ? subtract(call, base, offset) : add(call, base, offset);
    if (numeric_is_nan(bound) && !numeric_is_nan(base) && !numeric_is_nan(value)) {
        return datum_bool(true); /* An infinite offset from an infinity reaches every number. */
    }
    return in_range_result(
        args, numeric_compare(call->query, value, numeric_is_nan(value) ? base : bound));
}

FUNC_TABLE(numeric){
    FUNC_COMPARISONS("numeric_", "numeric", "numeric"),
    FUNC_LARGER_SMALLER("numeric_", "numeric"),
    FUNC_MIN_MAX("numeric"),
    {"numeric_cmp(numeric, numeric) int4", ordering_compare},
    {"in_range(numeric, numeric, numeric, bool, bool) bool", in_range},

    {"numeric_add(numeric, numeric) numeric", .batch = add_batch, .op = "+"},
    {"numeric_sub(numeric, numeric) numeric", .batch = subtract_batch, .op = "-"},
    {"numeric_mul(numeric, numeric) numeric", .batch = multiply_batch, .op = "*"},
    {"numeric_div(numeric, numeric) numeric", divide, .op = "/"},
    {"numeric_mod(numeric, numeric) numeric", modulo, .op = "%"},
    {"numeric_uminus(numeric) numeric", negate, .op = "-"},
    {"numeric_uplus(numeric) numeric", .op = "+"},
    {"numeric_abs(numeric) numeric", absolute, .op = "@"},
    {"numeric_div_trunc(numeric, numeric) numeric", divide_whole},
    {"numeric_inc(numeric) numeric", increment},
    {"int8_sum(numeric, int8) numeric", int8_sum_step, FUNC_CALLED_ON_NULL},

    {"abs(numeric) numeric", absolute},
    {"sign(numeric) numeric", sign},
    {"div(numeric, numeric) numeric", divide_whole},
    {"mod(numeric, numeric) numeric", modulo},
    {"round(numeric) numeric", round_nearest},
    {"round(numeric, int4) numeric", round_nearest},
    {"trunc(numeric) numeric", round_toward_zero},
    {"trunc(numeric, int4) numeric", round_toward_zero},
    {"floor(numeric) numeric", round_down},
    {"ceil(numeric) numeric", round_up},
    {"ceiling(numeric) numeric", round_up},
    {"scale(numeric) int4", scale},
    {"min_scale(numeric) int4", min_scale},
    {"trim_scale(numeric) numeric", trim_scale},
    {"gcd(numeric, numeric) numeric", gcd},
    {"lcm(numeric, numeric) numeric", lcm},
    {"factorial(int8) numeric", factorial},

    {"numeric(int2) numeric", NULL, FUNC_LEAKPROOF, from_int_batch, .cast = CAST_IMPLICIT},
    {"numeric(int4) numeric", NULL, FUNC_LEAKPROOF, from_int_batch, .cast = CAST_IMPLICIT},
    {"numeric(int8) numeric", NULL, FUNC_LEAKPROOF, from_int_batch, .cast = CAST_IMPLICIT},
    {"numeric(float4) numeric", from_float4, .cast = CAST_ASSIGNMENT},
    {"numeric(float8) numeric", from_float8, .cast = CAST_ASSIGNMENT},
    {"int2(numeric) int2", to_int, .cast = CAST_ASSIGNMENT},
    {"int4(numeric) int4", to_int, .cast = CAST_ASSIGNMENT},
    {"int8(numeric) int8", to_int, .cast = CAST_ASSIGNMENT},
    {"float4(numeric) float4", to_float_by_text, .cast = CAST_IMPLICIT},
    {"float8(numeric) float8", to_float8, .cast = CAST_IMPLICIT},
    {0},
};
