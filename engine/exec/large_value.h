/* large_value.h: values that are too long for their rows. Each is compressed with zstd, if that
 * makes it shorter, and cut into pieces in the table's large_tree. A piece's key is the row id
 * (8 bytes), the column's index (2) and the piece's number (4), all big-endian. The row keeps a
 * stub: the value's length and its stored length, 32 bits each, which differ if it is compressed.
 */
#pragma once

#include "catalog/object.h"

enum { LARGE_STUB_BYTES = 8 };

/* Which version of which row. */
struct row_place {
    uint64_t row_id;
    const struct snapshot *snapshot;
};

/* Returns the stub, and sets `*stored` to what large_value_write is to be given. */
struct slice large_value_prepare(struct query *query, struct slice value, struct slice *stored);
void large_value_write(struct query *query, const struct relation *table, uint64_t row_id,
                       uint32_t column, struct slice stored);
/* Into query->arena. */
struct slice large_value_read(struct query *query, const struct relation *table,
                              struct row_place place, uint32_t column, struct slice stub);
/* The caller has changed or deleted the row, and so holds its lock. */
void large_value_delete(struct query *query, const struct relation *table, uint64_t row_id,
                        uint32_t column, struct slice stub);
