/* sorter.c: a radix sort over eight bytes of key at a time, and a merge of runs when the records do
 * not fit in memory. */
#include "exec/sorter.h"

#include <stdlib.h>

#include "base/buffer.h"
#include "base/list.h"
#include "exec/overflow.h"

enum {
    INSERTION_SORT_MAX = 32,
    RADIX_MAX_DEPTH = 64, /* in bytes of key; longer shared prefixes are compared whole */
    RUN_BUFFER_BYTES = 32 * 1024,
    TOP_N_MIN_SLACK = 64,
};

/* As it lies in memory and in runs: the key and then the payload follow. */
struct sort_record {
    uint32_t key_len, payload_len;
} __attribute__((packed));

struct item {
    uint64_t prefix; /* eight bytes of the key, big-endian */
    const struct sort_record *record;
};

struct run {
    uint64_t offset, end; /* what is still in the file */
    struct buffer buffer;
    size_t consumed;
    const struct sort_record *head;
};

struct sorter {
    struct arena *arena, *records;
    size_t memory_bytes;
    uint64_t limit;
    struct item *items;
    size_t count, capacity, next;
    bool has_cutoff, reading;
    struct buffer cutoff; /* the greatest key that is still among the first `limit` */

    struct overflow overflow;
    LIST_TYPE(run_list, struct run *) runs; /* once reading, a heap */
    bool head_taken;
};

static struct slice key_of(const struct sort_record *record) {
    return slice_of(record + 1, record->key_len);
}

static size_t size_of(const struct sort_record *record) {
    return sizeof *record + record->key_len + record->payload_len;
}

static uint64_t prefix_at(struct slice key, size_t depth) {
    if (key.len >= depth + sizeof(uint64_t)) {
        return load_be64(key.data + depth);
    }
    char padded[sizeof(uint64_t)] = {0};
    if (key.len > depth) {
        memcpy(padded, key.data + depth, key.len - depth);
    }
    return load_be64(padded);
}

static bool item_less(struct item a, struct item b) {
    return a.prefix != b.prefix ? a.prefix < b.prefix
                                : slice_compare(key_of(a.record), key_of(b.record)) < 0;
}

static void merge_sort(struct item *items, struct item *spare, size_t count) {
    if (count <= INSERTION_SORT_MAX) {
        for (size_t i = 1; i < count; i++) {
            struct item moving = items[i];
            size_t j = i;
            for (; j > 0 && item_less(moving, items[j - 1]); j--) {
                items[j] = items[j - 1];
            }
            items[j] = moving;
        }
        return;
    }
    size_t half = count / 2;
    merge_sort(items, spare, half);
    merge_sort(items + half, spare, count - half);
    memcpy(spare, items, half * sizeof *items);
    for (size_t left = 0, right = half, out = 0; left < half; out++) {
        items[out] =
            right < count && item_less(items[right], spare[left]) ? items[right++] : spare[left++];
    }
}

/* A pass for each byte in which the prefixes differ, lowest first. */
static void sort_by_prefix(struct item *items, struct item *spare, size_t count) {
    uint64_t differing = 0;
    bool sorted = true;
    for (size_t i = 1; i < count; i++) {
        differing |= items[i].prefix ^ items[0].prefix;
        sorted &= items[i - 1].prefix <= items[i].prefix;
    }
    struct item *from = items, *to = spare;
    for (unsigned shift = 0; shift < 64 && !sorted; shift += 8) {
        if ((differing >> shift & 0xff) == 0) {
            continue;
        }
        size_t starts[257] = {0};
        for (size_t i = 0; i < count; i++) {
            starts[(from[i].prefix >> shift & 0xff) + 1]++;
        }
        for (int byte = 1; byte < 256; byte++) {
            starts[byte] += starts[byte - 1];
        }
        for (size_t i = 0; i < count; i++) {
            to[starts[from[i].prefix >> shift & 0xff]++] = from[i];
        }
        struct item *filled = to;
        to = from;
        from = filled;
    }
    if (from != items) {
        memcpy(items, from, count * sizeof *items);
    }
}

