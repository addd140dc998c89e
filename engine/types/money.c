/* money.c: the text form of money. */
#include "types/money.h"

#include "types/integer.h"
#include "types/key.h"

static const char *skip_space_and_symbol(const char *at) {
    at += strspn(at, " \t\n\v\f\r");
    at += *at == '$';
    return at + strspn(at, " \t\n\v\f\r");
}

/* Digits with commas anywhere among them, rounded to cents. Saturates beyond 64 bits. */
static int128 read_cents(const char **cursor) {
    const char *at = *cursor;
    int128 cents = 0;
    int decimals = -1; /* until the point */
    for (;; at++) {
        if (ascii_is_digit(*at) && decimals < MONEY_SCALE) {
            cents = MIN(cents, (int128)UINT64_MAX) * 10 + (*at - '0');
            decimals += decimals >= 0;
        } else if (*at == '.' && decimals < 0) {
            decimals = 0;
        } else if (*at != ',') {
            break;
        }
    }
    for (decimals = MAX(decimals, 0); decimals < MONEY_SCALE; decimals++) {
        cents *= 10;
    }
    *cursor = at + strspn(at, "0123456789");
    return cents + (*at >= '5' && *at <= '9');
}

static union datum money_input(struct query *query, const struct type *type, struct slice text,
                               int32_t typmod) {
    const char *at = skip_space_and_symbol(arena_string(query->arena, text));
    bool negative = *at == '-' || *at == '(';
    at = skip_space_and_symbol(at + (negative || *at == '+'));
    int128 cents = read_cents(&at);
    if (at[strspn(at, " \t\n\v\f\r)+-$")]) {
        type_raise_syntax(query, type, text);
    }
    cents = negative || strchr(at, '-') ? -cents : cents;
    if (cents != (int64_t)cents) {
        err_raise(query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE,
                  "value \"%.*s\" is out of range for type money", SLICE_ARG(text));
    }
    return datum_i64((int64_t)cents);
}

static void print_thousands(uint64_t units, struct buffer *out) {
    if (units >= 1000) {
        print_thousands(units / 1000, out);
    }
    buffer_format(out, units >= 1000 ? ",%03d" : "%d", (int)(units % 1000));
}

static void money_output(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out) {
    uint64_t cents = integer_magnitude(datum.i64);
    buffer_string(out, datum.i64 < 0 ? "-$" : "$");
    print_thousands(cents / MONEY_CENTS_PER_UNIT, out);
    buffer_format(out, ".%02d", (int)(cents % MONEY_CENTS_PER_UNIT));
}

const struct type_methods money_methods = {money_input, money_output, integer_receive, integer_send,
                                           key_of_int};
