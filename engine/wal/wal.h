/* wal.h: orders changes and makes them durable. What a record means is its writer's business.
 * The log is one stream of bytes, cut into segment files; an LSN is an offset in the stream. The
 * records of one write form a frame, with a checksum.
 *   W1. A frame is written only once the one before it is durable. So a bad frame is a torn tail
 *       if no frame follows it, and damage if one does.
 *   W2. Appending never waits and never fails. Writers ask wal_admit first, with no latch held;
 *       a rollback does not ask, and its records wait in memory if the disk is full.
 *   W3. After a failed write or sync nothing more becomes durable: we cannot know what was kept.
 * Threads: any may call. Lock order: page latch, then the log's mutex. */
#pragma once

#include "storage/disk.h"

struct wal;

struct wal_options {
    struct disk *disk;
    uint64_t identity;      /* seeds the checksums, so that another store's frames never match */
    uint64_t segment_bytes; /* the same for the life of the store */
    uint64_t spare_bytes;   /* how much used log to keep for reuse */
};

/* Where replay starts: at `lsn`, which lies in or at the start of the frame at `frame_lsn`. */
struct wal_position {
    uint64_t frame_lsn, lsn;
};

/* Receives a run of whole records. */
typedef enum status wal_replayer(void *context, struct slice records);

/* Replays the log from `start`, and readies it for appending after the last whole frame. */
enum status wal_open(const struct wal_options *options, struct wal_position start,
                     wal_replayer *replay, void *context, struct wal **wal);
/* Without its thread the log is written only by those who wait for it. */
enum status wal_start_thread(struct wal *wal);
/* Writes nothing more. With `erase`, for when a checkpoint covers everything, removes the files. */
void wal_close(struct wal *wal, bool erase);

enum wal_purpose {
    WAL_FOR_CHANGE,
    WAL_FOR_FREEING, /* admitted a little longer, so that a full disk can be relieved */
    WAL_FOR_COMMIT,  /* and longer still, so that work under way can finish */
};
/* Succeeds when the disk has room for more, and the log's writer is keeping up. */
enum status wal_admit(struct wal *wal, enum wal_purpose purpose, bool may_block);
/* Appends the parts as one record and returns the LSN of its end. Nothing is durable yet. */
uint64_t wal_append(struct wal *wal, const struct slice *parts, size_t count);
/* A connection's latest request. How many others come before its next shows how many are at work.
 */
struct wal_requester {
    uint64_t number;
    int64_t time_us;
};
/* Asks for `lsn` to become durable soon. Unasked, it takes up to WAL_LAZY_FLUSH_US to start.
 * `writers` is how many transactions are on their way to a commit, and might share the sync. */
void wal_request(struct wal *wal, uint64_t lsn, uint32_t writers, struct wal_requester *requester);
enum status wal_wait(struct wal *wal, uint64_t lsn);

enum { WAL_LAZY_FLUSH_US = 50000 };

const struct wal_options *wal_options_of(const struct wal *wal);
struct wal_position wal_end(struct wal *wal);
uint64_t wal_durable_lsn(const struct wal *wal);
enum status wal_health(const struct wal *wal);
/* Brings W3 into force, for the reason in status_detail. */
void wal_fail(struct wal *wal, enum status status);
void wal_listen(struct wal *wal, void (*listener)(void *context), void *context);

/* Prepares files ahead of the writers, so that they seldom have to. */
void wal_prepare_space(struct wal *wal);
/* Reuses or removes the files that lie wholly before `lsn`. */
void wal_discard_before(struct wal *wal, uint64_t lsn);
/* Removes the files that are waiting to be reused. */
void wal_remove_spares(struct wal *wal);
