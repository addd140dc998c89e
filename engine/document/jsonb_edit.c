#include "document/jsonb_edit.h"

#include "document/json_value.h"

enum { STEPS_BETWEEN_CHECKS = 4096 };

struct editor {
    struct jsonb_builder builder;
    const struct jsonb_edit *edit;
};

static void edit_value(struct editor *editor, struct slice jsonb, uint32_t step);

static void put_nulls(struct editor *editor, int64_t count) {
    for (int64_t i = 1; i <= count; i++) {
        if (i % STEPS_BETWEEN_CHECKS == 0) {
            query_check_interrupt(editor->builder.query);
        }
        jsonb_put(&editor->builder, JSONB_NULL);
    }
}

/* Puts the value inside whatever containers the path still names, from `step` on. */
static void put_new(struct editor *editor, uint32_t step) {
    struct jsonb_builder *builder = &editor->builder;
    if (step == editor->edit->path_length) {
        jsonb_put(builder, editor->edit->value);
        return;
    }
    struct slice key = editor->edit->path[step].datum.bytes;
    int32_t index;
    bool is_array = json_step_index(key, &index);
    struct jsonb_level level = jsonb_begin(builder, is_array ? JSON_ARRAY : JSON_OBJECT);
    put_nulls(editor, is_array ? index : 0);
    jsonb_put_key(builder, key);
    put_new(editor, step + 1);
    jsonb_end(builder, level);
}

static bool adds_missing(const struct jsonb_edit *edit, uint32_t step) {
    return edit->action == JSONB_ASSIGN ||
           (edit->action >= JSONB_SET && step + 1 == edit->path_length);
}

/* Puts what takes the place of a member that the path leads to, or through. */
static void edit_member(struct editor *editor, struct slice old, uint32_t step) {
    const struct jsonb_edit *edit = editor->edit;
    if (step + 1 < edit->path_length) {
        edit_value(editor, old, step + 1);
        return;
    }
    if (edit->action == JSONB_INSERT_AFTER) {
        jsonb_put(&editor->builder, old);
    }
    if (edit->action != JSONB_DELETE) {
        jsonb_put(&editor->builder, edit->value);
    }
    if (edit->action == JSONB_INSERT_BEFORE) {
        jsonb_put(&editor->builder, old);
    }
}

static void edit_object(struct editor *editor, struct jsonb_container object, uint32_t step) {
    const struct jsonb_edit *edit = editor->edit;
    struct slice key = edit->path[step].datum.bytes;
    uint32_t at = 0;
    while (at < object.count && jsonb_key_order(jsonb_key_at(&object, at), key) < 0) {
        at++;
    }
    bool found = at < object.count && slice_equal(jsonb_key_at(&object, at), key);
    bool inserts = edit->action == JSONB_INSERT_BEFORE || edit->action == JSONB_INSERT_AFTER;
    if (found && inserts && step + 1 == edit->path_length) {
        err_raise_with(
            editor->builder.query,
            (struct error){SQLSTATE_INVALID_PARAMETER_VALUE,
                           .hint = "Try using the function jsonb_set to replace key value."},
            "cannot replace existing key");
    }
    jsonb_put_members(&editor->builder, &object, 0, at);
    jsonb_put_key(&editor->builder, key);
    if (found) {
        edit_member(editor, jsonb_value_at(&object, at), step);
    } else if (adds_missing(edit, step)) {
        put_new(editor, step + 1);
    }
    jsonb_put_members(&editor->builder, &object, at + found, object.count);
}

static void edit_array(struct editor *editor, struct jsonb_container array, uint32_t step) {
    struct query *query = editor->builder.query;
    const struct jsonb_edit *edit = editor->edit;
    int32_t written;
    if (!json_step_index(edit->path[step].datum.bytes, &written)) {
        err_raise(query, SQLSTATE_INVALID_TEXT_REPRESENTATION,
                  "path element at position %u is not an integer: \"%.*s\"", step + 1,
                  SLICE_ARG(edit->path[step].datum.bytes));
    }
    int64_t index = written < 0 ? (int64_t)written + array.count : written;
    if (index < 0 && edit->action == JSONB_ASSIGN) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "path element at position %u is out of range: %d", step + 1, written);
    }
    bool found = index >= 0 && index < array.count;
    uint32_t at = index < 0 ? 0 : found ? (uint32_t)index : array.count;
    jsonb_put_members(&editor->builder, &array, 0, at);
    if (found) {
        edit_member(editor, jsonb_value_at(&array, at), step);
    } else if (adds_missing(edit, step)) {
        put_nulls(editor, edit->action == JSONB_ASSIGN ? index - at : 0);
        put_new(editor, step + 1);
    }
    jsonb_put_members(&editor->builder, &array, at + found, array.count);
}

