/* expr.h: bound expressions. Every name is resolved, every type known and every cast explicit.
 *   E1. A column is named by an id that is unique in its statement, whatever the depth of the query
 *       that produces it. A correlated reference is just a column that the subquery does not
 *       produce.
 *   E2. All of a node's children are in `args`, so one walk serves every kind.
 *   E3. Nodes may be shared, and never change once built. To rewrite one, copy it. */
#pragma once

#include "catalog/func.h"

/* An index into bound_statement.columns. Zero is no column. */
typedef uint32_t column_id;

struct expr;
LIST_TYPE(expr_list, struct expr *);

/* Each comment gives the args, and then the member of the union that is used. */
enum expr_kind {
    EXPR_CONST,  /* -; value */
    EXPR_PARAM,  /* -; parameter, from 0 */
    EXPR_COLUMN, /* -; column */
    EXPR_CALL,   /* the arguments, in order, with defaults filled in; call */
    /* value, body; column. Evaluates the value once, and the body with it as that column. For
     * `CASE x WHEN`, NULLIF, inlined functions, and whatever else uses an operand twice. */
    EXPR_LET,

    EXPR_RELABEL,   /* value. The same datum under another type, modifier or collation. */
    EXPR_CONVERT,   /* value. A cast by way of text. */
    EXPR_TYPMOD,    /* value. Applies the node's typmod, explicitly if `syntax` is SYNTAX_CAST. */
    EXPR_DOMAIN,    /* value. Checks it against the node's type with type_check_domain. */
    EXPR_ARRAY_MAP, /* array, body; column. Evaluates the body with each element as that column. */

    EXPR_AND,      /* two or more */
    EXPR_OR,       /* two or more */
    EXPR_NOT,      /* value */
    EXPR_TEST,     /* value; test */
    EXPR_DISTINCT, /* left, right; call, the `=` operator. IS DISTINCT FROM. */
    EXPR_ANY,      /* value, array; call, an operator on the value and one element. IN is one. */
    EXPR_ALL,      /* the same */
    /* One comparison call for each pair of fields, all of <, <=, > or >=. Rows are compared by the
     * first pair that is not equal. Row = and <> are plain AND and OR. */
    EXPR_ROW_COMPARE,

    EXPR_CASE,     /* condition, result, ..., and always a last result for ELSE */
    EXPR_COALESCE, /* one or more */
    EXPR_GREATEST, /* one or more */
    EXPR_LEAST,    /* one or more */

    EXPR_ARRAY,         /* the elements, or arrays of the node's type to stack */
    EXPR_ROW,           /* one for each of the type's `fields` */
    EXPR_FIELD,         /* record; field, its number */
    EXPR_SET_FIELD,     /* record, new value; field */
    EXPR_SUBSCRIPT,     /* array, the bounds that are present, in order; subscript */
    EXPR_SET_SUBSCRIPT, /* the same, then the new value; subscript */

    /* For ANY and ALL one arg: the comparison, over the subquery's output columns and any outer
     * ones. Otherwise none; subquery. */
    EXPR_SUBQUERY,
};

/* How it was written. Only printing cares, and EXPR_TYPMOD. */
enum expr_syntax {
    SYNTAX_PLAIN,
    SYNTAX_OPERATOR,
    SYNTAX_IMPLICIT_CAST,
    SYNTAX_CAST,
    SYNTAX_COLLATE,     /* an EXPR_RELABEL */
    SYNTAX_SQL,         /* a call written as EXTRACT(...), CURRENT_DATE and the like */
    SYNTAX_SUBSCRIPT,   /* a call written as jsonb[subscript] */
    SYNTAX_SIMPLE_CASE, /* an EXPR_LET around an EXPR_CASE */
    SYNTAX_NULLIF,      /* an EXPR_LET around CASE WHEN column = right THEN NULL ELSE column END */
    SYNTAX_WHOLE_ROW, /* t.*: an EXPR_ROW, or under an outer join an EXPR_CASE around it; source */
};

/* How an expression came by its collation, which only binding cares about. */
enum derivation { DERIVED_IMPLICITLY, DERIVED_EXPLICITLY, DERIVED_IN_CONFLICT };

