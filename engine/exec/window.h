/* window.h: what a window function sees: one row's place in its partition, and its arguments in any
 * row of that partition. Rows count from zero. */
#pragma once

#include "exec/operator.h"

struct row_span {
    uint64_t start, end; /* the end is exclusive */
};

/* A frame less its exclusion: up to three runs of rows, in order, of which any may be empty. */
struct window_frame {
    struct row_span spans[3];
};

struct window_position {
    uint64_t row, row_count;
    struct row_span peers;
    uint64_t peer_group;
    struct window_frame frame;
};

struct window_call;

/* The bytes are valid until the next call. */
struct value window_argument(struct query *query, struct window_call *call, uint64_t row,
                             uint32_t argument);
uint32_t window_argument_count(const struct window_call *call);

struct window_function {
    struct value (*compute)(struct query *query, struct window_call *call,
                            const struct window_position *at);
};
