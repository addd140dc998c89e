#include "document/jsonpath_lexer.h"

#include "types/utf8.h"

void jsonpath_lexer_raise(const struct jsonpath_lexer *lexer, const char *problem) {
    if (lexer->start == lexer->rest.data) {
        err_raise(lexer->query, SQLSTATE_SYNTAX_ERROR, "%s at end of jsonpath input", problem);
    }
    err_raise(lexer->query, SQLSTATE_SYNTAX_ERROR, "%s at or near \"%.*s\" of jsonpath input",
              problem, (int)(lexer->rest.data - lexer->start), lexer->start);
}

/* Zero past the end. */
static char peek(const struct jsonpath_lexer *lexer, size_t ahead) {
    return ahead < lexer->rest.len ? lexer->rest.data[ahead] : '\0';
}

static bool accept(struct jsonpath_lexer *lexer, const char *text) {
    struct slice wanted = slice_of_string(text);
    bool found = slice_starts_with(lexer->rest, wanted);
    lexer->rest = slice_skip(lexer->rest, found ? wanted.len : 0);
    return found;
}

static bool is_word_byte(char c) { return !strchr("?%$.[]{}()|&!=<>@#,*:-+/\\\" \t\n\r\f", c); }

static size_t span(const struct jsonpath_lexer *lexer, size_t from, bool (*belongs)(char)) {
    while (belongs(peek(lexer, from))) {
        from++;
    }
    return from;
}

static uint32_t take_hex(struct jsonpath_lexer *lexer, int least, int most, const char *problem) {
    uint32_t value = 0;
    int count = 0;
    for (; count < most && ascii_hex_value(peek(lexer, 0)) >= 0; count++) {
        value = value << 4 | (uint32_t)ascii_hex_value(utf8_take(&lexer->rest).data[0]);
    }
    if (count < least) {
        jsonpath_lexer_raise(lexer, problem);
    }
    return value;
}

/* After \u. */
static uint32_t take_code_unit(struct jsonpath_lexer *lexer) {
    static const char problem[] = "invalid unicode sequence";
    if (!accept(lexer, "{")) {
        return take_hex(lexer, 4, 4, problem);
    }
    uint32_t unit = take_hex(lexer, 1, 6, problem);
    if (!accept(lexer, "}") || unit > UNICODE_MAX) {
        jsonpath_lexer_raise(lexer, problem);
    }
    return unit;
}

static uint32_t take_code_point(struct jsonpath_lexer *lexer) {
    uint32_t high = take_code_unit(lexer);
    if (!unicode_is_surrogate(high)) {
        return high;
    }
    uint32_t low = high < 0xdc00 && accept(lexer, "\\u") ? take_code_unit(lexer) : 0;
    if (low < 0xdc00 || low > 0xdfff) {
        const char *detail = unicode_is_surrogate(low)
                                 ? "Unicode high surrogate must not follow a high surrogate."
                                 : "Unicode low surrogate must follow a high surrogate.";
        err_raise_with(lexer->query,
                       (struct error){SQLSTATE_INVALID_TEXT_REPRESENTATION, .detail = detail},
                       "invalid input syntax for type jsonpath");
    }
    return 0x10000 + ((high & 0x3ff) << 10) + (low & 0x3ff);
}

/* After the backslash. */
static void take_escape(struct jsonpath_lexer *lexer, struct buffer *out) {
    static const char letters[] = "bfnrtv", controls[] = "\b\f\n\r\t\v";
    if (lexer->rest.len == 0) {
        jsonpath_lexer_raise(lexer, "unexpected end after backslash");
    }
    uint32_t character = utf8_next(&lexer->rest);
    if (character == 'u') {
        character = take_code_point(lexer);
    } else if (character == 'x') {
        character = take_hex(lexer, 2, 2, "invalid hex character sequence");
    } else if (character < 0x80 && strchr(letters, (int)character)) {
        character = (uint32_t)controls[strchr(letters, (int)character) - letters];
    }
    if (character == 0) {
        err_raise_with(lexer->query,
                       (struct error){SQLSTATE_UNTRANSLATABLE_CHARACTER,
                                      .detail = "\\u0000 cannot be converted to text."},
                       "unsupported Unicode escape sequence");
    }
    utf8_append(out, character);
}

