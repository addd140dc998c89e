#include "exec/window_frame.h"

static struct vector *find_key(struct query *query, struct column_source *source,
                               column_id column) {
    struct frame_finder *finder = (struct frame_finder *)source;
    return column == finder->window->range_current ? finder->current_key
           : column == finder->window->range_other ? finder->other_key
                                                   : NULL;
}

static struct frame_edge compile_edge(struct query *query, struct frame_finder *finder,
                                      struct scope *scope, const struct frame_bound *bound) {
    return (struct frame_edge){
        bound, bound->offset ? evaluator_compile(query, scope, NULL, bound->offset) : NULL,
        bound->in_range ? evaluator_compile(query, scope, &finder->keys, bound->in_range) : NULL};
}

void frame_finder_init(struct query *query, struct frame_finder *finder, struct scope *scope,
                       const struct bound_window *window) {
    *finder = (struct frame_finder){{find_key}, window};
    if (window->start.in_range || window->end.in_range) {
        finder->current_key = scope_vector(scope, window->range_current);
        finder->other_key = scope_vector(scope, window->range_other);
    }
    finder->start = compile_edge(query, finder, scope, &window->start);
    finder->end = compile_edge(query, finder, scope, &window->end);
}

static void evaluate_offset(struct query *query, struct frame_edge *edge, const char *which) {
    if (!edge->offset) {
        return;
    }
    struct value offset = evaluate_row(query, edge->offset, 0);
    if (offset.is_null) {
        err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "frame %s offset must not be null",
                  which);
    }
    if (!edge->in_range && offset.datum.i64 < 0) {
        err_raise(query, SQLSTATE_INVALID_PRECEDING_OR_FOLLOWING_SIZE,
                  "frame %s offset must not be negative", which);
    }
    edge->distance = (uint64_t)offset.datum.i64;
}

void frame_finder_start(struct query *query, struct frame_finder *finder) {
    evaluate_offset(query, &finder->start, "starting");
    evaluate_offset(query, &finder->end, "ending");
}

void frame_finder_enter(struct frame_finder *finder, struct arena *arena, struct spool *keys) {
    finder->start.row = finder->end.row = 0;
    if (finder->current_key) {
        finder->current_reader = spool_open_reader(arena, keys);
        finder->start.reader = spool_open_reader(arena, keys);
        finder->end.reader = spool_open_reader(arena, keys);
    }
}

static void read_key(struct query *query, struct spool_reader *reader, uint64_t row,
                     struct vector *key) {
    spool_seek(reader, row);
    spool_read_batch(query, reader, &key, 1);
}

/* An edge only moves forward. A start stops at the first row that is in range, an end at the first
 * that is not. NULL keys are out of range of every value, before or after them all. */
static uint64_t advance_range_edge(struct query *query, struct frame_finder *finder,
                                   struct frame_edge *edge, const struct window_position *at) {
    bool is_end = edge == &finder->end;
    if (finder->current_key->is_null[0]) {
        return is_end ? at->peers.end : at->peers.start;
    }
    for (; edge->row < at->row_count; edge->row++) {
        read_key(query, edge->reader, edge->row, finder->other_key);
        bool passes = finder->other_key->is_null[0]
                          ? finder->window->order.items[0].nulls_first
                          : value_is_true(evaluate_row(query, edge->in_range, 0)) == is_end;
        if (!passes) {
            break;
        }
    }
    return edge->row;
}

/* `from`, moved by the edge's distance and kept within 0 and `limit`. */
static uint64_t displace(uint64_t from, const struct frame_edge *edge, uint64_t limit) {
    return edge->bound->kind == AST_BOUND_PRECEDING ? from - MIN(from, edge->distance)
                                                    : MIN(from + edge->distance, limit);
}

static uint64_t find_edge(struct query *query, struct frame_finder *finder, struct frame_edge *edge,
                          struct peer_groups groups, const struct window_position *at) {
    bool is_end = edge == &finder->end, counts_rows = finder->window->mode == AST_FRAME_ROWS;
    switch (edge->bound->kind) {
    case AST_BOUND_UNBOUNDED_PRECEDING:
        return 0;
    case AST_BOUND_UNBOUNDED_FOLLOWING:
        return at->row_count;
    case AST_BOUND_CURRENT_ROW:
        return counts_rows ? at->row + is_end : groups.items[at->peer_group + is_end];
    default:
        if (edge->in_range) {
            return advance_range_edge(query, finder, edge, at);
        }
        return counts_rows
                   ? displace(at->row + is_end, edge, at->row_count)
                   : groups.items[displace(at->peer_group + is_end, edge, groups.count - 1)];
    }
}

static struct row_span overlap(struct row_span a, struct row_span b) {
    uint64_t start = MAX(a.start, b.start);
    return (struct row_span){start, MAX(start, MIN(a.end, b.end))};
}

void frame_find(struct query *query, struct frame_finder *finder, struct peer_groups groups,
                struct window_position *at) {
    if (finder->current_key) {
        read_key(query, finder->current_reader, at->row, finder->current_key);
    }
    struct row_span whole = {find_edge(query, finder, &finder->start, groups, at)},
                    own = {at->row, at->row + 1};
    whole.end = find_edge(query, finder, &finder->end, groups, at);
    enum ast_frame_exclusion exclusion = finder->window->exclusion;
    struct row_span excluded = exclusion == AST_EXCLUDE_NO_OTHERS
                                   ? (struct row_span){at->row_count, at->row_count}
                               : exclusion == AST_EXCLUDE_CURRENT_ROW ? own
                                                                      : at->peers;
    at->frame.spans[0] = overlap(whole, (struct row_span){0, excluded.start});
    at->frame.spans[1] = exclusion == AST_EXCLUDE_TIES ? overlap(whole, own) : (struct row_span){0};
    at->frame.spans[2] = overlap(whole, (struct row_span){excluded.end, at->row_count});
}
