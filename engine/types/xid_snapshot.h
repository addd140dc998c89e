/* xid_snapshot.h: pg_snapshot and txid_snapshot, which say whose commits a snapshot sees: all below
 * xmin, none from xmax up, and in between all but those listed.
 * The packed form, which is stored, is 64-bit ids: xmin, xmax, and the list in rising order. */
#pragma once

#include "types/type.h"

enum { XID_SNAPSHOT_XMIN, XID_SNAPSHOT_XMAX, XID_SNAPSHOT_LIST };

static inline size_t xid_snapshot_length(struct slice packed) {
    return packed.len / sizeof(uint64_t);
}

static inline uint64_t xid_snapshot_id(struct slice packed, size_t at) {
    return load_u64(packed.data + at * sizeof(uint64_t));
}
