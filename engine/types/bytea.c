#include "types/bytea.h"

#include "types/key.h"
#include "types/utf8.h"

void bytea_append_hex(struct buffer *out, struct slice bytes) {
    static const char digits[] = "0123456789abcdef";
    char *to = buffer_reserve(out, 2 * bytes.len);
    if (!to) {
        return;
    }
    for (size_t i = 0; i < bytes.len; i++) {
        *to++ = digits[(uint8_t)bytes.data[i] >> 4];
        *to++ = digits[bytes.data[i] & 0xf];
    }
    out->len += 2 * bytes.len;
}

static int take_hex_digit(struct query *query, struct slice *rest) {
    if (rest->len == 0) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "invalid hexadecimal data: odd number of digits");
    }
    struct slice character = utf8_take(rest);
    int value = ascii_hex_value(character.data[0]);
    if (value < 0) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid hexadecimal digit: \"%.*s\"",
                  SLICE_ARG(character));
    }
    return value;
}

struct slice bytea_parse_hex(struct query *query, struct slice text) {
    char *bytes = arena_alloc(query->arena, text.len / 2 + 1);
    size_t len = 0;
    while (text.len > 0) {
        char c = text.data[0];
        if (c == ' ' || c == '\n' || c == '\t' || c == '\r') {
            text = slice_skip(text, 1);
        } else {
            int high = take_hex_digit(query, &text);
            bytes[len++] = (char)(high << 4 | take_hex_digit(query, &text));
        }
    }
    return slice_of(bytes, len);
}

void bytea_append_escaped(struct buffer *out, struct slice bytes, bool escape_controls) {
    for (size_t i = 0; i < bytes.len; i++) {
        uint8_t byte = (uint8_t)bytes.data[i];
        if (byte == '\\') {
            buffer_string(out, "\\\\");
        } else if (byte == 0 || byte > 0x7f || (escape_controls && (byte < ' ' || byte == 0x7f))) {
            char escape[] = {'\\', (char)('0' + (byte >> 6)), (char)('0' + (byte >> 3 & 7)),
                             (char)('0' + (byte & 7))};
            buffer_append(out, escape, sizeof escape);
        } else {
            buffer_byte(out, byte);
        }
    }
}

int bytea_octal_escape_value(struct slice text) {
    if (text.len < BYTEA_OCTAL_ESCAPE_BYTES || text.data[0] != '\\') {
        return -1;
    }
    int value = 0;
    for (size_t i = 1; i < BYTEA_OCTAL_ESCAPE_BYTES; i++) {
        if (text.data[i] < '0' || text.data[i] > '7') {
            return -1;
        }
        value = value * 8 + (text.data[i] - '0');
    }
    return value <= UINT8_MAX ? value : -1;
}

struct slice bytea_parse_escaped(struct query *query, struct slice text) {
    char *bytes = arena_alloc(query->arena, text.len + 1);
    size_t len = 0;
    for (size_t taken; text.len > 0; text = slice_skip(text, taken)) {
        int byte = (uint8_t)text.data[0];
        taken = 1;
        if (slice_starts_with(text, SLICE("\\\\"))) {
            taken = 2;
        } else if (byte == '\\') {
            byte = bytea_octal_escape_value(text);
            taken = BYTEA_OCTAL_ESCAPE_BYTES;
        }
        if (byte < 0) {
            err_raise(query, SQLSTATE_INVALID_TEXT_REPRESENTATION,
                      "invalid input syntax for type bytea");
        }
        bytes[len++] = (char)byte;
    }
    return slice_of(bytes, len);
}

static union datum bytea_input(struct query *query, const struct type *type, struct slice text,
                               int32_t typmod) {
    return datum_bytes(slice_starts_with(text, SLICE("\\x"))
                           ? bytea_parse_hex(query, slice_skip(text, 2))
                           : bytea_parse_escaped(query, text));
}

static void bytea_output(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out) {
    if (query->settings->bytea_output_escape) {
        bytea_append_escaped(out, datum.bytes, true);
    } else {
        buffer_string(out, "\\x");
        bytea_append_hex(out, datum.bytes);
    }
}

static union datum bytea_receive(struct query *query, const struct type *type, struct slice bytes) {
    return datum_bytes(bytes);
}

static void bytea_send(struct query *query, const struct type *type, union datum datum,
                       struct buffer *out) {
    buffer_slice(out, datum.bytes);
}

static int bytea_compare(struct query *query, const struct type *type,
                         const struct collation *collation, union datum a, union datum b) {
    return slice_compare(a.bytes, b.bytes);
}

const struct type_methods bytea_methods = {bytea_input, bytea_output, bytea_receive,
                                           bytea_send,  key_of_bytes, bytea_compare};
