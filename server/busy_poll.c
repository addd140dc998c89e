#include "server/busy_poll.h"

#include <sched.h>

#include "base/clock.h"
#include "base/macros.h"

enum {
    SOON_US = 200,
    TELLING_STREAK = 16,
    DISPLACED_US = 40, /* a yield that lasts this long has let another thread run */
    BARRED_TIMES = 50, /* as long as it lasted, so yields cost the client little of its time */
    MAX_BARRED_US = 1000000,
};

void busy_poll_note_work(struct busy_poll *poll, const void *client) {
    if (client) {
        poll->streak = client == poll->client ? MIN(poll->streak + 1, TELLING_STREAK) : 0;
        poll->client = client;
        poll->came_late =
            poll->idle_since_us && clock_monotonic_us() - poll->idle_since_us >= SOON_US;
    }
    poll->idle_since_us = 0;
}

bool busy_poll_goes_on(struct busy_poll *poll) {
    if (poll->streak < TELLING_STREAK) {
        return false;
    }
    int64_t now_us = clock_monotonic_us();
    poll->idle_since_us = poll->idle_since_us ? poll->idle_since_us : now_us;
    if (poll->came_late || now_us - poll->idle_since_us >= SOON_US ||
        now_us < poll->barred_until_us) {
        return false;
    }
    sched_yield();
    int64_t yielded_us = clock_monotonic_us() - now_us;
    if (yielded_us > DISPLACED_US) {
        poll->barred_until_us = now_us + MIN(yielded_us * BARRED_TIMES, MAX_BARRED_US);
    }
    return true;
}
