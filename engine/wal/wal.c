/* Appending to the log, and group commit. */
#include "wal/wal.h"

#include <stdlib.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/log.h"
#include "storage/failure.h"
#include "storage/latch.h"
#include "storage/system.h"
#include "wal/segments.h"

enum {
    EAGER_FLUSH_BYTES = 1 << 20, /* this much is written without being asked for */
    BACKLOG_BYTES = 8 << 20,     /* with this much unwritten, writers wait */
    COMMIT_HEADROOM_BYTES = 64 << 10,
    FREEING_HEADROOM_BYTES = 96 << 10,
    CHANGE_HEADROOM_BYTES = 192 << 10,
    MIN_STEP_BYTES = 256 << 10,
    MAX_STEP_BYTES = 2 << 20,
    BULK_FRAME_BYTES = 128 << 10,
    FULL_DISK_RETRY_US = 100000,
    MAX_GATHER_US = 1000,
    SOON_US = 20000,
    GATHER_FLUSH_TIMES = 4,   /* gathering lasts at most as long as this many flushes take */
    WRITERS_PER_GATHERED = 3, /* the others keep the processors busy meanwhile */
    MISSES_BEFORE_GIVING_UP = 4,
    UNGATHERED_FLUSHES = 64, /* before it is tried again */
};

enum writer_state {
    WRITER_BUSY,
    WRITER_GATHERING, /* wants to be woken only once `gather_target` commits are waiting */
    WRITER_DOZING,    /* wakes by itself within WAL_LAZY_FLUSH_US */
    WRITER_ASLEEP,
};

struct wal {
    struct segments segments;
    struct failure failure;
    uint64_t opened_lsn;
    _Atomic uint64_t typical_frame_bytes;
    _Alignas(CACHE_LINE_BYTES) _Atomic uint64_t durable_lsn;

    _Alignas(CACHE_LINE_BYTES) pthread_mutex_t mutex; /* guards this group */
    _Atomic uint64_t end_lsn;
    struct buffer filling; /* the frame that ends at end_lsn, with room for its header */
    uint64_t requested_lsn;
    uint32_t requests; /* since the last frame was sealed */
    uint64_t request_count;
    double committers; /* a moving average */
    uint32_t gather_target;
    enum writer_state writer_state;
    bool out_of_space, stopping, has_thread;
    pthread_cond_t work, progress;
    pthread_t thread;

    pthread_mutex_t flush_mutex; /* guards this group */
    struct buffer sealed;        /* the frame that starts at durable_lsn */
    _Atomic int64_t typical_flush_us;

    pthread_mutex_t listener_mutex;
    void (*listener)(void *context);
    void *listener_context;
};

const struct wal_options *wal_options_of(const struct wal *wal) { return &wal->segments.options; }

uint64_t wal_durable_lsn(const struct wal *wal) { return wal->durable_lsn; }

enum status wal_health(const struct wal *wal) { return failure_check(&wal->failure); }

void wal_listen(struct wal *wal, void (*listener)(void *context), void *context) {
    pthread_mutex_lock(&wal->listener_mutex);
    wal->listener = listener;
    wal->listener_context = context;
    pthread_mutex_unlock(&wal->listener_mutex);
}

static void announce(struct wal *wal, bool out_of_space) {
    pthread_mutex_lock(&wal->listener_mutex);
    if (wal->listener) {
        wal->listener(wal->listener_context);
    }
    pthread_mutex_unlock(&wal->listener_mutex);
    pthread_mutex_lock(&wal->mutex);
    wal->out_of_space = out_of_space;
    pthread_mutex_unlock(&wal->mutex);
    pthread_cond_broadcast(&wal->progress);
}

void wal_fail(struct wal *wal, enum status status) {
    if (failure_record(&wal->failure, status == STATUS_CORRUPT ? status : STATUS_IO)) {
        if (wal->has_thread) {
            log_event(LOG_ERROR, "no more writes until a restart: %s", status_detail());
        }
        announce(wal, false);
    }
}

/* --- Space --- */

/* Steps grow with use, so that a store that is hardly written stays small. */
static uint64_t step_bytes(const struct wal *wal) {
    uint64_t written = (wal->end_lsn - wal->opened_lsn) / MIN_STEP_BYTES * MIN_STEP_BYTES;
    return MIN(MAX(written, MIN_STEP_BYTES), MAX_STEP_BYTES);
}

