/* json_from_sql.c: SQL values as JSON. */
#include "bind/routine.h"
#include "catalog/catalog.h"
#include "document/json_convert.h"
#include "types/array.h"
#include "types/datetime.h"
#include "types/numeric.h"
#include "types/record.h"

static bool is_integer(const struct type *type) {
    return type == &type_int4 || type == &type_int8 || type == &type_int2;
}

static bool is_number(const struct type *type) {
    return is_integer(type) || type == &type_numeric || type == &type_float8 ||
           type == &type_float4;
}

static bool is_array(const struct type *type) {
    return type->kind == TYPE_ARRAY || type == &type_anyarray;
}

/* The function that casts a scalar type of a user's or an extension's to json, or NULL. */
static const struct function *find_cast(struct query *query, const struct type *type) {
    if (type->oid < OID_FIRST_USER) {
        return NULL;
    }
    if (type->oid < OID_FIRST_ASSIGNED && func_cast(type, &type_json)) {
        return func_cast(type, &type_json);
    }
    struct object_list casts = catalog_children(query, OBJECT_CAST, 0);
    list_each(object, casts) {
        const struct user_cast *cast = (const struct user_cast *)*object;
        if (cast->source == type->oid && cast->target == type_json.oid) {
            return function_from_ref(query, &cast->function);
        }
    }
    return NULL;
}

static void append_cast(struct query *query, const struct function *cast, const struct type *type,
                        union datum datum, struct buffer *out) {
    if (!cast->def->scalar) {
        err_raise_unsupported(query, "converting to JSON with the function %s", cast->name);
    }
    /* A cast's function may also take a modifier, and whether the cast is explicit. */
    const union datum args[] = {datum, datum_i64(TYPMOD_NONE), datum_bool(true)};
    struct call call = {query,
                        cast,
                        cast->arg_count,
                        (const struct type *[]){type, &type_int4, &type_bool},
                        &type_json,
                        TYPMOD_NONE,
                        .state_arena = arena_child(query->arena),
                        .arg_is_null = (const bool[COUNT_OF(args)]){0}};
    function_admit(query, cast);
    union datum json = cast->def->scalar(&call, args);
    buffer_slice(out, call.result_is_null ? SLICE("null") : json.bytes);
    arena_destroy(call.state_arena);
}

static bool is_structured(struct query *query, const struct type *type) {
    return is_array(type) || type_is_row(type) || type == &type_json || type == &type_jsonb ||
           find_cast(query, type);
}

static struct slice scalar_text(struct query *query, const struct type *type, union datum datum) {
    if (type == &type_text || type == &type_varchar) {
        return datum.bytes;
    }
    if (type == &type_bool) {
        return datum.i64 ? SLICE("true") : SLICE("false");
    }
    struct buffer text = buffer_in(query->arena);
    if (type == &type_date || type == &type_timestamp || type == &type_timestamptz) {
        datetime_output_xsd(query, type, datum, &text);
    } else {
        type_output(query, type, datum, &text);
    }
    return buffer_contents(&text);
}

/* NaN and the infinities are not numbers in JSON, and become strings. */
static bool is_json_number(const struct type *type, struct slice text) {
    return is_number(type) && ascii_is_digit(text.data[text.len - 1]);
}

static void append_dimension(struct query *query, const struct array *array, uint32_t dimension,
                             const struct value **next, bool on_lines, struct buffer *out) {
    buffer_byte(out, '[');
    for (int32_t i = 0; array->count > 0 && i < array->lengths[dimension]; i++) {
        buffer_string(out, i == 0 ? "" : on_lines ? ",\n " : ",");
        if (dimension + 1 < array->dimensions) {
            append_dimension(query, array, dimension + 1, next, false, out);
        } else {
            json_append_value(query, array->element_type, *(*next)++, false, out);
        }
    }
    buffer_byte(out, ']');
}

static void append_record(struct query *query, struct record record, bool on_lines,
                          struct buffer *out) {
    buffer_byte(out, '{');
    for (uint32_t i = 0; i < record.type->fields.count; i++) {
        const struct type_field *field = &record.type->fields.items[i];
        buffer_string(out, i == 0 ? "" : on_lines ? ",\n " : ",");
        json_append_string(out, slice_of_string(field->name));
        buffer_byte(out, ':');
        json_append_value(query, field->type, record.values[i], false, out);
    }
    buffer_byte(out, '}');
}

void json_append_value(struct query *query, const struct type *type, struct value value,
                       bool on_lines, struct buffer *out) {
    type = type_base(type);
    if (value.is_null) {
        buffer_slice(out, SLICE("null"));
    } else if (is_integer(type)) {
        buffer_int(out, value.datum.i64);
    } else if (type == &type_json || type == &type_jsonb) {
        type_output(query, type, value.datum, out);
    } else if (is_array(type)) {
        query_check_stack(query);
        struct array array = array_unpack(query, value.datum);
        const struct value *next = array.elements;
        append_dimension(query, &array, 0, &next, on_lines, out);
    } else if (type_is_row(type)) {
        query_check_stack(query);
        append_record(query, record_unpack(query, value.datum), on_lines, out);
    } else if (find_cast(query, type)) {
        append_cast(query, find_cast(query, type), type, value.datum, out);
    } else {
        struct slice text = scalar_text(query, type, value.datum);
        if (type == &type_bool || is_json_number(type, text)) {
            buffer_slice(out, text);
        } else {
            json_append_string(out, text);
        }
    }
}

struct slice jsonb_from_value(struct query *query, const struct type *type, struct value value) {
    type = type_base(type);
    if (value.is_null || type == &type_jsonb) {
        return value.is_null ? JSONB_NULL : value.datum.bytes;
    }
    if (type == &type_bool) {
        return jsonb_from_bool(value.datum.i64);
    }
    if (is_integer(type)) {
        return jsonb_from_number(query, numeric_from_int64(value.datum.i64));
    }
    if (type == &type_numeric && numeric_is_finite(value.datum)) {
        return jsonb_from_number(query, value.datum);
    }
    if (!is_number(type) && !is_structured(query, type)) {
        return jsonb_from_string(query, scalar_text(query, type, value.datum));
    }
    struct buffer text = buffer_in(query->arena);
    json_append_value(query, type, value, false, &text);
    return jsonb_parse(query, buffer_contents(&text));
}

struct slice json_key_from_value(struct query *query, const struct type *type, union datum datum) {
    type = type_base(type);
    if (is_structured(query, type)) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "key value must be scalar, not array, composite, or json");
    }
    return scalar_text(query, type, datum);
}
