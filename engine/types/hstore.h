/* hstore.h: maps from text to text. One is stored as a jsonb object whose values are all strings or
 * null, so jsonb's searches, edits, order and index terms serve it too. */
#pragma once

#include "types/jsonb.h"

struct hstore_pair {
    struct slice key;
    struct value value;
};
LIST_TYPE(hstore_pair_list, struct hstore_pair);

/* Of equal keys the first wins. */
union datum hstore_from_pairs(struct query *query, struct hstore_pair_list pairs);
/* In the order of the keys. The bytes are borrowed. */
struct hstore_pair_list hstore_pairs(struct query *query, union datum hstore);
/* Raises 22004 for NULL. */
struct slice hstore_key(struct query *query, struct value key);
