#include "types/container.h"

const struct type *container_find_type(struct query *query, uint32_t oid) {
    const struct type *type = type_find(query, oid);
    if (!type) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "type with OID %u does not exist", oid);
    }
    return type;
}

static bool is_one_of(char c, const char *set) {
    while (*set && *set != c) {
        set++;
    }
    return *set != '\0';
}

/* The part is written in place and then, if it needs quotes, spread out from its end. */
void container_output_part(struct query *query, const struct type *type, union datum datum,
                           const struct container_quoting *quoting, struct buffer *out) {
    enum { LONG_PART_BYTES = 64 << 10 };
    query_check_stack(query);
    size_t start = out->len, escapes = 0;
    type_output(query, type, datum, out);
    struct slice text = slice_skip(buffer_contents(out), start);
    if (text.len > LONG_PART_BYTES) { /* Each level of nesting may double the text. */
        query_check_interrupt(query);
    }
    bool quoted = text.len == 0 || (quoting->quotes_null_word && slice_equal_fold(text, "null"));
    for (size_t i = 0; i < text.len; i++) {
        char c = text.data[i];
        escapes += c == '"' || c == '\\';
        quoted = quoted || ascii_is_space(c) || is_one_of(c, quoting->delimiters);
    }
    if (text.len + escapes > ARENA_MAX_VALUE_BYTES) {
        err_raise_value_too_long();
    }
    if ((!quoted && escapes == 0) || !buffer_reserve(out, escapes + 2)) {
        return;
    }
    const char *from = out->data + out->len;
    out->len += escapes + 2;
    char *to = out->data + out->len;
    *--to = '"';
    while (from > out->data + start) {
        char c = *--to = *--from;
        if (c == '"' || c == '\\') {
            *--to = c == '"' ? quoting->quote_escape : '\\';
        }
    }
    *--to = '"';
}

bool container_take_part(struct query *query, struct slice *rest, const char *delimiters,
                         struct slice *part) {
    struct buffer text = buffer_in(query->arena);
    bool quoted = false;
    for (size_t i = 0; i < rest->len; i++) {
        char c = rest->data[i];
        bool has_next = i + 1 < rest->len;
        if (!quoted && is_one_of(c, delimiters)) {
            *part = i > 0 ? buffer_contents(&text) : (struct slice){0};
            *rest = slice_skip(*rest, i);
            return true;
        }
        if (has_next && (c == '\\' || (c == '"' && quoted && rest->data[i + 1] == '"'))) {
            buffer_byte(&text, rest->data[++i]);
        } else if (c == '"') {
            quoted = !quoted;
        } else {
            buffer_byte(&text, c);
        }
    }
    return false;
}

struct value container_input_part(struct query *query, const struct type *type, struct slice text,
                                  int32_t typmod) {
    if (!text.data) {
        type_check_domain(query, type, VALUE_NULL);
        return VALUE_NULL;
    }
    query_check_stack(query);
    return value_of(type_input(query, type, text, typmod));
}

void container_raise_malformed(struct query *query, const char *kind, struct slice literal,
                               const char *detail) {
    err_raise_with(
        query, (struct error){.sqlstate = SQLSTATE_INVALID_TEXT_REPRESENTATION, .detail = detail},
        "malformed %s literal: \"%.*s\"", kind, SLICE_ARG(literal));
}

void container_send_part(struct query *query, const struct type *type, struct value value,
                         struct buffer *out) {
    buffer_be32(out, UINT32_MAX);
    if (value.is_null) {
        return;
    }
    query_check_stack(query);
    size_t start = out->len;
    type_send(query, type, value.datum, out);
    if (!out->failed) {
        store_be32(out->data + start - sizeof(uint32_t), (uint32_t)(out->len - start));
    }
}

int32_t container_receive_int(struct query *query, struct slice *rest) {
    return (int32_t)load_be32(type_receive_bytes(query, rest, sizeof(int32_t)));
}

struct value container_receive_part(struct query *query, const struct type *type,
                                    struct slice *rest, int32_t typmod) {
    int32_t len = container_receive_int(query, rest);
    if (len == -1) {
        type_check_domain(query, type, VALUE_NULL);
        return VALUE_NULL;
    }
    if (len < 0 || (size_t)len > rest->len) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION,
                  "insufficient data left in message");
    }
    query_check_stack(query);
    struct slice bytes = slice_of(type_receive_bytes(query, rest, (size_t)len), (size_t)len);
    return value_of(type_receive(query, type, bytes, typmod));
}

int container_compare_parts(struct query *query, const struct type *type,
                            const struct collation *collation, struct value a, struct value b) {
    if (a.is_null || b.is_null) {
        return a.is_null - b.is_null;
    }
    return type_compare(query, type, collation, a.datum, b.datum);
}
