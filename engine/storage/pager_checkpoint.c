/* Checkpoints of the page table.
 * The root of the data file names a manifest, which is a chain of struct manifest_page. Their
 * contents, joined, are: u32 chunk count, the extent of each chunk's image, the caller's state. */
#include <sched.h>
#include <stdlib.h>

#include "storage/pager_private.h"

enum {
    SYNC_EVERY_PAGES = 2048, /* one huge sync would hold up the log's */
    COPIES_PER_FRAMES = 8,   /* writers may set aside one copy for this many frames */
};

struct manifest_page {
    struct extent next;
    uint32_t bytes;
    char contents[PAGE_BYTES - sizeof(struct extent) - sizeof(uint32_t)];
};
static_assert(sizeof(struct manifest_page) == PAGE_BYTES, "new layout: raise FORMAT_VERSION");

static struct checkpoint *new_checkpoint(uint32_t chunk_count) {
    struct checkpoint *checkpoint =
        calloc(1, sizeof *checkpoint + chunk_count * sizeof checkpoint->images[0]);
    if (checkpoint) {
        checkpoint->chunk_count = chunk_count;
    }
    return checkpoint;
}

void pager_release_checkpoint(struct pager *pager, struct checkpoint *checkpoint) {
    if (!checkpoint) {
        return;
    }
    for (uint32_t i = 0; i < checkpoint->chunk_count; i++) {
        struct chunk_image *image = checkpoint->images[i];
        if (image && --image->holders == 0) {
            extent_release(pager->file, image->extents, CHUNK_PAGES);
            extent_release(pager->file, &image->home, 1);
            free(image);
        }
    }
    extent_release(pager->file, (struct extent *)checkpoint->manifest.data,
                   checkpoint->manifest.len / sizeof(struct extent));
    buffer_free(&checkpoint->manifest);
    free(checkpoint);
}

static struct chunk_image *image_of(struct pager *pager, const struct chunk *chunk) {
    struct chunk_image *image = calloc(1, sizeof *image);
    if (image) {
        image->holders = 1;
        memcpy(image->extents, chunk->extents, sizeof image->extents);
        extent_retain(pager->file, image->extents, CHUNK_PAGES);
    }
    return image;
}

/* --- The cut --- */

static bool take_images(struct pager *pager, struct checkpoint *checkpoint) {
    for (uint32_t i = 0; i < pager->frame_count; i++) {
        if (pager->frames[i].dirt != PAGE_CLEAN) {
            pager_chunk(pager, pager->frames[i].id)->changed = true;
        }
    }
    for (uint32_t i = 0; i < checkpoint->chunk_count; i++) {
        if (!pager->chunks[i]->changed && pager->current && i < pager->current->chunk_count) {
            checkpoint->images[i] = pager->current->images[i];
            checkpoint->images[i]->holders++;
        } else if (!(checkpoint->images[i] = image_of(pager, pager->chunks[i]))) {
            return false;
        }
    }
    return true;
}

static void set_chunks_changed(struct pager *pager, bool changed) {
    for (uint32_t i = 0; i < pager_chunk_count(pager); i++) {
        pager->chunks[i]->changed = changed;
    }
}

enum status pager_cut(struct pager *pager) {
    pthread_mutex_lock(&pager->mutex);
    struct checkpoint *checkpoint = new_checkpoint(pager_chunk_count(pager));
    bool taken = checkpoint && take_images(pager, checkpoint);
    if (taken) {
        set_chunks_changed(pager, false);
        pager->running = checkpoint;
        pager->flush_failure = (struct failure){0};
        for (uint32_t i = 0; i < pager->frame_count; i++) {
            struct page *page = &pager->frames[i];
            /* A page that became dirty since the first pass is only being written out again. */
            if (page->dirt != PAGE_CLEAN &&
                !checkpoint->images[page->id / CHUNK_PAGES]->home.block) {
                page->owed = true;
                pager->owed_pages++;
            }
        }
    } else {
        pager_release_checkpoint(pager, checkpoint);
    }
    pthread_mutex_unlock(&pager->mutex);
    return taken ? STATUS_OK : memory_exhausted();
}

/* --- The flush --- */

