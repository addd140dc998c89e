/* registry.h: the inside of copies.h. */
#pragma once

#include <pthread.h>

#include "column/copies.h"
#include "txn/derived.h"

struct field_demand {
    struct field_name name;
    uint32_t scans;
};

/* What is in memory of one table's copy. It goes with the table's tree. */
struct table_copy {
    struct tree_attachment attachment;
    struct copies *copies;
    struct segment **segments; /* by range: the newest that has been opened, or NULL */
    uint64_t range_count;
    struct field_demand demands[SEGMENT_MAX_FIELDS]; /* the latest first */

    uint32_t database, oid;
    bool is_wanted;
    struct table_copy *next_wanted;
};

struct copies {
    struct store *store;
    struct catalog *catalog;
    pthread_mutex_t mutex; /* guards everything here, and is never held across a read or a raise */
    size_t cache_limit, cached_bytes;
    uint64_t clock; /* counts uses of chunks */
    struct stored_chunk *oldest, *newest;

    pthread_mutex_t building;  /* held while a segment is made */
    struct table_copy *wanted; /* a queue */
    pthread_cond_t changed;
    pthread_t thread;
    struct query query; /* the thread's, which is interrupted to stop it */
    bool has_thread;
};

/* With the mutex. NULL if memory ran out. */
struct table_copy *registry_find(struct copies *copies, tree_id table);
/* Fills `names` with the fields that deserve chunks, and returns how many. */
uint32_t registry_wanted_fields(struct copies *copies, tree_id table,
                                struct field_name names[SEGMENT_MAX_FIELDS]);

/* builder.c */
/* One past the last range that has rows or a segment. */
uint64_t builder_range_count(struct query *query, const struct relation *table);
/* Makes the range's segment if it is stale. Returns whether it replaced an earlier one. */
bool builder_refresh_range(struct query *query, struct copies *copies, const struct relation *table,
                           uint64_t range, bool thrifty);
