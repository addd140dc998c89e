/* datetime_parse.c: reads dates and times in free form. Each token fills some fields, none of
 * which may be filled twice, and what a bare number means follows from those already filled. */
#include <math.h>

#include "types/datetime_text.h"

enum field {
    HAS_YEAR = 1 << 0,
    HAS_MONTH = 1 << 1,
    HAS_DAY = 1 << 2,
    HAS_HOUR = 1 << 3,
    HAS_MINUTE = 1 << 4,
    HAS_SECOND = 1 << 5,
    HAS_ZONE = 1 << 6,
    HAS_DST = 1 << 7,
    HAS_MERIDIEM = 1 << 8,
    HAS_ERA = 1 << 9,
    HAS_WEEKDAY = 1 << 10,
    HAS_SPECIAL = 1 << 11,
    HAS_DAY_OF_YEAR = 1 << 12,
    HAS_DATE = HAS_YEAR | HAS_MONTH | HAS_DAY,
    HAS_CLOCK = HAS_HOUR | HAS_MINUTE | HAS_SECOND,
};

struct reader {
    struct query *query;
    const struct type *type;
    struct slice text;
    bool time_only; /* then a date is optional, and serves only to find a zone's offset */
    struct datetime_tokens *tokens;
    uint32_t at;

    unsigned filled;
    enum time_unit label; /* of the next number */
    bool after_t;

    enum datetime_special special;
    struct civil_date date;
    struct civil_clock clock;
    struct zone_choice zone;
    int32_t day_of_year, meridiem_hours;
    bool month_is_named, year_is_short, year_is_exact, is_bc, adds_dst;
};

void datetime_raise_fault(struct query *query, enum datetime_fault fault, const char *what,
                          struct slice text) {
    if (fault == DATETIME_BAD_SYNTAX) {
        err_raise(query, SQLSTATE_INVALID_DATETIME_FORMAT,
                  "invalid input syntax for type %s: \"%.*s\"", what, SLICE_ARG(text));
    }
    if (fault == DATETIME_BAD_OFFSET) {
        err_raise(query, SQLSTATE_INVALID_TIME_ZONE_DISPLACEMENT_VALUE,
                  "time zone displacement out of range: \"%.*s\"", SLICE_ARG(text));
    }
    struct error error = {SQLSTATE_DATETIME_FIELD_OVERFLOW};
    if (fault == DATETIME_BAD_MONTH_OR_DAY) {
        error.hint = "Perhaps you need a different \"datestyle\" setting.";
    }
    err_raise_with(query, error, "date/time field value out of range: \"%.*s\"", SLICE_ARG(text));
}

void datetime_raise_unknown_zone(struct query *query, struct slice name) {
    err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "time zone \"%.*s\" not recognized",
              SLICE_ARG(name));
}

static bool type_has_zone(const struct type *type) {
    return type == &type_timestamptz || type == &type_timetz;
}

static void check(const struct reader *reader, enum datetime_fault fault) {
    if (fault != DATETIME_OK) {
        const struct type *type = reader->type;
        datetime_raise_fault(reader->query, fault,
                             type_has_zone(type) ? type->sql_name : type->name, reader->text);
    }
}

static void require(const struct reader *reader, bool condition) {
    check(reader, condition ? DATETIME_OK : DATETIME_BAD_SYNTAX);
}

static void require_in_range(const struct reader *reader, bool condition) {
    check(reader, condition ? DATETIME_OK : DATETIME_BAD_FIELD);
}

static bool has_all(const struct reader *reader, unsigned fields) {
    return (reader->filled & fields) == fields;
}

static void fill(struct reader *reader, unsigned fields) {
    require(reader, !(reader->filled & fields));
    reader->filled |= fields;
}

static int32_t read_int(const struct reader *reader, struct slice *rest) {
    int32_t value;
    require_in_range(reader, scan_int32(rest, &value));
    return value;
}

static int32_t int_at(const struct reader *reader, struct slice text, size_t start, size_t len) {
    return read_int(reader, &(struct slice){text.data + start, len});
}

/* `rest` is empty or a fraction. */
static void read_microseconds(struct reader *reader, struct slice rest) {
    if (rest.len > 0) {
        reader->clock.microsecond = (int32_t)rint(scan_fraction(&rest) * US_PER_SECOND);
        require(reader, rest.len == 0);
    }
}

