/* hash.c: hashtext and its kin, from which applications make advisory lock keys and shard numbers,
 * and the test behind TABLESAMPLE. */
#include "base/hash.h"

#include <math.h>

#include "base/lookup3.h"
#include "catalog/func.h"
#include "types/collation.h"

/* The "extended" functions take a seed and give all 64 bits. */
static bool is_extended(const struct call *call) { return call->result_type == &type_int8; }

static uint64_t seed_of(const struct call *call, const union datum *args) {
    return is_extended(call) ? (uint64_t)args[1].i64 : 0;
}

static union datum result_of(const struct call *call, uint64_t hash) {
    return datum_i64(is_extended(call) ? (int64_t)hash : (int32_t)(uint32_t)hash);
}

static union datum hash_integer(struct call *call, const union datum *args) {
    return result_of(call, lookup3_integer(args[0].i64, seed_of(call, args)));
}

static union datum hash_raw_bytes(struct call *call, const union datum *args) {
    return result_of(call, lookup3_bytes(args[0].bytes, seed_of(call, args)));
}

/* Strings that are equal under the collation must hash alike. */
static union datum hash_string(struct call *call, struct slice text, uint64_t seed) {
    if (call->collation && call->collation->nondeterministic) {
        struct buffer key = buffer_in(call->query->arena);
        key_append_datum(call->query, &type_text, call->collation, datum_bytes(text), &key);
        text = buffer_contents(&key);
    }
    return result_of(call, lookup3_bytes(text, seed));
}

static union datum hash_text(struct call *call, const union datum *args) {
    return hash_string(call, args[0].bytes, seed_of(call, args));
}

static union datum hash_padded_text(struct call *call, const union datum *args) {
    struct slice text = args[0].bytes;
    while (text.len > 0 && text.data[text.len - 1] == ' ') {
        text.len--;
    }
    return hash_string(call, text, seed_of(call, args));
}

/* Zeroes of either sign are equal, and so are all NaNs. */
static union datum hash_float(struct call *call, const union datum *args) {
    double value = isnan(args[0].f64) ? NAN : args[0].f64;
    uint64_t seed = seed_of(call, args);
    return result_of(call, value == 0 ? seed : lookup3_bytes(slice_of(&value, sizeof value), seed));
}

static union datum in_sample(struct call *call, const union datum *args) {
    if (call->arg_is_null[1]) {
        err_raise(call->query, SQLSTATE_INVALID_TABLESAMPLE_ARGUMENT,
                  "TABLESAMPLE parameter cannot be null");
    }
    if (call->arg_is_null[2]) {
        err_raise(call->query, SQLSTATE_INVALID_TABLESAMPLE_REPEAT,
                  "TABLESAMPLE REPEATABLE parameter cannot be null");
    }
    double percent = args[1].f64;
    if (!(percent >= 0 && percent <= 100)) {
        err_raise(call->query, SQLSTATE_INVALID_TABLESAMPLE_ARGUMENT,
                  "sample percentage must be between 0 and 100");
    }
    const double drawn_from[] = {(double)args[0].i64, args[2].f64};
    uint64_t draw = hash_bytes(slice_of(drawn_from, sizeof drawn_from)) >> 32;
    return datum_bool((double)draw * 100 < percent * 0x1p32);
}

/* clang-format off */
#define HASH_FUNCTIONS(name, extended, type, kernel)                                               \
    {name "(" type ") int4", kernel}, {name extended "(" type ", int8) int8", kernel}
/* clang-format on */

FUNC_TABLE(hash){
    HASH_FUNCTIONS("hashtext", "extended", "text", hash_text),
    HASH_FUNCTIONS("hashbpchar", "extended", "bpchar", hash_padded_text),
    HASH_FUNCTIONS("hashname", "extended", "name", hash_raw_bytes),
    HASH_FUNCTIONS("hashint2", "extended", "int2", hash_integer),
    HASH_FUNCTIONS("hashint4", "extended", "int4", hash_integer),
    HASH_FUNCTIONS("hashint8", "extended", "int8", hash_integer),
    HASH_FUNCTIONS("hashoid", "extended", "oid", hash_integer),
    HASH_FUNCTIONS("hashfloat4", "extended", "float4", hash_float),
    HASH_FUNCTIONS("hashfloat8", "extended", "float8", hash_float),
    HASH_FUNCTIONS("uuid_hash", "_extended", "uuid", hash_raw_bytes),
    HASH_FUNCTIONS("timestamp_hash", "_extended", "timestamp", hash_integer),
    {"in_sample(int8, float4, float8) bool", in_sample, FUNC_CALLED_ON_NULL},
    {0},
};
