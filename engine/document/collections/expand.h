/* expand.h: lets the planner put the query of doc.find or doc.aggregate in the place of the call.
 */
#pragma once

#include "bind/bound.h"

bool collection_is_expandable(const struct expr *expr);
/* The query that an expandable call stands for, bound into `statement`; or NULL unless all its
 * arguments are constants. */
struct bound_query *collection_expand(struct query *query, struct bound_statement *statement,
                                      const struct expr *call);
