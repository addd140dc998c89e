/* join_order.c: searches for the cheapest order and methods of a join. A small join is searched
 * exhaustively, by dynamic programming over its connected subsets; a large one greedily. */
#include <math.h>

#include "base/hash.h"
#include "column/copies.h"
#include "plan/join.h"

/* --- Weighing one step --- */

/* What the links between two steps amount to. */
struct matching {
    double pairs;     /* that agree on the keys */
    double matches;   /* that also pass the other conditions */
    double rows;      /* of the result */
    double pair_cost; /* of the other conditions */
    bool has_keys;
};

static struct matching estimate_matching(const struct step *outer, const struct step *inner,
                                         struct link_list links, enum join_kind kind) {
    struct matching matching = {0};
    /* Several keys together have no more values than the largest of their tables has rows. */
    double outer_values = 1, inner_values = 1, outer_limit = 1, inner_limit = 1;
    double passing = 1, kept = 1;
    list_each(link, links) {
        if (link->outer && !link_filters_result(link, kind)) {
            matching.has_keys = true;
            outer_limit = MAX(outer_limit, link->outer->source_rows);
            inner_limit = MAX(inner_limit, link->inner->source_rows);
            outer_values = MIN(outer_values * link->outer->distinct, outer_limit);
            inner_values = MIN(inner_values * link->inner->distinct, inner_limit);
        } else {
            *(link_filters_result(link, kind) ? &kept : &passing) *= link->edge->selectivity;
            matching.pair_cost += link->edge->cost;
        }
    }
    matching.pairs = outer->rows * inner->rows / MAX(outer_values, inner_values);
    matching.matches = matching.pairs * passing;
    double matched =
        MIN(1, inner_values / outer_values) * MIN(1, inner->rows * passing / inner_values);
    switch (kind) {
    case JOIN_SEMI:
        matching.rows = outer->rows * matched;
        break;
    case JOIN_ANTI:
        matching.rows = outer->rows * MAX(1 - matched, 0.1);
        break;
    case JOIN_LEFT:
        matching.rows = MAX(matching.matches, outer->rows) * kept;
        break;
    default:
        matching.rows = matching.matches;
    }
    matching.rows = clamp_rows(matching.rows);
    return matching;
}

static struct probe estimate_probe(struct join_graph *graph, struct vertex *vertex,
                                   struct link_list links) {
    struct planner *planner = graph->planner;
    uint64_t hash = 0;
    list_each(link, links) {
        hash = hash_combine(hash, (uintptr_t)link->edge);
    }
    list_each(probe, vertex->probes) {
        if (probe->links_hash == hash) {
            return *probe;
        }
    }
    struct expr_list conditions = {0};
    list_each(link, links) {
        if (!link_filters_result(link, vertex->member.kind)) {
            list_push(planner->arena, &conditions, join_link_condition(planner, link));
        }
    }
    struct goal goal = {.rows =
                            vertex->member.kind == JOIN_SEMI || vertex->member.kind == JOIN_ANTI};
    struct path path = scan_implement(planner, vertex->member.node, conditions, goal);
    struct probe probe = {hash, goal_cost(goal, path),
                          path.plan->total_cost <= vertex->plan->total_cost};
    list_push(planner->arena, &vertex->probes, probe);
    return probe;
}

/* What the probing side comes to, once a hash join has passed its integer keys down to a column
 * scan there. A grouping in between has so much less to do. */
