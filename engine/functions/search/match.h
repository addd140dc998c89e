/* match.h: whether a query holds for a document, or for a stretch of one. */
#pragma once

#include "catalog/func.h"
#include "types/tsquery.h"

/* `root` may be NULL, which nothing matches. */
bool match_vector(struct query *query, const struct ts_node *root, struct slice vector);
/* The same for a document of just these occurrences, in rising order of position. */
bool match_occurrences(struct query *query, const struct ts_node *root,
                       const struct ts_occurrence *occurrences, uint32_t count, bool heeds_weights);

/* Unpacks a call's tsquery. It is usually the same for every row, so the first is kept in the
 * call's state. */
struct ts_node *match_query_of_call(struct call *call, struct slice stored);
