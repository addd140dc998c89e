/* Expected texts are PostgreSQL 15's. */
#include "types/interval.h"
#include "types/key.h"
#include "unit.h"

static union datum read_as(const struct type *type, const char *text) {
    return type_input(unit_query(), type, slice_of_string(text), TYPMOD_NONE);
}

static const char *reprint(const struct type *type, const char *text) {
    return type_to_string(unit_query(), type, read_as(type, text));
}

struct input {
    const struct type *type;
    const char *text;
};

static void try_input(struct query *query, void *context) {
    const struct input *input = context;
    read_as(input->type, input->text);
}

static const char *input_sqlstate(const struct type *type, const char *text) {
    return unit_sqlstate(try_input, &(struct input){type, text});
}

static int key_order_of(const struct type *type, const char *a, const char *b) {
    struct buffer keys[2] = {buffer_in(unit_query()->arena), buffer_in(unit_query()->arena)};
    key_append_datum(unit_query(), type, NULL, read_as(type, a), &keys[0]);
    key_append_datum(unit_query(), type, NULL, read_as(type, b), &keys[1]);
    return slice_compare(buffer_contents(&keys[0]), buffer_contents(&keys[1]));
}

START_TEST(calendar_agrees_with_counting_days_one_by_one) {
    struct civil_date expected = {-4713, 11, 24};
    int64_t days = DATE_FIRST;
    for (; expected.year < 2500; days++) {
        struct civil_date date = calendar_date(days);
        if (memcmp(&date, &expected, sizeof date) != 0 ||
            calendar_days(date.year, date.month, date.day) != days) {
            break;
        }
        if (++expected.day > calendar_month_length(date.year, date.month)) {
            expected = (struct civil_date){date.year + date.month / 12, date.month % 12 + 1, 1};
        }
    }
    ck_assert_int_eq(expected.year, 2500);
    ck_assert_int_eq(calendar_days(5874898, 1, 1), DATE_END);
    ck_assert_int_eq(calendar_days(294277, 1, 1), TIMESTAMP_END_DAY);
}
END_TEST

START_TEST(zone_names_cannot_reach_other_files) {
    ck_assert_str_eq(time_zone_name(time_zone_named("europe/PARIS")), "Europe/Paris");
    ck_assert_str_eq(time_zone_name(time_zone_named("5.5")), "<+05:30>-05:30");
    static const char *const refused[] = {"",         "Europe", "../zoneinfo/UTC", "/etc/localtime",
                                          "zone.tab", "nan",    "right/UTC",       "leapseconds"};
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        ck_assert_msg(!time_zone_named(refused[i]), "accepted \"%s\"", refused[i]);
    }
}
END_TEST

START_TEST(skipped_and_repeated_wall_times_are_resolved) {
    static const char *const zones[] = {"America/New_York", "EST5EDT,M3.2.0,M11.1.0"};
    unit_settings()->time_zone = time_zone_named(zones[_i]);
    ck_assert_str_eq(reprint(&type_timestamptz, "2018-03-11 02:30"), "2018-03-11 03:30:00-04");
    ck_assert_str_eq(reprint(&type_timestamptz, "2018-11-04 01:30"), "2018-11-04 01:30:00-05");
    ck_assert_str_eq(reprint(&type_timestamptz, "2500-07-01 12:00Z"), "2500-07-01 08:00:00-04");
}
END_TEST

START_TEST(a_day_is_not_24_hours_when_the_clocks_change) {
    const struct time_zone *zone = unit_settings()->time_zone = time_zone_named("Europe/Paris");
    int64_t before = read_as(&type_timestamptz, "2021-03-27 12:00").i64;
    int64_t after =
        timestamp_add_interval(unit_query(), zone, before, (struct interval){.days = 1});
    ck_assert_int_eq(after - before, 23 * US_PER_HOUR);
}
END_TEST

START_TEST(dates_are_read_in_every_form) {
    static const char *const forms[] = {"1999-01-08", "January 8, 1999", "1/8/1999", "08-Jan-1999",
                                        "19990108",   "990108",          "1999.008", "J2451187"};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        ck_assert_str_eq(reprint(&type_date, forms[i]), "1999-01-08");
    }
    unit_settings()->date_order = DATE_ORDER_DMY;
    ck_assert_str_eq(reprint(&type_date, "1/8/99 BC"), "0099-08-01 BC");
}
END_TEST

