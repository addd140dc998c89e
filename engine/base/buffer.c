#include "base/buffer.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/query.h"

/* A row that holds a value of the largest size is a little larger than the value. */
#define ROW_SLACK_BYTES ((size_t)1 << 20)

bool buffer_grow(struct buffer *buffer, size_t more) {
    size_t most = buffer->arena ? ARENA_MAX_VALUE_BYTES + ROW_SLACK_BYTES : SIZE_MAX / 4;
    bool too_long = more >= most - buffer->len;
    size_t capacity = MIN(MAX(buffer->len + more + 1, MAX(buffer->capacity * 2, 48)), most);
    if (buffer->arena) {
        if (too_long) {
            err_raise_value_too_long();
        }
        buffer->data = arena_grow(buffer->arena, buffer->data, buffer->capacity, capacity);
    } else {
        char *grown = buffer->failed || too_long ? NULL : realloc(buffer->data, capacity);
        if (!grown) {
            buffer->failed = true;
            buffer->capacity = buffer->len; /* Sends every later append down this path. */
            return false;
        }
        buffer->data = grown;
    }
    buffer->capacity = capacity;
    return true;
}

void buffer_free(struct buffer *buffer) {
    if (!buffer->arena) {
        free(buffer->data);
    }
    *buffer = buffer_in(buffer->arena);
}

void buffer_repeat(struct buffer *buffer, int byte, size_t count) {
    char *to = buffer_reserve(buffer, count);
    if (to) {
        memset(to, byte, count);
        buffer->len += count;
    }
}

void buffer_int(struct buffer *buffer, int64_t value) {
    char digits[20];
    char *start = digits + sizeof digits;
    uint64_t magnitude = value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
    do {
        *--start = (char)('0' + magnitude % 10);
        magnitude /= 10;
    } while (magnitude);
    if (value < 0) {
        *--start = '-';
    }
    buffer_append(buffer, start, (size_t)(digits + sizeof digits - start));
}

void buffer_format(struct buffer *buffer, const char *format, ...) {
    for (size_t needed = 32; buffer_reserve(buffer, needed);) {
        size_t room = buffer->capacity - buffer->len;
        va_list arguments;
        va_start(arguments, format);
        int length = vsnprintf(buffer->data + buffer->len, room, format, arguments);
        va_end(arguments);
        needed = length < 0 ? 0 : (size_t)length;
        if (needed < room) {
            buffer->len += needed;
            return;
        }
    }
}

const char *buffer_terminate(struct buffer *buffer) {
    char *end = buffer_reserve(buffer, 0);
    if (!end) {
        return "";
    }
    *end = '\0';
    return buffer->data;
}
