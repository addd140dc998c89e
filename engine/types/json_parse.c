/* json_parse.c: checking JSON text, and turning it into jsonb in the same single pass.
 * Strings and white space are scanned sixteen bytes at a time, which every x86-64 and ARM64
 * processor can do. Most runs are shorter than that, so wider vectors would gain nothing. */
#include <simde/x86/sse2.h>

#include "types/jsonb.h"
#include "types/numeric.h"
#include "types/utf8.h"

enum { BLOCK_BYTES = 16, CONTEXT_BYTES = 50, VALUES_BETWEEN_CHECKS = 4096 };

struct json_parser {
    struct query *query;
    struct slice text;
    size_t at;
    struct jsonb_builder *builder; /* NULL to check only */
    bool decodes;                  /* escapes must stand for characters that text can hold */
    uint32_t depth, value_count;
};

static inline simde__m128i block_equals(simde__m128i block, char byte) {
    return simde_mm_cmpeq_epi8(block, simde_mm_set1_epi8(byte));
}

static inline size_t find_special(struct slice text, size_t at) {
    for (; at + BLOCK_BYTES <= text.len; at += BLOCK_BYTES) {
        simde__m128i block = simde_mm_loadu_si128((const void *)(text.data + at));
        simde__m128i control = block_equals(simde_mm_max_epu8(block, simde_mm_set1_epi8(31)), 31);
        simde__m128i marks = simde_mm_or_si128(block_equals(block, '"'), block_equals(block, '\\'));
        unsigned found = (unsigned)simde_mm_movemask_epi8(simde_mm_or_si128(control, marks));
        if (found) {
            return at + (size_t)__builtin_ctz(found);
        }
    }
    while (at < text.len && text.data[at] != '"' && text.data[at] != '\\' &&
           (uint8_t)text.data[at] >= ' ') {
        at++;
    }
    return at;
}

size_t json_find_special(struct slice text, size_t at) { return find_special(text, at); }

static inline bool is_space(char c) { return c == ' ' || c == '\n' || c == '\t' || c == '\r'; }

static size_t skip_space_run(struct slice text, size_t at) {
    for (; at + BLOCK_BYTES <= text.len; at += BLOCK_BYTES) {
        simde__m128i block = simde_mm_loadu_si128((const void *)(text.data + at));
        simde__m128i blank = simde_mm_or_si128(block_equals(block, ' '), block_equals(block, '\t'));
        simde__m128i ends = simde_mm_or_si128(block_equals(block, '\n'), block_equals(block, '\r'));
        unsigned other = 0xffffU ^ (unsigned)simde_mm_movemask_epi8(simde_mm_or_si128(blank, ends));
        if (other) {
            return at + (size_t)__builtin_ctz(other);
        }
    }
    while (at < text.len && is_space(text.data[at])) {
        at++;
    }
    return at;
}

/* Zero at the end of the text. */
static inline char byte_at(const struct json_parser *parser, size_t at) {
    return at < parser->text.len ? parser->text.data[at] : '\0';
}

/* Skips white space, and returns the byte after it. */
static inline char peek(struct json_parser *parser) {
    parser->at += byte_at(parser, parser->at) == ' ';
    if (UNLIKELY((uint8_t)byte_at(parser, parser->at) <= ' ')) {
        parser->at = skip_space_run(parser->text, parser->at);
    }
    return byte_at(parser, parser->at);
}

/* --- Errors --- */

/* The line that was being read, up to `end`. */
static const char *describe_place(const struct json_parser *parser, size_t end) {
    size_t line = 1, line_start = 0;
    for (size_t i = 0; i < MIN(parser->at, end); i++) {
        if (parser->text.data[i] == '\n') {
            line++;
            line_start = i + 1;
        }
    }
    size_t start = end - line_start < CONTEXT_BYTES + 3 ? line_start : end - CONTEXT_BYTES + 1;
    while (start < end && utf8_is_continuation(parser->text.data[start])) {
        start++;
    }
    char next = byte_at(parser, end);
    return query_format(parser->query, "JSON data, line %zu: %s%.*s%s", line,
                        start > line_start ? "..." : "", (int)(end - start),
                        parser->text.data + start,
                        next && next != '\n' && next != '\r' ? "..." : "");
}

