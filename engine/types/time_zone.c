#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "types/calendar.h"
#include "types/time_zone_internal.h"

/* Specifications that connections have set. They are never freed, and so limited in number. */
enum { MAX_SPECIFIED_ZONES = 4096 };

struct specified_zone {
    struct time_zone zone;
    char name[ZONE_MAX_NAME_BYTES + 1];
};

static struct specified_zone *specified_zones[MAX_SPECIFIED_ZONES];
static size_t specified_count;
static pthread_mutex_t specified_mutex = PTHREAD_MUTEX_INITIALIZER;

static const struct time_zone utc = {"UTC", .has_rule = true, .rule = {.standard_name = "UTC"}};

static bool specify_zone(struct slice text, struct specified_zone *specified) {
    if (text.len > ZONE_MAX_NAME_BYTES) {
        return false;
    }
    *specified = (struct specified_zone){.zone = {.name = specified->name, .has_rule = true}};
    for (size_t i = 0; i < text.len; i++) {
        specified->name[i] = ascii_upper(text.data[i]);
    }
    return zone_rule_parse(slice_of(specified->name, text.len), &specified->zone.rule);
}

static const struct time_zone *intern_specification(const char *text) {
    struct specified_zone wanted, *found = NULL;
    if (!specify_zone(slice_of_string(text), &wanted)) {
        return NULL;
    }
    pthread_mutex_lock(&specified_mutex);
    for (size_t i = 0; i < specified_count && !found; i++) {
        found = strcmp(specified_zones[i]->name, wanted.name) == 0 ? specified_zones[i] : NULL;
    }
    if (!found && specified_count < MAX_SPECIFIED_ZONES && (found = malloc(sizeof *found))) {
        *found = wanted;
        found->zone.name = found->name;
        specified_zones[specified_count++] = found;
    }
    pthread_mutex_unlock(&specified_mutex);
    return found ? &found->zone : NULL;
}

/* UTC needs no tzdata. */
static const struct time_zone *standard_zone(struct slice name) {
    return slice_equal_fold(name, "utc") ? &utc : zone_file_named(name);
}

const struct time_zone *time_zone_fixed(int64_t offset) {
    if (offset <= -7 * SECONDS_PER_DAY || offset >= 7 * SECONDS_PER_DAY) {
        return NULL;
    }
    int seconds = abs((int)offset);
    char amount[32], text[80];
    int len = snprintf(amount, sizeof amount, "%02d:%02d:%02d", seconds / 3600, seconds / 60 % 60,
                       seconds % 60);
    amount[len - (seconds % 3600 == 0 ? 6 : seconds % 60 == 0 ? 3 : 0)] = '\0';
    snprintf(text, sizeof text, offset < 0 ? "<-%s>+%s" : "<+%s>-%s", amount, amount);
    return intern_specification(text);
}

const struct time_zone *time_zone_named(const char *name) {
    char *end;
    double hours = strtod(name, &end);
    if (end != name && !*end) {
        return fabs(hours) < 24 * 7 ? time_zone_fixed((int64_t)(hours * 3600)) : NULL;
    }
    const struct time_zone *zone = standard_zone(slice_of_string(name));
    return zone ? zone : intern_specification(name);
}

const char *time_zone_name(const struct time_zone *zone) { return (zone ? zone : &utc)->name; }

/* The last transition at or before the instant. The zone has at least one. */
static uint32_t find_transition(const struct time_zone *zone, int64_t instant) {
    uint32_t first = 0;
    for (uint32_t count = zone->transition_count; count > 1; count -= count / 2) {
        first += zone->transitions[first + count / 2].instant <= instant ? count / 2 : 0;
    }
    return first;
}

static struct zone_span span_at(const struct time_zone *zone, int64_t instant) {
    zone = zone ? zone : &utc;
    if (zone->transition_count > 0) {
        uint32_t at = find_transition(zone, instant);
        bool is_last = at + 1 == zone->transition_count;
        if (!is_last || !zone->has_rule) {
            return (struct zone_span){zone->transitions[at].state,
                                      is_last ? INT64_MAX : zone->transitions[at + 1].instant};
        }
    }
    return zone_rule_span(&zone->rule, instant);
}

struct zone_state time_zone_at(const struct time_zone *zone, int64_t instant) {
    return span_at(zone, instant).state;
}

struct zone_state time_zone_at_wall(const struct time_zone *zone, int64_t wall) {
    struct zone_span before = span_at(zone, wall - SECONDS_PER_DAY);
    if (before.end > wall + SECONDS_PER_DAY) {
        return before.state;
    }
    struct zone_state after = time_zone_at(zone, before.end);
    return wall - after.offset >= before.end ? after : before.state;
}

bool time_zone_is_fixed(const struct time_zone *zone) {
    for (uint32_t i = 1; zone && i < zone->transition_count; i++) {
        if (zone->transitions[i].state.offset != zone->transitions[0].state.offset) {
            return false;
        }
    }
    return !zone || !zone->rule.has_dst;
}

bool zone_choice_named(struct arena *arena, struct slice name, struct zone_choice *choice) {
    *choice = (struct zone_choice){.zone = standard_zone(name)};
    if (!choice->zone) {
        struct specified_zone *specified = arena_alloc(arena, sizeof *specified);
        choice->zone = specify_zone(name, specified) ? &specified->zone : NULL;
    }
    return choice->zone != NULL;
}

/* What the abbreviation last meant, or failing that what it first came to mean. */
static const struct zone_state *find_meaning(const struct zone_choice *choice, int64_t instant) {
    const struct time_zone *zone = choice->zone;
    if (!choice->abbreviation || zone->transition_count == 0) {
        return NULL;
    }
    uint32_t at = find_transition(zone, instant);
    for (uint32_t step = 0; step < zone->transition_count; step++) {
        const struct zone_state *state = &zone->transitions[step <= at ? at - step : step].state;
        if (strcmp(state->abbreviation, choice->abbreviation) == 0) {
            return state;
        }
    }
    return NULL;
}

struct zone_state zone_choice_at(const struct zone_choice *choice, int64_t instant) {
    if (!choice->zone) {
        return (struct zone_state){choice->offset, choice->is_dst, choice->abbreviation};
    }
    const struct zone_state *meaning = find_meaning(choice, instant);
    return meaning ? *meaning : time_zone_at(choice->zone, instant);
}

struct zone_state zone_choice_at_wall(const struct zone_choice *choice, int64_t wall) {
    if (!choice->zone) {
        return zone_choice_at(choice, wall);
    }
    struct zone_state state = time_zone_at_wall(choice->zone, wall);
    const struct zone_state *meaning = find_meaning(choice, wall - state.offset);
    return meaning ? *meaning : state;
}
