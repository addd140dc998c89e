/* inline.h: SQL functions that are no more than an expression. */
#pragma once

#include "bind/bound.h"

/* An expression that does what the call of a user's routine does, or NULL. */
struct expr *routine_inline(struct query *query, struct bound_statement *statement,
                            const struct expr *call);
