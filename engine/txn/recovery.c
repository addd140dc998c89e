/* What a checkpoint saves besides pages, and starting again from it.
 * The state is a sequence of varints. Each list ends with a zero.
 *   start        the cut's frame LSN and LSN, the lowest unsettled transaction id, the next one,
 *                the next tree id
 *   trees        id, root page, page count, entries, next row id
 *   purge tasks  1, tree, page, from, to, frees page
 *   undo stacks  page count, the pages, start, end, record count, leaves garbage, transaction id
 *   marks        a tree's id, a list of its marks (marks.c)
 * The state may end before the marks. */
#include <stdlib.h>

#include "txn/change.h"
#include "txn/marks.h"
#include "wal/archive.h"

enum { DEFAULT_SEGMENT_BYTES = 16 << 20, MAX_SPARE_LOG_BYTES = 1 << 30 };

/* --- Saving --- */

static void put_all(struct buffer *state, const uint64_t *numbers, size_t count) {
    for (size_t i = 0; i < count; i++) {
        buffer_varint(state, numbers[i]);
    }
}

#define PUT(state, ...)                                                                            \
    put_all(state, (uint64_t[]){__VA_ARGS__}, COUNT_OF(((uint64_t[]){__VA_ARGS__})))

static void save_trees(struct store *store, struct buffer *state) {
    size_t bucket;
    for (struct tree *tree = NULL; (tree = forest_next(&store->forest, tree, &bucket));) {
        PUT(state, tree->id, tree->pages.root, tree->pages.page_count, tree->entries,
            tree->next_row_id);
    }
    PUT(state, 0);
}

static void save_purge_tasks(struct store *store, struct buffer *state) {
    size_t count;
    const struct purge_task *task = purge_tasks(&store->purge, &count);
    for (; count > 0; count--, task++) {
        PUT(state, 1, task->tree, task->page, task->from, task->to, task->frees_page);
    }
    PUT(state, 0);
}

static void save_undo_stacks(struct store *store, struct buffer *state) {
    pthread_mutex_lock(&store->roster_mutex);
    for (const struct txn *txn = store->roster; txn; txn = txn->next) {
        const struct undo *undo = &txn->undo;
        if (!undo->pages.len) {
            continue;
        }
        PUT(state, undo_page_count(undo));
        for (size_t i = 0; i < undo_page_count(undo); i++) {
            PUT(state, undo_page(undo, i));
        }
        PUT(state, undo->start, undo->end, undo->count, undo->leaves_garbage,
            undo->count ? txn->id : 0);
    }
    pthread_mutex_unlock(&store->roster_mutex);
    PUT(state, 0);
}

static void save_marks(struct store *store, struct buffer *state) {
    size_t bucket;
    for (struct tree *tree = NULL; (tree = forest_next(&store->forest, tree, &bucket));) {
        if (tree->marks) {
            PUT(state, tree->id);
            marks_save(tree, state);
        }
    }
    PUT(state, 0);
}

void store_save_state(struct store *store, struct wal_position cut, struct buffer *state) {
    struct ledger *ledger = &store->ledger;
    latch_lock(&ledger->latch);
    PUT(state, cut.frame_lsn, cut.lsn, ledger->settled_below,
        MAX(ledger->next_id, ledger->reserved_below), store->forest.next_id);
    latch_unlock(&ledger->latch);
    save_trees(store, state);
    save_purge_tasks(store, state);
    save_undo_stacks(store, state);
    save_marks(store, state);
}

/* --- The transactions that replay acts for --- */

struct recovery {
    struct store *store;
    struct interrupt interrupt;
    struct txn *idle; /* has no transaction; it serves the records that belong to none */
    const char *state, *state_end; /* the part not read yet */
};

/* Those that are running are found through the ledger. */
static enum status txn_for(struct recovery *recovery, uint64_t id, struct txn **txn) {
    struct ledger *ledger = &recovery->store->ledger;
    uint64_t state = id ? ledger_state(ledger, id) : LEDGER_SETTLED;
    if (state != LEDGER_SETTLED) {
        *txn = (struct txn *)(uintptr_t)(state & ~LEDGER_RUNNING);
        return STATUS_OK;
    }
    if (!recovery->idle) {
        RETURN_IF_FAILED(txn_open(recovery->store, &recovery->interrupt, 0, &recovery->idle));
    }
    *txn = recovery->idle;
    if (id) {
        recovery->idle = NULL;
        (*txn)->id = id;
        ledger_set(ledger, id, LEDGER_RUNNING | (uintptr_t)*txn);
        atomic_raise(&ledger->next_id, id + 1);
        ledger->writer_count++;
    }
    return STATUS_OK;
}

/* No snapshot exists yet, so a transaction is settled as soon as it ends. */
static void end_txn(struct recovery *recovery, struct txn *txn) {
    ledger_set(&recovery->store->ledger, txn->id, LEDGER_SETTLED);
    purge_adopt_undo(recovery->store, &txn->undo);
    txn_finish(txn);
    if (recovery->idle) {
        txn_close(recovery->idle);
    }
    recovery->idle = txn;
}

/* --- Loading --- */

static uint64_t take(struct recovery *recovery) {
    uint64_t number;
    recovery->state = varint_load(recovery->state, &number);
    return number;
}

