/* id_snapshot.h: a snapshot, which is a stamp, told in transaction ids as PostgreSQL's are. */
#pragma once

#include "base/buffer.h"
#include "txn/txn.h"

/* The highest id that has been given out. */
uint64_t txn_latest_id(const struct txn *txn);

struct id_bounds {
    uint64_t
        ended_below; /* every lower id had ended when the snapshot was taken, or has no effect */
    uint64_t unseen_from; /* it sees no commit of this id or a higher one */
};

/* Appends to `unseen`, as rising 64-bit numbers, the other transactions between the
 * bounds whose commits it does not see. The snapshot must be held. */
struct id_bounds txn_describe_snapshot(struct txn *txn, const struct snapshot *snapshot,
                                       struct buffer *unseen);
