#include "txn/undo.h"

#include "storage/system.h"

enum { TRAILER_BYTES = sizeof(uint16_t) };

static page_id last_page(const struct undo *undo) {
    return undo_page(undo, undo_page_count(undo) - 1);
}

static enum status add_page(struct pager *pager, struct undo *undo, unsigned access,
                            struct page **page) {
    if (!buffer_reserve(&undo->pages, sizeof(page_id))) {
        undo->pages.failed = false;
        return memory_exhausted();
    }
    RETURN_IF_FAILED(page_create(pager, access, page));
    undo->start = undo->pages.len ? undo->start : UNDO_PAGE_HEADER_BYTES;
    undo->end = UNDO_PAGE_HEADER_BYTES;
    buffer_append(&undo->pages, &(page_id){(*page)->id}, sizeof(page_id));
    return STATUS_OK;
}

/* A rollback moves only `end`, so the last page's own count may be too high until it is left. */
static enum status lock_room(struct pager *pager, struct undo *undo, size_t bytes, unsigned access,
                             struct page **page) {
    if (undo->pages.len) {
        RETURN_IF_FAILED(page_lock_existing(pager, last_page(undo), access | PAGE_EXCLUSIVE, page));
        page_mark_dirty(*page);
        if (undo->end + bytes <= PAGE_BYTES) {
            return STATUS_OK;
        }
        store_u16((*page)->data, undo->end);
        page_unlock(*page, PAGE_EXCLUSIVE);
    }
    return add_page(pager, undo, access, page);
}

static char *put(char *to, struct slice bytes) {
    return bytes.len ? (char *)memcpy(to, bytes.data, bytes.len) + bytes.len : to;
}

enum status undo_push(struct pager *pager, struct undo *undo, const struct record *record,
                      unsigned access, struct undo_pointer *pointer) {
    char space[RECORD_MAX_HEADER_BYTES];
    struct slice header = record_header(record, space);
    size_t bytes = header.len + record->key.len + record->value.len + TRAILER_BYTES;
    struct page *page;
    RETURN_IF_FAILED(lock_room(pager, undo, bytes, access, &page));
    *pointer = (struct undo_pointer){page->id, undo->end};
    store_u16(put(put(put(page->data + undo->end, header), record->key), record->value),
              (uint16_t)bytes);
    undo->end += (uint16_t)bytes;
    undo->count++;
    page_unlock(page, PAGE_EXCLUSIVE);
    return STATUS_OK;
}

enum status undo_peek(struct pager *pager, struct undo *undo, char *space, struct record *record) {
    assert(undo->count > 0);
    bool emptied = undo->end == UNDO_PAGE_HEADER_BYTES;
    page_id id = undo_page(undo, undo_page_count(undo) - 1 - emptied);
    struct page *page;
    RETURN_IF_FAILED(page_lock_existing(pager, id, PAGE_MAY_BLOCK, &page));
    uint16_t end = emptied ? load_u16(page->data) : undo->end;
    uint16_t bytes = load_u16(page->data + end - TRAILER_BYTES);
    record_parse(memcpy(space, page->data + end - bytes, bytes), record);
    page_unlock(page, PAGE_SHARED);
    if (emptied) {
        page_free(pager, last_page(undo));
        undo->pages.len -= sizeof(page_id);
        undo->end = end;
    }
    return STATUS_OK;
}

void undo_pop(struct undo *undo, const char *space, const struct record *record) {
    undo->end -= (uint16_t)(record->value.data + record->value.len + TRAILER_BYTES - space);
    undo->count--;
}

enum status undo_read_value(struct pager *pager, struct undo_pointer pointer, unsigned access,
                            char *space, struct slice *value) {
    struct page *page;
    struct record record;
    RETURN_IF_FAILED(page_lock_existing(pager, pointer.page, access & PAGE_MAY_BLOCK, &page));
    record_parse(page->data + pointer.offset, &record);
    *value = slice_of(memcpy(space, record.value.data, record.value.len), record.value.len);
    page_unlock(page, PAGE_SHARED);
    return STATUS_OK;
}

enum status undo_read_records(struct pager *pager, page_id id, uint16_t from, uint16_t to,
                              char *space, struct slice *records) {
    struct page *page;
    RETURN_IF_FAILED(page_lock_existing(pager, id, PAGE_MAY_BLOCK | PAGE_ONCE, &page));
    size_t bytes = (size_t)(to ? to : load_u16(page->data)) - from;
    *records = slice_of(memcpy(space, page->data + from, bytes), bytes);
    page_unlock(page, PAGE_SHARED);
    return STATUS_OK;
}

bool undo_next_record(struct slice *records, struct record *record) {
    if (!records->len) {
        return false;
    }
    const char *end = record_parse(records->data, record) + TRAILER_BYTES;
    *records = slice_skip(*records, (size_t)(end - records->data));
    return true;
}

bool undo_previous_record(struct slice *records, struct record *record) {
    if (!records->len) {
        return false;
    }
    records->len -= load_u16(records->data + records->len - TRAILER_BYTES);
    record_parse(records->data + records->len, record);
    return true;
}
