#include "commands/monitor/redact.h"

#include "base/hash.h"
#include "sql/lexer.h"
#include "types/utf8.h"

/* --- Outlines --- */

struct outline {
    const struct ast_statement *ast;
    void (*take)(struct outline *outline, const struct token *token, bool is_literal,
                 bool follows_gap);
    uint64_t hash;
    int64_t last_parameter;
    struct buffer *out;
    size_t max_bytes;
};

static bool mentions_password(struct slice text) {
    size_t length = strlen("password");
    for (; text.len >= length; text = slice_skip(text, 1)) {
        if (slice_equal_fold(slice_of(text.data, length), "password")) {
            return true;
        }
    }
    return false;
}

static bool is_number(const struct token *token) {
    return token->kind == TOKEN_INTEGER || token->kind == TOKEN_NUMERIC;
}

/* Whether a minus sign after it subtracts. */
static bool ends_operand(const struct token *token) {
    static const enum keyword openers[] = {KW_SELECT,  KW_WHERE,  KW_AND,  KW_OR,
                                           KW_BETWEEN, KW_WHEN,   KW_THEN, KW_ELSE,
                                           KW_LIMIT,   KW_OFFSET, KW_TO};
    for (size_t i = 0; i < COUNT_OF(openers); i++) {
        if (token->keyword == openers[i]) {
            return false;
        }
    }
    return token->kind == ')' || token->kind == ']' ||
           (token->kind >= TOKEN_WORD && token->kind <= TOKEN_PARAMETER);
}

/* What tells a literal from the same token as part of the statement's structure. */
struct reading {
    struct token previous;
    bool is_definition, is_setting;
    bool in_positions;   /* ORDER BY 1, 2 */
    bool names_password; /* SET app.password = a_bare_word */
    bool in_password;
};

static bool is_literal(struct reading *reading, const struct token *token) {
    const struct token *previous = &reading->previous;
    reading->in_positions =
        previous->keyword == KW_BY ||
        (reading->in_positions && (previous->kind == ',' || previous->kind == TOKEN_INTEGER ||
                                   previous->keyword == KW_ASC || previous->keyword == KW_DESC));
    reading->names_password |= reading->is_setting && mentions_password(previous->text);
    reading->in_password |=
        reading->names_password && (previous->kind == '=' || previous->keyword == KW_TO);
    if (token->kind == TOKEN_STRING || token->kind == TOKEN_BIT_STRING || reading->in_password) {
        return true;
    }
    if (reading->is_definition) {
        return false;
    }
    if (token->keyword == KW_TRUE || token->keyword == KW_FALSE || token->keyword == KW_NULL) {
        return previous->keyword != KW_IS && previous->keyword != KW_NOT;
    }
    return is_number(token) && !reading->in_positions;
}

/* Makes a minus sign and the number after it one token. */
static void join_sign(struct lexer *lexer, struct token *sign) {
    struct lexer ahead = *lexer;
    struct token number;
    lexer_next(&ahead, &number);
    if (is_number(&number)) {
        *lexer = ahead;
        sign->kind = number.kind;
    }
}

/* Where such a string ends depends on a setting, which may have changed since it was parsed. */
static bool is_in_doubt(const struct token *token) {
    return token->kind == TOKEN_STRING && token->text.data[0] == '\'' &&
           memmem(token->text.data, token->text.len, "\\'", 2);
}

static void read_tokens(struct query *query, void *context) {
    struct outline *outline = context;
    enum ast_kind kind = outline->ast->kind;
    struct reading reading = {.is_definition = kind >= AST_CREATE_TABLE || kind == AST_ALTER_SYSTEM,
                              .is_setting = kind == AST_SET || kind == AST_ALTER_SYSTEM ||
                                            kind == AST_ALTER_SETTING};
    struct lexer lexer = lexer_open(query, outline->ast->text);
    for (struct token token;; reading.previous = token) {
        const char *end_of_previous = lexer.next;
        lexer_next(&lexer, &token);
        if (token.kind == TOKEN_END) {
            return;
        }
        if (token.kind == '-' && !reading.is_definition && !reading.in_positions &&
            !ends_operand(&reading.previous)) {
            join_sign(&lexer, &token);
        }
        outline->take(outline, &token, is_literal(&reading, &token),
                      token.text.data != end_of_previous);
        if (outline->out && is_in_doubt(&token)) {
            buffer_string(outline->out, " ...");
            return;
        }
    }
}

