/* graph_search.c: a beam search that can be widened and taken up again, for as long as its reader
 * wants more nodes. */
#include "base/prefetch.h"
#include "index/nearest/graph.h"

enum { PREFETCH_STRIDE = 64, PREFETCH_MAX_BYTES = 256, STEPS_BETWEEN_INTERRUPT_CHECKS = 256 };

/* Whether it is new to the search. */
static inline bool see(struct walker *walker, uint32_t node) {
    uint64_t bit = (uint64_t)1 << node % 64;
    if (node >= walker->node_count || walker->seen[node / 64] & bit) {
        return false;
    }
    walker->seen[node / 64] |= bit;
    return true;
}

static void unsee(struct walker *walker, uint64_t rank) {
    walker->seen[rank_item(rank) / 64] &= ~((uint64_t)1 << rank_item(rank) % 64);
}

static bool has_room(struct walker *walker, struct ranks *ranks, size_t more) {
    if (!ranks_reserve(ranks, more)) {
        walker->status = STATUS_NO_MEMORY;
    }
    return walker->status == STATUS_OK;
}

static bool can_go_on(struct walker *walker, size_t step, size_t more) {
    if (step % STEPS_BETWEEN_INTERRUPT_CHECKS == 0 && interrupt_pending(walker->interrupt)) {
        walker->status = STATUS_INTERRUPTED;
    }
    return has_room(walker, &walker->beam, more) && has_room(walker, &walker->frontier, more) &&
           has_room(walker, &walker->passed, more);
}

static inline uint64_t rank_node(struct walker *walker, uint32_t node) {
    return rank_of(
        code_distance(&walker->graph->space, walker->target, graph_code(walker, node, 0)), node);
}

static inline void offer(struct walker *walker, uint64_t rank, size_t width) {
    if (walker->beam.count >= width) {
        if (rank > ~walker->beam.items[0]) {
            ranks_append(&walker->passed, rank);
            return;
        }
        ranks_append(&walker->passed, ~ranks_pop(&walker->beam));
    }
    ranks_push(&walker->beam, ~rank);
    ranks_push(&walker->frontier, rank);
}

void search_narrow(struct walker *walker) {
    while (walker->passed.count > 0) {
        unsee(walker, walker->passed.items[--walker->passed.count]);
    }
}

uint32_t search_begin(struct walker *walker, const char *target) {
    search_narrow(walker);
    while (walker->beam.count > 0) {
        unsee(walker, ~walker->beam.items[--walker->beam.count]);
    }
    uint32_t entry = walker->graph->entry;
    walker->node_count = walker->graph->node_count;
    walker->target = target;
    if (walker->node_count / 64 >= walker->seen_words) {
        free(walker->seen);
        walker->seen_words = walker->node_count / 64 + 16;
        walker->seen = calloc(walker->seen_words, sizeof *walker->seen);
        walker->status = walker->seen ? walker->status : STATUS_NO_MEMORY;
    }
    if (can_go_on(walker, 0, 1) && see(walker, entry)) {
        ranks_append(&walker->passed, rank_node(walker, entry));
    }
    return graph_top_layer(walker->graph, entry);
}

/* Refills the beam from all that has been seen. */
static void resume(struct walker *walker, size_t width) {
    if (!can_go_on(walker, 0, walker->beam.count + walker->passed.count)) {
        return;
    }
    while (walker->beam.count > 0) {
        ranks_append(&walker->passed, ~walker->beam.items[--walker->beam.count]);
    }
    size_t count = walker->passed.count;
    walker->frontier.count = walker->passed.count = 0;
    /* Each offer puts back at most one, so none is overwritten before it is read. */
    for (size_t i = 0; i < count; i++) {
        offer(walker, walker->passed.items[i], width);
    }
}

static inline void prefetch_node(const struct graph *graph, uint32_t node, size_t first,
                                 size_t end) {
    const char *slot = (const char *)graph_slot(graph, node);
    for (size_t at = first; slot && at < end; at += PREFETCH_STRIDE) {
        prefetch(slot + at);
    }
}

/* Most of the time goes on waiting for memory, so all the codes are asked for before any is used.
 */
static void follow_links(struct walker *walker, uint32_t node, uint32_t layer, size_t width) {
    const struct graph *graph = walker->graph;
    size_t code_end = sizeof(struct graph_node) + graph->space.code_bytes;
    struct links links;
    uint32_t count = 0;
    graph_read_links(walker, node, layer, &links);
    for (uint32_t i = 0; i < links.count; i++) {
        if (see(walker, links.nodes[i])) {
            prefetch_node(graph, links.nodes[i], 0, MIN(code_end, PREFETCH_MAX_BYTES));
            links.nodes[count++] = links.nodes[i];
        }
    }
    for (uint32_t i = 0; i < count; i++) {
        if (i + 1 < count) {
            prefetch_node(graph, links.nodes[i + 1], PREFETCH_MAX_BYTES, code_end);
        }
        offer(walker, rank_node(walker, links.nodes[i]), width);
    }
    if (walker->frontier.count > 0) {
        prefetch_node(graph, rank_item(walker->frontier.items[0]),
                      code_end / PREFETCH_STRIDE * PREFETCH_STRIDE, graph->node_bytes);
    }
}

void search_layer(struct walker *walker, uint32_t layer, size_t width) {
    resume(walker, width);
    for (size_t step = 1; walker->frontier.count > 0 && can_go_on(walker, step, GRAPH_MAX_LINKS);
         step++) {
        uint64_t nearest = ranks_pop(&walker->frontier);
        if (nearest > ~walker->beam.items[0]) {
            break;
        }
        follow_links(walker, rank_item(nearest), layer, width);
    }
}

void search_everywhere(struct walker *walker) {
    for (uint32_t node = 0; node < walker->node_count && can_go_on(walker, node, 1); node++) {
        if (see(walker, node)) {
            ranks_append(&walker->passed, rank_node(walker, node));
        }
    }
}

void search_take(struct walker *walker, size_t count, struct ranks *nearest) {
    nearest->count = 0;
    if (!has_room(walker, nearest, count) ||
        !has_room(walker, &walker->passed, walker->beam.count)) {
        return;
    }
    while (walker->beam.count > count) {
        ranks_append(&walker->passed, ~ranks_pop(&walker->beam));
    }
    nearest->count = walker->beam.count;
    for (size_t i = nearest->count; i-- > 0;) {
        nearest->items[i] = ~ranks_pop(&walker->beam);
    }
}
