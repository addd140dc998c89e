/* bit.c: the forms, order and modifiers of bit strings. */
#include "types/bit.h"

#include "types/key.h"
#include "types/utf8.h"

enum { MAX_DECLARED_BITS = 83886080 };

struct bit_builder bit_builder_start(struct query *query, int64_t count) {
    if (count > BITS_MAX_COUNT) {
        err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                  "bit string length exceeds the maximum allowed (%d)", (int)BITS_MAX_COUNT);
    }
    /* One spare byte lets a push always write two. */
    uint8_t *data = arena_zalloc(query->arena, 1 + bits_byte_count(count) + 1);
    data[0] = (uint8_t)(-count & 7);
    return (struct bit_builder){data + 1, count};
}

void bit_builder_push(struct bit_builder *builder, unsigned value, int count) {
    uint8_t *at = builder->bytes + builder->filled / 8;
    store_be16(at, (uint16_t)(load_be16(at) | value << (16 - count - builder->filled % 8)));
    builder->filled += count;
}

void bit_builder_copy(struct bit_builder *builder, struct bits from, int64_t start, int64_t count) {
    for (int64_t end = start + count; start < end;) {
        int available = 8 - (int)(start % 8), taken = (int)MIN(available, end - start);
        unsigned piece = from.bytes[start / 8] & ((1U << available) - 1);
        bit_builder_push(builder, piece >> (available - taken), taken);
        start += taken;
    }
}

union datum bit_builder_finish(struct bit_builder *builder) {
    builder->bytes[builder->count / 8] &= (uint8_t)(0xff00 >> builder->count % 8);
    return datum_bytes(slice_of(builder->bytes - 1, 1 + bits_byte_count(builder->count)));
}

static _Noreturn void raise_bad_digit(struct query *query, struct slice rest, bool hexadecimal) {
    struct slice digit = utf8_take(&rest);
    err_raise(query, SQLSTATE_INVALID_TEXT_REPRESENTATION, "\"%.*s\" is not a valid %s digit",
              SLICE_ARG(digit), hexadecimal ? "hexadecimal" : "binary");
}

/* Binary digits, with or without a leading b, or hexadecimal ones after an x. */
static union datum bit_input(struct query *query, const struct type *type, struct slice text,
                             int32_t typmod) {
    char prefix = text.len > 0 ? ascii_lower(text.data[0]) : '\0';
    int width = prefix == 'x' ? 4 : 1;
    text = slice_skip(text, prefix == 'x' || prefix == 'b');
    struct bit_builder builder = bit_builder_start(query, (int64_t)text.len * width);
    for (size_t i = 0; i < text.len; i++) {
        int digit = ascii_hex_value(text.data[i]);
        if (digit < 0 || digit >> width) {
            raise_bad_digit(query, slice_skip(text, i), prefix == 'x');
        }
        bit_builder_push(&builder, (unsigned)digit, width);
    }
    return bit_builder_finish(&builder);
}

static void bit_output(struct query *query, const struct type *type, union datum datum,
                       struct buffer *out) {
    struct bits bits = bits_of(datum);
    for (int64_t i = 0; i < bits.count; i++) {
        buffer_byte(out, '0' + bits_get(bits, i));
    }
}

static union datum bit_receive(struct query *query, const struct type *type, struct slice bytes) {
    int64_t count = load_be32(type_receive_bytes(query, &bytes, sizeof(uint32_t)));
    if (count > BITS_MAX_COUNT) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION,
                  "invalid length in external bit string");
    }
    const char *data = type_receive_exactly(query, bytes, bits_byte_count(count));
    struct bit_builder builder = bit_builder_start(query, count);
    memcpy(builder.bytes, data, bytes.len);
    return bit_builder_finish(&builder);
}

static void bit_send(struct query *query, const struct type *type, union datum datum,
                     struct buffer *out) {
    buffer_be32(out, (uint32_t)bits_of(datum).count);
    buffer_slice(out, slice_skip(datum.bytes, 1));
}

/* The key of the bytes, then how many bits of the last are used. */
static void bit_key(struct query *query, const struct type *type, const struct collation *collation,
                    union datum datum, struct buffer *out) {
    key_append_bytes(out, slice_skip(datum.bytes, 1));
    buffer_byte(out, 8 - datum.bytes.data[0]);
}

static int32_t bit_typmod_input(struct query *query, const struct type *type, const int32_t *values,
                                uint32_t count) {
    if (count != 1) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid type modifier");
    }
    if (values[0] < 1) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "length for type %s must be at least 1",
                  type->name);
    }
    if (values[0] > MAX_DECLARED_BITS) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "length for type %s cannot exceed %d",
                  type->name, MAX_DECLARED_BITS);
    }
    return values[0];
}

static void bit_typmod_format(const struct type *type, int32_t typmod, struct buffer *out) {
    buffer_format(out, "%s(%d)", type->sql_name, typmod);
}

static union datum resize(struct query *query, struct bits bits, int64_t count) {
    struct bit_builder builder = bit_builder_start(query, count);
    bit_builder_copy(&builder, bits, 0, MIN(bits.count, count));
    return bit_builder_finish(&builder);
}

static union datum bit_typmod_apply(struct query *query, const struct type *type, union datum datum,
                                    int32_t typmod, bool is_explicit) {
    struct bits bits = bits_of(datum);
    if (bits.count != typmod && !is_explicit) {
        err_raise(query, SQLSTATE_STRING_DATA_LENGTH_MISMATCH,
                  "bit string length %d does not match type bit(%d)", (int)bits.count, typmod);
    }
    return bits.count == typmod ? datum : resize(query, bits, typmod);
}

static union datum varbit_typmod_apply(struct query *query, const struct type *type,
                                       union datum datum, int32_t typmod, bool is_explicit) {
    struct bits bits = bits_of(datum);
    if (bits.count > typmod && !is_explicit) {
        err_raise(query, SQLSTATE_STRING_DATA_RIGHT_TRUNCATION,
                  "bit string too long for type bit varying(%d)", typmod);
    }
    return bits.count <= typmod ? datum : resize(query, bits, typmod);
}

const struct type_methods bit_methods = {bit_input,        bit_output,        bit_receive,
                                         bit_send,         bit_key,           NULL,
                                         bit_typmod_input, bit_typmod_format, bit_typmod_apply};
const struct type_methods varbit_methods = {
    bit_input, bit_output,       bit_receive,       bit_send,           bit_key,
    NULL,      bit_typmod_input, bit_typmod_format, varbit_typmod_apply};
