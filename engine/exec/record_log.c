/* Each record follows its length, in 32 bits, and lies wholly in the file or wholly in memory. */
#include "exec/record_log.h"

enum { WINDOW_BYTES = 64 * 1024 };

void record_log_append(struct query *query, struct record_log *log, struct slice record) {
    if (log->tail.len > (size_t)query->settings->work_mem_bytes) {
        overflow_append(query, log->tail.arena, &log->file, buffer_contents(&log->tail));
        log->tail.len = 0;
    }
    buffer_reserve(&log->tail, sizeof(uint32_t) + record.len);
    buffer_append(&log->tail, &(uint32_t){(uint32_t)record.len}, sizeof(uint32_t));
    buffer_slice(&log->tail, record);
}

static const char *bytes_at(struct query *query, struct record_log *log, uint64_t position,
                            size_t count) {
    if (position >= log->file.bytes) {
        return log->tail.data + (position - log->file.bytes);
    }
    if (position < log->window_start || position + count > log->window_start + log->window.len) {
        size_t length = MIN(MAX(count, WINDOW_BYTES), log->file.bytes - position);
        log->window.len = 0;
        overflow_read(query, &log->file, position, buffer_reserve(&log->window, length), length);
        log->window_start = position;
        log->window.len = length;
    }
    return log->window.data + (position - log->window_start);
}

struct slice record_log_read(struct query *query, struct record_log *log, uint64_t *position) {
    size_t length = load_u32(bytes_at(query, log, *position, sizeof(uint32_t)));
    const char *record = bytes_at(query, log, *position, sizeof(uint32_t) + length);
    *position += sizeof(uint32_t) + length;
    return slice_of(record + sizeof(uint32_t), length);
}

void record_log_truncate(struct record_log *log, uint64_t end) {
    log->file.bytes = MIN(log->file.bytes, end);
    log->tail.len = end - log->file.bytes;
    log->window.len = 0;
}
