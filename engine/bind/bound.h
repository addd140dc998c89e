/* bound.h: bound statements. They keep the shape of the SQL, so that a view can be printed back,
 * but views are expanded and aggregates and window functions are lifted out of the expressions. */
#pragma once

#include "bind/expr.h"
#include "catalog/object.h"
#include "sql/ast.h"

struct bound_query;
struct bound_source;

/* What a column id stands for. At most one of the last four is set, and only printing needs them.
 */
struct bound_column {
    const char *name;
    const struct type *type;
    int32_t typmod;
    uint32_t collation;
    uint32_t origin_table; /* for clients: the table's column that it is a plain copy of, or zero */
    uint16_t origin_column;
    uint32_t depth; /* for the binder: of the query whose FROM or aggregates provide it, or zero */

    const struct bound_source *source;
    const struct expr *definition; /* a grouping key */
    const struct bound_aggregate *aggregate;
    const struct bound_window_call *window_call;
};
LIST_TYPE(bound_column_list, struct bound_column);

/* column := expr */
struct assignment {
    column_id column;
    struct expr *expr;
};
LIST_TYPE(assignment_list, struct assignment);

struct sort_key {
    struct expr *expr; /* whose collation applies */
    bool descending, nulls_first;
};
LIST_TYPE(sort_key_list, struct sort_key);

LIST_TYPE(expr_rows, struct expr_list);
LIST_TYPE(column_sets, struct u32_list);

/* --- FROM --- */

enum source_kind {
    SOURCE_TABLE,     /* a table, partitioned table, materialized view or sequence */
    SOURCE_QUERY,     /* a subquery or a view. `columns` are the query's outputs, the same ids. */
    SOURCE_FUNCTIONS, /* functions in FROM, or a system relation */
    SOURCE_CTE,
    SOURCE_JOIN, /* has no columns of its own: USING's are expressions over the two sides' */
    SOURCE_ROWS, /* rows supplied when the statement runs, such as a transition table */
};

/* Semi and anti joins come only from the planner. */
enum join_kind {
    JOIN_INNER,
    JOIN_LEFT,
    JOIN_RIGHT,
    JOIN_FULL,
    JOIN_SEMI,
    JOIN_ANTI,
    JOIN_RIGHT_SEMI,
    JOIN_RIGHT_ANTI
};

/* Any expression; a set-returning one is an EXPR_CALL. A result of a row type is spread over
 * `columns`, a field in each. */
struct bound_function {
    struct expr *expr;
    struct u32_list columns;
    bool spreads;
};
LIST_TYPE(bound_function_list, struct bound_function);

struct bound_source {
    enum source_kind kind;
    const char *name; /* the alias, or else the relation's, function's or CTE's name */
    bool has_alias, has_column_aliases, is_lateral;
    /* For a table, column n is columns.items[n - 1], and zero if it has been dropped. */
    struct u32_list columns;
    const struct relation *relation; /* the table, view or system relation */
    /* If not zero, a bool that is true in each of its rows, and so NULL on the missing side of an
     * outer join. Never set for a table, whose row id tells the same. */
    column_id presence;

    /* SOURCE_TABLE */
    bool only;
    column_id row_id, table_oid; /* an int8 and an oid, always present */
    /* Row security. Only leakproof conditions may be evaluated before these. */
    struct expr_list security_filters;
    /* TABLESAMPLE as written, for printing. It takes effect as one of those filters. */
    const char *sample_method;
    struct expr *sample_percent, *sample_seed;

    /* SOURCE_QUERY */
    struct bound_query *query;
    bool is_security_barrier;

    /* SOURCE_FUNCTIONS. A system relation is one call whose arguments are all NULL. */
    struct bound_function_list functions;
    column_id ordinality;

    /* SOURCE_CTE. `columns` are new ids, one for each of the CTE's outputs. */
    struct bound_cte *cte;
    bool is_self_reference; /* reads the previous round of a recursion */

    /* SOURCE_JOIN */
    enum join_kind join;
    struct bound_source *left, *right;
    struct expr *condition; /* NULL for a cross join */
    struct name_list using_names;

    /* SOURCE_ROWS */
    uint32_t rows_index; /* into execution_input.row_sets */
};
LIST_TYPE(bound_source_list, struct bound_source *);

