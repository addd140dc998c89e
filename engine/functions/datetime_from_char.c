/* datetime_from_char.c: to_date and to_timestamp. The text is first matched against the template,
 * which gives each field a number, and the numbers are then put together. Zero means not given. */
#include "functions/datetime_template.h"
#include "types/datetime_text.h"
#include "types/numeric.h"
#include "types/utf8.h"

enum convention { CONVENTION_NONE, CONVENTION_GREGORIAN, CONVENTION_ISO_WEEK };

struct matcher {
    struct query *query;
    struct slice text, rest;
    const struct template_item *item, *end;
    bool is_fixed;   /* after FX, spaces and separators are matched one for one */
    int64_t surplus; /* characters skipped, less the template's separators, since the last field */

    /* Fields that say the same thing, such as MM and MON, share the slot of one of them. */
    int32_t values[FIELD_COUNT];
    enum convention convention;
    int year_digits, precision, offset_sign;
    bool has_12_hours;
};

_Noreturn static void raise_bad_value(const struct matcher *matcher, struct slice value,
                                      const char *detail, const char *hint) {
    err_raise_with(matcher->query,
                   (struct error){SQLSTATE_INVALID_DATETIME_FORMAT, .detail = detail, .hint = hint},
                   "invalid value \"%.*s\" for \"%.*s\"", SLICE_ARG(value),
                   SLICE_ARG(matcher->item->text));
}

static void require_in_range(const struct matcher *matcher, bool condition) {
    if (!condition) {
        datetime_raise_fault(matcher->query, DATETIME_BAD_FIELD, "timestamp", matcher->text);
    }
}

static void set_value(struct matcher *matcher, enum template_field slot, int32_t value) {
    if (matcher->values[slot] != 0 && matcher->values[slot] != value) {
        err_raise_with(
            matcher->query,
            (struct error){
                SQLSTATE_INVALID_DATETIME_FORMAT,
                .detail = "This value contradicts a previous setting for the same field type."},
            "conflicting values for \"%.*s\" field in formatting string",
            SLICE_ARG(matcher->item->text));
    }
    matcher->values[slot] = value;
}

static enum convention convention_of(enum template_field field) {
    switch (field) {
    case FIELD_ISO_YEAR:
    case FIELD_ISO_WEEK:
    case FIELD_ISO_WEEKDAY:
    case FIELD_ISO_DAY_OF_YEAR:
        return CONVENTION_ISO_WEEK;
    case FIELD_MONTH_NAME:
    case FIELD_ROMAN_MONTH:
    case FIELD_WEEKDAY:
    case FIELD_YEAR:
    case FIELD_YEAR_WITH_COMMA:
    case FIELD_MONTH:
    case FIELD_WEEK:
    case FIELD_WEEK_OF_MONTH:
    case FIELD_DAY:
    case FIELD_DAY_OF_YEAR:
        return CONVENTION_GREGORIAN;
    default:
        return CONVENTION_NONE;
    }
}

static void note_convention(struct matcher *matcher, enum convention convention) {
    if (convention && matcher->convention && convention != matcher->convention) {
        err_raise_with(
            matcher->query,
            (struct error){
                SQLSTATE_INVALID_DATETIME_FORMAT,
                .hint =
                    "Do not mix Gregorian and ISO week date conventions in a formatting template."},
            "invalid combination of date conventions");
    }
    matcher->convention = convention ? convention : matcher->convention;
}

/* Whether digits follow in the template, so that only its width can tell where this field ends. */
static bool is_packed(const struct matcher *matcher) {
    const struct template_item *item = matcher->item, *next = item + 1;
    if (item->no_padding || item->ordinal || next == matcher->end) {
        return false;
    }
    return next->keyword ? next->keyword->field >= FIELD_OFFSET_MINUTES : scan_at_digit(next->text);
}

