/* concurrently.c: builds indexes without holding up a table's writers. The index is published empty
 * and invalid, so that writers keep it; is filled over many short transactions; and only then is
 * marked valid. A failure leaves it invalid, to be dropped or rebuilt. */
#include <time.h>

#include "base/blocking.h"
#include "commands/ddl/relation.h"
#include "commands/monitor/progress.h"
#include "commands/restricted.h"
#include "exec/index_fill.h"
#include "exec/table.h"

void ddl_pause(struct query *query, int milliseconds) {
    blocking_begin();
    nanosleep(&(struct timespec){0, milliseconds * 1000000L}, NULL);
    blocking_end();
    query_check_interrupt(query);
}

static struct lock_tag tag_of(struct query *query, uint32_t relation) {
    return (struct lock_tag){LOCK_SPACE_RELATION, catalog_database(query->catalog), relation};
}

void concurrently_lock(struct query *query, uint32_t table, enum lock_mode mode) {
    enum { QUEUE_MS = 50, PAUSE_MS = 150 };
    int64_t patience_us = query->interrupt.lock_timeout_us, started_us = clock_monotonic_us();
    for (;;) {
        query->interrupt.lock_timeout_us = QUEUE_MS * 1000;
        enum status status = lock_acquire(query->txn, tag_of(query, table), mode, LOCK_WAIT);
        query->interrupt.lock_timeout_us = patience_us;
        if (status != STATUS_LOCK_TIMEOUT ||
            (patience_us && clock_monotonic_us() - started_us > patience_us)) {
            query_check_status(query, status);
            catalog_refresh(query);
            return;
        }
        ddl_pause(query, PAUSE_MS);
    }
}

struct table_hold {
    struct txn *txn;
    struct lock_tag tag;
};

static void release_hold(void *resource) {
    struct table_hold *hold = resource;
    lock_release_session(hold->txn, hold->tag, LOCK_SHARE_UPDATE_EXCLUSIVE);
}

/* Keeps other DDL away from the table across transactions, until the arena is destroyed. */
static struct arena *hold_table(struct query *query, uint32_t table) {
    struct arena *arena = arena_child(query->arena);
    struct table_hold *hold = ARENA_NEW(arena, struct table_hold, query->txn, tag_of(query, table));
    query_check_status(
        query, lock_acquire_session(query->txn, hold->tag, LOCK_SHARE_UPDATE_EXCLUSIVE, LOCK_WAIT));
    arena_defer(arena, release_hold, hold);
    return arena;
}

static void next_transaction(struct query *query) {
    client_restart_transaction(query, true, false);
    client_set_mode(query, (struct txn_mode){ISOLATION_READ_COMMITTED});
    catalog_refresh(query);
}

struct filling {
    uint32_t table, index;
    uint64_t next, end;
    bool has_more;
};

static void train(struct query *query, void *context) {
    const struct filling *filling = context;
    table_train_index(query, catalog_relation(query, filling->table),
                      catalog_relation(query, filling->index));
}

static void fill_step(struct query *query, void *context) {
    struct filling *filling = context;
    filling->has_more =
        index_fill_step(query, catalog_relation(query, filling->table),
                        catalog_relation(query, filling->index), &filling->next, filling->end);
}

/* Returns in a transaction in which the index is complete, but not yet valid. */
static void publish_and_fill(struct query *query, struct relation *index) {
    uint32_t oid = index->object.oid, table = index->index.table;
    struct arena *progress = progress_begin_index(query, index, true);
    progress_enter_phase(query, PHASE_AWAITING_WRITERS);
    /* No transaction may have changed rows without knowing of the index. */
    concurrently_lock(query, table, LOCK_SHARE);
    index_publish_empty(query, index);
    struct filling filling = {table, oid,
                              .end = index_fill_end(query, catalog_relation(query, table))};
    restricted_run(query, index->object.owner, train, &filling);
    progress_enter_phase(query, PHASE_SCANNING);
    do {
        next_transaction(query);
        query_check_interrupt(query);
        restricted_run(query, index->object.owner, fill_step, &filling);
    } while (filling.has_more);
    tree_mark_complete(query->txn, catalog_relation(query, oid)->tree);
    arena_destroy(progress);
}

void concurrently_create_index(struct query *query, struct relation *index) {
    struct arena *hold = hold_table(query, index->index.table);
    publish_and_fill(query, index);
    index = ddl_edit_relation(query, index->object.oid);
    index->index.valid = true;
    catalog_put(query, &index->object);
    next_transaction(query);
    arena_destroy(hold);
}

void concurrently_rebuild_index(struct query *query, uint32_t oid) {
    const struct relation *original = catalog_relation(query, oid);
    if (!original) {
        return;
    }
    uint32_t table = original->index.table;
    struct arena *hold = hold_table(query, table);
    catalog_refresh(query);
    original = catalog_relation(query, oid);
    const struct constraint *constraint =
        original ? constraint_get(query, original->index.constraint) : NULL;
    if (constraint && (constraint->deferrable || constraint->kind == CONSTRAINT_EXCLUDE)) {
        /* Without its constraint, a twin would not enforce the same thing. */
        concurrently_lock(query, table, LOCK_SHARE);
        index_rebuild(query, oid);
    } else if (original) {
        struct relation *twin = index_copy_for(query, original, catalog_relation(query, table));
        twin->object.name = ddl_choose_name(query, original->object.name, NULL, "ccnew",
                                            original->object.parent, ddl_relation_exists);
        twin->index.primary = false;
        publish_and_fill(query, twin);

        concurrently_lock(query, table, LOCK_ACCESS_EXCLUSIVE);
        struct relation *index = ddl_edit_relation(query, oid);
        relation_drop_trees(query, index);
        index->tree = twin->tree;
        index->index.valid = true;
        catalog_put(query, &index->object);
        catalog_remove(query, twin->object.oid);
    }
    next_transaction(query);
    arena_destroy(hold);
}
