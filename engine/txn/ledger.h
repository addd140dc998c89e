/* ledger.h: what became of each transaction that wrote, readable without a lock.
 *   G1. A commit's stamp is the LSN of its record, so one number says whether a snapshot sees it
 *       and whether it is durable.
 *   G2. The horizon is a stamp that is durable and that every snapshot, present or future, sees.
 *       A transaction is settled once it has committed at or below it, or has been rolled back.
 *   G3. Nothing is stored: after recovery every transaction is settled. */
#pragma once

#include "storage/failure.h"
#include "storage/latch.h"

/* A state is LEDGER_SETTLED, a stamp, a stamp with LEDGER_LAZY, or LEDGER_RUNNING with the address
 * of the transaction. The address is NULL if its rollback failed, and it will never end. */
#define LEDGER_SETTLED ((uint64_t)0)
#define LEDGER_RUNNING ((uint64_t)1 << 63)
#define LEDGER_LAZY ((uint64_t)1 << 62) /* nobody waits for this commit to become durable */
#define LEDGER_SLOTS ((uint64_t)1 << 27)

struct ledger {
    _Atomic uint64_t *states; /* a ring, by id */
    _Atomic uint64_t settled_below;
    _Atomic uint64_t horizon;
    _Alignas(CACHE_LINE_BYTES) _Atomic uint64_t last_commit;
    _Alignas(CACHE_LINE_BYTES) struct latch latch; /* orders commits, and guards the rest */
    _Atomic uint64_t next_id;
    _Atomic uint32_t writer_count;            /* of those enrolled that have not finished */
    uint64_t reserved_below, reservation_lsn; /* see RECORD_RESERVE */
};

enum status ledger_open(struct ledger *ledger);
void ledger_close(struct ledger *ledger);
/* Fails if a snapshot or a transaction is so old that the ring has no room for another. */
enum status ledger_admit(const struct ledger *ledger);
/* Returns a new id, in the running state. */
uint64_t ledger_enrol(struct ledger *ledger, const void *txn);
/* Raises the horizon, and forgets the transactions that are settled by it. One thread at a time. */
void ledger_advance(struct ledger *ledger, uint64_t horizon);

static inline void ledger_set(struct ledger *ledger, uint64_t id, uint64_t state) {
    ledger->states[id % LEDGER_SLOTS] = state;
}

static inline uint64_t ledger_state(const struct ledger *ledger, uint64_t id) {
    return id < ledger->settled_below ? LEDGER_SETTLED : ledger->states[id % LEDGER_SLOTS];
}

/* Above every stamp for a transaction that is running. */
static inline uint64_t ledger_stamp(uint64_t state) { return state & ~LEDGER_LAZY; }

static inline bool ledger_is_settled(const struct ledger *ledger, uint64_t id) {
    return ledger_stamp(ledger_state(ledger, id)) <= ledger->horizon;
}
