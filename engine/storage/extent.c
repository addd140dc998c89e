#include "storage/extent.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <sys/random.h>

#include "base/clock.h"
#include "base/hash.h"
#include "storage/failure.h"
#include "storage/image.h"
#include "storage/system.h"

#define UNFINISHED_FILE_NAME EXTENT_FILE_NAME ".new"
#define ROOT_MAGIC "LoxoData"

enum {
    FORMAT_VERSION = 2,
    OLDEST_FORMAT_VERSION = 1, /* what it wrote is still valid as it stands */
    ROOT_COPIES = 2,           /* in the first blocks of the file */
    TRIM_BLOCKS = 256,         /* space goes back to the file system in aligned runs of this many */
    MIN_RESERVE_BLOCKS = 128,
    MAX_RESERVE_BLOCKS = 16384,
    BLOCKS_PER_RESERVED = 16,
};

struct root {
    char magic[8];
    uint32_t version;
    uint32_t page_bytes;
    uint64_t identity;
    uint64_t sequence;
    struct extent extent;
    uint64_t checksum; /* XXH3 of the fields above */
};
static_assert(sizeof(struct root) == 56, "new layout: raise FORMAT_VERSION");

struct extent_file {
    struct file file;
    struct root root;
    atomic_bool broken;
    struct image_codec codec;
    /* Held, before the next, while a compressed image is written: its padding would cover another.
     */
    pthread_mutex_t packing;

    pthread_mutex_t mutex;  /* guards the rest */
    uint32_t *references;   /* for each block */
    bool *trimmed;          /* for each run of TRIM_BLOCKS: it takes no space on disk */
    size_t end, capacity;   /* in blocks */
    size_t cursor;          /* where the search for free blocks goes on */
    size_t freed_since_lap; /* blocks freed since the cursor last started over */
    size_t reserve_first, reserve_count;
    size_t open_block, open_skip; /* where the next compressed image may begin, or block zero */
};

/* --- The root --- */

static uint64_t root_checksum(const struct root *root) {
    return hash_bytes(slice_of(root, offsetof(struct root, checksum)));
}

static enum status write_root_copy(struct extent_file *file, unsigned copy) {
    char block[BLOCK_BYTES] = {0};
    file->root.checksum = root_checksum(&file->root);
    memcpy(block, &file->root, sizeof file->root);
    return file_write(&file->file, copy * BLOCK_BYTES, slice_of(block, sizeof block));
}

static enum status sync_root_copy(struct extent_file *file, unsigned copy) {
    enum status status = write_root_copy(file, copy);
    return status == STATUS_OK ? file_sync(&file->file) : status;
}

static enum status refuse_foreign(struct disk *disk) {
    return status_fail(STATUS_REFUSED, "\"%s\" is neither empty nor a Loxo data folder",
                       disk->folder);
}

static bool is_known_version(const struct root *root) {
    return root->version >= OLDEST_FORMAT_VERSION && root->version <= FORMAT_VERSION;
}

static enum status read_root(struct extent_file *file) {
    struct disk *disk = file->file.disk;
    struct root copies[ROOT_COPIES];
    bool ours = false;
    int newest = -1;
    for (int i = 0; i < ROOT_COPIES; i++) {
        struct root *copy = &copies[i];
        enum status status = file_read(&file->file, (uint64_t)i * BLOCK_BYTES, copy, sizeof *copy);
        if (status != STATUS_OK) {
            return status;
        }
        ours |= memcmp(copy->magic, ROOT_MAGIC, sizeof copy->magic) == 0;
        if (copy->checksum == root_checksum(copy) && is_known_version(copy) &&
            (newest < 0 || copy->sequence > copies[newest].sequence)) {
            newest = i;
        }
    }
    if (!ours) {
        return refuse_foreign(disk);
    }
    if (newest < 0 && !is_known_version(copies)) {
        return status_fail(STATUS_REFUSED,
                           "data folder \"%s\" has format version %u, and this Loxo reads up to %d",
                           disk->folder, copies[0].version, FORMAT_VERSION);
    }
    if (newest < 0) {
        return disk_damaged(disk, EXTENT_FILE_NAME, 0, "both copies of the root are unreadable");
    }
    file->root = copies[newest];
    file->root.version = FORMAT_VERSION; /* An older Loxo must not start on what this one adds. */
    /* A switch may have been cut short. Finish it before the blocks of the older root are reused,
     * even if the copies agree: after a failed sync the kernel shows what the disk never got. */
    RETURN_IF_FAILED(file_sync(&file->file));
    RETURN_IF_FAILED(sync_root_copy(file, !newest));
    return sync_root_copy(file, newest);
}

