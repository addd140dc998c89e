#include "types/utf8.h"

#include "types/encoding.h"

#define LOW_BITS 0x0101010101010101U
#define HIGH_BITS 0x8080808080808080U

/* Nonzero unless all eight bytes are in 1 to 127. */
static uint64_t word_is_unusual(const uint8_t *bytes) {
    uint64_t word = load_u64(bytes);
    return (word | (word - LOW_BITS)) & HIGH_BITS;
}

/* The length of the character at `at`, or 0 for NUL, an overlong form, a surrogate or the like. */
static size_t valid_width(const uint8_t *at, size_t available) {
    if (at[0] < 0xc2 || at[0] > 0xf4) {
        return at[0] > 0 && at[0] < 0x80;
    }
    size_t width = utf8_width((char)at[0]);
    uint8_t least = at[0] == 0xe0 ? 0xa0 : at[0] == 0xf0 ? 0x90 : 0x80;
    uint8_t most = at[0] == 0xed ? 0x9f : at[0] == 0xf4 ? 0x8f : 0xbf;
    if (width > available || at[1] < least || at[1] > most) {
        return 0;
    }
    for (size_t i = 2; i < width; i++) {
        if (!utf8_is_continuation((char)at[i])) {
            return 0;
        }
    }
    return width;
}

size_t utf8_valid_prefix(struct slice bytes) {
    const uint8_t *data = (const uint8_t *)bytes.data;
    size_t at = 0;
    while (at < bytes.len) {
        while (bytes.len - at >= 16 &&
               !(word_is_unusual(data + at) | word_is_unusual(data + at + 8))) {
            at += 16;
        }
        for (size_t stop = MIN(at + 16, bytes.len); at < stop;) {
            size_t width = valid_width(data + at, bytes.len - at);
            if (width == 0) {
                return at;
            }
            at += width;
        }
    }
    return at;
}

void utf8_validate(struct query *query, struct slice text) {
    size_t valid = utf8_valid_prefix(text);
    if (UNLIKELY(valid < text.len)) {
        encoding_raise_invalid(query, NULL, slice_skip(text, valid));
    }
}

bool utf8_is_ascii(struct slice text) {
    uint64_t seen = 0;
    size_t at = 0;
    for (; text.len - at >= 8; at += 8) {
        seen |= load_u64(text.data + at);
    }
    for (; at < text.len; at++) {
        seen |= (uint8_t)text.data[at];
    }
    return !(seen & HIGH_BITS);
}

/* How many of eight bytes begin a character. */
static size_t word_character_count(const char *bytes) {
    uint64_t word = load_u64(bytes);
    uint64_t continuations = (word >> 7) & ~(word >> 6) & LOW_BITS;
    return 8 - ((continuations * LOW_BITS) >> 56);
}

size_t utf8_length(struct slice text) {
    size_t count = 0, at = 0;
    for (; text.len - at >= 8; at += 8) {
        count += word_character_count(text.data + at);
    }
    for (; at < text.len; at++) {
        count += !utf8_is_continuation(text.data[at]);
    }
    return count;
}

size_t utf8_offset(struct slice text, size_t count) {
    if (count >= text.len) {
        return text.len;
    }
    size_t at = 0;
    for (; count >= 8 && text.len - at >= 8; at += 8) {
        count -= word_character_count(text.data + at);
    }
    while (at < text.len && (utf8_is_continuation(text.data[at]) || count-- > 0)) {
        at++;
    }
    return at;
}

struct slice utf8_clip(struct slice text, size_t max_bytes) {
    if (text.len <= max_bytes) {
        return text;
    }
    while (max_bytes > 0 && utf8_is_continuation(text.data[max_bytes])) {
        max_bytes--;
    }
    return slice_of(text.data, max_bytes);
}

void utf8_append(struct buffer *out, uint32_t code_point) {
    static const uint8_t lead_marks[] = {0, 0, 0xc0, 0xe0, 0xf0};
    size_t width = code_point < 0x80 ? 1 : code_point < 0x800 ? 2 : code_point < 0x10000 ? 3 : 4;
    char bytes[4];
    for (size_t i = width - 1; i > 0; i--, code_point >>= 6) {
        bytes[i] = (char)(0x80 | (code_point & 0x3f));
    }
    bytes[0] = (char)(lead_marks[width] | code_point);
    buffer_append(out, bytes, width);
}
