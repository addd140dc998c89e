#include "types/text.h"

#include "functions/like.h"
#include "tests/unit/unit.h"
#include "types/collation.h"
#include "types/encoding.h"
#include "types/key.h"

START_TEST(utf8_validation_stops_at_the_first_bad_byte_wherever_it_lies) {
    const struct slice faults[] = {SLICE("\0"),           SLICE("\x80"),
                                   SLICE("\xc0\xaf"),     SLICE("\xe0\x9f\xbf"),
                                   SLICE("\xed\xa0\x80"), SLICE("\xf4\x90\x80\x80"),
                                   SLICE("\xe2\x82")};
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        for (size_t padding = 0; padding < 40; padding++) {
            struct buffer text = buffer_in(unit_query()->arena);
            buffer_repeat(&text, 'a', padding);
            buffer_string(&text, "é€😀");
            size_t valid = text.len;
            buffer_slice(&text, faults[i]);
            buffer_repeat(&text, 'z', padding);
            ck_assert_uint_eq(utf8_valid_prefix(buffer_contents(&text)), valid);
        }
    }
}
END_TEST

START_TEST(utf8_offsets_and_lengths_agree) {
    struct slice text = SLICE("aé€😀aé€😀abcdefghij😀😀😀é"), rest = text;
    for (size_t count = 0; rest.len > 0; count++, utf8_take(&rest)) {
        ck_assert_uint_eq(utf8_offset(text, count), text.len - rest.len);
        ck_assert_uint_eq(utf8_length(slice_of(text.data, text.len - rest.len)), count);
    }
}
END_TEST

START_TEST(text_find_sees_a_needle_at_every_offset) {
    for (size_t len = 3; len < 70; len++) {
        for (size_t at = 0; at + 3 <= len; at++) {
            char *text = memset(arena_alloc(unit_query()->arena, len), 'a', len);
            text[at + 1] = 'b';
            ck_assert_uint_eq(text_find(slice_of(text, len), 0, SLICE("aba")), at);
            ck_assert_uint_eq(text_find(slice_of(text, len), at + 1, SLICE("aba")), TEXT_NOT_FOUND);
        }
    }
}
END_TEST

static void send_euro_in_latin1(struct query *query, void *unused) {
    encoding_from_utf8(query, encoding_named("latin1"), SLICE("€"));
}

START_TEST(encodings_convert_or_refuse) {
    const struct encoding *encoding = encoding_named("Windows-1252");
    ck_assert(slice_equal(encoding_from_utf8(unit_query(), encoding, SLICE("€")), SLICE("\x80")));
    ck_assert(slice_equal(encoding_to_utf8(unit_query(), encoding, SLICE("\x80")), SLICE("€")));
    ck_assert_str_eq(unit_sqlstate(send_euro_in_latin1, NULL), SQLSTATE_UNTRANSLATABLE_CHARACTER);
}
END_TEST

START_TEST(every_builtin_collation_is_found_by_its_oid) {
    const struct collation *collation;
    for (size_t i = 0; (collation = collation_builtin_at(i)); i++) {
        ck_assert_ptr_eq(collation_find(unit_query(), collation->oid), collation);
    }
}
END_TEST

static struct slice key_of(const struct collation *collation, const char *text) {
    struct buffer key = buffer_in(unit_query()->arena);
    key_append_datum(unit_query(), &type_text, collation, datum_string(text), &key);
    return buffer_contents(&key);
}

START_TEST(icu_keys_order_as_icu_compares) {
    const struct collation *german = collation_builtin_named("de-x-icu");
    const char *sorted[] = {"", "a", "A", "ä", "ab", "B", "z"};
    for (size_t i = 1; i < COUNT_OF(sorted); i++) {
        ck_assert_int_lt(slice_compare(key_of(german, sorted[i - 1]), key_of(german, sorted[i])),
                         0);
        ck_assert_int_lt(collation_compare(unit_query(), german, slice_of_string(sorted[i - 1]),
                                           slice_of_string(sorted[i])),
                         0);
    }
    const struct collation caseless = {.icu_locale = "und-u-ks-level2", .nondeterministic = true};
    ck_assert(slice_equal(key_of(&caseless, "Émile"), key_of(&caseless, "émILE")));
}
END_TEST

START_TEST(a_like_prefix_ends_at_the_first_wildcard) {
    struct arena *arena = unit_query()->arena;
    bool is_exact;
    ck_assert(slice_equal(like_fixed_prefix(arena, SLICE("a\\%b_c"), &is_exact), SLICE("a%b")));
    ck_assert(!is_exact);
    ck_assert(slice_equal(like_fixed_prefix(arena, SLICE("abc"), &is_exact), SLICE("abc")));
    ck_assert(is_exact);
    ck_assert_uint_eq(like_fixed_prefix(arena, SLICE("%abc"), &is_exact).len, 0);
}
END_TEST

UNIT_SUITE(text) {
    tcase_add_test(tests, utf8_validation_stops_at_the_first_bad_byte_wherever_it_lies);
    tcase_add_test(tests, utf8_offsets_and_lengths_agree);
    tcase_add_test(tests, text_find_sees_a_needle_at_every_offset);
    tcase_add_test(tests, encodings_convert_or_refuse);
    tcase_add_test(tests, every_builtin_collation_is_found_by_its_oid);
    tcase_add_test(tests, icu_keys_order_as_icu_compares);
    tcase_add_test(tests, a_like_prefix_ends_at_the_first_wildcard);
}
