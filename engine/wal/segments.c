#include "wal/segments.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/hash.h"
#include "storage/failure.h"

#define NAME_PREFIX "log-"

enum { ZEROES_BYTES = 256 << 10, COPY_STEP_BYTES = 1 << 20 };

struct segment_name {
    char text[DISK_NAME_BYTES];
};

static struct segment_name name_of(uint64_t number) {
    struct segment_name name;
    snprintf(name.text, sizeof name.text, NAME_PREFIX "%016" PRIx64, number);
    return name;
}

struct frame_header frame_header_for(uint64_t identity, uint64_t lsn, struct slice payload) {
    uint64_t fields[] = {identity, lsn, payload.len, hash_bytes(payload)};
    return (struct frame_header){FRAME_MAGIC, (uint32_t)payload.len, lsn,
                                 hash_bytes(slice_of(fields, sizeof fields))};
}

static void note_segment(void *context, const char *name) {
    struct segments *segments = context;
    if (!slice_starts_with(slice_of_string(name), SLICE(NAME_PREFIX))) {
        return;
    }
    uint64_t number = strtoull(name + strlen(NAME_PREFIX), NULL, 16);
    if (strcmp(name, name_of(number).text) == 0) {
        segments->first = segments->limit ? MIN(segments->first, number) : number;
        segments->limit = MAX(segments->limit, number + 1);
    }
}

enum status segments_open(struct segments *segments, const struct wal_options *options) {
    *segments = (struct segments){.options = *options};
    pthread_mutex_init(&segments->mutex, NULL);
    return disk_list(options->disk, note_segment, segments);
}

void segments_close(struct segments *segments, bool erase) {
    file_close(&segments->file);
    for (uint64_t number = segments->first; erase && number < segments->limit; number++) {
        disk_remove(segments->options.disk, name_of(number).text);
    }
    pthread_mutex_destroy(&segments->mutex);
}

enum status segments_damaged(struct segments *segments, uint64_t lsn, const char *what) {
    uint64_t bytes = segments->options.segment_bytes;
    return disk_damaged(segments->options.disk, name_of(lsn / bytes).text, lsn % bytes, what);
}

/* Opens the segment of `lsn`, and shortens `*count` to what lies within it. */
static enum status seek_segment(struct segments *segments, uint64_t lsn, size_t *count) {
    uint64_t bytes = segments->options.segment_bytes, number = lsn / bytes;
    *count = MIN(*count, bytes - lsn % bytes);
    if (segments->file.disk && segments->file_number == number) {
        return STATUS_OK;
    }
    file_close(&segments->file);
    segments->file_number = number;
    return file_open(segments->options.disk, name_of(number).text, false, &segments->file);
}

enum status segments_read(struct segments *segments, uint64_t lsn, char *to, size_t count) {
    for (size_t part; (part = count) > 0; lsn += part, to += part, count -= part) {
        enum status status = seek_segment(segments, lsn, &part);
        if (status == STATUS_NOT_FOUND) {
            memset(to, 0, part);
            continue;
        }
        RETURN_IF_FAILED(status);
        RETURN_IF_FAILED(
            file_read(&segments->file, lsn % segments->options.segment_bytes, to, part));
    }
    return STATUS_OK;
}

enum status segments_write(struct segments *segments, uint64_t lsn, struct slice bytes,
                           bool *retriable) {
    for (size_t part; (part = bytes.len) > 0; lsn += part, bytes = slice_skip(bytes, part)) {
        *retriable = true;
        enum status status = seek_segment(segments, lsn, &part);
        RETURN_IF_FAILED(status == STATUS_NOT_FOUND
                             ? segments_damaged(segments, lsn, "the file is missing")
                             : status);
        RETURN_IF_FAILED(file_write(&segments->file, lsn % segments->options.segment_bytes,
                                    slice_of(bytes.data, part)));
        *retriable = false;
        RETURN_IF_FAILED(file_sync(&segments->file));
    }
    return STATUS_OK;
}

