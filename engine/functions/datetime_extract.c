/* datetime_extract.c: extract, which gives a numeric, and date_part, which gives a float. */
#include <math.h>

#include "functions/datetime_argument.h"
#include "types/interval.h"
#include "types/numeric.h"

static bool wants_float(const struct call *call) { return call->function->result == &type_float8; }

static union datum whole_result(struct call *call, int64_t value) {
    return wants_float(call) ? datum_f64((double)value) : numeric_from_int64(value);
}

/* value / 10^scale */
static union datum scaled_result(struct call *call, int64_t value, int scale) {
    int64_t one = numeric_powers_of_ten[scale];
    return wants_float(call)
               ? datum_f64((double)(value / one) + (double)(value % one) / (double)one)
               : datum_decimal(value, scale);
}

static union datum epoch_result(struct call *call, int128 us) {
    return wants_float(call) ? datum_f64((double)us / US_PER_SECOND)
                             : numeric_from_int128(call->query, us, 6);
}

static bool is_clock_unit(enum time_unit unit) { return unit <= UNIT_HOUR; }
static bool is_zone_unit(enum time_unit unit) {
    return unit >= UNIT_ZONE && unit <= UNIT_ZONE_MINUTE;
}

/* Fields that only grow are infinite; those that go round in circles are NULL. */
static union datum field_of_infinity(struct call *call, enum time_unit unit, int64_t infinity) {
    if ((unit < UNIT_YEAR || unit > UNIT_MILLENNIUM) && unit < UNIT_ISO_YEAR) {
        return call_null(call);
    }
    return wants_float(call)
               ? datum_f64(infinity < 0 ? -INFINITY : INFINITY)
               : numeric_special(infinity < 0 ? NUMERIC_MINUS_INFINITY : NUMERIC_INFINITY);
}

static union datum clock_field(struct call *call, enum time_unit unit, int64_t us) {
    switch (unit) {
    case UNIT_MICROSECOND:
        return whole_result(call, us % US_PER_MINUTE);
    case UNIT_MILLISECOND:
        return scaled_result(call, us % US_PER_MINUTE, 3);
    case UNIT_SECOND:
        return scaled_result(call, us % US_PER_MINUTE, 6);
    case UNIT_MINUTE:
        return whole_result(call, us / US_PER_MINUTE % 60);
    default:
        return whole_result(call, us / US_PER_HOUR);
    }
}

static int32_t zone_field(enum time_unit unit, int32_t offset) {
    return unit == UNIT_ZONE ? offset : unit == UNIT_ZONE_HOUR ? offset / 3600 : offset / 60 % 60;
}

/* There is no year, century or millennium 0: the first is followed backwards by -1. */
static int64_t ordinal_period(int32_t year, int32_t years_in_period) {
    int64_t periods = floor_divide(year - 1, years_in_period);
    return periods + (periods >= 0);
}

static int64_t calendar_field(enum time_unit unit, int64_t days) {
    struct civil_date date = calendar_date(days);
    switch (unit) {
    case UNIT_DAY:
        return date.day;
    case UNIT_WEEK:
        return calendar_iso_week(days).week;
    case UNIT_MONTH:
        return date.month;
    case UNIT_QUARTER:
        return (date.month + 2) / 3;
    case UNIT_YEAR:
        return ordinal_period(date.year, 1);
    case UNIT_DECADE:
        return floor_divide(date.year, 10);
    case UNIT_CENTURY:
        return ordinal_period(date.year, 100);
    case UNIT_MILLENNIUM:
        return ordinal_period(date.year, 1000);
    case UNIT_WEEKDAY:
        return calendar_weekday(days);
    case UNIT_ISO_WEEKDAY:
        return calendar_iso_weekday(days);
    case UNIT_DAY_OF_YEAR:
        return days - calendar_days(date.year, 1, 0);
    case UNIT_ISO_YEAR:
        return ordinal_period(calendar_iso_week(days).year, 1);
    case UNIT_JULIAN_DAY:
        return days + JULIAN_DAY_OF_EPOCH;
    default:
        return (days - UNIX_EPOCH_DAY) * SECONDS_PER_DAY;
    }
}

static union datum date_field(struct call *call, const union datum *args) {
    enum time_unit unit = unit_argument(call, args[0].bytes);
    if (is_clock_unit(unit) || is_zone_unit(unit)) {
        unit_raise_unsupported(call, args[0].bytes);
    }
    return date_is_finite(args[1].i64) ? whole_result(call, calendar_field(unit, args[1].i64))
                                       : field_of_infinity(call, unit, args[1].i64);
}

static union datum fractional_julian_day(struct call *call, struct wall_time wall) {
    int64_t day = wall.days + JULIAN_DAY_OF_EPOCH;
    if (wants_float(call)) {
        return datum_f64((double)day + scaled_result(call, wall.us, 6).f64 / SECONDS_PER_DAY);
    }
    union datum fraction =
        numeric_divide(call->query, numeric_from_int64(wall.us), numeric_from_int64(US_PER_DAY));
    return numeric_add(call->query, numeric_from_int64(day), fraction);
}

