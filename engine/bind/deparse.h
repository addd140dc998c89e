/* deparse.h: prints bound trees as SQL, the way PostgreSQL's pg_get_*def functions do. */
#pragma once

#include "bind/bind.h"

enum deparse_flag {
    /* For descriptors: binds to the same tree again under any search_path and settings. */
    DEPARSE_STORED = 1 << 0,
    DEPARSE_PRETTY = 1 << 1,          /* only the parentheses that are needed */
    DEPARSE_QUALIFY_COLUMNS = 1 << 2, /* in a lone expression too */
    DEPARSE_IN_BODY = 1 << 3,         /* indented as a statement of a routine */
};

const char *deparse_expr(struct query *query, const struct bound_statement *statement,
                         const struct expr *expr, unsigned flags);
/* `column_names`, if not empty, name the outputs. */
const char *deparse_query(struct query *query, const struct bound_statement *statement,
                          struct name_list column_names, unsigned flags);
struct body_names {
    const char *routine;
    struct name_list parameters; /* by number; an item is NULL, or missing, for $n */
};
/* A statement of a BEGIN ATOMIC, or if `result` is given the expression of its RETURN. */
const char *deparse_body_statement(struct query *query, const struct bound_statement *statement,
                                   const struct expr *result, struct body_names names,
                                   unsigned flags);
/* In quotes if it needs them, or if quote_all_identifiers is on. */
const char *deparse_identifier(struct query *query, const char *name);
/* As format_type: with its schema unless search_path finds it, or always for DEPARSE_STORED. */
const char *deparse_type(struct query *query, const struct type *type, int32_t typmod,
                         unsigned flags);
/* With its schema on the same terms. */
const char *deparse_collation(struct query *query, uint32_t oid, unsigned flags);
/* A lone expression that was bound over these rows. With two, their names qualify the columns. */
const char *deparse_row_expr(struct query *query, const struct bound_statement *statement,
                             const struct expr *expr, const struct bind_row *rows,
                             uint32_t row_count, unsigned flags);