static enum status write_zeroes(struct file *file, uint64_t from, uint64_t to) {
    static char zeroes[ZEROES_BYTES]; /* never written, so it takes no memory */
    for (; from < to; from += ZEROES_BYTES) {
        RETURN_IF_FAILED(file_write(file, from, slice_of(zeroes, MIN(to - from, ZEROES_BYTES))));
    }
    return STATUS_OK;
}

/* Moves `*offset` on by making the file usable beyond it. A reused file has room already. */
static enum status grow_segment(struct file *file, uint64_t *offset, uint64_t end, bool zeroed) {
    uint64_t size;
    RETURN_IF_FAILED(file_size(file, &size));
    if (size > *offset || !zeroed) {
        end = size > *offset ? size : end;
        RETURN_IF_FAILED(file_allocate(file, *offset, end - *offset));
    } else {
        RETURN_IF_FAILED(write_zeroes(file, *offset, end));
    }
    *offset = end;
    return file_sync(file);
}

static enum status prepare_step(struct segments *segments, uint64_t step, bool zeroed) {
    struct disk *disk = segments->options.disk;
    uint64_t bytes = segments->options.segment_bytes;
    uint64_t number = segments->prepared_to / bytes, offset = segments->prepared_to % bytes;
    segments->first = segments->limit ? MIN(segments->first, number) : number;
    segments->limit = MAX(segments->limit, number + 1);
    /* A descriptor of its own, so that an error of the log's writes is not consumed here. */
    struct file file;
    RETURN_IF_FAILED(file_open(disk, name_of(number).text, true, &file));
    enum status status = grow_segment(&file, &offset, MIN(offset + step, bytes), zeroed);
    file_close(&file);
    RETURN_IF_FAILED(status);
    RETURN_IF_FAILED(disk_sync_folder(disk));
    segments->prepared_to = number * bytes + MIN(offset, bytes);
    return STATUS_OK;
}

enum status segments_prepare(struct segments *segments, uint64_t lsn, uint64_t step, bool zeroed) {
    enum status status = STATUS_OK;
    while (status == STATUS_OK && segments->prepared_to < lsn) {
        pthread_mutex_lock(&segments->mutex);
        status = segments->prepared_to < lsn ? prepare_step(segments, step, zeroed) : STATUS_OK;
        pthread_mutex_unlock(&segments->mutex);
    }
    return status;
}

enum status segments_extend(struct segments *segments, uint64_t lsn, struct slice bytes) {
    segments->prepared_to = MAX(segments->prepared_to, lsn);
    RETURN_IF_FAILED(segments_prepare(segments, lsn + bytes.len, COPY_STEP_BYTES, false));
    return segments_write(segments, lsn, bytes, &(bool){false});
}

/* A file that can be neither renamed nor removed is tried again after the next checkpoint. */
void segments_discard_before(struct segments *segments, uint64_t lsn) {
    struct disk *disk = segments->options.disk;
    uint64_t bytes = segments->options.segment_bytes;
    for (bool more = true; more;) {
        pthread_mutex_lock(&segments->mutex);
        more = segments->first < MIN(lsn / bytes, segments->limit);
        struct segment_name name = name_of(segments->first);
        uint64_t spare = MAX(segments->limit, segments->prepared_to / bytes + 1);
        if (more && spare * bytes <= segments->prepared_to + segments->options.spare_bytes &&
            disk_rename(disk, name.text, name_of(spare).text) == STATUS_OK) {
            segments->limit = spare + 1;
        } else if (more) {
            more = disk_remove(disk, name.text) == STATUS_OK;
        }
        segments->first += more;
        pthread_mutex_unlock(&segments->mutex);
    }
}

void segments_remove_spares(struct segments *segments) {
    pthread_mutex_lock(&segments->mutex);
    uint64_t in_use = MAX(segments->first, segments->prepared_to / segments->options.segment_bytes);
    while (segments->limit > in_use + 1 &&
           disk_remove(segments->options.disk, name_of(segments->limit - 1).text) == STATUS_OK) {
        segments->limit--;
    }
    pthread_mutex_unlock(&segments->mutex);
}
