/* copies.h: column copies of tables. A segment is a copy of one range of row ids (txn/marks.h) as
 * one snapshot saw it, with a chunk for each column. M1. Copies are derived data. They lie
 * compressed in scratch files, are never logged, and are made again after a restart. A table gets
 * them when it is vacuumed or has been scanned. M2. A segment never changes. A scan leaves out the
 * rows that are marked, and reads those from the table, so it is exact for its snapshot. M3. Chunks
 * that are in use are cached uncompressed, within a limit. Threads: any may call. */
#pragma once

#include "catalog/catalog.h"
#include "column/chunk.h"
#include "txn/marks.h"

struct copies;

/* NULL if memory ran out. The thread that builds in the background starts when it is first needed.
 */
struct copies *copies_create(struct store *store, struct catalog *catalog, size_t cache_bytes);
void copies_destroy(struct copies *copies);

struct stored_chunk {
    struct chunk chunk; /* CHUNK_NONE if the column has large values here */
    uint64_t offset, checksum;
    uint32_t bytes, stored_bytes;
    /* Under the registry's mutex. Cached chunks that are not pinned are in a list, by age. */
    char *data;
    uint32_t pins;
    struct stored_chunk *older, *newer;
};

struct segment {
    uint32_t references; /* under the registry's mutex */
    struct copy_file *file;
    uint64_t stamp; /* of its snapshot */
    int side;
    uint32_t length; /* up to the last row that was there */
    uint32_t row_count;
    uint64_t present[MARKS_RANGE_WORDS];
    uint32_t column_count; /* zero if the range is not worth copying */
    struct stored_chunk chunks[];
};

/* The range's segment and its marks, or NULL if it has none that the snapshot can use. */
struct segment *copies_open_segment(struct copies *copies, tree_id tree, uint64_t range,
                                    const struct snapshot *snapshot,
                                    uint64_t marked[MARKS_RANGE_WORDS], uint32_t *marked_count);
void copies_close_segment(struct copies *copies, struct segment *segment);
/* A chunk's data, until it is unpinned, which must be before its segment is closed. */
const char *copies_pin(struct query *query, struct copies *copies, struct segment *segment,
                       uint32_t column);
void copies_unpin(struct copies *copies, struct segment *segment, uint32_t column);

/* Whether the table is large enough for a copy, and can have one. */
bool copies_suit(struct query *query, const struct relation *table);
/* Whether a segment is missing, or so much has changed that it should be made again. */
bool segment_is_stale(const struct segment *segment, const struct relation *table,
                      uint32_t marked_count);
/* Asks for the table's stale segments to be made in the background. */
void copies_request(struct copies *copies, uint32_t database, const struct relation *table);
/* Makes them now. The transaction is at READ COMMITTED, holds the table's lock, and has not
 * written. */
void copies_refresh(struct query *query, struct copies *copies, const struct relation *table);
