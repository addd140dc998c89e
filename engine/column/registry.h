/* registry.h: the inside of copies.h. */
#pragma once

#include <pthread.h>

#include "column/copies.h"

/* Segments are appended to it. It goes when the last of them does. */
struct copy_file {
    uint32_t references;
    struct scratch_file *file;
    uint64_t bytes;
};

struct table_copy {
    struct table_copy *next;
    tree_id tree;
    uint32_t database, oid;
    bool is_wanted;
    struct segment **segments; /* by range */
    uint64_t range_count, live_bytes;
    struct copy_file *file;
};

struct copies {
    struct store *store;
    struct catalog *catalog;
    pthread_mutex_t mutex; /* guards everything here, and is never held across a read or a raise */
    struct table_copy *tables;
    size_t cache_limit, cached_bytes, evictions;
    struct stored_chunk *oldest, *newest;

    /* Held while a segment is made. Only its holder adds or removes segments, files and tables. */
    pthread_mutex_t building;
    pthread_cond_t wanted;
    pthread_t thread;
    bool has_thread, stopping;
};

/* With the mutex. */
struct table_copy *registry_find(struct copies *copies, tree_id tree, bool create);
void registry_release_segment(struct copies *copies, struct segment *segment);
void registry_release_file(struct copy_file *file);
void registry_remove(struct copies *copies, struct table_copy *table);

/* builder.c */
void *builder_run(void *copies);
/* One past the last range that has rows. */
uint64_t builder_range_count(struct query *query, const struct relation *table);
/* Makes the range's segment if it is stale. Returns whether it replaced an earlier one. */
bool builder_refresh_range(struct query *query, struct copies *copies, const struct relation *table,
                           uint64_t range);
