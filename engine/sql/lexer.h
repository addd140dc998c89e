/* lexer.h: cuts SQL text into tokens.
 * Finding a token allocates nothing: a token is a slice of the text, and token_name and
 * token_string decode it on request. A lexer is a plain value, so a copy of it is a bookmark. */
#pragma once

#include "base/query.h"
#include "sql/keywords.h"

enum { SQL_MAX_NAME_BYTES = 63 };

/* A token of one character has that character as its kind: , ( ) [ ] . ; : + - * / % ^ < > =
 * and any other that has no meaning in SQL. */
enum token_kind {
    TOKEN_END = 0,
    TOKEN_WORD = 256,  /* an unquoted name or a keyword */
    TOKEN_QUOTED_NAME, /* "a" and U&"a" */
    TOKEN_STRING,      /* 'a', E'a', U&'a', $$a$$. N'a' is the keyword NCHAR and a string */
    TOKEN_BIT_STRING,  /* B'01' and X'ff' */
    TOKEN_INTEGER,     /* digits that fit `integer` */
    TOKEN_NUMERIC,     /* any other number */
    TOKEN_PARAMETER,   /* $1, with the number in `integer` */
    TOKEN_OPERATOR,    /* any operator that has no kind of its own */
    TOKEN_CAST,        /* :: */
    TOKEN_DOT_DOT,     /* .. */
    TOKEN_ASSIGN,      /* := */
    TOKEN_ARROW,       /* => */
    TOKEN_LESS_EQUAL,
    TOKEN_GREATER_EQUAL,
    TOKEN_NOT_EQUAL, /* <> and != */
};

struct token {
    struct slice text; /* as written, with any quotes, continuations and UESCAPE */
    int64_t integer;
    uint32_t position; /* in bytes from 1 */
    uint16_t kind;     /* an enum token_kind or a character */
    uint16_t keyword;  /* an enum keyword; KEYWORD_NONE unless this is a TOKEN_WORD */
};

struct lexer {
    struct query *query;
    const char *start, *next, *end;
    bool backslash_escapes; /* standard_conforming_strings is off */
};

/* Skips a leading byte-order mark. */
struct lexer lexer_open(struct query *query, struct slice text);
/* Raises 42601 for a malformed token. At the end it gives TOKEN_END, as often as it is asked. */
void lexer_next(struct lexer *lexer, struct token *token);

/* The name that a TOKEN_WORD or TOKEN_QUOTED_NAME stands for. A long one is cut, with a notice. */
const char *token_name(const struct lexer *lexer, const struct token *token);
/* The terminated value of a TOKEN_STRING, or of a TOKEN_BIT_STRING as struct ast_literal has it.
 * Raises for a bad escape. */
struct slice token_string(const struct lexer *lexer, const struct token *token);
/* 42601: `problem at or near "token"`, or `problem at end of input`. */
_Noreturn void token_raise(const struct lexer *lexer, const struct token *token,
                           const char *problem);

/* How many bytes of a name are kept: at most SQL_MAX_NAME_BYTES, and whole characters. */
size_t sql_name_length(struct slice name);
