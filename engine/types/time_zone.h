/* time_zone.h: what a clock on the wall shows at a given instant, and the reverse.
 * Zones come from the system's tzdata. They are immutable and live as long as the process, so any
 * thread may use one. Everywhere a NULL zone is UTC.
 * Instants and wall times are seconds since 2000-01-01; offsets are seconds east of Greenwich. */
#pragma once

#include "base/arena.h"

struct time_zone;

/* What a zone's clocks do for a stretch of time. */
struct zone_state {
    int32_t offset;
    bool is_dst;
    const char *abbreviation;
};

/* A tzdata name in any case, a POSIX specification, or hours east of Greenwich as SET TIME ZONE
 * takes them ("-7", "5.5"). NULL if it is none of these. */
const struct time_zone *time_zone_named(const char *name);
/* The zone that SET TIME ZONE INTERVAL means. NULL if the offset is a week or more. */
const struct time_zone *time_zone_fixed(int64_t offset);
/* As SHOW prints it. */
const char *time_zone_name(const struct time_zone *zone);

struct zone_state time_zone_at(const struct time_zone *zone, int64_t instant);
/* A wall time that a change of the clocks skips is read by the offset before the change, and one
 * that it repeats by the offset after. */
struct zone_state time_zone_at_wall(const struct time_zone *zone, int64_t wall);
/* Whether its offset has never changed. */
bool time_zone_is_fixed(const struct time_zone *zone);

/* A zone as a value or a function's argument names it. An abbreviation is a fixed offset, or, where
 * its meaning has changed over the years, whatever `zone` meant by it at the time. */
struct zone_choice {
    const struct time_zone *zone;
    const char *abbreviation; /* or NULL */
    int32_t offset;           /* used when there is no zone */
    bool is_dst;
};

/* A tzdata name, or a POSIX specification, which lasts only as long as `arena`. */
bool zone_choice_named(struct arena *arena, struct slice name, struct zone_choice *choice);
bool zone_choice_abbreviated(struct slice abbreviation, struct zone_choice *choice);
struct zone_state zone_choice_at(const struct zone_choice *choice, int64_t instant);
struct zone_state zone_choice_at_wall(const struct zone_choice *choice, int64_t wall);

/* For listing. Both return NULL past the last. Some names are of files that hold no zone. */
const char *time_zone_listed_name(size_t index);
const char *time_zone_listed_abbreviation(size_t index);
