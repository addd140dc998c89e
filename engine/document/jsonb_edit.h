/* jsonb_edit.h: changed copies of jsonb values, in query->arena. */
#pragma once

#include "types/jsonb.h"

enum jsonb_action {
    JSONB_DELETE,
    JSONB_REPLACE,
    JSONB_SET, /* replaces, or adds the last step if it is missing */
    JSONB_INSERT_BEFORE,
    JSONB_INSERT_AFTER,
    JSONB_ASSIGN, /* as JSONB_SET, but adds every missing step, and pads arrays with nulls */
};

struct jsonb_edit {
    enum jsonb_action action;
    const struct value *path; /* text: keys, and indexes that may count from the end */
    uint32_t path_length;     /* at least one */
    struct slice value;       /* to put there, unless deleting */
};

/* A path that leads nowhere changes nothing. */
struct slice jsonb_edit(struct query *query, struct slice jsonb, const struct jsonb_edit *edit);
/* The operator ||. */
struct slice jsonb_concatenate(struct query *query, struct slice a, struct slice b);
/* An object without these keys, or an array without these strings. */
struct slice jsonb_without_keys(struct query *query, struct slice container,
                                const struct value *keys, uint32_t count);
/* Without the fields, at any depth, whose value is null. */
struct slice jsonb_strip_nulls(struct query *query, struct slice jsonb);
