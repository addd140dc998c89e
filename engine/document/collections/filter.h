/* filter.h: filters in MongoDB's style, parsed into a tree.
 *   F1. filter_matches alone decides what matches. An index only narrows what it is asked about.
 *   F2. A tree lives in query->arena, borrows the jsonb that it came from, and serves one thread.
 */
#pragma once

#include "document/collections/field.h"

enum filter_kind {
    FILTER_AND,
    FILTER_OR,
    FILTER_NOT,   /* none of its parts */
    FILTER_FIELD, /* its one part, for any value that `path` leads to */
    /* These test a value. */
    FILTER_EXISTS,
    FILTER_SIZE,
    FILTER_ELEMENT, /* an array with an element that meets its one part */
    FILTER_IS_OBJECT,
    /* These test a value and, below FILTER_FIELD, each element of one that is an array. */
    FILTER_IN, /* equality too. Null stands for a missing value as well. */
    FILTER_RANGE,
    FILTER_REGEX,
    FILTER_TYPE,
    FILTER_MOD,
};

struct filter {
    enum filter_kind kind;
    LIST_TYPE(filter_list, struct filter *) parts;
    struct field_path path;
    struct jsonb_list values; /* FILTER_IN: sorted. FILTER_MOD: the divisor and the remainder. */
    struct slice bound;       /* FILTER_RANGE: a number, a string or a boolean */
    bool is_upper, is_inclusive;
    int64_t size;
    unsigned kinds; /* FILTER_TYPE: a bit for each enum json_kind */
    struct regex *regex;
};

/* Raises 22023, naming any operator that it does not know. */
struct filter *filter_parse(struct query *query, struct slice filter);
/* What $pull takes: a value, operators for an element, or a filter for one that is an object. */
struct filter *filter_parse_for_element(struct query *query, struct slice condition);
bool filter_matches(struct query *query, const struct filter *filter, struct slice value);

/* The FILTER_FIELD nodes that every match must meet. */
struct filter_list filter_requirements(struct query *query, struct filter *filter);