enum expr_test {
    TEST_NULL, /* of the value itself */
    TEST_NOT_NULL,
    TEST_ROW_NULL, /* of a record: it, or all of its fields, are NULL */
    TEST_ROW_NOT_NULL,
    TEST_TRUE,
    TEST_NOT_TRUE,
    TEST_FALSE,
    TEST_NOT_FALSE,
    TEST_UNKNOWN,
    TEST_NOT_UNKNOWN,
};

enum subquery_kind {
    SUBQUERY_SCALAR, /* of one column; a row of several is made one record */
    SUBQUERY_EXISTS,
    SUBQUERY_ARRAY,
    SUBQUERY_ANY,
    SUBQUERY_ALL,
};

struct subquery {
    enum subquery_kind kind;
    struct bound_query *query;

    /* The planner's copy of the node adds these. */
    struct plan *plan;
    struct u32_list outputs; /* the plan's columns; the comparison is rewritten to use them */
    /* While the query around it is being bound: an earlier one written just the same, or NULL. */
    const struct subquery *twin;
};

/* The arguments of a call in the order that they were written in. */
struct written_arguments {
    struct u32_list slots; /* among the node's args */
    uint32_t positional_count;
};

struct expr {
    enum expr_kind kind;
    enum expr_syntax syntax;
    const struct type *type;
    int32_t typmod;
    uint32_t collation; /* of the result */
    uint32_t position;  /* in the statement's text, or zero */
    enum derivation derivation;
    const char *spelling; /* how CURRENT_DATE and its kin are printed, or NULL */
    struct expr_list args;
    union {
        struct value value;
        uint32_t parameter;
        column_id column;
        enum expr_test test;
        uint16_t field;
        struct subquery *subquery;
        const struct bound_source *source; /* NULL for the row of a lone expression */
        struct {
            const struct function *function;
            uint32_t collation;                      /* of the arguments */
            bool variadic_array;                     /* VARIADIC was written */
            const struct written_arguments *written; /* NULL unless some are named or left out */
        } call;
        struct {
            uint8_t count;
            bool is_slice;
            uint8_t has_lower, has_upper; /* a bit for each dimension */
        } subscript;
    };
};

/* --- Building. Nodes go to query->arena. --- */

struct expr *expr_new(struct query *query, enum expr_kind kind, const struct type *type);
/* A node with one argument, whose position it takes. */
struct expr *expr_unary(struct query *query, enum expr_kind kind, const struct type *type,
                        struct expr *arg);
struct expr *expr_test(struct query *query, enum expr_test test, struct expr *arg);
/* A copy with its own `args` list. */
struct expr *expr_copy(struct query *query, const struct expr *expr);
struct expr *expr_const(struct query *query, const struct type *type, struct value value);
struct expr *expr_bool(struct query *query, bool value);
/* TRUE for none, and the expression itself for one. */
struct expr *expr_and(struct query *query, struct expr_list conjuncts);
/* FALSE for none, and the expression itself for one. */
struct expr *expr_or(struct query *query, struct expr_list disjuncts);
/* A list of the given expressions, of which there is at least one. */
#define EXPR_LIST(query, ...)                                                                      \
    expr_list_of(query, (struct expr *[]){__VA_ARGS__},                                            \
                 sizeof((struct expr *[]){__VA_ARGS__}) / sizeof(struct expr *))
struct expr_list expr_list_of(struct query *query, struct expr *const *items, uint32_t count);

/* --- Inspecting. None of these looks inside a subquery's query. --- */

/* Whether `test` holds for the node or any under it. */
bool expr_any(struct query *query, const struct expr *expr,
              bool (*test)(const struct expr *, void *), void *context);
/* A test for expr_any. */
bool expr_is_set_call(const struct expr *expr, void *unused);
/* Whether it calls a function that has any of these func_flags. */
bool expr_has_flags(struct query *query, const struct expr *expr, unsigned flags);
/* The same computation, however it was written. */
bool expr_equal(struct query *query, const struct expr *a, const struct expr *b);
bool expr_lists_equal(struct query *query, struct expr_list a, struct expr_list b);
/* Rebuilds the tree top-down. Where `replace` returns a node, that takes the subtree's place. */
struct expr *expr_rewrite(struct query *query, struct expr *expr,
                          struct expr *(*replace)(struct query *, struct expr *, void *),
                          void *context);
