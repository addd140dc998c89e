/* vector.c: the functions, operators, casts and aggregates of `vector` and `halfvec`. One kernel
 * serves both types, in single precision. */
#include <stdlib.h>

#include "catalog/extension.h"
#include "functions/ordering.h"
#include "types/array.h"
#include "types/embedding.h"
#include "types/float.h"

static struct embedding argument(struct call *call, const union datum *args, uint32_t i) {
    return embedding_open(call->query, call->arg_types[i], args[i]);
}

struct pair {
    const loose_float *a, *b;
    uint32_t count;
};

static struct pair both_arguments(struct call *call, const union datum *args) {
    struct embedding a = argument(call, args, 0), b = argument(call, args, 1);
    embedding_check_same_dimensions(call->query, call->arg_types[0], a.count, b.count);
    return (struct pair){a.elements, b.elements, a.count};
}

static float *new_elements(struct call *call, uint32_t count) {
    return arena_alloc(call->query->arena, count * sizeof(float));
}

static union datum result_of(struct call *call, const loose_float *elements, uint32_t count) {
    return embedding_pack(call->query, call->result_type, (struct embedding){elements, count});
}

/* --- Distances and norms --- */

static double measure(float_kernel *kernel, struct call *call, const union datum *args) {
    struct pair pair = both_arguments(call, args);
    return kernel(pair.a, pair.b, pair.count);
}

static union datum l2_squared_distance(struct call *call, const union datum *args) {
    return datum_f64(measure(distance_kernels->squared_l2, call, args));
}

static union datum l2_distance(struct call *call, const union datum *args) {
    return datum_f64(sqrt(measure(distance_kernels->squared_l2, call, args)));
}

static union datum l1_distance(struct call *call, const union datum *args) {
    return datum_f64(measure(distance_kernels->l1, call, args));
}

static union datum inner_product(struct call *call, const union datum *args) {
    return datum_f64(measure(distance_kernels->dot, call, args));
}

static union datum negative_inner_product(struct call *call, const union datum *args) {
    return datum_f64(-measure(distance_kernels->dot, call, args));
}

/* NaN if either is zero. */
static union datum cosine_distance(struct call *call, const union datum *args) {
    struct pair pair = both_arguments(call, args);
    float_kernel *dot = distance_kernels->dot;
    double norms = (double)dot(pair.a, pair.a, pair.count) * dot(pair.b, pair.b, pair.count);
    double similarity = dot(pair.a, pair.b, pair.count) / sqrt(norms);
    return datum_f64(1 - (similarity > 1 ? 1 : similarity < -1 ? -1 : similarity));
}

static union datum norm(struct call *call, const union datum *args) {
    return datum_f64(embedding_norm(argument(call, args, 0)));
}

static union datum normalize(struct call *call, const union datum *args) {
    struct embedding embedding = argument(call, args, 0);
    double length = embedding_norm(embedding);
    float *unit = new_elements(call, embedding.count);
    for (uint32_t i = 0; i < embedding.count; i++) {
        unit[i] = length > 0 ? (float)(embedding.elements[i] / length) : 0;
    }
    return result_of(call, unit, embedding.count);
}

/* --- Arithmetic --- */

static union datum checked_result(struct call *call, const float *elements, uint32_t count) {
    float threshold = embedding_overflow_threshold(call->result_type);
    for (uint32_t i = 0; i < count; i++) {
        if (fabsf(elements[i]) >= threshold) {
            float_raise_overflow(call->query);
        }
    }
    return result_of(call, elements, count);
}

static union datum add_scaled(struct call *call, const union datum *args, float sign) {
    struct pair pair = both_arguments(call, args);
    float *sums = new_elements(call, pair.count);
    for (uint32_t i = 0; i < pair.count; i++) {
        sums[i] = pair.a[i] + sign * pair.b[i];
    }
    return checked_result(call, sums, pair.count);
}

static union datum add(struct call *call, const union datum *args) {
    return add_scaled(call, args, 1);
}
static union datum subtract(struct call *call, const union datum *args) {
    return add_scaled(call, args, -1);
}

