/* regex.h: PostgreSQL's regular expressions, translated for PCRE2 and run by it.
 *   R1. A match is the earliest, and then the longest there is, or the shortest if the expression
 *       prefers that. Within it, groups take their text by Perl's rules and not by POSIX's.
 *   R2. Backtracking is bounded. Past the bound an expression is run as an automaton, and only one
 *       that an automaton cannot answer (for its back references or its groups) fails, with 2201B.
 *   R3. Matching can be cancelled. */
#pragma once

#include "base/query.h"

enum regex_syntax { REGEX_ADVANCED, REGEX_EXTENDED, REGEX_BASIC, REGEX_LITERAL };

struct regex_options {
    enum regex_syntax syntax;
    bool ignore_case;
    bool newline_stops;   /* a dot or a negated bracket does not match a newline */
    bool newline_anchors; /* ^ and $ match at each line */
    bool expanded;        /* white space and comments are ignored */
    bool ascii_only;      /* only ASCII characters belong to classes */
};

/* Applies one of the letters of a flags argument or of (?letters). False if it is not one. */
bool regex_apply_flag(struct regex_options *options, char letter);

/* It lives as long as `arena`, and serves one thread. Raises 2201B. */
struct regex *regex_compile(struct query *query, struct arena *arena, struct slice pattern,
                            struct regex_options options);
bool regex_matches(struct query *query, struct regex *regex, struct slice text);
/* Finds the first match that begins at or after the byte offset `from`. */
bool regex_find(struct query *query, struct regex *regex, struct slice text, size_t from);

uint32_t regex_group_count(const struct regex *regex);
/* Of the latest regex_find: the whole match for 0. Its data is NULL if it took no part. */
struct slice regex_group(struct regex *regex, uint32_t group);
