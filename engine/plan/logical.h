/* logical.h: logical plans, which say what to compute but not how. Unlike expressions and physical
 * plans they are rewritten in place, and no node is shared. */
#pragma once

#include "plan/planner.h"

enum node_kind {
    NODE_TABLE,
    /* Any number of members, of which the first is inner. It means: combine the inner members,
     * attach each other one by its own conditions, and then filter. An attached member may join any
     * subset that has the members it mentions, which is what lets outer joins be reordered. */
    NODE_JOIN,
    NODE_FULL_JOIN, /* of two members; the second has the conditions */
    NODE_BARRIER,   /* shows its input, and lets only leakproof conditions sink into it */
    NODE_OPERATOR,  /* `op`, over the input or the members. There is one way to implement it. */
};

enum { JOIN_MAX_MEMBERS = 64 };

/* An operand of a join, a branch of a set operation, or the body of a CTE. */
struct member {
    struct node *node;
    enum join_kind kind;         /* INNER, LEFT, SEMI or ANTI */
    struct expr_list conditions; /* of a member that is not inner */
    struct u32_list columns;     /* of a branch or a body */
};
LIST_TYPE(member_list, struct member);

struct node {
    enum node_kind kind;
    struct node *input;
    struct member_list members;
    struct expr_list filter;   /* conditions on the rows that it would give, in no order */
    struct column_set columns; /* that it shows */
    struct table *table;
    struct expr_list guards; /* a table's row security, which comes before its filter */
    struct plan op;          /* with neither inputs, filter nor costs */
};

static inline bool node_is(const struct node *node, enum plan_kind kind) {
    return node->kind == NODE_OPERATOR && node->op.kind == kind;
}

/* --- node.c --- */

/* `input` may be NULL. */
struct node *node_new(struct planner *planner, enum node_kind kind, struct node *input);
/* Works out the columns from `op`. */
struct node *node_operator(struct planner *planner, struct plan op, struct node *input);
/* The input itself if there is nothing to project. */
struct node *node_project(struct planner *planner, struct node *input,
                          struct assignment_list projections);
/* A join of one inner member, to which more can be added. */
struct node *node_join(struct planner *planner, struct node *first);
void node_add_member(struct planner *planner, struct node *join, struct member member);
/* The columns that the tree uses but does not produce. */
struct column_set node_outer_columns(struct planner *planner, const struct node *node);
bool node_is_volatile(struct planner *planner, const struct node *node);
/* Both add `step` to column_facts.uses for each use, without looking into subqueries. */
void node_count_uses(struct planner *planner, const struct node *node, int step);
void node_count_expr_uses(struct planner *planner, const struct expr *expr, int step);

/* --- build.c, build_select.c, build_values.c --- */

/* A query's rows, and an expression over them for each output. The expressions are cheap and have
 * no effects, so whoever reads the query may evaluate them late, repeatedly or never. */
struct built {
    struct node *node;
    struct expr_list outputs;
};

struct built build_query(struct planner *planner, const struct bound_query *query);
/* Makes every output a column of the node. */
struct member build_branch(struct planner *planner, struct built built);
/* The planner's copy of an EXPR_SUBQUERY, whose comparison is still to be folded. */
struct expr *build_sublink(struct planner *planner, const struct expr *expr);
/* Grouping, HAVING and windows. */
struct node *build_grouping(struct planner *planner, const struct bound_query *query,
                            struct node *node);
/* From the select list to LIMIT. `targets` are not folded yet. */
struct built build_result(struct planner *planner, const struct bound_query *query,
                          struct assignment_list targets, struct node *node);
struct node *build_values(struct planner *planner, struct u32_list columns, struct expr_rows rows);
struct node *build_limit(struct planner *planner, struct node *input, int64_t count);

/* --- rewrite.c, rewrite_join.c, unnest.c --- */

struct node *rewrite(struct planner *planner, struct node *node);
/* A condition on a PLAN_AGGREGATE's groups as one on its input, or NULL if it cannot be that. */
struct expr *rewrite_below_aggregate(struct planner *planner, const struct node *node,
                                     struct expr *condition);
struct node *rewrite_join(struct planner *planner, struct node *join);
/* Turns a full join into a NODE_JOIN if its filter rejects the NULLs of either side. */
void rewrite_reduce_full_join(struct planner *planner, struct node *join);
/* Merges into a join the joins among its inner members, and takes over their filters. */
void rewrite_flatten(struct planner *planner, struct node *join);

/* Whether unnest_filter would find anything to do. */
bool unnest_applies(struct planner *planner, const struct node *node);
/* Turns subqueries in a join's filter into members. False if there was none. */
bool unnest_filter(struct planner *planner, struct node *join);
/* For what is left in a node's filter, and for projections: hashes EXISTS, and joins the input of a
 * PLAN_PROJECT to the correlated aggregates that it computes. */
void unnest_remainder(struct planner *planner, struct node *node);
