/* interval_parse.c: reads intervals in PostgreSQL's, the SQL standard's and ISO 8601's forms. */
#include <math.h>
#include <stdlib.h>

#include "types/datetime_text.h"
#include "types/interval.h"

/* A number whose whole part is exact. The fraction has the same sign. */
struct amount {
    int64_t whole;
    double fraction;
};

struct total {
    int32_t years, months, days;
    int64_t us;
    bool overflowed;
};

#define UNIT_BIT(unit) (1U << (unit))
#define SECOND_BITS                                                                                \
    (UNIT_BIT(UNIT_SECOND) | UNIT_BIT(UNIT_MILLISECOND) | UNIT_BIT(UNIT_MICROSECOND))
#define CLOCK_BITS (UNIT_BIT(UNIT_HOUR) | UNIT_BIT(UNIT_MINUTE) | SECOND_BITS)

/* Each unit is a multiple of one of a total's four parts. */
static const struct unit_size {
    int64_t us;
    int32_t days, months, years;
} unit_sizes[] = {
    [UNIT_MICROSECOND] = {1},        [UNIT_MILLISECOND] = {1000},
    [UNIT_SECOND] = {US_PER_SECOND}, [UNIT_MINUTE] = {US_PER_MINUTE},
    [UNIT_HOUR] = {US_PER_HOUR},     [UNIT_DAY] = {.days = 1},
    [UNIT_WEEK] = {.days = 7},       [UNIT_MONTH] = {.months = 1},
    [UNIT_YEAR] = {.years = 1},      [UNIT_DECADE] = {.years = 10},
    [UNIT_CENTURY] = {.years = 100}, [UNIT_MILLENNIUM] = {.years = 1000},
};

static void add_to_part(struct total *total, int32_t *part, int64_t count, int32_t size) {
    int32_t product;
    total->overflowed |= __builtin_mul_overflow(count, size, &product) ||
                         __builtin_add_overflow(*part, product, part);
}

static void add_us(struct total *total, int64_t count, int64_t size) {
    int64_t product;
    total->overflowed |= __builtin_mul_overflow(count, size, &product) ||
                         __builtin_add_overflow(total->us, product, &total->us);
}

/* Fractions of years round to months; all others spill down to microseconds, halves dropped. */
static void add_amount(struct total *total, enum time_unit unit, struct amount amount) {
    struct unit_size size = unit_sizes[unit];
    add_to_part(total, &total->years, amount.whole, size.years);
    add_to_part(total, &total->months, amount.whole, size.months);
    add_to_part(total, &total->days, amount.whole, size.days);
    add_us(total, amount.whole, size.us);

    double days = amount.fraction * (size.days + size.months * DAYS_PER_MONTH);
    double us = (days - trunc(days)) * US_PER_DAY + amount.fraction * (double)size.us;
    add_to_part(total, &total->months, (int64_t)rint(amount.fraction * size.years * 12), 1);
    add_to_part(total, &total->days, (int64_t)days, 1);
    add_us(total, (int64_t)copysign(ceil(fabs(us) - 0.5), us), 1);
}

/* --- "1 year 2 mons ago" and "1-2 3 4:05:06". Read backwards, so that a unit comes first. --- */

struct reader {
    struct total total;
    unsigned fields;
    enum time_unit unit; /* of the next number */
    unsigned filled;     /* UNIT_BITs */
    bool all_negative, is_ago;
};

static enum datetime_fault fill(struct reader *reader, unsigned units) {
    bool is_repeated = reader->filled & units;
    reader->filled |= units;
    return reader->total.overflowed ? DATETIME_BAD_FIELD
           : is_repeated            ? DATETIME_BAD_SYNTAX
                                    : DATETIME_OK;
}

static enum datetime_fault read_clock(struct reader *reader, struct slice text) {
    bool negative = scan_sign(&text) || reader->all_negative;
    struct civil_clock clock;
    enum datetime_fault fault =
        datetime_parse_clock(text, reader->fields == (INTERVAL_MINUTE | INTERVAL_SECOND), &clock);
    if (fault != DATETIME_OK) {
        return fault;
    }
    int sign = negative ? -1 : 1;
    add_us(&reader->total, clock.hour, sign * US_PER_HOUR);
    clock.hour = 0;
    add_us(&reader->total, calendar_clock_us(clock), sign);
    reader->unit = UNIT_DAY;
    return fill(reader, CLOCK_BITS);
}

