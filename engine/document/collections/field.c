#include "document/collections/field.h"

#include <stdlib.h>

#include "types/numeric.h"

enum { INDEX_MAX_DIGITS = 9, PADDING_MAX_ELEMENTS = 1000000, LONG_ARRAY = 64 };

/* --- Arguments --- */

struct slice doc_expect(struct query *query, struct slice value, enum json_kind kind,
                        struct slice what) {
    if (!doc_is(value, kind)) {
        doc_refuse(query, "%.*s must be %s %s", SLICE_ARG(what), kind >= JSON_ARRAY ? "an" : "a",
                   json_kind_name(kind));
    }
    return value;
}

int64_t doc_expect_integer(struct query *query, struct slice value, struct slice what) {
    int64_t integer;
    if (!doc_is_whole_number(query, value) ||
        !numeric_to_int64(query, jsonb_number(value), &integer)) {
        doc_refuse(query, "%.*s must be an integer", SLICE_ARG(what));
    }
    return integer;
}

int64_t doc_expect_count(struct query *query, struct slice value, struct slice what) {
    int64_t count = doc_expect_integer(query, value, what);
    if (count < 0) {
        doc_refuse(query, "%.*s must not be negative", SLICE_ARG(what));
    }
    return count;
}

bool doc_expect_flag(struct query *query, struct slice value, struct slice what) {
    return doc_is(value, JSON_NUMBER) ? numeric_sign(jsonb_number(value)) != 0
                                      : jsonb_bool(doc_expect(query, value, JSON_BOOLEAN, what));
}

void doc_expect_options(struct query *query, struct slice value, const char *const *names,
                        struct slice what) {
    doc_each(name, option, doc_expect(query, value, JSON_OBJECT, what)) {
        const char *const *known = names;
        while (*known && !doc_name_is(name, *known)) {
            known++;
        }
        if (!*known) {
            doc_refuse(query, "unknown field \"%.*s\" in %.*s", SLICE_ARG(name), SLICE_ARG(what));
        }
    }
}

void doc_raise_unknown(struct query *query, const char *noun, struct slice name) {
    doc_refuse(query, "unknown %s \"%.*s\"", noun, SLICE_ARG(name));
}

/* --- Values --- */

int doc_rank(struct slice value) {
    static const int ranks[] = {[JSON_NULL] = 1,   [JSON_NUMBER] = 2, [JSON_STRING] = 3,
                                [JSON_OBJECT] = 4, [JSON_ARRAY] = 5,  [JSON_BOOLEAN] = 6};
    return value.data ? ranks[jsonb_kind(value)] : 0;
}

int doc_compare(struct query *query, struct slice a, struct slice b) {
    int order = doc_rank(a) - doc_rank(b);
    return order || !a.data ? order : jsonb_compare(query, a, b);
}

bool doc_is_whole_number(struct query *query, struct slice value) {
    return doc_is(value, JSON_NUMBER) &&
           numeric_scale(numeric_trim_scale(query, jsonb_number(value))) == 0;
}

struct jsonb_list doc_elements(struct query *query, struct slice array) {
    struct jsonb_list elements = {0};
    doc_each(name, element, array) {
        list_push(query->arena, &elements, element);
    }
    return elements;
}

static int compare_for_sort(const void *a, const void *b, void *query) {
    return doc_compare(query, *(const struct slice *)a, *(const struct slice *)b);
}

void doc_sort(struct query *query, struct jsonb_list values) {
    if (values.count > 1) {
        qsort_r(values.items, values.count, sizeof *values.items, compare_for_sort, query);
    }
}

bool doc_sorted_contains(struct query *query, struct jsonb_list sorted, struct slice value) {
    for (uint32_t low = 0, high = sorted.count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        int order = doc_compare(query, sorted.items[middle], value);
        if (order == 0) {
            return true;
        }
        *(order < 0 ? &low : &high) = middle + (order < 0);
    }
    return false;
}

struct slice doc_object_of(struct query *query, struct slice key, struct slice value) {
    return field_put(query, JSONB_EMPTY_OBJECT, field_named(query, key), value);
}

const char *doc_text(struct query *query, struct slice value) {
    struct buffer text = buffer_in(query->arena);
    jsonb_print(query, value, &text);
    return buffer_terminate(&text);
}

/* --- Parsing paths --- */

static int32_t index_of(struct slice key) {
    int32_t index = 0;
    if (key.len == 0 || key.len > INDEX_MAX_DIGITS || (key.len > 1 && key.data[0] == '0')) {
        return -1;
    }
    for (size_t i = 0; i < key.len; i++) {
        if (!ascii_is_digit(key.data[i])) {
            return -1;
        }
        index = index * 10 + (key.data[i] - '0');
    }
    return index;
}

