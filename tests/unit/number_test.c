/* What SQL scripts cannot see of the number types: stored forms, keys, and aggregates' states. */
#include <stdlib.h>

#include "base/hash.h"
#include "catalog/func.h"
#include "tests/unit/unit.h"
#include "types/bignum.h"
#include "types/float.h"

static union datum parse(const struct type *type, const char *text) {
    return type_input(unit_query(), type, slice_of_string(text), TYPMOD_NONE);
}

static const char *show(const struct type *type, union datum datum) {
    return type_to_string(unit_query(), type, datum);
}

static struct slice key_of(const struct type *type, const char *text) {
    struct buffer key = buffer_in(unit_query()->arena);
    key_append_datum(unit_query(), type, NULL, parse(type, text), &key);
    return buffer_contents(&key);
}

static void assert_keys_rise(const struct type *type, const char *const *texts, size_t count) {
    for (size_t i = 1; i < count; i++) {
        struct slice low = key_of(type, texts[i - 1]), high = key_of(type, texts[i]);
        ck_assert_msg(slice_compare(low, high) < 0 && !slice_starts_with(high, low), "%s < %s",
                      texts[i - 1], texts[i]);
        ck_assert_int_lt(type_compare(unit_query(), type, NULL, parse(type, texts[i - 1]),
                                      parse(type, texts[i])),
                         0);
    }
}

START_TEST(keys_follow_the_order_of_values) {
    const char *const numerics[] = {"-inf",
                                    "-1e300",
                                    "-9223372036854775809",
                                    "-100",
                                    "-10.01",
                                    "-10",
                                    "-1",
                                    "-1e-300",
                                    "0",
                                    "1e-300",
                                    "0.099",
                                    "0.1",
                                    "1",
                                    "1.0000000000000000000001",
                                    "1.001",
                                    "1.01",
                                    "10",
                                    "1e300",
                                    "inf",
                                    "NaN"};
    assert_keys_rise(&type_numeric, numerics, COUNT_OF(numerics));
    const char *const bits[] = {"",         "0",  "00", "00000000", "000000000",
                                "00000001", "01", "1",  "10"};
    assert_keys_rise(&type_varbit, bits, COUNT_OF(bits));
    const char *const places[] = {"0/0", "7FFFFFFF/FFFFFFFF", "80000000/0", "FFFFFFFF/FFFFFFFF"};
    assert_keys_rise(&type_pg_lsn, places, COUNT_OF(places));
}
END_TEST

START_TEST(equal_numerics_share_a_key_whatever_their_form) {
    ck_assert(slice_equal(key_of(&type_numeric, "-1.5"),
                          key_of(&type_numeric, "-1.500000000000000000000000000000")));
    ck_assert(slice_equal(key_of(&type_numeric, "0"), key_of(&type_numeric, "-0.000")));
}
END_TEST

START_TEST(stored_forms_never_change) {
    ck_assert(slice_equal(key_of(&type_numeric, "12.3"), SLICE("\x04\x81\x02\x19\x3c")));
    ck_assert(slice_equal(parse(&type_numeric, "-5000000007000000000000000000.0").bytes,
                          SLICE("\1\1\1\0\2\0\x46\0\0\0\x32\0\0\0")));
    ck_assert(slice_equal(parse(&type_varbit, "101").bytes, SLICE("\5\xa0")));
    ck_assert(datum_is_decimal(parse(&type_numeric, "-922337203685477.5808")));
    ck_assert(!datum_is_decimal(parse(&type_numeric, "922337203685477.5808")));
}
END_TEST

START_TEST(floats_print_as_briefly_as_reads_back) {
    const char *const texts[] = {"5e-324",
                                 "1.7976931348623157e+308",
                                 "9.999999999999999e+22",
                                 "0.0001",
                                 "1e-05",
                                 "100000000000000",
                                 "1e+15",
                                 "5.684341886080802e-14",
                                 "-0"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        ck_assert_str_eq(show(&type_float8, parse(&type_float8, texts[i])), texts[i]);
    }
    for (uint64_t seed = 1; seed <= 5000; seed++) {
        union datum value = datum_i64((int64_t)hash_u64(seed));
        ck_assert_int_eq(float_order(strtod(show(&type_float8, value), NULL), value.f64), 0);
    }
    unit_settings()->extra_float_digits = -12;
    ck_assert_str_eq(show(&type_float8, datum_f64(M_PI)), "3.14");
}
END_TEST

/* Runs of nines and zeros are what make long division correct its guesses. */
static struct bignum awkward_number(uint64_t seed) {
    struct buffer digits = buffer_in(unit_query()->arena);
    buffer_byte(&digits, '1' + (int)(seed % 9));
    for (uint64_t runs = hash_u64(seed) >> seed % 60; runs; runs >>= 6) {
        buffer_repeat(&digits, "0945"[runs & 3], runs >> 2 & 15);
    }
    return bignum_from_digits(unit_query(), buffer_contents(&digits), (int)(seed % 7), false);
}