/* The keys agree in their first `depth` bytes, and the prefixes hold the next eight. */
static void radix_sort(struct query *query, struct item *items, struct item *spare, size_t count,
                       size_t depth) {
    if (count <= 4 * (size_t)INSERTION_SORT_MAX || depth >= RADIX_MAX_DEPTH) {
        merge_sort(items, spare, count);
        return;
    }
    query_check_interrupt(query);
    sort_by_prefix(items, spare, count);
    for (size_t start = 0, end; start < count; start = end) {
        for (end = start + 1; end < count && items[end].prefix == items[start].prefix;) {
            end++;
        }
        if (end - start == 1) {
            continue;
        }
        bool all_equal = true;
        for (size_t i = start; i < end; i++) {
            struct slice key = key_of(items[i].record);
            all_equal &=
                key.len <= depth + sizeof(uint64_t) && key.len == items[start].record->key_len;
            items[i].prefix = prefix_at(key, depth + sizeof(uint64_t));
        }
        if (!all_equal) {
            radix_sort(query, items + start, spare, end - start, depth + sizeof(uint64_t));
        }
    }
}

static void sort_items(struct query *query, struct sorter *sorter) {
    struct arena *scratch = arena_child(sorter->arena);
    radix_sort(query, sorter->items, arena_alloc(scratch, sorter->count * sizeof(struct item)),
               sorter->count, 0);
    arena_destroy(scratch);
    sorter->count = MIN(sorter->count, sorter->limit);
}

struct sorter *sorter_create(struct query *query, struct arena *arena, size_t memory_bytes,
                             uint64_t limit) {
    return ARENA_NEW(arena, struct sorter, arena, arena_child(arena), memory_bytes, limit,
                     .cutoff = buffer_in(arena));
}

uint64_t sorter_spilled_bytes(const struct sorter *sorter) { return sorter->overflow.bytes; }

bool sorter_wants(const struct sorter *sorter, struct slice key) {
    return sorter->limit > 0 &&
           (!sorter->has_cutoff || slice_compare(key, buffer_contents(&sorter->cutoff)) < 0);
}

struct slice sorter_cutoff(const struct sorter *sorter) {
    return buffer_contents(&sorter->cutoff);
}

static void keep_top(struct query *query, struct sorter *sorter) {
    sort_items(query, sorter);
    struct arena *kept = arena_child(sorter->arena);
    for (size_t i = 0; i < sorter->count; i++) {
        const struct sort_record *record =
            arena_copy(kept, sorter->items[i].record, size_of(sorter->items[i].record));
        sorter->items[i] = (struct item){prefix_at(key_of(record), 0), record};
    }
    arena_destroy(sorter->records);
    sorter->records = kept;
    sorter->has_cutoff = true;
    sorter->cutoff.len = 0;
    buffer_slice(&sorter->cutoff, key_of(sorter->items[sorter->count - 1].record));
}

static void write_run(struct query *query, struct sorter *sorter) {
    sort_items(query, sorter);
    struct run *run = ARENA_NEW(sorter->arena, struct run, sorter->overflow.bytes,
                                .buffer = buffer_in(sorter->arena));
    struct buffer pending = buffer_in(sorter->records);
    for (size_t i = 0; i < sorter->count; i++) {
        buffer_append(&pending, sorter->items[i].record, size_of(sorter->items[i].record));
        if (pending.len >= 8 * (size_t)RUN_BUFFER_BYTES || i + 1 == sorter->count) {
            overflow_append(query, sorter->arena, &sorter->overflow, buffer_contents(&pending));
            pending.len = 0;
        }
    }
    run->end = sorter->overflow.bytes;
    list_push(sorter->arena, &sorter->runs, run);
    sorter->count = 0;
    arena_reset(sorter->records);
}

