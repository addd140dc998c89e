#include "server/loop.h"

#include <sched.h>
#include <stdlib.h>

#include "server/connection.h"

enum {
    BUFFER_BYTES = TRANSPORT_READ_BYTES + 1024, /* a read fits behind the start of a message */
    SPARE_MAX_BYTES = 256 << 10,
    SPARES_MAX_BYTES = 8 << 20,
};

void loop_lend_buffer(struct loop *loop, struct buffer *buffer) {
    if (buffer->data) {
        return;
    }
    if (LIKELY(loop->spare_count > 0)) {
        *buffer = loop->spares[--loop->spare_count];
        loop->spare_bytes -= buffer->capacity;
    } else {
        buffer_reserve(buffer, BUFFER_BYTES);
    }
}

void loop_reclaim_buffer(struct loop *loop, struct buffer *buffer) {
    if (!buffer->data || buffer->len > 0) {
        return;
    }
    if (buffer->failed || buffer->capacity > SPARE_MAX_BYTES ||
        loop->spare_count == LOOP_SPARE_BUFFERS || loop->spare_bytes >= SPARES_MAX_BYTES) {
        buffer_free(buffer);
        return;
    }
    loop->spare_bytes += buffer->capacity;
    loop->spares[loop->spare_count++] = *buffer;
    *buffer = (struct buffer){0};
}

void loop_wake(struct loop *loop) { uv_async_send(&loop->wake); }

static void put_in_mailbox(struct connection *connection) {
    struct loop *loop = connection->loop;
    struct connection *top = atomic_load_explicit(&loop->mailbox, memory_order_relaxed);
    do {
        connection->next_with_mail = top;
    } while (!atomic_compare_exchange_weak(&loop->mailbox, &top, connection));
    loop_wake(loop);
}

/* Whoever gives a connection its first piece of mail puts it in the mailbox. */
void loop_post(struct connection *connection, unsigned mail) {
    if (atomic_fetch_or(&connection->mail, mail) == 0) {
        put_in_mailbox(connection);
    }
}

bool loop_hold_mail(struct connection *connection) {
    return atomic_compare_exchange_strong(&connection->mail, &(unsigned){0}, MAIL_ADOPT);
}

void loop_hand_on(struct connection *connection, struct loop *heir) {
    connection->loop->connection_count--;
    heir->connection_count++;
    connection->loop = heir;
    put_in_mailbox(connection);
}

static void deliver_mail(struct loop *loop) {
    struct connection *earliest = NULL, *next;
    for (struct connection *each = atomic_exchange(&loop->mailbox, NULL); each; each = next) {
        next = each->next_with_mail;
        each->next_with_mail = earliest;
        earliest = each;
    }
    for (struct connection *each = earliest; each; each = next) {
        next = each->next_with_mail; /* Once its mail is taken, it may be posted again. */
        connection_receive(each, atomic_exchange(&each->mail, 0));
    }
}

static bool is_settled(struct store *store, uint64_t lsn) {
    return lsn <= store_durable_lsn(store) || store_log_health(store) != STATUS_OK;
}

/* The log's thread publishes its position and then reads awaited_lsn; loop_park does the reverse.
 * Both use a read-modify-write, so at least one of them sees what the other wrote. */
void loop_notice_durable(struct loop *loop) {
    uint64_t awaited = atomic_fetch_add(&loop->awaited_lsn, 0);
    if (awaited && is_settled(loop->server->store, awaited)) {
        loop_wake(loop);
    }
}

void loop_park(struct loop *loop, struct connection *connection, uint64_t lsn) {
    connection->parked_lsn = lsn;
    chain_append(&loop->parked, &connection->in_parked);
    uint64_t awaited = atomic_load_explicit(&loop->awaited_lsn, memory_order_relaxed);
    if (!awaited || lsn < awaited) {
        atomic_exchange(&loop->awaited_lsn, lsn);
        if (is_settled(loop->server->store, lsn)) {
            loop_wake(loop);
        }
    }
}

