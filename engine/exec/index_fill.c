#include "exec/index_fill.h"

#include "commands/monitor/progress.h"
#include "exec/index_keeping.h"

enum { ROWS_PER_STEP = 512, SCAN_SPACE_BYTES = 16 * TREE_MAX_ENTRY_BYTES };

struct latest {
    struct txn *txn;
    struct snapshot snapshot;
};

static void release_latest(void *resource) {
    struct latest *latest = resource;
    txn_release_snapshot(latest->txn, &latest->snapshot);
}

/* Held until query->arena is reset. */
static const struct snapshot *take_latest(struct query *query) {
    struct latest *latest = ARENA_NEW(query->arena, struct latest, query->txn);
    query_check_status(query, txn_take_snapshot(query->txn, SNAPSHOT_LATEST, &latest->snapshot));
    arena_defer(query->arena, release_latest, latest);
    return &latest->snapshot;
}

static uint32_t read_row_ids(struct query *query, struct tree_scan *scan, uint64_t *ids,
                             uint32_t count) {
    struct tree_entry *entries = arena_array(query->arena, count, sizeof *entries);
    scan->snapshot = take_latest(query);
    tree_scan_start(scan);
    query_check_status(query,
                       tree_scan_next(query->txn, scan, arena_alloc(query->arena, SCAN_SPACE_BYTES),
                                      SCAN_SPACE_BYTES, entries, &count));
    for (uint32_t i = 0; i < count; i++) {
        ids[i] = load_be64(entries[i].key.data);
    }
    return count;
}

uint64_t index_fill_end(struct query *query, const struct relation *table) {
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    uint64_t last = 0;
    read_row_ids(query, &(struct tree_scan){table->tree, .backward = true}, &last, 1);
    arena_destroy(query_switch_arena(query, outer));
    return last + 1;
}

/* Returns how many of the rows, from the first, are now locked or known to be gone. */
static uint32_t lock_rows(struct query *query, const struct relation *table, const uint64_t *ids,
                          uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        struct row_key key;
        enum status status = tree_lock(
            query->txn, &(struct tree_target){table->tree, row_key(&key, ids[i]), NULL,
                                              ROW_LOCK_SHARE, i ? LOCK_NOWAIT : LOCK_WAIT});
        if (status == STATUS_LOCKED) {
            return i;
        }
        if (status != STATUS_DELETED && status != STATUS_NOT_FOUND) {
            query_check_status(query, status);
        }
    }
    return count;
}

static void add_entry(struct query *query, struct table_writer *writer,
                      const struct index_writer *index, struct row_place place,
                      struct buffer *space) {
    const struct entry_maker *maker = &index->old_entry;
    if (!writer_fetch(query, writer, 0, place) ||
        !entry_maker_run(query, maker, selection_first(1)).count) {
        return;
    }
    if (index->layout.method->keeper) {
        index_keeping_change(query, writer, index, 0, NULL, maker);
        return;
    }
    const struct relation *relation = index->layout.index;
    struct index_entry made = index_writer_entry(query, index, maker, 0, place.row_id, space);
    enum status status = tree_insert(query->txn, relation->tree, made.entry, made.unique_len);
    if (status == STATUS_DUPLICATE) {
        /* It is the row's own if a writer has made it already. */
        char found[TREE_MAX_ENTRY_BYTES];
        status = tree_get(query->txn, place.snapshot, relation->tree, made.entry.key, found,
                          &made.entry.value);
    }
    if (status == STATUS_NOT_FOUND) {
        index_writer_raise_not_unique(query, writer, index);
    }
    query_check_status(query, status);
}

bool index_fill_step(struct query *query, const struct relation *table,
                     const struct relation *index, uint64_t *next_row_id, uint64_t end_row_id) {
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    struct row_key lower, upper;
    uint64_t ids[ROWS_PER_STEP];
    struct tree_scan scan = {table->tree, .lower = row_key(&lower, *next_row_id),
                             .upper = row_key(&upper, end_row_id)};
    uint32_t count = lock_rows(query, table, ids, read_row_ids(query, &scan, ids, ROWS_PER_STEP));

    struct table_writer *writer = writer_create(query, query->arena, table, 1, NULL);
    const struct index_writer *index_writer = index_writer_create(query, writer, index);
    const struct snapshot *locked = take_latest(query);
    struct buffer space = buffer_in(query->arena);
    for (uint32_t i = 0; i < count; i++) {
        add_entry(query, writer, index_writer, (struct row_place){ids[i], locked}, &space);
        *next_row_id = ids[i] + 1;
    }
    arena_destroy(query_switch_arena(query, outer));
    progress_add(query, PROGRESS_ROWS, count);
    return count > 0;
}
