/* store_check: every page belongs to exactly one tree or undo stack, and each is well formed. */
#include <inttypes.h>

#include "txn/version.h"

struct census {
    const struct ledger *ledger;
    uint64_t live_entries;
};

static const char *verify_cell(void *context, struct slice cell) {
    struct census *census = context;
    if (!cell.len || (cell.data[0] & ~VERSION_ALL_FLAGS)) {
        return "a version has unknown flags";
    }
    struct version version = version_parse(cell);
    if (version.payload.len > cell.len) {
        return "a version's header is cut short";
    }
    if (version.writer >= census->ledger->next_id ||
        (ledger_state(census->ledger, version.writer) & LEDGER_RUNNING)) {
        return "a version is by a transaction that has not ended";
    }
    census->live_entries += !(version.flags & VERSION_DELETED);
    return NULL;
}

static void check_trees(struct store *store, struct audit *audit) {
    size_t bucket;
    for (struct tree *tree = NULL; (tree = forest_next(&store->forest, tree, &bucket));) {
        struct census census = {&store->ledger};
        btree_audit(&tree->pages, audit, verify_cell, &census);
        if (census.live_entries != tree->entries) {
            audit_fault(audit, "tree %" PRIu64 " counts %" PRIu64 " entries but has %" PRIu64,
                        tree->id, tree->entries, census.live_entries);
        }
    }
}

static void claim_undo_pages(struct store *store, struct audit *audit) {
    size_t count;
    for (const struct purge_task *task = purge_tasks(&store->purge, &count); count > 0;
         count--, task++) {
        if (task->frees_page) {
            audit_claim(audit, task->page);
        }
    }
    pthread_mutex_lock(&store->roster_mutex);
    for (const struct txn *txn = store->roster; txn; txn = txn->next) {
        for (size_t i = 0; i < undo_page_count(&txn->undo); i++) {
            audit_claim(audit, undo_page(&txn->undo, i));
        }
    }
    pthread_mutex_unlock(&store->roster_mutex);
}

enum status store_check(struct store *store, void (*report)(void *context, const char *fault),
                        void *context) {
    struct audit audit = {report, context};
    pthread_mutex_lock(&store->checkpoint_mutex);
    pthread_mutex_lock(&store->chores_mutex);
    latch_lock(&store->gate);
    enum status status = audit_begin(store->pager, &audit);
    if (status == STATUS_OK) {
        check_trees(store, &audit);
        claim_undo_pages(store, &audit);
        audit_finish(store->pager, &audit);
    }
    latch_unlock(&store->gate);
    pthread_mutex_unlock(&store->chores_mutex);
    pthread_mutex_unlock(&store->checkpoint_mutex);
    return audit.faults ? status_fail(STATUS_CORRUPT, "%" PRIu64 " faults were found", audit.faults)
                        : status;
}