static enum status prepare_to(struct wal *wal, uint64_t lsn) {
    bool bulk = wal->typical_frame_bytes >= BULK_FRAME_BYTES;
    uint64_t step = bulk ? wal->segments.options.segment_bytes : step_bytes(wal);
    enum status status = segments_prepare(&wal->segments, lsn, step, !bulk);
    if (status != STATUS_NO_SPACE) {
        return status;
    }
    /* The last of a disk is still worth having. */
    segments_remove_spares(&wal->segments);
    return segments_prepare(&wal->segments, lsn, MIN_STEP_BYTES, false);
}

void wal_prepare_space(struct wal *wal) {
    if (wal->end_lsn > wal->opened_lsn && !wal->failure.status) {
        prepare_to(wal, wal->end_lsn + CHANGE_HEADROOM_BYTES + step_bytes(wal));
    }
}

void wal_discard_before(struct wal *wal, uint64_t lsn) {
    segments_discard_before(&wal->segments, lsn);
}

void wal_remove_spares(struct wal *wal) { segments_remove_spares(&wal->segments); }

enum status wal_admit(struct wal *wal, enum wal_purpose purpose, bool may_block) {
    RETURN_IF_FAILED(wal_health(wal));
    uint64_t durable = wal->durable_lsn, end = wal->end_lsn;
    uint64_t wanted = end + (purpose == WAL_FOR_CHANGE    ? CHANGE_HEADROOM_BYTES
                             : purpose == WAL_FOR_FREEING ? FREEING_HEADROOM_BYTES
                                                          : COMMIT_HEADROOM_BYTES);
    bool behind = purpose != WAL_FOR_COMMIT && end - durable > BACKLOG_BYTES;
    if (LIKELY(wanted <= wal->segments.prepared_to && !behind)) {
        return STATUS_OK;
    }
    if (!may_block) {
        return STATUS_WOULD_BLOCK;
    }
    RETURN_IF_FAILED(prepare_to(wal, wanted));
    return behind ? wal_wait(wal, end - BACKLOG_BYTES) : STATUS_OK;
}

/* --- Appending --- */

/* With the mutex. True if the caller is to signal `work`, best done after unlocking. */
static bool rouse_writer(struct wal *wal) {
    bool resting = wal->writer_state != WRITER_BUSY;
    wal->writer_state = WRITER_BUSY;
    return resting;
}

uint64_t wal_append(struct wal *wal, const struct slice *parts, size_t count) {
    pthread_mutex_lock(&wal->mutex);
    struct buffer *frame = &wal->filling;
    size_t before = frame->len;
    if (!before) {
        buffer_repeat(frame, 0, sizeof(struct frame_header));
    }
    for (size_t i = 0; i < count; i++) {
        buffer_slice(frame, parts[i]);
    }
    /* A record that did not fit in memory still gets an LSN, which never becomes durable. */
    uint64_t lsn = wal->end_lsn + frame->len - before + frame->failed;
    atomic_store_explicit(&wal->end_lsn, lsn, memory_order_release);
    bool wake = (wal->writer_state == WRITER_ASLEEP || frame->len >= EAGER_FLUSH_BYTES) &&
                rouse_writer(wal);
    pthread_mutex_unlock(&wal->mutex);
    if (wake) {
        pthread_cond_signal(&wal->work);
    }
    return lsn;
}

/* With the mutex. A transaction that runs in one go is too brief to be counted among the writers,
 * but its connection will be back. One that has to wait for a flush shows that they overlap. */
static uint32_t estimate_committers(struct wal *wal, struct wal_requester *requester,
                                    int64_t now_us) {
    uint64_t since = ++wal->request_count - requester->number;
    bool is_back_soon = now_us - requester->time_us < SOON_US;
    *requester = (struct wal_requester){wal->request_count, now_us};
    bool overlaps = wal->writer_state == WRITER_BUSY || wal->requests > 0;
    wal->committers = (wal->committers * 15 + (is_back_soon && overlaps ? (double)since : 0)) / 16;
    return (uint32_t)wal->committers;
}

void wal_request(struct wal *wal, uint64_t lsn, uint32_t writers, struct wal_requester *requester) {
    int64_t now_us = clock_monotonic_us();
    pthread_mutex_lock(&wal->mutex);
    uint32_t committers = estimate_committers(wal, requester, now_us);
    wal->requested_lsn = MAX(wal->requested_lsn, lsn);
    wal->requests++;
    wal->gather_target = MAX(writers, committers) / WRITERS_PER_GATHERED;
    bool gathering = wal->writer_state == WRITER_GATHERING && wal->requests < wal->gather_target;
    bool wake = !gathering && lsn > wal->durable_lsn && rouse_writer(wal);
    pthread_mutex_unlock(&wal->mutex);
    if (wake) {
        pthread_cond_signal(&wal->work);
    }
}

