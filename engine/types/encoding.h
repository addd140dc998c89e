/* encoding.h: text is valid UTF-8 without NUL inside the server, and converted at its edge. */
#pragma once

#include "types/type.h"
#include "types/utf8.h"

struct encoding;
/* By any of PostgreSQL's names and aliases. NULL if there is none. */
const struct encoding *encoding_named(const char *name);
/* By PostgreSQL's number. NULL if there is none. */
const struct encoding *encoding_numbered(int64_t number);

/* Here and below a NULL encoding is UTF-8, for which text is only validated and never copied. */
const char *encoding_name(const struct encoding *encoding);
int encoding_number(const struct encoding *encoding);
int encoding_max_character_bytes(const struct encoding *encoding);
bool encoding_is_utf8(const struct encoding *encoding);
struct slice encoding_to_utf8(struct query *query, const struct encoding *from, struct slice bytes);
struct slice encoding_from_utf8(struct query *query, const struct encoding *to, struct slice text);

/* The binary form of text is in the client's encoding. */
struct slice encoding_receive_text(struct query *query, struct slice bytes);
void encoding_send_text(struct query *query, struct slice text, struct buffer *out);

/* 22021, naming the character that `rest` begins with. */
_Noreturn void encoding_raise_invalid(struct query *query, const struct encoding *encoding,
                                      struct slice rest);
