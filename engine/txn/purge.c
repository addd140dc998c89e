#include "txn/purge.h"
#include "txn/marks.h"

#include "txn/version.h"

enum {
    CHECKPOINT_AFTER_DROP_BYTES = 4 << 20, /* only a checkpoint lets go of a dropped tree's space */
    KEPT_QUEUE_BYTES = 64 << 10,
};

void purge_add(struct store *store, struct purge_task task) {
    struct purge *purge = &store->purge;
    task.stamp = store->ledger.last_commit;
    pthread_mutex_lock(&purge->mutex);
    buffer_append(&purge->tasks, &task, sizeof task);
    purge->tasks.failed = false; /* Without memory the task is lost, which costs only space. */
    pthread_mutex_unlock(&purge->mutex);
}

void purge_adopt_undo(struct store *store, struct undo *undo) {
    size_t count = undo_page_count(undo);
    for (size_t i = 0; i < count; i++) {
        bool last = i + 1 == count;
        uint16_t from = !undo->leaves_garbage || !undo->count ? 0
                        : i == 0                              ? undo->start
                                                              : UNDO_PAGE_HEADER_BYTES;
        if (from || !last) {
            purge_add(store, (struct purge_task){.page = undo_page(undo, i),
                                                 .from = from,
                                                 .to = last ? undo->end : 0,
                                                 .frees_page = !last});
        }
    }
    if (count > 1) {
        store_u32(undo->pages.data, undo_page(undo, count - 1));
        undo->pages.len = sizeof(page_id);
    }
    undo->start = undo->end;
    undo->count = 0;
    undo->leaves_garbage = false;
}

void purge_adopt_last_page(struct store *store, struct undo *undo) {
    assert(undo->count == 0 && undo_page_count(undo) <= 1);
    if (undo->pages.len) {
        purge_add(store, (struct purge_task){.page = undo_page(undo, 0), .frees_page = true});
    }
    buffer_free(&undo->pages);
}

static enum status destroy_tree(struct store *store, struct tree *tree) {
    struct tree *copy = forest_find(&store->forest, marks_copy_tree(tree->id));
    RETURN_IF_FAILED(copy && copy != tree ? destroy_tree(store, copy) : STATUS_OK);
    uint64_t disk_bytes = 0;
    RETURN_IF_FAILED(btree_destroy(&tree->pages, &disk_bytes));
    forest_forget(tree);
    tree->id = 0;
    store->keeper.has_dropped = true;
    if (disk_bytes >= CHECKPOINT_AFTER_DROP_BYTES) {
        store->keeper.checkpoint_wanted = true;
    }
    return STATUS_OK;
}

static enum status remove_if_dead(struct store *store, struct tree *tree, struct slice key) {
    struct cursor at;
    enum status status = btree_seek(&tree->pages, key, PAGE_EXCLUSIVE | PAGE_MAY_BLOCK, &at);
    if (status != STATUS_OK) {
        return status == STATUS_NOT_FOUND ? STATUS_OK : status;
    }
    if (at.found && version_is_dead(&store->ledger, node_value(at.node, at.index))) {
        version_prune(&store->ledger, at.page);
        version_leave_shrunk(tree, &at, key, PAGE_MAY_BLOCK);
    } else if (at.node->count == 0) { /* A writer pruned it, and then wrote nothing. */
        version_leave_shrunk(tree, &at, key, PAGE_MAY_BLOCK);
    } else {
        page_unlock(at.page, PAGE_EXCLUSIVE);
    }
    return STATUS_OK;
}

static enum status complete_record(struct store *store, const struct record *record) {
    bool deletes = record->kind == RECORD_PUT && (record->flags & VERSION_DELETED);
    struct tree *tree = forest_find(&store->forest, record->tree);
    if (!tree || (!deletes && record->kind != RECORD_DROP)) {
        return STATUS_OK;
    }
    latch_lock_shared(&store->gate);
    enum status status =
        deletes ? remove_if_dead(store, tree, record->key) : destroy_tree(store, tree);
    latch_unlock_shared(&store->gate);
    return status;
}

static enum status complete_records(struct store *store, const struct purge_task *task) {
    if (task->tree) {
        return complete_record(store, &(struct record){RECORD_DROP, .tree = task->tree});
    }
    char space[PAGE_BYTES];
    struct slice records = {0};
    if (task->from) {
        RETURN_IF_FAILED(
            undo_read_records(store->pager, task->page, task->from, task->to, space, &records));
    }
    for (struct record record; undo_next_record(&records, &record);) {
        RETURN_IF_FAILED(complete_record(store, &record));
    }
    return STATUS_OK;
}

static bool peek_due_task(struct store *store, struct purge_task *task) {
    size_t count;
    pthread_mutex_lock(&store->purge.mutex);
    const struct purge_task *first = purge_tasks(&store->purge, &count);
    bool due = first && first->stamp <= store->ledger.horizon;
    if (due) {
        *task = *first;
    }
    pthread_mutex_unlock(&store->purge.mutex);
    return due;
}

static void drop_first_task(struct purge *purge) {
    struct buffer *tasks = &purge->tasks;
    pthread_mutex_lock(&purge->mutex);
    purge->done_bytes += sizeof(struct purge_task);
    if (purge->done_bytes >= tasks->len / 2) {
        tasks->len -= purge->done_bytes;
        memmove(tasks->data, tasks->data + purge->done_bytes, tasks->len);
        purge->done_bytes = 0;
    }
    if (!tasks->len && tasks->capacity > KEPT_QUEUE_BYTES) {
        buffer_free(tasks);
    }
    pthread_mutex_unlock(&purge->mutex);
}

/* The last commit is read before the snapshots, and a snapshot announces itself before it reads the
 * last commit. So one that is missed here is at least as new as the result. */
static uint64_t find_horizon(struct store *store) {
    uint64_t horizon = store->ledger.last_commit, durable = wal_durable_lsn(store->wal);
    pthread_mutex_lock(&store->roster_mutex);
    for (struct txn *txn = store->roster; txn; txn = txn->next) {
        uint64_t oldest = txn->oldest_stamp;
        horizon = MIN(horizon, oldest);
    }
    pthread_mutex_unlock(&store->roster_mutex);
    return MIN(horizon, durable);
}

enum status purge_run(struct store *store, size_t limit, bool *more) {
    *more = false;
    if (store->wal) {
        ledger_advance(&store->ledger, find_horizon(store));
    }
    for (struct purge_task task; limit > 0 && peek_due_task(store, &task); limit--) {
        RETURN_IF_FAILED(complete_records(store, &task));
        latch_lock_shared(&store->gate);
        if (task.frees_page) {
            page_free(store->pager, task.page);
        }
        drop_first_task(&store->purge);
        latch_unlock_shared(&store->gate);
    }
    *more = limit == 0;
    return STATUS_OK;
}

bool purge_is_idle(struct store *store) {
    pthread_mutex_lock(&store->purge.mutex);
    bool empty = store->purge.tasks.len == store->purge.done_bytes;
    pthread_mutex_unlock(&store->purge.mutex);
    return empty && store->ledger.settled_below == store->ledger.next_id;
}
