/* parallel.c: spreads the arithmetic of a build over the processors. */
#include <pthread.h>

#include "index/nearest/nearest.h"

enum { MAX_HELPERS = 63, MIN_ITEMS_PER_THREAD = 256 };

bool parallel_claim(struct parallel_job *job, uint32_t *item) {
    if (interrupt_pending(job->interrupt)) {
        job->status = STATUS_INTERRUPTED;
    }
    return job->status == STATUS_OK && (*item = job->next_item++) < job->item_count;
}

static void *run_share(void *context) {
    struct parallel_job *job = context;
    enum status status = job->work(job);
    if (status != STATUS_OK) {
        job->status = status;
    }
    return NULL;
}

void parallel_run(struct query *query, struct parallel_job *job) {
    uint32_t threads = MIN((uint32_t)MIN(query->settings->processors, MAX_HELPERS + 1),
                           job->item_count / MIN_ITEMS_PER_THREAD);
    job->interrupt = &query->interrupt;
    job->next_item = 0;
    pthread_t helpers[MAX_HELPERS];
    uint32_t started = 0;
    while (started + 1 < threads && pthread_create(&helpers[started], NULL, run_share, job) == 0) {
        started++;
    }
    run_share(job);
    while (started > 0) {
        pthread_join(helpers[--started], NULL);
    }
    query_check_status(query, job->status);
}
