/* array_subscript.c: reading and assigning elements and slices. */
#include "types/array.h"
#include "types/container.h"

/* Inclusive bounds in each dimension. */
struct box {
    int64_t lower[ARRAY_MAX_DIMENSIONS], upper[ARRAY_MAX_DIMENSIONS];
};

static _Noreturn void fail(struct query *query, const char *message) {
    err_raise(query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR, "%s", message);
}

struct value array_get_element(struct query *query, union datum array,
                               const struct array_subscript *subscripts, uint32_t count) {
    struct array_reader reader = array_open(array);
    if (count != reader.shape.dimensions || count == 0) {
        return VALUE_NULL;
    }
    int64_t index = 0;
    for (uint32_t i = 0; i < count; i++) {
        int64_t offset = (int64_t)subscripts[i].upper - reader.shape.lower_bounds[i];
        if (offset < 0 || offset >= reader.shape.lengths[i]) {
            return VALUE_NULL;
        }
        index = index * reader.shape.lengths[i] + offset;
    }
    return array_read(&reader, (uint32_t)index);
}

/* Dimensions without a subscript are taken whole. */
static struct box box_of(const struct array *array, const struct array_subscript *subscripts,
                         uint32_t count) {
    struct box box = {0};
    for (uint32_t i = 0; i < array->dimensions; i++) {
        bool has_lower = i < count && subscripts[i].has_lower;
        bool has_upper = i < count && subscripts[i].has_upper;
        box.lower[i] = has_lower ? subscripts[i].lower : array->lower_bounds[i];
        box.upper[i] = has_upper ? subscripts[i].upper : array_upper_bound(array, i);
    }
    return box;
}

/* Where in the array the box's nth element lies. The box is inside the array. */
static uint32_t box_index(const struct array *array, const struct box *box, int64_t nth) {
    int64_t index = 0, stride = 1;
    for (uint32_t i = array->dimensions; i-- > 0;) {
        int64_t length = box->upper[i] - box->lower[i] + 1;
        index += (box->lower[i] - array->lower_bounds[i] + nth % length) * stride;
        nth /= length;
        stride *= array->lengths[i];
    }
    return (uint32_t)index;
}

union datum array_get_slice(struct query *query, union datum array,
                            const struct array_subscript *subscripts, uint32_t count) {
    struct array_reader reader = array_open(array);
    const struct array *whole = &reader.shape;
    struct array part = {container_find_type(query, reader.element_oid),
                         count <= whole->dimensions ? whole->dimensions : 0};
    struct box box = box_of(whole, subscripts, count);
    for (uint32_t i = 0; i < part.dimensions; i++) {
        box.lower[i] = MAX(box.lower[i], whole->lower_bounds[i]);
        box.upper[i] = MIN(box.upper[i], array_upper_bound(whole, i));
        part.lengths[i] = (int32_t)MAX(box.upper[i] - box.lower[i] + 1, 0);
        part.lower_bounds[i] = 1;
    }
    array_count_elements(query, &part);
    part.elements = arena_array(query->arena, part.count, sizeof *part.elements);
    for (uint32_t i = 0; i < part.count; i++) {
        part.elements[i] = array_read(&reader, box_index(whole, &box, i));
    }
    return array_pack(query, &part);
}

/* Makes the array cover the box, filling with NULLs. Only an empty array, or one of a single
 * dimension, can grow. */
static void cover_box(struct query *query, struct array *array, const struct box *box) {
    struct array grown = *array;
    for (uint32_t i = 0; i < array->dimensions; i++) {
        int64_t lower = box->lower[i], upper = box->upper[i];
        if (lower > upper) {
            fail(query, "upper bound cannot be less than lower bound");
        }
        if (array->count > 0) {
            lower = MIN(lower, array->lower_bounds[i]);
            upper = MAX(upper, array_upper_bound(array, i));
        }
        grown.lower_bounds[i] = (int32_t)lower;
        grown.lengths[i] = (int32_t)MIN(upper - lower + 1, INT32_MAX);
    }
    if (array->count > 0 && array_same_shape(array, 0, &grown, 0)) {
        return;
    }
    if (array->count > 0 && array->dimensions > 1) {
        fail(query, "array subscript out of range");
    }
    array_count_elements(query, &grown);
    grown.elements = arena_alloc(query->arena, grown.count * sizeof *grown.elements);
    int64_t shift = (int64_t)array->lower_bounds[0] - grown.lower_bounds[0];
    for (int64_t i = 0; i < grown.count; i++) {
        bool is_old = i >= shift && i - shift < array->count;
        grown.elements[i] = is_old ? array->elements[i - shift] : VALUE_NULL;
    }
    *array = grown;
}

/* An empty target takes its number of dimensions from the subscripts. */
static struct array open_target(struct query *query, const struct type *element_type,
                                struct value target, uint32_t subscript_count) {
    array_check_dimensions(query, subscript_count);
    struct array array = target.is_null ? (struct array){0} : array_unpack(query, target.datum);
    array.element_type = element_type;
    if (array.count == 0) {
        array.dimensions = subscript_count;
    }
    return array;
}

union datum array_set_element(struct query *query, const struct type *element_type,
                              struct value array, const struct array_subscript *subscripts,
                              uint32_t count, struct value element) {
    struct array target = open_target(query, element_type, array, count);
    if (count != target.dimensions) {
        fail(query, "wrong number of array subscripts");
    }
    struct box box = {0};
    for (uint32_t i = 0; i < count; i++) {
        box.lower[i] = box.upper[i] = subscripts[i].upper;
    }
    cover_box(query, &target, &box);
    target.elements[box_index(&target, &box, 0)] = element;
    return array_pack(query, &target);
}

static void require_both_bounds(struct query *query, const struct array_subscript *subscripts,
                                uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        if (!subscripts[i].has_lower || !subscripts[i].has_upper) {
            err_raise_with(query,
                           (struct error){.sqlstate = SQLSTATE_ARRAY_SUBSCRIPT_ERROR,
                                          .detail = "When assigning to a slice of an empty array "
                                                    "value, slice boundaries must be fully "
                                                    "specified."},
                           "array slice subscript must provide both boundaries");
        }
    }
}

union datum array_set_slice(struct query *query, const struct type *element_type,
                            struct value array, const struct array_subscript *subscripts,
                            uint32_t count, union datum source) {
    struct array target = open_target(query, element_type, array, count);
    if (target.count == 0) {
        require_both_bounds(query, subscripts, count);
    } else if (count > target.dimensions) {
        fail(query, "wrong number of array subscripts");
    }
    struct box box = box_of(&target, subscripts, count);
    cover_box(query, &target, &box);
    int64_t needed = 1;
    for (uint32_t i = 0; i < target.dimensions; i++) {
        needed *= box.upper[i] - box.lower[i] + 1;
    }
    struct array_reader reader = array_open(source);
    if (reader.shape.count < needed) {
        fail(query, "source array too small");
    }
    for (uint32_t i = 0; i < needed; i++) {
        target.elements[box_index(&target, &box, i)] = array_read(&reader, i);
    }
    return array_pack(query, &target);
}
