/* array.c: the functions, operators and aggregates of arrays. */
#include "types/array.h"

#include "base/map.h"
#include "functions/ordering.h"
#include "types/container.h"

/* Past this many pairs of elements, containment builds a hash table instead of comparing them. */
enum { MAX_PAIRWISE_COMPARISONS = 256 };

/* A NULL array counts as an empty one. */
static struct array unpack_argument(struct call *call, const union datum *args, uint32_t i) {
    struct array array =
        call->arg_is_null[i] ? (struct array){0} : array_unpack(call->query, args[i]);
    const struct type *declared = type_base(call->arg_types[i])->element;
    array.element_type = declared ? declared : array.element_type;
    return array;
}

/* --- Shape --- */

static union datum dimension_count(struct call *call, const union datum *args) {
    uint32_t dimensions = array_open(args[0]).shape.dimensions;
    return dimensions ? datum_i64(dimensions) : call_null(call);
}

static union datum cardinality(struct call *call, const union datum *args) {
    return datum_i64(array_open(args[0]).shape.count);
}

static union datum bounds_text(struct call *call, const union datum *args) {
    struct array shape = array_open(args[0]).shape;
    struct buffer out = buffer_in(call->query->arena);
    array_append_bounds(&out, &shape);
    return shape.dimensions ? datum_buffer(&out) : call_null(call);
}

struct bounds {
    int64_t lower, upper;
};

/* Of the dimension that the second argument names. The upper is below the lower if there is none.
 */
static struct bounds bounds_of_dimension(const union datum *args) {
    struct array shape = array_open(args[0]).shape;
    if (args[1].i64 < 1 || args[1].i64 > shape.dimensions) {
        return (struct bounds){1, 0};
    }
    uint32_t dimension = (uint32_t)args[1].i64 - 1;
    return (struct bounds){shape.lower_bounds[dimension], array_upper_bound(&shape, dimension)};
}

static union datum lower_bound(struct call *call, const union datum *args) {
    struct bounds bounds = bounds_of_dimension(args);
    return bounds.upper < bounds.lower ? call_null(call) : datum_i64(bounds.lower);
}

static union datum upper_bound(struct call *call, const union datum *args) {
    struct bounds bounds = bounds_of_dimension(args);
    return bounds.upper < bounds.lower ? call_null(call) : datum_i64(bounds.upper);
}

static union datum length(struct call *call, const union datum *args) {
    struct bounds bounds = bounds_of_dimension(args);
    return bounds.upper < bounds.lower ? call_null(call)
                                       : datum_i64(bounds.upper - bounds.lower + 1);
}

/* --- Building --- */

/* `shape` with the elements of `first` and then those of `second`. */
static union datum pack_joined(struct call *call, struct array shape, const struct array *first,
                               const struct array *second) {
    array_count_elements(call->query, &shape);
    shape.elements = arena_alloc(call->query->arena, shape.count * sizeof *shape.elements);
    for (uint32_t i = 0; i < shape.count; i++) {
        shape.elements[i] =
            i < first->count ? first->elements[i] : second->elements[i - first->count];
    }
    return array_pack(call->query, &shape);
}

static union datum add_element(struct call *call, const union datum *args, bool at_start) {
    struct array array = unpack_argument(call, args, at_start), shape = array;
    struct value element = call_arg(call, args, !at_start);
    struct array single = {.count = 1, .elements = &element};
    if (array.dimensions > 1) {
        err_raise(call->query, SQLSTATE_DATA_EXCEPTION,
                  "argument must be empty or one-dimensional array");
    }
    shape.lower_bounds[0] = array.dimensions ? array.lower_bounds[0] : 1;
    shape.dimensions = 1;
    shape.lengths[0]++;
    return at_start ? pack_joined(call, shape, &single, &array)
                    : pack_joined(call, shape, &array, &single);
}

static union datum append(struct call *call, const union datum *args) {
    return add_element(call, args, false);
}

static union datum prepend(struct call *call, const union datum *args) {
    return add_element(call, args, true);
}

