/* datetime_print.c: dates and times in each DateStyle. */
#include <stdlib.h>

#include "types/datetime_text.h"

void datetime_print_digits(struct buffer *out, uint64_t value, int width) {
    char digits[24];
    char *end = digits + sizeof digits, *at = end;
    do {
        *--at = (char)('0' + value % 10);
        value /= 10;
    } while (value > 0 || end - at < width);
    buffer_append(out, at, (size_t)(end - at));
}

/* A separator and two digits. */
static void print_part(struct buffer *out, char separator, int32_t value) {
    buffer_append(out, (char[]){separator, (char)('0' + value / 10), (char)('0' + value % 10)}, 3);
}

void datetime_print_seconds(struct buffer *out, int32_t second, int32_t microsecond, int width) {
    datetime_print_digits(out, (uint64_t)abs(second), width);
    if (microsecond != 0) {
        int decimals = DATETIME_MAX_PRECISION;
        for (; microsecond % 10 == 0; microsecond /= 10) {
            decimals--;
        }
        buffer_byte(out, '.');
        datetime_print_digits(out, (uint64_t)abs(microsecond), decimals);
    }
}

void datetime_print_clock(struct buffer *out, int64_t us) {
    struct civil_clock clock = calendar_clock(us);
    datetime_print_digits(out, (uint64_t)llabs(clock.hour), 2);
    print_part(out, ':', abs(clock.minute));
    buffer_byte(out, ':');
    datetime_print_seconds(out, clock.second, clock.microsecond, 2);
}

void datetime_print_offset(struct buffer *out, int32_t offset, bool with_minutes) {
    int32_t seconds = abs(offset);
    buffer_byte(out, offset < 0 ? '-' : '+');
    datetime_print_digits(out, (uint64_t)seconds / 3600, 2);
    if (with_minutes || seconds % 3600 != 0) {
        print_part(out, ':', seconds / 60 % 60);
    }
    if (seconds % 60 != 0) {
        print_part(out, ':', seconds % 60);
    }
}

static void print_year(struct buffer *out, struct civil_date date) {
    datetime_print_digits(out, (uint64_t)calendar_year_of_era(date.year), 4);
}

static void print_era(struct buffer *out, struct civil_date date) {
    if (date.year <= 0) {
        buffer_string(out, " BC");
    }
}

static void print_numeric_date(struct buffer *out, enum date_style style, enum date_order order,
                               struct civil_date date) {
    if (style == DATE_STYLE_ISO) {
        print_year(out, date);
        print_part(out, '-', date.month);
        print_part(out, '-', date.day);
        return;
    }
    char separator = style == DATE_STYLE_SQL ? '/' : style == DATE_STYLE_GERMAN ? '.' : '-';
    bool day_first = style == DATE_STYLE_GERMAN || order == DATE_ORDER_DMY;
    datetime_print_digits(out, (uint64_t)(day_first ? date.day : date.month), 2);
    print_part(out, separator, day_first ? date.month : date.day);
    buffer_byte(out, separator);
    print_year(out, date);
}

static void print_infinity(struct buffer *out, int64_t value) {
    buffer_string(out, value < 0 ? "-infinity" : "infinity");
}

void datetime_print_date(struct buffer *out, const struct settings *settings, int64_t date) {
    if (!date_is_finite(date)) {
        print_infinity(out, date);
        return;
    }
    struct civil_date civil = calendar_date(date);
    print_numeric_date(out, settings->date_style, settings->date_order, civil);
    print_era(out, civil);
}

/* Mon Feb 10 17:32:01 1997 */
static void print_named_date_and_clock(struct buffer *out, enum date_order order,
                                       struct wall_time wall, struct civil_date date) {
    const char *month = calendar_month_names[date.month - 1];
    buffer_append(out, calendar_weekday_names[calendar_weekday(wall.days)], 3);
    if (order == DATE_ORDER_DMY) {
        buffer_format(out, " %02d %.3s ", date.day, month);
    } else {
        buffer_format(out, " %.3s %02d ", month, date.day);
    }
    datetime_print_clock(out, wall.us);
    buffer_byte(out, ' ');
    print_year(out, date);
}

static void print_timestamp(struct buffer *out, const struct settings *settings, int64_t timestamp,
                            bool with_zone, bool is_xsd) {
    if (!timestamp_is_finite(timestamp)) {
        print_infinity(out, timestamp);
        return;
    }
    enum date_style style = is_xsd ? DATE_STYLE_ISO : settings->date_style;
    struct zone_state zone =
        with_zone ? timestamp_zone_state(settings->time_zone, timestamp) : (struct zone_state){0};
    struct wall_time wall = wall_time_at_offset(timestamp, zone.offset);
    struct civil_date date = calendar_date(wall.days);
    if (style == DATE_STYLE_POSTGRES) {
        print_named_date_and_clock(out, settings->date_order, wall, date);
    } else {
        print_numeric_date(out, style, settings->date_order, date);
        buffer_byte(out, is_xsd ? 'T' : ' ');
        datetime_print_clock(out, wall.us);
    }
    if (with_zone && style == DATE_STYLE_ISO) {
        datetime_print_offset(out, zone.offset, is_xsd);
    } else if (with_zone) {
        buffer_format(out, " %.10s", zone.abbreviation);
    }
    print_era(out, date);
}

void datetime_print_timestamp(struct buffer *out, const struct settings *settings,
                              int64_t timestamp, bool with_zone) {
    print_timestamp(out, settings, timestamp, with_zone, false);
}

void datetime_output_xsd(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out) {
    static const struct settings iso = {.date_style = DATE_STYLE_ISO};
    type = type_base(type);
    if (type == &type_date) {
        datetime_print_date(out, &iso, datum.i64);
    } else if (type == &type_time) {
        datetime_print_clock(out, datum.i64);
    } else if (type == &type_timetz) {
        datetime_print_clock(out, timetz_unpack(datum).us);
        datetime_print_offset(out, timetz_unpack(datum).offset, true);
    } else {
        print_timestamp(out, query->settings, datum.i64, type == &type_timestamptz, true);
    }
}
