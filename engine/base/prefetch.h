/* prefetch.h: hints that memory will soon be needed. Any address is harmless. */
#pragma once

#include "base/macros.h"

/* GCC takes a function that only prefetches to have no effect, and drops the calls to it. The empty
 * assembly is an effect. */
static ALWAYS_INLINE void prefetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ volatile("");
}

/* Compilers use this instruction only for a named processor, though older ones ignore it. */
static ALWAYS_INLINE void prefetch_to_write(const void *address) {
#if defined(__x86_64__)
    __asm__ volatile("prefetchw %0" : : "m"(*(const char *)address));
#else
    __builtin_prefetch(address, 1);
    __asm__ volatile("");
#endif
}
