/* json_build.c: making json and jsonb from SQL values. Each kernel serves both types: it gathers
 * members in the form of its result, and `assemble` puts them together. */
#include "base/map.h"
#include "document/json_convert.h"
#include "types/array.h"

struct gathering {
    struct buffer members; /* each key, in an object, and each value, packed as bytes */
    bool has_rows;         /* of an aggregate, even if all were left out */
    bool skips_nulls, unique_keys;
};

static bool makes_text(const struct call *call) { return call->function->result == &type_json; }

static struct slice convert(struct call *call, const struct type *type, struct value value,
                            const char *prefix) {
    if (!makes_text(call)) {
        return jsonb_from_value(call->query, type, value);
    }
    struct buffer text = buffer_in(call->query->arena);
    buffer_string(&text, prefix);
    json_append_value(call->query, type, value, false, &text);
    return buffer_contents(&text);
}

static void gather(struct gathering *gathering, struct slice bytes) {
    datum_pack(&gathering->members, VALUE_BYTES, datum_bytes(bytes));
}

/* A field that is left out keeps its key, with an empty value, so that keys can be checked. */
static void gather_value(struct call *call, struct gathering *gathering, const struct type *type,
                         struct value value, const char *prefix) {
    bool is_left_out = value.is_null && gathering->skips_nulls;
    gather(gathering, is_left_out ? SLICE("") : convert(call, type, value, prefix));
}

/* Takes the next member that is not left out. `seen` is NULL unless keys must be unique. */
static bool take_member(struct query *query, struct slice *rest, struct slice *key,
                        struct slice *value, struct map *seen) {
    for (*value = SLICE(""); value->len == 0 && rest->len > 0;) {
        union datum part;
        const char *at = datum_unpack(rest->data, VALUE_BYTES, &part);
        if (key) {
            *key = part.bytes;
            at = datum_unpack(at, VALUE_BYTES, &part);
        }
        *value = part.bytes;
        *rest = slice_skip(*rest, (size_t)(at - rest->data));
        if (key && seen) {
            void **slot = map_slot(query->arena, seen, *key);
            if (*slot) {
                err_raise(query, SQLSTATE_DUPLICATE_JSON_OBJECT_KEY_VALUE,
                          "duplicate JSON object key value: \"%.*s\"", SLICE_ARG(*key));
            }
            *slot = seen;
        }
    }
    return value->len > 0;
}

/* In text, `padding` goes inside the brackets. */
static union datum assemble(struct call *call, const struct gathering *gathering,
                            enum json_kind kind, const char *padding) {
    struct query *query = call->query;
    struct slice rest = buffer_contents(&gathering->members), key = {0}, value;
    struct slice *keys = kind == JSON_OBJECT ? &key : NULL;
    struct map *seen = gathering->unique_keys ? &(struct map){0} : NULL;
    if (!makes_text(call)) {
        struct jsonb_builder builder;
        jsonb_builder_init(&builder, query);
        struct jsonb_level level = jsonb_begin(&builder, kind);
        while (take_member(query, &rest, keys, &value, seen)) {
            jsonb_put_key(&builder, key);
            jsonb_put(&builder, value);
        }
        jsonb_end(&builder, level);
        return datum_bytes(jsonb_finish(&builder));
    }
    struct buffer out = buffer_in(query->arena);
    buffer_byte(&out, keys ? '{' : '[');
    buffer_string(&out, padding);
    for (bool is_first = true; take_member(query, &rest, keys, &value, seen); is_first = false) {
        buffer_string(&out, is_first ? "" : ", ");
        if (keys) {
            json_append_string(&out, key);
            buffer_string(&out, " : ");
        }
        buffer_slice(&out, value);
    }
    buffer_string(&out, padding);
    buffer_byte(&out, keys ? '}' : ']');
    return datum_buffer(&out);
}

/* --- Single values --- */

static union datum to_json(struct call *call, const union datum *args) {
    struct buffer out = buffer_in(call->query->arena);
    json_append_value(call->query, call->arg_types[0], value_of(args[0]),
                      call->arg_count > 1 && args[1].i64, &out);
    return datum_buffer(&out);
}

static union datum to_jsonb(struct call *call, const union datum *args) {
    return datum_bytes(jsonb_from_value(call->query, call->arg_types[0], value_of(args[0])));
}

/* --- From arguments --- */

/* What `variadic any` received, whether one by one or in an array. */
struct variadic {
    struct call *call;
    const union datum *args;
    uint32_t first, count;
    struct array array;
};

