/* partition_hash.c: the hash that places rows in hash partitions, as PostgreSQL places them. */
#include "base/lookup3.h"
#include "catalog/partition.h"
#include "types/collation.h"

static const uint64_t SEED = 0x7a5b22367996dcfdU;

static uint64_t hash_value(struct query *query, const struct type *type,
                           const struct collation *collation, union datum datum) {
    if (type->class == VALUE_INT) {
        return lookup3_integer(datum.i64, SEED);
    }
    if (!collation || !collation->nondeterministic) {
        while (type == &type_bpchar && datum.bytes.len &&
               datum.bytes.data[datum.bytes.len - 1] == ' ') {
            datum.bytes.len--;
        }
        if (type == &type_text || type == &type_varchar || type == &type_bpchar ||
            type == &type_name || type == &type_bytea || type == &type_uuid) {
            return lookup3_bytes(datum.bytes, SEED);
        }
    }
    struct buffer key = buffer_in(query->arena);
    key_append_datum(query, type, collation, datum, &key);
    return lookup3_bytes(buffer_contents(&key), SEED);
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
