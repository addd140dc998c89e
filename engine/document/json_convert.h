/* json_convert.h: SQL values as JSON, and JSON as SQL values. Results go to query->arena. */
#pragma once

#include "document/json_value.h"

/* What to_json gives, with null for NULL. `on_lines` breaks the line between the outermost members.
 */
void json_append_value(struct query *query, const struct type *type, struct value value,
                       bool on_lines, struct buffer *out);
/* What to_jsonb gives, with null for NULL. */
struct slice jsonb_from_value(struct query *query, const struct type *type, struct value value);
/* The text of a value used as an object's key. Raises 22023 unless it is a scalar. */
struct slice json_key_from_value(struct query *query, const struct type *type, union datum datum);

/* The value of `type` that the JSON stands for: arrays become arrays, objects become records, and
 * anything else is read as the type's text form. Fields that an object lacks come from `base`. */
struct value json_populate(struct query *query, struct json_value json, const struct type *type,
                           int32_t typmod, struct value base);
/* The same for an object and a type that has `fields`. */
union datum json_populate_record(struct query *query, struct json_value object,
                                 const struct type *type, struct value base);
