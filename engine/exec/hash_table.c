#include "exec/hash_table.h"

#include "base/hash.h"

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
    keys->any_wide |= column->class != VALUE_INT;
}

/* Nine bytes a column, so that each column can be done in its own tight loop. */
static void compute_int_keys(struct query *query, struct hash_keys *keys, struct selection rows) {
    const size_t column_width = sizeof(int64_t) + 1, width = keys->columns.count * column_width;
    char *bytes = arena_alloc(query->arena, rows.count * width);
    struct hash_key *out = keys->keys;
    bool *has_null = keys->has_null;
    vector_each(row, rows) {
        out[row] = (struct hash_key){slice_of(bytes + row_at * width, width)};
        has_null[row] = false;
    }
    for (uint32_t i = 0; i < keys->columns.count; i++) {
        const struct vector column = *keys->columns.items[i];
        vector_each(row, rows) {
            bool is_null = column.is_null[row];
            uint64_t value = is_null ? 0 : (uint64_t)column.i64[row];
            char *to = bytes + row_at * width + i * column_width;
            store_u64(to, value);
            to[sizeof value] = (char)is_null;
            has_null[row] |= is_null;
            out[row].hash = hash_combine(out[row].hash + 1, value);
        }
    }
}

static void append_column(struct query *query, const struct vector *column,
                          const struct collation *collation, uint32_t row, struct buffer *out) {
    if (column->class == VALUE_INT || key_is_bytewise(column->type, collation)) {
        datum_pack(out, column->class, vector_datum(column, row));
    } else {
        key_append_datum(query, column->type, collation, vector_datum(column, row), out);
    }
}

void hash_keys_compute(struct query *query, struct hash_keys *keys, struct selection rows) {
    if (!keys->any_wide) {
        compute_int_keys(query, keys, rows);
        return;
    }
    struct buffer bytes = buffer_in(query->arena);
    buffer_reserve(&bytes, (size_t)rows.count * 24);
    vector_each(row, rows) {
        size_t start = bytes.len;
        keys->has_null[row] = false;
        for (uint32_t i = 0; i < keys->columns.count; i++) {
            const struct vector *column = keys->columns.items[i];
            keys->has_null[row] |= column->is_null[row];
            buffer_byte(&bytes, column->is_null[row]);
            if (!column->is_null[row]) {
                append_column(query, column, keys->collations.items[i], row, &bytes);
            }
        }
        keys->keys[row].bytes.len = bytes.len - start;
    }
    const char *next = bytes.data; /* Only now has the buffer stopped moving. */
    vector_each(row, rows) {
        struct hash_key *key = &keys->keys[row];
        key->bytes.data = next;
        key->hash = hash_bytes(key->bytes);
        next += key->bytes.len;
    }
}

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

void *hash_table_add(struct hash_table *table, struct hash_key key) {
    void *payload = hash_table_find(table, key);
    if (payload) {
        return payload;
    }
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
