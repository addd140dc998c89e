/* time_zone_internal.h: what a zone is made of. */
#pragma once

#include "types/time_zone.h"

enum { ZONE_MAX_NAME_BYTES = 255, ZONE_ABBREVIATION_SIZE = 32 };

/* When in the year a POSIX rule changes the clocks. */
struct zone_change {
    enum { CHANGE_DAY_SKIPPING_LEAP, CHANGE_DAY_OF_YEAR, CHANGE_WEEKDAY_OF_MONTH } kind;
    int32_t month, week, day;
    int32_t seconds; /* by the clock before the change */
};

/* A POSIX specification, such as CET-1CEST,M3.5.0,M10.5.0/3. */
struct zone_rule {
    char standard_name[ZONE_ABBREVIATION_SIZE], dst_name[ZONE_ABBREVIATION_SIZE];
    int32_t standard_offset, dst_offset;
    bool has_dst;
    struct zone_change dst_start, dst_end;
};

struct zone_transition {
    int64_t instant;
    struct zone_state state;
};

/* The first transition is at INT64_MIN. A rule takes over from the last one, or stands alone. */
struct time_zone {
    const char *name;
    const struct zone_transition *transitions;
    uint32_t transition_count;
    bool has_rule;
    struct zone_rule rule;
};

struct zone_span {
    struct zone_state state;
    int64_t end; /* the next transition, or INT64_MAX */
};

bool zone_rule_parse(struct slice text, struct zone_rule *rule);
struct zone_span zone_rule_span(const struct zone_rule *rule, int64_t instant);
/* The tzdata zone of that name, in any case, or NULL. */
const struct time_zone *zone_file_named(struct slice name);
