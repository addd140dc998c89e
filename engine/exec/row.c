#include "exec/row.h"

enum {
    ROW_HAS_NULLS = 1,
    ROW_HAS_LARGE = 2,
    ROW_COUNT_SHIFT = 2,
    /* Several rows should fit a page; a row of many short values may still take up to the most. */
    ROW_WANTED_BYTES = 4000,
    ROW_MAX_BYTES = TREE_MAX_ENTRY_BYTES - TREE_ROW_KEY_BYTES,
    LARGE_MIN_BYTES = 4 * LARGE_STUB_BYTES,
};

void row_layout_init(struct row_layout *layout, struct arena *arena, const struct relation *table) {
    uint32_t count = table->columns.count;
    *layout = (struct row_layout){table, count, arena_alloc(arena, count),
                                  arena_array(arena, count, sizeof(struct value))};
    for (uint32_t i = 0; i < count; i++) {
        const struct column *column = &table->columns.items[i];
        layout->classes[i] = (uint8_t)column->class;
        layout->missing[i].is_null = column->missing.len == 0;
        if (column->missing.len > 0) {
            datum_unpack(column->missing.data, column->class, &layout->missing[i].datum);
        }
    }
}

struct row_header {
    uint32_t count;
    const char *nulls, *large, *values; /* the bitmaps may be NULL */
};

static size_t bitmap_bytes(uint32_t count) { return (count + 7) / 8; }

static bool bit_is_set(const char *bitmap, uint32_t i) {
    return bitmap && (bitmap[i / 8] >> (i % 8) & 1);
}

static ALWAYS_INLINE struct row_header read_header(struct slice row) {
    uint64_t head;
    struct row_header header = {.values = varint_load(row.data, &head)};
    header.count = (uint32_t)(head >> ROW_COUNT_SHIFT);
    if (head & ROW_HAS_NULLS) {
        header.nulls = header.values;
        header.values += bitmap_bytes(header.count);
    }
    if (head & ROW_HAS_LARGE) {
        header.large = header.values;
        header.values += bitmap_bytes(header.count);
    }
    return header;
}

static ALWAYS_INLINE struct value read_value(const struct row_layout *layout,
                                             struct row_header *header, uint32_t i) {
    if (i >= header->count) {
        return layout->missing[i];
    }
    struct value value = {.is_null = bit_is_set(header->nulls, i)};
    if (!value.is_null) {
        header->values = datum_unpack(header->values, layout->classes[i], &value.datum);
    }
    return value;
}

void row_parse(const struct row_layout *layout, struct slice row, struct row_cell *cells) {
    struct row_header header = read_header(row);
    for (uint32_t i = 0; i < layout->count; i++) {
        cells[i] = (struct row_cell){read_value(layout, &header, i),
                                     i < header.count && bit_is_set(header.large, i)};
    }
}

/* Word by word: a datum that is built in halves and then copied whole stalls the processor. */
static ALWAYS_INLINE const char *decode_value(const char *from, enum value_class class,
                                              struct vector *vector, uint32_t at) {
    uint64_t head;
    if (class == VALUE_FLOAT) {
        if (vector) {
            vector->i64[at] = (int64_t)load_u64(from);
        }
        return from + sizeof(double);
    }
    from = varint_load(from, &head);
    if (class == VALUE_INT) {
        if (vector) {
            vector->i64[at] = zigzag_decode(head);
        }
        return from;
    }
    if (head & 1) {
        uint64_t coefficient;
        from = varint_load(from, &coefficient);
        if (vector) {
            vector->wide[at].decimal.coefficient = zigzag_decode(coefficient);
            vector->wide[at].decimal.inverted_scale = ~(int64_t)(head >> 1);
        }
        return from;
    }
    if (vector) {
        vector->wide[at].bytes.data = from;
        vector->wide[at].bytes.len = head >> 1;
    }
    return from + (head >> 1);
}

