/* datetime_clock.c: the current time. */
#include "catalog/func.h"
#include "types/datetime.h"

static union datum transaction_start(struct call *call, const union datum *args) {
    return datum_i64(call->query->transaction_start_us);
}

static union datum statement_start(struct call *call, const union datum *args) {
    return datum_i64(call->query->statement_start_us);
}

static union datum clock_now(struct call *call, const union datum *args) {
    return datum_i64(clock_timestamp_us());
}

static union datum clock_text(struct call *call, const union datum *args) {
    int64_t now = clock_timestamp_us();
    struct zone_state zone = timestamp_zone_state(call->query->settings->time_zone, now);
    struct wall_time wall = wall_time_at_offset(now, zone.offset);
    struct civil_date date = calendar_date(wall.days);
    struct civil_clock clock = calendar_clock(wall.us);
    return datum_string(query_format(call->query, "%.3s %.3s %02d %02d:%02d:%02d.%06d %d %s",
                                     calendar_weekday_names[calendar_weekday(wall.days)],
                                     calendar_month_names[date.month - 1], date.day,
                                     (int)clock.hour, clock.minute, clock.second, clock.microsecond,
                                     date.year, zone.abbreviation));
}

FUNC_TABLE(datetime_clock){
    {"now() timestamptz", transaction_start, FUNC_STABLE},
    {"transaction_timestamp() timestamptz", transaction_start, FUNC_STABLE},
    {"statement_timestamp() timestamptz", statement_start, FUNC_STABLE},
    {"clock_timestamp() timestamptz", clock_now, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"timeofday() text", clock_text, FUNC_VOLATILE | FUNC_REPEATABLE},
    {0},
};
