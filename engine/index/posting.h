/* posting.h: the entries of an inverted index. Row ids are grouped in buckets, and an entry says
 * which rows of one bucket have one term.
 *
 *   key    u8 key column
 *          the term, as key_append_bytes; past TERM_WHOLE_BYTES, the rest gives way to its hash
 *          the bucket, as key_append_int
 *          be16: a row's place in the bucket, plus POSTING_BLOCK for a block
 *   value  nothing for a single row. A block has a bitmap of the bucket, or if that is shorter its
 *          rows' places as u16. Its key keeps the place of the row that was once its first.
 *
 * Rows that one batch appends share blocks, so a common term costs an entry for each thousand rows
 * and not for each row. Their ids are consecutive, so blocks never overlap. A block may keep a row
 * that no longer has the term, when taking it out would have meant waiting (I1, I2). */
#pragma once

#include "index/terms.h"

enum {
    BUCKET_ROWS = 1024,
    BUCKET_WORDS = BUCKET_ROWS / 64,
    POSTING_BLOCK = 0x8000,
    TERM_WHOLE_BYTES = 56,
    /* The most that a key takes: every byte of a term may be escaped. */
    POSTING_KEY_BYTES = 1 + 2 * (TERM_WHOLE_BYTES + 8) + 1 + 9 + 2,
};

struct bucket_rows {
    uint64_t words[BUCKET_WORDS];
};

static inline void bucket_add(struct bucket_rows *rows, unsigned place) {
    rows->words[place / 64] |= (uint64_t)1 << place % 64;
}

static inline bool bucket_has(const struct bucket_rows *rows, unsigned place) {
    return rows->words[place / 64] >> place % 64 & 1;
}

unsigned bucket_count(const struct bucket_rows *rows);

/* Runs its body for each row's place, in order. `break` does not leave it. */
#define bucket_each(place, rows)                                                                   \
    for (unsigned word_at = 0, place; word_at < BUCKET_WORDS; word_at++)                           \
        for (uint64_t bits = (rows)->words[word_at];                                               \
             bits && (place = word_at * 64 + (unsigned)__builtin_ctzll(bits), true);               \
             bits &= bits - 1)

/* The stem is what the keys of one term begin with. */
void posting_append_stem(struct buffer *out, uint32_t part, struct slice term);
/* What the keys of every term with that prefix begin with. */
void posting_append_prefix(struct buffer *out, uint32_t part, struct slice prefix);

struct posting_key {
    char bytes[POSTING_KEY_BYTES + 1];
};
struct slice posting_key(struct posting_key *space, struct slice stem, uint64_t bucket,
                         unsigned tail);
struct slice posting_key_with_tail(struct posting_key *space, struct slice key, unsigned tail);
uint64_t posting_bucket(struct slice key);

/* Adds the entry's rows. */
void posting_decode(struct tree_entry entry, struct bucket_rows *rows);
/* The value of a block, in `space`. */
struct slice posting_encode(const struct bucket_rows *rows, struct bucket_rows *space);
/* Adds the rows of the bucket that have the term. False if it gave up after `budget` entries. */
bool posting_read(struct query *query, tree_id tree, const struct snapshot *snapshot,
                  struct slice stem, uint64_t bucket, unsigned budget, struct bucket_rows *rows);

/* inverted_search.c */
bool inverted_accepts(struct query *query, const struct index_layout *layout,
                      const struct index_probe *probe);
void inverted_search(struct query *query, const struct index_layout *layout,
                     const struct snapshot *snapshot, const struct index_probe *probes,
                     uint32_t count, struct buffer *row_ids);
