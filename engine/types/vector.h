/* vector.h: a column of values for one batch of rows. */
#pragma once

#include "types/type.h"

enum { VECTOR_MAX_ROWS = 1024 };

/* Only the rows that the batch selects hold anything. A NULL's value is arbitrary. */
struct vector {
    union {
        int64_t *i64;
        double *f64;
        union datum *wide; /* bytes and decimals */
    };
    bool *is_null;
    const struct type *type;
    enum value_class class; /* the type's, kept here for the inner loops */
};

/* The rows of a batch that are in play, in rising order. */
struct selection {
    const uint16_t *rows;
    uint32_t count;
};

/* vector_each(row, selection) { ... } */
#define vector_each(row, selection)                                                                \
    for (uint32_t row##_at = 0, row##_count = (selection).count, row;                              \
         row##_at < row##_count && (row = (selection).rows[row##_at], true); row##_at++)

/* Selects rows 0 to count - 1. */
struct selection selection_first(uint32_t count);

/* Whether it is rows 0 to count - 1, so that a loop can skip the indirection. */
static inline bool selection_is_dense(struct selection selection) {
    return selection.count == 0 || selection.rows[selection.count - 1] == selection.count - 1;
}

/* The selected rows whose verdict is true, written to `kept`, which may be the selection's array.
 */
struct selection selection_keep(struct selection selection, const bool *verdicts, uint16_t *kept);

struct vector *vector_create(struct arena *arena, const struct type *type, uint32_t capacity);

/* These go word by word: a datum that is written in halves and then read whole stalls the
 * processor. */
static inline union datum vector_datum(const struct vector *vector, uint32_t row) {
    bool is_wide = value_class_is_wide(vector->class);
    int64_t first = vector->i64[(size_t)row << is_wide],
            second = is_wide ? vector->i64[2 * (size_t)row + 1] : 0;
    return (union datum){.decimal = {first, second}};
}

static inline struct value vector_value(const struct vector *vector, uint32_t row) {
    return (struct value){vector_datum(vector, row), vector->is_null[row]};
}

static inline void vector_set_value(struct vector *vector, uint32_t row, struct value value) {
    vector->is_null[row] = value.is_null;
    if (value_class_is_wide(vector->class)) {
        vector->wide[row].decimal.coefficient = value.datum.decimal.coefficient;
        vector->wide[row].decimal.inverted_scale = value.datum.decimal.inverted_scale;
    } else {
        vector->i64[row] = value.datum.i64;
    }
}

static inline void vector_set(struct vector *vector, uint32_t row, union datum datum) {
    vector_set_value(vector, row, value_of(datum));
}

/* Both borrow the bytes of `from`. */
void vector_copy_selected(struct vector *to, const struct vector *from, struct selection selection);
/* to[i] = from[rows[i]] */
void vector_gather(struct vector *to, const struct vector *from, const uint16_t *rows,
                   uint32_t count);
