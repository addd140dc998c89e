/* registry.c: finds segments, caches their chunks, and counts the demand for fields. */
#include "column/registry.h"

#include <stdlib.h>

#include "storage/system.h"

enum { SCANS_TO_WANT_FIELD = 3 };

struct copies *copies_create(struct store *store, struct catalog *catalog, size_t cache_bytes) {
    struct copies *copies = malloc(sizeof *copies);
    if (copies) {
        *copies = (struct copies){store,
                                  catalog,
                                  PTHREAD_MUTEX_INITIALIZER,
                                  .cache_limit = cache_bytes,
                                  .building = PTHREAD_MUTEX_INITIALIZER,
                                  .changed = PTHREAD_COND_INITIALIZER};
    }
    return copies;
}

void copies_destroy(struct copies *copies) { free(copies); }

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
    copies->cached_bytes -= chunk->chunk.bytes;
}

/* With the mutex. NULL if it is not cached. */
static const char *pin_cached(struct copies *copies, struct stored_chunk *chunk) {
    if (chunk->data && chunk->pins++ == 0) {
        unlist(copies, chunk);
    }
    return chunk->data;
}

const char *copies_pin(struct query *query, const struct open_segment *open,
                       struct stored_chunk *chunk) {
    struct copies *copies = open->copies;
    pthread_mutex_lock(&copies->mutex);
    const char *data = pin_cached(copies, chunk);
    pthread_mutex_unlock(&copies->mutex);
    if (data) {
        return data;
    }
    char *loaded = malloc(chunk->chunk.bytes + KERNEL_SLACK_BYTES);
    enum status status =
        loaded ? segment_read_chunk(query->txn, open->place, chunk, loaded) : memory_exhausted();
    pthread_mutex_lock(&copies->mutex);
    if (status == STATUS_OK && !(data = pin_cached(copies, chunk))) {
        data = chunk->data = loaded;
        loaded = NULL;
        chunk->pins = 1;
        copies->cached_bytes += chunk->chunk.bytes;
    }
    pthread_mutex_unlock(&copies->mutex);
    free(loaded);
    query_check_status(query, status);
    return data;
}

/* Scans go round and round, so a cache that always dropped its oldest chunk would hit nothing once
 * it was too small. A chunk pushes out only those that have lain idle for two of its own uses. */
void copies_unpin(struct copies *copies, struct stored_chunk *chunk) {
    pthread_mutex_lock(&copies->mutex);
    if (--chunk->pins == 0) {
        uint64_t use_before = chunk->last_use;
        chunk->last_use = ++copies->clock;
        chunk->older = copies->newest;
        *(chunk->older ? &chunk->older->newer : &copies->oldest) = chunk;
        copies->newest = chunk;
        while (copies->cached_bytes > copies->cache_limit && chunk->data) {
            evict(copies, copies->oldest->last_use < use_before ? copies->oldest : chunk);
        }
    }
    pthread_mutex_unlock(&copies->mutex);
}

/* --- Tables and their segments --- */

static void release_segment(struct copies *copies, struct segment *segment) {
    if (!segment || --segment->references > 0) {
        return;
    }
    for (uint32_t i = 0; i < segment->column_count + segment->field_count; i++) {
        if (segment->chunks[i].data) {
            evict(copies, &segment->chunks[i]);
        }
    }
    free(segment);
}

static void forget_table(struct tree_attachment *attachment) {
    struct table_copy *table = CONTAINER_OF(attachment, struct table_copy, attachment);
    struct copies *copies = table->copies;
    pthread_mutex_lock(&copies->mutex);
    for (struct table_copy **link = &copies->wanted; *link; link = &(*link)->next_wanted) {
        if (*link == table) {
            *link = table->next_wanted;
            break;
        }
    }
    for (uint64_t range = 0; range < table->range_count; range++) {
        release_segment(copies, table->segments[range]);
    }
    pthread_mutex_unlock(&copies->mutex);
    free(table->segments);
    free(table);
}

struct table_copy *registry_find(struct copies *copies, tree_id id) {
    struct tree_attachment *held = tree_attach(copies->store, id, NULL);
    if (held) {
        return CONTAINER_OF(held, struct table_copy, attachment);
    }
    struct table_copy *table = calloc(1, sizeof *table);
    if (table) {
        table->attachment.destroy = forget_table;
        table->copies = copies;
    }
    if (table && !tree_attach(copies->store, id, &table->attachment)) {
        free(table);
        return NULL;
    }
    return table;
}

