/* The buffer pool and the live page table. */
#include <stdlib.h>

#include "base/prefetch.h"
#include "storage/pager_private.h"

enum {
    MIN_FRAMES = 16,
    OVERFLOW_FRAMES = 1 << 16,
    GUARD_FRAMES = 16,       /* what page_locate promises beyond the last frame */
    SMALL_PAGE_FRAMES = 512, /* a small store is spared the rounding to huge pages */
    MAX_HEAT = 3,
    SPARE_FRAMES = 64,
    NONBLOCKING_SWEEP = 64,
};

/* --- Frames --- */

static bool is_overflow(const struct pager *pager, const struct page *page) {
    return page >= pager->frames + pager->capacity;
}

/* Takes over the exclusive latch of a frame that holds no page. */
static void release_frame(struct pager *pager, struct page *page) {
    bool overflow = is_overflow(pager, page);
    if (overflow) {
        region_discard(page->data, PAGE_BYTES);
    }
    latch_unlock(&page->latch);
    pthread_mutex_lock(&pager->mutex);
    struct page **list = overflow ? &pager->free_overflow : &pager->free_frames;
    page->next_free = *list;
    *list = page;
    pager->free_count += !overflow;
    pthread_mutex_unlock(&pager->mutex);
}

static struct page *take_unused_frame(struct pager *pager, bool overflow) {
    pthread_mutex_lock(&pager->mutex);
    struct page **list = overflow ? &pager->free_overflow : &pager->free_frames;
    struct page *page = *list;
    if (page) {
        *list = page->next_free;
        pager->free_count -= !overflow;
    } else if (pager->frame_count < (overflow ? pager->frame_limit : pager->capacity)) {
        page = &pager->frames[pager->frame_count];
        page->data = pager->memory + (size_t)pager->frame_count * PAGE_BYTES;
        page->pager = pager;
        pager->frame_count++;
    }
    pthread_mutex_unlock(&pager->mutex);
    if (page) {
        latch_lock(&page->latch);
    }
    return page;
}

static bool needs_writing(const struct page *page) {
    return page->dirt != PAGE_CLEAN || page->owed;
}

static bool has_been_written(struct pager *pager, page_id id) {
    pthread_mutex_lock(&pager->mutex);
    bool has_image = pager_chunk(pager, id)->extents[id % CHUNK_PAGES].block;
    pthread_mutex_unlock(&pager->mutex);
    return has_image;
}

/* Never waits for a latch, because the caller may hold some. A page that goes cold before it was
 * ever written is compressed: it was loaded in bulk, and may never be written again. One that keeps
 * coming back to be changed is not worth the time. */
static enum status write_out(struct pager *pager, struct page *page, bool is_cold) {
    if (!latch_try_shared(&page->latch)) {
        return STATUS_OK;
    }
    struct page_copy copy;
    bool wanted = needs_writing(page);
    if (wanted) {
        pager_copy_page(page, &copy);
    }
    latch_unlock_shared(&page->latch);
    if (!wanted) {
        return STATUS_OK;
    }
    enum status status =
        pager_write_copy(pager, &copy, is_cold && !has_been_written(pager, copy.id));
    pager->stalled = status != STATUS_OK;
    return status;
}

/* On success the frame is empty and latched. */
static bool try_evict(struct pager *pager, struct page *page, bool may_write) {
    if (may_write && needs_writing(page)) {
        write_out(pager, page, true);
    }
    if (needs_writing(page) || !latch_try_lock(&page->latch)) {
        return false;
    }
    pthread_mutex_lock(&pager->mutex);
    page_id id = page->id;
    bool evicted = id && !needs_writing(page);
    if (evicted) {
        pager_chunk(pager, id)->frames[id % CHUNK_PAGES] = NULL;
        page->id = 0;
    }
    pthread_mutex_unlock(&pager->mutex);
    if (!evicted) {
        latch_unlock(&page->latch);
    } else if (is_overflow(pager, page)) {
        release_frame(pager, page);
        return false;
    }
    return evicted;
}

