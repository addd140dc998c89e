#include "txn/ledger.h"

#include "storage/system.h"

enum {
    DISCARD_SLOTS = 8192,  /* memory is given back in runs of this many */
    SPARE_SLOTS = 1 << 20, /* for those admitted at the same moment, and for txn_id */
};

enum status ledger_open(struct ledger *ledger) {
    ledger->next_id = ledger->settled_below = 1;
    ledger->states = region_reserve(LEDGER_SLOTS * sizeof *ledger->states);
    return ledger->states ? STATUS_OK : memory_exhausted();
}

void ledger_close(struct ledger *ledger) {
    region_free(ledger->states, LEDGER_SLOTS * sizeof *ledger->states);
}

enum status ledger_admit(const struct ledger *ledger) {
    uint64_t oldest = ledger->settled_below;
    return ledger->next_id - oldest < LEDGER_SLOTS - SPARE_SLOTS
               ? STATUS_OK
               : status_fail(STATUS_TOO_LARGE,
                             "too many transactions have run since the oldest open one began");
}

uint64_t ledger_enrol(struct ledger *ledger, const void *txn) {
    latch_lock(&ledger->latch);
    uint64_t id = ledger->next_id;
    ledger_set(ledger, id, LEDGER_RUNNING | (uintptr_t)txn);
    atomic_store_explicit(&ledger->next_id, id + 1, memory_order_release);
    ledger->writer_count++;
    latch_unlock(&ledger->latch);
    return id;
}

void ledger_advance(struct ledger *ledger, uint64_t horizon) {
    atomic_raise(&ledger->horizon, horizon);
    uint64_t first = ledger->settled_below, id = first, next_id = ledger->next_id;
    while (id < next_id && ledger_is_settled(ledger, id)) {
        id++;
    }
    if (id > first) {
        ledger->settled_below = id;
    }
    /* A reader that is too late to see the state finds zeroes, which mean the same. */
    for (uint64_t run = first / DISCARD_SLOTS; run < id / DISCARD_SLOTS; run++) {
        region_discard(&ledger->states[run * DISCARD_SLOTS % LEDGER_SLOTS],
                       DISCARD_SLOTS * sizeof *ledger->states);
    }
}
