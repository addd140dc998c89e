/* jsonpath_parse.c: a path's text to its tree. Predicates and values are parsed by one grammar, and
 * each operator then checks which of the two it was given. */
#include "document/jsonpath.h"
#include "document/jsonpath_lexer.h"
#include "types/numeric.h"
#include "types/utf8.h"

struct path_parser {
    struct jsonpath_lexer lexer;
    struct query *query;
    uint32_t filter_depth, subscript_depth;
};

static struct jsonpath_node *parse_or(struct path_parser *parser);

static _Noreturn void raise_syntax(const struct path_parser *parser) {
    jsonpath_lexer_raise(&parser->lexer, "syntax error");
}

/* Takes a symbol, or a keyword in any case. */
static bool accept(struct path_parser *parser, const char *text) {
    struct jsonpath_lexer *lexer = &parser->lexer;
    bool found = lexer->token == (ascii_is_alpha(text[0]) ? PATH_TOKEN_WORD : PATH_TOKEN_SYMBOL) &&
                 slice_equal_fold(lexer->value, text);
    if (found) {
        jsonpath_lexer_advance(lexer);
    }
    return found;
}

static void expect(struct path_parser *parser, const char *text) {
    if (!accept(parser, text)) {
        raise_syntax(parser);
    }
}

static struct slice expect_token(struct path_parser *parser, enum jsonpath_token token) {
    struct slice value = parser->lexer.value;
    if (parser->lexer.token != token) {
        raise_syntax(parser);
    }
    jsonpath_lexer_advance(&parser->lexer);
    return value;
}

/* Takes one of the operators from `first` to `last`. */
static bool accept_operator(struct path_parser *parser, enum jsonpath_kind first,
                            enum jsonpath_kind last, enum jsonpath_kind *kind) {
    for (*kind = first; *kind <= last; ++*kind) {
        if (accept(parser, jsonpath_spellings[*kind]) ||
            (*kind == JSONPATH_NE && accept(parser, "<>"))) {
            return true;
        }
    }
    return false;
}

#define NEW_NODE(parser, ...) ARENA_NEW((parser)->query->arena, struct jsonpath_node, __VA_ARGS__)

/* A predicate that a step follows gives a boolean value. */
static bool is_predicate(const struct jsonpath_node *node) {
    return jsonpath_is_predicate(node->kind) && !node->next;
}

static struct jsonpath_node *as_predicate(struct path_parser *parser, struct jsonpath_node *node) {
    if (!is_predicate(node)) {
        raise_syntax(parser);
    }
    return node;
}

static struct jsonpath_node *as_value(struct path_parser *parser, struct jsonpath_node *node) {
    if (is_predicate(node)) {
        raise_syntax(parser);
    }
    return node;
}

static struct jsonpath_node *parse_enclosed(struct path_parser *parser) {
    expect(parser, "(");
    struct jsonpath_node *node = parse_or(parser);
    expect(parser, ")");
    return node;
}

/* --- Steps --- */

static uint32_t parse_level(struct path_parser *parser) {
    if (accept(parser, "last")) {
        return JSONPATH_LEVEL_LAST;
    }
    struct slice digits = expect_token(parser, PATH_TOKEN_INTEGER);
    return (uint32_t)type_input(parser->query, &type_int4, digits, TYPMOD_NONE).i64;
}

static struct jsonpath_node *parse_descent(struct path_parser *parser) {
    struct jsonpath_node *node =
        NEW_NODE(parser, JSONPATH_DESCEND, .last_level = JSONPATH_LEVEL_LAST);
    if (accept(parser, "{")) {
        node->first_level = parse_level(parser);
        node->last_level = accept(parser, "to") ? parse_level(parser) : node->first_level;
        expect(parser, "}");
    }
    return node;
}

