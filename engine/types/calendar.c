#include "types/calendar.h"

/* The conversions use years that begin on 1 March, which puts the leap day last and makes the
 * months' lengths a linear pattern. The calendar repeats every 400 years. */
enum { DAYS_PER_CYCLE = 146097, DAYS_BEFORE_MARCH_2000 = 60 };

const char *const calendar_month_names[12] = {
    "January", "February", "March",     "April",   "May",      "June",
    "July",    "August",   "September", "October", "November", "December",
};
const char *const calendar_weekday_names[7] = {
    "Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday",
};

int calendar_month_length(int64_t year, int month) {
    static const uint8_t lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    return lengths[month - 1] + (month == 2 && calendar_is_leap(year));
}

int64_t calendar_days(int64_t year, int month, int64_t day) {
    int64_t years = year - 2000 - (month <= 2);
    int64_t cycle = floor_divide(years, 400);
    uint32_t year_of_cycle = (uint32_t)(years - cycle * 400);
    uint32_t months = (uint32_t)(month > 2 ? month - 3 : month + 9);
    uint32_t day_of_cycle =
        year_of_cycle * 365 + year_of_cycle / 4 - year_of_cycle / 100 + (153 * months + 2) / 5;
    return cycle * DAYS_PER_CYCLE + day_of_cycle + day - 1 + DAYS_BEFORE_MARCH_2000;
}

struct civil_date calendar_date(int64_t days) {
    days -= DAYS_BEFORE_MARCH_2000;
    int64_t cycle = floor_divide(days, DAYS_PER_CYCLE);
    uint32_t quarter_days = (uint32_t)(days - cycle * DAYS_PER_CYCLE) * 4 + 3;
    uint32_t century = quarter_days / DAYS_PER_CYCLE;
    uint32_t in_century = quarter_days % DAYS_PER_CYCLE | 3;
    uint32_t day_of_year = in_century % 1461 / 4;
    uint32_t months = (5 * day_of_year + 2) / 153;
    return (struct civil_date){
        .year = (int32_t)(2000 + cycle * 400 + century * 100 + in_century / 1461 + (months >= 10)),
        .month = (int32_t)(months < 10 ? months + 3 : months - 9),
        .day = (int32_t)(day_of_year - (153 * months + 2) / 5 + 1),
    };
}

struct iso_week calendar_iso_week(int64_t days) {
    int64_t thursday = days + 4 - calendar_iso_weekday(days);
    int32_t year = calendar_date(thursday).year;
    return (struct iso_week){year, (int32_t)((thursday - calendar_days(year, 1, 1)) / 7 + 1)};
}

int64_t calendar_iso_week_start(int64_t year, int64_t week) {
    int64_t in_first_week = calendar_days(year, 1, 4);
    return in_first_week + 1 - calendar_iso_weekday(in_first_week) + (week - 1) * 7;
}

bool calendar_clock_is_valid(struct civil_clock clock) {
    return clock.hour >= 0 && clock.hour <= 24 && clock.minute >= 0 && clock.minute < 60 &&
           clock.second >= 0 && clock.second <= 60 && clock.microsecond >= 0 &&
           clock.microsecond <= US_PER_SECOND && calendar_clock_us(clock) <= US_PER_DAY;
}
