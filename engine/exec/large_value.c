#include "exec/large_value.h"

#include <zstd.h>

enum { PIECE_BYTES = 7900, PIECE_KEY_BYTES = 14, COMPRESSION_LEVEL = 1 };

struct piece_key {
    char bytes[PIECE_KEY_BYTES];
};

static struct slice piece_key(struct piece_key *key, uint64_t row_id, uint32_t column,
                              size_t offset) {
    store_be64(key->bytes, row_id);
    store_be16(key->bytes + 8, (uint16_t)column);
    store_be32(key->bytes + 10, (uint32_t)(offset / PIECE_BYTES));
    return slice_of(key->bytes, sizeof key->bytes);
}

static size_t stored_length(struct slice stub) { return load_u32(stub.data + sizeof(uint32_t)); }

struct slice large_value_prepare(struct query *query, struct slice value, struct slice *stored) {
    query_require_worker(query);
    if (value.len > ARENA_MAX_VALUE_BYTES) {
        err_raise_value_too_long();
    }
    /* Compression fails, harmlessly, unless it saves an eighth. */
    size_t room = value.len - value.len / 8 - 1;
    char *compressed = arena_alloc(query->arena, room);
    size_t length = ZSTD_compress(compressed, room, value.data, value.len, COMPRESSION_LEVEL);
    *stored = ZSTD_isError(length) ? value : slice_of(compressed, length);
    uint32_t stub[] = {(uint32_t)value.len, (uint32_t)stored->len};
    static_assert(sizeof stub == LARGE_STUB_BYTES, "the stub is stored");
    return arena_slice(query->arena, slice_of(stub, sizeof stub));
}

void large_value_write(struct query *query, const struct relation *table, uint64_t row_id,
                       uint32_t column, struct slice stored) {
    for (size_t offset = 0; offset < stored.len; offset += PIECE_BYTES) {
        struct piece_key key;
        struct tree_entry piece = {
            piece_key(&key, row_id, column, offset),
            slice_of(stored.data + offset, MIN(PIECE_BYTES, stored.len - offset))};
        query_check_interrupt(query);
        query_check_status(query, tree_insert(query->txn, table->large_tree, piece, 0));
    }
}

static _Noreturn void raise_damaged(struct query *query, const struct relation *table,
                                    uint64_t row_id) {
    err_raise(query, SQLSTATE_DATA_CORRUPTED, "a large value of row %llu in \"%s\" is damaged",
              (unsigned long long)row_id, table->object.name);
}

struct slice large_value_read(struct query *query, const struct relation *table,
                              struct row_place place, uint32_t column, struct slice stub) {
    enum { QUICK_MAX_BYTES = 64 * 1024 };
    size_t length = load_u32(stub.data), stored = stored_length(stub);
    if (length > QUICK_MAX_BYTES) {
        query_require_worker(query);
    }
    char *value = arena_alloc(query->arena, length);
    struct arena *scratch = arena_child(query->arena);
    char *pieces = stored == length ? value : arena_alloc(scratch, stored);
    for (size_t offset = 0; offset < stored; offset += PIECE_BYTES) {
        char space[TREE_MAX_ENTRY_BYTES];
        struct piece_key key;
        struct slice piece;
        query_check_interrupt(query);
        enum status status = tree_get(query->txn, place.snapshot, table->large_tree,
                                      piece_key(&key, place.row_id, column, offset), space, &piece);
        if (status == STATUS_NOT_FOUND ||
            (status == STATUS_OK && piece.len != MIN(PIECE_BYTES, stored - offset))) {
            raise_damaged(query, table, place.row_id);
        }
        query_check_status(query, status);
        memcpy(pieces + offset, piece.data, piece.len);
    }
    if (stored != length && ZSTD_decompress(value, length, pieces, stored) != length) {
        raise_damaged(query, table, place.row_id);
    }
    arena_destroy(scratch);
    return slice_of(value, length);
}

void large_value_delete(struct query *query, const struct relation *table, uint64_t row_id,
                        uint32_t column, struct slice stub) {
    for (size_t offset = 0; offset < stored_length(stub); offset += PIECE_BYTES) {
        struct piece_key key;
        struct tree_target piece = {table->large_tree, piece_key(&key, row_id, column, offset),
                                    .lock = ROW_LOCK_UPDATE};
        query_check_interrupt(query);
        query_check_status(query, tree_delete(query->txn, &piece));
    }
}
