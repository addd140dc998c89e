#include "exec/spool.h"

#include "exec/carried.h"
#include "exec/overflow.h"

enum { BLOCK_BYTES = 32 * 1024 };

/* Whole rows, packed as carried.h says. */
struct block {
    uint64_t first_row;
    const char *data; /* NULL if it is in the file */
    uint64_t offset;
    size_t len;
};

struct spool {
    struct arena *arena;
    struct type_list types;
    size_t memory_left;
    LIST_TYPE(block_list, struct block) blocks;
    struct buffer tail; /* the rows after the last block; readers copy from it, since it moves */
    uint64_t tail_first_row, count;
    struct overflow overflow;
};

struct spool *spool_create(struct query *query, struct arena *arena, struct type_list types) {
    struct spool *spool =
        ARENA_NEW(arena, struct spool, arena,
                  .memory_left = (size_t)query->settings->work_mem_bytes, .tail = buffer_in(arena));
    list_each(type, types) {
        list_push(arena, &spool->types, *type);
    }
    return spool;
}

struct type_list spool_types(const struct spool *spool) {
    return spool->types;
}
uint64_t spool_count(const struct spool *spool) { return spool->count; }
uint64_t spool_spilled_bytes(const struct spool *spool) { return spool->overflow.bytes; }
void spool_set_memory(struct spool *spool, size_t bytes) { spool->memory_left = bytes; }

static void end_row(struct query *query, struct spool *spool) {
    spool->count++;
    if (spool->tail.len < BLOCK_BYTES) {
        return;
    }
    struct slice rows = buffer_contents(&spool->tail);
    struct block block = {.first_row = spool->tail_first_row, .len = rows.len};
    if (rows.len <= spool->memory_left) {
        block.data = arena_slice(spool->arena, rows).data;
        spool->memory_left -= rows.len;
    } else {
        block.offset = overflow_append(query, spool->arena, &spool->overflow, rows);
    }
    list_push(spool->arena, &spool->blocks, block);
    spool->tail.len = 0;
    spool->tail_first_row = spool->count;
}

void spool_add(struct query *query, struct spool *spool, const struct value *values) {
    for (uint32_t i = 0; i < spool->types.count; i++) {
        value_pack(&spool->tail, spool->types.items[i]->class, values[i]);
    }
    end_row(query, spool);
}

void spool_add_batch(struct query *query, struct spool *spool, struct batch batch) {
    vector_each(row, batch.rows) {
        for (uint32_t i = 0; i < batch.column_count; i++) {
            value_pack(&spool->tail, batch.columns[i]->class, vector_value(batch.columns[i], row));
        }
        end_row(query, spool);
    }
}

struct spool_reader {
    struct spool *spool;
    struct arena *arena;
    uint64_t row;
    /* The rows at hand are first_row up to end_row. Their offsets are found as they are needed. */
    const char *data;
    uint64_t first_row, end_row;
    struct u32_list offsets;
    struct buffer copy;
    bool copied_tail;
};

struct spool_reader *spool_open_reader(struct arena *arena, struct spool *spool) {
    return ARENA_NEW(arena, struct spool_reader, spool, arena, .copy = buffer_in(arena));
}

void spool_seek(struct spool_reader *reader, uint64_t row) { reader->row = row; }

static void load_tail(struct spool_reader *reader) {
    const struct spool *spool = reader->spool;
    if (!reader->copied_tail || reader->first_row != spool->tail_first_row) {
        reader->copy.len = reader->offsets.count = 0;
    }
    buffer_slice(&reader->copy, slice_skip(buffer_contents(&spool->tail), reader->copy.len));
    reader->data = buffer_contents(&reader->copy).data;
    reader->first_row = spool->tail_first_row;
    reader->end_row = spool->count;
    reader->copied_tail = true;
}

static void load_block(struct query *query, struct spool_reader *reader) {
    const struct spool *spool = reader->spool;
    uint32_t low = 0, high = spool->blocks.count;
    while (high - low > 1) {
        uint32_t middle = low + (high - low) / 2;
        *(spool->blocks.items[middle].first_row <= reader->row ? &low : &high) = middle;
    }
    const struct block *block = &spool->blocks.items[low];
    reader->copy.len = reader->offsets.count = 0;
    reader->first_row = reader->end_row = 0;
    reader->copied_tail = false;
    reader->data = block->data;
    if (!block->data) {
        char *copy = buffer_reserve(&reader->copy, block->len);
        overflow_read(query, &spool->overflow, block->offset, copy, block->len);
        reader->data = copy;
    }
    reader->first_row = block->first_row;
    reader->end_row = high < spool->blocks.count ? block[1].first_row : spool->tail_first_row;
}

static void note_offset(struct spool_reader *reader, const char *row) {
    list_push(reader->arena, &reader->offsets, (uint32_t)(row - reader->data));
}

/* The packed form of the reader's row, which must exist. */
static const char *locate(struct query *query, struct spool_reader *reader) {
    if (reader->row < reader->first_row || reader->row >= reader->end_row) {
        if (reader->row >= reader->spool->tail_first_row) {
            load_tail(reader);
        } else {
            load_block(query, reader);
        }
    }
    if (reader->offsets.count == 0) {
        note_offset(reader, reader->data);
    }
    while (reader->offsets.count <= reader->row - reader->first_row) {
        const char *from = reader->data + list_last(reader->offsets);
        list_each(type, reader->spool->types) {
            from = value_unpack(from, (*type)->class, &(struct value){0});
        }
        note_offset(reader, from);
    }
    return reader->data + reader->offsets.items[reader->row - reader->first_row];
}

static void advance(struct spool_reader *reader, const char *next_row) {
    if (++reader->row - reader->first_row == reader->offsets.count) {
        note_offset(reader, next_row);
    }
}

bool spool_read(struct query *query, struct spool_reader *reader, struct value *values) {
    const struct spool *spool = reader->spool;
    if (reader->row >= spool->count) {
        return false;
    }
    const char *from = spool->types.count ? locate(query, reader) : NULL;
    for (uint32_t i = 0; i < spool->types.count; i++) {
        from = value_unpack(from, spool->types.items[i]->class, &values[i]);
    }
    if (from) {
        advance(reader, from);
    } else {
        reader->row++;
    }
    return true;
}

uint32_t spool_read_batch(struct query *query, struct spool_reader *reader,
                          struct vector *const *columns, uint32_t count) {
    const struct spool *spool = reader->spool;
    if (reader->row >= spool->count) {
        return 0;
    }
    if (spool->types.count == 0) {
        count = (uint32_t)MIN(count, spool->count - reader->row);
        reader->row += count;
        return count;
    }
    const char *from = locate(query, reader);
    count = (uint32_t)MIN(count, reader->end_row - reader->row);
    for (uint32_t row = 0; row < count; row++) {
        for (uint32_t i = 0; i < spool->types.count; i++) {
            struct value value;
            from = value_unpack(from, spool->types.items[i]->class, &value);
            if (columns[i]) {
                vector_set_value(columns[i], row, value);
            }
        }
        advance(reader, from);
    }
    return count;
}