static union datum multiply(struct call *call, const union datum *args) {
    struct pair pair = both_arguments(call, args);
    float *products = new_elements(call, pair.count);
    for (uint32_t i = 0; i < pair.count; i++) {
        products[i] = pair.a[i] * pair.b[i];
    }
    union datum result = checked_result(call, products, pair.count);
    struct embedding rounded = embedding_open(call->query, call->result_type, result);
    for (uint32_t i = 0; i < pair.count; i++) {
        if (rounded.elements[i] == 0 && pair.a[i] != 0 && pair.b[i] != 0) {
            float_raise_underflow(call->query);
        }
    }
    return result;
}

/* --- Parts and casts --- */

static union datum dimensions(struct call *call, const union datum *args) {
    return datum_i64(embedding_dimensions(call->arg_types[0], args[0]));
}

static union datum concatenate(struct call *call, const union datum *args) {
    struct embedding a = argument(call, args, 0), b = argument(call, args, 1);
    float *both = new_elements(call, a.count + b.count);
    memcpy(both, a.elements, a.count * sizeof *both);
    memcpy(both + a.count, b.elements, b.count * sizeof *both);
    return result_of(call, both, a.count + b.count);
}

/* Counts from one, and clips as substring does. */
static union datum subvector(struct call *call, const union datum *args) {
    struct embedding whole = argument(call, args, 0);
    int64_t first = MAX(args[1].i64, 1), end = MIN(args[1].i64 + args[2].i64, whole.count + 1);
    return first < end ? result_of(call, whole.elements + first - 1, (uint32_t)(end - first))
                       : result_of(call, NULL, 0);
}

static union datum binary_quantize(struct call *call, const union datum *args) {
    struct embedding embedding = argument(call, args, 0);
    struct buffer bits = buffer_in(call->query->arena);
    for (uint32_t i = 0; i < embedding.count; i++) {
        buffer_byte(&bits, embedding.elements[i] > 0 ? '1' : '0');
    }
    return type_input(call->query, &type_bit, buffer_contents(&bits), TYPMOD_NONE);
}

static union datum convert(struct call *call, const union datum *args) {
    return embedding_pack(call->query, call->result_type, argument(call, args, 0));
}

static float number_to_float(struct query *query, const struct type *type, union datum number) {
    return type->class == VALUE_INT     ? (float)number.i64
           : type->class == VALUE_FLOAT ? (float)number.f64
                                        : strtof(type_to_string(query, type, number), NULL);
}

static union datum from_array(struct call *call, const union datum *args) {
    struct array array = array_unpack(call->query, args[0]);
    if (array.dimensions > 1) {
        err_raise(call->query, SQLSTATE_DATA_EXCEPTION, "array must be 1-D");
    }
    float *elements = new_elements(call, array.count);
    for (uint32_t i = 0; i < array.count; i++) {
        if (array.elements[i].is_null) {
            err_raise(call->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "array must not contain nulls");
        }
        elements[i] = number_to_float(call->query, array.element_type, array.elements[i].datum);
    }
    return result_of(call, elements, array.count);
}

static union datum to_array(struct call *call, const union datum *args) {
    struct embedding embedding = argument(call, args, 0);
    struct value *values = arena_array(call->query->arena, embedding.count, sizeof *values);
    for (uint32_t i = 0; i < embedding.count; i++) {
        values[i] = value_of(datum_f64(embedding.elements[i]));
    }
    return array_from_values(call->query, &type_float4, values, embedding.count);
}

/* --- Aggregates --- */

struct total {
    double *sums;
    uint32_t count;
    int64_t rows;
};

static void total_add(struct call *call, void *state, const union datum *args) {
    struct total *total = state;
    struct embedding embedding = argument(call, args, 0);
    if (total->rows++ == 0) {
        total->count = embedding.count;
        total->sums = arena_array(call->state_arena, total->count, sizeof *total->sums);
    }
    embedding_check_same_dimensions(call->query, call->arg_types[0], total->count, embedding.count);
    for (uint32_t i = 0; i < total->count; i++) {
        total->sums[i] += embedding.elements[i];
    }
}

static union datum total_divided(struct call *call, const struct total *total, int64_t divisor) {
    if (total->rows == 0) {
        return call_null(call);
    }
    float *elements = new_elements(call, total->count);
    for (uint32_t i = 0; i < total->count; i++) {
        elements[i] = (float)(total->sums[i] / (double)divisor);
    }
    return checked_result(call, elements, total->count);
}

