/* analyze.c: to_tsvector, and the four ways from text to a tsquery. */
#include "functions/search/analyze.h"

#include "exec/trigger_call.h"
#include "functions/search/match.h"
#include "types/jsonb.h"
#include "types/utf8.h"

void analysis_add(struct analysis *analysis, struct slice text) {
    struct query *query = analysis->query;
    struct tokenizer tokenizer = {query, text};
    for (struct text_token token; tokenizer_next(&tokenizer, &token);) {
        struct slice lexeme;
        if (!language_read_token(query, analysis->config, token, &lexeme)) {
            continue;
        }
        analysis->position++;
        if (lexeme.len > 0) {
            uint16_t position = (uint16_t)MIN(analysis->position, TS_MAX_POSITION);
            list_push(query->arena, &analysis->lexemes, (struct ts_occurrence){lexeme, position});
        }
    }
}

static union datum vector_of_text(struct query *query, const struct language *config,
                                  struct slice text) {
    struct analysis analysis = {query, config};
    analysis_add(&analysis, text);
    return tsvector_pack(query, analysis.lexemes);
}

static union datum to_tsvector(struct call *call, const union datum *args) {
    const struct language *config = language_of_call(call, &args);
    return vector_of_text(call->query, config, args[0].bytes);
}

/* --- Queries --- */

/* The lexemes of a text joined by AND or into a phrase, each with the modifiers that were written.
 */
static struct ts_node *join_words(struct query *query, const struct language *config,
                                  struct ts_node written, enum ts_kind kind) {
    struct analysis analysis = {query, config};
    struct ts_node *joined = NULL;
    analysis_add(&analysis, written.text);
    list_each(word, analysis.lexemes) {
        written.text = word->text;
        struct ts_node *leaf = arena_copy(query->arena, &written, sizeof written);
        int distance = joined && kind == TS_PHRASE ? word->position - word[-1].position : 0;
        joined = joined ? ts_operator(query, kind, distance, joined, leaf) : leaf;
    }
    return joined;
}

static struct ts_node *as_phrase(struct query *query, struct ts_node written, const void *config) {
    return join_words(query, config, written, TS_PHRASE);
}

/* What is left of a query without its stop words, and the room that they took at either end. */
struct pruned {
    struct ts_node *node;
    int before, after;
};

static struct pruned prune(struct query *query, struct ts_node *node) {
    query_check_stack(query);
    if (!node || node->kind == TS_LEXEME) {
        return (struct pruned){node};
    }
    struct pruned left = prune(query, node->left), right = prune(query, node->right);
    node->left = left.node;
    node->right = right.node;
    if (node->kind == TS_NOT) {
        return (struct pruned){right.node ? node : NULL, right.before, right.after};
    }
    if (node->kind != TS_PHRASE) {
        return left.node && right.node                                    ? (struct pruned){node}
               : left.node || (!right.node && left.before > right.before) ? left
                                                                          : right;
    }
    int gap = MIN(left.after + node->distance + right.before, TS_MAX_DISTANCE);
    node->distance = gap;
    return left.node && right.node
               ? (struct pruned){node, left.before, right.after}
               : (struct pruned){left.node ? left.node : right.node, left.node ? left.before : gap,
                                 right.node ? right.after : gap};
}

static union datum finish_query(struct query *query, struct ts_node *root, struct slice text) {
    root = prune(query, root).node;
    if (!root && slice_trim(text).len > 0) {
        err_notice(query, (struct error){.severity = SEVERITY_NOTICE},
                   "text-search query contains only stop words or doesn't contain lexemes, "
                   "ignored");
    }
    return tsquery_pack(query, root);
}

static union datum to_tsquery(struct call *call, const union datum *args) {
    const struct language *config = language_of_call(call, &args);
    struct slice text = args[0].bytes;
    return finish_query(call->query, tsquery_parse(call->query, text, as_phrase, config), text);
}

static union datum query_of_words(struct call *call, const union datum *args, enum ts_kind kind) {
    const struct language *config = language_of_call(call, &args);
    struct ts_node written = {.text = args[0].bytes};
    if (written.text.len == 0) {
        tsquery_notice_empty(call->query, written.text);
    }
    return finish_query(call->query, join_words(call->query, config, written, kind), written.text);
}

static union datum plain_to_tsquery(struct call *call, const union datum *args) {
    return query_of_words(call, args, TS_AND);
}

static union datum phrase_to_tsquery(struct call *call, const union datum *args) {
    return query_of_words(call, args, TS_PHRASE);
}

/* --- The syntax of web searches, in which nothing is an error --- */

static const char web_punctuation[] = " \t\n\v\f\r!&|()<";

static bool web_skip_punctuation(struct ts_scanner *scanner) {
    while (scanner->rest.len > 0 && strchr(web_punctuation, ts_peek(scanner))) {
        utf8_take(&scanner->rest);
    }
    return scanner->rest.len > 0;
}

