/* bignum.c: schoolbook arithmetic on limbs of nine decimal digits, so that scaling by ten,
 * rounding and printing all take linear time. */
#include "types/bignum.h"

#include <math.h>

#include "types/integer.h"

enum {
    NEGATIVE_AT = 1,
    SCALE_AT = 2,
    ZERO_LIMBS_AT = 4,
    LIMBS_AT = 6,
    INT128_LIMBS = 5,
    LONG_LIMBS = 64, /* from here on a quadratic loop looks for interrupts */
};

static const uint32_t one_limb = 1;
static const struct bignum one = {&one_limb, 1};

static uint32_t *new_limbs(struct query *query, int count) {
    return arena_zalloc(query->arena, (size_t)MAX(count, 1) * sizeof(uint32_t));
}

static struct bignum make(const uint32_t *limbs, int count, int scale, bool negative) {
    while (count > 0 && limbs[count - 1] == 0) {
        count--;
    }
    return (struct bignum){limbs, count, scale, negative && count > 0};
}

static uint32_t limb_at(struct bignum number, int index) {
    return index < number.count ? number.limbs[index] : 0;
}

static uint32_t power_of_ten(int exponent) { return (uint32_t)numeric_powers_of_ten[exponent]; }

/* Counted from the last digit. */
static int digit_at(struct bignum number, int index) {
    uint32_t limb = limb_at(number, index / BIGNUM_LIMB_DIGITS);
    return (int)(limb / power_of_ten(index % BIGNUM_LIMB_DIGITS) % 10);
}

/* --- Conversions --- */

struct bignum bignum_from_int(struct query *query, int128 coefficient, int scale) {
    uint32_t *limbs = new_limbs(query, INT128_LIMBS);
    uint128 wide = coefficient < 0 ? 0 - (uint128)coefficient : (uint128)coefficient;
    int count = 0;
    for (; wide > UINT64_MAX; wide /= BIGNUM_BASE) {
        limbs[count++] = (uint32_t)(wide % BIGNUM_BASE);
    }
    for (uint64_t rest = (uint64_t)wide; rest > 0; rest /= BIGNUM_BASE) {
        limbs[count++] = (uint32_t)(rest % BIGNUM_BASE);
    }
    return make(limbs, count, scale, coefficient < 0);
}

struct bignum bignum_from_datum(struct query *query, union datum value) {
    if (datum_is_decimal(value)) {
        return bignum_from_int(query, value.decimal.coefficient, datum_scale(value));
    }
    const char *bytes = value.bytes.data;
    int zeros = load_u16(bytes + ZERO_LIMBS_AT);
    int count = zeros + (int)((value.bytes.len - LIMBS_AT) / sizeof(uint32_t));
    uint32_t *limbs = new_limbs(query, count);
    memcpy(limbs + zeros, bytes + LIMBS_AT, value.bytes.len - LIMBS_AT);
    return make(limbs, count, load_u16(bytes + SCALE_AT), bytes[NEGATIVE_AT]);
}

int numeric_sign(union datum value) {
    if (datum_is_decimal(value)) {
        return THREE_WAY(value.decimal.coefficient, 0);
    }
    enum numeric_kind kind = numeric_kind(value);
    bool negative =
        kind == NUMERIC_FINITE ? value.bytes.data[NEGATIVE_AT] : kind == NUMERIC_MINUS_INFINITY;
    return negative ? -1 : 1;
}

int numeric_scale(union datum value) {
    return datum_is_decimal(value)    ? datum_scale(value)
           : numeric_is_finite(value) ? load_u16(value.bytes.data + SCALE_AT)
                                      : 0;
}

struct bignum bignum_from_digits(struct query *query, struct slice digits, int scale,
                                 bool negative) {
    int count = (int)(digits.len / BIGNUM_LIMB_DIGITS) + 1, place = 0;
    uint32_t *limbs = new_limbs(query, count);
    for (size_t i = digits.len; i-- > 0;) {
        if (ascii_is_digit(digits.data[i])) {
            limbs[place / BIGNUM_LIMB_DIGITS] +=
                (uint32_t)(digits.data[i] - '0') * power_of_ten(place % BIGNUM_LIMB_DIGITS);
            place++;
        }
    }
    return make(limbs, count, scale, negative);
}

