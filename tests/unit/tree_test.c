#include <stdio.h>

#include "base/bytes.h"
#include "tests/unit/store_fixture.h"

START_TEST(tree_snapshots_see_the_commits_before_them) {
    rig_insert("a", "1");
    rig_insert("b", "1");
    peer_begin(&rig.a, ISOLATION_REPEATABLE_READ);
    ck_assert_str_eq(peer_scan(&rig.a), "a=1 b=1 ");
    ck_ok(peer_set(&rig.b, "a", "22"));
    ck_ok(peer_set(&rig.b, "b", NULL));
    ck_ok(peer_insert(&rig.b, "c", "3"));
    ck_assert_str_eq(peer_scan(&rig.c), "a=1 b=1 ");
    ck_ok(peer_commit(&rig.b));
    ck_ok(store_tidy(rig.store));
    ck_assert_str_eq(peer_scan(&rig.c), "a=22 c=3 ");
    ck_assert_str_eq(peer_scan(&rig.a), "a=1 b=1 ");
    ck_assert_int_eq(peer_set(&rig.a, "a", "x"), STATUS_CHANGED);
    ck_assert_int_eq(peer_set(&rig.a, "b", "x"), STATUS_DELETED);
}
END_TEST

START_TEST(tree_hides_a_statement_from_itself) {
    char space[TREE_MAX_ENTRY_BYTES];
    struct slice value;
    struct snapshot snapshot;
    ck_ok(peer_insert(&rig.a, "a", "before"));
    ck_ok(txn_take_snapshot(rig.a.txn, SNAPSHOT_STATEMENT, &snapshot));
    struct tree_target target = {rig.tree, SLICE("a"), &snapshot};
    ck_ok(tree_replace(rig.a.txn, &target, SLICE("after")));
    ck_assert_int_eq(tree_delete(rig.a.txn, &target), STATUS_SELF_CHANGED);
    ck_ok(tree_get(rig.a.txn, &snapshot, rig.tree, SLICE("a"), space, &value));
    ck_assert(slice_equal(value, SLICE("before")));
    txn_release_snapshot(rig.a.txn, &snapshot);
    ck_assert_str_eq(peer_get(&rig.a, "a"), "after");
}
END_TEST

START_TEST(tree_rolls_back_to_a_mark) {
    ck_ok(peer_insert(&rig.a, "a", "1"));
    struct txn_mark mark = txn_mark(rig.a.txn);
    ck_ok(peer_set(&rig.a, "a", NULL));
    ck_ok(peer_insert(&rig.a, "b", "2"));
    txn_rollback_to(rig.a.txn, mark);
    ck_ok(peer_commit(&rig.a));
    ck_assert_str_eq(peer_scan(&rig.b), "a=1 ");
}
END_TEST

START_TEST(tree_finds_a_duplicate_beyond_leaves_of_dead_entries) {
    char key[32];
    peer_begin(&rig.b, ISOLATION_REPEATABLE_READ);
    peer_scan(&rig.b);
    for (int i = 1000; i < 4000; i++) {
        struct tree_entry entry = {slice_of(key, (size_t)sprintf(key, "same%d", i)), SLICE("")};
        ck_ok(tree_insert(rig.a.txn, rig.tree, entry, 4));
        if (i < 3999) {
            ck_ok(peer_set(&rig.a, key, NULL));
        }
    }
    ck_ok(peer_commit(&rig.a));
    struct tree_entry entry = {SLICE("same0"), SLICE("")};
    ck_assert_int_eq(tree_insert(rig.a.txn, rig.tree, entry, 4), STATUS_DUPLICATE);
    char space[TREE_MAX_ENTRY_BYTES];
    ck_ok(tree_find_live(rig.a.txn, rig.tree, SLICE("same"), SLICE("samf"), space, &entry));
    ck_assert(slice_equal(entry.key, SLICE("same3999")));
}
END_TEST

START_TEST(tree_shrinks_when_its_entries_are_deleted) {
    char key[32];
    for (int pass = 0; pass < 2; pass++) {
        for (unsigned i = 0; i < 20000; i++) {
            sprintf(key, "%08x", i * 2654435761u);
            ck_ok(pass ? peer_set(&rig.a, key, NULL) : peer_insert(&rig.a, key, "value"));
        }
        ck_ok(peer_commit(&rig.a));
    }
    ck_ok(store_tidy(rig.store));
    ck_assert_uint_eq(tree_size(rig.store, rig.tree).bytes, 16384);
}
END_TEST

