/* segments.h: the files under the log's stream of bytes, and the frames in that stream.
 * Segment n is "log-" and n in 16 hexadecimal digits, and holds the bytes from n * segment_bytes.
 * Space is prepared before it is written, by filling it with zeroes or by renaming a used segment,
 * so that a sync has no metadata to write. A frame names its own LSN, so old ones never match. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "wal/wal.h"

#define FRAME_MAGIC 0x314c584cu /* "LXL1", where the digit is the format version */

struct frame_header {
    uint32_t magic;
    uint32_t payload_bytes; /* untrusted when read back */
    uint64_t lsn;           /* of this header */
    uint64_t checksum;      /* XXH3 of the payload, seeded from the fields above and the identity */
};
static_assert(sizeof(struct frame_header) == 24, "new layout: change FRAME_MAGIC");

struct frame_header frame_header_for(uint64_t identity, uint64_t lsn, struct slice payload);

struct segments {
    struct wal_options options;
    struct file file; /* the one last read or written, by one thread at a time */
    uint64_t file_number;

    pthread_mutex_t mutex;        /* serialises preparing and discarding */
    _Atomic uint64_t prepared_to; /* the LSN up to which there is space */
    uint64_t first, limit;        /* the numbers of the files that may exist */
};

enum status segments_open(struct segments *segments, const struct wal_options *options);
void segments_close(struct segments *segments, bool erase);
/* What is missing reads as zeroes. */
enum status segments_read(struct segments *segments, uint64_t lsn, char *to, size_t count);
/* Writes into prepared space, and syncs. `*retriable` says that a failure came before any sync. */
enum status segments_write(struct segments *segments, uint64_t lsn, struct slice bytes,
                           bool *retriable);
/* Prepares space up to `lsn` at least, `step` bytes at a time. Space that is not `zeroed` is only
 * reserved, which suits writes so large that the metadata costs less than writing twice. */
enum status segments_prepare(struct segments *segments, uint64_t lsn, uint64_t step, bool zeroed);
/* Prepares and writes, for a log that is a copy of another. Each call goes on from the last. */
enum status segments_extend(struct segments *segments, uint64_t lsn, struct slice bytes);
void segments_discard_before(struct segments *segments, uint64_t lsn);
void segments_remove_spares(struct segments *segments);
enum status segments_damaged(struct segments *segments, uint64_t lsn, const char *what);

/* Replays whole frames from `start` and sets `*end` to where they stop. */
enum status segments_replay(struct segments *segments, struct wal_position start,
                            wal_replayer *replay, void *context, uint64_t *end);

typedef enum status frame_visitor(void *context, uint64_t lsn, struct slice payload);
/* Visits whole frames from the one at `lsn`, for as long as `visit` succeeds. It changes nothing,
 * and the log may grow meanwhile. A good frame anywhere after a bad one is damage. */
enum status segments_scan(struct segments *segments, uint64_t lsn, frame_visitor *visit,
                          void *context);
