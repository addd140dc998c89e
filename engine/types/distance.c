/* SIMDe passes 256-bit values between its own inline functions, which is no matter of ABI. */
#pragma GCC diagnostic ignored "-Wpsabi"

#define KERNELS distance_portable
#include "types/distance_kernels.def"

const struct distance_kernels *distance_kernels = &distance_portable;

#ifdef __x86_64__
__attribute__((constructor)) static void choose_kernels(void) {
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2")) { /* F16C came before it. */
        distance_kernels = &distance_avx2;
    }
}
#endif