static struct step sift(struct planner *planner, struct step probe, const struct step *build,
                        struct link_list links) {
    const struct plan *grouping = probe.plan && probe.plan->kind == PLAN_AGGREGATE ? probe.plan : 0;
    const struct plan *scan = grouping ? grouping->input : probe.plan;
    if (!scan || scan->kind != PLAN_TABLE_SCAN || !copies_suit(planner->query, scan->scan.table)) {
        return probe;
    }
    double share = 1;
    list_each(link, links) {
        const struct term *key =
            link->outer && link->outer->members & probe.members ? link->outer : link->inner;
        if (key && key->expr->kind == EXPR_COLUMN && key->expr->type->class == VALUE_INT &&
            (!grouping || plan_grouped_column(&grouping->aggregate, key->expr->column))) {
            share = MIN(share, build->rows / key->distinct);
        }
    }
    probe.rows *= share;
    probe.cost = scan->total_cost + (probe.cost - scan->total_cost) * share;
    probe.startup_cost = MIN(probe.startup_cost, probe.cost);
    return probe;
}

static double hash_cost(struct step probe, const struct step *build,
                        const struct matching *matching) {
    double pair_cost = matching->pair_cost + (matching->has_keys ? 0 : COST_OPERATOR);
    return probe.cost + build->cost + build->rows * COST_HASH_BUILD + probe.rows * COST_HASH_PROBE +
           matching->pairs * pair_cost + matching->rows * COST_ROW;
}

/* Which steps a search will take, and how it ranks them. */
struct ranking {
    double fraction; /* of the result that will be read */
    bool keeps_order;
};

static double weigh(const struct step *step, struct ranking ranking) {
    return step->startup_cost + (step->cost - step->startup_cost) * ranking.fraction;
}

static void offer(struct step *best, struct ranking ranking, enum join_method method,
                  double startup_cost, double cost) {
    struct step step = *best;
    step.method = method;
    step.startup_cost = startup_cost;
    step.cost = MIN(cost, 1e200);
    if (!best->method || weigh(&step, ranking) < weigh(best, ranking)) {
        *best = step;
    }
}

static bool may_join(const struct join_graph *graph, member_set outer, member_set inner) {
    if (members_within(outer, graph->attached)) {
        return false;
    }
    const struct vertex *vertex = join_sole_vertex(graph, inner);
    return !vertex || members_within(vertex->needs, outer);
}

/* The best way to join two steps as outer and inner. Its method is METHOD_NONE if there is none. */
static struct step join_steps(struct join_graph *graph, const struct step *outer,
                              const struct step *inner, struct ranking ranking) {
    struct step best = {outer->members | inner->members, outer->neighbors | inner->neighbors,
                        .outer = outer, .inner = inner};
    if (!may_join(graph, outer->members, inner->members)) {
        return best;
    }
    struct vertex *vertex = join_sole_vertex(graph, inner->members);
    enum join_kind kind = join_kind_of(graph, inner->members);
    struct link_list links = join_find_links(graph, outer->members, inner->members);
    struct matching matching = estimate_matching(outer, inner, links, kind);
    best.rows = matching.rows;
    bool is_lateral = vertex && vertex->is_lateral;
    if (!is_lateral && !ranking.keeps_order) {
        bool keeps_outer = kind != JOIN_INNER && kind != JOIN_SEMI;
        struct step probe = keeps_outer ? *outer : sift(graph->planner, *outer, inner, links);
        offer(&best, ranking, METHOD_HASH,
              probe.startup_cost + inner->cost + inner->rows * COST_HASH_BUILD,
              hash_cost(probe, inner, &matching));
    }
    if (!is_lateral && !ranking.keeps_order && kind != JOIN_INNER && matching.has_keys) {
        offer(&best, ranking, METHOD_HASH_OUTER, outer->cost + outer->rows * COST_HASH_BUILD,
              hash_cost(sift(graph->planner, *inner, outer, links), outer, &matching));
    }
    if (!vertex) {
        return best;
    }
    struct probe probe = {.cost = inner->cost + inner->rows * (COST_OPERATOR + matching.pair_cost)};
    if (vertex->takes_conditions) {
        probe = estimate_probe(graph, vertex, links);
    }
    if (is_lateral || (probe.searches && links.count) ||
        (ranking.keeps_order && !vertex->is_volatile)) {
        offer(&best, ranking, METHOD_LOOP, outer->startup_cost,
              outer->cost + outer->rows * (COST_RESTART + probe.cost) + matching.rows * COST_ROW);
    }
    return best;
}

