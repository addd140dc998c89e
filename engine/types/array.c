/* array.c: the packed form of arrays, and their order. The form is stored:
 *   varint   the element type's OID
 *   byte     bits 0-2 the number of dimensions, 3 whether there are NULLs, 4-5 the elements' class,
 *            6-7 the logarithm of a slot's size
 *   for each dimension, its length as a varint and its lower bound as a zigzag varint
 *   if there are NULLs, a bit for each element, set for a NULL, low bits first
 *   a little-endian slot for each element, the smallest that holds them all: an integer in zigzag
 *            form, the bits of a double, or the offset at which the element ends in the heap
 *   the heap: bytes as they are, and decimals as datum_pack writes them */
#include "types/array.h"

#include "types/container.h"
#include "types/key.h"

enum { DIMENSIONS_MASK = 7, HAS_NULLS = 1 << 3, CLASS_SHIFT = 4, SLOT_SHIFT = 6 };

struct array_reader array_open(union datum datum) {
    uint64_t number;
    const char *at = varint_load(datum.bytes.data, &number);
    uint8_t head = (uint8_t)*at++;
    struct array_reader reader = {.shape.dimensions = head & DIMENSIONS_MASK,
                                  .element_oid = (uint32_t)number,
                                  .class = head >> CLASS_SHIFT & 3,
                                  .slot_bytes = 1U << (head >> SLOT_SHIFT)};
    struct array *shape = &reader.shape;
    shape->count = shape->dimensions > 0;
    for (uint32_t i = 0; i < shape->dimensions; i++) {
        at = varint_load(at, &number);
        shape->lengths[i] = (int32_t)number;
        shape->count *= (uint32_t)number;
        at = varint_load(at, &number);
        shape->lower_bounds[i] = (int32_t)zigzag_decode(number);
    }
    reader.null_bits = head & HAS_NULLS ? at : NULL;
    reader.slots = at + (head & HAS_NULLS ? (shape->count + 7) / 8 : 0);
    reader.heap = reader.slots + (size_t)shape->count * reader.slot_bytes;
    return reader;
}

static uint64_t load_slot(const struct array_reader *reader, uint32_t index) {
    const char *slot = reader->slots + (size_t)index * reader->slot_bytes;
    switch (reader->slot_bytes) {
    case 1:
        return (uint8_t)*slot;
    case 2:
        return load_u16(slot);
    case 4:
        return load_u32(slot);
    default:
        return load_u64(slot);
    }
}

struct value array_read(const struct array_reader *reader, uint32_t index) {
    if (reader->null_bits && (reader->null_bits[index / 8] >> index % 8 & 1)) {
        return VALUE_NULL;
    }
    uint64_t slot = load_slot(reader, index);
    if (!value_class_is_wide(reader->class)) {
        return value_of(
            datum_i64(reader->class == VALUE_INT ? zigzag_decode(slot) : (int64_t)slot));
    }
    uint64_t start = index > 0 ? load_slot(reader, index - 1) : 0;
    union datum datum = datum_bytes(slice_of(reader->heap + start, slot - start));
    if (reader->class == VALUE_DECIMAL) {
        datum_unpack(reader->heap + start, VALUE_DECIMAL, &datum);
    }
    return value_of(datum);
}

bool array_set_in_place(struct buffer *packed, int32_t subscript, struct value element) {
    struct array_reader reader = array_open(datum_buffer(packed));
    if (reader.shape.dimensions != 1 || reader.null_bits || element.is_null ||
        value_class_is_wide(reader.class)) {
        return false;
    }
    uint64_t slot =
        reader.class == VALUE_INT ? zigzag_encode(element.datum.i64) : (uint64_t)element.datum.i64;
    int64_t index = (int64_t)subscript - reader.shape.lower_bounds[0];
    if (index < 0 || index > reader.shape.count ||
        (reader.slot_bytes < sizeof slot && slot >> 8 * reader.slot_bytes)) {
        return false;
    }
    if (index == reader.shape.count) {
        char length[VARINT_MAX_BYTES];
        size_t old_bytes = (size_t)(varint_store(length, (uint64_t)index) - length);
        size_t new_bytes = (size_t)(varint_store(length, (uint64_t)index + 1) - length);
        if (new_bytes != old_bytes || index == ARRAY_MAX_ELEMENTS || subscript == INT32_MAX ||
            packed->capacity - packed->len < reader.slot_bytes) {
            return false;
        }
        uint64_t oid;
        memcpy(packed->data + (varint_load(packed->data, &oid) - packed->data) + 1, length,
               new_bytes);
        packed->len += reader.slot_bytes;
    }
    memcpy(packed->data + (reader.slots - packed->data) + index * reader.slot_bytes, &slot,
           reader.slot_bytes);
    return true;
}