static _Noreturn void raise_syntax(const struct json_parser *parser, size_t end,
                                   const char *detail) {
    err_raise_with(parser->query,
                   (struct error){SQLSTATE_INVALID_TEXT_REPRESENTATION, .detail = detail,
                                  .context = describe_place(parser, end)},
                   "invalid input syntax for type json");
}

static _Noreturn void raise_bad_token(const struct json_parser *parser, size_t end) {
    raise_syntax(parser, end,
                 query_format(parser->query, "Token \"%.*s\" is invalid.", (int)(end - parser->at),
                              parser->text.data + parser->at));
}

void json_raise_too_deep(struct query *query) {
    err_raise(query, SQLSTATE_STATEMENT_TOO_COMPLEX,
              "JSON arrays and objects are nested more than %d levels deep", JSON_MAX_DEPTH);
}

/* --- Tokens. Each scanner starts at its token's first byte and ends after its last. --- */

static uint32_t scan_code_unit(const struct json_parser *parser, size_t *at) {
    uint32_t unit = 0;
    for (int i = 0; i < 4; i++, ++*at) {
        if (*at == parser->text.len) {
            raise_bad_token(parser, *at);
        }
        int digit = ascii_hex_value(parser->text.data[*at]);
        if (digit < 0) {
            raise_syntax(parser, *at + utf8_width(parser->text.data[*at]),
                         "\"\\u\" must be followed by four hexadecimal digits.");
        }
        unit = unit << 4 | (uint32_t)digit;
    }
    return unit;
}

/* `at` is after the \u. */
static uint32_t scan_code_point(const struct json_parser *parser, size_t *at) {
    uint32_t unit = scan_code_unit(parser, at);
    if (unit == 0) {
        err_raise_with(parser->query,
                       (struct error){SQLSTATE_UNTRANSLATABLE_CHARACTER,
                                      .detail = "\\u0000 cannot be converted to text.",
                                      .context = describe_place(parser, *at)},
                       "unsupported Unicode escape sequence");
    }
    if (!unicode_is_surrogate(unit)) {
        return unit;
    }
    if (unit < 0xdc00 && byte_at(parser, *at) == '\\' && byte_at(parser, *at + 1) == 'u') {
        *at += 2;
        uint32_t low = scan_code_unit(parser, at);
        if (low >= 0xdc00 && low <= 0xdfff) {
            return 0x10000 + ((unit & 0x3ff) << 10) + (low & 0x3ff);
        }
        if (unicode_is_surrogate(low)) {
            raise_syntax(parser, *at, "Unicode high surrogate must not follow a high surrogate.");
        }
    }
    raise_syntax(parser, *at, "Unicode low surrogate must follow a high surrogate.");
}

/* `at` is after the backslash. */
static size_t scan_escape(const struct json_parser *parser, size_t at, struct buffer *out) {
    static const char letters[] = "\"\\/bfnrt", plain[] = "\"\\/\b\f\n\r\t";
    if (at == parser->text.len) {
        raise_bad_token(parser, at);
    }
    char letter = parser->text.data[at++];
    const char *known = memchr(letters, letter, sizeof letters - 1);
    if (known) {
        buffer_append(out, &plain[known - letters], parser->decodes);
    } else if (letter != 'u') {
        raise_syntax(parser, at - 1 + utf8_width(letter),
                     query_format(parser->query, "Escape sequence \"\\%.*s\" is invalid.",
                                  (int)utf8_width(letter), parser->text.data + at - 1));
    } else if (parser->decodes) {
        utf8_append(out, scan_code_point(parser, &at));
    } else {
        scan_code_unit(parser, &at);
    }
    return at;
}