bool bignum_coefficient(struct bignum number, int128 *coefficient) {
    int128 sum = 0;
    for (int i = number.count - 1; i >= 0; i--) {
        int64_t limb = number.negative ? -(int64_t)number.limbs[i] : number.limbs[i];
        if (__builtin_mul_overflow(sum, BIGNUM_BASE, &sum) ||
            __builtin_add_overflow(sum, limb, &sum)) {
            return false;
        }
    }
    *coefficient = sum;
    return true;
}

void bignum_raise_overflow(struct query *query) {
    err_raise(query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, "value overflows numeric format");
}

union datum bignum_to_datum(struct query *query, struct bignum number) {
    if (number.scale > NUMERIC_MAX_SCALE ||
        (number.count > 0 && bignum_point(number) > NUMERIC_MAX_INTEGER_DIGITS)) {
        bignum_raise_overflow(query);
    }
    if (number.scale < 0) {
        number = bignum_rescale(query, number, 0, ROUND_TOWARD_ZERO);
    }
    int128 coefficient;
    if (bignum_coefficient(number, &coefficient) && coefficient == (int64_t)coefficient) {
        return datum_decimal((int64_t)coefficient, number.scale);
    }
    int zeros = 0;
    while (number.limbs[zeros] == 0) {
        zeros++;
    }
    size_t limb_bytes = (size_t)(number.count - zeros) * sizeof(uint32_t);
    char *bytes = arena_alloc(query->arena, LIMBS_AT + limb_bytes);
    bytes[0] = NUMERIC_FINITE;
    bytes[NEGATIVE_AT] = number.negative;
    store_u16(bytes + SCALE_AT, (uint16_t)number.scale);
    store_u16(bytes + ZERO_LIMBS_AT, (uint16_t)zeros);
    memcpy(bytes + LIMBS_AT, number.limbs + zeros, limb_bytes);
    return datum_bytes(slice_of(bytes, LIMBS_AT + limb_bytes));
}

int bignum_digit_count(struct bignum number) {
    if (number.count == 0) {
        return 0;
    }
    int top_digits = 1;
    while (number.limbs[number.count - 1] >= power_of_ten(top_digits)) {
        top_digits++;
    }
    return (number.count - 1) * BIGNUM_LIMB_DIGITS + top_digits;
}

struct slice bignum_digits(struct query *query, struct bignum number) {
    size_t width = (size_t)number.count * BIGNUM_LIMB_DIGITS;
    char *text = arena_alloc(query->arena, width + 1), *at = text + width;
    for (int i = 0; i < number.count; i++) {
        uint32_t limb = number.limbs[i];
        for (int digit = 0; digit < BIGNUM_LIMB_DIGITS; digit++, limb /= 10) {
            *--at = (char)('0' + limb % 10);
        }
    }
    return slice_skip(slice_of(text, width), width - (size_t)bignum_digit_count(number));
}

int64_t bignum_leading_digits(struct bignum number, int count) {
    int64_t leading = 0;
    for (int index = bignum_digit_count(number) - 1; count > 0; count--, index--) {
        leading = leading * 10 + (index >= 0 ? digit_at(number, index) : 0);
    }
    return leading;
}

/* --- Loops over limbs --- */

/* to += from * factor, over `count` limbs. Returns the carry. */
static uint32_t limbs_add_product(uint32_t *to, const uint32_t *from, int count, uint32_t factor) {
    uint64_t carry = 0;
    for (int i = 0; i < count; i++, carry /= BIGNUM_BASE) {
        carry += to[i] + (uint64_t)from[i] * factor;
        to[i] = (uint32_t)(carry % BIGNUM_BASE);
    }
    return (uint32_t)carry;
}

/* to -= from * factor, over `count` limbs. Returns the borrow. */
static uint32_t limbs_subtract_product(uint32_t *to, const uint32_t *from, int count,
                                       uint32_t factor) {
    uint64_t borrow = 0;
    for (int i = 0; i < count; i++) {
        borrow += (uint64_t)from[i] * factor;
        uint32_t low = (uint32_t)(borrow % BIGNUM_BASE);
        borrow = borrow / BIGNUM_BASE + (to[i] < low);
        to[i] += (to[i] < low ? BIGNUM_BASE : 0) - low;
    }
    return (uint32_t)borrow;
}

/* to = from / divisor. Returns the remainder. */
static uint32_t limbs_divide(uint32_t *to, const uint32_t *from, int count, uint32_t divisor) {
    uint64_t rest = 0;
    for (int i = count - 1; i >= 0; i--, rest %= divisor) {
        rest = rest * BIGNUM_BASE + from[i];
        to[i] = (uint32_t)(rest / divisor);
    }
    return (uint32_t)rest;
}

