/* server.h: an engine, served over TCP by an event loop per core and a pool of workers. */
#pragma once

#include <uv.h>

#include "protocol/protocol.h"
#include "server/admission.h"
#include "server/listeners.h"
#include "server/transport.h"

struct server {
    struct protocol_host host;
    struct store *store;
    const struct tls_identity *tls;        /* or NULL */
    int64_t max_sessions, max_connections; /* the latter counts those without a session too */
    int64_t authentication_timeout_ms;
    struct admission admission;
    bool limits_loopback;
    unsigned processors;
    bool polls_busily;

    struct pool *pool;
    struct loop **loops;
    unsigned loop_count;
    _Atomic int64_t connection_count, session_count;
    atomic_bool stopping;

    /* The thread that called server_run accepts connections and handles signals. */
    uv_loop_t events;
    const struct listeners *listeners;
    uv_poll_t accepting[LISTENERS_MAX];
    uv_timer_t accept_pause, trimming;
    uv_signal_t interrupt_signal, terminate_signal, reload_signal;
    uv_async_t connections_gone;
    struct http *http; /* or NULL */
};

struct server_options {
    struct instance *engine;
    const struct listeners *listeners;
    const struct tls_identity *tls; /* or NULL */
    /* Called once clients are served and signals are handled. */
    void (*ready)(void *context);
    void *context;
    const struct listeners *http_listeners; /* there may be none */
};

/* Reloads the host rules on SIGHUP. Serves until SIGTERM or SIGINT. Then it interrupts what is
 * running, answers the commits that have been made, and returns with every session closed. */
enum status server_run(const struct server_options *options);

/* From a loop thread, for each connection that it has freed. */
void server_connection_gone(struct server *server);
