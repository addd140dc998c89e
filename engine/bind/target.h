/* target.h: the relation that a statement changes, seen through any automatically updatable views,
 * and the values that are assigned to its columns. */
#pragma once

#include "bind/access.h"
#include "bind/written.h"

/* The relation that was named, or one under it. */
struct target_layer {
    const struct relation *relation;
    struct access *access;
    /* Of every layer but the last, which are views. */
    const struct ast_select *definition;
    struct origin origin;  /* of the definition */
    struct u32_list below; /* for each column, the number of the next layer's that it is, or zero */
};
LIST_TYPE(target_layer_list, struct target_layer);

struct target {
    struct scope *scope;
    struct bound_change *change;
    struct target_layer_list layers;
    const char *alias;
};

/* A row of the last layer. */
struct row_image {
    struct u32_list columns;
    column_id table_oid, row_id, xmax; /* or zero */
};

/* Whether the statement is bound as part of a definition, and so may be printed. */
static inline bool target_is_definition(const struct target *target) {
    return target->scope->binder->options->skip_privileges;
}

/* --- target.c --- */

/* Also fills in change->relation and its old and new columns. */
struct target target_open(struct scope *scope, const struct ast_modify *ast,
                          struct bound_change *change);
/* Adds an entry to the scope that shows the row as one of the named relation. If `conditions` is
 * given it receives each view's WHERE over that row, or NULL, by layer. */
struct scope_entry *target_show(struct target *target, struct row_image row,
                                struct expr **conditions);
/* The number in the named relation. Raises 42703. */
uint16_t target_find_column(const struct target *target, const struct ast_column_target *ast);
/* Notes the write to that column, and returns its number in the last layer. Raises 0A000 if a view
 * computes it. */
uint16_t target_write_column(struct target *target, uint16_t number, enum privilege privilege);
/* The outermost view's default for a column of the last layer, or NULL. */
struct expr *target_view_default(const struct target *target, uint16_t number);
/* Adds the views' CHECK OPTIONs to an action that inserts or updates. */
void target_add_checks(struct target *target, struct change_action *action);
/* Asks of the relations under a view whatever was asked of the view. */
void target_finish(struct target *target);

/* --- assignment.c --- */

/* The columns that an INSERT gives values for, in the order written. */
struct insertion {
    struct target *target;
    struct ast_column_target_list columns;
    struct u32_list numbers;   /* in the last layer */
    struct expr_list defaults; /* made on demand, by the same numbers - 1 */
    enum ast_overriding overriding;
    bool is_explicit;
};

struct insertion insertion_begin(struct target *target, struct ast_column_target_list columns,
                                 enum ast_overriding overriding);
/* The expressions of one row of VALUES, with NULL for DEFAULT. */
struct expr_list insertion_bind_row(struct insertion *insertion, struct ast_expr_list row);
/* Coerces one row, and arranges it as change_action.values, with NULL for what it leaves out. */
struct expr_list insertion_assign(struct insertion *insertion, struct expr_list row);
/* Completes such a row with defaults. */
void insertion_fill_defaults(struct insertion *insertion, struct expr_list values);
/* The same as insertion_assign, for DEFAULT VALUES. */
struct expr_list insertion_assign_nothing(struct insertion *insertion);
/* Values for an action that assigns nothing yet. */
struct expr_list assignment_no_values(const struct target *target);

/* SET, as change_action.values. `old` shows the row before. If `input` is given the new values are
 * computed there, and the result refers to its outputs. */
struct expr_list assignment_bind_set(struct target *target, struct ast_assignment_list assignments,
                                     const struct scope_entry *old, struct bound_query *input);

/* --- conflict.c --- */

void conflict_bind(struct target *target, const struct ast_on_conflict *ast);
