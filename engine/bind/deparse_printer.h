/* deparse_printer.h: the state that printing expressions and printing queries share.
 * Names of objects are looked up by OID as they are printed, never taken from the bound tree: that
 * is how stored SQL follows a rename. */
#pragma once

#include "bind/deparse.h"

/* How a column id is written, while it is in scope. */
struct printed_column {
    const char *qualifier, *name;
    const struct expr *value; /* or the expression that stands in its place */
};
LIST_TYPE(printed_column_list, struct printed_column);

LIST_TYPE(shown_column_list, struct shown_column *);

struct named_source {
    const struct bound_source *source; /* NULL for the row of a lone expression */
    const char *name;                  /* NULL for a join without an alias */
    struct shown_column_list columns;
};
LIST_TYPE(named_source_list, struct named_source);

struct printer {
    struct query *query;
    const struct bound_statement *statement;
    unsigned flags;
    struct buffer out;
    struct printed_column *columns;   /* by id */
    struct named_source_list sources; /* of the queries being printed, outermost first */
    int indent;
    bool qualifies; /* columns are written with their source's name */
    /* How the COALESCEs that FULL JOIN USING makes are written. Later ones override earlier ones,
     * and one without a qualifier counts only from `first_bare` on. */
    struct printed_column_list merged;
    uint32_t first_bare;
    bool in_aliased_join;
    struct body_names body;
};

enum { INDENT_QUERY = 8, INDENT_ITEM = 4 };

static inline const struct expr *expr_arg(const struct expr *expr, uint32_t index) {
    return expr->args.items[index];
}

static inline void print(struct printer *printer, const char *text) {
    buffer_string(&printer->out, text);
}

static inline bool printer_is_pretty(const struct printer *printer) {
    return printer->flags & DEPARSE_PRETTY;
}

/* A parenthesis that only pretty output leaves out. */
static inline void print_unless_pretty(struct printer *printer, const char *parenthesis) {
    print(printer, printer_is_pretty(printer) ? "" : parenthesis);
}

/* --- deparse.c --- */

void print_identifier(struct printer *printer, const char *name);
/* Starts a line at the indentation plus `offset`. Stored SQL gets a space instead. */
void print_line(struct printer *printer, int offset, const char *text);
void print_object_name(struct printer *printer, const struct object *object);
void print_type(struct printer *printer, const struct type *type, int32_t typmod);
void print_function_name(struct printer *printer, const struct function *function);

enum constant_label { LABEL_NEVER, LABEL_IF_NEEDED, LABEL_ALWAYS };
void print_constant(struct printer *printer, const struct expr *constant,
                    enum constant_label label);

/* --- deparse_expr.c --- */

/* With its implicit casts. */
void print_expr(struct printer *printer, const struct expr *expr);
/* Without the implicit casts at its top, which its place implies. */
void print_bare_expr(struct printer *printer, const struct expr *expr);
/* In parentheses, if pretty output needs them under that parent. */
void print_operand(struct printer *printer, const struct expr *expr, const struct expr *parent,
                   bool is_first);
void print_list(struct printer *printer, struct expr_list list, uint32_t from, uint32_t to);
/* Where a bare t.* would be expanded into its columns. */
void print_list_item(struct printer *printer, const struct expr *expr);
/* As a key of GROUP BY or ORDER BY, where a bare number would mean a position. */
void print_key(struct printer *printer, const struct expr *expr);
/* Looks through the columns that stand for other expressions. */
const struct expr *printer_resolve(struct printer *printer, const struct expr *expr);
const struct expr *printer_without_implicit_casts(struct printer *printer, const struct expr *expr);
void print_field_name(struct printer *printer, const struct type *type, uint16_t number);
/* The brackets of an EXPR_SUBSCRIPT or an EXPR_SET_SUBSCRIPT. */
void print_bounds(struct printer *printer, const struct expr *expr);

/* --- deparse_call.c --- */

void print_call(struct printer *printer, const struct expr *call);
/* Whether a call in SQL's own syntax is written like an operator. */
bool printer_is_infix(const struct expr *call);
void print_aggregate(struct printer *printer, const struct bound_aggregate *aggregate);
void print_window_call(struct printer *printer, const struct bound_window_call *window_call);
void print_window_definition(struct printer *printer, const struct bound_window *window);
void print_direction(struct printer *printer, const struct sort_key *key);

/* --- deparse_names.c --- */

/* `wanted`, with a number if a source in scope has it. */
const char *printer_free_name(struct printer *printer, const char *wanted);
/* Brings the items of one FROM into scope. */
void printer_name_sources(struct printer *printer, struct bound_source_list from);
struct named_source printer_source(struct printer *printer, const struct bound_source *source);
/* The name that the source has without an alias, or NULL if it needs one. */
const char *printer_own_name(struct printer *printer, const struct bound_source *source);
struct name_list printer_column_names(struct printer *printer, const struct bound_source *source);
struct name_list printer_using_names(struct printer *printer, const struct bound_source *join);
bool printer_renames_columns(struct printer *printer, const struct bound_source *source);
/* From now on its columns are written as they are seen from outside it. */
void printer_show_columns(struct printer *printer, const struct bound_source *source);
/* NULL unless the resolved expression is written as a column. */
const struct printed_column *printer_column(struct printer *printer, const struct expr *expr);

/* --- deparse_change.c --- */

/* Without its WITH and RETURNING. Leaves its sources in scope. */
void print_change(struct printer *printer, const struct bound_change *change);

/* --- deparse_query.c --- */

/* Starts a clause of the query whose SELECT is one level further out. */
void print_clause(struct printer *printer, int offset, const char *keyword);
/* These two print nothing if there is nothing to follow the keyword. */
void print_condition(struct printer *printer, int offset, const char *keyword,
                     const struct expr *condition);
void print_from(struct printer *printer, const char *keyword, struct bound_source_list from);
/* `names`, if not empty, name the outputs. Unless `names_matter`, unnamed outputs stay unnamed. */
void print_query(struct printer *printer, const struct bound_query *bound, struct name_list names,
                 bool names_matter);
