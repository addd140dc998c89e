/* blocking.h: lets the owner of a thread learn that it is about to wait for someone else (a lock, a
 * client, a sleep), so that a worker pool can start a replacement. */
#pragma once

#include <stdbool.h>

/* Applies to the calling thread. */
void blocking_observe(void (*observer)(void *context, bool blocked), void *context);
void blocking_begin(void);
void blocking_end(void);