static struct page *sweep_clock(struct pager *pager, bool may_block) {
    uint32_t count = pager->frame_count;
    uint64_t steps = may_block ? (uint64_t)count * (MAX_HEAT + 2) : NONBLOCKING_SWEEP;
    for (bool may_write = may_block; steps > 0; steps--) {
        struct page *page = &pager->frames[pager->clock_hand++ % count];
        uint8_t heat = atomic_load_explicit(&page->heat, memory_order_relaxed);
        if (heat) {
            atomic_store_explicit(&page->heat, heat - 1, memory_order_relaxed);
        } else if (try_evict(pager, page, may_write)) {
            return page;
        } else if (pager->stalled && may_write) {
            may_write = false;
            steps = MIN(steps, (uint64_t)NONBLOCKING_SWEEP * (MAX_HEAT + 2));
        }
    }
    return NULL;
}

/* A scan takes back the frame that it filled longest ago, unless someone has used it since. */
static struct page *evict_from_probation(struct pager *pager) {
    pthread_mutex_lock(&pager->mutex);
    struct page *page = pager->probation[pager->probation_next];
    pthread_mutex_unlock(&pager->mutex);
    return page && !page->heat && try_evict(pager, page, true) ? page : NULL;
}

/* An empty frame, latched exclusively. */
static enum status take_frame(struct pager *pager, unsigned access, struct page **taken) {
    struct page *page = take_unused_frame(pager, false);
    if (!page && (access & PAGE_ONCE)) {
        page = evict_from_probation(pager);
    }
    if (!page) {
        page = sweep_clock(pager, access & PAGE_MAY_BLOCK);
    }
    if (!page && !(access & PAGE_MAY_BLOCK)) {
        return STATUS_WOULD_BLOCK;
    }
    if (!page && !(page = take_unused_frame(pager, true))) {
        return status_fail(STATUS_NO_MEMORY, "no page of the buffer pool can be written out");
    }
    page->heat = !(access & PAGE_ONCE);
    *taken = page;
    return STATUS_OK;
}

void pager_keep_spares(struct pager *pager) {
    pthread_mutex_lock(&pager->mutex);
    uint32_t spares = pager->free_count;
    pthread_mutex_unlock(&pager->mutex);
    if (pager->frame_count < pager->capacity) {
        return;
    }
    for (struct page *page;
         spares < MIN(SPARE_FRAMES, pager->capacity / 16) && (page = sweep_clock(pager, true));
         spares++) {
        release_frame(pager, page);
    }
}

enum status pager_admit(struct pager *pager, bool may_block) {
    if (LIKELY(!atomic_load_explicit(&pager->stalled, memory_order_relaxed))) {
        return STATUS_OK;
    }
    if (!may_block) {
        return STATUS_WOULD_BLOCK;
    }
    for (uint32_t i = pager->frame_count; i-- > 0 && pager->stalled;) {
        RETURN_IF_FAILED(write_out(pager, &pager->frames[i], false));
    }
    pager->stalled = false;
    return STATUS_OK;
}

/* --- Writing --- */

void pager_copy_page(struct page *page, struct page_copy *copy) {
    copy->page = page;
    copy->id = page->id;
    copy->owed = atomic_exchange(&page->owed, false);
    copy->ticket = ++page->pager->last_ticket;
    page->dirt = copy->ticket;
    memcpy(copy->data, page->data, PAGE_BYTES);
}

static void replace_extent(struct pager *pager, struct extent *slot, struct extent extent) {
    extent_retain(pager->file, &extent, 1);
    extent_release(pager->file, slot, 1);
    *slot = extent;
}

enum status pager_write_copy(struct pager *pager, const struct page_copy *copy, bool compress) {
    struct extent extent = {0};
    enum status status = extent_write(pager->file, copy->data, compress, &extent);
    uint32_t slot = copy->id % CHUNK_PAGES;
    uint64_t ticket = copy->ticket;

    pthread_mutex_lock(&pager->mutex);
    if (status == STATUS_OK &&
        atomic_compare_exchange_strong(&copy->page->dirt, &ticket, PAGE_CLEAN)) {
        struct chunk *chunk = pager_chunk(pager, copy->id);
        replace_extent(pager, &chunk->extents[slot], extent);
        chunk->changed |= !copy->owed;
    }
    if (copy->owed) {
        failure_record(&pager->flush_failure, status);
        struct chunk_image *image = pager->running->images[copy->id / CHUNK_PAGES];
        replace_extent(pager, &image->extents[slot], extent);
        if (--pager->owed_pages == 0) {
            pthread_cond_signal(&pager->paid);
        }
    }
    extent_release(pager->file, &extent, 1);
    pthread_mutex_unlock(&pager->mutex);
    return status;
}

