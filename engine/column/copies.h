/* copies.h: column copies of tables, in segments (segment.h).
 *   M1. A segment is written by a transaction of its own, so a scan finds the one that its snapshot
 *       sees, and it is logged, recovered, cloned and backed up as rows are.
 *   M2. A scan leaves out the rows that are marked (txn/marks.h), and reads those from the table,
 *       so it is exact for its snapshot.
 *   M3. Chunks that are in use are cached unpacked, within a limit.
 * Threads: any may call. */
#pragma once

#include "catalog/catalog.h"
#include "column/segment.h"

struct copies;

/* NULL if memory ran out. */
struct copies *copies_create(struct store *store, struct catalog *catalog, size_t cache_bytes);
/* Ends the thread that builds in the background, until the next request. */
void copies_stop(struct copies *copies);
/* After the store has been closed. */
void copies_destroy(struct copies *copies);

/* --- Reading --- */

struct open_segment {
    struct copies *copies;
    struct segment_place place;
    struct segment *segment; /* NULL if the snapshot sees none */
    bool has_marks;          /* without them it cannot be used */
    struct marked_rows marked;
};

/* Set the first two fields. If it raises, there is nothing to close. */
void copies_open(struct query *query, struct open_segment *open);
void copies_close(struct open_segment *open);
/* A chunk's data, until it is unpinned, which must be before its segment is closed. */
const char *copies_pin(struct query *query, const struct open_segment *open,
                       struct stored_chunk *chunk);
void copies_unpin(struct copies *copies, struct stored_chunk *chunk);

/* --- Keeping them up to date --- */

/* Whether the table is large enough for a copy, and can have one. */
bool copies_suit(struct query *query, const struct relation *table);
/* Whether so many rows have gone that the copy is larger than the table. */
bool copies_outweigh(struct query *query, const struct relation *table);
/* Whether the segment is missing, or so much has changed that it should be made again. To be
 * `thrifty` is to wait until the changes have cost scans about as much as that would. */
bool copies_is_stale(const struct open_segment *open, const struct relation *table, bool thrifty);
/* Counts a scan that took the field from its documents. True if it now deserves chunks. */
bool copies_want_field(struct copies *copies, const struct relation *table,
                       const struct field_name *name);
/* Asks for the table's stale segments to be made in the background. */
void copies_request(struct copies *copies, uint32_t database, const struct relation *table);
/* Makes them now. The transaction holds the table's lock, and has not written. */
void copies_refresh(struct query *query, struct copies *copies, const struct relation *table);