struct array array_unpack(struct query *query, union datum datum) {
    struct array_reader reader = array_open(datum);
    struct array array = reader.shape;
    array.element_type = container_find_type(query, reader.element_oid);
    array.elements = arena_alloc(query->arena, array.count * sizeof *array.elements);
    for (uint32_t i = 0; i < array.count; i++) {
        array.elements[i] = array_read(&reader, i);
    }
    return array;
}

/* What packing must know of the elements before it writes any. */
struct extent {
    bool has_nulls;
    unsigned slot_shift;
    size_t heap_bytes; /* at most */
};

static struct extent measure(const struct array *array, enum value_class class) {
    struct extent extent = {0};
    uint64_t slot_bits = class == VALUE_FLOAT ? UINT64_MAX : 0;
    for (uint32_t i = 0; i < array->count; i++) {
        union datum datum = array->elements[i].datum;
        if (array->elements[i].is_null) {
            extent.has_nulls = true;
        } else if (class == VALUE_INT) {
            slot_bits |= zigzag_encode(datum.i64);
        } else if (class == VALUE_BYTES) {
            extent.heap_bytes += datum.bytes.len;
        } else if (class == VALUE_DECIMAL) {
            extent.heap_bytes += VARINT_MAX_BYTES + (datum_is_decimal(datum) ? 3 : datum.bytes.len);
        }
    }
    slot_bits |= extent.heap_bytes;
    extent.slot_shift =
        (slot_bits > UINT8_MAX) + (slot_bits > UINT16_MAX) + (slot_bits > UINT32_MAX);
    return extent;
}

union datum array_pack(struct query *query, const struct array *array) {
    enum value_class class = array->element_type->class;
    struct extent extent = measure(array, class);
    uint32_t dimensions = array->count > 0 ? array->dimensions : 0;
    size_t slot_bytes = (size_t)1 << extent.slot_shift;
    size_t null_bytes = extent.has_nulls ? (array->count + 7) / 8 : 0;
    size_t table_bytes = null_bytes + array->count * slot_bytes;
    struct buffer out = buffer_in(query->arena);
    buffer_reserve(&out, (dimensions + 2) * VARINT_MAX_BYTES + table_bytes + extent.heap_bytes);
    buffer_varint(&out, array->element_type->oid);
    buffer_byte(&out, (int)(dimensions | (extent.has_nulls ? HAS_NULLS : 0) | class << CLASS_SHIFT |
                            extent.slot_shift << SLOT_SHIFT));
    for (uint32_t i = 0; i < dimensions; i++) {
        buffer_varint(&out, (uint64_t)array->lengths[i]);
        buffer_varint(&out, zigzag_encode(array->lower_bounds[i]));
    }
    size_t null_bits = out.len, slots = null_bits + null_bytes, heap = null_bits + table_bytes;
    buffer_repeat(&out, 0, table_bytes);
    for (uint32_t i = 0; i < array->count; i++) {
        struct value element = array->elements[i];
        uint64_t slot = 0;
        if (element.is_null) {
            out.data[null_bits + i / 8] |= (char)(1 << i % 8);
        } else if (class == VALUE_BYTES) {
            buffer_slice(&out, element.datum.bytes);
        } else if (class == VALUE_DECIMAL) {
            datum_pack(&out, class, element.datum);
        } else {
            slot =
                class == VALUE_INT ? zigzag_encode(element.datum.i64) : (uint64_t)element.datum.i64;
        }
        slot += out.len - heap;
        memcpy(out.data + slots + i * slot_bytes, &slot, slot_bytes);
    }
    return datum_buffer(&out);
}

void array_check_dimensions(struct query *query, int64_t dimensions) {
    if (dimensions > ARRAY_MAX_DIMENSIONS) {
        err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                  "number of array dimensions (%lld) exceeds the maximum allowed (%d)",
                  (long long)dimensions, ARRAY_MAX_DIMENSIONS);
    }
}

void array_count_elements(struct query *query, struct array *array) {
    int64_t count = array->dimensions > 0;
    for (uint32_t i = 0; i < array->dimensions; i++) {
        count *= array->lengths[i];
        if (array->lengths[i] < 0 || count > ARRAY_MAX_ELEMENTS) {
            err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                      "array size exceeds the maximum allowed (%d)", ARRAY_MAX_ELEMENTS);
        }
        if ((int64_t)array->lower_bounds[i] + array->lengths[i] > INT32_MAX) {
            err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED, "array lower bound is too large: %d",
                      array->lower_bounds[i]);
        }
    }
    array->count = (uint32_t)count;
}

bool array_same_shape(const struct array *a, uint32_t a_skip, const struct array *b,
                      uint32_t b_skip) {
    size_t size = (a->dimensions - a_skip) * sizeof(int32_t);
    return a->dimensions - a_skip == b->dimensions - b_skip &&
           memcmp(a->lengths + a_skip, b->lengths + b_skip, size) == 0 &&
           memcmp(a->lower_bounds + a_skip, b->lower_bounds + b_skip, size) == 0;
}

