/* tsvector.h: a document as a sorted set of lexemes, each with its positions. The stored form is
 *   u32 count; u32 end of each record, counted from the first
 *   for each lexeme, in byte order: u8 number of positions, a u16 for each, the text
 * A position has its weight, from 0 for D to 3 for A, in its top two bits. */
#pragma once

#include "types/type.h"

enum {
    TS_MAX_POSITION = (1 << 14) - 1,
    TS_MAX_POSITIONS = 255, /* of one lexeme */
    TS_MAX_LEXEME_BYTES = 2046,
    TS_MAX_TEXT_BYTES = (1 << 20) - 1, /* of all the lexemes of a value */
};

struct ts_lexeme {
    struct slice text;
    uint32_t count;
    const char *positions;
};

/* A position of zero says only that the lexeme occurs. */
struct ts_occurrence {
    struct slice text;
    uint16_t position;
    uint8_t weight;
};
LIST_TYPE(ts_occurrence_list, struct ts_occurrence);

static inline uint32_t tsvector_count(struct slice vector) { return load_u32(vector.data); }

static inline struct ts_lexeme tsvector_at(struct slice vector, uint32_t index) {
    const char *ends = vector.data + 4, *records = ends + 4 * (size_t)tsvector_count(vector);
    const char *record = records + (index ? load_u32(ends + 4 * (size_t)(index - 1)) : 0);
    const char *end = records + load_u32(ends + 4 * (size_t)index);
    uint32_t count = (uint8_t)*record;
    const char *text = record + 1 + 2 * (size_t)count;
    return (struct ts_lexeme){slice_of(text, (size_t)(end - text)), count, record + 1};
}

static inline struct ts_occurrence ts_lexeme_occurrence(struct ts_lexeme lexeme, uint32_t index) {
    uint16_t stored = load_u16(lexeme.positions + 2 * (size_t)index);
    return (struct ts_occurrence){lexeme.text, stored & TS_MAX_POSITION, (uint8_t)(stored >> 14)};
}

/* Negative for anything but A to D, in either case. */
static inline int ts_weight_of_letter(char letter) {
    letter = ascii_lower(letter);
    return letter >= 'a' && letter <= 'd' ? 'd' - letter : -1;
}

static inline char ts_weight_letter(int weight) { return (char)('D' - weight); }

/* The lexemes from `first` to before `end` are those equal to the text, or that begin with it. */
struct ts_span {
    uint32_t first, end;
};
struct ts_span tsvector_find(struct slice vector, struct slice text, bool is_prefix);

/* Takes occurrences in any order, and reorders them. Of equal positions the heaviest stays. */
union datum tsvector_pack(struct query *query, struct ts_occurrence_list occurrences);
struct ts_occurrence_list tsvector_unpack(struct query *query, struct slice vector);

/* --- Shared with tsquery --- */

struct ts_scanner {
    struct query *query;
    const char *type_name;
    struct slice whole, rest;
};

_Noreturn void ts_raise_syntax(const struct ts_scanner *scanner);
/* The next character, or zero at the end. */
static inline char ts_peek(const struct ts_scanner *scanner) {
    return scanner->rest.len ? scanner->rest.data[0] : '\0';
}
/* Takes that character if it comes next. */
bool ts_accept(struct ts_scanner *scanner, char c);
/* Whether anything is left after the spaces. */
bool ts_skip_spaces(struct ts_scanner *scanner);
/* A quoted word, or one that ends before a space, a colon or one of `delimiters`. */
struct slice ts_scan_word(struct ts_scanner *scanner, const char *delimiters);
void ts_print_word(struct buffer *out, struct slice word);
/* A terminated string of a binary form. */
struct slice ts_receive_word(struct query *query, struct slice *rest);