static struct jsonpath_node *parse_member(struct path_parser *parser) {
    if (accept(parser, "*")) {
        return NEW_NODE(parser, JSONPATH_EVERY_KEY);
    }
    if (accept(parser, "**")) {
        return parse_descent(parser);
    }
    bool is_word = parser->lexer.token == PATH_TOKEN_WORD;
    struct slice name = expect_token(parser, is_word ? PATH_TOKEN_WORD : PATH_TOKEN_STRING);
    for (enum jsonpath_kind kind = JSONPATH_TYPE; is_word && kind <= JSONPATH_DATETIME; kind++) {
        if (slice_equal_fold(name, jsonpath_spellings[kind]) && accept(parser, "(")) {
            struct jsonpath_node *method = NEW_NODE(parser, kind);
            if (kind == JSONPATH_DATETIME && parser->lexer.token == PATH_TOKEN_STRING) {
                method->text = expect_token(parser, PATH_TOKEN_STRING);
            }
            expect(parser, ")");
            return method;
        }
    }
    return NEW_NODE(parser, JSONPATH_KEY, .text = name);
}

static struct jsonpath_node *parse_subscripts(struct path_parser *parser) {
    if (accept(parser, "*")) {
        expect(parser, "]");
        return NEW_NODE(parser, JSONPATH_EVERY_ELEMENT);
    }
    struct jsonpath_node *node = NEW_NODE(parser, JSONPATH_ELEMENTS);
    parser->subscript_depth++;
    do {
        struct jsonpath_range range = {as_value(parser, parse_or(parser))};
        range.to = accept(parser, "to") ? as_value(parser, parse_or(parser)) : NULL;
        list_push(parser->query->arena, &node->ranges, range);
    } while (accept(parser, ","));
    parser->subscript_depth--;
    expect(parser, "]");
    return node;
}

/* NULL if no step follows. */
static struct jsonpath_node *parse_step(struct path_parser *parser) {
    if (accept(parser, ".")) {
        return parse_member(parser);
    }
    if (accept(parser, "[")) {
        return parse_subscripts(parser);
    }
    if (!accept(parser, "?")) {
        return NULL;
    }
    parser->filter_depth++;
    struct jsonpath_node *condition = as_predicate(parser, parse_enclosed(parser));
    parser->filter_depth--;
    return NEW_NODE(parser, JSONPATH_FILTER, .left = condition);
}

/* --- Values --- */

static struct slice parse_literal(struct path_parser *parser) {
    enum jsonpath_token token = parser->lexer.token;
    struct slice text = parser->lexer.value, jsonb;
    if (token == PATH_TOKEN_STRING) {
        jsonb = jsonb_from_string(parser->query, text);
    } else if (token == PATH_TOKEN_INTEGER || token == PATH_TOKEN_DECIMAL) {
        jsonb = jsonb_from_number(parser->query, numeric_from_text(parser->query, text));
    } else if (slice_equal(text, SLICE("true")) || slice_equal(text, SLICE("false"))) {
        jsonb = jsonb_from_bool(text.data[0] == 't');
    } else if (slice_equal(text, SLICE("null"))) {
        jsonb = JSONB_NULL;
    } else {
        raise_syntax(parser);
    }
    jsonpath_lexer_advance(&parser->lexer);
    return jsonb;
}

static struct jsonpath_node *parse_primary(struct path_parser *parser) {
    if (parser->lexer.token == PATH_TOKEN_VARIABLE) {
        return NEW_NODE(parser, JSONPATH_VARIABLE,
                        .text = expect_token(parser, PATH_TOKEN_VARIABLE));
    }
    enum jsonpath_kind kind;
    if (!accept_operator(parser, JSONPATH_ROOT, JSONPATH_LAST, &kind)) {
        return NEW_NODE(parser, JSONPATH_LITERAL, .text = parse_literal(parser));
    }
    if (kind == JSONPATH_CURRENT && parser->filter_depth == 0) {
        err_raise(parser->query, SQLSTATE_SYNTAX_ERROR, "@ is not allowed in root expressions");
    }
    if (kind == JSONPATH_LAST && parser->subscript_depth == 0) {
        err_raise(parser->query, SQLSTATE_SYNTAX_ERROR, "LAST is allowed only in array subscripts");
    }
    return NEW_NODE(parser, kind);
}

