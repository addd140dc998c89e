/* lexer.c: finds where each token ends. What a token means is in token.c. */
#include "sql/lexer.h"

#include "sql/quoting.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Longer than any operator. Looking no further keeps a long run of signs linear. */
enum { OPERATOR_SCAN_BYTES = 2 * SQL_MAX_NAME_BYTES };

static bool is_newline(char c) { return c == '\n' || c == '\r'; }
static bool is_blank(char c) { return c == ' ' || is_newline(c) || c == '\t' || c == '\f'; }
static bool starts_word(char c) { return ascii_is_alpha(c) || c == '_' || (c & 0x80); }
static bool continues_word(char c) { return starts_word(c) || ascii_is_digit(c) || c == '$'; }
static bool is_one_of(char c, const char *set) { return c && strchr(set, c); }

/* Zero past the end. */
static inline char byte_at(const struct lexer *lexer, const char *at) {
    return at < lexer->end ? *at : '\0';
}

static bool has_pair(const struct lexer *lexer, const char *at, const char pair[2]) {
    return lexer->end - at >= 2 && at[0] == pair[0] && at[1] == pair[1];
}

struct lexer lexer_open(struct query *query, struct slice text) {
    size_t mark = slice_starts_with(text, SLICE(BYTE_ORDER_MARK)) ? sizeof BYTE_ORDER_MARK - 1 : 0;
    const char *start = text.data ? text.data : "";
    return (struct lexer){
        .query = query,
        .start = start,
        .next = start + mark,
        .end = start + text.len,
        .backslash_escapes = !query->settings->standard_conforming_strings,
    };
}

void token_raise(const struct lexer *lexer, const struct token *token, const char *problem) {
    if (token->text.len == 0) {
        err_raise_at(lexer->query, token->position, SQLSTATE_SYNTAX_ERROR, "%s at end of input",
                     problem);
    }
    err_raise_at(lexer->query, token->position, SQLSTATE_SYNTAX_ERROR, "%s at or near \"%.*s\"",
                 problem, SLICE_ARG(token->text));
}

static _Noreturn void raise_between(const struct lexer *lexer, const char *from, const char *to,
                                    const char *problem) {
    struct token token = {.text = slice_of(from, (size_t)(to - from)),
                          .position = (uint32_t)(from - lexer->start) + 1};
    token_raise(lexer, &token, problem);
}

/* ---- What lies between tokens ---- */

static const char *skip_line(const struct lexer *lexer, const char *at) {
    while (at < lexer->end && !is_newline(*at)) {
        at++;
    }
    return at;
}

static const char *skip_block_comment(const struct lexer *lexer, const char *open) {
    size_t depth = 0;
    for (const char *at = open; at < lexer->end;) {
        if (has_pair(lexer, at, "/*")) {
            depth++;
            at += 2;
        } else if (has_pair(lexer, at, "*/")) {
            at += 2;
            if (--depth == 0) {
                return at;
            }
        } else {
            at++;
        }
    }
    raise_between(lexer, open, lexer->end, "unterminated /* comment");
}

static inline const char *skip_blanks_and_comments(const struct lexer *lexer, const char *at) {
    for (;;) {
        char c = byte_at(lexer, at);
        if (is_blank(c)) {
            at++;
        } else if (c == '-' && byte_at(lexer, at + 1) == '-') {
            at = skip_line(lexer, at);
        } else if (c == '/' && byte_at(lexer, at + 1) == '*') {
            at = skip_block_comment(lexer, at);
        } else {
            return at;
        }
    }
}

/* ---- Quoted text. Like every scan_ function, these return the end of the token. ---- */

const char *lexer_find_closing_quote(const struct lexer *lexer, const char *open,
                                     enum quote_style style) {
    for (const char *at = open + 1; at < lexer->end; at++) {
        if (style != QUOTE_ESCAPES) {
            at = memchr(at, *open, (size_t)(lexer->end - at));
            if (!at) {
                break;
            }
        }
        if (*at == *open) {
            if (style == QUOTE_BITS || byte_at(lexer, at + 1) != *open) {
                return at;
            }
            at++;
        } else if (*at == '\\' && at + 1 < lexer->end) {
            at++;
        }
    }
    return NULL;
}

