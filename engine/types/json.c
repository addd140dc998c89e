/* json.c: the json type, and reading its text in place. */
#include "types/json.h"

const char *json_kind_name(enum json_kind kind) {
    static const char *const names[] = {"null", "string", "number", "boolean", "array", "object"};
    return names[kind];
}

static void append_escape(struct buffer *out, char c) {
    static const char plain[] = "\"\\\b\f\n\r\t", letters[] = "\"\\bfnrt";
    const char *known = memchr(plain, c, sizeof plain - 1);
    if (known) {
        buffer_append(out, (char[]){'\\', letters[known - plain]}, 2);
    } else {
        buffer_format(out, "\\u%04x", c);
    }
}

void json_append_string(struct buffer *out, struct slice text) {
    buffer_byte(out, '"');
    for (size_t at = 0; at < text.len;) {
        size_t special = json_find_special(text, at);
        buffer_append(out, text.data + at, special - at);
        if (special < text.len) {
            append_escape(out, text.data[special]);
        }
        at = special + 1;
    }
    buffer_byte(out, '"');
}

enum json_kind json_kind_of(struct slice json) {
    switch (json.data[0]) {
    case '{':
        return JSON_OBJECT;
    case '[':
        return JSON_ARRAY;
    case '"':
        return JSON_STRING;
    case 'n':
        return JSON_NULL;
    case 't':
    case 'f':
        return JSON_BOOLEAN;
    default:
        return JSON_NUMBER;
    }
}

static size_t string_end(struct slice text, size_t quote) {
    size_t at = json_find_special(text, quote + 1);
    while (at + 1 < text.len && text.data[at] != '"') {
        at = json_find_special(text, at + 2);
    }
    return MIN(at + 1, text.len);
}

/* Takes everything before the next colon, comma or closing bracket of the current level. */
static struct slice take_value(struct slice *rest) {
    size_t at = 1;
    for (size_t depth = 0; at < rest->len;) {
        char c = rest->data[at];
        if (depth == 0 && (c == ',' || c == ':' || c == ']' || c == '}')) {
            break;
        }
        depth += c == '[' || c == '{';
        depth -= c == ']' || c == '}';
        at = c == '"' ? string_end(*rest, at) : at + 1;
    }
    struct slice value = slice_trim(slice_of(rest->data + 1, at - 1));
    *rest = slice_skip(*rest, at);
    return value;
}

/* `rest` always begins with the punctuation that precedes the next member. */
bool json_take_member(struct slice *rest, struct slice *key, struct slice *value) {
    if (rest->len <= 1) {
        return false;
    }
    *value = take_value(rest);
    if (key && value->len > 0) {
        *key = *value;
        *value = take_value(rest);
    }
    return value->len > 0;
}

static union datum json_input(struct query *query, const struct type *type, struct slice text,
                              int32_t typmod) {
    json_validate(query, text);
    return datum_bytes(arena_slice(query->arena, text));
}

static void json_output(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    buffer_slice(out, datum.bytes);
}

static union datum json_receive(struct query *query, const struct type *type, struct slice bytes) {
    union datum text = type_receive(query, &type_text, bytes, TYPMOD_NONE);
    json_validate(query, text.bytes);
    return text;
}

static void json_send(struct query *query, const struct type *type, union datum datum,
                      struct buffer *out) {
    type_send(query, &type_text, datum, out);
}

const struct type_methods json_methods = {json_input, json_output, json_receive, json_send};