/* `length` receives how many characters the number took. */
static int32_t match_integer(struct matcher *matcher, int *length) {
    static const char hint[] =
        "If your source string is not fixed-width, try using the \"FM\" modifier.";
    struct query *query = matcher->query;
    const char *start = matcher->rest.data;
    int width = matcher->item->keyword->width;
    bool packed = is_packed(matcher);
    scan_spaces(&matcher->rest);
    struct slice window = slice_of(matcher->rest.data, utf8_offset(matcher->rest, (size_t)width));
    if (packed && window.len < (size_t)width) {
        const char *detail = query_format(
            query, "Field requires %d characters, but only %zu remain.", width, window.len);
        err_raise_with(
            query, (struct error){SQLSTATE_INVALID_DATETIME_FORMAT, .detail = detail, .hint = hint},
            "source string too short for \"%.*s\" formatting field",
            SLICE_ARG(matcher->item->text));
    }
    struct slice digits = packed ? window : matcher->rest;
    int32_t value;
    if (!scan_int32(&digits, &value)) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_DATETIME_FIELD_OVERFLOW,
                           .detail = "Value must be in the range -2147483648 to 2147483647."},
            "value for \"%.*s\" in source string is out of range", SLICE_ARG(matcher->item->text));
    }
    size_t used = (size_t)(digits.data - window.data);
    if (used == 0) {
        raise_bad_value(matcher, window, "Value must be an integer.", NULL);
    }
    if (packed && digits.len > 0) {
        raise_bad_value(matcher, window,
                        query_format(query,
                                     "Field requires %d characters, but only %zu could be parsed.",
                                     width, used),
                        hint);
    }
    matcher->rest = slice_skip(matcher->rest, used);
    *length = (int)(matcher->rest.data - start);
    return value;
}

/* The index of the longest of `names`, each cut to the keyword's width, that the text begins with.
 */
static int32_t match_name(struct matcher *matcher, const char *const *names, int count) {
    struct slice rest = matcher->rest;
    size_t best_len = 0, width = (size_t)matcher->item->keyword->width;
    int best = -1;
    for (int i = 0; i < count; i++) {
        size_t len = MIN(strlen(names[i]), width), same = 0;
        while (same < MIN(len, rest.len) &&
               ascii_lower(rest.data[same]) == ascii_lower(names[i][same])) {
            same++;
        }
        if (same == len && len > best_len) {
            best = i;
            best_len = len;
        }
    }
    if (best < 0) {
        size_t len = 0;
        while (len < rest.len && !ascii_is_space(rest.data[len])) {
            len++;
        }
        raise_bad_value(matcher, slice_of(rest.data, len),
                        "The given value did not match any of the allowed values for this field.",
                        NULL);
    }
    matcher->rest = slice_skip(rest, best_len);
    return best;
}

/* A short year is taken to be the one nearest to 2020. */
static int32_t complete_year(int32_t year) {
    return year < 70     ? year + 2000
           : year < 100  ? year + 1900
           : year < 520  ? year + 2000
           : year < 1000 ? year + 1000
                         : year;
}

static void match_number(struct matcher *matcher) {
    const struct template_keyword *keyword = matcher->item->keyword;
    int length;
    int32_t value = match_integer(matcher, &length);
    switch (keyword->field) {
    case FIELD_YEAR:
    case FIELD_ISO_YEAR:
        set_value(matcher, FIELD_YEAR,
                  keyword->width < 4 && length < 4 ? complete_year(value) : value);
        matcher->year_digits = keyword->width;
        break;
    case FIELD_HOUR_OF_12:
        set_value(matcher, FIELD_HOUR, value);
        matcher->has_12_hours = true;
        break;
    case FIELD_ISO_WEEKDAY:
        set_value(matcher, FIELD_WEEKDAY, value >= 7 ? 1 : value + 1);
        break;
    case FIELD_ISO_WEEK:
        set_value(matcher, FIELD_WEEK, value);
        break;
    case FIELD_ISO_DAY_OF_YEAR:
        set_value(matcher, FIELD_DAY_OF_YEAR, value);
        break;
    case FIELD_MILLISECOND:
    case FIELD_FRACTION: {
        int digits = keyword->field == FIELD_FRACTION ? 6 : 3;
        require_in_range(matcher, value >= 0);
        set_value(matcher, keyword->field,
                  value * (int32_t)numeric_powers_of_ten[MAX(digits - length, 0)]);
        matcher->precision = keyword->name[0] == 'F' ? keyword->width : matcher->precision;
        break;
    }
    case FIELD_QUARTER:
        break; /* It names no one day, and so is skipped. */
    default:
        set_value(matcher, keyword->field, value);
    }
}