static struct step member_step(const struct join_graph *graph, uint32_t position,
                               struct plan *plan) {
    return (struct step){
        member_bit(position), graph->vertices.items[position].neighbors, .plan = plan,
        .rows = plan->rows,   .startup_cost = plan->startup_cost,        .cost = plan->total_cost};
}

static struct step *keep_step(const struct join_graph *graph, struct step step) {
    return arena_copy(graph->planner->arena, &step, sizeof step);
}

/* --- Searching --- */

static const struct ranking whole_result = {1};

/* The work grows with the number of connected subsets, so with both the members and their ties. */
static bool is_small(const struct join_graph *graph) {
    enum { MAX_DENSE_MEMBERS = 7, MAX_SPARSE_MEMBERS = 10, MAX_SPARSE_TIES = 32 };
    int ties = 0;
    list_each(vertex, graph->vertices) {
        ties += __builtin_popcountll(vertex->neighbors) - 1;
    }
    return graph->vertices.count <=
           (ties <= MAX_SPARSE_TIES ? MAX_SPARSE_MEMBERS : MAX_DENSE_MEMBERS);
}

/* NULL if the members cannot all be joined without a cross product. */
static const struct step *search_exhaustively(struct join_graph *graph) {
    uint32_t count = graph->vertices.count;
    member_set all = member_bit(count) - 1;
    struct step **best = arena_array(graph->planner->arena, all + 1, sizeof *best);
    for (uint32_t i = 0; i < count; i++) {
        best[member_bit(i)] =
            keep_step(graph, member_step(graph, i, graph->vertices.items[i].plan));
    }
    for (member_set set = 3; set <= all; set++) {
        struct step winner = {0};
        for (member_set inner = (set - 1) & set; inner; inner = (inner - 1) & set) {
            const struct step *outer = best[set & ~inner];
            if (!outer || !best[inner] || !(outer->neighbors & inner)) {
                continue;
            }
            struct step step = join_steps(graph, outer, best[inner], whole_result);
            if (step.method && (!winner.method || step.cost < winner.cost)) {
                winner = step;
            }
        }
        if (winner.method) {
            best[set] = keep_step(graph, winner);
        }
    }
    return best[all];
}

/* What a step adds to the cost of its operands, with a charge for the rows that it passes on. */
static double added_cost(const struct step *step) {
    return step->cost - step->outer->cost - step->inner->cost + step->rows * COST_HASH_BUILD;
}

static void offer_pair(struct join_graph *graph, struct step *winner, const struct step *outer,
                       const struct step *inner) {
    struct step step = join_steps(graph, outer, inner, whole_result);
    if (step.method && (!winner->method || added_cost(&step) < added_cost(winner))) {
        *winner = step;
    }
}

/* Repeatedly joins the two steps that it is cheapest to, with a cross product as the last resort.
 */
static const struct step *search_greedily(struct join_graph *graph) {
    const struct step *steps[JOIN_MAX_MEMBERS] = {0};
    uint32_t count = graph->vertices.count;
    for (uint32_t i = 0; i < count; i++) {
        steps[i] = keep_step(graph, member_step(graph, i, graph->vertices.items[i].plan));
    }
    while (count > 1) {
        query_check_interrupt(graph->planner->query);
        struct step winner = {0};
        for (int crosses = 0; !winner.method && crosses < 2; crosses++) {
            for (uint32_t i = 0; i < count; i++) {
                for (uint32_t j = 0; j < count; j++) {
                    if (i != j && (crosses || steps[i]->neighbors & steps[j]->members)) {
                        offer_pair(graph, &winner, steps[i], steps[j]);
                    }
                }
            }
        }
        uint32_t kept = 0;
        for (uint32_t i = 0; i < count; i++) {
            if (!(steps[i]->members & winner.members)) {
                steps[kept++] = steps[i];
            }
        }
        steps[kept] = keep_step(graph, winner);
        count = kept + 1;
    }
    return steps[0];
}

