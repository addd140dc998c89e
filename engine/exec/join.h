/* join.h: what hash and merge joins share. Either one finds, for each row of an outer batch, the
 * chain of inner rows with an equal key. One loop then pairs them, applies the other conditions,
 * and adds the unmatched rows that the kind of join calls for. */
#pragma once

#include "exec/carried.h"

struct join_row {
    struct join_row *next;
    bool matched;
    char packed[]; /* the carried inner columns */
};

/* In order of arrival. */
struct join_chain {
    struct join_row *first, *last;
};

struct keyed_join {
    struct operator op;
    const struct join_matcher *matcher;
    enum join_kind kind;
    struct operator* inner;
    struct carried outer_columns, inner_columns;
    struct filter conditions;

    /* The current outer batch, which the matcher sets. */
    struct vector_list outer_vectors;
    struct selection outer_rows;
    struct join_row **chains; /* by outer row */

    uint32_t outer_at;
    bool *outer_matched, probing;
    /* By output row. A pair with no inner row follows each outer row's chain, and stands for that
     * row being unmatched. */
    uint16_t *origins, *candidates, *kept;
    struct join_row **partners;
};

struct join_matcher {
    size_t size; /* of its struct, which begins with a struct keyed_join */
    void (*build)(struct query *query, struct keyed_join *join);
    void (*start)(struct query *query, struct keyed_join *join);
    /* Sets the next outer batch and its chains. False once the current inner rows have met all. */
    bool (*probe)(struct query *query, struct keyed_join *join, uint32_t wanted);
    /* After that, for RIGHT and FULL joins: each of those inner rows in turn, then NULL. */
    struct join_row *(*next_inner)(struct keyed_join *join);
    /* Optional: moves on to other inner rows. False if there are none. */
    bool (*advance)(struct query *query, struct keyed_join *join);
};

extern const struct join_matcher hash_matcher, merge_matcher;

/* Whether it gives inner rows alone, by whether they have a match. */
static inline bool join_tests_inner(enum join_kind kind) {
    return kind == JOIN_RIGHT_SEMI || kind == JOIN_RIGHT_ANTI;
}
static inline bool join_keeps_inner(enum join_kind kind) {
    return kind == JOIN_RIGHT || kind == JOIN_FULL || join_tests_inner(kind);
}
static inline bool join_keeps_outer(enum join_kind kind) {
    return kind == JOIN_LEFT || kind == JOIN_FULL || kind == JOIN_ANTI;
}

void join_chain_add(struct arena *arena, struct join_chain *chain, struct slice packed);
