/* float.c: operators, casts, sums and averages of float4 and float8.
 * A double has more than twice the bits of a float, so computing +, -, * or / in double and then
 * narrowing gives exactly the float4 result. */
#include "types/float.h"

#include "catalog/func_batch.h"
#include "functions/ordering.h"

static inline double add(struct call *call, double a, double b) {
    return float_add(call->query, a, b);
}

static inline double subtract(struct call *call, double a, double b) {
    return float_add(call->query, a, -b);
}

static inline double multiply(struct call *call, double a, double b) {
    return float_multiply(call->query, a, b);
}

static inline double divide(struct call *call, double a, double b) {
    return float_divide(call->query, a, b);
}

#define DEFINE_OPERATOR(name)                                                                      \
    static inline double name##_narrow(struct call *call, double a, double b) {                    \
        return float_narrow(call->query, name(call, a, b));                                        \
    }                                                                                              \
    static void float4_##name(struct call *call) { batch_map_f64_2(call, name##_narrow); }         \
    static void float8_##name(struct call *call) { batch_map_f64_2(call, name); }

DEFINE_OPERATOR(add)
DEFINE_OPERATOR(subtract)
DEFINE_OPERATOR(multiply)
DEFINE_OPERATOR(divide)

static union datum float_negate(struct call *call, const union datum *args) {
    return datum_f64(-args[0].f64);
}

static union datum float_abs(struct call *call, const union datum *args) {
    return datum_f64(fabs(args[0].f64));
}

static union datum float4_from_float8(struct call *call, const union datum *args) {
    return datum_f64(float_narrow(call->query, args[0].f64));
}

static union datum float4_from_int(struct call *call, const union datum *args) {
    return datum_f64((float)args[0].i64);
}

static void float8_from_int(struct call *call) {
    const struct vector input = *call->args[0], out = *call->out;
    const struct selection selected = call->selected;
    vector_each(row, selected) {
        out.is_null[row] = input.is_null[row];
        out.f64[row] = (double)input.i64[row];
    }
}

static union datum float_to_int(struct call *call, const union datum *args) {
    return datum_i64(float_to_integer(call->query, args[0].f64, call->result_type));
}

static union datum float_in_range(struct call *call, const union datum *args) {
    double value = args[IN_RANGE_VALUE].f64, base = args[IN_RANGE_BASE].f64;
    double offset = args[IN_RANGE_OFFSET].f64;
    if (!(offset >= 0)) {
        in_range_raise_bad_offset(call->query);
    }
    double bound = args[IN_RANGE_SUBTRACT].i64 ? base - offset : base + offset;
    if (isnan(bound) && !isnan(base) && !isnan(value)) {
        return datum_bool(true); /* An infinite offset from an infinity reaches every number. */
    }
    return in_range_result(args, float_order(value, isnan(value) ? base : bound));
}

struct float_sum {
    double sum;
    int64_t count;
};

/* The first addend is taken as it is, which keeps the sign of a zero. */
static ALWAYS_INLINE void sum_include(struct call *call, struct float_sum *total, double sum,
                                      int64_t count) {
    total->sum = total->count ? float_add(call->query, total->sum, sum) : sum;
    total->count += count;
    if (call->result_type == &type_float4) {
        total->sum = float_narrow(call->query, total->sum);
    }
}

static void sum_add(struct call *call, void *state, const union datum *args) {
    sum_include(call, state, args[0].f64, 1);
}

static void sum_add_batch(struct call *call, char *const *groups, size_t offset) {
    const struct vector input = *call->args[0];
    const struct selection selected = call->selected;
    vector_each(row, selected) {
        if (!input.is_null[row]) {
            sum_include(call, (struct float_sum *)(groups[row] + offset), input.f64[row], 1);
        }
    }
}

static void sum_merge(struct call *call, void *state, const void *other) {
    const struct float_sum *part = other;
    if (part->count > 0) {
        sum_include(call, state, part->sum, part->count);
    }
}

static union datum sum_finish(struct call *call, const void *state) {
    const struct float_sum *total = state;
    return total->count ? datum_f64(total->sum) : call_null(call);
}

static union datum average_finish(struct call *call, const void *state) {
    const struct float_sum *total = state;
    return total->count ? datum_f64((0.0 + total->sum) / (double)total->count) : call_null(call);
}

static const struct aggregate float_sum = {sizeof(struct float_sum), sum_add, sum_finish,
                                           sum_add_batch, .merge = sum_merge};
static const struct aggregate float_average = {sizeof(struct float_sum), sum_add, average_finish,
                                               sum_add_batch, .merge = sum_merge};

/* clang-format off */
#define FLOAT_PAIR(prefix, left, right, result)                                                    \
    FUNC_COMPARISONS(prefix, left, right),                                                         \
    {"bt" prefix "cmp(" left ", " right ") int4", ordering_compare},                               \
    {prefix "pl(" left ", " right ") " #result, .batch = result##_add, .op = "+"},                 \
    {prefix "mi(" left ", " right ") " #result, .batch = result##_subtract, .op = "-"},            \
    {prefix "mul(" left ", " right ") " #result, .batch = result##_multiply, .op = "*"},           \
    {prefix "div(" left ", " right ") " #result, .batch = result##_divide, .op = "/"}

#define FLOAT_TYPE(t)                                                                              \
    {t "um(" t ") " t, float_negate, .op = "-"},                                                   \
    {t "up(" t ") " t, .op = "+"},                                                                 \
    {t "abs(" t ") " t, float_abs, .op = "@"},                                                     \
    {"abs(" t ") " t, float_abs},                                                                  \
    {"int2(" t ") int2", float_to_int, .cast = CAST_ASSIGNMENT},                                   \
    {"int4(" t ") int4", float_to_int, .cast = CAST_ASSIGNMENT},                                   \
    {"int8(" t ") int8", float_to_int, .cast = CAST_ASSIGNMENT},                                   \
    {"in_range(" t ", " t ", float8, bool, bool) bool", float_in_range},                           \
    {"sum(" t ") " t, .aggregate = &float_sum},                                                    \
    {"avg(" t ") float8", .aggregate = &float_average},                                            \
    FUNC_LARGER_SMALLER(t, t),                                                                     \
    FUNC_MIN_MAX(t)

#define FLOATS_FROM(t)                                                                             \
    {"float4(" t ") float4", float4_from_int, FUNC_LEAKPROOF, .cast = CAST_IMPLICIT},              \
    {"float8(" t ") float8", NULL, FUNC_LEAKPROOF, float8_from_int, .cast = CAST_IMPLICIT}
/* clang-format on */

FUNC_TABLE(float){
    FLOAT_TYPE("float4"),
    FLOAT_TYPE("float8"),
    FLOAT_PAIR("float4", "float4", "float4", float4),
    FLOAT_PAIR("float8", "float8", "float8", float8),
    FLOAT_PAIR("float48", "float4", "float8", float8),
    FLOAT_PAIR("float84", "float8", "float4", float8),
    FLOATS_FROM("int2"),
    FLOATS_FROM("int4"),
    FLOATS_FROM("int8"),
    {"float8(float4) float8", .flags = FUNC_LEAKPROOF, .cast = CAST_IMPLICIT},
    {"float4(float8) float4", float4_from_float8, .cast = CAST_ASSIGNMENT},
    {0},
};
