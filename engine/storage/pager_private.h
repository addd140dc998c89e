/* pager_private.h: what the buffer pool, the checkpoints and the audit share.
 * Lock order: page latch, the pager's mutex, the extent file's mutex. */
#pragma once

#include "storage/pager.h"
#include "storage/system.h"

enum {
    CHUNK_PAGES = PAGE_BYTES / sizeof(struct extent),
    MAX_CHUNKS = 1 << 20,
    PROBATION_FRAMES = 128,
};

/* The live page table for CHUNK_PAGES consecutive ids. A page exists if it has a frame or an
 * extent. The extent of a dirty page is out of date. */
struct chunk {
    _Atomic(struct page *) frames[CHUNK_PAGES];
    struct extent extents[CHUNK_PAGES];
    bool changed; /* it differs from its image in the current checkpoint */
};

/* A chunk's extents as of a cut. It holds a reference to each, and checkpoints share it. */
struct chunk_image {
    uint32_t holders;
    struct extent home; /* where the image itself is stored */
    struct extent extents[CHUNK_PAGES];
};

/* Its pages stay on disk for as long as it is kept. */
struct checkpoint {
    struct buffer manifest; /* the extents that hold its manifest */
    uint32_t chunk_count;
    struct chunk_image *images[];
};

/* A page's contents on their way to the disk. */
struct page_copy {
    struct page_copy *next;
    struct page *page;
    page_id id;
    uint64_t ticket; /* the page becomes clean if its `dirt` is still this afterwards */
    bool owed;       /* to the running checkpoint */
    _Alignas(uint64_t) char data[PAGE_BYTES];
};

struct pager {
    struct extent_file *file;
    _Atomic(struct chunk *) *chunks;
    struct page *frames;
    char *memory;
    uint32_t capacity, frame_limit; /* the cap, and how far the pool may outgrow it */
    atomic_bool stalled;            /* P3 */

    _Alignas(CACHE_LINE_BYTES) pthread_mutex_t mutex; /* guards the rest, and chunks' contents */
    _Atomic uint32_t frame_count;
    _Atomic uint32_t clock_hand;
    _Atomic uint64_t last_ticket;
    struct page *free_frames, *free_overflow;
    uint32_t free_count;
    struct page *probation[PROBATION_FRAMES]; /* a ring of the frames that scans filled last */
    uint32_t probation_next;
    page_id next_id;
    struct buffer free_ids;

    struct checkpoint *current, *running;
    struct failure flush_failure;
    uint32_t owed_pages;      /* not yet written for the running checkpoint */
    struct page_copy *copies; /* set aside by writers, for the checkpoint to write */
    uint32_t copy_count;
    pthread_cond_t paid;
};

static inline struct chunk *pager_chunk(const struct pager *pager, page_id id) {
    return id / CHUNK_PAGES < MAX_CHUNKS ? pager->chunks[id / CHUNK_PAGES] : NULL;
}

static inline uint32_t pager_chunk_count(const struct pager *pager) {
    return (pager->next_id + CHUNK_PAGES - 1) / CHUNK_PAGES;
}

enum status pager_add_chunk(struct pager *pager, uint32_t index);
/* Copies a page that the caller has latched, and takes over its debt to the checkpoint. */
void pager_copy_page(struct page *page, struct page_copy *copy);
enum status pager_write_copy(struct pager *pager, const struct page_copy *copy, bool compress);
enum status pager_load_checkpoint(struct pager *pager, struct extent root, struct buffer *state);
void pager_release_checkpoint(struct pager *pager, struct checkpoint *checkpoint);
