/* encoding.h: text is valid UTF-8 without NUL inside the server, and converted at its edge. */
#pragma once

#include "types/type.h"

/* Raises 22021, naming the bytes, unless the text is valid. */
void utf8_validate(struct query *query, struct slice text);
/* In characters. */
size_t utf8_length(struct slice text);
/* The longest run of whole characters at the start that has at most `max_bytes`. */
struct slice utf8_clip(struct slice text, size_t max_bytes);

struct encoding;
/* By any of PostgreSQL's names and aliases. NULL if there is none. */
const struct encoding *encoding_named(const char *name);
/* Here and below a NULL encoding is UTF-8, for which text is only validated and never copied. */
const char *encoding_name(const struct encoding *encoding);
bool encoding_is_utf8(const struct encoding *encoding);
struct slice encoding_to_utf8(struct query *query, const struct encoding *from, struct slice bytes);
struct slice encoding_from_utf8(struct query *query, const struct encoding *to, struct slice text);
