#include "storage/disk.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

static enum status outcome(int error, const char *action, struct disk *disk, const char *name) {
    if (!error) {
        return STATUS_OK;
    }
    bool full = error == ENOSPC || error == EDQUOT || error == EFBIG;
    char text[128];
    return status_fail(full ? STATUS_NO_SPACE : STATUS_IO, "could not %s \"%s/%s\": %s", action,
                       disk->folder, name, strerror_r(error, text, sizeof text));
}

enum status disk_damaged(struct disk *disk, const char *name, uint64_t offset, const char *what) {
    return status_fail(STATUS_CORRUPT, "file \"%s/%s\" is damaged at offset %" PRIu64 ": %s",
                       disk->folder, name, offset, what);
}

enum status disk_list(struct disk *disk, disk_visitor *visit, void *context) {
    return outcome(disk->list(disk, visit, context), "list", disk, "");
}

enum status disk_rename(struct disk *disk, const char *from, const char *to) {
    return outcome(disk->rename(disk, from, to), "rename", disk, from);
}

enum status disk_remove(struct disk *disk, const char *name) {
    int error = disk->remove(disk, name);
    return outcome(error == ENOENT ? 0 : error, "remove", disk, name);
}

enum status disk_sync_folder(struct disk *disk) {
    return outcome(disk->sync_folder(disk), "sync", disk, "");
}

enum status file_open(struct disk *disk, const char *name, bool create, struct file *file) {
    snprintf(file->name, sizeof file->name, "%s", name);
    int error = disk->open(disk, name, create, &file->handle);
    file->disk = error ? NULL : disk;
    return error == ENOENT && !create ? STATUS_NOT_FOUND : outcome(error, "open", disk, name);
}

void file_close(struct file *file) {
    if (file->disk) {
        file->disk->close(file->disk, file->handle);
        file->disk = NULL;
    }
}

enum status file_read(struct file *file, uint64_t offset, void *to, size_t count) {
    struct disk *disk = file->disk;
    return outcome(disk->read(disk, file->handle, offset, to, count), "read", disk, file->name);
}

enum status file_write(struct file *file, uint64_t offset, struct slice bytes) {
    struct disk *disk = file->disk;
    return outcome(disk->write(disk, file->handle, offset, bytes), "write", disk, file->name);
}

enum status file_sync(struct file *file) {
    struct disk *disk = file->disk;
    return outcome(disk->sync(disk, file->handle), "sync", disk, file->name);
}

enum status file_size(struct file *file, uint64_t *bytes) {
    struct disk *disk = file->disk;
    return outcome(disk->size(disk, file->handle, bytes), "measure", disk, file->name);
}

enum status file_allocate(struct file *file, uint64_t offset, uint64_t count) {
    struct disk *disk = file->disk;
    return outcome(disk->allocate(disk, file->handle, offset, count), "extend", disk, file->name);
}

enum status file_punch(struct file *file, uint64_t offset, uint64_t count) {
    struct disk *disk = file->disk;
    return outcome(disk->punch(disk, file->handle, offset, count), "shrink", disk, file->name);
}

enum status file_truncate(struct file *file, uint64_t bytes) {
    struct disk *disk = file->disk;
    return outcome(disk->truncate(disk, file->handle, bytes), "truncate", disk, file->name);
}
