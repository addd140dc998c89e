/* time.c: the types time and timetz. On the wire an offset counts west of Greenwich. */
#include "types/datetime_text.h"
#include "types/key.h"

enum { TIMETZ_BYTES = 12 };

static union datum time_input(struct query *query, const struct type *type, struct slice text,
                              int32_t typmod) {
    return datum_i64(datetime_parse(query, type, text).wall.us);
}

static void time_output(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    datetime_print_clock(out, datum.i64);
}

static int64_t load_time(struct query *query, const char *bytes) {
    uint64_t us = load_be64(bytes);
    if (us > US_PER_DAY) {
        datetime_raise_range(query, "time");
    }
    return (int64_t)us;
}

static union datum time_receive(struct query *query, const struct type *type, struct slice bytes) {
    return datum_i64(load_time(query, type_receive_exactly(query, bytes, 8)));
}

static void time_send(struct query *query, const struct type *type, union datum datum,
                      struct buffer *out) {
    buffer_be64(out, (uint64_t)datum.i64);
}

static union datum time_round(struct query *query, const struct type *type, union datum datum,
                              int32_t typmod, bool is_explicit) {
    return datum_i64((int64_t)datetime_round(datum.i64, typmod));
}

const struct type_methods time_methods = {
    .input = time_input,
    .output = time_output,
    .receive = time_receive,
    .send = time_send,
    .key = key_of_int,
    .typmod_input = datetime_typmod_input,
    .typmod_format = datetime_typmod_format,
    .typmod_apply = time_round,
};

union datum timetz_pack(struct query *query, struct timetz time) {
    char *bytes = arena_alloc(query->arena, TIMETZ_BYTES);
    store_u64(bytes, (uint64_t)time.us);
    store_u32(bytes + 8, (uint32_t)time.offset);
    return datum_bytes(slice_of(bytes, TIMETZ_BYTES));
}

static union datum timetz_input(struct query *query, const struct type *type, struct slice text,
                                int32_t typmod) {
    struct parsed_datetime parsed = datetime_parse(query, type, text);
    return timetz_pack(query, (struct timetz){parsed.wall.us, parsed.offset});
}

static void timetz_output(struct query *query, const struct type *type, union datum datum,
                          struct buffer *out) {
    struct timetz time = timetz_unpack(datum);
    datetime_print_clock(out, time.us);
    datetime_print_offset(out, time.offset, false);
}

static union datum timetz_receive(struct query *query, const struct type *type,
                                  struct slice bytes) {
    const char *data = type_receive_exactly(query, bytes, TIMETZ_BYTES);
    int64_t us = load_time(query, data);
    int32_t west = (int32_t)load_be32(data + 8), limit = (DATETIME_MAX_OFFSET_HOURS + 1) * 3600;
    if (west <= -limit || west >= limit) {
        err_raise(query, SQLSTATE_INVALID_TIME_ZONE_DISPLACEMENT_VALUE,
                  "time zone displacement out of range");
    }
    return timetz_pack(query, (struct timetz){us, -west});
}

static void timetz_send(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    struct timetz time = timetz_unpack(datum);
    buffer_be64(out, (uint64_t)time.us);
    buffer_be32(out, (uint32_t)-time.offset);
}

/* The time in UTC, then the offset westwards: one instant in two zones is two values. */
static void timetz_key(struct query *query, const struct type *type,
                       const struct collation *collation, union datum datum, struct buffer *out) {
    struct timetz time = timetz_unpack(datum);
    key_append_int(out, time.us - time.offset * US_PER_SECOND);
    key_append_int(out, -time.offset);
}

static union datum timetz_round(struct query *query, const struct type *type, union datum datum,
                                int32_t typmod, bool is_explicit) {
    struct timetz time = timetz_unpack(datum);
    time.us = (int64_t)datetime_round(time.us, typmod);
    return timetz_pack(query, time);
}

const struct type_methods timetz_methods = {
    .input = timetz_input,
    .output = timetz_output,
    .receive = timetz_receive,
    .send = timetz_send,
    .key = timetz_key,
    .typmod_input = datetime_typmod_input,
    .typmod_format = datetime_typmod_format,
    .typmod_apply = timetz_round,
};