/* Sets the old contents aside for the checkpoint, or writes them here if it has fallen behind. */
void page_pay_checkpoint(struct page *page) {
    struct pager *pager = page->pager;
    pthread_mutex_lock(&pager->mutex);
    bool has_room = pager->copy_count < pager->capacity / COPIES_PER_FRAMES;
    pthread_mutex_unlock(&pager->mutex);

    struct page_copy local, *copy = has_room ? malloc(sizeof *copy) : NULL;
    pager_copy_page(page, copy ? copy : &local);
    if (!copy) {
        pager_write_copy(pager, &local, false); /* A failure is the checkpoint's. */
        return;
    }
    pthread_mutex_lock(&pager->mutex);
    copy->next = pager->copies;
    pager->copies = copy;
    pager->copy_count++;
    pthread_cond_signal(&pager->paid);
    pthread_mutex_unlock(&pager->mutex);
}

static void flush_copy(struct pager *pager, const struct page_copy *copy, uint32_t *written) {
    pager_write_copy(pager, copy, true);
    if (++*written % SYNC_EVERY_PAGES == 0) {
        failure_record(&pager->flush_failure, extent_file_sync(pager->file));
    }
    sched_yield(); /* Clients come first. */
}

/* Writes the copies that writers have set aside: all that are owed, if `to_the_end`. */
static void flush_copies(struct pager *pager, bool to_the_end, uint32_t *written) {
    pthread_mutex_lock(&pager->mutex);
    while (pager->copies || (to_the_end && pager->owed_pages)) {
        struct page_copy *copy = pager->copies;
        if (!copy) {
            pthread_cond_wait(&pager->paid, &pager->mutex);
            continue;
        }
        pager->copies = copy->next;
        pager->copy_count--;
        pthread_mutex_unlock(&pager->mutex);
        flush_copy(pager, copy, written);
        free(copy);
        pthread_mutex_lock(&pager->mutex);
    }
    pthread_mutex_unlock(&pager->mutex);
}

static void flush_frame(struct pager *pager, struct page *page, uint32_t *written) {
    struct page_copy copy;
    latch_lock_shared(&page->latch);
    bool owed = page->owed;
    if (owed) {
        pager_copy_page(page, &copy);
    }
    latch_unlock_shared(&page->latch);
    if (owed) {
        flush_copy(pager, &copy, written);
    }
}

enum status pager_flush(struct pager *pager) {
    uint32_t written = 0;
    for (uint32_t i = 0; i < pager->frame_count; i++) {
        if (pager->frames[i].owed) {
            flush_frame(pager, &pager->frames[i], &written);
            flush_copies(pager, false, &written);
        }
    }
    flush_copies(pager, true, &written);
    return failure_check(&pager->flush_failure);
}

/* --- The commit --- */

/* Last page first, since each names the next. */
static enum status write_manifest(struct pager *pager, struct slice contents, struct extent *head) {
    struct buffer *extents = &pager->running->manifest;
    *head = (struct extent){0};
    while (contents.len) {
        struct manifest_page page = {.next = *head};
        page.bytes = (uint32_t)MIN(contents.len, sizeof page.contents);
        contents.len -= page.bytes;
        memcpy(page.contents, contents.data + contents.len, page.bytes);
        if (!buffer_reserve(extents, sizeof *head)) {
            return memory_exhausted();
        }
        RETURN_IF_FAILED(extent_write(pager->file, &page, true, head));
        buffer_append(extents, head, sizeof *head);
    }
    return STATUS_OK;
}

static enum status write_images(struct pager *pager, struct buffer *manifest) {
    struct checkpoint *checkpoint = pager->running;
    buffer_append(manifest, &checkpoint->chunk_count, sizeof checkpoint->chunk_count);
    for (uint32_t i = 0; i < checkpoint->chunk_count; i++) {
        struct chunk_image *image = checkpoint->images[i];
        if (!image->home.block) {
            RETURN_IF_FAILED(extent_write(pager->file, image->extents, true, &image->home));
        }
        buffer_append(manifest, &image->home, sizeof image->home);
    }
    return STATUS_OK;
}

enum status pager_commit(struct pager *pager, struct slice state) {
    struct buffer manifest = {0};
    struct extent head;
    enum status status = write_images(pager, &manifest);
    buffer_slice(&manifest, state);
    if (status == STATUS_OK) {
        status = manifest.failed ? memory_exhausted()
                                 : write_manifest(pager, buffer_contents(&manifest), &head);
    }
    buffer_free(&manifest);
    RETURN_IF_FAILED(status);
    RETURN_IF_FAILED(extent_file_switch_root(pager->file, head));
    pager_release_checkpoint(pager, pager->current);
    pager->current = pager->running;
    extent_file_keep_reserve(pager->file);
    extent_file_trim(pager->file);
    return STATUS_OK;
}

