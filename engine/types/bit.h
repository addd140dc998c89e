/* bit.h: bit and bit varying. A value is one byte that counts the unused bits at its end (0 to 7),
 * then its bits, first bit highest. The unused bits are zero. */
#pragma once

#include "types/type.h"

#define BITS_MAX_COUNT ((int64_t)INT32_MAX - 7)

struct bits {
    const uint8_t *bytes;
    int64_t count;
};

static inline struct bits bits_of(union datum datum) {
    const uint8_t *data = (const uint8_t *)datum.bytes.data;
    return (struct bits){data + 1, (int64_t)(datum.bytes.len - 1) * 8 - data[0]};
}

static inline size_t bits_byte_count(int64_t count) { return (size_t)(count + 7) / 8; }

static inline bool bits_get(struct bits bits, int64_t index) {
    /* Not a shift of the byte: GCC 12 miscompiles comparing two bits that are taken that way. */
    return (bits.bytes[index / 8] & 0x80 >> index % 8) != 0;
}

/* A value being built from left to right. */
struct bit_builder {
    uint8_t *bytes;
    int64_t count, filled;
};

/* Starts as `count` zeros. Raises 54000 if that is too many. */
struct bit_builder bit_builder_start(struct query *query, int64_t count);
/* Appends the low `count` (at most 8) bits of `value`, whose other bits are zero. */
void bit_builder_push(struct bit_builder *builder, unsigned value, int count);
/* Appends `count` bits of `from`, beginning with bit `start`. */
void bit_builder_copy(struct bit_builder *builder, struct bits from, int64_t start, int64_t count);
/* Clears the unused bits, which writing to `bytes` directly may have set. */
union datum bit_builder_finish(struct bit_builder *builder);