void sorter_add(struct query *query, struct sorter *sorter, struct slice key,
                struct slice payload) {
    if (!sorter_wants(sorter, key)) {
        return;
    }
    if (sorter->count == sorter->capacity) {
        size_t capacity = MAX(sorter->capacity * 2, 64);
        sorter->items =
            arena_grow(sorter->arena, sorter->items, sorter->capacity * sizeof(struct item),
                       capacity * sizeof(struct item));
        sorter->capacity = capacity;
    }
    struct sort_record *record =
        arena_alloc(sorter->records, sizeof *record + key.len + payload.len);
    *record = (struct sort_record){(uint32_t)key.len, (uint32_t)payload.len};
    char *to = (char *)(record + 1);
    if (key.len > 0) {
        memcpy(to, key.data, key.len);
    }
    if (payload.len > 0) {
        memcpy(to + key.len, payload.data, payload.len);
    }
    sorter->items[sorter->count++] = (struct item){prefix_at(key, 0), record};

    if (sorter->count / 2 > sorter->limit && sorter->count > TOP_N_MIN_SLACK) {
        keep_top(query, sorter);
    }
    if (sorter->records->bytes + 2 * sorter->count * sizeof(struct item) > sorter->memory_bytes) {
        write_run(query, sorter);
    }
}

/* Makes the next `count` bytes of the run available at its `consumed`. */
static void fill_run(struct query *query, struct sorter *sorter, struct run *run, size_t count) {
    struct buffer *buffer = &run->buffer;
    if (buffer->len - run->consumed >= count) {
        return;
    }
    buffer->len -= run->consumed;
    if (buffer->len > 0) {
        memmove(buffer->data, buffer->data + run->consumed, buffer->len);
    }
    run->consumed = 0;
    size_t more = MIN(MAX(count, RUN_BUFFER_BYTES) - buffer->len, run->end - run->offset);
    overflow_read(query, &sorter->overflow, run->offset, buffer_reserve(buffer, more), more);
    run->offset += more;
    buffer->len += more;
}

static bool advance_run(struct query *query, struct sorter *sorter, struct run *run) {
    if (run->consumed == run->buffer.len && run->offset == run->end) {
        return false;
    }
    fill_run(query, sorter, run, sizeof *run->head);
    size_t size = size_of((const struct sort_record *)(run->buffer.data + run->consumed));
    fill_run(query, sorter, run, size);
    run->head = (const struct sort_record *)(run->buffer.data + run->consumed);
    run->consumed += size;
    return true;
}

/* Of equal keys, the one from the earlier run came first. */
static bool run_less(const struct run *a, const struct run *b) {
    int order = slice_compare(key_of(a->head), key_of(b->head));
    return order ? order < 0 : a->end < b->end;
}

static void sift_down(struct run_list heap, uint32_t at) {
    for (uint32_t child; (child = 2 * at + 1) < heap.count; at = child) {
        child += child + 1 < heap.count && run_less(heap.items[child + 1], heap.items[child]);
        if (!run_less(heap.items[child], heap.items[at])) {
            return;
        }
        struct run *parent = heap.items[at];
        heap.items[at] = heap.items[child];
        heap.items[child] = parent;
    }
}

static void begin_reading(struct query *query, struct sorter *sorter) {
    sorter->reading = true;
    if (sorter->runs.count == 0) {
        sort_items(query, sorter);
        return;
    }
    if (sorter->count > 0) {
        write_run(query, sorter);
    }
    list_each(run, sorter->runs) {
        advance_run(query, sorter, *run);
    }
    for (uint32_t i = sorter->runs.count; i-- > 0;) {
        sift_down(sorter->runs, i);
    }
}

static const struct sort_record *next_merged(struct query *query, struct sorter *sorter) {
    struct run_list *heap = &sorter->runs;
    if (sorter->head_taken) {
        if (!advance_run(query, sorter, heap->items[0])) {
            heap->items[0] = heap->items[--heap->count];
        }
        sift_down(*heap, 0);
    }
    sorter->head_taken = true;
    return heap->count > 0 ? heap->items[0]->head : NULL;
}

bool sorter_next(struct query *query, struct sorter *sorter, struct slice *key,
                 struct slice *payload) {
    enum { PREFETCH_DISTANCE = 8 };
    if (!sorter->reading) {
        begin_reading(query, sorter);
    }
    const struct sort_record *record = NULL;
    if (sorter->runs.count > 0) {
        record = next_merged(query, sorter);
    } else if (sorter->next < sorter->count) {
        __builtin_prefetch(
            sorter->items[MIN(sorter->next + PREFETCH_DISTANCE, sorter->count - 1)].record);
        record = sorter->items[sorter->next++].record;
    }
    if (record) {
        *key = key_of(record);
        *payload = slice_of(key->data + key->len, record->payload_len);
    }
    return record != NULL;
}
