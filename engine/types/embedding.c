#include "types/embedding.h"

#include <errno.h>
#include <stdlib.h>

#include "types/float.h"

static bool is_half(const struct type *type) { return type_same(type_base(type), &type_halfvec); }
static const char *name_of(const struct type *type) { return type_base(type)->name; }

uint32_t embedding_dimensions(const struct type *type, union datum datum) {
    return (uint32_t)(datum.bytes.len / (is_half(type) ? sizeof(uint16_t) : sizeof(float)));
}

float embedding_overflow_threshold(const struct type *type) {
    return is_half(type) ? 65520.0F : INFINITY;
}

struct embedding embedding_open(struct query *query, const struct type *type, union datum datum) {
    uint32_t count = embedding_dimensions(type, datum);
    if (!is_half(type)) {
        return (struct embedding){(const loose_float *)datum.bytes.data, count};
    }
    float *wide = arena_alloc(query->arena, count * sizeof *wide);
    distance_kernels->widen(datum.bytes.data, count, wide);
    return (struct embedding){wide, count};
}

double embedding_norm(struct embedding embedding) {
    double sum = 0;
    for (uint32_t i = 0; i < embedding.count; i++) {
        sum += (double)embedding.elements[i] * embedding.elements[i];
    }
    return sqrt(sum);
}

/* Rounds half to even. The value must be in range. */
static uint16_t narrow_to_half(float value) {
    enum { FRACTION_BITS = 10, LEAST_EXPONENT = -14 };
    float magnitude = fabsf(value);
    int exponent = magnitude < 0x1p-14F ? LEAST_EXPONENT : ilogbf(magnitude);
    /* The leading one, or a carry out of the fraction, adds to the exponent. */
    long significand = lrintf(ldexpf(magnitude, FRACTION_BITS - exponent));
    return (uint16_t)((signbit(value) ? 0x8000 : 0) +
                      ((exponent - LEAST_EXPONENT) << FRACTION_BITS) + significand);
}

static void check_count(struct query *query, const struct type *type, uint32_t count) {
    if (count < 1) {
        err_raise(query, SQLSTATE_DATA_EXCEPTION, "%s must have at least 1 dimension",
                  name_of(type));
    }
    if (count > EMBEDDING_MAX_DIMENSIONS) {
        err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED, "%s cannot have more than %d dimensions",
                  name_of(type), EMBEDDING_MAX_DIMENSIONS);
    }
}

static _Noreturn void raise_out_of_range(struct query *query, const struct type *type,
                                         struct slice number) {
    err_raise(query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, "\"%.*s\" is out of range for type %s",
              SLICE_ARG(number), name_of(type));
}

static _Noreturn void raise_bad_element(struct query *query, const struct type *type, float value) {
    if (!isfinite(value)) {
        err_raise(query, SQLSTATE_DATA_EXCEPTION, "%s not allowed in %s",
                  isnan(value) ? "NaN" : "infinite value", name_of(type));
    }
    struct buffer text = buffer_in(query->arena);
    float4_print(value, &text);
    raise_out_of_range(query, type, buffer_contents(&text));
}

union datum embedding_pack(struct query *query, const struct type *type,
                           struct embedding embedding) {
    float threshold = embedding_overflow_threshold(type);
    check_count(query, type, embedding.count);
    for (uint32_t i = 0; i < embedding.count; i++) {
        if (!(fabsf(embedding.elements[i]) < threshold)) {
            raise_bad_element(query, type, embedding.elements[i]);
        }
    }
    if (!is_half(type)) {
        return datum_bytes(slice_of(embedding.elements, embedding.count * sizeof(float)));
    }
    uint16_t *halves = arena_alloc(query->arena, embedding.count * sizeof *halves);
    for (uint32_t i = 0; i < embedding.count; i++) {
        halves[i] = narrow_to_half(embedding.elements[i]);
    }
    return datum_bytes(slice_of(halves, embedding.count * sizeof *halves));
}

void embedding_check_same_dimensions(struct query *query, const struct type *type, uint32_t a,
                                     uint32_t b) {
    if (a != b) {
        err_raise(query, SQLSTATE_DATA_EXCEPTION, "different %s dimensions %u and %u",
                  name_of(type), a, b);
    }
}

/* --- The text form --- */

static bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static const char *skip_spaces(const char *at) {
    while (is_space(*at)) {
        at++;
    }
    return at;
}

/* Reads a plain decimal, as nearly all elements are, several times faster than strtof. NULL for any
 * other, and where the error of a division in double precision could change how it rounds. */
static const char *read_plain_decimal(const char *at, float *value) {
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    enum { DROPPED_BITS = 29, DOUBT = 4 };
    bool is_negative = *at == '-';
    const char *first = at += is_negative, *point = NULL;
    uint64_t digits = 0;
    for (; digits < UINT64_MAX / 100 && (is_digit(*at) || (*at == '.' && !point)); at++) {
        if (*at == '.') {
            point = at;
        } else {
            digits = digits * 10 + (uint64_t)(*at - '0');
        }
    }
    size_t scale = point ? (size_t)(at - point - 1) : 0;
    if (!is_digit(*first) || (*at != ',' && *at != ']') || scale >= COUNT_OF(powers)) {
        return NULL;
    }
    double wide = (double)digits / powers[scale];
    int64_t past_midpoint =
        (int64_t)(load_u64(&wide) % (1 << DROPPED_BITS)) - (1 << (DROPPED_BITS - 1));
    *value = (float)(is_negative ? -wide : wide);
    return past_midpoint < -DOUBT || past_midpoint > DOUBT ? at : NULL;
}