static void set_day(struct reader *reader, int64_t days) {
    fill(reader, HAS_DATE);
    reader->date = calendar_date(days);
    reader->year_is_exact = true;
}

static void set_clock(struct reader *reader, int64_t us) {
    fill(reader, HAS_CLOCK);
    reader->clock = calendar_clock(us);
}

static void read_offset(struct reader *reader, struct slice text) {
    check(reader, datetime_parse_offset(text, &reader->zone.offset));
    fill(reader, HAS_ZONE);
}

static struct wall_time current_wall_time(const struct query *query) {
    return wall_time_in_zone(query->settings->time_zone, query->transaction_start_us);
}

/* Digits run together: yymmdd with a year of any length, hhmmss or hhmm. */
static void read_packed(struct reader *reader, struct slice text, bool may_be_date) {
    struct slice rest = text, digits = scan_digits(&rest);
    if (may_be_date && !has_all(reader, HAS_DATE) && rest.len == 0 && digits.len >= 6) {
        size_t year_len = digits.len - 4;
        fill(reader, HAS_DATE);
        reader->date = (struct civil_date){int_at(reader, digits, 0, year_len),
                                           int_at(reader, digits, year_len, 2),
                                           int_at(reader, digits, year_len + 2, 2)};
        reader->year_is_short = year_len == 2;
        return;
    }
    require(reader, digits.len == 4 || digits.len == 6);
    fill(reader, HAS_CLOCK);
    reader->clock.hour = int_at(reader, digits, 0, 2);
    reader->clock.minute = int_at(reader, digits, 2, 2);
    reader->clock.second = int_at(reader, digits, 4, digits.len - 4);
    read_microseconds(reader, rest);
}

/* Which part of the date a number is. Three digits or more are a year whatever the order. */
static enum field next_date_field(const struct reader *reader, bool is_long) {
    enum date_order order = reader->query->settings->date_order;
    bool year_first = is_long || order == DATE_ORDER_YMD;
    switch (reader->filled & HAS_DATE) {
    case 0:
        return year_first ? HAS_YEAR : order == DATE_ORDER_DMY ? HAS_DAY : HAS_MONTH;
    case HAS_YEAR:
    case HAS_DAY:
        return HAS_MONTH;
    case HAS_MONTH:
        return reader->month_is_named && year_first ? HAS_YEAR : HAS_DAY;
    case HAS_YEAR | HAS_MONTH:
        return HAS_DAY;
    default:
        return HAS_YEAR;
    }
}

static void read_date_number(struct reader *reader, struct slice text) {
    struct slice rest = text;
    int32_t value = read_int(reader, &rest);
    bool is_long = text.len >= 3;
    require(reader, rest.len < text.len);
    if (has_all(reader, HAS_DATE)) {
        read_packed(reader, text, false);
        return;
    }
    read_microseconds(reader, rest);
    if (text.len == 3 && (reader->filled & HAS_DATE) == HAS_YEAR && value >= 1 && value <= 366) {
        fill(reader, HAS_DAY_OF_YEAR | HAS_MONTH | HAS_DAY);
        reader->day_of_year = value;
        return;
    }
    enum field field = next_date_field(reader, is_long);
    fill(reader, field);
    if (field == HAS_YEAR) {
        reader->date.year = value;
        reader->year_is_short = !is_long;
    } else if (field == HAS_MONTH) {
        reader->date.month = value;
    } else if (is_long && reader->month_is_named && reader->year_is_short) {
        /* In 08-Jan-1999, what was taken for the year turns out to be the day. */
        reader->date.day = reader->date.year;
        reader->date.year = value;
        reader->year_is_short = false;
    } else {
        reader->date.day = value;
    }
}

/* Takes a run of letters or of digits, and the character that ends it. */
static struct slice take_date_part(const struct reader *reader, struct slice *rest) {
    while (rest->len > 0 && !scan_at_digit(*rest) && !ascii_is_alpha(rest->data[0])) {
        *rest = slice_skip(*rest, 1);
    }
    require(reader, rest->len > 0);
    struct slice part = scan_at_digit(*rest) ? scan_digits(rest) : scan_letters(rest);
    *rest = slice_skip(*rest, rest->len > 0);
    return part;
}

