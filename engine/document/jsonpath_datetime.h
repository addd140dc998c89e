/* jsonpath_datetime.h: the dates and times that a path can make and compare. */
#pragma once

#include "document/jsonpath.h"

/* Reads `text` by a to_timestamp template, or as ISO 8601 if that has NULL data. */
struct jsonpath_item jsonpath_parse_moment(struct query *query, struct slice text,
                                           struct slice template);
/* Any SQL value as an item. A date or a time stays one. */
struct jsonpath_item jsonpath_item_from_value(struct query *query, const struct type *type,
                                              struct value value);
/* False if one is a time of day and the other has a date. Raises 0A000 if the answer depends on the
 * session's time zone, unless `uses_zone`. */
bool jsonpath_compare_moments(struct query *query, const struct jsonpath_moment *a,
                              const struct jsonpath_moment *b, bool uses_zone, int *order);