static struct slice scan_escaped_string(struct json_parser *parser) {
    struct buffer out = buffer_in(parser->query->arena);
    for (size_t at = parser->at + 1;;) {
        size_t special = find_special(parser->text, at);
        buffer_append(&out, parser->text.data + at, parser->decodes ? special - at : 0);
        if (special == parser->text.len) {
            raise_bad_token(parser, special);
        }
        char c = parser->text.data[special];
        if (c == '"') {
            parser->at = special + 1;
            return buffer_contents(&out);
        }
        if (c != '\\') {
            raise_syntax(
                parser, special,
                query_format(parser->query, "Character with value 0x%02x must be escaped.", c));
        }
        at = scan_escape(parser, special + 1, &out);
    }
}

static inline struct slice scan_string(struct json_parser *parser) {
    size_t start = parser->at + 1, end = find_special(parser->text, start);
    if (UNLIKELY(byte_at(parser, end) != '"')) {
        return scan_escaped_string(parser);
    }
    parser->at = end + 1;
    return slice_of(parser->text.data + start, end - start);
}

static inline size_t word_end(const struct json_parser *parser, size_t at) {
    for (char c; c = byte_at(parser, at),
                 ascii_is_alpha(c) || ascii_is_digit(c) || c == '_' || (uint8_t)c >= 0x80;) {
        at++;
    }
    return at;
}

/* Adds digits to `value`, which wraps if there are too many. Returns how many there were. */
static inline size_t scan_digits(const struct json_parser *parser, size_t *at, uint64_t *value) {
    size_t start = *at;
    for (char c; ascii_is_digit(c = byte_at(parser, *at)); ++*at) {
        *value = *value * 10 + (uint64_t)(c - '0');
    }
    return *at - start;
}

/* The value is computed only if there is a builder. */
static inline union datum scan_number(struct json_parser *parser) {
    size_t start = parser->at, at = start, scale = 0;
    bool negative = parser->text.data[at] == '-';
    at += negative;
    uint64_t coefficient = 0, exponent = 0;
    bool zero_first = byte_at(parser, at) == '0';
    size_t digits = scan_digits(parser, &at, &coefficient);
    bool valid = zero_first ? digits == 1 : digits > 0;
    if (byte_at(parser, at) == '.') {
        at++;
        scale = scan_digits(parser, &at, &coefficient);
        valid &= scale > 0;
    }
    bool has_exponent = ascii_lower(byte_at(parser, at)) == 'e';
    if (has_exponent) {
        at += 1 + (byte_at(parser, at + 1) == '+' || byte_at(parser, at + 1) == '-');
        valid &= scan_digits(parser, &at, &exponent) > 0;
    }
    if (UNLIKELY(!valid || word_end(parser, at) != at)) {
        raise_bad_token(parser, word_end(parser, at));
    }
    parser->at = at;
    if (parser->builder && (has_exponent || digits + scale > NUMERIC_INLINE_DIGITS)) {
        return numeric_from_text(parser->query, slice_of(parser->text.data + start, at - start));
    }
    return datum_decimal((int64_t)(negative ? 0 - coefficient : coefficient), (int)scale);
}

/* true, false or null, as jsonb. */
static struct slice scan_word(struct json_parser *parser) {
    size_t end = word_end(parser, parser->at);
    struct slice word = slice_of(parser->text.data + parser->at, end - parser->at);
    struct slice value = slice_equal(word, SLICE("true"))    ? jsonb_from_bool(true)
                         : slice_equal(word, SLICE("false")) ? jsonb_from_bool(false)
                         : slice_equal(word, SLICE("null"))  ? JSONB_NULL
                                                             : JSONB_ABSENT;
    if (!value.data) {
        raise_bad_token(parser, MAX(end, parser->at + 1));
    }
    parser->at = end;
    return value;
}

static bool is_punctuation(char c) { return c && strchr("{}[],:", c); }

/* Blames the next token for being out of place, unless it is no token at all. */
static _Noreturn void raise_expected(struct json_parser *parser, const char *expected) {
    char c = peek(parser);
    size_t start = parser->at;
    if (start == parser->text.len) {
        raise_syntax(parser, start, "The input string ended unexpectedly.");
    }
    if (is_punctuation(c)) {
        parser->at++;
    } else if (c == '"') {
        scan_string(parser);
    } else if (c == '-' || ascii_is_digit(c)) {
        scan_number(parser);
    } else {
        scan_word(parser);
    }
    raise_syntax(parser, parser->at,
                 query_format(parser->query, "Expected %s, but found \"%.*s\".", expected,
                              (int)(parser->at - start), parser->text.data + start));
}

