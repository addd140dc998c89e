/* syntax.h: builds syntax trees in query->arena. Every function, operator and type that they name
 * is pg_catalog's, so that nothing on the search path can stand in for one. */
#pragma once

#include "sql/ast_statement.h"
#include "types/jsonb.h"

#define SYNTAX_LIST(query, ...)                                                                    \
    syntax_list(query, (struct ast_expr *[]){__VA_ARGS__},                                         \
                sizeof((struct ast_expr *[]){__VA_ARGS__}) / sizeof(struct ast_expr *))
#define SYNTAX_CALL(query, name, ...) syntax_call(query, name, SYNTAX_LIST(query, __VA_ARGS__))

struct ast_expr_list syntax_list(struct query *query, struct ast_expr *const *items, size_t count);

struct ast_expr *syntax_null(struct query *query);
struct ast_expr *syntax_bool(struct query *query, bool value);
struct ast_expr *syntax_integer(struct query *query, int64_t value);
struct ast_expr *syntax_text(struct query *query, struct slice text);
/* JSONB_ABSENT gives NULL. */
struct ast_expr *syntax_jsonb(struct query *query, struct slice jsonb);
struct ast_expr *syntax_cast(struct query *query, struct ast_expr *operand, const char *type);
/* An array whose elements have that type. */
struct ast_expr *syntax_array(struct query *query, struct ast_expr_list elements, const char *type);

struct ast_expr *syntax_column(struct query *query, const char *table, const char *column);
struct ast_expr *syntax_call(struct query *query, const char *name, struct ast_expr_list args);
struct ast_expr *syntax_operator(struct query *query, struct ast_expr *left, const char *name,
                                 struct ast_expr *right);
struct ast_expr *syntax_equals_any(struct query *query, struct ast_expr *left,
                                   struct ast_expr *array);
struct ast_expr *syntax_is_null(struct query *query, struct ast_expr *operand, bool negated);
struct ast_expr *syntax_coalesce(struct query *query, struct ast_expr *first,
                                 struct ast_expr *second);
/* AST_EXPR_AND or AST_EXPR_OR. NULL for no terms. */
struct ast_expr *syntax_junction(struct query *query, enum ast_expr_kind kind,
                                 struct ast_expr_list terms);

void syntax_add_target(struct query *query, struct ast_select *select, const char *name,
                       struct ast_expr *expr);
