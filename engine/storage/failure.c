#include "storage/failure.h"

#include <stdio.h>

bool failure_record(struct failure *failure, enum status status) {
    if (status == STATUS_OK || atomic_exchange(&failure->claimed, true)) {
        return false;
    }
    snprintf(failure->detail, sizeof failure->detail, "%s", status_detail());
    failure->status = status;
    return true;
}
