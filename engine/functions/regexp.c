/* regexp.c: the operators and functions that take a regular expression. */
#include "catalog/func.h"
#include "functions/like.h"
#include "functions/regex.h"
#include "types/array.h"
#include "types/collation.h"
#include "types/text.h"
#include "types/utf8.h"

/* The state of a call site: the expression that it compiled last. */
struct regex_cache {
    struct arena *arena;
    struct slice pattern, flags;
    struct regex *regex;
};

static bool is_global(struct slice flags) {
    return text_find(flags, 0, SLICE("g")) != TEXT_NOT_FOUND;
}

static struct regex_options parse_flags(struct call *call, struct slice flags) {
    struct regex_options options = {.ascii_only = call->collation && call->collation->ascii_only};
    while (flags.len > 0) {
        struct slice letter = utf8_take(&flags);
        if (letter.data[0] != 'g' && !regex_apply_flag(&options, letter.data[0])) {
            err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                      "invalid regular expression option: \"%.*s\"", SLICE_ARG(letter));
        }
    }
    return options;
}

static struct regex *regex_for(struct call *call, struct slice pattern, struct slice flags) {
    struct regex_cache *cache = call->state;
    if (!cache) {
        collation_require_deterministic(call->query, call->collation, "regular expressions");
        cache = call->state =
            ARENA_NEW(call->state_arena, struct regex_cache, arena_child(call->state_arena));
    }
    if (!cache->regex || !slice_equal(cache->pattern, pattern) ||
        !slice_equal(cache->flags, flags)) {
        cache->regex = NULL;
        arena_reset(cache->arena);
        cache->pattern = arena_slice(cache->arena, pattern);
        cache->flags = arena_slice(cache->arena, flags);
        cache->regex = regex_compile(call->query, cache->arena, pattern, parse_flags(call, flags));
    }
    return cache->regex;
}

static struct slice flags_at(const struct call *call, const union datum *args, uint32_t index) {
    return index < call->arg_count ? args[index].bytes : SLICE("");
}

/* For the functions that take no "g". */
static struct regex *single_regex(struct call *call, const union datum *args,
                                  uint32_t flags_index) {
    struct slice flags = flags_at(call, args, flags_index);
    if (is_global(flags)) {
        bool is_match = strcmp(call->function->name, "regexp_match") == 0;
        err_raise_with(
            call->query,
            (struct error){.sqlstate = SQLSTATE_INVALID_PARAMETER_VALUE,
                           .hint = is_match ? "Use the regexp_matches function instead." : NULL},
            "%s() does not support the \"global\" option", call->function->name);
    }
    return regex_for(call, args[1].bytes, flags);
}

static _Noreturn void raise_bad_parameter(struct call *call, const char *name, int64_t value) {
    err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
              "invalid value for parameter \"%s\": %lld", name, (long long)value);
}

/* An optional integer argument, whose default is also its least value. */
static int64_t parameter_at(struct call *call, const union datum *args, uint32_t index,
                            const char *name, int64_t least) {
    if (index >= call->arg_count || call->function->arg_types[index] != &type_int4) {
        return least;
    }
    if (args[index].i64 < least) {
        raise_bad_parameter(call, name, args[index].i64);
    }
    return args[index].i64;
}

/* --- The matches in a text, one after another --- */

struct scan {
    struct query *query;
    struct regex *regex;
    struct slice text;
    size_t from;       /* past the text's length when no more can match */
    size_t start, end; /* of the latest match */
};

/* `position` counts characters from 1. */
static struct scan open_scan(struct call *call, struct regex *regex, struct slice text,
                             int64_t position) {
    size_t skipped = (size_t)position - 1;
    bool is_past_end = skipped > 0 && skipped > utf8_length(text);
    return (struct scan){call->query, regex, text.data ? text : SLICE(""),
                         is_past_end ? SIZE_MAX : utf8_offset(text, skipped)};
}

static bool scan_next(struct scan *scan) {
    query_check_interrupt(scan->query);
    if (scan->from > scan->text.len ||
        !regex_find(scan->query, scan->regex, scan->text, scan->from)) {
        return false;
    }
    struct slice match = regex_group(scan->regex, 0);
    scan->start = (size_t)(match.data - scan->text.data);
    scan->from = scan->end = scan->start + match.len;
    if (match.len == 0) {
        scan->from += scan->end < scan->text.len ? utf8_width(scan->text.data[scan->end]) : 1;
    }
    return true;
}

static bool scan_to_nth(struct scan *scan, int64_t nth) {
    while (nth > 0 && scan_next(scan)) {
        nth--;
    }
    return nth == 0;
}

static struct value text_or_null(struct slice text) {
    return text.data ? value_of(datum_bytes(text)) : VALUE_NULL;
}

/* An expression without groups counts as its own first group. */
static struct slice group_or_whole(struct regex *regex, uint32_t group) {
    return regex_group(regex, group == 1 && regex_group_count(regex) == 0 ? 0 : group);
}

/* --- Testing --- */