/* SEARCH and CYCLE as written, for printing. Each term of the CTE's query is then a wrapper that
 * adds their columns to the written term, whose outputs are the first `own_count`. */
struct bound_cte_path {
    uint32_t own_count;
    struct name_list search_columns, cycle_columns; /* empty where the clause is absent */
    bool breadth_first;
    struct expr *cycle_mark, *cycle_default;
};

struct bound_cte {
    const char *name;
    struct name_list column_names;
    struct bound_query *query; /* if recursive, a QUERY_UNION whose right side refers to this */
    bool is_recursive;
    enum ast_materialize materialize;
    uint32_t reference_count;    /* not counting the self-reference */
    struct bound_cte_path *path; /* or NULL */
};
LIST_TYPE(bound_cte_list, struct bound_cte *);

/* --- Aggregates and windows --- */

struct bound_aggregate {
    column_id column;
    /* An EXPR_CALL; an ordered-set aggregate's args are the direct ones, then the ordered ones.
     * NULL for GROUPING(), whose arguments are `grouping_keys`. */
    struct expr *call;
    uint32_t direct_count;
    bool distinct;
    struct sort_key_list order;
    struct expr *filter;
    struct u32_list grouping_keys;
};
LIST_TYPE(bound_aggregate_list, struct bound_aggregate *);

struct frame_bound {
    enum ast_bound_kind kind;
    struct expr *offset; /* an int8 for ROWS and GROUPS */
    /* For RANGE with an offset, over the columns range_current and range_other of the window:
     * whether the other row's sort key is on the frame's side of this bound. */
    struct expr *in_range;
};

struct bound_window_call {
    column_id column;
    struct expr *call; /* of an aggregate or a window function */
    struct expr *filter;
    const struct bound_window *window;
};
LIST_TYPE(bound_window_call_list, struct bound_window_call *);

struct bound_window {
    const char *name;
    struct expr_list partition;
    struct sort_key_list order;
    enum ast_frame_mode mode;
    struct frame_bound start, end;
    enum ast_frame_exclusion exclusion;
    column_id range_current, range_other;
    struct bound_window_call_list calls;
};
LIST_TYPE(bound_window_list, struct bound_window *);

/* --- Data changes --- */

enum change_kind { CHANGE_NOTHING, CHANGE_INSERT, CHANGE_UPDATE, CHANGE_DELETE };

/* A condition on a row that is being changed: of row security, or a view's CHECK OPTION. */
struct row_check {
    struct expr *condition;
    enum { ROW_CHECK_POLICY, ROW_CHECK_POLICY_USING, ROW_CHECK_VIEW } kind; /* USING: the old row */
    const char *relation, *policy;
};
LIST_TYPE(row_check_list, struct row_check);

/* What to do with one input row. INSERT, UPDATE and DELETE have one action, MERGE one for each
 * WHEN. Its expressions see the input's outputs and `old_columns`. */
struct change_action {
    enum change_kind kind;
    bool matched; /* applies to input rows that have a row id */
    struct expr *condition;
    /* By column number - 1. NULL where an update leaves the column alone, and for dropped and
     * generated columns. An insert has every other one, with defaults filled in. */
    struct expr_list values;
    struct row_check_list checks;
};
LIST_TYPE(change_action_list, struct change_action);

struct bound_conflict {
    struct u32_list arbiters; /* index OIDs; empty for every unique index */
    /* CHANGE_NOTHING or CHANGE_UPDATE. Sees the existing row as `old_columns`. */
    struct change_action action;
    struct u32_list excluded_columns;
};

struct bound_change {
    enum { COMMAND_INSERT, COMMAND_UPDATE, COMMAND_DELETE, COMMAND_MERGE } command;
    const struct relation *relation; /* under any updatable views; a view only with INSTEAD OF */
    const char *name;
    /* Joins, filters, and computes the new values of INSERT and UPDATE, so that running it again
     * for one row rechecks that row after a concurrent update. */
    struct bound_query *input;
    const struct bound_source *target;  /* the table within `input`, or NULL for INSERT */
    column_id row_id, table_oid;        /* among the input's outputs, as is the next */
    struct u32_list view_row;           /* the old row, when `relation` is a view */
    const char *cursor;                 /* WHERE CURRENT OF */
    const struct expr *cursor_variable; /* an EXPR_PARAM that holds the name instead, or NULL */

