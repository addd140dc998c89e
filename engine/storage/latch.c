#include "storage/latch.h"

#include <sched.h>
#include <time.h>

enum { SPIN_ROUNDS = 40, YIELD_ROUNDS = 60, NAP_NANOSECONDS = 50000 };

void latch_pause(unsigned *rounds) {
    if (*rounds >= YIELD_ROUNDS) {
        nanosleep(&(struct timespec){.tv_nsec = NAP_NANOSECONDS}, NULL);
    } else if (++*rounds > SPIN_ROUNDS) {
        sched_yield();
    } else {
#if defined(__x86_64__)
        __builtin_ia32_pause();
#elif defined(__aarch64__)
        __asm__ volatile("yield");
#endif
    }
}
