/* sql_body.h: the bodies of routines in SQL. */
#pragma once

#include "commands/routine/runtime.h"

/* Its statements, in query->arena. RETURN x is given as the SELECT that it means. */
struct ast_statement_list sql_body_parse(struct query *query, const struct routine *routine);
/* Makes the parameters known to the binder. Input parameter n is EXPR_PARAM n - 1. */
struct bind_options sql_body_options(struct query *query, struct routine_instance *instance);

/* A RETURN or BEGIN ATOMIC body, bound. */
struct bound_body {
    const struct routine *routine;
    struct ast_statement_list written;
    struct bound_statement **statements;
};
/* `is_stored` is false only for the body that CREATE FUNCTION was given. */
struct bound_body sql_body_bind(struct query *query, const struct routine *routine, bool is_stored);
/* `flags` are those of deparse.h. */
const char *sql_body_print(struct query *query, const struct bound_body *body, unsigned flags);
/* For people, as pg_get_functiondef shows it. */
const char *routine_display_body(struct query *query, const struct routine *routine);
