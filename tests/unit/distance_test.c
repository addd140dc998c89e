#include "types/distance.h"

#include "base/hash.h"
#include "unit.h"

enum { MAX_COUNT = 3 * DISTANCE_BYTE_LANES };

static int8_t random_step(uint64_t seed) { return (int8_t)((int)(hash_u64(seed + 1) % 255) - 127); }

START_TEST(float_kernels_agree_to_the_last_bit_at_every_length) {
    float a[MAX_COUNT], b[MAX_COUNT];
    double dot = 0;
    for (uint32_t count = 1; count <= MAX_COUNT; count++) {
        a[count - 1] = (float)random_step(count) / 70;
        b[count - 1] = (float)random_step(count + MAX_COUNT) / 90;
        dot += (double)a[count - 1] * b[count - 1];
        ck_assert_double_eq_tol(distance_portable.dot(a, b, count), dot, 1e-4);
        ck_assert(distance_kernels->dot(a, b, count) == distance_portable.dot(a, b, count));
        ck_assert(distance_kernels->l1(a, b, count) == distance_portable.l1(a, b, count));
        ck_assert(distance_kernels->squared_l2(a, b, count) ==
                  distance_portable.squared_l2(a, b, count));
    }
}
END_TEST

START_TEST(byte_kernels_are_exact) {
    int8_t a[MAX_COUNT], b[MAX_COUNT];
    int32_t dot = 0, l1 = 0;
    for (uint32_t i = 0; i < MAX_COUNT; i++) {
        a[i] = (int8_t)(i < 4 ? -127 : random_step(i));
        b[i] = (int8_t)(i < 4 ? -127 : random_step(i + MAX_COUNT));
        dot += a[i] * b[i];
        l1 += __builtin_abs(a[i] - 2 * b[i]);
    }
    const struct distance_kernels *kernels = _i ? distance_kernels : &distance_portable;
    ck_assert_int_eq(kernels->byte_dot(a, b, MAX_COUNT), dot);
    ck_assert(kernels->byte_l1(a, 1, b, 2, MAX_COUNT) == (float)l1);
}
END_TEST

START_TEST(every_finite_half_widens_alike) {
    enum { INFINITE_HALF = 0x7c00 };
    for (uint16_t half = 0; half < INFINITE_HALF; half++) {
        float portable, chosen;
        distance_portable.widen(&half, 1, &portable);
        distance_kernels->widen(&half, 1, &chosen);
        if (portable != chosen) {
            ck_abort_msg("%#x widens to %g and to %g", half, portable, chosen);
        }
    }
}
END_TEST

UNIT_SUITE(distance) {
    tcase_add_test(tests, float_kernels_agree_to_the_last_bit_at_every_length);
    tcase_add_loop_test(tests, byte_kernels_are_exact, 0, 2);
    tcase_add_test(tests, every_finite_half_widens_alike);
}