/* "or" as a word of its own, with something after it. */
static bool web_accept_or(struct ts_scanner *scanner) {
    struct slice rest = scanner->rest;
    if (rest.len < 4 || !slice_equal_fold(slice_of(rest.data, 2), "or")) {
        return false;
    }
    char next = rest.data[2];
    if (next == '-' || next == '_' || ascii_is_alpha(next) || ascii_is_digit(next) ||
        (uint8_t)next >= 0x80 || slice_trim(slice_skip(rest, 3)).len == 0) {
        return false;
    }
    scanner->rest = slice_skip(rest, 2);
    return true;
}

static struct ts_node *web_operand(struct ts_scanner *scanner, const struct language *config) {
    query_check_stack(scanner->query);
    if (!web_skip_punctuation(scanner)) {
        return NULL;
    }
    if (ts_accept(scanner, '-')) {
        return ts_operator(scanner->query, TS_NOT, 0, NULL, web_operand(scanner, config));
    }
    bool is_quoted = ts_accept(scanner, '"');
    struct ts_node written = {.text = {scanner->rest.data}};
    for (char c; (c = ts_peek(scanner)) && c != '"' &&
                 (is_quoted || !(strchr(web_punctuation, c) || (c == ':' && written.text.len)));) {
        written.text.len += utf8_take(&scanner->rest).len;
    }
    if (is_quoted) {
        ts_accept(scanner, '"');
    }
    return as_phrase(scanner->query, written, config);
}

static union datum web_to_tsquery(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct language *config = language_of_call(call, &args);
    struct ts_scanner scanner = {query, .rest = args[0].bytes};
    struct ts_node *any = NULL, *all = web_operand(&scanner, config);
    while (web_skip_punctuation(&scanner)) {
        if (web_accept_or(&scanner)) {
            any = ts_operator(query, TS_OR, 0, any, all);
            all = NULL;
        }
        all = ts_operator(query, TS_AND, 0, all, web_operand(&scanner, config));
    }
    return finish_query(query, ts_operator(query, TS_OR, 0, any, all), args[0].bytes);
}

/* --- Matching text --- */

static union datum text_matches_query(struct call *call, const union datum *args) {
    return datum_bool(match_vector(call->query, match_query_of_call(call, args[1].bytes),
                                   to_tsvector(call, args).bytes));
}

static union datum text_matches_text(struct call *call, const union datum *args) {
    return text_matches_query(call, (union datum[]){args[0], plain_to_tsquery(call, args + 1)});
}

/* --- JSON --- */

enum { WANT_KEYS = 1 << JSON_OBJECT };

/* A phrase does not run on from one value into the next. */
static void add_json_text(struct analysis *analysis, struct slice text) {
    uint32_t before = analysis->lexemes.count;
    analysis_add(analysis, text);
    analysis->position += analysis->lexemes.count > before;
}

static void add_json(struct analysis *analysis, struct slice json, unsigned wanted) {
    enum json_kind kind = json_kind_of(json);
    if (json_kind_is_scalar(kind)) {
        if (wanted >> kind & 1) {
            add_json_text(analysis,
                          kind == JSON_STRING ? json_string(analysis->query, json) : json);
        }
        return;
    }
    for (struct slice key, value;
         json_take_member(&json, kind == JSON_OBJECT ? &key : NULL, &value);) {
        if (kind == JSON_OBJECT && wanted & WANT_KEYS) {
            add_json_text(analysis, json_string(analysis->query, key));
        }
        add_json(analysis, value, wanted);
    }
}

static unsigned parse_json_flag(struct query *query, struct slice flag) {
    static const struct {
        const char *name;
        unsigned bits;
    } flags[] = {{"string", 1 << JSON_STRING},
                 {"numeric", 1 << JSON_NUMBER},
                 {"boolean", 1 << JSON_BOOLEAN},
                 {"key", WANT_KEYS},
                 {"all", ~(1U << JSON_NULL)}};
    struct error error = {SQLSTATE_INVALID_PARAMETER_VALUE,
                          .hint = "Possible values are: \"string\", \"numeric\", \"boolean\", "
                                  "\"key\", and \"all\"."};
    if (jsonb_kind(flag) != JSON_STRING) {
        err_raise_with(query, error, "flag array element is not a string");
    }
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        if (slice_equal_fold(jsonb_string(flag), flags[i].name)) {
            return flags[i].bits;
        }
    }
    err_raise_with(query, error, "wrong flag in flag array: \"%.*s\"",
                   SLICE_ARG(jsonb_string(flag)));
}

static unsigned parse_json_flags(struct query *query, struct slice flags) {
    if (jsonb_is_scalar(flags)) {
        return parse_json_flag(query, flags);
    }
    if (jsonb_kind(flags) == JSON_OBJECT) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "wrong flag type, only arrays and scalars are allowed");
    }
    struct jsonb_container list = jsonb_open(flags);
    unsigned wanted = 0;
    for (uint32_t i = 0; i < list.count; i++) {
        wanted |= parse_json_flag(query, jsonb_value_at(&list, i));
    }
    return wanted;
}

