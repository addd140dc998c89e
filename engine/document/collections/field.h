/* field.h: dotted paths into documents, and the order of the values that they lead to. Results go
 * to query->arena. */
#pragma once

#include "types/jsonb.h"

enum { FIELD_MAX_STEPS = 100 };

/* The name under which filters and pipelines see a collection's `id` column. */
#define FIELD_ID SLICE("_id")

struct field_step {
    struct slice key;
    int32_t index; /* what the key means in an array, or -1 if it is not a number */
};

struct field_path {
    struct slice text;
    LIST_TYPE(field_step_list, struct field_step) steps;
};

/* Raises 22023: a filter, an update, a pipeline or a schema cannot be understood or applied. */
#define doc_refuse(query, ...) err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, __VA_ARGS__)

/* Runs its body with `name` and `value` for each member of an object, or of an array. */
#define doc_each(name, value, container)                                                           \
    for (struct doc_members value##_of = {jsonb_open(container)}; !value##_of.has_run++;)          \
        for (struct slice name, value; doc_next_member(&value##_of, &name, &value);)

struct doc_members {
    struct jsonb_container container;
    uint32_t has_run, taken;
};

static inline bool doc_next_member(struct doc_members *members, struct slice *name,
                                   struct slice *value) {
    if (members->taken == members->container.count) {
        return false;
    }
    *name = members->container.key_ends ? jsonb_key_at(&members->container, members->taken)
                                        : JSONB_ABSENT;
    *value = jsonb_value_at(&members->container, members->taken++);
    return true;
}

/* False for JSONB_ABSENT. */
static inline bool doc_is(struct slice value, enum json_kind kind) {
    return value.data && jsonb_kind(value) == kind;
}

static inline bool doc_is_nothing(struct slice value) {
    return !value.data || jsonb_kind(value) == JSON_NULL;
}

static inline bool doc_is_operator(struct slice name) {
    return slice_starts_with(name, SLICE("$"));
}

static inline bool doc_name_is(struct slice name, const char *word) {
    return slice_equal(name, slice_of_string(word));
}

static inline uint32_t doc_size(struct slice container) { return jsonb_open(container).count; }

/* --- Reading arguments. Each raises 22023, naming `what`, for a value of another form. --- */

struct slice doc_expect(struct query *query, struct slice value, enum json_kind kind,
                        struct slice what);
int64_t doc_expect_integer(struct query *query, struct slice value, struct slice what);
/* Not negative. */
int64_t doc_expect_count(struct query *query, struct slice value, struct slice what);
/* A boolean, or a number that stands for one. */
bool doc_expect_flag(struct query *query, struct slice value, struct slice what);
/* An object with no other fields than `names`, which ends with NULL. */
void doc_expect_options(struct query *query, struct slice value, const char *const *names,
                        struct slice what);
_Noreturn void doc_raise_unknown(struct query *query, const char *noun, struct slice name);

/* --- Values --- */

/* The place of a kind in MongoDB's order: null, number, string, object, array, boolean. */
int doc_rank(struct slice value);
/* By rank, and then as jsonb does. JSONB_ABSENT comes first. */
int doc_compare(struct query *query, struct slice a, struct slice b);
bool doc_is_whole_number(struct query *query, struct slice value);
struct jsonb_list doc_elements(struct query *query, struct slice array);
void doc_sort(struct query *query, struct jsonb_list values);
bool doc_sorted_contains(struct query *query, struct jsonb_list sorted, struct slice value);
struct slice doc_object_of(struct query *query, struct slice key, struct slice value);
const char *doc_text(struct query *query, struct slice value);

/* --- Paths --- */

/* Borrows `text`. Raises 22023 for an empty key, or one that begins with a dollar sign. */
struct field_path field_parse(struct query *query, struct slice text);
/* The path of one key, which may be any text. */
struct field_path field_named(struct query *query, struct slice key);
/* Keys between slashes, in which ~1 is a slash and ~0 a tilde, as in a JSON Pointer. */
struct field_path field_parse_pointer(struct query *query, struct slice text);

static inline bool field_is_id(struct field_path path) {
    return slice_equal(path.steps.items[0].key, FIELD_ID);
}

typedef bool field_visitor(struct query *query, struct slice value, const void *context);

/* Visits what a filter means by the path, until `visit` is true. A key applies to each object of
 * an array on the way, and where an object or a scalar lacks it, JSONB_ABSENT is visited. */
bool field_any(struct query *query, struct slice document, struct field_path path,
               field_visitor *visit, const void *context);
/* The same values in a list, with the elements of those that are arrays in their place, and with
 * null for JSONB_ABSENT. */
struct jsonb_list field_values(struct query *query, struct slice document, struct field_path path);

/* The one value there, entering arrays only by index; or JSONB_ABSENT. */
struct slice field_get(struct slice document, struct field_path path);
/* The same through objects alone. It stops at an array on the way, and then gives that. */
struct slice field_get_before_arrays(struct slice document, struct field_path path);
/* Adds the objects that are missing on the way, and pads an array with nulls. JSONB_ABSENT removes
 * a field that is there, and makes an element null. Raises 22023 if the way is barred. */
struct slice field_put(struct query *query, struct slice document, struct field_path path,
                       struct slice value);

/* A sort order or an index's keys: {"a": 1}, or [{"a": 1}, {"b": -1}]. */
struct field_order {
    struct field_path path;
    bool descending;
};
LIST_TYPE(field_order_list, struct field_order);
struct field_order_list field_parse_order(struct query *query, struct slice order,
                                          struct slice what);