/* Returns `at` if there is no number. One that is too small becomes zero. */
static const char *read_element(struct query *query, const struct type *type, const char *at,
                                float *value) {
    const char *plain_end = read_plain_decimal(at, value);
    if (plain_end) {
        return plain_end;
    }
    char *end;
    errno = 0;
    *value = strtof(at, &end);
    if (errno == ERANGE && isinf(*value)) {
        raise_out_of_range(query, type, slice_of(at, (size_t)(end - at)));
    }
    return end;
}

static _Noreturn void raise_syntax(struct query *query, const struct type *type, struct slice text,
                                   const char *detail) {
    err_raise_with(query, (struct error){SQLSTATE_INVALID_TEXT_REPRESENTATION, .detail = detail},
                   "invalid input syntax for type %s: \"%.*s\"", name_of(type), SLICE_ARG(text));
}

static union datum embedding_input(struct query *query, const struct type *type, struct slice text,
                                   int32_t typmod) {
    const char *at = skip_spaces(arena_string(query->arena, text));
    if (*at != '[') {
        raise_syntax(query, type, text, "Vector contents must start with \"[\".");
    }
    if (*skip_spaces(at + 1) == ']') {
        check_count(query, type, 0);
    }
    uint32_t count = 0;
    struct buffer elements = buffer_in(query->arena);
    do {
        float value;
        const char *start = skip_spaces(at + 1), *end = read_element(query, type, start, &value);
        at = skip_spaces(end);
        if (end == start || (*at != ',' && *at != ']')) {
            raise_syntax(query, type, text, NULL);
        }
        check_count(query, type, ++count);
        buffer_append(&elements, &value, sizeof value);
    } while (*at == ',');
    if (*skip_spaces(at + 1)) {
        raise_syntax(query, type, text, "Junk after closing right brace.");
    }
    return embedding_pack(query, type, (struct embedding){(loose_float *)elements.data, count});
}

static void embedding_output(struct query *query, const struct type *type, union datum datum,
                             struct buffer *out) {
    struct embedding embedding = embedding_open(query, type, datum);
    for (uint32_t i = 0; i < embedding.count; i++) {
        buffer_byte(out, i ? ',' : '[');
        float4_print(embedding.elements[i], out);
    }
    buffer_byte(out, ']');
}

/* --- The binary form: the count in two bytes, two zero bytes, and big-endian elements --- */

enum { WIRE_HEADER_BYTES = 4 };

static void append_swapped(struct buffer *out, const struct type *type, struct slice elements) {
    char *to = buffer_reserve(out, elements.len);
    size_t last = is_half(type) ? 1 : 3;
    for (size_t i = 0; to && i < elements.len; i++) {
        to[i] = elements.data[i ^ last];
    }
    out->len += to ? elements.len : 0;
}

static union datum embedding_receive(struct query *query, const struct type *type,
                                     struct slice bytes) {
    uint32_t count = bytes.len >= WIRE_HEADER_BYTES ? load_be16(bytes.data) : 0;
    if (bytes.len !=
        WIRE_HEADER_BYTES + count * (is_half(type) ? sizeof(uint16_t) : sizeof(float))) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION,
                  "incorrect binary data format for type %s", name_of(type));
    }
    check_count(query, type, count);
    if (load_be16(bytes.data + 2) != 0) {
        err_raise(query, SQLSTATE_DATA_EXCEPTION, "expected unused to be 0, not %d",
                  load_be16(bytes.data + 2));
    }
    struct buffer elements = buffer_in(query->arena);
    append_swapped(&elements, type, slice_skip(bytes, WIRE_HEADER_BYTES));
    return embedding_pack(query, type, embedding_open(query, type, datum_buffer(&elements)));
}

static void embedding_send(struct query *query, const struct type *type, union datum datum,
                           struct buffer *out) {
    buffer_be16(out, (uint16_t)embedding_dimensions(type, datum));
    buffer_be16(out, 0);
    append_swapped(out, type, datum.bytes);
}

/* --- Order and the modifier --- */

/* Element by element, each after a one, and then a zero so that a prefix comes first. */
static void embedding_key(struct query *query, const struct type *type,
                          const struct collation *collation, union datum datum,
                          struct buffer *out) {
    struct embedding embedding = embedding_open(query, type, datum);
    for (uint32_t i = 0; i < embedding.count; i++) {
        uint32_t bits = embedding.elements[i] == 0 ? 0 : load_u32(&embedding.elements[i]);
        buffer_byte(out, 1);
        buffer_be32(out, bits >> 31 ? ~bits : bits | 1U << 31);
    }
    buffer_byte(out, 0);
}

static int32_t embedding_typmod_input(struct query *query, const struct type *type,
                                      const int32_t *values, uint32_t count) {
    if (count != 1) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid type modifier");
    }
    if (values[0] < 1) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "dimensions for type %s must be at least 1", name_of(type));
    }
    if (values[0] > EMBEDDING_MAX_DIMENSIONS) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "dimensions for type %s cannot exceed %d", name_of(type),
                  EMBEDDING_MAX_DIMENSIONS);
    }
    return values[0];
}

static void embedding_typmod_format(const struct type *type, int32_t typmod, struct buffer *out) {
    buffer_format(out, "%s(%d)", name_of(type), typmod);
}

static union datum embedding_typmod_apply(struct query *query, const struct type *type,
                                          union datum datum, int32_t typmod, bool is_explicit) {
    uint32_t count = embedding_dimensions(type, datum);
    if (count != (uint32_t)typmod) {
        err_raise(query, SQLSTATE_DATA_EXCEPTION, "expected %d dimensions, not %u", typmod, count);
    }
    return datum;
}

const struct type_methods embedding_methods = {
    embedding_input,         embedding_output,      embedding_receive,
    embedding_send,          embedding_key,         .typmod_input = embedding_typmod_input,
    embedding_typmod_format, embedding_typmod_apply};