/* --- Pages --- */

/* Reads into a frame that nobody can find yet, so that no thread ever waits for another's read.
 * Succeeds without effect if the page was loaded, rewritten or freed meanwhile. */
static enum status load_page(struct pager *pager, struct chunk *chunk, page_id id,
                             unsigned access) {
    uint32_t slot = id % CHUNK_PAGES;
    pthread_mutex_lock(&pager->mutex);
    bool present = chunk->frames[slot];
    struct extent extent = present ? (struct extent){0} : chunk->extents[slot];
    extent_retain(pager->file, &extent, 1);
    pthread_mutex_unlock(&pager->mutex);
    if (!extent.block) {
        return present ? STATUS_OK : STATUS_NOT_FOUND;
    }
    struct page *page = NULL;
    enum status status = take_frame(pager, access, &page);
    if (status == STATUS_OK) {
        status = extent_read(pager->file, extent, page->data);
    }
    pthread_mutex_lock(&pager->mutex);
    if (status == STATUS_OK && !chunk->frames[slot] &&
        extent_offset(chunk->extents[slot]) == extent_offset(extent)) {
        page->id = id;
        chunk->frames[slot] = page;
        if (access & PAGE_ONCE) {
            pager->probation[pager->probation_next] = page;
            pager->probation_next = (pager->probation_next + 1) % PROBATION_FRAMES;
        }
        latch_unlock(&page->latch);
        page = NULL;
    }
    extent_release(pager->file, &extent, 1);
    pthread_mutex_unlock(&pager->mutex);
    if (page) {
        release_frame(pager, page);
    }
    return status;
}

/* The same as page->data, without waiting for the frame's header to come from memory. */
static const char *data_of(const struct pager *pager, const struct page *page) {
    return pager->memory + (size_t)(page - pager->frames) * PAGE_BYTES;
}

const char *page_prefetch(struct pager *pager, page_id id) {
    const struct chunk *chunk = pager_chunk(pager, id);
    const struct page *page = chunk ? chunk->frames[id % CHUNK_PAGES] : NULL;
    if (!page) {
        return NULL;
    }
    prefetch_to_write(&page->latch);
    return data_of(pager, page);
}

enum status page_locate(struct pager *pager, page_id id, unsigned access, struct page **located) {
    struct chunk *chunk = pager_chunk(pager, id);
    if (UNLIKELY(!chunk)) {
        return STATUS_NOT_FOUND;
    }
    struct page *page = chunk->frames[id % CHUNK_PAGES];
    if (LIKELY(page)) {
        prefetch(data_of(pager, page));
        uint8_t heat = atomic_load_explicit(&page->heat, memory_order_relaxed);
        if (heat < MAX_HEAT && !(access & PAGE_ONCE)) {
            atomic_store_explicit(&page->heat, heat + 1, memory_order_relaxed);
        }
    }
    for (; UNLIKELY(!page); page = chunk->frames[id % CHUNK_PAGES]) {
        RETURN_IF_FAILED(access & PAGE_MAY_BLOCK ? load_page(pager, chunk, id, access)
                                                 : STATUS_WOULD_BLOCK);
    }
    *located = page;
    return STATUS_OK;
}

/* Waits only for the readers of the page itself: a frame that has passed to another page may be
 * held by someone who is waiting for us. */
static bool try_lock_as(struct page *page, page_id id, unsigned access) {
    bool exclusive = access & PAGE_EXCLUSIVE;
    if (!(exclusive ? latch_try_claim(&page->latch) : latch_try_shared(&page->latch))) {
        return false;
    }
    if (UNLIKELY(page->id != id)) {
        page_unlock(page, access);
        return false;
    }
    if (exclusive) {
        latch_drain(&page->latch);
    }
    return true;
}

