/* stats.c: the statistics that a server's connections share, and when they are renewed. */
#include "plan/stats.h"

#include <pthread.h>
#include <stdlib.h>

#include "commands/client.h"

enum {
    BUCKET_COUNT = 1024,
    /* Any plan is quick on fewer rows, and fewer changes move no estimate much. */
    MIN_ROWS = 100,
    MIN_CHANGES = 1000,
};

struct stats_registry {
    pthread_mutex_t mutex;
    struct table_stats *buckets[BUCKET_COUNT];
};

static void release(void *pointer) {
    struct table_stats *stats = pointer;
    if (atomic_fetch_sub(&stats->references, 1) == 1) {
        arena_destroy(stats->arena);
    }
}

struct stats_registry *stats_registry_create(void) {
    struct stats_registry *registry = calloc(1, sizeof *registry);
    if (registry) {
        pthread_mutex_init(&registry->mutex, NULL);
    }
    return registry;
}

static void unlink_stats(struct table_stats **link) {
    struct table_stats *stats = *link;
    *link = stats->next;
    stats->is_replaced = true;
    release(stats);
}

void stats_registry_destroy(struct stats_registry *registry) {
    if (!registry) {
        return;
    }
    for (size_t i = 0; i < BUCKET_COUNT; i++) {
        while (registry->buckets[i]) {
            unlink_stats(&registry->buckets[i]);
        }
    }
    pthread_mutex_destroy(&registry->mutex);
    free(registry);
}

static struct table_stats *find(struct query *query, tree_id tree) {
    struct stats_registry *registry = query->client->instance->statistics;
    pthread_mutex_lock(&registry->mutex);
    struct table_stats *stats = registry->buckets[tree % BUCKET_COUNT];
    while (stats && stats->tree != tree) {
        stats = stats->next;
    }
    if (stats) {
        stats->references++;
    }
    pthread_mutex_unlock(&registry->mutex);
    if (stats) {
        arena_defer(query->arena, release, stats);
    }
    return stats;
}

/* Also forgets the bucket's trees that are empty, which is how those of dropped tables go. */
static void publish(struct query *query, struct table_stats *stats) {
    struct instance *instance = query->client->instance;
    struct table_stats **bucket = &instance->statistics->buckets[stats->tree % BUCKET_COUNT];
    pthread_mutex_lock(&instance->statistics->mutex);
    for (struct table_stats **link = bucket; *link;) {
        if ((*link)->tree == stats->tree || !tree_size(instance->store, (*link)->tree).entries) {
            unlink_stats(link);
        } else {
            link = &(*link)->next;
        }
    }
    stats->references++;
    stats->next = *bucket;
    *bucket = stats;
    pthread_mutex_unlock(&instance->statistics->mutex);
}

static struct table_stats *create(struct query *query, tree_id tree, struct tree_size size) {
    struct arena *arena = arena_create(0);
    if (!arena) {
        err_raise_out_of_memory(sizeof(struct table_stats), 0);
    }
    /* It fits in the arena's first block, so nothing can raise before the release is arranged. */
    struct table_stats *stats = arena_zalloc(arena, sizeof *stats);
    *stats = (struct table_stats){arena, .references = 1, .tree = tree, .size = size};
    arena_defer(query->arena, release, stats);
    return stats;
}

bool stats_are_due(const struct table_stats *stats, struct tree_size now) {
    if (now.entries < MIN_ROWS || stats->is_being_renewed) {
        return false;
    }
    return !stats->is_gathered ||
           now.changes - stats->size.changes > MIN_CHANGES + stats->size.entries / 2;
}

struct renewal {
    const struct relation *table;
    struct tree_size size;
    struct table_stats *stats;
};

static void renew(struct query *query, void *context) {
    struct renewal *renewal = context;
    renewal->stats = create(query, renewal->table->tree, renewal->size);
    if (stats_are_due(renewal->stats, renewal->size)) {
        query_require_worker(query);
        stats_gather(query, renewal->table, false, renewal->stats);
    }
    publish(query, renewal->stats);
}

const struct table_stats *stats_of(struct query *query, const struct relation *table) {
    struct renewal renewal = {table, tree_size(txn_store(query->txn), table->tree)};
    struct table_stats *old = find(query, table->tree);
    if (old &&
        (!stats_are_due(old, renewal.size) || atomic_exchange(&old->is_being_renewed, true))) {
        return old;
    }
    if (!query_try(query, renew, &renewal)) {
        if (old) {
            old->is_being_renewed = false;
        }
        err_throw(query, &query->error);
    }
    return renewal.stats;
}

const struct table_stats *stats_known(struct query *query, const struct relation *table) {
    return find(query, table->tree);
}

void stats_analyze(struct query *query, const struct relation *table) {
    struct table_stats *stats =
        create(query, table->tree, tree_size(txn_store(query->txn), table->tree));
    stats_gather(query, table, true, stats);
    publish(query, stats);
}

double stats_fraction_uncommon(const struct column_stats *stats) {
    double fraction = 1 - stats->null_fraction;
    for (uint32_t i = 0; i < stats->common_count; i++) {
        fraction -= stats->common[i].fraction;
    }
    return MAX(fraction, 0);
}

double stats_fraction_equal(const struct column_stats *stats, struct slice key, double distinct) {
    for (uint32_t i = 0; i < stats->common_count; i++) {
        if (slice_equal(stats->common[i].key, key)) {
            return stats->common[i].fraction;
        }
    }
    return stats_fraction_uncommon(stats) / MAX(distinct - stats->common_count, 1);
}