/* The -6 of 1-6, which makes the amount one of months. */
static bool scan_months_after_years(struct slice *rest, struct amount *amount, bool negative) {
    int64_t months;
    return scan_integer(rest, &months) && months >= 0 && months < 12 &&
           !__builtin_mul_overflow(amount->whole, 12, &amount->whole) &&
           !__builtin_add_overflow(amount->whole, negative ? -months : months, &amount->whole);
}

static enum datetime_fault read_number(struct reader *reader, struct slice text) {
    bool negative = scan_peek(text) == '-';
    struct amount amount = {0};
    if (!scan_integer(&text, &amount.whole)) {
        return DATETIME_BAD_FIELD;
    }
    if (!scan_char(&text, '-')) {
        amount.fraction = scan_fraction(&text) * (negative ? -1 : 1);
    } else if (scan_months_after_years(&text, &amount, negative)) {
        reader->unit = UNIT_MONTH;
    } else {
        return DATETIME_BAD_FIELD;
    }
    enum time_unit unit = reader->unit;
    if (text.len > 0 || unit == UNIT_NONE || unit == UNIT_QUARTER || unit > UNIT_MILLENNIUM) {
        return DATETIME_BAD_SYNTAX;
    }
    if (reader->all_negative && !negative) {
        amount = (struct amount){-amount.whole, -amount.fraction};
    }
    add_amount(&reader->total, unit, amount);
    reader->unit = unit == UNIT_HOUR ? UNIT_DAY : unit;
    return fill(reader, unit == UNIT_SECOND && amount.fraction != 0 ? SECOND_BITS : UNIT_BIT(unit));
}

static enum datetime_fault read_token(struct reader *reader, struct datetime_token token) {
    if (token.kind == DATETIME_TOKEN_WORD) {
        bool is_ago = slice_equal(token.text, SLICE("ago"));
        reader->is_ago |= is_ago;
        reader->unit = time_unit_named(token.text);
        return is_ago || (reader->unit && reader->unit < UNIT_WEEKDAY) ? DATETIME_OK
                                                                       : DATETIME_BAD_SYNTAX;
    }
    if (token.kind == DATETIME_TOKEN_CLOCK) {
        return read_clock(reader, token.text);
    }
    if (token.kind == DATETIME_TOKEN_SIGNED && memchr(token.text.data, ':', token.text.len)) {
        return read_clock(reader, token.text) ? DATETIME_BAD_SYNTAX : DATETIME_OK;
    }
    return read_number(reader, token.text);
}

static enum time_unit last_field(unsigned fields) {
    return fields & INTERVAL_SECOND   ? UNIT_SECOND
           : fields & INTERVAL_MINUTE ? UNIT_MINUTE
           : fields & INTERVAL_HOUR   ? UNIT_HOUR
           : fields & INTERVAL_DAY    ? UNIT_DAY
           : fields & INTERVAL_MONTH  ? UNIT_MONTH
                                      : UNIT_YEAR;
}

/* In the standard a leading minus governs every field. */
static bool has_only_leading_minus(const struct datetime_tokens *tokens) {
    for (uint32_t i = 1; i < tokens->count; i++) {
        if (tokens->items[i].kind == DATETIME_TOKEN_SIGNED) {
            return false;
        }
    }
    return tokens->items[0].text.data[0] == '-';
}

static struct total negated(struct total from) {
    struct total total = {0};
    add_to_part(&total, &total.years, from.years, -1);
    add_to_part(&total, &total.months, from.months, -1);
    add_to_part(&total, &total.days, from.days, -1);
    add_us(&total, from.us, -1);
    return total;
}

static enum datetime_fault parse_traditional(struct slice text, unsigned fields, bool is_standard,
                                             struct total *total) {
    struct datetime_tokens tokens;
    if (!datetime_tokenize(text, &tokens) || tokens.count == 0) {
        return DATETIME_BAD_SYNTAX;
    }
    struct reader reader = {.fields = fields,
                            .unit = last_field(fields),
                            .all_negative = is_standard && has_only_leading_minus(&tokens)};
    for (uint32_t i = tokens.count; i-- > 0;) {
        enum datetime_fault fault = read_token(&reader, tokens.items[i]);
        if (fault != DATETIME_OK) {
            return fault;
        }
    }
    *total = reader.is_ago ? negated(reader.total) : reader.total;
    return reader.filled ? DATETIME_OK : DATETIME_BAD_SYNTAX;
}

/* --- ISO 8601: P1Y2M3DT4H5M6S, P0001-02-03T04:05:06 and P00010203T040506. --- */