/* An operator may put settings in a folder before its first start. */
static void note_foreign(void *found, const char *name) {
    const char *suffix = strrchr(name, '.');
    *(bool *)found |= strcmp(name, UNFINISHED_FILE_NAME) != 0 && strcmp(name, "lost+found") != 0 &&
                      !(suffix && strcmp(suffix, ".conf") == 0);
}

static enum status start_draft(struct disk *disk, struct extent_file *file) {
    bool foreign = false;
    enum status status = disk_list(disk, note_foreign, &foreign);
    if (status != STATUS_OK || foreign) {
        return foreign ? refuse_foreign(disk) : status;
    }
    file->root = (struct root){.version = FORMAT_VERSION, .page_bytes = PAGE_BYTES};
    memcpy(file->root.magic, ROOT_MAGIC, sizeof file->root.magic);
    if (getrandom(&file->root.identity, sizeof file->root.identity, 0) < 0) {
        file->root.identity = hash_u64((uint64_t)clock_timestamp_us());
    }
    return file_open(disk, UNFINISHED_FILE_NAME, true, &file->file);
}

enum status extent_draft_put(struct extent_file *draft, uint64_t offset, struct slice image) {
    return file_write(&draft->file, offset, image);
}

enum status extent_draft_publish(struct extent_file *draft, struct extent root) {
    struct disk *disk = draft->file.disk;
    draft->root.extent = root;
    RETURN_IF_FAILED(write_root_copy(draft, 0));
    RETURN_IF_FAILED(sync_root_copy(draft, 1));
    file_close(&draft->file);
    RETURN_IF_FAILED(disk_rename(disk, UNFINISHED_FILE_NAME, EXTENT_FILE_NAME));
    return disk_sync_folder(disk);
}

static enum status create_file(struct disk *disk, struct extent_file *file) {
    RETURN_IF_FAILED(start_draft(disk, file));
    RETURN_IF_FAILED(extent_draft_publish(file, (struct extent){0}));
    return file_open(disk, EXTENT_FILE_NAME, false, &file->file);
}

static enum status check_unbroken(struct extent_file *file) {
    return file->broken ? status_fail(STATUS_IO, "an earlier sync of \"%s/%s\" failed",
                                      file->file.disk->folder, EXTENT_FILE_NAME)
                        : STATUS_OK;
}

enum status extent_file_sync(struct extent_file *file) {
    RETURN_IF_FAILED(check_unbroken(file));
    enum status status = file_sync(&file->file);
    file->broken = status != STATUS_OK;
    return status;
}

/* Returns once nothing more will be written to the blocks of the images so far (E4). */
static void close_open_block(struct extent_file *file) {
    pthread_mutex_lock(&file->packing);
    pthread_mutex_lock(&file->mutex);
    file->open_block = 0;
    pthread_mutex_unlock(&file->mutex);
    pthread_mutex_unlock(&file->packing);
}

enum status extent_file_switch_root(struct extent_file *file, struct extent root) {
    close_open_block(file);
    enum status status = extent_file_sync(file);
    file->root.sequence++;
    file->root.extent = root;
    for (unsigned copy = 0; copy < ROOT_COPIES && status == STATUS_OK; copy++) {
        status = sync_root_copy(file, copy);
    }
    file->broken = status != STATUS_OK;
    return status;
}

bool extent_file_is_broken(const struct extent_file *file) { return file->broken; }

uint64_t extent_file_identity(const struct extent_file *file) { return file->root.identity; }

struct extent extent_file_root(const struct extent_file *file) {
    return file->root.extent;
}

/* --- Blocks --- */

static enum status extend_to(struct extent_file *file, size_t end) {
    if (end > UINT32_MAX) {
        return status_fail(STATUS_NO_SPACE, "the data file has reached its limit of 16 TB");
    }
    if (end > file->capacity) {
        size_t old = file->capacity, capacity = (end * 2 / TRIM_BLOCKS + 1) * TRIM_BLOCKS;
        uint32_t *references = realloc(file->references, capacity * sizeof *references);
        file->references = references ? references : file->references;
        bool *trimmed = realloc(file->trimmed, capacity / TRIM_BLOCKS);
        file->trimmed = trimmed ? trimmed : file->trimmed;
        if (!references || !trimmed) {
            return memory_exhausted();
        }
        memset(references + old, 0, (capacity - old) * sizeof *references);
        memset(trimmed + old / TRIM_BLOCKS, 0, (capacity - old) / TRIM_BLOCKS);
        file->capacity = capacity;
    }
    file->end = MAX(file->end, end);
    return STATUS_OK;
}

