/* jsonb.c: what jsonb has and json lacks: order, containment, changes, subscripts and casts. */
#include "base/hash.h"
#include "document/json_value.h"
#include "document/jsonb_edit.h"
#include "functions/ordering.h"
#include "types/array.h"
#include "types/numeric.h"

static ALWAYS_INLINE void test_documents(struct call *call,
                                         bool (*test)(struct query *, struct slice, struct slice)) {
    const struct vector a = *call->args[0], b = *call->args[1], out = *call->out;
    const struct selection selected = call->selected;
    vector_each(row, selected) {
        if (!(out.is_null[row] = a.is_null[row] | b.is_null[row])) {
            out.i64[row] = test(call->query, a.wide[row].bytes, b.wide[row].bytes);
        }
    }
}

static bool is_contained(struct query *query, struct slice inner, struct slice outer) {
    return jsonb_contains(query, outer, inner);
}

static bool has_key(struct query *query, struct slice jsonb, struct slice key) {
    return jsonb_has_key(jsonb, key);
}

static void contains_batch(struct call *call) { test_documents(call, jsonb_contains); }
static void contained_batch(struct call *call) { test_documents(call, is_contained); }
static void has_key_batch(struct call *call) { test_documents(call, has_key); }

/* Whether any of the keys is present, or any is absent. */
static bool any_key_is(struct call *call, const union datum *args, bool present) {
    struct array_reader keys = array_open(args[1]);
    for (uint32_t i = 0; i < keys.shape.count; i++) {
        struct value key = array_read(&keys, i);
        if (i % VECTOR_MAX_ROWS == VECTOR_MAX_ROWS - 1) {
            query_check_interrupt(call->query);
        }
        if (!key.is_null && jsonb_has_key(args[0].bytes, key.datum.bytes) == present) {
            return true;
        }
    }
    return false;
}

static union datum has_any_key(struct call *call, const union datum *args) {
    return datum_bool(any_key_is(call, args, true));
}

static union datum has_all_keys(struct call *call, const union datum *args) {
    return datum_bool(!any_key_is(call, args, false));
}

/* Equal for equal documents. Any second argument is a seed, and zero extends the short hash. */
static union datum hash(struct call *call, const union datum *args) {
    struct buffer key = buffer_in(call->query->arena);
    jsonb_append_key(call->query, args[0].bytes, &key);
    uint64_t bits = hash_bytes(buffer_contents(&key));
    return datum_i64(call->arg_count == 1 ? (int32_t)bits
                                          : (int64_t)(bits ^ hash_u64((uint64_t)args[1].i64)));
}

static union datum pretty(struct call *call, const union datum *args) {
    struct buffer out = buffer_in(call->query->arena);
    jsonb_print_indented(call->query, args[0].bytes, &out);
    return datum_buffer(&out);
}

/* --- Changes --- */

static union datum concatenate(struct call *call, const union datum *args) {
    return datum_bytes(jsonb_concatenate(call->query, args[0].bytes, args[1].bytes));
}

static union datum strip_nulls(struct call *call, const union datum *args) {
    return datum_bytes(jsonb_strip_nulls(call->query, args[0].bytes));
}

static struct slice require_container(struct call *call, union datum jsonb, const char *action) {
    if (jsonb_is_scalar(jsonb.bytes)) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "cannot %s scalar", action);
    }
    return jsonb.bytes;
}

static struct array flat_array(struct call *call, union datum datum) {
    struct array array = array_unpack(call->query, datum);
    if (array.dimensions > 1) {
        err_raise(call->query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR, "wrong number of array subscripts");
    }
    return array;
}

static union datum delete_key(struct call *call, const union datum *args) {
    struct value key = value_of(args[1]);
    return datum_bytes(
        jsonb_without_keys(call->query, require_container(call, args[0], "delete from"), &key, 1));
}

static union datum delete_keys(struct call *call, const union datum *args) {
    struct array keys = flat_array(call, args[1]);
    return datum_bytes(jsonb_without_keys(
        call->query, require_container(call, args[0], "delete from"), keys.elements, keys.count));
}

static struct value index_as_step(struct call *call, int64_t index) {
    return value_of(datum_string(type_to_string(call->query, &type_int4, datum_i64(index))));
}

static union datum delete_element(struct call *call, const union datum *args) {
    if (jsonb_kind(require_container(call, args[0], "delete from")) == JSON_OBJECT) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "cannot delete from object using integer index");
    }
    struct value step = index_as_step(call, args[1].i64);
    return datum_bytes(
        jsonb_edit(call->query, args[0].bytes, &(struct jsonb_edit){JSONB_DELETE, &step, 1}));
}

