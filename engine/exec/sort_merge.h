/* sort_merge.h: reads runs of sorted records as one. Of equal keys, the earlier run's come first.
 */
#pragma once

#include "base/list.h"
#include "exec/overflow.h"
#include "exec/radix_sort.h"

/* The memory that reading a run from a file takes, unless a record is longer. */
enum { SORT_RUN_BUFFER_BYTES = 32 * 1024 };

/* Records back to back. */
struct sort_chunk {
    struct sort_chunk *next;
    size_t len;
    char records[];
};

/* One of the three groups of fields is set. */
struct sort_run {
    const struct sort_chunk *chunk;

    const struct sort_item *item, *items_end;

    const struct overflow *file;
    uint64_t offset, file_end;
};
LIST_TYPE(sort_run_list, struct sort_run);

struct sort_merge;

/* It copies the runs, and borrows what they point to. */
struct sort_merge *sort_merge_open(struct query *query, struct arena *arena,
                                   const struct sort_run *runs, uint32_t count);
/* A stored record, valid until the next call. NULL at the end. */
const char *sort_merge_next(struct query *query, struct sort_merge *merge);
