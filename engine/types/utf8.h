/* utf8.h: walking and checking UTF-8. Only utf8_valid_prefix and utf8_validate take bad input. */
#pragma once

#include "base/buffer.h"
#include "base/query.h"

enum { UNICODE_MAX = 0x10ffff };

/* How many bytes at the start are valid UTF-8 without NUL. */
size_t utf8_valid_prefix(struct slice bytes);
/* Raises 22021, naming the bytes, unless the text is valid. */
void utf8_validate(struct query *query, struct slice text);
bool utf8_is_ascii(struct slice text);
/* In characters. */
size_t utf8_length(struct slice text);
/* The bytes that the first `count` characters take, or all of them if there are fewer. */
size_t utf8_offset(struct slice text, size_t count);
/* The longest run of whole characters at the start that has at most `max_bytes`. */
struct slice utf8_clip(struct slice text, size_t max_bytes);
void utf8_append(struct buffer *out, uint32_t code_point);

static inline bool utf8_is_continuation(char byte) { return ((uint8_t)byte & 0xc0) == 0x80; }

/* The length of the character that begins with this byte. */
static inline size_t utf8_width(char lead) {
    uint8_t byte = (uint8_t)lead;
    return byte < 0xc0 ? 1 : byte < 0xe0 ? 2 : byte < 0xf0 ? 3 : 4;
}

/* Takes one character off `rest`, which must not be empty. */
static inline struct slice utf8_take(struct slice *rest) {
    struct slice character = slice_of(rest->data, MIN(utf8_width(rest->data[0]), rest->len));
    *rest = slice_skip(*rest, character.len);
    return character;
}

/* The same, as a code point. */
static inline uint32_t utf8_next(struct slice *rest) {
    struct slice character = utf8_take(rest);
    uint32_t code_point = (uint8_t)character.data[0];
    if (character.len > 1) {
        code_point &= 0x7fU >> character.len;
    }
    for (size_t i = 1; i < character.len; i++) {
        code_point = code_point << 6 | ((uint8_t)character.data[i] & 0x3f);
    }
    return code_point;
}

static inline bool unicode_is_surrogate(uint32_t code_point) {
    return code_point >= 0xd800 && code_point <= 0xdfff;
}
