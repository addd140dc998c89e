/* jsonpath.h: the SQL/JSON path language. A jsonpath datum is its text as it was written, which is
 * known to parse. It is compiled to a tree once for each place that uses it. */
#pragma once

#include "catalog/func.h"
#include "functions/regex.h"
#include "types/jsonb.h"

enum jsonpath_kind {
    /* Predicates. `left` and `right` are the operands. */
    JSONPATH_OR,
    JSONPATH_AND,
    JSONPATH_EQ,
    JSONPATH_NE,
    JSONPATH_LT,
    JSONPATH_LE,
    JSONPATH_GT,
    JSONPATH_GE,
    JSONPATH_STARTS_WITH,
    JSONPATH_LIKE_REGEX, /* `text` is the pattern */
    JSONPATH_NOT,
    JSONPATH_IS_UNKNOWN,
    JSONPATH_EXISTS,

    JSONPATH_ADD,
    JSONPATH_SUBTRACT,
    JSONPATH_MULTIPLY,
    JSONPATH_DIVIDE,
    JSONPATH_MODULO,
    JSONPATH_PLUS,
    JSONPATH_MINUS,

    JSONPATH_LITERAL,  /* `text` is jsonb */
    JSONPATH_VARIABLE, /* `text` is its name */
    JSONPATH_ROOT,
    JSONPATH_CURRENT,
    JSONPATH_LAST,

    /* Steps, which only occur as some node's `next`. */
    JSONPATH_KEY, /* `text` */
    JSONPATH_EVERY_KEY,
    JSONPATH_ELEMENTS, /* `ranges` */
    JSONPATH_EVERY_ELEMENT,
    JSONPATH_DESCEND, /* ** from `first_level` to `last_level` */
    JSONPATH_FILTER,  /* `left` */
    JSONPATH_TYPE,
    JSONPATH_SIZE,
    JSONPATH_ABS,
    JSONPATH_FLOOR,
    JSONPATH_CEILING,
    JSONPATH_DOUBLE,
    JSONPATH_KEYVALUE,
    JSONPATH_DATETIME, /* `text` is the template, or has NULL data */
    JSONPATH_KIND_COUNT,
};

/* How an operator or a method is written. */
extern const char *const jsonpath_spellings[JSONPATH_KIND_COUNT];

#define JSONPATH_LEVEL_LAST UINT32_MAX

struct jsonpath_range {
    struct jsonpath_node *from, *to; /* `to` is NULL for a single index */
};
LIST_TYPE(jsonpath_range_list, struct jsonpath_range);

struct jsonpath_node {
    enum jsonpath_kind kind;
    struct jsonpath_node *next; /* the step that each of its results takes */
    struct jsonpath_node *left, *right;
    struct slice text;
    struct jsonpath_range_list ranges;
    uint32_t first_level, last_level;
    const char *flags; /* of like_regex */
    struct regex *regex;
};

struct jsonpath {
    struct jsonpath_node *root;
    bool is_strict;
};

static inline bool jsonpath_is_predicate(enum jsonpath_kind kind) {
    return kind <= JSONPATH_EXISTS;
}

/* The tree is in query->arena, borrows nothing from `text`, and serves one thread. */
struct jsonpath jsonpath_parse(struct query *query, struct slice text);
void jsonpath_print(struct query *query, struct jsonpath path, struct buffer *out);

/* Remembers the latest path that one place has used. A zeroed one is empty. */
struct jsonpath_memo {
    struct arena *arena;
    struct slice text;
    struct jsonpath path;
};
struct jsonpath jsonpath_recall(struct query *query, struct arena *memo_arena,
                                struct jsonpath_memo *memo, union datum datum);

/* --- Running --- */

/* A jsonb value, or a date or time, whose `jsonb` is then the string that shows it. */
struct jsonpath_item {
    struct slice jsonb;
    const struct jsonpath_moment *moment;
};
LIST_TYPE(jsonpath_items, struct jsonpath_item);

struct jsonpath_moment {
    const struct type *type;
    union datum datum;
};

struct jsonpath_variable {
    struct slice name;
    struct jsonpath_item value;
};
LIST_TYPE(jsonpath_variables, struct jsonpath_variable);

struct jsonpath_input {
    struct slice document;
    struct jsonpath_variables variables;
    bool is_silent; /* what is wrong with the document ends the run, but does not raise */
    bool uses_zone; /* times with and without a zone may be compared */
};

/* Adds the path's results to `found`. False if it failed silently, after those found until then. */
bool jsonpath_query(struct query *query, struct jsonpath path, const struct jsonpath_input *input,
                    struct jsonpath_items *found);
/* Whether there is any result: a boolean, or NULL if it failed silently. */
struct value jsonpath_exists(struct query *query, struct jsonpath path,
                             const struct jsonpath_input *input);
struct slice jsonpath_items_as_array(struct query *query, struct jsonpath_items items);

/* Runs `body`. Returns false if it raises an error about data (class 22), and raises any other. */
bool jsonpath_try(struct query *query, void (*body)(struct query *, void *), void *context);
