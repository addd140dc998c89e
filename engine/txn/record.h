/* record.h: one change, as the log and the undo pages store it:
 *   u8 kind, u8 flags, then as varints txn, tree, number, key length, value length; key; value.
 *
 *   kind       in the log                                 in undo
 *   PUT        key and value, with version.h's flags      key and the cell it replaced, or nothing
 *   APPEND     `number` rows from the row id in `key`;    the same, without the values
 *              value: each as varint length and bytes
 *   LOAD       `number` entries; value: each as
 *              varint length and key, then the same for its value
 *   CREATE     of `tree`                                  the same
 *   DROP       of `tree`                                  the same
 *   OVERWRITE  key and value; VERSION_DELETED removes
 *   ROLLBACK   `number` changes of `txn` remain
 *   COMMIT     `number`: microseconds since 2000
 *   CLONE      value: varint pairs of a source and its
 *              clone, by rising source
 *   MARKS      for generation `number` of the range in `key`:
 *              no value begins a set, and a bitmap adds to it
 *   RESERVE    transaction ids below `number` may have been shown to clients */
#pragma once

#include "base/bytes.h"
#include "base/slice.h"

enum record_kind {
    RECORD_PUT = 1,
    RECORD_APPEND = 2,
    RECORD_LOAD = 3,
    RECORD_CREATE = 4,
    RECORD_DROP = 5,
    RECORD_OVERWRITE = 6,
    RECORD_ROLLBACK = 7,
    RECORD_COMMIT = 8,
    RECORD_RESERVE = 9,
    RECORD_CLONE = 10,
    RECORD_MARKS = 11,
};

struct record {
    enum record_kind kind;
    uint8_t flags;
    uint64_t txn, tree, number;
    struct slice key, value;
};

enum { RECORD_MAX_HEADER_BYTES = 2 + 5 * VARINT_MAX_BYTES };

/* Writes everything that comes before the key. */
static inline struct slice record_header(const struct record *record, char *to) {
    to[0] = (char)record->kind;
    to[1] = (char)record->flags;
    char *end = varint_store(varint_store(to + 2, record->txn), record->tree);
    end = varint_store(varint_store(end, record->number), record->key.len);
    return slice_of(to, (size_t)(varint_store(end, record->value.len) - to));
}

/* Returns the address after the record, which a checksum has vouched for. */
static inline const char *record_parse(const char *from, struct record *record) {
    uint64_t key_len, value_len;
    record->kind = (uint8_t)from[0];
    record->flags = (uint8_t)from[1];
    from = varint_load(varint_load(from + 2, &record->txn), &record->tree);
    from = varint_load(varint_load(varint_load(from, &record->number), &key_len), &value_len);
    record->key = slice_of(from, key_len);
    record->value = slice_of(from + key_len, value_len);
    return from + key_len + value_len;
}

/* The items within the value of an APPEND or a LOAD. Both return the address after the item. */
static inline char *record_store_item(char *to, struct slice item) {
    to = varint_store(to, item.len);
    return item.len ? (char *)memcpy(to, item.data, item.len) + item.len : to;
}

static inline const char *record_load_item(const char *from, struct slice *item) {
    uint64_t len;
    from = varint_load(from, &len);
    *item = slice_of(from, len);
    return from + len;
}