void row_decode(struct query *query, const struct row_layout *layout, struct slice row,
                struct row_place place, struct vector *const *vectors, uint32_t count,
                uint32_t at) {
    const struct row_header header = read_header(row);
    const uint8_t *classes = layout->classes;
    const char *from = header.values;
    uint32_t stored = MIN(count, header.count);
    for (uint32_t i = 0; i < stored; i++) {
        bool is_null = bit_is_set(header.nulls, i);
        from = is_null ? from : decode_value(from, classes[i], vectors[i], at);
        if (vectors[i]) {
            vectors[i]->is_null[at] = is_null;
        }
    }
    for (uint32_t i = stored; i < count; i++) {
        if (vectors[i]) {
            vector_set_value(vectors[i], at, layout->missing[i]);
        }
    }
    for (uint32_t i = 0; UNLIKELY(header.large) && i < stored; i++) {
        if (vectors[i] && bit_is_set(header.large, i)) {
            vectors[i]->wide[at].bytes =
                large_value_read(query, layout->table, place, i, vectors[i]->wide[at].bytes);
        }
    }
}

static void append_bitmap(const struct row_cell *cells, uint32_t count, bool of_nulls,
                          struct buffer *out) {
    size_t start = out->len;
    buffer_repeat(out, 0, bitmap_bytes(count));
    uint8_t *bitmap = (uint8_t *)out->data + start;
    for (uint32_t i = 0; i < count; i++) {
        bitmap[i / 8] |= (of_nulls ? cells[i].value.is_null : cells[i].is_large) << (i % 8);
    }
}

static void append_row(const struct row_layout *layout, const struct row_cell *cells,
                       struct buffer *out) {
    uint64_t head = (uint64_t)layout->count << ROW_COUNT_SHIFT;
    for (uint32_t i = 0; i < layout->count; i++) {
        head |=
            (cells[i].value.is_null ? ROW_HAS_NULLS : 0) | (cells[i].is_large ? ROW_HAS_LARGE : 0);
    }
    buffer_varint(out, head);
    if (head & ROW_HAS_NULLS) {
        append_bitmap(cells, layout->count, true, out);
    }
    if (head & ROW_HAS_LARGE) {
        append_bitmap(cells, layout->count, false, out);
    }
    for (uint32_t i = 0; i < layout->count; i++) {
        if (!cells[i].value.is_null) {
            datum_pack(out, layout->classes[i], cells[i].value.datum);
        }
    }
}

static size_t borrowed_bytes(const struct row_layout *layout, const struct row_cell *cells,
                             uint32_t i) {
    const struct value *value = &cells[i].value;
    return !value->is_null && datum_borrows(layout->classes[i], value->datum)
               ? value->datum.bytes.len
               : 0;
}

/* Returns by how much the row shrinks, which is zero if no value is worth moving. */
static size_t move_longest_out(struct query *query, const struct row_layout *layout,
                               struct row_cell *cells) {
    struct row_cell *longest = NULL;
    size_t length = LARGE_MIN_BYTES;
    for (uint32_t i = 0; i < layout->count; i++) {
        if (borrowed_bytes(layout, cells, i) > length) {
            longest = &cells[i];
            length = longest->value.datum.bytes.len;
        }
    }
    if (!longest) {
        return 0;
    }
    longest->is_large = true;
    longest->value.datum.bytes =
        large_value_prepare(query, longest->value.datum.bytes, &longest->unwritten);
    return length - LARGE_STUB_BYTES;
}

bool row_encode(struct query *query, const struct row_layout *layout, struct row_cell *cells,
                struct buffer *out) {
    size_t start = out->len, size = 0;
    for (uint32_t i = 0; i < layout->count; i++) {
        size += borrowed_bytes(layout, cells, i);
    }
    for (bool moved = false;; moved = true) {
        if (size <= ROW_WANTED_BYTES) {
            append_row(layout, cells, out);
            size = out->len - start;
            if (size <= ROW_MAX_BYTES) {
                return moved;
            }
            out->len = start;
        }
        size_t saved = move_longest_out(query, layout, cells);
        if (saved == 0) {
            append_row(layout, cells, out);
            if (out->len - start > ROW_MAX_BYTES) {
                err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                          "row is too big: size %zu, maximum size %d", out->len - start,
                          ROW_MAX_BYTES);
            }
            return moved;
        }
        size -= saved;
    }
}

void row_write_large(struct query *query, const struct row_layout *layout,
                     const struct row_cell *cells, uint64_t row_id) {
    for (uint32_t i = 0; i < layout->count; i++) {
        if (cells[i].unwritten.data) {
            large_value_write(query, layout->table, row_id, i, cells[i].unwritten);
        }
    }
}
