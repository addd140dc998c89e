/* number_from_char.c: to_number, in the C locale. Each token of the template takes about one
 * character of the text, and whatever digits, point and sign they meet make up the number. */
#include "functions/number_template.h"
#include "types/bignum.h"
#include "types/utf8.h"

struct scan {
    const struct number_template *template;
    struct slice rest;
    struct buffer number; /* a place for the sign, blank until one is met, then what was read */
    int digits, decimals;
    bool past_point;
};

static bool has(const struct scan *scan, unsigned kinds) {
    return number_template_has(scan->template, kinds);
}

static char peek(const struct scan *scan) { return scan->rest.len ? scan->rest.data[0] : '\0'; }

static bool take(struct scan *scan, char expected) {
    bool found = peek(scan) == expected;
    scan->rest = slice_skip(scan->rest, found);
    return found;
}

/* Takes `written` as the sign `meant`. */
static bool take_as_sign(struct scan *scan, char written, char meant) {
    bool found = take(scan, written);
    if (found) {
        scan->number.data[0] = meant;
    }
    return found;
}

static bool take_sign(struct scan *scan) {
    return take_as_sign(scan, '-', '-') || take_as_sign(scan, '+', '+');
}

/* Skips what a token stands for, unless it could be part of the number. */
static void skip_decoration(struct scan *scan, int characters) {
    while (characters-- > 0 && scan->rest.len > 0 && !strchr("0123456789.,+-", peek(scan))) {
        utf8_take(&scan->rest);
    }
}

/* A slot always takes a character. True if it was part of the number. */
static bool read_character(struct scan *scan) {
    char next = peek(scan);
    bool is_digit = ascii_is_digit(next);
    bool wanted = is_digit ? !scan->past_point || scan->decimals < scan->template->decimals
                           : next == '.' && !scan->past_point && has(scan, NUMBER_KIND(POINT));
    if (wanted) {
        buffer_byte(&scan->number, next);
        scan->digits += is_digit;
        scan->decimals += is_digit && scan->past_point;
        scan->past_point |= !is_digit;
    }
    scan->rest = slice_skip(scan->rest, scan->rest.len > 0);
    return wanted;
}

static void read_slot(struct scan *scan, enum number_token_kind kind) {
    take(scan, ' ');
    if (scan->number.data[0] == ' ' && scan->digits == 0 && kind != NUMBER_POINT &&
        !take_sign(scan) && has(scan, NUMBER_KIND(BRACKETS))) {
        take_as_sign(scan, '<', '-');
    }
    char met = peek(scan);
    bool was_read = read_character(scan);
    if (scan->number.data[0] != ' ' || scan->digits == 0) {
        return;
    }
    if (was_read && has(scan, NUMBER_KIND(ANCHORED))) {
        take_sign(scan);
    } else if ((met == '-' || met == '+') &&
               has(scan, NUMBER_KIND(MINUS) | NUMBER_KIND(PLUS) | NUMBER_KIND(SIGN))) {
        scan->number.data[0] = met;
    }
}

static void read_token(struct query *query, struct scan *scan, enum number_token_kind kind) {
    switch (kind) {
    case NUMBER_DIGIT:
    case NUMBER_ZERO:
    case NUMBER_POINT:
        read_slot(scan, kind);
        break;
    case NUMBER_SEPARATOR:
        if (!has(scan, NUMBER_KIND(FILL))) {
            take(scan, ',');
        }
        break;
    case NUMBER_MINUS:
    case NUMBER_PLUS:
    case NUMBER_SIGN:
        if (!(kind != NUMBER_PLUS && take_as_sign(scan, '-', '-')) &&
            !(kind != NUMBER_MINUS && take_as_sign(scan, '+', '+'))) {
            skip_decoration(scan, 1);
        }
        break;
    case NUMBER_CURRENCY:
        skip_decoration(scan, 1);
        break;
    case NUMBER_ORDINAL:
        skip_decoration(scan, has(scan, NUMBER_KIND(POINT)) ? 0 : 2);
        break;
    case NUMBER_LITERAL:
        utf8_take(&scan->rest);
        break;
    default:
        break;
    }
}

static union datum to_number(struct call *call, const union datum *args) {
    struct query *query = call->query;
    if (args[1].bytes.len == 0) {
        return call_null(call);
    }
    const struct number_template *template = number_template_of(call, args[1].bytes);
    struct scan scan = {template, args[0].bytes, buffer_in(query->arena)};
    if (has(&scan, NUMBER_KIND(EXPONENT) | NUMBER_KIND(ROMAN))) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "\"%s\" not supported for input",
                  has(&scan, NUMBER_KIND(EXPONENT)) ? "EEEE" : "RN");
    }
    buffer_byte(&scan.number, ' ');
    for (uint32_t i = 0; i < template->tokens.count && scan.rest.len > 0; i++) {
        read_token(query, &scan, template->tokens.items[i].kind);
    }
    scan.number.len -= scan.past_point && scan.decimals == 0;
    int shift = template->shifted_digits,
        precision = template->whole_digits + shift + scan.decimals;
    bool bounded = MAX(precision, shift) <= NUMERIC_MAX_PRECISION;
    union datum number =
        type_input(query, &type_numeric, buffer_contents(&scan.number),
                   bounded ? numeric_typmod(precision, scan.decimals) : TYPMOD_NONE);
    if (!has(&scan, NUMBER_KIND(SHIFT))) {
        return number;
    }
    union datum factor = numeric_round(query, numeric_from_int128(query, 1, shift),
                                       MAX(shift, NUMERIC_MIN_SIGNIFICANT_DIGITS), ROUND_HALF_AWAY);
    return numeric_multiply(query, number, factor);
}

FUNC_TABLE(number_from_char){
    {"to_number(text, text) numeric", to_number, FUNC_STABLE},
    {0},
};
