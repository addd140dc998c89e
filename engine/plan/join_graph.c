/* join_graph.c: works out which members of a join each condition ties together. */
#include "plan/join.h"

static member_set members_with(const struct join_graph *graph, struct column_set columns) {
    member_set members = 0;
    for (uint32_t i = 0; i < graph->vertices.count; i++) {
        if (column_set_overlaps(columns, graph->vertices.items[i].member.node->columns)) {
            members |= member_bit(i);
        }
    }
    return members;
}

member_set join_members_of(const struct join_graph *graph, const struct expr *expr) {
    struct column_set columns = {0};
    inspect_add_columns(graph->planner, expr, &columns);
    return members_with(graph, columns);
}

static double most_rows(const struct join_graph *graph, member_set members) {
    double rows = 1;
    for (; members; members &= members - 1) {
        rows = MAX(rows, graph->vertices.items[__builtin_ctzll(members)].plan->rows);
    }
    return rows;
}

/* --- Edges --- */

/* Whether the member's own filter leaves the expression a single value. */
static bool is_fixed(struct planner *planner, const struct node *node, struct expr *expr) {
    list_each(condition, node->filter) {
        struct restriction on;
        if (inspect_restriction(planner, *condition, node->columns, &on) && !on.is_any &&
            on.comparison == COMPARE_EQ && expr_equal(planner->query, on.subject, expr)) {
            return true;
        }
    }
    return false;
}

static struct term make_term(const struct join_graph *graph, struct expr *expr) {
    struct planner *planner = graph->planner;
    struct term term = {expr, join_members_of(graph, expr)};
    struct expr *bare = inspect_strip(expr);
    const struct vertex *vertex = term.members ? join_sole_vertex(graph, term.members) : NULL;
    struct table *table =
        bare->kind == EXPR_COLUMN ? planner_facts(planner, bare->column)->table : 0;
    if (vertex && is_fixed(planner, vertex->member.node, bare)) {
        term.source_rows = term.distinct = 1;
        return term;
    }
    term.source_rows = table ? table_rows(planner, table) : most_rows(graph, term.members);
    term.distinct = estimate_distinct(planner, expr);
    term.distinct = term.distinct > 0 ? term.distinct : term.source_rows;
    return term;
}

static struct term_list terms_of(const struct join_graph *graph, const struct expr *condition) {
    struct term_list terms = {0};
    if (inspect_comparison(condition) != COMPARE_EQ ||
        inspect_has(graph->planner, condition, TRAIT_VOLATILE)) {
        return terms;
    }
    member_set left = join_members_of(graph, condition->args.items[0]);
    member_set right = join_members_of(graph, condition->args.items[1]);
    if (left && right && !(left & right)) {
        list_each(arg, condition->args) {
            list_push(graph->planner->arena, &terms, make_term(graph, *arg));
        }
    }
    return terms;
}

/* Whether its terms are columns of inner members that its operator can compare in any pairing. */
static bool is_transitive(const struct join_graph *graph, const struct edge *edge) {
    const struct function *function = edge->terms.count ? edge->condition->call.function : NULL;
    if (!function || edge->owner || !type_same(function->arg_types[0], function->arg_types[1])) {
        return false;
    }
    list_each(term, edge->terms) {
        if (inspect_strip(term->expr)->kind != EXPR_COLUMN ||
            join_kind_of(graph, term->members) != JOIN_INNER) {
            return false;
        }
    }
    return true;
}

/* Adds the terms of `from` to `to`, if they are about the same value. Two columns of one member
 * are never in one edge, because no join would then compare them. */
static bool merge_edges(struct join_graph *graph, struct edge *to, const struct edge *from) {
    if (!(to->members & from->members) || !is_transitive(graph, to) ||
        !is_transitive(graph, from) ||
        to->condition->call.function != from->condition->call.function ||
        to->condition->call.collation != from->condition->call.collation) {
        return false;
    }
    list_each(a, to->terms) {
        list_each(b, from->terms) {
            if (a->members == b->members &&
                inspect_strip(a->expr)->column != inspect_strip(b->expr)->column) {
                return false;
            }
        }
    }
    list_each(term, from->terms) {
        if (!(to->members & term->members)) {
            list_push(graph->planner->arena, &to->terms, *term);
        }
    }
    to->members |= from->members;
    return true;
}

