/* trigram.h: text as runs of three characters, for pg_trgm's functions and indexes. A word is a run
 * of letters and digits, in lower case, with two spaces before it and one after. */
#pragma once

#include "base/list.h"
#include "base/query.h"

/* Three code points of 21 bits each, the first one highest. */
LIST_TYPE(trigram_list, uint64_t);

/* In the order of the text, with repeats. */
struct trigram_list trigrams_of_text(struct query *query, struct slice text);
/* Those that every text has which matches the LIKE or ILIKE pattern. */
struct trigram_list trigrams_of_pattern(struct query *query, struct slice pattern);
/* Sorts them in place. */
struct trigram_list trigrams_distinct(struct trigram_list trigrams);

enum { TRIGRAM_MAX_BYTES = 12 };
/* Its characters as UTF-8, in `space`. */
struct slice trigram_text(uint64_t trigram, char space[TRIGRAM_MAX_BYTES + 1]);

enum similarity { SIMILARITY_WHOLE, SIMILARITY_WORD, SIMILARITY_STRICT_WORD };
/* The setting that the operators of that kind compare with. */
double trigram_threshold(struct query *query, enum similarity kind);
