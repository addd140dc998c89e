/* window.c: the functions that exist only over a window. */
#include "exec/window.h"

#define WINDOW_FUNCTION(name)                                                                      \
    static struct value compute_##name(struct query *, struct window_call *,                       \
                                       const struct window_position *);                            \
    static const struct window_function name = {compute_##name};                                   \
    static struct value compute_##name(struct query *query, struct window_call *call,              \
                                       const struct window_position *at)

static struct value count_value(uint64_t count) { return value_of(datum_i64((int64_t)count)); }

static struct value fraction(uint64_t part, uint64_t whole) {
    return value_of(datum_f64(whole ? (double)part / (double)whole : 0));
}

WINDOW_FUNCTION(row_number) { return count_value(at->row + 1); }
WINDOW_FUNCTION(rank) { return count_value(at->peers.start + 1); }
WINDOW_FUNCTION(dense_rank) { return count_value(at->peer_group + 1); }
WINDOW_FUNCTION(percent_rank) { return fraction(at->peers.start, at->row_count - 1); }
WINDOW_FUNCTION(cume_dist) { return fraction(at->peers.end, at->row_count); }

/* The first buckets take one row more than the rest. */
WINDOW_FUNCTION(ntile) {
    struct value buckets = window_argument(query, call, 0, 0);
    if (buckets.is_null) {
        return buckets;
    }
    if (buckets.datum.i64 <= 0) {
        err_raise(query, SQLSTATE_INVALID_ARGUMENT_FOR_NTILE_FUNCTION,
                  "argument of ntile must be greater than zero");
    }
    uint64_t size = at->row_count / (uint64_t)buckets.datum.i64,
             larger = at->row_count % (uint64_t)buckets.datum.i64;
    return count_value(
        1 + (at->row < larger * (size + 1) ? at->row / (size + 1) : (at->row - larger) / size));
}

static struct value neighbour(struct query *query, struct window_call *call,
                              const struct window_position *at, int64_t direction) {
    uint32_t arg_count = window_argument_count(call);
    struct value offset = arg_count > 1 ? window_argument(query, call, at->row, 1) : count_value(1);
    if (offset.is_null) {
        return offset;
    }
    int64_t row = (int64_t)at->row + direction * offset.datum.i64;
    if (row >= 0 && (uint64_t)row < at->row_count) {
        return window_argument(query, call, (uint64_t)row, 0);
    }
    return arg_count > 2 ? window_argument(query, call, at->row, 2) : VALUE_NULL;
}

WINDOW_FUNCTION(lag) { return neighbour(query, call, at, -1); }
WINDOW_FUNCTION(lead) { return neighbour(query, call, at, 1); }

static struct value value_in_frame(struct query *query, struct window_call *call,
                                   const struct window_frame *frame, uint64_t index) {
    for (size_t i = 0; i < COUNT_OF(frame->spans); i++) {
        struct row_span span = frame->spans[i];
        if (index < span.end - span.start) {
            return window_argument(query, call, span.start + index, 0);
        }
        index -= span.end - span.start;
    }
    return VALUE_NULL;
}

WINDOW_FUNCTION(first_value) { return value_in_frame(query, call, &at->frame, 0); }

WINDOW_FUNCTION(last_value) {
    uint64_t length = 0;
    for (size_t i = 0; i < COUNT_OF(at->frame.spans); i++) {
        length += at->frame.spans[i].end - at->frame.spans[i].start;
    }
    return length ? value_in_frame(query, call, &at->frame, length - 1) : VALUE_NULL;
}

WINDOW_FUNCTION(nth_value) {
    struct value nth = window_argument(query, call, at->row, 1);
    if (!nth.is_null && nth.datum.i64 <= 0) {
        err_raise(query, SQLSTATE_INVALID_ARGUMENT_FOR_NTH_VALUE_FUNCTION,
                  "argument of nth_value must be greater than zero");
    }
    return nth.is_null ? nth : value_in_frame(query, call, &at->frame, (uint64_t)nth.datum.i64 - 1);
}

FUNC_TABLE(window){
    {"row_number() int8", .window = &row_number},
    {"rank() int8", .window = &rank},
    {"dense_rank() int8", .window = &dense_rank},
    {"percent_rank() float8", .window = &percent_rank},
    {"cume_dist() float8", .window = &cume_dist},
    {"ntile(int4) int4", .window = &ntile},
    {"lag(anyelement) anyelement", .window = &lag},
    {"lag(anyelement, int4) anyelement", .window = &lag},
    {"lag(anycompatible, int4, anycompatible) anycompatible", .window = &lag},
    {"lead(anyelement) anyelement", .window = &lead},
    {"lead(anyelement, int4) anyelement", .window = &lead},
    {"lead(anycompatible, int4, anycompatible) anycompatible", .window = &lead},
    {"first_value(anyelement) anyelement", .window = &first_value},
    {"last_value(anyelement) anyelement", .window = &last_value},
    {"nth_value(anyelement, int4) anyelement", .window = &nth_value},
    {0},
};