const char *lexer_find_continuation(const struct lexer *lexer, const char *close) {
    bool crossed_line = false;
    for (const char *at = close + 1;;) {
        char c = byte_at(lexer, at);
        if (is_blank(c)) {
            crossed_line |= is_newline(c);
            at++;
        } else if (has_pair(lexer, at, "--")) {
            at = skip_line(lexer, at);
        } else {
            return crossed_line && c == '\'' ? at : NULL;
        }
    }
}

static const char *scan_string(const struct lexer *lexer, const char *start, const char *open,
                               enum quote_style style) {
    const char *close;
    do {
        close = lexer_find_closing_quote(lexer, open, style);
        if (!close) {
            raise_between(lexer, start, lexer->end,
                          style != QUOTE_BITS          ? "unterminated quoted string"
                          : ascii_lower(*start) == 'b' ? "unterminated bit string literal"
                                                       : "unterminated hexadecimal string literal");
        }
    } while ((open = lexer_find_continuation(lexer, close)));
    return close + 1;
}

static const char *scan_quoted_name(const struct lexer *lexer, const char *start,
                                    const char *open) {
    const char *close = lexer_find_closing_quote(lexer, open, QUOTE_PLAIN);
    if (!close) {
        raise_between(lexer, start, lexer->end, "unterminated quoted identifier");
    }
    if (close == open + 1) {
        raise_between(lexer, start, close + 1, "zero-length delimited identifier");
    }
    return close + 1;
}

static inline const char *skip_word(const struct lexer *lexer, const char *at) {
    while (continues_word(byte_at(lexer, at))) {
        at++;
    }
    return at;
}

/* Extends a U& token, which would end at `end`, over any UESCAPE 'c'. */
static const char *scan_uescape(const struct lexer *lexer, const char *end) {
    const char *word = skip_blanks_and_comments(lexer, end);
    const char *word_end = skip_word(lexer, word);
    if (sql_find_keyword(slice_of(word, (size_t)(word_end - word))) != KW_UESCAPE) {
        return end;
    }
    struct lexer scout = *lexer;
    struct token literal;
    scout.next = word_end;
    query_check_stack(lexer->query);
    lexer_next(&scout, &literal);
    if (literal.kind != TOKEN_STRING || ascii_lower(literal.text.data[0]) == 'u') {
        token_raise(lexer, &literal, "UESCAPE must be followed by a simple string literal");
    }
    return scout.next;
}

static const char *scan_unicode_text(const struct lexer *lexer, const char *start,
                                     struct token *token) {
    const char *open = start + 2;
    if (*open == '"') {
        token->kind = TOKEN_QUOTED_NAME;
        return scan_uescape(lexer, scan_quoted_name(lexer, start, open));
    }
    if (lexer->backslash_escapes) {
        struct error error = {
            .sqlstate = SQLSTATE_FEATURE_NOT_SUPPORTED,
            .detail = "String constants with Unicode escapes cannot be used when "
                      "standard_conforming_strings is off.",
            .position = token->position,
        };
        err_raise_with(lexer->query, error, "unsafe use of string constant with Unicode escapes");
    }
    token->kind = TOKEN_STRING;
    return scan_uescape(lexer, scan_string(lexer, start, open, QUOTE_PLAIN));
}

