#include "txn/id_snapshot.h"

#include "txn/private.h"

uint64_t txn_latest_id(const struct txn *txn) { return txn->store->ledger.next_id - 1; }

/* While the snapshot is held, nothing that it does not see can be settled but by rolling back. */
static bool sees(const struct ledger *ledger, const struct snapshot *snapshot, uint64_t id) {
    return ledger_stamp(ledger_state(ledger, id)) <= snapshot->stamp;
}

struct id_bounds txn_describe_snapshot(struct txn *txn, const struct snapshot *snapshot,
                                       struct buffer *unseen) {
    const struct ledger *ledger = &txn->store->ledger;
    struct id_bounds bounds = {ledger->settled_below};
    bounds.unseen_from = ledger->next_id;
    while (bounds.unseen_from > bounds.ended_below &&
           !sees(ledger, snapshot, bounds.unseen_from - 1)) {
        bounds.unseen_from--;
    }
    while (bounds.ended_below < bounds.unseen_from && sees(ledger, snapshot, bounds.ended_below)) {
        bounds.ended_below++;
    }
    for (uint64_t id = bounds.ended_below; id < bounds.unseen_from; id++) {
        if (id != txn->id && !sees(ledger, snapshot, id)) {
            buffer_append(unseen, &id, sizeof id);
        }
    }
    txn_reserve_id(txn, bounds.unseen_from - 1);
    return bounds;
}
