#include "types/datetime.h"

void datetime_raise_range(struct query *query, const char *what) {
    err_raise(query, SQLSTATE_DATETIME_FIELD_OVERFLOW, "%s out of range", what);
}

struct wall_time wall_time_in_zone(const struct time_zone *zone, int64_t instant) {
    return wall_time_at_offset(instant, timestamp_zone_state(zone, instant).offset);
}

int128 wall_time_instant(const struct time_zone *zone, struct wall_time wall) {
    return wall_time_us(wall) -
           time_zone_at_wall(zone, wall_time_seconds(wall)).offset * US_PER_SECOND;
}

static int64_t midnight_in_zone(struct query *query, const struct time_zone *zone, int64_t date) {
    if (!date_is_finite(date)) {
        return date < 0 ? TIMESTAMP_EARLIEST : TIMESTAMP_LATEST;
    }
    int128 us =
        zone ? wall_time_instant(zone, (struct wall_time){date}) : (int128)date * US_PER_DAY;
    if (date >= TIMESTAMP_END_DAY || !timestamp_in_range(us)) {
        err_raise(query, SQLSTATE_DATETIME_FIELD_OVERFLOW, "date out of range for timestamp");
    }
    return (int64_t)us;
}

int64_t timestamp_from_date(struct query *query, int64_t date) {
    return midnight_in_zone(query, NULL, date);
}

int64_t timestamptz_from_date(struct query *query, int64_t date) {
    return midnight_in_zone(query, query->settings->time_zone, date);
}

int64_t timestamp_from_timestamptz(struct query *query, int64_t instant) {
    if (!timestamp_is_finite(instant)) {
        return instant;
    }
    return timestamp_checked(query,
                             wall_time_us(wall_time_in_zone(query->settings->time_zone, instant)));
}

int64_t timestamptz_from_timestamp(struct query *query, int64_t timestamp) {
    if (!timestamp_is_finite(timestamp)) {
        return timestamp;
    }
    return timestamp_checked(
        query, wall_time_instant(query->settings->time_zone, wall_time_of(timestamp)));
}

int32_t datetime_typmod_input(struct query *query, const struct type *type, const int32_t *values,
                              uint32_t count) {
    if (count != 1) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid type modifier");
    }
    const char *name = type == &type_time || type == &type_timetz ? "TIME" : "TIMESTAMP";
    const char *zone = type == &type_timetz || type == &type_timestamptz ? " WITH TIME ZONE" : "";
    if (values[0] < 0) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "%s(%d)%s precision must not be negative", name, values[0], zone);
    }
    if (values[0] > DATETIME_MAX_PRECISION) {
        err_notice(query,
                   (struct error){SQLSTATE_INVALID_PARAMETER_VALUE, .severity = SEVERITY_WARNING},
                   "%s(%d)%s precision reduced to maximum allowed, %d", name, values[0], zone,
                   DATETIME_MAX_PRECISION);
    }
    return MIN(values[0], DATETIME_MAX_PRECISION);
}

void datetime_typmod_format(const struct type *type, int32_t typmod, struct buffer *out) {
    const char *zone = strchr(type->sql_name, ' ');
    buffer_format(out, "%.*s(%d)%s", (int)(zone - type->sql_name), type->sql_name, typmod, zone);
}

int128 datetime_round(int64_t us, int32_t precision) {
    static const int32_t steps[DATETIME_MAX_PRECISION] = {1000000, 100000, 10000, 1000, 100, 10};
    if (precision < 0 || precision >= DATETIME_MAX_PRECISION) {
        return us;
    }
    int64_t step = steps[precision], excess = us % step;
    return (int128)(us - excess) + excess * 2 / step * step;
}
