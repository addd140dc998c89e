/* bind.h: resolves the names, types and overloads of a syntax tree, by PostgreSQL's rules.
 * Results go to query->arena and point into the catalog: pin it to keep them past the transaction.
 */
#pragma once

#include "bind/bound.h"
#include "sql/ast_statement.h"

/* Rows that a statement can name like a table. */
struct named_rows {
    const char *name;
    struct type_field_list fields;
};
LIST_TYPE(named_rows_list, struct named_rows);

struct bind_options {
    struct type_list parameters; /* of $1 and so on; an item is NULL where it is to be inferred */
    bool infer_parameters;       /* and more may be used than are listed */
    /* For routines' variables: an expression, usually an EXPR_PARAM, for a leading part of the
     * dotted name, setting how many names that took; or NULL. Asked about every column reference,
     * with `is_column` saying whether it also names a column. */
    struct expr *(*resolve_name)(struct query *query, void *context, struct name_list names,
                                 bool is_column, uint32_t position, uint32_t *used);
    /* The same for $n. Takes the place of `parameters`. */
    struct expr *(*resolve_parameter)(struct query *query, void *context, uint32_t number);
    void *context;
    struct named_rows_list row_sets;
    /* For a definition that is not about to run, such as a view's: no privileges are checked and
     * no row security is added. */
    bool skip_privileges;
};

/* SELECT, INSERT, UPDATE, DELETE or MERGE. `options` may be NULL. */
struct bound_statement *bind_statement(struct query *query, const struct ast_statement *ast,
                                       const struct bind_options *options);

/* An empty statement, to hold the columns and dependencies of lone expressions. */
struct bound_statement *bind_new_statement(struct query *query);
/* New ids for a relation's columns, by number - 1, with zero for dropped ones. */
struct u32_list bind_relation_columns(struct query *query, struct bound_statement *statement,
                                      const struct relation *relation);

/* Where an expression stands, which decides what it may contain and how errors name the place. */
enum bind_place {
    BIND_DEFAULT,
    BIND_CHECK,
    BIND_DOMAIN_CHECK,
    BIND_GENERATED,
    BIND_INDEX_KEY,
    BIND_INDEX_PREDICATE,
    BIND_PARTITION_KEY,
    BIND_PARTITION_BOUND,
    BIND_ALTER_USING,
    BIND_FUNCTION_DEFAULT,
    BIND_TRIGGER_WHEN,
    BIND_POLICY,
    BIND_COPY_WHERE,
    BIND_EXECUTE_ARGUMENT,
    BIND_CALL_ARGUMENT,
};

/* A row that a lone expression can name: a table's, or OLD or NEW. */
struct bind_row {
    const char *name;
    const struct relation *relation; /* which need not be in the catalog yet */
    struct u32_list columns;         /* from bind_relation_columns */
    column_id table_oid;             /* or zero to refuse it */
};

struct bind_scope {
    struct bound_statement *statement;
    enum bind_place place;
    const struct bind_row *rows;
    uint32_t row_count;
    column_id domain_value; /* VALUE */
    const struct bind_options *options;
};

/* An untyped literal stays `unknown` until it is coerced. */
struct expr *bind_expression(struct query *query, const struct bind_scope *scope,
                             const struct ast_expr *ast);
/* Parses and binds SQL text from a descriptor, whatever the connection's settings and privileges.
 */
struct expr *bind_stored_expression(struct query *query, const struct bind_scope *scope,
                                    const char *sql);
/* The same for a generated column's expression, cast to the column's type. */
struct expr *bind_generated_column(struct query *query, const struct bind_scope *scope,
                                   const struct column *column);
/* What an INSERT that leaves out the column computes: its default, its identity's next value, its
 * domain's default, or NULL. */
struct expr *bind_column_default(struct query *query, struct bound_statement *statement,
                                 const struct relation *relation, uint16_t column);

/* NULL if no cast is allowed in that context. A lone expression needs only its `statement`. */
struct expr *bind_coerce(struct query *query, struct bound_statement *statement, struct expr *expr,
                         const struct type *type, int32_t typmod, enum cast_context context);
/* Raises 42804, naming the construct, unless it can be made boolean. */
struct expr *bind_coerce_bool(struct query *query, struct bound_statement *statement,
                              struct expr *expr, const char *construct);
/* Resolves the operator as written unqualified in SQL. `left` is NULL for a prefix operator. */
struct expr *bind_operator(struct query *query, struct bound_statement *statement, const char *name,
                           struct expr *left, struct expr *right);
/* The same for a call of a function in pg_catalog. */
struct expr *bind_builtin_call(struct query *query, struct bound_statement *statement,
                               const char *name, struct expr_list args);

struct bound_type {
    const struct type *type;
    int32_t typmod;
};
/* Raises 42704 for an unknown type, unless `missing_ok`, when `type` is NULL. */
struct bound_type bind_type(struct query *query, const struct ast_type *ast, bool missing_ok);

/* For a view's query: completes "Views ... are not automatically updatable", or is NULL. */
const char *target_view_obstacle(struct query *query, const struct bound_query *bound);
/* If there is no obstacle: the number of the column that an output, from 0, merely shows, or zero.
 */
uint32_t target_base_column(const struct bound_query *bound, uint32_t output);
