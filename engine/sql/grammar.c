/* grammar.c: reading tokens, phrases, names and constants. */
#include "sql/grammar.h"

enum { TOKENS_BETWEEN_INTERRUPT_CHECKS = 8192 };

struct parser parser_open(struct query *query, struct slice text) {
    struct parser p = {.query = query, .arena = query->arena, .lexer = lexer_open(query, text)};
    lexer_next(&p.lexer, &p.token);
    return p;
}

void parser_advance(struct parser *p) {
    p->read_end = p->token.text.data + p->token.text.len;
    if (p->has_ahead) {
        p->token = p->ahead;
        p->has_ahead = false;
    } else {
        lexer_next(&p->lexer, &p->token);
    }
    if (UNLIKELY(++p->token_count % TOKENS_BETWEEN_INTERRUPT_CHECKS == 0)) {
        query_check_interrupt(p->query);
    }
}

const struct token *parser_peek(struct parser *p) {
    if (!p->has_ahead) {
        lexer_next(&p->lexer, &p->ahead);
        p->has_ahead = true;
    }
    return &p->ahead;
}

struct token parser_peek_further(struct parser *p) {
    parser_peek(p);
    struct lexer scout = p->lexer;
    struct token token;
    lexer_next(&scout, &token);
    return token;
}

void parser_fail(struct parser *p) {
    token_raise(&p->lexer, p->false_start == here(p) ? parser_peek(p) : &p->token, "syntax error");
}

struct slice parser_text_since(const struct parser *p, uint32_t position) {
    const char *start = p->lexer.start + position - 1;
    return slice_of(start, (size_t)(p->read_end - start));
}

void parser_expect_phrase(struct parser *p, const enum keyword *phrase) {
    for (; *phrase; phrase++) {
        if (!at(p, *phrase)) {
            parser_fail(p);
        }
        parser_advance(p);
    }
}

bool parser_take_phrase(struct parser *p, const enum keyword *phrase) {
    if (!at(p, phrase[0])) {
        return false;
    }
    if (phrase[1] && !next_is(p, phrase[1])) {
        p->false_start = here(p);
        return false;
    }
    parser_expect_phrase(p, phrase);
    return true;
}

bool parser_at_any(const struct parser *p, const enum keyword *words) {
    for (; *words; words++) {
        if (at(p, *words)) {
            return true;
        }
    }
    return false;
}

int parser_take_choice(struct parser *p, const struct choice *rows, size_t count, int otherwise) {
    for (size_t i = 0; i < count; i++) {
        if (parser_take_phrase(p, rows[i].phrase)) {
            return rows[i].value;
        }
    }
    return otherwise;
}

int parser_expect_choice(struct parser *p, const struct choice *rows, size_t count) {
    int value = parser_take_choice(p, rows, count, -1);
    if (value < 0) {
        parser_fail(p);
    }
    return value;
}

const char *parser_take_missing_feature(struct parser *p, const struct missing_feature *rows,
                                        size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (parser_take_phrase(p, rows[i].phrase)) {
            return rows[i].name;
        }
    }
    return NULL;
}

/* ---- Names and constants ---- */

static bool token_is_unreserved_or(const struct token *token, enum keyword_category category) {
    char actual = sql_keywords[token->keyword].category;
    return token_is_label(token) && (actual == KEYWORD_UNRESERVED || actual == (char)category);
}

bool token_is_name(const struct token *token) {
    return token_is_unreserved_or(token, KEYWORD_COLUMN_NAME);
}

bool token_is_function_name(const struct token *token) {
    return token_is_unreserved_or(token, KEYWORD_FUNCTION_NAME);
}

/* The spelling of an operator that has a token kind of its own, or NULL. */
static const char *fixed_operator_name(int kind) {
    static const char *const names[] = {
        ['+'] = "+",
        ['-'] = "-",
        ['*'] = "*",
        ['/'] = "/",
        ['%'] = "%",
        ['^'] = "^",
        ['<'] = "<",
        ['>'] = ">",
        ['='] = "=",
        [TOKEN_LESS_EQUAL] = "<=",
        [TOKEN_GREATER_EQUAL] = ">=",
        [TOKEN_NOT_EQUAL] = "<>",
    };
    return (size_t)kind < COUNT_OF(names) ? names[kind] : NULL;
}

bool at_operator(const struct parser *p) {
    return at_token(p, TOKEN_OPERATOR) || fixed_operator_name(p->token.kind);
}

static const char *parse_name_if(struct parser *p, bool allowed) {
    if (!allowed) {
        parser_fail(p);
    }
    const char *name = token_name(&p->lexer, &p->token);
    parser_advance(p);
    return name;
}

const char *parse_name(struct parser *p) { return parse_name_if(p, at_name(p)); }

const char *parse_function_word(struct parser *p) {
    return parse_name_if(p, token_is_function_name(&p->token));
}

const char *parse_word(struct parser *p) { return parse_name_if(p, at_word(p)); }

const char *parse_label(struct parser *p) { return parse_name_if(p, token_is_label(&p->token)); }

const char *parse_word_or_string(struct parser *p) {
    return at_token(p, TOKEN_STRING) ? parse_string(p) : parse_word(p);
}

const char *parse_string(struct parser *p) {
    if (!at_token(p, TOKEN_STRING)) {
        parser_fail(p);
    }
    const char *text = token_string(&p->lexer, &p->token).data;
    parser_advance(p);
    return text;
}

