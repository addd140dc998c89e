#include "commands/copy_json.h"

#include "document/json_convert.h"

bool copy_rows_are_documents(const struct copy *copy) {
    const struct type *type =
        copy->columns.count == 1 ? type_base(copy->columns.items[0].type) : NULL;
    return type == &type_json || type == &type_jsonb;
}

void copy_append_json(struct query *query, const struct copy *copy, struct batch batch,
                      uint32_t row, struct buffer *out) {
    size_t start = out->len;
    bool is_object = !copy_rows_are_documents(copy);
    buffer_append(out, "{", is_object);
    for (uint32_t i = 0; i < copy->columns.count; i++) {
        if (is_object) {
            buffer_append(out, ",", i > 0);
            json_append_string(out, slice_of_string(copy->columns.items[i].name));
            buffer_byte(out, ':');
        }
        json_append_value(query, batch.columns[i]->type, vector_value(batch.columns[i], row), false,
                          out);
    }
    buffer_append(out, "}", is_object);
    /* Line breaks in a json value can only be white space. */
    struct slice text = buffer_contents(out);
    while ((start = copy_find_any(text, start, '\n', '\r', '\n', '\r')) < text.len) {
        out->data[start] = ' ';
    }
}

/* Fields usually come in the order of the columns, so the search begins at `likely`. */
static uint32_t find_column(struct query *query, const struct copy *copy, struct slice key,
                            uint32_t likely) {
    for (uint32_t i = 0; i < copy->columns.count; i++) {
        uint32_t index = (likely + i) % copy->columns.count;
        if (slice_equal(key, slice_of_string(copy->columns.items[index].name))) {
            return index;
        }
    }
    err_raise_with(query,
                   (struct error){SQLSTATE_BAD_COPY_FILE_FORMAT,
                                  .hint = "To keep whole documents, copy into one jsonb column."},
                   "there is no column for the key \"%.*s\"", SLICE_ARG(key));
}

void copy_split_json(struct query *query, const struct copy *copy, struct slice line,
                     struct slice *fields) {
    json_validate(query, line);
    struct json_value object = {slice_trim(line), true};
    if (json_value_kind(object) != JSON_OBJECT) {
        err_raise(query, SQLSTATE_BAD_COPY_FILE_FORMAT, "expected a JSON object, but found %s",
                  json_value_kind(object) == JSON_ARRAY ? "an array" : "a scalar");
    }
    memset(fields, 0, copy->columns.count * sizeof *fields);
    for (struct json_members members = json_members_of(object);
         json_members_next(query, &members);) {
        fields[find_column(query, copy, members.key, members.index - 1)] = members.value.bytes;
    }
}

struct value copy_convert_json(struct query *query, const struct copy_column *column,
                               struct slice field) {
    return json_populate(query, (struct json_value){field, true}, column->type, column->typmod,
                         VALUE_NULL);
}