/* The date half or the time half. */
struct iso_half {
    enum time_unit units[4];
    const char *designators; /* one for each unit */
    char separator;
    size_t packed_digits;
};

/* `rest` is followed by a terminator or a T, at which strtod stops. */
static enum datetime_fault scan_iso_amount(struct slice *rest, struct amount *amount) {
    char first = scan_peek(*rest), *end;
    if (!ascii_is_digit(first) && first != '-' && first != '.') {
        return DATETIME_BAD_SYNTAX;
    }
    double value = strtod(rest->data, &end);
    if (end == rest->data || isinf(value) || (size_t)(end - rest->data) > rest->len) {
        return DATETIME_BAD_SYNTAX;
    }
    if (!(fabs(value) <= 1e15)) {
        return DATETIME_BAD_FIELD;
    }
    *rest = slice_skip(*rest, (size_t)(end - rest->data));
    *amount = (struct amount){(int64_t)value, value - trunc(value)};
    return DATETIME_OK;
}

static void add_packed(struct total *total, const struct iso_half *half, struct amount amount) {
    bool is_time = half->units[0] == UNIT_HOUR;
    add_amount(total, half->units[0], (struct amount){amount.whole / 10000});
    add_amount(total, half->units[1], (struct amount){amount.whole / 100 % 100});
    add_amount(total, half->units[2], (struct amount){amount.whole % 100});
    add_amount(total, is_time ? UNIT_MICROSECOND : UNIT_DAY, (struct amount){0, amount.fraction});
}

static enum datetime_fault parse_iso_half(struct slice rest, const struct iso_half *half,
                                          struct total *total) {
    struct slice unsigned_text = slice_skip(rest, scan_peek(rest) == '-');
    bool is_packed = scan_digits(&unsigned_text).len == half->packed_digits;
    bool is_designated = false;
    for (size_t position = 0; rest.len > 0; position += !is_designated) {
        if (position > 0 && (position == 3 || !scan_char(&rest, half->separator))) {
            return DATETIME_BAD_SYNTAX;
        }
        struct amount amount;
        enum datetime_fault fault = scan_iso_amount(&rest, &amount);
        if (fault != DATETIME_OK) {
            return fault;
        }
        const char *designator = rest.len > 0 ? strchr(half->designators, rest.data[0]) : NULL;
        if (designator && position == 0) {
            add_amount(total, half->units[designator - half->designators], amount);
            rest = slice_skip(rest, 1);
            is_designated = true;
        } else if (is_designated) {
            return DATETIME_BAD_SYNTAX;
        } else if (is_packed && position == 0 && rest.len == 0) {
            add_packed(total, half, amount);
        } else {
            add_amount(total, half->units[position], amount);
        }
    }
    return DATETIME_OK;
}

static enum datetime_fault parse_iso(struct slice rest, struct total *total) {
    static const struct iso_half date = {
        {UNIT_YEAR, UNIT_MONTH, UNIT_DAY, UNIT_WEEK}, "YMDW", '-', 8};
    static const struct iso_half time = {{UNIT_HOUR, UNIT_MINUTE, UNIT_SECOND}, "HMS", ':', 6};
    *total = (struct total){0};
    if (!scan_char(&rest, 'P') || rest.len == 0) {
        return DATETIME_BAD_SYNTAX;
    }
    struct slice date_part;
    slice_cut(&rest, 'T', &date_part);
    enum datetime_fault fault = parse_iso_half(date_part, &date, total);
    return fault || !rest.data ? fault : parse_iso_half(rest, &time, total);
}

struct interval interval_parse(struct query *query, struct slice text, unsigned fields) {
    struct total total = {0};
    bool is_standard = query->settings->interval_style == INTERVAL_STYLE_SQL_STANDARD;
    enum datetime_fault fault = parse_traditional(text, fields, is_standard, &total);
    if (fault == DATETIME_BAD_SYNTAX) {
        fault = parse_iso(slice_of(arena_string(query->arena, text), text.len), &total);
    }
    if (fault == DATETIME_BAD_FIELD || total.overflowed) {
        err_raise(query, SQLSTATE_INTERVAL_FIELD_OVERFLOW,
                  "interval field value out of range: \"%.*s\"", SLICE_ARG(text));
    }
    if (fault != DATETIME_OK) {
        datetime_raise_fault(query, fault, "interval", text);
    }
    return interval_checked(query, (int64_t)total.years * 12 + total.months, total.days, total.us);
}
