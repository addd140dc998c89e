/* graph.c: a graph's nodes, in the tree and in the cache. */
#include "index/nearest/graph.h"

#include "base/hash.h"

enum { NODE_ALIGNMENT = 64, IDLE_BEFORE_EVICTION_US = 10 * 1000 * 1000 };

uint32_t graph_top_layer(const struct graph *graph, uint32_t node) {
    uint32_t layer = 0;
    for (uint64_t dice = hash_u64((uint64_t)node + 1);
         dice % graph->degree == 0 && layer < GRAPH_MAX_LAYER; dice /= graph->degree) {
        layer++;
    }
    return layer;
}

static struct slice node_key(struct nearest_key *key, uint32_t node, uint32_t part) {
    size_t length = nearest_key(key, 'N', node).len;
    key->bytes[length] = (char)part;
    return slice_of(key->bytes, length + 1);
}

static struct slice links_value(const struct links *links) {
    return slice_of(links->nodes, links->count * sizeof *links->nodes);
}

/* --- The cache's memory --- */

static struct {
    pthread_mutex_t lock;
    struct graph *graphs;
    atomic_size_t bytes;
    _Atomic int64_t next_eviction_us;
} caches = {PTHREAD_MUTEX_INITIALIZER};

static size_t list_bytes(uint32_t max_links) { return (1 + (size_t)max_links) * sizeof(uint32_t); }

/* With an allowance for the upper layers' lists, of which there is one for each `degree` nodes. */
static size_t chunk_cost(const struct graph *graph) {
    return GRAPH_CHUNK_NODES * (graph->node_bytes + 2 * sizeof(uint32_t));
}

static void empty_cache(struct graph *graph) {
    for (size_t i = 0; i < graph->chunk_count; i++) {
        if (!graph->chunks[i]) {
            continue;
        }
        for (uint32_t node = 0; node < GRAPH_CHUNK_NODES; node++) {
            free(graph_slot(graph, (uint32_t)i * GRAPH_CHUNK_NODES + node)->upper_lists);
        }
        free(atomic_exchange(&graph->chunks[i], NULL));
        caches.bytes -= graph->tree ? chunk_cost(graph) : 0;
    }
}

static void evict_idle_caches(void) {
    int64_t now_us = clock_monotonic_us();
    if (now_us < caches.next_eviction_us) {
        return;
    }
    caches.next_eviction_us = now_us + IDLE_BEFORE_EVICTION_US / 10;
    pthread_mutex_lock(&caches.lock);
    for (struct graph *graph = caches.graphs; graph; graph = graph->next) {
        if (graph->users == 0 && now_us - graph->last_used_us > IDLE_BEFORE_EVICTION_US) {
            empty_cache(graph);
        }
    }
    pthread_mutex_unlock(&caches.lock);
}

/* NULL if there is no room. */
static struct graph_node *make_slot(struct graph *graph, uint32_t node) {
    size_t at = node / GRAPH_CHUNK_NODES, cost = graph->tree ? chunk_cost(graph) : 0;
    if (at >= graph->chunk_count || graph->chunks[at]) {
        return graph_slot(graph, node);
    }
    size_t bytes = GRAPH_CHUNK_NODES * graph->node_bytes;
    bool fits = atomic_fetch_add(&caches.bytes, cost) + cost <= graph->cache_limit || !graph->tree;
    char *chunk = fits ? aligned_alloc(NODE_ALIGNMENT, bytes) : NULL, *none = NULL;
    if (!chunk ||
        !atomic_compare_exchange_strong(&graph->chunks[at], &none, memset(chunk, 0, bytes))) {
        caches.bytes -= cost;
        free(chunk);
    }
    if (!fits) {
        evict_idle_caches();
    }
    return graph_slot(graph, node);
}

static bool make_upper_lists(const struct graph *graph, struct graph_node *slot, uint32_t node) {
    uint32_t top = graph_top_layer(graph, node);
    if (top > 0 && !slot->upper_lists) {
        slot->upper_lists = calloc(top, list_bytes(graph->degree));
    }
    return top == 0 || slot->upper_lists;
}

static _Atomic uint32_t *cached_list(const struct graph *graph, struct graph_node *slot,
                                     uint32_t layer) {
    return layer == 0 ? (_Atomic uint32_t *)(void *)(slot->code + graph->space.code_bytes)
                      : slot->upper_lists + (size_t)(layer - 1) * (1 + graph->degree);
}

