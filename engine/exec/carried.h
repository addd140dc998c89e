/* carried.h: the columns that an operator takes from an input and shows in vectors of its own,
 * because it reorders, repeats or keeps rows. They are packed like this wherever they are kept:
 * for each column a byte that says whether it is NULL and, if not, its packed datum. */
#pragma once

#include "exec/operator.h"

struct carried {
    struct u32_list ids;
    struct vector_list from, to;
};

/* The operator's own vector for the column, or NULL if `input` does not have it. */
struct vector *carried_column(struct query *query, struct carried *carried, struct operator* input,
                              column_id column);
struct type_list vector_types(struct arena *arena, struct vector_list vectors);
/* New vectors of the same types. */
struct vector_list vectors_like(struct scope *scope, struct vector_list vectors);

static inline struct batch batch_of(struct vector_list vectors, struct selection rows) {
    return (struct batch){vectors.items, vectors.count, rows};
}

static inline void value_pack(struct buffer *out, enum value_class class, struct value value) {
    buffer_byte(out, value.is_null);
    if (!value.is_null) {
        datum_pack(out, class, value.datum);
    }
}

static inline const char *value_unpack(const char *from, enum value_class class,
                                       struct value *value) {
    *value = (struct value){.is_null = *from++};
    return value->is_null ? from : datum_unpack(from, class, &value->datum);
}

void vectors_pack(struct vector_list vectors, uint32_t row, struct buffer *out);
/* Bytes are borrowed from the packed form. Returns the address after it. */
const char *vectors_unpack(struct vector_list vectors, uint32_t row, const char *packed);
void vectors_set_null(struct vector_list vectors, uint32_t row);
/* Copies one row, and its bytes to `arena`. */
void vectors_copy_row(struct arena *arena, struct vector_list to, uint32_t to_row,
                      struct vector_list from, uint32_t from_row);
void vectors_copy_selected(struct vector_list to, struct vector_list from, struct selection rows);
void vectors_gather(struct vector_list to, struct vector_list from, const uint16_t *rows,
                    uint32_t count);

/* Expressions whose values make an ordered key. */
struct sort_keys {
    struct evaluator_list parts;
    struct key_order *orders;
};
struct sort_keys sort_keys_compile(struct query *query, struct operator* input,
                                   struct sort_key_list keys);
/* The same, ascending with NULLs last. */
struct sort_keys sort_keys_compile_ascending(struct query *query, struct operator* input,
                                             struct expr_list keys);
void sort_keys_evaluate(struct query *query, const struct sort_keys *keys, struct selection rows);
void sort_keys_append(struct query *query, const struct sort_keys *keys, uint32_t row,
                      struct buffer *out);
