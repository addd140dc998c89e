/* json_to_sql.c: JSON as SQL values. */
#include "document/json_convert.h"
#include "types/array.h"
#include "types/record.h"

static struct value populate_field(struct query *query, struct json_value json,
                                   const struct type_field *field, struct value base);

struct array_filling {
    struct query *query;
    struct type_field element; /* named after the field that the array is for, if any */
    struct array array;
    struct array_element_list values;
    int32_t indexes[ARRAY_MAX_DIMENSIONS];
};

static _Noreturn void raise_not_array(const struct array_filling *filling, uint32_t dimension) {
    struct query *query = filling->query;
    struct buffer hint = buffer_in(query->arena);
    buffer_string(&hint, dimension ? "See the array element " : "See the value");
    for (uint32_t i = 0; i < dimension; i++) {
        buffer_format(&hint, "[%d]", filling->indexes[i]);
    }
    if (filling->element.name) {
        buffer_format(&hint, " of key \"%s\"", filling->element.name);
    }
    buffer_byte(&hint, '.');
    bool has_place = dimension || filling->element.name;
    err_raise_with(query,
                   (struct error){SQLSTATE_INVALID_TEXT_REPRESENTATION,
                                  .hint = has_place ? buffer_terminate(&hint) : NULL},
                   "expected JSON array");
}

/* The first elements decide the shape. */
static void measure_array(struct query *query, struct json_value json, struct array *array) {
    for (; json.bytes.data && json_value_kind(json) == JSON_ARRAY;
         json = json_value_element(query, json, 0)) {
        array_check_dimensions(query, array->dimensions + 1);
        array->lower_bounds[array->dimensions] = 1;
        array->lengths[array->dimensions++] = (int32_t)json_value_count(query, json);
    }
}

static void fill_dimension(struct array_filling *filling, struct json_value json,
                           uint32_t dimension) {
    struct query *query = filling->query;
    if (json_value_kind(json) != JSON_ARRAY) {
        raise_not_array(filling, dimension);
    }
    struct json_members members = json_members_of(json);
    while (json_members_next(query, &members)) {
        filling->indexes[dimension] = (int32_t)members.index - 1;
        if (dimension + 1 < filling->array.dimensions) {
            fill_dimension(filling, members.value, dimension + 1);
        } else {
            list_push(query->arena, &filling->values,
                      json_populate(query, members.value, filling->element.type,
                                    filling->element.typmod, VALUE_NULL));
        }
    }
    if ((int32_t)members.index != filling->array.lengths[dimension]) {
        err_raise_with(
            query,
            (struct error){
                SQLSTATE_INVALID_TEXT_REPRESENTATION,
                .detail = "Multidimensional arrays must have sub-arrays with matching dimensions."},
            "malformed JSON array");
    }
}

static union datum populate_array(struct query *query, struct json_value json,
                                  const struct type_field *field) {
    const struct type *element = field->type->element;
    struct array_filling filling = {query, {field->name, element, field->typmod}, {element}};
    measure_array(query, json, &filling.array);
    fill_dimension(&filling, json, 0);
    filling.array.count = filling.values.count;
    filling.array.elements = filling.values.items;
    filling.array.dimensions = filling.values.count ? filling.array.dimensions : 0;
    return array_pack(query, &filling.array);
}

union datum json_populate_record(struct query *query, struct json_value object,
                                 const struct type *type, struct value base) {
    struct value *values = base.is_null
                               ? arena_array(query->arena, type->fields.count, sizeof *values)
                               : record_unpack(query, base.datum).values;
    for (uint32_t i = 0; i < type->fields.count; i++) {
        const struct type_field *field = &type->fields.items[i];
        struct json_value member = json_value_field(query, object, slice_of_string(field->name));
        if (member.bytes.data || base.is_null) {
            values[i] = populate_field(query, member, field, base.is_null ? base : values[i]);
        }
    }
    return record_pack(query, type, values);
}

static union datum populate_row(struct query *query, struct json_value json,
                                const struct type *type, struct value base) {
    if (json_value_kind(json) != JSON_OBJECT) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "cannot call populate_composite on %s",
                  json_value_kind(json) == JSON_ARRAY ? "an array" : "a scalar");
    }
    if (type == &type_record && base.is_null) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "record type has not been registered");
    }
    return json_populate_record(query, json,
                                base.is_null ? type : record_unpack(query, base.datum).type, base);
}

static union datum populate_json(struct query *query, struct json_value json,
                                 const struct type *type) {
    if (json.is_text == (type == &type_json)) {
        return datum_bytes(json.bytes);
    }
    return json.is_text ? datum_bytes(jsonb_parse(query, json.bytes))
                        : datum_string(type_to_string(query, &type_jsonb, datum_bytes(json.bytes)));
}

static struct value populate_field(struct query *query, struct json_value json,
                                   const struct type_field *field, struct value base) {
    const struct type *type = field->type;
    query_check_stack(query);
    if (type->kind == TYPE_DOMAIN) {
        struct type_field plain = {field->name, type->element, type->base_typmod};
        struct value value = populate_field(query, json, &plain, base);
        type_check_domain(query, type, value);
        return value;
    }
    enum json_kind kind = json.bytes.data ? json_value_kind(json) : JSON_NULL;
    if (kind == JSON_NULL) {
        return VALUE_NULL;
    }
    if (type == &type_json || type == &type_jsonb) {
        return value_of(populate_json(query, json, type));
    }
    if (kind != JSON_STRING && type->kind == TYPE_ARRAY) {
        return value_of(populate_array(query, json, field));
    }
    if (kind != JSON_STRING && type_is_row(type)) {
        return value_of(populate_row(query, json, type, base));
    }
    return value_of(
        type_input(query, type, json_value_as_text(query, json).datum.bytes, field->typmod));
}

struct value json_populate(struct query *query, struct json_value json, const struct type *type,
                           int32_t typmod, struct value base) {
    return populate_field(query, json, &(struct type_field){NULL, type, typmod}, base);
}
