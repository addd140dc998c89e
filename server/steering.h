/* steering.h: keeps a busy connection on the loop whose processor receives its packets. A round
 * trip that crosses processors drags the socket and its buffers from one cache to the other, which
 * can cost as much as the query. A connection moves only to a loop that is no busier than its own,
 * so a network card with one queue still has all loops at work. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

/* Time passes in periods. The loop's thread writes this, and any loop's may read it. */
struct loop_load {
    atomic_int processor;
    _Atomic uint32_t period;
    atomic_int busy, busy_before; /* connections, in that period and the one before */
};

struct connection_load {
    uint32_t reads;
    uint32_t period; /* the latest in which it was counted */
};

struct connection;

/* Called when input has arrived. Returns the loop to move to, or NULL to stay. */
struct loop *steering_choose(struct connection *connection);
