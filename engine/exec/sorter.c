/* sorter.c: collects records, and turns them into a sorted run whenever memory is full. Records
 * that arrive in order are a run as they lie. */
#include "exec/sorter.h"

#include "base/buffer.h"
#include "exec/sort_merge.h"

enum {
    FIRST_CHUNK_BYTES = 512,
    MIN_CHUNKS_IN_MEMORY = 8, /* so that the unused end of the last is small */
    WRITE_BYTES = 128 * 1024,
    MIN_MERGED_RUNS = 16,
    TOP_N_MIN_SLACK = 64,
};

/* The records that are in memory. */
struct resident {
    struct arena *arena;
    struct sort_chunk *first, *last;
    size_t room; /* in the last chunk */
    size_t count, bytes;
    bool is_disordered;
    struct slice last_key; /* while they are in order */
};

struct sorter {
    struct arena *arena;
    size_t memory_bytes;
    uint64_t limit;
    struct resident batch;
    bool has_cutoff, is_finished;
    struct buffer cutoff; /* the greatest key that is still among the first `limit` */

    struct overflow overflow;
    struct buffer last_written_key;
    uint64_t absorbed_spilled_bytes;

    struct sort_run_list runs;
    struct sort_merge *merge;
};

struct sorter *sorter_create(struct query *query, struct arena *arena, size_t memory_bytes,
                             uint64_t limit) {
    return ARENA_NEW(arena, struct sorter, arena, memory_bytes, limit, {arena_child(arena)},
                     .cutoff = buffer_in(arena), .last_written_key = buffer_in(arena));
}

uint64_t sorter_spilled_bytes(const struct sorter *sorter) {
    return sorter->overflow.bytes + sorter->absorbed_spilled_bytes;
}

bool sorter_wants(const struct sorter *sorter, struct slice key) {
    return sorter->limit > 0 &&
           (!sorter->has_cutoff || slice_compare(key, buffer_contents(&sorter->cutoff)) < 0);
}

struct slice sorter_cutoff(const struct sorter *sorter) {
    return buffer_contents(&sorter->cutoff);
}

/* --- In memory --- */

static void add_chunk(struct sorter *sorter, size_t needed) {
    struct resident *batch = &sorter->batch;
    size_t usual =
        MIN(MAX(batch->bytes, FIRST_CHUNK_BYTES), sorter->memory_bytes / MIN_CHUNKS_IN_MEMORY);
    size_t room = MAX(needed, usual);
    struct sort_chunk *chunk = arena_alloc(batch->arena, sizeof *chunk + room);
    *chunk = (struct sort_chunk){0};
    *(batch->last ? &batch->last->next : &batch->first) = chunk;
    batch->bytes += batch->room;
    batch->last = chunk;
    batch->room = room;
}

static ALWAYS_INLINE void append(struct sorter *sorter, struct sort_record record) {
    struct resident *batch = &sorter->batch;
    size_t needed = SORT_RECORD_MAX_HEADER_BYTES + record.key.len + record.payload.len;
    if (UNLIKELY(needed > batch->room)) {
        add_chunk(sorter, needed);
    }
    char *start = batch->last->records + batch->last->len, *end = sort_record_store(start, record);
    size_t len = (size_t)(end - start);
    batch->last_key = slice_of(end - record.payload.len - record.key.len, record.key.len);
    batch->last->len += len;
    batch->room -= len;
    batch->bytes += len;
    batch->count++;
}

static size_t bytes_to_sort(const struct resident *batch) {
    return batch->bytes + 2 * batch->count * sizeof(struct sort_item);
}

/* The run lasts as long as the batch. */
static struct sort_run sort_batch(struct query *query, const struct resident *batch) {
    if (!batch->is_disordered) {
        return (struct sort_run){batch->first};
    }
    struct sort_item *items = arena_alloc(batch->arena, batch->count * sizeof *items);
    struct sort_item *item = items;
    for (const struct sort_chunk *chunk = batch->first; chunk; chunk = chunk->next) {
        for (const char *at = chunk->records; at < chunk->records + chunk->len;) {
            struct sort_record record = sort_record_load(at);
            *item++ = (struct sort_item){sort_prefix(record.key, 0), at};
            at = sort_record_end(record);
        }
    }
    struct arena *scratch = arena_child(batch->arena);
    radix_sort(query, items, arena_alloc(scratch, batch->count * sizeof *items), batch->count);
    arena_destroy(scratch);
    return (struct sort_run){.item = items, item};
}

/* Starts a new batch, and returns the old one's records in order. They are in `*arena`. */
static struct sort_merge *take_batch(struct query *query, struct sorter *sorter,
                                     struct arena **arena) {
    struct sort_run run = sort_batch(query, &sorter->batch);
    *arena = sorter->batch.arena;
    sorter->batch = (struct resident){arena_child(sorter->arena)};
    return sort_merge_open(query, *arena, &run, 1);
}

static void keep_top(struct query *query, struct sorter *sorter) {
    struct arena *arena;
    struct sort_merge *records = take_batch(query, sorter, &arena);
    while (sorter->batch.count < sorter->limit) {
        append(sorter, sort_record_load(sort_merge_next(query, records)));
    }
    arena_destroy(arena);
    sorter->has_cutoff = true;
    sorter->cutoff.len = 0;
    buffer_slice(&sorter->cutoff, sorter->batch.last_key);
}

