/* integer_aggregate.c: sums, averages and bitwise folds of integers and money. */
#include "catalog/func.h"
#include "types/array.h"
#include "types/integer.h"
#include "types/numeric.h"

/* 128 bits hold the sum of as many int8 values as `count` can count. */
struct int_sum {
    int128 sum;
    int64_t count;
};

static void sum_add(struct call *call, void *state, const union datum *args) {
    struct int_sum *total = state;
    total->sum += args[0].i64;
    total->count++;
}

static void sum_add_batch(struct call *call, char *const *groups, size_t offset) {
    const struct vector input = *call->args[0];
    const struct selection selected = call->selected;
    vector_each(row, selected) {
        if (!input.is_null[row]) {
            struct int_sum *total = (struct int_sum *)(groups[row] + offset);
            total->sum += input.i64[row];
            total->count++;
        }
    }
}

static bool sum_remove(struct call *call, void *state, const union datum *args) {
    struct int_sum *total = state;
    total->sum -= args[0].i64;
    total->count--;
    return true;
}

static void sum_merge(struct call *call, void *state, const void *other) {
    struct int_sum *total = state;
    total->sum += ((const struct int_sum *)other)->sum;
    total->count += ((const struct int_sum *)other)->count;
}

static union datum sum_finish(struct call *call, const void *state) {
    const struct int_sum *total = state;
    if (total->count == 0) {
        return call_null(call);
    }
    return call->result_type->class == VALUE_DECIMAL
               ? numeric_from_int128(call->query, total->sum, 0)
               : datum_i64(integer_check(call->query, call->result_type, total->sum));
}

static union datum average_finish(struct call *call, const void *state) {
    const struct int_sum *total = state;
    if (total->count == 0) {
        return call_null(call);
    }
    return numeric_divide(call->query, numeric_from_int128(call->query, total->sum, 0),
                          numeric_from_int64(total->count));
}

static const struct aggregate int_sum = {sizeof(struct int_sum), sum_add,    sum_finish,
                                         sum_add_batch,          sum_remove, sum_merge};
static const struct aggregate int_average = {sizeof(struct int_sum), sum_add,    average_finish,
                                             sum_add_batch,          sum_remove, sum_merge};

/* Users' aggregates reach the same steps through functions that keep {count, sum} in an int8[]. */
static struct int_sum sum_from_array(struct query *query, union datum datum) {
    struct array array = array_unpack(query, datum);
    if (array.count != 2 || array.elements[0].is_null || array.elements[1].is_null) {
        err_raise(query, SQLSTATE_INTERNAL_ERROR, "expected 2-element int8 array");
    }
    return (struct int_sum){array.elements[1].datum.i64, array.elements[0].datum.i64};
}

static union datum array_include(struct query *query, union datum array, struct int_sum more) {
    struct int_sum total = sum_from_array(query, array);
    struct value elements[] = {
        value_of(datum_i64(integer_check(query, &type_int8, (int128)total.count + more.count))),
        value_of(datum_i64(integer_check(query, &type_int8, total.sum + more.sum)))};
    return array_from_values(query, &type_int8, elements, COUNT_OF(elements));
}

static union datum array_add(struct call *call, const union datum *args) {
    return array_include(call->query, args[0], (struct int_sum){args[1].i64, 1});
}

static union datum array_remove(struct call *call, const union datum *args) {
    return array_include(call->query, args[0], (struct int_sum){-args[1].i64, -1});
}

static union datum array_merge(struct call *call, const union datum *args) {
    return array_include(call->query, args[0], sum_from_array(call->query, args[1]));
}

static union datum array_sum(struct call *call, const union datum *args) {
    struct int_sum total = sum_from_array(call->query, args[0]);
    return sum_finish(call, &total);
}

static union datum array_average(struct call *call, const union datum *args) {
    struct int_sum total = sum_from_array(call->query, args[0]);
    return average_finish(call, &total);
}

/* One state serves all three folds. It notes cleared bits, so that it too can start as zero. */
struct bit_fold {
    int64_t ever_clear, ever_set, parity;
};

static void fold_add(struct call *call, void *state, const union datum *args) {
    struct bit_fold *fold = state;
    fold->ever_clear |= ~args[0].i64;
    fold->ever_set |= args[0].i64;
    fold->parity ^= args[0].i64;
}

static void fold_merge(struct call *call, void *state, const void *other_state) {
    struct bit_fold *fold = state;
    const struct bit_fold *other = other_state;
    fold->ever_clear |= other->ever_clear;
    fold->ever_set |= other->ever_set;
    fold->parity ^= other->parity;
}

static union datum fold_result(struct call *call, const struct bit_fold *fold, int64_t bits) {
    return fold->ever_clear | fold->ever_set ? datum_i64(bits) : call_null(call);
}

static union datum fold_and(struct call *call, const void *state) {
    return fold_result(call, state, ~((const struct bit_fold *)state)->ever_clear);
}

static union datum fold_or(struct call *call, const void *state) {
    return fold_result(call, state, ((const struct bit_fold *)state)->ever_set);
}

static union datum fold_xor(struct call *call, const void *state) {
    return fold_result(call, state, ((const struct bit_fold *)state)->parity);
}

static const struct aggregate int_and = {sizeof(struct bit_fold), fold_add, fold_and,
                                         .merge = fold_merge};
static const struct aggregate int_or = {sizeof(struct bit_fold), fold_add, fold_or,
                                        .merge = fold_merge};
static const struct aggregate int_xor = {sizeof(struct bit_fold), fold_add, fold_xor,
                                         .merge = fold_merge};

/* clang-format off */
#define INT_AGGREGATES(t, sum_type)                                                                \
    {"sum(" t ") " sum_type, .aggregate = &int_sum},                                               \
    {"avg(" t ") numeric", .aggregate = &int_average},                                             \
    {"bit_and(" t ") " t, .aggregate = &int_and},                                                  \
    {"bit_or(" t ") " t, .aggregate = &int_or},                                                    \
    {"bit_xor(" t ") " t, .aggregate = &int_xor}
/* clang-format on */

FUNC_TABLE(integer_aggregate){
    INT_AGGREGATES("int2", "int8"),
    INT_AGGREGATES("int4", "int8"),
    INT_AGGREGATES("int8", "numeric"),
    {"sum(money) money", .aggregate = &int_sum},
    {"int2_avg_accum(int8[], int2) int8[]", array_add},
    {"int4_avg_accum(int8[], int4) int8[]", array_add},
    {"int2_avg_accum_inv(int8[], int2) int8[]", array_remove},
    {"int4_avg_accum_inv(int8[], int4) int8[]", array_remove},
    {"int4_avg_combine(int8[], int8[]) int8[]", array_merge},
    {"int2int4_sum(int8[]) int8", array_sum},
    {"int8_avg(int8[]) numeric", array_average},
    {0},
};
