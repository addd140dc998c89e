/* datetime_iso.c: clocks, offsets, and the forms that drivers and dumps write. */
#include <math.h>

#include "types/datetime_text.h"

enum datetime_fault datetime_parse_clock(struct slice text, bool prefer_seconds,
                                         struct civil_clock *clock) {
    *clock = (struct civil_clock){0};
    if (!scan_integer(&text, &clock->hour)) {
        return DATETIME_BAD_FIELD;
    }
    if (!scan_char(&text, ':')) {
        return DATETIME_BAD_SYNTAX;
    }
    if (!scan_int32(&text, &clock->minute)) {
        return DATETIME_BAD_FIELD;
    }
    if (scan_char(&text, ':')) {
        if (!scan_int32(&text, &clock->second)) {
            return DATETIME_BAD_FIELD;
        }
    } else if (prefer_seconds || scan_peek(text) == '.') {
        *clock = (struct civil_clock){0, (int32_t)MIN(clock->hour, INT32_MAX), clock->minute};
    }
    clock->microsecond = (int32_t)rint(scan_fraction(&text) * US_PER_SECOND);
    if (text.len > 0) {
        return DATETIME_BAD_SYNTAX;
    }
    return clock->minute < 0 || clock->minute > 59 || clock->second < 0 || clock->second > 60
               ? DATETIME_BAD_FIELD
               : DATETIME_OK;
}

enum datetime_fault datetime_parse_offset(struct slice text, int32_t *offset) {
    if (scan_peek(text) != '+' && scan_peek(text) != '-') {
        return DATETIME_BAD_SYNTAX;
    }
    bool negative = scan_sign(&text), is_long = text.len > 2;
    int32_t hours, minutes = 0, seconds = 0;
    bool fits = scan_int32(&text, &hours);
    if (scan_char(&text, ':')) {
        fits &=
            scan_int32(&text, &minutes) && (!scan_char(&text, ':') || scan_int32(&text, &seconds));
    } else if (is_long && text.len == 0) {
        minutes = hours % 100;
        hours /= 100;
    }
    if (!fits || hours < 0 || hours > DATETIME_MAX_OFFSET_HOURS || minutes < 0 || minutes > 59 ||
        seconds < 0 || seconds > 59) {
        return DATETIME_BAD_OFFSET;
    }
    *offset = (hours * 3600 + minutes * 60 + seconds) * (negative ? -1 : 1);
    return text.len > 0 ? DATETIME_BAD_SYNTAX : DATETIME_OK;
}

/* Negative unless both characters are digits. */
static int two_digits(const char *text) {
    return ascii_is_digit(text[0]) && ascii_is_digit(text[1])
               ? (text[0] - '0') * 10 + (text[1] - '0')
               : -10000;
}

static bool scan_iso_date(struct slice *rest, int64_t *days) {
    const char *text = rest->data;
    if (rest->len < 10 || text[4] != '-' || text[7] != '-') {
        return false;
    }
    int year = two_digits(text) * 100 + two_digits(text + 2);
    int month = two_digits(text + 5), day = two_digits(text + 8);
    if (year < 1 || month < 1 || month > 12 || day < 1 ||
        day > calendar_month_length(year, month)) {
        return false;
    }
    *days = calendar_days(year, month, day);
    *rest = slice_skip(*rest, 10);
    return true;
}

static bool scan_iso_clock(struct slice *rest, int64_t *us) {
    const char *text = rest->data;
    if (rest->len < 8 || text[2] != ':' || text[5] != ':') {
        return false;
    }
    struct civil_clock clock = {two_digits(text), two_digits(text + 3), two_digits(text + 6)};
    *rest = slice_skip(*rest, 8);
    if (scan_char(rest, '.')) {
        for (int32_t place = 100000; place > 0 && scan_at_digit(*rest); place /= 10) {
            clock.microsecond += (rest->data[0] - '0') * place;
            *rest = slice_skip(*rest, 1);
        }
    }
    *us = calendar_clock_us(clock);
    return calendar_clock_is_valid(clock);
}

bool datetime_parse_iso(struct slice text, struct parsed_datetime *parsed, bool *has_offset) {
    *parsed = (struct parsed_datetime){0};
    if (!scan_iso_date(&text, &parsed->wall.days)) {
        return false;
    }
    if (text.len > 0 && (!(scan_char(&text, ' ') || scan_char(&text, 'T')) ||
                         !scan_iso_clock(&text, &parsed->wall.us))) {
        return false;
    }
    *has_offset = text.len > 0;
    return text.len == 0 || slice_equal(text, SLICE("Z")) ||
           (text.len > 1 && ascii_is_digit(text.data[1]) &&
            datetime_parse_offset(text, &parsed->offset) == DATETIME_OK);
}