/* A whole date in one token. A month's name goes first, since it decides what the numbers are. */
static void read_date(struct reader *reader, struct slice text) {
    bool was_named = reader->month_is_named;
    reader->month_is_named = false;
    for (struct slice rest = text; rest.len > 0;) {
        struct slice part = take_date_part(reader, &rest);
        if (!scan_at_digit(part)) {
            struct date_word word = date_word_named(part);
            require(reader, word.kind == DATE_WORD_MONTH);
            fill(reader, HAS_MONTH);
            reader->date.month = word.value;
            reader->month_is_named = true;
        }
    }
    for (struct slice rest = text; rest.len > 0;) {
        struct slice part = take_date_part(reader, &rest);
        if (scan_at_digit(part)) {
            read_date_number(reader, part);
        }
    }
    reader->month_is_named = was_named;
    require(reader, (reader->filled & ~(unsigned)(HAS_DAY_OF_YEAR | HAS_ZONE)) == HAS_DATE);
}

/* A time can begin with a date only if a clock follows it, or a zone's name ends the text. */
static bool at_date_before_time(const struct reader *reader) {
    const struct datetime_tokens *tokens = reader->tokens;
    return reader->at == 0 && tokens->count >= 2 &&
           (tokens->items[tokens->count - 1].kind == DATETIME_TOKEN_COMPOUND ||
            (tokens->items[0].kind == DATETIME_TOKEN_COMPOUND &&
             tokens->items[1].kind == DATETIME_TOKEN_CLOCK));
}

static void read_compound(struct reader *reader, struct slice text) {
    bool date_is_past =
        reader->time_only ? !at_date_before_time(reader) : has_all(reader, HAS_MONTH | HAS_DAY);
    if (reader->label == UNIT_JULIAN_DAY) {
        set_day(reader, (int64_t)read_int(reader, &text) - JULIAN_DAY_OF_EPOCH);
        set_clock(reader, 0);
        read_offset(reader, text);
    } else if (!date_is_past && !reader->label && !reader->after_t) {
        read_date(reader, text);
    } else if (scan_at_digit(text) || reader->label || reader->after_t) {
        const char *minus = memchr(text.data, '-', text.len);
        require(reader, minus && !reader->label && !has_all(reader, HAS_CLOCK));
        size_t clock_len = (size_t)(minus - text.data);
        read_offset(reader, slice_skip(text, clock_len));
        read_packed(reader, slice_of(text.data, clock_len), !reader->time_only);
    } else if (zone_choice_named(reader->query->arena, text, &reader->zone)) {
        fill(reader, HAS_ZONE);
    } else {
        datetime_raise_unknown_zone(reader->query, text);
    }
}

static void read_labelled_number(struct reader *reader, struct slice text) {
    int32_t value = read_int(reader, &text);
    enum time_unit unit = reader->label;
    require(reader, text.len == 0 || unit == UNIT_SECOND || unit == UNIT_JULIAN_DAY);
    if (unit == UNIT_MONTH && has_all(reader, HAS_MONTH | HAS_HOUR)) {
        unit = UNIT_MINUTE;
    }
    reader->special = DATETIME_ORDINARY;
    switch (unit) {
    case UNIT_YEAR:
        fill(reader, HAS_YEAR);
        reader->date.year = value;
        break;
    case UNIT_MONTH:
        fill(reader, HAS_MONTH);
        reader->date.month = value;
        break;
    case UNIT_DAY:
        fill(reader, HAS_DAY);
        reader->date.day = value;
        break;
    case UNIT_HOUR:
        fill(reader, HAS_HOUR);
        reader->clock.hour = value;
        break;
    case UNIT_MINUTE:
        fill(reader, HAS_MINUTE);
        reader->clock.minute = value;
        break;
    case UNIT_SECOND:
        fill(reader, HAS_SECOND);
        reader->clock.second = value;
        read_microseconds(reader, text);
        break;
    default:
        set_day(reader, (int64_t)value - JULIAN_DAY_OF_EPOCH);
        if (text.len > 0) {
            set_clock(reader, (int64_t)(scan_fraction(&text) * US_PER_DAY));
        }
    }
}

static void read_number(struct reader *reader, struct slice text) {
    struct slice fraction = text, digits = scan_digits(&fraction);
    bool has_date = reader->filled & HAS_DATE, has_clock = reader->filled & HAS_CLOCK;
    if (reader->label) {
        read_labelled_number(reader, text);
    } else if (fraction.len > 0 && (reader->time_only ? at_date_before_time(reader) : !has_date)) {
        read_date(reader, text); /* 1999.008 */
    } else if (reader->after_t || reader->time_only) {
        read_packed(reader, text, false);
    } else if ((fraction.len > 0 && digits.len > 2) ||
               (text.len >= 6 && !(has_date && has_clock))) {
        read_packed(reader, text, true);
    } else {
        read_date_number(reader, text);
    }
}

