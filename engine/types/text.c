/* text.c: text, name, varchar and bpchar. */
#include "types/text.h"

#include <simde/x86/sse2.h>

#include "types/collation.h"
#include "types/encoding.h"
#include "types/key.h"

enum { MAX_DECLARED_LENGTH = 10485760, BLOCK_BYTES = 16, SHORT_NEEDLE_BYTES = 32 };

static unsigned block_positions_of(const char *block, char byte) {
    simde__m128i bytes = simde_mm_loadu_si128((const void *)block);
    return (unsigned)simde_mm_movemask_epi8(simde_mm_cmpeq_epi8(bytes, simde_mm_set1_epi8(byte)));
}

/* Tries sixteen of the `starts` at once, by the needle's first and last bytes. There is at least a
 * block of them, and the last block overlaps the one before. */
static const char *find_in_blocks(const char *text, size_t starts, struct slice needle) {
    size_t last = needle.len - 1;
    for (size_t at = 0; at < starts; at += BLOCK_BYTES) {
        const char *block = text + MIN(at, starts - BLOCK_BYTES);
        unsigned candidates = block_positions_of(block, needle.data[0]) &
                              block_positions_of(block + last, needle.data[last]);
        for (; candidates; candidates &= candidates - 1) {
            const char *candidate = block + __builtin_ctz(candidates);
            if (memcmp(candidate, needle.data, last) == 0) {
                return candidate;
            }
        }
    }
    return NULL;
}

static const char *find_bytewise(const char *text, size_t starts, struct slice needle) {
    for (const char *at = text; at < text + starts; at++) {
        if (*at == needle.data[0] && memcmp(at, needle.data, needle.len) == 0) {
            return at;
        }
    }
    return NULL;
}

size_t text_find(struct slice text, size_t from, struct slice needle) {
    if (from > text.len || needle.len > text.len - from) {
        return TEXT_NOT_FOUND;
    }
    if (needle.len == 0) {
        return from;
    }
    struct slice rest = slice_skip(text, from);
    size_t starts = rest.len - needle.len + 1;
    /* memmem is slow to start, but linear whatever the needle. */
    const char *found = starts < BLOCK_BYTES ? find_bytewise(rest.data, starts, needle)
                        : needle.len <= SHORT_NEEDLE_BYTES
                            ? find_in_blocks(rest.data, starts, needle)
                            : memmem(rest.data, rest.len, needle.data, needle.len);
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

struct slice text_cast_from(struct query *query, const struct type *type, union datum datum) {
    type = type_base(type);
    if (type->category == 'S') {
        return type == &type_bpchar ? text_without_padding(datum.bytes) : datum.bytes;
    }
    if (type == &type_bool) {
        return datum.i64 ? SLICE("true") : SLICE("false");
    }
    /* A cidr is an inet that always shows its mask. */
    const char *text = type_to_string(query, type == &type_inet ? &type_cidr : type, datum);
    return slice_of_string(text);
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

/* Only the catalog makes a pg_node_tree, whose text is bound with no check of privileges. */
static union datum node_tree_receive(struct query *query, const struct type *type,
                                     struct slice bytes) {
    err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot accept a value of type %s",
              type->name);
}

static union datum node_tree_input(struct query *query, const struct type *type, struct slice text,
                                   int32_t typmod) {
    return node_tree_receive(query, type, text);
}

const struct type_methods pg_node_tree_methods = {node_tree_input, text_output, node_tree_receive,
                                                  text_send,       key_of_text, text_compare};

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
