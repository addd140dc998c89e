/* runner.h: a thread that runs calls on behalf of another. A query needs QUERY_THREAD_STACK_BYTES
 * of stack, and nothing is known about the application's threads. */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>

struct runner {
    pthread_t thread;
    sem_t called, returned;
    void (*body)(void *context); /* NULL ends the thread */
    void *context;
};

/* The thread takes no signals. */
bool runner_start(struct runner *runner);
/* Returns when `body` has. */
void runner_call(struct runner *runner, void (*body)(void *context), void *context);
void runner_stop(struct runner *runner);
