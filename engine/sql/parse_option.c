/* parse_option.c: lists of options, and their values. */
#include "sql/grammar.h"

struct ast_option option_with_boolean(struct ast_option option, bool value) {
    option.kind = AST_OPTION_BOOLEAN;
    option.integer = value;
    option.text = value ? "true" : "false";
    return option;
}

struct ast_option option_with_string(struct ast_option option, const char *text) {
    option.kind = AST_OPTION_STRING;
    option.text = text;
    return option;
}

struct ast_option option_with_names(struct parser *p, struct ast_option option,
                                    struct name_list names) {
    option.kind = AST_OPTION_NAMES;
    option.names = names;
    option.text = ast_join_names(p->arena, names);
    return option;
}

struct ast_option option_with_type(struct parser *p, struct ast_option option,
                                   struct ast_type *type) {
    option = option_with_names(p, option, type->name);
    option.kind = AST_OPTION_TYPE;
    option.type = type;
    return option;
}

static struct ast_option option_with_integer(struct parser *p, struct ast_option option,
                                             int64_t value) {
    option.kind = AST_OPTION_INTEGER;
    option.integer = value;
    option.text = arena_format(p->arena, "%lld", (long long)value);
    return option;
}

bool parser_take_keyword_option(struct parser *p, const struct keyword_option *rows, size_t count,
                                struct ast_option_list *options) {
    for (const struct keyword_option *row = rows; row < rows + count; row++) {
        struct ast_option option = option_here(p, row->name);
        if (parser_take_phrase(p, row->phrase)) {
            PUSH(p, options,
                 row->value ? option_with_string(option, row->value)
                            : option_with_boolean(option, row->is_true));
            return true;
        }
    }
    return false;
}

bool take_flag(struct parser *p, enum keyword word, struct ast_option_list *options) {
    if (!at(p, word)) {
        return false;
    }
    PUSH(p, options, option_here(p, sql_keywords[word == KW_ANALYSE ? KW_ANALYZE : word].word));
    parser_advance(p);
    return true;
}

static bool token_is_number(const struct token *token) {
    return token->kind == TOKEN_INTEGER || token->kind == TOKEN_NUMERIC;
}

bool at_signed_number(const struct parser *p) {
    return token_is_number(&p->token) || at_token(p, '-') || at_token(p, '+');
}

struct ast_option parse_number_value(struct parser *p, struct ast_option option) {
    bool negative = !take_token(p, '+') && take_token(p, '-');
    if (!token_is_number(&p->token)) {
        parser_fail(p);
    }
    struct ast_literal number = take_literal(p)->literal;
    if (negative) {
        parser_negate(p, &number);
    }
    if (number.kind == AST_LITERAL_INTEGER) {
        return option_with_integer(p, option, number.integer);
    }
    option.kind = AST_OPTION_NUMERIC;
    option.text = number.text.data;
    return option;
}

struct ast_option parse_integer_value(struct parser *p, struct ast_option option) {
    return option_with_integer(p, option, parse_signed(p));
}

static const char *parse_simple_word(struct parser *p) {
    return at_any(p, KW_TRUE, KW_FALSE, KW_ON) ? parse_label(p) : parse_word_or_string(p);
}

struct ast_option parse_simple_value(struct parser *p, struct ast_option option) {
    return at_signed_number(p) ? parse_number_value(p, option)
                               : option_with_string(option, parse_simple_word(p));
}

static struct ast_option parse_definition_value(struct parser *p, struct ast_option option) {
    if (token_is_number(&p->token) || (at_signed_number(p) && token_is_number(parser_peek(p)))) {
        return parse_number_value(p, option);
    }
    if (at_operator(p) || (at(p, KW_OPERATOR) && next_is_token(p, '('))) {
        return option_with_names(p, option, parse_operator(p));
    }
    if (at_token(p, TOKEN_STRING)) {
        return option_with_string(option, parse_string(p));
    }
    if (!at_word(p) || at(p, KW_NONE)) {
        return option_with_string(option, parse_label(p));
    }
    return option_with_type(p, option, parse_routine_type(p));
}

struct ast_option_list parse_definition(struct parser *p) {
    struct ast_option_list options = {0};
    expect_token(p, '(');
    do {
        struct ast_option option = option_here(p, NULL);
        option.name = parse_label(p);
        if (take_token(p, '.')) {
            option.prefix = option.name;
            option.name = parse_label(p);
        }
        PUSH(p, &options, take_token(p, '=') ? parse_definition_value(p, option) : option);
    } while (take_token(p, ','));
    expect_token(p, ')');
    return options;
}

struct ast_option_list take_storage_options(struct parser *p) {
    return take(p, KW_WITH) ? parse_definition(p) : (struct ast_option_list){0};
}

static struct ast_option parse_command_value(struct parser *p, struct ast_option option,
                                             bool allow_lists) {
    if (at_token(p, ',') || at_token(p, ')')) {
        return option;
    }
    if (allow_lists && take_token(p, '*')) {
        option.kind = AST_OPTION_STAR;
        option.text = "*";
        return option;
    }
    if (allow_lists && take_token(p, '(')) {
        struct name_list words = {0};
        do {
            PUSH(p, &words, parse_simple_word(p));
        } while (take_token(p, ','));
        expect_token(p, ')');
        return option_with_names(p, option, words);
    }
    return parse_simple_value(p, option);
}

struct ast_option_list parse_command_options(struct parser *p, bool allow_lists) {
    struct ast_option_list options = {0};
    expect_token(p, '(');
    do {
        struct ast_option option = option_here(p, "analyze");
        if (!take(p, KW_ANALYZE) && !take(p, KW_ANALYSE)) {
            option.name = allow_lists ? parse_label(p) : parse_word(p);
        }
        PUSH(p, &options, parse_command_value(p, option, allow_lists));
    } while (take_token(p, ','));
    expect_token(p, ')');
    return options;
}
