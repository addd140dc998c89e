/* aggregate.h: runs the aggregates that users make out of a transition and a final function. */
#pragma once

#include "catalog/func.h"

extern const struct aggregate user_aggregate_kernels;