enum status page_lock(struct pager *pager, page_id id, unsigned access, struct page **page) {
    for (unsigned rounds = 0;; latch_pause(&rounds)) {
        RETURN_IF_FAILED(page_locate(pager, id, access, page));
        if (LIKELY(try_lock_as(*page, id, access))) {
            return STATUS_OK;
        }
    }
}

enum status pager_add_chunk(struct pager *pager, uint32_t index) {
    if (index >= MAX_CHUNKS) {
        return status_fail(STATUS_NO_SPACE, "the store has reached its limit of 16 TB of pages");
    }
    if (!atomic_load(&pager->chunks[index])) {
        struct chunk *chunk = calloc(1, sizeof *chunk);
        if (!chunk) {
            return memory_exhausted();
        }
        pager->chunks[index] = chunk;
    }
    return STATUS_OK;
}

static enum status take_id(struct pager *pager, page_id *id) {
    if (pager->free_ids.len) {
        pager->free_ids.len -= sizeof *id;
        *id = load_u32(pager->free_ids.data + pager->free_ids.len);
        return STATUS_OK;
    }
    RETURN_IF_FAILED(pager_add_chunk(pager, pager->next_id / CHUNK_PAGES));
    *id = pager->next_id++;
    return STATUS_OK;
}

enum status page_create(struct pager *pager, unsigned access, struct page **created) {
    struct page *page;
    RETURN_IF_FAILED(take_frame(pager, access & PAGE_MAY_BLOCK, &page));
    memset(page->data, 0, PAGE_BYTES);
    page_id id;
    pthread_mutex_lock(&pager->mutex);
    enum status status = take_id(pager, &id);
    if (status == STATUS_OK) {
        page->id = id;
        page->dirt = PAGE_DIRTY;
        pager_chunk(pager, id)->frames[id % CHUNK_PAGES] = page;
        *created = page;
    }
    pthread_mutex_unlock(&pager->mutex);
    if (status != STATUS_OK) {
        release_frame(pager, page);
    }
    return status;
}

static enum status copy_page(struct pager *pager, page_id id, page_id *duplicate) {
    struct page *source, *copy;
    RETURN_IF_FAILED(page_lock_existing(pager, id, PAGE_MAY_BLOCK | PAGE_ONCE, &source));
    enum status status = page_create(pager, PAGE_MAY_BLOCK, &copy);
    if (status == STATUS_OK) {
        memcpy(copy->data, source->data, PAGE_BYTES);
        *duplicate = copy->id;
        page_unlock(copy, PAGE_EXCLUSIVE);
    }
    page_unlock(source, PAGE_SHARED);
    return status;
}

enum status page_duplicate(struct pager *pager, page_id id, page_id *duplicate) {
    const struct chunk *source = pager_chunk(pager, id);
    pthread_mutex_lock(&pager->mutex);
    const struct page *frame = source->frames[id % CHUNK_PAGES];
    bool is_on_disk = !frame || frame->dirt == PAGE_CLEAN;
    enum status status = is_on_disk ? take_id(pager, duplicate) : STATUS_OK;
    if (is_on_disk && status == STATUS_OK) {
        struct chunk *chunk = pager_chunk(pager, *duplicate);
        replace_extent(pager, &chunk->extents[*duplicate % CHUNK_PAGES],
                       source->extents[id % CHUNK_PAGES]);
        chunk->changed = true;
    }
    pthread_mutex_unlock(&pager->mutex);
    return is_on_disk ? status : copy_page(pager, id, duplicate);
}

enum status page_write_out(struct pager *pager, page_id id) {
    struct page *frame = pager_chunk(pager, id)->frames[id % CHUNK_PAGES];
    return frame && needs_writing(frame) ? write_out(pager, frame, false) : STATUS_OK;
}

/* With the mutex. Should the list of ids fail to grow, the id rests until the next start. */
static void forget_page(struct pager *pager, page_id id) {
    struct chunk *chunk = pager_chunk(pager, id);
    chunk->frames[id % CHUNK_PAGES] = NULL;
    replace_extent(pager, &chunk->extents[id % CHUNK_PAGES], (struct extent){0});
    chunk->changed = true;
    buffer_append(&pager->free_ids, &id, sizeof id);
}

