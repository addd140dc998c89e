/* busy_poll.h: whether a loop with nothing to do should poll a little longer before it sleeps.
 * Waking a processor costs more than a point query, and a lone client pays for it on every round
 * trip. So a loop stays awake while one client keeps coming back at once, unless another thread
 * wants the processor. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Starts zeroed. */
struct busy_poll {
    const void *client;    /* the latest, which is only compared */
    unsigned streak;       /* of its requests, with nobody else's between */
    bool came_late;        /* the last of them */
    int64_t idle_since_us; /* zero while there is work */
    int64_t barred_until_us;
};

/* `client` is NULL for work that another thread has sent. */
void busy_poll_note_work(struct busy_poll *poll, const void *client);
/* Between the loop's turns. May yield the processor. */
bool busy_poll_goes_on(struct busy_poll *poll);
