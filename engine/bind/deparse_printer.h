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

struct named_source {
    const struct bound_source *source; /* NULL for the row of a lone expression */
    const char *name;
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
};

enum { INDENT_QUERY = 8, INDENT_ITEM = 4 };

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
/* Where a bare t.* would be expanded into its columns. */
void print_list_item(struct printer *printer, const struct expr *expr);
/* As a key of GROUP BY or ORDER BY, where a bare number would mean a position. */
void print_key(struct printer *printer, const struct expr *expr);
void print_direction(struct printer *printer, const struct sort_key *key);
void print_window_definition(struct printer *printer, const struct bound_window *window);
/* Looks through the columns that stand for other expressions. */
const struct expr *printer_resolve(struct printer *printer, const struct expr *expr);

/* --- deparse_query.c --- */

/* `names`, if not empty, name the outputs. Unless `names_matter`, unnamed outputs stay unnamed. */
void print_query(struct printer *printer, const struct bound_query *bound, struct name_list names,
                 bool names_matter);
