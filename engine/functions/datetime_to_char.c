/* datetime_to_char.c: to_char for timestamps and intervals. Names are English in every locale. */
#include <stdlib.h>

#include "functions/datetime_template.h"
#include "types/datetime_text.h"
#include "types/interval.h"
#include "types/numeric.h"

struct moment {
    bool is_interval;
    int64_t days; /* since the epoch */
    int64_t day_of_year;
    struct civil_date date;
    struct civil_clock clock;
    struct zone_state zone;
};

static void print_letters(struct buffer *out, struct slice text, enum letter_case letter_case) {
    for (size_t i = 0; i < text.len; i++) {
        char c = text.data[i];
        buffer_byte(out, letter_case == LETTERS_UPPER   ? ascii_upper(c)
                         : letter_case == LETTERS_LOWER ? ascii_lower(c)
                                                        : c);
    }
}

/* Cut or padded to the keyword's width. */
static void print_name(struct buffer *out, const struct template_item *item, const char *name) {
    size_t width = (size_t)item->keyword->width, len = MIN(strlen(name), width);
    print_letters(out, slice_of(name, len), item->letter_case);
    if (!item->no_padding && (!item->is_localised || item->keyword->field == FIELD_ROMAN_MONTH)) {
        buffer_repeat(out, ' ', width - len);
    }
}

static void print_ordinal(struct buffer *out, const struct template_item *item, int64_t value) {
    int64_t last = llabs(value % 100) / 10 == 1 ? 0 : llabs(value % 10);
    const char *suffix = last == 1 ? "st" : last == 2 ? "nd" : last == 3 ? "rd" : "th";
    if (item->ordinal) {
        print_letters(out, slice_of(suffix, 2),
                      item->ordinal == 'T' ? LETTERS_UPPER : LETTERS_LOWER);
    }
}

static void print_number(struct buffer *out, const struct template_item *item, int64_t value,
                         int digits) {
    if (value < 0) {
        buffer_byte(out, '-');
    }
    datetime_print_digits(out, (uint64_t)llabs(value), digits);
    print_ordinal(out, item, value);
}

static int64_t shown_year(const struct moment *moment, int32_t year) {
    return moment->is_interval ? year : calendar_year_of_era(year);
}

static int64_t year_digits(const struct moment *moment, int32_t year, int width) {
    return width < 4 ? shown_year(moment, year) % numeric_powers_of_ten[width]
                     : shown_year(moment, year);
}

static int64_t number_of(const struct moment *moment, const struct template_keyword *keyword) {
    struct civil_date date = moment->date;
    struct civil_clock clock = moment->clock;
    switch (keyword->field) {
    case FIELD_WEEKDAY:
        return calendar_weekday(moment->days) + 1;
    case FIELD_ISO_WEEKDAY:
        return calendar_iso_weekday(moment->days);
    case FIELD_CENTURY:
        return moment->is_interval ? date.year / 100
               : date.year > 0     ? (date.year + 99) / 100
                                   : date.year / 100 - 1;
    case FIELD_YEAR:
        return year_digits(moment, date.year, keyword->width);
    case FIELD_ISO_YEAR:
        return year_digits(moment, calendar_iso_week(moment->days).year, keyword->width);
    case FIELD_QUARTER:
        return (date.month - 1) / 3 + 1;
    case FIELD_MONTH:
        return date.month;
    case FIELD_WEEK:
        return (moment->day_of_year - 1) / 7 + 1;
    case FIELD_ISO_WEEK:
        return calendar_iso_week(moment->days).week;
    case FIELD_WEEK_OF_MONTH:
        return ((int64_t)date.day - 1) / 7 + 1;
    case FIELD_DAY:
        return date.day;
    case FIELD_DAY_OF_YEAR:
        return moment->day_of_year;
    case FIELD_ISO_DAY_OF_YEAR:
        return (calendar_iso_week(moment->days).week - 1) * 7 + calendar_iso_weekday(moment->days);
    case FIELD_JULIAN_DAY:
        return moment->days + JULIAN_DAY_OF_EPOCH;
    case FIELD_HOUR_OF_12:
        return clock.hour % 12 == 0 ? 12 : clock.hour % 12;
    case FIELD_HOUR:
        return clock.hour;
    case FIELD_MINUTE:
        return clock.minute;
    case FIELD_SECOND:
        return clock.second;
    case FIELD_SECOND_OF_DAY:
        return calendar_clock_us(clock) / US_PER_SECOND;
    default:
        return clock.microsecond / numeric_powers_of_ten[6 - keyword->width];
    }
}

static void print_numeric_field(struct buffer *out, const struct moment *moment,
                                const struct template_item *item) {
    enum template_field field = item->keyword->field;
    int64_t value = number_of(moment, item->keyword);
    bool is_fraction = field >= FIELD_MILLISECOND;
    bool is_padded = is_fraction || (!item->no_padding && field != FIELD_SECOND_OF_DAY);
    /* In these fields an interval's minus sign takes the place of a digit. */
    bool sign_counts = is_fraction || (field >= FIELD_WEEK && field <= FIELD_DAY_OF_YEAR);
    if (field != FIELD_QUARTER || moment->date.month != 0) {
        print_number(out, item, value,
                     is_padded ? item->keyword->width - (sign_counts && value < 0) : 0);
    }
}

