/* regex.c: runs a translated expression. Backtracking finds where a match starts, which Perl's rule
 * and POSIX's agree on. If its end is in doubt PCRE2's automaton settles it, and should the end
 * then move, backtracking is run again for the groups, accepting only that end. */
#include "functions/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "functions/regex_translate.h"

enum {
    /* PCRE2 counts steps afresh at each starting position. */
    QUICK_STEP_LIMIT = 20000,
    FULL_STEP_LIMIT = 50000000,
    HEAP_LIMIT_KB = 256 * 1024,
    /* A text this short cannot take long under the quick limit, and so needs no watching. */
    SHORT_TEXT_BYTES = 1024,
    ATTEMPTS_PER_INTERRUPT_CHECK = 16,
    /* Machine code pays for its making after about this many bytes. */
    BYTES_BEFORE_JIT = 4096,
    FIRST_WORKSPACE_INTS = 1024,
    MAX_WORKSPACE_INTS = 1 << 22,
};

enum { CALLOUT_AT_START = 1, CALLOUT_AT_END = 2, GO_ON = 0, BACKTRACK = 1 };

struct program {
    pcre2_code *code;
    size_t bytes_searched;
};

/* Which matches a search accepts. */
struct limits {
    size_t from;
    bool is_anchored;
    size_t least_end, most_end;
};

struct regex {
    struct arena *arena;
    struct regex_translation translation;
    bool ascii_only;
    struct program plain, watched; /* the second has a callout at each end */
    pcre2_match_data *match;
    pcre2_match_context *context;
    int *workspace;
    size_t workspace_ints;

    /* The search in progress. */
    struct query *query;
    struct slice text;
    struct limits limits;
    uint32_t attempts;

    /* The latest match. */
    size_t start, end;
    bool has_groups; /* whether `match` holds its groups */
};

static void release(void *resource) {
    struct regex *regex = resource;
    pcre2_code_free(regex->plain.code);
    pcre2_code_free(regex->watched.code);
    pcre2_match_data_free(regex->match);
    pcre2_match_context_free(regex->context);
}

static int watch(pcre2_callout_block *block, void *context) {
    struct regex *regex = context;
    const struct limits *limits = &regex->limits;
    if (limits->is_anchored && block->start_match != limits->from) {
        return PCRE2_ERROR_NOMATCH;
    }
    if (++regex->attempts % ATTEMPTS_PER_INTERRUPT_CHECK == 0 &&
        interrupt_pending(&regex->query->interrupt)) {
        return PCRE2_ERROR_CALLOUT;
    }
    size_t end = block->current_position;
    return block->callout_number == CALLOUT_AT_END &&
                   (end < limits->least_end || end > limits->most_end)
               ? BACKTRACK
               : GO_ON;
}

static pcre2_code *compile(struct query *query, const struct regex *regex, struct slice pattern,
                           uint32_t options) {
    options |= PCRE2_UTF | PCRE2_DOTALL | (regex->ascii_only ? 0 : PCRE2_UCP) |
               (regex->translation.ignore_case ? PCRE2_CASELESS : 0);
    int error;
    size_t offset;
    pcre2_code *code =
        pcre2_compile((PCRE2_SPTR)pattern.data, pattern.len, options, &error, &offset, NULL);
    if (!code && error == PCRE2_ERROR_LOOKBEHIND_NOT_FIXED_LENGTH) {
        err_raise_unsupported(query, "a lookbehind constraint of variable length");
    }
    if (!code) {
        regex_raise_invalid(query, "regular expression is too complex");
    }
    return code;
}

struct regex *regex_compile(struct query *query, struct arena *arena, struct slice pattern,
                            struct regex_options options) {
    struct regex *regex =
        ARENA_NEW(arena, struct regex, arena, regex_translate(query, arena, pattern, options),
                  options.ascii_only);
    arena_defer(arena, release, regex);
    regex->plain.code = compile(query, regex, regex->translation.pattern, 0);
    regex->match = pcre2_match_data_create_from_pattern(regex->plain.code, NULL);
    regex->context = pcre2_match_context_create(NULL);
    if (!regex->match || !regex->context) {
        err_raise_out_of_memory(pattern.len, 0);
    }
    pcre2_set_heap_limit(regex->context, HEAP_LIMIT_KB);
    pcre2_set_callout(regex->context, watch, regex);
    return regex;
}

static struct program *watched_program(struct regex *regex) {
    if (!regex->watched.code) {
        const char *pattern = query_format(regex->query, "(?C%d)(?:%.*s)(?C%d)", CALLOUT_AT_START,
                                           SLICE_ARG(regex->translation.pattern), CALLOUT_AT_END);
        /* A repeat at the end that never gives back would hide the shorter matches. */
        uint32_t options = regex->translation.prefers_shortest ? PCRE2_NO_AUTO_POSSESS : 0;
        regex->watched.code = compile(regex->query, regex, slice_of_string(pattern), options);
    }
    return &regex->watched;
}

static int backtrack(struct regex *regex, struct program *program, uint32_t step_limit) {
    if (program->bytes_searched < BYTES_BEFORE_JIT &&
        (program->bytes_searched += regex->text.len - regex->limits.from + 32) >=
            BYTES_BEFORE_JIT) {
        pcre2_jit_compile(program->code, PCRE2_JIT_COMPLETE); /* The interpreter can do without. */
    }
    pcre2_set_match_limit(regex->context, step_limit);
    int outcome = PCRE2_ERROR_JIT_STACKLIMIT;
    for (uint32_t options = PCRE2_NO_UTF_CHECK; outcome == PCRE2_ERROR_JIT_STACKLIMIT;
         options |= PCRE2_NO_JIT) {
        outcome = pcre2_match(program->code, (PCRE2_SPTR)regex->text.data, regex->text.len,
                              regex->limits.from, options, regex->match, regex->context);
    }
    return outcome;
}

