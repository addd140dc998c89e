/* datetime_template.h: the patterns of to_char, to_date and to_timestamp. */
#pragma once

#include "catalog/func.h"

enum template_field {
    /* Written in letters. */
    FIELD_ERA,
    FIELD_MONTH_NAME,
    FIELD_WEEKDAY_NAME,
    FIELD_ZONE_NAME,
    FIELD_OFFSET,
    FIELD_OFFSET_HOURS,
    FIELD_MERIDIEM,
    FIELD_ROMAN_MONTH,
    FIELD_FIXED_FORMAT,

    /* Written in digits. */
    FIELD_OFFSET_MINUTES,
    FIELD_WEEKDAY,
    FIELD_ISO_WEEKDAY,
    FIELD_CENTURY,
    FIELD_YEAR,
    FIELD_YEAR_WITH_COMMA,
    FIELD_ISO_YEAR,
    FIELD_QUARTER,
    FIELD_MONTH,
    FIELD_WEEK,
    FIELD_ISO_WEEK,
    FIELD_WEEK_OF_MONTH,
    FIELD_DAY,
    FIELD_DAY_OF_YEAR,
    FIELD_ISO_DAY_OF_YEAR,
    FIELD_JULIAN_DAY,
    FIELD_HOUR_OF_12,
    FIELD_HOUR,
    FIELD_MINUTE,
    FIELD_SECOND,
    FIELD_SECOND_OF_DAY,
    FIELD_MILLISECOND,
    FIELD_FRACTION,
    FIELD_COUNT,
};

struct template_keyword {
    const char *name;
    enum template_field field;
    int width; /* in digits or letters; a full name has 9, and A.M. and A.D. have 4 */
};

enum letter_case { LETTERS_UPPER, LETTERS_LOWER, LETTERS_CAPITALISED };

struct template_item {
    const struct template_keyword *keyword; /* NULL for one literal character */
    struct slice text;                      /* the keyword as spelt, or the character */
    enum letter_case letter_case;
    bool is_quoted;
    bool no_padding, is_localised; /* FM and TM */
    char ordinal;                  /* the first letter of TH or th, or zero */
};
LIST_TYPE(template_items, struct template_item);

extern const char *const template_roman_months[12];

/* The call's state remembers the latest one. */
struct template_items template_argument(struct call *call, struct slice text);
/* The items are in `arena`, and borrow from `text`. */
struct template_items template_compile(struct query *query, struct arena *arena, struct slice text);

struct template_reading {
    const struct type *type; /* a date, time or timestamp type, by the fields in the template */
    union datum datum;
    int32_t offset; /* as written, in seconds east of Greenwich */
};
/* Reads as the SQL standard has it: the whole text must match the whole template, literals too. */
struct template_reading template_read_exactly(struct query *query, struct slice text,
                                              struct slice template);