/* --- Values --- */

static void parse_value(struct json_parser *parser);

static inline bool accept(struct json_parser *parser, char c) {
    bool found = peek(parser) == c;
    parser->at += found;
    return found;
}

static inline void parse_key(struct json_parser *parser, bool is_first) {
    if (peek(parser) != '"') {
        raise_expected(parser, is_first ? "string or \"}\"" : "string");
    }
    struct slice key = scan_string(parser);
    if (parser->builder) {
        jsonb_put_key(parser->builder, key);
    }
    if (!accept(parser, ':')) {
        raise_expected(parser, "\":\"");
    }
}

static void parse_container(struct json_parser *parser, enum json_kind kind) {
    if (++parser->depth > JSON_MAX_DEPTH) {
        json_raise_too_deep(parser->query);
    }
    struct jsonb_level level = {0};
    if (parser->builder) {
        level = jsonb_begin(parser->builder, kind);
    }
    char close = kind == JSON_OBJECT ? '}' : ']';
    parser->at++;
    for (bool is_first = true; !accept(parser, close); is_first = false) {
        if (!is_first && !accept(parser, ',')) {
            raise_expected(parser, kind == JSON_OBJECT ? "\",\" or \"}\"" : "\",\" or \"]\"");
        }
        if (kind == JSON_OBJECT) {
            parse_key(parser, is_first);
        }
        if (++parser->value_count % VALUES_BETWEEN_CHECKS == 0) {
            query_check_interrupt(parser->query);
        }
        parse_value(parser);
    }
    if (parser->builder) {
        jsonb_end(parser->builder, level);
    }
    parser->depth--;
}

static void parse_value(struct json_parser *parser) {
    struct jsonb_builder *builder = parser->builder;
    char c = peek(parser);
    if (c == '"') {
        struct slice string = scan_string(parser);
        if (builder) {
            jsonb_put_string(builder, string);
        }
    } else if (c == '-' || ascii_is_digit(c)) {
        union datum number = scan_number(parser);
        if (builder) {
            jsonb_put_number(builder, number);
        }
    } else if (c == '{' || c == '[') {
        parse_container(parser, c == '{' ? JSON_OBJECT : JSON_ARRAY);
    } else if (ascii_is_alpha(c)) {
        struct slice word = scan_word(parser);
        if (builder) {
            jsonb_put(builder, word);
        }
    } else {
        raise_expected(parser, "JSON value");
    }
}

static void parse_document(struct json_parser *parser) {
    parse_value(parser);
    peek(parser);
    if (parser->at < parser->text.len) {
        raise_expected(parser, "end of input");
    }
}

void json_validate(struct query *query, struct slice text) {
    parse_document(&(struct json_parser){query, text});
}

void json_validate_escapes(struct query *query, struct slice json) {
    if (memmem(json.data, json.len, "\\u", 2)) {
        parse_document(&(struct json_parser){query, json, .decodes = true});
    }
}

struct slice json_string(struct query *query, struct slice json) {
    return scan_string(&(struct json_parser){query, json, .decodes = true});
}

void jsonb_put_text(struct jsonb_builder *builder, struct slice text) {
    /* jsonb is seldom longer than its text, so this is usually the only allocation. */
    buffer_reserve(&builder->out, text.len + 2 * (size_t)BLOCK_BYTES);
    parse_document(&(struct json_parser){builder->query, text, 0, builder, .decodes = true});
}

struct slice jsonb_parse(struct query *query, struct slice text) {
    struct jsonb_builder builder;
    jsonb_builder_init(&builder, query);
    jsonb_put_text(&builder, text);
    return jsonb_finish(&builder);
}

void json_validate_unique(struct query *query, struct slice text) {
    struct jsonb_builder builder;
    jsonb_builder_init(&builder, query);
    builder.unique_keys = true;
    jsonb_put_text(&builder, text);
}
