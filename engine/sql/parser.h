/* parser.h: turns SQL text into syntax trees, in query->arena.
 * The text must be valid UTF-8 and must outlive any use of a statement's `text`; everything else in
 * a tree is a copy. Bad syntax raises 42601, nesting that is too deep 54001, and a statement for a
 * feature that Loxo does not have 0A000. */
#pragma once

#include "sql/ast_statement.h"

/* Any number of statements, separated by semicolons. Empty ones are dropped. */
struct ast_statement_list sql_parse(struct query *query, struct slice text);
/* Each of these takes the whole text. */
struct ast_expr *sql_parse_expression(struct query *query, struct slice text);
struct ast_type *sql_parse_type_name(struct query *query, struct slice text);
/* RETURN x, or BEGIN ATOMIC ... END. */
struct ast_statement_list sql_parse_routine_body(struct query *query, struct slice text);
/* What follows the word SELECT: how PL/pgSQL writes an expression. */
struct ast_select *sql_parse_select_tail(struct query *query, struct slice text);

/* Splits names in a string, as in 'a."B"'::regclass ('.') or search_path (','), folding and
 * truncating each. Blank text gives no names. False if the text is malformed. */
bool sql_split_names(struct arena *arena, struct slice text, char separator,
                     struct name_list *names);
/* The same for a dotted name, raising 42602 if it is malformed or blank. */
struct name_list sql_parse_qualified_name(struct query *query, struct slice text);
