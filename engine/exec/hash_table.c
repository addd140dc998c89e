#include "exec/hash_table.h"

#include "base/hash.h"
#include "base/prefetch.h"
#include "types/text.h"

void hash_keys_init(struct hash_keys *keys, struct scope *scope) {
    if (!keys->keys) {
        keys->keys = scope_array(scope, sizeof *keys->keys);
        keys->has_null = scope_array(scope, sizeof(bool));
    }
}

void hash_keys_add(struct hash_keys *keys, struct scope *scope, struct vector *column,
                   const struct collation *collation) {
    hash_keys_init(keys, scope);
    list_push(scope->execution->arena, &keys->columns, column);
    list_push(scope->execution->arena, &keys->collations, collation);
}

/* --- Keys: a word for each column, words of NULL flags, and then the bytes of any long values.
 * A value of up to seven bytes is its word, with its length on top. A longer one's word is its
 * hash. */

enum { INLINE_BYTES = 7 };
#define LONG_VALUE_TAG ((uint64_t)0xff << 56)

static ALWAYS_INLINE uint64_t word_of_bytes(struct slice bytes) {
    const uint8_t *data = (const uint8_t *)bytes.data;
    size_t len = bytes.len;
    if (len > INLINE_BYTES) {
        return hash_bytes(bytes) | LONG_VALUE_TAG;
    }
    uint64_t word = len >= 4 ? load_u32(data) | (uint64_t)load_u32(data + len - 4) << 8 * (len - 4)
                    : len ? data[0] | (uint64_t)data[len / 2] << 8 | (uint64_t)data[len - 1] << 16
                          : 0;
    return word | (uint64_t)len << 56;
}

/* The bytes that stand for each value of a column that is not an integer, by position in `rows`. */
static struct slice *comparable_bytes(struct query *query, const struct vector *column,
                                      const struct collation *collation, struct selection rows) {
    struct slice *all = arena_alloc(query->arena, rows.count * sizeof *all);
    bool is_padded = column->type->methods == type_bpchar.methods;
    if (key_is_bytewise(is_padded ? &type_text : column->type, collation)) {
        vector_each(row, rows) {
            struct slice bytes = column->is_null[row] ? SLICE("") : column->wide[row].bytes;
            all[row_at] = is_padded ? text_without_padding(bytes) : bytes;
        }
        return all;
    }
    struct buffer keys = buffer_in(query->arena);
    vector_each(row, rows) {
        size_t start = keys.len;
        if (!column->is_null[row]) {
            key_append_datum(query, column->type, collation, vector_datum(column, row), &keys);
        }
        all[row_at].len = keys.len - start;
    }
    for (uint32_t i = 0; i < rows.count; i++) {
        all[i].data = i ? all[i - 1].data + all[i - 1].len : buffer_contents(&keys).data;
    }
    return all;
}

/* Moves the keys that have long values to where there is room for those too. */
static void append_long_values(struct query *query, struct hash_keys *keys,
                               struct slice *const *values, struct selection rows) {
    vector_each(row, rows) {
        struct slice *key = &keys->keys[row].bytes;
        size_t size = key->len;
        for (uint32_t i = 0; i < keys->columns.count; i++) {
            size += values[i] && values[i][row_at].len > INLINE_BYTES
                        ? sizeof(uint32_t) + values[i][row_at].len
                        : 0;
        }
        if (size == key->len) {
            continue;
        }
        size = (size + sizeof(uint64_t) - 1) / sizeof(uint64_t) * sizeof(uint64_t);
        char *moved = arena_alloc(query->arena, size);
        store_u64(moved + size - sizeof(uint64_t), 0);
        char *to = mempcpy(moved, key->data, key->len);
        for (uint32_t i = 0; i < keys->columns.count; i++) {
            if (values[i] && values[i][row_at].len > INLINE_BYTES) {
                store_u32(to, (uint32_t)values[i][row_at].len);
                to = mempcpy(to + sizeof(uint32_t), values[i][row_at].data, values[i][row_at].len);
            }
        }
        *key = slice_of(moved, size);
    }
}

