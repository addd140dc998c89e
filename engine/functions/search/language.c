#include "functions/search/language.h"

#include <libstemmer.h>
#include <pthread.h>
#include <stdlib.h>

#include "base/hash.h"
#include "sql/parser.h"
#include "types/collation.h"
#include "types/integer.h"
#include "types/tsvector.h"

/* clang-format off */
#define SNOWBALL(name, oid, ...) {name, name "_stem", oid, (oid) - 1, __VA_ARGS__}
/* The OIDs are stored in regconfig columns. */
const struct language languages[] = {
    {"simple", "simple", 3748, 3765},
    SNOWBALL("english", 13164),   SNOWBALL("arabic", 13152),     SNOWBALL("armenian", 13154),
    SNOWBALL("basque", 13156),    SNOWBALL("catalan", 13158),    SNOWBALL("danish", 13160),
    SNOWBALL("dutch", 13162),     SNOWBALL("finnish", 13166),    SNOWBALL("french", 13168),
    SNOWBALL("german", 13170),    SNOWBALL("greek", 13172),      SNOWBALL("hindi", 13174, true),
    SNOWBALL("hungarian", 13176), SNOWBALL("indonesian", 13178), SNOWBALL("irish", 13180),
    SNOWBALL("italian", 13182),   SNOWBALL("lithuanian", 13184), SNOWBALL("nepali", 13186),
    SNOWBALL("norwegian", 13188), SNOWBALL("portuguese", 13190), SNOWBALL("romanian", 13192),
    SNOWBALL("serbian", 13196),   SNOWBALL("spanish", 13198),    SNOWBALL("russian", 13194, true),
    SNOWBALL("swedish", 13200),   SNOWBALL("tamil", 13202),      SNOWBALL("turkish", 13204),
    SNOWBALL("yiddish", 13206),
};
/* clang-format on */
const size_t language_count = COUNT_OF(languages);
static const struct language *const simple = &languages[0], *const english = &languages[1];

/* --- Names: `type` is regconfig or regdictionary --- */

static const char *name_as(const struct language *language, const struct type *type) {
    return type == &type_regconfig ? language->name : language->dictionary_name;
}

static uint32_t oid_as(const struct language *language, const struct type *type) {
    return type == &type_regconfig ? language->config_oid : language->dictionary_oid;
}

static _Noreturn void raise_missing(struct query *query, const struct type *type,
                                    const char *name) {
    err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "text search %s \"%s\" does not exist",
              type == &type_regconfig ? "configuration" : "dictionary", name);
}

static const struct language *with_oid(const struct type *type, int64_t oid) {
    for (const struct language *language = languages; language < languages + language_count;
         language++) {
        if (oid_as(language, type) == oid) {
            return language;
        }
    }
    return NULL;
}

static const struct language *require_oid(struct query *query, const struct type *type,
                                          int64_t oid) {
    const struct language *language = with_oid(type, oid);
    if (!language) {
        raise_missing(query, type, query_format(query, "%u", (uint32_t)oid));
    }
    return language;
}

static const struct language *require_name(struct query *query, const struct type *type,
                                           struct slice text) {
    struct name_list parts = sql_parse_qualified_name(query, text);
    bool is_built_in =
        parts.count == 1 || (parts.count == 2 && strcmp(parts.items[0], "pg_catalog") == 0);
    for (size_t i = 0; is_built_in && i < language_count; i++) {
        if (strcmp(name_as(&languages[i], type), list_last(parts)) == 0) {
            return &languages[i];
        }
    }
    raise_missing(query, type, arena_string(query->arena, text));
}

const struct language *language_of_config(struct query *query, int64_t oid) {
    return require_oid(query, &type_regconfig, oid);
}

const struct language *language_of_dictionary(struct query *query, int64_t oid) {
    return require_oid(query, &type_regdictionary, oid);
}

const struct language *language_named(struct query *query, struct slice config_name) {
    return require_name(query, &type_regconfig, config_name);
}

const struct language *language_of_call(struct call *call, const union datum **args) {
    if (call->arg_count > 0 && call->function->arg_types[0] == &type_regconfig) {
        return language_of_config(call->query, (*args)++->i64);
    }
    return language_named(call->query,
                          slice_of_string(call->query->settings->default_text_search_config));
}

static union datum reg_input(struct query *query, const struct type *type, struct slice text,
                             int32_t typmod) {
    if (slice_equal(text, SLICE("-"))) {
        return datum_i64(0);
    }
    return text.len && ascii_is_digit(text.data[0])
               ? type_input(query, &type_oid, text, TYPMOD_NONE)
               : datum_i64(oid_as(require_name(query, type, text), type));
}

static void reg_output(struct query *query, const struct type *type, union datum datum,
                       struct buffer *out) {
    const struct language *language = with_oid(type, datum.i64);
    if (language || datum.i64 == 0) {
        buffer_string(out, language ? name_as(language, type) : "-");
    } else {
        buffer_int(out, datum.i64);
    }
}

const struct type_methods regconfig_methods = {reg_input, reg_output, oid_receive, integer_send,
                                               key_of_int},
                          regdictionary_methods = {reg_input, reg_output, oid_receive, integer_send,
                                                   key_of_int};

