#include <unistd.h>

#include "server/busy_poll.h"
#include "tests/unit/unit.h"

enum { REQUESTS = 50, LONG_PAUSE_US = 2000 };

static const char clients[2];

START_TEST(a_lone_client_keeps_the_loop_awake_until_it_pauses) {
    struct busy_poll poll = {0};
    ck_assert(!busy_poll_goes_on(&poll));
    for (int i = 0; i < REQUESTS; i++) {
        busy_poll_note_work(&poll, &clients[0]);
        busy_poll_note_work(&poll, NULL);
    }
    ck_assert(busy_poll_goes_on(&poll));
    usleep(LONG_PAUSE_US);
    ck_assert(!busy_poll_goes_on(&poll));
    busy_poll_note_work(&poll, &clients[0]);
    ck_assert(!busy_poll_goes_on(&poll));
}

START_TEST(clients_that_take_turns_do_not) {
    struct busy_poll poll = {0};
    for (int i = 0; i < REQUESTS; i++) {
        busy_poll_note_work(&poll, &clients[i % 2]);
        ck_assert(!busy_poll_goes_on(&poll));
    }
}

UNIT_SUITE(busy_poll) {
    tcase_add_test(tests, a_lone_client_keeps_the_loop_awake_until_it_pauses);
    tcase_add_test(tests, clients_that_take_turns_do_not);
}
