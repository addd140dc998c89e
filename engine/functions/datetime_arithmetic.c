/* datetime_arithmetic.c: sums and differences of dates, times and timestamps. */
#include "catalog/func.h"
#include "types/interval.h"

/* Defines NAME_commuted, which takes NAME's two arguments the other way round. */
#define COMMUTED(name)                                                                             \
    static union datum name##_commuted(struct call *call, const union datum *args) {               \
        return name(call, (union datum[]){args[1], args[0]});                                      \
    }

/* Whose calendar a function's timestamps follow. */
static const struct time_zone *zone_for(const struct call *call, const struct type *type) {
    return type == &type_timestamptz ? call->query->settings->time_zone : NULL;
}

static union datum date_plus_days(struct call *call, const union datum *args) {
    if (!date_is_finite(args[0].i64)) {
        return args[0];
    }
    int64_t date = args[0].i64 + args[1].i64;
    if (!date_in_range(date)) {
        datetime_raise_range(call->query, "date");
    }
    return datum_i64(date);
}
COMMUTED(date_plus_days)

static union datum date_minus_days(struct call *call, const union datum *args) {
    return date_plus_days(call, (union datum[]){args[0], datum_i64(-args[1].i64)});
}

static union datum date_difference(struct call *call, const union datum *args) {
    if (!date_is_finite(args[0].i64) || !date_is_finite(args[1].i64)) {
        err_raise(call->query, SQLSTATE_DATETIME_FIELD_OVERFLOW, "cannot subtract infinite dates");
    }
    return datum_i64(args[0].i64 - args[1].i64);
}

static union datum date_plus_time(struct call *call, const union datum *args) {
    int64_t midnight = timestamp_from_date(call->query, args[0].i64);
    return datum_i64(
        timestamp_add_interval(call->query, NULL, midnight, (struct interval){args[1].i64}));
}
COMMUTED(date_plus_time)

static union datum date_plus_local_time(struct call *call, const union datum *args) {
    return datum_i64(timestamptz_from_timestamp(call->query, date_plus_time(call, args).i64));
}

static union datum date_plus_timetz(struct call *call, const union datum *args) {
    struct timetz time = timetz_unpack(args[1]);
    return date_plus_time(
        call, (union datum[]){args[0], datum_i64(time.us - time.offset * US_PER_SECOND)});
}
COMMUTED(date_plus_timetz)

static union datum timestamp_plus(struct call *call, const union datum *args) {
    return datum_i64(timestamp_add_interval(call->query, zone_for(call, call->function->result),
                                            args[0].i64, interval_unpack(args[1])));
}
COMMUTED(timestamp_plus)

static union datum timestamp_minus(struct call *call, const union datum *args) {
    struct interval back =
        interval_subtract(call->query, (struct interval){0}, interval_unpack(args[1]));
    return datum_i64(timestamp_add_interval(call->query, zone_for(call, call->function->result),
                                            args[0].i64, back));
}

static union datum date_plus(struct call *call, const union datum *args) {
    union datum midnight = datum_i64(timestamp_from_date(call->query, args[0].i64));
    return timestamp_plus(call, (union datum[]){midnight, args[1]});
}
COMMUTED(date_plus)

static union datum date_minus(struct call *call, const union datum *args) {
    union datum midnight = datum_i64(timestamp_from_date(call->query, args[0].i64));
    return timestamp_minus(call, (union datum[]){midnight, args[1]});
}

static union datum timestamp_difference(struct call *call, const union datum *args) {
    int64_t us;
    if (!timestamp_is_finite(args[0].i64) || !timestamp_is_finite(args[1].i64)) {
        err_raise(call->query, SQLSTATE_DATETIME_FIELD_OVERFLOW,
                  "cannot subtract infinite timestamps");
    }
    if (__builtin_sub_overflow(args[0].i64, args[1].i64, &us)) {
        datetime_raise_range(call->query, "interval");
    }
    return interval_pack(call->query,
                         (struct interval){us % US_PER_DAY, (int32_t)(us / US_PER_DAY)});
}

static int64_t wrap_time(int64_t us, union datum interval, int sign) {
    return floor_modulo(us + sign * (interval_unpack(interval).us % US_PER_DAY), US_PER_DAY);
}

static union datum time_plus(struct call *call, const union datum *args) {
    return datum_i64(wrap_time(args[0].i64, args[1], 1));
}
COMMUTED(time_plus)

static union datum time_minus(struct call *call, const union datum *args) {
    return datum_i64(wrap_time(args[0].i64, args[1], -1));
}

static union datum time_difference(struct call *call, const union datum *args) {
    return interval_pack(call->query, (struct interval){args[0].i64 - args[1].i64});
}

static union datum timetz_plus(struct call *call, const union datum *args) {
    struct timetz time = timetz_unpack(args[0]);
    return timetz_pack(call->query, (struct timetz){wrap_time(time.us, args[1], 1), time.offset});
}
COMMUTED(timetz_plus)

static union datum timetz_minus(struct call *call, const union datum *args) {
    struct timetz time = timetz_unpack(args[0]);
    return timetz_pack(call->query, (struct timetz){wrap_time(time.us, args[1], -1), time.offset});
}