static _Noreturn void raise_incompatible(struct call *call, const char *detail) {
    err_raise_with(call->query,
                   (struct error){.sqlstate = SQLSTATE_ARRAY_SUBSCRIPT_ERROR, .detail = detail},
                   "cannot concatenate incompatible arrays");
}

static union datum concatenate(struct call *call, const union datum *args) {
    struct array a = unpack_argument(call, args, 0), b = unpack_argument(call, args, 1);
    if (a.count == 0 || b.count == 0) {
        bool takes_second = call->arg_is_null[0] || b.count > 0;
        return call_result(call, call_arg(call, args, takes_second));
    }
    const struct array *outer = b.dimensions > a.dimensions ? &b : &a,
                       *inner = outer == &a ? &b : &a;
    bool are_peers = a.dimensions == b.dimensions;
    if (outer->dimensions > inner->dimensions + 1) {
        raise_incompatible(
            call,
            query_format(call->query,
                         "Arrays of %u and %u dimensions are not compatible for concatenation.",
                         a.dimensions, b.dimensions));
    }
    if (!array_same_shape(outer, 1, inner, are_peers)) {
        raise_incompatible(call,
                           query_format(call->query,
                                        "Arrays with differing %sdimensions are not compatible for "
                                        "concatenation.",
                                        are_peers ? "element " : ""));
    }
    struct array shape = *outer;
    shape.lengths[0] += are_peers ? inner->lengths[0] : 1;
    return pack_joined(call, shape, &a, &b);
}

static _Noreturn void raise_bad_fill(struct call *call, const char *detail) {
    err_raise_with(call->query,
                   (struct error){.sqlstate = SQLSTATE_ARRAY_SUBSCRIPT_ERROR, .detail = detail},
                   "wrong number of array subscripts");
}

/* Reads an int4[] with one number for each dimension, and returns how many it had. */
static uint32_t read_per_dimension(struct call *call, struct value list, int32_t *numbers) {
    if (list.is_null) {
        err_raise(call->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "dimension array or low bound array cannot be null");
    }
    struct array_reader reader = array_open(list.datum);
    if (reader.shape.dimensions > 1) {
        raise_bad_fill(call, "Dimension array must be one dimensional.");
    }
    if (reader.null_bits) {
        err_raise(call->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "dimension values cannot be null");
    }
    array_check_dimensions(call->query, reader.shape.count);
    for (uint32_t i = 0; i < reader.shape.count; i++) {
        numbers[i] = (int32_t)array_read(&reader, i).datum.i64;
    }
    return reader.shape.count;
}

static union datum fill(struct call *call, const union datum *args) {
    struct array array = {call->result_type->element, .lower_bounds = {1, 1, 1, 1, 1, 1}};
    array.dimensions = read_per_dimension(call, call_arg(call, args, 1), array.lengths);
    if (call->arg_count > 2 &&
        read_per_dimension(call, call_arg(call, args, 2), array.lower_bounds) != array.dimensions) {
        raise_bad_fill(call, "Low bound array has different size than dimensions array.");
    }
    array_count_elements(call->query, &array);
    array.elements = arena_alloc(call->query->arena, array.count * sizeof *array.elements);
    for (uint32_t i = 0; i < array.count; i++) {
        array.elements[i] = call_arg(call, args, 0);
    }
    return array_pack(call->query, &array);
}

static union datum trim(struct call *call, const union datum *args) {
    struct array shape = array_open(args[0]).shape;
    if (args[1].i64 < 0 || args[1].i64 > shape.lengths[0]) {
        err_raise(call->query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR,
                  "number of elements to trim must be between 0 and %d", shape.lengths[0]);
    }
    struct array_subscript kept = {.has_upper = true,
                                   .upper = (int32_t)(array_upper_bound(&shape, 0) - args[1].i64)};
    return array_get_slice(call->query, args[0], &kept, 1);
}

/* --- Searching --- */

