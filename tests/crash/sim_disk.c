#include "tests/crash/sim_disk.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

enum { SECTOR_BYTES = 512, PUNCHED_BYTE = 0xdd };

/* An unsynced write, or a change of size if it has no bytes. */
struct sim_write {
    struct sim_write *next;
    uint64_t offset;
    size_t len;
    char bytes[];
};

struct sim_file {
    struct buffer cached, durable;
    struct sim_write *unsynced, **last;
    unsigned open_count;
};

static struct sim_disk *sim_of(struct disk *disk) { return (struct sim_disk *)disk; }

static void resize(struct buffer *contents, uint64_t size) {
    if (size > contents->len) {
        buffer_repeat(contents, 0, size - contents->len);
    }
    REQUIRE(!contents->failed, "out of memory");
    contents->len = size;
}

static void paste(struct buffer *contents, uint64_t offset, struct slice bytes) {
    resize(contents, MAX(contents->len, offset + bytes.len));
    memcpy(contents->data + offset, bytes.data, bytes.len);
}

static void change(struct sim_file *file, uint64_t offset, struct slice bytes) {
    struct sim_write *write = malloc(sizeof *write + bytes.len);
    REQUIRE(write, "out of memory");
    *write = (struct sim_write){NULL, offset, bytes.len};
    *file->last = write;
    file->last = &write->next;
    if (bytes.len) {
        memcpy(write->bytes, bytes.data, bytes.len);
        paste(&file->cached, offset, bytes);
    } else {
        resize(&file->cached, offset);
    }
}

static void persist_torn(struct sim_disk *sim, struct sim_file *file,
                         const struct sim_write *write) {
    uint64_t loss_odds = random_one_in(&sim->random, 2) ? 2 : 16;
    for (size_t done = 0, part; done < write->len; done += part) {
        part = MIN(write->len - done, SECTOR_BYTES - (write->offset + done) % SECTOR_BYTES);
        if (!random_one_in(&sim->random, loss_odds)) {
            paste(&file->durable, write->offset + done, slice_of(write->bytes + done, part));
        }
    }
}

/* Empties the list of unsynced writes: onto the disk if `reliably`, and otherwise by chance. */
static void persist(struct sim_disk *sim, struct sim_file *file, bool reliably) {
    enum { WHOLE, TORN, LOST, FATES };
    for (struct sim_write *write = file->unsynced, *next; write; write = next) {
        uint64_t fate = reliably ? WHOLE : random_below(&sim->random, FATES);
        if (fate == WHOLE && !write->len) {
            resize(&file->durable, write->offset);
        } else if (fate == WHOLE) {
            paste(&file->durable, write->offset, slice_of(write->bytes, write->len));
        } else if (fate == TORN) {
            persist_torn(sim, file, write);
        }
        next = write->next;
        free(write);
    }
    file->unsynced = NULL;
    file->last = &file->unsynced;
}

static void free_file(struct sim_disk *sim, int handle) {
    struct sim_file *file = sim->files[handle];
    persist(sim, file, true);
    buffer_free(&file->cached);
    buffer_free(&file->durable);
    free(file);
    sim->files[handle] = NULL;
}

static void free_unreachable_files(struct sim_disk *sim) {
    for (int i = 0; i < SIM_MAX_FILES; i++) {
        if (sim->files[i] && !sim->files[i]->open_count && !sim->folder.files[i].name[0] &&
            !sim->durable_folder.files[i].name[0]) {
            free_file(sim, i);
        }
    }
}

static int find(const struct sim_folder *folder, const char *name) {
    for (int i = 0; i < SIM_MAX_FILES; i++) {
        if (folder->files[i].name[0] && strcmp(folder->files[i].name, name) == 0) {
            return i;
        }
    }
    return -1;
}

/* Takes the name from whichever file had it. */
static void name_file(struct sim_folder *folder, int handle, const char *name) {
    int former = find(folder, name);
    if (former >= 0) {
        folder->files[former].name[0] = '\0';
    }
    snprintf(folder->files[handle].name, DISK_NAME_BYTES, "%s", name);
}

static bool is_named(struct sim_disk *sim, int handle, struct slice prefix) {
    pthread_mutex_lock(&sim->mutex);
    bool named = slice_starts_with(slice_of_string(sim->folder.files[handle].name), prefix);
    pthread_mutex_unlock(&sim->mutex);
    return named;
}

/* --- Calls --- */

/* Locks the disk, and returns the error that this call is to fail with. */
static int enter(struct sim_disk *sim, bool needs_space) {
    pthread_mutex_lock(&sim->mutex);
    sim->halted |= sim->calls_until_halt && --sim->calls_until_halt == 0;
    if (!sim->halted && !(sim->fault_odds && random_one_in(&sim->random, sim->fault_odds))) {
        return 0;
    }
    sim->faults++;
    return !sim->halted && needs_space && random_one_in(&sim->random, 2) ? ENOSPC : EIO;
}

