/* Reading the log back, and telling a torn tail from damage (W1). */
#include "base/buffer.h"
#include "storage/failure.h"
#include "storage/system.h"
#include "wal/segments.h"

enum {
    READ_AHEAD_BYTES = 256 << 10,
    DAMAGE_SEARCH_BYTES = 32 << 20, /* how far beyond a bad frame to look for a good one */
};

/* A window on the stream, so that small frames do not cost a system call each. */
struct reader {
    struct segments *segments;
    uint64_t limit; /* no file reaches beyond this LSN */
    uint64_t window_lsn;
    struct buffer window;
};

static enum status view(struct reader *reader, uint64_t lsn, size_t count, const char **bytes) {
    struct buffer *window = &reader->window;
    if (lsn < reader->window_lsn || lsn + count > reader->window_lsn + window->len) {
        size_t wanted = MAX(count, MIN(reader->limit - lsn, READ_AHEAD_BYTES));
        window->len = 0;
        if (!buffer_reserve(window, wanted)) {
            return memory_exhausted();
        }
        RETURN_IF_FAILED(segments_read(reader->segments, lsn, window->data, wanted));
        reader->window_lsn = lsn;
        window->len = wanted;
    }
    *bytes = window->data + (lsn - reader->window_lsn);
    return STATUS_OK;
}

/* The whole frame, header included. STATUS_NOT_FOUND if there is no good one at `lsn`. */
static enum status read_frame(struct reader *reader, uint64_t lsn, struct slice *frame) {
    struct frame_header header;
    if (lsn + sizeof header > reader->limit) {
        return STATUS_NOT_FOUND;
    }
    RETURN_IF_FAILED(view(reader, lsn, sizeof header, &frame->data));
    memcpy(&header, frame->data, sizeof header);
    frame->len = sizeof header + header.payload_bytes;
    if (header.magic != FRAME_MAGIC || header.lsn != lsn || lsn + frame->len > reader->limit) {
        return STATUS_NOT_FOUND;
    }
    RETURN_IF_FAILED(view(reader, lsn, frame->len, &frame->data));
    uint64_t identity = reader->segments->options.identity;
    struct slice payload = slice_skip(*frame, sizeof header);
    return header.checksum == frame_header_for(identity, lsn, payload).checksum ? STATUS_OK
                                                                                : STATUS_NOT_FOUND;
}

/* STATUS_OK if a good frame starts after `lsn` and before `limit`. */
static enum status find_later_frame(struct reader *reader, uint64_t lsn, uint64_t limit) {
    const uint32_t magic = FRAME_MAGIC;
    for (lsn++; lsn + sizeof(struct frame_header) <= limit;) {
        const char *bytes;
        RETURN_IF_FAILED(view(reader, lsn, sizeof magic, &bytes));
        size_t count = (size_t)(reader->window_lsn + reader->window.len - lsn);
        const char *match = memmem(bytes, count, &magic, sizeof magic);
        if (!match) {
            lsn += count - sizeof magic + 1;
            continue;
        }
        lsn += (uint64_t)(match - bytes);
        struct slice frame;
        enum status status = read_frame(reader, lsn++, &frame);
        if (status != STATUS_NOT_FOUND) {
            return status;
        }
    }
    return STATUS_NOT_FOUND;
}

/* The last frame may have come from the kernel's cache and never have reached the disk. */
static enum status harden_frame(struct reader *reader, uint64_t lsn) {
    struct slice frame;
    bool retriable;
    RETURN_IF_FAILED(read_frame(reader, lsn, &frame));
    return segments_write(reader->segments, lsn, frame, &retriable);
}

static enum status replay_frames(struct reader *reader, struct wal_position start,
                                 wal_replayer *replay, void *context, uint64_t *end) {
    uint64_t lsn = start.frame_lsn, last_lsn = lsn;
    enum status status;
    for (struct slice frame; (status = read_frame(reader, lsn, &frame)) == STATUS_OK;
         last_lsn = lsn, lsn += frame.len) {
        uint64_t skipped = MAX(start.lsn, lsn + sizeof(struct frame_header)) - lsn;
        RETURN_IF_FAILED(replay(context, slice_skip(frame, MIN(skipped, frame.len))));
    }
    if (status == STATUS_NOT_FOUND) {
        uint64_t limit = MIN(reader->limit, lsn + DAMAGE_SEARCH_BYTES);
        status = lsn < start.lsn ? STATUS_OK : find_later_frame(reader, lsn, limit);
    }
    if (status == STATUS_OK) {
        return segments_damaged(reader->segments, lsn, "a part of the log that was durable is bad");
    }
    *end = lsn;
    return status != STATUS_NOT_FOUND ? status
           : last_lsn < lsn           ? harden_frame(reader, last_lsn)
                                      : STATUS_OK;
}

enum status segments_replay(struct segments *segments, struct wal_position start,
                            wal_replayer *replay, void *context, uint64_t *end) {
    struct reader reader = {segments, .limit = segments->limit * segments->options.segment_bytes};
    enum status status = replay_frames(&reader, start, replay, context, end);
    buffer_free(&reader.window);
    return status;
}

static enum status scan_frames(struct reader *reader, uint64_t lsn, frame_visitor *visit,
                               void *context) {
    for (struct slice frame;; lsn += frame.len) {
        enum status status = read_frame(reader, lsn, &frame);
        if (status == STATUS_NOT_FOUND) {
            status = find_later_frame(reader, lsn, reader->limit);
            if (status != STATUS_OK) {
                return status == STATUS_NOT_FOUND ? STATUS_OK : status;
            }
            reader->window.len = 0; /* It may have been on its way when we first looked. */
            status = read_frame(reader, lsn, &frame);
        }
        RETURN_IF_FAILED(
            status == STATUS_NOT_FOUND
                ? segments_damaged(reader->segments, lsn, "a part of the log is bad or missing")
                : status);
        RETURN_IF_FAILED(visit(context, lsn, slice_skip(frame, sizeof(struct frame_header))));
    }
}

enum status segments_scan(struct segments *segments, uint64_t lsn, frame_visitor *visit,
                          void *context) {
    struct reader reader = {segments, .limit = segments->limit * segments->options.segment_bytes};
    enum status status = scan_frames(&reader, lsn, visit, context);
    buffer_free(&reader.window);
    return status;
}
