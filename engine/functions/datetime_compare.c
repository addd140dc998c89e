/* datetime_compare.c: the order of dates and times, OVERLAPS, and the bounds of window frames. */
#include "functions/custom_order.h"
#include "functions/ordering.h"
#include "types/interval.h"

/* Past every finite date, as microseconds. */
#define BEYOND_ALL ((int128)1 << 100)

/* A date or a timestamp on one scale that is wide enough for both, so that comparing cannot fail.
 * `zone` is where a value without a zone is taken to be. */
static int128 position_of(const struct type *type, int64_t value, const struct time_zone *zone) {
    if (type == &type_date ? !date_is_finite(value) : !timestamp_is_finite(value)) {
        return value < 0 ? -BEYOND_ALL : BEYOND_ALL;
    }
    if (type == &type_date) {
        return zone ? wall_time_instant(zone, (struct wall_time){value})
                    : (int128)value * US_PER_DAY;
    }
    return type == &type_timestamp && zone ? wall_time_instant(zone, wall_time_of(value)) : value;
}

static int mixed_order(struct call *call, const union datum *args) {
    const struct type *const *types = call->function->arg_types;
    bool has_zone = types[0] == &type_timestamptz || types[1] == &type_timestamptz;
    const struct time_zone *zone = has_zone ? call->query->settings->time_zone : NULL;
    int128 a = position_of(types[0], args[0].i64, zone),
           b = position_of(types[1], args[1].i64, zone);
    return THREE_WAY(a, b);
}

CUSTOM_ORDER_TEST(mixed_eq, mixed_order, ==)
CUSTOM_ORDER_TEST(mixed_ne, mixed_order, !=)
CUSTOM_ORDER_INEQUALITIES(mixed, mixed_order)

static union datum value_is_finite(struct call *call, const union datum *args) {
    const struct type *type = call->function->arg_types[0];
    return datum_bool(type == &type_date
                          ? date_is_finite(args[0].i64)
                          : type == &type_interval || timestamp_is_finite(args[0].i64));
}

static int64_t add_interval(struct call *call, const struct type *type, int64_t value,
                            struct interval interval) {
    if (type == &type_time) {
        return floor_modulo(value + interval.us % US_PER_DAY, US_PER_DAY);
    }
    const struct time_zone *zone =
        type == &type_timestamptz ? call->query->settings->time_zone : NULL;
    return timestamp_add_interval(call->query, zone, value, interval);
}

static int compare_ends(struct call *call, struct value a, struct value b) {
    return type_compare(call->query, call->function->arg_types[0], NULL, a.datum, b.datum);
}

/* Its start is NULL only if its end is too. */
struct period {
    struct value start, end;
};

static struct period period_at(struct call *call, const union datum *args, uint32_t first) {
    const struct type *const *types = call->function->arg_types;
    struct value a = call_arg(call, args, first), b = call_arg(call, args, first + 1);
    if (types[first + 1] == &type_interval && !(b.is_null |= a.is_null)) {
        b.datum = datum_i64(add_interval(call, types[0], a.datum.i64, interval_unpack(b.datum)));
    }
    bool is_reversed = a.is_null || (!b.is_null && compare_ends(call, a, b) > 0);
    return is_reversed ? (struct period){b, a} : (struct period){a, b};
}

static union datum periods_overlap(struct call *call, const union datum *args) {
    struct period a = period_at(call, args, 0), b = period_at(call, args, 2);
    if (a.start.is_null || b.start.is_null) {
        return call_null(call);
    }
    int order = compare_ends(call, a.start, b.start);
    struct period earlier = order < 0 ? a : b, later = order < 0 ? b : a;
    if (order != 0 && !earlier.end.is_null && compare_ends(call, later.start, earlier.end) < 0) {
        return datum_bool(true);
    }
    return a.end.is_null || b.end.is_null ? call_null(call) : datum_bool(order == 0);
}

static union datum timestamp_in_frame(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct type *type = call->function->arg_types[0];
    int64_t value = args[IN_RANGE_VALUE].i64, base = args[IN_RANGE_BASE].i64;
    struct interval offset = interval_unpack(args[IN_RANGE_OFFSET]);
    if (interval_length(offset) < 0) {
        in_range_raise_bad_offset(query);
    }
    if (type == &type_date) {
        value = timestamp_from_date(query, value);
        base = timestamp_from_date(query, base);
    }
    if (args[IN_RANGE_SUBTRACT].i64) {
        offset = interval_subtract(query, (struct interval){0}, offset);
    }
    int64_t bound = add_interval(call, type, base, offset);
    return in_range_result(args, THREE_WAY(value, bound));
}