static int leave(struct sim_disk *sim, int error) {
    pthread_mutex_unlock(&sim->mutex);
    return error;
}

static void announce_page_io(struct sim_disk *sim, int handle) {
    if (sim->before_page_io && is_named(sim, handle, SLICE("pages"))) {
        sim->before_page_io(sim->context);
    }
}

static int sim_list(struct disk *disk, disk_visitor *visit, void *context) {
    struct sim_disk *sim = sim_of(disk);
    int error = enter(sim, false);
    struct sim_folder folder = sim->folder;
    leave(sim, error);
    for (int i = 0; !error && i < SIM_MAX_FILES; i++) {
        if (folder.files[i].name[0]) {
            visit(context, folder.files[i].name);
        }
    }
    return error;
}

static int create_file(struct sim_disk *sim, const char *name) {
    int handle = 0;
    while (sim->files[handle]) {
        REQUIRE(++handle < SIM_MAX_FILES, "too many files");
    }
    struct sim_file *file = sim->files[handle] = must_allocate(sizeof *file);
    file->last = &file->unsynced;
    name_file(&sim->folder, handle, name);
    return handle;
}

static int sim_open(struct disk *disk, const char *name, bool create, int *handle) {
    struct sim_disk *sim = sim_of(disk);
    int error = enter(sim, create);
    if (!error && (*handle = find(&sim->folder, name)) < 0) {
        error = create ? 0 : ENOENT;
        *handle = create ? create_file(sim, name) : -1;
    }
    if (!error) {
        sim->files[*handle]->open_count++;
    }
    return leave(sim, error);
}

static void sim_close(struct disk *disk, int handle) {
    struct sim_disk *sim = sim_of(disk);
    pthread_mutex_lock(&sim->mutex);
    sim->files[handle]->open_count--;
    pthread_mutex_unlock(&sim->mutex);
}

static int sim_read(struct disk *disk, int handle, uint64_t offset, void *to, size_t count) {
    struct sim_disk *sim = sim_of(disk);
    int error = enter(sim, false);
    const struct buffer *contents = &sim->files[handle]->cached;
    size_t present = error || offset >= contents->len ? 0 : MIN(count, contents->len - offset);
    if (present) {
        memcpy(to, contents->data + offset, present);
    }
    memset((char *)to + present, 0, count - present);
    return leave(sim, error);
}

static bool lacks_room(const struct sim_disk *sim, const struct sim_file *file, uint64_t len) {
    if (len <= file->cached.len) {
        return false;
    }
    uint64_t total = len - file->cached.len;
    for (int handle = 0; sim->capacity && handle < SIM_MAX_FILES; handle++) {
        total += sim->folder.files[handle].name[0] ? sim->files[handle]->cached.len : 0;
    }
    return sim->full || (sim->capacity && total > sim->capacity);
}

static int sim_write(struct disk *disk, int handle, uint64_t offset, struct slice bytes) {
    struct sim_disk *sim = sim_of(disk);
    announce_page_io(sim, handle);
    int error = enter(sim, true);
    struct sim_file *file = sim->files[handle];
    if (error) { /* A write that fails may have done a part of its work. */
        bytes.len = sim->halted ? 0 : random_below(&sim->random, bytes.len);
    } else if (lacks_room(sim, file, offset + bytes.len)) {
        error = ENOSPC;
        bytes.len = offset < file->cached.len ? file->cached.len - offset : 0;
    }
    if (bytes.len) {
        change(file, offset, bytes);
    }
    return leave(sim, error);
}

static int sim_sync(struct disk *disk, int handle) {
    struct sim_disk *sim = sim_of(disk);
    announce_page_io(sim, handle);
    bool ignored = sim->ignores_log_syncs && is_named(sim, handle, SLICE("log-"));
    bool aimed_at = sim->fatal_sync.countdown && is_named(sim, handle, sim->fatal_sync.name_prefix);
    int error = enter(sim, true);
    if (!error && aimed_at && --sim->fatal_sync.countdown == 0) {
        if (random_one_in(&sim->random, 2)) {
            persist(sim, sim->files[handle], false);
        }
        sim->halted = true;
        sim->faults++;
        error = EIO;
    }
    if (!sim->halted && !ignored) {
        persist(sim, sim->files[handle], !error);
    }
    return leave(sim, error);
}

static int sim_size(struct disk *disk, int handle, uint64_t *bytes) {
    struct sim_disk *sim = sim_of(disk);
    int error = enter(sim, false);
    *bytes = sim->files[handle]->cached.len;
    return leave(sim, error);
}

