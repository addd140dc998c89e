/* toon.h: Token-Oriented Object Notation, a compact text for JSON data, in which an array of like
 * objects is a table with one header. The format is specified at github.com/toon-format/spec. */
#pragma once

#include "base/buffer.h"
#include "base/query.h"

/* Appends a JSON array, given as valid text, as a TOON document with no newline at its end. Raises
 * 22030 if an object has a key twice, which TOON cannot express. */
void toon_append_array(struct query *query, struct slice json_array, struct buffer *out);
