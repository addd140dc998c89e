#include <stdio.h>

#include "tests/unit/store_fixture.h"
#include "txn/read_set.h"

static void begin_with_x_and_y(void) {
    rig_insert("x", "0");
    rig_insert("y", "0");
    peer_begin(&rig.a, ISOLATION_SERIALIZABLE);
    peer_begin(&rig.b, ISOLATION_SERIALIZABLE);
}

START_TEST(ssi_fails_the_second_commit_of_a_write_skew) {
    peer_get(&rig.a, "y");
    peer_get(&rig.b, "x");
    ck_ok(peer_set(&rig.a, "x", "1"));
    ck_ok(peer_set(&rig.b, "y", "1"));
    ck_ok(peer_commit(&rig.a));
    ck_assert_int_eq(peer_commit(&rig.b), STATUS_NOT_SERIALIZABLE);
}
END_TEST

START_TEST(ssi_lets_transactions_on_different_keys_commit) {
    peer_get(&rig.a, "x");
    peer_get(&rig.b, "y");
    ck_ok(peer_set(&rig.a, "x", "1"));
    ck_ok(peer_set(&rig.b, "y", "1"));
    ck_ok(peer_commit(&rig.a));
    ck_ok(peer_commit(&rig.b));
}
END_TEST

START_TEST(ssi_catches_a_phantom_in_a_scanned_range) {
    peer_scan(&rig.a);
    peer_scan(&rig.b);
    ck_ok(peer_insert(&rig.a, "new a", "1"));
    ck_ok(peer_commit(&rig.a));
    ck_assert_int_eq(peer_insert(&rig.b, "new b", "1"), STATUS_NOT_SERIALIZABLE);
}
END_TEST

/* b misses a's write, so b comes first; a reader that sees a but not b contradicts that. */
static void make_b_precede_a(void) {
    peer_scan(&rig.b);
    ck_ok(peer_set(&rig.a, "y", "20"));
    ck_ok(peer_commit(&rig.a));
}

START_TEST(ssi_catches_the_anomaly_that_a_reader_completes) {
    make_b_precede_a();
    txn_begin(rig.c.txn, (struct txn_mode){ISOLATION_SERIALIZABLE, .read_only = true});
    ck_assert_str_eq(peer_scan(&rig.c), "x=0 y=20 ");
    ck_ok(peer_commit(&rig.c));
    ck_assert_int_eq(peer_set(&rig.b, "x", "-11"), STATUS_NOT_SERIALIZABLE);
}
END_TEST

START_TEST(ssi_spares_a_reader_whose_snapshot_came_first) {
    peer_scan(&rig.b);
    txn_begin(rig.c.txn, (struct txn_mode){ISOLATION_SERIALIZABLE, .read_only = true});
    peer_scan(&rig.c);
    make_b_precede_a();
    ck_ok(peer_set(&rig.b, "x", "-11"));
    ck_ok(peer_commit(&rig.b));
    ck_ok(peer_commit(&rig.c));
}
END_TEST

static enum status read_x(struct peer *peer) {
    return strcmp(peer_get(peer, "x"), "-11") == 0 ? STATUS_OK : STATUS_CHANGED;
}

START_TEST(ssi_defers_a_reader_until_its_snapshot_is_safe) {
    make_b_precede_a();
    txn_begin(rig.c.txn, (struct txn_mode){ISOLATION_SERIALIZABLE, true, .deferrable = true});
    peer_block(&rig.c, read_x);
    ck_ok(peer_set(&rig.b, "x", "-11"));
    ck_ok(peer_commit(&rig.b));
    ck_ok(peer_join(&rig.c));
}
END_TEST

START_TEST(ssi_remembers_conflicts_with_transactions_that_it_has_summarised) {
    peer_get(&rig.b, "z");
    peer_get(&rig.a, "y");
    ck_ok(peer_set(&rig.a, "x", "1"));
    ck_ok(peer_commit(&rig.a));
    for (int i = 0; i < 3000; i++) {
        peer_begin(&rig.a, ISOLATION_SERIALIZABLE);
        peer_get(&rig.a, "z");
        ck_ok(peer_commit(&rig.a));
    }
    ck_assert_str_eq(peer_get(&rig.b, "x"), "0");
    ck_assert_int_eq(peer_set(&rig.b, "y", "1"), STATUS_NOT_SERIALIZABLE);
}
END_TEST

START_TEST(ssi_keeps_the_reads_of_a_tree_that_is_replaced) {
    peer_get(&rig.b, "x");
    peer_get(&rig.a, "y");
    ck_ok(peer_set(&rig.a, "x", "1"));
    ck_ok(peer_commit(&rig.a));
    ck_ok(tree_drop(rig.c.txn, rig.tree));
    ck_ok(tree_create(rig.c.txn, &rig.tree));
    ck_ok(peer_commit(&rig.c));
    ck_assert_int_eq(peer_insert(&rig.b, "y", "1"), STATUS_NOT_SERIALIZABLE);
}
END_TEST

START_TEST(ssi_read_sets_never_forget_a_key) {
    struct read_set set = {0};
    char key[64];
    for (int pass = 0; pass < 2; pass++) {
        for (unsigned i = 0; i < 10000; i++) {
            int len = sprintf(key, "k%08x%*s", i * 2654435761u, (int)(i % 50), "");
            struct slice read = slice_of(key, (size_t)len);
            if (pass == 0) {
                read_set_add_key(&set, 1, read);
            }
            ck_assert(read_set_overlaps(&set, 1, read, read));
        }
    }
    ck_assert(!read_set_overlaps(&set, 1, SLICE("a"), SLICE("j")));
    ck_assert(!read_set_overlaps(&set, 2, SLICE(""), (struct slice){0}));
    read_set_clear(&set);
}
END_TEST

UNIT_SUITE(ssi) {
    tcase_add_checked_fixture(tests, rig_set_up, rig_tear_down);
    tcase_add_checked_fixture(tests, begin_with_x_and_y, NULL);
    tcase_add_test(tests, ssi_fails_the_second_commit_of_a_write_skew);
    tcase_add_test(tests, ssi_lets_transactions_on_different_keys_commit);
    tcase_add_test(tests, ssi_catches_a_phantom_in_a_scanned_range);
    tcase_add_test(tests, ssi_catches_the_anomaly_that_a_reader_completes);
    tcase_add_test(tests, ssi_spares_a_reader_whose_snapshot_came_first);
    tcase_add_test(tests, ssi_defers_a_reader_until_its_snapshot_is_safe);
    tcase_add_test(tests, ssi_remembers_conflicts_with_transactions_that_it_has_summarised);
    tcase_add_test(tests, ssi_keeps_the_reads_of_a_tree_that_is_replaced);
    tcase_add_test(tests, ssi_read_sets_never_forget_a_key);
}