static union datum finish_sum(struct call *call, const void *state) {
    return total_divided(call, state, 1);
}

static union datum finish_average(struct call *call, const void *state) {
    return total_divided(call, state, ((const struct total *)state)->rows);
}

static const struct aggregate sum = {sizeof(struct total), total_add, finish_sum};
static const struct aggregate average = {sizeof(struct total), total_add, finish_average};

EXTENSION(vector, "vector", "0.8.0", "vector data type and ivfflat and hnsw access methods",
          .types = {&type_vector, &type_halfvec});

/* clang-format off */
#define MEMBER(...) {__VA_ARGS__, .extension = "vector"}
#define BINARY(name, type, result, ...) MEMBER(name "(" type ", " type ") " result, __VA_ARGS__)
#define MEMBERS_OF(type)                                                                           \
    BINARY(type "_eq", type, "bool", .op = "=", .comparison = COMPARE_EQ),                         \
    BINARY(type "_ne", type, "bool", .op = "<>", .comparison = COMPARE_NE),                        \
    BINARY(type "_lt", type, "bool", .op = "<", .comparison = COMPARE_LT),                         \
    BINARY(type "_le", type, "bool", .op = "<=", .comparison = COMPARE_LE),                        \
    BINARY(type "_gt", type, "bool", .op = ">", .comparison = COMPARE_GT),                         \
    BINARY(type "_ge", type, "bool", .op = ">=", .comparison = COMPARE_GE),                        \
    BINARY(type "_cmp", type, "int4", ordering_compare),                                           \
    BINARY("l2_distance", type, "float8", l2_distance, .op = "<->"),                               \
    BINARY("cosine_distance", type, "float8", cosine_distance, .op = "<=>"),                       \
    BINARY("l1_distance", type, "float8", l1_distance, .op = "<+>"),                               \
    BINARY(type "_negative_inner_product", type, "float8", negative_inner_product, .op = "<#>"),   \
    BINARY(type "_l2_squared_distance", type, "float8", l2_squared_distance),                      \
    BINARY("inner_product", type, "float8", inner_product),                                        \
    BINARY(type "_add", type, type, add, .op = "+"),                                               \
    BINARY(type "_sub", type, type, subtract, .op = "-"),                                          \
    BINARY(type "_mul", type, type, multiply, .op = "*"),                                          \
    BINARY(type "_concat", type, type, concatenate, .op = "||"),                                   \
    MEMBER("vector_dims(" type ") int4", dimensions),                                              \
    MEMBER("l2_normalize(" type ") " type, normalize),                                             \
    MEMBER("subvector(" type ", int4, int4) " type, subvector),                                    \
    MEMBER("binary_quantize(" type ") bit", binary_quantize),                                      \
    MEMBER("sum(" type ") " type, .aggregate = &sum),                                              \
    MEMBER("avg(" type ") " type, .aggregate = &average),                                          \
    MEMBER("array_to_" type "(int4[]) " type, from_array, .cast = CAST_ASSIGNMENT),                \
    MEMBER("array_to_" type "(float4[]) " type, from_array, .cast = CAST_ASSIGNMENT),              \
    MEMBER("array_to_" type "(float8[]) " type, from_array, .cast = CAST_ASSIGNMENT),              \
    MEMBER("array_to_" type "(numeric[]) " type, from_array, .cast = CAST_ASSIGNMENT)
/* clang-format on */

FUNC_TABLE(vector_extension){
    MEMBERS_OF("vector"),
    MEMBERS_OF("halfvec"),
    MEMBER("vector_norm(vector) float8", norm),
    MEMBER("l2_norm(halfvec) float8", norm),
    MEMBER("vector_to_float4(vector) float4[]", to_array, .cast = CAST_IMPLICIT),
    MEMBER("halfvec_to_float4(halfvec) float4[]", to_array, .cast = CAST_ASSIGNMENT),
    MEMBER("vector_to_halfvec(vector) halfvec", convert, .cast = CAST_IMPLICIT),
    MEMBER("halfvec_to_vector(halfvec) vector", convert, .cast = CAST_ASSIGNMENT),
    {0},
};