static void retain_blocks(struct extent_file *file, size_t first, size_t count) {
    for (size_t block = first; block < first + count; block++) {
        file->references[block]++;
    }
}

static void release_blocks(struct extent_file *file, size_t first, size_t count) {
    for (size_t block = first; block < first + count; block++) {
        assert(file->references[block] > 0);
        if (--file->references[block] == 0) {
            file->freed_since_lap++;
            file->open_block = block == file->open_block ? 0 : file->open_block;
        }
    }
}

/* Moves the cursor past the next run of `count` free blocks, if there is one before the end. */
static bool advance_past_free_run(struct extent_file *file, size_t count) {
    for (size_t run = 0; file->cursor < file->end;) {
        run = file->references[file->cursor++] ? 0 : run + 1;
        if (run == count) {
            return true;
        }
    }
    return false;
}

static void occupy_blocks(struct extent_file *file, size_t first, size_t count) {
    retain_blocks(file, first, count);
    for (size_t run = first / TRIM_BLOCKS; run <= (first + count - 1) / TRIM_BLOCKS; run++) {
        file->trimmed[run] = false;
    }
}

/* Next fit. The search starts over only when enough has been freed to pay for the lap. */
static enum status allocate_blocks(struct extent_file *file, size_t count, uint32_t *first) {
    RETURN_IF_FAILED(check_unbroken(file)); /* Either root may be the one on disk. */
    bool found = advance_past_free_run(file, count);
    if (!found && file->freed_since_lap > file->end / 32) {
        file->cursor = file->freed_since_lap = 0;
        found = advance_past_free_run(file, count);
    }
    if (!found) {
        RETURN_IF_FAILED(extend_to(file, file->end + count));
        file->cursor = file->end;
    }
    *first = (uint32_t)(file->cursor - count);
    occupy_blocks(file, *first, count);
    return STATUS_OK;
}

/* Puts the extent in the rest of the open block, if those that it needs after that are free. */
static bool continue_open_block(struct extent_file *file, struct extent *extent) {
    struct extent placed = *extent;
    placed.block = (uint32_t)file->open_block;
    placed.skip = (uint16_t)file->open_skip;
    size_t end = (size_t)placed.block + extent_blocks(placed);
    if (!placed.block || file->broken) {
        return false;
    }
    for (size_t block = placed.block + 1; block < MIN(end, file->end); block++) {
        if (file->references[block]) {
            return false;
        }
    }
    if (extend_to(file, end) != STATUS_OK) {
        return false;
    }
    occupy_blocks(file, placed.block, extent_blocks(placed));
    *extent = placed;
    return true;
}

enum status extent_adopt(struct extent_file *file, const struct extent *extents, size_t count) {
    for (size_t i = 0; i < count; i++) {
        RETURN_IF_FAILED(extend_to(file, (size_t)extents[i].block + extent_blocks(extents[i])));
        retain_blocks(file, extents[i].block, extent_blocks(extents[i]));
    }
    return STATUS_OK;
}

void extent_retain(struct extent_file *file, const struct extent *extents, size_t count) {
    pthread_mutex_lock(&file->mutex);
    for (size_t i = 0; i < count; i++) {
        retain_blocks(file, extents[i].block, extent_blocks(extents[i]));
    }
    pthread_mutex_unlock(&file->mutex);
}

void extent_release(struct extent_file *file, const struct extent *extents, size_t count) {
    pthread_mutex_lock(&file->mutex);
    for (size_t i = 0; i < count; i++) {
        release_blocks(file, extents[i].block, extent_blocks(extents[i]));
    }
    pthread_mutex_unlock(&file->mutex);
}

uint64_t extent_file_references(struct extent_file *file) {
    uint64_t sum = 0;
    pthread_mutex_lock(&file->mutex);
    for (size_t block = ROOT_COPIES; block < file->end; block++) {
        sum += file->references[block];
    }
    sum -= file->reserve_count;
    pthread_mutex_unlock(&file->mutex);
    return sum;
}

