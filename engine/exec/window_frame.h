/* window_frame.h: finds each row's frame. The rows of a partition must be visited in order. */
#pragma once

#include "exec/spool.h"
#include "exec/window.h"

/* The first row of each group of peers, and then the partition's length. */
LIST_TYPE(peer_groups, uint64_t);

struct frame_edge {
    const struct frame_bound *bound;
    struct evaluator *offset, *in_range;
    uint64_t distance; /* for ROWS and GROUPS */
    uint64_t row;      /* for RANGE: where it was for the row before */
    struct spool_reader *reader;
};

struct frame_finder {
    struct column_source keys;
    const struct bound_window *window;
    struct frame_edge start, end;
    /* For RANGE with an offset: the sort key of the current row and of another. */
    struct vector *current_key, *other_key;
    struct spool_reader *current_reader;
};

void frame_finder_init(struct query *query, struct frame_finder *finder, struct scope *scope,
                       const struct bound_window *window);
/* Evaluates the offsets. */
void frame_finder_start(struct query *query, struct frame_finder *finder);
/* `keys` has each row's sort key, if `current_key` is set. */
void frame_finder_enter(struct frame_finder *finder, struct arena *arena, struct spool *keys);
/* Sets at->frame from the rest of `at`. */
void frame_find(struct query *query, struct frame_finder *finder, struct peer_groups groups,
                struct window_position *at);
