/* Changing and locking single entries: whether it is allowed, and waiting until it is.
 * Each operation is an attempt under a leaf's latch. One that meets a lock joins its queue there,
 * lets go of everything, waits, and starts over. */
#include "txn/change.h"
#include "txn/ssi.h"

/* True if the attempt that ended with `*status` has waited for a lock, and is to be repeated. */
static bool waited(struct txn *txn, enum status *status) {
    return UNLIKELY(txn->locks.must_wait) && (*status = lock_await(txn)) == STATUS_OK;
}

static enum row_lock lock_of(const struct version *version) {
    return version->flags & VERSION_STRONG ? ROW_LOCK_UPDATE : ROW_LOCK_NO_KEY_UPDATE;
}

/* The state of another's version. A commit shows in the ledger a moment before snapshots include
 * it, and a caller that hears of it will count on its next snapshot doing so. */
static uint64_t state_of(struct txn *txn, const struct version *version) {
    struct ledger *ledger = &txn->store->ledger;
    uint64_t state = ledger_state(ledger, version->writer);
    for (unsigned rounds = 0;
         state && !(state & LEDGER_RUNNING) && ledger->last_commit < ledger_stamp(state);) {
        latch_pause(&rounds);
    }
    version_depend(txn, version, state);
    return state;
}

static enum status queue_behind_writer(struct txn *txn, struct row_request request,
                                       const struct version *version) {
    request.writer = version->writer;
    request.change = version->change;
    request.writer_lock = lock_of(version);
    return lock_row(txn, &request);
}

/* --- Entries that exist --- */

/* Whether a commit that the snapshot does not see has changed the key, given that the newest
 * version is no obstacle to a KEY SHARE lock. */
static enum status check_key_unchanged(struct txn *txn, const struct snapshot *snapshot,
                                       struct version version) {
    char space[NODE_MAX_ENTRY_BYTES];
    while (ledger_stamp(state_of(txn, &version)) > snapshot->stamp) {
        if (version.flags & VERSION_STRONG) {
            return STATUS_CHANGED;
        }
        RETURN_IF_FAILED(version_step_back(txn, space, &version));
    }
    return STATUS_OK;
}

static enum status check_own_version(const struct tree_target *target,
                                     const struct version *version) {
    bool deleted = version->flags & VERSION_DELETED;
    if (target->snapshot ? version->change > target->snapshot->change_count : deleted) {
        return STATUS_SELF_CHANGED;
    }
    return deleted ? STATUS_NOT_FOUND : STATUS_OK;
}

static enum status check_other_version(struct txn *txn, const struct tree_target *target,
                                       const struct version *version, uint64_t state) {
    const struct snapshot *snapshot = target->snapshot;
    bool seen = snapshot && ledger_stamp(state) <= snapshot->stamp;
    if (version->flags & VERSION_DELETED) {
        return seen                             ? STATUS_NOT_FOUND
               : version->flags & VERSION_MOVED ? STATUS_MOVED
                                                : STATUS_DELETED;
    }
    return seen || !snapshot                    ? STATUS_OK
           : target->lock == ROW_LOCK_KEY_SHARE ? check_key_unchanged(txn, snapshot, *version)
                                                : STATUS_CHANGED;
}

static bool keeps_lock(const struct txn *txn, enum status status) {
    return status == STATUS_OK ||
           (status == STATUS_CHANGED && txn->mode.isolation == ISOLATION_READ_COMMITTED);
}

/* Decides the outcome for the entry at the cursor. With `take`, success leaves it locked. */
static enum status claim(struct txn *txn, struct tree *tree, const struct tree_target *target,
                         const struct cursor *at, bool take) {
    atomic_raise(&txn->keys_lsn, tree->keys_lsn);
    if (!at->found) {
        return STATUS_NOT_FOUND;
    }
    struct version version = version_parse(node_value(at->node, at->index));
    struct row_request request = {tree, target->key, target->lock, target->wait, take};
    enum status status;
    if (version_is_own(txn, &version)) {
        status = check_own_version(target, &version);
        if (lock_of(&version) >= target->lock) {
            return status;
        }
    } else {
        uint64_t state = state_of(txn, &version);
        if ((state & LEDGER_RUNNING) && row_locks_conflict(target->lock, lock_of(&version))) {
            return queue_behind_writer(txn, request, &version);
        }
        status = check_other_version(txn, target, &version, state);
    }
    if (keeps_lock(txn, status)) {
        request.take |= status == STATUS_CHANGED;
        RETURN_IF_FAILED(lock_row(txn, &request));
    }
    return status;
}