static union datum timestamp_field(struct call *call, const union datum *args) {
    enum time_unit unit = unit_argument(call, args[0].bytes);
    int64_t timestamp = args[1].i64;
    if (!timestamp_is_finite(timestamp)) {
        return field_of_infinity(call, unit, timestamp);
    }
    if (unit == UNIT_EPOCH) {
        return epoch_result(call, (int128)timestamp - UNIX_EPOCH_US);
    }
    int32_t offset = 0;
    if (call->function->arg_types[1] == &type_timestamptz) {
        offset = timestamp_zone_state(call->query->settings->time_zone, timestamp).offset;
    } else if (is_zone_unit(unit)) {
        unit_raise_unsupported(call, args[0].bytes);
    }
    struct wall_time wall = wall_time_at_offset(timestamp, offset);
    if (is_clock_unit(unit)) {
        return clock_field(call, unit, wall.us);
    }
    if (unit == UNIT_JULIAN_DAY) {
        return fractional_julian_day(call, wall);
    }
    return whole_result(call, is_zone_unit(unit) ? zone_field(unit, offset)
                                                 : calendar_field(unit, wall.days));
}

static union datum midnight_field(struct call *call, const union datum *args) {
    union datum midnight = datum_i64(timestamp_from_date(call->query, args[1].i64));
    return timestamp_field(call, (union datum[]){args[0], midnight});
}

static union datum time_field(struct call *call, const union datum *args) {
    enum time_unit unit = unit_argument(call, args[0].bytes);
    bool has_zone = call->function->arg_types[1] == &type_timetz;
    struct timetz time = has_zone ? timetz_unpack(args[1]) : (struct timetz){args[1].i64};
    if (is_clock_unit(unit)) {
        return clock_field(call, unit, time.us);
    }
    if (unit == UNIT_EPOCH) {
        return wants_float(call) ? datum_f64((double)time.us / US_PER_SECOND - time.offset)
                                 : epoch_result(call, time.us - time.offset * US_PER_SECOND);
    }
    if (!has_zone || !is_zone_unit(unit)) {
        unit_raise_unsupported(call, args[0].bytes);
    }
    return whole_result(call, zone_field(unit, time.offset));
}

/* A year is 365.25 days here, and a month left over is 30. */
static union datum interval_epoch(struct call *call, struct interval interval) {
    int64_t years = interval.months / 12 * INT64_C(1461) * (SECONDS_PER_DAY / 4);
    int64_t months = interval.months % 12 * DAYS_PER_MONTH * SECONDS_PER_DAY;
    int64_t days = (int64_t)interval.days * SECONDS_PER_DAY;
    if (wants_float(call)) {
        return datum_f64((double)interval.us / US_PER_SECOND + (double)years + (double)months +
                         (double)days);
    }
    return epoch_result(call, (int128)(years + months + days) * US_PER_SECOND + interval.us);
}

static union datum interval_field(struct call *call, const union datum *args) {
    enum time_unit unit = unit_argument(call, args[0].bytes);
    struct interval interval = interval_unpack(args[1]);
    switch (unit) {
    case UNIT_DAY:
        return whole_result(call, interval.days);
    case UNIT_MONTH:
        return whole_result(call, interval.months % 12);
    case UNIT_QUARTER:
        return whole_result(call, interval.months % 12 / 3 + 1);
    case UNIT_YEAR:
        return whole_result(call, interval.months / 12);
    case UNIT_DECADE:
        return whole_result(call, interval.months / 120);
    case UNIT_CENTURY:
        return whole_result(call, interval.months / 1200);
    case UNIT_MILLENNIUM:
        return whole_result(call, interval.months / 12000);
    case UNIT_EPOCH:
        return interval_epoch(call, interval);
    default:
        if (!is_clock_unit(unit)) {
            unit_raise_unsupported(call, args[0].bytes);
        }
        return clock_field(call, unit, interval.us);
    }
}

FUNC_TABLE(datetime_extract){
    {"extract(text, date) numeric", date_field},
    {"extract(text, time) numeric", time_field},
    {"extract(text, timetz) numeric", time_field},
    {"extract(text, timestamp) numeric", timestamp_field},
    {"extract(text, timestamptz) numeric", timestamp_field, FUNC_STABLE},
    {"extract(text, interval) numeric", interval_field},
    {"date_part(text, date) float8", midnight_field},
    {"date_part(text, time) float8", time_field},
    {"date_part(text, timetz) float8", time_field},
    {"date_part(text, timestamp) float8", timestamp_field},
    {"date_part(text, timestamptz) float8", timestamp_field, FUNC_STABLE},
    {"date_part(text, interval) float8", interval_field},
    {0},
};
