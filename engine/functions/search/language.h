/* language.h: configurations and dictionaries. Each language has one of both; so has `simple`,
 * which only folds case. All are built in. */
#pragma once

#include "catalog/func.h"
#include "functions/search/token.h"

struct language {
    const char *name, *dictionary_name;
    uint32_t config_oid, dictionary_oid;
    bool ascii_is_english; /* it has another script, and takes words in ASCII for English */
};

extern const struct language languages[];
extern const size_t language_count;

/* These raise 42704. */
const struct language *language_of_config(struct query *query, int64_t oid);
const struct language *language_of_dictionary(struct query *query, int64_t oid);
const struct language *language_named(struct query *query, struct slice config_name);

/* For functions whose first argument may be a regconfig: returns that or the default, and moves
 * `*args` past it. */
const struct language *language_of_call(struct call *call, const union datum **args);

/* The language whose dictionary reads such tokens under this configuration, or NULL. */
const struct language *language_for_token(const struct language *config, enum token_kind kind);
/* The dictionary's lexeme for a word, in query->arena or borrowed. Empty for a stop word. */
struct slice language_lexeme(struct query *query, const struct language *language,
                             struct slice word);
/* Whether the configuration gives the token a position. If so, sets its lexeme as above. */
bool language_read_token(struct query *query, const struct language *config,
                         struct text_token token, struct slice *lexeme);

/* stop_words.c: in lower case, with a space after each. NULL if the language has none. */
const char *stop_words_of(const char *language);

/* Table rows for both forms of such a function. */
/* clang-format off */
#define WITH_CONFIG(name, rest, kernel)                                                            \
    {name "(regconfig, " rest, kernel}, {name "(" rest, kernel, FUNC_STABLE}
/* clang-format on */
