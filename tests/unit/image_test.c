#include <stdlib.h>

#include "base/hash.h"
#include "storage/image.h"
#include "storage/leaf_form.h"
#include "storage/node.h"
#include "tests/unit/unit.h"

enum shape { ROWS, ROWS_WITH_GAPS, KEYS_ALONE, ODD_VARINTS, NOISE, SHAPE_COUNT };

static uint64_t state;
static _Alignas(struct node) char page[PAGE_BYTES];

static uint64_t draw(void) { return hash_u64(++state); }

static char *put_text(char *to, const char *text) {
    return mempcpy(varint_store(to, 2 * strlen(text)), text, strlen(text));
}

static char *put_value(enum shape shape, uint64_t row, char *to) {
    static const char *const words[] = {"", "pending", "shipped to the harbour", "émigré"};
    static const char odd_bytes[] = {0, 1, 2, 'a', (char)0x80, (char)0xff, (char)0xff};
    for (uint64_t left = draw() % 40; shape >= ODD_VARINTS && left > 0; left--) {
        *to++ = (char)(shape == NOISE ? draw() : (uint64_t)odd_bytes[draw() % sizeof odd_bytes]);
    }
    if (shape > ROWS_WITH_GAPS) {
        return to;
    }
    to = varint_store(varint_store(to, 1000000 * row), draw() >> state / 4096 % 64);
    if (shape == ROWS || draw() % 3) {
        to = put_text(to, words[draw() % COUNT_OF(words)]);
    }
    return put_text(varint_store(to, draw() % 100), "end");
}

static void fill_page(enum shape shape) {
    struct node *node = (struct node *)page;
    char key[sizeof(uint64_t)], value[100];
    node_init(node, 0, SLICE("\0"), SLICE("\xff\xff"));
    for (uint64_t row = draw() % 100000; node_gap(node) > 2 * sizeof value; row++) {
        store_be64(key, row);
        size_t len = (size_t)(put_value(shape, row, value) - value);
        memcpy(node_insert(node, node->count, slice_of(key, sizeof key), len), value, len);
    }
}

/* Returns the size of its image. */
static size_t expect_round_trip(void) {
    struct image_codec codec = {0};
    char image[PAGE_BYTES];
    _Alignas(struct node) char copy[PAGE_BYTES];
    size_t bytes = image_compress(&codec, page, image);
    ck_assert_uint_gt(bytes, 0);
    memset(copy, '?', sizeof copy);
    ck_assert_int_eq(image_expand(&codec, slice_of(image, bytes), copy), STATUS_OK);
    ck_assert_int_eq(memcmp(copy, page, sizeof copy), 0);
    image_codec_free(&codec);
    return bytes;
}

START_TEST(a_leaf_comes_back_byte_for_byte) {
    for (int round = 0; round < 100; round++) {
        fill_page((enum shape)_i);
        ck_assert(leaf_take_apart(page, &(struct leaf_form){0}));
        expect_round_trip();
    }
}
END_TEST

START_TEST(so_does_a_page_that_only_resembles_a_leaf) {
    for (int round = 0; round < 1000; round++) {
        fill_page((enum shape)(round % SHAPE_COUNT));
        page[draw() % (round % 2 ? PAGE_BYTES : 2 * sizeof(struct node))] = (char)draw();
        expect_round_trip();
    }
}
END_TEST

START_TEST(a_leaf_in_order_takes_less_than_one_with_a_hole) {
    fill_page(ROWS);
    size_t in_order = expect_round_trip();
    node_remove((struct node *)page, 3, 1);
    ck_assert_uint_lt(in_order, expect_round_trip() * 3 / 4);
}
END_TEST

UNIT_SUITE(image) {
    tcase_add_loop_test(tests, a_leaf_comes_back_byte_for_byte, 0, SHAPE_COUNT);
    tcase_add_test(tests, so_does_a_page_that_only_resembles_a_leaf);
    tcase_add_test(tests, a_leaf_in_order_takes_less_than_one_with_a_hole);
}
