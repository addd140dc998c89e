/* kernels.h: the loops over codes that gain from SIMD and that the compiler cannot vectorise. Each
 * has a scalar form and one for AVX2, which give the same results. */
#pragma once

#include <stdint.h>

enum {
    KERNEL_LANES = 8,
    KERNEL_MAX_BITS = 25,    /* so that a number and its shift fit 32 bits */
    KERNEL_SLACK_BYTES = 32, /* that may be read past the packed numbers */
};

struct code_kernels {
    /* to[i] = base + factor * (number i of `bits` bits, low bits first). Rounds `count` up to whole
     * lanes. */
    void (*unpack)(const char *from, uint32_t count, unsigned bits, uint32_t base, uint32_t factor,
                   uint32_t *to);
    /* Replaces each number with the sum of those up to it. Rounds `count` up likewise. */
    void (*accumulate)(uint32_t *numbers, uint32_t count);
};

extern const struct code_kernels code_kernels_scalar, code_kernels_avx2;
/* The best that the processor can run. */
extern const struct code_kernels *code_kernels;