static void copy_from_cache(const _Atomic uint32_t *list, struct links *links) {
    uint32_t count = links->count = atomic_load_explicit(list, memory_order_acquire);
    for (uint32_t i = 0; i < count; i++) {
        links->nodes[i] = atomic_load_explicit(list + 1 + i, memory_order_relaxed);
    }
}

static void copy_to_cache(_Atomic uint32_t *list, const struct links *links) {
    for (uint32_t i = 0; i < links->count; i++) {
        atomic_store_explicit(list + 1 + i, links->nodes[i], memory_order_relaxed);
    }
    atomic_store_explicit(list, links->count, memory_order_release);
}

/* --- A graph's life --- */

static void destroy_graph(struct tree_attachment *attachment) {
    struct graph *graph = CONTAINER_OF(attachment, struct graph, attachment);
    pthread_mutex_lock(&caches.lock);
    struct graph **link = &caches.graphs;
    while (*link && *link != graph) {
        link = &(*link)->next;
    }
    *link = *link ? graph->next : NULL;
    pthread_mutex_unlock(&caches.lock);
    empty_cache(graph);
    free(graph->chunks);
    free(graph);
}

/* Takes a graph's first fields, and copies its origin. */
static struct graph *create_graph(const struct graph *model) {
    size_t origin_bytes = model->space.dimensions * sizeof(float);
    struct graph *graph = malloc(sizeof *graph + origin_bytes);
    if (!graph) {
        err_raise_out_of_memory(sizeof *graph + origin_bytes, 0);
    }
    *graph = *model;
    graph->attachment.destroy = destroy_graph;
    graph->space.origin = memcpy(graph + 1, model->space.origin, origin_bytes);
    size_t bytes =
        sizeof(struct graph_node) + graph->space.code_bytes + list_bytes(graph_max_links(graph, 0));
    graph->node_bytes = (bytes + NODE_ALIGNMENT - 1) / NODE_ALIGNMENT * NODE_ALIGNMENT;
    graph->chunk_count =
        MIN(graph->cache_limit / chunk_cost(graph), GRAPH_NO_NODE / GRAPH_CHUNK_NODES);
    graph->chunks = calloc(graph->chunk_count + 1, sizeof *graph->chunks);
    graph->chunk_count = graph->chunks ? graph->chunk_count : 0;
    pthread_mutex_init(&graph->entry_lock, NULL);
    pthread_mutex_init(&graph->claim_lock, NULL);
    for (size_t i = 0; i < GRAPH_LOCKS; i++) {
        pthread_mutex_init(&graph->node_locks[i], NULL);
    }
    return graph;
}

/* The last entry whose key begins with the letter; it has no data if there is none. */
static struct tree_entry last_entry(struct query *query, tree_id tree, char letter) {
    struct entry_cursor *cursor = arena_alloc(query->arena, sizeof *cursor);
    char bounds[] = {letter, (char)(letter + 1)};
    entry_cursor_open(cursor, tree, &nearest_any_snapshot, slice_of(bounds, 1),
                      slice_of(bounds + 1, 1));
    cursor->scan.backward = true;
    const struct tree_entry *entry = entry_cursor_next(query, cursor);
    return entry ? *entry : (struct tree_entry){0};
}

/* If someone attaches a graph first and changes it, this one is out of date, but then goes unused.
 */
static struct tree_attachment *attach_graph(struct query *query, const struct index_layout *layout,
                                            uint32_t degree) {
    struct store *store = txn_store(query->txn);
    tree_id tree = layout->index->tree;
    struct slice header = last_entry(query, tree, 'E').value,
                 last = last_entry(query, tree, 'N').key;
    struct graph *graph = create_graph(
        &(struct graph){.tree = tree,
                        .space = nearest_space(query, query->arena, layout),
                        .degree = header.len ? load_u32(header.data + sizeof(uint32_t)) : degree,
                        .node_count = last.len ? load_be32(last.data + 1) + 1 : 0,
                        .entry = header.len ? load_u32(header.data) : GRAPH_NO_NODE,
                        .cache_limit = store_buffer_bytes(store) / 2});
    pthread_mutex_lock(&caches.lock);
    graph->next = caches.graphs;
    caches.graphs = graph;
    pthread_mutex_unlock(&caches.lock);
    struct tree_attachment *attached = tree_attach(store, tree, &graph->attachment);
    if (attached != &graph->attachment) {
        destroy_graph(&graph->attachment);
    }
    return attached;
}

/* It finds the graph again, since a rollback may destroy the tree before the arena is reset. */
struct graph_use {
    const struct graph *graph;
    tree_id tree;
};