/* The arguments are the document and the path. */
static union datum edit_at_path(struct call *call, const union datum *args,
                                enum jsonb_action action, struct slice value) {
    struct array path = flat_array(call, args[1]);
    struct slice jsonb =
        require_container(call, args[0], action == JSONB_DELETE ? "delete path in" : "set path in");
    if (path.count == 0 || (action < JSONB_SET && jsonb_open(jsonb).count == 0)) {
        return args[0];
    }
    struct jsonb_edit edit = {action, path.elements, path.count, value};
    return datum_bytes(jsonb_edit(call->query, jsonb, &edit));
}

static union datum delete_path(struct call *call, const union datum *args) {
    return edit_at_path(call, args, JSONB_DELETE, JSONB_ABSENT);
}

static union datum set_path(struct call *call, const union datum *args) {
    return edit_at_path(call, args, args[3].i64 ? JSONB_SET : JSONB_REPLACE,
                        call->arg_is_null[2] ? JSONB_NULL : args[2].bytes);
}

static union datum insert_at_path(struct call *call, const union datum *args) {
    return edit_at_path(call, args, args[3].i64 ? JSONB_INSERT_AFTER : JSONB_INSERT_BEFORE,
                        args[2].bytes);
}

static union datum set_path_lax(struct call *call, const union datum *args) {
    const bool *is_null = call->arg_is_null;
    if (is_null[0] || is_null[1] || is_null[3]) {
        return call_null(call);
    }
    struct slice treatment = is_null[4] ? SLICE("") : args[4].bytes;
    if (!is_null[4] && (!is_null[2] || slice_equal(treatment, SLICE("use_json_null")))) {
        return set_path(call, args);
    }
    if (slice_equal(treatment, SLICE("delete_key"))) {
        return delete_path(call, args);
    }
    if (slice_equal(treatment, SLICE("return_target"))) {
        return args[0];
    }
    if (slice_equal(treatment, SLICE("raise_exception"))) {
        err_raise_with(
            call->query,
            (struct error){SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                           .detail = "Exception was raised because null_value_treatment is "
                                     "\"raise_exception\".",
                           .hint = "To avoid, either change the null_value_treatment argument or "
                                   "ensure that an SQL NULL is not passed."},
            "JSON value must not be null");
    }
    err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
              "null_value_treatment must be \"delete_key\", \"return_target\", "
              "\"use_json_null\", or \"raise_exception\"");
}

/* --- Subscripts, which are int4 or text. Either may name a key or an index. --- */

static struct value subscript_step(struct call *call, const union datum *args, uint32_t index) {
    return call->arg_types[index] == &type_int4 ? index_as_step(call, args[index].i64)
                                                : value_of(args[index]);
}

static union datum read_subscript(struct call *call, const union datum *args) {
    return call_result(
        call, json_value_as_json(json_value_step(call->query, json_value_of_jsonb(args[0].bytes),
                                                 subscript_step(call, args, 1).datum.bytes)));
}

/* The arguments are the document, the new value and the subscripts. */
static union datum assign_subscript(struct call *call, const union datum *args) {
    enum { FIRST_SUBSCRIPT = 2 };
    uint32_t length = call->arg_count - FIRST_SUBSCRIPT;
    struct value *path = arena_array(call->query->arena, length, sizeof *path);
    for (uint32_t i = FIRST_SUBSCRIPT; i < call->arg_count; i++) {
        if (call->arg_types[i] != &type_int4 && call->arg_types[i] != &type_text) {
            err_raise(call->query, SQLSTATE_DATATYPE_MISMATCH,
                      "jsonb subscript must have type text");
        }
        if (call->arg_is_null[i]) {
            err_raise(call->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                      "jsonb subscript in assignment must not be null");
        }
        path[i - FIRST_SUBSCRIPT] = subscript_step(call, args, i);
    }
    struct slice empty =
        call->arg_types[FIRST_SUBSCRIPT] == &type_int4 ? JSONB_EMPTY_ARRAY : JSONB_EMPTY_OBJECT;
    struct jsonb_edit edit = {JSONB_ASSIGN, path, length,
                              call->arg_is_null[1] ? JSONB_NULL : args[1].bytes};
    return datum_bytes(
        jsonb_edit(call->query, call->arg_is_null[0] ? empty : args[0].bytes, &edit));
}

/* --- Casts --- */

