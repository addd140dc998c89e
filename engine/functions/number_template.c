#include "functions/number_template.h"

#include "types/utf8.h"

#define SIGN_KINDS (NUMBER_KIND(MINUS) | NUMBER_KIND(PLUS) | NUMBER_KIND(SIGN))

static const struct {
    const char *word;
    enum number_token_kind kind;
} patterns[] = {
    {"9", NUMBER_DIGIT},     {"0", NUMBER_ZERO},        {".", NUMBER_POINT},
    {"D", NUMBER_POINT},     {",", NUMBER_SEPARATOR},   {"G", NUMBER_SEPARATOR},
    {"L", NUMBER_CURRENCY},  {"MI", NUMBER_MINUS},      {"PL", NUMBER_PLUS},
    {"SG", NUMBER_SIGN},     {"SP", NUMBER_IGNORED},    {"S", NUMBER_ANCHORED},
    {"PR", NUMBER_BRACKETS}, {"RN", NUMBER_ROMAN},      {"TH", NUMBER_ORDINAL},
    {"V", NUMBER_SHIFT},     {"EEEE", NUMBER_EXPONENT}, {"FM", NUMBER_FILL},
    {"B", NUMBER_BLANK},     {"C", NUMBER_IGNORED},
};

/* A token of this kind may not come after one of those. The first that applies is reported. */
static const struct {
    enum number_token_kind kind;
    unsigned after;
    const char *message;
} conflicts[] = {
    {NUMBER_DIGIT, NUMBER_KIND(BRACKETS), "\"9\" must be ahead of \"PR\""},
    {NUMBER_ZERO, NUMBER_KIND(BRACKETS), "\"0\" must be ahead of \"PR\""},
    {NUMBER_POINT, NUMBER_KIND(POINT), "multiple decimal points"},
    {NUMBER_POINT, NUMBER_KIND(SHIFT), "cannot use \"V\" and decimal point together"},
    {NUMBER_SHIFT, NUMBER_KIND(POINT), "cannot use \"V\" and decimal point together"},
    {NUMBER_ANCHORED, NUMBER_KIND(ANCHORED), "cannot use \"S\" twice"},
    {NUMBER_ANCHORED, SIGN_KINDS | NUMBER_KIND(BRACKETS),
     "cannot use \"S\" and \"PL\"/\"MI\"/\"SG\"/\"PR\" together"},
    {NUMBER_MINUS, NUMBER_KIND(ANCHORED), "cannot use \"S\" and \"MI\" together"},
    {NUMBER_PLUS, NUMBER_KIND(ANCHORED), "cannot use \"S\" and \"PL\" together"},
    {NUMBER_SIGN, NUMBER_KIND(ANCHORED), "cannot use \"S\" and \"SG\" together"},
    {NUMBER_BRACKETS, SIGN_KINDS | NUMBER_KIND(ANCHORED),
     "cannot use \"PR\" and \"S\"/\"PL\"/\"MI\"/\"SG\" together"},
    {NUMBER_EXPONENT, NUMBER_KIND(EXPONENT), "cannot use \"EEEE\" twice"},
    {NUMBER_EXPONENT,
     SIGN_KINDS | NUMBER_KIND(ANCHORED) | NUMBER_KIND(BRACKETS) | NUMBER_KIND(FILL) |
         NUMBER_KIND(BLANK) | NUMBER_KIND(ROMAN) | NUMBER_KIND(SHIFT),
     "\"EEEE\" is incompatible with other formats"},
};

/* A pattern is written all in upper case or all in lower case. */
static bool starts_with_word(struct slice text, const char *word) {
    bool lower = text.data[0] != word[0];
    for (size_t i = 0; word[i]; i++) {
        if (i == text.len || text.data[i] != (lower ? ascii_lower(word[i]) : word[i])) {
            return false;
        }
    }
    return true;
}

static void check_conflicts(struct query *query, const struct number_template *template,
                            enum number_token_kind kind) {
    if (number_template_has(template, NUMBER_KIND(EXPONENT)) && kind != NUMBER_EXPONENT) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "\"EEEE\" must be the last pattern used");
    }
    for (size_t i = 0; i < COUNT_OF(conflicts); i++) {
        if (conflicts[i].kind == kind && number_template_has(template, conflicts[i].after)) {
            err_raise(query, SQLSTATE_SYNTAX_ERROR, "%s", conflicts[i].message);
        }
    }
}

static void note_pattern(struct number_template *template, enum number_token_kind kind) {
    bool past_point = number_template_has(template, NUMBER_KIND(POINT));
    if (kind == NUMBER_ANCHORED && !past_point) {
        template->digits_before_anchor = template->whole_digits;
    }
    if (kind == NUMBER_ZERO && !past_point && template->first_zero < 0) {
        template->first_zero = template->whole_digits;
    }
    if (kind == NUMBER_DIGIT && number_template_has(template, NUMBER_KIND(SHIFT))) {
        template->shifted_digits++;
    } else if (kind == NUMBER_DIGIT || kind == NUMBER_ZERO) {
        ++*(past_point ? &template->decimals : &template->whole_digits);
    }
    if (kind == NUMBER_ZERO) {
        template->last_zero = template->whole_digits + template->decimals;
    }
    /* B has no effect, and after a digit does not even conflict. */
    if (kind != NUMBER_BLANK || template->whole_digits + template->decimals == 0) {
        template->kinds |= 1U << kind;
    }
}

static struct number_token take_token(struct slice *rest, bool quoted) {
    for (size_t i = 0; !quoted && i < COUNT_OF(patterns); i++) {
        if (starts_with_word(*rest, patterns[i].word)) {
            struct slice word = slice_of(rest->data, strlen(patterns[i].word));
            *rest = slice_skip(*rest, word.len);
            return (struct number_token){patterns[i].kind, word};
        }
    }
    if (rest->data[0] == '\\' && rest->len > 1 && (quoted || rest->data[1] == '"')) {
        *rest = slice_skip(*rest, 1);
    }
    return (struct number_token){NUMBER_LITERAL, utf8_take(rest)};
}

static struct number_template parse(struct query *query, struct arena *arena, struct slice rest) {
    struct number_template template = {.first_zero = -1, .digits_before_anchor = -1};
    for (bool quoted = false; rest.len > 0;) {
        if (rest.data[0] == '"') {
            quoted = !quoted;
            rest = slice_skip(rest, 1);
            continue;
        }
        struct number_token token = take_token(&rest, quoted);
        if (token.kind != NUMBER_LITERAL) {
            check_conflicts(query, &template, token.kind);
            note_pattern(&template, token.kind);
        }
        list_push(arena, &template.tokens, token);
    }
    return template;
}

struct template_cache {
    struct arena *arena;
    struct slice text; /* without data while there is no template */
    struct number_template template;
};

const struct number_template *number_template_of(struct call *call, struct slice text) {
    if (!call->state) {
        call->state =
            ARENA_NEW(call->state_arena, struct template_cache, arena_child(call->state_arena));
    }
    struct template_cache *cache = call->state;
    if (!cache->text.data || !slice_equal(cache->text, text)) {
        cache->text.data = NULL;
        arena_reset(cache->arena);
        text = arena_slice(cache->arena, text);
        cache->template = parse(call->query, cache->arena, text);
        cache->text = text;
    }
    return &cache->template;
}