union datum array_from_values(struct query *query, const struct type *element_type,
                              const struct value *elements, uint32_t count) {
    struct array array = {element_type, 1, {(int32_t)count}, {1}, count, (struct value *)elements};
    array_count_elements(query, &array);
    return array_pack(query, &array);
}

static struct array_reader open_or_empty(struct value array) {
    return array.is_null ? (struct array_reader){0} : array_open(array.datum);
}

union datum array_from_arrays(struct query *query, const struct type *element_type,
                              const struct value *arrays, uint32_t count) {
    struct array inner = open_or_empty(count > 0 ? arrays[0] : VALUE_NULL).shape;
    array_check_dimensions(query, inner.dimensions + 1);
    struct array stack = {
        element_type, inner.dimensions + 1, {inner.count ? (int32_t)count : 0}, {1}};
    memcpy(stack.lengths + 1, inner.lengths, inner.dimensions * sizeof(int32_t));
    memcpy(stack.lower_bounds + 1, inner.lower_bounds, inner.dimensions * sizeof(int32_t));
    array_count_elements(query, &stack);
    struct value *next = stack.elements = arena_array(query->arena, stack.count, sizeof *next);
    for (uint32_t i = 0; i < count; i++) {
        struct array_reader reader = open_or_empty(arrays[i]);
        if (!array_same_shape(&inner, 0, &reader.shape, 0)) {
            err_raise(
                query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR,
                "multidimensional arrays must have array expressions with matching dimensions");
        }
        for (uint32_t j = 0; j < inner.count; j++) {
            *next++ = array_read(&reader, j);
        }
    }
    return array_pack(query, &stack);
}

union datum array_from_rows(struct query *query, const struct type *element_type,
                            const struct value *arrays, uint32_t count) {
    struct array first = open_or_empty(count > 0 ? arrays[0] : VALUE_NULL).shape;
    for (uint32_t i = 0; i < count; i++) {
        if (arrays[i].is_null) {
            err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "cannot accumulate null arrays");
        }
        if (first.count == 0) {
            err_raise(query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR, "cannot accumulate empty arrays");
        }
        struct array shape = array_open(arrays[i].datum).shape;
        if (!array_same_shape(&first, 0, &shape, 0)) {
            err_raise(query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR,
                      "cannot accumulate arrays of different dimensionality");
        }
    }
    return array_from_arrays(query, element_type, arrays, count);
}

const struct type *array_element_type(struct query *query, const struct type *type,
                                      const struct array_reader *reader) {
    type = type_base(type);
    return type->element ? type->element : container_find_type(query, reader->element_oid);
}

/* Each element as a column's key, a zero, the number of dimensions, their lengths, their bounds. */
void array_key(struct query *query, const struct type *type, const struct collation *collation,
               union datum datum, struct buffer *out) {
    query_check_stack(query);
    struct array_reader reader = array_open(datum);
    const struct type *element_type = array_element_type(query, type, &reader);
    for (uint32_t i = 0; i < reader.shape.count; i++) {
        key_append(query, element_type, (struct key_order){collation}, array_read(&reader, i), out);
    }
    buffer_byte(out, 0);
    buffer_byte(out, (int)reader.shape.dimensions);
    for (uint32_t i = 0; i < reader.shape.dimensions; i++) {
        key_append_int(out, reader.shape.lengths[i]);
    }
    for (uint32_t i = 0; i < reader.shape.dimensions; i++) {
        key_append_int(out, reader.shape.lower_bounds[i]);
    }
}

static int compare_shapes(const struct array *a, const struct array *b) {
    int order = a->count != b->count ? THREE_WAY(a->count, b->count)
                                     : THREE_WAY(a->dimensions, b->dimensions);
    for (uint32_t i = 0; order == 0 && i < a->dimensions; i++) {
        order = THREE_WAY(a->lengths[i], b->lengths[i]);
    }
    for (uint32_t i = 0; order == 0 && i < a->dimensions; i++) {
        order = THREE_WAY(a->lower_bounds[i], b->lower_bounds[i]);
    }
    return order;
}

int array_compare(struct query *query, const struct type *type, const struct collation *collation,
                  union datum a, union datum b) {
    query_check_stack(query);
    struct array_reader left = array_open(a), right = array_open(b);
    if (!type->element && left.element_oid != right.element_oid) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                  "cannot compare arrays of different element types");
    }
    const struct type *element_type = array_element_type(query, type, &left);
    for (uint32_t i = 0; i < MIN(left.shape.count, right.shape.count); i++) {
        int order = container_compare_parts(query, element_type, collation, array_read(&left, i),
                                            array_read(&right, i));
        if (order != 0) {
            return order;
        }
    }
    return compare_shapes(&left.shape, &right.shape);
}
