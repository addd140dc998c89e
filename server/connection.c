#include "server/connection.h"

#include <assert.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/log.h"

enum {
    WATCH_INPUT = UV_READABLE | UV_DISCONNECT,
    /* A client may send its last statement and leave without waiting for the answer. */
    HANG_UP_GRACE_MS = 200,
    /* The log waits out a full disk. A connection that is due to end does not. */
    PARKED_GRACE_MS = 3000,
    REFUSED_LOGIN_MS = 1000, /* long enough to hear why */
};

static void on_socket_ready(uv_poll_t *watcher, int status, int events);
static void on_timer(uv_timer_t *timer);

static void watch(struct connection *connection, int events) {
    if (UNLIKELY(events != connection->watched_events)) {
        connection->watched_events = events;
        uv_poll_start(&connection->watcher, events, on_socket_ready);
    }
}

static void start_timer(struct connection *connection, int64_t ms) {
    if (!uv_is_active((uv_handle_t *)&connection->timer)) {
        uv_update_time(&connection->loop->events);
        uv_timer_start(&connection->timer, on_timer, (uint64_t)ms, 0);
    }
}

static void stop_timer(struct connection *connection) { uv_timer_stop(&connection->timer); }

/* --- Closing --- */

static void free_connection(struct connection *connection) {
    struct loop *loop = connection->loop;
    if (connection->origin) {
        admission_leave(&loop->server->admission, connection->origin,
                        connection->protocol.failed_login, clock_monotonic_us());
    }
    transport_close(&connection->transport);
    buffer_free(&connection->protocol.input);
    buffer_free(&connection->protocol.output);
    chain_remove(&connection->in_loop);
    free(connection);
    loop->connection_count--;
    server_connection_gone(loop->server);
}

static void on_timer_closed(uv_handle_t *timer) {
    struct connection *connection = CONTAINER_OF(timer, struct connection, timer);
    if (connection->state == CONNECTION_CLOSED) {
        free_connection(connection);
    } else {
        loop_hand_on(connection, connection->heir);
    }
}

static void on_watcher_closed(uv_handle_t *watcher) {
    uv_close((uv_handle_t *)&CONTAINER_OF(watcher, struct connection, watcher)->timer,
             on_timer_closed);
}

static void close_handles(struct connection *connection) {
    if (connection->has_watcher) {
        uv_close((uv_handle_t *)&connection->watcher, on_watcher_closed);
    } else {
        uv_close((uv_handle_t *)&connection->timer, on_timer_closed);
    }
}

/* With the session gone nobody can post mail, so this is the last that the loop hears of it. */
static void finish_closing(struct connection *connection) {
    connection->state = CONNECTION_CLOSED;
    connection->loop->server->session_count -= connection->admitted;
    close_handles(connection);
}

static void close_on_worker(struct job *job) {
    struct connection *connection = CONTAINER_OF(job, struct connection, job);
    protocol_close(&connection->protocol);
    loop_post(connection, MAIL_RESUME);
}

static void begin_closing(struct connection *connection) {
    watch(connection, 0);
    stop_timer(connection);
    if (connection->protocol.session) {
        connection->state = CONNECTION_CLOSING;
        connection->job.run = close_on_worker;
        pool_submit(connection->loop->server->pool, &connection->job);
    } else {
        protocol_close(&connection->protocol);
        finish_closing(connection);
    }
}

/* --- The steps --- */

/* For a state in which we do not read: keeps an eye out for a client that leaves. */
static void step_aside(struct connection *connection, enum connection_state state) {
    connection->state = state;
    if (connection->watched_events != WATCH_INPUT) {
        watch(connection, UV_DISCONNECT);
    }
}

static void advance_on_worker(struct job *job) {
    struct connection *connection = CONTAINER_OF(job, struct connection, job);
    connection->need = protocol_advance(&connection->protocol, true);
    loop_post(connection, MAIL_RESUME);
}

static void hand_over(struct connection *connection) {
    stop_timer(connection);
    step_aside(connection, CONNECTION_ON_WORKER);
    connection->job.run = advance_on_worker;
    pool_submit(connection->loop->server->pool, &connection->job);
}