static void read_clock(struct reader *reader, struct slice text) {
    require(reader, !reader->label);
    check(reader, datetime_parse_clock(text, false, &reader->clock));
    require_in_range(reader, calendar_clock_is_valid(reader->clock));
    fill(reader, HAS_CLOCK);
}

static void read_month_name(struct reader *reader, int month) {
    struct civil_date *date = &reader->date;
    /* In 8 January, what was taken for the month turns out to be the day. */
    if ((reader->filled & (HAS_MONTH | HAS_DAY)) == HAS_MONTH && !reader->month_is_named &&
        date->month >= 1 && date->month <= 31) {
        fill(reader, HAS_DAY);
        date->day = date->month;
    } else {
        fill(reader, HAS_MONTH);
    }
    date->month = month;
    reader->month_is_named = true;
}

static void read_now(struct reader *reader) {
    const struct query *query = reader->query;
    struct wall_time now = current_wall_time(query);
    set_clock(reader, now.us);
    if (!reader->time_only) {
        set_day(reader, now.days);
        fill(reader, HAS_ZONE);
        reader->zone.offset =
            timestamp_zone_state(query->settings->time_zone, query->transaction_start_us).offset;
    }
}

static void read_t(struct reader *reader) {
    require(reader, reader->time_only || has_all(reader, HAS_DATE));
    require(reader, reader->at + 1 < reader->tokens->count);
    enum datetime_token_kind next = reader->tokens->items[reader->at + 1].kind;
    require(reader, next != DATETIME_TOKEN_WORD && next != DATETIME_TOKEN_SIGNED);
    reader->after_t = true;
}

static void read_word(struct reader *reader, struct slice text) {
    if (zone_choice_abbreviated(text, &reader->zone)) {
        fill(reader, HAS_ZONE | (reader->zone.is_dst ? HAS_DST : 0));
        return;
    }
    struct date_word word = date_word_named(text);
    require(reader,
            !reader->time_only || (word.kind != DATE_WORD_MONTH && word.kind != DATE_WORD_WEEKDAY &&
                                   word.kind != DATE_WORD_TODAY && word.kind != DATE_WORD_SPECIAL));
    switch (word.kind) {
    case DATE_WORD_NONE:
        require(reader, zone_choice_named(reader->query->arena, text, &reader->zone));
        fill(reader, HAS_ZONE);
        break;
    case DATE_WORD_MONTH:
        read_month_name(reader, word.value);
        break;
    case DATE_WORD_WEEKDAY:
        fill(reader, HAS_WEEKDAY);
        break;
    case DATE_WORD_MERIDIEM:
        fill(reader, HAS_MERIDIEM);
        reader->meridiem_hours = word.value;
        break;
    case DATE_WORD_ERA:
        fill(reader, HAS_ERA);
        reader->is_bc = word.value;
        break;
    case DATE_WORD_NOW:
        read_now(reader);
        break;
    case DATE_WORD_TODAY:
        set_day(reader, current_wall_time(reader->query).days + word.value);
        break;
    case DATE_WORD_MIDNIGHT:
        set_clock(reader, 0);
        fill(reader, HAS_ZONE);
        break;
    case DATE_WORD_SPECIAL:
        fill(reader, HAS_SPECIAL);
        reader->special = (enum datetime_special)word.value;
        break;
    case DATE_WORD_DST:
        fill(reader, HAS_DST);
        reader->adds_dst = true;
        break;
    case DATE_WORD_LABEL:
        reader->label = (enum time_unit)word.value;
        break;
    case DATE_WORD_TIME:
        read_t(reader);
        break;
    case DATE_WORD_NOISE:
        break;
    }
}

static void read_token(struct reader *reader, struct datetime_token token) {
    switch (token.kind) {
    case DATETIME_TOKEN_WORD:
        read_word(reader, token.text);
        return;
    case DATETIME_TOKEN_SIGNED:
        read_offset(reader, token.text);
        return;
    case DATETIME_TOKEN_NUMBER:
        read_number(reader, token.text);
        break;
    case DATETIME_TOKEN_CLOCK:
        read_clock(reader, token.text);
        break;
    case DATETIME_TOKEN_COMPOUND:
        read_compound(reader, token.text);
        break;
    }
    reader->label = UNIT_NONE;
    reader->after_t = false;
}

