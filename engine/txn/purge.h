/* purge.h: what finished transactions leave behind, queued until the horizon has passed them:
 * undo pages to free, deleted entries to remove, and dropped trees to destroy.
 * Tasks are done in order, by one thread at a time, and doing one twice is harmless. */
#pragma once

#include <pthread.h>

#include "txn/store.h"
#include "txn/undo.h"

struct purge_task {
    uint64_t stamp;
    uint64_t tree; /* to destroy; or zero, for a part of an undo page */
    page_id page;
    uint16_t from, to; /* as for undo_read_records; `from` is zero if there is no need to read */
    bool frees_page;
};

struct purge {
    pthread_mutex_t mutex;
    struct buffer tasks;
    size_t done_bytes; /* at the front of `tasks` */
};

/* The next three are called inside the gate. */
void purge_add(struct store *store, struct purge_task task);
/* Takes over the undo of a transaction that has ended, leaving the stack ready for the next. */
void purge_adopt_undo(struct store *store, struct undo *undo);
/* Takes over the page that an idle stack has kept. */
void purge_adopt_last_page(struct store *store, struct undo *undo);

/* With the chores mutex: raises the horizon and does up to `limit` tasks. Sets `*more` if it
 * stopped at the limit. */
enum status purge_run(struct store *store, size_t limit, bool *more);
/* Whether there is nothing that a later purge_run could do. */
bool purge_is_idle(struct store *store);

/* The waiting tasks, for a caller that has shut the gate. */
static inline const struct purge_task *purge_tasks(const struct purge *purge, size_t *count) {
    *count = (purge->tasks.len - purge->done_bytes) / sizeof(struct purge_task);
    return *count ? (const struct purge_task *)(purge->tasks.data + purge->done_bytes) : NULL;
}