static bool test(struct call *call, const union datum *args, struct slice flags) {
    return regex_matches(call->query, regex_for(call, args[1].bytes, flags), args[0].bytes);
}

static union datum matches(struct call *call, const union datum *args) {
    return datum_bool(test(call, args, SLICE("")));
}

static union datum does_not_match(struct call *call, const union datum *args) {
    return datum_bool(!test(call, args, SLICE("")));
}

static union datum matches_any_case(struct call *call, const union datum *args) {
    return datum_bool(test(call, args, SLICE("i")));
}

static union datum matches_in_no_case(struct call *call, const union datum *args) {
    return datum_bool(!test(call, args, SLICE("i")));
}

static union datum regexp_like(struct call *call, const union datum *args) {
    return datum_bool(regex_matches(call->query, single_regex(call, args, 2), args[0].bytes));
}

/* --- Extracting --- */

static union datum substring_matching(struct call *call, const union datum *args) {
    struct regex *regex = regex_for(call, args[1].bytes, SLICE(""));
    if (!regex_find(call->query, regex, args[0].bytes, 0)) {
        return call_null(call);
    }
    return call_result(call, text_or_null(group_or_whole(regex, 1)));
}

static union datum substring_similar(struct call *call, const union datum *args) {
    struct slice pattern = like_similar_to_regex(call->query, args[1].bytes, args[2].bytes);
    return substring_matching(call, (union datum[]){args[0], datum_bytes(pattern)});
}

static union datum groups_as_array(struct query *query, struct regex *regex) {
    uint32_t count = MAX(regex_group_count(regex), 1);
    struct value *groups = arena_array(query->arena, count, sizeof *groups);
    for (uint32_t i = 0; i < count; i++) {
        groups[i] = text_or_null(group_or_whole(regex, i + 1));
    }
    return array_from_values(query, &type_text, groups, count);
}

static union datum regexp_match(struct call *call, const union datum *args) {
    struct regex *regex = single_regex(call, args, 2);
    return regex_find(call->query, regex, args[0].bytes, 0) ? groups_as_array(call->query, regex)
                                                            : call_null(call);
}

static void regexp_matches(struct call *call, const union datum *args, struct row_sink *sink) {
    struct slice flags = flags_at(call, args, 2);
    struct scan scan = open_scan(call, regex_for(call, args[1].bytes, flags), args[0].bytes, 1);
    for (bool more = true; more && scan_next(&scan); more = is_global(flags)) {
        struct value groups = value_of(groups_as_array(call->query, scan.regex));
        sink->emit(sink, &groups);
    }
}

static union datum regexp_count(struct call *call, const union datum *args) {
    int64_t start = parameter_at(call, args, 2, "start", 1), count = 0;
    struct scan scan = open_scan(call, single_regex(call, args, 3), args[0].bytes, start);
    while (scan_next(&scan)) {
        count++;
    }
    return datum_i64(count);
}

/* For (text, pattern, start, n, ..., flags, subexpr). Its data is NULL if there is none. */
static struct slice nth_match(struct call *call, const union datum *args, uint32_t flags_index) {
    int64_t start = parameter_at(call, args, 2, "start", 1);
    int64_t nth = parameter_at(call, args, 3, "n", 1);
    int64_t group = parameter_at(call, args, flags_index + 1, "subexpr", 0);
    struct scan scan = open_scan(call, single_regex(call, args, flags_index), args[0].bytes, start);
    return scan_to_nth(&scan, nth) ? group_or_whole(scan.regex, (uint32_t)group)
                                   : (struct slice){0};
}

static union datum regexp_substr(struct call *call, const union datum *args) {
    return call_result(call, text_or_null(nth_match(call, args, 4)));
}

static union datum regexp_instr(struct call *call, const union datum *args) {
    int64_t wants_end = parameter_at(call, args, 4, "endoption", 0);
    if (wants_end > 1) {
        raise_bad_parameter(call, "endoption", wants_end);
    }
    struct slice before = args[0].bytes, match = nth_match(call, args, 5);
    if (!match.data || before.len == 0) {
        return datum_i64(match.data != NULL);
    }
    before.len = (size_t)(match.data - before.data) + (wants_end ? match.len : 0);
    return datum_i64((int64_t)utf8_length(before) + 1);
}

/* --- Replacing --- */

static void append_replacement(struct buffer *out, struct regex *regex, struct slice rest) {
    for (size_t at; (at = text_find(rest, 0, SLICE("\\"))) < rest.len - 1 && rest.len > 0;
         rest = slice_skip(rest, at + 2)) {
        char c = rest.data[at + 1];
        buffer_append(out, rest.data, at);
        if (c == '&' || (c >= '1' && c <= '9')) {
            buffer_slice(out, regex_group(regex, c == '&' ? 0 : (uint32_t)(c - '0')));
        } else {
            buffer_append(out, rest.data + at, c == '\\' ? 1 : 2);
        }
    }
    buffer_slice(out, rest);
}

