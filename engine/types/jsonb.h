/* jsonb.h: JSON values in a flat form that is read where it lies.
 *   J1. Every member of an array or object is itself a whole jsonb value, so a field is a borrowed
 *       slice, found by binary search, and an element is found in constant time.
 *   J2. An object's keys are unique and sorted by length, then by bytes.
 *   J3. Arrays and objects nest at most JSON_MAX_DEPTH deep, so walking one needs no stack check.
 *
 * The stored form is a tag byte and what follows it. A value's length is known from outside.
 *   null, false, true   nothing
 *   string              its UTF-8 bytes
 *   integer             a zigzag varint
 *   number              any other numeric, packed as in datum.h
 *   array               values, value ends, count
 *   object              values, keys, key ends, value ends, count
 * Ends and counts are little-endian and take 1 << (tag & 3) bytes, the fewest that hold them all.
 * An end counts from the first value. The index comes last so that values are written only once. */
#pragma once

#include "types/json.h"

enum jsonb_tag {
    JSONB_TAG_NULL,
    JSONB_TAG_FALSE,
    JSONB_TAG_TRUE,
    JSONB_TAG_STRING,
    JSONB_TAG_INTEGER,
    JSONB_TAG_NUMBER,
    JSONB_TAG_ARRAY = 8,
    JSONB_TAG_OBJECT = 12,
};

/* Functions that may find nothing return JSONB_ABSENT, whose data is NULL. */
#define JSONB_ABSENT ((struct slice){0})
#define JSONB_NULL SLICE("\0")
#define JSONB_EMPTY_ARRAY SLICE("\10\0")
#define JSONB_EMPTY_OBJECT SLICE("\14\0")
LIST_TYPE(jsonb_list, struct slice);

/* --- Reading. Each function but the first wants a value of its own kind. --- */

static inline enum json_kind jsonb_kind(struct slice jsonb) {
    static const uint8_t kinds[16] = {JSON_NULL,   JSON_BOOLEAN, JSON_BOOLEAN, JSON_STRING,
                                      JSON_NUMBER, JSON_NUMBER,  JSON_NULL,    JSON_NULL,
                                      JSON_ARRAY,  JSON_ARRAY,   JSON_ARRAY,   JSON_ARRAY,
                                      JSON_OBJECT, JSON_OBJECT,  JSON_OBJECT,  JSON_OBJECT};
    return kinds[jsonb.data[0] & 15];
}

static inline bool jsonb_is_scalar(struct slice jsonb) { return jsonb.data[0] < JSONB_TAG_ARRAY; }
static inline bool jsonb_bool(struct slice jsonb) { return jsonb.data[0] == JSONB_TAG_TRUE; }
static inline struct slice jsonb_string(struct slice jsonb) { return slice_skip(jsonb, 1); }

/* A finite numeric. */
static inline union datum jsonb_number(struct slice jsonb) {
    union datum number;
    bool is_integer = jsonb.data[0] == JSONB_TAG_INTEGER;
    datum_unpack(jsonb.data + 1, is_integer ? VALUE_INT : VALUE_DECIMAL, &number);
    return is_integer ? datum_decimal(number.i64, 0) : number;
}

/* An array or object opened for reading. */
struct jsonb_container {
    const char *data, *key_ends, *value_ends;
    uint32_t count, width;
};

static inline uint32_t jsonb_load_end(const char *ends, uint32_t width, uint32_t index) {
    return width == 2   ? load_u16(ends + 2 * (size_t)index)
           : width == 1 ? (uint8_t)ends[index]
                        : load_u32(ends + 4 * (size_t)index);
}

static inline struct jsonb_container jsonb_open(struct slice jsonb) {
    uint32_t width = 1U << (jsonb.data[0] & 3);
    const char *last = jsonb.data + jsonb.len - width;
    uint32_t count = jsonb_load_end(last, width, 0);
    const char *value_ends = last - (size_t)count * width;
    const char *key_ends =
        jsonb.data[0] >= JSONB_TAG_OBJECT ? value_ends - (size_t)count * width : NULL;
    return (struct jsonb_container){jsonb.data + 1, key_ends, value_ends, count, width};
}

/* The element, or the field's value, at an index below `count`. */
static inline struct slice jsonb_value_at(const struct jsonb_container *from, uint32_t index) {
    uint32_t start = index ? jsonb_load_end(from->value_ends, from->width, index - 1) : 0;
    return slice_of(from->data + start,
                    jsonb_load_end(from->value_ends, from->width, index) - start);
}

