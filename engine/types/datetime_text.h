/* datetime_text.h: the text forms that dates, times and timestamps share. */
#pragma once

#include "types/datetime.h"
#include "types/datetime_scan.h"

enum datetime_fault {
    DATETIME_OK,
    DATETIME_BAD_SYNTAX,
    DATETIME_BAD_FIELD,
    DATETIME_BAD_MONTH_OR_DAY, /* perhaps in the wrong order for DateStyle */
    DATETIME_BAD_OFFSET,
};

/* `what` is the type, as the message names it. */
_Noreturn void datetime_raise_fault(struct query *query, enum datetime_fault fault,
                                    const char *what, struct slice text);
_Noreturn void datetime_raise_unknown_zone(struct query *query, struct slice name);

struct parsed_datetime {
    enum datetime_special special; /* for the infinities nothing else is set */
    struct wall_time wall;
    int32_t offset; /* as written, or for the types with a zone the session's */
};

/* Reads any form that `type`, one of the five, accepts. The caller checks the range. */
struct parsed_datetime datetime_parse(struct query *query, const struct type *type,
                                      struct slice text);
/* The common ISO 8601 forms alone, quickly. False leaves the text to the general reader. */
bool datetime_parse_iso(struct slice text, struct parsed_datetime *parsed, bool *has_offset);
/* h:m, h:m:s.f, or m:s.f, which is also how m:s is read if `prefer_seconds`. Hours are unbounded.
 */
enum datetime_fault datetime_parse_clock(struct slice text, bool prefer_seconds,
                                         struct civil_clock *clock);
/* +h, +hhmm, +h:m or +h:m:s. */
enum datetime_fault datetime_parse_offset(struct slice text, int32_t *offset);

/* In decimal, with leading zeros to make up `width`. */
void datetime_print_digits(struct buffer *out, uint64_t value, int width);
/* With the decimals that are needed, and no sign. */
void datetime_print_seconds(struct buffer *out, int32_t second, int32_t microsecond, int width);
/* hh:mm:ss.f, with no sign. */
void datetime_print_clock(struct buffer *out, int64_t us);
/* Leaves out minutes and seconds that are zero, unless `with_minutes`. */
void datetime_print_offset(struct buffer *out, int32_t offset, bool with_minutes);
void datetime_print_date(struct buffer *out, const struct settings *settings, int64_t date);
void datetime_print_timestamp(struct buffer *out, const struct settings *settings,
                              int64_t timestamp, bool with_zone);
