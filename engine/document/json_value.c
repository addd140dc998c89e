#include "document/json_value.h"

struct json_value json_value_argument(struct call *call, const union datum *args, uint32_t index) {
    if (call->function->arg_types[index] != &type_json) {
        return json_value_of_jsonb(args[index].bytes);
    }
    json_validate_escapes(call->query, args[index].bytes);
    return (struct json_value){slice_trim(args[index].bytes), true};
}

struct value json_value_as_text(struct query *query, struct json_value value) {
    if (!value.is_text) {
        return jsonb_as_text(query, value.bytes);
    }
    if (!value.bytes.data || json_value_kind(value) == JSON_NULL) {
        return VALUE_NULL;
    }
    return value_of(datum_bytes(
        json_value_kind(value) == JSON_STRING ? json_string(query, value.bytes) : value.bytes));
}

struct json_members json_members_of(struct json_value container) {
    struct json_members members = {.value.is_text = container.is_text,
                                   .is_object = json_value_kind(container) == JSON_OBJECT,
                                   .rest = container.bytes};
    if (!container.is_text) {
        members.container = jsonb_open(container.bytes);
    }
    return members;
}

bool json_members_next(struct query *query, struct json_members *members) {
    if (members->value.is_text) {
        struct slice *key = members->is_object ? &members->key : NULL;
        if (!json_take_member(&members->rest, key, &members->value.bytes)) {
            return false;
        }
        if (key) {
            *key = json_string(query, *key);
        }
    } else if (members->index < members->container.count) {
        if (members->is_object) {
            members->key = jsonb_key_at(&members->container, members->index);
        }
        members->value.bytes = jsonb_value_at(&members->container, members->index);
    } else {
        return false;
    }
    members->index++;
    return true;
}

uint32_t json_value_count(struct query *query, struct json_value container) {
    struct json_members members = json_members_of(container);
    while (container.is_text && json_members_next(query, &members)) {
    }
    return container.is_text ? members.index : members.container.count;
}

struct json_value json_value_field(struct query *query, struct json_value value, struct slice key) {
    if (!value.is_text) {
        return json_value_of_jsonb(jsonb_field(value.bytes, key));
    }
    struct json_value found = {0};
    struct json_members members = json_members_of(value);
    while (members.is_object && json_members_next(query, &members)) {
        found = slice_equal(members.key, key) ? members.value : found;
    }
    return found;
}

struct json_value json_value_element(struct query *query, struct json_value value, int64_t index) {
    if (!value.is_text) {
        return json_value_of_jsonb(jsonb_element(value.bytes, index));
    }
    if (json_value_kind(value) == JSON_ARRAY) {
        index += index < 0 ? json_value_count(query, value) : 0;
        for (struct json_members members = json_members_of(value);
             json_members_next(query, &members);) {
            if (members.index == index + 1) {
                return members.value;
            }
        }
    }
    return (struct json_value){0};
}

bool json_step_index(struct slice step, int32_t *index) {
    size_t at = 0;
    while (at < step.len && ascii_is_space(step.data[at])) {
        at++;
    }
    bool negative = at < step.len && step.data[at] == '-';
    at += negative || (at < step.len && step.data[at] == '+');
    size_t first_digit = at;
    int64_t value = 0;
    for (; at < step.len && ascii_is_digit(step.data[at]) && value <= INT32_MAX; at++) {
        value = value * 10 + (step.data[at] - '0');
    }
    *index = (int32_t)(negative ? -value : value);
    return at == step.len && at > first_digit && value <= (int64_t)INT32_MAX + negative;
}

struct json_value json_value_step(struct query *query, struct json_value value, struct slice step) {
    int32_t index;
    return json_value_kind(value) == JSON_ARRAY && json_step_index(step, &index)
               ? json_value_element(query, value, index)
               : json_value_field(query, value, step);
}
