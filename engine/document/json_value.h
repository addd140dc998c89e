/* json_value.h: a json or a jsonb value behind one interface, so that what the two types have in
 * common is written once. Members have the form of the value that they are part of. */
#pragma once

#include "catalog/func.h"
#include "types/jsonb.h"

struct json_value {
    struct slice bytes; /* data is NULL for a member that is not there */
    bool is_text;
};

static inline struct json_value json_value_of_jsonb(struct slice jsonb) {
    return (struct json_value){jsonb};
}

/* An argument that is declared json or jsonb. */
struct json_value json_value_argument(struct call *call, const union datum *args, uint32_t index);

static inline enum json_kind json_value_kind(struct json_value value) {
    return value.is_text ? json_kind_of(value.bytes) : jsonb_kind(value.bytes);
}

/* The SQL value of the same form: NULL if it is not there. */
static inline struct value json_value_as_json(struct json_value value) {
    return value.bytes.data ? value_of(datum_bytes(value.bytes)) : VALUE_NULL;
}

/* What ->> gives. */
struct value json_value_as_text(struct query *query, struct json_value value);

/* Goes through an array or an object. */
struct json_members {
    struct slice key; /* of the current member, in an object */
    struct json_value value;

    bool is_object;
    struct slice rest;
    struct jsonb_container container;
    uint32_t index;
};
struct json_members json_members_of(struct json_value container);
bool json_members_next(struct query *query, struct json_members *members);
uint32_t json_value_count(struct query *query, struct json_value container);

/* These take values of any kind. Of equal keys in text, the last is found. */
struct json_value json_value_field(struct query *query, struct json_value value, struct slice key);
struct json_value json_value_element(struct query *query, struct json_value value, int64_t index);
/* One step of a path such as '{a,0}': a key in an object, and an index in an array. */
struct json_value json_value_step(struct query *query, struct json_value value, struct slice step);
/* Whether a step can be an index. */
bool json_step_index(struct slice step, int32_t *index);
