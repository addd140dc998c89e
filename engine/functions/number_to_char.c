/* number_to_char.c: to_char for numbers, in the C locale. The value is first rounded to plain text,
 * whose characters are then dealt out to the template's digit and point tokens, its "slots". */
#include <float.h>

#include "functions/number_template.h"
#include "types/bignum.h"
#include "types/float.h"

enum { ROMAN_WIDTH = 15, ROMAN_MAX = 3999, OVERFLOW_MARK = '#' };

/* Where the sign goes, apart from MI, PL and SG, which have tokens of their own. */
enum sign_place { SIGN_NOWHERE, SIGN_LEADING, SIGN_TRAILING, SIGN_AROUND };

struct layout {
    const struct number_template *template;
    bool fill; /* FM: no padding */

    const char *text; /* the value without its sign */
    bool negative;
    int decimals;  /* fewer than the template's if a float has no more */
    int padding;   /* slots before the text begins */
    int last_kept; /* under FM, the text's last character that is not a needless zero; or -1 */
    enum sign_place sign_place;
    int last_slot;

    struct buffer out;
    int slot, position; /* the next slot, and the next character of the text */
    bool sign_written, after_digit;
    bool exhausted; /* a slot found no text left, which ends the result */
};

static bool has(const struct layout *layout, unsigned kinds) {
    return number_template_has(layout->template, kinds);
}

static union datum as_numeric(struct call *call, union datum value) {
    enum value_class class = call->arg_types[0]->class;
    return class == VALUE_INT ? numeric_from_int64(value.i64) : value;
}

static const char *overflow_marks(struct query *query, int before_point, int after_point) {
    struct buffer marks = buffer_in(query->arena);
    buffer_repeat(&marks, OVERFLOW_MARK, (size_t)before_point);
    buffer_byte(&marks, '.');
    buffer_repeat(&marks, OVERFLOW_MARK, (size_t)after_point);
    return buffer_terminate(&marks);
}

/* --- The value as plain text --- */

static const char *float_text(struct call *call, struct layout *layout, double value) {
    bool narrow = call->arg_types[0]->length == sizeof(float);
    double factor = pow(10, layout->template->shifted_digits);
    value = narrow ? (float)value * (float)factor : value * factor;
    if (!isfinite(value)) {
        layout->decimals =
            MIN(layout->decimals, MAX((narrow ? FLT_DIG : DBL_DIG) - (isnan(value) ? 3 : 8), 0));
        return isnan(value) ? "NaN" : value > 0 ? "Infinity" : "-Infinity";
    }
    int whole_digits = (int)strlen(query_format(call->query, "%.0f", fabs(value)));
    layout->decimals = MIN(layout->decimals, MAX((narrow ? FLT_DIG : DBL_DIG) - whole_digits, 0));
    return query_format(call->query, "%.*f", layout->decimals, value);
}

static const char *exact_text(struct call *call, const struct layout *layout, union datum value) {
    struct query *query = call->query;
    int shift = layout->template->shifted_digits;
    value = numeric_multiply(query, as_numeric(call, value), numeric_from_int128(query, 1, -shift));
    if (call->arg_types[0]->class == VALUE_INT) {
        numeric_to_integer(query, value, call->arg_types[0]); /* The shift must not overflow. */
    }
    return type_to_string(query, &type_numeric,
                          numeric_round(query, value, layout->decimals, ROUND_HALF_AWAY));
}

static const char *roman_text(struct call *call, union datum value) {
    static const struct {
        int value;
        const char *letters;
    } numerals[] = {{1000, "M"}, {900, "CM"}, {500, "D"}, {400, "CD"}, {100, "C"},
                    {90, "XC"},  {50, "L"},   {40, "XL"}, {10, "X"},   {9, "IX"},
                    {5, "V"},    {4, "IV"},   {1, "I"}};
    double number = call->arg_types[0]->class == VALUE_FLOAT ? rint(value.f64)
                    : call->arg_types[0]->class == VALUE_INT
                        ? (double)integer_check(call->query, &type_int4, value.i64)
                        : (double)numeric_to_integer(call->query, value, &type_int4);
    struct buffer out = buffer_in(call->query->arena);
    if (!(number >= 1 && number <= ROMAN_MAX)) {
        buffer_repeat(&out, OVERFLOW_MARK, ROMAN_WIDTH);
        return buffer_terminate(&out);
    }
    for (size_t i = 0; i < COUNT_OF(numerals); i++) {
        for (; number >= numerals[i].value; number -= numerals[i].value) {
            buffer_string(&out, numerals[i].letters);
        }
    }
    return buffer_terminate(&out);
}

