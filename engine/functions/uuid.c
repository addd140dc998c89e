/* uuid.c: making UUIDs, as RFC 9562 lays them out, and reading what they hold. */
#include "functions/uuid.h"

#include <openssl/rand.h>

#include "functions/ordering.h"
#include "types/interval.h"

enum { VERSION_BYTE = 6, VARIANT_BYTE = 8 };

/* Each call of the generator has a high fixed cost, so a thread draws many UUIDs' worth at once. */
uint8_t *uuid_random_bytes(struct query *query) {
    static _Thread_local uint8_t pool[64 * UUID_BYTES];
    static _Thread_local size_t left;
    if (left == 0) {
        if (RAND_bytes(pool, sizeof pool) != 1) {
            err_raise(query, SQLSTATE_INTERNAL_ERROR, "could not generate random values");
        }
        left = sizeof pool;
    }
    left -= UUID_BYTES;
    return arena_copy(query->arena, pool + left, UUID_BYTES);
}

union datum uuid_with_version(uint8_t *bytes, int version) {
    bytes[VERSION_BYTE] = (uint8_t)(version << 4 | (bytes[VERSION_BYTE] & 0x0f));
    bytes[VARIANT_BYTE] = 0x80 | (bytes[VARIANT_BYTE] & 0x3f);
    return datum_bytes(slice_of(bytes, UUID_BYTES));
}

union datum uuid_v4(struct call *call, const union datum *args) {
    return uuid_with_version(uuid_random_bytes(call->query), 4);
}

static int64_t ticks_from_us(int64_t us) {
    return us / 1000 * UUID_TICKS_PER_MS + us % 1000 * UUID_TICKS_PER_MS / 1000;
}

int64_t uuid_next_tick(void) {
    static _Atomic int64_t latest;
    int64_t now = ticks_from_us(clock_read_us(CLOCK_REALTIME)), previous = atomic_load(&latest);
    while (!atomic_compare_exchange_weak(&latest, &previous, MAX(now, previous + 1))) {
    }
    return MAX(now, previous + 1);
}

static union datum uuid_v7(struct call *call, const union datum *args) {
    struct query *query = call->query;
    int64_t tick = uuid_next_tick(), ms = tick / UUID_TICKS_PER_MS;
    if (call->arg_count > 0) {
        int64_t shifted = timestamp_add_interval(
            query, query->settings->time_zone, ms * 1000 + UNIX_EPOCH_US, interval_unpack(args[0]));
        ms = floor_divide(shifted, 1000) - UNIX_EPOCH_US / 1000;
    }
    if (ms < 0 || ms >= INT64_C(1) << 48) {
        datetime_raise_range(query, "timestamp");
    }
    uint8_t *bytes = uuid_random_bytes(query);
    store_be64(bytes, (uint64_t)ms << 16 | (uint64_t)(tick % UUID_TICKS_PER_MS));
    return uuid_with_version(bytes, 7);
}

/* Negative for the variants that have no version. */
static int version_of(union datum uuid) {
    const uint8_t *bytes = (const uint8_t *)uuid.bytes.data;
    return (bytes[VARIANT_BYTE] & 0xc0) == 0x80 ? bytes[VERSION_BYTE] >> 4 : -1;
}

static union datum extract_version(struct call *call, const union datum *args) {
    return version_of(args[0]) < 0 ? call_null(call) : datum_i64(version_of(args[0]));
}

static union datum extract_timestamp(struct call *call, const union datum *args) {
    uint64_t head = load_be64(args[0].bytes.data);
    if (version_of(args[0]) == 1) {
        /* Tenths of a microsecond since the Gregorian reform, with the lowest bits first. */
        uint64_t tenths = (head & 0xfff) << 48 | (head >> 16 & 0xffff) << 32 | head >> 32;
        return datum_i64((int64_t)(tenths / 10) + calendar_days(1582, 10, 15) * US_PER_DAY);
    }
    return version_of(args[0]) == 7 ? datum_i64((int64_t)(head >> 16) * 1000 + UNIX_EPOCH_US)
                                    : call_null(call);
}

FUNC_TABLE(uuid){
    FUNC_COMPARISONS("uuid_", "uuid", "uuid"),
    {"uuid_cmp(uuid, uuid) int4", ordering_compare},
    {"gen_random_uuid() uuid", uuid_v4, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"uuidv4() uuid", uuid_v4, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"uuidv7() uuid", uuid_v7, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"uuidv7(shift interval) uuid", uuid_v7, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"uuid_extract_version(uuid) int2", extract_version},
    {"uuid_extract_timestamp(uuid) timestamptz", extract_timestamp},
    {0},
};
