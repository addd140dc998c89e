/* copy_json.h: rows as JSON, for COPY's jsonl and toon formats. A row is an object with a field for
 * each column, unless its only column is json or jsonb: then it is that document itself. */
#pragma once

#include "commands/copy.h"

bool copy_rows_are_documents(const struct copy *copy);
/* Appends the row on one line. */
void copy_append_json(struct query *query, const struct copy *copy, struct batch batch,
                      uint32_t row, struct buffer *out);
/* Puts the text of each column's field in `fields`, with NULL data for one that the line lacks. */
void copy_split_json(struct query *query, const struct copy *copy, struct slice line,
                     struct slice *fields);
struct value copy_convert_json(struct query *query, const struct copy_column *column,
                               struct slice field);
