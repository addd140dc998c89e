/* plan_cache.c: a set-associative cache. A key belongs to one small set, which has its own mutex
 * and keeps its entries from the most to the least recently used. */
#include <pthread.h>
#include <stdlib.h>

#include "base/hash.h"
#include "commands/compiled.h"

enum {
    SET_WAYS = 8,
    EXECUTION_GUESS_BYTES = 192 * 1024,
    /* Long texts, such as an INSERT of a thousand rows, have a few roomy sets of their own. So the
     * plans take at most 384 MB, and as a rule a thirtieth of that. */
    LONG_KEY_BYTES = 4096,
    SHORT_SET_COUNT = 256,
    SHORT_SET_BYTES = 1 << 20,
    LONG_SET_COUNT = 16,
    LONG_SET_BYTES = 8 << 20,
    SET_COUNT = SHORT_SET_COUNT + LONG_SET_COUNT,
};

struct cache_entry {
    uint64_t hash;
    struct slice key; /* on the heap */
    size_t bytes;
    struct compiled *compiled;
};

struct cache_set {
    pthread_mutex_t mutex;
    uint32_t count;
    struct cache_entry entries[SET_WAYS];
};

struct plan_cache {
    struct cache_set sets[SET_COUNT];
};

struct plan_cache *plan_cache_create(void) {
    struct plan_cache *cache = calloc(1, sizeof *cache);
    for (int i = 0; cache && i < SET_COUNT; i++) {
        pthread_mutex_init(&cache->sets[i].mutex, NULL);
    }
    return cache;
}

static void free_entry(struct cache_entry entry) {
    free((char *)entry.key.data);
    compiled_release(entry.compiled);
}

void plan_cache_destroy(struct plan_cache *cache) {
    for (int i = 0; cache && i < SET_COUNT; i++) {
        struct cache_set *set = &cache->sets[i];
        while (set->count > 0) {
            free_entry(set->entries[--set->count]);
        }
        pthread_mutex_destroy(&set->mutex);
    }
    free(cache);
}

static uint64_t hash_key(const struct query *query, struct slice key) {
    struct binding_context context = binding_context_of(query);
    return hash_combine(hash_bytes(key) ^ context.settings_hash,
                        (uint64_t)context.database << 32 | context.role);
}

static struct cache_set *set_of(const struct query *query, struct slice key, uint64_t hash) {
    struct cache_set *sets = query->client->instance->plans->sets;
    return key.len < LONG_KEY_BYTES ? &sets[hash % SHORT_SET_COUNT]
                                    : &sets[SHORT_SET_COUNT + hash % LONG_SET_COUNT];
}

static bool entry_matches(const struct cache_entry *entry, uint64_t hash, struct slice key) {
    return entry->hash == hash && slice_equal(entry->key, key);
}

struct compiled *plan_cache_find(struct query *query, struct slice key) {
    uint64_t hash = hash_key(query, key);
    struct cache_set *set = set_of(query, key, hash);
    struct compiled *compiled = NULL;
    pthread_mutex_lock(&set->mutex);
    for (uint32_t i = 0; i < set->count && !compiled; i++) {
        if (entry_matches(&set->entries[i], hash, key)) {
            struct cache_entry found = set->entries[i];
            compiled = compiled_retain(found.compiled);
            if (i > 0) {
                memmove(set->entries + 1, set->entries, i * sizeof found);
                set->entries[0] = found;
            }
        }
    }
    pthread_mutex_unlock(&set->mutex);
    return compiled;
}

void plan_cache_add(struct query *query, struct slice key, struct compiled *compiled) {
    size_t bytes = (compiled->planned->is_quick ? 0 : EXECUTION_GUESS_BYTES) + key.len +
                   compiled->arena->family_bytes + compiled->source->arena->family_bytes;
    size_t room = key.len < LONG_KEY_BYTES ? SHORT_SET_BYTES : LONG_SET_BYTES;
    char *copy = bytes <= room ? malloc(key.len) : NULL;
    if (!copy) {
        return;
    }
    struct cache_entry added = {hash_key(query, key),
                                slice_of(memcpy(copy, key.data, key.len), key.len), bytes,
                                compiled_retain(compiled)};
    struct cache_set *set = set_of(query, key, added.hash);
    struct cache_entry before[SET_WAYS];
    uint32_t evicted = 0;
    pthread_mutex_lock(&set->mutex);
    uint32_t count = set->count;
    memcpy(before, set->entries, sizeof before);
    set->entries[0] = added;
    set->count = 1;
    for (uint32_t i = 0; i < count; i++) {
        if (set->count < SET_WAYS && bytes + before[i].bytes <= room &&
            !entry_matches(&before[i], added.hash, key)) {
            bytes += before[i].bytes;
            set->entries[set->count++] = before[i];
        } else {
            before[evicted++] = before[i];
        }
    }
    pthread_mutex_unlock(&set->mutex);
    while (evicted > 0) {
        free_entry(before[--evicted]);
    }
}
