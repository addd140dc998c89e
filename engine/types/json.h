/* json.h: JSON text. A json datum is its text, exactly as it was given, and is always valid. */
#pragma once

#include "types/type.h"

/* How deeply arrays and objects may nest, in text and in jsonb alike. */
enum { JSON_MAX_DEPTH = 1000 };

/* In rising order. */
enum json_kind { JSON_NULL, JSON_STRING, JSON_NUMBER, JSON_BOOLEAN, JSON_ARRAY, JSON_OBJECT };

static inline bool json_kind_is_scalar(enum json_kind kind) { return kind < JSON_ARRAY; }
/* As json_typeof has it. */
const char *json_kind_name(enum json_kind kind);

/* Raises 22P02, or 54001 past JSON_MAX_DEPTH, unless the UTF-8 `text` is one JSON value. */
void json_validate(struct query *query, struct slice text);
/* Raises if valid JSON has an escape that text cannot hold: \u0000, or half a surrogate pair. */
void json_validate_escapes(struct query *query, struct slice json);
/* Does both, and raises 22030 if an object has a key twice. */
void json_validate_unique(struct query *query, struct slice text);
_Noreturn void json_raise_too_deep(struct query *query);

/* Appends `text` as a JSON string. */
void json_append_string(struct buffer *out, struct slice text);
/* The offset of the first quote, backslash or control character at or after `at`, or text.len. */
size_t json_find_special(struct slice text, size_t at);

/* --- Reading valid text, without white space around it --- */

enum json_kind json_kind_of(struct slice json);
/* The contents of a string. They are borrowed unless it has escapes. */
struct slice json_string(struct query *query, struct slice json);
/* Takes the next member off `rest`, which starts as a whole array or object. `key` is NULL for an
 * array, and otherwise receives the key still quoted. False at the end. */
bool json_take_member(struct slice *rest, struct slice *key, struct slice *value);
