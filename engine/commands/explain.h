/* explain.h: EXPLAIN first describes a plan as a tree of labelled properties, under PostgreSQL's
 * names, and then prints that tree in one of four formats. */
#pragma once

#include "exec/exec.h"

enum explain_format { EXPLAIN_TEXT, EXPLAIN_JSON, EXPLAIN_YAML, EXPLAIN_XML };

struct explain_options {
    bool analyze, verbose, costs, timing, summary;
    enum explain_format format;
};

struct explain_property {
    const char *label;
    const char *text;       /* NULL for a list */
    struct name_list items; /* of a list */
    bool is_literal;        /* a number or a boolean, which JSON does not quote */
    bool is_detail;         /* has a line of its own in text; the others are in the heading */
};
LIST_TYPE(explain_property_list, struct explain_property);

struct explain_node;
LIST_TYPE(explain_node_list, struct explain_node *);

struct explain_node {
    const char *heading;      /* the first line, in text */
    const char *subplan_name; /* or NULL */
    struct explain_property_list properties;
    struct explain_node_list children;
};

/* `execution` is NULL unless the plan has run. */
struct explain_node *explain_describe(struct query *query, const struct explain_options *options,
                                      const struct planned_statement *planned,
                                      const struct execution *execution);

/* Printed SQL without the line breaks and indentation that are outside its quotes. */
const char *explain_one_line(struct query *query, const char *sql);

/* `totals` are properties of the whole statement. */
struct name_list explain_text_lines(struct query *query, const struct explain_node *root,
                                    struct explain_property_list totals);
/* Any format but text. `root` is NULL for a statement that has no plan. */
const char *explain_document(struct query *query, enum explain_format format,
                             const struct explain_node *root, struct explain_property_list totals);