static void add_step(struct query *query, struct field_path *path, struct slice key) {
    if (path->steps.count == FIELD_MAX_STEPS) {
        err_raise(query, SQLSTATE_STATEMENT_TOO_COMPLEX, "a field path can have at most %d keys",
                  FIELD_MAX_STEPS);
    }
    list_push(query->arena, &path->steps, (struct field_step){key, index_of(key)});
}

struct field_path field_named(struct query *query, struct slice key) {
    struct field_path path = {key};
    add_step(query, &path, key);
    return path;
}

struct field_path field_parse(struct query *query, struct slice text) {
    struct field_path path = {text};
    for (struct slice rest = text, key; slice_cut(&rest, '.', &key);) {
        if (key.len == 0) {
            doc_refuse(query, "field path \"%.*s\" has an empty key", SLICE_ARG(text));
        }
        if (doc_is_operator(key)) {
            doc_refuse(query, "unknown operator \"%.*s\" in field path \"%.*s\"", SLICE_ARG(key),
                       SLICE_ARG(text));
        }
        add_step(query, &path, key);
    }
    return path;
}

struct field_path field_parse_pointer(struct query *query, struct slice text) {
    struct field_path path = {text};
    for (struct slice rest = text, piece; slice_cut(&rest, '/', &piece);) {
        struct buffer key = buffer_in(query->arena);
        for (const char *at = piece.data, *end = at + piece.len; at < end; at++) {
            if (*at == '~' && (at + 1 == end || (at[1] != '0' && at[1] != '1'))) {
                doc_refuse(query, "in path \"%.*s\", a tilde must be followed by 0 or 1",
                           SLICE_ARG(text));
            }
            buffer_byte(&key, *at != '~' ? *at : *++at == '1' ? '/' : '~');
        }
        add_step(query, &path, buffer_contents(&key));
    }
    return path;
}

static void add_order(struct query *query, struct field_order_list *list, struct slice item,
                      struct slice what) {
    if (!doc_is(item, JSON_OBJECT) || doc_size(item) != 1) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_INVALID_PARAMETER_VALUE,
                           .hint = "jsonb does not keep the order of an object's fields. "
                                   "Write [{\"a\": 1}, {\"b\": -1}]."},
            "%.*s must be an object with one field, or an array of such objects", SLICE_ARG(what));
    }
    doc_each(name, value, item) {
        int64_t direction = doc_is(value, JSON_NUMBER) ? doc_expect_integer(query, value, name) : 0;
        if (direction != 1 && direction != -1) {
            doc_refuse(query, "the direction of \"%.*s\" must be 1 or -1", SLICE_ARG(name));
        }
        list_push(query->arena, list,
                  (struct field_order){field_parse(query, name), direction < 0});
    }
}

struct field_order_list field_parse_order(struct query *query, struct slice order,
                                          struct slice what) {
    struct field_order_list list = {0};
    if (!doc_is(order, JSON_ARRAY) || doc_size(order) == 0) {
        add_order(query, &list, order, what);
        return list;
    }
    doc_each(name, item, order) {
        add_order(query, &list, item, what);
    }
    return list;
}

/* --- Following paths --- */

struct walk {
    struct query *query;
    const struct field_step *end;
    field_visitor *visit;
    const void *context;
};

static bool walk_from(const struct walk *walk, struct slice value, const struct field_step *step);

static bool walk_array(const struct walk *walk, struct slice array, const struct field_step *step) {
    bool is_index = step->index >= 0;
    if (is_index && walk_from(walk, jsonb_element(array, step->index), step + 1)) {
        return true;
    }
    if (doc_size(array) > LONG_ARRAY) {
        query_check_interrupt(walk->query);
    }
    doc_each(name, element, array) {
        bool applies = is_index ? jsonb_field(element, step->key).data != NULL
                                : jsonb_kind(element) == JSON_OBJECT;
        if (applies && walk_from(walk, element, step)) {
            return true;
        }
    }
    return false;
}

static bool walk_from(const struct walk *walk, struct slice value, const struct field_step *step) {
    for (; step < walk->end && value.data; step++) {
        if (jsonb_kind(value) == JSON_ARRAY) {
            return walk_array(walk, value, step);
        }
        value = jsonb_field(value, step->key);
    }
    return walk->visit(walk->query, value, walk->context);
}

