/* Files for queries that overflow memory. Each loses its name as soon as it is open. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "txn/private.h"

#define NAME_PREFIX "scratch-"

struct scratch_file {
    struct file file;
};

enum status scratch_open(struct store *store, struct scratch_file **opened) {
    struct scratch_file *scratch = malloc(sizeof *scratch);
    if (!scratch) {
        return memory_exhausted();
    }
    char name[DISK_NAME_BYTES];
    snprintf(name, sizeof name, NAME_PREFIX "%" PRIu64, ++store->scratch_count);
    enum status status = file_open(store->options.disk, name, true, &scratch->file);
    if (status == STATUS_OK) {
        status = disk_remove(store->options.disk, name);
    }
    if (status != STATUS_OK) {
        scratch_close(scratch);
        return status;
    }
    *opened = scratch;
    return STATUS_OK;
}

enum status scratch_write(struct scratch_file *scratch, uint64_t offset, struct slice bytes) {
    return file_write(&scratch->file, offset, bytes);
}

enum status scratch_read(struct scratch_file *scratch, uint64_t offset, void *to, size_t count) {
    return file_read(&scratch->file, offset, to, count);
}

void scratch_close(struct scratch_file *scratch) {
    if (scratch) {
        file_close(&scratch->file);
        free(scratch);
    }
}

static void remove_if_scratch(void *disk, const char *name) {
    if (slice_starts_with(slice_of_string(name), SLICE(NAME_PREFIX))) {
        disk_remove(disk, name);
    }
}

void scratch_remove_leftovers(struct disk *disk) { disk_list(disk, remove_if_scratch, disk); }
