/* datetime_cast.c: conversions among dates, times, timestamps and intervals. */
#include "catalog/func.h"
#include "types/interval.h"

static const struct time_zone *session_zone(const struct call *call) {
    return call->query->settings->time_zone;
}

static union datum date_to_timestamp(struct call *call, const union datum *args) {
    return datum_i64(timestamp_from_date(call->query, args[0].i64));
}

static union datum date_to_timestamptz(struct call *call, const union datum *args) {
    return datum_i64(timestamptz_from_date(call->query, args[0].i64));
}

static union datum timestamp_to_timestamptz(struct call *call, const union datum *args) {
    return datum_i64(timestamptz_from_timestamp(call->query, args[0].i64));
}

static union datum timestamptz_to_timestamp(struct call *call, const union datum *args) {
    return datum_i64(timestamp_from_timestamptz(call->query, args[0].i64));
}

static union datum date_in_zone(const struct time_zone *zone, int64_t timestamp) {
    if (!timestamp_is_finite(timestamp)) {
        return datum_i64(timestamp < 0 ? DATE_EARLIEST : DATE_LATEST);
    }
    return datum_i64(wall_time_in_zone(zone, timestamp).days);
}

static union datum timestamp_to_date(struct call *call, const union datum *args) {
    return date_in_zone(NULL, args[0].i64);
}

static union datum timestamptz_to_date(struct call *call, const union datum *args) {
    return date_in_zone(session_zone(call), args[0].i64);
}

static union datum time_in_zone(struct call *call, const struct time_zone *zone,
                                int64_t timestamp) {
    return timestamp_is_finite(timestamp) ? datum_i64(wall_time_in_zone(zone, timestamp).us)
                                          : call_null(call);
}

static union datum timestamp_to_time(struct call *call, const union datum *args) {
    return time_in_zone(call, NULL, args[0].i64);
}

static union datum timestamptz_to_time(struct call *call, const union datum *args) {
    return time_in_zone(call, session_zone(call), args[0].i64);
}

static union datum timestamptz_to_timetz(struct call *call, const union datum *args) {
    if (!timestamp_is_finite(args[0].i64)) {
        return call_null(call);
    }
    int32_t offset = timestamp_zone_state(session_zone(call), args[0].i64).offset;
    return timetz_pack(call->query,
                       (struct timetz){wall_time_at_offset(args[0].i64, offset).us, offset});
}

static union datum time_to_timetz(struct call *call, const union datum *args) {
    struct wall_time today =
        wall_time_in_zone(session_zone(call), call->query->transaction_start_us);
    today.us = args[0].i64;
    int32_t offset = time_zone_at_wall(session_zone(call), wall_time_seconds(today)).offset;
    return timetz_pack(call->query, (struct timetz){args[0].i64, offset});
}

static union datum timetz_to_time(struct call *call, const union datum *args) {
    return datum_i64(timetz_unpack(args[0]).us);
}

static union datum time_to_interval(struct call *call, const union datum *args) {
    return interval_pack(call->query, (struct interval){args[0].i64});
}

static union datum interval_to_time(struct call *call, const union datum *args) {
    return datum_i64(floor_modulo(interval_unpack(args[0]).us, US_PER_DAY));
}

FUNC_TABLE(datetime_cast){
    {"timestamp(date) timestamp", date_to_timestamp, .cast = CAST_IMPLICIT},
    {"timestamptz(date) timestamptz", date_to_timestamptz, FUNC_STABLE, .cast = CAST_IMPLICIT},
    {"timestamptz(timestamp) timestamptz", timestamp_to_timestamptz, FUNC_STABLE,
     .cast = CAST_IMPLICIT},
    {"timestamp(timestamptz) timestamp", timestamptz_to_timestamp, FUNC_STABLE,
     .cast = CAST_ASSIGNMENT},
    {"date(timestamp) date", timestamp_to_date, .cast = CAST_ASSIGNMENT},
    {"date(timestamptz) date", timestamptz_to_date, FUNC_STABLE, .cast = CAST_ASSIGNMENT},
    {"time(timestamp) time", timestamp_to_time, .cast = CAST_ASSIGNMENT},
    {"time(timestamptz) time", timestamptz_to_time, FUNC_STABLE, .cast = CAST_ASSIGNMENT},
    {"timetz(timestamptz) timetz", timestamptz_to_timetz, FUNC_STABLE, .cast = CAST_ASSIGNMENT},
    {"timetz(time) timetz", time_to_timetz, FUNC_STABLE, .cast = CAST_IMPLICIT},
    {"time(timetz) time", timetz_to_time, .cast = CAST_ASSIGNMENT},
    {"interval(time) interval", time_to_interval, .cast = CAST_IMPLICIT},
    {"time(interval) time", interval_to_time, .cast = CAST_ASSIGNMENT},
    {0},
};
