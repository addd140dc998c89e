/* partition_hash.c: the hash that places rows in hash partitions. It is Bob Jenkins's public-domain
 * lookup3, with the constants and seed that give PostgreSQL's placement. */
#include "catalog/partition.h"
#include "types/collation.h"

static uint32_t rotate(uint32_t word, int bits) { return word << bits | word >> (32 - bits); }

static void stir(uint32_t state[3]) {
    static const int shifts[] = {4, 6, 8, 16, 19, 4};
    for (int i = 0; i < 6; i++) {
        uint32_t *target = &state[i % 3], *source = &state[(i + 2) % 3];
        *target = (*target - *source) ^ rotate(*source, shifts[i]);
        *source += state[(i + 1) % 3];
    }
}

static void settle(uint32_t state[3]) {
    static const int shifts[] = {14, 11, 25, 16, 4, 14, 24};
    for (int i = 0; i < 7; i++) {
        uint32_t *target = &state[(i + 2) % 3], source = state[(i + 1) % 3];
        *target = (*target ^ source) - rotate(source, shifts[i]);
    }
}

static uint64_t hash_slice(struct slice bytes) {
    uint32_t start = 0x9e3779b9U + (uint32_t)bytes.len + 3923095U;
    uint32_t state[3] = {start + 0x7a5b2236U, start + 0x7996dcfdU, start};
    stir(state);
    for (; bytes.len >= 12; bytes = slice_skip(bytes, 12)) {
        for (int i = 0; i < 3; i++) {
            state[i] += load_u32(bytes.data + 4 * i);
        }
        stir(state);
    }
    char tail[12] = {0};
    memcpy(tail, bytes.len ? bytes.data : "", bytes.len);
    state[0] += load_u32(tail);
    state[1] += load_u32(tail + 4);
    state[2] += load_u32(tail + 8) << 8;
    settle(state);
    return (uint64_t)state[1] << 32 | state[2];
}

/* Folded to one word in a way that leaves a value that fits in it as it is. */
static uint64_t hash_integer(int64_t value) {
    uint32_t high = (uint32_t)((uint64_t)value >> 32);
    uint32_t word = (uint32_t)value ^ (value < 0 ? ~high : high);
    return hash_slice(slice_of(&word, sizeof word));
}

static uint64_t hash_value(struct query *query, const struct type *type,
                           const struct collation *collation, union datum datum) {
    if (type->class == VALUE_INT) {
        return hash_integer(datum.i64);
    }
    if (!collation || !collation->nondeterministic) {
        while (type == &type_bpchar && datum.bytes.len &&
               datum.bytes.data[datum.bytes.len - 1] == ' ') {
            datum.bytes.len--;
        }
        if (type == &type_text || type == &type_varchar || type == &type_bpchar ||
            type == &type_name || type == &type_bytea || type == &type_uuid) {
            return hash_slice(datum.bytes);
        }
    }
    struct buffer key = buffer_in(query->arena);
    key_append_datum(query, type, collation, datum, &key);
    return hash_slice(buffer_contents(&key));
}

uint64_t partition_hash(struct query *query, const struct partition_set *set,
                        const struct value *keys) {
    uint64_t hash = 0;
    for (uint32_t i = 0; i < set->table->partition_keys.count; i++) {
        if (!keys[i].is_null) {
            hash ^= hash_value(query, type_base(set->types[i]), set->collations[i], keys[i].datum) +
                    0x49a0f4dd15e5a8e3U + (hash << 54) + (hash >> 7);
        }
    }
    return hash;
}