static void match_year_with_comma(struct matcher *matcher) {
    struct slice *rest = &matcher->rest;
    int32_t thousands, units, year;
    bool valid = scan_at_digit(*rest) && scan_int32(rest, &thousands) && scan_char(rest, ',') &&
                 scan_at_digit(*rest);
    if (!valid) {
        err_raise(matcher->query, SQLSTATE_INVALID_DATETIME_FORMAT,
                  "invalid input string for \"Y,YYY\"");
    }
    struct slice digits = slice_of(rest->data, MIN(rest->len, 3));
    scan_int32(&digits, &units);
    *rest = slice_skip(*rest, (size_t)(digits.data - rest->data));
    require_in_range(matcher, !__builtin_add_overflow((int64_t)thousands * 1000, units, &year));
    set_value(matcher, FIELD_YEAR, year);
    matcher->year_digits = 4;
}

/* A minus that was skipped as a surplus separator is the sign after all. */
static void match_offset_hours(struct matcher *matcher) {
    char next = scan_peek(matcher->rest);
    bool is_signed = next == '+' || next == '-' || next == ' ';
    bool negative = is_signed ? next == '-' : matcher->surplus > 0 && matcher->rest.data[-1] == '-';
    matcher->rest = slice_skip(matcher->rest, is_signed);
    matcher->offset_sign = negative ? -1 : 1;
    match_number(matcher);
}

static void match_field(struct matcher *matcher) {
    static const char *const eras[] = {"AD", "BC", "A.D.", "B.C."};
    static const char *const meridiems[] = {"AM", "PM", "A.M.", "P.M."};
    const struct template_item *item = matcher->item;
    enum template_field field = item->keyword->field;
    int dotted = item->keyword->width == 4 ? 2 : 0;
    note_convention(matcher, convention_of(field));
    switch (field) {
    case FIELD_FIXED_FORMAT:
        matcher->is_fixed = true;
        break;
    case FIELD_ERA:
        set_value(matcher, field, match_name(matcher, eras + dotted, 2));
        break;
    case FIELD_MERIDIEM:
        set_value(matcher, field, match_name(matcher, meridiems + dotted, 2));
        matcher->has_12_hours = true;
        break;
    case FIELD_MONTH_NAME:
        set_value(matcher, FIELD_MONTH, match_name(matcher, calendar_month_names, 12) + 1);
        break;
    case FIELD_ROMAN_MONTH:
        set_value(matcher, FIELD_MONTH, match_name(matcher, template_roman_months, 12) + 1);
        break;
    case FIELD_WEEKDAY_NAME:
        set_value(matcher, FIELD_WEEKDAY, match_name(matcher, calendar_weekday_names, 7) + 1);
        break;
    case FIELD_ZONE_NAME:
    case FIELD_OFFSET:
        err_raise(matcher->query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "formatting field \"%.*s\" is only supported in to_char", SLICE_ARG(item->text));
    case FIELD_OFFSET_HOURS:
        match_offset_hours(matcher);
        break;
    case FIELD_YEAR_WITH_COMMA:
        match_year_with_comma(matcher);
        break;
    default:
        matcher->offset_sign += field == FIELD_OFFSET_MINUTES && !matcher->offset_sign;
        match_number(matcher);
    }
    if (item->ordinal && field > FIELD_OFFSET_MINUTES) {
        matcher->rest = slice_skip(matcher->rest, utf8_offset(matcher->rest, 2));
    }
}

