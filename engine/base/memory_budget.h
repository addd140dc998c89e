/* memory_budget.h: the cap on what all queries of the process hold together. It counts the blocks
 * of arenas that have a limit of their own, beyond the first MEMORY_BUDGET_FREE_BYTES of each
 * family: small statements neither touch the shared counter nor fail for what large ones hold.
 * Threads: any may call. */
#pragma once

#include <stddef.h>

enum { MEMORY_BUDGET_FREE_BYTES = 1 << 20 };

/* Zero is no cap. */
void memory_budget_set(size_t bytes);
/* Raises 53200 if that much more does not fit. */
void memory_budget_check(size_t more);
void memory_budget_charge(size_t bytes);
void memory_budget_refund(size_t bytes);
