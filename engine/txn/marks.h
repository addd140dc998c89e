/* marks.h: what the store keeps for a table's column copy: a tree to hold it, and marks on the rows
 * that have been written since it was made. Both come with the first marks_begin, are cloned with
 * the table's tree and go when that does.
 *   K1. Marks are kept for ranges of row ids. A set of them serves one generation of a range's
 *       copy. A range has two, so that one generation can be read while the next is made.
 *   K2. A row that is not marked is, for every snapshot at least as new, as the snapshot from
 *       marks_begin saw it.
 *   K3. Marks follow from the log: a checkpoint saves them, and replay sets them again. Writers log
 *       nothing for them.
 * The caller holds a lock on the table. */
#pragma once

#include "base/buffer.h"
#include "txn/tree.h"

enum {
    MARKS_RANGE_ROWS = 32 * 1024,
    MARKS_RANGE_WORDS = MARKS_RANGE_ROWS / 64,
    MARKS_LIMIT = MARKS_RANGE_ROWS / 4, /* a set with more is of no use, and is given up */
};

#define TREE_COPY_BIT ((tree_id)1 << 62)

static inline tree_id marks_copy_tree(tree_id table) { return table | TREE_COPY_BIT; }

/* Gives the range a new set in place of the one for `generation` - 2, and takes the snapshot to
 * copy it under, which the caller releases. Generations start at 1. One thread at a time.
 * STATUS_TOO_LARGE for a range beyond those that can have marks. */
enum status marks_begin(struct txn *txn, tree_id table, uint64_t range, uint64_t generation,
                        struct snapshot *snapshot);

struct marked_rows {
    uint32_t count;
    uint64_t words[MARKS_RANGE_WORDS];
};

/* False if that generation's set has been replaced or given up. */
bool marks_read(struct store *store, tree_id table, uint64_t range, uint64_t generation,
                struct marked_rows *rows);

/* --- For the trees, inside the gate --- */

struct tree;
struct tree_marks;
struct record;

/* A writer marks after it has changed the rows, and logs after that too. */
void marks_set(struct tree_marks *marks, uint64_t first_row_id, uint64_t count);
enum status marks_apply(struct store *store, struct tree *table, const struct record *record);
/* These two with the gate shut. */
enum status marks_clone(const struct tree *source, struct tree *target);
void marks_save(const struct tree *tree, struct buffer *state);
/* Moves `*state` past what marks_save wrote. */
enum status marks_load(struct tree *tree, const char **state);
void marks_free(struct tree_marks *marks);
