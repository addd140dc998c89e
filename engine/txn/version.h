/* version.h: the versions of an entry. The newest is the value in the leaf, and each older one is
 * the value of an undo record. Either is:
 *   u8 flags
 *   varint transaction id, varint number of the change within it     with VERSION_HAS_WRITER
 *   u32 page, u16 offset of the undo record with the version before  with VERSION_HAS_PREVIOUS
 *   the payload
 * A header whose writer is settled says nothing any more. It is stripped when its page needs the
 * room, so an update leaves no work for the purge. */
#pragma once

#include "txn/private.h"

enum version_flag {
    VERSION_DELETED = 1,
    VERSION_STRONG = 2,      /* its writer holds ROW_LOCK_UPDATE rather than NO_KEY_UPDATE */
    VERSION_KEY_CHANGED = 4, /* its writer made the entry exist, or cease to */
    VERSION_HAS_WRITER = 8,
    VERSION_HAS_PREVIOUS = 16,
    VERSION_MOVED = 32, /* a deletion by tree_delete_moved */
    VERSION_ALL_FLAGS = 63,
};

enum { VERSION_POINTER_BYTES = 6, VERSION_MAX_HEADER_BYTES = 1 + 2 * VARINT_MAX_BYTES + 6 };

static_assert((int)TREE_MAX_KEY_BYTES <= (int)NODE_MAX_KEY_BYTES, "a key must fit in a node");
static_assert(TREE_MAX_ENTRY_BYTES + VERSION_MAX_HEADER_BYTES <= NODE_MAX_ENTRY_BYTES,
              "an entry must fit in a node");

struct version {
    uint8_t flags;
    uint64_t writer, change; /* zero without VERSION_HAS_WRITER */
    struct undo_pointer previous;
    struct slice payload;
};

static ALWAYS_INLINE struct version version_parse(struct slice cell) {
    struct version version = {.flags = (uint8_t)cell.data[0]};
    const char *next = cell.data + 1;
    if (version.flags & VERSION_HAS_WRITER) {
        next = varint_load(varint_load(next, &version.writer), &version.change);
    }
    if (version.flags & VERSION_HAS_PREVIOUS) {
        version.previous = (struct undo_pointer){load_u32(next), load_u16(next + sizeof(page_id))};
        next += VERSION_POINTER_BYTES;
    }
    version.payload = slice_skip(cell, (size_t)(next - cell.data));
    return version;
}

/* Writes everything that comes before the payload. */
struct slice version_header(const struct version *version, char *to);

static inline bool version_is_own(const struct txn *txn, const struct version *version) {
    return version->writer && version->writer == txn->id;
}

/* Notes that the transaction has acted on a committed version, whose writer's state is given. */
static inline void version_depend(struct txn *txn, const struct version *version, uint64_t state) {
    if (state != LEDGER_SETTLED && !(state & (LEDGER_LAZY | LEDGER_RUNNING))) {
        atomic_raise(version->flags & VERSION_KEY_CHANGED ? &txn->keys_lsn : &txn->values_lsn,
                     state);
    }
}

/* Steps back to the version before, copying it to `space` (NODE_MAX_ENTRY_BYTES), with the leaf
 * latched. STATUS_NOT_FOUND if the entry did not exist. */
enum status version_step_back(struct txn *txn, char *space, struct version *version);
/* Steps back to what the snapshot sees. STATUS_NOT_FOUND if that is nothing, or a deletion. */
enum status version_resolve(struct txn *txn, const struct snapshot *snapshot, char *space,
                            struct version *version);

/* Whether nobody can see the entry any more. */
bool version_is_dead(const struct ledger *ledger, struct slice cell);
/* Removes dead entries and strips settled headers, in a leaf that is latched exclusively. */
void version_prune(const struct ledger *ledger, struct page *leaf);
/* Latches the leaf of `key` exclusively, with room to give the key a cell of `cell_bytes`. */
enum status version_seek_room(struct store *store, struct tree *tree, struct slice key,
                              size_t cell_bytes, unsigned access, struct cursor *at);
/* The same without splitting: if there is a shortfall, nothing is latched. */
enum status version_try_room(struct store *store, struct tree *tree, struct slice key,
                             size_t cell_bytes, unsigned access, struct cursor *at,
                             struct shortfall *shortfall);
/* Gives the key at the cursor the cell that `header` and `payload` make up. */
void version_store(struct cursor *at, struct slice key, struct slice header, struct slice payload);
/* Unlatches a leaf from which entries have gone, and merges it if that has left it sparse. */
void version_leave_shrunk(struct tree *tree, struct cursor *at, struct slice key, unsigned access);
