/* effects.h: what one run of a statement keeps about the changes that it makes. All of its INSERTs,
 * UPDATEs and DELETEs share this, those in WITH included. It allocates nothing unless they leave
 * work for the end of the statement, or other statements write while this one runs. */
#pragma once

#include "base/query.h"
#include "txn/txn.h"

/* Marks a statement as a foreign key's action, which counts as part of the one that set it off. */
struct cascade {
    struct after_queue *queue; /* that one's, which takes this one's events too */
    /* Above READ COMMITTED, the transaction's snapshot. The action reads the newest rows, and fails
     * if it meets one that this does not see. */
    const struct snapshot *visible;
};

struct effects {
    struct arena *arena; /* lasts for the run */
    const struct cascade *cascade;
    struct after_queue *queue; /* after_queue.h; NULL until it is needed */

    /* The transaction's changes are numbered. Those up to `accounted` are the statement's own,
     * except for the runs in `nested`, which triggers and functions made meanwhile. */
    uint64_t accounted;
    struct spool *nested;
};

static inline struct effects effects_begin(struct arena *arena, const struct snapshot *snapshot,
                                           const struct cascade *cascade) {
    return (struct effects){arena, cascade, cascade ? cascade->queue : NULL,
                            snapshot ? snapshot->change_count : 0};
}

/* Call these two around each of the statement's own writes. */
void effects_before_write(struct query *query, struct effects *effects);
static inline void effects_after_write(struct query *query, struct effects *effects) {
    effects->accounted = txn_mark(query->txn).change_count;
}

/* Whether the change of that number was made by a statement that ran within this one. */
bool effects_is_nested_change(struct query *query, const struct effects *effects, uint64_t change);
