#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/hash.h"
#include "tests/unit/store_fixture.h"

#define FIRST_SEGMENT "log-0000000000000000"

static void overwrite_file(const char *name, off_t offset, struct slice bytes) {
    int fd = open(rig_path(name), O_WRONLY | O_CREAT, 0600);
    ck_assert_int_eq(pwrite(fd, bytes.data, bytes.len, offset), (ssize_t)bytes.len);
    close(fd);
}

static void expect_refusal(enum status status, const char *words) {
    struct store *store;
    ck_assert_int_eq(store_open(&rig.options, &store), status);
    ck_assert_msg(strstr(status_detail(), words), "%s", status_detail());
}

static uint64_t disk_bytes(void) {
    struct stat info;
    ck_assert_int_eq(stat(rig_path("pages"), &info), 0);
    return (uint64_t)info.st_blocks * 512;
}

/* Rows that do not compress. */
static void append_rows(struct peer *peer, tree_id tree, uint32_t count) {
    for (uint64_t i = 0; i < count; i++) {
        uint64_t row[32], row_id;
        for (size_t j = 0; j < COUNT_OF(row); j++) {
            row[j] = hash_combine(i, j << 32);
        }
        ck_ok(tree_append(peer->txn, tree, &(struct slice){(char *)row, sizeof row}, 1, &row_id));
    }
}

START_TEST(store_keeps_commits_and_nothing_else_across_a_kill) {
    rig_insert("kept", "1");
    peer_begin(&rig.a, ISOLATION_READ_COMMITTED);
    ck_ok(peer_set(&rig.a, "kept", "2"));
    ck_ok(store_checkpoint(rig.store));
    ck_ok(peer_insert(&rig.a, "lost", "3"));
    rig_insert("later", "4");
    rig_kill();
    rig_open();
    ck_assert_str_eq(peer_scan(&rig.a), "kept=1 later=4 ");
}
END_TEST

START_TEST(store_rolls_back_a_transaction_larger_than_its_buffers) {
    append_rows(&rig.a, rig.tree, 20000);
    ck_ok(peer_commit(&rig.a));
    for (uint64_t row_id = 1; row_id <= 20000; row_id++) {
        char key[TREE_ROW_KEY_BYTES];
        store_be64(key, row_id);
        ck_ok(tree_delete(rig.a.txn, &(struct tree_target){rig.tree, {key, sizeof key}}));
    }
    ck_assert_uint_eq(tree_size(rig.store, rig.tree).entries, 0);
    ck_assert(!txn_rollback_is_quick(rig.a.txn, (struct txn_mark){0}));
    txn_rollback(rig.a.txn);
    ck_assert_uint_eq(tree_size(rig.store, rig.tree).entries, 20000);
}
END_TEST

START_TEST(store_returns_the_space_of_a_dropped_tree) {
    append_rows(&rig.a, rig.tree, 40000);
    ck_ok(peer_commit(&rig.a));
    ck_ok(store_checkpoint(rig.store));
    uint64_t full = disk_bytes();
    ck_ok(tree_drop(rig.a.txn, rig.tree));
    ck_ok(peer_commit(&rig.a));
    ck_ok(store_checkpoint(rig.store));
    ck_assert_uint_lt(disk_bytes(), full / 4);
}
END_TEST

START_TEST(store_trims_a_torn_tail_of_the_log) {
    rig_insert("whole", "1");
    rig_insert("torn", "2");
    off_t end = (off_t)store_durable_lsn(rig.store);
    rig_kill();
    overwrite_file(FIRST_SEGMENT, end - 4, SLICE("????"));
    rig_open();
    ck_assert_str_eq(peer_scan(&rig.a), "whole=1 ");
}
END_TEST