/* A copy of number * factor * BIGNUM_BASE^shift, in count + shift + 1 limbs. */
static uint32_t *limbs_scaled(struct query *query, struct bignum number, uint32_t factor,
                              int shift) {
    uint32_t *limbs = new_limbs(query, number.count + shift + 1);
    limbs[number.count + shift] =
        limbs_add_product(limbs + shift, number.limbs, number.count, factor);
    return limbs;
}

/* --- Scaling --- */

static struct bignum append_zeros(struct query *query, struct bignum number, int zeros) {
    if (number.count == 0 || zeros == 0) {
        number.scale += zeros;
        return number;
    }
    int shift = zeros / BIGNUM_LIMB_DIGITS;
    uint32_t *limbs = limbs_scaled(query, number, power_of_ten(zeros % BIGNUM_LIMB_DIGITS), shift);
    return make(limbs, number.count + shift + 1, number.scale + zeros, number.negative);
}

static struct bignum drop_digits(struct query *query, struct bignum number, int digits,
                                 bool *inexact) {
    int shift = MIN(digits / BIGNUM_LIMB_DIGITS, number.count), count = number.count - shift;
    uint32_t *limbs = new_limbs(query, count);
    *inexact = count > 0 && limbs_divide(limbs, number.limbs + shift, count,
                                         power_of_ten(digits % BIGNUM_LIMB_DIGITS)) != 0;
    for (int i = 0; i < shift && !*inexact; i++) {
        *inexact = number.limbs[i] != 0;
    }
    return make(limbs, count, number.scale - digits, number.negative);
}

struct bignum bignum_rescale(struct query *query, struct bignum number, int scale,
                             enum rounding mode) {
    if (scale >= number.scale) {
        return append_zeros(query, number, scale - number.scale);
    }
    bool inexact;
    struct bignum cut = drop_digits(query, number, number.scale - scale, &inexact);
    bool away = mode == ROUND_HALF_AWAY
                    ? digit_at(number, number.scale - scale - 1) >= 5
                    : inexact && mode == (number.negative ? ROUND_FLOOR : ROUND_CEILING);
    return away ? bignum_add(query, cut, make(one.limbs, 1, scale, number.negative)) : cut;
}

static void align(struct query *query, struct bignum *a, struct bignum *b) {
    struct bignum *coarser = a->scale < b->scale ? a : b;
    *coarser = append_zeros(query, *coarser, MAX(a->scale, b->scale) - coarser->scale);
}

/* --- Arithmetic --- */

static int compare_limbs(struct bignum a, struct bignum b) {
    if (a.count != b.count) {
        return THREE_WAY(a.count, b.count);
    }
    int i = a.count - 1;
    while (i >= 0 && a.limbs[i] == b.limbs[i]) {
        i--;
    }
    return i < 0 ? 0 : THREE_WAY(a.limbs[i], b.limbs[i]);
}

int bignum_compare(struct query *query, struct bignum a, struct bignum b) {
    if (a.negative != b.negative) {
        return a.negative ? -1 : 1;
    }
    align(query, &a, &b);
    return a.negative ? compare_limbs(b, a) : compare_limbs(a, b);
}

struct bignum bignum_add(struct query *query, struct bignum a, struct bignum b) {
    align(query, &a, &b);
    bool a_is_larger = compare_limbs(a, b) >= 0;
    struct bignum larger = a_is_larger ? a : b, smaller = a_is_larger ? b : a;
    int sign = a.negative == b.negative ? 1 : -1, carry = 0;
    uint32_t *limbs = new_limbs(query, larger.count + 1);
    for (int i = 0; i <= larger.count; i++) {
        int sum = (int)limb_at(larger, i) + sign * (int)limb_at(smaller, i) + carry;
        carry = sum < 0 ? -1 : sum >= BIGNUM_BASE;
        limbs[i] = (uint32_t)(sum - carry * BIGNUM_BASE);
    }
    return make(limbs, larger.count + 1, a.scale, larger.negative);
}

struct bignum bignum_subtract(struct query *query, struct bignum a, struct bignum b) {
    return bignum_add(query, a, bignum_negate(b));
}

