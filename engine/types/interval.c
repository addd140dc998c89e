#include "types/interval.h"

#include <math.h>

#include "types/key.h"

enum { FULL_PRECISION = 0xffff };

struct interval interval_checked(struct query *query, int64_t months, int64_t days, int128 us) {
    struct interval interval = {(int64_t)us, (int32_t)days, (int32_t)months};
    if (interval.us != us || interval.days != days || interval.months != months) {
        datetime_raise_range(query, "interval");
    }
    return interval;
}

struct interval interval_add(struct query *query, struct interval a, struct interval b) {
    return interval_checked(query, (int64_t)a.months + b.months, (int64_t)a.days + b.days,
                            (int128)a.us + b.us);
}

struct interval interval_subtract(struct query *query, struct interval a, struct interval b) {
    return interval_checked(query, (int64_t)a.months - b.months, (int64_t)a.days - b.days,
                            (int128)a.us - b.us);
}

/* Keeps 0.1 month from becoming 2 days and 23:59:59.999999. */
static double round_to_millionths(double value) { return rint(value * 1e6) / 1e6; }

static struct interval from_fractional_parts(struct query *query, double months, double days,
                                             double us) {
    if (!(fabs(months) < 0x1p32 && fabs(days) < 0x1p32 && fabs(us) < 0x1p64)) {
        datetime_raise_range(query, "interval");
    }
    double spilled_days = round_to_millionths((months - trunc(months)) * DAYS_PER_MONTH);
    double seconds = round_to_millionths((days - trunc(days) + spilled_days - trunc(spilled_days)) *
                                         SECONDS_PER_DAY);
    double carried_days = trunc(seconds / SECONDS_PER_DAY);
    seconds -= carried_days * SECONDS_PER_DAY;
    return interval_checked(query, (int64_t)months,
                            (int64_t)days + (int64_t)spilled_days + (int64_t)carried_days,
                            (int128)rint(us + seconds * US_PER_SECOND));
}

struct interval interval_multiply(struct query *query, struct interval interval, double factor) {
    return from_fractional_parts(query, interval.months * factor, interval.days * factor,
                                 (double)interval.us * factor);
}

struct interval interval_divide(struct query *query, struct interval interval, double divisor) {
    if (divisor == 0) {
        err_raise(query, SQLSTATE_DIVISION_BY_ZERO, "division by zero");
    }
    return from_fractional_parts(query, interval.months / divisor, interval.days / divisor,
                                 (double)interval.us / divisor);
}

/* The 31st becomes the last day of a shorter month. */
static int64_t add_months(int64_t days, int32_t months) {
    struct civil_date date = calendar_date(days);
    int64_t total = (int64_t)date.year * 12 + date.month - 1 + months;
    int64_t year = floor_divide(total, 12);
    int month = (int)floor_modulo(total, 12) + 1, length = calendar_month_length(year, month);
    return calendar_days(year, month, MIN(date.day, length));
}

int64_t timestamp_add_interval(struct query *query, const struct time_zone *zone, int64_t timestamp,
                               struct interval interval) {
    if (!timestamp_is_finite(timestamp)) {
        return timestamp;
    }
    if (interval.months != 0) {
        struct wall_time wall = wall_time_in_zone(zone, timestamp);
        wall.days = add_months(wall.days, interval.months);
        timestamp = timestamp_checked(query, wall_time_instant(zone, wall));
    }
    if (interval.days != 0) {
        struct wall_time wall = wall_time_in_zone(zone, timestamp);
        wall.days += interval.days;
        timestamp = timestamp_checked(query, wall_time_instant(zone, wall));
    }
    return timestamp_checked(query, (int128)timestamp + interval.us);
}

static unsigned typmod_fields(int32_t typmod) {
    return typmod < 0 ? INTERVAL_ALL_FIELDS : (unsigned)typmod >> 16;
}

static union datum interval_input(struct query *query, const struct type *type, struct slice text,
                                  int32_t typmod) {
    return interval_pack(query, interval_parse(query, text, typmod_fields(typmod)));
}

static void interval_output(struct query *query, const struct type *type, union datum datum,
                            struct buffer *out) {
    interval_print(out, query->settings->interval_style, interval_unpack(datum));
}

static union datum interval_receive(struct query *query, const struct type *type,
                                    struct slice bytes) {
    const char *data = type_receive_exactly(query, bytes, sizeof(struct interval));
    return interval_pack(query,
                         (struct interval){(int64_t)load_be64(data), (int32_t)load_be32(data + 8),
                                           (int32_t)load_be32(data + 12)});
}

static void interval_send(struct query *query, const struct type *type, union datum datum,
                          struct buffer *out) {
    struct interval interval = interval_unpack(datum);
    buffer_be64(out, (uint64_t)interval.us);
    buffer_be32(out, (uint32_t)interval.days);
    buffer_be32(out, (uint32_t)interval.months);
}

