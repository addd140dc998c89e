/* sort_merge.c: a tournament, in which each inner node remembers the run that lost there. */
#include "exec/sort_merge.h"

#include "base/buffer.h"
#include "base/prefetch.h"

enum { PREFETCH_DISTANCE = 16 };

struct reader {
    uint64_t prefix;  /* of the head's key; the greatest once the run has ended */
    const char *head; /* NULL once the run has ended */
    struct sort_run rest;
    const char *next, *end; /* records at hand, in a chunk or in `buffer` */
    struct buffer buffer;
};

struct sort_merge {
    struct reader *readers;
    uint32_t count;
    struct reader **losers; /* node n plays off 2n and 2n + 1; from `count` on they are the runs */
    struct reader *winner;
    bool has_begun;
};

/* Brings at least `count` bytes to hand, or else all that are left. */
static void refill(struct query *query, struct reader *reader, size_t count) {
    struct sort_run *rest = &reader->rest;
    struct buffer *buffer = &reader->buffer;
    buffer->len = (size_t)(reader->end - reader->next);
    if (buffer->len > 0) {
        memmove(buffer->data, reader->next, buffer->len);
    }
    /* A buffer keeps one byte spare. */
    size_t more =
        MIN(MAX(count, SORT_RUN_BUFFER_BYTES - 1) - buffer->len, rest->file_end - rest->offset);
    overflow_read(query, rest->file, rest->offset, buffer_reserve(buffer, more), more);
    rest->offset += more;
    reader->next = buffer->data;
    reader->end = buffer->data + buffer->len + more;
}

static ALWAYS_INLINE const char *next_in_file(struct query *query, struct reader *reader) {
    if (reader->end - reader->next < SORT_RECORD_MAX_HEADER_BYTES) {
        refill(query, reader, SORT_RECORD_MAX_HEADER_BYTES);
    }
    const char *end = sort_record_end(sort_record_load(reader->next));
    if (end > reader->end) {
        refill(query, reader, (size_t)(end - reader->next));
    }
    return reader->next;
}

static ALWAYS_INLINE const char *next_record(struct query *query, struct reader *reader) {
    struct sort_run *rest = &reader->rest;
    if (rest->items_end) {
        if (rest->items_end - rest->item > PREFETCH_DISTANCE) {
            prefetch(rest->item[PREFETCH_DISTANCE].record);
            prefetch(rest->item[PREFETCH_DISTANCE].record + 15);
        }
        return rest->item < rest->items_end ? rest->item++->record : NULL;
    }
    if (rest->offset < rest->file_end) {
        return next_in_file(query, reader);
    }
    if (reader->next == reader->end && rest->chunk) {
        reader->next = rest->chunk->records;
        reader->end = reader->next + rest->chunk->len;
        rest->chunk = rest->chunk->next;
    }
    return reader->next != reader->end ? reader->next : NULL;
}

static ALWAYS_INLINE void advance(struct query *query, struct reader *reader) {
    if (!(reader->head = next_record(query, reader))) {
        reader->prefix = UINT64_MAX;
        return;
    }
    struct sort_record head = sort_record_load(reader->head);
    reader->prefix = sort_prefix(head.key, 0);
    reader->next = sort_record_end(head);
}

static bool wins_tie(const struct reader *a, const struct reader *b) {
    if (!a->head || !b->head) {
        return a->head != NULL;
    }
    int order = slice_compare(sort_record_load(a->head).key, sort_record_load(b->head).key);
    return order ? order < 0 : a < b;
}

static ALWAYS_INLINE bool wins(const struct reader *a, const struct reader *b) {
    return LIKELY(a->prefix != b->prefix) ? a->prefix < b->prefix : wins_tie(a, b);
}

/* Returns the winner among the runs below the node. */
static struct reader *play(struct sort_merge *merge, uint32_t node) {
    if (node >= merge->count) {
        return &merge->readers[node - merge->count];
    }
    struct reader *left = play(merge, 2 * node), *right = play(merge, 2 * node + 1);
    bool left_wins = wins(left, right);
    merge->losers[node] = left_wins ? right : left;
    return left_wins ? left : right;
}

struct sort_merge *sort_merge_open(struct query *query, struct arena *arena,
                                   const struct sort_run *runs, uint32_t count) {
    assert(count > 0);
    struct sort_merge *merge =
        ARENA_NEW(arena, struct sort_merge, arena_alloc(arena, count * sizeof(struct reader)),
                  count, arena_alloc(arena, count * sizeof(struct reader *)));
    for (uint32_t i = 0; i < count; i++) {
        merge->readers[i] = (struct reader){.rest = runs[i], .buffer = buffer_in(arena)};
        advance(query, &merge->readers[i]);
    }
    merge->winner = play(merge, 1);
    return merge;
}

const char *sort_merge_next(struct query *query, struct sort_merge *merge) {
    struct reader *winner = merge->winner;
    if (merge->has_begun) {
        advance(query, winner);
        for (size_t node = (merge->count + (size_t)(winner - merge->readers)) / 2; node > 0;
             node /= 2) {
            struct reader *rival = merge->losers[node];
            bool is_beaten = wins(rival, winner);
            merge->losers[node] = is_beaten ? winner : rival;
            winner = is_beaten ? rival : winner;
        }
        merge->winner = winner;
    }
    merge->has_begun = true;
    return winner->head;
}
