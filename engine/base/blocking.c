#include "base/blocking.h"

static _Thread_local void (*thread_observer)(void *context, bool blocked);
static _Thread_local void *thread_context;

void blocking_observe(void (*observer)(void *context, bool blocked), void *context) {
    thread_observer = observer;
    thread_context = context;
}

void blocking_begin(void) {
    if (thread_observer) {
        thread_observer(thread_context, true);
    }
}

void blocking_end(void) {
    if (thread_observer) {
        thread_observer(thread_context, false);
    }
}
