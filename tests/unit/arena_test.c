#include "base/buffer.h"
#include "base/map.h"
#include "tests/unit/unit.h"

static void allocate_two_megabytes(struct query *query, void *arena) {
    for (int i = 0; i < 2048; i++) {
        arena_alloc(arena, 1024);
    }
}

START_TEST(a_child_draws_on_the_budget_of_its_root) {
    struct arena *root = arena_create(1 << 20);
    ck_assert_str_eq(unit_sqlstate(allocate_two_megabytes, arena_child(root)), "53200");
    arena_reset(root);
    ck_assert_uint_eq(root->family_bytes, 0);
    arena_destroy(root);
}
END_TEST

static void count_release(void *count) { ++*(int *)count; }

START_TEST(a_reset_releases_each_resource_once) {
    int released = 0;
    struct arena *arena = arena_create(0);
    arena_defer(arena, count_release, &released);
    arena_defer(arena_child(arena), count_release, &released);
    arena_reset(arena);
    arena_destroy(arena);
    ck_assert_int_eq(released, 2);
}
END_TEST

START_TEST(a_buffer_keeps_its_contents_as_it_grows) {
    struct buffer buffer = buffer_in(unit_query()->arena);
    for (uint32_t i = 0; i < 100000; i++) {
        buffer_be32(&buffer, i);
    }
    for (size_t i = 0; i < 100000; i += 997) {
        ck_assert_uint_eq(load_be32(buffer.data + 4 * i), i);
    }
}
END_TEST

START_TEST(a_map_finds_what_was_put_in_it) {
    static int values[500];
    struct map map = {0};
    for (int i = 0; i < 500; i++) {
        *map_slot(unit_query()->arena, &map, slice_of(&i, sizeof i)) = &values[i];
    }
    for (int i = 0; i <= 500; i++) {
        ck_assert_ptr_eq(map_get(&map, slice_of(&i, sizeof i)), i < 500 ? &values[i] : NULL);
    }
}
END_TEST

UNIT_SUITE(arena) {
    tcase_add_test(tests, a_child_draws_on_the_budget_of_its_root);
    tcase_add_test(tests, a_reset_releases_each_resource_once);
    tcase_add_test(tests, a_buffer_keeps_its_contents_as_it_grows);
    tcase_add_test(tests, a_map_finds_what_was_put_in_it);
}