static void require_equality(struct call *call, const struct type *type) {
    if (!type_is_comparable(type)) {
        err_raise(call->query, SQLSTATE_UNDEFINED_FUNCTION,
                  "could not identify an equality operator for type %s", type->sql_name);
    }
}

static bool element_is(struct call *call, const struct array *array, uint32_t i,
                       struct value wanted) {
    return container_compare_parts(call->query, array->element_type, call->collation,
                                   array->elements[i], wanted) == 0;
}

static struct array unpack_list(struct call *call, const union datum *args, const char *action) {
    struct array array = unpack_argument(call, args, 0);
    if (array.dimensions > 1) {
        err_raise(call->query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "%s multidimensional arrays is not supported", action);
    }
    return array;
}

static union datum position(struct call *call, const union datum *args) {
    struct array array = unpack_list(call, args, "searching for elements in");
    if (call->arg_count > 2 && call->arg_is_null[2] && array.count > 0) {
        err_raise(call->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "initial position must not be null");
    }
    int64_t first = call->arg_count > 2 ? args[2].i64 : INT32_MIN;
    for (uint32_t i = 0; i < array.count; i++) {
        int64_t subscript = (int64_t)array.lower_bounds[0] + i;
        if (subscript >= first && element_is(call, &array, i, call_arg(call, args, 1))) {
            return datum_i64(subscript);
        }
    }
    return call_null(call);
}

static union datum positions(struct call *call, const union datum *args) {
    struct array array = unpack_list(call, args, "searching for elements in");
    uint32_t found = 0;
    for (uint32_t i = 0; i < array.count; i++) {
        if (element_is(call, &array, i, call_arg(call, args, 1))) {
            array.elements[found++] = value_of(datum_i64((int64_t)array.lower_bounds[0] + i));
        }
    }
    return call->arg_is_null[0] ? call_null(call)
                                : array_from_values(call->query, &type_int4, array.elements, found);
}

static union datum remove_all(struct call *call, const union datum *args) {
    struct array array = unpack_list(call, args, "removing elements from");
    uint32_t kept = 0;
    for (uint32_t i = 0; i < array.count; i++) {
        if (!element_is(call, &array, i, call_arg(call, args, 1))) {
            array.elements[kept++] = array.elements[i];
        }
    }
    array.count = kept;
    array.lengths[0] = (int32_t)kept;
    return call->arg_is_null[0] ? call_null(call) : array_pack(call->query, &array);
}

static union datum replace_all(struct call *call, const union datum *args) {
    struct array array = unpack_argument(call, args, 0);
    for (uint32_t i = 0; i < array.count; i++) {
        if (element_is(call, &array, i, call_arg(call, args, 1))) {
            array.elements[i] = call_arg(call, args, 2);
        }
    }
    return call->arg_is_null[0] ? call_null(call) : array_pack(call->query, &array);
}

/* The elements of an array, to look values up in. NULL is never among them. */
struct element_set {
    struct call *call;
    const struct type *type;
    struct array_reader reader;
    bool is_hashed;
    struct map keys;
    struct buffer scratch;
};

static struct slice key_in_set(struct element_set *set, union datum datum) {
    set->scratch.len = 0;
    key_append_datum(set->call->query, set->type, set->call->collation, datum, &set->scratch);
    return buffer_contents(&set->scratch);
}

static bool set_has(struct element_set *set, union datum wanted) {
    if (set->is_hashed) {
        return map_get(&set->keys, key_in_set(set, wanted));
    }
    for (uint32_t i = 0; i < set->reader.shape.count; i++) {
        struct value element = array_read(&set->reader, i);
        if (!element.is_null && type_compare(set->call->query, set->type, set->call->collation,
                                             element.datum, wanted) == 0) {
            return true;
        }
    }
    return false;
}