static void release_parked(struct loop *loop) {
    struct store *store = loop->server->store;
    uint64_t awaited = atomic_load_explicit(&loop->awaited_lsn, memory_order_relaxed);
    if (!awaited || !is_settled(store, awaited)) {
        return;
    }
    atomic_exchange(&loop->awaited_lsn, 0);
    struct chain waiting;
    chain_move(&loop->parked, &waiting);
    while (!chain_is_empty(&waiting)) {
        struct connection *connection = CONTAINER_OF(waiting.next, struct connection, in_parked);
        chain_remove(&connection->in_parked);
        if (is_settled(store, connection->parked_lsn)) {
            connection_resume(connection);
        } else {
            loop_park(loop, connection, connection->parked_lsn);
        }
    }
}

static void empty_outbox(struct loop *loop) {
    struct ring_send sends[RING_SENDS];
    const unsigned count = loop->outbox_count;
    for (unsigned i = 0; i < count; i++) {
        const struct connection *connection = loop->outbox[i];
        sends[i] = (struct ring_send){connection->transport.socket,
                                      buffer_contents(&connection->protocol.output)};
    }
    if (count > 1) {
        ring_send_all(loop->ring, sends, count);
    }
    loop->outbox_count = 0;
    for (unsigned i = 0; i < count; i++) {
        loop->outbox[i]->sent_bytes = sends[i].sent;
        connection_resume(loop->outbox[i]);
    }
}

static void on_polled(uv_check_t *handle) {
    empty_outbox(CONTAINER_OF(handle, struct loop, after_poll));
}

void loop_send_soon(struct loop *loop, struct connection *connection) {
    if (loop->outbox_count == RING_SENDS) {
        empty_outbox(loop);
    }
    loop->outbox[loop->outbox_count++] = connection;
}

static void terminate_all(struct loop *loop) {
    loop->has_terminated_all = true;
    for (struct chain *link = loop->connections.next; link != &loop->connections;
         link = link->next) {
        connection_terminate(CONTAINER_OF(link, struct connection, in_loop));
    }
}

static void on_wake(uv_async_t *handle) {
    struct loop *loop = CONTAINER_OF(handle, struct loop, wake);
    busy_poll_note_work(&loop->busy_poll, NULL);
    deliver_mail(loop);
    release_parked(loop);
    if (loop->server->stopping && !loop->has_terminated_all) {
        terminate_all(loop);
    }
}

static void *run(void *context) {
    struct loop *loop = context;
    loop->load.processor = sched_getcpu();
    while (!loop->quitting) {
        bool stays_awake = loop->server->polls_busily && busy_poll_goes_on(&loop->busy_poll);
        uv_run(&loop->events, stays_awake ? UV_RUN_NOWAIT : UV_RUN_ONCE);
    }
    return NULL;
}

static void close_handle(uv_handle_t *handle, void *context) {
    if (!uv_is_closing(handle)) {
        uv_close(handle, NULL);
    }
}

void loop_close_events(uv_loop_t *events) {
    uv_walk(events, close_handle, NULL);
    uv_run(events, UV_RUN_DEFAULT);
    uv_loop_close(events);
}

static void loop_free(struct loop *loop) {
    loop_close_events(&loop->events);
    ring_close(loop->ring);
    while (loop->spare_count > 0) {
        buffer_free(&loop->spares[--loop->spare_count]);
    }
    free(loop);
}

struct loop *loop_start(struct server *server) {
    struct loop *loop = calloc(1, sizeof *loop);
    if (!loop || uv_loop_init(&loop->events) != 0) {
        free(loop);
        return NULL;
    }
    loop->server = server;
    chain_init(&loop->connections);
    chain_init(&loop->parked);
    loop->ring = ring_open();
    uv_check_init(&loop->events, &loop->after_poll);
    uv_check_start(&loop->after_poll, on_polled);
    if (uv_async_init(&loop->events, &loop->wake, on_wake) != 0 ||
        !pool_start_query_thread(&loop->thread, "loxo-loop", run, loop)) {
        loop_free(loop);
        return NULL;
    }
    return loop;
}

void loop_stop(struct loop *loop) {
    loop->quitting = true;
    loop_wake(loop);
    pthread_join(loop->thread, NULL);
    loop_free(loop);
}