static void release_graph(void *resource) {
    const struct graph_use *use = resource;
    pthread_mutex_lock(&caches.lock);
    for (struct graph *graph = caches.graphs; graph; graph = graph->next) {
        if (graph == use->graph && graph->tree == use->tree) {
            graph->users--;
            graph->last_used_us = clock_monotonic_us();
        }
    }
    pthread_mutex_unlock(&caches.lock);
}

struct graph *graph_acquire(struct query *query, const struct index_layout *layout,
                            uint32_t degree) {
    struct tree_attachment *attached =
        tree_attach(txn_store(query->txn), layout->index->tree, NULL);
    struct graph *graph = CONTAINER_OF(attached ? attached : attach_graph(query, layout, degree),
                                       struct graph, attachment);
    struct graph_use *use = ARENA_NEW(query->arena, struct graph_use, graph, graph->tree);
    pthread_mutex_lock(&caches.lock);
    graph->users++;
    pthread_mutex_unlock(&caches.lock);
    arena_defer(query->arena, release_graph, use);
    return graph;
}

/* --- Drafts --- */

static void destroy_draft(void *draft) { destroy_graph(&((struct graph *)draft)->attachment); }

struct graph *graph_draft(struct arena *arena, struct code_space space, uint32_t degree,
                          size_t memory_bytes) {
    struct graph *draft = create_graph(&(struct graph){
        .space = space, .degree = degree, .entry = GRAPH_NO_NODE, .cache_limit = memory_bytes});
    arena_defer(arena, destroy_draft, draft);
    return draft;
}

bool graph_draft_add(struct graph *draft, const char *code) {
    struct graph_node *slot = make_slot(draft, draft->node_count);
    if (!slot || !make_upper_lists(draft, slot, draft->node_count)) {
        return false;
    }
    memcpy(slot->code, code, draft->space.code_bytes);
    slot->is_loaded = true;
    draft->node_count++;
    return true;
}

void graph_load_entry(struct query *query, const struct graph *draft, struct tree_loader *loader) {
    uint32_t header[] = {draft->entry, draft->degree};
    query_check_status(
        query,
        tree_load_add(loader, (struct tree_entry){SLICE("E"), slice_of(header, sizeof header)}));
}

void graph_load_nodes(struct query *query, const struct graph *draft, struct tree_loader *loader) {
    for (uint32_t node = 0; node < draft->node_count; node++) {
        struct graph_node *slot = graph_slot(draft, node);
        struct nearest_key key;
        struct tree_entry entry = {node_key(&key, node, 0),
                                   slice_of(slot->code, draft->space.code_bytes)};
        query_check_interrupt(query);
        query_check_status(query, tree_load_add(loader, entry));
        for (uint32_t layer = 0, top = graph_top_layer(draft, node); layer <= top; layer++) {
            struct links links;
            copy_from_cache(cached_list(draft, slot, layer), &links);
            entry = (struct tree_entry){node_key(&key, node, 1 + layer), links_value(&links)};
            query_check_status(query, tree_load_add(loader, entry));
        }
    }
}

/* --- Reading --- */

void walker_init(struct walker *walker, struct graph *graph, struct txn *txn,
                 const struct interrupt *interrupt) {
    *walker = (struct walker){graph, txn, interrupt};
}

void walker_release(void *resource) {
    struct walker *walker = resource;
    free(walker->spare_codes);
    free(walker->seen);
    free(walker->beam.items);
    free(walker->frontier.items);
    free(walker->passed.items);
}

/* Returns how many bytes it has copied, which is none if there is no such entry. */
static size_t read_part(struct walker *walker, uint32_t node, uint32_t part, void *to,
                        size_t room) {
    char space[TREE_MAX_ENTRY_BYTES];
    struct nearest_key key;
    struct slice value;
    enum status status = walker->status != STATUS_OK
                             ? walker->status
                             : tree_get(walker->txn, &nearest_any_snapshot, walker->graph->tree,
                                        node_key(&key, node, part), space, &value);
    if (status != STATUS_OK) {
        walker->status = status == STATUS_NOT_FOUND ? STATUS_OK : status;
        return 0;
    }
    memcpy(to, value.data, MIN(value.len, room));
    return MIN(value.len, room);
}

static void read_stored_links(struct walker *walker, uint32_t node, uint32_t layer,
                              struct links *links) {
    size_t room = graph_max_links(walker->graph, layer) * sizeof *links->nodes;
    links->count =
        (uint32_t)(read_part(walker, node, 1 + layer, links->nodes, room) / sizeof *links->nodes);
}

