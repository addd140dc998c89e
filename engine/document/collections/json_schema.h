/* json_schema.h: validation by JSON Schema, draft 2020-12. A keyword that is not known is refused,
 * where the standard would ignore it: a misspelt rule must not pass for one that is enforced. */
#pragma once

#include "document/collections/field.h"

struct json_schema;

/* As F2 in filter.h. Raises 22023 for a schema that is malformed. */
struct json_schema *json_schema_parse(struct query *query, struct slice schema);
/* NULL for a valid document. Otherwise the first fault, as in "$.tags[2] must be a string". */
const char *json_schema_find_fault(struct query *query, const struct json_schema *schema,
                                   struct slice document);
