/* datetime.h: dates, times and timestamps. Their datums are stored:
 *   date         days since 2000-01-01; INT32_MIN and INT32_MAX are the infinities
 *   time         microseconds since midnight, up to and including 24:00:00
 *   timetz       12 bytes: a time (8), then seconds east of Greenwich (4), both little-endian
 *   timestamp    microseconds since 2000-01-01; INT64_MIN and INT64_MAX are the infinities
 *   timestamptz  the same, in UTC */
#pragma once

#include "types/calendar.h"
#include "types/time_zone.h"
#include "types/type.h"

#define DATE_EARLIEST INT32_MIN
#define DATE_LATEST INT32_MAX
#define TIMESTAMP_EARLIEST INT64_MIN
#define TIMESTAMP_LATEST INT64_MAX

enum {
    DATE_FIRST = -JULIAN_DAY_OF_EPOCH, /* 4714-11-24 BC */
    DATE_END = 2145031949,             /* 5874898-01-01 */
    TIMESTAMP_END_DAY = 106751983,     /* 294277-01-01 */
    DATETIME_MAX_PRECISION = 6,
    DATETIME_MAX_OFFSET_HOURS = 15,
};

static inline bool date_is_finite(int64_t date) {
    return date != DATE_EARLIEST && date != DATE_LATEST;
}

static inline bool date_in_range(int64_t date) { return date >= DATE_FIRST && date < DATE_END; }

static inline bool timestamp_is_finite(int64_t timestamp) {
    return timestamp != TIMESTAMP_EARLIEST && timestamp != TIMESTAMP_LATEST;
}

static inline bool timestamp_in_range(int128 us) {
    return us >= DATE_FIRST * US_PER_DAY && us < TIMESTAMP_END_DAY * US_PER_DAY;
}

/* 22008: <what> out of range. */
_Noreturn void datetime_raise_range(struct query *query, const char *what);

static inline int64_t timestamp_checked(struct query *query, int128 us) {
    if (UNLIKELY(!timestamp_in_range(us))) {
        datetime_raise_range(query, "timestamp");
    }
    return (int64_t)us;
}

/* What a clock showed. It can lie outside the range of timestamps. */
struct wall_time {
    int64_t days, us;
};

/* Every function on wall times takes finite timestamps only. */
static inline struct wall_time wall_time_of(int64_t timestamp) {
    return (struct wall_time){floor_divide(timestamp, US_PER_DAY),
                              floor_modulo(timestamp, US_PER_DAY)};
}

static inline int128 wall_time_us(struct wall_time wall) {
    return (int128)wall.days * US_PER_DAY + wall.us;
}

static inline int64_t wall_time_seconds(struct wall_time wall) {
    return wall.days * SECONDS_PER_DAY + wall.us / US_PER_SECOND;
}

static inline struct zone_state timestamp_zone_state(const struct time_zone *zone,
                                                     int64_t instant) {
    return time_zone_at(zone, floor_divide(instant, US_PER_SECOND));
}

/* Offsets are under a week, which is less than the room between the range's ends and int64's. */
static inline struct wall_time wall_time_at_offset(int64_t instant, int32_t offset) {
    return wall_time_of(instant + offset * US_PER_SECOND);
}

struct wall_time wall_time_in_zone(const struct time_zone *zone, int64_t instant);
/* The instant at which the zone's clocks show `wall`; pass it to timestamp_checked. */
int128 wall_time_instant(const struct time_zone *zone, struct wall_time wall);

/* These keep infinities, and raise when the result is out of range. */
int64_t timestamp_from_date(struct query *query, int64_t date);
int64_t timestamptz_from_date(struct query *query, int64_t date);
int64_t timestamp_from_timestamptz(struct query *query, int64_t instant);
int64_t timestamptz_from_timestamp(struct query *query, int64_t timestamp);

struct timetz {
    int64_t us;
    int32_t offset;
};

static inline struct timetz timetz_unpack(union datum datum) {
    return (struct timetz){(int64_t)load_u64(datum.bytes.data),
                           (int32_t)load_u32(datum.bytes.data + 8)};
}

union datum timetz_pack(struct query *query, struct timetz time);

/* The XSD form of a value of any of the five types, which JSON uses whatever DateStyle says. */
void datetime_output_xsd(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out);
/* Whether input of this text reads the clock, as 'now' and 'today' do, and so cannot be cached. */
bool datetime_text_reads_clock(struct slice text);

/* Modifier methods that the types with a precision share. */
int32_t datetime_typmod_input(struct query *query, const struct type *type, const int32_t *values,
                              uint32_t count);
void datetime_typmod_format(const struct type *type, int32_t typmod, struct buffer *out);
/* To `precision` decimals of a second, with halves going away from zero. */
int128 datetime_round(int64_t us, int32_t precision);
