/* ssi.h: serializable snapshot isolation, after Cahill, Röhm and Fekete, with the refinements that
 * Ports and Grittner describe.
 * When one transaction reads what a concurrent one changes, without seeing the change, the reader
 * must come first in any serial order. Every anomaly under snapshots has two such conflicts in a
 * row, first -> pivot -> last, where `last` is the earliest of the three to commit; and if `first`
 * only reads, `last` committed before its snapshot. We fail the pivot of each such chain, or else
 * `first`, so that a retry does not meet the same chain again.
 * A reader notes its read before it lets go of the leaf, and a writer checks under the leaf's latch
 * or after its change, so one of them always finds the conflict.
 * Notes of ids and writes, and the calls that end it, need a transaction whose `serial` is set. */
#pragma once

#include "txn/tree.h"

struct ssi;

/* NULL if memory ran out. */
struct ssi *ssi_open(void);
void ssi_close(struct ssi *ssi);

/* Takes the first snapshot, and sets `serial` unless no anomaly can involve the transaction. */
enum status ssi_begin(struct txn *txn);
void ssi_note_id(struct txn *txn);

enum status ssi_note_key_read(struct txn *txn, tree_id tree, struct slice key);
/* [lower, upper), where an empty `upper` is no bound. */
enum status ssi_note_range_read(struct txn *txn, tree_id tree, struct slice lower,
                                struct slice upper);
/* A read has passed over a version by transaction `writer_id`. */
enum status ssi_note_missed_write(struct txn *txn, uint64_t writer_id);
/* [first, last], where `last` has NULL data for no bound. */
enum status ssi_note_write(struct txn *txn, tree_id tree, struct slice first, struct slice last);

/* For a drop at any level. Later writers will not touch the tree, be it an index or what a table
 * was before a rewrite, so those who have read it must count as having read everything. */
void ssi_note_drop(struct txn *txn, tree_id tree);

/* The commit is published between these two, under the SSI mutex. The second clears `serial`. */
enum status ssi_begin_commit(struct txn *txn);
void ssi_end_commit(struct txn *txn);
void ssi_abort(struct txn *txn);
