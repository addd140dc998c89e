/* time_zone_rule.c: POSIX time zone specifications, whose offsets count west of Greenwich. */
#include "types/calendar.h"
#include "types/datetime_scan.h"
#include "types/time_zone_internal.h"

static bool scan_bounded(struct slice *rest, int32_t low, int32_t high, int32_t *value) {
    int64_t number;
    if (!scan_at_digit(*rest) || !scan_integer(rest, &number) || number < low || number > high) {
        return false;
    }
    *value = (int32_t)number;
    return true;
}

static bool scan_name(struct slice *rest, char name[ZONE_ABBREVIATION_SIZE]) {
    bool quoted = scan_char(rest, '<');
    size_t len = 0;
    while (len < rest->len &&
           (quoted ? rest->data[len] != '>' : !strchr("0123456789,+-", rest->data[len]))) {
        len++;
    }
    memcpy(name, rest->data, MIN(len, ZONE_ABBREVIATION_SIZE - 1));
    *rest = slice_skip(*rest, len);
    return !quoted || scan_char(rest, '>');
}

static bool scan_duration(struct slice *rest, int32_t *total) {
    bool negative = scan_sign(rest);
    int32_t hours, minutes = 0, seconds = 0;
    if (!scan_bounded(rest, 0, 24 * 7 - 1, &hours) ||
        (scan_char(rest, ':') &&
         (!scan_bounded(rest, 0, 59, &minutes) ||
          (scan_char(rest, ':') && !scan_bounded(rest, 0, 60, &seconds))))) {
        return false;
    }
    *total = (hours * 3600 + minutes * 60 + seconds) * (negative ? -1 : 1);
    return true;
}

static bool scan_offset(struct slice *rest, int32_t *offset) {
    int32_t west;
    if (!scan_duration(rest, &west)) {
        return false;
    }
    *offset = -west;
    return true;
}

static bool scan_change(struct slice *rest, struct zone_change *change) {
    bool valid = scan_char(rest, ',');
    if (scan_char(rest, 'M')) {
        change->kind = CHANGE_WEEKDAY_OF_MONTH;
        valid = valid && scan_bounded(rest, 1, 12, &change->month) && scan_char(rest, '.') &&
                scan_bounded(rest, 1, 5, &change->week) && scan_char(rest, '.') &&
                scan_bounded(rest, 0, 6, &change->day);
    } else {
        bool skips_leap = scan_char(rest, 'J');
        change->kind = skips_leap ? CHANGE_DAY_SKIPPING_LEAP : CHANGE_DAY_OF_YEAR;
        valid = valid && scan_bounded(rest, skips_leap, 365, &change->day);
    }
    change->seconds = 2 * 3600;
    return valid && (!scan_char(rest, '/') || scan_duration(rest, &change->seconds));
}

bool zone_rule_parse(struct slice text, struct zone_rule *rule) {
    *rule = (struct zone_rule){0};
    if (!scan_name(&text, rule->standard_name) || !scan_offset(&text, &rule->standard_offset)) {
        return false;
    }
    if (text.len == 0) {
        return true;
    }
    rule->has_dst = true;
    rule->dst_offset = rule->standard_offset + 3600;
    if (!scan_name(&text, rule->dst_name) || !rule->dst_name[0] ||
        (text.len > 0 && text.data[0] != ',' && !scan_offset(&text, &rule->dst_offset))) {
        return false;
    }
    if (text.len == 0) {
        text = SLICE(",M3.2.0,M11.1.0"); /* The United States' dates are the customary default. */
    }
    return scan_change(&text, &rule->dst_start) && scan_change(&text, &rule->dst_end) &&
           text.len == 0;
}

static int64_t change_day(const struct zone_change *change, int32_t year) {
    if (change->kind == CHANGE_DAY_SKIPPING_LEAP) {
        return calendar_days(year, 1, change->day + (change->day >= 60 && calendar_is_leap(year)));
    }
    if (change->kind == CHANGE_DAY_OF_YEAR) {
        return calendar_days(year, 1, change->day + 1);
    }
    int64_t first = calendar_days(year, change->month, 1);
    int days = (change->day - calendar_weekday(first) + 7) % 7 + (change->week - 1) * 7;
    return first + (days < calendar_month_length(year, change->month) ? days : days - 7);
}

struct zone_span zone_rule_span(const struct zone_rule *rule, int64_t instant) {
    const struct zone_state states[2] = {{rule->standard_offset, false, rule->standard_name},
                                         {rule->dst_offset, true, rule->dst_name}};
    struct zone_span span = {states[0], INT64_MAX};
    if (!rule->has_dst) {
        return span;
    }
    int64_t latest = INT64_MIN;
    int32_t this_year = calendar_date(floor_divide(instant, SECONDS_PER_DAY)).year;
    for (int32_t year = this_year - 1; year <= this_year + 1; year++) {
        for (int from_dst = 0; from_dst < 2; from_dst++) {
            const struct zone_change *change = from_dst ? &rule->dst_end : &rule->dst_start;
            int64_t at = change_day(change, year) * SECONDS_PER_DAY + change->seconds -
                         states[from_dst].offset;
            if (at > instant) {
                span.end = MIN(span.end, at);
            } else if (at >= latest) {
                latest = at;
                span.state = states[!from_dst];
            }
        }
    }
    return span;
}
