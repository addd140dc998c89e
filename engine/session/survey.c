#include "session/survey.h"

#include <stdio.h>
#include <stdlib.h>

#include "session/call.h"

struct surveyor {
    struct monitor *monitor;
    struct survey *survey;
    int64_t now_us;
};

static void survey_client(struct client *client, void *context) {
    struct surveyor *surveyor = context;
    struct survey *survey = surveyor->survey;
    struct client_activity *activity = &client->activity;
    pthread_mutex_lock(&activity->mutex);
    survey->connections[activity->state]++;
    if (activity->transaction_start_us) {
        survey->oldest_transaction_us =
            MAX(survey->oldest_transaction_us, surveyor->now_us - activity->transaction_start_us);
    }
    pthread_mutex_unlock(&activity->mutex);
}

static void survey_databases(struct query *query, void *context) {
    struct surveyor *surveyor = context;
    struct survey *survey = surveyor->survey;
    catalog_refresh(query);
    struct object_list databases = catalog_all(query, OBJECT_DATABASE);
    survey->databases = calloc(databases.count + 1, sizeof *survey->databases);
    for (uint32_t i = 0; survey->databases && i < databases.count; i++) {
        struct database_survey *database = &survey->databases[survey->database_count++];
        snprintf(database->name, sizeof database->name, "%s", databases.items[i]->name);
        database->counts = monitor_counts(surveyor->monitor, databases.items[i]->oid, 0);
    }
}

bool engine_survey(struct instance *engine, struct survey *survey) {
    struct surveyor surveyor = {monitor_of(engine), survey, clock_timestamp_us()};
    *survey = (struct survey){.durations = monitor_durations(surveyor.monitor)};
    client_visit_all(engine, survey_client, &surveyor);
    engine_consult_catalog(engine, survey_databases, &surveyor);
    return survey->databases != NULL;
}
