/* token.h: the default parser, which cuts text into words, numbers, addresses and markup. The
 * tokens cover the whole text. A URL or a hyphenated word is given whole, and then part by part. */
#pragma once

#include "base/query.h"

/* Clients see these numbers. */
enum token_kind {
    TOKEN_ASCII_WORD = 1,
    TOKEN_WORD,
    TOKEN_NUMBERED_WORD,
    TOKEN_EMAIL,
    TOKEN_URL,
    TOKEN_HOST,
    TOKEN_SCIENTIFIC,
    TOKEN_VERSION,
    TOKEN_NUMBERED_PART,
    TOKEN_PART,
    TOKEN_ASCII_PART,
    TOKEN_BLANK,
    TOKEN_TAG,
    TOKEN_PROTOCOL,
    TOKEN_NUMBERED_COMPOUND,
    TOKEN_ASCII_COMPOUND,
    TOKEN_COMPOUND,
    TOKEN_URL_PATH,
    TOKEN_FILE,
    TOKEN_DECIMAL,
    TOKEN_SIGNED,
    TOKEN_UNSIGNED,
    TOKEN_ENTITY,
    TOKEN_KIND_END,
};

/* Which of a configuration's dictionaries reads tokens of a kind. */
enum token_use { TOKEN_IGNORED, TOKEN_AS_IS, TOKEN_ASCII_LETTERS, TOKEN_LETTERS };

struct token_type {
    const char *alias, *description;
    enum token_use use;
};
extern const struct token_type token_types[TOKEN_KIND_END];

struct text_token {
    enum token_kind kind;
    struct slice text;
};

/* Set the first two fields. */
struct tokenizer {
    struct query *query;
    struct slice text;
    size_t at;
    size_t host_end, url_end; /* of the URL whose parts are being given */
    size_t no_address_before; /* spares scanning a long chain of labels again from each one */
    bool in_compound, in_script;
};

/* False at the end. */
bool tokenizer_next(struct tokenizer *tokenizer, struct text_token *token);

/* Whether its parts follow as tokens of their own. */
static inline bool token_has_parts(enum token_kind kind) {
    return kind == TOKEN_URL || (kind >= TOKEN_NUMBERED_COMPOUND && kind <= TOKEN_COMPOUND);
}