static int sim_allocate(struct disk *disk, int handle, uint64_t offset, uint64_t count) {
    struct sim_disk *sim = sim_of(disk);
    int error = enter(sim, true);
    if (!error && offset + count > sim->files[handle]->cached.len) {
        if (lacks_room(sim, sim->files[handle], offset + count)) {
            error = ENOSPC;
        } else {
            change(sim->files[handle], offset + count, SLICE(""));
        }
    }
    return leave(sim, error);
}

static int sim_punch(struct disk *disk, int handle, uint64_t offset, uint64_t count) {
    struct sim_disk *sim = sim_of(disk);
    int error = enter(sim, false);
    if (!error) {
        char *junk = memset(must_allocate(count), PUNCHED_BYTE, count);
        change(sim->files[handle], offset, slice_of(junk, count));
        free(junk);
    }
    return leave(sim, error);
}

static int sim_truncate(struct disk *disk, int handle, uint64_t bytes) {
    struct sim_disk *sim = sim_of(disk);
    int error = enter(sim, false);
    if (!error) {
        change(sim->files[handle], bytes, SLICE(""));
    }
    return leave(sim, error);
}

static int sim_rename(struct disk *disk, const char *from, const char *to) {
    struct sim_disk *sim = sim_of(disk);
    int error = enter(sim, to[0] != '\0');
    int handle = find(&sim->folder, from);
    if (!error && handle >= 0) {
        name_file(&sim->folder, handle, to);
    }
    return leave(sim, error ? error : handle < 0 ? ENOENT : 0);
}

static int sim_remove(struct disk *disk, const char *name) { return sim_rename(disk, name, ""); }

static int sim_sync_folder(struct disk *disk) {
    struct sim_disk *sim = sim_of(disk);
    int error = enter(sim, true);
    if (!error) {
        sim->durable_folder = sim->folder;
        free_unreachable_files(sim);
    }
    return leave(sim, error);
}

/* --- Life and death --- */

struct sim_disk *sim_disk_create(uint64_t seed) {
    struct sim_disk *sim = must_allocate(sizeof *sim);
    sim->disk = (struct disk){
        .folder = "simulated",
        .list = sim_list,
        .open = sim_open,
        .close = sim_close,
        .read = sim_read,
        .write = sim_write,
        .sync = sim_sync,
        .size = sim_size,
        .allocate = sim_allocate,
        .punch = sim_punch,
        .truncate = sim_truncate,
        .rename = sim_rename,
        .remove = sim_remove,
        .sync_folder = sim_sync_folder,
    };
    sim->random.state = hash_u64(seed);
    pthread_mutex_init(&sim->mutex, NULL);
    return sim;
}

void sim_disk_destroy(struct sim_disk *sim) {
    for (int i = 0; i < SIM_MAX_FILES; i++) {
        if (sim->files[i]) {
            free_file(sim, i);
        }
    }
    pthread_mutex_destroy(&sim->mutex);
    free(sim);
}

void sim_disk_halt(struct sim_disk *sim) {
    pthread_mutex_lock(&sim->mutex);
    sim->halted = true;
    pthread_mutex_unlock(&sim->mutex);
}

static void cut_power(struct sim_disk *sim) {
    for (int i = 0; i < SIM_MAX_FILES; i++) {
        struct sim_file *file = sim->files[i];
        if (!file) {
            continue;
        }
        if (random_one_in(&sim->random, 2)) {
            name_file(&sim->durable_folder, i, sim->folder.files[i].name);
        }
        persist(sim, file, false);
        file->cached.len = 0;
        buffer_slice(&file->cached, buffer_contents(&file->durable));
    }
    sim->folder = sim->durable_folder;
    free_unreachable_files(sim);
}

void sim_disk_restart(struct sim_disk *sim, bool power_cut) {
    for (int i = 0; i < SIM_MAX_FILES; i++) {
        REQUIRE(!sim->files[i] || !sim->files[i]->open_count, "a file was left open");
    }
    if (power_cut) {
        cut_power(sim);
    }
    sim->calls_until_halt = sim->fatal_sync.countdown = sim->fault_odds = sim->faults = 0;
    sim->halted = sim->full = false;
}

void sim_disk_decay(struct sim_disk *sim, const char *name, uint64_t offset) {
    int handle = find(&sim->folder, name);
    REQUIRE(handle >= 0, "there is no file %s", name);
    struct sim_file *file = sim->files[handle];
    REQUIRE(!file->unsynced && offset < file->durable.len, "%s has no such durable byte", name);
    file->cached.data[offset] = file->durable.data[offset] = (char)~file->durable.data[offset];
}