void pager_end_checkpoint(struct pager *pager) {
    pthread_mutex_lock(&pager->mutex);
    assert(pager->owed_pages == 0);
    if (pager->running != pager->current) {
        pager_release_checkpoint(pager, pager->running);
        set_chunks_changed(pager, true);
    }
    pager->running = NULL;
    pthread_mutex_unlock(&pager->mutex);
}

/* --- Pinning --- */

static int compare_offsets(const void *a, const void *b) {
    return THREE_WAY(extent_offset(*(const struct extent *)a),
                     extent_offset(*(const struct extent *)b));
}

enum status pager_pin(struct pager *pager, struct pinned_checkpoint *pinned) {
    const struct checkpoint *checkpoint = pager->current;
    struct buffer all = {0};
    buffer_slice(&all, buffer_contents(&checkpoint->manifest));
    for (uint32_t i = 0; i < checkpoint->chunk_count; i++) {
        const struct chunk_image *image = checkpoint->images[i];
        buffer_append(&all, &image->home, sizeof image->home);
        buffer_append(&all, image->extents, sizeof image->extents);
    }
    if (all.failed) {
        buffer_free(&all);
        return memory_exhausted();
    }
    struct extent *extents = (struct extent *)all.data;
    size_t count = all.len / sizeof *extents, distinct = 0;
    qsort(extents, count, sizeof *extents, compare_offsets);
    for (size_t i = 0; i < count; i++) {
        if (extent_offset(extents[i]) != (distinct ? extent_offset(extents[distinct - 1]) : 0)) {
            extents[distinct++] = extents[i];
        }
    }
    extent_retain(pager->file, extents, distinct);
    *pinned =
        (struct pinned_checkpoint){pager->file, extent_file_root(pager->file), extents, distinct};
    return STATUS_OK;
}

void pager_unpin(struct pinned_checkpoint *pinned) {
    if (pinned->file) {
        extent_release(pinned->file, pinned->extents, pinned->count);
        free(pinned->extents);
        *pinned = (struct pinned_checkpoint){0};
    }
}

/* --- Loading --- */

static enum status read_manifest(struct pager *pager, struct extent next, struct buffer *contents,
                                 struct buffer *extents) {
    for (struct manifest_page page; next.block; next = page.next) {
        RETURN_IF_FAILED(extent_read(pager->file, next, &page));
        RETURN_IF_FAILED(extent_adopt(pager->file, &next, 1));
        buffer_append(extents, &next, sizeof next);
        buffer_append(contents, page.contents, MIN(page.bytes, sizeof page.contents));
    }
    return contents->failed || extents->failed ? memory_exhausted() : STATUS_OK;
}

static enum status load_chunk(struct pager *pager, uint32_t index, struct extent home) {
    RETURN_IF_FAILED(pager_add_chunk(pager, index));
    struct chunk *chunk = pager->chunks[index];
    RETURN_IF_FAILED(extent_read(pager->file, home, chunk->extents));
    RETURN_IF_FAILED(extent_adopt(pager->file, chunk->extents, CHUNK_PAGES));
    RETURN_IF_FAILED(extent_adopt(pager->file, &home, 1));
    if (!(pager->current->images[index] = image_of(pager, chunk))) {
        return memory_exhausted();
    }
    pager->current->images[index]->home = home;
    return STATUS_OK;
}

/* Highest first, so that the lowest are taken first. */
static void collect_free_ids(struct pager *pager) {
    for (page_id id = pager->next_id - 1; id > 0; id--) {
        if (!pager_chunk(pager, id)->extents[id % CHUNK_PAGES].block) {
            buffer_append(&pager->free_ids, &id, sizeof id);
        }
    }
}

enum status pager_load_checkpoint(struct pager *pager, struct extent root, struct buffer *state) {
    struct buffer extents = {0};
    enum status status = read_manifest(pager, root, state, &extents);
    if (status != STATUS_OK || !(pager->current = new_checkpoint(load_u32(state->data)))) {
        buffer_free(&extents);
        return status != STATUS_OK ? status : memory_exhausted();
    }
    pager->current->manifest = extents;
    const char *next = state->data + sizeof(uint32_t);
    for (uint32_t i = 0; i < pager->current->chunk_count; i++, next += sizeof(struct extent)) {
        struct extent home;
        memcpy(&home, next, sizeof home);
        RETURN_IF_FAILED(load_chunk(pager, i, home));
    }
    state->len -= (size_t)(next - state->data);
    memmove(state->data, next, state->len);
    pager->next_id = pager->current->chunk_count * CHUNK_PAGES;
    collect_free_ids(pager);
    return STATUS_OK;
}
