/* interval.h: spans of time. Months, days and microseconds are kept apart, since how long the
 * first two last depends on the date. The datum is struct interval's 16 bytes, and is stored. */
#pragma once

#include "types/datetime.h"

struct interval {
    int64_t us;
    int32_t days, months;
};
static_assert(sizeof(struct interval) == 16, "intervals are stored as they are");

/* A modifier is these bits << 16 | the precision, as on the wire. */
enum interval_field {
    INTERVAL_MONTH = 1 << 1,
    INTERVAL_YEAR = 1 << 2,
    INTERVAL_DAY = 1 << 3,
    INTERVAL_HOUR = 1 << 10,
    INTERVAL_MINUTE = 1 << 11,
    INTERVAL_SECOND = 1 << 12,
    INTERVAL_ALL_FIELDS = 0x7fff,
};

static inline struct interval interval_unpack(union datum datum) {
    struct interval interval;
    memcpy(&interval, datum.bytes.data, sizeof interval);
    return interval;
}

static inline union datum interval_pack(struct query *query, struct interval interval) {
    char *bytes = arena_alloc(query->arena, sizeof interval);
    return datum_bytes(slice_of(memcpy(bytes, &interval, sizeof interval), sizeof interval));
}

/* In microseconds, at 30 days to the month and 24 hours to the day. Intervals compare by this. */
static inline int128 interval_length(struct interval interval) {
    return ((int128)interval.months * DAYS_PER_MONTH + interval.days) * US_PER_DAY + interval.us;
}

/* Raises 22008 unless each part fits. */
struct interval interval_checked(struct query *query, int64_t months, int64_t days, int128 us);
struct interval interval_add(struct query *query, struct interval a, struct interval b);
struct interval interval_subtract(struct query *query, struct interval a, struct interval b);
/* Fractions of a month become days, and fractions of a day become time. */
struct interval interval_multiply(struct query *query, struct interval interval, double factor);
struct interval interval_divide(struct query *query, struct interval interval, double divisor);

/* Adds months, then days, each by the zone's calendar, and then the time. Infinities stay. */
int64_t timestamp_add_interval(struct query *query, const struct time_zone *zone, int64_t timestamp,
                               struct interval interval);

/* `fields` decides what a bare number means. */
struct interval interval_parse(struct query *query, struct slice text, unsigned fields);
void interval_print(struct buffer *out, enum interval_style style, struct interval interval);
