/* connection.h: joins a socket to its protocol, and decides which thread does the next step.
 *   C1. Only its loop changes `state` or calls libuv. While it is on a worker, the worker has the
 *       protocol and the transport, and the loop may only interrupt the session.
 *   C2. No byte is sent until the log is durable up to the protocol's reply LSN.
 *   C3. Nothing more is read while output is waiting, so a client that does not read holds a
 *       bounded amount of memory.
 *   C4. The socket stays watched for input through every state. Only if some arrives that cannot
 *       be read yet is the watch changed, so an ordinary round trip makes no epoll_ctl call. */
#pragma once

#include "server/loop.h"
#include "server/pool.h"
#include "server/server.h"

enum connection_state {
    CONNECTION_READING,
    CONNECTION_WRITING, /* the client is slow */
    CONNECTION_PARKED,  /* C2 */
    CONNECTION_SENDING, /* in its loop's outbox */
    CONNECTION_PAUSED,  /* in a long pipeline, while others have their turn */
    CONNECTION_ON_WORKER,
    CONNECTION_CLOSING, /* a worker closes its session */
    CONNECTION_CLOSED,  /* libuv lets go of it */
};

enum connection_mail {
    MAIL_ADOPT = 1 << 0,  /* it is new to the loop */
    MAIL_RESUME = 1 << 1, /* its worker has finished, or its pause is over */
    MAIL_POLL = 1 << 2,   /* the engine has woken it */
};

struct connection {
    struct protocol protocol;
    struct transport transport;
    size_t sent_bytes; /* of the protocol's output */
    enum protocol_need need;

    struct loop *loop, *heir; /* the latter while it moves from one to the other */
    struct connection_load load;
    enum connection_state state;
    int watched_events;
    bool has_watcher, wants_poll, admitted;
    struct origin *origin; /* NULL if its address is exempt, or was refused */
    uint64_t parked_lsn;
    struct chain in_loop, in_parked;
    struct job job;

    atomic_uint mail;
    struct connection *next_with_mail;

    uv_poll_t watcher;
    uv_timer_t
        timer; /* to log in; then to go on with a transaction, or to finish after a hang-up */
    char peer[PEER_USER_BYTES]; /* its address, or on a Unix-domain socket its user */
};

/* Sets the host's callbacks. */
void connection_attach(struct protocol_host *host);
/* From the thread that accepted the socket, which it takes over. */
void connection_open(struct loop *loop, const struct peer *peer);

/* On its loop. A connection is freed only after the callback in which it closes has returned. */
void connection_receive(struct connection *connection, unsigned mail);
void connection_resume(struct connection *connection);
/* Interrupts it, and closes it once the replies that it has earned are sent. */
void connection_terminate(struct connection *connection);

/* streaming.c: the host's callbacks that wait for the client in the middle of a statement. */
void streaming_drain(struct protocol *protocol, struct query *query);
void streaming_fill(struct protocol *protocol, struct query *query);

static inline struct connection *connection_of(struct protocol *protocol) {
    return CONTAINER_OF(protocol, struct connection, protocol);
}
