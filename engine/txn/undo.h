/* undo.h: a connection's stack of undo records, in pages of the buffer pool.
 * A page is a u16 count of the bytes in use, itself included, and then records (record.h), each
 * followed by its length as a u16. One transaction continues in the page where the last one
 * stopped, so a small one costs no page.
 *   U1. A record stays where it is until its transaction is settled or the change is rolled back.
 *   U2. The stack changes only inside the store's gate.
 * Lock order: leaf, then undo page. */
#pragma once

#include "storage/pager.h"
#include "txn/record.h"

enum { UNDO_PAGE_HEADER_BYTES = sizeof(uint16_t) };

struct undo_pointer {
    page_id page;
    uint16_t offset;
};

struct undo {
    struct buffer pages; /* of page_id, oldest first */
    uint16_t start;      /* where the transaction's records begin in the first page */
    uint16_t end;        /* and where they end in the last */
    uint64_t count;      /* of records */
    bool leaves_garbage; /* a record tells of a deletion or a drop, which the purge completes */
};

static inline size_t undo_page_count(const struct undo *undo) {
    return undo->pages.len / sizeof(page_id);
}

static inline page_id undo_page(const struct undo *undo, size_t index) {
    return load_u32(undo->pages.data + index * sizeof(page_id));
}

enum status undo_push(struct pager *pager, struct undo *undo, const struct record *record,
                      unsigned access, struct undo_pointer *pointer);
/* Copies the newest record into `space`, which has PAGE_BYTES. */
enum status undo_peek(struct pager *pager, struct undo *undo, char *space, struct record *record);
/* Drops the record that undo_peek has just copied. */
void undo_pop(struct undo *undo, const char *space, const struct record *record);
/* Copies the value of a record into `space`, which has NODE_MAX_ENTRY_BYTES. */
enum status undo_read_value(struct pager *pager, struct undo_pointer pointer, unsigned access,
                            char *space, struct slice *value);
/* Copies a page's records from offset `from` up to `to`, or to its end if that is zero. */
enum status undo_read_records(struct pager *pager, page_id id, uint16_t from, uint16_t to,
                              char *space, struct slice *records);
/* Takes the first record off `records`. False if there is none. */
bool undo_next_record(struct slice *records, struct record *record);
/* The same from the other end. */
bool undo_previous_record(struct slice *records, struct record *record);
