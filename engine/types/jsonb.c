/* jsonb.c: the jsonb type: finding members, printing, order and containment. */
#include "types/jsonb.h"

#include "types/key.h"
#include "types/numeric.h"

enum { BINARY_VERSION = 1, INDENT_SPACES = 4 };

/* Inlined for each width, so that the search does not branch on it. */
static ALWAYS_INLINE struct slice search_fields(struct jsonb_container object, uint32_t width,
                                                struct slice key) {
    object.width = width;
    for (uint32_t low = 0, high = object.count; low < high;) {
        uint32_t middle = (low + high) / 2;
        int order = jsonb_key_order(jsonb_key_at(&object, middle), key);
        if (order == 0) {
            return jsonb_value_at(&object, middle);
        }
        low = order < 0 ? middle + 1 : low;
        high = order < 0 ? high : middle;
    }
    return JSONB_ABSENT;
}

struct slice jsonb_field(struct slice jsonb, struct slice key) {
    switch (jsonb.data[0]) {
    case JSONB_TAG_OBJECT:
        return search_fields(jsonb_open(jsonb), 1, key);
    case JSONB_TAG_OBJECT + 1:
        return search_fields(jsonb_open(jsonb), 2, key);
    case JSONB_TAG_OBJECT + 2:
        return search_fields(jsonb_open(jsonb), 4, key);
    default:
        return JSONB_ABSENT;
    }
}

struct slice jsonb_element(struct slice jsonb, int64_t index) {
    if (jsonb_kind(jsonb) != JSON_ARRAY) {
        return JSONB_ABSENT;
    }
    struct jsonb_container array = jsonb_open(jsonb);
    index += index < 0 ? array.count : 0;
    return index >= 0 && index < array.count ? jsonb_value_at(&array, (uint32_t)index)
                                             : JSONB_ABSENT;
}

/* --- Printing --- */

enum { ON_ONE_LINE = -1 };

static void start_line(struct buffer *out, int level) {
    buffer_byte(out, '\n');
    buffer_repeat(out, ' ', (size_t)level * INDENT_SPACES);
}

static void print_value(struct query *query, struct slice jsonb, int level, struct buffer *out);

static void print_container(struct query *query, struct slice jsonb, int level,
                            struct buffer *out) {
    struct jsonb_container container = jsonb_open(jsonb);
    bool indents = level != ON_ONE_LINE;
    buffer_byte(out, container.key_ends ? '{' : '[');
    for (uint32_t i = 0; i < container.count; i++) {
        buffer_append(out, ", ", i == 0 ? 0 : indents ? 1 : 2);
        if (indents) {
            start_line(out, level + 1);
        }
        if (container.key_ends) {
            json_append_string(out, jsonb_key_at(&container, i));
            buffer_slice(out, SLICE(": "));
        }
        print_value(query, jsonb_value_at(&container, i), level + indents, out);
    }
    if (indents) {
        start_line(out, level);
    }
    buffer_byte(out, container.key_ends ? '}' : ']');
}

static void print_value(struct query *query, struct slice jsonb, int level, struct buffer *out) {
    switch (jsonb_kind(jsonb)) {
    case JSON_NULL:
        buffer_slice(out, SLICE("null"));
        break;
    case JSON_BOOLEAN:
        buffer_slice(out, jsonb_bool(jsonb) ? SLICE("true") : SLICE("false"));
        break;
    case JSON_STRING:
        json_append_string(out, jsonb_string(jsonb));
        break;
    case JSON_NUMBER:
        numeric_print(query, jsonb_number(jsonb), out);
        break;
    default:
        print_container(query, jsonb, level, out);
    }
}

void jsonb_print(struct query *query, struct slice jsonb, struct buffer *out) {
    print_value(query, jsonb, ON_ONE_LINE, out);
}

void jsonb_print_indented(struct query *query, struct slice jsonb, struct buffer *out) {
    print_value(query, jsonb, 0, out);
}

struct value jsonb_as_text(struct query *query, struct slice jsonb) {
    if (!jsonb.data || jsonb_kind(jsonb) == JSON_NULL) {
        return VALUE_NULL;
    }
    if (jsonb_kind(jsonb) == JSON_STRING) {
        return value_of(datum_bytes(jsonb_string(jsonb)));
    }
    struct buffer out = buffer_in(query->arena);
    jsonb_print(query, jsonb, &out);
    return value_of(datum_buffer(&out));
}

/* --- Order --- */

static int compare_containers(struct query *query, struct jsonb_container a,
                              struct jsonb_container b) {
    int order = THREE_WAY(a.count, b.count);
    for (uint32_t i = 0; order == 0 && i < a.count; i++) {
        if (a.key_ends) {
            order = slice_compare(jsonb_key_at(&a, i), jsonb_key_at(&b, i));
        }
        if (order == 0) {
            order = jsonb_compare(query, jsonb_value_at(&a, i), jsonb_value_at(&b, i));
        }
    }
    return order;
}

int jsonb_compare(struct query *query, struct slice a, struct slice b) {
    enum json_kind kind = jsonb_kind(a), other = jsonb_kind(b);
    if (kind != other) {
        return THREE_WAY(kind, other);
    }
    if (kind == JSON_NUMBER) {
        return numeric_compare(query, jsonb_number(a), jsonb_number(b));
    }
    return json_kind_is_scalar(kind) ? slice_compare(a, b)
                                     : compare_containers(query, jsonb_open(a), jsonb_open(b));
}

