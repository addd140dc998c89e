/* datetime_truncate.c: date_trunc and date_bin. */
#include "functions/datetime_argument.h"
#include "types/interval.h"

static const int64_t us_in_unit[] = {
    [UNIT_MICROSECOND] = 1,        [UNIT_MILLISECOND] = 1000, [UNIT_SECOND] = US_PER_SECOND,
    [UNIT_MINUTE] = US_PER_MINUTE, [UNIT_HOUR] = US_PER_HOUR,
};

static const int32_t months_in_unit[] = {
    [UNIT_MONTH] = 1,    [UNIT_QUARTER] = 3,    [UNIT_YEAR] = 12,
    [UNIT_DECADE] = 120, [UNIT_CENTURY] = 1200, [UNIT_MILLENNIUM] = 12000,
};

static enum time_unit truncation_unit(struct call *call, struct slice name) {
    enum time_unit unit = unit_argument(call, name);
    if (unit >= UNIT_WEEKDAY) {
        unit_raise_unknown(call, name);
    }
    if (unit > UNIT_MILLENNIUM) {
        unit_raise_unsupported(call, name);
    }
    return unit;
}

static int64_t first_day_of(enum time_unit unit, int64_t days) {
    if (unit <= UNIT_WEEK) {
        return unit == UNIT_DAY ? days : days + 1 - calendar_iso_weekday(days);
    }
    struct civil_date date = calendar_date(days);
    int64_t month = (int64_t)date.year * 12 + date.month - 1;
    /* Centuries and millennia begin with a year that ends in 1. */
    month -= floor_modulo(month - (unit >= UNIT_CENTURY ? 12 : 0), months_in_unit[unit]);
    return calendar_days(floor_divide(month, 12), (int)floor_modulo(month, 12) + 1, 1);
}

/* Within a day the offset is kept, so that an hour which the clocks repeat stays the same one. */
static union datum truncate_in_zone(struct call *call, const union datum *args,
                                    const struct zone_choice *zone) {
    int64_t timestamp = args[1].i64;
    if (!timestamp_is_finite(timestamp)) {
        return args[1];
    }
    enum time_unit unit = truncation_unit(call, args[0].bytes);
    int32_t offset = zone_choice_at(zone, floor_divide(timestamp, US_PER_SECOND)).offset;
    struct wall_time wall = wall_time_at_offset(timestamp, offset);
    if (unit <= UNIT_HOUR) {
        return datum_i64(timestamp_checked(call->query, timestamp - wall.us % us_in_unit[unit]));
    }
    wall = (struct wall_time){first_day_of(unit, wall.days)};
    offset = zone_choice_at_wall(zone, wall_time_seconds(wall)).offset;
    return datum_i64(timestamp_checked(call->query, wall_time_us(wall) - offset * US_PER_SECOND));
}

static union datum truncate_timestamp(struct call *call, const union datum *args) {
    return truncate_in_zone(call, args, &(struct zone_choice){0});
}

static union datum truncate_timestamptz(struct call *call, const union datum *args) {
    return truncate_in_zone(call, args, &(struct zone_choice){call->query->settings->time_zone});
}

static union datum truncate_in_named_zone(struct call *call, const union datum *args) {
    struct zone_choice zone = zone_argument(call, args[2].bytes);
    zone.abbreviation = NULL; /* One whose meaning has changed stands for its whole zone here. */
    return truncate_in_zone(call, args, &zone);
}

static union datum truncate_interval(struct call *call, const union datum *args) {
    enum time_unit unit = truncation_unit(call, args[0].bytes);
    struct interval interval = interval_unpack(args[1]);
    if (unit == UNIT_WEEK) {
        unit_raise_unsupported(call, args[0].bytes);
    }
    interval.us -= unit <= UNIT_HOUR ? interval.us % us_in_unit[unit] : interval.us;
    if (unit >= UNIT_MONTH) {
        interval.days = 0;
        interval.months -= interval.months % months_in_unit[unit];
    }
    return interval_pack(call->query, interval);
}

static union datum bin_timestamp(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct interval interval = interval_unpack(args[0]);
    int64_t timestamp = args[1].i64, origin = args[2].i64, distance;
    if (!timestamp_is_finite(timestamp)) {
        return args[1];
    }
    if (!timestamp_is_finite(origin)) {
        datetime_raise_range(query, "origin");
    }
    if (interval.months != 0) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "timestamps cannot be binned into intervals containing months or years");
    }
    int64_t stride = interval_checked(query, 0, 0, interval_length(interval)).us;
    if (stride <= 0) {
        err_raise(query, SQLSTATE_DATETIME_FIELD_OVERFLOW, "stride must be greater than zero");
    }
    if (__builtin_sub_overflow(timestamp, origin, &distance)) {
        datetime_raise_range(query, "interval");
    }
    return datum_i64(timestamp_checked(query, (int128)timestamp - floor_modulo(distance, stride)));
}

FUNC_TABLE(datetime_truncate){
    {"date_trunc(text, timestamp) timestamp", truncate_timestamp},
    {"date_trunc(text, timestamptz) timestamptz", truncate_timestamptz, FUNC_STABLE},
    {"date_trunc(text, timestamptz, text) timestamptz", truncate_in_named_zone, FUNC_STABLE},
    {"date_trunc(text, interval) interval", truncate_interval},
    {"date_bin(interval, timestamp, timestamp) timestamp", bin_timestamp},
    {"date_bin(interval, timestamptz, timestamptz) timestamptz", bin_timestamp},
    {0},
};
