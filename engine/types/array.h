/* array.h: arrays of any type and dimension. A packed array names its element type by OID. */
#pragma once

#include "types/type.h"

enum { ARRAY_MAX_DIMENSIONS = 6 };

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
union datum array_set_slice(struct query *query, const struct type *element_type,
                            struct value array, const struct array_subscript *subscripts,
                            uint32_t count, union datum source);
