/* held_snapshot.h: snapshots for code that raises, and so cannot release them itself. */
#pragma once

#include "base/query.h"
#include "txn/txn.h"

/* Of the query's transaction, and held until `arena` is reset. */
const struct snapshot *snapshot_hold(struct query *query, struct arena *arena,
                                     enum snapshot_kind kind);