static bool is_worth_punching(const struct extent_file *file, size_t first) {
    if (first + TRIM_BLOCKS > file->end || file->trimmed[first / TRIM_BLOCKS]) {
        return false;
    }
    for (size_t block = first; block < first + TRIM_BLOCKS; block++) {
        if (file->references[block]) {
            return false;
        }
    }
    return true;
}

static void truncate_free_tail(struct extent_file *file) {
    size_t end = file->end;
    while (!file->references[end - 1]) {
        end--;
    }
    if (end < file->end && file_truncate(&file->file, (uint64_t)end * BLOCK_BYTES) == STATUS_OK) {
        file->end = end;
        file->cursor = MIN(file->cursor, end);
    }
}

/* Failures are ignored: the space stays ours, and is reused. */
void extent_file_trim(struct extent_file *file) {
    pthread_mutex_lock(&file->mutex);
    for (size_t first = 0; first < file->end; first += TRIM_BLOCKS) {
        size_t count = 0;
        for (; is_worth_punching(file, first + count); count += TRIM_BLOCKS) {
            file->trimmed[(first + count) / TRIM_BLOCKS] = true;
        }
        if (count) {
            retain_blocks(file, first, count); /* Keeps writers out while the mutex is released. */
            pthread_mutex_unlock(&file->mutex);
            file_punch(&file->file, (uint64_t)first * BLOCK_BYTES, (uint64_t)count * BLOCK_BYTES);
            pthread_mutex_lock(&file->mutex);
            release_blocks(file, first, count);
        }
    }
    truncate_free_tail(file);
    pthread_mutex_unlock(&file->mutex);
}

/* --- The reserve --- */

/* A power of two, so that it seldom changes. */
static size_t reserve_wanted(const struct extent_file *file) {
    size_t used = 0, wanted = MIN_RESERVE_BLOCKS;
    for (size_t block = 0; block < file->end; block++) {
        used += file->references[block] > 0;
    }
    while (wanted < MAX_RESERVE_BLOCKS && 2 * wanted * BLOCKS_PER_RESERVED <= used) {
        wanted *= 2;
    }
    return wanted;
}

void extent_file_keep_reserve(struct extent_file *file) {
    pthread_mutex_lock(&file->mutex);
    size_t wanted = reserve_wanted(file);
    bool is_due = wanted != file->reserve_count;
    uint32_t first;
    file->cursor = is_due ? 0 : file->cursor; /* Low down it does not keep the file long. */
    if (is_due && allocate_blocks(file, wanted, &first) == STATUS_OK) {
        pthread_mutex_unlock(&file->mutex);
        enum status status =
            file_allocate(&file->file, (uint64_t)first * BLOCK_BYTES, wanted * BLOCK_BYTES);
        pthread_mutex_lock(&file->mutex);
        if (status == STATUS_OK) {
            release_blocks(file, file->reserve_first, file->reserve_count);
            file->reserve_first = first;
            file->reserve_count = wanted;
        } else {
            release_blocks(file, first, wanted);
        }
        file->cursor = 0;
    }
    pthread_mutex_unlock(&file->mutex);
}

bool extent_file_spend_reserve(struct extent_file *file) {
    pthread_mutex_lock(&file->mutex);
    bool had_one = file->reserve_count > 0;
    if (had_one) {
        release_blocks(file, file->reserve_first, file->reserve_count);
        file->cursor = file->reserve_first;
        file->reserve_count = file->open_block = 0;
    }
    pthread_mutex_unlock(&file->mutex);
    return had_one;
}

/* --- Images --- */

/* Sets where the extent lies. `image` is followed by zeros unless it is plain. */
static enum status write_image(struct extent_file *file, const char *image, bool packs,
                               struct extent *extent) {
    pthread_mutex_lock(&file->mutex);
    enum status status = packs && continue_open_block(file, extent)
                             ? STATUS_OK
                             : allocate_blocks(file, extent_blocks(*extent), &extent->block);
    if (status == STATUS_OK && packs) {
        file->open_skip = (extent->skip + extent->bytes) % BLOCK_BYTES;
        file->open_block = file->open_skip ? extent->block + extent_blocks(*extent) - 1 : 0;
    }
    pthread_mutex_unlock(&file->mutex);
    RETURN_IF_FAILED(status);
    /* To the end of the last block, so that the kernel need not read that first. */
    size_t padded = (size_t)extent_blocks(*extent) * BLOCK_BYTES - extent->skip;
    status = file_write(&file->file, extent_offset(*extent), slice_of(image, padded));
    if (status != STATUS_OK) {
        extent_release(file, extent, 1);
    }
    return status;
}

