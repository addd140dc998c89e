/* json_read.c: taking json and jsonb apart. Each kernel serves both types. */
#include "document/json_convert.h"
#include "types/array.h"
#include "types/record.h"

/* A member as `type`, which is text or the member's own. */
static struct value member_as(struct query *query, struct json_value member,
                              const struct type *type) {
    return type == &type_text ? json_value_as_text(query, member) : json_value_as_json(member);
}

static union datum member_result(struct call *call, struct json_value member) {
    return call_result(call, member_as(call->query, member, call->function->result));
}

static union datum get_field(struct call *call, const union datum *args) {
    return member_result(
        call, json_value_field(call->query, json_value_argument(call, args, 0), args[1].bytes));
}

/* Filters and groupings on jsonb fields spend their time here. */
static ALWAYS_INLINE void get_jsonb_fields(struct call *call, bool as_text) {
    const struct vector documents = *call->args[0], keys = *call->args[1], out = *call->out;
    const struct selection selected = call->selected;
    vector_each(row, selected) {
        struct slice field = (documents.is_null[row] | keys.is_null[row])
                                 ? JSONB_ABSENT
                                 : jsonb_field(documents.wide[row].bytes, keys.wide[row].bytes);
        struct value value = as_text ? jsonb_as_text(call->query, field)
                                     : json_value_as_json(json_value_of_jsonb(field));
        out.is_null[row] = value.is_null;
        out.wide[row] = value.datum;
    }
}

static void get_jsonb_field_batch(struct call *call) { get_jsonb_fields(call, false); }
static void get_jsonb_field_text_batch(struct call *call) { get_jsonb_fields(call, true); }

/* As in PostgreSQL, a jsonb scalar is here an array of itself. */
static union datum get_element(struct call *call, const union datum *args) {
    struct json_value json = json_value_argument(call, args, 0);
    bool is_itself =
        !json.is_text && jsonb_is_scalar(json.bytes) && (args[1].i64 == 0 || args[1].i64 == -1);
    return member_result(call,
                         is_itself ? json : json_value_element(call->query, json, args[1].i64));
}

static union datum get_path(struct call *call, const union datum *args) {
    struct json_value json = json_value_argument(call, args, 0);
    struct array_reader path = array_open(args[1]);
    for (uint32_t i = 0; json.bytes.data && i < path.shape.count; i++) {
        struct value step = array_read(&path, i);
        if (step.is_null) {
            return call_null(call);
        }
        json = json_value_step(call->query, json, step.datum.bytes);
    }
    return member_result(call, json);
}

static union datum get_kind(struct call *call, const union datum *args) {
    bool is_text = call->function->arg_types[0] == &type_json;
    return datum_string(json_kind_name(is_text ? json_kind_of(slice_trim(args[0].bytes))
                                               : jsonb_kind(args[0].bytes)));
}

static union datum get_array_length(struct call *call, const union datum *args) {
    struct json_value json = json_value_argument(call, args, 0);
    if (json_value_kind(json) != JSON_ARRAY) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "cannot get array length of a %s",
                  json_value_kind(json) == JSON_OBJECT ? "non-array" : "scalar");
    }
    return datum_i64(json_value_count(call->query, json));
}

static void append_stripped(struct query *query, struct json_value json, struct buffer *out) {
    enum json_kind kind = json_value_kind(json);
    if (kind == JSON_STRING) {
        json_append_string(out, json_string(query, json.bytes));
        return;
    }
    if (json_kind_is_scalar(kind)) {
        buffer_slice(out, json.bytes);
        return;
    }
    query_check_stack(query);
    buffer_byte(out, json.bytes.data[0]);
    size_t start = out->len;
    for (struct json_members members = json_members_of(json); json_members_next(query, &members);) {
        if (members.is_object && json_value_kind(members.value) == JSON_NULL) {
            continue;
        }
        buffer_string(out, out->len > start ? "," : "");
        if (members.is_object) {
            json_append_string(out, members.key);
            buffer_byte(out, ':');
        }
        append_stripped(query, members.value, out);
    }
    buffer_byte(out, json.bytes.data[json.bytes.len - 1]);
}

