#include "embed/runner.h"

#include <signal.h>

#include "base/plain_locale.h"
#include "base/query.h"

static void await(sem_t *semaphore) {
    while (sem_wait(semaphore) != 0) { /* A signal's handler ran. */
    }
}

static void *serve(void *context) {
    struct runner *runner = context;
    plain_locale_adopt();
    for (await(&runner->called); runner->body; await(&runner->called)) {
        runner->body(runner->context);
        sem_post(&runner->returned);
    }
    return NULL;
}

bool runner_start(struct runner *runner) {
    sem_init(&runner->called, false, 0);
    sem_init(&runner->returned, false, 0);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, QUERY_THREAD_STACK_BYTES);
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = pthread_create(&runner->thread, &attributes, serve, runner) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return started;
}

void runner_call(struct runner *runner, void (*body)(void *context), void *context) {
    runner->body = body;
    runner->context = context;
    sem_post(&runner->called);
    await(&runner->returned);
}

void runner_stop(struct runner *runner) {
    runner->body = NULL;
    sem_post(&runner->called);
    pthread_join(runner->thread, NULL);
    sem_destroy(&runner->called);
    sem_destroy(&runner->returned);
}