struct wal_position wal_end(struct wal *wal) {
    pthread_mutex_lock(&wal->mutex);
    struct wal_position end = {wal->end_lsn - wal->filling.len, wal->end_lsn};
    pthread_mutex_unlock(&wal->mutex);
    return end;
}

/* --- Flushing --- */

static enum status seal_frame(struct wal *wal) {
    pthread_mutex_lock(&wal->mutex);
    struct buffer frame = wal->filling;
    wal->filling = wal->sealed;
    wal->requests = 0;
    pthread_mutex_unlock(&wal->mutex);
    wal->sealed = frame;
    if (frame.failed || frame.len > UINT32_MAX) {
        return memory_exhausted();
    }
    if (frame.len) {
        struct slice payload = slice_skip(buffer_contents(&frame), sizeof(struct frame_header));
        struct frame_header header =
            frame_header_for(wal->segments.options.identity, wal->durable_lsn, payload);
        memcpy(frame.data, &header, sizeof header);
        wal->typical_frame_bytes = (wal->typical_frame_bytes * 3 + frame.len) / 4;
    }
    return STATUS_OK;
}

static enum status write_frame(struct wal *wal, bool *retriable) {
    *retriable = false;
    if (!wal->sealed.len) {
        RETURN_IF_FAILED(seal_frame(wal));
    }
    uint64_t end = wal->durable_lsn + wal->sealed.len;
    *retriable = true;
    RETURN_IF_FAILED(end > wal->segments.prepared_to ? prepare_to(wal, end) : STATUS_OK);
    int64_t start_us = clock_monotonic_us();
    RETURN_IF_FAILED(
        segments_write(&wal->segments, wal->durable_lsn, buffer_contents(&wal->sealed), retriable));
    int64_t took_us = MIN(clock_monotonic_us() - start_us, MAX_GATHER_US);
    wal->typical_flush_us = (wal->typical_flush_us * 7 + took_us) / 8;
    if (wal->sealed.capacity > EAGER_FLUSH_BYTES && wal->typical_frame_bytes < BULK_FRAME_BYTES) {
        buffer_free(&wal->sealed);
    }
    wal->sealed.len = 0;
    wal->durable_lsn = end;
    return STATUS_OK;
}

/* Makes one more frame durable. One that finds the disk full is kept for the next call. */
static enum status flush(struct wal *wal) {
    RETURN_IF_FAILED(wal_health(wal));
    bool retriable = false;
    pthread_mutex_lock(&wal->flush_mutex);
    enum status status = wal_health(wal);
    if (status == STATUS_OK) {
        status = write_frame(wal, &retriable);
    }
    if (status == STATUS_OK || (status == STATUS_NO_SPACE && retriable)) {
        announce(wal, status != STATUS_OK);
    } else {
        wal_fail(wal, status);
        status = wal_health(wal);
    }
    pthread_mutex_unlock(&wal->flush_mutex);
    return status;
}

enum status wal_wait(struct wal *wal, uint64_t lsn) {
    while (!wal->has_thread && wal->durable_lsn < lsn) {
        RETURN_IF_FAILED(flush(wal));
    }
    if (wal->durable_lsn >= lsn) {
        return STATUS_OK;
    }
    enum status status = STATUS_OK;
    pthread_mutex_lock(&wal->mutex);
    wal->requested_lsn = MAX(wal->requested_lsn, lsn);
    if (rouse_writer(wal)) {
        pthread_cond_signal(&wal->work);
    }
    while (wal->durable_lsn < lsn && (status = wal_health(wal)) == STATUS_OK &&
           !wal->out_of_space) {
        pthread_cond_wait(&wal->progress, &wal->mutex);
    }
    pthread_mutex_unlock(&wal->mutex);
    return wal->durable_lsn >= lsn ? STATUS_OK
           : status != STATUS_OK   ? status
                                   : status_fail(STATUS_NO_SPACE, "no space is left for the log");
}

/* --- The log's thread --- */

static bool is_flush_due(const struct wal *wal) {
    return wal->requested_lsn > wal->durable_lsn || wal->filling.len >= EAGER_FLUSH_BYTES;
}