static void settle_date(struct reader *reader) {
    struct civil_date *date = &reader->date;
    if (has_all(reader, HAS_YEAR) && !reader->year_is_exact) {
        if (reader->year_is_short && !reader->is_bc) {
            date->year += date->year < 70 ? 2000 : 1900;
        }
        require_in_range(reader, date->year > 0);
        date->year = reader->is_bc ? 1 - date->year : date->year;
    }
    if (has_all(reader, HAS_DAY_OF_YEAR)) {
        *date = calendar_date(calendar_days(date->year, 1, reader->day_of_year));
    }
    if ((has_all(reader, HAS_MONTH) && (date->month < 1 || date->month > 12)) ||
        (has_all(reader, HAS_DAY) && (date->day < 1 || date->day > 31))) {
        check(reader, DATETIME_BAD_MONTH_OR_DAY);
    }
    require_in_range(reader, !has_all(reader, HAS_DATE) ||
                                 date->day <= calendar_month_length(date->year, date->month));
}

static void settle_clock(struct reader *reader) {
    if (has_all(reader, HAS_MERIDIEM)) {
        require_in_range(reader, reader->clock.hour <= 12);
        reader->clock.hour = reader->clock.hour % 12 + reader->meridiem_hours;
    }
    if (reader->time_only) {
        require_in_range(reader, calendar_clock_is_valid(reader->clock));
        require(reader, has_all(reader, HAS_CLOCK));
    }
}

/* A time without a date is taken to be today's, except in a named zone, which would be a guess. */
static int64_t settled_day(const struct reader *reader) {
    const struct zone_choice *zone = &reader->zone;
    if (has_all(reader, HAS_DATE)) {
        return calendar_days(reader->date.year, reader->date.month, reader->date.day);
    }
    require(reader, reader->time_only && (zone->abbreviation || time_zone_is_fixed(zone->zone)));
    require(reader, !(reader->filled & HAS_DATE) || (has_all(reader, HAS_ZONE) && !zone->zone));
    return current_wall_time(reader->query).days;
}

static struct parsed_datetime settle(struct reader *reader) {
    settle_date(reader);
    settle_clock(reader);
    if (reader->special) {
        return (struct parsed_datetime){reader->special, {UNIX_EPOCH_DAY}};
    }
    struct wall_time wall = {settled_day(reader), calendar_clock_us(reader->clock)};
    require(reader, !reader->adds_dst || (has_all(reader, HAS_ZONE) && !reader->zone.zone));
    if (!has_all(reader, HAS_ZONE)) {
        reader->zone.zone = reader->query->settings->time_zone;
    }
    int32_t offset = zone_choice_at_wall(&reader->zone, wall_time_seconds(wall)).offset;
    return (struct parsed_datetime){.wall = wall, .offset = offset + reader->adds_dst * 3600};
}

struct parsed_datetime datetime_parse(struct query *query, const struct type *type,
                                      struct slice text) {
    bool time_only = type == &type_time || type == &type_timetz, has_offset;
    struct parsed_datetime parsed;
    if (!time_only && datetime_parse_iso(text, &parsed, &has_offset)) {
        if (!has_offset && type_has_zone(type)) {
            parsed.offset =
                time_zone_at_wall(query->settings->time_zone, wall_time_seconds(parsed.wall))
                    .offset;
        }
        return parsed;
    }
    struct datetime_tokens tokens;
    struct reader reader = {query, type, text, time_only, &tokens};
    require(&reader, datetime_tokenize(text, &tokens));
    for (; reader.at < tokens.count; reader.at++) {
        read_token(&reader, tokens.items[reader.at]);
    }
    return settle(&reader);
}

bool datetime_text_reads_clock(struct slice text) {
    while (text.len > 0) {
        struct slice word = scan_letters(&text);
        enum date_word_kind kind = word.len >= 3 ? date_word_named(word).kind : DATE_WORD_NONE;
        if (kind == DATE_WORD_NOW || kind == DATE_WORD_TODAY) {
            return true;
        }
        text = slice_skip(text, text.len > 0);
    }
    return false;
}
