/* projection.h: a document with chosen fields, without them, or with computed ones. */
#pragma once

#include "document/collections/field.h"

struct projection;

/* As F2 in filter.h. The first is for $project. The second is for $addFields, in which every value
 * is an expression and the other fields stay. */
struct projection *projection_parse(struct query *query, struct slice fields);
struct projection *projection_parse_additions(struct query *query, struct slice fields);
struct slice projection_apply(struct query *query, const struct projection *projection,
                              struct slice document);