/* Whether some element of `probes` is in `among`, or with `present` false, is missing from it. */
static bool any_element(struct call *call, union datum probes, union datum among, bool present) {
    struct array_reader reader = array_open(probes);
    struct element_set set = {call, array_element_type(call->query, call->arg_types[0], &reader),
                              array_open(among), .scratch = buffer_in(call->query->arena)};
    require_equality(call, set.type);
    if (!type_base(call->arg_types[0])->element && reader.element_oid != set.reader.element_oid) {
        err_raise(call->query, SQLSTATE_DATATYPE_MISMATCH,
                  "cannot compare arrays of different element types");
    }
    set.is_hashed =
        reader.shape.count > 8 &&
        (uint64_t)reader.shape.count * set.reader.shape.count > MAX_PAIRWISE_COMPARISONS;
    for (uint32_t i = 0; set.is_hashed && i < set.reader.shape.count; i++) {
        struct value element = array_read(&set.reader, i);
        if (!element.is_null) {
            *map_slot(call->query->arena, &set.keys, key_in_set(&set, element.datum)) = &set;
        }
    }
    for (uint32_t i = 0; i < reader.shape.count; i++) {
        struct value probe = array_read(&reader, i);
        if ((!probe.is_null && set_has(&set, probe.datum)) == present) {
            return true;
        }
    }
    return false;
}

static union datum contains(struct call *call, const union datum *args) {
    return datum_bool(!any_element(call, args[1], args[0], false));
}

static union datum is_contained(struct call *call, const union datum *args) {
    return datum_bool(!any_element(call, args[0], args[1], false));
}

static union datum overlaps(struct call *call, const union datum *args) {
    return datum_bool(any_element(call, args[0], args[1], true));
}