int32_t parse_unsigned(struct parser *p) {
    if (!at_token(p, TOKEN_INTEGER) || p->token.integer > INT32_MAX) {
        parser_fail(p);
    }
    int32_t value = (int32_t)p->token.integer;
    parser_advance(p);
    return value;
}

int32_t parse_signed(struct parser *p) {
    if (take_token(p, '-')) {
        return -parse_unsigned(p);
    }
    take_token(p, '+');
    return parse_unsigned(p);
}

struct name_list parser_single_name(struct parser *p, const char *name) {
    struct name_list names = {0};
    PUSH(p, &names, name);
    return names;
}

struct name_list parser_system_name(struct parser *p, const char *name) {
    struct name_list names = parser_single_name(p, "pg_catalog");
    PUSH(p, &names, name);
    return names;
}

struct name_list parse_dotted_tail(struct parser *p, const char *first) {
    struct name_list names = parser_single_name(p, first);
    while (take_token(p, '.')) {
        PUSH(p, &names, parse_label(p));
    }
    return names;
}

struct name_list parse_dotted_name(struct parser *p) {
    return parse_dotted_tail(p, parse_name(p));
}

struct name_list parse_function_name(struct parser *p) {
    if (at_name(p) && next_is_token(p, '.')) {
        return parse_dotted_name(p);
    }
    if (at_name(p) && !token_is_function_name(&p->token)) {
        parser_advance(p); /* It could have been a schema, so the fault is in what follows. */
        parser_fail(p);
    }
    return parser_single_name(p, parse_function_word(p));
}

struct name_list parse_operator_name(struct parser *p) {
    struct name_list names = {0};
    while (!at_operator(p)) {
        PUSH(p, &names, parse_name(p));
        expect_token(p, '.');
    }
    const char *fixed = fixed_operator_name(p->token.kind);
    PUSH(p, &names, fixed ? fixed : arena_string(p->arena, p->token.text));
    parser_advance(p);
    return names;
}

struct name_list parse_operator(struct parser *p) {
    if (at_operator(p)) {
        return parse_operator_name(p);
    }
    expect(p, KW_OPERATOR);
    expect_token(p, '(');
    struct name_list names = parse_operator_name(p);
    expect_token(p, ')');
    return names;
}

struct name_list parse_names(struct parser *p) {
    struct name_list names = {0};
    do {
        PUSH(p, &names, parse_name(p));
    } while (take_token(p, ','));
    return names;
}

struct name_list parse_column_list(struct parser *p) {
    expect_token(p, '(');
    struct name_list names = parse_names(p);
    expect_token(p, ')');
    return names;
}

struct name_list take_column_list(struct parser *p) {
    return at_token(p, '(') ? parse_column_list(p) : (struct name_list){0};
}

bool at_list_of_names(struct parser *p) {
    if (!at_token(p, '(') || !token_is_name(parser_peek(p))) {
        return false;
    }
    int after_name = parser_peek_further(p).kind;
    return after_name == ',' || after_name == ')';
}

struct name_list take_collation(struct parser *p) {
    return take(p, KW_COLLATE) ? parse_dotted_name(p) : (struct name_list){0};
}

/* ---- Relations ---- */

struct ast_relation *parser_relation_named(struct parser *p, struct name_list names,
                                           uint32_t position) {
    if (names.count > 3) {
        parser_reject(p, position, "improper qualified name (too many dotted names): %s",
                      ast_join_names(p->arena, names));
    }
    return NEW(p, ast_relation, .name = list_last(names), .position = position,
               .schema = names.count > 1 ? names.items[names.count - 2] : NULL,
               .database = names.count > 2 ? names.items[0] : NULL);
}

struct ast_relation *parse_relation(struct parser *p) {
    uint32_t position = here(p);
    return parser_relation_named(p, parse_dotted_name(p), position);
}

struct ast_relation *parse_relation_tree(struct parser *p) {
    bool only = take(p, KW_ONLY);
    bool enclosed = only && take_token(p, '(');
    struct ast_relation *relation = parse_relation(p);
    relation->only = only;
    if (enclosed) {
        expect_token(p, ')');
    } else if (!only) {
        take_token(p, '*');
    }
    return relation;
}

struct ast_relation_list parse_relations(struct parser *p,
                                         struct ast_relation *(*parse_one)(struct parser *)) {
    struct ast_relation_list relations = {0};
    do {
        PUSH(p, &relations, parse_one(p));
    } while (take_token(p, ','));
    return relations;
}

bool take_cascade(struct parser *p) { return !take(p, KW_RESTRICT) && take(p, KW_CASCADE); }

enum ast_persistence take_persistence(struct parser *p) {
    static const struct choice spellings[] = {
        {{KW_TEMP}, AST_TEMPORARY},           {{KW_TEMPORARY}, AST_TEMPORARY},
        {{KW_LOCAL, KW_TEMP}, AST_TEMPORARY}, {{KW_LOCAL, KW_TEMPORARY}, AST_TEMPORARY},
        {{KW_UNLOGGED}, AST_UNLOGGED},
    };
    if (at(p, KW_GLOBAL) && (next_is(p, KW_TEMP) || next_is(p, KW_TEMPORARY))) {
        err_notice(p->query, (struct error){.severity = SEVERITY_WARNING, .position = here(p)},
                   "GLOBAL is deprecated in temporary table creation");
        parser_advance(p);
    }
    return take_choice(p, spellings, AST_PERMANENT);
}