static inline struct slice jsonb_key_at(const struct jsonb_container *from, uint32_t index) {
    uint32_t start = index ? jsonb_load_end(from->key_ends, from->width, index - 1)
                           : jsonb_load_end(from->value_ends, from->width, from->count - 1);
    return slice_of(from->data + start, jsonb_load_end(from->key_ends, from->width, index) - start);
}

/* The order of an object's keys (J2). */
static inline int jsonb_key_order(struct slice a, struct slice b) {
    if (a.len != b.len || a.len == 0) {
        return THREE_WAY(a.len, b.len);
    }
    int first = (uint8_t)a.data[0] - (uint8_t)b.data[0];
    return first ? first : memcmp(a.data, b.data, a.len);
}

/* --- Reading values of any kind --- */

/* JSONB_ABSENT unless `jsonb` is an object with this key. */
struct slice jsonb_field(struct slice jsonb, struct slice key);
/* JSONB_ABSENT unless `jsonb` is an array that long. A negative index counts from the end. */
struct slice jsonb_element(struct slice jsonb, int64_t index);
/* What ->> gives: a string's contents, NULL for null or JSONB_ABSENT, and otherwise the text. */
struct value jsonb_as_text(struct query *query, struct slice jsonb);
void jsonb_print(struct query *query, struct slice jsonb, struct buffer *out);
/* The same on several lines, as jsonb_pretty does. */
void jsonb_print_indented(struct query *query, struct slice jsonb, struct buffer *out);
/* PostgreSQL's order for members of a document: by kind, then by size, then member by member. */
int jsonb_compare(struct query *query, struct slice a, struct slice b);
/* The key (key.h) of that order. */
void jsonb_append_key(struct query *query, struct slice jsonb, struct buffer *out);
/* The operator @>. */
bool jsonb_contains(struct query *query, struct slice outer, struct slice inner);
/* The operator ?: whether an object has this key, or an array or a string has this string. */
bool jsonb_has_key(struct slice jsonb, struct slice key);

/* --- Making values, in query->arena --- */

/* Raises as json_validate and json_validate_escapes do. Of equal keys the last wins. */
struct slice jsonb_parse(struct query *query, struct slice text);
static inline struct slice jsonb_from_bool(bool value) { return value ? SLICE("\2") : SLICE("\1"); }
struct slice jsonb_from_string(struct query *query, struct slice text);
struct slice jsonb_from_number(struct query *query, union datum finite_numeric);
struct slice jsonb_from_list(struct query *query, struct jsonb_list elements);

struct jsonb_member {
    struct slice key;
    uint32_t start, len; /* of its value in `out` */
};

/* Builds one value from the outside in, and must not be moved once it is in use:
 *
 *     struct jsonb_builder builder;
 *     jsonb_builder_init(&builder, query);
 *     struct jsonb_level object = jsonb_begin(&builder, JSON_OBJECT);
 *     jsonb_put_key(&builder, SLICE("name"));
 *     jsonb_put_string(&builder, name);
 *     jsonb_end(&builder, object);
 *     return jsonb_finish(&builder); */
struct jsonb_builder {
    struct query *query;
    bool unique_keys; /* raise 22030 for equal keys, where otherwise the last wins */
    struct buffer out, spare;
    struct slice key; /* of the next value */
    uint32_t depth;
    /* The members so far of each open container, outermost first. */
    struct jsonb_member *members;
    uint32_t member_count, member_capacity;
    struct jsonb_member first_members[64];
};

/* An open array or object. */
struct jsonb_level {
    uint32_t first_member;
};

void jsonb_builder_init(struct jsonb_builder *builder, struct query *query);
struct jsonb_level jsonb_begin(struct jsonb_builder *builder, enum json_kind array_or_object);
void jsonb_end(struct jsonb_builder *builder, struct jsonb_level level);
/* Goes before each value in an object, in any order. `key` is borrowed until the object ends. */
static inline void jsonb_put_key(struct jsonb_builder *builder, struct slice key) {
    builder->key = key;
}
void jsonb_put(struct jsonb_builder *builder, struct slice jsonb);
void jsonb_put_string(struct jsonb_builder *builder, struct slice text);
void jsonb_put_number(struct jsonb_builder *builder, union datum finite_numeric);
/* Puts the members from `first` to before `end` of an array or object, with their keys. */
void jsonb_put_members(struct jsonb_builder *builder, const struct jsonb_container *from,
                       uint32_t first, uint32_t end);
/* Parses as jsonb_parse does. Keys are borrowed from `text` only until it returns. */
void jsonb_put_text(struct jsonb_builder *builder, struct slice text);

static inline struct slice jsonb_finish(const struct jsonb_builder *builder) {
    return buffer_contents(&builder->out);
}