static bool is_separator(char c) {
    return ascii_is_space(c) || (c > ' ' && c < 0x7f && !ascii_is_alpha(c) && !ascii_is_digit(c));
}

static void skip_spaces(struct matcher *matcher) {
    if (!matcher->is_fixed) {
        size_t before = matcher->rest.len;
        scan_spaces(&matcher->rest);
        matcher->surplus += (int64_t)(before - matcher->rest.len);
    }
}

/* A literal never has to be equal to what it matches. */
static void match_literal(struct matcher *matcher) {
    bool takes_one = true;
    if (!matcher->is_fixed) {
        takes_one = !matcher->item->is_quoted && is_separator(matcher->item->text.data[0])
                        ? is_separator(scan_peek(matcher->rest))
                        : matcher->surplus <= 0;
    }
    if (!takes_one) {
        matcher->surplus--;
    } else if (matcher->rest.len > 0) {
        utf8_take(&matcher->rest);
    }
}

static void match_template(struct matcher *matcher, struct template_items items) {
    for (uint32_t i = 0; i < items.count && matcher->rest.len > 0; i++) {
        const struct template_keyword *keyword = items.items[i].keyword;
        matcher->item = &items.items[i];
        matcher->end = items.items + items.count;
        if (keyword ? keyword->field != FIELD_FIXED_FORMAT : i == 0) {
            skip_spaces(matcher);
        }
        if (keyword) {
            match_field(matcher);
            matcher->surplus = 0;
            skip_spaces(matcher);
        } else {
            match_literal(matcher);
        }
    }
}

/* --- Putting the fields together --- */

static int64_t assemble_time(const struct matcher *matcher) {
    const int32_t *values = matcher->values;
    struct civil_clock clock = calendar_clock(values[FIELD_SECOND_OF_DAY] * US_PER_SECOND);
    clock.hour = values[FIELD_HOUR] ? values[FIELD_HOUR] : clock.hour;
    clock.minute = values[FIELD_MINUTE] ? values[FIELD_MINUTE] : clock.minute;
    clock.second = values[FIELD_SECOND] ? values[FIELD_SECOND] : clock.second;
    if (matcher->has_12_hours) {
        if (clock.hour < 1 || clock.hour > 12) {
            err_raise_with(
                matcher->query,
                (struct error){SQLSTATE_INVALID_DATETIME_FORMAT,
                               .hint = "Use the 24-hour clock, or give an hour between 1 and 12."},
                "hour \"%d\" is invalid for the 12-hour clock", (int)clock.hour);
        }
        clock.hour = clock.hour % 12 + values[FIELD_MERIDIEM] * 12;
    }
    int64_t fraction = (int64_t)values[FIELD_MILLISECOND] * 1000 + values[FIELD_FRACTION];
    require_in_range(matcher, calendar_clock_is_valid(clock) && clock.hour < 24 &&
                                  clock.second < 60 && fraction < US_PER_SECOND);
    return calendar_clock_us(clock) + fraction;
}

static int64_t assemble_year(const struct matcher *matcher) {
    int sign = matcher->values[FIELD_ERA] ? -1 : 1;
    int64_t year = matcher->values[FIELD_YEAR];
    int64_t century = (int64_t)matcher->values[FIELD_CENTURY] * sign;
    if (century == 0 || (year != 0 && matcher->year_digits > 2)) {
        return year * sign + (year * sign < 0);
    }
    if (year == 0) {
        return (century - (century > 0)) * 100 + 1;
    }
    int64_t within = year % 100 ? year % 100 : 100; /* The 21st century ends with 2100. */
    return century > 0 ? (century - 1) * 100 + within : (century + 1) * 100 - within + 1;
}

