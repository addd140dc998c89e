/* radix_sort.h: a stable sort, in memory, of records by the bytes of their keys. */
#pragma once

#include "base/bytes.h"
#include "base/query.h"

/* A record is the lengths of its key and its payload as varints, and then the two. */
enum { SORT_RECORD_MAX_HEADER_BYTES = 2 * VARINT_MAX_BYTES };

struct sort_record {
    struct slice key, payload;
};

/* Returns the address after it. */
static inline char *sort_record_store(char *to, struct sort_record record) {
    to = varint_store(varint_store(to, record.key.len), record.payload.len);
    to = record.key.len ? mempcpy(to, record.key.data, record.key.len) : to;
    return record.payload.len ? mempcpy(to, record.payload.data, record.payload.len) : to;
}

/* It reads only the lengths. */
static inline struct sort_record sort_record_load(const char *from) {
    uint64_t key_len, payload_len;
    from = varint_load(varint_load(from, &key_len), &payload_len);
    return (struct sort_record){slice_of(from, key_len), slice_of(from + key_len, payload_len)};
}

static inline const char *sort_record_end(struct sort_record record) {
    return record.payload.data + record.payload.len;
}

/* Eight bytes of the key from `depth` on, as a number, with zeroes for any that it lacks. */
static inline uint64_t sort_prefix(struct slice key, size_t depth) {
    if (key.len >= depth + sizeof(uint64_t)) {
        return load_be64(key.data + depth);
    }
    uint64_t prefix = 0;
    for (size_t i = depth, shift = 56; i < key.len; i++, shift -= 8) {
        prefix |= (uint64_t)(uint8_t)key.data[i] << shift;
    }
    return prefix;
}

struct sort_item {
    uint64_t prefix; /* at depth zero; the sort leaves nonsense in it */
    const char *record;
};

/* `spare` has room for as many items. */
void radix_sort(struct query *query, struct sort_item *items, struct sort_item *spare,
                size_t count);