static union datum strip_nulls(struct call *call, const union datum *args) {
    struct buffer out = buffer_in(call->query->arena);
    append_stripped(call->query, json_value_argument(call, args, 0), &out);
    return datum_buffer(&out);
}

/* --- Sets --- */

static _Noreturn void raise_wrong_kind(struct call *call, const char *found) {
    err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "cannot call %s on %s",
              call->function->name, found);
}

static const char *kind_phrase(struct json_value json) {
    enum json_kind kind = json_value_kind(json);
    return kind == JSON_OBJECT ? "an object" : kind == JSON_ARRAY ? "an array" : "a scalar";
}

static void *open_cursor(struct call *call, struct json_value json) {
    struct json_members members = json_members_of(json);
    return arena_copy(call->state_arena, &members, sizeof members);
}

static bool next_key(struct call *call, const union datum *args, void **cursor,
                     struct value *value) {
    if (!*cursor) {
        struct json_value json = json_value_argument(call, args, 0);
        if (json_value_kind(json) != JSON_OBJECT) {
            raise_wrong_kind(call, kind_phrase(json));
        }
        *cursor = open_cursor(call, json);
    }
    struct json_members *members = *cursor;
    bool found = json_members_next(call->query, members);
    *value = value_of(datum_bytes(members->key));
    return found;
}

static bool next_element(struct call *call, const union datum *args, void **cursor,
                         struct value *value) {
    if (!*cursor) {
        struct json_value json = json_value_argument(call, args, 0);
        enum json_kind kind = json_value_kind(json);
        if (kind != JSON_ARRAY && json.is_text) {
            raise_wrong_kind(call, kind == JSON_OBJECT ? "a non-array" : "a scalar");
        }
        if (kind != JSON_ARRAY) {
            err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                      "cannot extract elements from %s", kind_phrase(json));
        }
        *cursor = open_cursor(call, json);
    }
    struct json_members *members = *cursor;
    if (!json_members_next(call->query, members)) {
        return false;
    }
    *value = member_as(call->query, members->value, call->function->result);
    return true;
}

static void each_field(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    struct json_value json = json_value_argument(call, args, 0);
    enum json_kind kind = json_value_kind(json);
    if (kind != JSON_OBJECT && !json.is_text) {
        raise_wrong_kind(call, "a non-object");
    }
    if (kind != JSON_OBJECT) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "cannot deconstruct %s",
                  kind == JSON_ARRAY ? "an array as an object" : "a scalar");
    }
    const struct type *value_type = call->function->result->fields.items[1].type;
    for (struct json_members members = json_members_of(json); json_members_next(query, &members);) {
        sink->emit(sink, (struct value[]){value_of(datum_bytes(members.key)),
                                          member_as(query, members.value, value_type)});
    }
}

/* --- Records. The populate functions take a base record before their JSON. --- */

static uint32_t json_position(const struct call *call) { return call->arg_count > 1; }

static struct value base_record(const struct call *call, const union datum *args) {
    return json_position(call) ? call_arg(call, args, 0) : VALUE_NULL;
}

static const struct type *row_type(struct call *call, struct value base) {
    const char *name = call->function->name;
    if (!type_is_row(call->result_type)) {
        err_raise(call->query, SQLSTATE_DATATYPE_MISMATCH,
                  "first argument of %s must be a row type", name);
    }
    if (!base.is_null) {
        return record_unpack(call->query, base.datum).type;
    }
    if (call->result_type == &type_record) {
        err_raise_with(call->query,
                       (struct error){SQLSTATE_FEATURE_NOT_SUPPORTED,
                                      .hint = "Provide a non-null record argument, or call the "
                                              "function in the FROM clause using a column "
                                              "definition list."},
                       "could not determine row type for result of %s", name);
    }
    return type_base(call->result_type);
}

