/* field_columns.h: fields of a table's jsonb columns (column/field.h) as columns of its scan, so
 * that a column copy can serve them. Each gets a column id that no plan has, and is pulled through
 * joins and sorts like any other (X1). Where something on the way does not pass it on, the
 * expression is computed from the document. */
#pragma once

#include "column/field.h"
#include "exec/operator.h"

struct field_column {
    column_id document;
    struct field_name name;
    const struct type *type;
    bool is_offered; /* decided once, since a crew's pipelines must all carry the same columns */
};

/* The id of the field that the expression is, or zero. */
column_id field_columns_id(struct query *query, struct execution *execution,
                           const struct expr *expr);
/* NULL for the id of an ordinary column. */
const struct field_column *field_columns_get(const struct execution *execution, column_id column);