/* After the word. */
static struct jsonpath_node *parse_exists(struct path_parser *parser) {
    return NEW_NODE(parser, JSONPATH_EXISTS, .left = as_value(parser, parse_enclosed(parser)));
}

static struct jsonpath_node *parse_chain(struct path_parser *parser) {
    struct jsonpath_node *head;
    if (accept(parser, "(")) {
        head = parse_or(parser);
        expect(parser, ")");
        if (is_predicate(head) && accept(parser, "is")) {
            expect(parser, "unknown");
            return NEW_NODE(parser, JSONPATH_IS_UNKNOWN, .left = head);
        }
    } else {
        head = parse_primary(parser);
    }
    struct jsonpath_node *tail = head;
    while (tail->next || (tail->next = parse_step(parser))) {
        tail = tail->next;
    }
    return head;
}

static struct jsonpath_node *parse_unary(struct path_parser *parser) {
    struct query *query = parser->query;
    query_check_stack(query);
    query_check_interrupt(query);
    if (accept(parser, "exists")) {
        return parse_exists(parser);
    }
    if (accept(parser, "!")) {
        return NEW_NODE(parser, JSONPATH_NOT,
                        .left = accept(parser, "exists")
                                    ? parse_exists(parser)
                                    : as_predicate(parser, parse_enclosed(parser)));
    }
    enum jsonpath_kind sign;
    if (!accept_operator(parser, JSONPATH_PLUS, JSONPATH_MINUS, &sign)) {
        return parse_chain(parser);
    }
    struct jsonpath_node *operand = as_value(parser, parse_unary(parser));
    if (operand->kind != JSONPATH_LITERAL || operand->next ||
        jsonb_kind(operand->text) != JSON_NUMBER) {
        return NEW_NODE(parser, sign, .left = operand);
    }
    if (sign == JSONPATH_MINUS) {
        operand->text =
            jsonb_from_number(query, numeric_negate(query, jsonb_number(operand->text)));
    }
    return operand;
}

/* Operands joined from the left by the operators from `first` to `last`. */
static struct jsonpath_node *
parse_joined(struct path_parser *parser, enum jsonpath_kind first, enum jsonpath_kind last,
             struct jsonpath_node *(*parse_operand)(struct path_parser *)) {
    struct jsonpath_node *(*check)(struct path_parser *, struct jsonpath_node *) =
        jsonpath_is_predicate(first) ? as_predicate : as_value;
    struct jsonpath_node *node = parse_operand(parser);
    for (enum jsonpath_kind kind; accept_operator(parser, first, last, &kind);) {
        node = NEW_NODE(parser, kind, .left = check(parser, node));
        node->right = check(parser, parse_operand(parser));
    }
    return node;
}

static struct jsonpath_node *parse_product(struct path_parser *parser) {
    return parse_joined(parser, JSONPATH_MULTIPLY, JSONPATH_MODULO, parse_unary);
}

static struct jsonpath_node *parse_sum(struct path_parser *parser) {
    return parse_joined(parser, JSONPATH_ADD, JSONPATH_SUBTRACT, parse_product);
}

/* --- Predicates --- */