/* With the mutex. Returns when there is something to write, or it is time to stop. */
static void await_work(struct wal *wal) {
    int64_t lazy_deadline = clock_monotonic_us() + WAL_LAZY_FLUSH_US;
    while (!wal->stopping && (wal->failure.status || !is_flush_due(wal))) {
        bool overdue = clock_monotonic_us() >= lazy_deadline;
        if (overdue && wal->end_lsn > wal->durable_lsn && !wal->failure.status) {
            break;
        }
        wal->writer_state = overdue ? WRITER_ASLEEP : WRITER_DOZING;
        condition_wait_until(&wal->work, &wal->mutex, overdue ? 0 : lazy_deadline);
    }
    wal->writer_state = WRITER_BUSY;
}

/* With the mutex. Whether others may cut the pause short depends on `writer_state`. */
static void pause_writer(struct wal *wal, int64_t microseconds) {
    if (!wal->stopping) {
        condition_wait_until(&wal->work, &wal->mutex, clock_monotonic_us() + microseconds);
    }
}

/* With the mutex, after a flush. A sync costs as much processor time as a small transaction, so
 * under load it pays to let a few commits collect. One that finds the writer at rest never waits.
 * False if that was in vain: the other writers are only idling in their transactions. */
static bool gather_commits(struct wal *wal) {
    if (wal->gather_target < 2 || wal->requests >= wal->gather_target) {
        return true;
    }
    wal->writer_state = WRITER_GATHERING;
    pause_writer(wal, MIN(wal->typical_flush_us * GATHER_FLUSH_TIMES, MAX_GATHER_US));
    wal->writer_state = WRITER_BUSY;
    return wal->requests > 1;
}

static void *run_writer(void *context) {
    struct wal *wal = context;
    unsigned misses = 0, ungathered = 0;
    pthread_mutex_lock(&wal->mutex);
    for (await_work(wal); !wal->stopping; await_work(wal)) {
        pthread_mutex_unlock(&wal->mutex);
        enum status status = flush(wal);
        pthread_mutex_lock(&wal->mutex);
        if (status == STATUS_NO_SPACE) {
            pause_writer(wal, FULL_DISK_RETRY_US);
        } else if (ungathered > 0) {
            ungathered--;
        } else {
            misses = gather_commits(wal) ? 0 : misses + 1;
            ungathered = misses >= MISSES_BEFORE_GIVING_UP ? UNGATHERED_FLUSHES : 0;
        }
    }
    pthread_mutex_unlock(&wal->mutex);
    return NULL;
}

enum status wal_start_thread(struct wal *wal) {
    wal->has_thread = true;
    enum status status = thread_start(&wal->thread, "loxo-log", run_writer, wal);
    if (status != STATUS_OK) {
        wal->has_thread = false;
    }
    return status;
}

/* --- Opening --- */

enum status wal_open(const struct wal_options *options, struct wal_position start,
                     wal_replayer *replay, void *context, struct wal **opened) {
    struct wal *wal = memory_aligned(sizeof *wal);
    if (!wal) {
        return memory_exhausted();
    }
    pthread_mutex_init(&wal->mutex, NULL);
    pthread_mutex_init(&wal->flush_mutex, NULL);
    pthread_mutex_init(&wal->listener_mutex, NULL);
    condition_init(&wal->work);
    condition_init(&wal->progress);
    enum status status = segments_open(&wal->segments, options);
    if (status == STATUS_OK) {
        status = segments_replay(&wal->segments, start, replay, context, &wal->opened_lsn);
    }
    if (status != STATUS_OK) {
        wal_close(wal, false);
        return status;
    }
    wal->durable_lsn = wal->end_lsn = wal->segments.prepared_to = wal->opened_lsn;
    *opened = wal;
    return STATUS_OK;
}

void wal_close(struct wal *wal, bool erase) {
    if (wal->has_thread) {
        pthread_mutex_lock(&wal->mutex);
        wal->stopping = true;
        pthread_cond_signal(&wal->work);
        pthread_mutex_unlock(&wal->mutex);
        pthread_join(wal->thread, NULL);
    }
    segments_close(&wal->segments, erase);
    buffer_free(&wal->filling);
    buffer_free(&wal->sealed);
    pthread_cond_destroy(&wal->work);
    pthread_cond_destroy(&wal->progress);
    pthread_mutex_destroy(&wal->mutex);
    pthread_mutex_destroy(&wal->flush_mutex);
    pthread_mutex_destroy(&wal->listener_mutex);
    free(wal);
}
