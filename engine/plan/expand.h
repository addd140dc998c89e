/* expand.h: puts a query in the place of a function in FROM that stands for one. */
#pragma once

#include "plan/planner.h"

/* A subquery with the same columns, or else `source` itself. */
const struct bound_source *expand_source(struct planner *planner,
                                         const struct bound_source *source);
