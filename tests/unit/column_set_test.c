#include "plan/column_set.h"
#include "tests/unit/unit.h"

static struct column_set set_of(const column_id *columns, size_t count) {
    struct column_set set = {0};
    for (size_t i = 0; i < count; i++) {
        column_set_add(unit_query()->arena, &set, columns[i]);
    }
    return set;
}

START_TEST(a_column_set_grows_in_both_directions) {
    static const column_id columns[] = {700, 64, 5000, 63, 1, 0};
    struct column_set set = set_of(columns, COUNT_OF(columns));
    for (column_id column = 0; column < 12000; column++) {
        bool is_member =
            column == 1 || column == 63 || column == 64 || column == 700 || column == 5000;
        ck_assert_int_eq(column_set_has(set, column), is_member);
    }
}
END_TEST

START_TEST(column_sets_combine_whatever_words_they_cover) {
    struct column_set low = set_of((column_id[]){3, 200}, 2),
                      high = set_of((column_id[]){200, 900}, 2);
    struct column_set both = {0};
    column_set_add_all(unit_query()->arena, &both, high);
    column_set_add_all(unit_query()->arena, &both, low);
    ck_assert(column_set_overlaps(low, high));
    column_set_remove_all(&both, low);
    ck_assert(column_set_has(both, 900) && !column_set_overlaps(both, low));
    column_set_remove_all(&both, high);
    ck_assert(column_set_is_empty(both));
    ck_assert(column_set_has(high, 900));
}
END_TEST

UNIT_SUITE(column_set) {
    tcase_add_test(tests, a_column_set_grows_in_both_directions);
    tcase_add_test(tests, column_sets_combine_whatever_words_they_cover);
}