/* With the mutex. NULL if memory ran out. */
static struct segment **find_slot(struct copies *copies, struct segment_place place) {
    struct table_copy *table = registry_find(copies, place.table);
    if (table && place.range >= table->range_count) {
        uint64_t count = 2 * place.range + 1;
        struct segment **grown = realloc(table->segments, count * sizeof(struct segment *));
        if (!grown) {
            return NULL;
        }
        for (table->segments = grown; table->range_count < count; table->range_count++) {
            grown[table->range_count] = NULL;
        }
    }
    return table ? &table->segments[place.range] : NULL;
}

/* A reference to the generation: to the one in the registry, or else to `read`, which may be NULL.
 */
static struct segment *share_segment(const struct open_segment *open, uint64_t generation,
                                     struct segment *read) {
    pthread_mutex_lock(&open->copies->mutex);
    struct segment **slot = find_slot(open->copies, open->place), *shared = read;
    uint64_t known = slot && *slot ? (*slot)->generation : 0;
    if (slot && known == generation) {
        shared = *slot;
        free(read);
    } else if (slot && read && known < generation) {
        release_segment(open->copies, *slot);
        *slot = read;
        read->references++;
    }
    if (shared) {
        shared->references++;
    }
    pthread_mutex_unlock(&open->copies->mutex);
    return shared;
}

void copies_open(struct query *query, struct open_segment *open) {
    struct segment_head head;
    open->segment = NULL;
    open->has_marks = false;
    query_check_status(query, segment_read_head(query->txn, open->place, &head));
    if (!head.generation) {
        return;
    }
    if (!(open->segment = share_segment(open, head.generation, NULL))) {
        struct segment *read;
        query_check_status(query, segment_read(query->txn, open->place, head, &read));
        open->segment = share_segment(open, head.generation, read);
    }
    open->has_marks = marks_read(open->copies->store, open->place.table, open->place.range,
                                 head.generation, &open->marked);
}

void copies_close(struct open_segment *open) {
    pthread_mutex_lock(&open->copies->mutex);
    release_segment(open->copies, open->segment);
    pthread_mutex_unlock(&open->copies->mutex);
    open->segment = NULL;
}

/* --- What is worth copying --- */

bool copies_suit(struct query *query, const struct relation *table) {
    int least = query->settings->column_copy_min_rows;
    return least >= 0 && table->tree && table->persistence != PERSISTENCE_TEMPORARY &&
           (table->kind == RELATION_TABLE || table->kind == RELATION_MATERIALIZED_VIEW) &&
           tree_size(txn_store(query->txn), table->tree).entries >= (uint64_t)least;
}

bool copies_outweigh(struct query *query, const struct relation *table) {
    enum { TOLERATED_BYTES = 1 << 20 };
    struct store *store = txn_store(query->txn);
    return tree_size(store, marks_copy_tree(table->tree)).bytes >
           tree_size(store, table->tree).bytes + tree_size(store, table->large_tree).bytes +
               TOLERATED_BYTES;
}

bool copies_is_stale(const struct open_segment *open, const struct relation *table, bool thrifty) {
    enum { TOLERATED_SHARE = 64, ROWS_COPIED_PER_DETOUR = 3 };
    const struct segment *segment = open->segment;
    if (!open->has_marks ||
        (segment->column_count > 0 && segment->column_count < table->columns.count)) {
        return true;
    }
    return open->marked.count > segment->row_count / TOLERATED_SHARE &&
           (!thrifty || segment->detours > segment->row_count / ROWS_COPIED_PER_DETOUR);
}

bool copies_want_field(struct copies *copies, const struct relation *table,
                       const struct field_name *name) {
    struct field_demand demand = {*name, 1};
    pthread_mutex_lock(&copies->mutex);
    struct table_copy *copy = registry_find(copies, table->tree);
    if (copy) {
        size_t at = 0;
        while (at < SEGMENT_MAX_FIELDS && !field_equal(&copy->demands[at].name, name)) {
            at++;
        }
        if (at < SEGMENT_MAX_FIELDS) {
            demand.scans = MIN(copy->demands[at].scans + 1, SCANS_TO_WANT_FIELD);
        }
        memmove(copy->demands + 1, copy->demands, MIN(at, SEGMENT_MAX_FIELDS - 1) * sizeof demand);
        copy->demands[0] = demand;
    }
    pthread_mutex_unlock(&copies->mutex);
    return demand.scans == SCANS_TO_WANT_FIELD;
}

uint32_t registry_wanted_fields(struct copies *copies, tree_id table,
                                struct field_name names[SEGMENT_MAX_FIELDS]) {
    uint32_t count = 0;
    pthread_mutex_lock(&copies->mutex);
    const struct table_copy *copy = registry_find(copies, table);
    for (size_t i = 0; copy && i < SEGMENT_MAX_FIELDS; i++) {
        if (copy->demands[i].scans == SCANS_TO_WANT_FIELD) {
            names[count++] = copy->demands[i].name;
        }
    }
    pthread_mutex_unlock(&copies->mutex);
    return count;
}
