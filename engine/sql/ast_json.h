/* ast_json.h: the syntax tree of the standard's JSON constructors and query functions. */
#pragma once

#include "sql/ast.h"

enum json_form {
    JSON_FORM_PARSE, /* JSON(...) */
    JSON_FORM_SCALAR,
    JSON_FORM_SERIALIZE,
    JSON_FORM_OBJECT,
    JSON_FORM_ARRAY,
    JSON_FORM_OBJECTAGG,
    JSON_FORM_ARRAYAGG,
    JSON_FORM_TABLE,
    /* These three are also kinds of column in JSON_TABLE. */
    JSON_FORM_VALUE,
    JSON_FORM_QUERY,
    JSON_FORM_EXISTS,
    /* These are only parts of JSON_TABLE. */
    JSON_FORM_ORDINALITY,
    JSON_FORM_NESTED,
};

enum json_wrapper { JSON_WRAP_NEVER, JSON_WRAP_IF_MANY, JSON_WRAP_ALWAYS };

/* What is given ON EMPTY or ON ERROR. */
enum json_behavior {
    JSON_GIVE_USUAL,
    JSON_GIVE_ERROR,
    JSON_GIVE_NULL,
    JSON_GIVE_DEFAULT,
    JSON_GIVE_EMPTY_ARRAY,
    JSON_GIVE_EMPTY_OBJECT,
    JSON_GIVE_TRUE,
    JSON_GIVE_FALSE,
    JSON_GIVE_UNKNOWN,
};

enum json_event { JSON_ON_EMPTY, JSON_ON_ERROR, JSON_EVENT_COUNT };

struct ast_json_behavior {
    enum json_behavior kind;
    struct ast_expr *value; /* after DEFAULT */
    uint32_t position;
};

struct ast_json_value {
    struct ast_expr *expr;
    const char *name;  /* PASSING expr AS name */
    bool is_formatted; /* FORMAT JSON */
    bool has_encoding;
};
LIST_TYPE(ast_json_value_list, struct ast_json_value);

/* A path and what becomes of its results: a query function, JSON_TABLE, or a part of that. */
struct ast_json_clause {
    enum json_form form;
    const char *name;      /* of a column or a path */
    struct ast_type *type; /* of a column, or after RETURNING */
    struct ast_expr *path; /* NULL for a column that goes by its name */
    enum json_wrapper wrapper;
    bool omits_quotes;
    struct ast_json_behavior behaviors[JSON_EVENT_COUNT];
    LIST_TYPE(ast_json_clause_list, struct ast_json_clause) columns;
    uint32_t position;
};

/* In an expression this is an AST_EXPR_CALL that points at `call`, which has the form's name, no
 * arguments, and an aggregate's ORDER BY, FILTER and OVER. */
struct ast_json {
    struct ast_call call;
    struct ast_json_clause clause; /* a constructor uses only `form` and `type` */
    /* Keys and values in turn, or elements, or the document and then what is passed. */
    struct ast_json_value_list values;
    struct ast_expr *subquery; /* JSON_ARRAY(query), as a subquery that aggregates it */
    bool absent_on_null, unique_keys;
};

/* NULL for any other call. */
static inline const struct ast_json *ast_json_of(const struct ast_call *call) {
    bool is_json = call->is_sql_syntax && strncmp(list_last(call->name), "json", 4) == 0;
    return is_json ? CONTAINER_OF(call, const struct ast_json, call) : NULL;
}