static enum status try_lock(struct txn *txn, struct tree *tree, const struct tree_target *target) {
    struct cursor at;
    RETURN_IF_FAILED(btree_seek(&tree->pages, target->key, txn_access(txn), &at));
    enum status status = claim(txn, tree, target, &at, true);
    page_unlock(at.page, PAGE_SHARED);
    return status;
}

enum status tree_lock(struct txn *txn, const struct tree_target *target) {
    struct tree *tree;
    RETURN_IF_FAILED(forest_require(&txn->store->forest, target->tree, &tree));
    enum status status;
    do {
        status = try_lock(txn, tree, target);
    } while (waited(txn, &status));
    lock_settle(txn, keeps_lock(txn, status));
    return status;
}

static enum status put(struct txn *txn, struct tree *tree, struct cursor *at,
                       struct record *record) {
    if (UNLIKELY(txn->serial)) {
        RETURN_IF_FAILED(ssi_note_write(txn, record->tree, record->key, record->key));
    }
    record->txn = txn->id;
    return change_put(txn, tree, at, record);
}

static enum status try_modify(struct txn *txn, struct tree *tree, const struct tree_target *target,
                              struct record *record) {
    struct cursor at;
    RETURN_IF_FAILED(txn_enter_gate(txn, record));
    txn_assign_id(txn);
    enum status status =
        version_seek_room(txn->store, tree, target->key, change_cell_bytes(txn, record->value.len),
                          txn_access(txn), &at);
    if (status == STATUS_OK) {
        status = claim(txn, tree, target, &at, false);
        if (status == STATUS_OK) {
            status = put(txn, tree, &at, record);
        }
        page_unlock(at.page, PAGE_EXCLUSIVE);
    }
    txn_leave_gate(txn);
    return status;
}

static enum status modify(struct txn *txn, struct tree_target target, uint8_t flags,
                          struct slice value) {
    struct tree *tree;
    RETURN_IF_FAILED(change_check_size((struct tree_entry){target.key, value}));
    RETURN_IF_FAILED(forest_require(&txn->store->forest, target.tree, &tree));
    target.lock = flags & VERSION_STRONG ? ROW_LOCK_UPDATE : ROW_LOCK_NO_KEY_UPDATE;
    struct record record = {RECORD_PUT, flags, .tree = target.tree, .key = target.key, value};
    enum status status;
    do {
        status = try_modify(txn, tree, &target, &record);
    } while (waited(txn, &status));
    lock_settle(txn, keeps_lock(txn, status));
    return status;
}

enum status tree_replace(struct txn *txn, const struct tree_target *target, struct slice value) {
    return modify(txn, *target, target->lock == ROW_LOCK_UPDATE ? VERSION_STRONG : 0, value);
}

enum status tree_delete(struct txn *txn, const struct tree_target *target) {
    return modify(txn, *target, VERSION_STRONG | VERSION_DELETED, SLICE(""));
}

enum status tree_delete_moved(struct txn *txn, const struct tree_target *target) {
    return modify(txn, *target, VERSION_STRONG | VERSION_DELETED | VERSION_MOVED, SLICE(""));
}

enum status tree_first_unseen_change(struct txn *txn, const struct tree_target *target,
                                     uint64_t *change) {
    struct tree *tree;
    struct cursor at;
    RETURN_IF_FAILED(forest_require(&txn->store->forest, target->tree, &tree));
    RETURN_IF_FAILED(btree_seek(&tree->pages, target->key, txn_access(txn), &at));
    char space[NODE_MAX_ENTRY_BYTES];
    struct version version = version_parse(node_value(at.node, at.index));
    enum status status = STATUS_OK;
    while (status == STATUS_OK && version_is_own(txn, &version) &&
           version.change > target->snapshot->change_count) {
        *change = version.change;
        status = version_step_back(txn, space, &version);
    }
    page_unlock(at.page, PAGE_SHARED);
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}

