/* extent.h: the data file, as a heap of immutable, checksummed, reference-counted page images.
 *   E1. An extent is written once, and its blocks are reused only when nothing refers to it.
 *   E2. An extent's checksum lives with the reference to it, so a lost or misplaced write is
 *       caught as surely as a damaged one, and pages with different ids can share an extent.
 *   E3. The root is kept twice and the copies are written in turn, so one is always whole.
 *   E4. Compressed images follow one another without gaps, and so share blocks. A block that a root
 *       has come to refer to is never written again, since a torn write could spoil all of it.
 * Reference counts are not stored: they are rebuilt from the root when the file is opened.
 * Threads: any may call, except that one at a time may switch the root, trim or use the reserve. */
#pragma once

#include "storage/disk.h"

#define EXTENT_FILE_NAME "pages"

enum { PAGE_BYTES = 16384, BLOCK_BYTES = 4096 };

struct extent {
    uint32_t block; /* zero for no extent */
    uint16_t bytes; /* PAGE_BYTES for a plain image, fewer for what image.h describes */
    uint16_t skip;  /* bytes of the first block that come before it; zero in format version 1 */
    uint64_t checksum;
};
static_assert(sizeof(struct extent) == 16, "new layout: raise FORMAT_VERSION");

struct extent_file;

/* Creates the file in an empty folder, with no root extent. Refuses a folder that is not ours. */
enum status extent_file_open(struct disk *disk, struct extent_file **file, struct extent *root);
void extent_file_close(struct extent_file *file);
/* A random number, chosen when the file was created. */
uint64_t extent_file_identity(const struct extent_file *file);
struct extent extent_file_root(const struct extent_file *file);
enum status extent_file_sync(struct extent_file *file);
/* Makes everything written so far durable, and then `root`. */
enum status extent_file_switch_root(struct extent_file *file, struct extent root);
/* Whether a sync or a switch has failed. What the disk holds is then unknown, so nothing more is
 * written. */
bool extent_file_is_broken(const struct extent_file *file);
/* Returns long runs of free blocks to the file system. */
void extent_file_trim(struct extent_file *file);
/* The reserve is a run of blocks that take space on disk and hold nothing, so that a full disk
 * still has room for the checkpoint that frees some. Keeping it fits it to the data, if there is
 * room. Spending it directs the next writes there, and is false if there is none. */
void extent_file_keep_reserve(struct extent_file *file);
bool extent_file_spend_reserve(struct extent_file *file);

/* The caller owns the one reference to the new extent. */
enum status extent_write(struct extent_file *file, const void *page, bool compress,
                         struct extent *extent);
enum status extent_read(struct extent_file *file, struct extent extent, void *page);
/* The same as it is stored: `extent.bytes` of it. */
enum status extent_read_image(struct extent_file *file, struct extent extent, char *image);

/* A new file is drafted in an empty folder, and gets its name only once it is whole, so that a
 * crash leaves a folder that counts as empty. A draft takes images at their offsets in another
 * file, and can otherwise only be asked for its identity. */
enum status extent_draft_begin(struct disk *disk, struct extent_file **draft);
enum status extent_draft_put(struct extent_file *draft, uint64_t offset, struct slice image);
enum status extent_draft_publish(struct extent_file *draft, struct extent root);
/* Removes it unless it has been published. */
void extent_draft_close(struct extent_file *draft);

/* Counts references found on disk while opening. Absent extents are skipped here and below. */
enum status extent_adopt(struct extent_file *file, const struct extent *extents, size_t count);
void extent_retain(struct extent_file *file, const struct extent *extents, size_t count);
void extent_release(struct extent_file *file, const struct extent *extents, size_t count);
/* The sum of all reference counts, in blocks, for comparing with what their holders claim. */
uint64_t extent_file_references(struct extent_file *file);

static inline uint32_t extent_blocks(struct extent extent) {
    return (extent.skip + extent.bytes + BLOCK_BYTES - 1) / BLOCK_BYTES;
}

static inline uint64_t extent_offset(struct extent extent) {
    return (uint64_t)extent.block * BLOCK_BYTES + extent.skip;
}
