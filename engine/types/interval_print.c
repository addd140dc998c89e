/* interval_print.c: intervals in each IntervalStyle. */
#include <stdlib.h>

#include "types/datetime_text.h"
#include "types/interval.h"

enum part { PART_YEARS, PART_MONTHS, PART_DAYS, PART_HOURS, PART_MINUTES, PART_SECONDS };

static const char *const part_names[] = {"year", "mon", "day", "hour", "min"};

struct parts {
    int64_t counts[PART_SECONDS];
    int32_t second, microsecond;
    int seconds_sign;
};

static struct parts split(struct interval interval) {
    struct civil_clock clock = calendar_clock(interval.us);
    return (struct parts){
        {interval.months / 12, interval.months % 12, interval.days, clock.hour, clock.minute},
        clock.second,
        clock.microsecond,
        THREE_WAY(interval.us % US_PER_MINUTE, 0)};
}

static void print_count(struct buffer *out, enum part part, int64_t count) {
    buffer_int(out, count);
    buffer_byte(out, ' ');
    buffer_string(out, part_names[part]);
    buffer_string(out, count == 1 ? "" : "s");
}

/* -1 years -2 mons +3 days -04:05:06. A plus marks a change of sign. */
static void print_postgres(struct buffer *out, struct interval interval) {
    struct parts parts = split(interval);
    int64_t previous = 0;
    for (enum part part = PART_YEARS; part <= PART_DAYS; part++) {
        int64_t count = parts.counts[part];
        if (count != 0) {
            buffer_string(out, previous == 0 ? "" : previous < 0 && count > 0 ? " +" : " ");
            print_count(out, part, count);
            previous = count;
        }
    }
    if (previous == 0 || interval.us != 0) {
        buffer_string(out, previous == 0 ? "" : " ");
        buffer_string(out, interval.us < 0 ? "-" : previous < 0 ? "+" : "");
        datetime_print_clock(out, interval.us);
    }
}

/* @ 1 year 2 mons -3 days 4 hours 5 mins 6 secs ago. The first part is always positive. */
static void print_verbose(struct buffer *out, struct interval interval) {
    struct parts parts = split(interval);
    int64_t first = interval.months ? interval.months : interval.days ? interval.days : interval.us;
    int sign = first < 0 ? -1 : 1;
    buffer_string(out, first == 0 ? "@ 0" : "@");
    for (enum part part = PART_YEARS; part < PART_SECONDS; part++) {
        if (parts.counts[part] != 0) {
            buffer_byte(out, ' ');
            print_count(out, part, parts.counts[part] * sign);
        }
    }
    if (parts.seconds_sign != 0) {
        buffer_string(out, parts.seconds_sign == sign ? " " : " -");
        datetime_print_seconds(out, parts.second, parts.microsecond, 1);
        buffer_string(out, abs(parts.second) == 1 && parts.microsecond == 0 ? " sec" : " secs");
    }
    buffer_string(out, sign < 0 ? " ago" : "");
}

/* -1-2, or -3 4:05:06. What the standard cannot express gets three fields, each with a sign. */
static void print_standard(struct buffer *out, struct interval interval) {
    struct parts parts = split(interval);
    bool has_negative = interval.months < 0 || interval.days < 0 || interval.us < 0;
    bool has_positive = interval.months > 0 || interval.days > 0 || interval.us > 0;
    long long years = llabs(parts.counts[PART_YEARS]), months = llabs(parts.counts[PART_MONTHS]);
    if (!has_negative && !has_positive) {
        buffer_byte(out, '0');
        return;
    }
    if ((has_negative && has_positive) || (interval.months && (interval.days || interval.us))) {
        buffer_format(out, "%c%lld-%lld %+d %c", interval.months < 0 ? '-' : '+', years, months,
                      interval.days, interval.us < 0 ? '-' : '+');
    } else if (interval.months != 0) {
        buffer_format(out, "%s%lld-%lld", has_negative ? "-" : "", years, months);
        return;
    } else if (interval.days != 0) {
        buffer_format(out, "%d ", interval.days);
    } else if (has_negative) {
        buffer_byte(out, '-');
    }
    buffer_format(out, "%lld:%02lld:", llabs(parts.counts[PART_HOURS]),
                  llabs(parts.counts[PART_MINUTES]));
    datetime_print_seconds(out, parts.second, parts.microsecond, 2);
}

static void print_iso(struct buffer *out, struct interval interval) {
    struct parts parts = split(interval);
    buffer_string(out, interval.months || interval.days || interval.us ? "P" : "PT0S");
    for (enum part part = PART_YEARS; part < PART_SECONDS; part++) {
        if (part == PART_HOURS && interval.us != 0) {
            buffer_byte(out, 'T');
        }
        if (parts.counts[part] != 0) {
            buffer_int(out, parts.counts[part]);
            buffer_byte(out, "YMDHM"[part]);
        }
    }
    if (parts.seconds_sign != 0) {
        buffer_string(out, parts.seconds_sign < 0 ? "-" : "");
        datetime_print_seconds(out, parts.second, parts.microsecond, 1);
        buffer_byte(out, 'S');
    }
}

void interval_print(struct buffer *out, enum interval_style style, struct interval interval) {
    static void (*const printers[])(struct buffer *, struct interval) = {
        [INTERVAL_STYLE_POSTGRES] = print_postgres,
        [INTERVAL_STYLE_POSTGRES_VERBOSE] = print_verbose,
        [INTERVAL_STYLE_SQL_STANDARD] = print_standard,
        [INTERVAL_STYLE_ISO_8601] = print_iso,
    };
    printers[style](out, interval);
}
