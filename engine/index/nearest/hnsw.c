/* hnsw.c: the index method that ties rows to the nodes of a graph (graph.h). A row's place is its
 * node, and one more kind of entry leads back:
 *   'L' node (4)   the id of the row that lives there (8 bytes). Versioned.
 * A changed vector moves to another node. A node whose 'L' entry no snapshot can see, whether for a
 * delete, a rollback or a crash, still guides searches until an insert takes it over. */
#include <math.h>

#include "index/nearest/graph.h"
#include "storage/failure.h"

enum { DEFAULT_DEGREE = 16, DEFAULT_EFFORT = 64 };
/* How many nodes an insert looks at for one to take over. At most about one in so many stays dead.
 */
enum { REUSE_TRIES = 16 };

static uint32_t degree_of(const struct relation *index) {
    return nearest_option(index, "m", DEFAULT_DEGREE);
}
static uint32_t effort_of(const struct relation *index) {
    return nearest_option(index, "ef_construction", DEFAULT_EFFORT);
}

static struct walker *open_walker(struct query *query, const struct index_layout *layout) {
    struct graph *graph = graph_acquire(query, layout, degree_of(layout->index));
    struct walker *walker = arena_alloc(query->arena, sizeof *walker);
    walker_init(walker, graph, query->txn, &query->interrupt);
    arena_defer(query->arena, walker_release, walker);
    return walker;
}

/* Zero if the snapshot sees no row there. */
static uint64_t row_at(struct query *query, tree_id tree, const struct snapshot *snapshot,
                       uint32_t node) {
    char space[TREE_MAX_ENTRY_BYTES];
    struct nearest_key key;
    struct slice value;
    enum status status =
        tree_get(query->txn, snapshot, tree, nearest_key(&key, 'L', node), space, &value);
    if (status == STATUS_NOT_FOUND) {
        return 0;
    }
    query_check_status(query, status);
    return load_u64(value.data);
}

/* --- Changes --- */

static enum status choose_node(struct txn *txn, struct graph *graph, uint32_t *node) {
    bool is_vacant = false;
    for (uint32_t i = 0; i < MIN(REUSE_TRIES, graph->node_count) && !is_vacant; i++) {
        struct nearest_key key;
        *node = graph->reuse_hand = (graph->reuse_hand + 1) % graph->node_count;
        RETURN_IF_FAILED(
            tree_is_vacant(txn, graph->tree, nearest_key(&key, 'L', *node), &is_vacant));
    }
    /* After a crash, numbers past the last whole node may be in use too. */
    while (!is_vacant) {
        struct nearest_key key;
        if (graph->node_count == GRAPH_NO_NODE) {
            return STATUS_TOO_LARGE;
        }
        *node = graph->node_count++;
        RETURN_IF_FAILED(
            tree_is_vacant(txn, graph->tree, nearest_key(&key, 'L', *node), &is_vacant));
    }
    return STATUS_OK;
}

/* The key is vacant, so inserting it waits for nobody (I2). */
static uint32_t claim_node(struct query *query, struct graph *graph, uint64_t row_id) {
    uint32_t node = GRAPH_NO_NODE;
    pthread_mutex_lock(&graph->claim_lock);
    enum status status = choose_node(query->txn, graph, &node);
    if (status == STATUS_OK) {
        struct nearest_key key;
        struct tree_entry entry = {nearest_key(&key, 'L', node), slice_of(&row_id, sizeof row_id)};
        status = tree_insert(query->txn, graph->tree, entry, 0);
    }
    pthread_mutex_unlock(&graph->claim_lock);
    query_check_status(query, status);
    return node;
}

static void hnsw_insert(struct query *query, const struct index_layout *layout,
                        struct index_rows rows) {
    query_require_worker(query);
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    struct walker *walker = open_walker(query, layout);
    char *code = arena_alloc(query->arena, walker->graph->space.code_bytes);
    uint32_t effort = effort_of(layout->index);
    for (uint32_t i = 0; i < rows.count; i++) {
        uint32_t node = PLACE_NONE;
        if (nearest_encode(query, layout, &walker->graph->space, rows.keys[i], code)) {
            node = claim_node(query, walker->graph, rows.row_ids[i]);
            graph_insert(walker, node, code, effort);
            query_check_status(query, walker->status);
        }
        nearest_set_place(query, layout, rows.row_ids[i], node);
    }
    arena_destroy(query_switch_arena(query, outer));
}

