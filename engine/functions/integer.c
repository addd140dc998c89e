/* integer.c: operators and functions of int2, int4, int8 and money. All are held as int64, so a
 * kernel computes in 64 bits and then checks that its result's type can hold the answer. */
#include "types/integer.h"

#include "catalog/func_batch.h"
#include "functions/ordering.h"

static int64_t fit(struct call *call, int128 value) {
    return integer_check(call->query, call->result_type, value);
}

static ALWAYS_INLINE int64_t fit_fast(struct call *call, int64_t value, bool overflowed) {
    int unused_bits = 64 - 8 * call->result_type->length;
    if (UNLIKELY(overflowed || (int64_t)((uint64_t)value << unused_bits) >> unused_bits != value)) {
        type_raise_overflow(call->query, call->result_type);
    }
    return value;
}

static ALWAYS_INLINE int64_t int_add(struct call *call, int64_t a, int64_t b) {
    bool overflowed = __builtin_add_overflow(a, b, &a);
    return fit_fast(call, a, overflowed);
}

static ALWAYS_INLINE int64_t int_subtract(struct call *call, int64_t a, int64_t b) {
    bool overflowed = __builtin_sub_overflow(a, b, &a);
    return fit_fast(call, a, overflowed);
}

static ALWAYS_INLINE int64_t int_multiply(struct call *call, int64_t a, int64_t b) {
    bool overflowed = __builtin_mul_overflow(a, b, &a);
    return fit_fast(call, a, overflowed);
}

static inline int64_t int_negate(struct call *call, int64_t a) { return int_subtract(call, 0, a); }
static inline int64_t int_abs(struct call *call, int64_t a) {
    return a < 0 ? int_negate(call, a) : a;
}
static inline int64_t int_narrow(struct call *call, int64_t a) { return fit_fast(call, a, false); }

/* The processor traps on INT64_MIN / -1, so -1 is set apart in both. */
static inline int64_t int_divide(struct call *call, int64_t a, int64_t b) {
    if (UNLIKELY(b == 0)) {
        integer_raise_division_by_zero(call->query);
    }
    return b == -1 ? int_negate(call, a) : a / b;
}

static inline int64_t int_modulo(struct call *call, int64_t a, int64_t b) {
    if (UNLIKELY(b == 0)) {
        integer_raise_division_by_zero(call->query);
    }
    return b == -1 ? 0 : a % b;
}

static inline int64_t int_and(struct call *call, int64_t a, int64_t b) { return a & b; }
static inline int64_t int_or(struct call *call, int64_t a, int64_t b) { return a | b; }
static inline int64_t int_xor(struct call *call, int64_t a, int64_t b) { return a ^ b; }
static inline int64_t int_not(struct call *call, int64_t a) { return ~a; }

/* Shifts wrap, and take their distance modulo the width of the machine word that they run in. */
static inline int shift_distance(struct call *call, int64_t distance) {
    return (int)(distance & (call->result_type->length == 8 ? 63 : 31));
}

static inline int64_t int_shift_left(struct call *call, int64_t a, int64_t distance) {
    int unused_bits = 64 - 8 * call->result_type->length;
    return (int64_t)((uint64_t)a << shift_distance(call, distance) << unused_bits) >> unused_bits;
}

static inline int64_t int_shift_right(struct call *call, int64_t a, int64_t distance) {
    return a >> shift_distance(call, distance);
}

static void add_batch(struct call *call) { batch_map_i64_2(call, int_add); }
static void subtract_batch(struct call *call) { batch_map_i64_2(call, int_subtract); }
static void multiply_batch(struct call *call) { batch_map_i64_2(call, int_multiply); }
static void divide_batch(struct call *call) { batch_map_i64_2(call, int_divide); }
static void modulo_batch(struct call *call) { batch_map_i64_2(call, int_modulo); }
static void negate_batch(struct call *call) { batch_map_i64(call, int_negate); }
static void abs_batch(struct call *call) { batch_map_i64(call, int_abs); }
static void narrow_batch(struct call *call) { batch_map_i64(call, int_narrow); }
static void and_batch(struct call *call) { batch_map_i64_2(call, int_and); }
static void or_batch(struct call *call) { batch_map_i64_2(call, int_or); }
static void xor_batch(struct call *call) { batch_map_i64_2(call, int_xor); }
static void not_batch(struct call *call) { batch_map_i64(call, int_not); }
static void shift_left_batch(struct call *call) { batch_map_i64_2(call, int_shift_left); }
static void shift_right_batch(struct call *call) { batch_map_i64_2(call, int_shift_right); }

static union datum int_increment(struct call *call, const union datum *args) {
    return datum_i64(int_add(call, args[0].i64, 1));
}

static union datum int_decrement(struct call *call, const union datum *args) {
    return datum_i64(int_subtract(call, args[0].i64, 1));
}

/* A step of sum(), for users' aggregates: NULLs count for nothing. */
static union datum int_sum_step(struct call *call, const union datum *args) {
    if (call->arg_is_null[0] || call->arg_is_null[1]) {
        return call_result(call, call_arg(call, args, call->arg_is_null[0] ? 1 : 0));
    }
    return datum_i64(int_add(call, args[0].i64, args[1].i64));
}