START_TEST(store_reports_damage_within_the_log) {
    char where[128];
    snprintf(where, sizeof where, FIRST_SEGMENT "\" is damaged at offset %d",
             (int)store_durable_lsn(rig.store));
    rig_insert("damaged", "1");
    off_t end = (off_t)store_durable_lsn(rig.store);
    rig_insert("whole", "2");
    rig_kill();
    overwrite_file(FIRST_SEGMENT, end - 4, SLICE("????"));
    expect_refusal(STATUS_CORRUPT, where);
}
END_TEST

static void count_fault(void *count, const char *fault) { ++*(int *)count; }

START_TEST(store_never_serves_a_damaged_page) {
    rig_insert("key", "value");
    rig_close();
    overwrite_file("pages", (2 + 128) * 4096 + 8, /* past the roots and the reserve */
                   SLICE("????"));
    rig_open();
    ck_assert_str_eq(peer_get(&rig.a, "key"), "!");
    ck_assert_ptr_nonnull(strstr(status_detail(), "pages\" is damaged at offset 532480"));
    int faults = 0;
    ck_assert_int_eq(store_check(rig.store, count_fault, &faults), STATUS_CORRUPT);
    ck_assert_int_gt(faults, 0);
    ck_ok(tree_create(rig.a.txn, &(tree_id){0}));
    txn_rollback(rig.a.txn);
    txn_close(rig.a.txn);
    txn_close(rig.b.txn);
    txn_close(rig.c.txn);
    ck_ok(store_close(rig.store));
    rig.store = NULL;
}
END_TEST

START_TEST(store_survives_the_loss_of_one_copy_of_its_root) {
    rig_insert("key", "value");
    rig_close();
    overwrite_file("pages", 0, SLICE("????????????????"));
    rig_open();
    ck_assert_str_eq(peer_get(&rig.a, "key"), "value");
}
END_TEST

START_TEST(store_explains_which_folders_it_refuses) {
    expect_refusal(STATUS_REFUSED, "in use");
    rig_close();
    overwrite_file("pages", 8, SLICE("\x07"));
    overwrite_file("pages", 4096 + 8, SLICE("\x07"));
    expect_refusal(STATUS_REFUSED, "format version 7");
    unlink(rig_path("pages"));
    overwrite_file("notes.txt", 0, SLICE("mine"));
    expect_refusal(STATUS_REFUSED, "neither empty nor");
}
END_TEST

START_TEST(store_never_shows_a_transaction_id_twice) {
    uint64_t shown = txn_id(rig.a.txn);
    ck_ok(store_wait_durable(rig.store, txn_dependency(rig.a.txn).keys_lsn));
    rig_kill();
    rig_open();
    ck_assert_uint_gt(txn_id(rig.a.txn), shown);
}
END_TEST

START_TEST(store_scratch_files_hold_what_was_written) {
    struct scratch_file *file;
    char bytes[4] = "";
    ck_ok(scratch_open(rig.store, &file));
    ck_ok(scratch_write(file, 100000, SLICE("abc")));
    ck_ok(scratch_read(file, 100000, bytes, 3));
    ck_assert_str_eq(bytes, "abc");
    scratch_close(file);
}
END_TEST

UNIT_SUITE(store) {
    tcase_add_checked_fixture(tests, rig_set_up, rig_tear_down);
    tcase_add_test(tests, store_keeps_commits_and_nothing_else_across_a_kill);
    tcase_add_test(tests, store_rolls_back_a_transaction_larger_than_its_buffers);
    tcase_add_test(tests, store_returns_the_space_of_a_dropped_tree);
    tcase_add_test(tests, store_trims_a_torn_tail_of_the_log);
    tcase_add_test(tests, store_reports_damage_within_the_log);
    tcase_add_test(tests, store_never_serves_a_damaged_page);
    tcase_add_test(tests, store_survives_the_loss_of_one_copy_of_its_root);
    tcase_add_test(tests, store_explains_which_folders_it_refuses);
    tcase_add_test(tests, store_never_shows_a_transaction_id_twice);
    tcase_add_test(tests, store_scratch_files_hold_what_was_written);
}