static union datum cast_scalar(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct type *type = call->function->result;
    enum json_kind kind = jsonb_kind(args[0].bytes);
    if (kind != (type == &type_bool ? JSON_BOOLEAN : JSON_NUMBER)) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "cannot cast jsonb %s to type %s",
                  kind == JSON_NUMBER ? "numeric" : json_kind_name(kind), type->sql_name);
    }
    if (type == &type_bool) {
        return datum_bool(jsonb_bool(args[0].bytes));
    }
    union datum number = jsonb_number(args[0].bytes);
    if (type->class == VALUE_INT) {
        return datum_i64(numeric_to_integer(query, number, type));
    }
    if (type == &type_float8 && datum_is_decimal(number) &&
        datum_scale(number) <= NUMERIC_INLINE_DIGITS) {
        return datum_f64(numeric_to_double(query, number));
    }
    return type == &type_numeric
               ? number
               : type_input(query, type,
                            slice_of_string(type_to_string(query, &type_numeric, number)),
                            TYPMOD_NONE);
}

static union datum cast_to_json(struct call *call, const union datum *args) {
    struct buffer out = buffer_in(call->query->arena);
    jsonb_print(call->query, args[0].bytes, &out);
    return datum_buffer(&out);
}

static union datum cast_from_json(struct call *call, const union datum *args) {
    return datum_bytes(jsonb_parse(call->query, args[0].bytes));
}

FUNC_TABLE(jsonb){
    FUNC_COMPARISONS("jsonb_", "jsonb", "jsonb"),
    {"jsonb_cmp(jsonb, jsonb) int4", ordering_compare},
    {"jsonb_hash(jsonb) int4", hash},
    {"jsonb_hash_extended(jsonb, int8) int8", hash},
    {"jsonb_contains(jsonb, jsonb) bool", .batch = contains_batch, .op = "@>"},
    {"jsonb_contained(jsonb, jsonb) bool", .batch = contained_batch, .op = "<@"},
    {"jsonb_exists(jsonb, text) bool", .batch = has_key_batch, .op = "?"},
    {"jsonb_exists_any(jsonb, text[]) bool", has_any_key, .op = "?|"},
    {"jsonb_exists_all(jsonb, text[]) bool", has_all_keys, .op = "?&"},
    {"jsonb_pretty(jsonb) text", pretty},
    {"jsonb_concat(jsonb, jsonb) jsonb", concatenate, .op = "||"},
    {"jsonb_strip_nulls(jsonb) jsonb", strip_nulls},
    {"jsonb_delete(jsonb, text) jsonb", delete_key, .op = "-"},
    {"jsonb_delete(jsonb, int4) jsonb", delete_element, .op = "-"},
    {"jsonb_delete(from_json jsonb, variadic path_elems text[]) jsonb", delete_keys, .op = "-"},
    {"jsonb_delete_path(jsonb, text[]) jsonb", delete_path, .op = "#-"},
    {"jsonb_set(jsonb_in jsonb, path text[], replacement jsonb, create_if_missing bool = true) "
     "jsonb",
     set_path},
    {"jsonb_set_lax(jsonb_in jsonb, path text[], replacement jsonb, create_if_missing bool = true, "
     "null_value_treatment text = use_json_null) jsonb",
     set_path_lax, FUNC_CALLED_ON_NULL},
    {"jsonb_insert(jsonb_in jsonb, path text[], replacement jsonb, insert_after bool = false) "
     "jsonb",
     insert_at_path},
    {"jsonb_subscript(jsonb, text) jsonb", read_subscript},
    {"jsonb_subscript(jsonb, int4) jsonb", read_subscript},
    {"jsonb_subscript_assign(jsonb, jsonb, variadic any) jsonb", assign_subscript,
     FUNC_CALLED_ON_NULL},
    {"bool(jsonb) bool", cast_scalar, .cast = CAST_EXPLICIT},
    {"int2(jsonb) int2", cast_scalar, .cast = CAST_EXPLICIT},
    {"int4(jsonb) int4", cast_scalar, .cast = CAST_EXPLICIT},
    {"int8(jsonb) int8", cast_scalar, .cast = CAST_EXPLICIT},
    {"float4(jsonb) float4", cast_scalar, .cast = CAST_EXPLICIT},
    {"float8(jsonb) float8", cast_scalar, .cast = CAST_EXPLICIT},
    {"numeric(jsonb) numeric", cast_scalar, .cast = CAST_EXPLICIT},
    {"json(jsonb) json", cast_to_json, .cast = CAST_ASSIGNMENT},
    {"jsonb(json) jsonb", cast_from_json, .cast = CAST_ASSIGNMENT},
    {0},
};
