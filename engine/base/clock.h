/* clock.h: the time, in microseconds. */
#pragma once

#include <stdint.h>
#include <time.h>

#define CLOCK_UNIX_TO_SQL_EPOCH_SECONDS 946684800

static inline int64_t clock_read_us(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

/* For measuring and for deadlines. */
static inline int64_t clock_monotonic_us(void) { return clock_read_us(CLOCK_MONOTONIC); }

/* Since 2000-01-01 UTC, which is how a timestamptz counts. */
static inline int64_t clock_timestamp_us(void) {
    return clock_read_us(CLOCK_REALTIME) - (int64_t)CLOCK_UNIX_TO_SQL_EPOCH_SECONDS * 1000000;
}