/* A key is the kind plus one, then a scalar's own key, or a count and each key and member. */
void jsonb_append_key(struct query *query, struct slice jsonb, struct buffer *out) {
    enum json_kind kind = jsonb_kind(jsonb);
    buffer_byte(out, (int)kind + 1);
    if (kind == JSON_STRING) {
        key_append_bytes(out, jsonb_string(jsonb));
    } else if (kind == JSON_NUMBER) {
        numeric_append_key(query, jsonb_number(jsonb), out);
    } else if (kind == JSON_BOOLEAN) {
        buffer_byte(out, jsonb_bool(jsonb));
    } else if (kind != JSON_NULL) {
        struct jsonb_container container = jsonb_open(jsonb);
        key_append_int(out, container.count);
        for (uint32_t i = 0; i < container.count; i++) {
            if (container.key_ends) {
                key_append_bytes(out, jsonb_key_at(&container, i));
            }
            jsonb_append_key(query, jsonb_value_at(&container, i), out);
        }
    }
}

/* As in PostgreSQL, a whole document that is an empty array sorts before every other. */
static bool sorts_first(union datum datum) { return slice_equal(datum.bytes, JSONB_EMPTY_ARRAY); }

static void jsonb_key(struct query *query, const struct type *type,
                      const struct collation *collation, union datum datum, struct buffer *out) {
    if (sorts_first(datum)) {
        buffer_byte(out, 0);
    } else {
        jsonb_append_key(query, datum.bytes, out);
    }
}

static int jsonb_order(struct query *query, const struct type *type,
                       const struct collation *collation, union datum a, union datum b) {
    return sorts_first(a) || sorts_first(b) ? sorts_first(b) - sorts_first(a)
                                            : jsonb_compare(query, a.bytes, b.bytes);
}

/* --- Containment --- */

enum { LONG_ARRAY = 64 };

static bool member_contains(struct query *query, struct slice outer, struct slice inner);

static bool any_element_contains(struct query *query, struct slice array, struct slice inner) {
    struct jsonb_container elements = jsonb_open(array);
    if (elements.count > LONG_ARRAY) {
        query_check_interrupt(query);
    }
    for (uint32_t i = 0; i < elements.count; i++) {
        if (member_contains(query, jsonb_value_at(&elements, i), inner)) {
            return true;
        }
    }
    return false;
}

static bool member_contains(struct query *query, struct slice outer, struct slice inner) {
    if (jsonb_kind(outer) != jsonb_kind(inner)) {
        return false;
    }
    if (jsonb_is_scalar(inner)) {
        bool may_differ_in_scale =
            outer.data[0] == JSONB_TAG_NUMBER || inner.data[0] == JSONB_TAG_NUMBER;
        return may_differ_in_scale ? jsonb_compare(query, outer, inner) == 0
                                   : slice_equal(outer, inner);
    }
    struct jsonb_container wanted = jsonb_open(inner);
    for (uint32_t i = 0; i < wanted.count; i++) {
        struct slice member = jsonb_value_at(&wanted, i);
        if (wanted.key_ends) {
            struct slice field = jsonb_field(outer, jsonb_key_at(&wanted, i));
            if (!field.data || !member_contains(query, field, member)) {
                return false;
            }
        } else if (!any_element_contains(query, outer, member)) {
            return false;
        }
    }
    return true;
}

bool jsonb_contains(struct query *query, struct slice outer, struct slice inner) {
    return jsonb_kind(outer) == JSON_ARRAY && jsonb_is_scalar(inner)
               ? any_element_contains(query, outer, inner)
               : member_contains(query, outer, inner);
}

static bool is_string(struct slice jsonb, struct slice text) {
    return jsonb_kind(jsonb) == JSON_STRING && slice_equal(jsonb_string(jsonb), text);
}

bool jsonb_has_key(struct slice jsonb, struct slice key) {
    if (jsonb_kind(jsonb) != JSON_ARRAY) {
        return jsonb_field(jsonb, key).data || is_string(jsonb, key);
    }
    struct jsonb_container array = jsonb_open(jsonb);
    for (uint32_t i = 0; i < array.count; i++) {
        if (is_string(jsonb_value_at(&array, i), key)) {
            return true;
        }
    }
    return false;
}

/* --- Text and binary forms --- */

static union datum jsonb_input(struct query *query, const struct type *type, struct slice text,
                               int32_t typmod) {
    return datum_bytes(jsonb_parse(query, text));
}

static void jsonb_output(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out) {
    jsonb_print(query, datum.bytes, out);
}

static union datum jsonb_receive(struct query *query, const struct type *type, struct slice bytes) {
    int version = (uint8_t)*type_receive_bytes(query, &bytes, 1);
    if (version != BINARY_VERSION) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION,
                  "unsupported jsonb version number %d", version);
    }
    return datum_bytes(
        jsonb_parse(query, type_receive(query, &type_text, bytes, TYPMOD_NONE).bytes));
}

static void jsonb_send(struct query *query, const struct type *type, union datum datum,
                       struct buffer *out) {
    buffer_byte(out, BINARY_VERSION);
    struct buffer text = buffer_in(query->arena);
    jsonb_print(query, datum.bytes, query->settings->client_encoding ? &text : out);
    type_send(query, &type_text, datum_buffer(&text), out);
}

const struct type_methods jsonb_methods = {jsonb_input, jsonb_output, jsonb_receive,
                                           jsonb_send,  jsonb_key,    jsonb_order};
