#include "column/segment.h"

#include <inttypes.h>
#include <stdlib.h>

#include "column/packing.h"
#include "storage/failure.h"
#include "storage/system.h"

enum { PRESENT_NUMBERS = MARKS_RANGE_ROWS / 32 };

struct piece_key {
    char bytes[sizeof(uint64_t) + sizeof(uint32_t)];
};

/* Two fill a page. */
enum { PIECE_BYTES = TREE_MAX_ENTRY_BYTES - sizeof(struct piece_key) };

static struct slice piece_key(struct piece_key *key, uint64_t range, uint32_t number) {
    store_be64(key->bytes, range);
    store_be32(key->bytes + sizeof range, number);
    return slice_of(key->bytes, sizeof key->bytes);
}

static uint32_t pieces_for(size_t bytes) {
    return (uint32_t)((bytes + PIECE_BYTES - 1) / PIECE_BYTES);
}

struct segment *segment_create(uint32_t column_count, uint32_t field_count) {
    size_t fields_at =
        sizeof(struct segment) + (size_t)(column_count + field_count) * sizeof(struct stored_chunk);
    struct segment *segment = calloc(1, fields_at + field_count * sizeof(struct field_name));
    if (segment) {
        segment->column_count = column_count;
        segment->field_count = field_count;
        segment->fields = (struct field_name *)((char *)segment + fields_at);
    }
    return segment;
}

struct stored_chunk *segment_find_field(struct segment *segment, const struct field_name *name) {
    for (uint32_t i = 0; i < segment->field_count; i++) {
        if (field_equal(&segment->fields[i], name)) {
            return &segment->chunks[segment->column_count + i];
        }
    }
    return NULL;
}

/* --- Reading --- */

static bool has_copy(struct txn *txn, tree_id table) {
    return tree_size(txn_store(txn), marks_copy_tree(table)).bytes > 0;
}

static enum status read_piece(struct txn *txn, struct segment_place place, uint32_t number,
                              char *space) {
    struct piece_key key;
    return tree_get(txn, place.snapshot, marks_copy_tree(place.table),
                    piece_key(&key, place.range, number), space, &(struct slice){0});
}

enum status segment_read_head(struct txn *txn, struct segment_place place,
                              struct segment_head *head) {
    char space[TREE_MAX_ENTRY_BYTES];
    enum status status =
        has_copy(txn, place.table) ? read_piece(txn, place, 0, space) : STATUS_NOT_FOUND;
    *head = (struct segment_head){0};
    if (status == STATUS_OK) {
        memcpy(head, space, sizeof *head);
    }
    return status == STATUS_NOT_FOUND ? STATUS_OK : status;
}

/* Reads the pieces that hold that part of the stream. The caller frees `*memory` in any case. */
static enum status read_stream(struct txn *txn, struct segment_place place, uint32_t offset,
                               uint32_t bytes, char **memory, struct slice *part) {
    uint32_t first = offset / PIECE_BYTES, count = pieces_for((size_t)offset + bytes) - first;
    if (!(*memory = malloc((size_t)count * PIECE_BYTES + KERNEL_SLACK_BYTES))) {
        return memory_exhausted();
    }
    *part = slice_of(*memory + offset % PIECE_BYTES, bytes);
    enum status status = STATUS_OK;
    for (uint32_t i = 0; i < count && status == STATUS_OK; i++) {
        status = read_piece(txn, place, 1 + first + i, *memory + (size_t)i * PIECE_BYTES);
    }
    return status != STATUS_NOT_FOUND
               ? status
               : status_fail(STATUS_CORRUPT, "the column copy of tree %" PRIu64 " lacks a piece",
                             place.table);
}

static const char *take(const char *from, uint32_t *number) {
    uint64_t wide;
    from = varint_load(from, &wide);
    *number = (uint32_t)wide;
    return from;
}