/* --- Entries that must not exist --- */

/* The keys from `lower` on that are below `upper`, or that start with `lower`. */
struct key_range {
    struct slice lower, upper;
    bool is_prefix;
    enum entry_state *state; /* if set, an undecided entry counts as live, and this tells which */
};

static bool range_reaches(const struct key_range *range, struct slice key) {
    return range->is_prefix ? slice_starts_with(key, range->lower)
                            : !range->upper.len || slice_compare(key, range->upper) < 0;
}

/* STATUS_DUPLICATE if the entry is live, STATUS_OK if it is not. */
static enum status check_absent(struct txn *txn, struct tree *tree, const struct node *node,
                                unsigned index, enum entry_state *state) {
    struct version version = version_parse(node_value(node, index));
    bool is_own = version_is_own(txn, &version);
    bool is_undecided =
        !is_own && (state_of(txn, &version) & LEDGER_RUNNING) && (version.flags & VERSION_STRONG);
    if (state) {
        *state = is_undecided ? ENTRY_UNDECIDED : is_own ? ENTRY_OWN : ENTRY_COMMITTED;
    } else if (is_undecided) {
        struct row_request request = {tree, node_key(node, index), ROW_LOCK_KEY_SHARE, LOCK_WAIT};
        return queue_behind_writer(txn, request, &version);
    }
    return (version.flags & VERSION_DELETED) && !is_undecided ? STATUS_OK : STATUS_DUPLICATE;
}

/* Goes on from `*index`, and leaves it at the live entry if there is one. */
static enum status check_leaf_vacant(struct txn *txn, struct tree *tree, const struct node *node,
                                     const struct key_range *range, unsigned *index) {
    atomic_raise(&txn->keys_lsn, tree->keys_lsn);
    for (; *index < node->count && range_reaches(range, node_key(node, *index)); ++*index) {
        RETURN_IF_FAILED(check_absent(txn, tree, node, *index, range->state));
    }
    return STATUS_OK;
}

static void copy_entry(const struct cursor *at, char *space, struct tree_entry *entry) {
    struct slice key = node_key(at->node, at->index);
    struct slice value = version_parse(node_value(at->node, at->index)).payload;
    entry->key = slice_of(memcpy(space, key.data, key.len), key.len);
    entry->value = slice_of(memcpy(space + key.len, value.data, value.len), value.len);
}

/* With STATUS_DUPLICATE, copies the live entry if there is `space` for it. */
static enum status check_vacant(struct txn *txn, struct tree *tree, const struct key_range *range,
                                char *space, struct tree_entry *entry) {
    char resume[TREE_MAX_KEY_BYTES];
    struct slice from = range->lower;
    enum status status;
    do {
        struct cursor at;
        status = btree_seek(&tree->pages, from, txn_access(txn), &at);
        if (status != STATUS_OK) {
            return status == STATUS_NOT_FOUND ? STATUS_OK : status;
        }
        status = check_leaf_vacant(txn, tree, at.node, range, &at.index);
        if (status == STATUS_DUPLICATE && space) {
            copy_entry(&at, space, entry);
        }
        from = node_fence(at.node, at.node->upper);
        from.data = memcpy(resume, from.data, from.len);
        page_unlock(at.page, PAGE_SHARED);
    } while (status == STATUS_OK && from.len && range_reaches(range, from));
    return status;
}

enum status tree_find_possible(struct txn *txn, tree_id id, struct slice lower, struct slice upper,
                               char *space, struct tree_entry *entry, enum entry_state *state) {
    struct tree *tree;
    RETURN_IF_FAILED(forest_require(&txn->store->forest, id, &tree));
    enum status status;
    do {
        status = check_vacant(txn, tree, &(struct key_range){lower, upper, .state = state}, space,
                              entry);
    } while (waited(txn, &status));
    lock_settle(txn, false);
    return status == STATUS_OK ? STATUS_NOT_FOUND : status == STATUS_DUPLICATE ? STATUS_OK : status;
}

