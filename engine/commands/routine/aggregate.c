#include "commands/routine/aggregate.h"

const struct aggregate user_aggregate_kernels;
