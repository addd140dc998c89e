/* hash_table.h: the table behind joins, grouping and IN, and the keys that go into it. */
#pragma once

#include "base/prefetch.h"
#include "exec/operator.h"

struct hash_key {
    struct slice bytes;
    uint64_t hash;
};

/* Turns rows into bytes that are equal exactly when the rows are not distinct. They are quicker to
 * make than ordered keys, and are never stored. A zeroed struct has no columns yet. */
struct hash_keys {
    struct vector_list columns;
    LIST_TYPE(collation_list, const struct collation *) collations;

    /* By row, after hash_keys_compute. The bytes are in query->arena. */
    struct hash_key *keys;
    bool *has_null;
};

/* Needed only for keys of no columns. */
void hash_keys_init(struct hash_keys *keys, struct scope *scope);
void hash_keys_add(struct hash_keys *keys, struct scope *scope, struct vector *column,
                   const struct collation *collation);
void hash_keys_compute(struct query *query, struct hash_keys *keys, struct selection rows);

/* Whether a key has all of such a column's value, so that it need not be kept beside the key. */
bool hash_key_holds(const struct type *type, const struct collation *collation);
/* A value for each column, borrowed from the key. It is arbitrary unless hash_key_holds. */
void hash_keys_restore(const struct hash_keys *keys, const char *key, struct value *values);

/* The payload follows the entry, and the key follows the payload. */
struct hash_entry {
    uint64_t hash;
    uint32_t key_len;
    _Alignas(16) char payload[];
};

struct hash_table {
    struct arena *arena;
    size_t payload_bytes;
    /* Open addressing. A slot has an entry's address below, and 16 bits of its hash above, so that
     * a mismatch seldom touches the entry. */
    uint64_t *slots;
    size_t mask;
    struct hash_entry **entries; /* in order of arrival */
    size_t count;
    struct arena *index_arena; /* holds the two arrays */
};

void hash_table_init(struct hash_table *table, struct arena *arena, size_t payload_bytes);
/* For a key that is not there yet. Returns its payload, zeroed. */
void *hash_table_insert(struct hash_table *table, struct hash_key key);
/* The memory that it and everything else in its arena take. */
size_t hash_table_bytes(const struct hash_table *table);

/* Past this a table spills. PostgreSQL's hash_mem_multiplier is 2 by default. */
static inline size_t hash_table_limit(const struct query *query) {
    return 2 * (size_t)query->settings->work_mem_bytes;
}

enum { HASH_TAG_SHIFT = 48 };

static inline struct slice hash_entry_key(const struct hash_table *table,
                                          const struct hash_entry *entry) {
    return slice_of(entry->payload + table->payload_bytes, entry->key_len);
}

static inline struct hash_entry *hash_slot_entry(uint64_t slot) {
    return (struct hash_entry *)(slot << (64 - HASH_TAG_SHIFT) >> (64 - HASH_TAG_SHIFT));
}

/* Keys are whole words, and mostly two or three. */
static ALWAYS_INLINE bool hash_key_equal(struct slice a, struct slice b) {
    uint64_t difference = a.len ^ b.len;
    for (size_t i = 0; !difference && i < a.len; i += sizeof(uint64_t)) {
        difference = load_u64(a.data + i) ^ load_u64(b.data + i);
    }
    return !difference;
}

/* The key's payload, or NULL. */
static ALWAYS_INLINE void *hash_table_find(const struct hash_table *table, struct hash_key key) {
    for (size_t i = key.hash & table->mask; table->slots[i]; i = (i + 1) & table->mask) {
        uint64_t slot = table->slots[i];
        if ((slot ^ key.hash) >> HASH_TAG_SHIFT == 0) {
            struct hash_entry *entry = hash_slot_entry(slot);
            if (hash_key_equal(hash_entry_key(table, entry), key.bytes)) {
                return entry->payload;
            }
        }
    }
    return NULL;
}

/* The key's payload, which starts zeroed. `count` tells whether the key was new. */
static inline void *hash_table_add(struct hash_table *table, struct hash_key key) {
    void *payload = hash_table_find(table, key);
    return payload ? payload : hash_table_insert(table, key);
}

/* Starts loading the slots of a batch's keys, and then their entries, so that the cache misses
 * overlap. */
static inline void hash_table_prefetch(const struct hash_table *table, const struct hash_key *keys,
                                       struct selection rows) {
    enum { CACHED_SLOTS = 1 << 13 };
    if (table->mask >= CACHED_SLOTS) {
        vector_each(row, rows) {
            prefetch(&table->slots[keys[row].hash & table->mask]);
        }
        vector_each(row, rows) {
            uint64_t slot = table->slots[keys[row].hash & table->mask];
            slot = (slot ^ keys[row].hash) >> HASH_TAG_SHIFT
                       ? table->slots[(keys[row].hash + 1) & table->mask]
                       : slot;
            if (slot && (slot ^ keys[row].hash) >> HASH_TAG_SHIFT == 0) {
                prefetch(hash_slot_entry(slot));
                prefetch(hash_slot_entry(slot)->payload + table->payload_bytes + sizeof(uint64_t));
            }
        }
    }
}

/* When a table outgrows its memory, rows are dealt to this many spools by their hashes, and each
 * level of dealing again uses other bits. */
enum { HASH_PARTITIONS = 32, HASH_MAX_LEVELS = 4 };

static inline uint32_t hash_partition(uint64_t hash, uint32_t level) {
    return (uint32_t)(hash >> (28 + 5 * level)) % HASH_PARTITIONS;
}
