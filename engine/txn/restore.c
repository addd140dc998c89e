/* Making a data folder from a backup and the archived log. The log's frames are written again, for
 * the new identity (K2), and the last may be shortened. The data file gets its name last. */
#include "storage/failure.h"
#include "storage/system.h"
#include "txn/backup.h"
#include "txn/record.h"
#include "wal/archive.h"

enum { WRITE_BYTES = 8 << 20 };

struct restore {
    struct restore_options *options;
    const struct backup_head *head;
    struct extent_file *pages;
    struct segments log;
    struct buffer frames; /* not yet written; they end at end_lsn */
    uint64_t end_lsn;
    bool has_arrived; /* at a commit that is too late */
};

static enum status write_frames(struct restore *restore) {
    struct slice frames = buffer_contents(&restore->frames);
    RETURN_IF_FAILED(restore->frames.failed ? memory_exhausted() : STATUS_OK);
    restore->frames.len = 0;
    return segments_extend(&restore->log, restore->end_lsn - frames.len, frames);
}

/* The records of the frame at `lsn` that come before the first commit that is too late. */
static struct slice wanted_records(struct restore *restore, uint64_t lsn, struct slice records) {
    struct restore_options *options = restore->options;
    uint64_t first_lsn = lsn + sizeof(struct frame_header);
    size_t kept = MAX(first_lsn, restore->head->cut_lsn) - first_lsn;
    for (struct record record; kept < records.len;) {
        const char *next = record_parse(records.data + kept, &record);
        if (record.kind == RECORD_COMMIT) {
            restore->has_arrived = (int64_t)record.number > options->until_us;
            if (restore->has_arrived) {
                return slice_of(records.data, kept);
            }
            options->reached_us = MAX(options->reached_us, (int64_t)record.number);
        }
        kept = (size_t)(next - records.data);
    }
    return records;
}

static enum status add_frame(struct restore *restore, uint64_t lsn, struct slice records) {
    records = wanted_records(restore, lsn, records);
    if (records.len) {
        struct frame_header header = frame_header_for(restore->log.options.identity, lsn, records);
        buffer_append(&restore->frames, &header, sizeof header);
        buffer_slice(&restore->frames, records);
        restore->end_lsn = lsn + sizeof header + records.len;
    }
    return restore->frames.len >= WRITE_BYTES ? write_frames(restore) : STATUS_OK;
}

static enum status add_archived_frame(void *context, uint64_t lsn, struct slice records) {
    struct restore *restore = context;
    RETURN_IF_FAILED(add_frame(restore, lsn, records));
    restore->options->log_progress(restore->options, restore->end_lsn - restore->head->cut_lsn);
    return restore->has_arrived ? STATUS_INTERRUPTED : STATUS_OK;
}

static enum status add_archived_log(struct restore *restore) {
    struct wal_options log = {.identity = restore->head->identity,
                              .segment_bytes = restore->head->segment_bytes};
    enum status status = archive_scan(restore->options->archive_folder, log, restore->end_lsn,
                                      add_archived_frame, restore);
    return status == STATUS_INTERRUPTED ? STATUS_OK : status;
}

static enum status unpack_backup(struct restore *restore) {
    struct backup_reader *reader = restore->options->backup;
    while (reader->block.kind != BACKUP_END) {
        RETURN_IF_FAILED(backup_next_block(reader));
        struct slice payload = buffer_contents(&reader->payload);
        uint64_t place = reader->block.place;
        if (reader->block.kind == BACKUP_PAGE) {
            struct extent extent = {(uint32_t)place, .skip = (uint16_t)(place >> 32)};
            RETURN_IF_FAILED(extent_draft_put(restore->pages, extent_offset(extent), payload));
        } else if (reader->block.kind == BACKUP_FRAME) {
            RETURN_IF_FAILED(add_frame(restore, place, payload));
        }
    }
    return STATUS_OK;
}

static enum status fill_folder(struct restore *restore) {
    struct restore_options *options = restore->options;
    RETURN_IF_FAILED(unpack_backup(restore));
    if (options->archive_folder && !restore->has_arrived) {
        RETURN_IF_FAILED(add_archived_log(restore));
    }
    if (options->until_us != RESTORE_EVERYTHING && !restore->has_arrived) {
        return STATUS_NOT_FOUND;
    }
    RETURN_IF_FAILED(write_frames(restore));
    return extent_draft_publish(restore->pages, restore->head->root);
}

static void note_data_file(void *found, const char *name) {
    *(bool *)found |= strcmp(name, EXTENT_FILE_NAME) == 0;
}

enum status store_restore(struct restore_options *options) {
    bool is_taken = false;
    RETURN_IF_FAILED(disk_list(options->disk, note_data_file, &is_taken));
    if (is_taken) {
        return status_fail(STATUS_REFUSED, "\"%s\" already holds a database",
                           options->disk->folder);
    }
    RETURN_IF_FAILED(backup_next_block(options->backup));
    const struct backup_head *head = &options->backup->head;
    options->reached_us = head->time_us;
    if (options->until_us < head->time_us) {
        return STATUS_NOT_FOUND;
    }
    struct restore restore = {options, head, .end_lsn = head->frame_lsn};
    RETURN_IF_FAILED(extent_draft_begin(options->disk, &restore.pages));
    struct wal_options log = {options->disk, extent_file_identity(restore.pages),
                              head->segment_bytes};
    enum status status = segments_open(&restore.log, &log);
    if (status == STATUS_OK) {
        status = fill_folder(&restore);
    }
    segments_close(&restore.log, status != STATUS_OK);
    extent_draft_close(restore.pages);
    buffer_free(&restore.frames);
    return status;
}
