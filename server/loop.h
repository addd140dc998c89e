/* loop.h: a thread that owns connections and runs their quick statements. It never waits for a
 * lock, the disk or a client. Other threads reach it only through its mailbox and loop_wake. */
#pragma once

#include <uv.h>

#include "base/buffer.h"
#include "base/interrupt.h"
#include "server/busy_poll.h"
#include "server/chain.h"
#include "server/ring.h"
#include "server/steering.h"

enum { LOOP_SPARE_BUFFERS = 512 };

struct connection;

struct loop {
    struct server *server;
    pthread_t thread;
    uv_loop_t events;
    uv_async_t wake;
    struct chain connections;
    struct chain parked; /* those whose output waits for the log */
    bool has_terminated_all;
    struct busy_poll busy_poll;

    /* Replies that leave together, before the loop next polls. */
    struct ring *ring; /* or NULL */
    uv_check_t after_poll;
    struct connection *outbox[RING_SENDS];
    unsigned outbox_count;

    /* Buffers that idle connections have given back. */
    struct buffer spares[LOOP_SPARE_BUFFERS];
    size_t spare_count, spare_bytes;

    _Atomic(struct connection *) mailbox; /* a stack of those that have mail */
    _Atomic uint64_t awaited_lsn;         /* the lowest that is parked, or zero */
    _Atomic int64_t connection_count;
    struct loop_load load;
    atomic_bool quitting;
};

/* NULL if memory, files or threads ran out. */
struct loop *loop_start(struct server *server);
/* It must have no connections. */
void loop_stop(struct loop *loop);
/* Closes a libuv loop and whatever handles it has left. */
void loop_close_events(uv_loop_t *events);

/* From any thread. */
void loop_wake(struct loop *loop);
/* Has the connection's loop call connection_receive. `mail` is a set of enum connection_mail. */
void loop_post(struct connection *connection, unsigned mail);
/* Between these two, on its loop, its mail is kept and not delivered. The first fails if it has
 * some. The second gives it to `heir`, with MAIL_ADOPT and whatever has come meanwhile. */
bool loop_hold_mail(struct connection *connection);
void loop_hand_on(struct connection *connection, struct loop *heir);
/* From the log's thread: wakes the loop if it has a reply that can now be settled. */
void loop_notice_durable(struct loop *loop);

/* On its own thread. It calls connection_resume once the log is durable that far, or has failed. */
void loop_park(struct loop *loop, struct connection *connection, uint64_t lsn);
/* Only while it handles what a poll has found, and if it has a ring. Sends what it can of the
 * connection's output along with others', and then calls connection_resume. */
void loop_send_soon(struct loop *loop, struct connection *connection);
/* Gives `buffer` memory if it has none and there is some to spare. */
void loop_lend_buffer(struct loop *loop, struct buffer *buffer);
/* Takes its memory away if it is empty. */
void loop_reclaim_buffer(struct loop *loop, struct buffer *buffer);
