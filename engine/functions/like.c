/* like.c: LIKE and ILIKE. A pattern becomes a list of steps. Only the latest % is ever tried again,
 * since whatever an earlier one could absorb it can absorb too: so matching is never exponential.
 */
#include "functions/like.h"

#include "catalog/func.h"
#include "types/collation.h"
#include "types/text.h"
#include "types/utf8.h"

enum { RETRIES_PER_INTERRUPT_CHECK = 1024 };

/* A run of wildcards, whose order does not matter, and the literal after it. */
struct like_step {
    size_t underscores;
    bool has_percent;
    struct slice literal;
};
LIST_TYPE(like_step_list, struct like_step);

struct like_pattern {
    struct like_step_list steps; /* at least one */
    /* Compiled as "_%". It is an error only for a text that gets as far as needing it. */
    bool ends_with_escape;
};

static struct like_pattern compile(struct arena *arena, struct slice source) {
    struct like_pattern pattern = {0};
    char *literals = arena_alloc(arena, source.len + 1);
    struct like_step step = {.literal.data = literals};
    for (size_t i = 0; i < source.len; i++) {
        char c = source.data[i];
        pattern.ends_with_escape = c == '\\' && i + 1 == source.len;
        if (c != '%' && c != '_' && !pattern.ends_with_escape) {
            *literals++ = c == '\\' ? source.data[++i] : c;
            step.literal.len++;
            continue;
        }
        if (step.literal.len > 0) {
            list_push(arena, &pattern.steps, step);
            step = (struct like_step){.literal.data = literals};
        }
        step.underscores += c != '%';
        step.has_percent |= c != '_';
    }
    list_push(arena, &pattern.steps, step);
    return pattern;
}

struct slice like_fixed_prefix(struct arena *arena, struct slice pattern, bool *is_exact) {
    struct like_step_list steps = compile(arena, pattern).steps;
    bool starts_with_literal = !steps.items[0].has_percent && steps.items[0].underscores == 0;
    *is_exact = starts_with_literal && steps.count == 1;
    return starts_with_literal ? steps.items[0].literal : SLICE("");
}

/* The state of one call site. */
struct like_matcher {
    struct query *query;
    bool counts_bytes;
    struct arena *arena; /* holds the next two */
    struct slice source;
    struct like_pattern pattern;
};

/* Past the end of the text if it has too few characters. */
static size_t skip_characters(const struct like_matcher *matcher, struct slice text, size_t at,
                              size_t count) {
    for (; count > 0 && at <= text.len; count--) {
        at += matcher->counts_bytes || at == text.len ? 1 : utf8_width(text.data[at]);
    }
    return at;
}

/* Where the step's literal begins, at or after `at`. The last one must end with the text. */
static size_t locate(const struct like_step *step, bool is_last, struct slice text, size_t at) {
    if (at + step->literal.len > text.len) {
        return TEXT_NOT_FOUND;
    }
    if (step->has_percent && !is_last) {
        return text_find(text, at, step->literal);
    }
    size_t last_start = text.len - step->literal.len, start = step->has_percent ? last_start : at;
    bool found = (!is_last || start == last_start) &&
                 slice_starts_with(slice_skip(text, start), step->literal);
    return found ? start : TEXT_NOT_FOUND;
}

static bool matches(const struct like_matcher *matcher, struct slice text) {
    const struct like_step *step = matcher->pattern.steps.items, *retry = NULL;
    const struct like_step *last = &list_last(matcher->pattern.steps);
    size_t at = skip_characters(matcher, text, 0, step->underscores), retry_at = 0;
    for (uint32_t retries = 0;;) {
        size_t start = locate(step, step == last, text, at);
        if (start == TEXT_NOT_FOUND) {
            if (step->has_percent || !retry) {
                return false;
            }
            step = retry;
            at = retry_at;
            if (++retries % RETRIES_PER_INTERRUPT_CHECK == 0) {
                query_check_interrupt(matcher->query);
            }
            continue;
        }
        if (step == last) {
            return true;
        }
        if (step->has_percent) {
            retry = step;
            retry_at = start + 1;
        }
        at = skip_characters(matcher, text, start + step->literal.len, step[1].underscores);
        step++;
    }
}

