/* change.h: making a change once it is known to be allowed, and taking it back. Transactions and
 * replay both come here, so the log is applied by the code that wrote it. Call it inside the gate.
 * Each change that can be rolled back pushes exactly one undo record. */
#pragma once

#include "txn/version.h"

/* Logs and applies a record of any kind that changes trees. An APPEND or a LOAD may fail part-way.
 * `txn` supplies the undo stack, and says whether the disk may be waited for. */
enum status change_apply(struct txn *txn, const struct record *record);

/* The room to ask of version_seek_room for a PUT by this transaction. */
size_t change_cell_bytes(const struct txn *txn, size_t payload_bytes);
/* change_apply for a PUT whose leaf is latched, and stays so. */
enum status change_put(struct txn *txn, struct tree *tree, struct cursor *at,
                       const struct record *record);

/* Logs it, and undoes all but the first `kept_count` changes. It may wait for the disk. */
enum status change_roll_back(struct txn *txn, uint64_t kept_count);

/* Takes back the change that an undo record tells of, in the tree that it names. Logs nothing. */
enum status change_undo(struct store *store, const struct record *undo);

static inline enum status change_check_size(struct tree_entry entry) {
    if (UNLIKELY(entry.key.len > TREE_MAX_KEY_BYTES)) {
        return status_fail(STATUS_TOO_LARGE, "key size %zu exceeds maximum %d", entry.key.len,
                           TREE_MAX_KEY_BYTES);
    }
    if (UNLIKELY(entry.key.len + entry.value.len > TREE_MAX_ENTRY_BYTES)) {
        return status_fail(STATUS_TOO_LARGE, "entry size %zu exceeds maximum %d",
                           entry.key.len + entry.value.len, TREE_MAX_ENTRY_BYTES);
    }
    return STATUS_OK;
}
