/* buffer.h: bytes that grow at the end.
 * With an arena, a buffer raises when it cannot grow or passes ARENA_MAX_VALUE_BYTES.
 * Without one it lives on the heap and never raises: `failed` is set and stays set, further
 * appends are dropped, and the owner checks once at the end and calls buffer_free. */
#pragma once

#include "base/arena.h"
#include "base/bytes.h"

struct buffer {
    char *data;
    size_t len, capacity;
    struct arena *arena;
    bool failed;
};

static inline struct buffer buffer_in(struct arena *arena) {
    return (struct buffer){.arena = arena};
}

bool buffer_grow(struct buffer *buffer, size_t more);
void buffer_free(struct buffer *buffer);

/* Room for `count` bytes at the end, not yet counted in `len`. NULL only if a heap buffer failed.
 */
static inline char *buffer_reserve(struct buffer *buffer, size_t count) {
    if (UNLIKELY(count >= buffer->capacity - buffer->len) && !buffer_grow(buffer, count)) {
        return NULL;
    }
    return buffer->data + buffer->len;
}

static inline void buffer_append(struct buffer *buffer, const void *data, size_t count) {
    char *to = count ? buffer_reserve(buffer, count) : NULL;
    if (to) {
        memcpy(to, data, count);
        buffer->len += count;
    }
}

static inline void buffer_byte(struct buffer *buffer, int byte) {
    buffer_append(buffer, &(char){(char)byte}, 1);
}

static inline void buffer_slice(struct buffer *buffer, struct slice slice) {
    buffer_append(buffer, slice.data, slice.len);
}

static inline void buffer_string(struct buffer *buffer, const char *string) {
    buffer_append(buffer, string, strlen(string));
}

static inline void buffer_be16(struct buffer *buffer, uint16_t value) {
    buffer_append(buffer, &(uint16_t){__builtin_bswap16(value)}, sizeof value);
}

static inline void buffer_be32(struct buffer *buffer, uint32_t value) {
    buffer_append(buffer, &(uint32_t){__builtin_bswap32(value)}, sizeof value);
}

static inline void buffer_be64(struct buffer *buffer, uint64_t value) {
    buffer_append(buffer, &(uint64_t){__builtin_bswap64(value)}, sizeof value);
}

static inline void buffer_varint(struct buffer *buffer, uint64_t value) {
    char *to = buffer_reserve(buffer, VARINT_MAX_BYTES);
    if (to) {
        buffer->len += (size_t)(varint_store(to, value) - to);
    }
}

void buffer_repeat(struct buffer *buffer, int byte, size_t count);
/* In decimal. */
void buffer_int(struct buffer *buffer, int64_t value);
void buffer_format(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2);
/* The contents, terminated. The terminator is not counted in `len`. */
const char *buffer_terminate(struct buffer *buffer);

static inline struct slice buffer_contents(const struct buffer *buffer) {
    return slice_of(buffer->data ? buffer->data : "", buffer->len);
}