/* Each of XQuery's flags that is given, once and in a fixed order. */
static const char *normal_flags(struct query *query, struct slice given) {
    static const char known[] = "ismxq";
    for (struct slice rest = given; rest.len > 0; rest = slice_skip(rest, 1)) {
        if (!strchr(known, rest.data[0])) {
            const char *detail =
                query_format(query, "Unrecognized flag character \"%.*s\" in LIKE_REGEX predicate.",
                             SLICE_ARG(utf8_take(&(struct slice){rest.data, rest.len})));
            err_raise_with(query, (struct error){SQLSTATE_SYNTAX_ERROR, .detail = detail},
                           "invalid input syntax for type jsonpath");
        }
    }
    struct buffer flags = buffer_in(query->arena);
    for (const char *flag = known; *flag; flag++) {
        buffer_append(&flags, flag, memchr(given.data, *flag, given.len) != NULL);
    }
    return buffer_terminate(&flags);
}

static void parse_regex(struct path_parser *parser, struct jsonpath_node *node) {
    struct query *query = parser->query;
    node->text = expect_token(parser, PATH_TOKEN_STRING);
    node->flags = normal_flags(
        query, accept(parser, "flag") ? expect_token(parser, PATH_TOKEN_STRING) : SLICE(""));
    struct regex_options options = {.ignore_case = strchr(node->flags, 'i')};
    if (strchr(node->flags, 'q')) {
        options.syntax = REGEX_LITERAL;
    } else if (strchr(node->flags, 'x')) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "XQuery \"x\" flag (expanded regular expressions) is not implemented");
    } else {
        options.newline_stops = !strchr(node->flags, 's');
        options.newline_anchors = strchr(node->flags, 'm');
    }
    node->regex = regex_compile(query, query->arena, node->text, options);
}

static struct jsonpath_node *parse_comparison(struct path_parser *parser) {
    struct jsonpath_node *node = parse_sum(parser);
    enum jsonpath_kind kind;
    if (is_predicate(node)) {
        return node;
    }
    if (accept_operator(parser, JSONPATH_EQ, JSONPATH_GE, &kind)) {
        return NEW_NODE(parser, kind, .left = node, .right = as_value(parser, parse_sum(parser)));
    }
    if (accept(parser, "starts")) {
        expect(parser, "with");
        if (parser->lexer.token != PATH_TOKEN_STRING &&
            parser->lexer.token != PATH_TOKEN_VARIABLE) {
            raise_syntax(parser);
        }
        return NEW_NODE(parser, JSONPATH_STARTS_WITH, .left = node, .right = parse_primary(parser));
    }
    if (accept(parser, "like_regex")) {
        node = NEW_NODE(parser, JSONPATH_LIKE_REGEX, .left = node);
        parse_regex(parser, node);
    }
    return node;
}

static struct jsonpath_node *parse_and(struct path_parser *parser) {
    return parse_joined(parser, JSONPATH_AND, JSONPATH_AND, parse_comparison);
}

static struct jsonpath_node *parse_or(struct path_parser *parser) {
    return parse_joined(parser, JSONPATH_OR, JSONPATH_OR, parse_and);
}

struct jsonpath jsonpath_parse(struct query *query, struct slice text) {
    struct path_parser parser = {{query, text}, query};
    jsonpath_lexer_advance(&parser.lexer);
    if (parser.lexer.token == PATH_TOKEN_END) {
        type_raise_syntax(query, &type_jsonpath, text);
    }
    struct jsonpath path = {.is_strict = !accept(&parser, "lax") && accept(&parser, "strict")};
    path.root = parse_or(&parser);
    expect_token(&parser, PATH_TOKEN_END);
    return path;
}

struct jsonpath jsonpath_recall(struct query *query, struct arena *memo_arena,
                                struct jsonpath_memo *memo, union datum datum) {
    if (!memo->path.root || !slice_equal(memo->text, datum.bytes)) {
        *memo = (struct jsonpath_memo){memo->arena ? memo->arena : arena_child(memo_arena)};
        arena_reset(memo->arena);
        struct arena *outer = query_switch_arena(query, memo->arena);
        memo->text = arena_slice(memo->arena, datum.bytes);
        memo->path = jsonpath_parse(query, datum.bytes);
        query->arena = outer;
    }
    return memo->path;
}