/* A word, or quoted text with a letter before it. */
static const char *scan_word(const struct lexer *lexer, const char *start, struct token *token) {
    const char *end = skip_word(lexer, start + 1);
    token->kind = TOKEN_WORD;
    if (end > start + 1) {
        token->keyword = sql_find_keyword(slice_of(start, (size_t)(end - start)));
        return end;
    }
    char letter = ascii_lower(*start);
    if (letter == 'u' && (has_pair(lexer, end, "&'") || has_pair(lexer, end, "&\""))) {
        return scan_unicode_text(lexer, start, token);
    }
    if (byte_at(lexer, end) != '\'') {
        return end;
    }
    if (letter == 'e') {
        token->kind = TOKEN_STRING;
        return scan_string(lexer, start, end, QUOTE_ESCAPES);
    }
    if (letter == 'b' || letter == 'x') {
        token->kind = TOKEN_BIT_STRING;
        return scan_string(lexer, start, end, QUOTE_BITS);
    }
    if (letter == 'n') {
        token->keyword = KW_NCHAR;
    }
    return end;
}

/* ---- Numbers, parameters and dollar quotes ---- */

static const char *skip_digits(const struct lexer *lexer, const char *at) {
    while (ascii_is_digit(byte_at(lexer, at))) {
        at++;
    }
    return at;
}

static const char *scan_integer(const struct lexer *lexer, const char *at, struct token *token) {
    int64_t value = 0;
    bool overflow = false;
    for (; ascii_is_digit(byte_at(lexer, at)); at++) {
        overflow |= __builtin_mul_overflow(value, 10, &value);
        overflow |= __builtin_add_overflow(value, *at - '0', &value);
    }
    token->kind = overflow ? TOKEN_NUMERIC : TOKEN_INTEGER;
    token->integer = value;
    return at;
}

static const char *scan_number(const struct lexer *lexer, const char *start, struct token *token) {
    static const char junk[] = "trailing junk after numeric literal";
    const char *at = scan_integer(lexer, start, token);
    if (byte_at(lexer, at) == '.' && byte_at(lexer, at + 1) != '.') {
        token->kind = TOKEN_NUMERIC;
        at = skip_digits(lexer, at + 1);
    }
    if (ascii_lower(byte_at(lexer, at)) == 'e') {
        bool has_sign = is_one_of(byte_at(lexer, at + 1), "+-");
        const char *digits = at + 1 + has_sign;
        if (ascii_is_digit(byte_at(lexer, digits))) {
            token->kind = TOKEN_NUMERIC;
            at = skip_digits(lexer, digits);
        } else if (has_sign) {
            raise_between(lexer, start, digits, junk);
        }
    }
    if (starts_word(byte_at(lexer, at))) {
        raise_between(lexer, start, skip_word(lexer, at), junk);
    }
    return at;
}

static const char *scan_parameter(const struct lexer *lexer, const char *start,
                                  struct token *token) {
    const char *end = scan_integer(lexer, start + 1, token);
    if (starts_word(byte_at(lexer, end))) {
        raise_between(lexer, start, skip_word(lexer, end), "trailing junk after parameter");
    }
    if (token->kind != TOKEN_INTEGER || token->integer > INT32_MAX) {
        raise_between(lexer, start, end, "parameter number too large");
    }
    token->kind = TOKEN_PARAMETER;
    return end;
}

static const char *scan_dollar(const struct lexer *lexer, const char *start, struct token *token) {
    const char *at = start + 1;
    if (ascii_is_digit(byte_at(lexer, at))) {
        return scan_parameter(lexer, start, token);
    }
    while (byte_at(lexer, at) != '$' && continues_word(byte_at(lexer, at))) {
        at++;
    }
    if (byte_at(lexer, at++) != '$') {
        return start + 1;
    }
    size_t tag_bytes = (size_t)(at - start);
    const char *close = memmem(at, (size_t)(lexer->end - at), start, tag_bytes);
    if (!close) {
        raise_between(lexer, start, lexer->end, "unterminated dollar-quoted string");
    }
    token->kind = TOKEN_STRING;
    return close + tag_bytes;
}

/* ---- Operators ---- */

#define STANDARD_OPERATOR_CHARACTERS "+-*/<>="
#define OTHER_OPERATOR_CHARACTERS "~!@#%^&|`?"

