#include "types/key.h"

#include "types/collation.h"

enum { INT_ZERO_HEAD = 0x80, BYTES_END = 0, BYTES_ESCAPE = 1 };

void key_append_int(struct buffer *out, int64_t value) {
    uint64_t magnitude = value < 0 ? ~(uint64_t)value : (uint64_t)value;
    int len = magnitude ? 8 - __builtin_clzll(magnitude) / 8 : 0;
    char *to = buffer_reserve(out, 1 + sizeof value);
    if (to) {
        *to = (char)(value < 0 ? INT_ZERO_HEAD - 1 - len : INT_ZERO_HEAD + len);
        store_be64(to + 1, len ? (uint64_t)value << (64 - 8 * len) : 0);
        out->len += 1 + (size_t)len;
    }
}

size_t key_int_length(char head) {
    int excess = (uint8_t)head - INT_ZERO_HEAD;
    return (size_t)(excess < 0 ? -excess : excess + 1);
}

/* `mask` is 0xff to read an inverted key. */
static const char *load_int(const char *from, uint8_t mask, int64_t *value) {
    int head = (uint8_t)*from++ ^ mask;
    bool negative = head < INT_ZERO_HEAD;
    uint64_t bits = negative ? UINT64_MAX : 0;
    for (int len = negative ? INT_ZERO_HEAD - 1 - head : head - INT_ZERO_HEAD; len > 0; len--) {
        bits = bits << 8 | (uint8_t)((uint8_t)*from++ ^ mask);
    }
    *value = (int64_t)bits;
    return from;
}

const char *key_load_int(const char *from, int64_t *value) { return load_int(from, 0, value); }

void key_append_float(struct buffer *out, double value) {
    const uint64_t sign = (uint64_t)1 << 63;
    uint64_t bits = value == 0 ? 0 : load_u64(&value); /* -0 equals 0 */
    buffer_be64(out, value != value ? UINT64_MAX : bits & sign ? ~bits : bits | sign);
}

void key_append_bytes(struct buffer *out, struct slice bytes) {
    const uint64_t ones = UINT64_MAX / 0xff;
    size_t start = 0, i = 0;
    /* Eight bytes at a time, while none is low enough to need an escape. */
    for (uint64_t word; i + sizeof word <= bytes.len; i += sizeof word) {
        word = load_u64(bytes.data + i);
        if ((word - ones * (BYTES_ESCAPE + 1)) & ~word & ones << 7) {
            break;
        }
    }
    for (; i < bytes.len; i++) {
        if (UNLIKELY((uint8_t)bytes.data[i] <= BYTES_ESCAPE)) {
            buffer_append(out, bytes.data + start, i - start);
            buffer_byte(out, BYTES_ESCAPE);
            buffer_byte(out, bytes.data[i] + 1);
            start = i + 1;
        }
    }
    if (start < bytes.len) {
        buffer_slice(out, slice_skip(bytes, start));
    }
    buffer_byte(out, BYTES_END);
}

static const char *load_bytes(struct arena *arena, const char *from, uint8_t mask,
                              struct slice *bytes) {
    const char *end = rawmemchr(from, BYTES_END ^ mask);
    char *to = arena_alloc(arena, (size_t)(end - from));
    *bytes = slice_of(to, 0);
    while (from < end) {
        uint8_t byte = (uint8_t)*from++ ^ mask;
        to[bytes->len++] = (char)(byte == BYTES_ESCAPE ? ((uint8_t)*from++ ^ mask) - 1 : byte);
    }
    return end + 1;
}

void key_of_int(struct query *query, const struct type *type, const struct collation *collation,
                union datum datum, struct buffer *out) {
    key_append_int(out, datum.i64);
}

void key_of_float(struct query *query, const struct type *type, const struct collation *collation,
                  union datum datum, struct buffer *out) {
    key_append_float(out, datum.f64);
}

void key_of_bytes(struct query *query, const struct type *type, const struct collation *collation,
                  union datum datum, struct buffer *out) {
    key_append_bytes(out, datum.bytes);
}

void key_of_text(struct query *query, const struct type *type, const struct collation *collation,
                 union datum datum, struct buffer *out) {
    if (collation && collation->icu_locale) {
        collation_append_key(query, collation, datum.bytes, out);
    } else {
        key_append_bytes(out, datum.bytes);
    }
}

bool key_is_bytewise(const struct type *type, const struct collation *collation) {
    const struct type_methods *methods = type->methods;
    return methods && (methods->key == key_of_bytes ||
                       (methods->key == key_of_text && !(collation && collation->icu_locale)));
}

void key_append_datum(struct query *query, const struct type *type,
                      const struct collation *collation, union datum datum, struct buffer *out) {
    if (UNLIKELY(!type->methods || !type->methods->key)) {
        err_raise(query, SQLSTATE_UNDEFINED_FUNCTION,
                  "could not identify a comparison function for type %s", type->sql_name);
    }
    type->methods->key(query, type_base(type), collation, datum, out);
}

void key_append(struct query *query, const struct type *type, struct key_order order,
                struct value value, struct buffer *out) {
    if (value.is_null) {
        buffer_byte(out, order.nulls_first ? KEY_NULL_FIRST : KEY_NULL_LAST);
        return;
    }
    buffer_byte(out, KEY_VALUE);
    size_t start = out->len;
    key_append_datum(query, type, order.collation, value.datum, out);
    for (size_t i = start; order.descending && i < out->len; i++) {
        out->data[i] = (char)~out->data[i];
    }
}

bool key_is_decodable(const struct type *type, const struct collation *collation) {
    return type->class == VALUE_INT || key_is_bytewise(type, collation);
}

const char *key_decode(struct arena *arena, const struct type *type, struct key_order order,
                       const char *from, struct value *value) {
    uint8_t mask = order.descending ? 0xff : 0;
    *value = (struct value){.is_null = *from++ != KEY_VALUE};
    if (value->is_null) {
        return from;
    }
    return type->class == VALUE_INT ? load_int(from, mask, &value->datum.i64)
                                    : load_bytes(arena, from, mask, &value->datum.bytes);
}

void key_successor(struct buffer *key) {
    while (key->len > 0 && (uint8_t)key->data[key->len - 1] == 0xff) {
        key->len--;
    }
    if (key->len > 0) {
        key->data[key->len - 1] = (char)((uint8_t)key->data[key->len - 1] + 1);
    }
}