static struct slice fold(struct call *call, struct slice text) {
    return collation_change_case(call->query, call->collation, text, LETTER_CASE_LOWER);
}

static const struct like_matcher *matcher_for(struct call *call, struct slice source,
                                              bool ignore_case) {
    struct like_matcher *matcher = call->state;
    if (!matcher) {
        collation_require_deterministic(call->query, call->collation,
                                        ignore_case ? "ILIKE" : "LIKE");
        matcher = call->state =
            ARENA_NEW(call->state_arena, struct like_matcher, call->query,
                      call->function->arg_types[0] == &type_bytea, arena_child(call->state_arena));
    }
    if (!matcher->source.data || !slice_equal(matcher->source, source)) {
        matcher->source.data = NULL;
        arena_reset(matcher->arena);
        matcher->pattern = compile(matcher->arena, ignore_case ? fold(call, source) : source);
        matcher->source = slice_of(arena_string(matcher->arena, source), source.len);
    }
    return matcher;
}

static void match_batch(struct call *call, bool ignore_case, bool negated) {
    const struct vector texts = *call->args[0], patterns = *call->args[1], out = *call->out;
    const struct like_matcher *matcher = NULL;
    struct slice source = {0};
    vector_each(row, call->selected) {
        if ((out.is_null[row] = texts.is_null[row] | patterns.is_null[row])) {
            continue;
        }
        struct slice text = texts.wide[row].bytes, pattern = patterns.wide[row].bytes;
        if (!matcher || pattern.data != source.data || pattern.len != source.len) {
            source = pattern;
            matcher = matcher_for(call, source, ignore_case);
        }
        bool matched = matches(matcher, ignore_case ? fold(call, text) : text);
        if (matched && matcher->pattern.ends_with_escape) {
            err_raise(call->query, SQLSTATE_INVALID_ESCAPE_SEQUENCE,
                      "LIKE pattern must not end with escape character");
        }
        out.i64[row] = matched != negated;
    }
}

static void like(struct call *call) { match_batch(call, false, false); }
static void not_like(struct call *call) { match_batch(call, false, true); }
static void ilike(struct call *call) { match_batch(call, true, false); }
static void not_ilike(struct call *call) { match_batch(call, true, true); }

/* --- ESCAPE and SIMILAR TO --- */

static void check_escape(struct query *query, size_t length) {
    if (length > 1) {
        err_raise_with(query,
                       (struct error){.sqlstate = SQLSTATE_INVALID_ESCAPE_SEQUENCE,
                                      .hint = "Escape string must be empty or one character."},
                       "invalid escape string");
    }
}

/* Rewrites a pattern so that its escape is the backslash. */
static union datum like_escape(struct call *call, const union datum *args) {
    struct slice rest = args[0].bytes, escape = args[1].bytes;
    check_escape(call->query, call->result_type == &type_bytea ? escape.len : utf8_length(escape));
    struct buffer out = buffer_in(call->query->arena);
    for (bool escaped = false; rest.len > 0;) {
        if (!escaped && escape.len > 0 && slice_starts_with(rest, escape)) {
            buffer_byte(&out, '\\');
            rest = slice_skip(rest, escape.len);
            escaped = true;
            continue;
        }
        if (!escaped && rest.data[0] == '\\') {
            buffer_byte(&out, '\\');
        }
        buffer_byte(&out, rest.data[0]);
        rest = slice_skip(rest, 1);
        escaped = false;
    }
    return datum_buffer(&out);
}

struct similar_translator {
    struct buffer out;
    uint32_t separators;
    uint32_t bracket_depth; /* a class such as [:alpha:] is one deeper */
    bool bracket_is_empty;  /* so that a ] is a member */
    bool may_negate;
};

/* Escaped quotes mark off the part that SUBSTRING returns, before which as little as can matches.
 */
