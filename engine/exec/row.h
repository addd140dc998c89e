/* row.h: a table's row as it is stored, under its row id:
 *   varint   the number of columns << 2 | ROW_HAS_LARGE | ROW_HAS_NULLS
 *   bitmap   of the NULL columns, if there are any
 *   bitmap   of the large columns, if there are any
 *   values   packed (datum.h), for the columns that are not NULL
 * A row may have fewer columns than its table: the rest were added later, and have the column's
 * `missing` value. A large value lies in the table's large_tree, under the same snapshot as its
 * row, and the row holds only its size (see large_value.h). */
#pragma once

#include "exec/large_value.h"
#include "types/vector.h"

struct row_layout {
    const struct relation *table;
    uint32_t count;
    uint8_t *classes;
    struct value *missing;
};
void row_layout_init(struct row_layout *layout, struct arena *arena, const struct relation *table);

struct row_cell {
    struct value value; /* of a large one: its stub */
    bool is_large;
    struct slice unwritten; /* of one that row_encode has just made large: what to store */
};

/* Fills a cell for each column. Their bytes are borrowed from `row`. */
void row_parse(const struct row_layout *layout, struct slice row, struct row_cell *cells);

/* Fills row `at` of those of the first `count` vectors that are not NULL. */
void row_decode(struct query *query, const struct row_layout *layout, struct slice row,
                struct row_place place, struct vector *const *vectors, uint32_t count, uint32_t at);

/* Appends the row to `out`. If it would be too long, first makes its longest values large, and then
 * returns true: write them with row_write_large once the row has its id. */
bool row_encode(struct query *query, const struct row_layout *layout, struct row_cell *cells,
                struct buffer *out);
void row_write_large(struct query *query, const struct row_layout *layout,
                     const struct row_cell *cells, uint64_t row_id);

struct row_key {
    char bytes[TREE_ROW_KEY_BYTES];
};

static inline struct slice row_key(struct row_key *key, uint64_t row_id) {
    store_be64(key->bytes, row_id);
    return slice_of(key->bytes, sizeof key->bytes);
}