static pthread_mutex_t *lock_of(struct graph *graph, uint32_t node) {
    return &graph->node_locks[node % GRAPH_LOCKS];
}

static struct graph_node *loaded_slot(const struct graph *graph, uint32_t node) {
    struct graph_node *slot = graph_slot(graph, node);
    return slot && slot->is_loaded ? slot : NULL;
}

/* NULL if it is not in the cache and cannot be put there without waiting. */
static struct graph_node *cache_node(struct walker *walker, uint32_t node) {
    struct graph *graph = walker->graph;
    struct graph_node *slot = make_slot(graph, node);
    if (slot && !slot->is_loaded && pthread_mutex_trylock(lock_of(graph, node)) == 0) {
        if (!slot->is_loaded && make_upper_lists(graph, slot, node)) {
            read_part(walker, node, 0, slot->code, graph->space.code_bytes);
            for (uint32_t layer = 0, top = graph_top_layer(graph, node); layer <= top; layer++) {
                struct links links;
                read_stored_links(walker, node, layer, &links);
                copy_to_cache(cached_list(graph, slot, layer), &links);
            }
            slot->is_loaded = walker->status == STATUS_OK;
        }
        pthread_mutex_unlock(lock_of(graph, node));
    }
    return loaded_slot(graph, node);
}

const char *graph_fetch_code(struct walker *walker, uint32_t node, uint32_t spare) {
    static const char no_code[sizeof(struct rounded_code) + CODE_MAX_DIMENSIONS];
    const struct graph_node *slot = cache_node(walker, node);
    if (slot) {
        return slot->code;
    }
    size_t bytes = walker->graph->space.code_bytes;
    if (!walker->spare_codes &&
        !(walker->spare_codes = malloc((graph_max_links(walker->graph, 0) + 2) * bytes))) {
        walker->status = STATUS_NO_MEMORY;
        return no_code;
    }
    char *code = walker->spare_codes + spare * bytes;
    return read_part(walker, node, 0, code, bytes) ? code : no_code;
}

void graph_read_links(struct walker *walker, uint32_t node, uint32_t layer, struct links *links) {
    struct graph_node *slot = loaded_slot(walker->graph, node);
    if (slot) {
        copy_from_cache(cached_list(walker->graph, slot, layer), links);
    } else {
        read_stored_links(walker, node, layer, links);
    }
}

/* --- Writing --- */

static bool write_entry(struct walker *walker, struct slice key, struct slice value) {
    if (walker->status == STATUS_OK && walker->graph->tree) {
        walker->status =
            tree_overwrite(walker->txn, walker->graph->tree, (struct tree_entry){key, value});
    }
    return walker->status == STATUS_OK;
}

bool graph_replace_links(struct walker *walker, uint32_t node, uint32_t layer,
                         const struct links *expected, const struct links *links) {
    struct graph *graph = walker->graph;
    struct nearest_key key;
    struct links current;
    pthread_mutex_lock(lock_of(graph, node));
    graph_read_links(walker, node, layer, &current);
    bool is_expected = !expected || slice_equal(links_value(&current), links_value(expected));
    if (is_expected && !slice_equal(links_value(&current), links_value(links)) &&
        write_entry(walker, node_key(&key, node, 1 + layer), links_value(links)) &&
        loaded_slot(graph, node)) {
        copy_to_cache(cached_list(graph, graph_slot(graph, node), layer), links);
    }
    pthread_mutex_unlock(lock_of(graph, node));
    return is_expected || walker->status != STATUS_OK;
}

/* Searches may be reading the old code, and can bear any mixture of the two (G2). */
__attribute__((no_sanitize("thread"))) static void replace_code(volatile char *to, const char *code,
                                                                size_t bytes) {
    for (size_t i = 0; i < bytes; i++) {
        to[i] = code[i];
    }
}

void graph_write_code(struct walker *walker, uint32_t node, const char *code) {
    struct graph *graph = walker->graph;
    struct nearest_key key;
    pthread_mutex_lock(lock_of(graph, node));
    if (graph->tree &&
        write_entry(walker, node_key(&key, node, 0), slice_of(code, graph->space.code_bytes)) &&
        loaded_slot(graph, node)) {
        replace_code(graph_slot(graph, node)->code, code, graph->space.code_bytes);
    }
    pthread_mutex_unlock(lock_of(graph, node));
}

void graph_write_entry(struct walker *walker, uint32_t node) {
    uint32_t header[] = {node, walker->graph->degree};
    if (write_entry(walker, SLICE("E"), slice_of(header, sizeof header))) {
        walker->graph->entry = node;
    }
}
