#include "server/progress.h"

#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"

enum { TERMINAL_INTERVAL_US = 100000, FILE_INTERVAL_US = 5000000 };
#define MEGABYTE 1048576.0

static void show(const struct progress *progress, bool is_last) {
    bool in_place = isatty(STDERR_FILENO);
    fprintf(stderr, "%s%s: %.1f", in_place ? "\r" : "", progress->activity,
            (double)progress->done_bytes / MEGABYTE);
    if (progress->total_bytes) {
        fprintf(stderr, " of %.1f MB (%d%%)", (double)progress->total_bytes / MEGABYTE,
                (int)(100 * progress->done_bytes / progress->total_bytes));
    } else {
        fputs(" MB", stderr);
    }
    fputs(in_place && !is_last ? "" : "\n", stderr);
}

void progress_update(struct progress *progress, uint64_t done_bytes, uint64_t total_bytes) {
    int64_t now_us = clock_monotonic_us(), waited_us = now_us - progress->shown_us;
    progress->done_bytes = done_bytes;
    progress->total_bytes = total_bytes;
    if (!progress->shown_us || waited_us >= FILE_INTERVAL_US ||
        (waited_us >= TERMINAL_INTERVAL_US && isatty(STDERR_FILENO))) {
        progress->shown_us = now_us;
        show(progress, false);
    }
}

void progress_finish(struct progress *progress) {
    if (progress->shown_us) {
        show(progress, true);
        progress->shown_us = 0;
    }
}
