/* column_set.c: sets of column ids. */
#include "plan/column_set.h"

static uint32_t end_word(struct column_set set) { return set.first_word + set.word_count; }

static uint64_t word_at(struct column_set set, uint32_t word) {
    return word - set.first_word < set.word_count ? set.words[word - set.first_word] : 0;
}

static void cover_words(struct arena *arena, struct column_set *set, uint32_t first, uint32_t end) {
    if (set->word_count) {
        if (first >= set->first_word && end <= end_word(*set)) {
            return;
        }
        first = MIN(first, set->first_word);
        end = MAX(end, end_word(*set) + (end > end_word(*set) ? set->word_count : 0));
    }
    uint64_t *words = arena_array(arena, end - first, sizeof *words);
    for (uint32_t i = 0; i < set->word_count; i++) {
        words[set->first_word - first + i] = set->words[i];
    }
    *set = (struct column_set){words, first, end - first};
}

void column_set_add(struct arena *arena, struct column_set *set, column_id column) {
    if (column) {
        cover_words(arena, set, column / 64, column / 64 + 1);
        set->words[column / 64 - set->first_word] |= (uint64_t)1 << column % 64;
    }
}

void column_set_add_list(struct arena *arena, struct column_set *set, struct u32_list columns) {
    list_each(column, columns) {
        column_set_add(arena, set, *column);
    }
}

void column_set_add_all(struct arena *arena, struct column_set *set, struct column_set other) {
    while (other.word_count && !other.words[other.word_count - 1]) {
        other.word_count--;
    }
    if (other.word_count) {
        cover_words(arena, set, other.first_word, end_word(other));
    }
    for (uint32_t i = 0; i < other.word_count; i++) {
        set->words[other.first_word - set->first_word + i] |= other.words[i];
    }
}

void column_set_remove_all(struct column_set *set, struct column_set other) {
    for (uint32_t i = 0; i < set->word_count; i++) {
        set->words[i] &= ~word_at(other, set->first_word + i);
    }
}

bool column_set_has(struct column_set set, column_id column) {
    return word_at(set, column / 64) >> column % 64 & 1;
}

bool column_set_overlaps(struct column_set a, struct column_set b) {
    for (uint32_t i = 0; i < a.word_count; i++) {
        if (a.words[i] & word_at(b, a.first_word + i)) {
            return true;
        }
    }
    return false;
}

bool column_set_is_empty(struct column_set set) { return !column_set_overlaps(set, set); }
