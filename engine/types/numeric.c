/* numeric.c: numeric's text and binary forms, key and modifiers. */
#include "types/bignum.h"
#include "types/integer.h"
#include "types/key.h"

enum { INLINE_TEXT_BYTES = 20, MAX_EXPONENT = INT32_MAX / 2 };

/* --- Digits --- */

/* The digits of a finite value's coefficient, none for zero. They may be put in `space`. */
static struct slice coefficient_digits(struct query *query, union datum value,
                                       char space[INLINE_TEXT_BYTES]) {
    if (!datum_is_decimal(value)) {
        return bignum_digits(query, bignum_from_datum(query, value));
    }
    char *end = space + INLINE_TEXT_BYTES, *at = end;
    for (uint64_t rest = integer_magnitude(value.i64); rest; rest /= 10) {
        *--at = (char)('0' + rest % 10);
    }
    return slice_of(at, (size_t)(end - at));
}

static struct numeric_digits significant_digits(struct query *query, union datum value,
                                                char space[INLINE_TEXT_BYTES]) {
    struct slice digits = coefficient_digits(query, value, space);
    int point = digits.len ? (int)digits.len - numeric_scale(value) : 0;
    while (digits.len > 0 && digits.data[digits.len - 1] == '0') {
        digits.len--;
    }
    return (struct numeric_digits){digits, point, numeric_sign(value) < 0};
}

struct numeric_digits numeric_digits(struct query *query, union datum value) {
    return significant_digits(query, value, arena_alloc(query->arena, INLINE_TEXT_BYTES));
}

/* Zero beyond either end. */
static int digit_at(struct slice digits, int index) {
    return index >= 0 && index < (int)digits.len ? digits.data[index] - '0' : 0;
}

/* --- Text --- */

static bool take_sign(struct slice *rest) {
    bool negative = rest->len > 0 && rest->data[0] == '-';
    *rest = slice_skip(*rest, negative || (rest->len > 0 && rest->data[0] == '+'));
    return negative;
}

/* Takes digits off `rest` and appends them to `*number`, which may wrap. Returns their count. */
static size_t take_digits(struct slice *rest, uint64_t *number) {
    size_t count = 0;
    for (; count < rest->len && ascii_is_digit(rest->data[count]); count++) {
        *number = *number * 10 + (uint64_t)(rest->data[count] - '0');
    }
    *rest = slice_skip(*rest, count);
    return count;
}

static bool take_char(struct slice *rest, char lower) {
    bool found = rest->len > 0 && ascii_lower(rest->data[0]) == lower;
    *rest = slice_skip(*rest, found);
    return found;
}

static bool parse_exponent(struct query *query, struct slice text, int64_t *exponent) {
    bool negative = take_sign(&text);
    int64_t magnitude = 0;
    for (size_t i = 0; i < text.len; i++) {
        if (!ascii_is_digit(text.data[i])) {
            return false;
        }
        magnitude = magnitude * 10 + (text.data[i] - '0');
        if (magnitude >= MAX_EXPONENT) {
            bignum_raise_overflow(query);
        }
    }
    *exponent = negative ? -magnitude : magnitude;
    return text.len > 0;
}

static bool parse_special(struct slice text, union datum *value) {
    if (slice_equal_fold(text, "nan")) {
        *value = numeric_special(NUMERIC_NAN);
        return true;
    }
    *value = numeric_special(take_sign(&text) ? NUMERIC_MINUS_INFINITY : NUMERIC_INFINITY);
    return slice_equal_fold(text, "infinity") || slice_equal_fold(text, "inf");
}

/* Decimals past `max_scale` are rounded off. */
static bool parse(struct query *query, struct slice text, int max_scale, union datum *value) {
    text = slice_trim(text);
    struct slice rest = text;
    bool negative = take_sign(&rest);
    struct slice mantissa = rest;
    uint64_t coefficient = 0;
    size_t whole_digits = take_digits(&rest, &coefficient);
    size_t decimals = take_char(&rest, '.') ? take_digits(&rest, &coefficient) : 0;
    if (whole_digits + decimals == 0) {
        return parse_special(text, value);
    }
    if (rest.len == 0 && whole_digits + decimals <= NUMERIC_INLINE_DIGITS) {
        *value = datum_decimal((negative ? -1 : 1) * (int64_t)coefficient, (int)decimals);
        return true;
    }
    mantissa.len -= rest.len;
    int64_t exponent = 0;
    if (rest.len > 0 && !(take_char(&rest, 'e') && parse_exponent(query, rest, &exponent))) {
        return false;
    }
    struct bignum number =
        bignum_from_digits(query, mantissa, (int)((int64_t)decimals - exponent), negative);
    if (number.scale > max_scale) {
        number = bignum_rescale(query, number, max_scale, ROUND_HALF_AWAY);
    }
    *value = bignum_to_datum(query, number);
    return true;
}

bool numeric_parse(struct query *query, struct slice text, union datum *value) {
    return parse(query, text, INT32_MAX, value);
}

