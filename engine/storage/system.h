/* system.h: what storage needs from the operating system besides files: memory and threads. */
#pragma once

#include <pthread.h>
#include <stdint.h>

#include "base/status.h"

/* Zeroed address space that takes memory only where it is written. NULL on failure. */
void *region_reserve(size_t bytes);
void region_prefer_huge_pages(void *start, size_t bytes);
/* Gives the memory back. The range stays readable, as zeroes. */
void region_discard(void *start, size_t bytes);
void region_free(void *region, size_t bytes);

/* Zeroed, aligned to a cache line, and released with free. */
void *memory_aligned(size_t bytes);
enum status memory_exhausted(void);

/* A condition whose deadlines are on the monotonic clock. */
void condition_init(pthread_cond_t *condition);
/* A deadline of zero never comes. */
void condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline_us);

/* Sleeps unless the word has changed from `seen`, and may end early. A deadline of zero never
 * comes. */
void word_await(_Atomic uint32_t *word, uint32_t seen, int64_t deadline_us);
/* Wakes one thread that awaits it. Harmless if the word's memory has been freed. */
void word_wake(_Atomic uint32_t *word);

/* The thread takes no signals. */
enum status thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *context);