static void print_offset(struct buffer *out, const struct template_item *item, int32_t offset) {
    enum template_field field = item->keyword->field;
    int minutes = abs(offset) / 60;
    if (field == FIELD_OFFSET_MINUTES) {
        buffer_format(out, "%02d", minutes % 60);
        return;
    }
    buffer_format(out, "%c%0*d", offset < 0 ? '-' : '+',
                  field == FIELD_OFFSET && item->no_padding ? 0 : 2, minutes / 60);
    if (field == FIELD_OFFSET && offset % 3600 != 0) {
        buffer_format(out, ":%02d", minutes % 60);
    }
}

/* An interval's months count back from December when they are negative. */
static void print_roman_month(struct buffer *out, const struct template_item *item,
                              struct civil_date date) {
    if (date.month != 0 || date.year != 0) {
        int index = date.month > 0   ? date.month - 1
                    : date.month < 0 ? 12 + date.month
                    : date.year > 0  ? 11
                                     : 0;
        print_name(out, item, template_roman_months[index]);
    }
}

static void print_field(struct buffer *out, const struct moment *moment,
                        const struct template_item *item) {
    bool is_dotted = item->keyword->width == 4;
    int64_t year = shown_year(moment, moment->date.year);
    switch (item->keyword->field) {
    case FIELD_ERA:
        print_name(out, item,
                   moment->date.year > 0 ? (is_dotted ? "A.D." : "AD")
                                         : (is_dotted ? "B.C." : "BC"));
        break;
    case FIELD_MERIDIEM:
        print_name(out, item,
                   moment->clock.hour % 24 < 12 ? (is_dotted ? "A.M." : "AM")
                                                : (is_dotted ? "P.M." : "PM"));
        break;
    case FIELD_MONTH_NAME:
        print_name(out, item, calendar_month_names[moment->date.month - 1]);
        break;
    case FIELD_WEEKDAY_NAME:
        print_name(out, item, calendar_weekday_names[calendar_weekday(moment->days)]);
        break;
    case FIELD_ROMAN_MONTH:
        print_roman_month(out, item, moment->date);
        break;
    case FIELD_ZONE_NAME:
        print_letters(out, slice_of_string(moment->zone.abbreviation), item->letter_case);
        break;
    case FIELD_OFFSET:
    case FIELD_OFFSET_HOURS:
    case FIELD_OFFSET_MINUTES:
        print_offset(out, item, moment->zone.offset);
        break;
    case FIELD_YEAR_WITH_COMMA:
        buffer_format(out, "%d,%03d", (int)(year / 1000), (int)(year % 1000));
        print_ordinal(out, item, year);
        break;
    case FIELD_FIXED_FORMAT:
        break;
    default:
        print_numeric_field(out, moment, item);
    }
}

static bool needs_calendar(enum template_field field) {
    return field <= FIELD_OFFSET_HOURS ||
           (field >= FIELD_OFFSET_MINUTES && field <= FIELD_ISO_WEEKDAY);
}

static union datum print_moment(struct call *call, const struct moment *moment, struct slice text) {
    if (text.len == 0) {
        return call_null(call);
    }
    struct template_items items = template_argument(call, text);
    struct buffer out = buffer_in(call->query->arena);
    list_each(item, items) {
        if (!item->keyword) {
            buffer_slice(&out, item->text);
        } else if (moment->is_interval && needs_calendar(item->keyword->field)) {
            err_raise_with(
                call->query,
                (struct error){SQLSTATE_INVALID_DATETIME_FORMAT,
                               .hint = "Intervals are not tied to specific calendar dates."},
                "invalid format specification for an interval value");
        } else {
            print_field(&out, moment, item);
        }
    }
    return datum_buffer(&out);
}

static union datum timestamp_to_char(struct call *call, const union datum *args) {
    if (!timestamp_is_finite(args[0].i64)) {
        return call_null(call);
    }
    struct moment moment = {.zone = {.abbreviation = ""}};
    if (call->function->arg_types[0] == &type_timestamptz) {
        moment.zone = timestamp_zone_state(call->query->settings->time_zone, args[0].i64);
    }
    struct wall_time wall = wall_time_at_offset(args[0].i64, moment.zone.offset);
    moment.days = wall.days;
    moment.date = calendar_date(wall.days);
    moment.day_of_year = wall.days - calendar_days(moment.date.year, 1, 0);
    moment.clock = calendar_clock(wall.us);
    return print_moment(call, &moment, args[1].bytes);
}

static union datum interval_to_char(struct call *call, const union datum *args) {
    struct interval interval = interval_unpack(args[0]);
    int64_t month = (int64_t)interval.months - 1;
    struct moment moment = {
        .is_interval = true,
        .days =
            calendar_days(floor_divide(month, 12), (int)floor_modulo(month, 12) + 1, interval.days),
        .day_of_year = (int64_t)interval.months * DAYS_PER_MONTH + interval.days,
        .date = {interval.months / 12, interval.months % 12, interval.days},
        .clock = calendar_clock(interval.us),
    };
    return print_moment(call, &moment, args[1].bytes);
}

FUNC_TABLE(datetime_to_char){
    {"to_char(timestamp, text) text", timestamp_to_char, FUNC_STABLE},
    {"to_char(timestamptz, text) text", timestamp_to_char, FUNC_STABLE},
    {"to_char(interval, text) text", interval_to_char, FUNC_STABLE},
    {0},
};
