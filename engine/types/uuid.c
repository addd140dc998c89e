/* uuid.c: the type uuid. The datum is its 16 bytes, in the order written. */
#include "types/bytea.h"
#include "types/key.h"

enum { UUID_BYTES = 16 };

/* A hyphen may follow any group of four digits, and braces may enclose the whole. */
static union datum uuid_input(struct query *query, const struct type *type, struct slice text,
                              int32_t typmod) {
    bool has_braces = text.len >= 2 && text.data[0] == '{' && text.data[text.len - 1] == '}';
    const char *at = text.data + has_braces, *end = text.data + text.len - has_braces;
    char *bytes = arena_alloc(query->arena, UUID_BYTES);
    for (int i = 0; i < UUID_BYTES; i++, at += 2) {
        at += i > 0 && i % 2 == 0 && at < end && *at == '-';
        if (end - at < 2 || ascii_hex_value(at[0]) < 0 || ascii_hex_value(at[1]) < 0) {
            type_raise_syntax(query, type, text);
        }
        bytes[i] = (char)(ascii_hex_value(at[0]) << 4 | ascii_hex_value(at[1]));
    }
    if (at != end) {
        type_raise_syntax(query, type, text);
    }
    return datum_bytes(slice_of(bytes, UUID_BYTES));
}

static void uuid_output(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    static const uint8_t bounds[] = {0, 4, 6, 8, 10, UUID_BYTES};
    for (size_t i = 1; i < COUNT_OF(bounds); i++) {
        buffer_append(out, "-", i > 1);
        bytea_append_hex(out,
                         slice_of(datum.bytes.data + bounds[i - 1], bounds[i] - bounds[i - 1]));
    }
}

static union datum uuid_receive(struct query *query, const struct type *type, struct slice bytes) {
    type_receive_exactly(query, bytes, UUID_BYTES);
    return datum_bytes(arena_slice(query->arena, bytes));
}

static void uuid_send(struct query *query, const struct type *type, union datum datum,
                      struct buffer *out) {
    buffer_slice(out, datum.bytes);
}

const struct type_methods uuid_methods = {
    .input = uuid_input,
    .output = uuid_output,
    .receive = uuid_receive,
    .send = uuid_send,
    .key = key_of_bytes,
};
