/* root_tree.c: the catalog's rows in TREE_ROOT. Numbers in keys and values are big-endian.
 *
 *     'F'                              u32 format version
 *     'N'                              u32 limit below which OIDs may have been handed out
 *     'O' u32 database  u32 oid  u32 n    the n-th chunk of the descriptor (descriptor.h)
 */
#include "catalog/held_snapshot.h"
#include "catalog/internal.h"

enum {
    CATALOG_FORMAT_VERSION = 1,
    CHUNK_BYTES = 4000,
    OBJECT_KEY_BYTES = 13,
    OBJECT_PREFIX_BYTES = 9, /* the part of the key that the chunks of one object share */
    ROWS_PER_READ = 64,
};

static bool read_number(struct query *query, struct slice key, uint32_t *number) {
    char *space = arena_alloc(query->arena, TREE_MAX_ENTRY_BYTES);
    struct snapshot snapshot;
    struct slice value;
    query_check_status(query, txn_take_snapshot(query->txn, SNAPSHOT_LATEST, &snapshot));
    enum status status = tree_get(query->txn, &snapshot, TREE_ROOT, key, space, &value);
    txn_release_snapshot(query->txn, &snapshot);
    if (status == STATUS_NOT_FOUND) {
        return false;
    }
    query_check_status(query, status);
    if (value.len != sizeof *number) {
        err_raise(query, SQLSTATE_DATA_CORRUPTED, "the catalog's header is malformed");
    }
    *number = load_be32(value.data);
    return true;
}

bool root_tree_exists(struct query *query) {
    uint32_t version;
    if (!read_number(query, SLICE("F"), &version)) {
        return false;
    }
    if (version > CATALOG_FORMAT_VERSION) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "the catalog has format version %u, but this release reads up to %d", version,
                  CATALOG_FORMAT_VERSION);
    }
    return true;
}

void root_tree_format(struct query *query) {
    char value[sizeof(uint32_t)];
    store_be32(value, CATALOG_FORMAT_VERSION);
    struct tree_entry entry = {SLICE("F"), slice_of(value, sizeof value)};
    query_check_status(query, tree_insert(query->txn, TREE_ROOT, entry, 0));
}

uint32_t root_tree_oid_limit(struct query *query) {
    uint32_t limit;
    return read_number(query, SLICE("N"), &limit) ? limit : OID_FIRST_ASSIGNED;
}

enum status root_tree_set_oid_limit(struct txn *txn, uint32_t limit) {
    char value[sizeof limit];
    store_be32(value, limit);
    return tree_overwrite(txn, TREE_ROOT,
                          (struct tree_entry){SLICE("N"), slice_of(value, sizeof value)});
}

uint32_t root_tree_write(struct query *query, uint32_t database, uint32_t oid, struct slice bytes,
                         uint32_t old_chunk_count) {
    char key[OBJECT_KEY_BYTES] = {'O'};
    store_be32(key + 1, database);
    store_be32(key + 5, oid);
    struct tree_target target = {TREE_ROOT, slice_of(key, sizeof key), .lock = ROW_LOCK_UPDATE};
    uint32_t chunk_count = (uint32_t)((bytes.len + CHUNK_BYTES - 1) / CHUNK_BYTES);
    for (uint32_t i = 0; i < MAX(chunk_count, old_chunk_count); i++) {
        store_be32(key + OBJECT_PREFIX_BYTES, i);
        struct slice chunk = slice_of(bytes.data, MIN(bytes.len, (size_t)CHUNK_BYTES));
        bytes = slice_skip(bytes, chunk.len);
        enum status status;
        if (i >= chunk_count) {
            status = tree_delete(query->txn, &target);
        } else if (i < old_chunk_count) {
            status = tree_replace(query->txn, &target, chunk);
        } else {
            status = tree_insert(query->txn, TREE_ROOT, (struct tree_entry){target.key, chunk}, 0);
        }
        query_check_status(query, status);
    }
    return chunk_count;
}

void root_tree_read(struct query *query,
                    void (*visit)(struct query *, void *context, uint32_t database,
                                  struct slice bytes, uint32_t chunk_count),
                    void *context) {
    struct arena *arena = arena_child(query->arena);
    struct tree_scan scan = {TREE_ROOT, snapshot_hold(query, arena, SNAPSHOT_LATEST), SLICE("O"),
                             SLICE("P")};
    tree_scan_start(&scan);
    size_t space_bytes = 4 * TREE_MAX_ENTRY_BYTES;
    char *space = arena_alloc(arena, space_bytes);
    struct buffer bytes = buffer_in(arena);
    uint32_t database = 0, chunk_count = 0;
    while (!scan.finished) {
        struct tree_entry rows[ROWS_PER_READ];
        uint32_t count = ROWS_PER_READ;
        query_check_status(query,
                           tree_scan_next(query->txn, &scan, space, space_bytes, rows, &count));
        for (const struct tree_entry *row = rows; row < rows + count; row++) {
            if (row->key.len != OBJECT_KEY_BYTES) {
                err_raise(query, SQLSTATE_DATA_CORRUPTED, "the catalog holds a malformed key");
            }
            if (chunk_count && load_be32(row->key.data + OBJECT_PREFIX_BYTES) == 0) {
                visit(query, context, database, buffer_contents(&bytes), chunk_count);
                bytes.len = chunk_count = 0;
            }
            database = load_be32(row->key.data + 1);
            buffer_slice(&bytes, row->value);
            chunk_count++;
        }
    }
    if (chunk_count) {
        visit(query, context, database, buffer_contents(&bytes), chunk_count);
    }
    arena_destroy(arena);
}
