/* char.c: "char", one byte, held as an integer from 0 to 255. */
#include "types/bytea.h"
#include "types/key.h"

static union datum char_input(struct query *query, const struct type *type, struct slice text,
                              int32_t typmod) {
    int escaped = text.len == BYTEA_OCTAL_ESCAPE_BYTES ? bytea_octal_escape_value(text) : -1;
    return datum_i64(escaped >= 0 ? escaped : text.len > 0 ? (uint8_t)text.data[0] : 0);
}

static void char_output(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    uint8_t byte = (uint8_t)datum.i64;
    if (byte >= 0x80) {
        buffer_format(out, "\\%03o", byte);
    } else if (byte != 0) {
        buffer_byte(out, byte);
    }
}

static union datum char_receive(struct query *query, const struct type *type, struct slice bytes) {
    return datum_i64((uint8_t)*type_receive_exactly(query, bytes, 1));
}

static void char_send(struct query *query, const struct type *type, union datum datum,
                      struct buffer *out) {
    buffer_byte(out, (int)datum.i64);
}

const struct type_methods char_methods = {char_input, char_output, char_receive, char_send,
                                          key_of_int};