enum status tree_find_live(struct txn *txn, tree_id id, struct slice lower, struct slice upper,
                           char *space, struct tree_entry *entry) {
    return tree_find_possible(txn, id, lower, upper, space, entry, NULL);
}

static bool leaf_holds_prefix(const struct node *node, struct slice prefix) {
    struct slice lower = node_fence(node, node->lower), upper = node_fence(node, node->upper);
    return !(lower.len > prefix.len && slice_starts_with(lower, prefix)) &&
           !(upper.len && slice_starts_with(upper, prefix));
}

/* Checks the neighbours that share the prefix, or just the key if that is empty. */
static enum status insert_at(struct txn *txn, struct tree *tree, struct cursor *at,
                             struct record *record, struct slice prefix) {
    unsigned index = at->index;
    if (prefix.len) {
        while (index > 0 && slice_starts_with(node_key(at->node, index - 1), prefix)) {
            index--;
        }
        struct key_range range = {prefix, .is_prefix = true};
        RETURN_IF_FAILED(check_leaf_vacant(txn, tree, at->node, &range, &index));
    } else if (at->found) {
        RETURN_IF_FAILED(check_absent(txn, tree, at->node, index, NULL));
    }
    return put(txn, tree, at, record);
}

/* For when the keys with the prefix may span leaves. Holding the tree's shape keeps it so, and
 * thereby sends everyone who inserts this prefix here too, one at a time. */
static enum status insert_across_leaves(struct txn *txn, struct tree *tree, struct record *record,
                                        struct slice prefix, size_t cell_bytes) {
    for (;;) {
        struct cursor at;
        struct shortfall lacking = {0};
        latch_lock(&tree->pages.shape);
        enum status status =
            check_vacant(txn, tree, &(struct key_range){prefix, .is_prefix = true}, NULL, NULL);
        if (status == STATUS_OK) {
            status = version_try_room(txn->store, tree, record->key, cell_bytes, txn_access(txn),
                                      &at, &lacking);
        }
        if (status == STATUS_OK && !lacking.bytes) {
            status = insert_at(txn, tree, &at, record, prefix);
            page_unlock(at.page, PAGE_EXCLUSIVE);
        }
        latch_unlock(&tree->pages.shape);
        if (!lacking.bytes) {
            return status;
        }
        RETURN_IF_FAILED(btree_make_room(&tree->pages, record->key, lacking, txn_access(txn)));
    }
}

static enum status try_insert(struct txn *txn, struct tree *tree, struct record *record,
                              struct slice prefix) {
    struct cursor at;
    RETURN_IF_FAILED(txn_enter_gate(txn, record));
    txn_assign_id(txn);
    size_t cell_bytes = change_cell_bytes(txn, record->value.len);
    enum status status =
        version_seek_room(txn->store, tree, record->key, cell_bytes, txn_access(txn), &at);
    if (status == STATUS_OK && (!prefix.len || leaf_holds_prefix(at.node, prefix))) {
        status = insert_at(txn, tree, &at, record, prefix);
        page_unlock(at.page, PAGE_EXCLUSIVE);
    } else if (status == STATUS_OK) {
        page_unlock(at.page, PAGE_EXCLUSIVE);
        status = insert_across_leaves(txn, tree, record, prefix, cell_bytes);
    }
    txn_leave_gate(txn);
    return status;
}

enum status tree_insert(struct txn *txn, tree_id id, struct tree_entry entry, size_t unique_len) {
    struct tree *tree;
    RETURN_IF_FAILED(change_check_size(entry));
    RETURN_IF_FAILED(forest_require(&txn->store->forest, id, &tree));
    struct record record = {RECORD_PUT, .tree = id, .key = entry.key, entry.value};
    struct slice prefix = slice_of(entry.key.data, MIN(unique_len, entry.key.len));
    enum status status;
    do {
        status = try_insert(txn, tree, &record, prefix);
    } while (waited(txn, &status));
    lock_settle(txn, false);
    if (status == STATUS_DUPLICATE && txn->serial) {
        RETURN_IF_FAILED(ssi_note_write(txn, id, entry.key, entry.key));
    }
    return status;
}
