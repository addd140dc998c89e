/* quoting.h: where quoted text ends. Finding a token and decoding it must agree on that. */
#pragma once

#include "sql/lexer.h"

enum quote_style {
    QUOTE_PLAIN,   /* a doubled quote stands for one */
    QUOTE_ESCAPES, /* and a backslash hides the character after it */
    QUOTE_BITS,    /* the first quote closes */
};

/* The quote that closes the one at `open`, or NULL. */
const char *lexer_find_closing_quote(const struct lexer *lexer, const char *open,
                                     enum quote_style style);
/* The quote that carries on, in a later line, the string that closed at `close`, or NULL. */
const char *lexer_find_continuation(const struct lexer *lexer, const char *close);