void hash_keys_compute(struct query *query, struct hash_keys *keys, struct selection rows) {
    const size_t count = keys->columns.count, width = count + (count + 63) / 64;
    uint64_t *restrict words = arena_zalloc(query->arena, rows.count * width * sizeof *words);
    struct slice **values = arena_array(query->arena, count, sizeof(struct slice *));
    bool any_long = false;
    for (size_t i = 0; i < count; i++) {
        const struct vector column = *keys->columns.items[i];
        const struct slice *bytes = values[i] =
            column.class == VALUE_INT
                ? NULL
                : comparable_bytes(query, &column, keys->collations.items[i], rows);
        vector_each(row, rows) {
            uint64_t *key = words + row_at * width;
            key[i] = bytes                 ? word_of_bytes(bytes[row_at])
                     : column.is_null[row] ? 0
                                           : (uint64_t)column.i64[row];
            key[count + i / 64] |= (uint64_t)column.is_null[row] << i % 64;
            any_long |= bytes && bytes[row_at].len > INLINE_BYTES;
        }
    }
    struct hash_key *restrict out = keys->keys;
    bool *restrict has_null = keys->has_null;
    vector_each(row, rows) {
        const uint64_t *key = words + row_at * width;
        uint64_t hash = 0, nulls = 0;
        for (size_t i = 0; i < count; i++) {
            uint128 product =
                (uint128)((hash ^ key[i]) + 0x2d358dccaa6c78a5U) * 0x9e3779b97f4a7c15U;
            hash = (uint64_t)product ^ (uint64_t)(product >> 64);
            nulls |= key[count + i / 64];
        }
        out[row] = (struct hash_key){slice_of(key, width * sizeof *key),
                                     count ? hash * 0xd6e8feb86659fd93U ^ hash >> 32 : 0};
        has_null[row] = nulls != 0;
    }
    if (any_long) {
        append_long_values(query, keys, values, rows);
    }
}

bool hash_key_holds(const struct type *type, const struct collation *collation) {
    return type->class == VALUE_INT || key_is_bytewise(type, collation);
}

void hash_keys_restore(const struct hash_keys *keys, const char *key, struct value *values) {
    const size_t count = keys->columns.count;
    const char *nulls = key + count * sizeof(uint64_t),
               *next_long = nulls + (count + 63) / 64 * sizeof(uint64_t);
    for (size_t i = 0; i < count; i++, key += sizeof(uint64_t)) {
        uint64_t word = load_u64(key);
        values[i].is_null = nulls[i / 8] >> i % 8 & 1;
        if (keys->columns.items[i]->class == VALUE_INT) {
            values[i].datum = datum_i64((int64_t)word);
        } else if (word < LONG_VALUE_TAG) {
            values[i].datum.bytes = slice_of(key, word >> 56);
        } else {
            values[i].datum.bytes = slice_of(next_long + sizeof(uint32_t), load_u32(next_long));
            next_long += sizeof(uint32_t) + load_u32(next_long);
        }
    }
}

/* --- The table --- */

static void place(struct hash_table *table, struct hash_entry *entry) {
    size_t i = entry->hash & table->mask;
    while (table->slots[i]) {
        i = (i + 1) & table->mask;
    }
    assert((uintptr_t)entry >> HASH_TAG_SHIFT == 0);
    table->slots[i] = entry->hash >> HASH_TAG_SHIFT << HASH_TAG_SHIFT | (uintptr_t)entry;
}

/* At most half of the slots are ever in use. */
static void resize(struct hash_table *table, size_t slot_count) {
    struct arena *arena = arena_child(table->arena);
    struct hash_entry **entries = arena_alloc(arena, slot_count / 2 * sizeof(struct hash_entry *));
    table->slots = arena_array(arena, slot_count, sizeof *table->slots);
    table->mask = slot_count - 1;
    for (size_t i = 0; i < table->count; i++) {
        prefetch(&table->slots[table->entries[MIN(i + 16, table->count - 1)]->hash & table->mask]);
        place(table, entries[i] = table->entries[i]);
    }
    arena_destroy(table->index_arena);
    table->index_arena = arena;
    table->entries = entries;
}

void hash_table_init(struct hash_table *table, struct arena *arena, size_t payload_bytes) {
    *table = (struct hash_table){.arena = arena, .payload_bytes = payload_bytes};
    resize(table, 64);
}

void *hash_table_insert(struct hash_table *table, struct hash_key key) {
    if (table->count * 2 > table->mask) {
        resize(table, (table->mask + 1) * 2);
    }
    struct hash_entry *entry =
        arena_alloc(table->arena, sizeof *entry + table->payload_bytes + key.bytes.len);
    *entry = (struct hash_entry){key.hash, (uint32_t)key.bytes.len};
    memset(entry->payload, 0, table->payload_bytes);
    if (key.bytes.len > 0) {
        memcpy(entry->payload + table->payload_bytes, key.bytes.data, key.bytes.len);
    }
    place(table, table->entries[table->count++] = entry);
    return entry->payload;
}

size_t hash_table_bytes(const struct hash_table *table) {
    return table->arena->bytes + table->index_arena->bytes;
}
