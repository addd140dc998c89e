/* interval.c: arithmetic on intervals, and their aggregates. */
#include "types/interval.h"

#include "catalog/func.h"

static union datum plus(struct call *call, const union datum *args) {
    return interval_pack(
        call->query, interval_add(call->query, interval_unpack(args[0]), interval_unpack(args[1])));
}

static union datum minus(struct call *call, const union datum *args) {
    return interval_pack(call->query, interval_subtract(call->query, interval_unpack(args[0]),
                                                        interval_unpack(args[1])));
}

static union datum negate(struct call *call, const union datum *args) {
    return interval_pack(call->query, interval_subtract(call->query, (struct interval){0},
                                                        interval_unpack(args[0])));
}

static union datum multiply(struct call *call, const union datum *args) {
    return interval_pack(call->query,
                         interval_multiply(call->query, interval_unpack(args[0]), args[1].f64));
}

static union datum multiply_commuted(struct call *call, const union datum *args) {
    return multiply(call, (union datum[]){args[1], args[0]});
}

static union datum divide(struct call *call, const union datum *args) {
    return interval_pack(call->query,
                         interval_divide(call->query, interval_unpack(args[0]), args[1].f64));
}

/* Dividing a total, with C's truncation, leaves a quotient and a remainder of the same sign. */
static union datum justify_hours(struct call *call, const union datum *args) {
    struct interval interval = interval_unpack(args[0]);
    int128 us = (int128)interval.days * US_PER_DAY + interval.us;
    return interval_pack(call->query,
                         interval_checked(call->query, interval.months, (int64_t)(us / US_PER_DAY),
                                          us % US_PER_DAY));
}

static union datum justify_days(struct call *call, const union datum *args) {
    struct interval interval = interval_unpack(args[0]);
    int64_t days = (int64_t)interval.months * DAYS_PER_MONTH + interval.days;
    return interval_pack(call->query, interval_checked(call->query, days / DAYS_PER_MONTH,
                                                       days % DAYS_PER_MONTH, interval.us));
}

static union datum justify_interval(struct call *call, const union datum *args) {
    int128 us = interval_length(interval_unpack(args[0]));
    int64_t days = (int64_t)(us / US_PER_DAY);
    return interval_pack(call->query, interval_checked(call->query, days / DAYS_PER_MONTH,
                                                       days % DAYS_PER_MONTH, us % US_PER_DAY));
}

/* Wider than an interval, so that the order of the rows cannot decide whether it overflows. */
struct interval_total {
    int128 us;
    int64_t days, months, count;
};

static void total_change(struct interval_total *total, struct interval interval, int sign) {
    total->us += (int128)interval.us * sign;
    total->days += (int64_t)interval.days * sign;
    total->months += (int64_t)interval.months * sign;
    total->count += sign;
}

static void total_add(struct call *call, void *state, const union datum *args) {
    total_change(state, interval_unpack(args[0]), 1);
}

static bool total_remove(struct call *call, void *state, const union datum *args) {
    total_change(state, interval_unpack(args[0]), -1);
    return true;
}

static void total_merge(struct call *call, void *state, const void *other_state) {
    struct interval_total *total = state;
    const struct interval_total *other = other_state;
    total->us += other->us;
    total->days += other->days;
    total->months += other->months;
    total->count += other->count;
}

static union datum total_sum(struct call *call, const void *state) {
    const struct interval_total *total = state;
    if (total->count == 0) {
        return call_null(call);
    }
    return interval_pack(call->query,
                         interval_checked(call->query, total->months, total->days, total->us));
}

static union datum total_average(struct call *call, const void *state) {
    const struct interval_total *total = state;
    if (total->count == 0) {
        return call_null(call);
    }
    return divide(call, (union datum[]){total_sum(call, total), datum_f64((double)total->count)});
}

static const struct aggregate interval_sum = {sizeof(struct interval_total), total_add, total_sum,
                                              .remove = total_remove, .merge = total_merge};
static const struct aggregate interval_average = {sizeof(struct interval_total), total_add,
                                                  total_average, .remove = total_remove,
                                                  .merge = total_merge};

FUNC_TABLE(interval){
    {"interval_pl(interval, interval) interval", plus, .op = "+"},
    {"interval_mi(interval, interval) interval", minus, .op = "-"},
    {"interval_um(interval) interval", negate, .op = "-"},
    {"interval_mul(interval, float8) interval", multiply, .op = "*"},
    {"mul_d_interval(float8, interval) interval", multiply_commuted, .op = "*"},
    {"interval_div(interval, float8) interval", divide, .op = "/"},
    {"justify_hours(interval) interval", justify_hours},
    {"justify_days(interval) interval", justify_days},
    {"justify_interval(interval) interval", justify_interval},
    {"sum(interval) interval", .aggregate = &interval_sum},
    {"avg(interval) interval", .aggregate = &interval_average},
    {0},
};
