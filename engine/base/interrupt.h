/* interrupt.h: what may end a connection's waits and long loops. Storage and SQL share it. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/clock.h"

enum interrupt_reason { INTERRUPT_NONE, INTERRUPT_CANCEL, INTERRUPT_TIMEOUT, INTERRUPT_TERMINATE };

struct interrupt {
    _Atomic(enum interrupt_reason) requested; /* any thread sets it, then calls txn_wake */
    int64_t deadline_us;                      /* the statement's, on the monotonic clock, or 0 */
    int64_t lock_timeout_us;                  /* or 0 */
    bool may_block; /* false on a loop thread: give up with STATUS_WOULD_BLOCK instead of waiting */
};

static inline enum interrupt_reason interrupt_pending(const struct interrupt *interrupt) {
    enum interrupt_reason reason =
        atomic_load_explicit(&interrupt->requested, memory_order_relaxed);
    if (!reason && interrupt->deadline_us && clock_monotonic_us() >= interrupt->deadline_us) {
        return INTERRUPT_TIMEOUT;
    }
    return reason;
}
