/* chunk_store.c: the form in which a chunk is stored. The codes, the NULL flags and the entries'
 * offsets are each packed (packing.h), codes of eight bytes as their low and then their high
 * halves. The entries come last, as a zstd frame if that is shorter than they are. */
#include <stdlib.h>
#include <zstd.h>

#include "column/chunk.h"
#include "column/packing.h"
#include "storage/system.h"

enum { ZSTD_LEVEL = 3, MAX_SEQUENCES = 4 };

/* Numbers within a chunk's data, each in the first bytes of its `stride`. */
struct sequence {
    uint32_t at, count, stride;
};

static uint32_t list_sequences(const struct chunk *chunk, struct sequence *sequences) {
    uint32_t count = 0;
    for (uint32_t at = 0; at < chunk->width; at += sizeof(uint32_t)) {
        sequences[count++] = (struct sequence){at, chunk->row_count, chunk->width};
    }
    if (chunk->has_nulls) {
        sequences[count++] = (struct sequence){chunk->nulls_at, chunk->row_count, 1};
    }
    if (chunk->encoding != CHUNK_NUMBERS) {
        sequences[count++] =
            (struct sequence){chunk->offsets_at, chunk->entry_count + 1, sizeof(uint32_t)};
    }
    return count;
}

static size_t entry_bytes(const struct chunk *chunk) {
    return chunk->encoding == CHUNK_NUMBERS ? 0 : chunk->bytes - chunk->entries_at;
}

void chunk_store(const struct chunk *chunk, const char *data, struct buffer *out) {
    struct sequence sequences[MAX_SEQUENCES];
    uint32_t *numbers = arena_alloc(out->arena, (chunk->row_count + 1) * sizeof *numbers);
    for (uint32_t i = 0, count = list_sequences(chunk, sequences); i < count; i++) {
        const struct sequence each = sequences[i];
        const char *from = data + each.at;
        for (uint32_t j = 0; j < each.count; j++, from += each.stride) {
            numbers[j] = each.stride == 1   ? (uint8_t)*from
                         : each.stride == 2 ? load_u16(from)
                                            : load_u32(from);
        }
        packing_store(numbers, each.count, out);
    }
    size_t bytes = entry_bytes(chunk), room = bytes - bytes / 8;
    if (bytes > 0) {
        const char *entries = data + chunk->entries_at;
        size_t length = ZSTD_compress(buffer_reserve(out, room), room, entries, bytes, ZSTD_LEVEL);
        if (ZSTD_isError(length) || length >= bytes) {
            buffer_append(out, entries, bytes);
        } else {
            out->len += length;
        }
    }
}

VECTORISED static void place(const uint32_t *restrict numbers, struct sequence sequence,
                             char *restrict to) {
    const size_t count = sequence.count;
    switch (sequence.stride) {
    case 1:
        for (size_t i = 0; i < count; i++) {
            to[i] = (char)numbers[i];
        }
        break;
    case 2:
        for (size_t i = 0; i < count; i++) {
            store_u16(to + 2 * i, (uint16_t)numbers[i]);
        }
        break;
    case 4:
        memcpy(to, numbers, count * sizeof *numbers);
        break;
    default:
        for (size_t i = 0; i < count; i++) {
            store_u32(to + 8 * i, numbers[i]);
        }
    }
}

enum status chunk_load(const struct chunk *chunk, struct slice stored, char *data) {
    struct sequence sequences[MAX_SEQUENCES];
    uint32_t *numbers = malloc(PACKING_ROOM(chunk->row_count + 1) * sizeof *numbers);
    if (!numbers) {
        return memory_exhausted();
    }
    const char *from = stored.data;
    for (uint32_t i = 0, count = list_sequences(chunk, sequences); i < count; i++) {
        from = packing_load(from, sequences[i].count, numbers);
        place(numbers, sequences[i], data + sequences[i].at);
    }
    free(numbers);
    size_t bytes = entry_bytes(chunk), rest = (size_t)(stored.data + stored.len - from);
    if (rest == bytes) {
        memcpy(data + chunk->entries_at, from, bytes);
        return STATUS_OK;
    }
    /* The pages' checksums have vouched for the frame, so only memory can be lacking. */
    return ZSTD_decompress(data + chunk->entries_at, bytes, from, rest) == bytes
               ? STATUS_OK
               : memory_exhausted();
}

void chunk_describe(const struct chunk *chunk, struct buffer *out) {
    const uint64_t fields[] = {chunk->encoding,
                               chunk->class,
                               chunk->width,
                               chunk->has_nulls,
                               (uint64_t)chunk->scale,
                               zigzag_encode(chunk->least),
                               zigzag_encode(chunk->greatest),
                               chunk->row_count,
                               chunk->entry_count,
                               chunk->nulls_at,
                               chunk->offsets_at,
                               chunk->entries_at,
                               chunk->bytes};
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        buffer_varint(out, fields[i]);
    }
}

static uint64_t take(const char **from) {
    uint64_t number;
    *from = varint_load(*from, &number);
    return number;
}

const char *chunk_parse(const char *from, struct chunk *chunk) {
    chunk->encoding = (enum chunk_encoding)take(&from);
    chunk->class = (enum value_class)take(&from);
    chunk->width = (uint8_t)take(&from);
    chunk->has_nulls = take(&from);
    chunk->scale = (int)take(&from);
    chunk->least = zigzag_decode(take(&from));
    chunk->greatest = zigzag_decode(take(&from));
    chunk->row_count = (uint32_t)take(&from);
    chunk->entry_count = (uint32_t)take(&from);
    chunk->nulls_at = (uint32_t)take(&from);
    chunk->offsets_at = (uint32_t)take(&from);
    chunk->entries_at = (uint32_t)take(&from);
    chunk->bytes = (uint32_t)take(&from);
    return from;
}
