/* distance.h: the inner loops of vector arithmetic. They are written once and compiled twice, for
 * any processor and for AVX2. Both add in the same order, so their results are the same. */
#pragma once

#include <stdint.h>

/* Stored values have no alignment (D1). */
typedef float loose_float __attribute__((aligned(1)));

enum { DISTANCE_BYTE_LANES = 32 };

typedef float float_kernel(const loose_float *a, const loose_float *b, uint32_t count);

struct distance_kernels {
    float_kernel *squared_l2, *dot, *l1;
    /* From IEEE half precision. */
    void (*widen)(const void *halves, uint32_t count, float *to);
    /* No byte is -128, and `count` is a multiple of DISTANCE_BYTE_LANES. */
    int32_t (*byte_dot)(const int8_t *a, const int8_t *b, uint32_t count);
    float (*byte_l1)(const int8_t *a, float a_scale, const int8_t *b, float b_scale,
                     uint32_t count);
};

extern const struct distance_kernels distance_portable, distance_avx2;
/* The best that this processor runs. Chosen before main does. */
extern const struct distance_kernels *distance_kernels;