/* Joins the other members one at a time to `first`, whose rows stream through. NULL if it cannot.
 */
static const struct step *search_pipeline(struct join_graph *graph, struct step first,
                                          struct ranking ranking) {
    const struct step *step = keep_step(graph, first);
    for (uint32_t joined = 1; joined < graph->vertices.count; joined++) {
        struct step winner = {0}, chosen = {0};
        for (uint32_t i = 0; i < graph->vertices.count; i++) {
            if (!(step->neighbors & ~step->members & member_bit(i))) {
                continue;
            }
            struct step inner = member_step(graph, i, graph->vertices.items[i].plan);
            struct step next = join_steps(graph, step, &inner, ranking);
            if (next.method &&
                (!winner.method || weigh(&next, ranking) < weigh(&winner, ranking))) {
                winner = next;
                chosen = inner;
            }
        }
        if (!winner.method) {
            return NULL;
        }
        winner.inner = keep_step(graph, chosen);
        step = keep_step(graph, winner);
    }
    return step;
}

static double step_goal_cost(struct goal goal, const struct step *step, double rows,
                             bool is_ordered) {
    struct plan estimate = {.rows = rows, step->startup_cost, step->cost};
    return goal_cost(goal, (struct path){&estimate, is_ordered});
}

static bool can_lead(const struct join_graph *graph, uint32_t position, struct goal goal) {
    const struct vertex *vertex = &graph->vertices.items[position];
    const struct node *node = vertex->member.node;
    if (graph->attached & member_bit(position) || vertex->is_made || node->kind != NODE_TABLE) {
        return false;
    }
    list_each(key, goal.order) {
        if (!members_within(join_members_of(graph, key->expr), member_bit(position))) {
            return false;
        }
    }
    return true;
}

/* A plan that starts sooner, or needs no sort, may serve the goal better than the cheapest. */
static const struct step *search_for_goal(struct join_graph *graph, const struct step *cheapest,
                                          struct goal goal) {
    struct ranking ranking = {goal.rows > 0 ? MIN(1, goal.rows / cheapest->rows) : 1,
                              goal.order.count > 0};
    const struct step *best = cheapest;
    double best_cost = step_goal_cost(goal, cheapest, cheapest->rows, false);
    for (uint32_t i = 0; i < graph->vertices.count && (ranking.keeps_order || ranking.fraction < 1);
         i++) {
        if (!can_lead(graph, i, goal)) {
            continue;
        }
        const struct vertex *vertex = &graph->vertices.items[i];
        struct goal own = {goal.order, clamp_rows(vertex->plan->rows * ranking.fraction),
                           .is_rough = goal.is_rough, .key_cost = goal.key_cost};
        struct path path = implement(graph->planner, vertex->member.node, own);
        const struct step *step =
            path.is_ordered || !ranking.keeps_order
                ? search_pipeline(graph, member_step(graph, i, path.plan), ranking)
                : NULL;
        double cost = step ? step_goal_cost(goal, step, cheapest->rows, true) : INFINITY;
        if (cost < best_cost) {
            best = step;
            best_cost = cost;
        }
    }
    return best;
}

struct path join_implement(struct planner *planner, const struct node *join, struct goal goal) {
    struct join_graph graph;
    join_graph_init(&graph, planner, join);
    const struct step *cheapest = is_small(&graph) ? search_exhaustively(&graph) : NULL;
    cheapest = cheapest ? cheapest : search_greedily(&graph);
    const struct step *best = search_for_goal(&graph, cheapest, goal);
    struct path path = {join_plan(&graph, best), best != cheapest};
    plan_add_filter(planner, path.plan, graph.last_conditions, graph.columns);
    return path;
}
