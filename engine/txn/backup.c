/* Writing a backup's stream, and verifying it as it is read back. */
#include "txn/backup.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/hash.h"
#include "txn/private.h"
#include "wal/segments.h"

uint64_t backup_checksum(uint64_t previous, const struct backup_block *block,
                         struct slice payload) {
    uint64_t fields[] = {previous, block->kind, block->place, payload.len, hash_bytes(payload)};
    return hash_bytes(slice_of(fields, sizeof fields));
}

/* --- Writing --- */

struct backup {
    struct backup_head head;
    struct pinned_checkpoint checkpoint;
    struct buffer frame; /* its records; none if the cut fell between two frames */
    size_t pages_sent;
    uint64_t checksum; /* of the latest block */
    bool has_begun, has_ended;
};

static enum status keep_frame(void *context, uint64_t lsn, struct slice payload) {
    struct backup *backup = context;
    buffer_slice(&backup->frame, payload);
    return backup->frame.failed ? memory_exhausted() : STATUS_INTERRUPTED;
}

static enum status read_cut_frame(struct store *store, struct backup *backup) {
    struct segments log;
    uint64_t lsn = backup->head.frame_lsn;
    enum status status = segments_open(&log, wal_options_of(store->wal));
    if (status == STATUS_OK) {
        status = segments_scan(&log, lsn, keep_frame, backup);
    }
    status = status == STATUS_OK            ? segments_damaged(&log, lsn, "a frame is missing")
             : status == STATUS_INTERRUPTED ? STATUS_OK
                                            : status;
    segments_close(&log, false);
    return status;
}

static uint64_t stream_bytes(const struct backup *backup) {
    size_t blocks = 2 + backup->checkpoint.count + (backup->frame.len > 0);
    uint64_t bytes = blocks * sizeof(struct backup_block) + sizeof backup->head + backup->frame.len;
    for (size_t i = 0; i < backup->checkpoint.count; i++) {
        bytes += backup->checkpoint.extents[i].bytes;
    }
    return bytes;
}

/* With the checkpoint mutex, which keeps the log from being discarded. */
static enum status capture(struct store *store, struct backup *backup) {
    struct cut cut;
    RETURN_IF_FAILED(keeper_checkpoint(store, &cut));
    RETURN_IF_FAILED(pager_pin(store->pager, &backup->checkpoint));
    const struct wal_options *log = wal_options_of(store->wal);
    backup->head = (struct backup_head){
        .time_us = cut.time_us,
        .identity = log->identity,
        .segment_bytes = log->segment_bytes,
        .frame_lsn = cut.position.frame_lsn,
        .cut_lsn = cut.position.lsn,
        .root = backup->checkpoint.root,
    };
    memcpy(backup->head.magic, BACKUP_MAGIC, sizeof backup->head.magic);
    if (cut.position.frame_lsn < cut.position.lsn) {
        RETURN_IF_FAILED(read_cut_frame(store, backup));
    }
    backup->head.stream_bytes = stream_bytes(backup);
    return STATUS_OK;
}

enum status backup_begin(struct store *store, struct backup **begun) {
    struct backup *backup = calloc(1, sizeof *backup);
    if (!backup) {
        return memory_exhausted();
    }
    pthread_mutex_lock(&store->checkpoint_mutex);
    enum status status = capture(store, backup);
    pthread_mutex_unlock(&store->checkpoint_mutex);
    if (status != STATUS_OK) {
        backup_close(backup);
        return status;
    }
    *begun = backup;
    return STATUS_OK;
}

void backup_close(struct backup *backup) {
    pager_unpin(&backup->checkpoint);
    buffer_free(&backup->frame);
    free(backup);
}

static void put_block(struct backup *backup, struct buffer *out, enum backup_kind kind,
                      uint64_t place, struct slice payload) {
    struct backup_block block = {kind, (uint32_t)payload.len, place};
    backup->checksum = block.checksum = backup_checksum(backup->checksum, &block, payload);
    buffer_append(out, &block, sizeof block);
    buffer_slice(out, payload);
}