static struct segment *parse_description(const char *from) {
    uint32_t length, row_count, column_count, field_count, present[PACKING_ROOM(PRESENT_NUMBERS)];
    from = take(take(take(take(from, &length), &row_count), &column_count), &field_count);
    struct segment *segment = segment_create(column_count, field_count);
    if (!segment) {
        return NULL;
    }
    segment->length = length;
    segment->row_count = row_count;
    from = packing_load(from, PRESENT_NUMBERS, present);
    memcpy(segment->present, present, sizeof segment->present);
    for (uint32_t i = 0; i < column_count + field_count; i++) {
        struct stored_chunk *stored = &segment->chunks[i];
        from = take(take(from, &stored->offset), &stored->stored_bytes);
        from = chunk_parse(from, &stored->chunk);
    }
    for (struct field_name *name = segment->fields; name < segment->fields + field_count; name++) {
        name->len = (uint8_t)*from++;
        memcpy(name->bytes, from, name->len);
        from += name->len;
    }
    return segment;
}

enum status segment_read(struct txn *txn, struct segment_place place, struct segment_head head,
                         struct segment **segment) {
    char *memory;
    struct slice description = {0};
    enum status status = read_stream(txn, place, head.description_at,
                                     head.bytes - head.description_at, &memory, &description);
    *segment = status == STATUS_OK && memory ? parse_description(description.data) : NULL;
    free(memory);
    if (!*segment) {
        return status == STATUS_OK ? memory_exhausted() : status;
    }
    (*segment)->generation = head.generation;
    return STATUS_OK;
}

enum status segment_read_chunk(struct txn *txn, struct segment_place place,
                               const struct stored_chunk *chunk, char *data) {
    char *memory;
    struct slice stored = {0};
    enum status status =
        read_stream(txn, place, chunk->offset, chunk->stored_bytes, &memory, &stored);
    if (status == STATUS_OK) {
        status = chunk_load(&chunk->chunk, stored, data);
    }
    free(memory);
    return status;
}

enum status segment_range_end(struct txn *txn, const struct snapshot *snapshot, tree_id table,
                              uint64_t *end) {
    *end = 0; /* A key starts with its range, as a row's does with its id. */
    return has_copy(txn, table) ? tree_row_id_end(txn, snapshot, marks_copy_tree(table), end)
                                : STATUS_OK;
}

/* --- Writing --- */

static void describe(const struct segment *segment, struct buffer *out) {
    buffer_varint(out, segment->length);
    buffer_varint(out, segment->row_count);
    buffer_varint(out, segment->column_count);
    buffer_varint(out, segment->field_count);
    packing_store((const uint32_t *)segment->present, PRESENT_NUMBERS, out);
    for (uint32_t i = 0; i < segment->column_count + segment->field_count; i++) {
        buffer_varint(out, segment->chunks[i].offset);
        buffer_varint(out, segment->chunks[i].stored_bytes);
        chunk_describe(&segment->chunks[i].chunk, out);
    }
    for (uint32_t i = 0; i < segment->field_count; i++) {
        buffer_byte(out, segment->fields[i].len);
        buffer_append(out, segment->fields[i].bytes, segment->fields[i].len);
    }
}

/* A value with no data deletes. */
static enum status write_piece(struct txn *txn, struct segment_place place, uint32_t number,
                               bool exists, struct slice value) {
    struct piece_key key;
    struct tree_target target = {marks_copy_tree(place.table),
                                 piece_key(&key, place.range, number)};
    return !exists      ? tree_insert(txn, target.tree, (struct tree_entry){target.key, value}, 0)
           : value.data ? tree_replace(txn, &target, value)
                        : tree_delete(txn, &target);
}

enum status segment_write(struct txn *txn, struct segment_place place, struct segment_head old,
                          const struct segment *segment, struct buffer *stream) {
    struct segment_head head = {segment->generation, (uint32_t)stream->len};
    describe(segment, stream);
    head.bytes = (uint32_t)stream->len;
    RETURN_IF_FAILED(write_piece(txn, place, 0, old.generation, slice_of(&head, sizeof head)));
    for (size_t i = 0; i < pieces_for(MAX(old.bytes, head.bytes)); i++) {
        size_t at = i * PIECE_BYTES;
        struct slice piece = at < head.bytes
                                 ? slice_of(stream->data + at, MIN(head.bytes - at, PIECE_BYTES))
                                 : (struct slice){0};
        RETURN_IF_FAILED(write_piece(txn, place, 1 + (uint32_t)i, at < old.bytes, piece));
    }
    return STATUS_OK;
}