static struct variadic variadic_of(struct call *call, const union datum *args, uint32_t first) {
    struct variadic variadic = {call, args, first, call->arg_count - first};
    if (call->variadic_array) {
        variadic.array = array_unpack(call->query, args[first]);
        variadic.count = variadic.array.count;
    }
    return variadic;
}

static struct value variadic_value(const struct variadic *variadic, uint32_t index) {
    return variadic->call->variadic_array
               ? variadic->array.elements[index]
               : call_arg(variadic->call, variadic->args, variadic->first + index);
}

static const struct type *variadic_type(const struct variadic *variadic, uint32_t index) {
    return variadic->call->variadic_array ? variadic->array.element_type
                                          : variadic->call->arg_types[variadic->first + index];
}

static _Noreturn void raise_null_key(struct query *query) {
    err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "null value not allowed for object key");
}

static void gather_key_argument(struct gathering *gathering, const struct variadic *variadic,
                                uint32_t index) {
    struct query *query = variadic->call->query;
    struct value key = variadic_value(variadic, index);
    if (key.is_null && variadic->first > 0) {
        raise_null_key(query);
    }
    if (key.is_null && makes_text(variadic->call)) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_INVALID_PARAMETER_VALUE, .hint = "Object keys should be text."},
            "argument %u cannot be null", index + 1);
    }
    if (key.is_null) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "argument %u: key must not be null",
                  index + 1);
    }
    gather(gathering, json_key_from_value(query, variadic_type(variadic, index), key.datum));
}

/* The standard's constructors pass `option_count` options first: see their rows below. */
static union datum build(struct call *call, const union datum *args, enum json_kind kind,
                         uint32_t option_count) {
    if (call->variadic_array && call->arg_is_null[option_count]) {
        return call_null(call);
    }
    struct variadic variadic = variadic_of(call, args, option_count);
    if (kind == JSON_OBJECT && variadic.count % 2 != 0) {
        const char *hint = query_format(
            call->query, "The arguments of %s() must consist of alternating keys and values.",
            call->function->name);
        err_raise_with(call->query, (struct error){SQLSTATE_INVALID_PARAMETER_VALUE, .hint = hint},
                       "argument list must have even number of elements");
    }
    struct gathering gathering = {buffer_in(call->query->arena),
                                  .skips_nulls = option_count > 0 && args[0].i64,
                                  .unique_keys = option_count > 1 && args[1].i64};
    for (uint32_t i = 0; i < variadic.count; i++) {
        if (kind == JSON_OBJECT && i % 2 == 0) {
            gather_key_argument(&gathering, &variadic, i);
        } else {
            gather_value(call, &gathering, variadic_type(&variadic, i),
                         variadic_value(&variadic, i), "");
        }
    }
    return assemble(call, &gathering, kind, "");
}

static union datum build_array(struct call *call, const union datum *args) {
    return build(call, args, JSON_ARRAY, 0);
}

static union datum build_object(struct call *call, const union datum *args) {
    return build(call, args, JSON_OBJECT, 0);
}

static union datum construct_array(struct call *call, const union datum *args) {
    return build(call, args, JSON_ARRAY, 1);
}

static union datum construct_object(struct call *call, const union datum *args) {
    return build(call, args, JSON_OBJECT, 2);
}

/* --- From arrays of text --- */

static union datum object_from_texts(struct call *call, const struct value *keys,
                                     const struct value *values, uint32_t count, uint32_t stride) {
    struct gathering gathering = {buffer_in(call->query->arena)};
    for (uint32_t i = 0; i < count; i += stride) {
        if (keys[i].is_null) {
            raise_null_key(call->query);
        }
        gather(&gathering, keys[i].datum.bytes);
        gather_value(call, &gathering, &type_text, values[i], "");
    }
    return assemble(call, &gathering, JSON_OBJECT, "");
}

static void require_shape(struct call *call, bool condition, const char *message) {
    if (!condition) {
        err_raise(call->query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR, "%s", message);
    }
}

static union datum object_from_pairs(struct call *call, const union datum *args) {
    struct array pairs = array_unpack(call->query, args[0]);
    require_shape(call, pairs.dimensions <= 2, "wrong number of array subscripts");
    require_shape(call, pairs.dimensions < 2 || pairs.lengths[1] == 2,
                  "array must have two columns");
    require_shape(call, pairs.count % 2 == 0, "array must have even number of elements");
    return object_from_texts(call, pairs.elements, pairs.count ? pairs.elements + 1 : NULL,
                             pairs.count, 2);
}

