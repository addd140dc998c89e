/* inspect.c: the functions and system tables that show how text is read. */
#include "catalog/system/table.h"
#include "functions/search/language.h"
#include "types/array.h"

enum { OID_PARSER = 3722, OID_TEMPLATE_SIMPLE = 3727, OID_TEMPLATE_SNOWBALL = 13150 };

static void require_parser(struct call *call, union datum parser) {
    const struct type *type = call->function->arg_types[0];
    if (type == &type_oid ? parser.i64 != OID_PARSER
                          : !slice_equal_fold(parser.bytes, "default") &&
                                !slice_equal_fold(parser.bytes, "pg_catalog.default")) {
        err_raise(call->query, SQLSTATE_UNDEFINED_OBJECT,
                  "text search parser \"%s\" does not exist",
                  type_to_string(call->query, type, parser));
    }
}

static void list_token_types(struct call *call, const union datum *args, struct row_sink *sink) {
    require_parser(call, args[0]);
    for (int kind = 1; kind < TOKEN_KIND_END; kind++) {
        sink->emit(sink,
                   (struct value[]){system_integer(kind), system_text(token_types[kind].alias),
                                    system_text(token_types[kind].description)});
    }
}

static void list_tokens(struct call *call, const union datum *args, struct row_sink *sink) {
    require_parser(call, args[0]);
    struct tokenizer tokenizer = {call->query, args[1].bytes};
    for (struct text_token token; tokenizer_next(&tokenizer, &token);) {
        sink->emit(sink,
                   (struct value[]){system_integer(token.kind), value_of(datum_bytes(token.text))});
    }
}

static union datum lexeme_array(struct query *query, const struct language *language,
                                struct slice word) {
    struct value lexeme = value_of(datum_bytes(language_lexeme(query, language, word)));
    return array_from_values(query, &type_text, &lexeme, lexeme.datum.bytes.len > 0);
}

static union datum lexize(struct call *call, const union datum *args) {
    return lexeme_array(call->query, language_of_dictionary(call->query, args[0].i64),
                        args[1].bytes);
}

static void explain_tokens(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    const struct language *config = language_of_call(call, &args);
    struct tokenizer tokenizer = {query, args[0].bytes};
    for (struct text_token token; tokenizer_next(&tokenizer, &token);) {
        const struct language *language = language_for_token(config, token.kind);
        struct value dictionary = language ? system_integer(language->dictionary_oid) : VALUE_NULL;
        struct value row[] = {
            system_text(token_types[token.kind].alias),
            system_text(token_types[token.kind].description),
            value_of(datum_bytes(token.text)),
            value_of(array_from_values(query, &type_regdictionary, &dictionary, language != NULL)),
            dictionary,
            language ? value_of(lexeme_array(query, language, token.text)) : VALUE_NULL};
        sink->emit(sink, row);
    }
}

static union datum current_config(struct call *call, const union datum *args) {
    return datum_i64(language_of_call(call, &args)->config_oid);
}

/* --- System tables --- */

/* clang-format off */
#define PG_TS_CONFIG(COLUMN)                                                                       \
    COLUMN(oid, oid, language->config_oid)                                                         \
    COLUMN(cfgname, name, language->name)                                                          \
    COLUMN(cfgnamespace, oid, OID_SCHEMA_PG_CATALOG)                                               \
    COLUMN(cfgowner, oid, OID_BOOTSTRAP_ROLE)                                                      \
    COLUMN(cfgparser, oid, OID_PARSER)

#define PG_TS_CONFIG_MAP(COLUMN)                                                                   \
    COLUMN(mapcfg, oid, config->config_oid)                                                        \
    COLUMN(maptokentype, int4, kind)                                                               \
    COLUMN(mapseqno, int4, 1)                                                                      \
    COLUMN(mapdict, oid, language->dictionary_oid)

#define PG_TS_DICT(COLUMN)                                                                         \
    COLUMN(oid, oid, language->dictionary_oid)                                                     \
    COLUMN(dictname, name, language->dictionary_name)                                              \
    COLUMN(dictnamespace, oid, OID_SCHEMA_PG_CATALOG)                                              \
    COLUMN(dictowner, oid, OID_BOOTSTRAP_ROLE)                                                     \
    COLUMN(dicttemplate, oid, i ? OID_TEMPLATE_SNOWBALL : OID_TEMPLATE_SIMPLE)                     \
    COLUMN(dictinitoption, text, i ? dictionary_options(call->query, language->name) : NULL)