/* Takes a word, or what follows an opening quote. */
static void take_text(struct jsonpath_lexer *lexer, enum jsonpath_token token, bool is_quoted) {
    struct buffer text = buffer_in(lexer->query->arena);
    for (char c; c = peek(lexer, 0), is_quoted ? c && c != '"' : c == '\\' || is_word_byte(c);) {
        lexer->rest = slice_skip(lexer->rest, 1);
        if (c == '\\') {
            take_escape(lexer, &text);
        } else {
            buffer_byte(&text, c);
        }
    }
    if (is_quoted && !accept(lexer, "\"")) {
        lexer->start = lexer->rest.data;
        jsonpath_lexer_raise(lexer, "unexpected end of quoted string");
    }
    lexer->token = token;
    lexer->value = buffer_contents(&text);
}

static void take_bytes(struct jsonpath_lexer *lexer, enum jsonpath_token token, size_t count) {
    lexer->token = token;
    lexer->value = slice_of(lexer->rest.data, count);
    lexer->rest = slice_skip(lexer->rest, count);
}

/* The longest reading wins, so that 1abc is a word while 1a is a number with junk after it. */
static void take_number(struct jsonpath_lexer *lexer) {
    size_t whole = peek(lexer, 0) == '0' ? 1 : span(lexer, 0, ascii_is_digit);
    size_t end = peek(lexer, whole) == '.' ? span(lexer, whole + 1, ascii_is_digit) : whole;
    if (ascii_lower(peek(lexer, end)) == 'e') {
        bool has_sign = peek(lexer, end + 1) == '+' || peek(lexer, end + 1) == '-';
        size_t digits = end + 1 + has_sign;
        if (ascii_is_digit(peek(lexer, digits))) {
            end = span(lexer, digits, ascii_is_digit);
        } else if (has_sign) {
            lexer->rest = slice_skip(lexer->rest, digits);
            jsonpath_lexer_raise(lexer, "invalid numeric literal");
        }
    }
    if (span(lexer, 0, is_word_byte) > end + 1) {
        take_text(lexer, PATH_TOKEN_WORD, false);
        return;
    }
    take_bytes(lexer, end == whole ? PATH_TOKEN_INTEGER : PATH_TOKEN_DECIMAL, end);
    if (is_word_byte(peek(lexer, 0))) {
        utf8_take(&lexer->rest);
        jsonpath_lexer_raise(lexer, "trailing junk after numeric literal");
    }
}

static void take_symbol(struct jsonpath_lexer *lexer) {
    static const char pairs[][2] = {"&&", "||", "**", "<=", ">=", "==", "<>", "!="};
    bool is_pair = false;
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        is_pair |= slice_starts_with(lexer->rest, slice_of(pairs[i], 2));
    }
    take_bytes(lexer, PATH_TOKEN_SYMBOL, 1 + is_pair);
}

static void skip_blanks(struct jsonpath_lexer *lexer) {
    for (;;) {
        if (peek(lexer, 0) && strchr(" \t\n\r\f", peek(lexer, 0))) {
            utf8_take(&lexer->rest);
        } else if (!accept(lexer, "/*")) {
            return;
        } else {
            const char *end = memmem(lexer->rest.data, lexer->rest.len, "*/", 2);
            if (!end) {
                lexer->start = lexer->rest.data;
                jsonpath_lexer_raise(lexer, "unexpected end of comment");
            }
            lexer->rest = slice_skip(lexer->rest, (size_t)(end + 2 - lexer->rest.data));
        }
    }
}

void jsonpath_lexer_advance(struct jsonpath_lexer *lexer) {
    skip_blanks(lexer);
    lexer->start = lexer->rest.data;
    char c = peek(lexer, 0), second = peek(lexer, 1);
    if (lexer->rest.len == 0) {
        take_bytes(lexer, PATH_TOKEN_END, 0);
    } else if (accept(lexer, "\"")) {
        take_text(lexer, PATH_TOKEN_STRING, true);
    } else if (c == '$' && (second == '"' || is_word_byte(second))) {
        accept(lexer, "$");
        take_text(lexer, PATH_TOKEN_VARIABLE, accept(lexer, "\""));
    } else if (ascii_is_digit(c) || (c == '.' && ascii_is_digit(second))) {
        take_number(lexer);
    } else if (c == '\\' || is_word_byte(c)) {
        take_text(lexer, PATH_TOKEN_WORD, false);
    } else {
        take_symbol(lexer);
    }
}