static union datum object_from_two_arrays(struct call *call, const union datum *args) {
    struct array keys = array_unpack(call->query, args[0]);
    struct array values = array_unpack(call->query, args[1]);
    require_shape(call, keys.dimensions <= 1 && keys.dimensions == values.dimensions,
                  "wrong number of array subscripts");
    require_shape(call, keys.count == values.count, "mismatched array dimensions");
    return object_from_texts(call, keys.elements, values.elements, keys.count, 1);
}

/* --- Aggregates. Their options are spelt in their names. --- */

static struct gathering *start_row(struct call *call, struct gathering *gathering) {
    if (!gathering->has_rows) {
        const char *name = call->function->name;
        *gathering = (struct gathering){buffer_in(call->state_arena), true, strstr(name, "_strict"),
                                        strstr(name, "_unique")};
    }
    return gathering;
}

static void add_element(struct call *call, void *state, const union datum *args) {
    struct gathering *gathering = start_row(call, state);
    const struct type *type = type_base(call->arg_types[0]);
    struct value value = call_arg(call, args, 0);
    bool takes_line = (type->kind == TYPE_ARRAY || type_is_row(type)) && !value.is_null &&
                      gathering->members.len > 0;
    if (!value.is_null || !gathering->skips_nulls) {
        gather_value(call, gathering, type, value, takes_line ? "\n " : "");
    }
}

static void add_field(struct call *call, void *state, const union datum *args) {
    struct gathering *gathering = start_row(call, state);
    if (call->arg_is_null[0]) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "field name must not be null");
    }
    gather(gathering, json_key_from_value(call->query, call->arg_types[0], args[0]));
    gather_value(call, gathering, call->arg_types[1], call_arg(call, args, 1), "");
}

static union datum finish_array(struct call *call, const void *state) {
    const struct gathering *gathering = state;
    return gathering->has_rows ? assemble(call, gathering, JSON_ARRAY, "") : call_null(call);
}

static union datum finish_object(struct call *call, const void *state) {
    const struct gathering *gathering = state;
    return gathering->has_rows ? assemble(call, gathering, JSON_OBJECT, " ") : call_null(call);
}

static const struct aggregate to_array = {sizeof(struct gathering), add_element, finish_array};
static const struct aggregate to_object = {sizeof(struct gathering), add_field, finish_object};

/* clang-format off */
#define BUILDS (FUNC_STABLE | FUNC_CALLED_ON_NULL)
#define BUILDERS(T)                                                                                \
    {T "_build_array() " T, build_array, BUILDS},                                                  \
    {T "_build_array(variadic any) " T, build_array, BUILDS},                                      \
    {T "_build_object() " T, build_object, BUILDS},                                                \
    {T "_build_object(variadic any) " T, build_object, BUILDS},                                    \
    {T "_construct_array(absent_on_null bool, variadic any) " T, construct_array, BUILDS},         \
    {T "_construct_object(absent_on_null bool, unique_keys bool, variadic any) " T,                \
     construct_object, BUILDS},                                                                    \
    {T "_object(text[]) " T, object_from_pairs},                                                   \
    {T "_object(text[], text[]) " T, object_from_two_arrays},                                      \
    {T "_agg(anyelement) " T, NULL, BUILDS, .aggregate = &to_array},                               \
    {T "_agg_strict(anyelement) " T, NULL, BUILDS, .aggregate = &to_array},                        \
    {T "_object_agg(any, any) " T, NULL, BUILDS, .aggregate = &to_object},                         \
    {T "_object_agg_strict(any, any) " T, NULL, BUILDS, .aggregate = &to_object},                  \
    {T "_object_agg_unique(any, any) " T, NULL, BUILDS, .aggregate = &to_object},                  \
    {T "_object_agg_unique_strict(any, any) " T, NULL, BUILDS, .aggregate = &to_object}
/* clang-format on */

FUNC_TABLE(json_build){
    BUILDERS("json"),
    BUILDERS("jsonb"),
    {"to_json(anyelement) json", to_json, FUNC_STABLE},
    {"to_jsonb(anyelement) jsonb", to_jsonb, FUNC_STABLE},
    {"array_to_json(anyarray) json", to_json, FUNC_STABLE},
    {"array_to_json(anyarray, bool) json", to_json, FUNC_STABLE},
    {"row_to_json(record) json", to_json, FUNC_STABLE},
    {"row_to_json(record, bool) json", to_json, FUNC_STABLE},
    {0},
};