static int64_t day_from_day_of_year(const struct matcher *matcher, int64_t year, int64_t day) {
    if (year == 0 && !matcher->values[FIELD_ERA]) {
        err_raise(matcher->query, SQLSTATE_INVALID_DATETIME_FORMAT,
                  "cannot calculate day of year without year information");
    }
    if (matcher->convention == CONVENTION_ISO_WEEK) {
        return calendar_iso_week_start(year, 1) + day - 1;
    }
    require_in_range(matcher, day >= 1 && day <= 365 + calendar_is_leap(year));
    return calendar_days(year, 1, day);
}

static int64_t assemble_day(const struct matcher *matcher) {
    const int32_t *values = matcher->values;
    int64_t year = assemble_year(matcher), month = values[FIELD_MONTH], day = values[FIELD_DAY];
    int64_t week = values[FIELD_WEEK], day_of_year = values[FIELD_DAY_OF_YEAR];
    require_in_range(matcher, year > -INT32_MAX / 2 && year < INT32_MAX / 2);
    if (values[FIELD_JULIAN_DAY]) {
        struct civil_date date =
            calendar_date((int64_t)values[FIELD_JULIAN_DAY] - JULIAN_DAY_OF_EPOCH);
        year = date.year;
        month = month ? month : date.month;
        day = day ? day : date.day;
    }
    if (week && matcher->convention == CONVENTION_ISO_WEEK) {
        int64_t weekday = values[FIELD_WEEKDAY]; /* Sunday is 1. */
        return calendar_iso_week_start(year, week) + (weekday > 1 ? weekday - 2 : weekday ? 6 : 0);
    }
    day_of_year = week ? (week - 1) * 7 + 1 : day_of_year;
    day = values[FIELD_WEEK_OF_MONTH] ? ((int64_t)values[FIELD_WEEK_OF_MONTH] - 1) * 7 + 1 : day;
    if (day_of_year && (month <= 1 || day <= 1)) {
        int64_t days = day_from_day_of_year(matcher, year, day_of_year);
        if (month <= 1 && day <= 1) {
            return days;
        }
        month = month <= 1 ? calendar_date(days).month : month;
        day = day <= 1 ? calendar_date(days).day : day;
    }
    month = month ? month : 1;
    day = day ? day : 1;
    require_in_range(matcher, month >= 1 && month <= 12 && day >= 1 &&
                                  day <= calendar_month_length(year, (int)month));
    return calendar_days(year, (int)month, day);
}

static struct wall_time assemble(const struct matcher *matcher) {
    int64_t us = assemble_time(matcher);
    struct wall_time wall = {assemble_day(matcher), us};
    int32_t hours = matcher->values[FIELD_OFFSET_HOURS];
    int32_t minutes = matcher->values[FIELD_OFFSET_MINUTES];
    if (hours < 0 || hours > DATETIME_MAX_OFFSET_HOURS || minutes < 0 || minutes > 59) {
        datetime_raise_fault(matcher->query, DATETIME_BAD_OFFSET, "timestamp", matcher->text);
    }
    return wall;
}

static struct wall_time match(struct call *call, const union datum *args, struct matcher *matcher) {
    *matcher = (struct matcher){call->query, args[0].bytes, args[0].bytes};
    match_template(matcher, template_argument(call, args[1].bytes));
    return assemble(matcher);
}

static union datum to_date(struct call *call, const union datum *args) {
    struct matcher matcher;
    int64_t days = match(call, args, &matcher).days;
    if (!date_in_range(days)) {
        err_raise(call->query, SQLSTATE_DATETIME_FIELD_OVERFLOW, "date out of range: \"%.*s\"",
                  SLICE_ARG(args[0].bytes));
    }
    return datum_i64(days);
}

static union datum to_timestamp(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct matcher matcher;
    struct wall_time wall = match(call, args, &matcher);
    int64_t offset = matcher.values[FIELD_OFFSET_HOURS] * US_PER_HOUR +
                     matcher.values[FIELD_OFFSET_MINUTES] * US_PER_MINUTE;
    int64_t instant = timestamp_checked(
        query, matcher.offset_sign ? wall_time_us(wall) - matcher.offset_sign * offset
                                   : wall_time_instant(query->settings->time_zone, wall));
    return datum_i64(matcher.precision
                         ? timestamp_checked(query, datetime_round(instant, matcher.precision))
                         : instant);
}

