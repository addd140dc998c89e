/* bytea.h: the two ways of writing bytes as text. */
#pragma once

#include "types/type.h"

enum { BYTEA_OCTAL_ESCAPE_BYTES = 4 };

void bytea_append_hex(struct buffer *out, struct slice bytes);
/* Pairs of digits, with optional white space between them. */
struct slice bytea_parse_hex(struct query *query, struct slice text);
/* Backslashes doubled, and in octal NUL, bytes above 127 and, if asked, control characters. */
void bytea_append_escaped(struct buffer *out, struct slice bytes, bool escape_controls);
struct slice bytea_parse_escaped(struct query *query, struct slice text);
/* The byte that a \ooo at the start of the text stands for, or -1. */
int bytea_octal_escape_value(struct slice text);
