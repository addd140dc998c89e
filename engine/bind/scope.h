/* scope.h: what names mean at one level of a query, and the binding of expressions there. */
#pragma once

#include "bind/binder.h"

/* The clause being bound. These continue enum bind_place. */
enum place {
    PLACE_SELECT_LIST = BIND_CALL_ARGUMENT + 1,
    PLACE_JOIN_CONDITION,
    PLACE_FROM_SUBQUERY,
    PLACE_FROM_FUNCTION,
    PLACE_WHERE,
    PLACE_GROUP_BY,
    PLACE_HAVING,
    PLACE_FILTER,
    PLACE_WINDOW_KEY,
    PLACE_FRAME_RANGE,
    PLACE_FRAME_ROWS,
    PLACE_FRAME_GROUPS,
    PLACE_ORDER_BY,
    PLACE_LIMIT,
    PLACE_OFFSET,
    PLACE_VALUES,
    PLACE_SINGLE_VALUES, /* the one row of an INSERT */
    PLACE_UPDATE_SET,
    PLACE_MERGE_WHEN,
    PLACE_RETURNING,
};

enum construct {
    CONSTRUCT_AGGREGATE,
    CONSTRUCT_GROUPING,
    CONSTRUCT_WINDOW,
    CONSTRUCT_SET_CALL,
    CONSTRUCT_SUBQUERY,
};

struct scope_column {
    const char *name;
    struct expr *expr;
    uint32_t relation;     /* that defines it, or zero */
    uint16_t number;       /* in that relation */
    struct access *access; /* to that relation's rows, or NULL */
    bool is_hidden;        /* from `*` */
};
LIST_TYPE(scope_column_list, struct scope_column);

/* An item of FROM, or any other row that can be named. */
struct scope_entry {
    const char *name;
    const struct relation *relation;
    struct access *access;
    struct bound_source *source;
    struct scope_column_list columns; /* without dropped ones */
    struct expr *table_oid, *row_id, *xmax;
    bool has_alias;
    bool hides_name, hides_columns; /* as an enclosing join decides */
    bool is_barred;                 /* from lateral references, though they find it */
    bool is_nullable;               /* by an outer join */
    bool is_scalar;                 /* a function whose one column is also its whole row */
};
LIST_TYPE(scope_entry_list, struct scope_entry *);

struct grouping_call {
    struct bound_aggregate *aggregate;
    struct expr_list args;
};
LIST_TYPE(grouping_call_list, struct grouping_call);
LIST_TYPE(cte_list, struct cte *);

struct scope {
    struct binder *binder;
    struct scope *parent;
    uint32_t depth; /* more than that of every query around it, even one that it cannot see */
    enum place place;
    struct bound_query *bound;

    struct scope_entry_list entries;
    uint32_t first_visible; /* entries before this one are out of reach */
    struct cte_list ctes;
    column_id domain_value;
    bool sees_variables; /* of bind_options */

    struct expr_list subqueries;
    struct ast_window_list named_windows;
    struct grouping_call_list grouping_calls;
    /* Under grouping sets, the keys that were named as outputs: output := key. */
    struct assignment_list output_keys;
    bool has_grouping_sets;
    uint32_t aggregate_position;      /* of the first */
    const struct expr *last_set_call; /* changes whenever a set-returning call is bound */
    /* What surrounds the query being bound below this one, if it forbids recursion: "a subquery",
     * "an outer join", "INTERSECT" or "EXCEPT". */
    const char *recursion_barrier;
};

/* --- scope.c --- */

struct scope *scope_new(struct binder *binder, struct scope *parent);
/* One that sees nothing of `outer`, for text from a descriptor. */
struct scope *scope_new_isolated(const struct scope *outer);
/* Raises unless the clause being bound may contain the construct. */
void scope_permit(const struct scope *scope, enum construct construct, uint32_t position);
/* Such as "WHERE", for messages. */
const char *scope_place_name(enum place place);

struct scope_entry *scope_add_entry(struct scope *scope, const char *name);
/* An entry for a row of the relation that is held in `columns`, by column number - 1. */
struct scope_entry *scope_add_row(struct scope *scope, const char *name,
                                  const struct relation *relation, struct u32_list columns);
/* Makes uses of the entry's columns count against the access. */
void scope_charge_entry(struct scope_entry *entry, struct access *access);
/* Raises 42712 if an entry in [first, second) and one from `second` on share a name. */
void scope_check_names(const struct scope *scope, uint32_t first, uint32_t second);

/* --- reference.c --- */