static int operator_kind(const char *text, size_t length) {
    static const struct {
        char text[3];
        int kind;
    } pairs[] = {
        {"=>", TOKEN_ARROW},     {"<=", TOKEN_LESS_EQUAL}, {">=", TOKEN_GREATER_EQUAL},
        {"<>", TOKEN_NOT_EQUAL}, {"!=", TOKEN_NOT_EQUAL},
    };
    if (length == 1 && is_one_of(*text, STANDARD_OPERATOR_CHARACTERS "%^")) {
        return *text;
    }
    for (size_t i = 0; length == 2 && i < COUNT_OF(pairs); i++) {
        if (memcmp(text, pairs[i].text, 2) == 0) {
            return pairs[i].kind;
        }
    }
    return TOKEN_OPERATOR;
}

/* An operator made only of the standard's characters cannot end in a sign: a=-1 is a = -1. */
static const char *scan_operator(const struct lexer *lexer, const char *start,
                                 struct token *token) {
    const char *end = start;
    bool may_end_in_sign = false;
    while (end - start < OPERATOR_SCAN_BYTES && !has_pair(lexer, end, "--") &&
           !has_pair(lexer, end, "/*")) {
        char c = byte_at(lexer, end);
        if (!is_one_of(c, STANDARD_OPERATOR_CHARACTERS)) {
            if (!is_one_of(c, OTHER_OPERATOR_CHARACTERS)) {
                break;
            }
            may_end_in_sign = true;
        }
        end++;
    }
    if (end == start) {
        return start + 1; /* A character that means nothing: the parser will object to it. */
    }
    while (!may_end_in_sign && end > start + 1 && (end[-1] == '+' || end[-1] == '-')) {
        end--;
    }
    if (end - start > SQL_MAX_NAME_BYTES) {
        raise_between(lexer, start, end, "operator too long");
    }
    token->kind = (uint16_t)operator_kind(start, (size_t)(end - start));
    return end;
}

static const char *scan_pair(const char *start, struct token *token, enum token_kind kind) {
    token->kind = kind;
    return start + 2;
}

/* On entry the token's kind is its first character. */
static inline const char *scan_token(const struct lexer *lexer, const char *start,
                                     struct token *token) {
    char second = byte_at(lexer, start + 1);
    switch (*start) {
    case ',':
    case '(':
    case ')':
    case ';':
        return start + 1;
    case '\'':
        token->kind = TOKEN_STRING;
        return scan_string(lexer, start, start,
                           lexer->backslash_escapes ? QUOTE_ESCAPES : QUOTE_PLAIN);
    case '"':
        token->kind = TOKEN_QUOTED_NAME;
        return scan_quoted_name(lexer, start, start);
    case '$':
        return scan_dollar(lexer, start, token);
    case ':':
        return second == ':'   ? scan_pair(start, token, TOKEN_CAST)
               : second == '=' ? scan_pair(start, token, TOKEN_ASSIGN)
                               : start + 1;
    case '.':
        return second == '.'            ? scan_pair(start, token, TOKEN_DOT_DOT)
               : ascii_is_digit(second) ? scan_number(lexer, start, token)
                                        : start + 1;
    case '\0':
        err_raise_at(lexer->query, token->position, SQLSTATE_CHARACTER_NOT_IN_REPERTOIRE,
                     "invalid byte sequence for encoding \"UTF8\": 0x00");
    default:
        return starts_word(*start)      ? scan_word(lexer, start, token)
               : ascii_is_digit(*start) ? scan_number(lexer, start, token)
                                        : scan_operator(lexer, start, token);
    }
}

void lexer_next(struct lexer *lexer, struct token *token) {
    const char *start = skip_blanks_and_comments(lexer, lexer->next);
    token->position = (uint32_t)(start - lexer->start) + 1;
    token->kind = (uint8_t)byte_at(lexer, start);
    token->keyword = KEYWORD_NONE;
    token->integer = 0;
    lexer->next = start < lexer->end ? scan_token(lexer, start, token) : start;
    token->text = slice_of(start, (size_t)(lexer->next - start));
}
