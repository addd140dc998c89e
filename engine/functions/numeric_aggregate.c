/* numeric_aggregate.c: exact sums, averages and variances. */
#include "catalog/func.h"
#include "types/bignum.h"

/* What a total keeps outside its state, for the few that need it. */
struct excess {
    struct bignum number;
    uint32_t *limbs;
    int capacity;
    int64_t special_counts[NUMERIC_NAN + 1]; /* by kind */
};

/* The sum of the finite addends is small / 10^scale + excess->number. */
struct total {
    int128 small;
    struct excess *excess;
    int64_t count;         /* of finite addends */
    int64_t coarser_count; /* of those with less than the greatest scale */
    int scale;             /* the greatest */
};

static struct excess *excess_of(struct call *call, struct total *total) {
    if (!total->excess) {
        total->excess = arena_zalloc(call->state_arena, sizeof *total->excess);
    }
    return total->excess;
}

static void add_to_excess(struct call *call, struct total *total, struct bignum addend) {
    struct excess *excess = excess_of(call, total);
    struct bignum sum = bignum_add(call->query, excess->number, addend);
    if (sum.count >= excess->capacity) {
        excess->capacity = 2 * sum.count + 1;
        excess->limbs = arena_array(call->state_arena, (size_t)excess->capacity, sizeof(uint32_t));
    }
    excess->number = sum;
    excess->number.limbs = memcpy(excess->limbs, sum.limbs, (size_t)sum.count * sizeof(uint32_t));
}

static bool append_zeros(int128 value, int zeros, int128 *result) {
    return zeros <= NUMERIC_INLINE_DIGITS &&
           !__builtin_mul_overflow(value, numeric_powers_of_ten[zeros], result);
}

/* `scale` is at most the total's. */
static void add_scaled(struct call *call, struct total *total, int128 coefficient, int scale) {
    int128 sum;
    if (append_zeros(coefficient, total->scale - scale, &sum) &&
        !__builtin_add_overflow(sum, total->small, &sum)) {
        total->small = sum;
    } else {
        add_to_excess(call, total, bignum_from_int(call->query, coefficient, scale));
    }
}

/* Counts addends of this scale, raising the total's own to match. A negative count takes back. */
static void count_addends(struct call *call, struct total *total, int scale, int64_t count) {
    if (scale > total->scale) {
        int128 small = total->small;
        int old_scale = total->scale;
        *total = (struct total){0, total->excess, total->count, total->count, scale};
        if (small != 0) {
            add_scaled(call, total, small, old_scale);
        }
    }
    total->count += count;
    total->coarser_count += scale < total->scale ? count : 0;
}

/* Adds the value, or its square, `times` times: 1 or -1. */
static void total_include(struct call *call, struct total *total, union datum value, bool squared,
                          int times) {
    if (!numeric_is_finite(value)) {
        excess_of(call, total)->special_counts[numeric_kind(value)] += times;
        return;
    }
    int scale = numeric_scale(value) * (squared ? 2 : 1);
    count_addends(call, total, scale, times);
    if (datum_is_decimal(value)) {
        add_scaled(call, total, (int128)value.i64 * (squared ? value.i64 : 1) * times, scale);
        return;
    }
    struct bignum number = bignum_from_datum(call->query, value);
    number = squared ? bignum_multiply(call->query, number, number) : number;
    add_to_excess(call, total, times < 0 ? bignum_negate(number) : number);
}

/* Without its last addend of the greatest scale, a total would not know its new scale. */
static bool total_can_remove(const struct total *total, union datum value) {
    return total->scale == 0 || !numeric_is_finite(value) || numeric_scale(value) < total->scale ||
           total->count - total->coarser_count > 1;
}

static void total_merge(struct call *call, struct total *total, const struct total *other) {
    count_addends(call, total, other->scale, other->count - other->coarser_count);
    total->count += other->coarser_count;
    total->coarser_count += other->coarser_count;
    add_scaled(call, total, other->small, other->scale);
    if (other->excess) {
        add_to_excess(call, total, other->excess->number);
        for (size_t kind = 0; kind < COUNT_OF(other->excess->special_counts); kind++) {
            total->excess->special_counts[kind] += other->excess->special_counts[kind];
        }
    }
}

static enum numeric_kind total_kind(const struct total *total) {
    if (!total->excess) {
        return NUMERIC_FINITE;
    }
    const int64_t *counts = total->excess->special_counts;
    if (counts[NUMERIC_NAN] || (counts[NUMERIC_INFINITY] && counts[NUMERIC_MINUS_INFINITY])) {
        return NUMERIC_NAN;
    }
    return counts[NUMERIC_INFINITY]         ? NUMERIC_INFINITY
           : counts[NUMERIC_MINUS_INFINITY] ? NUMERIC_MINUS_INFINITY
                                            : NUMERIC_FINITE;
}

static struct bignum total_value(struct query *query, const struct total *total) {
    struct bignum small = bignum_from_int(query, total->small, total->scale);
    return total->excess ? bignum_add(query, small, total->excess->number) : small;
}

/* --- sum and avg --- */

static ALWAYS_INLINE void sum_include(struct call *call, struct total *total, union datum value) {
    int128 sum;
    if (LIKELY(value.decimal.inverted_scale == ~(int64_t)total->scale &&
               !__builtin_add_overflow(total->small, value.i64, &sum))) {
        total->small = sum;
        total->count++;
    } else {
        total_include(call, total, value, false, 1);
    }
}

static void sum_add(struct call *call, void *state, const union datum *args) {
    sum_include(call, state, args[0]);
}

