/* datetime_zone.c: AT TIME ZONE, and the lists of zones. */
#include "functions/datetime_argument.h"
#include "types/interval.h"

/* The first argument, which is text or an interval. */
static struct zone_choice chosen_zone(struct call *call, const union datum *args) {
    if (call->function->arg_types[0] == &type_text) {
        return zone_argument(call, args[0].bytes);
    }
    struct interval interval = interval_unpack(args[0]);
    int64_t seconds = interval.us / US_PER_SECOND;
    bool has_date = interval.months != 0 || interval.days != 0;
    if (has_date || seconds < -INT32_MAX || seconds > INT32_MAX) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "interval time zone \"%s\" %s",
                  type_to_string(call->query, &type_interval, args[0]),
                  has_date ? "must not include months or days" : "is out of range");
    }
    return (struct zone_choice){.offset = (int32_t)seconds};
}

static union datum wall_in_zone(struct call *call, const union datum *args) {
    int64_t instant = args[1].i64;
    if (!timestamp_is_finite(instant)) {
        return args[1];
    }
    struct zone_choice zone = chosen_zone(call, args);
    int32_t offset = zone_choice_at(&zone, floor_divide(instant, US_PER_SECOND)).offset;
    return datum_i64(timestamp_checked(call->query, (int128)instant + offset * US_PER_SECOND));
}

static union datum instant_in_zone(struct call *call, const union datum *args) {
    int64_t wall = args[1].i64;
    if (!timestamp_is_finite(wall)) {
        return args[1];
    }
    struct zone_choice zone = chosen_zone(call, args);
    int32_t offset = zone_choice_at_wall(&zone, floor_divide(wall, US_PER_SECOND)).offset;
    return datum_i64(timestamp_checked(call->query, (int128)wall - offset * US_PER_SECOND));
}

static int64_t now_in_seconds(const struct call *call) {
    return floor_divide(call->query->transaction_start_us, US_PER_SECOND);
}

static union datum timetz_in_zone(struct call *call, const union datum *args) {
    struct zone_choice zone = chosen_zone(call, args);
    struct timetz time = timetz_unpack(args[1]);
    int32_t offset = zone_choice_at(&zone, now_in_seconds(call)).offset;
    int64_t us = time.us + ((int64_t)offset - time.offset) * US_PER_SECOND;
    return timetz_pack(call->query, (struct timetz){floor_modulo(us, US_PER_DAY), offset});
}

/* Fills the columns utc_offset and is_dst. */
static void describe_state(struct call *call, struct zone_state state, struct value *columns) {
    columns[0] =
        value_of(interval_pack(call->query, (struct interval){state.offset * US_PER_SECOND}));
    columns[1] = value_of(datum_bool(state.is_dst));
}

static void list_zones(struct call *call, const union datum *args, struct row_sink *sink) {
    query_require_worker(call->query);
    const char *name;
    for (size_t i = 0; (name = time_zone_listed_name(i)); i++) {
        struct zone_choice zone;
        if (zone_choice_named(call->query->arena, slice_of_string(name), &zone)) {
            struct zone_state state = zone_choice_at(&zone, now_in_seconds(call));
            struct value row[4] = {{datum_string(name)}, {datum_string(state.abbreviation)}};
            describe_state(call, state, row + 2);
            sink->emit(sink, row);
        }
    }
}

static void list_abbreviations(struct call *call, const union datum *args, struct row_sink *sink) {
    const char *name;
    for (size_t i = 0; (name = time_zone_listed_abbreviation(i)); i++) {
        struct zone_choice zone;
        zone_choice_abbreviated(slice_of_string(name), &zone);
        struct value row[3] = {{datum_string(name)}};
        describe_state(call, zone_choice_at(&zone, now_in_seconds(call)), row + 1);
        sink->emit(sink, row);
    }
}

#define ZONE_NAMES                                                                                 \
    "pg_timezone_names() table(name text, abbrev text, utc_offset interval, is_dst bool)"
#define ZONE_ABBREVIATIONS                                                                         \
    "pg_timezone_abbrevs() table(abbrev text, utc_offset interval, is_dst bool)"

FUNC_TABLE(datetime_zone){
    {"timezone(text, timestamptz) timestamp", wall_in_zone},
    {"timezone(interval, timestamptz) timestamp", wall_in_zone},
    {"timezone(text, timestamp) timestamptz", instant_in_zone},
    {"timezone(interval, timestamp) timestamptz", instant_in_zone},
    {"timezone(text, timetz) timetz", timetz_in_zone, FUNC_STABLE},
    {"timezone(interval, timetz) timetz", timetz_in_zone},
    {ZONE_NAMES, .flags = FUNC_STABLE, .rows = list_zones},
    {ZONE_NAMES, .flags = FUNC_STABLE | FUNC_RELATION, .rows = list_zones},
    {ZONE_ABBREVIATIONS, .flags = FUNC_STABLE, .rows = list_abbreviations},
    {ZONE_ABBREVIATIONS, .flags = FUNC_STABLE | FUNC_RELATION, .rows = list_abbreviations},
    {0},
};