/* --- Stop words: a hash table for each language, filled once --- */

enum { STOP_SLOTS = 1024 };
static const char *stop_tables[COUNT_OF(languages)][STOP_SLOTS];

static const char **stop_slot(const struct language *language, struct slice word) {
    for (uint64_t at = hash_bytes(word);; at++) {
        const char **slot = &stop_tables[language - languages][at % STOP_SLOTS];
        if (!*slot || slice_equal(slice_of(*slot, strcspn(*slot, " ")), word)) {
            return slot;
        }
    }
}

static void fill_stop_tables(void) {
    for (size_t i = 0; i < language_count; i++) {
        for (const char *word = stop_words_of(languages[i].name); word && *word;) {
            size_t len = strcspn(word, " ");
            *stop_slot(&languages[i], slice_of(word, len)) = word;
            word += len + 1;
        }
    }
}

/* --- Stemming: a stemmer has state, so each thread makes its own --- */

enum { MAX_STEMMED_BYTES = 1000, REMEMBERED_WORDS = 4096, REMEMBERED_BYTES = 15 };

/* Most of a text is a few thousand short words, and finding one is much quicker than stemming it.
 */
struct remembered {
    uint8_t word_len, stem_len;
    char word[REMEMBERED_BYTES], stem[REMEMBERED_BYTES];
};

struct stemmer {
    struct sb_stemmer *snowball;
    struct remembered words[REMEMBERED_WORDS];
};

static _Thread_local struct stemmer *stemmers[COUNT_OF(languages)];
static pthread_key_t thread_exit;

static void free_stemmers(void *unused) {
    for (size_t i = 0; i < language_count; i++) {
        if (stemmers[i]) {
            sb_stemmer_delete(stemmers[i]->snowball);
            free(stemmers[i]);
            stemmers[i] = NULL;
        }
    }
}

static void set_up(void) {
    fill_stop_tables();
    pthread_key_create(&thread_exit, free_stemmers);
}

static struct stemmer *stemmer_for(struct query *query, const struct language *language) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    struct stemmer **stemmer = &stemmers[language - languages];
    if (!*stemmer) {
        pthread_once(&once, set_up);
        pthread_setspecific(thread_exit, stemmers);
        if (!(*stemmer = calloc(1, sizeof **stemmer))) {
            err_raise_status(query, STATUS_NO_MEMORY);
        }
    }
    if (!(*stemmer)->snowball && !((*stemmer)->snowball = sb_stemmer_new(language->name, NULL))) {
        err_raise_unsupported(query, "stemming %s with this system's libstemmer", language->name);
    }
    return *stemmer;
}

static struct slice stem(struct query *query, const struct language *language,
                         struct sb_stemmer *snowball, struct slice word) {
    word = collation_change_case(query, NULL, word, LETTER_CASE_LOWER);
    if (*stop_slot(language, word)) {
        return SLICE("");
    }
    if (word.len > MAX_STEMMED_BYTES) {
        return word;
    }
    const sb_symbol *found = sb_stemmer_stem(snowball, (const sb_symbol *)word.data, (int)word.len);
    if (!found) {
        err_raise_status(query, STATUS_NO_MEMORY);
    }
    size_t len = (size_t)sb_stemmer_length(snowball);
    return len ? arena_slice(query->arena, slice_of(found, len)) : word;
}

struct slice language_lexeme(struct query *query, const struct language *language,
                             struct slice word) {
    if (language == simple || word.len == 0) {
        return collation_change_case(query, NULL, word, LETTER_CASE_LOWER);
    }
    struct stemmer *stemmer = stemmer_for(query, language);
    struct remembered *known = &stemmer->words[hash_bytes(word) % REMEMBERED_WORDS];
    if (slice_equal(slice_of(known->word, known->word_len), word)) {
        return arena_slice(query->arena, slice_of(known->stem, known->stem_len));
    }
    struct slice lexeme = stem(query, language, stemmer->snowball, word);
    if (word.len <= REMEMBERED_BYTES && lexeme.len <= REMEMBERED_BYTES) {
        memcpy(known->word, word.data, known->word_len = (uint8_t)word.len);
        memcpy(known->stem, lexeme.data, known->stem_len = (uint8_t)lexeme.len);
    }
    return lexeme;
}

const struct language *language_for_token(const struct language *config, enum token_kind kind) {
    switch (token_types[kind].use) {
    case TOKEN_IGNORED:
        return NULL;
    case TOKEN_AS_IS:
        return simple;
    case TOKEN_ASCII_LETTERS:
        return config->ascii_is_english ? english : config;
    default:
        return config;
    }
}

bool language_read_token(struct query *query, const struct language *config,
                         struct text_token token, struct slice *lexeme) {
    const struct language *language = language_for_token(config, token.kind);
    if (language && token.text.len > TS_MAX_LEXEME_BYTES) {
        err_notice(query,
                   (struct error){SQLSTATE_PROGRAM_LIMIT_EXCEEDED, .severity = SEVERITY_NOTICE,
                                  .detail = "Words longer than 2047 characters are ignored."},
                   "word is too long to be indexed");
        return false;
    }
    if (language) {
        *lexeme = language_lexeme(query, language, token.text);
    }
    return language != NULL;
}
