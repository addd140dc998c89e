/* record_log.h: records of any length that are appended, read in order, and cut off at the end.
 * Beyond work_mem they move to a scratch file. A position is a count of bytes from the start. */
#pragma once

#include "base/buffer.h"
#include "exec/overflow.h"

struct record_log {
    struct overflow file; /* the records before those in `tail` */
    struct buffer tail;
    struct buffer window; /* a piece of the file, from window_start */
    uint64_t window_start;
};

/* It lives until `arena` is reset. */
static inline struct record_log record_log_in(struct arena *arena) {
    return (struct record_log){.tail = buffer_in(arena), .window = buffer_in(arena)};
}

static inline uint64_t record_log_end(const struct record_log *log) {
    return log->file.bytes + log->tail.len;
}

void record_log_append(struct query *query, struct record_log *log, struct slice record);
/* The record at `*position`, which it advances. Valid until the next call on the log. */
struct slice record_log_read(struct query *query, struct record_log *log, uint64_t *position);
/* Never raises. */
void record_log_truncate(struct record_log *log, uint64_t end);
