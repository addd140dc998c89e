/* explain_describer.h: the state that describing a plan's nodes and its expressions share. */
#pragma once

#include "base/map.h"
#include "commands/explain.h"

/* How to print a column: as its definition, or else by name. */
struct column_label {
    const char *source, *name;
    const struct expr *definition;
    const struct bound_aggregate *aggregate;
    bool is_window_call;
};

struct subplan {
    const struct plan *plan;
    const char *name;
};
LIST_TYPE(subplan_list, struct subplan);

struct describer {
    struct query *query;
    const struct explain_options *options;
    const struct bound_statement *statement;
    const struct execution *execution;
    const struct bound_statement *no_columns; /* for printing, once all are spelled out */
    struct column_label *labels;              /* by column id */
    uint32_t source_count;
    struct map subplan_names;     /* by the address of the plan */
    struct subplan_list subplans; /* met since the current node began */
    bool qualifies;               /* the current node's columns with their sources' names */
    struct u32_list own_columns;  /* of the current scan, which need no qualification */
};

/* --- explain_expr.c --- */

/* Before any expression of that plan is printed. */
void describer_label_columns(struct describer *describer, const struct plan *plan);
const char *describer_quote(struct describer *describer, const char *name);
/* Printing an expression also notes its subplans. */
const char *describer_expr_text(struct describer *describer, const struct expr *expr);
struct name_list describer_expr_texts(struct describer *describer, struct expr_list exprs);
struct name_list describer_column_texts(struct describer *describer, struct u32_list columns);
/* For an expression that is not printed. It may be NULL. */
void describer_note_subplans(struct describer *describer, const struct expr *expr);
void describer_note_all_subplans(struct describer *describer, struct expr_list exprs);