/* The length in whole days, rounded down, then the microseconds left over. */
static void interval_key(struct query *query, const struct type *type,
                         const struct collation *collation, union datum datum, struct buffer *out) {
    struct interval interval = interval_unpack(datum);
    key_append_int(out, (int64_t)interval.months * DAYS_PER_MONTH + interval.days +
                            floor_divide(interval.us, US_PER_DAY));
    key_append_int(out, floor_modulo(interval.us, US_PER_DAY));
}

static int interval_compare(struct query *query, const struct type *type,
                            const struct collation *collation, union datum a, union datum b) {
    return THREE_WAY(interval_length(interval_unpack(a)), interval_length(interval_unpack(b)));
}

/* NULL for a set of fields that SQL has no way to write. */
static const char *fields_text(unsigned fields) {
    static const struct {
        unsigned fields;
        const char *text;
    } ranges[] = {
        {INTERVAL_ALL_FIELDS, ""},
        {INTERVAL_YEAR, " year"},
        {INTERVAL_MONTH, " month"},
        {INTERVAL_DAY, " day"},
        {INTERVAL_HOUR, " hour"},
        {INTERVAL_MINUTE, " minute"},
        {INTERVAL_SECOND, " second"},
        {INTERVAL_YEAR | INTERVAL_MONTH, " year to month"},
        {INTERVAL_DAY | INTERVAL_HOUR, " day to hour"},
        {INTERVAL_DAY | INTERVAL_HOUR | INTERVAL_MINUTE, " day to minute"},
        {INTERVAL_DAY | INTERVAL_HOUR | INTERVAL_MINUTE | INTERVAL_SECOND, " day to second"},
        {INTERVAL_HOUR | INTERVAL_MINUTE, " hour to minute"},
        {INTERVAL_HOUR | INTERVAL_MINUTE | INTERVAL_SECOND, " hour to second"},
        {INTERVAL_MINUTE | INTERVAL_SECOND, " minute to second"},
    };
    for (size_t i = 0; i < COUNT_OF(ranges); i++) {
        if (ranges[i].fields == fields) {
            return ranges[i].text;
        }
    }
    return NULL;
}

static int32_t interval_typmod_input(struct query *query, const struct type *type,
                                     const int32_t *values, uint32_t count) {
    if (count < 1 || count > 2 || !fields_text((unsigned)values[0])) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid INTERVAL type modifier");
    }
    if (count == 1) {
        return values[0] == INTERVAL_ALL_FIELDS ? TYPMOD_NONE : values[0] << 16 | FULL_PRECISION;
    }
    if (values[1] < 0) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "INTERVAL(%d) precision must not be negative", values[1]);
    }
    if (values[1] > DATETIME_MAX_PRECISION) {
        err_notice(query,
                   (struct error){SQLSTATE_INVALID_PARAMETER_VALUE, .severity = SEVERITY_WARNING},
                   "INTERVAL(%d) precision reduced to maximum allowed, %d", values[1],
                   DATETIME_MAX_PRECISION);
    }
    return values[0] << 16 | MIN(values[1], DATETIME_MAX_PRECISION);
}

static void interval_typmod_format(const struct type *type, int32_t typmod, struct buffer *out) {
    const char *fields = fields_text(typmod_fields(typmod));
    buffer_format(out, "interval%s", fields ? fields : "");
    if ((typmod & FULL_PRECISION) != FULL_PRECISION) {
        buffer_format(out, "(%d)", typmod & FULL_PRECISION);
    }
}

/* Drops what is finer than the last field. What is coarser than the first stays. */
static union datum interval_typmod_apply(struct query *query, const struct type *type,
                                         union datum datum, int32_t typmod, bool is_explicit) {
    struct interval interval = interval_unpack(datum);
    unsigned fields = typmod_fields(typmod);
    if (fields & INTERVAL_SECOND) {
        interval = interval_checked(query, interval.months, interval.days,
                                    datetime_round(interval.us, typmod & FULL_PRECISION));
    } else if (fields & (INTERVAL_MINUTE | INTERVAL_HOUR)) {
        interval.us -= interval.us % (fields & INTERVAL_MINUTE ? US_PER_MINUTE : US_PER_HOUR);
    } else {
        interval.us = 0;
        interval.days = fields & INTERVAL_DAY ? interval.days : 0;
        interval.months -= fields == INTERVAL_YEAR ? interval.months % 12 : 0;
    }
    return interval_pack(query, interval);
}

const struct type_methods interval_methods = {
    .input = interval_input,
    .output = interval_output,
    .receive = interval_receive,
    .send = interval_send,
    .key = interval_key,
    .compare = interval_compare,
    .typmod_input = interval_typmod_input,
    .typmod_format = interval_typmod_format,
    .typmod_apply = interval_typmod_apply,
};
