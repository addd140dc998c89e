/* The kernels for processors that have AVX2. */
#if defined(__x86_64__) && !defined(__clang__)
#pragma GCC target("avx2")
#endif

#include <simde/x86/avx2.h>

#include "column/kernels.h"

typedef simde__m256i lanes;

static lanes repeat(uint32_t number) { return simde_mm256_set1_epi32((int32_t)number); }

/* Eight numbers take `bits` bytes. A shuffle stays within its half of the register, so each half is
 * loaded from the byte where its first number starts. */
static void unpack(const char *from, uint32_t count, unsigned bits, uint32_t base, uint32_t factor,
                   uint32_t *to) {
    const uint32_t second_half = 4 * bits / 8, skipped = 8 * second_half;
    const lanes starts = simde_mm256_sub_epi32(
        simde_mm256_mullo_epi32(simde_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), repeat(bits)),
        simde_mm256_blend_epi32(repeat(0), repeat(skipped), 0xf0));
    const lanes bytes = simde_mm256_add_epi32(
        simde_mm256_mullo_epi32(simde_mm256_srli_epi32(starts, 3), repeat(0x01010101)),
        repeat(0x03020100));
    const lanes shifts = simde_mm256_and_si256(starts, repeat(7)), mask = repeat((1U << bits) - 1);
    for (uint32_t i = 0; i < count; i += KERNEL_LANES, from += bits) {
        lanes packed =
            simde_mm256_set_m128i(simde_mm_loadu_si128((const void *)(from + second_half)),
                                  simde_mm_loadu_si128((const void *)from));
        lanes numbers = simde_mm256_and_si256(
            simde_mm256_srlv_epi32(simde_mm256_shuffle_epi8(packed, bytes), shifts), mask);
        simde_mm256_storeu_si256(
            to + i,
            simde_mm256_add_epi32(simde_mm256_mullo_epi32(numbers, repeat(factor)), repeat(base)));
    }
}

static void accumulate(uint32_t *numbers, uint32_t count) {
    lanes before = repeat(0);
    for (uint32_t i = 0; i < count; i += KERNEL_LANES) {
        lanes sums = simde_mm256_loadu_si256(numbers + i);
        sums = simde_mm256_add_epi32(sums, simde_mm256_slli_si256(sums, 4));
        sums = simde_mm256_add_epi32(sums, simde_mm256_slli_si256(sums, 8));
        lanes first_half = simde_mm256_permutevar8x32_epi32(sums, repeat(3));
        sums = simde_mm256_add_epi32(sums, simde_mm256_blend_epi32(repeat(0), first_half, 0xf0));
        simde_mm256_storeu_si256(numbers + i, simde_mm256_add_epi32(sums, before));
        before = simde_mm256_add_epi32(before, simde_mm256_permutevar8x32_epi32(sums, repeat(7)));
    }
}

const struct code_kernels code_kernels_avx2 = {unpack, accumulate};
