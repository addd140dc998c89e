/* overflow.h: a scratch file that is appended to and read anywhere. A zeroed struct is empty. */
#pragma once

#include "base/query.h"
#include "txn/txn.h"

struct overflow {
    struct scratch_file *file;
    uint64_t bytes;
};

/* The first call opens the file, which closes when `arena` is reset. Returns where the bytes begin.
 */
uint64_t overflow_append(struct query *query, struct arena *arena, struct overflow *overflow,
                         struct slice bytes);
void overflow_read(struct query *query, const struct overflow *overflow, uint64_t offset, void *to,
                   size_t count);
