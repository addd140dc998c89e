/* hash.h: XXH3, for checksums and hash tables alike. The results are stored: never change them. */
#pragma once

#include <xxhash.h>

#include "base/slice.h"

static inline uint64_t hash_bytes(struct slice bytes) { return XXH3_64bits(bytes.data, bytes.len); }

static inline uint64_t hash_u64(uint64_t value) {
    value = (value ^ (value >> 32)) * 0xd6e8feb86659fd93U;
    value = (value ^ (value >> 32)) * 0xd6e8feb86659fd93U;
    return value ^ (value >> 32);
}

static inline uint64_t hash_combine(uint64_t a, uint64_t b) { return hash_u64(a * 31 + b); }
