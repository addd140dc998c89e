/* packing.h: a sequence of 32-bit numbers, in the smallest of three forms. A byte names the form.
 *   PACKED_BITS    frame of reference: a u32 factor; then for each block of 256 numbers its least
 *                  as a u32, a byte for the width, and each one's distance from the least, divided
 *                  by the factor, in that many bits
 *   PACKED_DELTAS  the first number as a u32; then the differences plus 2^31, as PACKED_BITS
 *   PACKED_RUNS    a u32 count of runs; then their values, and their lengths, each in one of the
 *                  forms above */
#pragma once

#include "base/buffer.h"
#include "column/kernels.h"

enum packed_form { PACKED_BITS, PACKED_DELTAS, PACKED_RUNS };

/* `out` has an arena, which also serves for scratch. */
void packing_store(const uint32_t *numbers, uint32_t count, struct buffer *out);

/* The numbers that packing_load may write to, for `count` of them. */
#define PACKING_ROOM(count) (2 * (size_t)(count) + 4 * KERNEL_LANES)

/* Returns the address after them, and may read KERNEL_SLACK_BYTES past that. */
const char *packing_load(const char *from, uint32_t count, uint32_t *to);
