/* field.h: a member of a jsonb column at a fixed path, such as doc->'address'->>'city', which a
 * segment can hold as a chunk of its own. Taking one from a document never fails.
 * A field is named by bytes, which segments store: the column's index as a u16, whether the member
 * is wanted as text, and then for each step its kind, its length as a byte, and its text. */
#pragma once

#include "bind/expr.h"

enum { FIELD_MAX_NAME_BYTES = 128 };

struct field_name {
    uint8_t len;
    char bytes[FIELD_MAX_NAME_BYTES];
};

/* The column of which the expression is a field, or zero. The name lacks the column's index. */
column_id field_recognise(const struct expr *expr, struct field_name *name);

static inline void field_set_column(struct field_name *name, uint32_t index) {
    store_u16(name->bytes, (uint16_t)index);
}

static inline uint32_t field_column(const struct field_name *name) { return load_u16(name->bytes); }

static inline bool field_equal(const struct field_name *a, const struct field_name *b) {
    return slice_equal(slice_of(a->bytes, a->len), slice_of(b->bytes, b->len));
}

/* It borrows from the document or from query->arena. */
struct value field_extract(struct query *query, const struct field_name *name,
                           struct value document);
void field_extract_rows(struct query *query, const struct field_name *name,
                        const struct vector *documents, struct selection rows, struct vector *out);
