/* hstore.c: the operators and functions of hstore. */
#include "types/hstore.h"

#include "catalog/extension.h"
#include "document/jsonb_edit.h"
#include "functions/ordering.h"
#include "types/array.h"
#include "types/container.h"
#include "types/record.h"

/* --- Making one --- */

static union datum from_pair(struct call *call, const union datum *args) {
    struct hstore_pair pair = {args[0].bytes, call_arg(call, args, 1)};
    return call->arg_is_null[0]
               ? call_null(call)
               : hstore_from_pairs(call->query, (struct hstore_pair_list){&pair, 1});
}

static _Noreturn void raise_shape(struct call *call, const char *message) {
    err_raise(call->query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR, "%s", message);
}

static union datum from_alternating(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct array array = array_unpack(query, args[0]);
    if (array.dimensions > 2) {
        raise_shape(call, "wrong number of array subscripts");
    }
    if (array.dimensions == 2 ? array.lengths[1] != 2 : array.count % 2 != 0) {
        raise_shape(call, array.dimensions == 2 ? "array must have two columns"
                                                : "array must have even number of elements");
    }
    struct hstore_pair_list pairs = {0};
    for (uint32_t i = 0; i < array.count; i += 2) {
        list_push(
            query->arena, &pairs,
            (struct hstore_pair){hstore_key(query, array.elements[i]), array.elements[i + 1]});
    }
    return hstore_from_pairs(query, pairs);
}

static union datum from_keys_and_values(struct call *call, const union datum *args) {
    struct query *query = call->query;
    if (call->arg_is_null[0]) {
        return call_null(call);
    }
    bool has_values = !call->arg_is_null[1];
    struct array keys = array_unpack(query, args[0]);
    struct array values = has_values ? array_unpack(query, args[1]) : keys;
    if (keys.dimensions > 1 || values.dimensions > 1) {
        raise_shape(call, "wrong number of array subscripts");
    }
    if (!array_same_shape(&keys, 0, &values, 0)) {
        raise_shape(call, "arrays must have same bounds");
    }
    struct hstore_pair_list pairs = {0};
    for (uint32_t i = 0; i < keys.count; i++) {
        list_push(query->arena, &pairs,
                  (struct hstore_pair){hstore_key(query, keys.elements[i]),
                                       has_values ? values.elements[i] : VALUE_NULL});
    }
    return hstore_from_pairs(query, pairs);
}

/* A NULL of a named row type stands for a row of NULLs. */
static struct record first_as_record(struct call *call, const union datum *args) {
    const struct type *type = type_base(call->arg_types[0]);
    if (!type_is_row(type) || (call->arg_is_null[0] && type->kind != TYPE_COMPOSITE)) {
        err_raise(call->query, SQLSTATE_DATATYPE_MISMATCH, "first argument must be a rowtype");
    }
    if (!call->arg_is_null[0]) {
        return record_unpack(call->query, args[0]);
    }
    struct value *values = arena_array(call->query->arena, type->fields.count, sizeof *values);
    for (uint32_t i = 0; i < type->fields.count; i++) {
        values[i] = VALUE_NULL;
    }
    return (struct record){type, values};
}

static union datum from_record(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct record record = first_as_record(call, args);
    struct hstore_pair_list pairs = {0};
    list_each(field, record.type->fields) {
        struct value value = record.values[pairs.count];
        if (!value.is_null) {
            value.datum = datum_string(type_to_string(query, field->type, value.datum));
        }
        list_push(query->arena, &pairs,
                  (struct hstore_pair){datum_string(field->name).bytes, value});
    }
    return hstore_from_pairs(query, pairs);
}

/* --- Reading one --- */

static struct value value_at(struct call *call, union datum hstore, struct value key) {
    return key.is_null ? key
                       : jsonb_as_text(call->query, jsonb_field(hstore.bytes, key.datum.bytes));
}

static union datum fetch(struct call *call, const union datum *args) {
    return call_result(call, value_at(call, args[0], value_of(args[1])));
}

static union datum fetch_several(struct call *call, const union datum *args) {
    struct array array = array_unpack(call->query, args[1]);
    for (uint32_t i = 0; i < array.count; i++) {
        array.elements[i] = value_at(call, args[0], array.elements[i]);
    }
    return array_pack(call->query, &array);
}

static union datum has_key(struct call *call, const union datum *args) {
    return datum_bool(jsonb_has_key(args[0].bytes, args[1].bytes));
}