START_TEST(tree_loads_full_pages_that_old_snapshots_do_not_use) {
    peer_begin(&rig.b, ISOLATION_REPEATABLE_READ);
    peer_scan(&rig.b);
    rig_insert("a", "1");
    struct tree_loader *loader;
    char key[32];
    ck_ok(tree_create(rig.a.txn, &rig.tree));
    ck_ok(tree_load_begin(rig.a.txn, rig.tree, &loader));
    for (int i = 0; i < 100000; i++) {
        struct slice text = slice_of(key, (size_t)sprintf(key, "%09d", i));
        ck_ok(tree_load_add(loader, (struct tree_entry){text, SLICE("")}));
    }
    ck_ok(tree_load_finish(loader));
    tree_load_close(loader);
    ck_ok(peer_commit(&rig.a));
    ck_assert_uint_lt(tree_size(rig.store, rig.tree).bytes, 100000 * 23);
    ck_assert_str_eq(peer_get(&rig.a, "000054321"), "");
    ck_assert(tree_covers_snapshot(rig.a.txn, rig.tree));
    ck_assert(!tree_covers_snapshot(rig.b.txn, rig.tree));
}
END_TEST

START_TEST(tree_hardly_grows_when_every_row_is_updated) {
    char row[100] = "", key[TREE_ROW_KEY_BYTES] = "";
    struct slice value = slice_of(row, sizeof row);
    for (uint64_t i = 0, row_id; i < 30000; i++) {
        ck_ok(tree_append(rig.a.txn, rig.tree, &value, 1, &row_id));
    }
    ck_ok(peer_commit(&rig.a));
    uint64_t loaded = tree_size(rig.store, rig.tree).bytes;
    for (uint64_t row_id = 1; row_id <= 30000; row_id++) {
        store_be64(key, row_id);
        ck_ok(tree_replace(rig.a.txn, &(struct tree_target){rig.tree, {key, sizeof key}}, value));
    }
    ck_assert_uint_lt(tree_size(rig.store, rig.tree).bytes, loaded * 5 / 4);
}
END_TEST

START_TEST(tree_overwrites_outlive_a_rollback) {
    ck_ok(tree_overwrite(rig.a.txn, rig.tree, (struct tree_entry){SLICE("a"), SLICE("1")}));
    txn_rollback(rig.a.txn);
    ck_assert_str_eq(peer_scan(&rig.b), "a=1 ");
    ck_ok(tree_overwrite(rig.a.txn, rig.tree, (struct tree_entry){SLICE("a")}));
    ck_assert_str_eq(peer_scan(&rig.b), "");
}
END_TEST

static uint64_t commit_without_waiting(struct peer *peer) {
    uint64_t lsn;
    ck_ok(txn_commit(peer->txn, true, &lsn));
    txn_finish(peer->txn);
    return lsn;
}

static struct txn_dependency dependency_of_reading(const char *key) {
    peer_begin(&rig.b, ISOLATION_READ_COMMITTED);
    peer_get(&rig.b, key);
    return txn_dependency(rig.b.txn);
}

START_TEST(tree_readers_depend_on_commits_that_are_not_durable) {
    rig_insert("old", "1");
    ck_ok(peer_set(&rig.a, "old", "2"));
    uint64_t updated = commit_without_waiting(&rig.a);
    ck_assert_uint_eq(dependency_of_reading("old").keys_lsn, 0);
    ck_assert_uint_eq(dependency_of_reading("old").values_lsn, updated);

    ck_ok(peer_insert(&rig.a, "new", "1"));
    uint64_t inserted = commit_without_waiting(&rig.a);
    ck_ok(peer_set(&rig.a, "new", "2"));
    updated = commit_without_waiting(&rig.a);
    ck_assert_uint_eq(dependency_of_reading("new").keys_lsn, inserted);
    ck_ok(store_wait_durable(rig.store, updated));
    ck_assert_uint_eq(dependency_of_reading("new").values_lsn, 0);
}
END_TEST

START_TEST(tree_gives_up_on_a_page_miss_when_it_may_not_block) {
    rig_insert("a", "1");
    rig_close();
    rig_open();
    rig.a.interrupt.may_block = false;
    ck_assert_str_eq(peer_get(&rig.a, "a"), "!");
    ck_assert_int_eq(peer_set(&rig.a, "a", "2"), STATUS_WOULD_BLOCK);
    ck_assert(!txn_has_changes(rig.a.txn));
    ck_assert_str_eq(peer_get(&rig.b, "a"), "1");
    ck_assert_str_eq(peer_get(&rig.a, "a"), "1");
}
END_TEST

UNIT_SUITE(tree) {
    tcase_add_checked_fixture(tests, rig_set_up, rig_tear_down);
    tcase_add_test(tests, tree_snapshots_see_the_commits_before_them);
    tcase_add_test(tests, tree_hides_a_statement_from_itself);
    tcase_add_test(tests, tree_rolls_back_to_a_mark);
    tcase_add_test(tests, tree_finds_a_duplicate_beyond_leaves_of_dead_entries);
    tcase_add_test(tests, tree_shrinks_when_its_entries_are_deleted);
    tcase_add_test(tests, tree_loads_full_pages_that_old_snapshots_do_not_use);
    tcase_add_test(tests, tree_hardly_grows_when_every_row_is_updated);
    tcase_add_test(tests, tree_overwrites_outlive_a_rollback);
    tcase_add_test(tests, tree_readers_depend_on_commits_that_are_not_durable);
    tcase_add_test(tests, tree_gives_up_on_a_page_miss_when_it_may_not_block);
}
