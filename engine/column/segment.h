/* segment.h: a copy of one range of a table's row ids as one snapshot saw it, with a chunk for each
 * column and for some fields, and how it lies in the tree of the table's copy (txn/marks.h).
 * A key is the range (8 bytes) and a number (4), both big-endian. Number zero has the struct
 * segment_head. The rest have one stream of bytes in pieces of equal length: the chunks as
 * chunk_store gives them, and then a description of
 *   varints  length, rows, columns, fields
 *   bitmap   of the positions that have a row, as packed 32-bit numbers
 *   chunks   each as varints for its offset and its stored bytes, and what chunk_describe gives
 *   fields   each as a byte for the length of its name, and the name */
#pragma once

#include "column/chunk.h"
#include "column/field.h"
#include "txn/marks.h"

enum { SEGMENT_MAX_FIELDS = 32 };

struct segment_head {
    uint64_t generation; /* zero if the range has never been copied */
    uint32_t description_at, bytes;
};
static_assert(sizeof(struct segment_head) == 16, "new layout: raise FORMAT_VERSION");

struct stored_chunk {
    struct chunk chunk; /* CHUNK_NONE if its values are too large here */
    uint32_t offset, stored_bytes;

    /* Under the registry's mutex. Cached chunks that are not pinned are in a list, by age. */
    char *data;
    uint32_t pins;
    uint64_t last_use;
    struct stored_chunk *older, *newer;
};

struct segment {
    uint32_t references;      /* under the registry's mutex */
    _Atomic uint64_t detours; /* marked rows that scans have had to take from the table */
    uint64_t generation;
    uint32_t length; /* up to the last row that was there */
    uint32_t row_count;
    uint64_t present[MARKS_RANGE_WORDS];
    uint32_t column_count; /* zero if the range is not worth copying */
    uint32_t field_count;
    struct field_name *fields;
    struct stored_chunk chunks[]; /* the columns', then the fields' */
};

/* One range of one table, as a snapshot sees it. */
struct segment_place {
    tree_id table;
    uint64_t range;
    const struct snapshot *snapshot;
};

/* Zeroed but for the counts, and freed with free(). NULL if memory ran out. */
struct segment *segment_create(uint32_t column_count, uint32_t field_count);
/* NULL if it has none. */
struct stored_chunk *segment_find_field(struct segment *segment, const struct field_name *name);

enum status segment_read_head(struct txn *txn, struct segment_place place,
                              struct segment_head *head);
enum status segment_read(struct txn *txn, struct segment_place place, struct segment_head head,
                         struct segment **segment);
/* Fills `data`, which has the chunk's `bytes`. */
enum status segment_read_chunk(struct txn *txn, struct segment_place place,
                               const struct stored_chunk *chunk, char *data);
/* One past the last range that has a segment. */
enum status segment_range_end(struct txn *txn, const struct snapshot *snapshot, tree_id table,
                              uint64_t *end);

/* Adds the description to `stream`, which has the chunks, and puts that in place of `old`. */
enum status segment_write(struct txn *txn, struct segment_place place, struct segment_head old,
                          const struct segment *segment, struct buffer *stream);
