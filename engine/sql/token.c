/* token.c: the values of names and strings. The lexer has already found where each one ends. */
#include "sql/lexer.h"
#include "sql/quoting.h"
#include "types/utf8.h"

enum {
    HIGH_SURROGATES = 0xd800,
    LOW_SURROGATES = 0xdc00,
    SURROGATES_END = 0xe000,
    FIRST_SUPPLEMENTARY = 0x10000,
    LAST_CODE_POINT = 0x10ffff,
};

/* Turns text with escapes into the text that they stand for. */
struct unescaper {
    const struct lexer *lexer;
    struct slice rest;
    struct buffer out;
    uint32_t position;       /* of rest.data[0], as near as can be told */
    uint32_t high_surrogate; /* that waits for its other half, or 0 */
    bool quotes_source;      /* errors in E'' quote the escape, those in U&'' do not */
};

static char unescaper_peek(const struct unescaper *u, size_t offset) {
    return offset < u->rest.len ? u->rest.data[offset] : '\0';
}

static void unescaper_skip(struct unescaper *u, size_t count) {
    u->rest = slice_skip(u->rest, count);
    u->position += (uint32_t)count;
}

static _Noreturn void unescaper_fail(const struct unescaper *u, size_t length,
                                     const char *problem) {
    if (u->quotes_source) {
        struct token escape = {.text = slice_of(u->rest.data, length), .position = u->position};
        token_raise(u->lexer, &escape, problem);
    }
    err_raise_at(u->lexer->query, u->position, SQLSTATE_SYNTAX_ERROR, "%s", problem);
}

/* Reads up to `limit` digits from `offset` on, and returns how many there were. */
static size_t unescaper_digits(const struct unescaper *u, size_t offset, size_t limit, int base,
                               uint32_t *value) {
    size_t count = 0;
    for (*value = 0; count < limit; count++) {
        int digit = ascii_hex_value(unescaper_peek(u, offset + count));
        if (digit < 0 || digit >= base) {
            break;
        }
        *value = *value * (uint32_t)base + (uint32_t)digit;
    }
    return count;
}

static void unescaper_require_no_surrogate(const struct unescaper *u) {
    if (u->high_surrogate) {
        unescaper_fail(u, 1, "invalid Unicode surrogate pair");
    }
}

/* Replaces the next `length` bytes with one byte. */
static void unescape_byte(struct unescaper *u, size_t length, int byte) {
    unescaper_require_no_surrogate(u);
    buffer_byte(&u->out, byte);
    unescaper_skip(u, length);
}

/* Replaces a prefix and the hexadecimal digits after it with a character. */
static void unescape_code_point(struct unescaper *u, size_t prefix, size_t digits) {
    uint32_t point;
    if (unescaper_digits(u, prefix, digits, 16, &point) < digits) {
        struct error error = {
            .sqlstate = u->quotes_source ? SQLSTATE_INVALID_ESCAPE_SEQUENCE : SQLSTATE_SYNTAX_ERROR,
            .hint = u->quotes_source ? "Unicode escapes must be \\uXXXX or \\UXXXXXXXX."
                                     : "Unicode escapes must be \\XXXX or \\+XXXXXX.",
            .position = u->position,
        };
        err_raise_with(u->lexer->query, error, "invalid Unicode escape");
    }
    bool is_low = point >= LOW_SURROGATES && point < SURROGATES_END;
    if (is_low != (u->high_surrogate != 0)) {
        unescaper_fail(u, prefix + digits, "invalid Unicode surrogate pair");
    }
    if (point == 0 || point > LAST_CODE_POINT) {
        unescaper_fail(u, prefix + digits, "invalid Unicode escape value");
    }
    if (is_low) {
        point = FIRST_SUPPLEMENTARY + ((u->high_surrogate - HIGH_SURROGATES) << 10) +
                (point - LOW_SURROGATES);
    }
    u->high_surrogate = point >= HIGH_SURROGATES && point < LOW_SURROGATES ? point : 0;
    if (!u->high_surrogate) {
        utf8_append(&u->out, point);
    }
    unescaper_skip(u, prefix + digits);
}

static void unescape_backslash(struct unescaper *u) {
    static const char controls[128] = {
        ['b'] = '\b', ['f'] = '\f', ['n'] = '\n', ['r'] = '\r', ['t'] = '\t'};
    uint8_t letter = (uint8_t)unescaper_peek(u, 1);
    uint32_t value;
    size_t count;
    if (letter == 'u' || letter == 'U') {
        unescape_code_point(u, 2, letter == 'u' ? 4 : 8);
    } else if (letter == 'x' && (count = unescaper_digits(u, 2, 2, 16, &value))) {
        unescape_byte(u, 2 + count, (int)value);
    } else if ((count = unescaper_digits(u, 1, 3, 8, &value))) {
        unescape_byte(u, 1 + count, (int)value);
    } else {
        unescape_byte(u, 2,
                      letter < COUNT_OF(controls) && controls[letter] ? controls[letter] : letter);
    }
}

static struct slice terminated_contents(struct buffer *buffer) {
    const char *data = buffer_terminate(buffer);
    return slice_of(data, buffer->len);
}

