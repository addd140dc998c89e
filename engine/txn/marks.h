/* marks.h: which rows of a table have been written since a copy of them was made. They are kept in
 * memory only, for the ranges of row ids that somebody has asked about.
 * A range has two sets of marks, so that one copy can be read while the next is made. To make one:
 * clear a set, take a snapshot, and scan the range with `marks_side` set. From then on, for every
 * snapshot at least as new, a row that is not marked in that set is as the scan found it.
 * The caller holds a lock on the table. */
#pragma once

#include "txn/tree.h"

enum { MARKS_RANGE_ROWS = 32 * 1024, MARKS_RANGE_WORDS = MARKS_RANGE_ROWS / 64 };

/* `side` is 1 or 2. STATUS_TOO_LARGE for a range beyond those that can have marks. */
enum status marks_clear(struct store *store, tree_id tree, uint64_t range, int side);
/* Of a set that has been cleared before. Returns how many are set. */
uint32_t marks_read(struct store *store, tree_id tree, uint64_t range, int side,
                    uint64_t words[MARKS_RANGE_WORDS]);

/* --- For the trees. A writer marks after its change, and before it commits. --- */

struct tree_marks;
/* In both sets if `side` is zero. */
void marks_set(struct tree_marks *marks, uint64_t row_id, int side);
void marks_free(struct tree_marks *marks);
