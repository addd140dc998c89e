/* admission.h: what one address may do: how many connections it may have, and how many logins it
 * may fail in a minute. Threads: any may call; its mutex is taken only as connections come and go.
 */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

enum { ADMISSION_BUCKETS = 1024, ADMISSION_WINDOW_US = 60 * 1000 * 1000 };

/* Start from zero, with the limits set and the mutex initialised. A limit of zero is none. */
struct admission {
    int64_t max_connections, max_failed_logins;
    pthread_mutex_t mutex;
    struct origin *buckets[ADMISSION_BUCKETS];
};

/* Counts a connection, and returns its address's record until admission_leave. To refuse it,
 * returns NULL and gives the reason. */
struct origin *admission_enter(struct admission *admission, const char *address, int64_t now_us,
                               const char **refusal);
void admission_leave(struct admission *admission, struct origin *origin, bool failed_login,
                     int64_t now_us);
void admission_free(struct admission *admission);