static uint64_t common_divisor(uint64_t a, uint64_t b) {
    while (b != 0) {
        uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

static union datum int_gcd(struct call *call, const union datum *args) {
    return datum_i64(
        fit(call, common_divisor(integer_magnitude(args[0].i64), integer_magnitude(args[1].i64))));
}

static union datum int_lcm(struct call *call, const union datum *args) {
    uint64_t a = integer_magnitude(args[0].i64), b = integer_magnitude(args[1].i64);
    return datum_i64(a && b ? fit(call, (int128)(a / common_divisor(a, b)) * b) : 0);
}

static union datum int_in_range(struct call *call, const union datum *args) {
    int128 offset = args[IN_RANGE_OFFSET].i64;
    if (offset < 0) {
        in_range_raise_bad_offset(call->query);
    }
    int128 bound = args[IN_RANGE_BASE].i64 + (args[IN_RANGE_SUBTRACT].i64 ? -offset : offset);
    return in_range_result(args, THREE_WAY(args[IN_RANGE_VALUE].i64, bound));
}

/* clang-format off */
#define INT_PAIR(prefix, left, right, result)                                                      \
    FUNC_COMPARISONS(prefix, left, right),                                                         \
    {"bt" prefix "cmp(" left ", " right ") int4", ordering_compare},                               \
    {prefix "pl(" left ", " right ") " result, .batch = add_batch, .op = "+"},                     \
    {prefix "mi(" left ", " right ") " result, .batch = subtract_batch, .op = "-"},                \
    {prefix "mul(" left ", " right ") " result, .batch = multiply_batch, .op = "*"},               \
    {prefix "div(" left ", " right ") " result, .batch = divide_batch, .op = "/"}

#define INT_TYPE(t)                                                                                \
    INT_PAIR(t, t, t, t),                                                                          \
    {t "mod(" t ", " t ") " t, .batch = modulo_batch, .op = "%"},                                  \
    {t "um(" t ") " t, .batch = negate_batch, .op = "-"},                                          \
    {t "up(" t ") " t, .op = "+"},                                                                 \
    {t "abs(" t ") " t, .batch = abs_batch, .op = "@"},                                            \
    {t "and(" t ", " t ") " t, .batch = and_batch, .op = "&"},                                     \
    {t "or(" t ", " t ") " t, .batch = or_batch, .op = "|"},                                       \
    {t "xor(" t ", " t ") " t, .batch = xor_batch, .op = "#"},                                     \
    {t "not(" t ") " t, .batch = not_batch, .op = "~"},                                            \
    {t "shl(" t ", int4) " t, .batch = shift_left_batch, .op = "<<"},                              \
    {t "shr(" t ", int4) " t, .batch = shift_right_batch, .op = ">>"},                             \
    {"mod(" t ", " t ") " t, .batch = modulo_batch},                                               \
    {"abs(" t ") " t, .batch = abs_batch},                                                         \
    FUNC_LARGER_SMALLER(t, t),                                                                     \
    FUNC_MIN_MAX(t)

#define MONEY_WITH(t)                                                                              \
    {"cash_mul_" t "(money, " t ") money", .batch = multiply_batch, .op = "*"},                    \
    {t "_mul_cash(" t ", money) money", .batch = multiply_batch, .op = "*"},                       \
    {"cash_div_" t "(money, " t ") money", .batch = divide_batch, .op = "/"}
/* clang-format on */

FUNC_TABLE(integer){
    INT_TYPE("int2"),
    INT_TYPE("int4"),
    INT_TYPE("int8"),
    INT_PAIR("int24", "int2", "int4", "int4"),
    INT_PAIR("int42", "int4", "int2", "int4"),
    INT_PAIR("int28", "int2", "int8", "int8"),
    INT_PAIR("int82", "int8", "int2", "int8"),
    INT_PAIR("int48", "int4", "int8", "int8"),
    INT_PAIR("int84", "int8", "int4", "int8"),

    {"int4(int2) int4", .flags = FUNC_LEAKPROOF, .cast = CAST_IMPLICIT},
    {"int8(int2) int8", .flags = FUNC_LEAKPROOF, .cast = CAST_IMPLICIT},
    {"int8(int4) int8", .flags = FUNC_LEAKPROOF, .cast = CAST_IMPLICIT},
    {"int2(int4) int2", .batch = narrow_batch, .cast = CAST_ASSIGNMENT},
    {"int2(int8) int2", .batch = narrow_batch, .cast = CAST_ASSIGNMENT},
    {"int4(int8) int4", .batch = narrow_batch, .cast = CAST_ASSIGNMENT},

    {"cash_pl(money, money) money", .batch = add_batch, .op = "+"},
    {"cash_mi(money, money) money", .batch = subtract_batch, .op = "-"},
    MONEY_WITH("int2"),
    MONEY_WITH("int4"),
    MONEY_WITH("int8"),

    {"gcd(int4, int4) int4", int_gcd},
    {"gcd(int8, int8) int8", int_gcd},
    {"lcm(int4, int4) int4", int_lcm},
    {"lcm(int8, int8) int8", int_lcm},
    {"int4inc(int4) int4", int_increment},
    {"int8inc(int8) int8", int_increment},
    {"int8inc_any(int8, any) int8", int_increment},
    {"int8inc_float8_float8(int8, float8, float8) int8", int_increment},
    {"int8dec(int8) int8", int_decrement},
    {"int8dec_any(int8, any) int8", int_decrement},
    {"int2_sum(int8, int2) int8", int_sum_step, FUNC_CALLED_ON_NULL},
    {"int4_sum(int8, int4) int8", int_sum_step, FUNC_CALLED_ON_NULL},

    {"in_range(int2, int2, int2, bool, bool) bool", int_in_range},
    {"in_range(int2, int2, int4, bool, bool) bool", int_in_range},
    {"in_range(int2, int2, int8, bool, bool) bool", int_in_range},
    {"in_range(int4, int4, int2, bool, bool) bool", int_in_range},
    {"in_range(int4, int4, int4, bool, bool) bool", int_in_range},
    {"in_range(int4, int4, int8, bool, bool) bool", int_in_range},
    {"in_range(int8, int8, int8, bool, bool) bool", int_in_range},
    {0},
};
