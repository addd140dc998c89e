/* datetime_make.c: dates and times from numbers. */
#include <math.h>

#include "functions/datetime_argument.h"
#include "types/datetime_text.h"
#include "types/interval.h"

_Noreturn static void raise_date(struct query *query, const char *problem, struct civil_date date) {
    err_raise(query, SQLSTATE_DATETIME_FIELD_OVERFLOW, "%s out of range: %d-%02d-%02d", problem,
              date.year, date.month, date.day);
}

/* From a year, which is BC if negative, a month and a day. */
static int64_t days_from(struct query *query, const union datum *args) {
    struct civil_date date = {(int32_t)args[0].i64, (int32_t)args[1].i64, (int32_t)args[2].i64};
    int64_t year = date.year + (date.year < 0);
    if (date.year == 0 || date.month < 1 || date.month > 12 || date.day < 1 ||
        date.day > calendar_month_length(year, date.month)) {
        raise_date(query, "date field value", date);
    }
    int64_t days = calendar_days(year, date.month, date.day);
    if (!date_in_range(days)) {
        raise_date(query, "date", date);
    }
    return days;
}

/* From an hour, a minute and seconds. */
static int64_t time_from(struct query *query, const union datum *args) {
    double us = rint(args[2].f64 * US_PER_SECOND);
    struct civil_clock clock = {args[0].i64, (int32_t)args[1].i64};
    if (!(us >= 0 && us <= US_PER_MINUTE) || !calendar_clock_is_valid(clock) ||
        calendar_clock_us(clock) + (int64_t)us > US_PER_DAY) {
        err_raise(query, SQLSTATE_DATETIME_FIELD_OVERFLOW,
                  "time field value out of range: %d:%02d:%02g", (int)clock.hour, clock.minute,
                  args[2].f64);
    }
    return calendar_clock_us(clock) + (int64_t)us;
}

static union datum make_date(struct call *call, const union datum *args) {
    return datum_i64(days_from(call->query, args));
}

static union datum make_time(struct call *call, const union datum *args) {
    return datum_i64(time_from(call->query, args));
}

static union datum make_timestamp(struct call *call, const union datum *args) {
    int64_t days = days_from(call->query, args);
    struct wall_time wall = {days, time_from(call->query, args + 3)};
    return datum_i64(timestamp_checked(call->query, wall_time_us(wall)));
}

static union datum make_timestamptz(struct call *call, const union datum *args) {
    return datum_i64(timestamptz_from_timestamp(call->query, make_timestamp(call, args).i64));
}

/* Unlike AT TIME ZONE, this reads a number as ISO 8601 does: east of Greenwich. */
static struct zone_choice offset_or_zone(struct call *call, struct slice name) {
    struct zone_choice zone = {0};
    if (scan_at_digit(name)) {
        err_raise_with(
            call->query,
            (struct error){SQLSTATE_INVALID_PARAMETER_VALUE,
                           .hint =
                               "Numeric time zones must have \"-\" or \"+\" as first character."},
            "invalid input syntax for type numeric time zone: \"%.*s\"", SLICE_ARG(name));
    }
    enum datetime_fault fault = datetime_parse_offset(name, &zone.offset);
    if (fault == DATETIME_BAD_OFFSET) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "numeric time zone \"%.*s\" out of range", SLICE_ARG(name));
    }
    return fault == DATETIME_OK ? zone : zone_argument(call, name);
}

static union datum make_timestamptz_in_zone(struct call *call, const union datum *args) {
    int64_t wall = make_timestamp(call, args).i64;
    struct zone_choice zone = offset_or_zone(call, args[6].bytes);
    int32_t offset = zone_choice_at_wall(&zone, floor_divide(wall, US_PER_SECOND)).offset;
    return datum_i64(timestamp_checked(call->query, wall - offset * US_PER_SECOND));
}

static union datum make_interval(struct call *call, const union datum *args) {
    double us = rint(args[6].f64 * US_PER_SECOND);
    if (!(fabs(us) < 0x1p100)) {
        datetime_raise_range(call->query, "interval");
    }
    int128 clock = (int128)(args[4].i64 * 60 + args[5].i64) * US_PER_MINUTE + (int128)us;
    return interval_pack(call->query, interval_checked(call->query, args[0].i64 * 12 + args[1].i64,
                                                       args[2].i64 * 7 + args[3].i64, clock));
}

static union datum from_unix_seconds(struct call *call, const union datum *args) {
    double seconds = args[0].f64;
    if (isnan(seconds)) {
        err_raise(call->query, SQLSTATE_DATETIME_FIELD_OVERFLOW, "timestamp cannot be NaN");
    }
    if (isinf(seconds)) {
        return datum_i64(seconds < 0 ? TIMESTAMP_EARLIEST : TIMESTAMP_LATEST);
    }
    double us = rint((seconds - CLOCK_UNIX_TO_SQL_EPOCH_SECONDS) * US_PER_SECOND);
    if (fabs(us) >= 0x1p63 || !timestamp_in_range((int64_t)us)) {
        err_raise(call->query, SQLSTATE_DATETIME_FIELD_OVERFLOW, "timestamp out of range: \"%g\"",
                  seconds);
    }
    return datum_i64((int64_t)us);
}

#define TIMESTAMP_FIELDS "year int4, month int4, mday int4, hour int4, min int4, sec float8"

FUNC_TABLE(datetime_make){
    {"make_date(year int4, month int4, day int4) date", make_date},
    {"make_time(hour int4, min int4, sec float8) time", make_time},
    {"make_timestamp(" TIMESTAMP_FIELDS ") timestamp", make_timestamp},
    {"make_timestamptz(" TIMESTAMP_FIELDS ") timestamptz", make_timestamptz, FUNC_STABLE},
    {"make_timestamptz(" TIMESTAMP_FIELDS ", timezone text) timestamptz", make_timestamptz_in_zone,
     FUNC_STABLE},
    {"make_interval(years int4 = 0, months int4 = 0, weeks int4 = 0, days int4 = 0, "
     "hours int4 = 0, mins int4 = 0, secs float8 = 0) interval",
     make_interval},
    {"to_timestamp(float8) timestamptz", from_unix_seconds},
    {0},
};
