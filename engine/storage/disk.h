/* disk.h: the files of one data folder. All file access goes through here, so that a test can put
 * a disk in its place that loses, tears and fails writes. The engine assumes only this:
 *   D1. What was written to a file survives a power cut once `sync` has succeeded. Until then each
 *       512-byte sector holds any of the contents that it has had since the last sync.
 *   D2. Creating, renaming and removing are atomic, and survive once `sync_folder` has succeeded.
 * Threads: any may call. */
#pragma once

#include "base/slice.h"
#include "base/status.h"

typedef void disk_visitor(void *context, const char *name);

/* Each operation returns zero or an errno value. */
struct disk {
    const char *folder; /* for messages */
    int (*list)(struct disk *, disk_visitor *visit, void *context);
    int (*open)(struct disk *, const char *name, bool create, int *handle);
    void (*close)(struct disk *, int handle);
    /* Supplies zeroes for what lies past the end of the file. */
    int (*read)(struct disk *, int handle, uint64_t offset, void *to, size_t count);
    int (*write)(struct disk *, int handle, uint64_t offset, struct slice bytes);
    int (*sync)(struct disk *, int handle);
    int (*size)(struct disk *, int handle, uint64_t *bytes);
    /* Reserves space, growing the file if need be, without changing what it holds. */
    int (*allocate)(struct disk *, int handle, uint64_t offset, uint64_t count);
    /* Gives space back. What the range holds afterwards is unspecified. */
    int (*punch)(struct disk *, int handle, uint64_t offset, uint64_t count);
    int (*truncate)(struct disk *, int handle, uint64_t bytes);
    int (*rename)(struct disk *, const char *from, const char *to);
    int (*remove)(struct disk *, const char *name);
    int (*sync_folder)(struct disk *);
};

/* The real file system. Creates the folder if it is missing, and locks it against other processes.
 */
enum status disk_attach(const char *folder, struct disk **disk);
/* The same for reading a folder that another process may be writing. */
enum status disk_attach_to_read(const char *folder, struct disk **disk);
/* Shuts everyone but its owner out of an attached folder. */
enum status disk_make_private(struct disk *disk);
void disk_detach(struct disk *disk);

/* The calls below turn an errno value into a status whose detail names the file. */
enum { DISK_NAME_BYTES = 32 };

struct file {
    struct disk *disk; /* NULL while it is closed */
    int handle;
    char name[DISK_NAME_BYTES];
};

enum status disk_list(struct disk *disk, disk_visitor *visit, void *context);
enum status disk_rename(struct disk *disk, const char *from, const char *to);
enum status disk_remove(struct disk *disk, const char *name);
enum status disk_sync_folder(struct disk *disk);

/* STATUS_NOT_FOUND if it is missing and not to be created. */
enum status file_open(struct disk *disk, const char *name, bool create, struct file *file);
/* Does nothing to a closed file. */
void file_close(struct file *file);
enum status file_read(struct file *file, uint64_t offset, void *to, size_t count);
enum status file_write(struct file *file, uint64_t offset, struct slice bytes);
enum status file_sync(struct file *file);
enum status file_size(struct file *file, uint64_t *bytes);
enum status file_allocate(struct file *file, uint64_t offset, uint64_t count);
enum status file_punch(struct file *file, uint64_t offset, uint64_t count);
enum status file_truncate(struct file *file, uint64_t bytes);
/* Returns STATUS_CORRUPT. */
enum status disk_damaged(struct disk *disk, const char *name, uint64_t offset, const char *what);
