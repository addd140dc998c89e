/* column_set.h: sets of column ids. A zeroed set is empty. Only the words between the lowest and
 * the highest member are kept, so a set is small however many columns its statement has.
 * Copying the struct shares the words: add only to a set that you started yourself. */
#pragma once

#include "bind/expr.h"

struct column_set {
    uint64_t *words;
    uint32_t first_word, word_count;
};

/* Ignores zero, which is no column. */
void column_set_add(struct arena *arena, struct column_set *set, column_id column);
void column_set_add_list(struct arena *arena, struct column_set *set, struct u32_list columns);
void column_set_add_all(struct arena *arena, struct column_set *set, struct column_set other);
void column_set_remove_all(struct column_set *set, struct column_set other);
bool column_set_has(struct column_set set, column_id column);
bool column_set_overlaps(struct column_set a, struct column_set b);
bool column_set_is_empty(struct column_set set);
