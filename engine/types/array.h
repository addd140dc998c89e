/* array.h: arrays of any type and dimension. A packed array names its element type by OID. */
#pragma once

#include "types/type.h"

enum { ARRAY_MAX_DIMENSIONS = 6, ARRAY_MAX_ELEMENTS = 134217727 };

/* An array opened for reading or being built. An empty one has no dimensions. */
struct array {
    const struct type *element_type;
    uint32_t dimensions;
    int32_t lengths[ARRAY_MAX_DIMENSIONS], lower_bounds[ARRAY_MAX_DIMENSIONS];
    uint32_t count;
    struct value *elements; /* row-major; their bytes are borrowed */
};

struct array array_unpack(struct query *query, union datum datum);
union datum array_pack(struct query *query, const struct array *array);
/* One dimension, counted from 1. */
union datum array_from_values(struct query *query, const struct type *element_type,
                              const struct value *elements, uint32_t count);
/* Stacks arrays of one shape into an array with one more dimension, as ARRAY[a, b] does. */
union datum array_from_arrays(struct query *query, const struct type *element_type,
                              const struct value *arrays, uint32_t count);
/* The same as array_agg and ARRAY(subquery) do it, which refuse NULL and empty arrays. */
union datum array_from_rows(struct query *query, const struct type *element_type,
                            const struct value *arrays, uint32_t count);

/* Reads a packed array where it lies: opening it and fetching any element take constant time. */
struct array_reader {
    struct array shape; /* without `element_type` and `elements` */
    uint32_t element_oid;
    enum value_class class;
    uint32_t slot_bytes;
    const char *null_bits, *slots, *heap;
};
struct array_reader array_open(union datum datum);
/* `index` counts from 0 in row-major order. */
struct value array_read(const struct array_reader *reader, uint32_t index);

/* Sets `count` from the lengths, after checking them and the bounds against the limits (54000). */
void array_count_elements(struct query *query, struct array *array);
/* Raises 54000 for more than ARRAY_MAX_DIMENSIONS. */
void array_check_dimensions(struct query *query, int64_t dimensions);
/* Whether the lengths and bounds of `a` after its first `a_skip` dimensions are those of `b`. */
bool array_same_shape(const struct array *a, uint32_t a_skip, const struct array *b,
                      uint32_t b_skip);

static inline int32_t array_upper_bound(const struct array *array, uint32_t dimension) {
    return array->lower_bounds[dimension] + (array->lengths[dimension] - 1);
}

/* As "[1:2][0:5]". */
void array_append_bounds(struct buffer *out, const struct array *array);

/* The key and compare methods of every array type. */
void array_key(struct query *, const struct type *, const struct collation *, union datum,
               struct buffer *out);
int array_compare(struct query *, const struct type *, const struct collation *, union datum a,
                  union datum b);
/* The element type of a value of the array type `type`, which may be anyarray. */
const struct type *array_element_type(struct query *query, const struct type *type,
                                      const struct array_reader *reader);

LIST_TYPE(array_element_list, struct value);

/* In a slice a missing bound is the array's own; a plain subscript has only `upper`. */
struct array_subscript {
    bool has_lower, has_upper;
    int32_t lower, upper;
};

struct value array_get_element(struct query *query, union datum array,
                               const struct array_subscript *subscripts, uint32_t count);
union datum array_get_slice(struct query *query, union datum array,
                            const struct array_subscript *subscripts, uint32_t count);
/* Both take a NULL array for an empty one. */
union datum array_set_element(struct query *query, const struct type *element_type,
                              struct value array, const struct array_subscript *subscripts,
                              uint32_t count, struct value element);
/* The same within a buffer that holds a packed array, without growing it. Takes constant time, but
 * is false, with nothing changed, unless it is a matter of writing or adding one slot. */
bool array_set_in_place(struct buffer *packed, int32_t subscript, struct value element);
union datum array_set_slice(struct query *query, const struct type *element_type,
                            struct value array, const struct array_subscript *subscripts,
                            uint32_t count, union datum source);