enum status extent_write(struct extent_file *file, const void *page, bool compress,
                         struct extent *extent) {
    char packed[PAGE_BYTES + BLOCK_BYTES];
    size_t packed_bytes = compress ? image_compress(&file->codec, page, packed) : 0;
    struct slice image = packed_bytes ? slice_of(packed, packed_bytes) : slice_of(page, PAGE_BYTES);
    struct extent written = {.bytes = (uint16_t)image.len, .checksum = hash_bytes(image)};
    memset(packed + packed_bytes, 0, BLOCK_BYTES);
    /* Part of a block is not worth waiting for another's write. */
    bool packs = packed_bytes && pthread_mutex_trylock(&file->packing) == 0;
    enum status status = write_image(file, image.data, packs, &written);
    if (packs) {
        pthread_mutex_unlock(&file->packing);
    }
    if (status == STATUS_OK) {
        *extent = written;
    }
    return status;
}

static enum status report_damage(struct extent_file *file, struct extent extent) {
    return disk_damaged(file->file.disk, EXTENT_FILE_NAME, extent_offset(extent),
                        "a page does not match its checksum");
}

enum status extent_read_image(struct extent_file *file, struct extent extent, char *image) {
    size_t bytes = MIN(extent.bytes, PAGE_BYTES);
    RETURN_IF_FAILED(file_read(&file->file, extent_offset(extent), image, bytes));
    return hash_bytes(slice_of(image, bytes)) == extent.checksum ? STATUS_OK
                                                                 : report_damage(file, extent);
}

enum status extent_read(struct extent_file *file, struct extent extent, void *page) {
    if (extent.bytes >= PAGE_BYTES) {
        return extent_read_image(file, extent, page);
    }
    char packed[PAGE_BYTES];
    RETURN_IF_FAILED(extent_read_image(file, extent, packed));
    enum status status = image_expand(&file->codec, slice_of(packed, extent.bytes), page);
    return status == STATUS_CORRUPT ? report_damage(file, extent) : status;
}

/* --- Opening --- */

static enum status open_or_create(struct disk *disk, struct extent_file *file) {
    enum status status = file_open(disk, EXTENT_FILE_NAME, false, &file->file);
    RETURN_IF_FAILED(status == STATUS_NOT_FOUND ? create_file(disk, file)
                     : status == STATUS_OK      ? read_root(file)
                                                : status);
    uint64_t bytes;
    RETURN_IF_FAILED(file_size(&file->file, &bytes));
    RETURN_IF_FAILED(extend_to(file, MAX(bytes / BLOCK_BYTES, ROOT_COPIES)));
    retain_blocks(file, 0, ROOT_COPIES);
    return STATUS_OK;
}

static enum status make_file(struct disk *disk,
                             enum status (*open)(struct disk *, struct extent_file *),
                             struct extent_file **made) {
    struct extent_file *file = calloc(1, sizeof *file);
    if (!file) {
        return memory_exhausted();
    }
    pthread_mutex_init(&file->packing, NULL);
    pthread_mutex_init(&file->mutex, NULL);
    enum status status = open(disk, file);
    if (status != STATUS_OK) {
        extent_file_close(file);
        return status;
    }
    *made = file;
    return STATUS_OK;
}

enum status extent_file_open(struct disk *disk, struct extent_file **file, struct extent *root) {
    RETURN_IF_FAILED(make_file(disk, open_or_create, file));
    *root = extent_file_root(*file);
    return STATUS_OK;
}

enum status extent_draft_begin(struct disk *disk, struct extent_file **draft) {
    return make_file(disk, start_draft, draft);
}

void extent_draft_close(struct extent_file *draft) {
    struct disk *disk = draft->file.disk;
    if (disk) {
        disk->remove(disk, UNFINISHED_FILE_NAME); /* Keeps the detail of what went wrong. */
    }
    extent_file_close(draft);
}

void extent_file_close(struct extent_file *file) {
    file_close(&file->file);
    image_codec_free(&file->codec);
    pthread_mutex_destroy(&file->packing);
    pthread_mutex_destroy(&file->mutex);
    free(file->references);
    free(file->trimmed);
    free(file);
}
