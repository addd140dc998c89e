/* timestamp.c: the types timestamp and timestamptz. */
#include "types/datetime_text.h"
#include "types/key.h"

static union datum timestamp_input(struct query *query, const struct type *type, struct slice text,
                                   int32_t typmod) {
    struct parsed_datetime parsed = datetime_parse(query, type, text);
    if (parsed.special == DATETIME_EARLIEST || parsed.special == DATETIME_LATEST) {
        return datum_i64(parsed.special == DATETIME_EARLIEST ? TIMESTAMP_EARLIEST
                                                             : TIMESTAMP_LATEST);
    }
    int32_t offset = type == &type_timestamptz ? parsed.offset : 0;
    int128 us = wall_time_us(parsed.wall) - offset * US_PER_SECOND;
    if (!timestamp_in_range(us)) {
        err_raise(query, SQLSTATE_DATETIME_FIELD_OVERFLOW, "timestamp out of range: \"%.*s\"",
                  SLICE_ARG(text));
    }
    return datum_i64((int64_t)us);
}

static void timestamp_output(struct query *query, const struct type *type, union datum datum,
                             struct buffer *out) {
    datetime_print_timestamp(out, query->settings, datum.i64, type == &type_timestamptz);
}

static union datum timestamp_receive(struct query *query, const struct type *type,
                                     struct slice bytes) {
    int64_t us = (int64_t)load_be64(type_receive_exactly(query, bytes, 8));
    return datum_i64(timestamp_is_finite(us) ? timestamp_checked(query, us) : us);
}

static void timestamp_send(struct query *query, const struct type *type, union datum datum,
                           struct buffer *out) {
    buffer_be64(out, (uint64_t)datum.i64);
}

static union datum timestamp_round(struct query *query, const struct type *type, union datum datum,
                                   int32_t typmod, bool is_explicit) {
    if (!timestamp_is_finite(datum.i64)) {
        return datum;
    }
    return datum_i64(timestamp_checked(query, datetime_round(datum.i64, typmod)));
}

#define TIMESTAMP_METHODS                                                                          \
    {                                                                                              \
        .input = timestamp_input, .output = timestamp_output, .receive = timestamp_receive,        \
        .send = timestamp_send, .key = key_of_int, .typmod_input = datetime_typmod_input,          \
        .typmod_format = datetime_typmod_format, .typmod_apply = timestamp_round,                  \
    }

const struct type_methods timestamp_methods = TIMESTAMP_METHODS;
const struct type_methods timestamptz_methods = TIMESTAMP_METHODS;
