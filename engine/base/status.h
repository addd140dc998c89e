/* status.h: how storage and transactions report an outcome. They never raise. */
#pragma once

#include <stdbool.h>

#include "base/macros.h"

enum status {
    STATUS_OK,
    STATUS_NOT_FOUND,
    STATUS_DUPLICATE,

    /* Outcomes of locking or changing an entry that was read under a snapshot. */
    STATUS_CHANGED,      /* another transaction has committed a newer version */
    STATUS_DELETED,      /* another transaction has committed its deletion */
    STATUS_MOVED,        /* the same, to put it in another tree */
    STATUS_SELF_CHANGED, /* this transaction changed or deleted it after the snapshot */

    /* Waits that did not end in a lock. */
    STATUS_WOULD_BLOCK, /* the thread may not wait, for a lock or for the disk */
    STATUS_LOCKED,      /* the caller asked not to wait */
    STATUS_LOCK_TIMEOUT,
    STATUS_DEADLOCK,
    STATUS_INTERRUPTED,
    STATUS_NOT_SERIALIZABLE,

    /* Failures. Each leaves an explanation in status_detail. */
    STATUS_TOO_LARGE,
    STATUS_NO_MEMORY,
    STATUS_NO_SPACE,
    STATUS_IO,
    STATUS_CORRUPT,
    STATUS_REFUSED, /* a folder that is in use, foreign, or of an unknown format version */
};

/* Whether another transaction got there first. */
static inline bool status_is_superseded(enum status status) {
    return status == STATUS_CHANGED || status == STATUS_DELETED || status == STATUS_MOVED;
}

/* Records a one-line explanation for this thread and returns `status`. */
enum status status_fail(enum status status, const char *format, ...) PRINTF_LIKE(2);
/* The explanation of this thread's latest failure. */
const char *status_detail(void);
