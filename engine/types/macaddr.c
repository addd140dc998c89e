#include "types/macaddr.h"

#include "types/bytea.h"
#include "types/key.h"

union datum macaddr_widen(struct query *query, const char *bytes) {
    const char wide[] = {bytes[0], bytes[1], bytes[2], '\xff',
                         '\xfe',   bytes[3], bytes[4], bytes[5]};
    return datum_bytes(arena_slice(query->arena, slice_of(wide, sizeof wide)));
}

/* In a layout, x is an octet of one or two digits, and X one of any number. */
static bool read_layout(struct slice text, const char *layout, uint32_t *octets) {
    for (; *layout; layout++) {
        size_t len = 0;
        if (ascii_lower(*layout) == 'x') {
            for (*octets = 0; len < text.len && (*layout == 'X' || len < 2) &&
                              ascii_hex_value(text.data[len]) >= 0;
                 len++) {
                *octets = MIN(*octets, UINT16_MAX) * 16 + (uint32_t)ascii_hex_value(text.data[len]);
            }
            octets++;
        } else {
            len = text.len > 0 && text.data[0] == *layout;
        }
        if (len == 0) {
            return false;
        }
        text = slice_skip(text, len);
    }
    return text.len == 0;
}

static union datum macaddr_input(struct query *query, const struct type *type, struct slice text,
                                 int32_t typmod) {
    static const char *const layouts[] = {"X:X:X:X:X:X", "X-X-X-X-X-X", "xxx:xxx", "xxx-xxx",
                                          "xx.xx.xx",    "xx-xx-xx",    "xxxxxx"};
    uint32_t octets[MACADDR_BYTES];
    for (size_t i = 0; !read_layout(slice_trim(text), layouts[i], octets);) {
        if (++i == COUNT_OF(layouts)) {
            type_raise_syntax(query, type, text);
        }
    }
    char *bytes = arena_alloc(query->arena, MACADDR_BYTES);
    for (size_t i = 0; i < MACADDR_BYTES; i++) {
        if (octets[i] > UINT8_MAX) {
            err_raise(query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE,
                      "invalid octet value in \"macaddr\" value: \"%.*s\"", SLICE_ARG(text));
        }
        bytes[i] = (char)octets[i];
    }
    return datum_bytes(slice_of(bytes, MACADDR_BYTES));
}

static union datum macaddr_receive(struct query *query, const struct type *type,
                                   struct slice bytes) {
    if (type == &type_macaddr8 && bytes.len == MACADDR_BYTES) {
        return macaddr_widen(query, bytes.data);
    }
    type_receive_exactly(query, bytes, (size_t)type->length);
    return datum_bytes(arena_slice(query->arena, bytes));
}

/* Six or eight pairs of digits. Any pair may be followed by a separator, always the same one. */
static union datum macaddr8_input(struct query *query, const struct type *type, struct slice text,
                                  int32_t typmod) {
    char bytes[MACADDR8_BYTES], separator = '\0';
    size_t count = 0;
    for (struct slice rest = slice_trim(text); rest.len > 0; count++) {
        if (count == sizeof bytes || rest.len < 2 || ascii_hex_value(rest.data[0]) < 0 ||
            ascii_hex_value(rest.data[1]) < 0) {
            type_raise_syntax(query, type, text);
        }
        bytes[count] = (char)(ascii_hex_value(rest.data[0]) << 4 | ascii_hex_value(rest.data[1]));
        rest = slice_skip(rest, 2);
        if (rest.len > 0 &&
            (separator ? rest.data[0] == separator : !!strchr(":-.", rest.data[0]))) {
            separator = rest.data[0];
            rest = slice_skip(rest, 1);
        }
    }
    if (count != MACADDR_BYTES && count != MACADDR8_BYTES) {
        type_raise_syntax(query, type, text);
    }
    return macaddr_receive(query, type, slice_of(bytes, count));
}

static void macaddr_output(struct query *query, const struct type *type, union datum datum,
                           struct buffer *out) {
    for (size_t i = 0; i < datum.bytes.len; i++) {
        buffer_append(out, ":", i > 0);
        bytea_append_hex(out, slice_of(datum.bytes.data + i, 1));
    }
}

static void macaddr_send(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out) {
    buffer_slice(out, datum.bytes);
}

const struct type_methods macaddr_methods = {macaddr_input, macaddr_output, macaddr_receive,
                                             macaddr_send, key_of_bytes};
const struct type_methods macaddr8_methods = {macaddr8_input, macaddr_output, macaddr_receive,
                                              macaddr_send, key_of_bytes};
