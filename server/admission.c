#include "server/admission.h"

#include <stdlib.h>

#include "base/hash.h"

struct origin {
    struct origin *next;
    int64_t connections, failed_logins;
    int64_t window_ends_us; /* when the failed logins are forgiven */
    char address[];
};

static void forgive_if_due(struct origin *origin, int64_t now_us) {
    if (now_us >= origin->window_ends_us) {
        origin->failed_logins = 0;
    }
}

/* Frees the records that it passes and that hold nothing, which keeps the table small. */
static struct origin *find_or_add(struct admission *admission, const char *address,
                                  int64_t now_us) {
    uint64_t hash = hash_bytes(slice_of_string(address));
    struct origin **link = &admission->buckets[hash % ADMISSION_BUCKETS];
    for (struct origin *origin; (origin = *link);) {
        forgive_if_due(origin, now_us);
        if (strcmp(origin->address, address) == 0) {
            return origin;
        }
        if (origin->connections == 0 && origin->failed_logins == 0) {
            *link = origin->next;
            free(origin);
        } else {
            link = &origin->next;
        }
    }
    if ((*link = calloc(1, sizeof **link + strlen(address) + 1))) {
        strcpy((*link)->address, address);
    }
    return *link;
}

static bool has_reached(int64_t count, int64_t limit) { return limit > 0 && count >= limit; }

struct origin *admission_enter(struct admission *admission, const char *address, int64_t now_us,
                               const char **refusal) {
    pthread_mutex_lock(&admission->mutex);
    struct origin *origin = find_or_add(admission, address, now_us);
    *refusal = NULL;
    if (!origin || has_reached(origin->connections, admission->max_connections)) {
        *refusal = "too many connections from this address";
    } else if (has_reached(origin->failed_logins, admission->max_failed_logins)) {
        *refusal = "too many failed logins from this address: try again in a minute";
    } else {
        origin->connections++;
    }
    pthread_mutex_unlock(&admission->mutex);
    return *refusal ? NULL : origin;
}

void admission_leave(struct admission *admission, struct origin *origin, bool failed_login,
                     int64_t now_us) {
    pthread_mutex_lock(&admission->mutex);
    origin->connections--;
    forgive_if_due(origin, now_us);
    if (failed_login && origin->failed_logins++ == 0) {
        origin->window_ends_us = now_us + ADMISSION_WINDOW_US;
    }
    pthread_mutex_unlock(&admission->mutex);
}

void admission_free(struct admission *admission) {
    for (size_t i = 0; i < ADMISSION_BUCKETS; i++) {
        for (struct origin *origin; (origin = admission->buckets[i]);) {
            admission->buckets[i] = origin->next;
            free(origin);
        }
    }
}