enum status backup_read(struct backup *backup, size_t wanted_bytes, struct buffer *out) {
    const struct pinned_checkpoint *checkpoint = &backup->checkpoint;
    if (!backup->has_begun) {
        put_block(backup, out, BACKUP_HEAD, 0, slice_of(&backup->head, sizeof backup->head));
        backup->has_begun = true;
    }
    while (backup->pages_sent < checkpoint->count && out->len < wanted_bytes && !out->failed) {
        char image[PAGE_BYTES];
        struct extent extent = checkpoint->extents[backup->pages_sent];
        RETURN_IF_FAILED(extent_read_image(checkpoint->file, extent, image));
        put_block(backup, out, BACKUP_PAGE, (uint64_t)extent.skip << 32 | extent.block,
                  slice_of(image, extent.bytes));
        backup->pages_sent++;
    }
    if (backup->pages_sent == checkpoint->count && !backup->has_ended) {
        if (backup->frame.len) {
            put_block(backup, out, BACKUP_FRAME, backup->head.frame_lsn,
                      buffer_contents(&backup->frame));
        }
        put_block(backup, out, BACKUP_END, 0, SLICE(""));
        backup->has_ended = true;
    }
    return out->failed ? memory_exhausted() : STATUS_OK;
}

/* --- Reading --- */

static enum status refuse(const struct backup_reader *reader, const char *how) {
    return status_fail(STATUS_CORRUPT, "the backup is %s at offset %" PRIu64, how, reader->offset);
}

/* In steps, so that a damaged length costs no more memory than the stream has bytes. */
static enum status take(struct backup_reader *reader, size_t bytes) {
    enum { STEP_BYTES = 1 << 20 };
    struct buffer *payload = &reader->payload;
    for (payload->len = 0; payload->len < bytes;) {
        size_t wanted = MIN(bytes - payload->len, STEP_BYTES), count = wanted;
        char *to = buffer_reserve(payload, wanted);
        RETURN_IF_FAILED(to ? reader->fill(reader, to, &count) : memory_exhausted());
        if (count < wanted) {
            return refuse(reader, "cut short");
        }
        payload->len += count;
    }
    return STATUS_OK;
}

static enum status take_head(struct backup_reader *reader) {
    bool has_shape =
        reader->block.kind == BACKUP_HEAD && reader->block.payload_bytes == sizeof reader->head;
    if (has_shape) {
        RETURN_IF_FAILED(take(reader, sizeof reader->head));
        memcpy(&reader->head, reader->payload.data, sizeof reader->head);
    }
    struct slice magic = slice_of(reader->head.magic, sizeof reader->head.magic);
    return has_shape && (slice_equal(magic, SLICE(BACKUP_MAGIC)) ||
                         slice_equal(magic, SLICE(OLDER_BACKUP_MAGIC)))
               ? STATUS_OK
               : status_fail(STATUS_CORRUPT, "this is not a backup that this Loxo can read");
}

static enum status require_end(struct backup_reader *reader) {
    size_t count = 1;
    RETURN_IF_FAILED(reader->fill(reader, &(char){0}, &count));
    return count ? refuse(reader, "followed by other bytes") : STATUS_OK;
}

enum status backup_next_block(struct backup_reader *reader) {
    struct backup_block *block = &reader->block;
    uint64_t previous = block->checksum;
    RETURN_IF_FAILED(take(reader, sizeof *block));
    memcpy(block, reader->payload.data, sizeof *block);
    if (block->kind != BACKUP_FRAME && block->payload_bytes > PAGE_BYTES && reader->offset) {
        return refuse(reader, "damaged");
    }
    RETURN_IF_FAILED(reader->offset ? take(reader, block->payload_bytes) : take_head(reader));
    if (block->checksum != backup_checksum(previous, block, buffer_contents(&reader->payload))) {
        return refuse(reader, "damaged");
    }
    reader->offset += sizeof *block + block->payload_bytes;
    return block->kind == BACKUP_END ? require_end(reader) : STATUS_OK;
}
