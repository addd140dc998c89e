/* graph.h: a navigable small-world graph in layers, kept in a tree and cached in memory. It knows
 * nothing of rows or transactions: its entries have no versions, and no rollback undoes them.
 *   G1. Nodes are numbered from zero, and a node's number decides its top layer. So a number can be
 *       used again for another vector, and every link to it still leads to a node of that layer.
 *   G2. Readers take no lock. They may see a list or a code half replaced, or a node that a crash
 *       left unwritten. That can only mislead a search: links name nothing but nodes.
 *   G3. A node changes in the tree and in the cache together, under its lock. Nobody holds two such
 *       locks, or waits for a transaction while holding one.
 *   G4. All caches together take at most half as much as the buffer pool. A node for which there is
 *       no room is read from the tree each time.
 * Entries:
 *   'E'                     the node where searches enter, and `degree` (4 bytes each)
 *   'N' node (4) 0          its code
 *   'N' node (4) 1 + layer  the nodes that it links to (4 bytes each) */
#pragma once

#include <pthread.h>

#include "index/nearest/nearest.h"
#include "index/nearest/ranking.h"
#include "txn/derived.h"

#define GRAPH_NO_NODE UINT32_MAX
enum { GRAPH_MAX_LAYER = 15, GRAPH_MAX_LINKS = 200, GRAPH_CHUNK_NODES = 1024, GRAPH_LOCKS = 256 };

/* Of the beam in upper layers. One alone would often come down in the wrong cluster. */
enum { GRAPH_DESCENT_WIDTH = 4 };

struct links {
    uint32_t count;
    uint32_t nodes[GRAPH_MAX_LINKS];
};

/* In the cache. A list is its count and then its nodes. */
struct graph_node {
    atomic_bool is_loaded;
    _Atomic uint32_t *upper_lists;
    char code[]; /* and then the bottom layer's list */
};

struct graph {
    struct tree_attachment attachment;
    tree_id tree; /* zero for a draft, which is in memory only */
    struct code_space space;
    uint32_t degree; /* the most links in an upper layer; the bottom one has twice as many */
    _Atomic uint32_t node_count, entry;

    size_t node_bytes, chunk_count;
    _Atomic(char *) *chunks;
    size_t cache_limit;
    pthread_mutex_t entry_lock; /* taken before a node's */
    pthread_mutex_t node_locks[GRAPH_LOCKS];

    /* For whoever hands out node numbers. */
    pthread_mutex_t claim_lock;
    uint32_t reuse_hand; /* the node that was tried last */

    /* Under the lock of the list of cached graphs. */
    struct graph *next;
    uint32_t users;
    int64_t last_used_us;
};

/* One thread's means of reading and changing a graph. Nothing that takes one raises: the first
 * failure stays in `status`, after which nodes seem empty and nothing is written. */
struct walker {
    struct graph *graph;
    struct txn *txn;
    const struct interrupt *interrupt;
    enum status status;
    char *spare_codes; /* room for codes that are not cached */

    /* The search. Each node that it has seen and not handed out is in `beam` or `passed`. */
    const char *target;
    uint64_t *seen;      /* a bit for each node */
    uint32_t node_count; /* when it began; it ignores later ones */
    size_t seen_words;
    struct ranks beam;     /* the nearest, as a heap of complements, so the farthest is first */
    struct ranks frontier; /* a heap of those in the beam whose links are yet to be followed */
    struct ranks passed;
};

/* --- graph.c: nodes --- */

uint32_t graph_top_layer(const struct graph *graph, uint32_t node);

static inline uint32_t graph_max_links(const struct graph *graph, uint32_t layer) {
    return layer == 0 ? 2 * graph->degree : graph->degree;
}

/* The index's graph, whose cache stays until query->arena is reset. */
struct graph *graph_acquire(struct query *query, const struct index_layout *layout,
                            uint32_t degree);
/* A draft that may take `memory_bytes`, and is freed with the arena. */
struct graph *graph_draft(struct arena *arena, struct code_space space, uint32_t degree,
                          size_t memory_bytes);
/* Adds a node without links. False if the draft is full. */
bool graph_draft_add(struct graph *draft, const char *code);
/* These load the entry 'E' and the entries 'N'. */
void graph_load_entry(struct query *query, const struct graph *draft, struct tree_loader *loader);
void graph_load_nodes(struct query *query, const struct graph *draft, struct tree_loader *loader);

void walker_init(struct walker *walker, struct graph *graph, struct txn *txn,
                 const struct interrupt *interrupt);
/* Takes a struct walker, as arena_defer would have it. */
void walker_release(void *walker);

/* NULL if the cache has no place for it yet. */
static inline struct graph_node *graph_slot(const struct graph *graph, uint32_t node) {
    size_t at = node / GRAPH_CHUNK_NODES;
    char *chunk = at < graph->chunk_count ? graph->chunks[at] : NULL;
    return chunk ? (struct graph_node *)(chunk + node % GRAPH_CHUNK_NODES * graph->node_bytes)
                 : NULL;
}

const char *graph_fetch_code(struct walker *walker, uint32_t node, uint32_t spare);

/* Good until the same `spare`, from zero up to graph_max_links + 1, is used again. */
static inline const char *graph_code(struct walker *walker, uint32_t node, uint32_t spare) {
    struct graph_node *cached = graph_slot(walker->graph, node);
    return LIKELY(cached && cached->is_loaded) ? cached->code
                                               : graph_fetch_code(walker, node, spare);
}

void graph_read_links(struct walker *walker, uint32_t node, uint32_t layer, struct links *links);
/* False, with nothing changed, if they are no longer `expected`; that may be NULL. */
bool graph_replace_links(struct walker *walker, uint32_t node, uint32_t layer,
                         const struct links *expected, const struct links *links);
void graph_write_code(struct walker *walker, uint32_t node, const char *code);
/* With the entry lock. */
void graph_write_entry(struct walker *walker, uint32_t node);

/* --- graph_search.c --- */

/* Starts a search at the entry, and returns the entry's top layer. The graph must have one. */
uint32_t search_begin(struct walker *walker, const char *target);
/* Follows links until the `width` nearest that it has seen lead to none nearer. */
void search_layer(struct walker *walker, uint32_t layer, size_t width);
/* Forgets all but the beam, before going down a layer. */
void search_narrow(struct walker *walker);
/* Sees the nodes that no link has led to. */
void search_everywhere(struct walker *walker);
/* Takes the `count` nearest out of the search, or the whole beam if it has fewer, nearest first. */
void search_take(struct walker *walker, size_t count, struct ranks *nearest);

/* --- graph_link.c --- */

/* Gives the node its code and its neighbours, chosen from the `effort` nearest. If its number has
 * been used before, its old neighbours are linked to each other instead. */
void graph_insert(struct walker *walker, uint32_t node, const char *code, uint32_t effort);