START_TEST(bad_input_gets_its_own_sqlstate) {
    ck_assert_str_eq(input_sqlstate(&type_date, "2023-02-29"), "22008");
    ck_assert_str_eq(input_sqlstate(&type_date, "soon"), "22007");
    ck_assert_str_eq(input_sqlstate(&type_timestamp, "294277-01-01"), "22008");
    ck_assert_str_eq(input_sqlstate(&type_timestamptz, "2000-01-01 00:00:00+16"), "22009");
    ck_assert_str_eq(input_sqlstate(&type_timestamptz, "2000-01-01 Mars/Olympus"), "22023");
    ck_assert_str_eq(input_sqlstate(&type_timetz, "12:00 Europe/Paris"), "22007");
    ck_assert_str_eq(input_sqlstate(&type_interval, "2147483648 days"), "22015");
    ck_assert_str_eq(input_sqlstate(&type_interval, "1 day 2 days"), "22007");
    ck_assert_str_eq(input_sqlstate(&type_cidr, "10.1.2.3/8"), "22P02");
    ck_assert_str_eq(input_sqlstate(&type_macaddr, "100:0:0:0:0:0"), "22003");
    ck_assert_str_eq(input_sqlstate(&type_uuid, "{a0eebc999c0b4ef8bb6d6bb9bd380a11"), "22P02");
}
END_TEST

START_TEST(each_interval_style_reads_back_what_it_prints) {
    static const char *const expected[] = {
        [INTERVAL_STYLE_POSTGRES] = "-1 years -2 mons +3 days -04:05:06.5",
        [INTERVAL_STYLE_POSTGRES_VERBOSE] = "@ 1 year 2 mons -3 days 4 hours 5 mins 6.5 secs ago",
        [INTERVAL_STYLE_SQL_STANDARD] = "-1-2 +3 -4:05:06.5",
        [INTERVAL_STYLE_ISO_8601] = "P-1Y-2M3DT-4H-5M-6.5S",
    };
    unit_settings()->interval_style = (enum interval_style)_i;
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        ck_assert_str_eq(reprint(&type_interval, expected[i]), expected[_i]);
    }
}
END_TEST

START_TEST(json_gets_one_form_whatever_the_date_style) {
    unit_settings()->date_style = DATE_STYLE_GERMAN;
    struct buffer out = buffer_in(unit_query()->arena);
    datetime_output_xsd(unit_query(), &type_timestamptz,
                        read_as(&type_timestamptz, "2014-05-28 12:22:35.6-04"), &out);
    ck_assert_str_eq(buffer_terminate(&out), "2014-05-28T16:22:35.6+00:00");
}
END_TEST

START_TEST(text_that_reads_the_clock_is_recognised) {
    ck_assert(datetime_text_reads_clock(SLICE("[Yesterday 10:00,)")));
    ck_assert(!datetime_text_reads_clock(SLICE("8 November 1999")));
}
END_TEST

START_TEST(keys_follow_the_order_of_values) {
    ck_assert_int_eq(key_order_of(&type_interval, "1 mon", "720 hours"), 0);
    ck_assert_int_lt(key_order_of(&type_interval, "1 day -1 sec", "24 hours"), 0);
    ck_assert_int_lt(key_order_of(&type_timetz, "12:00+02", "10:00+00"), 0);
    ck_assert_int_lt(key_order_of(&type_inet, "10.9.9.9/8", "10.0.0.0/16"), 0);
    ck_assert_int_lt(key_order_of(&type_inet, "255.255.255.255", "::"), 0);
}
END_TEST

UNIT_SUITE(datetime) {
    tcase_add_test(tests, calendar_agrees_with_counting_days_one_by_one);
    tcase_add_test(tests, zone_names_cannot_reach_other_files);
    tcase_add_loop_test(tests, skipped_and_repeated_wall_times_are_resolved, 0, 2);
    tcase_add_test(tests, a_day_is_not_24_hours_when_the_clocks_change);
    tcase_add_test(tests, dates_are_read_in_every_form);
    tcase_add_test(tests, bad_input_gets_its_own_sqlstate);
    tcase_add_loop_test(tests, each_interval_style_reads_back_what_it_prints, 0, 4);
    tcase_add_test(tests, json_gets_one_form_whatever_the_date_style);
    tcase_add_test(tests, text_that_reads_the_clock_is_recognised);
    tcase_add_test(tests, keys_follow_the_order_of_values);
}
