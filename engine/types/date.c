/* date.c: the type date. */
#include "types/datetime_text.h"
#include "types/key.h"

static union datum date_input(struct query *query, const struct type *type, struct slice text,
                              int32_t typmod) {
    struct parsed_datetime parsed = datetime_parse(query, type, text);
    if (parsed.special == DATETIME_EARLIEST || parsed.special == DATETIME_LATEST) {
        return datum_i64(parsed.special == DATETIME_EARLIEST ? DATE_EARLIEST : DATE_LATEST);
    }
    if (!date_in_range(parsed.wall.days)) {
        err_raise(query, SQLSTATE_DATETIME_FIELD_OVERFLOW, "date out of range: \"%.*s\"",
                  SLICE_ARG(text));
    }
    return datum_i64(parsed.wall.days);
}

static void date_output(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    datetime_print_date(out, query->settings, datum.i64);
}

static union datum date_receive(struct query *query, const struct type *type, struct slice bytes) {
    int32_t date = (int32_t)load_be32(type_receive_exactly(query, bytes, 4));
    if (date_is_finite(date) && !date_in_range(date)) {
        datetime_raise_range(query, "date");
    }
    return datum_i64(date);
}

static void date_send(struct query *query, const struct type *type, union datum datum,
                      struct buffer *out) {
    buffer_be32(out, (uint32_t)datum.i64);
}

const struct type_methods date_methods = {
    .input = date_input,
    .output = date_output,
    .receive = date_receive,
    .send = date_send,
    .key = key_of_int,
};
