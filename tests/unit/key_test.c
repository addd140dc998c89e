#include <math.h>

#include "tests/unit/unit.h"
#include "types/key.h"

static struct slice key_of(const struct type *type, struct key_order order, union datum datum) {
    struct buffer key = buffer_in(unit_query()->arena);
    key_append(unit_query(), type, order, value_of(datum), &key);
    return buffer_contents(&key);
}

/* `rising` is in strictly rising order. */
static void check_keys(const struct type *type, const union datum *rising, size_t count) {
    for (int descending = 0; descending < 2; descending++) {
        struct key_order order = {.descending = descending};
        for (size_t i = 0; i < count; i++) {
            struct slice key = key_of(type, order, rising[i]);
            for (size_t j = 0; j < i; j++) {
                struct slice lesser = key_of(type, order, rising[j]);
                ck_assert_int_eq(slice_compare(lesser, key) > 0, descending);
                ck_assert(!slice_starts_with(key, lesser) && !slice_starts_with(lesser, key));
            }
            if (key_is_decodable(type, NULL)) {
                struct value back;
                ck_assert_ptr_eq(key_decode(unit_query()->arena, type, order, key.data, &back),
                                 key.data + key.len);
                ck_assert(datum_identical(type->class, back.datum, rising[i]));
            }
        }
    }
}

START_TEST(integer_keys_keep_their_order) {
    union datum rising[] = {datum_i64(INT64_MIN), datum_i64(-257), datum_i64(-256),
                            datum_i64(-2),        datum_i64(-1),   datum_i64(0),
                            datum_i64(1),         datum_i64(255),  datum_i64(256),
                            datum_i64(INT64_MAX)};
    check_keys(&type_int8, rising, COUNT_OF(rising));
}
END_TEST

START_TEST(float_keys_put_nan_last) {
    union datum rising[] = {datum_f64(-INFINITY), datum_f64(-1.5),     datum_f64(0),
                            datum_f64(1e-300),    datum_f64(INFINITY), datum_f64(NAN)};
    check_keys(&type_float8, rising, COUNT_OF(rising));
    struct key_order order = {0};
    ck_assert(slice_equal(key_of(&type_float8, order, datum_f64(-0.0)),
                          key_of(&type_float8, order, datum_f64(0))));
}
END_TEST

START_TEST(byte_keys_escape_their_terminator) {
    union datum rising[] = {{SLICE("")},   {SLICE("\0")}, {SLICE("\0\0")}, {SLICE("\1")},
                            {SLICE("\2")}, {SLICE("a")},  {SLICE("a\0")},  {SLICE("\xff")}};
    check_keys(&type_bytea, rising, COUNT_OF(rising));
}
END_TEST

UNIT_SUITE(key) {
    tcase_add_test(tests, integer_keys_keep_their_order);
    tcase_add_test(tests, float_keys_put_nan_last);
    tcase_add_test(tests, byte_keys_escape_their_terminator);
}
