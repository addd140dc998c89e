#include "types/datetime_scan.h"

#include "base/macros.h"
#include "types/calendar.h"

enum { ALLOW_DIGITS = 1, ALLOW_LETTERS = 2 };

static struct slice scan_run(struct slice *rest, unsigned classes, const char *others) {
    struct slice run = slice_of(rest->data, 0);
    for (char c; (c = scan_peek(*rest)); run.len++, *rest = slice_skip(*rest, 1)) {
        if (!(classes & ALLOW_DIGITS && ascii_is_digit(c)) &&
            !(classes & ALLOW_LETTERS && ascii_is_alpha(c)) && !strchr(others, c)) {
            break;
        }
    }
    return run;
}

void scan_spaces(struct slice *rest) { scan_run(rest, 0, " \t\n\v\f\r"); }
struct slice scan_digits(struct slice *rest) {
    return scan_run(rest, ALLOW_DIGITS, "");
}
struct slice scan_letters(struct slice *rest) {
    return scan_run(rest, ALLOW_LETTERS, "");
}

bool scan_integer(struct slice *rest, int64_t *value) {
    struct slice after = *rest;
    int sign = scan_sign(&after) ? -1 : 1;
    struct slice digits = scan_digits(&after);
    *value = 0;
    *rest = digits.len > 0 ? after : *rest;
    for (size_t i = 0; i < digits.len; i++) {
        if (__builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, sign * (digits.data[i] - '0'), value)) {
            return false;
        }
    }
    return true;
}

bool scan_int32(struct slice *rest, int32_t *value) {
    int64_t wide;
    bool fits = scan_integer(rest, &wide);
    *value = (int32_t)wide;
    return fits && *value == wide;
}

double scan_fraction(struct slice *rest) {
    if (!scan_char(rest, '.')) {
        return 0;
    }
    struct slice digits = scan_digits(rest);
    int64_t numerator = 0, denominator = 1;
    for (size_t i = 0; i < MIN(digits.len, 18); i++) {
        numerator = numerator * 10 + (digits.data[i] - '0');
        denominator *= 10;
    }
    return (double)numerator / (double)denominator;
}

static enum datetime_token_kind scan_numeric_token(struct slice *rest) {
    scan_digits(rest);
    char separator[2] = {scan_peek(*rest)};
    if (separator[0] == ':') {
        scan_run(rest, ALLOW_DIGITS, ":.");
        return DATETIME_TOKEN_CLOCK;
    }
    if (!scan_char(rest, '-') && !scan_char(rest, '/') && !scan_char(rest, '.')) {
        return DATETIME_TOKEN_NUMBER;
    }
    if (scan_digits(rest).len == 0) {
        scan_run(rest, ALLOW_DIGITS | ALLOW_LETTERS, separator);
        return DATETIME_TOKEN_COMPOUND;
    }
    bool has_third_part = scan_run(rest, ALLOW_DIGITS, separator).len > 0;
    return separator[0] == '.' && !has_third_part ? DATETIME_TOKEN_NUMBER : DATETIME_TOKEN_COMPOUND;
}

/* A digit or a plus continues a zone's name, as in EST5EDT, but ends a known word, as in T0405. */
static enum datetime_token_kind scan_word_token(struct slice *rest) {
    struct slice word = scan_letters(rest);
    char next = scan_peek(*rest);
    if (next == '-' || next == '/' || next == '.' ||
        ((next == '+' || ascii_is_digit(next)) && !date_word_named(word).kind)) {
        scan_run(rest, ALLOW_DIGITS | ALLOW_LETTERS, "+-/_.:");
        return DATETIME_TOKEN_COMPOUND;
    }
    return DATETIME_TOKEN_WORD;
}

/* `body` is what follows any sign and the spaces after it. */
static bool scan_token(struct slice *rest, bool is_signed, enum datetime_token_kind *kind,
                       struct slice *body) {
    if (is_signed) {
        scan_sign(rest);
        scan_spaces(rest);
    }
    const char *start = rest->data;
    if (is_signed && scan_at_digit(*rest)) {
        *kind = DATETIME_TOKEN_SIGNED;
        scan_run(rest, ALLOW_DIGITS, ":.-");
    } else if (is_signed) {
        *kind = DATETIME_TOKEN_WORD;
        scan_letters(rest);
    } else if (scan_at_digit(*rest)) {
        *kind = scan_numeric_token(rest);
    } else if (scan_char(rest, '.')) {
        *kind = DATETIME_TOKEN_NUMBER;
        scan_digits(rest);
    } else if (ascii_is_alpha(scan_peek(*rest))) {
        *kind = scan_word_token(rest);
    }
    *body = slice_of(start, (size_t)(rest->data - start));
    return body->len > 0;
}

bool datetime_tokenize(struct slice text, struct datetime_tokens *tokens) {
    size_t used = 0;
    tokens->count = 0;
    for (;;) {
        scan_run(&text, 0, " \t\n\v\f\r!\"#$%&'()*,/:;<=>?@[\\]^_`{|}~");
        if (text.len == 0) {
            return true;
        }
        char first = text.data[0];
        bool is_signed = first == '+' || first == '-';
        enum datetime_token_kind kind = DATETIME_TOKEN_WORD;
        struct slice body;
        if (tokens->count == COUNT_OF(tokens->items) ||
            !scan_token(&text, is_signed, &kind, &body) ||
            is_signed + body.len > sizeof tokens->storage - used) {
            return false;
        }
        tokens->items[tokens->count++] =
            (struct datetime_token){kind, slice_of(tokens->storage + used, is_signed + body.len)};
        if (is_signed) {
            tokens->storage[used++] = first;
        }
        for (size_t i = 0; i < body.len; i++) {
            tokens->storage[used++] = ascii_lower(body.data[i]);
        }
    }
}