static union datum has_value(struct call *call, const union datum *args) {
    return datum_bool(!value_at(call, args[0], value_of(args[1])).is_null);
}

/* Whether the presence of some key of the array is as wanted. */
static bool finds_key(struct call *call, const union datum *args, bool is_present) {
    struct array keys = array_unpack(call->query, args[1]);
    for (const struct value *key = keys.elements; key < keys.elements + keys.count; key++) {
        if (!key->is_null && jsonb_has_key(args[0].bytes, key->datum.bytes) == is_present) {
            return true;
        }
    }
    return false;
}

static union datum has_any(struct call *call, const union datum *args) {
    return datum_bool(finds_key(call, args, true));
}

static union datum has_all(struct call *call, const union datum *args) {
    return datum_bool(!finds_key(call, args, false));
}

static union datum contains(struct call *call, const union datum *args) {
    return datum_bool(jsonb_contains(call->query, args[0].bytes, args[1].bytes));
}

static union datum is_contained(struct call *call, const union datum *args) {
    return datum_bool(jsonb_contains(call->query, args[1].bytes, args[0].bytes));
}

enum part { KEYS = 1, VALUES = 2 };

static struct array_element_list parts_of(struct query *query, union datum hstore, unsigned parts) {
    struct hstore_pair_list pairs = hstore_pairs(query, hstore);
    struct array_element_list list = {0};
    list_each(pair, pairs) {
        if (parts & KEYS) {
            list_push(query->arena, &list, value_of(datum_bytes(pair->key)));
        }
        if (parts & VALUES) {
            list_push(query->arena, &list, pair->value);
        }
    }
    return list;
}

#define AS_ARRAY_AND_ROWS(name, parts, width)                                                      \
    static union datum name##_array(struct call *call, const union datum *args) {                  \
        struct array_element_list list = parts_of(call->query, args[0], parts);                    \
        return array_from_values(call->query, &type_text, list.items, list.count);                 \
    }                                                                                              \
    static void name##_rows(struct call *call, const union datum *args, struct row_sink *sink) {   \
        struct array_element_list list = parts_of(call->query, args[0], parts);                    \
        for (uint32_t i = 0; i < list.count; i += (width)) {                                       \
            sink->emit(sink, list.items + i);                                                      \
        }                                                                                          \
    }
AS_ARRAY_AND_ROWS(keys, KEYS, 1)
AS_ARRAY_AND_ROWS(values, VALUES, 1)
AS_ARRAY_AND_ROWS(pairs, KEYS | VALUES, 2)

static union datum pairs_matrix(struct call *call, const union datum *args) {
    struct array_element_list list = parts_of(call->query, args[0], KEYS | VALUES);
    struct array matrix = {&type_text, list.count ? 2 : 0, {(int32_t)list.count / 2, 2},
                           {1, 1},     list.count,         list.items};
    return array_pack(call->query, &matrix);
}

static union datum to_jsonb(struct call *call, const union datum *args) { return args[0]; }

static union datum to_json(struct call *call, const union datum *args) {
    return datum_string(type_to_string(call->query, &type_jsonb, args[0]));
}

static union datum populate(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct record record = first_as_record(call, args);
    if (call->arg_is_null[1]) {
        return call_result(call, call_arg(call, args, 0));
    }
    struct value *value = record.values;
    list_each(field, record.type->fields) {
        struct slice found = jsonb_field(args[1].bytes, datum_string(field->name).bytes);
        if (found.data || value->is_null) {
            struct value text = jsonb_as_text(query, found);
            *value = container_input_part(query, field->type,
                                          text.is_null ? (struct slice){0} : text.datum.bytes,
                                          field->typmod);
        }
        value++;
    }
    return record_pack(query, record.type, record.values);
}

/* --- Changing one --- */

static union datum concatenate(struct call *call, const union datum *args) {
    return datum_bytes(jsonb_concatenate(call->query, args[0].bytes, args[1].bytes));
}

static union datum delete_key(struct call *call, const union datum *args) {
    struct value key = value_of(args[1]);
    return datum_bytes(jsonb_without_keys(call->query, args[0].bytes, &key, 1));
}

static union datum delete_keys(struct call *call, const union datum *args) {
    struct array keys = array_unpack(call->query, args[1]);
    return datum_bytes(jsonb_without_keys(call->query, args[0].bytes, keys.elements, keys.count));
}