static void sum_add_batch(struct call *call, char *const *groups, size_t offset) {
    const struct vector input = *call->args[0];
    const struct selection selected = call->selected;
    vector_each(row, selected) {
        if (!input.is_null[row]) {
            sum_include(call, (struct total *)(groups[row] + offset), input.wide[row]);
        }
    }
}

static bool sum_remove(struct call *call, void *state, const union datum *args) {
    if (!total_can_remove(state, args[0])) {
        return false;
    }
    total_include(call, state, args[0], false, -1);
    return true;
}

static void sum_merge(struct call *call, void *state, const void *other) {
    total_merge(call, state, other);
}

static union datum sum_finish(struct call *call, const void *state) {
    const struct total *total = state;
    if (total_kind(total) != NUMERIC_FINITE) {
        return numeric_special(total_kind(total));
    }
    if (total->count == 0) {
        return call_null(call);
    }
    return total->excess ? bignum_to_datum(call->query, total_value(call->query, total))
                         : numeric_from_int128(call->query, total->small, total->scale);
}

static union datum average_finish(struct call *call, const void *state) {
    const struct total *total = state;
    union datum sum = sum_finish(call, state);
    return total->count ? numeric_divide(call->query, sum, numeric_from_int64(total->count)) : sum;
}

static const struct aggregate numeric_sum = {sizeof(struct total), sum_add,    sum_finish,
                                             sum_add_batch,        sum_remove, sum_merge};
static const struct aggregate numeric_average = {sizeof(struct total), sum_add,    average_finish,
                                                 sum_add_batch,        sum_remove, sum_merge};

/* --- Variance and standard deviation, of integers too --- */

struct moments {
    struct total values, squares;
};

static union datum moments_argument(const struct call *call, const union datum *args) {
    return call->arg_types[0]->class == VALUE_INT ? numeric_from_int64(args[0].i64) : args[0];
}

static void moments_include(struct call *call, struct moments *moments, union datum value,
                            int times) {
    total_include(call, &moments->values, value, false, times);
    total_include(call, &moments->squares, value, true, times);
}

static void moments_add(struct call *call, void *state, const union datum *args) {
    moments_include(call, state, moments_argument(call, args), 1);
}

static bool moments_remove(struct call *call, void *state, const union datum *args) {
    struct moments *moments = state;
    if (!total_can_remove(&moments->values, moments_argument(call, args))) {
        return false;
    }
    moments_include(call, moments, moments_argument(call, args), -1);
    return true;
}

static void moments_merge(struct call *call, void *state, const void *other) {
    struct moments *moments = state;
    total_merge(call, &moments->values, &((const struct moments *)other)->values);
    total_merge(call, &moments->squares, &((const struct moments *)other)->squares);
}

static int64_t total_rows(const struct total *total) {
    int64_t rows = total->count;
    for (int kind = 0; total->excess && kind <= NUMERIC_NAN; kind++) {
        rows += total->excess->special_counts[kind];
    }
    return rows;
}

/* The variance is (n * sum(x^2) - sum(x)^2) / (n * n), or / (n * (n - 1)) for a sample. */
static union datum moments_spread(struct call *call, const struct moments *moments, bool sample,
                                  bool root) {
    struct query *query = call->query;
    int64_t rows = total_rows(&moments->values);
    if (rows <= sample) {
        return call_null(call);
    }
    if (total_kind(&moments->values) != NUMERIC_FINITE) {
        return numeric_special(NUMERIC_NAN);
    }
    struct bignum sum = total_value(query, &moments->values);
    struct bignum squares = total_value(query, &moments->squares);
    struct bignum spread =
        bignum_subtract(query, bignum_multiply(query, squares, bignum_from_int(query, rows, 0)),
                        bignum_multiply(query, sum, sum));
    if (spread.count == 0) {
        return numeric_from_int64(0);
    }
    struct bignum pairs = bignum_from_int(query, (int128)rows * (rows - sample), 0);
    int scale = bignum_quotient_scale(spread, pairs);
    struct bignum variance = bignum_divide(query, spread, pairs, scale, ROUND_HALF_AWAY);
    return bignum_to_datum(query, root ? bignum_sqrt(query, variance, scale) : variance);
}

#define DEFINE_SPREAD(name, sample, root)                                                          \
    static union datum name##_finish(struct call *call, const void *state) {                       \
        return moments_spread(call, state, sample, root);                                          \
    }                                                                                              \
    static const struct aggregate name = {sizeof(struct moments), moments_add, name##_finish,      \
                                          .remove = moments_remove, .merge = moments_merge}

DEFINE_SPREAD(population_variance, false, false);
DEFINE_SPREAD(sample_variance, true, false);
DEFINE_SPREAD(population_deviation, false, true);
DEFINE_SPREAD(sample_deviation, true, true);

/* clang-format off */
#define SPREADS(t)                                                                                 \
    {"var_pop(" t ") numeric", .aggregate = &population_variance},                                 \
    {"var_samp(" t ") numeric", .aggregate = &sample_variance},                                    \
    {"variance(" t ") numeric", .aggregate = &sample_variance},                                    \
    {"stddev_pop(" t ") numeric", .aggregate = &population_deviation},                             \
    {"stddev_samp(" t ") numeric", .aggregate = &sample_deviation},                                \
    {"stddev(" t ") numeric", .aggregate = &sample_deviation}
/* clang-format on */

FUNC_TABLE(numeric_aggregate){
    {"sum(numeric) numeric", .aggregate = &numeric_sum},
    {"avg(numeric) numeric", .aggregate = &numeric_average},
    SPREADS("int2"),
    SPREADS("int4"),
    SPREADS("int8"),
    SPREADS("numeric"),
    {0},
};