static union datum numeric_input(struct query *query, const struct type *type, struct slice text,
                                 int32_t typmod) {
    union datum value;
    if (!parse(query, text, typmod == TYPMOD_NONE ? INT32_MAX : numeric_typmod_scale(typmod),
               &value)) {
        type_raise_syntax(query, type, text);
    }
    return value;
}

union datum numeric_from_text(struct query *query, struct slice text) {
    return numeric_input(query, &type_numeric, text, TYPMOD_NONE);
}

void numeric_print(struct query *query, union datum value, struct buffer *out) {
    if (numeric_sign(value) < 0) {
        buffer_byte(out, '-');
    }
    if (!numeric_is_finite(value)) {
        buffer_string(out, numeric_is_nan(value) ? "NaN" : "Infinity");
        return;
    }
    char space[INLINE_TEXT_BYTES];
    struct slice digits = coefficient_digits(query, value, space);
    size_t scale = (size_t)numeric_scale(value), decimals = MIN(scale, digits.len);
    size_t whole_digits = digits.len - decimals;
    buffer_slice(out, whole_digits ? slice_of(digits.data, whole_digits) : SLICE("0"));
    if (scale > 0) {
        buffer_byte(out, '.');
        buffer_repeat(out, '0', scale - decimals);
        buffer_slice(out, slice_skip(digits, whole_digits));
    }
}

static void numeric_output(struct query *query, const struct type *type, union datum datum,
                           struct buffer *out) {
    numeric_print(query, datum, out);
}

/* --- The binary form: 16-bit count of groups, weight, sign and scale, then the groups --- */

enum { WIRE_HEADER_BYTES = 8, WIRE_NEGATIVE = 0x4000, WIRE_GROUP_LIMIT = 10000 };
/* What PostgreSQL happens to send as the scale of an infinity. */
enum { WIRE_INFINITY_SCALE = 32 };

static const uint16_t wire_signs[] = {
    [NUMERIC_MINUS_INFINITY] = 0xf000, [NUMERIC_INFINITY] = 0xd000, [NUMERIC_NAN] = 0xc000};

static _Noreturn void raise_bad_binary(struct query *query, const char *part) {
    err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION,
              "invalid %s in external \"numeric\" value", part);
}

static struct slice receive_digits(struct query *query, struct slice groups, size_t count) {
    const char *from = type_receive_exactly(query, groups, count * sizeof(uint16_t));
    char *digits = arena_alloc(query->arena, count * NUMERIC_GROUP_DIGITS + 1);
    for (size_t i = 0; i < count; i++) {
        int group = load_be16(from + i * sizeof(uint16_t));
        if (group >= WIRE_GROUP_LIMIT) {
            raise_bad_binary(query, "digit");
        }
        for (size_t place = NUMERIC_GROUP_DIGITS; place-- > 0; group /= 10) {
            digits[i * NUMERIC_GROUP_DIGITS + place] = (char)('0' + group % 10);
        }
    }
    return slice_of(digits, count * NUMERIC_GROUP_DIGITS);
}

static union datum numeric_receive(struct query *query, const struct type *type,
                                   struct slice bytes) {
    const char *header = type_receive_bytes(query, &bytes, WIRE_HEADER_BYTES);
    int count = load_be16(header), weight = (int16_t)load_be16(header + 2);
    int sign = load_be16(header + 4), scale = load_be16(header + 6);
    enum numeric_kind kind = NUMERIC_MINUS_INFINITY;
    while (wire_signs[kind] != (sign == WIRE_NEGATIVE ? 0 : sign)) {
        if (kind++ == NUMERIC_NAN) {
            raise_bad_binary(query, "sign");
        }
    }
    if (scale > NUMERIC_MAX_SCALE) {
        raise_bad_binary(query, "scale");
    }
    struct slice digits = receive_digits(query, bytes, (size_t)count);
    if (kind != NUMERIC_FINITE) {
        return numeric_special(kind);
    }
    struct bignum number = bignum_from_digits(
        query, digits, (count - 1 - weight) * NUMERIC_GROUP_DIGITS, sign == WIRE_NEGATIVE);
    return bignum_to_datum(query, bignum_rescale(query, number, scale, ROUND_TOWARD_ZERO));
}

static void numeric_send(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out) {
    if (!numeric_is_finite(datum)) {
        buffer_be32(out, 0);
        buffer_be16(out, wire_signs[numeric_kind(datum)]);
        buffer_be16(out, numeric_is_nan(datum) ? 0 : WIRE_INFINITY_SCALE);
        return;
    }
    char space[INLINE_TEXT_BYTES];
    struct numeric_digits shape = significant_digits(query, datum, space);
    int padding = -shape.point & (NUMERIC_GROUP_DIGITS - 1);
    int count = (padding + (int)shape.digits.len + NUMERIC_GROUP_DIGITS - 1) / NUMERIC_GROUP_DIGITS;
    buffer_be16(out, (uint16_t)count);
    buffer_be16(out, (uint16_t)(count ? (padding + shape.point) / NUMERIC_GROUP_DIGITS - 1 : 0));
    buffer_be16(out, shape.negative ? WIRE_NEGATIVE : 0);
    buffer_be16(out, (uint16_t)numeric_scale(datum));
    for (int index = -padding; count > 0; count--) {
        int group = 0;
        for (int place = 0; place < NUMERIC_GROUP_DIGITS; place++) {
            group = group * 10 + digit_at(shape.digits, index++);
        }
        buffer_be16(out, (uint16_t)group);
    }
}

