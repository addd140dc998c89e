#include "index/posting.h"

#include "base/hash.h"

unsigned bucket_count(const struct bucket_rows *rows) {
    unsigned count = 0;
    for (unsigned i = 0; i < BUCKET_WORDS; i++) {
        count += rows->words[i] ? (unsigned)__builtin_popcountll(rows->words[i]) : 0;
    }
    return count;
}

void posting_append_stem(struct buffer *out, uint32_t part, struct slice term) {
    char shortened[TERM_WHOLE_BYTES + sizeof(uint64_t)];
    if (term.len > TERM_WHOLE_BYTES) {
        memcpy(shortened, term.data, TERM_WHOLE_BYTES);
        store_u64(shortened + TERM_WHOLE_BYTES, hash_bytes(term));
        term = slice_of(shortened, sizeof shortened);
    }
    buffer_byte(out, (int)part);
    key_append_bytes(out, term);
}

void posting_append_prefix(struct buffer *out, uint32_t part, struct slice prefix) {
    posting_append_stem(out, part, slice_of(prefix.data, MIN(prefix.len, TERM_WHOLE_BYTES)));
    out->len--;
}

struct slice posting_key(struct posting_key *space, struct slice stem, uint64_t bucket,
                         unsigned tail) {
    struct buffer key = {space->bytes, 0, sizeof space->bytes};
    buffer_slice(&key, stem);
    key_append_int(&key, (int64_t)bucket);
    buffer_be16(&key, (uint16_t)tail);
    return buffer_contents(&key);
}

struct slice posting_key_with_tail(struct posting_key *space, struct slice key, unsigned tail) {
    store_be16(mempcpy(space->bytes, key.data, key.len - sizeof(uint16_t)), (uint16_t)tail);
    return slice_of(space->bytes, key.len);
}

uint64_t posting_bucket(struct slice key) {
    const char *stem_end = memchr(key.data + 1, 0, key.len - 1);
    int64_t bucket;
    key_load_int(stem_end + 1, &bucket);
    return (uint64_t)bucket;
}

void posting_decode(struct tree_entry entry, struct bucket_rows *rows) {
    if (entry.value.len == 0) {
        bucket_add(rows, load_be16(entry.key.data + entry.key.len - 2) % BUCKET_ROWS);
    } else if (entry.value.len == sizeof *rows) {
        for (size_t i = 0; i < BUCKET_WORDS; i++) {
            rows->words[i] |= load_u64(entry.value.data + i * sizeof(uint64_t));
        }
    } else {
        for (size_t at = 0; at < entry.value.len; at += sizeof(uint16_t)) {
            bucket_add(rows, load_u16(entry.value.data + at) % BUCKET_ROWS);
        }
    }
}

struct slice posting_encode(const struct bucket_rows *rows, struct bucket_rows *space) {
    if (bucket_count(rows) * sizeof(uint16_t) >= sizeof *rows) {
        *space = *rows;
        return slice_of(space, sizeof *space);
    }
    size_t len = 0;
    bucket_each(place, rows) {
        store_u16((char *)space + len, (uint16_t)place);
        len += sizeof(uint16_t);
    }
    return slice_of(space, len);
}

bool posting_read(struct query *query, tree_id tree, const struct snapshot *snapshot,
                  struct slice stem, uint64_t bucket, unsigned budget, struct bucket_rows *rows) {
    struct posting_key lower, upper;
    struct entry_cursor cursor;
    entry_cursor_open(&cursor, tree, snapshot, posting_key(&lower, stem, bucket, 0),
                      posting_key(&upper, stem, bucket, UINT16_MAX));
    for (const struct tree_entry *entry; (entry = entry_cursor_next(query, &cursor));) {
        if (budget-- == 0) {
            return false;
        }
        posting_decode(*entry, rows);
    }
    return true;
}