static union datum json_to_tsvector(struct call *call, const union datum *all_args) {
    struct query *query = call->query;
    const union datum *args = all_args;
    struct analysis analysis = {query, language_of_call(call, &args)};
    size_t first = (size_t)(args - all_args);
    struct buffer text = buffer_in(query->arena);
    type_output(query, call->function->arg_types[first], args[0], &text);
    add_json(&analysis, slice_trim(buffer_contents(&text)),
             call->arg_count > first + 1 ? parse_json_flags(query, args[1].bytes)
                                         : 1U << JSON_STRING);
    return tsvector_pack(query, analysis.lexemes);
}

/* --- Triggers --- */

/* By column number - 1. `role` is for the message. */
static uint32_t find_column(struct query *query, const struct relation *table, const char *role,
                            const char *name, const struct type *wanted) {
    for (uint32_t i = 0; i < table->columns.count; i++) {
        const struct column *column = &table->columns.items[i];
        if (column->dropped || strcmp(column->name, name) != 0) {
            continue;
        }
        const struct type *type = type_base(type_find(query, column->type));
        if (wanted ? type != wanted : type->category != 'S') {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "column \"%s\" is not of %s type", name,
                      wanted ? wanted->name : "a character");
        }
        return i;
    }
    err_raise(query, SQLSTATE_UNDEFINED_COLUMN, "%scolumn \"%s\" does not exist", role, name);
}

static const struct language *trigger_config(struct call *call, const struct trigger_call *fired) {
    struct query *query = call->query;
    const char *name = fired->trigger->arguments.items[1];
    if (!strstr(call->function->name, "_column")) {
        if (!strchr(name, '.')) {
            err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                      "text search configuration name \"%s\" must be schema-qualified", name);
        }
        return language_named(query, slice_of_string(name));
    }
    struct value oid =
        fired
            ->new_row[find_column(query, fired->relation, "configuration ", name, &type_regconfig)];
    if (oid.is_null) {
        err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "configuration column \"%s\" must not be null", name);
    }
    return language_of_config(query, oid.datum.i64);
}

static union datum update_trigger(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct trigger_call *fired = call->state;
    if (!fired || !(fired->event & TRIGGER_BEFORE) || !fired->new_row ||
        fired->trigger->arguments.count < 3) {
        err_raise(query, SQLSTATE_INTERNAL_ERROR,
                  "%s must be fired BEFORE INSERT or UPDATE for each row, with a tsvector column, "
                  "a configuration and text columns as arguments",
                  call->function->name);
    }
    const struct relation *table = fired->relation;
    struct name_list names = fired->trigger->arguments;
    uint32_t target = find_column(query, table, "tsvector ", names.items[0], &type_tsvector);
    struct analysis analysis = {query, trigger_config(call, fired)};
    for (uint32_t i = 2; i < names.count; i++) {
        struct value text = fired->new_row[find_column(query, table, "", names.items[i], NULL)];
        if (!text.is_null) {
            analysis_add(&analysis, text.datum.bytes);
        }
    }
    struct value *row =
        arena_copy(query->arena, fired->new_row, table->columns.count * sizeof *row);
    row[target] = value_of(tsvector_pack(query, analysis.lexemes));
    return trigger_result(row);
}

FUNC_TABLE(search_analysis){
    WITH_CONFIG("to_tsvector", "text) tsvector", to_tsvector),
    WITH_CONFIG("to_tsvector", "json) tsvector", json_to_tsvector),
    WITH_CONFIG("to_tsvector", "jsonb) tsvector", json_to_tsvector),
    WITH_CONFIG("json_to_tsvector", "json, jsonb) tsvector", json_to_tsvector),
    WITH_CONFIG("jsonb_to_tsvector", "jsonb, jsonb) tsvector", json_to_tsvector),
    WITH_CONFIG("to_tsquery", "text) tsquery", to_tsquery),
    WITH_CONFIG("plainto_tsquery", "text) tsquery", plain_to_tsquery),
    WITH_CONFIG("phraseto_tsquery", "text) tsquery", phrase_to_tsquery),
    WITH_CONFIG("websearch_to_tsquery", "text) tsquery", web_to_tsquery),
    {"ts_match_tq(text, tsquery) bool", text_matches_query, FUNC_STABLE, .op = "@@"},
    {"ts_match_tt(text, text) bool", text_matches_text, FUNC_STABLE, .op = "@@"},
    {"tsvector_update_trigger() trigger", update_trigger, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"tsvector_update_trigger_column() trigger", update_trigger, FUNC_VOLATILE | FUNC_REPEATABLE},
    {0},
};
