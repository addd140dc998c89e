/* slice.h: a borrowed run of bytes. It is never terminated and may be unaligned. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct slice {
    const char *data;
    size_t len;
};

#define SLICE(literal) ((struct slice){"" literal, sizeof(literal) - 1})
/* The two arguments of a "%.*s" conversion. */
#define SLICE_ARG(slice) (int)(slice).len, (slice).data

static inline struct slice slice_of(const void *data, size_t len) {
    return (struct slice){data, len};
}

static inline struct slice slice_of_string(const char *string) {
    return (struct slice){string, strlen(string)};
}

static inline struct slice slice_skip(struct slice slice, size_t count) {
    return (struct slice){slice.data + count, slice.len - count};
}

static inline bool slice_equal(struct slice a, struct slice b) {
    return a.len == b.len && (a.len == 0 || memcmp(a.data, b.data, a.len) == 0);
}

static inline bool slice_starts_with(struct slice slice, struct slice prefix) {
    return slice.len >= prefix.len && slice_equal(slice_of(slice.data, prefix.len), prefix);
}

/* Byte order, with a prefix before the longer slice. */
static inline int slice_compare(struct slice a, struct slice b) {
    size_t shared = a.len < b.len ? a.len : b.len;
    int order = shared ? memcmp(a.data, b.data, shared) : 0;
    return order ? order : (a.len > b.len) - (a.len < b.len);
}

/* Takes the text before the next `separator` off `rest`. False once every piece has been taken. */
bool slice_cut(struct slice *rest, char separator, struct slice *piece);
/* Without ASCII white space at either end. */
struct slice slice_trim(struct slice slice);
/* Ignores ASCII case, whatever the locale. */
bool slice_equal_fold(struct slice slice, const char *word);

static inline bool ascii_is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
static inline bool ascii_is_digit(char c) { return c >= '0' && c <= '9'; }
static inline bool ascii_is_alpha(char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }
static inline char ascii_lower(char c) { return (char)(c >= 'A' && c <= 'Z' ? c + 0x20 : c); }
static inline char ascii_upper(char c) { return (char)(c >= 'a' && c <= 'z' ? c - 0x20 : c); }
/* The value of a hexadecimal digit, or -1. */
static inline int ascii_hex_value(char c) {
    char lower = ascii_lower(c);
    return ascii_is_digit(c) ? c - '0' : lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}