/* (text, pattern, replacement [, start [, n]] [, flags]), where an n of 0 means every match. */
static union datum regexp_replace(struct call *call, const union datum *args) {
    uint32_t last = call->arg_count - 1;
    bool has_flags = last > 2 && call->function->arg_types[last] == &type_text;
    struct slice flags = has_flags ? args[last].bytes : SLICE("");
    int64_t start = parameter_at(call, args, 3, "start", 1);
    int64_t nth = call->arg_count > 4 ? parameter_at(call, args, 4, "n", 0) : !is_global(flags);
    struct scan scan = open_scan(call, regex_for(call, args[1].bytes, flags), args[0].bytes, start);
    struct buffer out = buffer_in(call->query->arena);
    size_t copied = 0;
    for (bool found = scan_to_nth(&scan, MAX(nth, 1)); found;
         found = nth == 0 && scan_next(&scan)) {
        buffer_append(&out, scan.text.data + copied, scan.start - copied);
        append_replacement(&out, scan.regex, args[2].bytes);
        copied = scan.end;
    }
    buffer_slice(&out, slice_skip(scan.text, copied));
    return datum_buffer(&out);
}

/* --- Splitting --- */

/* An empty match does not split at either end of the text, nor just after another match. */
static struct array_element_list split(struct call *call, const union datum *args) {
    struct scan scan = open_scan(call, single_regex(call, args, 2), args[0].bytes, 1);
    struct array_element_list pieces = {0};
    size_t taken = 0;
    while (scan_next(&scan)) {
        if (scan.start < scan.text.len && scan.end > taken) {
            struct slice piece = slice_of(scan.text.data + taken, scan.start - taken);
            list_push(call->query->arena, &pieces, text_or_null(piece));
            taken = scan.end;
        }
    }
    list_push(call->query->arena, &pieces, text_or_null(slice_skip(scan.text, taken)));
    return pieces;
}

static union datum split_to_array(struct call *call, const union datum *args) {
    struct array_element_list pieces = split(call, args);
    return array_from_values(call->query, &type_text, pieces.items, pieces.count);
}

static void split_to_table(struct call *call, const union datum *args, struct row_sink *sink) {
    struct array_element_list pieces = split(call, args);
    list_each(piece, pieces) {
        sink->emit(sink, piece);
    }
}

/* clang-format off */
#define REGEX_OPERATORS(t)                                                                         \
    {t "regexeq(" t ", text) bool", matches, .op = "~"},                                           \
    {t "regexne(" t ", text) bool", does_not_match, .op = "!~"},                                   \
    {t "icregexeq(" t ", text) bool", matches_any_case, .op = "~*"},                               \
    {t "icregexne(" t ", text) bool", matches_in_no_case, .op = "!~*"}
/* clang-format on */

FUNC_TABLE(regexp){
    REGEX_OPERATORS("text"),
    REGEX_OPERATORS("name"),
    REGEX_OPERATORS("bpchar"),
    {"regexp_like(text, text) bool", regexp_like},
    {"regexp_like(text, text, text) bool", regexp_like},
    {"substring(text, text) text", substring_matching},
    {"substring(text, text, text) text", substring_similar},
    {"regexp_match(text, text) text[]", regexp_match},
    {"regexp_match(text, text, text) text[]", regexp_match},
    {"regexp_matches(text, text) setof text[]", .rows = regexp_matches},
    {"regexp_matches(text, text, text) setof text[]", .rows = regexp_matches},
    {"regexp_count(text, text) int4", regexp_count},
    {"regexp_count(text, text, int4) int4", regexp_count},
    {"regexp_count(text, text, int4, text) int4", regexp_count},
    {"regexp_substr(text, text) text", regexp_substr},
    {"regexp_substr(text, text, int4) text", regexp_substr},
    {"regexp_substr(text, text, int4, int4) text", regexp_substr},
    {"regexp_substr(text, text, int4, int4, text) text", regexp_substr},
    {"regexp_substr(text, text, int4, int4, text, int4) text", regexp_substr},
    {"regexp_instr(text, text) int4", regexp_instr},
    {"regexp_instr(text, text, int4) int4", regexp_instr},
    {"regexp_instr(text, text, int4, int4) int4", regexp_instr},
    {"regexp_instr(text, text, int4, int4, int4) int4", regexp_instr},
    {"regexp_instr(text, text, int4, int4, int4, text) int4", regexp_instr},
    {"regexp_instr(text, text, int4, int4, int4, text, int4) int4", regexp_instr},
    {"regexp_replace(text, text, text) text", regexp_replace},
    {"regexp_replace(text, text, text, text) text", regexp_replace},
    {"regexp_replace(text, text, text, int4) text", regexp_replace},
    {"regexp_replace(text, text, text, int4, int4) text", regexp_replace},
    {"regexp_replace(text, text, text, int4, int4, text) text", regexp_replace},
    {"regexp_split_to_array(text, text) text[]", split_to_array},
    {"regexp_split_to_array(text, text, text) text[]", split_to_array},
    {"regexp_split_to_table(text, text) setof text", .rows = split_to_table},
    {"regexp_split_to_table(text, text, text) setof text", .rows = split_to_table},
    {0},
};
