/* failure.h: passing failures on, up the stack and to other threads. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "base/status.h"

/* Only for a function that holds nothing that it would have to release. */
#define RETURN_IF_FAILED(call)                                                                     \
    do {                                                                                           \
        enum status failed_with = (call);                                                          \
        if (UNLIKELY(failed_with != STATUS_OK)) {                                                  \
            return failed_with;                                                                    \
        }                                                                                          \
    } while (0)

/* Keeps the first of any number of failures, with its detail. Zeroed, it holds none. */
struct failure {
    _Atomic(enum status) status;
    atomic_bool claimed;
    char detail[256];
};

/* Takes this thread's status_detail along. True if this was the first failure. */
bool failure_record(struct failure *failure, enum status status);

/* Repeats the failure on this thread. */
static inline enum status failure_check(const struct failure *failure) {
    enum status status = failure->status;
    return LIKELY(status == STATUS_OK) ? status : status_fail(status, "%s", failure->detail);
}
