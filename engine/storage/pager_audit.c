/* Verification of the page table and the space beneath it. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "storage/pager_private.h"

enum status audit_begin(struct pager *pager, struct audit *audit) {
    audit->faults = 0;
    audit->page_limit = pager->next_id;
    audit->claimed = calloc(audit->page_limit, 1);
    return audit->claimed ? STATUS_OK : memory_exhausted();
}

void audit_fault(struct audit *audit, const char *format, ...) {
    char fault[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fault, sizeof fault, format, arguments);
    va_end(arguments);
    audit->faults++;
    audit->report(audit->context, fault);
}

bool audit_claim(struct audit *audit, page_id id) {
    if (id == 0 || id >= audit->page_limit || audit->claimed[id]) {
        audit_fault(audit, "page %u is out of range or used twice", id);
        return false;
    }
    audit->claimed[id] = true;
    return true;
}

static uint64_t count_blocks(const struct extent *extents, size_t count) {
    uint64_t blocks = 0;
    for (size_t i = 0; i < count; i++) {
        blocks += extent_blocks(extents[i]);
    }
    return blocks;
}

static uint64_t verify_extents(struct pager *pager, struct audit *audit,
                               const struct extent *extents, size_t count) {
    _Alignas(uint64_t) char page[PAGE_BYTES];
    for (size_t i = 0; i < count; i++) {
        if (extents[i].block && extent_read(pager->file, extents[i], page) != STATUS_OK) {
            audit_fault(audit, "%s", status_detail());
        }
    }
    return count_blocks(extents, count);
}

/* Returns the blocks that it refers to. */
static uint64_t verify_checkpoint(struct pager *pager, struct audit *audit) {
    const struct checkpoint *checkpoint = pager->current;
    if (!checkpoint) {
        return 0;
    }
    uint64_t blocks = verify_extents(pager, audit, (struct extent *)checkpoint->manifest.data,
                                     checkpoint->manifest.len / sizeof(struct extent));
    for (uint32_t i = 0; i < checkpoint->chunk_count; i++) {
        blocks += verify_extents(pager, audit, &checkpoint->images[i]->home, 1);
        blocks += verify_extents(pager, audit, checkpoint->images[i]->extents, CHUNK_PAGES);
    }
    return blocks;
}

void audit_finish(struct pager *pager, struct audit *audit) {
    pthread_mutex_lock(&pager->mutex);
    uint64_t blocks = verify_checkpoint(pager, audit);
    for (page_id id = 1; id < audit->page_limit; id++) {
        const struct chunk *chunk = pager_chunk(pager, id);
        const struct extent *extent = &chunk->extents[id % CHUNK_PAGES];
        bool exists = extent->block || chunk->frames[id % CHUNK_PAGES];
        if (exists != audit->claimed[id]) {
            audit_fault(audit, "page %u is %s", id, exists ? "allocated but unused" : "missing");
        }
        blocks += count_blocks(extent, 1);
    }
    uint64_t counted = extent_file_references(pager->file);
    pthread_mutex_unlock(&pager->mutex);
    if (counted != blocks) {
        audit_fault(audit, "%" PRIu64 " block references are counted, but %" PRIu64 " are held",
                    counted, blocks);
    }
    free(audit->claimed);
    audit->claimed = NULL;
}
