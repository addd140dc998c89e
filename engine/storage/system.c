#include "storage/system.h"

#include <linux/futex.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "storage/latch.h"

void *region_reserve(size_t bytes) {
    void *region = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (region == MAP_FAILED) {
        return NULL;
    }
    madvise(region, bytes, MADV_NOHUGEPAGE);
    return region;
}

void region_prefer_huge_pages(void *start, size_t bytes) { madvise(start, bytes, MADV_HUGEPAGE); }

void region_discard(void *start, size_t bytes) { madvise(start, bytes, MADV_DONTNEED); }

void region_free(void *region, size_t bytes) {
    if (region) {
        munmap(region, bytes);
    }
}

void *memory_aligned(size_t bytes) {
    void *memory;
    return posix_memalign(&memory, CACHE_LINE_BYTES, bytes) ? NULL : memset(memory, 0, bytes);
}

enum status memory_exhausted(void) { return status_fail(STATUS_NO_MEMORY, "out of memory"); }

void condition_init(pthread_cond_t *condition) {
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

void condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline_us) {
    if (!deadline_us) {
        pthread_cond_wait(condition, mutex);
        return;
    }
    struct timespec deadline = {deadline_us / 1000000, deadline_us % 1000000 * 1000};
    pthread_cond_timedwait(condition, mutex, &deadline);
}

void word_await(_Atomic uint32_t *word, uint32_t seen, int64_t deadline_us) {
    struct timespec deadline = {deadline_us / 1000000, deadline_us % 1000000 * 1000};
    syscall(SYS_futex, word, FUTEX_WAIT_BITSET_PRIVATE, seen, deadline_us ? &deadline : NULL, NULL,
            FUTEX_BITSET_MATCH_ANY);
}

void word_wake(_Atomic uint32_t *word) { syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, 1); }

enum status thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *context) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(thread, NULL, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error) {
        return status_fail(STATUS_NO_MEMORY, "could not start a thread: %s", strerror(error));
    }
    pthread_setname_np(*thread, name);
    return STATUS_OK;
}