static union datum make_record(struct call *call, struct json_value object, struct value base) {
    union datum record = json_populate_record(call->query, object, row_type(call, base), base);
    type_check_domain(call->query, call->result_type, value_of(record));
    return record;
}

static union datum to_record(struct call *call, const union datum *args) {
    struct value base = base_record(call, args);
    row_type(call, base);
    if (call->arg_is_null[json_position(call)]) {
        return call_result(call, base);
    }
    struct json_value json = json_value_argument(call, args, json_position(call));
    if (json_value_kind(json) != JSON_OBJECT) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "cannot call populate_composite on %s", kind_phrase(json));
    }
    return make_record(call, json, base);
}

static bool next_record(struct call *call, const union datum *args, void **cursor,
                        struct value *value) {
    if (!*cursor) {
        row_type(call, base_record(call, args));
        if (call->arg_is_null[json_position(call)]) {
            return false;
        }
        struct json_value json = json_value_argument(call, args, json_position(call));
        if (json_value_kind(json) != JSON_ARRAY) {
            raise_wrong_kind(call, json.is_text ? kind_phrase(json) : "a non-array");
        }
        *cursor = open_cursor(call, json);
    }
    struct json_members *members = *cursor;
    if (!json_members_next(call->query, members)) {
        return false;
    }
    if (json_value_kind(members->value) != JSON_OBJECT) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "argument of %s must be an array of objects", call->function->name);
    }
    *value = value_of(make_record(call, members->value, base_record(call, args)));
    return true;
}

/* clang-format off */
#define POPULATES (FUNC_STABLE | FUNC_CALLED_ON_NULL)
#define READERS(T, populate_arguments)                                                             \
    {T "_array_element(from_json " T ", element_index int4) " T, get_element, .op = "->"},         \
    {T "_array_element_text(from_json " T ", element_index int4) text", get_element, .op = "->>"}, \
    {T "_extract_path(from_json " T ", variadic path_elems text[]) " T, get_path, .op = "#>"},     \
    {T "_extract_path_text(from_json " T ", variadic path_elems text[]) text", get_path,           \
     .op = "#>>"},                                                                                 \
    {T "_typeof(" T ") text", get_kind},                                                           \
    {T "_array_length(" T ") int4", get_array_length},                                             \
    {T "_object_keys(" T ") setof text", .next = next_key},                                        \
    {T "_array_elements(from_json " T ") table(value " T ")", .next = next_element},               \
    {T "_array_elements_text(from_json " T ") table(value text)", .next = next_element},           \
    {T "_each(from_json " T ") table(key text, value " T ")", .rows = each_field},                 \
    {T "_each_text(from_json " T ") table(key text, value text)", .rows = each_field},             \
    {T "_to_record(" T ") record", to_record, FUNC_STABLE},                                        \
    {T "_to_recordset(" T ") setof record", NULL, POPULATES, .next = next_record},                 \
    {T "_populate_record(" populate_arguments ") anyelement", to_record, POPULATES},               \
    {T "_populate_recordset(" populate_arguments ") setof anyelement", NULL, POPULATES,            \
     .next = next_record}
/* clang-format on */

FUNC_TABLE(json_read){
    READERS("json", "base anyelement, from_json json, use_json_as_text bool = false"),
    READERS("jsonb", "anyelement, jsonb"),
    {"json_object_field(from_json json, field_name text) json", get_field, .op = "->"},
    {"json_object_field_text(from_json json, field_name text) text", get_field, .op = "->>"},
    {"jsonb_object_field(from_json jsonb, field_name text) jsonb", .batch = get_jsonb_field_batch,
     .op = "->"},
    {"jsonb_object_field_text(from_json jsonb, field_name text) text",
     .batch = get_jsonb_field_text_batch, .op = "->>"},
    {"json_strip_nulls(json) json", strip_nulls},
    {0},
};