    /* By column number - 1: ids under which the operator shows the row before and after. RETURNING
     * sees the input's outputs and `new_columns`, which for DELETE hold the deleted row. */
    struct u32_list old_columns, new_columns;
    column_id new_table_oid, new_row_id;
    column_id new_xmax; /* this transaction's id in a row deleted or updated ON CONFLICT, else 0 */
    struct change_action_list actions;
    struct bound_conflict *conflict;
};

/* --- Queries --- */

enum query_kind {
    QUERY_SELECT,
    QUERY_VALUES,
    QUERY_UNION,
    QUERY_INTERSECT,
    QUERY_EXCEPT,
    QUERY_CHANGE
};

struct bound_lock {
    const struct bound_source *table; /* in this query's FROM, at any depth of joins */
    enum row_lock strength;
    enum lock_wait wait;
};
LIST_TYPE(bound_lock_list, struct bound_lock);

/* The clauses apply in the order of the fields. */
struct bound_query {
    enum query_kind kind;
    struct bound_cte_list ctes;
    bool is_conversion; /* not written: it only casts the outputs of the one subquery in `from` */

    /* QUERY_SELECT */
    struct bound_source_list from;
    struct expr *where;
    /* After grouping only the keys' and the aggregates' columns exist, and outer ones. A column
     * that depends functionally on the keys is made a further key. */
    bool is_grouped;
    struct assignment_list group_keys;
    uint32_t written_key_count;
    struct column_sets grouping_sets; /* of key columns; empty for a plain GROUP BY */
    struct bound_aggregate_list aggregates;
    struct expr *having;
    struct bound_window_list windows;

    /* QUERY_VALUES */
    struct expr_rows rows;
    /* Set operations. Both sides' outputs already have the types of `outputs`. */
    struct bound_query *left, *right;
    bool all;
    /* QUERY_CHANGE */
    struct bound_change *change;

    /* The select list or RETURNING, then whatever only ORDER BY and DISTINCT ON need. Each has a
     * new column. They may hold set-returning calls. Empty for VALUES and set operations. */
    struct assignment_list targets;
    struct u32_list outputs; /* the visible columns */

    bool is_distinct;
    struct u32_list distinct_on; /* all the outputs, for plain DISTINCT */
    bool has_distinct_on;
    struct sort_key_list order; /* each an EXPR_COLUMN of `targets` or `outputs` */
    struct bound_lock_list locks;
    struct expr *offset, *limit; /* int8 */
    bool with_ties;
};

struct relation_lock {
    uint32_t oid;
    enum lock_mode mode;
};
LIST_TYPE(relation_lock_list, struct relation_lock);

/* Privileges are checked while binding: a plan is only reused by the same role, and while the
 * catalog's generation is the same. */
struct bound_statement {
    struct bound_query *query;
    struct bound_column_list columns; /* by id */
    struct type_list parameters;
    struct relation_lock_list
        locks; /* taken while binding and planning; taken again for each run */
    struct dependency_list
        dependencies;     /* the users' objects that it names itself, not through views */
    bool is_unrepeatable; /* a literal such as 'now' was read: do not share the plan */
};

/* Adds a column and returns its id. */
column_id bound_add_column(struct query *query, struct bound_statement *statement,
                           struct bound_column column);
/* An EXPR_COLUMN with the column's type, modifier and collation. */
struct expr *bound_column_expr(struct query *query, const struct bound_statement *statement,
                               column_id column);
/* Takes the lock and records it. Returns the relation as it is once locked; raises if it is gone.
 */
const struct relation *bound_lock_relation(struct query *query, struct bound_statement *statement,
                                           uint32_t oid, enum lock_mode mode);
/* Applies expr_rewrite in place to every expression of the query, and of the queries in its FROM,
 * its WITH and its set operations. Entering an EXPR_SUBQUERY is up to `replace`. */
void bound_rewrite_query(struct query *query, struct bound_query *bound,
                         struct expr *(*replace)(struct query *, struct expr *, void *),
                         void *context);
