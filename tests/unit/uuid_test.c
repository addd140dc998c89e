#include "catalog/func.h"
#include "unit.h"

static union datum call_named(const char *name, uint32_t arg_count, union datum uuid) {
    struct call call = {
        unit_query(), func_exact(name, arg_count, (const struct type *[]){&type_uuid}), arg_count};
    return call.function->def->scalar(&call, &uuid);
}

START_TEST(version_7_uuids_rise_with_every_call) {
    union datum previous = call_named("uuidv7", 0, datum_i64(0));
    for (int i = 0; i < 1000; i++) {
        union datum next = call_named("uuidv7", 0, datum_i64(0));
        ck_assert_int_lt(slice_compare(previous.bytes, next.bytes), 0);
        previous = next;
    }
    ck_assert_int_eq(call_named("uuid_extract_version", 1, previous).i64, 7);
}
END_TEST

START_TEST(random_uuids_differ_and_are_of_version_4) {
    union datum first = call_named("gen_random_uuid", 0, datum_i64(0));
    for (int i = 0; i < 200; i++) {
        union datum next = call_named("gen_random_uuid", 0, datum_i64(0));
        ck_assert(!slice_equal(first.bytes, next.bytes));
        ck_assert_int_eq(call_named("uuid_extract_version", 1, next).i64, 4);
    }
}
END_TEST

/* The examples of RFC 9562, for versions 1 and 7. */
START_TEST(a_uuid_gives_back_its_timestamp) {
    static const char *const examples[] = {"C232AB00-9414-11EC-B3C8-9F6BDECED846",
                                           "017F22E2-79B0-7CC3-98C4-DC0C0C07398F"};
    union datum uuid =
        type_input(unit_query(), &type_uuid, slice_of_string(examples[_i]), TYPMOD_NONE);
    union datum timestamp = call_named("uuid_extract_timestamp", 1, uuid);
    ck_assert_str_eq(type_to_string(unit_query(), &type_timestamptz, timestamp),
                     "2022-02-22 19:22:22+00");
}
END_TEST

UNIT_SUITE(uuid) {
    tcase_add_test(tests, version_7_uuids_rise_with_every_call);
    tcase_add_test(tests, random_uuids_differ_and_are_of_version_4);
    tcase_add_loop_test(tests, a_uuid_gives_back_its_timestamp, 0, 2);
}