static void vacate(struct query *query, const struct index_layout *layout, uint64_t row_id,
                   uint32_t node) {
    struct nearest_key key;
    nearest_delete(query, layout, nearest_key(&key, 'L', node));
}

static void hnsw_change(struct query *query, const struct index_layout *layout, uint64_t row_id,
                        const struct value *old_keys, const struct value *new_keys) {
    nearest_change(query, layout, row_id, new_keys, vacate);
}

static bool hnsw_holds(struct query *query, const struct index_layout *layout,
                       const struct snapshot *snapshot, struct index_rows rows) {
    struct walker *walker = open_walker(query, layout);
    const struct code_space *space = &walker->graph->space;
    char *code = arena_alloc(query->arena, space->code_bytes);
    bool holds = true;
    for (uint32_t i = 0, node; holds && i < rows.count; i++) {
        holds = nearest_find_place(query, layout, snapshot, rows.row_ids[i], &node) &&
                nearest_encode(query, layout, space, rows.keys[i], code) == (node != PLACE_NONE) &&
                (node == PLACE_NONE ||
                 (row_at(query, layout->index->tree, snapshot, node) == rows.row_ids[i] &&
                  memcmp(graph_code(walker, node, 0), code, space->code_bytes) == 0));
    }
    query_check_status(query, walker->status);
    return holds;
}

/* --- Building --- */

static void hnsw_train(struct query *query, struct arena *arena, const struct index_layout *layout,
                       struct index_source *source) {
    struct code_space space = nearest_space(query, arena, layout);
    struct index_rows rows;
    if (effort_of(layout->index) < 2 * degree_of(layout->index)) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "ef_construction must be greater than or equal to 2 * m");
    }
    if (source->next(query, source, &rows)) {
        nearest_choose_origin(query, layout, &space, rows);
    }
}

struct placed_row {
    uint64_t row_id;
    uint32_t node;
};

struct build {
    struct parallel_job job;
    struct graph *draft;
    uint32_t effort;
    LIST_TYPE(placed_row_list, struct placed_row) rows;
};

/* Returns how many of the rows there was room for. */
static uint32_t draft_rows(struct query *query, struct arena *arena,
                           const struct index_layout *layout, struct build *build,
                           struct index_rows rows) {
    char *code = arena_alloc(query->arena, build->draft->space.code_bytes);
    for (uint32_t i = 0; i < rows.count; i++) {
        bool has_code = nearest_encode(query, layout, &build->draft->space, rows.keys[i], code);
        struct placed_row row = {rows.row_ids[i], has_code ? build->draft->node_count : PLACE_NONE};
        if (has_code && !graph_draft_add(build->draft, code)) {
            return i;
        }
        list_push(arena, &build->rows, row);
    }
    return rows.count;
}

static enum status link_draft(struct parallel_job *job) {
    struct build *build = CONTAINER_OF(job, struct build, job);
    struct walker walker;
    walker_init(&walker, build->draft, NULL, job->interrupt);
    for (uint32_t node; walker.status == STATUS_OK && parallel_claim(job, &node);) {
        graph_insert(&walker, node, graph_slot(build->draft, node)->code, build->effort);
    }
    walker_release(&walker);
    return walker.status;
}

static void load_draft(struct query *query, struct tree_loader *loader, const struct build *build) {
    graph_load_entry(query, build->draft, loader);
    list_each(row, build->rows) {
        struct nearest_key key;
        struct tree_entry entry = {nearest_key(&key, 'L', row->node),
                                   slice_of(&row->row_id, sizeof row->row_id)};
        query_check_status(query,
                           row->node == PLACE_NONE ? STATUS_OK : tree_load_add(loader, entry));
    }
    graph_load_nodes(query, build->draft, loader);
    list_each(row, build->rows) {
        nearest_load_place(query, loader, row->row_id, row->node);
    }
    query_check_status(query, tree_load_finish(loader));
}

/* As many rows as fit are linked in memory by all processors, and the others inserted one by one.
 */