struct expr *reference_use(struct binder *binder, const struct scope_column *column,
                           uint32_t position);
struct expr *reference_bind(struct scope *scope, const struct ast_expr *ast);
/* Whether a column of this level has the name. */
bool reference_is_local_column(struct scope *scope, const char *name, uint32_t position);
/* If `ast` is *, t.* or (x).*, appends what it stands for and returns true. `names` may be NULL. */
bool reference_expand_star(struct scope *scope, const struct ast_expr *ast, struct expr_list *exprs,
                           struct name_list *names);

/* --- expression.c --- */

struct expr *expression_bind(struct scope *scope, const struct ast_expr *ast);
struct expr *expression_bind_in(struct scope *scope, enum place place, const struct ast_expr *ast);
/* NULL for NULL. */
struct expr *expression_bind_condition(struct scope *scope, enum place place,
                                       const struct ast_expr *ast, const char *construct);
/* Expands stars. */
struct expr_list expression_bind_list(struct scope *scope, struct ast_expr_list list);
/* Parses and binds SQL from a descriptor. */
struct expr *expression_bind_stored(struct scope *scope, struct origin origin, const char *sql);
/* An anonymous record. With no `names` the fields are f1, f2 and so on. */
struct expr *expression_row(struct binder *binder, struct expr_list fields, struct name_list names);
/* ARRAY[...] over elements of that type already. */
struct expr *expression_array(struct binder *binder, const struct type *array_type,
                              struct expr_list elements);
/* Begins an EXPR_LET: returns the column that stands for the value in its body. */
struct expr *expression_variable(struct binder *binder, const struct expr *value);
struct expr *expression_let(struct binder *binder, const struct expr *variable, struct expr *value,
                            struct expr *body);
struct bound_query *expression_bind_subquery(struct scope *scope, const struct ast_expr *ast);
/* The one row of the query: a record, unless it has just one column. */
struct expr *expression_subquery_row(struct binder *binder, struct bound_query *bound);
/* What a result column is called when it has no alias. */
const char *expression_name(struct binder *binder, const struct ast_expr *ast,
                            const struct expr *expr);

/* --- indirection.c --- */

struct expr *indirection_bind(struct scope *scope, struct expr *base, struct ast_step_list steps,
                              uint32_t position);
/* The relation whose columns are the type's fields, or zero. */
uint32_t indirection_defining_relation(struct query *query, const struct type *type);
/* NULL if the value has no such field. */
struct expr *indirection_find_field(struct binder *binder, struct expr *record, const char *name);
struct expr *indirection_field(struct binder *binder, struct expr *record, uint32_t index);
/* The value of a column once `value` has been stored into the part of `old` that `target` names. */
struct expr *indirection_assign(struct scope *scope, const struct ast_column_target *target,
                                struct expr *old, struct expr *value);

/* --- comparison.c: operators over values, rows, lists, arrays and subqueries --- */

struct expr *comparison_bind_operator(struct scope *scope, const struct ast_expr *ast);
struct expr *comparison_bind_quantified(struct scope *scope, const struct ast_expr *ast);
struct expr *comparison_bind_distinct(struct scope *scope, const struct ast_expr *ast);
struct expr *comparison_bind_nullif(struct scope *scope, const struct ast_expr *ast);
struct expr *comparison_bind_between(struct scope *scope, const struct ast_expr *ast);
struct expr *comparison_bind_in(struct scope *scope, const struct ast_expr *ast);
/* The condition of `operand op ANY (subquery)`. */
struct expr *comparison_with_subquery(struct scope *scope, const struct ast_expr *ast,
                                      const struct bound_query *bound);

/* --- call.c --- */

struct expr *call_bind(struct scope *scope, const struct ast_expr *ast, bool is_procedure);
/* `x.f` as `f(x)`, or NULL if there is no such function. */
struct expr *call_bind_attribute(struct scope *scope, const char *name, struct expr *arg,
                                 uint32_t position);
struct expr *call_builtin(struct binder *binder, const char *name, struct expr_list args,
                          uint32_t position);
/* `left` is NULL for a prefix operator. */
struct expr *call_operator(struct binder *binder, struct qualified_name name, struct expr *left,
                           struct expr *right, uint32_t position);
/* Raises 0A000 if a set-returning call has been bound since scope->last_set_call was `before`. */
void call_forbid_sets(const struct scope *scope, const struct expr *before, const char *message);

static inline struct qualified_name operator_named(const char *name) {
    return (struct qualified_name){.name = name};
}
