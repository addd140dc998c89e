#include "server/pool.h"

#include <stdatomic.h>

#include "base/blocking.h"
#include "unit.h"

enum { JOB_COUNT = 20 };

/* No job at a meeting can finish until all have started. */
struct attendee {
    struct job job;
    pthread_barrier_t *meeting;
    bool says_it_blocks, met;
};

static void attend(struct job *job) {
    struct attendee *attendee = CONTAINER_OF(job, struct attendee, job);
    if (attendee->says_it_blocks) {
        blocking_begin();
    }
    pthread_barrier_wait(attendee->meeting);
    if (attendee->says_it_blocks) {
        blocking_end();
    }
    attendee->met = true;
}

START_TEST(pool_starts_jobs_behind_those_that_wait_or_run_long) {
    pthread_barrier_t meeting;
    pthread_barrier_init(&meeting, NULL, JOB_COUNT);
    struct attendee attendees[JOB_COUNT];
    struct pool *pool = pool_start(2);
    for (int i = 0; i < JOB_COUNT; i++) {
        attendees[i] = (struct attendee){{attend}, &meeting, .says_it_blocks = _i};
        pool_submit(pool, &attendees[i].job);
    }
    pool_stop(pool);
    for (int i = 0; i < JOB_COUNT; i++) {
        ck_assert(attendees[i].met);
    }
    pthread_barrier_destroy(&meeting);
}
END_TEST

struct tally {
    struct job job;
    atomic_int runs;
};

static void count_run(struct job *job) { CONTAINER_OF(job, struct tally, job)->runs++; }

START_TEST(pool_runs_each_job_once_before_it_stops) {
    static struct tally tallies[5000];
    struct pool *pool = pool_start(3);
    for (size_t i = 0; i < COUNT_OF(tallies); i++) {
        tallies[i].job.run = count_run;
        pool_submit(pool, &tallies[i].job);
    }
    pool_stop(pool);
    size_t run_once = 0;
    for (size_t i = 0; i < COUNT_OF(tallies); i++) {
        run_once += tallies[i].runs == 1;
    }
    ck_assert_uint_eq(run_once, COUNT_OF(tallies));
}
END_TEST

UNIT_SUITE(pool) {
    tcase_add_loop_test(tests, pool_starts_jobs_behind_those_that_wait_or_run_long, 0, 2);
    tcase_add_test(tests, pool_runs_each_job_once_before_it_stops);
}