/* A fault only ends the outline, and leaves the connection's latest error alone. */
static void read_outline(const struct query *query, struct outline *outline) {
    struct query apart = {query->arena, query->settings};
    query_try(&apart, read_tokens, outline);
    query_clear_error(&apart);
}

static void hash_token(struct outline *outline, const struct token *token, bool is_literal,
                       bool follows_gap) {
    uint64_t hash = 0;
    if (!is_literal && token->kind == TOKEN_WORD) {
        for (size_t i = 0; i < token->text.len; i++) {
            hash = hash_combine(hash, (uint8_t)ascii_lower(token->text.data[i]));
        }
    } else if (!is_literal && token->kind != TOKEN_PARAMETER) {
        hash = hash_bytes(token->text);
    }
    outline->hash = hash_combine(outline->hash + 1, hash);
}

uint64_t redact_fingerprint(const struct query *query, const struct ast_statement *ast) {
    struct outline outline = {ast, hash_token};
    read_outline(query, &outline);
    return outline.hash ? outline.hash : 1;
}

static void note_parameter(struct outline *outline, const struct token *token, bool is_literal,
                           bool follows_gap) {
    if (token->kind == TOKEN_PARAMETER) {
        outline->last_parameter = MAX(outline->last_parameter, token->integer);
    }
}

static void print_token(struct outline *outline, const struct token *token, bool is_literal,
                        bool follows_gap) {
    struct buffer *out = outline->out;
    if (out->len >= outline->max_bytes) {
        return;
    }
    buffer_string(out, follows_gap ? " " : "");
    if (is_literal) {
        buffer_byte(out, '$');
        buffer_int(out, ++outline->last_parameter);
    } else {
        buffer_slice(out, utf8_clip(token->text, outline->max_bytes));
    }
    buffer_string(out, out->len >= outline->max_bytes ? " ..." : "");
}

void redact_outline(const struct query *query, const struct ast_statement *ast, size_t max_bytes,
                    struct buffer *out) {
    struct outline outline = {ast, note_parameter, .max_bytes = max_bytes};
    read_outline(query, &outline);
    outline.out = out;
    outline.take = print_token;
    read_outline(query, &outline);
}

/* --- Text as it was sent --- */

#define SPACES " \t\n\r\f\v"

/* Whether a string constant, or a comment before one, may begin here. */
static bool opens_constant(const char *text) {
    text += strspn(text, SPACES "\"=:>(");
    text += *text && strchr("eun", ascii_lower(*text));
    return *text && strchr("'$&/-", *text) && !(text[0] == '$' && ascii_is_digit(text[1]));
}

static bool begins_with(const char *text, const char *word) {
    return strncasecmp(text, word, strlen(word)) == 0;
}

static bool defines_role(const char *text) {
    for (; *text; text++) {
        const char *verb = begins_with(text, "create")  ? "create"
                           : begins_with(text, "alter") ? "alter"
                                                        : NULL;
        const char *object = verb ? text + strlen(verb) + strspn(text + strlen(verb), SPACES) : "";
        if (begins_with(object, "role") || begins_with(object, "user") ||
            begins_with(object, "group")) {
            return true;
        }
    }
    return false;
}

/* Where a role is defined, even within a routine's body, the password may be in any string, or be
 * wrongly quoted. Elsewhere it is a string that follows the word. */
const char *redact_passwords(struct query *query, const char *text) {
    bool is_for_role = defines_role(text);
    const char *end = text + (is_for_role ? strcspn(text, "'$") : strlen(text));
    for (const char *word = text; (word = strcasestr(word, "password")) && word < end;) {
        word += strlen("password");
        if (is_for_role || opens_constant(word)) {
            end = word;
        }
    }
    struct slice shown = slice_trim(slice_of(text, (size_t)(end - text)));
    return *end ? query_format(query, "%.*s <hidden>", SLICE_ARG(shown)) : text;
}
