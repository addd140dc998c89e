/* datetime_scan.h: the characters, tokens and words that dates, times and intervals are written
 * in. The scan_ functions take what they recognise off the front of `rest`. */
#pragma once

#include "base/slice.h"

static inline char scan_peek(struct slice rest) { return rest.len > 0 ? rest.data[0] : '\0'; }
static inline bool scan_at_digit(struct slice rest) { return ascii_is_digit(scan_peek(rest)); }

static inline bool scan_char(struct slice *rest, char wanted) {
    bool found = rest->len > 0 && rest->data[0] == wanted;
    *rest = slice_skip(*rest, found);
    return found;
}

/* Takes any sign, and says whether it was a minus. */
static inline bool scan_sign(struct slice *rest) {
    return !scan_char(rest, '+') && scan_char(rest, '-');
}

void scan_spaces(struct slice *rest);
struct slice scan_digits(struct slice *rest);
struct slice scan_letters(struct slice *rest);
/* With an optional sign. Where there are no digits it takes nothing and gives 0. False on overflow.
 */
bool scan_integer(struct slice *rest, int64_t *value);
bool scan_int32(struct slice *rest, int32_t *value);
/* A point and any digits after it, or 0 where there is no point. */
double scan_fraction(struct slice *rest);

enum datetime_token_kind {
    DATETIME_TOKEN_NUMBER,   /* 12, 12.5, .5 */
    DATETIME_TOKEN_CLOCK,    /* 12:30, 12:30:15.5 */
    DATETIME_TOKEN_COMPOUND, /* 2001-02-03, 3/feb/2001, europe/paris, 040506-08 */
    DATETIME_TOKEN_SIGNED,   /* +2, -08:00, -1-6 */
    DATETIME_TOKEN_WORD,     /* january, -infinity */
};

struct datetime_token {
    enum datetime_token_kind kind;
    struct slice text; /* in lower case */
};

struct datetime_tokens {
    struct datetime_token items[25];
    uint32_t count;
    char storage[256];
};

/* False for text that is too long, or has a character that no token can. */
bool datetime_tokenize(struct slice text, struct datetime_tokens *tokens);

/* The units of intervals, then the other fields that extract knows. */
enum time_unit {
    UNIT_NONE,
    UNIT_MICROSECOND,
    UNIT_MILLISECOND,
    UNIT_SECOND,
    UNIT_MINUTE,
    UNIT_HOUR,
    UNIT_DAY,
    UNIT_WEEK,
    UNIT_MONTH,
    UNIT_QUARTER,
    UNIT_YEAR,
    UNIT_DECADE,
    UNIT_CENTURY,
    UNIT_MILLENNIUM,
    UNIT_ZONE,
    UNIT_ZONE_HOUR,
    UNIT_ZONE_MINUTE,

    UNIT_WEEKDAY,
    UNIT_ISO_WEEKDAY,
    UNIT_DAY_OF_YEAR,
    UNIT_ISO_YEAR,
    UNIT_JULIAN_DAY,
    UNIT_EPOCH,
};

/* In any case. UNIT_NONE if there is none. */
enum time_unit time_unit_named(struct slice name);

enum date_word_kind {
    DATE_WORD_NONE,
    DATE_WORD_MONTH,
    DATE_WORD_WEEKDAY,
    DATE_WORD_MERIDIEM, /* the value is the hours that it adds */
    DATE_WORD_ERA,      /* whether it is BC */
    DATE_WORD_NOW,
    DATE_WORD_TODAY, /* days from today */
    DATE_WORD_MIDNIGHT,
    DATE_WORD_SPECIAL, /* an enum datetime_special */
    DATE_WORD_DST,
    DATE_WORD_LABEL, /* the enum time_unit of the next number, as in J2451545 */
    DATE_WORD_TIME,  /* the T of ISO 8601 */
    DATE_WORD_NOISE,
};

enum datetime_special { DATETIME_ORDINARY, DATETIME_EPOCH, DATETIME_EARLIEST, DATETIME_LATEST };

struct date_word {
    enum date_word_kind kind;
    int value;
};

struct date_word date_word_named(struct slice name);
