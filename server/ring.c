#include "server/ring.h"

#include <linux/io_uring.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/macros.h"

/* Both queues are empty between calls. */
struct ring {
    int file;
    struct io_uring_params layout;
    char *queues;
    struct io_uring_sqe *requests;
};

static size_t queue_bytes(const struct ring *ring) {
    const struct io_uring_params *layout = &ring->layout;
    return MAX(layout->sq_off.array + layout->sq_entries * sizeof(uint32_t),
               layout->cq_off.cqes + layout->cq_entries * sizeof(struct io_uring_cqe));
}

static void *map(const struct ring *ring, size_t bytes, off_t offset) {
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, ring->file, offset);
    return memory == MAP_FAILED ? NULL : memory;
}

static _Atomic uint32_t *word_at(const struct ring *ring, uint32_t offset) {
    return (_Atomic uint32_t *)(ring->queues + offset);
}

struct ring *ring_open(void) {
    struct ring *ring = calloc(1, sizeof *ring);
    if (!ring) {
        return NULL;
    }
    /* Kernels that know this flag also fail a send at once if it is not to wait. */
    ring->layout.flags = IORING_SETUP_SUBMIT_ALL;
    ring->file = (int)syscall(SYS_io_uring_setup, RING_SENDS, &ring->layout);
    if (ring->file < 0 || !(ring->queues = map(ring, queue_bytes(ring), IORING_OFF_SQ_RING)) ||
        !(ring->requests = map(ring, RING_SENDS * sizeof *ring->requests, IORING_OFF_SQES))) {
        ring_close(ring);
        return NULL;
    }
    for (uint32_t i = 0; i < RING_SENDS; i++) {
        word_at(ring, ring->layout.sq_off.array)[i] = i;
    }
    return ring;
}

void ring_close(struct ring *ring) {
    if (!ring) {
        return;
    }
    if (ring->requests) {
        munmap(ring->requests, RING_SENDS * sizeof *ring->requests);
    }
    if (ring->queues) {
        munmap(ring->queues, queue_bytes(ring));
    }
    if (ring->file >= 0) {
        close(ring->file);
    }
    free(ring);
}

static long enter(const struct ring *ring, unsigned submitted, unsigned awaited) {
    return syscall(SYS_io_uring_enter, ring->file, submitted, awaited,
                   awaited ? IORING_ENTER_GETEVENTS : 0, NULL, 0);
}

void ring_send_all(struct ring *ring, struct ring_send *sends, unsigned count) {
    const struct io_uring_params *layout = &ring->layout;
    _Atomic uint32_t *tail = word_at(ring, layout->sq_off.tail);
    const uint32_t first = *tail;
    for (unsigned i = 0; i < count; i++) {
        sends[i].sent = 0;
        ring->requests[(first + i) % RING_SENDS] =
            (struct io_uring_sqe){.opcode = IORING_OP_SEND,
                                  .fd = sends[i].socket,
                                  .addr = (uintptr_t)sends[i].bytes.data,
                                  .len = (uint32_t)MIN(sends[i].bytes.len, INT32_MAX),
                                  .msg_flags = MSG_DONTWAIT | MSG_NOSIGNAL,
                                  .user_data = i};
    }
    atomic_store_explicit(tail, first + count, memory_order_release);
    enter(ring, count, 0);
    uint32_t taken = *word_at(ring, layout->sq_off.head) - first;
    atomic_store_explicit(tail, first + taken, memory_order_release); /* Withdraws the others. */

    const struct io_uring_cqe *results = (const void *)(ring->queues + layout->cq_off.cqes);
    _Atomic uint32_t *head = word_at(ring, layout->cq_off.head);
    const uint32_t start = *head;
    while (*word_at(ring, layout->cq_off.tail) - start < taken) {
        enter(ring, 0, taken);
    }
    for (uint32_t i = 0; i < taken; i++) {
        const struct io_uring_cqe *result = &results[(start + i) % layout->cq_entries];
        sends[result->user_data].sent = (size_t)MAX(result->res, 0);
    }
    atomic_store_explicit(head, start + taken, memory_order_release);
}
