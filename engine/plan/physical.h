/* physical.h: chooses how to run a logical plan. Implementing a node leaves it as it is, so it can
 * be tried for several goals. */
#pragma once

#include "plan/table.h"

/* Costs are in units of about three microseconds, which makes them look like PostgreSQL's. */
#define COST_OPERATOR 0.0025  /* one call, for one row of a batch */
#define COST_ROW 0.01         /* reading the next entry of a tree, or passing a row on */
#define COST_DESCENT 0.25     /* finding an entry by its key */
#define COST_NEARBY_FETCH 0.1 /* the same, when the keys come in order */
#define COST_RESTART 0.1      /* of the inner side of a nested loop */
#define COST_HASH_BUILD 0.03
#define COST_HASH_PROBE 0.01
#define COST_ROUTINE 0.25          /* calling a user's function */
#define COST_SHARE_OF_COLUMNS 0.25 /* scanning and filtering a column copy, against the rows */
/* A search in a table of more rows than this misses the processor's caches at every level. */
#define CACHED_TABLE_ROWS 500000
#define COST_UNCACHED_FACTOR 4
#define COST_PAGE_READ 6.0 /* from the system's cache, with its checksum and decompression */

/* Reading all of a table that seems tiny saves little over a search, and costs much if the table
 * has grown. It also needs a worker, and under SERIALIZABLE it conflicts with every writer. */
#define COST_FULL_SCAN 1.0

/* What the reader of a node would like. */
struct goal {
    struct sort_key_list order;
    double rows; /* it stops after about this many; zero for all */
    /* A PLAN_LIMIT that will take the rows in that order, with nothing dropping any in between. */
    const struct plan *limit;
    bool is_rough;   /* the one key is a distance, and nearly that order will do (nearest.c) */
    double key_cost; /* what a sort would pay for each row's keys, where that matters */
};

#define GOAL_ALL_ROWS ((struct goal){.rows = 0})

struct path {
    struct plan *plan;
    bool is_ordered; /* as the goal asked */
};

/* --- implement.c --- */

struct path implement(struct planner *planner, const struct node *node, struct goal goal);
/* Does nothing the second time. */
void implement_sublink(struct planner *planner, struct sublink *sublink);
/* A copy of `op` over `input`, which may be NULL, with the input's rows and costs. */
struct plan *plan_over(struct planner *planner, struct plan op, struct plan *input);
/* Appends conditions, the cheapest first, and adjusts the estimates. Those that use none of the
 * plan's `columns` become its gate. */
void plan_add_filter(struct planner *planner, struct plan *plan, struct expr_list conditions,
                     struct column_set columns);
/* The same, leaving the number of rows as it is. */
void plan_add_checks(struct planner *planner, struct plan *plan, struct expr_list conditions,
                     struct column_set columns);
void plan_add_gate(struct planner *planner, struct plan *plan, struct expr *gate);
/* Cuts a plan that is in the goal's order, or in that of its first keys `ties`, down to the rows
 * that the goal's limit can take. The plan itself if there is no such number. */
struct plan *plan_first_rows(struct planner *planner, struct plan *plan, struct goal goal,
                             struct expr_list ties);
/* What it costs to give the reader what it wants, with a sort if one is needed. */
double goal_cost(struct goal goal, struct path path);

/* --- grouping.c --- */

struct plan *plan_aggregate_over(struct planner *planner, struct plan_aggregate aggregate,
                                 struct plan *input);
/* These leave out the node's filter. */
struct plan *grouping_implement(struct planner *planner, const struct node *node);
/* Whether an index can find the rows of single groups. If so, the next applies. */
bool grouping_takes_conditions(struct planner *planner, const struct node *node);
struct plan *grouping_implement_chosen(struct planner *planner, const struct node *node,
                                       struct expr_list conditions);

/* --- scan.c --- */

