/* text.c: text, name, varchar and bpchar. */
#include "types/text.h"

#include "types/collation.h"
#include "types/encoding.h"
#include "types/key.h"

enum { MAX_DECLARED_LENGTH = 10485760 };

size_t text_find(struct slice text, size_t from, struct slice needle) {
    if (from > text.len || needle.len > text.len - from) {
        return TEXT_NOT_FOUND;
    }
    if (needle.len == 0) {
        return from;
    }
    const char *found = memmem(text.data + from, text.len - from, needle.data, needle.len);
    return found ? (size_t)(found - text.data) : TEXT_NOT_FOUND;
}

void text_append_literal(struct buffer *out, struct slice text) {
    buffer_string(out, text_find(text, 0, SLICE("\\")) == TEXT_NOT_FOUND ? "'" : "E'");
    for (size_t i = 0; i < text.len; i++) {
        if (text.data[i] == '\'' || text.data[i] == '\\') {
            buffer_byte(out, text.data[i]);
        }
        buffer_byte(out, text.data[i]);
    }
    buffer_byte(out, '\'');
}

static union datum text_input(struct query *query, const struct type *type, struct slice text,
                              int32_t typmod) {
    return datum_bytes(text);
}

static void text_output(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    buffer_slice(out, datum.bytes);
}

static union datum text_receive(struct query *query, const struct type *type, struct slice bytes) {
    return datum_bytes(encoding_receive_text(query, bytes));
}

static void text_send(struct query *query, const struct type *type, union datum datum,
                      struct buffer *out) {
    encoding_send_text(query, datum.bytes, out);
}

static int text_compare(struct query *query, const struct type *type,
                        const struct collation *collation, union datum a, union datum b) {
    return collation_compare(query, collation, a.bytes, b.bytes);
}

const struct type_methods text_methods = {text_input, text_output, text_receive,
                                          text_send,  key_of_text, text_compare};

/* --- name --- */

static union datum name_input(struct query *query, const struct type *type, struct slice text,
                              int32_t typmod) {
    return datum_bytes(utf8_clip(text, NAME_MAX_BYTES));
}

static union datum name_receive(struct query *query, const struct type *type, struct slice bytes) {
    struct slice text = encoding_receive_text(query, bytes);
    if (text.len > NAME_MAX_BYTES) {
        err_raise_with(query,
                       (struct error){.sqlstate = SQLSTATE_NAME_TOO_LONG,
                                      .detail = "Identifier must be less than 64 characters."},
                       "identifier too long");
    }
    return datum_bytes(text);
}

const struct type_methods name_methods = {name_input, text_output, name_receive,
                                          text_send,  key_of_text, text_compare};

/* --- varchar --- */

static int32_t length_typmod_input(struct query *query, const struct type *type,
                                   const int32_t *values, uint32_t count) {
    const char *name = type == &type_bpchar ? "char" : "varchar";
    if (count != 1) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid type modifier");
    }
    if (values[0] < 1) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "length for type %s must be at least 1",
                  name);
    }
    if (values[0] > MAX_DECLARED_LENGTH) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "length for type %s cannot exceed %d",
                  name, MAX_DECLARED_LENGTH);
    }
    return values[0] + TEXT_TYPMOD_OFFSET;
}

static void length_typmod_format(const struct type *type, int32_t typmod, struct buffer *out) {
    buffer_string(out, type->sql_name);
    if (typmod > TEXT_TYPMOD_OFFSET) {
        buffer_format(out, "(%d)", typmod - TEXT_TYPMOD_OFFSET);
    }
}

/* An assignment may cut off only spaces. */
static union datum truncate_to_length(struct query *query, const struct type *type,
                                      union datum datum, int32_t typmod, bool is_explicit) {
    if (typmod < TEXT_TYPMOD_OFFSET) {
        return datum;
    }
    size_t kept = utf8_offset(datum.bytes, (size_t)(typmod - TEXT_TYPMOD_OFFSET));
    if (!is_explicit && text_without_padding(slice_skip(datum.bytes, kept)).len > 0) {
        err_raise(query, SQLSTATE_STRING_DATA_RIGHT_TRUNCATION, "value too long for type %s",
                  type_format(query, type, typmod));
    }
    return datum_bytes(slice_of(datum.bytes.data, kept));
}

const struct type_methods varchar_methods = {
    text_input,   text_output,         text_receive,         text_send,         key_of_text,
    text_compare, length_typmod_input, length_typmod_format, truncate_to_length};

/* --- bpchar --- */

static union datum pad_to_length(struct query *query, const struct type *type, union datum datum,
                                 int32_t typmod, bool is_explicit) {
    int64_t missing = (int64_t)typmod - TEXT_TYPMOD_OFFSET - (int64_t)utf8_length(datum.bytes);
    if (missing <= 0) {
        return missing ? truncate_to_length(query, type, datum, typmod, is_explicit) : datum;
    }
    struct buffer padded = buffer_in(query->arena);
    buffer_reserve(&padded, datum.bytes.len + (size_t)missing);
    buffer_slice(&padded, datum.bytes);
    buffer_repeat(&padded, ' ', (size_t)missing);
    return datum_buffer(&padded);
}

static void bpchar_key(struct query *query, const struct type *type,
                       const struct collation *collation, union datum datum, struct buffer *out) {
    key_of_text(query, type, collation, datum_bytes(text_without_padding(datum.bytes)), out);
}

static int bpchar_compare(struct query *query, const struct type *type,
                          const struct collation *collation, union datum a, union datum b) {
    return collation_compare(query, collation, text_without_padding(a.bytes),
                             text_without_padding(b.bytes));
}

const struct type_methods bpchar_methods = {
    text_input,     text_output,         text_receive,         text_send,    bpchar_key,
    bpchar_compare, length_typmod_input, length_typmod_format, pad_to_length};
