/* The real file system behind struct disk. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/disk.h"
#include "storage/system.h"

struct posix_disk {
    struct disk disk;
    int folder_fd;
    int access; /* O_RDWR or O_RDONLY */
    char folder[];
};

static int folder_fd(struct disk *disk) { return ((struct posix_disk *)disk)->folder_fd; }

static int error_of(int result) { return result < 0 ? errno : 0; }

static int posix_list(struct disk *disk, disk_visitor *visit, void *context) {
    struct dirent **entries;
    int count = scandirat(folder_fd(disk), ".", &entries, NULL, NULL);
    if (count < 0) {
        return errno;
    }
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0) {
            visit(context, name);
        }
        free(entries[i]);
    }
    free(entries);
    return 0;
}

static int posix_open(struct disk *disk, const char *name, bool create, int *handle) {
    int access = ((struct posix_disk *)disk)->access;
    *handle = openat(folder_fd(disk), name, access | O_CLOEXEC | (create ? O_CREAT : 0), 0600);
    return error_of(*handle);
}

static void posix_close(struct disk *disk, int handle) { close(handle); }

static int posix_read(struct disk *disk, int handle, uint64_t offset, void *to, size_t count) {
    for (size_t done = 0; done < count;) {
        ssize_t got = pread(handle, (char *)to + done, count - done, (off_t)(offset + done));
        if (got == 0) {
            memset((char *)to + done, 0, count - done);
            break;
        }
        if (got < 0 && errno != EINTR) {
            return errno;
        }
        done += (size_t)MAX(got, 0);
    }
    return 0;
}

static int posix_write(struct disk *disk, int handle, uint64_t offset, struct slice bytes) {
    for (size_t done = 0; done < bytes.len;) {
        ssize_t put = pwrite(handle, bytes.data + done, bytes.len - done, (off_t)(offset + done));
        if (put < 0 && errno != EINTR) {
            return errno;
        }
        done += (size_t)MAX(put, 0);
    }
    return 0;
}

static int posix_sync(struct disk *disk, int handle) { return error_of(fdatasync(handle)); }

static int posix_size(struct disk *disk, int handle, uint64_t *bytes) {
    off_t end = lseek(handle, 0, SEEK_END);
    *bytes = (uint64_t)end;
    return end < 0 ? errno : 0;
}

static int posix_allocate(struct disk *disk, int handle, uint64_t offset, uint64_t count) {
    return posix_fallocate(handle, (off_t)offset, (off_t)count);
}

static int posix_punch(struct disk *disk, int handle, uint64_t offset, uint64_t count) {
    int mode = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE;
    return error_of(fallocate(handle, mode, (off_t)offset, (off_t)count));
}

static int posix_truncate(struct disk *disk, int handle, uint64_t bytes) {
    return error_of(ftruncate(handle, (off_t)bytes));
}

static int posix_rename(struct disk *disk, const char *from, const char *to) {
    return error_of(renameat(folder_fd(disk), from, folder_fd(disk), to));
}

static int posix_remove(struct disk *disk, const char *name) {
    return error_of(unlinkat(folder_fd(disk), name, 0));
}

static int posix_sync_folder(struct disk *disk) { return error_of(fsync(folder_fd(disk))); }

/* Makes the entry of a new folder durable, where its parent may be read. */
static void sync_parent(int fd) {
    int parent = openat(fd, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (parent >= 0) {
        fsync(parent);
        close(parent);
    }
}

/* Creates `path` and the folders that lead to it. */
static int make_folders(char *path) {
    for (char *slash = path; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    return error_of(mkdir(path, 0700));
}

static enum status open_folder(struct posix_disk *posix) {
    const char *folder = posix->folder;
    int error = make_folders(posix->folder);
    if (error && error != EEXIST) {
        return status_fail(STATUS_IO, "could not create data folder \"%s\": %s", folder,
                           strerror(error));
    }
    posix->folder_fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (posix->folder_fd < 0) {
        return status_fail(STATUS_IO, "could not open data folder \"%s\": %m", folder);
    }
    if (!error) {
        sync_parent(posix->folder_fd);
    }
    if (flock(posix->folder_fd, LOCK_EX | LOCK_NB) == 0) {
        return STATUS_OK;
    }
    return errno == EWOULDBLOCK
               ? status_fail(STATUS_REFUSED, "data folder \"%s\" is in use by another Loxo", folder)
               : status_fail(STATUS_IO, "could not lock data folder \"%s\": %m", folder);
}

static enum status open_folder_to_read(struct posix_disk *posix) {
    posix->folder_fd = open(posix->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return posix->folder_fd >= 0 ? STATUS_OK
                                 : status_fail(errno == ENOENT ? STATUS_NOT_FOUND : STATUS_IO,
                                               "could not open \"%s\": %m", posix->folder);
}

static enum status attach(const char *folder, int access, struct disk **disk) {
    struct posix_disk *posix = malloc(sizeof *posix + strlen(folder) + 1);
    if (!posix) {
        return memory_exhausted();
    }
    posix->folder_fd = -1;
    posix->access = access;
    posix->disk = (struct disk){
        .folder = strcpy(posix->folder, folder),
        .list = posix_list,
        .open = posix_open,
        .close = posix_close,
        .read = posix_read,
        .write = posix_write,
        .sync = posix_sync,
        .size = posix_size,
        .allocate = posix_allocate,
        .punch = posix_punch,
        .truncate = posix_truncate,
        .rename = posix_rename,
        .remove = posix_remove,
        .sync_folder = posix_sync_folder,
    };
    enum status status = access == O_RDWR ? open_folder(posix) : open_folder_to_read(posix);
    if (status != STATUS_OK) {
        disk_detach(&posix->disk);
        return status;
    }
    *disk = &posix->disk;
    return STATUS_OK;
}

enum status disk_attach(const char *folder, struct disk **disk) {
    return attach(folder, O_RDWR, disk);
}

enum status disk_attach_to_read(const char *folder, struct disk **disk) {
    return attach(folder, O_RDONLY, disk);
}

enum status disk_make_private(struct disk *disk) {
    /* A mounted volume may belong to someone else. Its files are private all the same. */
    if (fchmod(folder_fd(disk), 0700) < 0 && errno != EPERM) {
        return status_fail(STATUS_IO, "could not make \"%s\" private: %m", disk->folder);
    }
    return STATUS_OK;
}

void disk_detach(struct disk *disk) {
    if (folder_fd(disk) >= 0) {
        close(folder_fd(disk));
    }
    free(disk);
}
