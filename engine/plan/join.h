/* join.h: a NODE_JOIN as a graph, and the steps that combine its members. The search weighs steps,
 * which are small; only the winner is made a plan. */
#pragma once

#include "plan/physical.h"

/* A bit for each member, by its position. */
typedef uint64_t member_set;

/* One side of an equality. */
struct term {
    struct expr *expr;
    member_set members;
    double distinct;    /* values, before any filter */
    double source_rows; /* of the table that they come from */
};
LIST_TYPE(term_list, struct term);

/* A condition on several members. An equality has its two sides as terms. Equalities of columns
 * that are all equal to each other are one edge with more terms, any two of which may be joined. */
struct edge {
    struct expr *condition;
    member_set members;
    member_set owner; /* the attached member whose own condition it is, or zero */
    struct term_list terms;
    double selectivity, cost; /* as a plain condition */
};
LIST_TYPE(edge_list, struct edge);

/* An edge as it applies between two sets of members. The terms are NULL unless it can be a key. */
struct link {
    const struct edge *edge;
    const struct term *outer, *inner;
};
LIST_TYPE(link_list, struct link);

/* What one run of a member costs when a nested loop passes it the links. */
struct probe {
    uint64_t links_hash;
    double cost;
    bool searches; /* rather than read it all again, which only a correct estimate makes cheap */
};
LIST_TYPE(probe_list, struct probe);

struct vertex {
    struct member member;
    struct plan *plan; /* the cheapest for all of its rows */
    member_set needs;  /* that must be joined before it can be */
    member_set neighbors;
    bool is_lateral;       /* it must run once for each row of those */
    bool takes_conditions; /* scan_takes_conditions */
    bool is_made;          /* by the graph: it has no plan but `plan` */
    bool is_volatile;      /* so it must not run again unless it is lateral */
    struct probe_list probes;
};
LIST_TYPE(vertex_list, struct vertex);

struct join_graph {
    struct planner *planner;
    struct vertex_list vertices;
    struct edge_list edges;
    struct expr_list last_conditions; /* volatile, or on no member: they apply to the result */
    struct column_set columns;        /* of all members */
    member_set attached;    /* those that join only one at a time, and only as the inner side */
    struct link_list links; /* the latest result of join_find_links */
};

enum join_method { METHOD_NONE, METHOD_HASH, METHOD_HASH_OUTER, METHOD_LOOP };

/* A member by itself, or the join of two steps. METHOD_HASH_OUTER builds on the outer one. */
struct step {
    member_set members, neighbors;
    enum join_method method;
    const struct step *outer, *inner;
    struct plan *plan; /* of a member */
    double rows, startup_cost, cost;
};

static inline member_set member_bit(uint32_t position) { return (member_set)1 << position; }
static inline bool members_within(member_set set, member_set other) { return !(set & ~other); }

/* NULL unless the set has exactly one member. */
static inline struct vertex *join_sole_vertex(const struct join_graph *graph, member_set set) {
    return set & (set - 1) ? NULL : &graph->vertices.items[__builtin_ctzll(set)];
}

/* How the set joins, as the inner side. */
static inline enum join_kind join_kind_of(const struct join_graph *graph, member_set inner) {
    const struct vertex *vertex = join_sole_vertex(graph, inner);
    return vertex ? vertex->member.kind : JOIN_INNER;
}

/* Whether it filters the result of a left join, and has no say in which rows match. */
static inline bool link_filters_result(const struct link *link, enum join_kind kind) {
    return kind == JOIN_LEFT && !link->edge->owner;
}

/* --- join_graph.c --- */

void join_graph_init(struct join_graph *graph, struct planner *planner, const struct node *join);
member_set join_members_of(const struct join_graph *graph, const struct expr *expr);
/* The edges that first apply when the two sets are joined. Valid until the next call. */
struct link_list join_find_links(struct join_graph *graph, member_set outer, member_set inner);
struct expr *join_link_condition(struct planner *planner, const struct link *link);

/* --- join_plan.c --- */

struct plan *join_plan(struct join_graph *graph, const struct step *step);
