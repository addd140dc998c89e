/* float.c: the text and binary forms of float4 and float8. */
#include "types/float.h"

#include <errno.h>
#include <float.h>
#include <stdlib.h>

#include "types/key.h"

void float_raise_overflow(struct query *query) {
    err_raise(query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, "value out of range: overflow");
}

void float_raise_underflow(struct query *query) {
    err_raise(query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, "value out of range: underflow");
}

static bool is_float4(const struct type *type) { return type->length == sizeof(float); }

bool float_parse(struct query *query, const struct type *type, struct slice text, double *parsed) {
    char *start = arena_string(query->arena, slice_trim(text)), *end;
    errno = 0;
    double value = is_float4(type) ? strtof(start, &end) : strtod(start, &end);
    if (errno == ERANGE && (value == 0 || isinf(value))) { /* Denormal numbers are accepted. */
        err_raise(query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE,
                  "\"%.*s\" is out of range for type %s", (int)(end - start), start,
                  type->sql_name);
    }
    *parsed = value;
    return end != start && !*end;
}

static union datum float_input(struct query *query, const struct type *type, struct slice text,
                               int32_t typmod) {
    double value;
    if (!float_parse(query, type, text, &value)) {
        type_raise_syntax(query, type, text);
    }
    return datum_f64(value);
}

static void float_output(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out) {
    int extra_digits = query->settings->extra_float_digits;
    if (extra_digits <= 0 && isfinite(datum.f64)) {
        int digits = (is_float4(type) ? FLT_DIG : DBL_DIG) + extra_digits;
        buffer_format(out, "%.*g", MAX(digits, 1), datum.f64);
    } else if (is_float4(type)) {
        float4_print((float)datum.f64, out);
    } else {
        float8_print(datum.f64, out);
    }
}

static union datum float4_receive(struct query *query, const struct type *type,
                                  struct slice bytes) {
    float value;
    store_u32(&value, load_be32(type_receive_exactly(query, bytes, sizeof value)));
    return datum_f64(value);
}

static void float4_send(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    buffer_be32(out, load_u32(&(float){(float)datum.f64}));
}

const struct type_methods float4_methods = {float_input, float_output, float4_receive, float4_send,
                                            key_of_float};
/* The binary form of a float8 is that of the int8 with the same bits. */
const struct type_methods float8_methods = {float_input, float_output, integer_receive,
                                            integer_send, key_of_float};