START_TEST(long_division_undoes_multiplication) {
    struct query *query = unit_query();
    for (uint64_t seed = 0; seed < 3000; seed++) {
        struct bignum a = awkward_number(seed), b = awkward_number(hash_u64(seed));
        struct bignum product = bignum_multiply(query, a, b), rest = bignum_modulo(query, a, b);
        struct bignum quotient = bignum_divide(query, product, b, a.scale, ROUND_TOWARD_ZERO);
        struct bignum root = bignum_sqrt(query, bignum_multiply(query, a, a), a.scale);
        ck_assert(bignum_compare(query, quotient, a) == 0 && bignum_compare(query, root, a) == 0);
        ck_assert(!rest.negative && bignum_compare(query, rest, b) < 0);
    }
}
END_TEST

static void receive_numeric(struct query *query, void *bytes) {
    type_receive(query, &type_numeric, *(struct slice *)bytes, TYPMOD_NONE);
}

START_TEST(a_damaged_binary_numeric_is_refused) {
    ck_assert_str_eq(unit_sqlstate(receive_numeric, &SLICE("\0\1\0\0\0\0\0\0\x27\x0f")), "00000");
    ck_assert_str_eq(unit_sqlstate(receive_numeric, &SLICE("\0\1\0\0\0\0\0\0\x27\x10")), "22P03");
    ck_assert_str_eq(unit_sqlstate(receive_numeric, &SLICE("\0\0\0\0\x12\0\0\0")), "22P03");
    ck_assert_str_eq(unit_sqlstate(receive_numeric, &SLICE("\xff\xff\0\0\0\0\0\0\0\1")), "08P01");
}
END_TEST

/* A call of the aggregate on numerics, and two states for it. */
struct folding {
    struct call call;
    const struct aggregate *aggregate;
    char *states[2];
};

static struct folding folding_of(const char *name) {
    struct query *query = unit_query();
    const struct function *function = func_exact(name, 1, &(const struct type *){&type_numeric});
    const struct aggregate *aggregate = function->def->aggregate;
    return (struct folding){
        {query, function, 1, function->arg_types, function->result, .state_arena = query->arena},
        aggregate,
        {arena_zalloc(query->arena, aggregate->state_size),
         arena_zalloc(query->arena, aggregate->state_size)}};
}

static const char *folding_result(struct folding *folding) {
    return show(&type_numeric, folding->aggregate->finish(&folding->call, folding->states[0]));
}

/* Deals the values out to both states in one batch, and merges them. */
static const char *fold_in_halves(const char *name, const char *const *texts, uint32_t count) {
    struct folding folding = folding_of(name);
    struct vector *input = vector_create(unit_query()->arena, &type_numeric, count);
    char **groups = arena_array(unit_query()->arena, count, sizeof *groups);
    for (uint32_t row = 0; row < count; row++) {
        vector_set_value(input, row,
                         texts[row] ? value_of(parse(&type_numeric, texts[row])) : VALUE_NULL);
        groups[row] = folding.states[row % 2];
    }
    folding.call.args = &input;
    folding.call.selected = selection_first(count);
    folding.aggregate->add_batch(&folding.call, groups, 0);
    folding.aggregate->merge(&folding.call, folding.states[0], folding.states[1]);
    return folding_result(&folding);
}

START_TEST(batches_and_merges_keep_aggregates_exact) {
    const char *const texts[] = {"9223372036854775807", "1e-25", NULL, "2.5", "1e30", "-3.5", "7"};
    ck_assert_str_eq(fold_in_halves("sum", texts, COUNT_OF(texts)),
                     "1000000000009223372036854775813.0000000000000000000000001");
    ck_assert_str_eq(fold_in_halves("min", texts, COUNT_OF(texts)), "-3.5");
    ck_assert_str_eq(fold_in_halves("max", texts, COUNT_OF(texts)),
                     "1000000000000000000000000000000");
}
END_TEST

START_TEST(a_sum_takes_back_only_what_leaves_its_scale) {
    struct folding sum = folding_of("sum");
    union datum values[] = {parse(&type_numeric, "NaN"), parse(&type_numeric, "1.5"),
                            parse(&type_numeric, "2.25")};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        sum.aggregate->add(&sum.call, sum.states[0], &values[i]);
    }
    ck_assert_str_eq(folding_result(&sum), "NaN");
    ck_assert(sum.aggregate->remove(&sum.call, sum.states[0], &values[0]));
    ck_assert(!sum.aggregate->remove(&sum.call, sum.states[0], &values[2]));
    ck_assert(sum.aggregate->remove(&sum.call, sum.states[0], &values[1]));
    ck_assert_str_eq(folding_result(&sum), "2.25");
}
END_TEST

UNIT_SUITE(number) {
    tcase_add_test(tests, keys_follow_the_order_of_values);
    tcase_add_test(tests, equal_numerics_share_a_key_whatever_their_form);
    tcase_add_test(tests, stored_forms_never_change);
    tcase_add_test(tests, floats_print_as_briefly_as_reads_back);
    tcase_add_test(tests, long_division_undoes_multiplication);
    tcase_add_test(tests, a_damaged_binary_numeric_is_refused);
    tcase_add_test(tests, batches_and_merges_keep_aggregates_exact);
    tcase_add_test(tests, a_sum_takes_back_only_what_leaves_its_scale);
}
