/* ring.h: sends on many sockets in one system call, through io_uring. Besides the calls, that saves
 * switching to each local client as it is woken. A ring belongs to one thread. */
#pragma once

#include "base/slice.h"

enum { RING_SENDS = 32 };

struct ring_send {
    int socket;
    struct slice bytes;
    size_t sent; /* zero also for a failure, which an ordinary send will meet again */
};

struct ring;

/* NULL where the system has no io_uring, or forbids it. */
struct ring *ring_open(void);
void ring_close(struct ring *ring);
/* Never waits for a socket. */
void ring_send_all(struct ring *ring, struct ring_send *sends, unsigned count);
