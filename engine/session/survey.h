/* survey.h: the state of an engine in figures, for whoever publishes metrics. */
#pragma once

#include "commands/monitor/monitor.h"

enum { ACTIVITY_STATES = ACTIVITY_ABORTED + 1 };

struct database_survey {
    char name[NAME_MAX_BYTES + 1];
    struct counts counts;
};

struct survey {
    uint64_t connections[ACTIVITY_STATES];
    int64_t oldest_transaction_us; /* its age, or zero */
    struct durations durations;
    struct database_survey *databases; /* for the caller to free */
    size_t database_count;
};

/* From any thread. False if memory ran out. */
bool engine_survey(struct instance *engine, struct survey *survey);