/* Only the first ten letters count, so that "microsecon" stands for singular and plural. */
enum { UNIT_SIGNIFICANT_LETTERS = 10 };

static const char *const unit_spellings[][6] = {
    [UNIT_MICROSECOND] = {"microsecon", "us", "usec", "usecs", "usecond", "useconds"},
    [UNIT_MILLISECOND] = {"millisecon", "ms", "msec", "msecs", "msecond", "mseconds"},
    [UNIT_SECOND] = {"second", "seconds", "s", "sec", "secs"},
    [UNIT_MINUTE] = {"minute", "minutes", "m", "min", "mins"},
    [UNIT_HOUR] = {"hour", "hours", "h", "hr", "hrs"},
    [UNIT_DAY] = {"day", "days", "d"},
    [UNIT_WEEK] = {"week", "weeks", "w"},
    [UNIT_MONTH] = {"month", "months", "mon", "mons"},
    [UNIT_QUARTER] = {"quarter", "qtr"},
    [UNIT_YEAR] = {"year", "years", "y", "yr", "yrs"},
    [UNIT_DECADE] = {"decade", "decades", "dec", "decs"},
    [UNIT_CENTURY] = {"century", "centuries", "c", "cent"},
    [UNIT_MILLENNIUM] = {"millennium", "millennia", "mil", "mils"},
    [UNIT_ZONE] = {"timezone"},
    [UNIT_ZONE_HOUR] = {"timezone_h"},
    [UNIT_ZONE_MINUTE] = {"timezone_m"},
    [UNIT_WEEKDAY] = {"dow"},
    [UNIT_ISO_WEEKDAY] = {"isodow"},
    [UNIT_DAY_OF_YEAR] = {"doy"},
    [UNIT_ISO_YEAR] = {"isoyear"},
    [UNIT_JULIAN_DAY] = {"julian", "j", "jd"},
    [UNIT_EPOCH] = {"epoch"},
};

enum time_unit time_unit_named(struct slice name) {
    name.len = MIN(name.len, UNIT_SIGNIFICANT_LETTERS);
    for (enum time_unit unit = UNIT_NONE; unit < COUNT_OF(unit_spellings); unit++) {
        for (size_t i = 0; i < COUNT_OF(*unit_spellings) && unit_spellings[unit][i]; i++) {
            if (slice_equal_fold(name, unit_spellings[unit][i])) {
                return unit;
            }
        }
    }
    return UNIT_NONE;
}

/* Months and weekdays are also known by their full names and their first three letters. */
static const struct {
    const char *name;
    struct date_word word;
} date_words[] = {
    {"t", {DATE_WORD_TIME}},
    {"am", {DATE_WORD_MERIDIEM, 0}},
    {"pm", {DATE_WORD_MERIDIEM, 12}},
    {"ad", {DATE_WORD_ERA, false}},
    {"bc", {DATE_WORD_ERA, true}},
    {"now", {DATE_WORD_NOW}},
    {"yesterday", {DATE_WORD_TODAY, -1}},
    {"today", {DATE_WORD_TODAY, 0}},
    {"tomorrow", {DATE_WORD_TODAY, 1}},
    {"allballs", {DATE_WORD_MIDNIGHT}},
    {"epoch", {DATE_WORD_SPECIAL, DATETIME_EPOCH}},
    {"-infinity", {DATE_WORD_SPECIAL, DATETIME_EARLIEST}},
    {"infinity", {DATE_WORD_SPECIAL, DATETIME_LATEST}},
    {"dst", {DATE_WORD_DST}},
    {"at", {DATE_WORD_NOISE}},
    {"on", {DATE_WORD_NOISE}},
    {"y", {DATE_WORD_LABEL, UNIT_YEAR}},
    {"m", {DATE_WORD_LABEL, UNIT_MONTH}},
    {"d", {DATE_WORD_LABEL, UNIT_DAY}},
    {"h", {DATE_WORD_LABEL, UNIT_HOUR}},
    {"mm", {DATE_WORD_LABEL, UNIT_MINUTE}},
    {"s", {DATE_WORD_LABEL, UNIT_SECOND}},
    {"j", {DATE_WORD_LABEL, UNIT_JULIAN_DAY}},
    {"jd", {DATE_WORD_LABEL, UNIT_JULIAN_DAY}},
    {"julian", {DATE_WORD_LABEL, UNIT_JULIAN_DAY}},
    {"sept", {DATE_WORD_MONTH, 9}},
    {"tues", {DATE_WORD_WEEKDAY, 2}},
    {"weds", {DATE_WORD_WEEKDAY, 3}},
    {"thur", {DATE_WORD_WEEKDAY, 4}},
    {"thurs", {DATE_WORD_WEEKDAY, 4}},
};

static bool is_name_or_short_name(struct slice word, const char *name) {
    return slice_equal_fold(word, word.len == 3 ? (char[4]){name[0], name[1], name[2]} : name);
}

struct date_word date_word_named(struct slice name) {
    for (size_t i = 0; i < COUNT_OF(date_words); i++) {
        if (slice_equal_fold(name, date_words[i].name)) {
            return date_words[i].word;
        }
    }
    for (int i = 0; i < 12; i++) {
        if (is_name_or_short_name(name, calendar_month_names[i])) {
            return (struct date_word){DATE_WORD_MONTH, i + 1};
        }
        if (i < 7 && is_name_or_short_name(name, calendar_weekday_names[i])) {
            return (struct date_word){DATE_WORD_WEEKDAY, i};
        }
    }
    return (struct date_word){DATE_WORD_NONE};
}
