/* registry.c: finds segments, and caches their chunks. */
#include "column/registry.h"

#include <stdlib.h>
#include <zstd.h>

#include "base/hash.h"

struct copies *copies_create(struct store *store, struct catalog *catalog, size_t cache_bytes) {
    struct copies *copies = malloc(sizeof *copies);
    if (copies) {
        *copies = (struct copies){store,
                                  catalog,
                                  PTHREAD_MUTEX_INITIALIZER,
                                  .cache_limit = cache_bytes,
                                  .building = PTHREAD_MUTEX_INITIALIZER,
                                  .wanted = PTHREAD_COND_INITIALIZER};
    }
    return copies;
}

void copies_destroy(struct copies *copies) {
    if (!copies) {
        return;
    }
    pthread_mutex_lock(&copies->mutex);
    copies->stopping = true;
    pthread_cond_signal(&copies->wanted);
    pthread_mutex_unlock(&copies->mutex);
    if (copies->has_thread) {
        pthread_join(copies->thread, NULL);
    }
    while (copies->tables) {
        registry_remove(copies, copies->tables);
    }
    free(copies);
}

/* --- The cache --- */

static void unlist(struct copies *copies, struct stored_chunk *chunk) {
    *(chunk->older ? &chunk->older->newer : &copies->oldest) = chunk->newer;
    *(chunk->newer ? &chunk->newer->older : &copies->newest) = chunk->older;
    chunk->older = chunk->newer = NULL;
}

static void evict(struct copies *copies, struct stored_chunk *chunk) {
    unlist(copies, chunk);
    free(chunk->data);
    chunk->data = NULL;
    copies->cached_bytes -= chunk->bytes;
}

/* With the mutex. NULL if it is not cached. */
static const char *pin_cached(struct copies *copies, struct stored_chunk *chunk) {
    if (chunk->data && chunk->pins++ == 0) {
        unlist(copies, chunk);
    }
    return chunk->data;
}

static enum status load_chunk(const struct segment *segment, const struct stored_chunk *chunk,
                              char *data) {
    char *stored = chunk->stored_bytes == chunk->bytes ? data : malloc(chunk->stored_bytes);
    enum status status = !stored        ? STATUS_NO_MEMORY
                         : chunk->bytes ? scratch_read(segment->file->file, chunk->offset, stored,
                                                       chunk->stored_bytes)
                                        : STATUS_OK;
    if (status == STATUS_OK &&
        (hash_bytes(slice_of(stored, chunk->stored_bytes)) != chunk->checksum ||
         (stored != data &&
          ZSTD_decompress(data, chunk->bytes, stored, chunk->stored_bytes) != chunk->bytes))) {
        status = status_fail(STATUS_CORRUPT,
                             "the scratch file of a column copy is damaged at offset %llu",
                             (unsigned long long)chunk->offset);
    }
    if (stored != data) {
        free(stored);
    }
    return status;
}

const char *copies_pin(struct query *query, struct copies *copies, struct segment *segment,
                       uint32_t column) {
    struct stored_chunk *chunk = &segment->chunks[column];
    pthread_mutex_lock(&copies->mutex);
    const char *data = pin_cached(copies, chunk);
    pthread_mutex_unlock(&copies->mutex);
    if (data) {
        return data;
    }
    char *loaded = malloc(chunk->bytes + 1);
    enum status status = loaded ? load_chunk(segment, chunk, loaded) : STATUS_NO_MEMORY;
    pthread_mutex_lock(&copies->mutex);
    if (status == STATUS_OK && !(data = pin_cached(copies, chunk))) {
        data = chunk->data = loaded;
        loaded = NULL;
        chunk->pins = 1;
        copies->cached_bytes += chunk->bytes;
    }
    pthread_mutex_unlock(&copies->mutex);
    free(loaded);
    query_check_status(query, status);
    return data;
}

/* Scans go round and round, so a cache that always dropped its oldest chunk would hit nothing once
 * it was too small. As a rule it drops the newest instead, and keeps what it has. */
