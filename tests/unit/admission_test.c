#include "server/admission.h"

#include "unit.h"

START_TEST(admission_limits_the_connections_of_each_address) {
    struct admission admission = {.max_connections = 1, .mutex = PTHREAD_MUTEX_INITIALIZER};
    const char *refusal;
    struct origin *first = admission_enter(&admission, "a", 0, &refusal);
    ck_assert(first && !refusal);
    ck_assert(!admission_enter(&admission, "a", 0, &refusal) && refusal);
    ck_assert(admission_enter(&admission, "b", 0, &refusal));
    admission_leave(&admission, first, true, 0);
    ck_assert(admission_enter(&admission, "a", 0, &refusal));
    admission_free(&admission);
}
END_TEST

START_TEST(admission_forgives_failed_logins_after_a_minute) {
    struct admission admission = {.max_failed_logins = 3, .mutex = PTHREAD_MUTEX_INITIALIZER};
    const char *refusal;
    for (int64_t now_us = 0; now_us < 3; now_us++) {
        struct origin *origin = admission_enter(&admission, "a", now_us, &refusal);
        ck_assert(origin);
        admission_leave(&admission, origin, true, now_us);
    }
    ck_assert(!admission_enter(&admission, "a", ADMISSION_WINDOW_US - 1, &refusal));
    ck_assert(admission_enter(&admission, "b", ADMISSION_WINDOW_US - 1, &refusal));
    ck_assert(admission_enter(&admission, "a", ADMISSION_WINDOW_US, &refusal));
    admission_free(&admission);
}
END_TEST

UNIT_SUITE(admission) {
    tcase_add_test(tests, admission_limits_the_connections_of_each_address);
    tcase_add_test(tests, admission_forgives_failed_logins_after_a_minute);
}