static int run_automaton(struct regex *regex, bool shortest) {
    uint32_t options = PCRE2_NO_UTF_CHECK | (shortest ? PCRE2_DFA_SHORTEST : 0) |
                       (regex->limits.is_anchored ? PCRE2_ANCHORED : 0);
    const pcre2_code *code = watched_program(regex)->code;
    pcre2_set_match_limit(regex->context, UINT32_MAX);
    for (size_t ints = FIRST_WORKSPACE_INTS;; ints = regex->workspace_ints * 4) {
        if (ints > regex->workspace_ints) {
            regex->workspace = arena_alloc(regex->arena, ints * sizeof(int));
            regex->workspace_ints = ints;
        }
        int outcome = pcre2_dfa_match(code, (PCRE2_SPTR)regex->text.data, regex->text.len,
                                      regex->limits.from, options, regex->match, regex->context,
                                      regex->workspace, regex->workspace_ints);
        if (outcome != PCRE2_ERROR_DFA_WSSIZE || regex->workspace_ints >= MAX_WORKSPACE_INTS) {
            return outcome;
        }
    }
}

/* Notes the match, if PCRE2's outcome is one. */
static bool conclude(struct regex *regex, int outcome, bool has_groups) {
    if (outcome == PCRE2_ERROR_CALLOUT) {
        err_raise_status(regex->query, STATUS_INTERRUPTED);
    }
    if (outcome < PCRE2_ERROR_NOMATCH) {
        err_raise(regex->query, SQLSTATE_INVALID_REGULAR_EXPRESSION,
                  "regular expression failed: regular expression is too complex");
    }
    regex->has_groups = has_groups && outcome >= 0;
    if (outcome >= 0) {
        const size_t *offsets = pcre2_get_ovector_pointer(regex->match);
        regex->start = offsets[0];
        regex->end = offsets[1];
    }
    return outcome >= 0;
}

/* Backtracks from the latest match's start to an end within the limits. */
static bool match_again(struct regex *regex, size_t least_end, size_t most_end) {
    regex->limits = (struct limits){regex->start, true, least_end, most_end};
    int outcome = backtrack(regex, watched_program(regex), QUICK_STEP_LIMIT);
    if (outcome == PCRE2_ERROR_MATCHLIMIT) {
        query_require_worker(regex->query);
        outcome = backtrack(regex, &regex->watched, FULL_STEP_LIMIT);
    }
    return conclude(regex, outcome, true);
}

/* Finds where the first match starts, and some end for it. */
static bool search(struct query *query, struct regex *regex, struct slice text, size_t from) {
    regex->query = query;
    regex->text = text.len > 0 ? text : slice_of(text.data ? text.data : "", 0);
    regex->limits = (struct limits){from, false, 0, SIZE_MAX};
    bool is_short = text.len - from <= SHORT_TEXT_BYTES;
    if (!is_short) {
        query_require_worker(query);
    }
    int outcome =
        backtrack(regex, is_short ? &regex->plain : watched_program(regex), QUICK_STEP_LIMIT);
    if (outcome >= PCRE2_ERROR_NOMATCH || outcome == PCRE2_ERROR_CALLOUT) {
        return conclude(regex, outcome, true);
    }
    query_require_worker(query);
    query_check_interrupt(query);
    if (regex->translation.has_back_references) {
        return conclude(regex, backtrack(regex, watched_program(regex), FULL_STEP_LIMIT), true);
    }
    return conclude(regex, run_automaton(regex, regex->translation.prefers_shortest), false);
}

bool regex_matches(struct query *query, struct regex *regex, struct slice text) {
    return search(query, regex, text, 0);
}

static bool end_could_improve(const struct regex *regex) {
    return regex->end != (regex->translation.prefers_shortest ? regex->start : regex->text.len);
}

/* For back references, which the automaton cannot follow: asks for a better end until none is. */
static void improve_end_by_backtracking(struct regex *regex) {
    while (end_could_improve(regex) &&
           (regex->translation.prefers_shortest ? match_again(regex, 0, regex->end - 1)
                                                : match_again(regex, regex->end + 1, SIZE_MAX))) {
        query_check_interrupt(regex->query);
    }
}

bool regex_find(struct query *query, struct regex *regex, struct slice text, size_t from) {
    if (!search(query, regex, text, from)) {
        return false;
    }
    if (!regex->translation.is_ambiguous && !regex->translation.has_back_references) {
        return true;
    }
    if (regex->translation.has_back_references) {
        improve_end_by_backtracking(regex);
    } else if (regex->has_groups && end_could_improve(regex)) {
        regex->limits = (struct limits){regex->start, true, 0, SIZE_MAX};
        conclude(regex, run_automaton(regex, regex->translation.prefers_shortest), false);
    }
    return true;
}

uint32_t regex_group_count(const struct regex *regex) { return regex->translation.group_count; }

struct slice regex_group(struct regex *regex, uint32_t group) {
    if (group == 0) {
        return slice_of(regex->text.data + regex->start, regex->end - regex->start);
    }
    if (group > regex_group_count(regex) ||
        (!regex->has_groups && !match_again(regex, regex->end, regex->end))) {
        return (struct slice){0};
    }
    const size_t *offsets = pcre2_get_ovector_pointer(regex->match) + 2 * (size_t)group;
    return offsets[0] == PCRE2_UNSET
               ? (struct slice){0}
               : slice_of(regex->text.data + offsets[0], offsets[1] - offsets[0]);
}
