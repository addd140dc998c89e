/* formula.h: the expressions of a pipeline, such as {"$multiply": ["$price", "$count"]}. */
#pragma once

#include "document/collections/field.h"

struct formula;

/* As F2 in filter.h. Raises 22023, naming any operator that it does not know. */
struct formula *formula_parse(struct query *query, struct slice expression);
/* JSONB_ABSENT for a field that is missing. */
struct slice formula_evaluate(struct query *query, const struct formula *formula,
                              struct slice document);
