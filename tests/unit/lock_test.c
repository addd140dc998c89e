#include "tests/unit/store_fixture.h"

static const struct lock_tag table = {LOCK_SPACE_RELATION, 1, 100};
static const struct lock_tag other_table = {LOCK_SPACE_RELATION, 1, 101};

static enum status update_x(struct peer *peer) { return peer_set(peer, "x", "waiter"); }
static enum status insert_y(struct peer *peer) { return peer_insert(peer, "y", "waiter"); }

static enum status lock_table_exclusively(struct peer *peer) {
    return lock_acquire(peer->txn, table, LOCK_ACCESS_EXCLUSIVE, LOCK_WAIT);
}

static enum status read_table(struct peer *peer) {
    return lock_acquire(peer->txn, table, LOCK_ACCESS_SHARE, LOCK_WAIT);
}

START_TEST(lock_modes_conflict_as_in_postgresql) {
    static const char *const conflicts[] = {".......X", "......XX", "....XXXX", "...XXXXX",
                                            "..XX.XXX", "..XXXXXX", ".XXXXXXX", "XXXXXXXX"};
    for (enum lock_mode held = 0; held < 8; held++) {
        for (enum lock_mode wanted = 0; wanted < 8; wanted++) {
            ck_ok(lock_acquire(rig.a.txn, table, held, LOCK_NOWAIT));
            ck_assert_int_eq(lock_acquire(rig.b.txn, table, wanted, LOCK_NOWAIT),
                             conflicts[held][wanted] == 'X' ? STATUS_LOCKED : STATUS_OK);
            txn_rollback(rig.a.txn);
            txn_rollback(rig.b.txn);
        }
    }
}
END_TEST

START_TEST(lock_row_strengths_conflict_as_in_postgresql) {
    static const char *const conflicts[] = {"...X", "..XX", ".XXX", "XXXX"};
    rig_insert("x", "1");
    rig_insert("y", "1");
    for (enum row_lock held = 0; held < 4; held++) {
        for (enum row_lock wanted = 0; wanted < 4; wanted++) {
            ck_ok(peer_lock(&rig.a, "x", held, LOCK_NOWAIT));
            ck_ok(peer_lock(&rig.b, "y", wanted, LOCK_NOWAIT));
            ck_assert_int_eq(peer_lock(&rig.b, "x", wanted, LOCK_NOWAIT),
                             conflicts[held][wanted] == 'X' ? STATUS_LOCKED : STATUS_OK);
            txn_rollback(rig.a.txn);
            txn_rollback(rig.b.txn);
        }
    }
}
END_TEST

START_TEST(lock_hands_a_row_to_its_waiters_in_order) {
    rig_insert("x", "1");
    ck_ok(peer_set(&rig.a, "x", "2"));
    peer_block(&rig.b, update_x);
    peer_block(&rig.c, update_x);
    ck_ok(peer_commit(&rig.a));
    ck_assert_int_eq(peer_join(&rig.b), STATUS_CHANGED);
    ck_assert(peer_is_blocked(&rig.c));
    ck_ok(peer_set(&rig.b, "x", NULL));
    ck_ok(peer_commit(&rig.b));
    ck_assert_int_eq(peer_join(&rig.c), STATUS_DELETED);
}
END_TEST

START_TEST(lock_taken_after_a_mark_is_freed_by_rolling_back_to_it) {
    rig_insert("x", "1");
    rig_insert("y", "1");
    ck_ok(peer_lock(&rig.a, "x", ROW_LOCK_KEY_SHARE, LOCK_WAIT));
    struct txn_mark mark = txn_mark(rig.a.txn);
    ck_ok(peer_lock(&rig.a, "y", ROW_LOCK_KEY_SHARE, LOCK_WAIT));
    ck_ok(peer_set(&rig.a, "x", NULL));
    peer_block(&rig.b, update_x);
    txn_rollback_to(rig.a.txn, mark);
    ck_ok(peer_join(&rig.b));
    ck_ok(peer_lock(&rig.b, "y", ROW_LOCK_UPDATE, LOCK_NOWAIT));
    ck_assert_int_eq(peer_lock(&rig.b, "x", ROW_LOCK_UPDATE, LOCK_NOWAIT), STATUS_LOCKED);
}
END_TEST

START_TEST(lock_for_key_share_ignores_updates_that_keep_the_key) {
    rig_insert("x", "1");
    rig_insert("y", "1");
    peer_begin(&rig.a, ISOLATION_REPEATABLE_READ);
    peer_scan(&rig.a);
    struct tree_target target = {rig.tree, SLICE("y"), .lock = ROW_LOCK_UPDATE};
    ck_ok(tree_replace(rig.b.txn, &target, SLICE("new key")));
    ck_ok(peer_commit(&rig.b));
    ck_ok(peer_set(&rig.b, "x", "2"));
    ck_ok(peer_set(&rig.b, "y", "2"));
    ck_ok(peer_commit(&rig.b));
    ck_ok(peer_set(&rig.b, "x", "3"));
    ck_ok(peer_lock(&rig.a, "x", ROW_LOCK_KEY_SHARE, LOCK_NOWAIT));
    ck_assert_int_eq(peer_lock(&rig.a, "y", ROW_LOCK_KEY_SHARE, LOCK_NOWAIT), STATUS_CHANGED);
}
END_TEST