/* A frame does not wrap around midnight, and takes no notice of the offset's days and months. */
static union datum time_in_frame(struct call *call, const union datum *args) {
    int128 offset = interval_unpack(args[IN_RANGE_OFFSET]).us;
    if (offset < 0) {
        in_range_raise_bad_offset(call->query);
    }
    bool has_zone = call->function->arg_types[0] == &type_timetz;
    struct timetz value = has_zone ? timetz_unpack(args[0]) : (struct timetz){args[0].i64};
    struct timetz base = has_zone ? timetz_unpack(args[1]) : (struct timetz){args[1].i64};
    int128 gap = value.us - base.us - ((int64_t)value.offset - base.offset) * US_PER_SECOND +
                 (args[IN_RANGE_SUBTRACT].i64 ? offset : -offset);
    return in_range_result(args, gap ? THREE_WAY(gap, 0) : THREE_WAY(base.offset, value.offset));
}

static union datum interval_in_frame(struct call *call, const union datum *args) {
    int128 offset = interval_length(interval_unpack(args[IN_RANGE_OFFSET]));
    if (offset < 0) {
        in_range_raise_bad_offset(call->query);
    }
    int128 value = interval_length(interval_unpack(args[IN_RANGE_VALUE]));
    int128 bound = interval_length(interval_unpack(args[IN_RANGE_BASE])) +
                   (args[IN_RANGE_SUBTRACT].i64 ? -offset : offset);
    return in_range_result(args, THREE_WAY(value, bound));
}

/* clang-format off */
#define ORDERED_TYPE(type, in_frame, flags)                                                        \
    FUNC_COMPARISONS(type "_", type, type),                                                        \
    FUNC_LARGER_SMALLER(type "_", type),                                                           \
    FUNC_MIN_MAX(type),                                                                            \
    {type "_cmp(" type ", " type ") int4", ordering_compare},                                      \
    {"in_range(" type ", " type ", interval, bool, bool) bool", in_frame, flags}

#define MIXED(left, name, right, result) left "_" name "_" right "(" left ", " right ") " result
#define MIXED_COMPARISONS(left, right, flags)                                                      \
    {MIXED(left, "eq", right, "bool"), mixed_eq, flags, .op = "="},                                \
    {MIXED(left, "ne", right, "bool"), mixed_ne, flags, .op = "<>"},                               \
    {MIXED(left, "lt", right, "bool"), mixed_lt, flags, .op = "<"},                                \
    {MIXED(left, "le", right, "bool"), mixed_le, flags, .op = "<="},                               \
    {MIXED(left, "gt", right, "bool"), mixed_gt, flags, .op = ">"},                                \
    {MIXED(left, "ge", right, "bool"), mixed_ge, flags, .op = ">="},                               \
    {MIXED(left, "cmp", right, "int4"), mixed_cmp, flags}

#define OVERLAPS(type, first_end, second_end, flags)                                               \
    {"overlaps(" type ", " first_end ", " type ", " second_end ") bool", periods_overlap,          \
     FUNC_CALLED_ON_NULL | (flags)}
#define ALL_OVERLAPS(type, interval_flags)                                                         \
    OVERLAPS(type, type, type, 0),                                                                 \
    OVERLAPS(type, type, "interval", interval_flags),                                              \
    OVERLAPS(type, "interval", type, interval_flags),                                              \
    OVERLAPS(type, "interval", "interval", interval_flags)
/* clang-format on */

FUNC_TABLE(datetime_compare){
    ORDERED_TYPE("date", timestamp_in_frame, 0),
    ORDERED_TYPE("time", time_in_frame, 0),
    ORDERED_TYPE("timetz", time_in_frame, 0),
    ORDERED_TYPE("timestamp", timestamp_in_frame, 0),
    ORDERED_TYPE("timestamptz", timestamp_in_frame, FUNC_STABLE),
    ORDERED_TYPE("interval", interval_in_frame, 0),
    MIXED_COMPARISONS("date", "timestamp", 0),
    MIXED_COMPARISONS("timestamp", "date", 0),
    MIXED_COMPARISONS("date", "timestamptz", FUNC_STABLE),
    MIXED_COMPARISONS("timestamptz", "date", FUNC_STABLE),
    MIXED_COMPARISONS("timestamp", "timestamptz", FUNC_STABLE),
    MIXED_COMPARISONS("timestamptz", "timestamp", FUNC_STABLE),
    ALL_OVERLAPS("time", 0),
    ALL_OVERLAPS("timestamp", 0),
    ALL_OVERLAPS("timestamptz", FUNC_STABLE),
    OVERLAPS("timetz", "timetz", "timetz", 0),
    {"isfinite(date) bool", value_is_finite},
    {"isfinite(timestamp) bool", value_is_finite},
    {"isfinite(timestamptz) bool", value_is_finite},
    {"isfinite(interval) bool", value_is_finite},
    {0},
};