bool field_any(struct query *query, struct slice document, struct field_path path,
               field_visitor *visit, const void *context) {
    struct walk walk = {query, path.steps.items + path.steps.count, visit, context};
    return walk_from(&walk, document, path.steps.items);
}

static bool collect(struct query *query, struct slice value, const void *context) {
    struct jsonb_list *values = *(struct jsonb_list *const *)context;
    if (!doc_is(value, JSON_ARRAY)) {
        list_push(query->arena, values, value.data ? value : JSONB_NULL);
        return false;
    }
    doc_each(name, element, value) {
        list_push(query->arena, values, element);
    }
    return false;
}

struct jsonb_list field_values(struct query *query, struct slice document, struct field_path path) {
    struct jsonb_list values = {0}, *sink = &values;
    field_any(query, document, path, collect, &sink);
    return values;
}

static struct slice member_at(struct slice value, const struct field_step *step) {
    return !value.data                       ? JSONB_ABSENT
           : jsonb_kind(value) != JSON_ARRAY ? jsonb_field(value, step->key)
           : step->index >= 0                ? jsonb_element(value, step->index)
                                             : JSONB_ABSENT;
}

struct slice field_get(struct slice document, struct field_path path) {
    list_each(step, path.steps) {
        document = member_at(document, step);
    }
    return document;
}

struct slice field_get_before_arrays(struct slice document, struct field_path path) {
    for (uint32_t i = 0; i < path.steps.count && !doc_is(document, JSON_ARRAY); i++) {
        document = member_at(document, &path.steps.items[i]);
    }
    return document;
}

/* --- Changing --- */

struct edit {
    struct jsonb_builder builder;
    struct field_path path;
    struct slice value;
};

static void put_changed(struct edit *edit, struct slice old, const struct field_step *step);

static void put_changed_array(struct edit *edit, struct slice array,
                              const struct field_step *step) {
    struct jsonb_builder *builder = &edit->builder;
    struct jsonb_container old = jsonb_open(array);
    uint32_t index = (uint32_t)step->index;
    if (index > old.count + PADDING_MAX_ELEMENTS) {
        doc_refuse(builder->query, "cannot set \"%.*s\": the index is too far past the array's end",
                   SLICE_ARG(edit->path.text));
    }
    struct jsonb_level level = jsonb_begin(builder, JSON_ARRAY);
    jsonb_put_members(builder, &old, 0, MIN(index, old.count));
    for (uint32_t i = old.count; i < index; i++) {
        jsonb_put(builder, JSONB_NULL);
    }
    put_changed(edit, member_at(array, step), step + 1);
    jsonb_put_members(builder, &old, MIN(index + 1, old.count), old.count);
    jsonb_end(builder, level);
}

static void put_changed_object(struct edit *edit, struct slice object,
                               const struct field_step *step) {
    struct jsonb_builder *builder = &edit->builder;
    struct jsonb_level level = jsonb_begin(builder, JSON_OBJECT);
    doc_each(name, value, object) {
        if (!slice_equal(name, step->key)) {
            jsonb_put_key(builder, name);
            jsonb_put(builder, value);
        }
    }
    if (edit->value.data || step != &list_last(edit->path.steps)) {
        jsonb_put_key(builder, step->key);
        put_changed(edit, member_at(object, step), step + 1);
    }
    jsonb_end(builder, level);
}

static void put_changed(struct edit *edit, struct slice old, const struct field_step *step) {
    if (step == edit->path.steps.items + edit->path.steps.count) {
        jsonb_put(&edit->builder, edit->value.data ? edit->value : JSONB_NULL);
    } else if (!old.data || jsonb_kind(old) == JSON_OBJECT) {
        put_changed_object(edit, old.data ? old : JSONB_EMPTY_OBJECT, step);
    } else if (jsonb_kind(old) == JSON_ARRAY && step->index >= 0) {
        put_changed_array(edit, old, step);
    } else {
        doc_refuse(edit->builder.query,
                   "cannot set \"%.*s\": a value of type %s cannot have the field \"%.*s\"",
                   SLICE_ARG(edit->path.text), json_kind_name(jsonb_kind(old)),
                   SLICE_ARG(step->key));
    }
}

struct slice field_put(struct query *query, struct slice document, struct field_path path,
                       struct slice value) {
    if (!value.data && !field_get(document, path).data) {
        return document;
    }
    struct edit edit = {.path = path, .value = value};
    jsonb_builder_init(&edit.builder, query);
    put_changed(&edit, document, path.steps.items);
    return jsonb_finish(&edit.builder);
}
