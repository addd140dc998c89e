/* jsonpath_lexer.h: the tokens of a path. */
#pragma once

#include "base/buffer.h"
#include "base/query.h"

enum jsonpath_token {
    PATH_TOKEN_END,
    PATH_TOKEN_SYMBOL,
    PATH_TOKEN_WORD,
    PATH_TOKEN_STRING,
    PATH_TOKEN_VARIABLE,
    PATH_TOKEN_INTEGER,
    PATH_TOKEN_DECIMAL,
};

struct jsonpath_lexer {
    struct query *query;
    struct slice rest;
    const char *start; /* of the current token */
    enum jsonpath_token token;
    struct slice value; /* with escapes undone; that of a word, string or variable is a copy */
};

void jsonpath_lexer_advance(struct jsonpath_lexer *lexer);
/* 42601: <problem> at or near the current token. */
_Noreturn void jsonpath_lexer_raise(const struct jsonpath_lexer *lexer, const char *problem);
