/* like.h: the patterns of LIKE and SIMILAR TO. */
#pragma once

#include "base/query.h"

/* The bytes that every match begins with. `*is_exact` tells whether nothing else matches. */
struct slice like_fixed_prefix(struct arena *arena, struct slice pattern, bool *is_exact);
/* The regular expression that means what a SIMILAR TO pattern does. */
struct slice like_similar_to_regex(struct query *query, struct slice pattern, struct slice escape);