void copies_unpin(struct copies *copies, struct segment *segment, uint32_t column) {
    enum { ONE_IN = 8 }; /* of evictions takes the oldest, so that the cache follows the workload */
    struct stored_chunk *chunk = &segment->chunks[column];
    pthread_mutex_lock(&copies->mutex);
    if (--chunk->pins == 0) {
        chunk->older = copies->newest;
        *(chunk->older ? &chunk->older->newer : &copies->oldest) = chunk;
        copies->newest = chunk;
    }
    while (copies->cached_bytes > copies->cache_limit && copies->oldest) {
        evict(copies, ++copies->evictions % ONE_IN == 0 ? copies->oldest : copies->newest);
    }
    pthread_mutex_unlock(&copies->mutex);
}

/* --- Segments --- */

struct table_copy *registry_find(struct copies *copies, tree_id tree, bool create) {
    struct table_copy *table = copies->tables;
    while (table && table->tree != tree) {
        table = table->next;
    }
    if (!table && create && (table = malloc(sizeof *table))) {
        *table = (struct table_copy){copies->tables, tree};
        copies->tables = table;
    }
    return table;
}

void registry_release_file(struct copy_file *file) {
    if (file && --file->references == 0) {
        scratch_close(file->file);
        free(file);
    }
}

void registry_release_segment(struct copies *copies, struct segment *segment) {
    if (!segment || --segment->references > 0) {
        return;
    }
    for (uint32_t i = 0; i < segment->column_count; i++) {
        if (segment->chunks[i].data) {
            evict(copies, &segment->chunks[i]);
        }
    }
    registry_release_file(segment->file);
    free(segment);
}

void registry_remove(struct copies *copies, struct table_copy *table) {
    struct table_copy **link = &copies->tables;
    while (*link != table) {
        link = &(*link)->next;
    }
    *link = table->next;
    for (uint64_t range = 0; range < table->range_count; range++) {
        registry_release_segment(copies, table->segments[range]);
    }
    registry_release_file(table->file);
    free(table->segments);
    free(table);
}

/* The marks are read under the mutex: once the segment is replaced, its side may be cleared. */
struct segment *copies_open_segment(struct copies *copies, tree_id tree, uint64_t range,
                                    const struct snapshot *snapshot,
                                    uint64_t marked[MARKS_RANGE_WORDS], uint32_t *marked_count) {
    pthread_mutex_lock(&copies->mutex);
    const struct table_copy *table = registry_find(copies, tree, false);
    struct segment *segment = table && range < table->range_count ? table->segments[range] : NULL;
    if (segment && (!snapshot || segment->stamp <= snapshot->stamp)) {
        segment->references++;
        *marked_count = marks_read(copies->store, tree, range, segment->side, marked);
    } else {
        segment = NULL;
    }
    pthread_mutex_unlock(&copies->mutex);
    return segment;
}

void copies_close_segment(struct copies *copies, struct segment *segment) {
    pthread_mutex_lock(&copies->mutex);
    registry_release_segment(copies, segment);
    pthread_mutex_unlock(&copies->mutex);
}

bool copies_suit(struct query *query, const struct relation *table) {
    int least = query->settings->column_copy_min_rows;
    return least >= 0 && table->tree && table->persistence != PERSISTENCE_TEMPORARY &&
           (table->kind == RELATION_TABLE || table->kind == RELATION_MATERIALIZED_VIEW) &&
           tree_size(txn_store(query->txn), table->tree).entries >= (uint64_t)least;
}

bool segment_is_stale(const struct segment *segment, const struct relation *table,
                      uint32_t marked_count) {
    enum { TOLERATED_SHARE = 64 };
    return !segment || marked_count > segment->row_count / TOLERATED_SHARE ||
           (segment->column_count > 0 && segment->column_count < table->columns.count);
}

void copies_request(struct copies *copies, uint32_t database, const struct relation *table) {
    pthread_mutex_lock(&copies->mutex);
    struct table_copy *copy = registry_find(copies, table->tree, true);
    if (copy && database) {
        copy->database = database;
        copy->oid = table->object.oid;
        copy->is_wanted = true;
        pthread_cond_signal(&copies->wanted);
    }
    if (!copies->has_thread) {
        copies->has_thread = pthread_create(&copies->thread, NULL, builder_run, copies) == 0;
    }
    pthread_mutex_unlock(&copies->mutex);
}

void copies_refresh(struct query *query, struct copies *copies, const struct relation *table) {
    copies_request(copies, 0,
                   table); /* Starts the thread, which also removes dropped tables' copies. */
    for (uint64_t range = 0, count = builder_range_count(query, table); range < count; range++) {
        query_check_interrupt(query);
        builder_refresh_range(query, copies, table, range);
    }
}
