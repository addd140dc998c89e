/* parser.h: what the files of the PL/pgSQL parser share. Its keywords are ordinary words to the
 * lexer, and are recognised by their text. */
#pragma once

#include "plpgsql/tree.h"
#include "sql/lexer.h"

struct pl_parser {
    struct query *query;
    struct arena *arena;
    struct routine_instance *instance;
    bool is_check;
    struct pl_code *code;
    const struct pl_name *names;

    struct lexer lexer;
    struct token token;
    const char *previous_end; /* of the token before */
    const char *counted_to;   /* `line` is that of this place */
    uint32_t line;
};

#define pl_push(p, list, ...) list_push((p)->arena, list, __VA_ARGS__)
/* An error that points at the current token. */
#define pl_reject(p, sqlstate, ...)                                                                \
    err_raise_at((p)->query, (p)->token.position, sqlstate, __VA_ARGS__)

/* --- parser.c. `words` are keywords or punctuation, separated by spaces. --- */

void pl_advance(struct pl_parser *p);
struct token pl_peek(const struct pl_parser *p);
bool pl_token_is(const struct token *token, const char *words);
bool pl_at(const struct pl_parser *p, const char *words);
bool pl_take(struct pl_parser *p, const char *words);
void pl_expect(struct pl_parser *p, const char *words);
/* 42601: `problem` at or near the current token. */
_Noreturn void pl_fail(const struct pl_parser *p, const char *problem);
uint32_t pl_line(struct pl_parser *p);

bool pl_at_name(const struct pl_parser *p);
/* $1 is a name too. */
const char *pl_parse_name(struct pl_parser *p);
struct name_list pl_parse_path(struct pl_parser *p);
const char *pl_parse_string(struct pl_parser *p);

/* The text up to the first of `stops` outside brackets, which is not taken. */
struct slice pl_scan(struct pl_parser *p, const char *stops, const char *what);
/* Checks the syntax. `origin` is where in the body the text is to be taken to begin. */
struct pl_sql *pl_make_sql(struct pl_parser *p, const char *text, const char *origin,
                           bool is_expression);
struct pl_sql *pl_parse_expression(struct pl_parser *p, const char *stops);
struct pl_sql *pl_parse_query(struct pl_parser *p, const char *stops);

/* Begins the scope of a block or a loop. Put p->names back to end it. */
void pl_open_scope(struct pl_parser *p, const char *label, const struct pl_statement *owner);
void pl_add_name(struct pl_parser *p, const char *name, struct pl_variable *variable);
/* It has no name in sight until pl_add_name gives it one. */
struct pl_variable *pl_new_variable(struct pl_parser *p, const char *name, const struct type *type);
struct pl_variable *pl_declare(struct pl_parser *p, const char *name, const struct type *type);

/* The variable that the next tokens name, or NULL. Takes nothing. */
struct pl_variable *pl_peek_variable(const struct pl_parser *p);
/* A variable that may be assigned to, with any fields. */
struct pl_target pl_parse_target(struct pl_parser *p);
/* One row variable, or any number of others. */
struct pl_target_list pl_parse_targets(struct pl_parser *p);

/* --- parse_block.c --- */

void pl_parse_block(struct pl_parser *p, struct pl_statement *block, const char *label);
void pl_parse_end_label(struct pl_parser *p, const char *label);
const char *pl_parse_label(struct pl_parser *p);
/* The code after the word SQLSTATE. */
const char *pl_parse_sqlstate(struct pl_parser *p);

/* --- parse_control.c --- */

/* Up to END, ELSE, ELSIF, WHEN or EXCEPTION. */
struct pl_statement_list pl_parse_statements(struct pl_parser *p);

/* --- parse_sql.c and parse_report.c. Each begins after its keyword, and leaves the semicolon. ---
 */

typedef void pl_statement_parser(struct pl_parser *p, struct pl_statement *statement);
pl_statement_parser pl_parse_perform, pl_parse_execute, pl_parse_open, pl_parse_fetch,
    pl_parse_move, pl_parse_close, pl_parse_transaction_end, pl_parse_raise, pl_parse_assert,
    pl_parse_diagnostics;
/* These two begin at their first word. */
pl_statement_parser pl_parse_sql, pl_parse_call;

/* A query, or EXECUTE with its USING, up to that word. */
struct pl_source pl_parse_source(struct pl_parser *p, const char *stop);
struct pl_variable *pl_parse_cursor(struct pl_parser *p);
/* A bound cursor's arguments, if it has any. */
struct pl_source pl_parse_cursor_arguments(struct pl_parser *p, struct pl_variable *cursor);
enum pl_scroll pl_parse_scroll(struct pl_parser *p);
