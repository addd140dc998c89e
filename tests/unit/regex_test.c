#include "functions/regex.h"

#include "base/buffer.h"
#include "tests/unit/unit.h"

static struct regex *compile(const char *pattern) {
    return regex_compile(unit_query(), unit_query()->arena, slice_of_string(pattern),
                         (struct regex_options){0});
}

static const char *group_of(const char *text, const char *pattern, uint32_t group) {
    struct regex *regex = compile(pattern);
    ck_assert(regex_find(unit_query(), regex, slice_of_string(text), 0));
    return arena_string(unit_query()->arena, regex_group(regex, group));
}

static struct slice many_a_then(size_t count, const char *tail) {
    struct buffer text = buffer_in(unit_query()->arena);
    buffer_repeat(&text, 'a', count);
    buffer_string(&text, tail);
    return buffer_contents(&text);
}

START_TEST(a_match_is_the_longest_unless_the_expression_prefers_the_shortest) { /* R1 */
    ck_assert_str_eq(group_of("xabcd", "a|ab|abc", 0), "abc");
    ck_assert_str_eq(group_of("weeknights", "(week|wee)(night|knights)", 1), "wee");
    ck_assert_str_eq(group_of("XY1234Z", "Y*?([0-9]{1,3})", 1), "1");
    ck_assert_str_eq(group_of("aabab", "(a)\\1(b|bab)", 0), "aabab");
    ck_assert_str_eq(group_of("abab", "^(?:.*){1,1}?(b.*)$", 1), "bab");
}
END_TEST

START_TEST(nested_repeats_are_answered_without_exhausting_their_paths) { /* R2 */
    struct regex *regex = compile("^(a+)+$");
    ck_assert(!regex_matches(unit_query(), regex, many_a_then(5000, "!")));
    ck_assert(regex_matches(unit_query(), compile("^(a+)+b|c$"), many_a_then(200, "c")));
    ck_assert(regex_matches(unit_query(), compile("^(a|b)*c"), many_a_then(200000, "c")));
}
END_TEST

static void match_long_text(struct query *query, void *pattern) {
    regex_matches(query, compile(pattern), many_a_then(2000, "!"));
}

START_TEST(runaway_back_references_are_refused) { /* R2 */
    ck_assert_str_eq(unit_sqlstate(match_long_text, "^(a+)+\\1$"),
                     SQLSTATE_INVALID_REGULAR_EXPRESSION);
}
END_TEST

START_TEST(a_long_search_can_be_cancelled) { /* R3 */
    unit_query()->interrupt.requested = INTERRUPT_CANCEL;
    ck_assert_str_eq(unit_sqlstate(match_long_text, "a+[0-9]"), SQLSTATE_QUERY_CANCELED);
}
END_TEST

START_TEST(the_syntax_that_only_pcre_has_is_refused) {
    char *patterns[] = {"(*UTF)a", "a++", "(?R)", "(?<name>a)", "\\K", "(?C1)", "\\p{L}"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++) {
        ck_assert_str_eq(unit_sqlstate(match_long_text, patterns[i]),
                         SQLSTATE_INVALID_REGULAR_EXPRESSION);
    }
}
END_TEST

UNIT_SUITE(regex) {
    tcase_add_test(tests, a_match_is_the_longest_unless_the_expression_prefers_the_shortest);
    tcase_add_test(tests, nested_repeats_are_answered_without_exhausting_their_paths);
    tcase_add_test(tests, runaway_back_references_are_refused);
    tcase_add_test(tests, a_long_search_can_be_cancelled);
    tcase_add_test(tests, the_syntax_that_only_pcre_has_is_refused);
}
