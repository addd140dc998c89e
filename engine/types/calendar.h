/* calendar.h: the proleptic Gregorian calendar. Days count from 2000-01-01, and years count as
 * astronomers do: 0 is 1 BC and -1 is 2 BC. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define US_PER_SECOND INT64_C(1000000)
#define US_PER_MINUTE (60 * US_PER_SECOND)
#define US_PER_HOUR (60 * US_PER_MINUTE)
#define US_PER_DAY (24 * US_PER_HOUR)
#define UNIX_EPOCH_US (UNIX_EPOCH_DAY * US_PER_DAY)

enum {
    SECONDS_PER_DAY = 86400,
    DAYS_PER_MONTH = 30, /* where an interval's months must become days */
    JULIAN_DAY_OF_EPOCH = 2451545,
    UNIX_EPOCH_DAY = -10957,
};

struct civil_date {
    int32_t year, month, day;
};

/* The hour passes 23 for 24:00:00 and for intervals. */
struct civil_clock {
    int64_t hour;
    int32_t minute, second, microsecond;
};

/* Weeks start on Monday, and belong to the year that holds their Thursday. */
struct iso_week {
    int32_t year, week;
};

extern const char *const calendar_month_names[12];
extern const char *const calendar_weekday_names[7]; /* from Sunday */

/* Both need a positive divisor. */
static inline int64_t floor_divide(int64_t a, int64_t b) { return a / b - (a % b < 0); }
static inline int64_t floor_modulo(int64_t a, int64_t b) { return a % b + (a % b < 0 ? b : 0); }

static inline bool calendar_is_leap(int64_t year) {
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

/* Sunday is 0. */
static inline int calendar_weekday(int64_t days) { return (int)floor_modulo(days + 6, 7); }
/* Monday is 1 and Sunday 7. */
static inline int calendar_iso_weekday(int64_t days) { return (int)floor_modulo(days + 5, 7) + 1; }
/* The number that goes with AD or BC. */
static inline int32_t calendar_year_of_era(int32_t year) { return year > 0 ? year : 1 - year; }

int calendar_month_length(int64_t year, int month);
/* `month` is from 1 to 12; `day` may lie outside it. */
int64_t calendar_days(int64_t year, int month, int64_t day);
struct civil_date calendar_date(int64_t days);
struct iso_week calendar_iso_week(int64_t days);
/* The Monday that begins a week. */
int64_t calendar_iso_week_start(int64_t year, int64_t week);

/* Every field takes the sign of `us`. */
static inline struct civil_clock calendar_clock(int64_t us) {
    int64_t seconds = us / US_PER_SECOND;
    return (struct civil_clock){seconds / 3600, (int32_t)(seconds / 60 % 60),
                                (int32_t)(seconds % 60), (int32_t)(us % US_PER_SECOND)};
}

static inline int64_t calendar_clock_us(struct civil_clock clock) {
    return ((clock.hour * 60 + clock.minute) * 60 + clock.second) * US_PER_SECOND +
           clock.microsecond;
}

/* Allows a leap second, and 24:00:00. */
bool calendar_clock_is_valid(struct civil_clock clock);
