/* sql_json.h: binding and printing the standard's JSON forms, private to this folder. */
#pragma once

#include "bind/scope.h"
#include "document/sql_json.h"

struct printer;

struct expr *sql_json_bind(struct scope *scope, const struct ast_json *json);
/* IS JSON. */
struct expr *sql_json_bind_test(struct scope *scope, const struct ast_expr *ast);

/* Whether it is a call that sql_json_print must print. */
bool sql_json_is_form(const struct expr *expr);
/* Whether it is JSON_TABLE, which defines its own columns. */
bool sql_json_is_table(const struct expr *expr);
void sql_json_print(struct printer *printer, const struct expr *call);

/* In call.c: a built-in aggregate on bound arguments, with the clauses that `ast` has. */
struct expr *call_builtin_aggregate(struct scope *scope, const struct ast_call *ast,
                                    const char *name, struct expr_list args, uint32_t position);
