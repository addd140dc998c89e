/* float_print.c: the shortest decimal that identifies a binary float.
 * The numbers that round to a float form an interval. Both its ends and the float itself are scaled
 * exactly to 64-bit integers, and digits are dropped for as long as a multiple of ten is left
 * inside. As in PostgreSQL the ends do not count, so the text does not rely on how ties are read.
 */
#include <float.h>

#include "types/float.h"

enum {
    WIDE_WORDS = 16,     /* 55 bits times 5^326, with room to spare */
    FIVES_PER_WORD = 27, /* 5^27 < 2^64 */
    MAX_TEXT_BYTES = 32,
};

/* An unsigned integer, low word first, and whether a fraction has been cut from it. */
struct wide {
    uint64_t words[WIDE_WORDS];
    int count;
    bool inexact;
};

struct scaled {
    uint64_t floor;
    bool inexact;
};

/* digits * 10^exponent */
struct short_decimal {
    uint64_t digits;
    int exponent;
};

static uint64_t power_of_five(int exponent) {
    uint64_t power = 1;
    for (uint64_t square = 5; exponent; exponent >>= 1, square *= square) {
        power *= exponent & 1 ? square : 1;
    }
    return power;
}

static void wide_multiply(struct wide *wide, uint64_t factor) {
    uint128 carry = 0;
    for (int i = 0; i < wide->count; i++, carry >>= 64) {
        carry += (uint128)wide->words[i] * factor;
        wide->words[i] = (uint64_t)carry;
    }
    if (carry) {
        wide->words[wide->count++] = (uint64_t)carry;
    }
}

static void wide_divide(struct wide *wide, uint64_t divisor) {
    uint128 rest = 0;
    for (int i = wide->count - 1; i >= 0; i--, rest %= divisor) {
        rest = rest << 64 | wide->words[i];
        wide->words[i] = (uint64_t)(rest / divisor);
    }
    wide->inexact |= rest != 0;
}

/* wide / 2^bits, which must fit one word. */
static struct scaled wide_shift_down(const struct wide *wide, int bits) {
    int word = bits / 64, shift = bits % 64;
    uint128 window = wide->words[word];
    window |= word + 1 < wide->count ? (uint128)wide->words[word + 1] << 64 : 0;
    bool inexact = wide->inexact || (window >> shift << shift) != window;
    for (int i = 0; i < word; i++) {
        inexact |= wide->words[i] != 0;
    }
    return (struct scaled){(uint64_t)(window >> shift), inexact};
}

/* number * 2^twos * 5^fives */
static struct scaled scale_exactly(uint64_t number, int twos, int fives) {
    struct wide wide;
    wide.words[0] = number;
    wide.count = 1;
    wide.inexact = false;
    for (int left = fives; left > 0; left -= FIVES_PER_WORD) {
        wide_multiply(&wide, power_of_five(MIN(left, FIVES_PER_WORD)));
    }
    for (int left = twos; left > 0; left -= 63) {
        wide_multiply(&wide, (uint64_t)1 << MIN(left, 63));
    }
    for (int left = -fives; left > 0; left -= FIVES_PER_WORD) {
        wide_divide(&wide, power_of_five(MIN(left, FIVES_PER_WORD)));
    }
    return wide_shift_down(&wide, MAX(-twos, 0));
}

/* `value` is positive, and belongs to a format with these significant bits and least exponent. */
static struct short_decimal find_shortest(double value, int precision, int least_exponent) {
    int exponent;
    bool closer_below = frexp(value, &exponent) == 0.5 && exponent > least_exponent;
    /* In quarters of the last place, so that the interval's ends are whole numbers. */
    int twos = MAX(exponent, least_exponent) - precision - 2;
    uint64_t quarters = (uint64_t)ldexp(value, -twos);
    /* A quarter becomes 10 to 100 units, so at least one digit is dropped and can decide a tie. */
    int tens = (int)floor(twos * (M_LN2 / M_LN10)) - 1;

    struct scaled middle = scale_exactly(quarters, twos - tens, -tens);
    struct scaled upper = scale_exactly(quarters + 2, twos - tens, -tens);
    uint64_t low = scale_exactly(quarters - (closer_below ? 1 : 2), twos - tens, -tens).floor + 1;
    uint64_t high = upper.floor - !upper.inexact;

    uint64_t dropped = 0;
    for (; (low + 9) / 10 <= high / 10; low = (low + 9) / 10, high /= 10, tens++) {
        middle.inexact |= dropped != 0;
        dropped = middle.floor % 10;
        middle.floor /= 10;
    }
    uint64_t nearest =
        middle.floor + (dropped > 5 || (dropped == 5 && (middle.inexact || middle.floor % 2)));
    return (struct short_decimal){nearest < low ? low : MIN(nearest, high), tens};
}

/* Laid out as printf's %g would with `plain_digits` of precision. */
static void print_decimal(struct short_decimal decimal, int plain_digits, struct buffer *out) {
    char text[MAX_TEXT_BYTES], *digits = text + sizeof text;
    int count = 0;
    for (uint64_t rest = decimal.digits; rest; rest /= 10, count++) {
        *--digits = (char)('0' + rest % 10);
    }
    int point = count + decimal.exponent;
    bool scientific = point <= -4 || point > plain_digits;
    int before = scientific ? 1 : point;
    if (before <= 0) {
        buffer_string(out, "0.");
        buffer_repeat(out, '0', (size_t)-before);
        buffer_append(out, digits, (size_t)count);
    } else if (before >= count) {
        buffer_append(out, digits, (size_t)count);
        buffer_repeat(out, '0', (size_t)(before - count));
    } else {
        buffer_append(out, digits, (size_t)before);
        buffer_byte(out, '.');
        buffer_append(out, digits + before, (size_t)(count - before));
    }
    if (scientific) {
        buffer_format(out, "e%+03d", point - 1);
    }
}

/* Prints the sign. True if digits are still to follow. */
static bool print_sign_or_special(double value, struct buffer *out) {
    if (signbit(value) && !isnan(value)) {
        buffer_byte(out, '-');
    }
    if (isfinite(value) && value != 0) {
        return true;
    }
    buffer_string(out, value == 0 ? "0" : isnan(value) ? "NaN" : "Infinity");
    return false;
}

void float8_print(double value, struct buffer *out) {
    if (print_sign_or_special(value, out)) {
        print_decimal(find_shortest(fabs(value), DBL_MANT_DIG, DBL_MIN_EXP), DBL_DIG, out);
    }
}

void float4_print(float value, struct buffer *out) {
    if (print_sign_or_special(value, out)) {
        print_decimal(find_shortest(fabsf(value), FLT_MANT_DIG, FLT_MIN_EXP), FLT_DIG, out);
    }
}
