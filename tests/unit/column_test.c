#include "base/hash.h"
#include "column/chunk.h"
#include "column/packing.h"
#include "unit.h"

enum { COUNT = 3000 };

static uint32_t noise(uint32_t seed) { return (uint32_t)hash_u64(seed + 1); }

static uint32_t scattered(uint32_t i) { return 1000000 + noise(i) % 1000; }
static uint32_t whole_prices(uint32_t i) { return 100 * (1 + noise(i) % 50); }
static uint32_t with_outliers(uint32_t i) { return i % 1000 ? noise(i) % 4 : 1U << 30; }
static uint32_t incompressible(uint32_t i) { return noise(i); }
static uint32_t wrapping_upward(uint32_t i) { return i * 3000000 + noise(i) % 8; }
static uint32_t falling(uint32_t i) { return 1000000 - 7 * i + noise(i) % 2; }
static uint32_t long_runs(uint32_t i) { return noise(i / 100); }
static uint32_t pairs(uint32_t i) { return noise(i / 2); }

static const struct {
    uint32_t (*number)(uint32_t i);
    enum packed_form form;
    double bits; /* at most, for each number */
} sequences[] = {
    {scattered, PACKED_BITS, 10.3},        {whole_prices, PACKED_BITS, 6.3},
    {with_outliers, PACKED_BITS, 10},      {incompressible, PACKED_BITS, 32.3},
    {wrapping_upward, PACKED_DELTAS, 4.3}, {falling, PACKED_DELTAS, 2.3},
    {long_runs, PACKED_RUNS, 0.5},         {pairs, PACKED_RUNS, 16.3},
};

static struct buffer pack_and_verify(const uint32_t *numbers, uint32_t count) {
    struct arena *arena = unit_query()->arena;
    struct buffer packed = buffer_in(arena);
    packing_store(numbers, count, &packed);
    buffer_reserve(&packed, KERNEL_SLACK_BYTES);
    uint32_t *loaded = arena_alloc(arena, PACKING_ROOM(count) * sizeof *loaded);
    ck_assert_ptr_eq(packing_load(packed.data, count, loaded), packed.data + packed.len);
    ck_assert_mem_eq(loaded, numbers, count * sizeof *loaded);
    return packed;
}

START_TEST(each_sequence_is_packed_in_the_form_that_suits_it) {
    uint32_t numbers[COUNT];
    for (uint32_t i = 0; i < COUNT; i++) {
        numbers[i] = sequences[_i].number(i);
    }
    struct buffer packed = pack_and_verify(numbers, COUNT);
    ck_assert_int_eq(packed.data[0], sequences[_i].form);
    ck_assert_double_le(8.0 * (double)packed.len / COUNT, sequences[_i].bits);
    for (uint32_t count = 1; count < 530; count++) {
        pack_and_verify(numbers, count);
    }
}
END_TEST

START_TEST(the_chosen_kernels_agree_with_the_scalar_ones) {
    enum { LENGTH = 256 };
    uint32_t packed[LENGTH + KERNEL_SLACK_BYTES], scalar[LENGTH], chosen[LENGTH];
    for (uint32_t i = 0; i < COUNT_OF(packed); i++) {
        packed[i] = noise(i);
    }
    for (unsigned bits = 0; bits <= KERNEL_MAX_BITS; bits++) {
        code_kernels_scalar.unpack((char *)packed, LENGTH, bits, noise(bits), bits + 1, scalar);
        code_kernels->unpack((char *)packed, LENGTH, bits, noise(bits), bits + 1, chosen);
        ck_assert_mem_eq(scalar, chosen, sizeof scalar);
        code_kernels_scalar.accumulate(scalar, LENGTH);
        code_kernels->accumulate(chosen, LENGTH);
        ck_assert_mem_eq(scalar, chosen, sizeof scalar);
    }
}
END_TEST

static void store_and_verify(enum value_class class, const struct value *values) {
    struct query *query = unit_query();
    struct buffer data = buffer_in(query->arena), stored = data, description = data;
    struct chunk encoded = chunk_encode(query, class, values, COUNT, &data), parsed;
    chunk_store(&encoded, data.data, &stored);
    chunk_describe(&encoded, &description);
    ck_assert_ptr_eq(chunk_parse(description.data, &parsed), description.data + description.len);
    buffer_reserve(&stored, KERNEL_SLACK_BYTES);
    char *loaded = arena_alloc(query->arena, parsed.bytes + 1);
    ck_assert_int_eq(chunk_load(&parsed, buffer_contents(&stored), loaded), STATUS_OK);
    ck_assert_mem_eq(loaded, data.data, data.len);
    ck_assert(parsed.least == encoded.least && parsed.greatest == encoded.greatest);
}

START_TEST(a_chunk_of_any_width_is_loaded_as_it_was_stored) {
    static struct value numbers[COUNT], texts[COUNT];
    for (unsigned bits = 0; bits <= 64; bits += 4) {
        for (uint32_t i = 0; i < COUNT; i++) {
            int64_t number = bits ? (int64_t)hash_u64(i + 1) >> (64 - bits) : -1;
            numbers[i] = (struct value){datum_i64(number), bits % 8 && i % 7 == 0};
            texts[i] = (struct value){datum_string(query_format(unit_query(), "%ld", number)),
                                      numbers[i].is_null};
        }
        store_and_verify(VALUE_INT, numbers);
        store_and_verify(VALUE_BYTES, texts);
    }
}
END_TEST

UNIT_SUITE(column) {
    tcase_add_loop_test(tests, each_sequence_is_packed_in_the_form_that_suits_it, 0,
                        COUNT_OF(sequences));
    tcase_add_test(tests, the_chosen_kernels_agree_with_the_scalar_ones);
    tcase_add_test(tests, a_chunk_of_any_width_is_loaded_as_it_was_stored);
}