/* The whole result for a template that ends in EEEE. */
static const char *scientific_text(struct call *call, const struct number_template *template,
                                   union datum value) {
    struct query *query = call->query;
    const struct type *type = call->arg_types[0];
    bool is_float = type->class == VALUE_FLOAT;
    if (is_float ? !isfinite(value.f64) : !numeric_is_finite(as_numeric(call, value))) {
        int after_point = template->decimals + (int)strlen("e+00");
        return query_format(query, " %s",
                            overflow_marks(query, template->whole_digits, after_point));
    }
    if (is_float || type->length == sizeof(int32_t)) {
        return query_format(query, "% .*e", template->decimals,
                            is_float ? value.f64 : (double)value.i64);
    }
    struct bignum mantissa = bignum_from_datum(query, as_numeric(call, value));
    int exponent = mantissa.count ? bignum_point(mantissa) - 1 : 0;
    mantissa.scale += exponent;
    mantissa = bignum_rescale(query, mantissa, template->decimals, ROUND_HALF_AWAY);
    return query_format(query, "%s%se%+03d", mantissa.negative ? "" : " ",
                        type_to_string(query, &type_numeric, bignum_to_datum(query, mantissa)),
                        exponent);
}

/* --- Planning the layout --- */

static enum sign_place choose_sign_place(const struct layout *layout, int whole_digits) {
    if (has(layout, NUMBER_KIND(MINUS) | NUMBER_KIND(SIGN))) {
        return SIGN_NOWHERE;
    }
    if (has(layout, NUMBER_KIND(ANCHORED))) {
        int before = layout->template->digits_before_anchor;
        return before >= 0 && before != whole_digits ? SIGN_LEADING : SIGN_TRAILING;
    }
    if (layout->fill && !layout->negative) {
        return SIGN_NOWHERE;
    }
    return has(layout, NUMBER_KIND(BRACKETS)) ? SIGN_AROUND : SIGN_LEADING;
}

static int find_last_kept(const struct layout *layout) {
    if (!layout->fill || !has(layout, NUMBER_KIND(POINT)) || !strchr(layout->text, '.')) {
        return -1;
    }
    int last = (int)strlen(layout->text) - 1;
    while (layout->text[last] == '0' && last > layout->template->last_zero - layout->padding) {
        last--;
    }
    return last;
}

static void plan_digits(struct call *call, struct layout *layout, union datum value) {
    const char *text = call->arg_types[0]->class == VALUE_FLOAT
                           ? float_text(call, layout, value.f64)
                           : exact_text(call, layout, value);
    int whole_digits = layout->template->whole_digits + layout->template->shifted_digits;
    layout->negative = *text == '-';
    layout->text = text + layout->negative;
    layout->padding = whole_digits - (int)strcspn(layout->text, ".");
    if (layout->padding < 0) {
        layout->padding = 0;
        layout->text = overflow_marks(call->query, whole_digits, layout->decimals);
    }
    layout->last_kept = find_last_kept(layout);
    layout->sign_place = choose_sign_place(layout, whole_digits);
    layout->last_slot = whole_digits + layout->decimals + has(layout, NUMBER_KIND(POINT)) - 1;
}

/* --- Writing --- */

static void pad(struct layout *layout) {
    if (!layout->fill) {
        buffer_byte(&layout->out, ' ');
    }
}

static void write_sign(struct layout *layout, char if_negative) {
    char if_positive = has(layout, NUMBER_KIND(ANCHORED)) ? '+' : ' ';
    buffer_byte(&layout->out, layout->negative ? if_negative : if_positive);
}

static bool pads_with_zero(const struct layout *layout) {
    return layout->template->first_zero >= 0 && layout->slot >= layout->template->first_zero;
}

/* The 0 of 0.5 is left out, unless the template has a 0 before its point. */
static bool at_needless_zero(const struct layout *layout) {
    return layout->position == 0 && layout->text[0] == '0' && layout->decimals > 0 &&
           layout->template->first_zero < 0;
}

/* Under FM no decimal may be left, and then that 0 is all there is to show. */
static bool shows_no_decimals(const struct layout *layout) {
    return layout->last_kept >= 0 && layout->text[layout->last_kept] == '.';
}

static void write_character(struct layout *layout, enum number_token_kind kind) {
    char next = layout->text[layout->position];
    bool trimmed = layout->last_kept >= 0 && layout->position > layout->last_kept;
    if (next == '.') {
        buffer_byte(&layout->out, next);
    } else if (at_needless_zero(layout)) {
        buffer_string(&layout->out, !layout->fill ? " " : shows_no_decimals(layout) ? "0" : "");
    } else if (!trimmed || kind == NUMBER_ZERO) {
        layout->exhausted = next == '\0';
        buffer_append(&layout->out, &next, !layout->exhausted);
        layout->after_digit = true;
    }
    layout->position += next != '\0';
}

