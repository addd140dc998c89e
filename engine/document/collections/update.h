/* update.h: changes to a document, written with operators such as {"$inc": {"visits": 1}}. */
#pragma once

#include "document/collections/filter.h"

struct update;

/* As F2 in filter.h. Raises 22023 for an unknown operator, and for two changes that overlap. */
struct update *update_parse(struct query *query, struct slice changes);
struct slice update_apply(struct query *query, const struct update *update, struct slice document);
/* What an upsert inserts: the fields that the filter requires to equal a value, then changed. */
struct slice update_new_document(struct query *query, const struct update *update,
                                 struct filter *filter);