static void translate_escaped(struct query *query, struct similar_translator *translator,
                              struct slice character) {
    static const char *const separators[] = {"){1,1}?(", "){1,1}(?:"};
    if (character.data[0] != '"' || translator->bracket_depth > 0) {
        buffer_byte(&translator->out, '\\');
        buffer_slice(&translator->out, character);
        translator->bracket_is_empty = translator->may_negate = false;
    } else if (translator->separators < COUNT_OF(separators)) {
        buffer_string(&translator->out, separators[translator->separators++]);
    } else {
        err_raise(query, SQLSTATE_INVALID_USE_OF_ESCAPE_CHARACTER,
                  "SQL regular expression may not contain more than two escape-double-quote "
                  "separators");
    }
}

static void translate_plain(struct similar_translator *translator, struct slice character) {
    char c = character.data[0];
    bool in_bracket = translator->bracket_depth > 0;
    if (c == '\\' || (!in_bracket && (c == '.' || c == '^' || c == '$'))) {
        buffer_byte(&translator->out, '\\');
    }
    if (!in_bracket && (c == '%' || c == '_' || c == '(')) {
        buffer_string(&translator->out, c == '%' ? ".*" : c == '_' ? "." : "(?:");
    } else {
        buffer_slice(&translator->out, character);
    }
    translator->bracket_depth += c == '[';
    translator->bracket_depth -= c == ']' && in_bracket && !translator->bracket_is_empty;
    bool opens = c == '[' && !in_bracket;
    translator->bracket_is_empty = opens || (c == '^' && translator->may_negate);
    translator->may_negate = opens;
}

struct slice like_similar_to_regex(struct query *query, struct slice pattern, struct slice escape) {
    check_escape(query, utf8_length(escape));
    struct similar_translator translator = {buffer_in(query->arena)};
    buffer_string(&translator.out, "^(?:");
    while (pattern.len > 0) {
        struct slice character = utf8_take(&pattern);
        if (!slice_equal(character, escape)) {
            translate_plain(&translator, character);
        } else if (pattern.len > 0) {
            translate_escaped(query, &translator, utf8_take(&pattern));
        }
    }
    buffer_string(&translator.out, ")$");
    return buffer_contents(&translator.out);
}

static union datum similar_to_escape(struct call *call, const union datum *args) {
    struct slice escape = call->arg_count > 1 ? args[1].bytes : SLICE("\\");
    return datum_bytes(like_similar_to_regex(call->query, args[0].bytes, escape));
}

static union datum similar_escape(struct call *call, const union datum *args) {
    union datum escape = call->arg_is_null[1] ? datum_string("\\") : args[1];
    return call->arg_is_null[0] ? call_null(call)
                                : similar_to_escape(call, (union datum[]){args[0], escape});
}

/* clang-format off */
#define LIKE_OPERATORS(t)                                                                          \
    {t "like(" t ", text) bool", .batch = like, .op = "~~"},                                       \
    {t "nlike(" t ", text) bool", .batch = not_like, .op = "!~~"},                                 \
    {t "iclike(" t ", text) bool", .batch = ilike, .op = "~~*"},                                   \
    {t "icnlike(" t ", text) bool", .batch = not_ilike, .op = "!~~*"}
/* clang-format on */

FUNC_TABLE(like){
    LIKE_OPERATORS("text"),
    LIKE_OPERATORS("name"),
    LIKE_OPERATORS("bpchar"),
    {"bytealike(bytea, bytea) bool", .batch = like, .op = "~~"},
    {"byteanlike(bytea, bytea) bool", .batch = not_like, .op = "!~~"},
    {"like(text, text) bool", .batch = like},
    {"like(name, text) bool", .batch = like},
    {"like(bytea, bytea) bool", .batch = like},
    {"notlike(text, text) bool", .batch = not_like},
    {"notlike(name, text) bool", .batch = not_like},
    {"notlike(bytea, bytea) bool", .batch = not_like},
    {"like_escape(text, text) text", like_escape},
    {"like_escape(bytea, bytea) bytea", like_escape},
    {"similar_to_escape(text) text", similar_to_escape},
    {"similar_to_escape(text, text) text", similar_to_escape},
    {"similar_escape(text, text) text", similar_escape, FUNC_CALLED_ON_NULL},
    {0},
};
