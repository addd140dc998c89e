/* graph_link.c: chooses nodes' neighbours. A list is worked out with no lock held, and stored only
 * if nobody has changed it meanwhile. */
#include "index/nearest/graph.h"

/* Spare codes: one for the node whose list it is, then one for each neighbour and a candidate. */
enum { SPARE_OWN = 0, SPARE_FIRST_CHOSEN = 1 };
enum { MAX_EFFORT = 1000 };

static bool links_have(const struct links *links, uint32_t node) {
    for (uint32_t i = 0; i < links->count; i++) {
        if (links->nodes[i] == node) {
            return true;
        }
    }
    return false;
}

static uint64_t rank_from(struct walker *walker, const char *code, uint32_t node) {
    const char *other = graph_code(walker, node, SPARE_FIRST_CHOSEN);
    return rank_of(code_distance(&walker->graph->space, code, other), node);
}

/* Takes the candidates from a heap, nearest first, and passes over any that is nearer to one
 * already chosen than to the node: links should point in many directions, and lead out of a
 * cluster. Those passed over make the list up to `least`. Copies of the node get only a few links,
 * or many copies would link to nothing but each other. */
static void choose_links(struct walker *walker, const char *code, struct ranks *candidates,
                         uint32_t least, uint32_t most, struct links *chosen) {
    const struct code_space *space = &walker->graph->space;
    const char *codes[GRAPH_MAX_LINKS];
    struct links passed;
    uint32_t copies = 0;
    chosen->count = passed.count = 0;
    while (candidates->count > 0 && chosen->count < most) {
        uint64_t rank = ranks_pop(candidates);
        const char *candidate =
            graph_code(walker, rank_item(rank), SPARE_FIRST_CHOSEN + chosen->count);
        if (memcmp(candidate, code, space->code_bytes) == 0 && copies++ > most / 4) {
            continue;
        }
        uint32_t i = 0;
        while (i < chosen->count &&
               !rank_is_nearer(rank_of(code_distance(space, candidate, codes[i]), 0), rank)) {
            i++;
        }
        if (i == chosen->count) {
            codes[chosen->count] = candidate;
            chosen->nodes[chosen->count++] = rank_item(rank);
        } else if (passed.count < least) {
            passed.nodes[passed.count++] = rank_item(rank);
        }
    }
    for (uint32_t i = 0; i < passed.count && chosen->count < least; i++) {
        chosen->nodes[chosen->count++] = passed.nodes[i];
    }
}

/* Chooses among a full list and one more. It leaves room, so that most additions need no choice. */
static void prune(struct walker *walker, uint32_t node, uint32_t layer, uint32_t added,
                  struct links *links) {
    const char *code = graph_code(walker, node, SPARE_OWN);
    uint64_t ranks[GRAPH_MAX_LINKS + 1];
    struct ranks candidates = {ranks};
    ranks_push(&candidates, rank_from(walker, code, added));
    for (uint32_t i = 0; i < links->count; i++) {
        ranks_push(&candidates, rank_from(walker, code, links->nodes[i]));
    }
    uint32_t most = graph_max_links(walker->graph, layer);
    choose_links(walker, code, &candidates, most * 3 / 4, most, links);
}

/* Either of `removed` and `added` may be GRAPH_NO_NODE. */
static void edit_links(struct walker *walker, uint32_t node, uint32_t layer, uint32_t removed,
                       uint32_t added) {
    struct links before, after;
    do {
        graph_read_links(walker, node, layer, &before);
        after.count = 0;
        for (uint32_t i = 0; i < before.count; i++) {
            after.nodes[after.count] = before.nodes[i];
            after.count += before.nodes[i] != removed;
        }
        if (added == GRAPH_NO_NODE || links_have(&after, added)) {
            continue;
        }
        if (after.count < graph_max_links(walker->graph, layer)) {
            after.nodes[after.count++] = added;
        } else {
            prune(walker, node, layer, added, &after);
        }
    } while (!graph_replace_links(walker, node, layer, &before, &after));
}

