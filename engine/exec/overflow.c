#include "exec/overflow.h"

static void close_file(void *file) { scratch_close(file); }

uint64_t overflow_append(struct query *query, struct arena *arena, struct overflow *overflow,
                         struct slice bytes) {
    query_require_worker(query);
    if (!overflow->file) {
        query_check_status(query, scratch_open(txn_store(query->txn), &overflow->file));
        arena_defer(arena, close_file, overflow->file);
    }
    query_check_status(query, scratch_write(overflow->file, overflow->bytes, bytes));
    overflow->bytes += bytes.len;
    return overflow->bytes - bytes.len;
}

void overflow_read(struct query *query, const struct overflow *overflow, uint64_t offset, void *to,
                   size_t count) {
    query_require_worker(query);
    query_check_status(query, scratch_read(overflow->file, offset, to, count));
}