/* Whether `extra` conditions, from the outer side of a nested loop, can make the node cheaper. */
bool scan_takes_conditions(struct planner *planner, const struct node *node);
/* For a table, a system relation, or a grouping that takes conditions. */
struct path scan_implement(struct planner *planner, const struct node *node, struct expr_list extra,
                           struct goal goal);
bool scan_is_system_relation(const struct node *node);
/* For an aggregate of only min and max: a few rows, from the ends of indexes, that give the same
 * result as its input. NULL if there are no such indexes. */
struct plan *scan_extremes(struct planner *planner, const struct node *aggregate);
/* Adds a copy of the table or a partition of it to a PLAN_APPEND; see table_node_copy. */
void scan_add_branch(struct planner *planner, struct plan *append, struct plan *branch,
                     struct assignment_list renaming);

/* --- index_match.c --- */

struct index_match {
    const struct table_index *index;
    struct index_search search;
    struct expr_list enforced; /* the conditions that need not be checked again */
    double searches;           /* more than one for lists of values */
    bool finds_one_row;        /* in each search */
    uint32_t granule_rows;     /* as in struct index_keeper */
};

/* False if the index cannot be used at all. A match may have no conditions. */
bool index_match(struct planner *planner, const struct node *node, const struct table_index *index,
                 struct expr_list conditions, struct index_match *match);
/* Whether the search gives its rows in that order, and in which direction. */
bool index_gives_order(struct planner *planner, const struct node *node,
                       const struct index_match *match, struct sort_key_list order, bool *backward);

/* --- index_probe.c --- */

/* The part of index_match for methods other than btree and hash. */
bool index_match_probes(struct planner *planner, const struct node *node,
                        struct expr_list conditions, struct index_match *match);

/* --- nearest.c --- */

struct nearest_match {
    struct index_search search;
    double rows, startup_cost, row_cost;
};

/* For a rough goal: whether the index gives its order. */
bool nearest_match(struct planner *planner, const struct node *node,
                   const struct table_index *index, struct expr_list conditions, struct goal goal,
                   struct nearest_match *match);
/* What a sort with that goal is to read: `exact`, or a few rows of `input` that an index picks. */
struct plan *nearest_shortlist(struct planner *planner, const struct node *input, struct goal goal,
                               struct plan *exact);

/* --- partition_scan.c --- */

struct path partition_implement(struct planner *planner, const struct node *node,
                                struct expr_list conditions, struct goal goal);

/* --- join_order.c, join_plan.c --- */

struct path join_implement(struct planner *planner, const struct node *join, struct goal goal);
struct plan *join_implement_full(struct planner *planner, const struct node *join);

/* --- quick.c --- */

/* See planned_statement.is_quick. */
bool plan_is_quick(struct planner *planner, const struct plan *root);

/* --- estimate.c --- */

/* The fraction of rows that pass. Columns other than `columns` stand for unknown constants. */
double estimate_selectivity(struct planner *planner, struct expr_list conditions,
                            struct column_set columns);
/* How many values the expression takes in the tables it comes from; zero if that is unknown. */
double estimate_distinct(struct planner *planner, struct expr *expr);
double estimate_groups(struct planner *planner, struct expr_list keys, double rows);
/* Of one evaluation. It plans the subqueries. `expr` may be NULL. */
double estimate_cost(struct planner *planner, const struct expr *expr);
double estimate_list_cost(struct planner *planner, struct expr_list exprs);
/* The value that it has now, if it is constant throughout a statement. */
bool estimate_value(struct planner *planner, const struct expr *expr, struct value *value);
double estimate_array_length(struct planner *planner, const struct expr *array);
/* Of one call of a function in FROM or a select list. */
double estimate_function_rows(struct planner *planner, const struct expr *call);
uint32_t estimate_width(struct planner *planner, struct u32_list columns);

static inline double clamp_rows(double rows) { return rows > 1e100 ? 1e100 : rows > 1 ? rows : 1; }
