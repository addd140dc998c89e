/* progress.h: how far a long job has come, on standard error. A terminal gets one line that is
 * kept current, and anything else a line every few seconds. */
#pragma once

#include <stdint.h>

struct progress {
    const char *activity;
    uint64_t done_bytes, total_bytes; /* the total is zero if it is not known */
    int64_t shown_us;                 /* zero while nothing has been shown */
};

void progress_update(struct progress *progress, uint64_t done_bytes, uint64_t total_bytes);
/* Shows where it ended, if it had begun. */
void progress_finish(struct progress *progress);
