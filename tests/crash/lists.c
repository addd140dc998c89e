/* Transactions read lists and append their own number to them. The final lists reveal the order of
 * all writes, and each read its place in that order, which gives the graph of dependencies (Adya).
 *   READ COMMITTED   has no cycle of writes and reads
 *   REPEATABLE READ  has no cycle without two anti-dependencies in a row
 *   SERIALIZABLE     has no cycle */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/bytes.h"
#include "tests/crash/sim_disk.h"

enum {
    THREADS = 5,
    STEPS = 4,
    LISTS_AT_ONCE = 6,
    TRANSACTIONS_PER_LIST = 100, /* then the window of lists in use moves on by one */
    MOST_ITEMS = TREE_MAX_ENTRY_BYTES / sizeof(uint32_t) - 2,
};

struct list {
    uint32_t count, items[TREE_MAX_ENTRY_BYTES / sizeof(uint32_t)];
};

struct step {
    uint32_t list, seen_count;
    uint64_t seen_hash;
    bool appended;
};

struct transaction {
    bool committed;
    struct step steps[STEPS];
};

struct history {
    tree_id tree;
    enum isolation isolation;
    uint32_t transaction_count, list_count;
    _Atomic uint32_t next;
    struct transaction *transactions;
    struct list *final_lists;
};

static struct slice items_of(const struct list *list, uint32_t count) {
    return slice_of(list->items, count * sizeof list->items[0]);
}

static enum status read_list(struct actor *client, const struct snapshot *snapshot,
                             const uint32_t *number, struct list *list) {
    const struct history *history = client->shared;
    struct slice value = {0};
    enum status status = tree_get(client->txn, snapshot, history->tree,
                                  slice_of(number, sizeof *number), (char *)list->items, &value);
    list->count = (uint32_t)(value.len / sizeof list->items[0]);
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}

static enum status run_step(struct actor *client, uint32_t id, struct step *step) {
    const struct history *history = client->shared;
    struct snapshot snapshot;
    struct list list;
    enum status status = txn_take_snapshot(client->txn, SNAPSHOT_STATEMENT, &snapshot);
    REQUIRE_OK(status);
    status = read_list(client, &snapshot, &step->list, &list);
    step->seen_count = list.count;
    step->seen_hash = hash_bytes(items_of(&list, list.count));
    step->appended &= list.count < MOST_ITEMS;
    if (status == STATUS_OK && step->appended) {
        list.items[list.count] = id;
        struct tree_entry entry = {slice_of(&step->list, sizeof step->list),
                                   items_of(&list, list.count + 1)};
        struct tree_target target = {history->tree, entry.key, &snapshot};
        status = list.count ? tree_replace(client->txn, &target, entry.value)
                            : tree_insert(client->txn, history->tree, entry, 0);
    }
    txn_release_snapshot(client->txn, &snapshot);
    return status;
}

static void run_transactions(struct actor *client) {
    struct history *history = client->shared;
    for (uint32_t id; (id = history->next++) < history->transaction_count;) {
        struct transaction *transaction = &history->transactions[id];
        bool read_only = random_one_in(&client->random, 4);
        txn_begin(client->txn, (struct txn_mode){history->isolation, read_only,
                                                 random_one_in(&client->random, 4)});
        enum status status = STATUS_OK;
        for (struct step *step = transaction->steps;
             step < transaction->steps + STEPS && status == STATUS_OK; step++) {
            step->list = id / TRANSACTIONS_PER_LIST + random_below(&client->random, LISTS_AT_ONCE);
            step->appended = !read_only && random_one_in(&client->random, 3);
            status = run_step(client, id, step);
            if (random_one_in(&client->random, 3)) {
                sched_yield();
            }
        }
        REQUIRE(status < STATUS_TOO_LARGE, "status %d (%s)", status, status_detail());
        transaction->committed = status == STATUS_OK && !random_one_in(&client->random, 20) &&
                                 harness_commit(client, NULL) == STATUS_OK;
        txn_rollback(client->txn);
    }
}

static void read_final_lists(struct actor *client) {
    struct history *history = client->shared;
    struct snapshot snapshot;
    REQUIRE_OK(txn_take_snapshot(client->txn, SNAPSHOT_LATEST, &snapshot));
    for (uint32_t i = 0; i < history->list_count; i++) {
        REQUIRE_OK(read_list(client, &snapshot, &i, &history->final_lists[i]));
    }
    txn_release_snapshot(client->txn, &snapshot);
}

/* --- The graph ---
 * A transaction is two nodes: its start, 2 * id, which leads to its end, 2 * id + 1. A dependency
 * leads from an end to a start. Under snapshot isolation an anti-dependency only says that the
 * reader started before the writer ended; in a serial order it too leads from end to start. */