static double plain_selectivity(const struct join_graph *graph, struct expr *condition,
                                member_set members) {
    /* Statistics know nothing of the NULLs that an outer join adds. */
    if (condition->kind == EXPR_TEST && members & graph->attached) {
        return 0.5;
    }
    return estimate_selectivity(graph->planner, (struct expr_list){&condition, 1}, graph->columns);
}

static void add_edge(struct join_graph *graph, struct expr *condition, member_set owner) {
    struct planner *planner = graph->planner;
    struct edge edge = {condition, join_members_of(graph, condition), owner,
                        terms_of(graph, condition), .cost = estimate_cost(planner, condition)};
    bool is_for_one_inner = edge.members && join_sole_vertex(graph, edge.members) &&
                            join_kind_of(graph, edge.members) == JOIN_INNER;
    if (!owner &&
        (!edge.members || is_for_one_inner || inspect_has(planner, condition, TRAIT_VOLATILE))) {
        list_push(planner->arena, &graph->last_conditions, condition);
        return;
    }
    edge.selectivity = edge.terms.count
                           ? 1 / MAX(edge.terms.items[0].distinct, edge.terms.items[1].distinct)
                           : plain_selectivity(graph, condition, edge.members);
    uint32_t kept = 0;
    list_each(other, graph->edges) {
        if (!merge_edges(graph, &edge, other)) {
            graph->edges.items[kept++] = *other;
        }
    }
    graph->edges.count = kept;
    list_push(planner->arena, &graph->edges, edge);
}

/* --- Vertices --- */

/* The member's side of an equality with other members, or NULL if it is no such thing. */
static struct expr **own_side(const struct join_graph *graph, struct expr *condition,
                              member_set member) {
    struct term_list terms = terms_of(graph, condition);
    for (uint32_t i = 0; i < terms.count; i++) {
        if (terms.items[i].members == member) {
            return &condition->args.items[i];
        }
    }
    return NULL;
}

/* A semi join to few rows is an inner join to their distinct keys, which may then come first and
 * drive a search of the larger side. */
static void make_distinct(struct join_graph *graph, uint32_t position) {
    struct planner *planner = graph->planner;
    struct vertex *vertex = &graph->vertices.items[position];
    member_set self = member_bit(position), others = 0;
    list_each(condition, vertex->member.conditions) {
        if (!own_side(graph, *condition, self)) {
            return;
        }
        others |= join_members_of(graph, *condition) & ~self;
    }
    double outer_rows = most_rows(graph, others);
    if (vertex->plan->rows * 4 > outer_rows || others & graph->attached ||
        (vertex->takes_conditions && vertex->plan->total_cost > outer_rows * COST_DESCENT)) {
        return;
    }
    struct plan distinct = {PLAN_AGGREGATE};
    struct expr_list conditions = {0};
    list_each(item, vertex->member.conditions) {
        struct expr *condition = expr_copy(planner->query, *item);
        struct expr **side = own_side(graph, condition, self);
        struct expr *key =
            compose_relabel(planner, *side, (*side)->type, condition->call.collation);
        column_id column = planner_new_column(planner, key);
        if (inspect_strip(key)->kind == EXPR_COLUMN) {
            table_share_origin(planner, column, inspect_strip(key)->column);
        }
        list_push(planner->arena, &distinct.aggregate.keys, (struct assignment){column, key});
        *side = planner_column(planner, column);
        list_push(planner->arena, &conditions, condition);
    }
    struct node *node = node_operator(planner, distinct, vertex->member.node);
    *vertex = (struct vertex){{node, JOIN_INNER, conditions},
                              plan_aggregate_over(planner, distinct.aggregate, vertex->plan),
                              .is_made = true,
                              .is_volatile = vertex->is_volatile};
    graph->attached &= ~self;
}