static void edit_value(struct editor *editor, struct slice jsonb, uint32_t step) {
    struct jsonb_builder *builder = &editor->builder;
    if (editor->edit->path[step].is_null) {
        err_raise(builder->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "path element at position %u is null", step + 1);
    }
    if (!jsonb_is_scalar(jsonb)) {
        struct jsonb_level level = jsonb_begin(builder, jsonb_kind(jsonb));
        (jsonb_kind(jsonb) == JSON_OBJECT ? edit_object : edit_array)(editor, jsonb_open(jsonb),
                                                                      step);
        jsonb_end(builder, level);
    } else if (editor->edit->action != JSONB_ASSIGN) {
        jsonb_put(builder, jsonb);
    } else {
        err_raise_with(
            builder->query,
            (struct error){
                SQLSTATE_INVALID_PARAMETER_VALUE,
                .detail = "The path assumes key is a composite object, but it is a scalar value."},
            "cannot replace existing key");
    }
}

struct slice jsonb_edit(struct query *query, struct slice jsonb, const struct jsonb_edit *edit) {
    struct editor editor;
    editor.edit = edit;
    jsonb_builder_init(&editor.builder, query);
    buffer_reserve(&editor.builder.out, jsonb.len + edit->value.len);
    edit_value(&editor, jsonb, 0);
    return jsonb_finish(&editor.builder);
}

static void put_contents(struct jsonb_builder *builder, struct slice jsonb, enum json_kind kind) {
    if (jsonb_kind(jsonb) == kind) {
        struct jsonb_container container = jsonb_open(jsonb);
        jsonb_put_members(builder, &container, 0, container.count);
    } else {
        jsonb_put(builder, jsonb);
    }
}

struct slice jsonb_concatenate(struct query *query, struct slice a, struct slice b) {
    enum json_kind kind =
        jsonb_kind(a) == JSON_OBJECT && jsonb_kind(b) == JSON_OBJECT ? JSON_OBJECT : JSON_ARRAY;
    struct jsonb_builder builder;
    jsonb_builder_init(&builder, query);
    buffer_reserve(&builder.out, a.len + b.len);
    struct jsonb_level level = jsonb_begin(&builder, kind);
    put_contents(&builder, a, kind);
    put_contents(&builder, b, kind);
    jsonb_end(&builder, level);
    return jsonb_finish(&builder);
}

static bool is_listed(struct slice text, const struct value *keys, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        if (!keys[i].is_null && slice_equal(keys[i].datum.bytes, text)) {
            return true;
        }
    }
    return false;
}

struct slice jsonb_without_keys(struct query *query, struct slice container,
                                const struct value *keys, uint32_t count) {
    struct jsonb_container from = jsonb_open(container);
    struct jsonb_builder builder;
    jsonb_builder_init(&builder, query);
    struct jsonb_level level = jsonb_begin(&builder, jsonb_kind(container));
    for (uint32_t i = 0; i < from.count; i++) {
        struct slice value = jsonb_value_at(&from, i);
        if (count > STEPS_BETWEEN_CHECKS) {
            query_check_interrupt(query);
        }
        bool goes = from.key_ends ? is_listed(jsonb_key_at(&from, i), keys, count)
                                  : jsonb_kind(value) == JSON_STRING &&
                                        is_listed(jsonb_string(value), keys, count);
        jsonb_put_members(&builder, &from, i, i + !goes);
    }
    jsonb_end(&builder, level);
    return jsonb_finish(&builder);
}

static void put_stripped(struct jsonb_builder *builder, struct slice jsonb) {
    if (jsonb_is_scalar(jsonb)) {
        jsonb_put(builder, jsonb);
        return;
    }
    struct jsonb_level level = jsonb_begin(builder, jsonb_kind(jsonb));
    struct json_members members = json_members_of(json_value_of_jsonb(jsonb));
    while (json_members_next(builder->query, &members)) {
        if (!members.is_object || json_value_kind(members.value) != JSON_NULL) {
            jsonb_put_key(builder, members.key);
            put_stripped(builder, members.value.bytes);
        }
    }
    jsonb_end(builder, level);
}

struct slice jsonb_strip_nulls(struct query *query, struct slice jsonb) {
    struct jsonb_builder builder;
    jsonb_builder_init(&builder, query);
    put_stripped(&builder, jsonb);
    return jsonb_finish(&builder);
}
