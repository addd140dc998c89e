#include "base/memory_budget.h"

#include <stdatomic.h>
#include <stdio.h>

#include "base/query.h"

static atomic_size_t cap_bytes, held_bytes;

void memory_budget_set(size_t bytes) { cap_bytes = bytes; }

/* Threads that check at once may together pass the cap, by one allocation each. */
void memory_budget_check(size_t more) {
    size_t cap = cap_bytes;
    if (cap && held_bytes + more > cap) {
        char detail[128];
        snprintf(detail, sizeof detail,
                 "All queries together need more than max_total_query_memory (%zu MB).", cap >> 20);
        err_throw(NULL, &(struct error){SQLSTATE_OUT_OF_MEMORY, "out of memory", detail});
    }
}

void memory_budget_charge(size_t bytes) { held_bytes += bytes; }
void memory_budget_refund(size_t bytes) { held_bytes -= bytes; }