void page_free_locked(struct page *page) {
    struct pager *pager = page->pager;
    page_mark_dirty(page);
    pthread_mutex_lock(&pager->mutex);
    forget_page(pager, page->id);
    page->id = 0;
    page->dirt = PAGE_CLEAN;
    pthread_mutex_unlock(&pager->mutex);
    release_frame(pager, page);
}

size_t page_free(struct pager *pager, page_id id) {
    struct chunk *chunk = pager_chunk(pager, id);
    for (unsigned rounds = 0;; latch_pause(&rounds)) {
        pthread_mutex_lock(&pager->mutex);
        struct page *page = chunk->frames[id % CHUNK_PAGES];
        size_t bytes = chunk->extents[id % CHUNK_PAGES].bytes;
        if (!page) {
            forget_page(pager, id);
        }
        pthread_mutex_unlock(&pager->mutex);
        if (!page) {
            return bytes;
        }
        if (try_lock_as(page, id, PAGE_EXCLUSIVE)) {
            page_free_locked(page);
            return bytes;
        }
    }
}

/* --- Opening --- */

static size_t memory_bytes(const struct pager *pager) {
    return ((size_t)pager->frame_limit + GUARD_FRAMES) * PAGE_BYTES;
}

static enum status reserve_memory(struct pager *pager, size_t buffer_bytes) {
    pager->capacity = (uint32_t)MIN(MAX(buffer_bytes / PAGE_BYTES, MIN_FRAMES), INT32_MAX);
    pager->frame_limit = pager->capacity + OVERFLOW_FRAMES;
    pager->chunks = region_reserve(MAX_CHUNKS * sizeof *pager->chunks);
    pager->frames = region_reserve(pager->frame_limit * sizeof *pager->frames);
    pager->memory = region_reserve(memory_bytes(pager));
    if (!pager->chunks || !pager->frames || !pager->memory) {
        return status_fail(STATUS_NO_MEMORY, "could not reserve %zu MB for the buffer pool",
                           memory_bytes(pager) >> 20);
    }
    if (pager->capacity > SMALL_PAGE_FRAMES) {
        region_prefer_huge_pages(pager->memory + SMALL_PAGE_FRAMES * PAGE_BYTES,
                                 (size_t)(pager->capacity - SMALL_PAGE_FRAMES) * PAGE_BYTES);
    }
    return pager_add_chunk(pager, 0);
}

enum status pager_open(struct disk *disk, size_t buffer_bytes, struct pager **opened,
                       struct buffer *state) {
    struct pager *pager = memory_aligned(sizeof *pager);
    if (!pager) {
        return memory_exhausted();
    }
    pthread_mutex_init(&pager->mutex, NULL);
    condition_init(&pager->paid);
    pager->last_ticket = PAGE_DIRTY;
    pager->next_id = 1;
    struct extent root;
    enum status status = reserve_memory(pager, buffer_bytes);
    if (status == STATUS_OK) {
        status = extent_file_open(disk, &pager->file, &root);
    }
    if (status == STATUS_OK && root.block) {
        status = pager_load_checkpoint(pager, root, state);
    }
    if (status != STATUS_OK) {
        pager_close(pager);
        return status;
    }
    extent_file_keep_reserve(pager->file);
    *opened = pager;
    return STATUS_OK;
}

void pager_close(struct pager *pager) {
    pager_release_checkpoint(pager, pager->current);
    if (pager->file) {
        extent_file_close(pager->file);
    }
    for (uint32_t i = 0; pager->chunks && i < MAX_CHUNKS && pager->chunks[i]; i++) {
        free(pager->chunks[i]);
    }
    region_free(pager->chunks, MAX_CHUNKS * sizeof *pager->chunks);
    region_free(pager->frames, pager->frame_limit * sizeof *pager->frames);
    region_free(pager->memory, memory_bytes(pager));
    buffer_free(&pager->free_ids);
    pthread_cond_destroy(&pager->paid);
    pthread_mutex_destroy(&pager->mutex);
    free(pager);
}

uint64_t pager_identity(const struct pager *pager) { return extent_file_identity(pager->file); }

bool pager_is_broken(const struct pager *pager) { return extent_file_is_broken(pager->file); }

bool pager_spend_reserve(struct pager *pager) { return extent_file_spend_reserve(pager->file); }
