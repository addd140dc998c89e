#include "wal/archive.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "storage/failure.h"
#include "storage/system.h"

enum { COPY_BYTES = 4 << 20 };

struct archive {
    struct wal_options log;
    pthread_mutex_t mutex; /* guards the rest */
    uint64_t lsn;          /* how far it has been copied */
    struct segments copy;
};

static enum status attach(const char *folder, uint64_t identity, bool to_write,
                          struct disk **disk) {
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/%016" PRIx64, folder, identity) >= PATH_MAX) {
        return status_fail(STATUS_REFUSED, "the name of the archive folder is too long");
    }
    return to_write ? disk_attach(path, disk) : disk_attach_to_read(path, disk);
}

enum status archive_open(const char *folder, const struct wal_options *log, uint64_t lsn,
                         struct archive **opened) {
    struct wal_options options = *log;
    RETURN_IF_FAILED(attach(folder, log->identity, true, &options.disk));
    struct archive *archive = calloc(1, sizeof *archive);
    if (!archive) {
        disk_detach(options.disk);
        return memory_exhausted();
    }
    archive->log = *log;
    archive->lsn = lsn;
    pthread_mutex_init(&archive->mutex, NULL);
    enum status status = segments_open(&archive->copy, &options);
    if (status != STATUS_OK) {
        archive_close(archive);
        return status;
    }
    *opened = archive;
    return STATUS_OK;
}

void archive_close(struct archive *archive) {
    segments_close(&archive->copy, false);
    disk_detach(archive->copy.options.disk);
    pthread_mutex_destroy(&archive->mutex);
    free(archive);
}

/* A piece whose sync failed is written again from the log, so nothing rests on that sync. */
static enum status copy_log(struct archive *archive, uint64_t end) {
    struct segments log;
    enum status status = segments_open(&log, &archive->log);
    char *space = malloc(MIN(end - archive->lsn, COPY_BYTES));
    while (status == STATUS_OK && archive->lsn < end) {
        size_t count = MIN(end - archive->lsn, COPY_BYTES);
        status = space ? segments_read(&log, archive->lsn, space, count) : memory_exhausted();
        if (status == STATUS_OK) {
            status = segments_extend(&archive->copy, archive->lsn, slice_of(space, count));
        }
        archive->lsn += status == STATUS_OK ? count : 0;
    }
    free(space);
    segments_close(&log, false);
    return status;
}

enum status archive_catch_up(struct archive *archive, uint64_t durable_lsn) {
    pthread_mutex_lock(&archive->mutex);
    enum status status = archive->lsn < durable_lsn ? copy_log(archive, durable_lsn) : STATUS_OK;
    pthread_mutex_unlock(&archive->mutex);
    return status;
}

enum status archive_scan(const char *folder, struct wal_options log, uint64_t lsn,
                         frame_visitor *visit, void *context) {
    enum status status = attach(folder, log.identity, false, &log.disk);
    if (status == STATUS_NOT_FOUND) {
        return status_fail(STATUS_REFUSED, "\"%s\" has no log of store %016" PRIx64, folder,
                           log.identity);
    }
    RETURN_IF_FAILED(status);
    struct segments segments;
    status = segments_open(&segments, &log);
    if (status == STATUS_OK) {
        status = segments_scan(&segments, lsn, visit, context);
    }
    segments_close(&segments, false);
    disk_detach(log.disk);
    return status;
}