struct bignum bignum_multiply(struct query *query, struct bignum a, struct bignum b) {
    uint32_t *limbs = new_limbs(query, a.count + b.count);
    for (int i = 0; i < b.count; i++) {
        if (b.limbs[i] == 0) {
            continue;
        }
        if (a.count >= LONG_LIMBS) {
            query_check_interrupt(query);
        }
        limbs[a.count + i] = limbs_add_product(limbs + i, a.limbs, a.count, b.limbs[i]);
    }
    return make(limbs, a.count + b.count, a.scale + b.scale, a.negative != b.negative);
}

/* One step of long division: takes as many divisors as it can from the count + 1 limbs at `rest`.
 * The divisor's top limb is at least half the base, so the guess is at most two too high. */
static uint32_t take_divisors(uint32_t *rest, const uint32_t *divisor, int count) {
    uint64_t guess = ((uint64_t)rest[count] * BIGNUM_BASE + rest[count - 1]) / divisor[count - 1];
    uint32_t times = (uint32_t)MIN(guess, BIGNUM_BASE - 1);
    if (times > 0) {
        int64_t top = (int64_t)rest[count] - limbs_subtract_product(rest, divisor, count, times);
        for (; top < 0; times--) {
            top += limbs_add_product(rest, divisor, count, 1);
        }
    }
    return times;
}

/* The whole quotient of the two integers. */
static struct bignum divide_integers(struct query *query, struct bignum a, struct bignum b) {
    int count = MAX(a.count - b.count + 1, 0);
    uint32_t *quotient = new_limbs(query, count);
    if (b.count == 1) {
        limbs_divide(quotient, a.limbs, count, b.limbs[0]);
    } else {
        uint32_t factor = BIGNUM_BASE / (b.limbs[b.count - 1] + 1);
        uint32_t *rest = limbs_scaled(query, a, factor, 0);
        const uint32_t *divisor = limbs_scaled(query, b, factor, 0);
        for (int i = count - 1; i >= 0; i--) {
            if (b.count >= LONG_LIMBS) {
                query_check_interrupt(query);
            }
            quotient[i] = take_divisors(rest + i, divisor, b.count);
        }
    }
    return make(quotient, count, a.scale - b.scale, a.negative != b.negative);
}

/* Rounding half away needs only the first digit that is dropped. */
struct bignum bignum_divide(struct query *query, struct bignum a, struct bignum b, int scale,
                            enum rounding mode) {
    if (b.count == 0) {
        integer_raise_division_by_zero(query);
    }
    a = bignum_rescale(query, a, scale + (mode == ROUND_HALF_AWAY) + b.scale, ROUND_TOWARD_ZERO);
    return bignum_rescale(query, divide_integers(query, a, b), scale, mode);
}

/* Newton's iteration, which from above falls steadily to the truncated root. */
struct bignum bignum_sqrt(struct query *query, struct bignum number, int scale) {
    if (number.count == 0) {
        return (struct bignum){.scale = scale};
    }
    int point = bignum_point(number), taken = NUMERIC_INLINE_DIGITS - (point & 1);
    int64_t estimate = (int64_t)sqrt((double)bignum_leading_digits(number, taken)) + 2;
    struct bignum root = bignum_from_int(query, estimate, (taken - point) / 2);
    struct bignum two = bignum_from_int(query, 2, 0);
    root = bignum_rescale(query, root, scale + 1, ROUND_CEILING);
    while (root.count > 0) {
        struct bignum partner = bignum_divide(query, number, root, root.scale, ROUND_TOWARD_ZERO);
        if (compare_limbs(partner, root) >= 0) {
            break;
        }
        root = bignum_divide(query, bignum_add(query, root, partner), two, root.scale,
                             ROUND_TOWARD_ZERO);
    }
    return bignum_rescale(query, root, scale, ROUND_HALF_AWAY);
}

static int64_t first_group(struct bignum number) {
    return bignum_leading_digits(number, bignum_first_group_digits(number));
}

int bignum_quotient_scale(struct bignum a, struct bignum b) {
    int weight = bignum_weight(a) - bignum_weight(b) - (first_group(a) <= first_group(b));
    return numeric_result_scale(weight * NUMERIC_GROUP_DIGITS, MAX(a.scale, b.scale));
}

struct bignum bignum_modulo(struct query *query, struct bignum a, struct bignum b) {
    struct bignum quotient = bignum_divide(query, a, b, 0, ROUND_TOWARD_ZERO);
    return bignum_subtract(query, a, bignum_multiply(query, quotient, b));
}