struct edge {
    uint32_t to, next; /* `next` is one more than the index of the node's next edge, or zero */
};

struct graph {
    uint32_t node_count, *first_edge, *unmet;
    struct buffer edges;
};

static void add_edge(struct graph *graph, uint32_t from, uint32_t to) {
    buffer_append(&graph->edges, &(struct edge){to, graph->first_edge[from]}, sizeof(struct edge));
    graph->first_edge[from] = (uint32_t)(graph->edges.len / sizeof(struct edge));
    graph->unmet[to]++;
}

static void add_step_edges(struct graph *graph, const struct history *history, uint32_t id,
                           const struct step *step, enum isolation level) {
    const struct list *list = &history->final_lists[step->list];
    REQUIRE(step->seen_count <= list->count &&
                step->seen_hash == hash_bytes(items_of(list, step->seen_count)),
            "transaction %u read a list that was never committed", id);
    bool has_next = step->seen_count < list->count;
    uint32_t writer = step->seen_count ? list->items[step->seen_count - 1] : id;
    uint32_t overwriter = has_next ? list->items[step->seen_count] : id;
    REQUIRE(!step->appended || (has_next && overwriter == id), "an append by %u was lost", id);
    REQUIRE(history->transactions[writer].committed && history->transactions[overwriter].committed,
            "a list holds an append that was rolled back");
    if (writer != id) {
        add_edge(graph, 2 * writer + 1, 2 * id);
    }
    if (overwriter != id && level != ISOLATION_READ_COMMITTED) {
        bool serial = level == ISOLATION_SERIALIZABLE;
        add_edge(graph, 2 * id + serial, 2 * overwriter + !serial);
    }
}

static bool is_acyclic(struct graph *graph) {
    const struct edge *edges = (const struct edge *)graph->edges.data;
    uint32_t *ordered = must_allocate(graph->node_count * sizeof *ordered), count = 0;
    for (uint32_t node = 0; node < graph->node_count; node++) {
        if (!graph->unmet[node]) {
            ordered[count++] = node;
        }
    }
    for (uint32_t i = 0; i < count; i++) {
        for (uint32_t e = graph->first_edge[ordered[i]]; e; e = edges[e - 1].next) {
            if (--graph->unmet[edges[e - 1].to] == 0) {
                ordered[count++] = edges[e - 1].to;
            }
        }
    }
    free(ordered);
    return count == graph->node_count;
}

static bool satisfies(const struct history *history, enum isolation level) {
    struct graph graph = {.node_count = 2 * history->transaction_count};
    graph.first_edge = must_allocate(graph.node_count * sizeof(uint32_t));
    graph.unmet = must_allocate(graph.node_count * sizeof(uint32_t));
    for (uint32_t id = 0; id < history->transaction_count; id++) {
        add_edge(&graph, 2 * id, 2 * id + 1);
        for (int i = 0; history->transactions[id].committed && i < STEPS; i++) {
            add_step_edges(&graph, history, id, &history->transactions[id].steps[i], level);
        }
    }
    bool acyclic = is_acyclic(&graph);
    buffer_free(&graph.edges);
    free(graph.first_edge);
    free(graph.unmet);
    return acyclic;
}

static void run_level(struct store *store, const struct run_options *options,
                      enum isolation level) {
    struct history history = {create_tree(store), level, (uint32_t)options->count * THREADS};
    history.list_count = history.transaction_count / TRANSACTIONS_PER_LIST + LISTS_AT_ONCE;
    history.transactions = must_allocate(history.transaction_count * sizeof(struct transaction));
    history.final_lists = must_allocate(history.list_count * sizeof(struct list));
    run_clients(store, THREADS, options->seed, run_transactions, &history);
    run_clients(store, 1, options->seed, read_final_lists, &history);
    REQUIRE(satisfies(&history, level), "%s allowed a cycle", isolation_name(level));
    uint32_t commits = 0;
    for (uint32_t id = 0; id < history.transaction_count; id++) {
        commits += history.transactions[id].committed;
    }
    /* That the next level's check fails shows that the checks can. */
    bool weaker = level != ISOLATION_SERIALIZABLE && !satisfies(&history, level + 1);
    printf("lists: %u of %u committed at %s with no forbidden cycle%s\n", commits,
           history.transaction_count, isolation_name(level),
           weaker ? ", and some that the next level forbids" : "");
    free(history.transactions);
    free(history.final_lists);
}

void run_lists(const struct run_options *options) {
    struct sim_disk *disk = sim_disk_create(options->seed);
    struct store *store = open_busy_store(&disk->disk);
    for (enum isolation level = 0; level <= ISOLATION_SERIALIZABLE; level++) {
        run_level(store, options, level);
    }
    require_clean_check(store);
    REQUIRE_OK(store_close(store));
    sim_disk_destroy(disk);
}
