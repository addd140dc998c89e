/* lookup3.h: Bob Jenkins's public-domain hash, with the constants that give PostgreSQL's results.
 * Applications store those and hash partitions depend on them: never change them. */
#pragma once

#include "base/slice.h"

/* With a seed of zero, the low half is the 32-bit hash. */
uint64_t lookup3_bytes(struct slice bytes, uint64_t seed);
uint64_t lookup3_integer(int64_t value, uint64_t seed);
