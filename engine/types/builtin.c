/* builtin.c: turns the rows of builtin.def into types. */
#include "types/type.h"

#define ARRAY_OF(element_name, element_sql_name, array_oid, collation_oid)                         \
    {                                                                                              \
        .oid = (array_oid), .name = "_" element_name, .sql_name = element_sql_name "[]",           \
        .kind = TYPE_ARRAY, .class = VALUE_BYTES, .methods = &array_methods, .length = -1,         \
        .collation = (collation_oid)

/* clang-format off */
#define TYPE(id, type_oid, array_oid, typlen, value_class, methods_name, typcategory,              \
             is_preferred, collation_oid, name_in_sql)                                             \
    const struct type type_##id = {                                                                \
        .oid = (type_oid), .name = #id, .sql_name = (name_in_sql),                                 \
        .kind = (typcategory) == 'P' ? TYPE_PSEUDO : TYPE_BASE, .class = VALUE_##value_class,      \
        .methods = &methods_name##_methods, .category = (typcategory),                             \
        .preferred = (is_preferred), .length = (typlen), .collation = (collation_oid),             \
        .array = &type_##id##_array};                                                          \
    const struct type type_##id##_array = ARRAY_OF(#id, name_in_sql, array_oid, collation_oid),    \
        .element = &type_##id, .category = (type_oid) == 2249 ? 'P' : 'A'};
#define VECTOR(id, type_oid, array_oid, element_id)                                                \
    const struct type type_##id = {                                                                \
        .oid = (type_oid), .name = #id, .sql_name = #id, .kind = TYPE_ARRAY, .class = VALUE_BYTES, \
        .methods = &zero_based_array_methods, .category = 'A', .length = -1,                       \
        .array = &type_##id##_array, .element = &type_##element_id};                               \
    const struct type type_##id##_array = ARRAY_OF(#id, #id, array_oid, 0),                        \
        .element = &type_##id, .category = 'A'};
#define RANGE(id, type_oid, array_oid, subtype_id, multirange_id)                                  \
    const struct type type_##id = {                                                                \
        .oid = (type_oid), .name = #id, .sql_name = #id, .kind = TYPE_RANGE, .class = VALUE_BYTES, \
        .methods = &range_methods, .category = 'R', .length = -1,                                  \
        .array = &type_##id##_array, .element = &type_##subtype_id,                                \
        .multirange = &type_##multirange_id};                                                      \
    const struct type type_##id##_array = ARRAY_OF(#id, #id, array_oid, 0),                        \
        .element = &type_##id, .category = 'A'};
#define MULTIRANGE(id, type_oid, array_oid, range_id)                                              \
    const struct type type_##id = {                                                                \
        .oid = (type_oid), .name = #id, .sql_name = #id, .kind = TYPE_MULTIRANGE,                  \
        .class = VALUE_BYTES, .methods = &multirange_methods, .category = 'R', .length = -1,       \
        .array = &type_##id##_array, .element = &type_##range_id};                                 \
    const struct type type_##id##_array = ARRAY_OF(#id, #id, array_oid, 0),                        \
        .element = &type_##id, .category = 'A'};
#define PSEUDO(id, type_oid, typlen, value_class, methods_name, typcategory)                       \
    const struct type type_##id = {                                                                \
        .oid = (type_oid), .name = #id, .sql_name = (type_oid) == 2276 ? "\"any\"" : #id,          \
        .kind = (typcategory) == 'Z' ? TYPE_BASE : TYPE_PSEUDO, .class = VALUE_##value_class,      \
        .methods = &methods_name##_methods,                                                        \
        .category = (typcategory), .length = (typlen)};
/* clang-format on */

extern const struct type_methods pg_node_tree_methods;

static union datum pseudo_input(struct query *query, const struct type *type, struct slice text,
                                int32_t typmod) {
    err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot accept a value of type %s",
              type->name);
}

static void pseudo_output(struct query *query, const struct type *type, union datum datum,
                          struct buffer *out) {
    err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot display a value of type %s",
              type->name);
}

static union datum void_input(struct query *query, const struct type *type, struct slice text,
                              int32_t typmod) {
    return datum_i64(0);
}

static union datum void_receive(struct query *query, const struct type *type, struct slice bytes) {
    return datum_i64(0);
}

static void void_output(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {}

static const struct type_methods pseudo_methods = {pseudo_input, pseudo_output};
static const struct type_methods void_methods = {void_input, void_output, void_receive,
                                                 void_output};

#include "types/builtin.def"

#define TYPE(id, ...) &type_##id, &type_##id##_array,
#define VECTOR(id, ...) &type_##id, &type_##id##_array,
#define RANGE(id, ...) &type_##id, &type_##id##_array,
#define MULTIRANGE(id, ...) &type_##id, &type_##id##_array,
#define PSEUDO(id, ...) &type_##id,
const struct type *const type_builtins[] = {
#include "types/builtin.def"
};
const size_t type_builtin_count = COUNT_OF(type_builtins);

const struct type *type_builtin_named(struct slice name) {
    for (size_t i = 0; name.len > 0 && i < type_builtin_count; i++) {
        const struct type *type = type_builtins[i];
        if (type->name[0] == name.data[0] && slice_equal(slice_of_string(type->name), name)) {
            return type;
        }
    }
    return NULL;
}

static const struct type *builtin_with_oid(uint32_t oid) {
    switch (oid) {
#define TYPE(id, type_oid, array_oid, ...)                                                         \
    case type_oid:                                                                                 \
        return &type_##id;                                                                         \
    case array_oid:                                                                                \
        return &type_##id##_array;
#define VECTOR TYPE
#define RANGE TYPE
#define MULTIRANGE TYPE
#define PSEUDO(id, type_oid, ...)                                                                  \
    case type_oid:                                                                                 \
        return &type_##id;
#include "types/builtin.def"
    default:
        return NULL;
    }
}

const struct type *type_find(struct query *query, uint32_t oid) {
    const struct type *type = builtin_with_oid(oid);
    return type || !query->hooks ? type : query->hooks->find_type(query, oid);
}