static void add_vertex(struct join_graph *graph, const struct member *member) {
    struct planner *planner = graph->planner;
    const struct node *node = member->node;
    struct vertex vertex = {*member, implement(planner, node, GOAL_ALL_ROWS).plan,
                            members_with(graph, node_outer_columns(planner, node)),
                            .is_volatile = node_is_volatile(planner, node)};
    vertex.takes_conditions = !vertex.is_volatile && scan_takes_conditions(planner, node);
    vertex.is_lateral = vertex.needs != 0;
    if (vertex.is_lateral || member->kind != JOIN_INNER) {
        graph->attached |= member_bit(graph->vertices.count);
    }
    list_push(planner->arena, &graph->vertices, vertex);
}

static void connect(struct join_graph *graph, member_set members) {
    for (member_set rest = members; rest; rest &= rest - 1) {
        graph->vertices.items[__builtin_ctzll(rest)].neighbors |= members;
    }
}

void join_graph_init(struct join_graph *graph, struct planner *planner, const struct node *join) {
    *graph = (struct join_graph){planner};
    list_each(member, join->members) {
        add_vertex(graph, member);
    }
    for (uint32_t i = 0; i < graph->vertices.count; i++) {
        const struct vertex *vertex = &graph->vertices.items[i];
        if (vertex->member.kind == JOIN_SEMI && !vertex->is_lateral) {
            make_distinct(graph, i);
        }
        column_set_add_all(planner->arena, &graph->columns, vertex->member.node->columns);
    }
    list_each(condition, join->filter) {
        add_edge(graph, *condition, 0);
    }
    for (uint32_t i = 0; i < graph->vertices.count; i++) {
        struct vertex *vertex = &graph->vertices.items[i];
        member_set owner = vertex->member.kind == JOIN_INNER ? 0 : member_bit(i);
        list_each(condition, vertex->member.conditions) {
            add_edge(graph, *condition, owner);
            vertex->needs |= owner ? join_members_of(graph, *condition) & ~owner : 0;
        }
        connect(graph, vertex->needs | member_bit(i));
    }
    list_each(edge, graph->edges) {
        connect(graph, edge->members);
    }
}

/* --- Links --- */

/* Of the terms within the set, the one with the fewest values: all others have been joined to it.
 */
static const struct term *term_within(const struct edge *edge, member_set set) {
    const struct term *best = NULL;
    list_each(term, edge->terms) {
        if (members_within(term->members, set) && (!best || term->distinct < best->distinct)) {
            best = term;
        }
    }
    return best;
}

static bool edge_applies(const struct edge *edge, member_set outer, member_set inner,
                         bool attaches) {
    if (edge->owner) {
        return edge->owner == inner;
    }
    if (edge->terms.count > 2) {
        return edge->members & outer && edge->members & inner;
    }
    return members_within(edge->members, outer | inner) && edge->members & inner &&
           (edge->members & outer || attaches);
}

struct link_list join_find_links(struct join_graph *graph, member_set outer, member_set inner) {
    bool attaches = join_kind_of(graph, inner) != JOIN_INNER;
    graph->links.count = 0;
    list_each(edge, graph->edges) {
        if (!edge_applies(edge, outer, inner, attaches)) {
            continue;
        }
        struct link link = {edge, term_within(edge, outer), term_within(edge, inner)};
        if (!link.outer || !link.inner) {
            link = (struct link){edge};
        }
        list_push(graph->planner->arena, &graph->links, link);
    }
    return graph->links;
}

struct expr *join_link_condition(struct planner *planner, const struct link *link) {
    if (link->edge->terms.count <= 2) {
        return link->edge->condition;
    }
    return compose_like(planner, link->edge->condition, link->inner->expr, link->outer->expr);
}
