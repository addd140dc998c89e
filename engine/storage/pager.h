/* pager.h: numbered 16 KB pages behind a bounded buffer pool, with copy-on-write checkpoints.
 *   P1. A page is never written over an image that a checkpoint uses. After a crash the pages are
 *       exactly as they were at the cut of the last checkpoint that was committed.
 *   P2. A latched page stays in memory. There are no pins, and a hit takes no mutex.
 *   P3. Finding room for a page does not depend on the disk: when nothing can be written out, the
 *       pool outgrows its cap, and pager_admit refuses new work until it can.
 * Threads: any may call. The caller sees to it that no page is created, changed or freed during
 * pager_cut, and runs one checkpoint at a time. */
#pragma once

#include "base/buffer.h"
#include "storage/extent.h"
#include "storage/failure.h"
#include "storage/latch.h"

typedef uint32_t page_id; /* zero is no page */

/* A frame of the pool. Its address stays valid, but it holds a given page only while latched. */
struct page {
    _Alignas(CACHE_LINE_BYTES) struct latch latch;
    _Atomic page_id id;
    _Atomic uint8_t heat;  /* sweeps of the clock that it will survive */
    atomic_bool owed;      /* the running checkpoint needs its contents as they are */
    _Atomic uint64_t dirt; /* PAGE_CLEAN, PAGE_DIRTY, or the ticket of a write in progress */
    char *data;
    struct pager *pager;
    struct page *next_free;
};

enum { PAGE_CLEAN, PAGE_DIRTY };

enum page_access {
    PAGE_SHARED = 0,
    PAGE_EXCLUSIVE = 1,
    PAGE_MAY_BLOCK = 2, /* without it, whatever needs the disk gives STATUS_WOULD_BLOCK */
    PAGE_ONCE = 4,      /* part of a scan, which should not push other pages out */
};

/* `state` receives what was passed to the last pager_commit: nothing, for a new store. */
enum status pager_open(struct disk *disk, size_t buffer_bytes, struct pager **pager,
                       struct buffer *state);
/* Writes nothing. */
void pager_close(struct pager *pager);
uint64_t pager_identity(const struct pager *pager);
/* Fails while changed pages cannot be written out (P3). */
enum status pager_admit(struct pager *pager, bool may_block);
/* Frees a few frames of a full pool, so that threads that may not block find some. */
void pager_keep_spares(struct pager *pager);

/* The frame that held the page a moment ago, unlatched: compare its id after reading its version.
 * Reading up to 256 KB past its data is harmless. STATUS_NOT_FOUND if there is no such page. */
enum status page_locate(struct pager *pager, page_id id, unsigned access, struct page **page);
/* Starts to fetch its latch. Returns where its data lies, good only for prefetching, or NULL. */
const char *page_prefetch(struct pager *pager, page_id id);
enum status page_lock(struct pager *pager, page_id id, unsigned access, struct page **page);

static inline enum status page_missing(page_id id) {
    return status_fail(STATUS_CORRUPT, "page %u is missing", id);
}

/* For a page that cannot have been freed. */
static inline enum status page_lock_existing(struct pager *pager, page_id id, unsigned access,
                                             struct page **page) {
    enum status status = page_lock(pager, id, access, page);
    return status == STATUS_NOT_FOUND ? page_missing(id) : status;
}

static inline void page_unlock(struct page *page, unsigned access) {
    if (access & PAGE_EXCLUSIVE) {
        latch_unlock(&page->latch);
    } else {
        latch_unlock_shared(&page->latch);
    }
}

/* Zeroed, dirty and latched exclusively. */
enum status page_create(struct pager *pager, unsigned access, struct page **page);
/* Takes over the exclusive latch. */
void page_free_locked(struct page *page);
/* Does not read the page. Returns the bytes that it took on disk. */
size_t page_free(struct pager *pager, page_id id);

/* Makes a new page with the contents of one that nobody is changing. They share an image on disk,
 * without reading it, unless the page has changed since it was written: then it is copied. */
enum status page_duplicate(struct pager *pager, page_id id, page_id *duplicate);
/* Writes the page out if it has changed, exists and is not busy. */
enum status page_write_out(struct pager *pager, page_id id);

void page_pay_checkpoint(struct page *page);

/* Call it with the exclusive latch, before changing the page. */
static inline void page_mark_dirty(struct page *page) {
    if (UNLIKELY(atomic_load_explicit(&page->owed, memory_order_relaxed))) {
        page_pay_checkpoint(page);
    }
    if (atomic_load(&page->dirt) != PAGE_DIRTY) {
        atomic_store(&page->dirt, PAGE_DIRTY);
    }
}

/* A checkpoint is a cut, which touches only memory; then a flush, while changes go on; and then,
 * if all went well, a commit. pager_end_checkpoint follows every successful cut. */
enum status pager_cut(struct pager *pager);
enum status pager_flush(struct pager *pager);
enum status pager_commit(struct pager *pager, struct slice state);
void pager_end_checkpoint(struct pager *pager);
/* Between checkpoints: gives the next one the disk space that was set aside, if any is left. */
bool pager_spend_reserve(struct pager *pager);
/* Whether a failed sync has ruled out further checkpoints. */
bool pager_is_broken(const struct pager *pager);

/* The current checkpoint, kept on disk for as long as it takes to copy it. */
struct pinned_checkpoint {
    struct extent_file *file;
    struct extent root;
    struct extent *extents; /* all that it uses, once each, in the order of the file */
    size_t count;
};
/* There must be a checkpoint, and none running. */
enum status pager_pin(struct pager *pager, struct pinned_checkpoint *pinned);
/* Does nothing to a zeroed one. */
void pager_unpin(struct pinned_checkpoint *pinned);

/* Collects the faults that a verification finds, and which pages it has accounted for. */
struct audit {
    void (*report)(void *context, const char *fault);
    void *context;
    uint64_t faults;
    uint8_t *claimed; /* by page id */
    page_id page_limit;
};

/* No page may change, and no checkpoint run, from here to audit_finish. */
enum status audit_begin(struct pager *pager, struct audit *audit);
void audit_fault(struct audit *audit, const char *format, ...) PRINTF_LIKE(2);
/* False, after reporting it, if the page is out of range or belongs to something else. */
bool audit_claim(struct audit *audit, page_id id);
/* Verifies every image on disk, the reference counts, and that exactly the claimed pages exist. */
void audit_finish(struct pager *pager, struct audit *audit);