static void await_socket(struct connection *connection, enum connection_state state,
                         enum transfer awaited) {
    connection->state = state;
    watch(connection, awaited == TRANSFER_AWAITS_WRITABLE ? UV_WRITABLE : WATCH_INPUT);
}

static void await_input(struct connection *connection, enum transfer awaited) {
    struct protocol *protocol = &connection->protocol;
    loop_reclaim_buffer(connection->loop, &protocol->output);
    loop_reclaim_buffer(connection->loop, &protocol->input);
    await_socket(connection, CONNECTION_READING, awaited);
    int64_t idle_limit_ms = protocol_idle_limit_ms(protocol);
    if (UNLIKELY(idle_limit_ms > 0)) {
        start_timer(connection, idle_limit_ms);
    }
}

/* The output may tell of a commit that a restart will not find. */
static void retract_output(struct connection *connection) {
    struct protocol *protocol = &connection->protocol;
    if (connection->sent_bytes == 0) {
        protocol->output.len = 0;
        protocol_fail(protocol, SQLSTATE_IO_ERROR,
                      "the log could not be written: the outcome of the transaction is unknown");
        transport_write(&connection->transport, buffer_contents(&protocol->output),
                        &connection->sent_bytes);
    }
    begin_closing(connection);
}

/* The first attempt at a session's whole reply in the clear. */
static bool suits_outbox(const struct connection *connection) {
    return connection->loop->ring && connection->protocol.session && !connection->transport.tls &&
           connection->sent_bytes == 0 && connection->need == PROTOCOL_NEEDS_INPUT &&
           connection->state != CONNECTION_SENDING && connection->state != CONNECTION_WRITING;
}

/* True once all has been sent. Otherwise the connection is waiting or closing. */
static bool send_output(struct connection *connection) {
    struct protocol *protocol = &connection->protocol;
    if (protocol->output.len == 0) {
        return true;
    }
    struct store *store = connection->loop->server->store;
    uint64_t lsn = protocol_reply_lsn(protocol);
    if (lsn > 0 && lsn > store_durable_lsn(store)) {
        if (UNLIKELY(store_log_health(store) != STATUS_OK)) {
            retract_output(connection);
            return false;
        }
        loop_reclaim_buffer(connection->loop, &protocol->input);
        step_aside(connection, CONNECTION_PARKED);
        loop_park(connection->loop, connection, lsn);
        if (UNLIKELY(protocol->phase == PHASE_CLOSED)) {
            start_timer(connection, PARKED_GRACE_MS);
        }
        return false;
    }
    if (suits_outbox(connection)) {
        connection->state = CONNECTION_SENDING;
        loop_send_soon(connection->loop, connection);
        return false;
    }
    enum transfer transfer = transport_write(
        &connection->transport, buffer_contents(&protocol->output), &connection->sent_bytes);
    if (LIKELY(transfer == TRANSFER_DONE)) {
        protocol->output.len = connection->sent_bytes = 0;
        return true;
    }
    if (transfer == TRANSFER_BROKEN || protocol->phase == PHASE_CLOSED ||
        protocol_is_terminated(protocol)) {
        begin_closing(connection);
    } else {
        await_socket(connection, CONNECTION_WRITING, transfer);
    }
    return false;
}

static void poll_protocol(struct connection *connection) {
    connection->wants_poll = false;
    protocol_poll(&connection->protocol);
    if (connection->protocol.phase == PHASE_CLOSED) {
        connection->need = PROTOCOL_NEEDS_CLOSE;
    }
}

