/* backup.h: a store as a stream of bytes, and a store made from such a stream.
 *   K1. A backup is a checkpoint, taken when it starts, and the log through that checkpoint's cut.
 *       The checkpoint is pinned while it is read, and nobody waits for the reader.
 *   K2. A restored store has an identity of its own. Its log is therefore never taken for that of
 *       the store that it came from, in an archive or elsewhere.
 * The stream is a sequence of blocks, each a struct backup_block and its payload:
 *   HEAD   once     a struct backup_head
 *   PAGE   many     an image as the data file stores it; `place` is its skip << 32 | block there
 *   FRAME  0 or 1   the records of the log frame that holds the cut; `place` is its LSN
 *   END    once     nothing */
#pragma once

#include "base/buffer.h"
#include "storage/extent.h"
#include "txn/store.h"

#define BACKUP_MAGIC "LoxoBak2"       /* the digit is the format version */
#define OLDER_BACKUP_MAGIC "LoxoBak1" /* no image has a skip */

enum backup_kind { BACKUP_HEAD = 1, BACKUP_PAGE = 2, BACKUP_FRAME = 3, BACKUP_END = 4 };

struct backup_block {
    uint32_t kind;
    uint32_t payload_bytes; /* untrusted when read back */
    uint64_t place;
    uint64_t checksum; /* see backup_checksum */
};
static_assert(sizeof(struct backup_block) == 24, "new layout: change BACKUP_MAGIC");

struct backup_head {
    char magic[8];
    uint64_t stream_bytes;
    int64_t time_us; /* since 2000: the backup has the commits up to then */
    uint64_t identity, segment_bytes;
    uint64_t frame_lsn, cut_lsn;
    struct extent root;
};
static_assert(sizeof(struct backup_head) == 72, "new layout: change BACKUP_MAGIC");

/* XXH3 of the block, chained to that of the one before so that none can go missing or move. */
uint64_t backup_checksum(uint64_t previous, const struct backup_block *block, struct slice payload);

/* --- Taking one. All of these wait for the disk. --- */

struct backup;
enum status backup_begin(struct store *store, struct backup **backup);
/* Appends whole blocks until `out` has `wanted_bytes`. Appends nothing once the stream has ended.
 */
enum status backup_read(struct backup *backup, size_t wanted_bytes, struct buffer *out);
void backup_close(struct backup *backup);

/* --- Reading one --- */

struct backup_reader {
    /* Sets `*count` to less than it was only at the end of the stream. */
    enum status (*fill)(struct backup_reader *reader, char *to, size_t *count);

    struct backup_head head;   /* valid from the first block on */
    struct backup_block block; /* the latest */
    struct buffer payload;     /* its payload, for the owner to free */
    uint64_t offset;           /* of the next block */
};
/* STATUS_CORRUPT if the stream is damaged, cut short, or goes on after its END. */
enum status backup_next_block(struct backup_reader *reader);

#define RESTORE_EVERYTHING INT64_MAX

struct restore_options {
    struct disk *disk; /* an empty folder, which stays so unless the restore succeeds */
    struct backup_reader *backup;
    const char *archive_folder; /* or NULL */
    int64_t until_us;           /* stops before the first commit that is later */
    /* Called now and then with the bytes of log that have been taken from the archive. */
    void (*log_progress)(struct restore_options *options, uint64_t bytes);

    int64_t reached_us; /* set to the time of the backup, or of the last commit after it */
};
/* Leaves the files that a crash at that moment would have: store_open does the rest.
 * STATUS_NOT_FOUND if the moment is before the backup's, or after the last commit that there is. */
enum status store_restore(struct restore_options *options);