/* --- In a file --- */

static void flush(struct query *query, struct sorter *sorter, struct buffer *pending) {
    query_check_interrupt(query);
    overflow_append(query, sorter->arena, &sorter->overflow, buffer_contents(pending));
    pending->len = 0;
}

/* Appends to `runs`, or lengthens the last of them if the records carry on from it. There must be
 * at least one record. Its buffer goes to `scratch`. */
static void write_run(struct query *query, struct sorter *sorter, struct arena *scratch,
                      struct sort_merge *records, struct sort_run_list *runs) {
    const char *record = sort_merge_next(query, records);
    if (runs->count == 0 || slice_compare(sort_record_load(record).key,
                                          buffer_contents(&sorter->last_written_key)) < 0) {
        list_push(sorter->arena, runs,
                  (struct sort_run){.file = &sorter->overflow, sorter->overflow.bytes});
    }
    struct buffer pending = buffer_in(scratch);
    size_t last = 0;
    for (uint64_t count = 0; record && count < sorter->limit; count++) {
        if (pending.len >= MIN(WRITE_BYTES, sorter->memory_bytes / MIN_CHUNKS_IN_MEMORY)) {
            flush(query, sorter, &pending);
        }
        last = pending.len;
        buffer_append(&pending, record,
                      (size_t)(sort_record_end(sort_record_load(record)) - record));
        record = sort_merge_next(query, records);
    }
    sorter->last_written_key.len = 0;
    buffer_slice(&sorter->last_written_key, sort_record_load(pending.data + last).key);
    flush(query, sorter, &pending);
    list_last(*runs).file_end = sorter->overflow.bytes;
}

static void spill(struct query *query, struct sorter *sorter) {
    struct arena *arena;
    struct sort_merge *records = take_batch(query, sorter, &arena);
    write_run(query, sorter, arena, records, &sorter->runs);
    arena_destroy(arena);
}

/* Merges neighbours until there is memory to read all the runs at once. */
static void reduce_runs(struct query *query, struct sorter *sorter) {
    size_t most = MAX(sorter->memory_bytes / SORT_RUN_BUFFER_BYTES, MIN_MERGED_RUNS);
    while (sorter->runs.count > most) {
        struct sort_run_list runs = sorter->runs;
        sorter->runs = (struct sort_run_list){0};
        for (size_t first = 0; first < runs.count; first += most) {
            struct arena *arena = arena_child(sorter->arena);
            uint32_t count = (uint32_t)MIN(most, runs.count - first);
            write_run(query, sorter, arena,
                      sort_merge_open(query, arena, runs.items + first, count), &sorter->runs);
            arena_destroy(arena);
        }
    }
}

/* --- Adding and reading --- */

static ALWAYS_INLINE bool key_less(struct slice a, struct slice b) {
    uint64_t left = sort_prefix(a, 0), right = sort_prefix(b, 0);
    return left != right ? left < right : slice_compare(a, b) < 0;
}

void sorter_add(struct query *query, struct sorter *sorter, struct slice key,
                struct slice payload) {
    struct resident *batch = &sorter->batch;
    if (!sorter_wants(sorter, key)) {
        return;
    }
    bool is_disordered = batch->is_disordered || key_less(key, batch->last_key);
    if ((is_disordered ? bytes_to_sort(batch) : batch->bytes) > sorter->memory_bytes) {
        spill(query, sorter);
    } else {
        batch->is_disordered = is_disordered;
    }
    append(sorter, (struct sort_record){key, payload});
    if (batch->count / 2 > sorter->limit && batch->count > TOP_N_MIN_SLACK) {
        keep_top(query, sorter);
    }
}

void sorter_finish(struct query *query, struct sorter *sorter) {
    if (sorter->is_finished) {
        return;
    }
    sorter->is_finished = true;
    if (sorter->runs.count == 0) {
        list_push(sorter->arena, &sorter->runs, sort_batch(query, &sorter->batch));
        return;
    }
    spill(query, sorter);
    reduce_runs(query, sorter);
}

void sorter_absorb(struct query *query, struct sorter *sorter, struct sorter *other) {
    sorter_finish(query, sorter);
    sorter_finish(query, other);
    list_each(run, other->runs) {
        list_push(sorter->arena, &sorter->runs, *run);
    }
    sorter->absorbed_spilled_bytes += sorter_spilled_bytes(other);
}

bool sorter_next(struct query *query, struct sorter *sorter, struct slice *key,
                 struct slice *payload) {
    if (UNLIKELY(!sorter->merge)) {
        sorter_finish(query, sorter);
        sorter->merge =
            sort_merge_open(query, sorter->arena, sorter->runs.items, sorter->runs.count);
    }
    const char *stored = sorter->limit ? sort_merge_next(query, sorter->merge) : NULL;
    if (!stored) {
        return false;
    }
    sorter->limit--;
    struct sort_record record = sort_record_load(stored);
    *key = record.key;
    *payload = record.payload;
    return true;
}
