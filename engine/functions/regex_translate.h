/* regex_translate.h: checks an expression in any of PostgreSQL's syntaxes and writes it in PCRE2's,
 * for the options UTF and DOTALL. Nothing of the source passes through unread. */
#pragma once

#include "functions/regex.h"

struct regex_translation {
    struct slice pattern;
    bool ignore_case;
    bool prefers_shortest;
    /* Whether the first match that backtracking finds can have another length than R1 asks for. */
    bool is_ambiguous;
    bool has_back_references;
    uint32_t group_count;
};

struct regex_translation regex_translate(struct query *query, struct arena *arena,
                                         struct slice source, struct regex_options options);
/* 2201B: invalid regular expression: <reason>. */
_Noreturn void regex_raise_invalid(struct query *query, const char *reason);