static void write_slot(struct layout *layout, enum number_token_kind kind) {
    enum sign_place place = layout->sign_place;
    bool in_padding = layout->slot < layout->padding;
    bool visible = (!in_padding || pads_with_zero(layout)) &&
                   (!at_needless_zero(layout) || shows_no_decimals(layout));
    if (visible && !layout->sign_written && (place == SIGN_LEADING || place == SIGN_AROUND)) {
        write_sign(layout, place == SIGN_AROUND ? '<' : '-');
        layout->sign_written = true;
    }
    layout->after_digit = in_padding && pads_with_zero(layout);
    if (!in_padding) {
        write_character(layout, kind);
    } else if (layout->after_digit) {
        buffer_byte(&layout->out, '0');
    } else {
        pad(layout);
    }
    bool is_last = layout->slot++ == layout->last_slot && layout->position != layout->last_kept;
    if (is_last && !layout->exhausted &&
        (place == SIGN_TRAILING || (place == SIGN_AROUND && layout->sign_written))) {
        write_sign(layout, place == SIGN_AROUND ? '>' : '-');
    }
}

static void write_in_case_of(struct layout *layout, const char *upper, struct number_token token) {
    for (bool lower = token.text.data[0] != ascii_upper(token.text.data[0]); *upper; upper++) {
        buffer_byte(&layout->out, lower ? ascii_lower(*upper) : *upper);
    }
}

static void write_ordinal(struct query *query, struct layout *layout, struct number_token token) {
    const char *text = layout->text, *last = text + strlen(text) - 1;
    if (layout->negative || *text == OVERFLOW_MARK ||
        has(layout, NUMBER_KIND(ROMAN) | NUMBER_KIND(POINT))) {
        return;
    }
    if (!ascii_is_digit(*last)) {
        err_raise(query, SQLSTATE_INVALID_TEXT_REPRESENTATION, "\"%s\" is not a number", text);
    }
    static const char *const suffixes[] = {"TH", "ST", "ND", "RD"};
    bool regular = *last > '3' || (last > text && last[-1] == '1');
    write_in_case_of(layout, suffixes[regular ? 0 : *last - '0'], token);
}

static void write_if(struct layout *layout, bool condition, char character) {
    if (condition) {
        buffer_byte(&layout->out, character);
    } else {
        pad(layout);
    }
}

static void write_token(struct query *query, struct layout *layout, struct number_token token) {
    bool is_roman = has(layout, NUMBER_KIND(ROMAN));
    switch (token.kind) {
    case NUMBER_DIGIT:
    case NUMBER_ZERO:
    case NUMBER_POINT:
        if (!is_roman) {
            write_slot(layout, token.kind);
        }
        break;
    case NUMBER_SEPARATOR:
        write_if(layout, layout->after_digit, ',');
        break;
    case NUMBER_CURRENCY:
        buffer_byte(&layout->out, ' ');
        break;
    case NUMBER_MINUS:
        write_if(layout, layout->negative, '-');
        break;
    case NUMBER_PLUS:
        write_if(layout, !layout->negative && !is_roman, '+');
        break;
    case NUMBER_SIGN:
        layout->exhausted = is_roman;
        buffer_string(&layout->out, is_roman ? "" : layout->negative ? "-" : "+");
        break;
    case NUMBER_ROMAN:
        buffer_repeat(&layout->out, ' ', layout->fill ? 0 : ROMAN_WIDTH - strlen(layout->text));
        write_in_case_of(layout, layout->text, token);
        break;
    case NUMBER_ORDINAL:
        write_ordinal(query, layout, token);
        break;
    case NUMBER_LITERAL:
        buffer_slice(&layout->out, token.text);
        break;
    default:
        break;
    }
}

static union datum number_to_char(struct call *call, const union datum *args) {
    const struct number_template *template = number_template_of(call, args[1].bytes);
    if (number_template_has(template, NUMBER_KIND(EXPONENT))) {
        return datum_string(scientific_text(call, template, args[0]));
    }
    struct layout layout = {template, number_template_has(template, NUMBER_KIND(FILL)),
                            .decimals = template->decimals, .out = buffer_in(call->query->arena)};
    if (has(&layout, NUMBER_KIND(ROMAN))) {
        layout.text = roman_text(call, args[0]);
    } else {
        plan_digits(call, &layout, args[0]);
    }
    for (uint32_t i = 0; i < template->tokens.count && !layout.exhausted; i++) {
        write_token(call->query, &layout, template->tokens.items[i]);
    }
    return datum_buffer(&layout.out);
}

FUNC_TABLE(number_to_char){
    {"to_char(int4, text) text", number_to_char, FUNC_STABLE},
    {"to_char(int8, text) text", number_to_char, FUNC_STABLE},
    {"to_char(float4, text) text", number_to_char, FUNC_STABLE},
    {"to_char(float8, text) text", number_to_char, FUNC_STABLE},
    {"to_char(numeric, text) text", number_to_char, FUNC_STABLE},
    {0},
};
