/* integer.c: int2, int4 and int8, which differ only in the values they admit. */
#include "types/integer.h"

#include "types/key.h"

void integer_raise_division_by_zero(struct query *query) {
    err_raise(query, SQLSTATE_DIVISION_BY_ZERO, "division by zero");
}

/* `lowest` is the magnitude of the least value allowed. */
static int64_t parse_bounded(struct query *query, const struct type *type, struct slice text,
                             uint64_t lowest, uint64_t highest) {
    const char *at = text.data, *end = at + text.len;
    while (at < end && ascii_is_space(*at)) {
        at++;
    }
    bool negative = at < end && *at == '-';
    at += at < end && (*at == '-' || *at == '+');
    const char *first_digit = at;
    uint64_t magnitude = 0;
    for (; at < end && ascii_is_digit(*at); at++) {
        if (__builtin_mul_overflow(magnitude, 10, &magnitude) ||
            __builtin_add_overflow(magnitude, *at - '0', &magnitude) ||
            magnitude > (negative ? lowest : highest)) {
            err_raise(query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE,
                      "value \"%.*s\" is out of range for type %s", SLICE_ARG(text),
                      type->sql_name);
        }
    }
    if (at == first_digit || (at < end && slice_trim(slice_of(at, (size_t)(end - at))).len > 0)) {
        type_raise_syntax(query, type, text);
    }
    return (int64_t)(negative ? 0 - magnitude : magnitude);
}

union datum integer_input(struct query *query, const struct type *type, struct slice text,
                          int32_t typmod) {
    uint64_t limit = (uint64_t)1 << (8 * type->length - 1);
    return datum_i64(parse_bounded(query, type, text, limit, limit - 1));
}

/* A negative number stands for the OID with the same 32 bits. */
union datum oid_input(struct query *query, const struct type *type, struct slice text,
                      int32_t typmod) {
    return datum_i64((uint32_t)parse_bounded(query, &type_oid, text, 1U << 31, UINT32_MAX));
}

void integer_output(struct query *query, const struct type *type, union datum datum,
                    struct buffer *out) {
    buffer_int(out, datum.i64);
}

union datum integer_receive(struct query *query, const struct type *type, struct slice bytes) {
    char word[sizeof(int64_t)] = {0};
    size_t length = (size_t)type->length;
    memcpy(word, type_receive_exactly(query, bytes, length), length);
    return datum_i64((int64_t)load_be64(word) >> (64 - 8 * length));
}

union datum oid_receive(struct query *query, const struct type *type, struct slice bytes) {
    return datum_i64(load_be32(type_receive_exactly(query, bytes, sizeof(uint32_t))));
}

void integer_send(struct query *query, const struct type *type, union datum datum,
                  struct buffer *out) {
    char word[sizeof(int64_t)];
    store_be64(word, (uint64_t)datum.i64);
    buffer_append(out, word + sizeof word - type->length, (size_t)type->length);
}

const struct type_methods int2_methods = {integer_input, integer_output, integer_receive,
                                          integer_send, key_of_int};
const struct type_methods int4_methods = {integer_input, integer_output, integer_receive,
                                          integer_send, key_of_int};
const struct type_methods int8_methods = {integer_input, integer_output, integer_receive,
                                          integer_send, key_of_int};
const struct type_methods oid_methods = {oid_input, integer_output, oid_receive, integer_send,
                                         key_of_int};