/* Appends what the quotes that open at `open` hold, continuations included, and returns the end. */
static const char *unquote(struct unescaper *u, const char *open, enum quote_style style) {
    const char *close;
    char quote = *open;
    do {
        close = lexer_find_closing_quote(u->lexer, open, style);
        u->rest = slice_of(open + 1, (size_t)(close - open - 1));
        u->position = (uint32_t)(open - u->lexer->start) + 2;
        while (u->rest.len) {
            char c = u->rest.data[0];
            if (c == '\\' && style == QUOTE_ESCAPES) {
                unescape_backslash(u);
            } else {
                unescape_byte(u, c == quote ? 2 : 1, c);
            }
        }
        unescaper_require_no_surrogate(u);
    } while (quote == '\'' && (open = lexer_find_continuation(u->lexer, close)));
    return close + 1;
}

static struct unescaper unescaper_open(const struct lexer *lexer) {
    return (struct unescaper){
        .lexer = lexer, .out = buffer_in(lexer->query->arena), .quotes_source = true};
}

/* The character that UESCAPE names, if the token goes on beyond `after_quotes`. */
static char unicode_escape_character(const struct lexer *lexer, const struct token *token,
                                     const char *after_quotes) {
    if (after_quotes == token->text.data + token->text.len) {
        return '\\';
    }
    struct lexer scout = *lexer;
    struct token literal;
    scout.next = after_quotes;
    lexer_next(&scout, &literal);
    lexer_next(&scout, &literal);
    struct slice text = token_string(lexer, &literal);
    char c = text.data[0];
    if (text.len != 1 || ascii_hex_value(c) >= 0 || ascii_is_space(c) || strchr("+'\"", c)) {
        token_raise(lexer, &literal, "invalid Unicode escape character");
    }
    return c;
}

static struct slice decode_unicode(const struct lexer *lexer, const struct token *token) {
    struct unescaper quoted = unescaper_open(lexer);
    const char *end = unquote(&quoted, token->text.data + 2, QUOTE_PLAIN);
    char escape = unicode_escape_character(lexer, token, end);

    struct unescaper u = unescaper_open(lexer);
    u.quotes_source = false;
    u.rest = buffer_contents(&quoted.out);
    u.position = token->position + 3;
    while (u.rest.len) {
        char first = u.rest.data[0], second = unescaper_peek(&u, 1);
        if (first != escape || second == escape) {
            unescape_byte(&u, first == escape ? 2 : 1, first);
        } else {
            unescape_code_point(&u, second == '+' ? 2 : 1, second == '+' ? 6 : 4);
        }
    }
    unescaper_require_no_surrogate(&u);
    return terminated_contents(&u.out);
}

/* The token without `margin` bytes at each end. */
static struct slice inside(const struct token *token, size_t margin) {
    return slice_of(token->text.data + margin, token->text.len - 2 * margin);
}

static struct slice terminated_copy(const struct lexer *lexer, struct slice text) {
    return slice_of(arena_string(lexer->query->arena, text), text.len);
}

static struct slice decode_quoted(const struct lexer *lexer, const struct token *token,
                                  size_t prefix, enum quote_style style) {
    const char *open = token->text.data + prefix;
    struct slice body = slice_skip(inside(token, 1), prefix);
    if (style == QUOTE_PLAIN && !memchr(body.data, *open, body.len)) {
        return terminated_copy(lexer, body);
    }
    struct unescaper u = unescaper_open(lexer);
    if (style == QUOTE_BITS) {
        buffer_byte(&u.out, ascii_lower(token->text.data[0]));
    }
    unquote(&u, open, style);
    if (style == QUOTE_ESCAPES) {
        utf8_validate(lexer->query, buffer_contents(&u.out));
    }
    return terminated_contents(&u.out);
}

struct slice token_string(const struct lexer *lexer, const struct token *token) {
    switch (ascii_lower(token->text.data[0])) {
    case '\'':
        return decode_quoted(lexer, token, 0,
                             lexer->backslash_escapes ? QUOTE_ESCAPES : QUOTE_PLAIN);
    case 'e':
        return decode_quoted(lexer, token, 1, QUOTE_ESCAPES);
    case 'u':
        return decode_unicode(lexer, token);
    case '$': {
        const char *tag_end = memchr(token->text.data + 1, '$', token->text.len - 1);
        return terminated_copy(lexer, inside(token, (size_t)(tag_end + 1 - token->text.data)));
    }
    default:
        return decode_quoted(lexer, token, 1, QUOTE_BITS);
    }
}

size_t sql_name_length(struct slice name) { return utf8_clip(name, SQL_MAX_NAME_BYTES).len; }

static struct slice fold_word(struct arena *arena, struct slice word) {
    char *folded = arena_alloc(arena, word.len + 1);
    for (size_t i = 0; i < word.len; i++) {
        folded[i] = ascii_lower(word.data[i]);
    }
    folded[word.len] = '\0';
    return slice_of(folded, word.len);
}

const char *token_name(const struct lexer *lexer, const struct token *token) {
    if (token->keyword) {
        return sql_keywords[token->keyword].word;
    }
    struct slice name = token->kind == TOKEN_WORD    ? fold_word(lexer->query->arena, token->text)
                        : token->text.data[0] == '"' ? decode_quoted(lexer, token, 0, QUOTE_PLAIN)
                                                     : decode_unicode(lexer, token);
    if (LIKELY(name.len <= SQL_MAX_NAME_BYTES)) {
        return name.data;
    }
    const char *kept = terminated_copy(lexer, slice_of(name.data, sql_name_length(name))).data;
    err_notice(lexer->query,
               (struct error){.severity = SEVERITY_NOTICE, .sqlstate = SQLSTATE_NAME_TOO_LONG},
               "identifier \"%s\" will be truncated to \"%s\"", name.data, kept);
    return kept;
}
