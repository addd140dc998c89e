#include "column/kernels.h"

#include "base/bytes.h"

static uint32_t whole_lanes(uint32_t count) {
    return (count + KERNEL_LANES - 1) / KERNEL_LANES * KERNEL_LANES;
}

static void unpack(const char *from, uint32_t count, unsigned bits, uint32_t base, uint32_t factor,
                   uint32_t *to) {
    for (uint32_t i = 0, at = 0; i < whole_lanes(count); i++, at += bits) {
        to[i] = base + factor * (load_u32(from + at / 8) >> at % 8 & ((1U << bits) - 1));
    }
}

static void accumulate(uint32_t *numbers, uint32_t count) {
    for (uint32_t i = 0, sum = 0; i < whole_lanes(count); i++) {
        numbers[i] = sum += numbers[i];
    }
}

const struct code_kernels code_kernels_scalar = {unpack, accumulate};
const struct code_kernels *code_kernels = &code_kernels_scalar;

#ifdef __x86_64__
__attribute__((constructor)) static void choose_kernels(void) {
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2")) {
        code_kernels = &code_kernels_avx2;
    }
}
#endif
