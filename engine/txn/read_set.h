/* read_set.h: the ranges of keys that a serializable transaction has read, in bounded memory.
 * It may come to cover keys that were not read, but never forgets one that was: long keys are
 * rounded outwards, and when a tree has too many ranges, neighbours are joined. */
#pragma once

#include "txn/tree.h"

/* Zeroed, it is empty. */
struct read_set {
    struct tree_reads *trees;
    bool everything; /* it covers every key of every tree */
};

/* [lower, upper), where an empty `upper` is no bound. */
void read_set_add_range(struct read_set *set, tree_id tree, struct slice lower, struct slice upper);
void read_set_add_key(struct read_set *set, tree_id tree, struct slice key);
void read_set_add_all(struct read_set *set, const struct read_set *other);
/* Whether it covers any key in [first, last], where `last` has NULL data for no bound. */
bool read_set_overlaps(const struct read_set *set, tree_id tree, struct slice first,
                       struct slice last);
void read_set_clear(struct read_set *set);