/* The nearest of `others` that the node does not link to, or GRAPH_NO_NODE. */
static uint32_t nearest_stranger(struct walker *walker, uint32_t node, uint32_t layer,
                                 const struct links *others) {
    const char *code = graph_code(walker, node, SPARE_OWN);
    struct links known;
    uint64_t best = UINT64_MAX;
    graph_read_links(walker, node, layer, &known);
    for (uint32_t i = 0; i < others->count; i++) {
        if (others->nodes[i] != node && !links_have(&known, others->nodes[i])) {
            uint64_t rank = rank_from(walker, code, others->nodes[i]);
            best = MIN(best, rank);
        }
    }
    return rank_item(best);
}

/* Each neighbour of a node that moves away gets another of them in its place, both ways. */
static void close_gap(struct walker *walker, uint32_t node, uint32_t layer) {
    struct links neighbours;
    graph_read_links(walker, node, layer, &neighbours);
    for (uint32_t i = 0; i < neighbours.count; i++) {
        uint32_t neighbour = neighbours.nodes[i];
        uint32_t substitute = nearest_stranger(walker, neighbour, layer, &neighbours);
        edit_links(walker, neighbour, layer, node, substitute);
        if (substitute != GRAPH_NO_NODE) {
            edit_links(walker, substitute, layer, node, neighbour);
        }
    }
}

static void find_neighbours(struct walker *walker, uint32_t node, const char *code, uint32_t effort,
                            struct links *by_layer) {
    const struct graph *graph = walker->graph;
    uint32_t top = graph_top_layer(graph, node);
    for (uint32_t layer = search_begin(walker, code) + 1; layer-- > 0; search_narrow(walker)) {
        search_layer(walker, layer, layer > top ? GRAPH_DESCENT_WIDTH : MIN(effort, MAX_EFFORT));
        if (layer > top) {
            continue;
        }
        uint64_t ranks[MAX_EFFORT];
        struct ranks candidates = {ranks};
        for (size_t i = 0; i < walker->beam.count; i++) {
            if (rank_item(~walker->beam.items[i]) != node) {
                ranks_push(&candidates, ~walker->beam.items[i]);
            }
        }
        choose_links(walker, code, &candidates, graph->degree, graph_max_links(graph, layer),
                     &by_layer[layer]);
    }
}

static bool rises_above_entry(const struct graph *graph, uint32_t node) {
    uint32_t entry = graph->entry;
    return entry == GRAPH_NO_NODE || graph_top_layer(graph, node) > graph_top_layer(graph, entry);
}

void graph_insert(struct walker *walker, uint32_t node, const char *code, uint32_t effort) {
    struct graph *graph = walker->graph;
    struct links by_layer[GRAPH_MAX_LAYER + 1];
    uint32_t top = graph_top_layer(graph, node);
    /* Two nodes that open a layer at once would not find each other in it. */
    bool may_become_entry = rises_above_entry(graph, node);
    if (may_become_entry) {
        pthread_mutex_lock(&graph->entry_lock);
    }
    for (uint32_t layer = 0; layer <= top; layer++) {
        by_layer[layer].count = 0;
    }
    if (graph->entry != GRAPH_NO_NODE) {
        find_neighbours(walker, node, code, effort, by_layer);
    }
    /* The node is whole before any link leads to it. */
    graph_write_code(walker, node, code);
    for (uint32_t layer = 0; layer <= top; layer++) {
        close_gap(walker, node, layer);
        graph_replace_links(walker, node, layer, NULL, &by_layer[layer]);
    }
    for (uint32_t layer = 0; layer <= top; layer++) {
        for (uint32_t i = 0; i < by_layer[layer].count; i++) {
            edit_links(walker, by_layer[layer].nodes[i], layer, GRAPH_NO_NODE, node);
        }
    }
    if (may_become_entry) {
        if (rises_above_entry(graph, node)) {
            graph_write_entry(walker, node);
        }
        pthread_mutex_unlock(&graph->entry_lock);
    }
}