/* --- Exact reading --- */

enum template_part { PART_DATE = 1, PART_TIME = 2, PART_ZONE = 4 };

static unsigned part_of(enum template_field field) {
    if (field == FIELD_MERIDIEM || field >= FIELD_HOUR_OF_12) {
        return PART_TIME;
    }
    if (field == FIELD_OFFSET_HOURS || field == FIELD_OFFSET_MINUTES) {
        return PART_ZONE;
    }
    return field == FIELD_FIXED_FORMAT ? 0 : PART_DATE;
}

static void require_format(const struct matcher *matcher, bool condition, const char *message) {
    if (!condition) {
        err_raise(matcher->query, SQLSTATE_INVALID_DATETIME_FORMAT, "%s", message);
    }
}

static void match_exact_literal(struct matcher *matcher) {
    const struct template_item *item = matcher->item;
    if (!item->is_quoted && !strchr("-./,':; ", item->text.data[0])) {
        err_raise(matcher->query, SQLSTATE_INVALID_DATETIME_FORMAT,
                  "invalid datetime format separator: \"%.*s\"", SLICE_ARG(item->text));
    }
    if (!slice_equal(utf8_take(&matcher->rest), item->text)) {
        err_raise(matcher->query, SQLSTATE_INVALID_DATETIME_FORMAT, "unmatched format %s \"%.*s\"",
                  item->is_quoted ? "character" : "separator", SLICE_ARG(item->text));
    }
}

/* Returns the template_parts that there were. */
static unsigned match_exactly(struct matcher *matcher, struct template_items items) {
    unsigned parts = 0;
    list_each(item, items) {
        matcher->item = item;
        matcher->end = items.items + items.count;
        require_format(matcher, matcher->rest.len > 0,
                       "input string is too short for datetime format");
        if (item->keyword) {
            match_field(matcher);
            parts |= part_of(item->keyword->field);
        } else {
            match_exact_literal(matcher);
        }
    }
    scan_spaces(&matcher->rest);
    require_format(matcher, matcher->rest.len == 0,
                   "trailing characters remain in input string after datetime format");
    require_format(matcher, parts & (PART_DATE | PART_TIME),
                   "datetime format is not dated and not timed");
    require_format(matcher, parts != (PART_DATE | PART_ZONE),
                   "datetime format is zoned but not timed");
    return parts;
}

struct template_reading template_read_exactly(struct query *query, struct slice text,
                                              struct slice template) {
    struct matcher matcher = {query, text, text, .is_fixed = true};
    unsigned parts = match_exactly(&matcher, template_compile(query, query->arena, template));
    struct wall_time wall = assemble(&matcher);
    int32_t offset =
        matcher.offset_sign * 60 *
        (matcher.values[FIELD_OFFSET_HOURS] * 60 + matcher.values[FIELD_OFFSET_MINUTES]);
    if (parts == PART_DATE) {
        require_in_range(&matcher, date_in_range(wall.days));
        return (struct template_reading){&type_date, datum_i64(wall.days)};
    }
    if (parts == PART_TIME) {
        return (struct template_reading){&type_time, datum_i64(wall.us)};
    }
    if (parts == (PART_TIME | PART_ZONE)) {
        return (struct template_reading){
            &type_timetz, timetz_pack(query, (struct timetz){wall.us, offset}), offset};
    }
    int64_t instant = timestamp_checked(query, wall_time_us(wall) - offset * US_PER_SECOND);
    return (struct template_reading){parts & PART_ZONE ? &type_timestamptz : &type_timestamp,
                                     datum_i64(instant), offset};
}

FUNC_TABLE(datetime_from_char){
    {"to_date(text, text) date", to_date, FUNC_STABLE},
    {"to_timestamp(text, text) timestamptz", to_timestamp, FUNC_STABLE},
    {0},
};
