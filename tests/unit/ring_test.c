#include <sys/socket.h>
#include <unistd.h>

#include "server/ring.h"
#include "tests/unit/unit.h"

enum { WILLING, SLOW, GONE, PEER_COUNT };

/* Sockets that block, to show that the ring does not. */
START_TEST(each_send_goes_as_far_as_its_own_socket_allows) {
    static const char flood[4 << 20];
    struct ring *ring = ring_open();
    int pairs[PEER_COUNT][2];
    for (int i = 0; i < PEER_COUNT; i++) {
        ck_assert_int_eq(socketpair(AF_UNIX, SOCK_STREAM, 0, pairs[i]), 0);
    }
    close(pairs[GONE][1]);
    for (int round = 0; round < RING_SENDS; round++) { /* The queues wrap around. */
        struct ring_send sends[] = {
            [WILLING] = {pairs[WILLING][0], SLICE("hello")},
            [SLOW] = {pairs[SLOW][0], slice_of(flood, sizeof flood)},
            [GONE] = {pairs[GONE][0], SLICE("anyone?")},
        };
        ring_send_all(ring, sends, PEER_COUNT);
        char received[16] = "";
        ck_assert_uint_eq(sends[WILLING].sent, 5);
        ck_assert_int_eq(recv(pairs[WILLING][1], received, sizeof received, MSG_DONTWAIT), 5);
        ck_assert_str_eq(received, "hello");
        ck_assert_uint_lt(sends[SLOW].sent, sizeof flood);
        ck_assert_int_eq(sends[SLOW].sent > 0, round == 0);
        ck_assert_uint_eq(sends[GONE].sent, 0);
    }
    ring_close(ring);
}
END_TEST

UNIT_SUITE(ring) {
    struct ring *ring = ring_open();
    if (ring) { /* Containers often forbid it. */
        tcase_add_test(tests, each_send_goes_as_far_as_its_own_socket_allows);
    }
    ring_close(ring);
}