/* Subtracts field by field. A month that is borrowed is as long as the earlier date's. */
static union datum timestamp_age(struct call *call, const union datum *args) {
    if (!timestamp_is_finite(args[0].i64) || !timestamp_is_finite(args[1].i64)) {
        datetime_raise_range(call->query, "timestamp");
    }
    const struct time_zone *zone = zone_for(call, call->function->arg_types[0]);
    struct wall_time start = wall_time_in_zone(zone, MIN(args[0].i64, args[1].i64));
    struct wall_time end = wall_time_in_zone(zone, MAX(args[0].i64, args[1].i64));
    struct civil_date from = calendar_date(start.days), to = calendar_date(end.days);
    int32_t months = (to.year - from.year) * 12 + to.month - from.month;
    int32_t days = to.day - from.day - (end.us < start.us);
    for (; days < 0; months--) {
        days += calendar_month_length(from.year, from.month);
    }
    int sign = args[0].i64 < args[1].i64 ? -1 : 1;
    return interval_pack(call->query,
                         (struct interval){sign * floor_modulo(end.us - start.us, US_PER_DAY),
                                           sign * days, sign * months});
}

static union datum timestamp_age_today(struct call *call, const union datum *args) {
    struct query *query = call->query;
    int64_t today = wall_time_in_zone(query->settings->time_zone, query->transaction_start_us).days;
    int64_t midnight = call->function->arg_types[0] == &type_timestamptz
                           ? timestamptz_from_date(query, today)
                           : timestamp_from_date(query, today);
    return timestamp_age(call, (union datum[]){datum_i64(midnight), args[0]});
}

/* The cursor holds the value given last, so that a step past the end is taken only when needed. */
static bool timestamp_series(struct call *call, const union datum *args, void **cursor,
                             struct value *value) {
    struct interval step = interval_unpack(args[2]);
    int128 direction = interval_length(step);
    if (direction == 0) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "step size cannot equal zero");
    }
    int64_t *current = *cursor;
    if (current) {
        *current = timestamp_add_interval(call->query, zone_for(call, call->function->result),
                                          *current, step);
    } else {
        current = *cursor = ARENA_NEW(call->state_arena, int64_t, args[0].i64);
    }
    *value = value_of(datum_i64(*current));
    return direction > 0 ? *current <= args[1].i64 : *current >= args[1].i64;
}

FUNC_TABLE(datetime_arithmetic){
    {"date_pli(date, int4) date", date_plus_days, .op = "+"},
    {"integer_pl_date(int4, date) date", date_plus_days_commuted, .op = "+"},
    {"date_mii(date, int4) date", date_minus_days, .op = "-"},
    {"date_mi(date, date) int4", date_difference, .op = "-"},
    {"date_pl_interval(date, interval) timestamp", date_plus, .op = "+"},
    {"interval_pl_date(interval, date) timestamp", date_plus_commuted, .op = "+"},
    {"date_mi_interval(date, interval) timestamp", date_minus, .op = "-"},
    {"datetime_pl(date, time) timestamp", date_plus_time, .op = "+"},
    {"timedate_pl(time, date) timestamp", date_plus_time_commuted, .op = "+"},
    {"datetimetz_pl(date, timetz) timestamptz", date_plus_timetz, .op = "+"},
    {"timetzdate_pl(timetz, date) timestamptz", date_plus_timetz_commuted, .op = "+"},
    {"timestamp(date, time) timestamp", date_plus_time},
    {"timestamptz(date, time) timestamptz", date_plus_local_time, FUNC_STABLE},
    {"timestamptz(date, timetz) timestamptz", date_plus_timetz},

    {"time_pl_interval(time, interval) time", time_plus, .op = "+"},
    {"interval_pl_time(interval, time) time", time_plus_commuted, .op = "+"},
    {"time_mi_interval(time, interval) time", time_minus, .op = "-"},
    {"time_mi_time(time, time) interval", time_difference, .op = "-"},
    {"timetz_pl_interval(timetz, interval) timetz", timetz_plus, .op = "+"},
    {"interval_pl_timetz(interval, timetz) timetz", timetz_plus_commuted, .op = "+"},
    {"timetz_mi_interval(timetz, interval) timetz", timetz_minus, .op = "-"},

    {"timestamp_pl_interval(timestamp, interval) timestamp", timestamp_plus, .op = "+"},
    {"interval_pl_timestamp(interval, timestamp) timestamp", timestamp_plus_commuted, .op = "+"},
    {"timestamp_mi_interval(timestamp, interval) timestamp", timestamp_minus, .op = "-"},
    {"timestamp_mi(timestamp, timestamp) interval", timestamp_difference, .op = "-"},
    {"age(timestamp, timestamp) interval", timestamp_age},
    {"age(timestamp) interval", timestamp_age_today, FUNC_STABLE},
    {"generate_series(timestamp, timestamp, interval) setof timestamp", .next = timestamp_series},

    {"timestamptz_pl_interval(timestamptz, interval) timestamptz", timestamp_plus, FUNC_STABLE,
     .op = "+"},
    {"interval_pl_timestamptz(interval, timestamptz) timestamptz", timestamp_plus_commuted,
     FUNC_STABLE, .op = "+"},
    {"timestamptz_mi_interval(timestamptz, interval) timestamptz", timestamp_minus, FUNC_STABLE,
     .op = "-"},
    {"timestamptz_mi(timestamptz, timestamptz) interval", timestamp_difference, .op = "-"},
    {"age(timestamptz, timestamptz) interval", timestamp_age},
    {"age(timestamptz) interval", timestamp_age_today, FUNC_STABLE},
    {"generate_series(timestamptz, timestamptz, interval) setof timestamptz", .flags = FUNC_STABLE,
     .next = timestamp_series},
    {0},
};