static void hnsw_build(struct query *query, struct arena *outer, const struct index_layout *layout,
                       struct index_source *source) {
    struct arena *arena = arena_child(outer);
    struct graph *draft =
        graph_draft(arena, nearest_space(query, arena, layout), degree_of(layout->index),
                    (size_t)query->settings->maintenance_work_mem_bytes);
    struct build build = {{link_draft}, draft, effort_of(layout->index)};
    struct index_rows rows = {0};
    uint32_t taken = 0;
    while (taken == rows.count && source->next(query, source, &rows)) {
        taken = draft_rows(query, arena, layout, &build, rows);
    }
    build.job.item_count = draft->node_count;
    parallel_run(query, &build.job);
    load_draft(query, keeper_begin_load(query, arena, layout), &build);
    arena_destroy(arena);
    if (taken == rows.count) {
        return;
    }
    err_notice(query,
               (struct error){.severity = SEVERITY_NOTICE,
                              .detail = "Building will take significantly more time.",
                              .hint = "Increase maintenance_work_mem to speed up builds."},
               "hnsw graph no longer fits into maintenance_work_mem after %u tuples",
               build.job.item_count);
    rows = (struct index_rows){rows.count - taken, rows.row_ids + taken, rows.keys + taken};
    do {
        hnsw_insert(query, layout, rows);
    } while (source->next(query, source, &rows));
}

/* --- Searching --- */

struct hnsw_search {
    struct walker *walker;
    const struct snapshot *snapshot;
    size_t width; /* of the latest round; zero before the first */
    struct ranks found;
    size_t used;
};

static void release_search(void *search) { free(((struct hnsw_search *)search)->found.items); }

static void *hnsw_open(struct query *query, const struct index_layout *layout,
                       const struct snapshot *snapshot, struct embedding target) {
    struct walker *walker = open_walker(query, layout);
    char *code = arena_alloc(query->arena, walker->graph->space.code_bytes);
    if (walker->graph->entry == GRAPH_NO_NODE || !code_make(&walker->graph->space, target, code)) {
        return NULL;
    }
    for (uint32_t layer = search_begin(walker, code); layer > 0; layer--) {
        search_layer(walker, layer, GRAPH_DESCENT_WIDTH);
        search_narrow(walker);
    }
    query_check_status(query, walker->status);
    struct hnsw_search *search = ARENA_NEW(query->arena, struct hnsw_search, walker, snapshot);
    arena_defer(query->arena, release_search, search);
    return search;
}

/* The far end of a beam is the least sure, so a round gives its nearer half, and the next round has
 * a wider one. A beam that cannot be filled has run out of links. */
static void search_round(struct query *query, struct hnsw_search *search, uint32_t wanted) {
    enum { LOOP_MAX_WIDTH = 256 };
    struct walker *walker = search->walker;
    bool is_first = search->width == 0;
    search->width =
        wanted + (is_first ? (size_t)query->settings->hnsw_ef_search : 2 * search->width);
    if (search->width > LOOP_MAX_WIDTH) {
        query_require_worker(query);
    }
    search_layer(walker, 0, search->width);
    if (walker->beam.count < search->width) {
        if (walker->node_count > LOOP_MAX_WIDTH) {
            query_require_worker(query);
        }
        search_everywhere(walker);
        search_layer(walker, 0, search->width);
    }
    search_take(walker, MAX(search->width / 2, wanted), &search->found);
    search->used = 0;
    query_check_status(query, walker->status);
}

static uint64_t hnsw_next(struct query *query, void *state, uint32_t wanted) {
    struct hnsw_search *search = state;
    uint64_t row_id = 0;
    while (!row_id) {
        if (search->used == search->found.count) {
            search_round(query, search, wanted);
        }
        if (search->found.count == 0) {
            break;
        }
        row_id = row_at(query, search->walker->graph->tree, search->snapshot,
                        rank_item(search->found.items[search->used++]));
    }
    return row_id;
}

static struct nearest_cost hnsw_cost(struct query *query, const struct relation *index,
                                     double rows) {
    double step = 0.3 + nearest_dimensions(index) / 2000.0; /* following one node's links */
    return (struct nearest_cost){step * (query->settings->hnsw_ef_search + log2(rows + 1)),
                                 0.25 + 4 * step};
}

static const struct nearest_method hnsw_method = {hnsw_cost, hnsw_open, hnsw_next};

const struct index_keeper hnsw_keeper = {
    hnsw_insert, hnsw_change, hnsw_build, hnsw_holds, .nearest = &hnsw_method, .train = hnsw_train};