static union datum width_bucket(struct call *call, const union datum *args) {
    struct array_reader thresholds = array_open(args[1]);
    if (thresholds.shape.dimensions > 1) {
        err_raise(call->query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR,
                  "thresholds must be one-dimensional array");
    }
    if (thresholds.null_bits) {
        err_raise(call->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "thresholds array must not contain NULLs");
    }
    uint32_t low = 0;
    for (uint32_t high = thresholds.shape.count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (type_compare(call->query, call->arg_types[0], call->collation, args[0],
                         array_read(&thresholds, middle).datum) < 0) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return datum_i64(low);
}

/* --- Sets --- */

struct unnest_cursor {
    struct array_reader reader;
    uint32_t next;
};

static bool unnest(struct call *call, const union datum *args, void **cursor, struct value *value) {
    if (!*cursor) {
        *cursor = ARENA_NEW(call->state_arena, struct unnest_cursor, array_open(args[0]));
    }
    struct unnest_cursor *at = *cursor;
    if (at->next == at->reader.shape.count) {
        return false;
    }
    *value = array_read(&at->reader, at->next++);
    return true;
}

static bool generate_subscripts(struct call *call, const union datum *args, void **cursor,
                                struct value *value) {
    if (!*cursor) {
        struct bounds all = bounds_of_dimension(args);
        *cursor = arena_copy(call->state_arena, &all, sizeof all);
    }
    struct bounds *left = *cursor;
    if (left->upper < left->lower) {
        return false;
    }
    bool reversed = call->arg_count > 2 && args[2].i64;
    *value = value_of(datum_i64(reversed ? left->upper-- : left->lower++));
    return true;
}

/* --- array_agg --- */

/* Each value is a byte that is 1 for NULL and then, if it is not, its packed form. */
struct collected {
    struct buffer values;
    uint32_t count;
};

static void collect(struct call *call, void *state, const union datum *args) {
    struct collected *collected = state;
    collected->values.arena = call->state_arena;
    buffer_byte(&collected->values, call->arg_is_null[0]);
    if (!call->arg_is_null[0]) {
        datum_pack(&collected->values, call->arg_types[0]->class, args[0]);
    }
    collected->count++;
}

static struct value *collected_values(struct call *call, const struct collected *collected) {
    struct value *values = arena_array(call->query->arena, collected->count, sizeof *values);
    const char *at = collected->values.data;
    for (uint32_t i = 0; i < collected->count; i++) {
        if (!(values[i].is_null = *at++)) {
            at = datum_unpack(at, call->arg_types[0]->class, &values[i].datum);
        }
    }
    return values;
}

static union datum finish_elements(struct call *call, const void *state) {
    const struct collected *collected = state;
    if (collected->count == 0) {
        return call_null(call);
    }
    return array_from_values(call->query, call->result_type->element,
                             collected_values(call, collected), collected->count);
}

static union datum finish_arrays(struct call *call, const void *state) {
    const struct collected *collected = state;
    if (collected->count == 0) {
        return call_null(call);
    }
    return array_from_rows(call->query, call->result_type->element,
                           collected_values(call, collected), collected->count);
}

static const struct aggregate collect_elements = {sizeof(struct collected), collect,
                                                  finish_elements};
static const struct aggregate collect_arrays = {sizeof(struct collected), collect, finish_arrays};

FUNC_TABLE(array){
    FUNC_COMPARISONS("array_", "anyarray", "anyarray"),
    FUNC_COMPARISONS("oidvector", "oidvector", "oidvector"),
    FUNC_LARGER_SMALLER("array_", "anyarray"),
    FUNC_MIN_MAX("anyarray"),
    {"btarraycmp(anyarray, anyarray) int4", ordering_compare},
    {"btoidvectorcmp(oidvector, oidvector) int4", ordering_compare},
    {"array_ndims(anyarray) int4", dimension_count},
    {"cardinality(anyarray) int4", cardinality},
    {"array_dims(anyarray) text", bounds_text},
    {"array_lower(anyarray, int4) int4", lower_bound},
    {"array_upper(anyarray, int4) int4", upper_bound},
    {"array_length(anyarray, int4) int4", length},
    {"array_append(anycompatiblearray, anycompatible) anycompatiblearray", append,
     FUNC_CALLED_ON_NULL, .op = "||"},
    {"array_prepend(anycompatible, anycompatiblearray) anycompatiblearray", prepend,
     FUNC_CALLED_ON_NULL, .op = "||"},
    {"array_cat(anycompatiblearray, anycompatiblearray) anycompatiblearray", concatenate,
     FUNC_CALLED_ON_NULL, .op = "||"},
    {"array_fill(anyelement, int4[]) anyarray", fill, FUNC_CALLED_ON_NULL},
    {"array_fill(anyelement, int4[], int4[]) anyarray", fill, FUNC_CALLED_ON_NULL},
    {"trim_array(anyarray, int4) anyarray", trim},
    {"array_position(anycompatiblearray, anycompatible) int4", position, FUNC_CALLED_ON_NULL},
    {"array_position(anycompatiblearray, anycompatible, int4) int4", position, FUNC_CALLED_ON_NULL},
    {"array_positions(anycompatiblearray, anycompatible) int4[]", positions, FUNC_CALLED_ON_NULL},
    {"array_remove(anycompatiblearray, anycompatible) anycompatiblearray", remove_all,
     FUNC_CALLED_ON_NULL},
    {"array_replace(anycompatiblearray, anycompatible, anycompatible) anycompatiblearray",
     replace_all, FUNC_CALLED_ON_NULL},
    {"arraycontains(anyarray, anyarray) bool", contains, .op = "@>"},
    {"arraycontained(anyarray, anyarray) bool", is_contained, .op = "<@"},
    {"arrayoverlap(anyarray, anyarray) bool", overlaps, .op = "&&"},
    {"width_bucket(anycompatible, anycompatiblearray) int4", width_bucket},
    {"unnest(anyarray) setof anyelement", .next = unnest},
    {"generate_subscripts(anyarray, int4) setof int4", .next = generate_subscripts},
    {"generate_subscripts(anyarray, int4, bool) setof int4", .next = generate_subscripts},
    {"array_agg(anynonarray) anyarray", .aggregate = &collect_elements,
     .flags = FUNC_CALLED_ON_NULL},
    {"array_agg(anyarray) anyarray", .aggregate = &collect_arrays, .flags = FUNC_CALLED_ON_NULL},
    {0},
};
