/* ltree.h: paths of labels, and the two kinds of pattern for them. Each is stored as its canonical
 * text. A dot sorts before every character of a label, so paths are in the order of their bytes. */
#pragma once

#include "types/type.h"

enum { LTREE_MAX_LEVELS = 65535 };

LIST_TYPE(label_list, struct slice);

struct label_list ltree_labels(struct query *query, struct slice path);
/* Raises 54000 if there are too many. */
union datum ltree_join(struct query *query, const struct slice *labels, size_t count);

bool lquery_matches(struct query *query, struct slice pattern, struct label_list labels);
bool ltxtquery_matches(struct query *query, struct slice pattern, struct label_list labels);
