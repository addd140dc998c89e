/* descriptor.h: the stored form of descriptors, driven by one table of tagged fields per struct.
 *
 *     descriptor = varint(object kind) field*
 *     field      = varint(tag << 1)      varint(the integer's bits)
 *                | varint(tag << 1 | 1)  varint(length) bytes
 *
 * A string is its bytes, a nested struct is its fields, and a list repeats its tag for each item.
 * Outside lists, a field that is zero or NULL is left out, and an unknown tag is skipped. So a tag
 * is never reused, and a new field's zero must mean what older data meant. */
#pragma once

#include "catalog/object.h"

enum field_form { FIELD_INTEGER, FIELD_STRING, FIELD_SLICE, FIELD_STRUCT };

struct descriptor_field {
    uint16_t tag; /* zero ends a table */
    uint16_t offset;
    uint16_t size; /* of the value, or of one item */
    bool is_list;
    enum field_form form;
    const struct descriptor_field *nested;
};

struct descriptor_layout {
    size_t size;
    const struct descriptor_field *fields;
};

/* NULL for a kind that this release does not know. */
const struct descriptor_layout *descriptor_layout(uint64_t kind);

struct slice descriptor_encode(struct arena *arena, const struct object *object);
/* Copies everything to `arena`. Raises XX001 if the bytes are malformed. */
struct object *descriptor_decode(struct query *query, struct arena *arena, struct slice bytes);
