/* select.h: the binding of queries and their clauses. */
#pragma once

#include "bind/scope.h"

/* An entry of WITH. */
struct cte {
    const struct ast_cte *ast;
    struct bound_cte *bound;
    struct scope *owner;
    bool may_recurse;
    enum { CTE_UNBOUND, CTE_IN_BODY, CTE_IN_FIRST_TERM, CTE_IN_RECURSIVE_TERM, CTE_BOUND } state;
    struct scope *body;       /* while it is being bound */
    struct u32_list columns;  /* models for those of a reference */
    uint32_t generated_count; /* how many of them, the last, come from SEARCH and CYCLE */
    struct bound_source *self_reference;
    struct expr *cycle_mark, *cycle_default;
};

/* --- select.c --- */

enum select_flag {
    SELECT_KEEP_UNKNOWN = 1 << 0, /* leave untyped outputs for the caller to coerce */
};

/* Binds into a scope that is new. `defining` is the CTE whose whole body this is, or NULL. */
struct bound_query *select_bind(struct scope *scope, const struct ast_select *ast, unsigned flags,
                                struct cte *defining);
void select_bind_targets(struct scope *scope, enum place place, struct ast_target_list targets);
/* Gives untyped outputs the type text. */
void select_resolve_unknowns(struct binder *binder, struct bound_query *bound);
/* The target that computes the column, or NULL. */
struct assignment *select_find_target(const struct bound_query *bound, column_id column);
/* Replaces the target's expression, and its column's type to match. */
void select_set_target(struct binder *binder, struct assignment *target, struct expr *expr);
/* The output that an item of ORDER BY, GROUP BY or DISTINCT ON names or numbers, or zero. */
column_id select_named_output(struct scope *scope, const struct ast_expr *ast, const char *clause);
/* A query with nothing but `inner` in its FROM. */
struct bound_query *select_wrap(struct binder *binder, struct bound_query *inner, const char *name);
struct sort_key select_sort_key(struct binder *binder, const struct ast_sort *ast,
                                struct expr *expr);
bool select_same_order(struct query *query, struct sort_key_list a, struct sort_key_list b);
/* Raises 42883 or 42P21 unless rows can be grouped by the expression. */
void select_require_equality(struct binder *binder, struct expr *expr, uint32_t position);
/* Raises 42P10 if the expression reads a column of this level. */
void select_forbid_variables(struct scope *scope, struct expr *expr, const char *clause);

/* --- set_operation.c --- */

void set_operation_bind(struct scope *scope, const struct ast_select *ast, struct cte *defining);
void set_operation_bind_values(struct scope *scope, const struct ast_select *ast);

/* --- from.c, from_function.c, join.c --- */

/* Appends to scope->bound->from. */
void from_bind(struct scope *scope, struct ast_from_list from);
struct scope_entry *from_bind_item(struct scope *scope, const struct ast_from *ast);
struct scope_entry *from_bind_functions(struct scope *scope, const struct ast_from *ast);
struct scope_entry *join_bind(struct scope *scope, const struct ast_from *ast);
/* Finds and locks it, or raises 42P01. */
const struct relation *from_open_relation(struct scope *scope, const struct ast_relation *ast,
                                          enum lock_mode mode);
struct bound_source *from_relation_source(struct scope *scope, const struct relation *relation,
                                          struct origin origin);
struct bound_source *from_query_source(struct binder *binder, struct bound_query *bound,
                                       const char *name);
/* Makes the source's columns those of this level, and visible under the alias. */
struct scope_entry *from_add_source(struct scope *scope, struct bound_source *source,
                                    struct ast_alias alias);
/* `origin` is from access_enter_view. Also gives the syntax tree. */
struct bound_query *from_bind_view(struct scope *scope, const struct relation *view,
                                   struct origin origin, const struct ast_select **ast);

/* --- cte.c --- */

/* `with` may be NULL. */
void cte_bind_with(struct scope *scope, const struct ast_with *with);
/* NULL if no CTE has that name. */
struct scope_entry *cte_bind_reference(struct scope *scope, const struct ast_from *ast);
/* Called between the two sides of the UNION that is the CTE's body. */
void cte_begin_recursive_term(struct cte *cte, struct bound_query *first_term);
/* cte_path.c: SEARCH and CYCLE. The first adds their columns to cte->columns, and the second makes
 * the CTE's query compute them. */
void cte_path_declare(struct cte *cte);
void cte_path_compute(struct cte *cte);

/* --- grouping.c and window.c --- */

/* These lift the call out of its expression, and return the column that has its result. */
struct expr *grouping_lift_aggregate(struct scope *scope, struct bound_aggregate aggregate,
                                     uint32_t position);
struct expr *grouping_bind_operation(struct scope *scope, const struct ast_expr *ast);
struct expr *window_lift_call(struct scope *scope, const struct ast_window *over, struct expr *call,
                              struct expr *filter);
void window_check_definitions(struct scope *scope);
/* Raises `message` if the expression uses a window function's result. */
void window_forbid_calls(struct scope *scope, struct expr *expr, const char *sqlstate,
                         const char *message);

void grouping_bind_keys(struct scope *scope, const struct ast_select *ast);
/* Rewrites the clauses that follow grouping in terms of its keys, or raises 42803. */
void grouping_finish(struct scope *scope);

/* --- locking.c --- */

void locking_bind(struct scope *scope, const struct ast_locking *ast);

/* --- change.c --- */

/* INSERT, UPDATE, DELETE or MERGE, into a scope that is new. */
struct bound_query *change_bind(struct scope *scope, const struct ast_statement *ast);