START_TEST(lock_makes_an_insert_wait_for_the_other_writer) {
    bool commits = _i;
    ck_ok(peer_insert(&rig.a, "y", "1"));
    peer_block(&rig.b, insert_y);
    if (commits) {
        ck_ok(peer_commit(&rig.a));
    } else {
        txn_rollback(rig.a.txn);
    }
    ck_assert_int_eq(peer_join(&rig.b), commits ? STATUS_DUPLICATE : STATUS_OK);
}
END_TEST

START_TEST(lock_finds_a_deadlock_across_rows_and_tables) {
    rig_insert("x", "1");
    ck_ok(peer_set(&rig.a, "x", "2"));
    ck_ok(read_table(&rig.b));
    peer_block(&rig.b, update_x);
    ck_assert_int_eq(lock_table_exclusively(&rig.a), STATUS_DEADLOCK);
    txn_rollback(rig.a.txn);
    ck_ok(peer_join(&rig.b));
}
END_TEST

START_TEST(lock_reorders_a_queue_rather_than_report_a_deadlock) {
    ck_ok(read_table(&rig.a));
    ck_ok(lock_acquire(rig.c.txn, other_table, LOCK_ACCESS_EXCLUSIVE, LOCK_WAIT));
    peer_block(&rig.b, lock_table_exclusively);
    peer_block(&rig.c, read_table);
    rig.a.interrupt.lock_timeout_us = 1;
    ck_assert_int_eq(lock_acquire(rig.a.txn, other_table, LOCK_ACCESS_SHARE, LOCK_WAIT),
                     STATUS_LOCK_TIMEOUT);
    ck_ok(peer_join(&rig.c));
    txn_rollback(rig.a.txn);
    txn_rollback(rig.c.txn);
    ck_ok(peer_join(&rig.b));
}
END_TEST

START_TEST(lock_waits_can_be_cancelled_or_declined) {
    ck_ok(read_table(&rig.a));
    rig.c.interrupt.may_block = false;
    ck_assert_int_eq(lock_table_exclusively(&rig.c), STATUS_WOULD_BLOCK);
    peer_block(&rig.b, lock_table_exclusively);
    rig.b.interrupt.requested = INTERRUPT_CANCEL;
    txn_wake(rig.b.txn);
    ck_assert_int_eq(peer_join(&rig.b), STATUS_INTERRUPTED);
    ck_ok(read_table(&rig.c));
}
END_TEST

START_TEST(lock_of_a_session_is_counted_and_outlives_transactions) {
    struct lock_tag tag = {LOCK_SPACE_ADVISORY, 1, 7};
    ck_ok(lock_acquire_session(rig.a.txn, tag, LOCK_EXCLUSIVE, LOCK_WAIT));
    ck_ok(lock_acquire_session(rig.a.txn, tag, LOCK_EXCLUSIVE, LOCK_WAIT));
    txn_rollback(rig.a.txn);
    ck_assert(lock_release_session(rig.a.txn, tag, LOCK_EXCLUSIVE));
    ck_assert_int_eq(lock_acquire(rig.b.txn, tag, LOCK_SHARE, LOCK_NOWAIT), STATUS_LOCKED);
    ck_assert(lock_release_session(rig.a.txn, tag, LOCK_EXCLUSIVE));
    ck_assert(!lock_release_session(rig.a.txn, tag, LOCK_EXCLUSIVE));
    ck_ok(lock_acquire(rig.b.txn, tag, LOCK_SHARE, LOCK_NOWAIT));
}
END_TEST

UNIT_SUITE(lock) {
    tcase_add_checked_fixture(tests, rig_set_up, rig_tear_down);
    tcase_add_test(tests, lock_modes_conflict_as_in_postgresql);
    tcase_add_test(tests, lock_row_strengths_conflict_as_in_postgresql);
    tcase_add_test(tests, lock_hands_a_row_to_its_waiters_in_order);
    tcase_add_test(tests, lock_taken_after_a_mark_is_freed_by_rolling_back_to_it);
    tcase_add_test(tests, lock_for_key_share_ignores_updates_that_keep_the_key);
    tcase_add_loop_test(tests, lock_makes_an_insert_wait_for_the_other_writer, 0, 2);
    tcase_add_test(tests, lock_finds_a_deadlock_across_rows_and_tables);
    tcase_add_test(tests, lock_reorders_a_queue_rather_than_report_a_deadlock);
    tcase_add_test(tests, lock_waits_can_be_cancelled_or_declined);
    tcase_add_test(tests, lock_of_a_session_is_counted_and_outlives_transactions);
}
