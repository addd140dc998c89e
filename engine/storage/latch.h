/* latch.h: a reader-writer lock in one word, for sections that last microseconds.
 * A writer shuts out new readers before it waits for the old ones, so shared mode does not nest.
 * Each exclusive release raises a version, which lets a reader skip the latch altogether: it reads
 * without trusting what it sees, and then validates that no writer came by. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/macros.h"

enum { CACHE_LINE_BYTES = 64 };

struct latch {
    _Atomic uint64_t word; /* from the low end: 24 bits of readers, the writer's bit, the version */
};

#define LATCH_WRITER ((uint64_t)1 << 24)
#define LATCH_READERS (LATCH_WRITER - 1)

/* One round of waiting: spins at first, then yields, then sleeps. `*rounds` starts at zero. */
void latch_pause(unsigned *rounds);

static inline bool latch_try_shared(struct latch *latch) {
    uint64_t word = atomic_load_explicit(&latch->word, memory_order_relaxed);
    while (!(word & LATCH_WRITER)) {
        if (atomic_compare_exchange_weak(&latch->word, &word, word + 1)) {
            return true;
        }
    }
    return false;
}

static inline void latch_lock_shared(struct latch *latch) {
    for (unsigned rounds = 0; !latch_try_shared(latch);) {
        latch_pause(&rounds);
    }
}

static inline void latch_unlock_shared(struct latch *latch) { atomic_fetch_sub(&latch->word, 1); }

/* The first half of locking: shuts out everyone new. Follow it with latch_drain or latch_unlock. */
static inline bool latch_try_claim(struct latch *latch) {
    return !(atomic_load_explicit(&latch->word, memory_order_relaxed) & LATCH_WRITER) &&
           !(atomic_fetch_or(&latch->word, LATCH_WRITER) & LATCH_WRITER);
}

static inline void latch_drain(struct latch *latch) {
    for (unsigned rounds = 0; atomic_load(&latch->word) & LATCH_READERS;) {
        latch_pause(&rounds);
    }
}

static inline bool latch_try_lock(struct latch *latch) {
    uint64_t idle = atomic_load(&latch->word) & ~(LATCH_WRITER | LATCH_READERS);
    return atomic_compare_exchange_strong(&latch->word, &idle, idle | LATCH_WRITER);
}

static inline void latch_lock(struct latch *latch) {
    for (unsigned rounds = 0; !latch_try_claim(latch);) {
        latch_pause(&rounds);
    }
    latch_drain(latch);
}

/* The writer's bit carries into the version. */
static inline void latch_unlock(struct latch *latch) {
    atomic_fetch_add(&latch->word, LATCH_WRITER);
}

/* Waits until there is no writer. */
static inline uint64_t latch_version(struct latch *latch) {
    for (unsigned rounds = 0;; latch_pause(&rounds)) {
        uint64_t word = atomic_load_explicit(&latch->word, memory_order_acquire);
        if (LIKELY(!(word & LATCH_WRITER))) {
            return word & ~LATCH_READERS;
        }
    }
}

/* For one that holds it shared, and so must not wait for a writer that is waiting for it. */
static inline uint64_t latch_version_held(struct latch *latch) {
    return atomic_load(&latch->word) & ~(LATCH_WRITER | LATCH_READERS);
}

static inline bool latch_unchanged(struct latch *latch, uint64_t version) {
    return (atomic_load(&latch->word) & ~LATCH_READERS) == version;
}

/* These bracket reads that may race with a writer and are discarded unless latch_unchanged. */
#ifdef __SANITIZE_THREAD__
void AnnotateIgnoreReadsBegin(const char *file, int line);
void AnnotateIgnoreReadsEnd(const char *file, int line);
static inline void latch_guess_begin(void) { AnnotateIgnoreReadsBegin(__FILE__, __LINE__); }
static inline void latch_guess_end(void) { AnnotateIgnoreReadsEnd(__FILE__, __LINE__); }
#else
static inline void latch_guess_begin(void) {}
static inline void latch_guess_end(void) { atomic_thread_fence(memory_order_acquire); }
#endif

static inline void atomic_raise(_Atomic uint64_t *value, uint64_t floor) {
    uint64_t seen = atomic_load_explicit(value, memory_order_relaxed);
    while (seen < floor && !atomic_compare_exchange_weak(value, &seen, floor)) {
    }
}