/* Does what the protocol needs, until the connection has to wait for something. */
static void proceed(struct connection *connection) {
    if (connection->need == PROTOCOL_NEEDS_WORKER) {
        hand_over(connection);
        return;
    }
    if (UNLIKELY(connection->wants_poll)) {
        poll_protocol(connection);
    }
    bool gathers_output = connection->need == PROTOCOL_NEEDS_PAUSE &&
                          connection->protocol.output.len < PROTOCOL_OUTPUT_CHUNK_BYTES;
    if (!gathers_output && !send_output(connection)) {
        return;
    }
    if (LIKELY(connection->need == PROTOCOL_NEEDS_INPUT)) {
        await_input(connection, TRANSFER_AWAITS_READABLE);
    } else if (connection->need == PROTOCOL_NEEDS_PAUSE) {
        connection->state = CONNECTION_PAUSED;
        loop_post(connection, MAIL_RESUME);
    } else if (connection->need == PROTOCOL_NEEDS_TLS &&
               transport_start_tls(&connection->transport, connection->loop->server->tls)) {
        connection->need = PROTOCOL_NEEDS_INPUT;
        await_input(connection, TRANSFER_AWAITS_READABLE);
    } else {
        begin_closing(connection);
    }
}

static void advance(struct connection *connection) {
    loop_lend_buffer(connection->loop, &connection->protocol.output);
    connection->need = protocol_advance(&connection->protocol, false);
    proceed(connection);
}

static void read_input(struct connection *connection) {
    struct protocol *protocol = &connection->protocol;
    loop_lend_buffer(connection->loop, &protocol->input);
    enum transfer transfer = transport_read(&connection->transport, &protocol->input);
    if (LIKELY(transfer == TRANSFER_DONE)) {
        if (protocol->session) {
            stop_timer(connection);
        }
        advance(connection);
    } else if (transfer == TRANSFER_BROKEN) {
        begin_closing(connection);
    } else {
        await_input(connection, transfer);
    }
}

/* --- Events --- */

/* The input that has arrived stays in the socket, for the other loop to find. */
static bool move_to_better_loop(struct connection *connection) {
    if (!connection->protocol.session || !(connection->heir = steering_choose(connection)) ||
        connection->watched_events != WATCH_INPUT || !loop_hold_mail(connection)) {
        return false;
    }
    chain_remove(&connection->in_loop);
    stop_timer(connection);
    connection->watched_events = 0;
    close_handles(connection);
    return true;
}

static void on_socket_ready(uv_poll_t *watcher, int status, int events) {
    struct connection *connection = CONTAINER_OF(watcher, struct connection, watcher);
    busy_poll_note_work(&connection->loop->busy_poll, connection);
    if (UNLIKELY(status < 0)) {
        connection->watched_events = 0; /* libuv has stopped the watcher. */
    }
    if (LIKELY(connection->state == CONNECTION_READING)) {
        if (!move_to_better_loop(connection)) {
            read_input(connection);
        }
    } else if (connection->state == CONNECTION_WRITING) {
        proceed(connection);
    } else if (status == 0 && !(events & UV_DISCONNECT)) {
        watch(connection, UV_DISCONNECT);
    } else {
        watch(connection, 0);
        if (connection->state == CONNECTION_ON_WORKER) {
            start_timer(connection, HANG_UP_GRACE_MS);
        } else if (connection->state == CONNECTION_PARKED) {
            start_timer(connection, PARKED_GRACE_MS);
        }
    }
}

/* For a connection that waits for its client. */
static void dismiss(struct connection *connection, const char *sqlstate, const char *reason) {
    protocol_fail(&connection->protocol, sqlstate, "%s", reason);
    connection->need = PROTOCOL_NEEDS_CLOSE;
    proceed(connection);
}

static bool awaits_client(const struct connection *connection) {
    return connection->state == CONNECTION_READING || connection->state == CONNECTION_WRITING;
}

static void on_timer(uv_timer_t *timer) {
    struct connection *connection = CONTAINER_OF(timer, struct connection, timer);
    if (connection->state == CONNECTION_ON_WORKER) {
        session_interrupt(connection->protocol.session, INTERRUPT_TERMINATE);
    } else if (connection->state == CONNECTION_PARKED) {
        chain_remove(&connection->in_parked);
        retract_output(connection);
    } else if (!connection->protocol.session) {
        dismiss(connection, SQLSTATE_QUERY_CANCELED, "canceling authentication due to timeout");
    } else if (awaits_client(connection) &&
               session_block_state(connection->protocol.session) == BLOCK_NONE) {
        dismiss(connection, SQLSTATE_IDLE_SESSION_TIMEOUT,
                "terminating connection due to idle-session timeout");
    } else if (awaits_client(connection)) {
        dismiss(connection, SQLSTATE_IDLE_IN_TRANSACTION_SESSION_TIMEOUT,
                "terminating connection due to idle-in-transaction timeout");
    }
}