/* --- The key --- */

/* A key starts with one of these. After KEY_POSITIVE come the point (struct numeric_digits) as an
 * integer's key, then a byte for each two digits: twice their value, plus one unless it is the
 * last. After KEY_NEGATIVE comes the same, inverted. */
enum { KEY_MINUS_INFINITY = 1, KEY_NEGATIVE, KEY_ZERO, KEY_POSITIVE, KEY_INFINITY, KEY_NAN };

void numeric_append_key(struct query *query, union datum value, struct buffer *out) {
    int sign = numeric_sign(value);
    if (!numeric_is_finite(value)) {
        buffer_byte(out, numeric_is_nan(value) ? KEY_NAN
                         : sign > 0            ? KEY_INFINITY
                                               : KEY_MINUS_INFINITY);
        return;
    }
    buffer_byte(out, KEY_ZERO + sign);
    if (sign == 0) {
        return;
    }
    char space[INLINE_TEXT_BYTES];
    struct numeric_digits shape = significant_digits(query, value, space);
    size_t start = out->len;
    key_append_int(out, shape.point);
    for (int i = 0, count = (int)shape.digits.len; i < count; i += 2) {
        int pair = digit_at(shape.digits, i) * 10 + digit_at(shape.digits, i + 1);
        buffer_byte(out, 2 * pair + (i + 2 < count));
    }
    for (size_t i = start; shape.negative && i < out->len; i++) {
        out->data[i] = (char)~out->data[i];
    }
}

static void numeric_key(struct query *query, const struct type *type,
                        const struct collation *collation, union datum datum, struct buffer *out) {
    numeric_append_key(query, datum, out);
}

static int numeric_order(struct query *query, const struct type *type,
                         const struct collation *collation, union datum a, union datum b) {
    return numeric_compare(query, a, b);
}

/* --- Modifiers --- */

static int32_t numeric_typmod_input(struct query *query, const struct type *type,
                                    const int32_t *values, uint32_t count) {
    if (count < 1 || count > 2) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid NUMERIC type modifier");
    }
    int precision = values[0], scale = count == 2 ? values[1] : 0;
    if (precision < 1 || precision > NUMERIC_MAX_PRECISION) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "NUMERIC precision %d must be between 1 and %d", precision,
                  NUMERIC_MAX_PRECISION);
    }
    if (scale < -NUMERIC_MAX_PRECISION || scale > NUMERIC_MAX_PRECISION) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "NUMERIC scale %d must be between %d and %d", scale, -NUMERIC_MAX_PRECISION,
                  NUMERIC_MAX_PRECISION);
    }
    return numeric_typmod(precision, scale);
}

static void numeric_typmod_format(const struct type *type, int32_t typmod, struct buffer *out) {
    buffer_format(out, "numeric(%d,%d)", numeric_typmod_precision(typmod),
                  numeric_typmod_scale(typmod));
}

static _Noreturn void raise_field_overflow(struct query *query, union datum value, int precision,
                                           int scale) {
    const char *bound = precision == scale ? "1" : query_format(query, "10^%d", precision - scale);
    const char *rule =
        numeric_is_finite(value)
            ? query_format(query, "must round to an absolute value less than %s", bound)
            : "cannot hold an infinite value";
    const char *detail =
        query_format(query, "A field with precision %d, scale %d %s.", precision, scale, rule);
    err_raise_with(query, (struct error){SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, .detail = detail},
                   "numeric field overflow");
}

/* Whether a value that has been rounded to its field is below 10^whole_digits. */
static bool fits_field(struct query *query, union datum value, int whole_digits) {
    int digits = whole_digits + numeric_scale(value);
    if (datum_is_decimal(value)) {
        return digits > NUMERIC_INLINE_DIGITS || (value.i64 < numeric_powers_of_ten[digits] &&
                                                  value.i64 > -numeric_powers_of_ten[digits]);
    }
    if (!numeric_is_finite(value)) {
        return numeric_is_nan(value);
    }
    return bignum_digit_count(bignum_from_datum(query, value)) <= digits;
}

static union datum numeric_typmod_apply(struct query *query, const struct type *type,
                                        union datum datum, int32_t typmod, bool is_explicit) {
    int precision = numeric_typmod_precision(typmod), scale = numeric_typmod_scale(typmod);
    datum = numeric_round(query, datum, scale, ROUND_HALF_AWAY);
    if (!fits_field(query, datum, precision - scale)) {
        raise_field_overflow(query, datum, precision, scale);
    }
    return datum;
}

const struct type_methods numeric_methods = {
    numeric_input, numeric_output,       numeric_receive,       numeric_send,        numeric_key,
    numeric_order, numeric_typmod_input, numeric_typmod_format, numeric_typmod_apply};