static enum status load_trees(struct recovery *recovery) {
    struct store *store = recovery->store;
    for (tree_id id; (id = take(recovery));) {
        struct tree *tree;
        RETURN_IF_FAILED(forest_add(&store->forest, store->pager, id, &tree));
        tree->pages.root = (page_id)take(recovery);
        tree->pages.page_count = (uint32_t)take(recovery);
        tree->entries = take(recovery);
        tree->next_row_id = take(recovery);
    }
    return STATUS_OK;
}

static void load_purge_tasks(struct recovery *recovery) {
    while (take(recovery)) {
        struct purge_task task = {.tree = take(recovery)};
        task.page = (page_id)take(recovery);
        task.from = (uint16_t)take(recovery);
        task.to = (uint16_t)take(recovery);
        task.frees_page = take(recovery);
        purge_add(recovery->store, task);
    }
}

static enum status load_undo_stack(struct recovery *recovery, uint64_t page_count) {
    struct undo undo = {0};
    for (; page_count > 0; page_count--) {
        buffer_append(&undo.pages, &(page_id){(page_id)take(recovery)}, sizeof(page_id));
    }
    undo.start = (uint16_t)take(recovery);
    undo.end = (uint16_t)take(recovery);
    undo.count = take(recovery);
    undo.leaves_garbage = take(recovery);
    uint64_t id = take(recovery);
    struct txn *txn;
    enum status status = undo.pages.failed ? memory_exhausted() : txn_for(recovery, id, &txn);
    if (status != STATUS_OK) {
        buffer_free(&undo.pages);
    } else if (id) {
        txn->undo = undo;
        txn->change_count = undo.count;
    } else {
        purge_adopt_last_page(recovery->store, &undo);
    }
    return status;
}

static enum status load_state(struct recovery *recovery, struct wal_position *cut) {
    struct store *store = recovery->store;
    cut->frame_lsn = take(recovery);
    cut->lsn = take(recovery);
    store->ledger.settled_below = take(recovery);
    store->ledger.next_id = take(recovery);
    store->forest.next_id = take(recovery);
    RETURN_IF_FAILED(load_trees(recovery));
    load_purge_tasks(recovery);
    for (uint64_t page_count; (page_count = take(recovery));) {
        RETURN_IF_FAILED(load_undo_stack(recovery, page_count));
    }
    for (tree_id id; recovery->state < recovery->state_end && (id = take(recovery));) {
        struct tree *tree;
        RETURN_IF_FAILED(forest_require(&store->forest, id, &tree));
        RETURN_IF_FAILED(marks_load(tree, &recovery->state));
    }
    return STATUS_OK;
}

/* --- Replaying --- */

static enum status replay_record(struct recovery *recovery, const struct record *record) {
    if (record->kind == RECORD_RESERVE) {
        atomic_raise(&recovery->store->ledger.next_id, record->number);
        return STATUS_OK;
    }
    if (record->kind == RECORD_CLONE) {
        return clone_replay(recovery->store, record);
    }
    struct txn *txn;
    RETURN_IF_FAILED(txn_for(recovery, record->txn, &txn));
    if (record->kind == RECORD_ROLLBACK) {
        RETURN_IF_FAILED(change_roll_back(txn, record->number));
    } else if (record->kind != RECORD_COMMIT) {
        return change_apply(txn, record);
    }
    if (record->kind == RECORD_COMMIT || txn->change_count == 0) {
        end_txn(recovery, txn);
    }
    return STATUS_OK;
}

static enum status replay_records(void *context, struct slice records) {
    struct recovery *recovery = context;
    for (const char *next = records.data; next < records.data + records.len;) {
        struct record record;
        next = record_parse(next, &record);
        RETURN_IF_FAILED(replay_record(recovery, &record));
    }
    return purge_run(recovery->store, SIZE_MAX, &(bool){false});
}

static enum status restore(struct recovery *recovery, struct slice state) {
    struct store *store = recovery->store;
    struct wal_position cut = {0};
    RETURN_IF_FAILED(
        state.len ? load_state(recovery, &cut)
                  : forest_add(&store->forest, store->pager, TREE_ROOT, &(struct tree *){NULL}));
    store->checkpoint_lsn = cut.lsn;
    size_t segment_bytes = store->options.log_segment_bytes;
    struct wal_options options = {
        .disk = store->options.disk,
        .identity = pager_identity(store->pager),
        .segment_bytes = segment_bytes ? segment_bytes : DEFAULT_SEGMENT_BYTES,
        .spare_bytes = MIN(store->options.checkpoint_log_bytes, (size_t)MAX_SPARE_LOG_BYTES),
    };
    RETURN_IF_FAILED(wal_open(&options, cut, replay_records, recovery, &store->wal));
    const char *folder = store->options.archive_folder;
    return folder ? archive_open(folder, &options, cut.frame_lsn, &store->archive) : STATUS_OK;
}

enum status store_recover(struct store *store, struct slice state) {
    struct recovery recovery = {store, .interrupt.may_block = true, .state = state.data,
                                state.data + state.len};
    enum status status = restore(&recovery, state);
    while (store->roster) {
        struct txn *txn = store->roster;
        if (status == STATUS_OK) {
            txn_rollback(txn);
            status = wal_health(store->wal);
        } else {
            buffer_free(&txn->undo.pages);
        }
        txn_close(txn);
    }
    store->ledger.settled_below = store->ledger.next_id;
    return status;
}
