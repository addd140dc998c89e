/* shared_snapshot.h: several transactions reading as of one moment. */
#pragma once

#include "txn/txn.h"

/* Makes `stamp` the first snapshot of a REPEATABLE READ transaction that has taken none. Another
 * transaction must hold a snapshot with that stamp until this returns. */
void txn_adopt_stamp(struct txn *txn, uint64_t stamp);
