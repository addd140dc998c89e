/* bytes.h: integers at unaligned addresses. Stored formats are little-endian; the wire and
 * memcmp-ordered keys are big-endian. */
#pragma once

#include <stdint.h>
#include <string.h>

#define BYTES_DEFINE_ACCESSORS(bits)                                                               \
    static inline uint##bits##_t load_u##bits(const void *from) {                                  \
        uint##bits##_t value;                                                                      \
        memcpy(&value, from, sizeof value);                                                        \
        return value;                                                                              \
    }                                                                                              \
    static inline void store_u##bits(void *to, uint##bits##_t value) {                             \
        memcpy(to, &value, sizeof value);                                                          \
    }                                                                                              \
    static inline uint##bits##_t load_be##bits(const void *from) {                                 \
        return __builtin_bswap##bits(load_u##bits(from));                                          \
    }                                                                                              \
    static inline void store_be##bits(void *to, uint##bits##_t value) {                            \
        store_u##bits(to, __builtin_bswap##bits(value));                                           \
    }

BYTES_DEFINE_ACCESSORS(16)
BYTES_DEFINE_ACCESSORS(32)
BYTES_DEFINE_ACCESSORS(64)

enum { VARINT_MAX_BYTES = 10 };

/* Seven bits a byte, low bits first. Both return the address after the number. */
static inline char *varint_store(char *to, uint64_t value) {
    for (; value >= 0x80; value >>= 7) {
        *to++ = (char)(value | 0x80);
    }
    *to++ = (char)value;
    return to;
}

/* For bytes that we wrote and a checksum has vouched for: there is no bound. */
static inline const char *varint_load(const char *from, uint64_t *value) {
    uint64_t result = 0;
    for (unsigned shift = 0;; shift += 7) {
        uint8_t byte = (uint8_t)*from++;
        result |= (uint64_t)(byte & 0x7f) << (shift & 63);
        if (byte < 0x80) {
            *value = result;
            return from;
        }
    }
}

/* Maps numbers near zero, of either sign, to small varints. */
static inline uint64_t zigzag_encode(int64_t value) {
    return ((uint64_t)value << 1) ^ (uint64_t)(value >> 63);
}

static inline int64_t zigzag_decode(uint64_t value) {
    return (int64_t)((value >> 1) ^ (0 - (value & 1)));
}