void connection_resume(struct connection *connection) {
    switch (connection->state) {
    case CONNECTION_SENDING:
        proceed(connection);
        break;
    case CONNECTION_PAUSED:
        advance(connection);
        break;
    case CONNECTION_CLOSING:
        finish_closing(connection);
        break;
    default:
        stop_timer(connection);
        proceed(connection);
    }
}

void connection_terminate(struct connection *connection) {
    if (connection->state >= CONNECTION_CLOSING) {
        return;
    }
    if (connection->protocol.session) {
        session_interrupt(connection->protocol.session, INTERRUPT_TERMINATE);
        loop_post(connection, MAIL_POLL);
    } else {
        dismiss(connection, SQLSTATE_CANNOT_CONNECT_NOW, "the database system is shutting down");
    }
}

static void adopt(struct connection *connection) {
    struct loop *loop = connection->loop;
    chain_append(&loop->connections, &connection->in_loop);
    uv_timer_init(&loop->events, &connection->timer);
    connection->has_watcher =
        uv_poll_init(&loop->events, &connection->watcher, connection->transport.socket) == 0;
    if (!connection->has_watcher) {
        begin_closing(connection);
        return;
    }
    if (!connection->protocol.session) {
        start_timer(connection, connection->protocol.refusal
                                    ? REFUSED_LOGIN_MS
                                    : loop->server->authentication_timeout_ms);
    }
    await_input(connection, TRANSFER_AWAITS_READABLE);
    if (loop->has_terminated_all) {
        connection_terminate(connection);
    }
}

void connection_receive(struct connection *connection, unsigned mail) {
    if (mail & MAIL_ADOPT) {
        adopt(connection);
    }
    if (mail == MAIL_ADOPT) {
        return;
    }
    connection->wants_poll |= (mail & MAIL_POLL) != 0;
    if (mail & MAIL_RESUME) {
        connection_resume(connection);
    } else if (connection->state == CONNECTION_READING) {
        proceed(connection);
    } else if (connection->state == CONNECTION_WRITING &&
               protocol_is_terminated(&connection->protocol)) {
        begin_closing(connection);
    } else if (connection->state == CONNECTION_PARKED &&
               protocol_is_terminated(&connection->protocol)) {
        start_timer(connection, PARKED_GRACE_MS);
    }
}

void connection_open(struct loop *loop, const struct peer *peer) {
    struct connection *connection = calloc(1, sizeof *connection);
    if (!connection) {
        log_event(LOG_WARNING, "out of memory for a connection from %s", peer->address);
        close(peer->socket);
        return;
    }
    connection->loop = loop;
    connection->transport.socket = peer->socket;
    bool is_local = !peer->address[0];
    static_assert(sizeof connection->peer >= sizeof peer->address, "it holds either");
    strcpy(connection->peer, is_local ? peer->user : peer->address);
    protocol_init(&connection->protocol, &loop->server->host, is_local ? NULL : connection->peer,
                  peer->port);
    connection->protocol.peer_user = is_local ? connection->peer : NULL;
    if (!peer->is_loopback || loop->server->limits_loopback) {
        connection->origin = admission_enter(&loop->server->admission, peer->address,
                                             clock_monotonic_us(), &connection->protocol.refusal);
    }
    loop->connection_count++;
    loop->server->connection_count++;
    loop_post(connection, MAIL_ADOPT);
}

static bool admit(struct protocol *protocol) {
    struct connection *connection = connection_of(protocol);
    struct server *server = connection->loop->server;
    connection->admitted = ++server->session_count <= server->max_sessions;
    server->session_count -= !connection->admitted;
    return connection->admitted;
}

static void wake(struct protocol *protocol) { loop_post(connection_of(protocol), MAIL_POLL); }

void connection_attach(struct protocol_host *host) {
    host->admit = admit;
    host->drain = streaming_drain;
    host->fill = streaming_fill;
    host->wake = wake;
}
