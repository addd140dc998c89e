/* record.h: values of composite types and anonymous records.
 * A packed record describes itself: its type's OID, and each field's number and type. So an
 * anonymous one needs no registry, and a stored one survives added and dropped columns. */
#pragma once

#include "types/type.h"

struct record {
    /* The composite type, or for an anonymous record a copy of type_record that has `fields`. */
    const struct type *type;
    struct value *values; /* one for each of type->fields; their bytes are borrowed */
};

/* `type` has `fields`. An anonymous record keeps their names too, for row_to_json and its kin. */
union datum record_pack(struct query *query, const struct type *type, const struct value *values);
struct record record_unpack(struct query *query, union datum datum);
/* The field with this `number` (see struct type_field), or NULL if the record lacks it. Raises
 * 42804 for a value that is older than a change to the field's type. */
struct value record_get_field(struct query *query, union datum datum, uint16_t number,
                              const struct type *expected);
/* A copy of type_record with these fields, which it numbers from 1. */
const struct type *record_anonymous_type(struct arena *arena, struct type_field_list fields);

/* Orders by the fields' representations, as the operators *= and *< do: 1.0 and 1.00 differ. */
int record_compare_images(struct query *query, union datum a, union datum b);