static union datum delete_pairs(struct call *call, const union datum *args) {
    struct hstore_pair_list pairs = hstore_pairs(call->query, args[0]), kept = {pairs.items};
    list_each(pair, pairs) {
        struct slice other = jsonb_field(args[1].bytes, pair->key);
        if (!other.data || !slice_equal(other, jsonb_field(args[0].bytes, pair->key))) {
            kept.items[kept.count++] = *pair;
        }
    }
    return hstore_from_pairs(call->query, kept);
}

static union datum keep_keys(struct call *call, const union datum *args) {
    struct array keys = array_unpack(call->query, args[1]);
    struct hstore_pair_list kept = {0};
    for (const struct value *key = keys.elements; key < keys.elements + keys.count; key++) {
        if (!key->is_null && jsonb_has_key(args[0].bytes, key->datum.bytes)) {
            list_push(call->query->arena, &kept,
                      (struct hstore_pair){key->datum.bytes, value_at(call, args[0], *key)});
        }
    }
    return hstore_from_pairs(call->query, kept);
}

EXTENSION(hstore, "hstore", "1.8", "sets of keys and values in one column",
          .types = {&type_hstore});

/* clang-format off */
#define MEMBER(...) {__VA_ARGS__, .extension = "hstore"}
#define COMPARISON(name, operator, which)                                                          \
    MEMBER("hstore_" name "(hstore, hstore) bool", .op = (operator), .comparison = (which))
/* clang-format on */

FUNC_TABLE(hstore){
    COMPARISON("eq", "=", COMPARE_EQ),
    COMPARISON("ne", "<>", COMPARE_NE),
    COMPARISON("lt", "#<#", COMPARE_LT),
    COMPARISON("le", "#<=#", COMPARE_LE),
    COMPARISON("gt", "#>#", COMPARE_GT),
    COMPARISON("ge", "#>=#", COMPARE_GE),
    MEMBER("hstore_cmp(hstore, hstore) int4", ordering_compare),

    MEMBER("hstore(text, text) hstore", from_pair, FUNC_CALLED_ON_NULL),
    MEMBER("hstore(text[]) hstore", from_alternating, .cast = CAST_EXPLICIT),
    MEMBER("hstore(text[], text[]) hstore", from_keys_and_values, FUNC_CALLED_ON_NULL),
    MEMBER("hstore(record) hstore", from_record, FUNC_CALLED_ON_NULL),

    MEMBER("fetchval(hstore, text) text", fetch, .op = "->"),
    MEMBER("slice_array(hstore, text[]) text[]", fetch_several, .op = "->"),
    MEMBER("exist(hstore, text) bool", has_key, .op = "?"),
    MEMBER("defined(hstore, text) bool", has_value),
    MEMBER("exists_any(hstore, text[]) bool", has_any, .op = "?|"),
    MEMBER("exists_all(hstore, text[]) bool", has_all, .op = "?&"),
    MEMBER("hs_contains(hstore, hstore) bool", contains, .op = "@>"),
    MEMBER("hs_contained(hstore, hstore) bool", is_contained, .op = "<@"),
    MEMBER("akeys(hstore) text[]", keys_array),
    MEMBER("avals(hstore) text[]", values_array),
    MEMBER("hstore_to_array(hstore) text[]", pairs_array, .op = "%%"),
    MEMBER("hstore_to_matrix(hstore) text[]", pairs_matrix, .op = "%#"),
    MEMBER("skeys(hstore) setof text", .rows = keys_rows),
    MEMBER("svals(hstore) setof text", .rows = values_rows),
    MEMBER("each(hs hstore) table(key text, value text)", .rows = pairs_rows),
    MEMBER("hstore_to_json(hstore) json", to_json, .cast = CAST_EXPLICIT),
    MEMBER("hstore_to_jsonb(hstore) jsonb", to_jsonb, .cast = CAST_EXPLICIT),
    MEMBER("populate_record(anyelement, hstore) anyelement", populate, FUNC_CALLED_ON_NULL,
           .op = "#="),

    MEMBER("hs_concat(hstore, hstore) hstore", concatenate, .op = "||"),
    MEMBER("delete(hstore, text) hstore", delete_key, .op = "-"),
    MEMBER("delete(hstore, text[]) hstore", delete_keys, .op = "-"),
    MEMBER("delete(hstore, hstore) hstore", delete_pairs, .op = "-"),
    MEMBER("slice(hstore, text[]) hstore", keep_keys),
    {0},
};