/* The parser and the templates have no support functions, so they name their SQL interfaces. */
#define PG_TS_PARSER(COLUMN)                                                                       \
    COLUMN(oid, oid, OID_PARSER)                                                                   \
    COLUMN(prsname, name, "default")                                                               \
    COLUMN(prsnamespace, oid, OID_SCHEMA_PG_CATALOG)                                               \
    COLUMN(prsstart, regproc, system_function_named("ts_parse"))                                   \
    COLUMN(prstoken, regproc, system_function_named("ts_parse"))                                   \
    COLUMN(prsend, regproc, system_function_named("ts_parse"))                                     \
    COLUMN(prsheadline, regproc, system_function_named("ts_headline"))                             \
    COLUMN(prslextype, regproc, system_function_named("ts_token_type"))

#define PG_TS_TEMPLATE(COLUMN)                                                                     \
    COLUMN(oid, oid, i ? OID_TEMPLATE_SNOWBALL : OID_TEMPLATE_SIMPLE)                              \
    COLUMN(tmplname, name, i ? "snowball" : "simple")                                              \
    COLUMN(tmplnamespace, oid, OID_SCHEMA_PG_CATALOG)                                              \
    COLUMN(tmplinit, regproc, 0)                                                                   \
    COLUMN(tmpllexize, regproc, system_function_named("ts_lexize"))
/* clang-format on */

static void list_configs(struct call *call, const union datum *args, struct row_sink *sink) {
    for (size_t i = 0; i < language_count; i++) {
        const struct language *language = &languages[i];
        SYSTEM_EMIT(sink, PG_TS_CONFIG);
    }
}

static void list_mappings(struct call *call, const union datum *args, struct row_sink *sink) {
    for (const struct language *config = languages; config < languages + language_count; config++) {
        for (enum token_kind kind = 1; kind < TOKEN_KIND_END; kind++) {
            const struct language *language = language_for_token(config, kind);
            if (language) {
                SYSTEM_EMIT(sink, PG_TS_CONFIG_MAP);
            }
        }
    }
}

static const char *dictionary_options(struct query *query, const char *name) {
    return stop_words_of(name)
               ? query_format(query, "language = '%s', stopwords = '%s'", name, name)
               : query_format(query, "language = '%s'", name);
}

static void list_dictionaries(struct call *call, const union datum *args, struct row_sink *sink) {
    for (size_t i = 0; i < language_count; i++) {
        const struct language *language = &languages[i];
        SYSTEM_EMIT(sink, PG_TS_DICT);
    }
}

static void list_parsers(struct call *call, const union datum *args, struct row_sink *sink) {
    SYSTEM_EMIT(sink, PG_TS_PARSER);
}

static void list_templates(struct call *call, const union datum *args, struct row_sink *sink) {
    for (int i = 0; i < 2; i++) {
        SYSTEM_EMIT(sink, PG_TS_TEMPLATE);
    }
}

#define TOKEN_TYPES " table(tokid int4, alias text, description text)"
#define TOKENS " table(tokid int4, token text)"
#define EXPLAINED                                                                                  \
    " table(alias text, description text, token text, dictionaries regdictionary[], "              \
    "dictionary regdictionary, lexemes text[])"

FUNC_TABLE(search_inspection){
    {"ts_token_type(parser_oid oid)" TOKEN_TYPES, .rows = list_token_types},
    {"ts_token_type(parser_name text)" TOKEN_TYPES, .flags = FUNC_STABLE, .rows = list_token_types},
    {"ts_parse(parser_oid oid, txt text)" TOKENS, .rows = list_tokens},
    {"ts_parse(parser_name text, txt text)" TOKENS, .flags = FUNC_STABLE, .rows = list_tokens},
    {"ts_debug(config regconfig, document text)" EXPLAINED, .flags = FUNC_STABLE,
     .rows = explain_tokens},
    {"ts_debug(document text)" EXPLAINED, .flags = FUNC_STABLE, .rows = explain_tokens},
    {"ts_lexize(regdictionary, text) text[]", lexize},
    {"get_current_ts_config() regconfig", current_config, FUNC_STABLE},
    SYSTEM_TABLE("pg_ts_config()", 3602, PG_TS_CONFIG, list_configs),
    SYSTEM_TABLE("pg_ts_config_map()", 3603, PG_TS_CONFIG_MAP, list_mappings),
    SYSTEM_TABLE("pg_ts_dict()", 3600, PG_TS_DICT, list_dictionaries),
    SYSTEM_TABLE("pg_ts_parser()", 3601, PG_TS_PARSER, list_parsers),
    SYSTEM_TABLE("pg_ts_template()", 3764, PG_TS_TEMPLATE, list_templates),
    {0},
};
