/* shortlist.h: how many rows a limit that `is_shortlist` passes on. */
#pragma once

#include <stdint.h>

static inline uint64_t plan_shortlist_rows(uint64_t wanted) {
    enum { LEAST_SPARE = 4 };
    return wanted == 0 || wanted > INT64_MAX / 2 ? wanted : wanted + wanted / 4 + LEAST_SPARE;
}
