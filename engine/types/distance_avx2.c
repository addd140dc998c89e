/* The kernels again, for processors that have AVX2. */
#if defined(__x86_64__) && !defined(__clang__)
#pragma GCC target("avx2,f16c")
#endif

#define KERNELS distance_avx2
#include "types/distance_kernels.def"
