#include "server/server.h"

#include <errno.h>
#include <malloc.h>
#include <openssl/rand.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/log.h"
#include "server/connection.h"
#include "server/http.h"

enum {
    /* Beyond max_connections: those logging in, cancelling, or being told that we are full. */
    EXTRA_CONNECTIONS = 1024,
    ENGINE_FILES = 1024,
    LOOP_FILES = 5, /* for polling, waking, signals and the ring */
    ACCEPT_PAUSE_MS = 50,
    SLOTS_PER_CORE = 2,
    TRIM_PERIOD_MS = 10000,
};

/* Lowers max_sessions if the system will not allow the files, which the engine needs too. */
static void raise_file_limit(struct server *server) {
    rlim_t wanted = (rlim_t)server->max_sessions + EXTRA_CONNECTIONS + ENGINE_FILES +
                    (rlim_t)server->processors * LOOP_FILES;
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= wanted) {
        return;
    }
    limit.rlim_cur = MIN(wanted, limit.rlim_max);
    setrlimit(RLIMIT_NOFILE, &limit);
    if (limit.rlim_cur < wanted) {
        server->max_sessions = server->max_sessions * (int64_t)limit.rlim_cur / (int64_t)wanted;
        server->max_connections =
            server->max_connections * (int64_t)limit.rlim_cur / (int64_t)wanted;
        log_event(LOG_WARNING, "the limit of %llu open files allows only %lld connections",
                  (unsigned long long)limit.rlim_cur, (long long)server->max_sessions);
    }
}

static struct loop *least_busy_loop(const struct server *server) {
    struct loop *best = server->loops[0];
    for (unsigned i = 1; i < server->loop_count; i++) {
        if (server->loops[i]->connection_count < best->connection_count) {
            best = server->loops[i];
        }
    }
    return best;
}

static void on_listener_ready(uv_poll_t *handle, int status, int events);

static void resume_accepting(uv_timer_t *timer) {
    struct server *server = timer->loop->data;
    for (size_t i = 0; i < server->listeners->count; i++) {
        uv_poll_start(&server->accepting[i], UV_READABLE, on_listener_ready);
    }
}

/* Newcomers wait in the kernel's queue while we lack room or files for them. */
static void on_listener_ready(uv_poll_t *handle, int status, int events) {
    struct server *server = handle->loop->data;
    int listener = server->listeners->sockets[handle - server->accepting];
    while (status == 0 && server->connection_count < server->max_connections) {
        struct peer peer;
        if (listeners_accept(listener, &peer)) {
            connection_open(least_busy_loop(server), &peer);
        } else if (errno == EAGAIN) {
            return;
        } else if (errno != ECONNABORTED && errno != EINTR) {
            break;
        }
    }
    uv_poll_stop(handle);
    uv_timer_start(&server->accept_pause, resume_accepting, ACCEPT_PAUSE_MS, 0);
}

void server_connection_gone(struct server *server) {
    if (--server->connection_count == 0 && server->stopping) {
        uv_async_send(&server->connections_gone);
    }
}

static void on_connections_gone(uv_async_t *handle) { uv_stop(handle->loop); }

static void on_signal(uv_signal_t *handle, int number) {
    struct server *server = handle->loop->data;
    if (atomic_exchange(&server->stopping, true)) {
        return;
    }
    log_event(LOG_INFO, "shutting down");
    uv_timer_stop(&server->accept_pause);
    for (size_t i = 0; i < server->listeners->count; i++) {
        uv_poll_stop(&server->accepting[i]);
    }
    listeners_refuse(server->listeners);
    for (unsigned i = 0; i < server->loop_count; i++) {
        loop_wake(server->loops[i]);
    }
    if (server->connection_count == 0) {
        uv_stop(&server->events);
    }
}

static void on_reload_signal(uv_signal_t *handle, int number) {
    struct server *server = handle->loop->data;
    engine_reload(server->host.engine);
}

/* glibc gives threads heaps of their own, and by itself shrinks a heap only from its end. As work
 * moves between threads, each heap would come to hold as much as any statement has needed. */
static void return_free_memory(uv_timer_t *timer) {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

static bool start_trimming(struct server *server) {
    return uv_timer_init(&server->events, &server->trimming) == 0 &&
           uv_timer_start(&server->trimming, return_free_memory, TRIM_PERIOD_MS, TRIM_PERIOD_MS) ==
               0;
}

static void on_durable(void *context) {
    struct server *server = context;
    for (unsigned i = 0; i < server->loop_count; i++) {
        loop_notice_durable(server->loops[i]);
    }
}

static bool start_threads(struct server *server) {
    unsigned cores = server->processors;
    server->pool = pool_start(cores * SLOTS_PER_CORE);
    server->loops = calloc(cores, sizeof *server->loops);
    while (server->pool && server->loops && server->loop_count < cores &&
           (server->loops[server->loop_count] = loop_start(server))) {
        server->loop_count++;
    }
    return server->loop_count == cores;
}

/* The pool goes first: a worker's last act is to wake a loop. */
static void stop_threads(struct server *server) {
    if (server->pool) {
        pool_stop(server->pool);
    }
    for (unsigned i = 0; i < server->loop_count; i++) {
        loop_stop(server->loops[i]);
    }
    free(server->loops);
}

static bool watch_listeners_and_signals(struct server *server) {
    uv_loop_t *events = &server->events;
    bool watching = uv_timer_init(events, &server->accept_pause) == 0 &&
                    uv_async_init(events, &server->connections_gone, on_connections_gone) == 0 &&
                    uv_signal_init(events, &server->interrupt_signal) == 0 &&
                    uv_signal_init(events, &server->terminate_signal) == 0 &&
                    uv_signal_init(events, &server->reload_signal) == 0 &&
                    uv_signal_start(&server->reload_signal, on_reload_signal, SIGHUP) == 0 &&
                    uv_signal_start(&server->interrupt_signal, on_signal, SIGINT) == 0 &&
                    uv_signal_start(&server->terminate_signal, on_signal, SIGTERM) == 0;
    for (size_t i = 0; watching && i < server->listeners->count; i++) {
        watching = uv_poll_init(events, &server->accepting[i], server->listeners->sockets[i]) == 0;
    }
    if (watching) {
        resume_accepting(&server->accept_pause);
    }
    return watching;
}

static bool serve_http(struct server *server, const struct listeners *listeners) {
    return listeners->count == 0 ||
           ((server->http = http_create(server, listeners)) && http_start(server->http) == 0);
}

static void configure(struct server *server, const struct server_options *options) {
    const struct settings_defaults *defaults = options->engine->defaults;
    server->store = options->engine->store;
    server->listeners = options->listeners;
    server->tls = options->tls;
    server->max_sessions = settings_defaults_number(defaults, "max_connections");
    server->max_connections = server->max_sessions + EXTRA_CONNECTIONS;
    server->authentication_timeout_ms =
        settings_defaults_number(defaults, "authentication_timeout");
    server->admission.max_connections =
        settings_defaults_number(defaults, "max_connections_per_address");
    server->admission.max_failed_logins =
        settings_defaults_number(defaults, "max_failed_logins_per_address");
    server->limits_loopback = settings_defaults_number(defaults, "limit_loopback");
    server->processors = (unsigned)settings_defaults_number(defaults, "processors");
    server->polls_busily =
        server->processors > 1 && settings_defaults_number(defaults, "busy_poll");
    server->host.engine = options->engine;
    server->host.offers_tls = options->tls != NULL;
    if (options->tls) {
        server->host.certificate_hash = slice_of(options->tls->hash, options->tls->hash_bytes);
    }
    connection_attach(&server->host);
    raise_file_limit(server);
}

enum status server_run(const struct server_options *options) {
    struct server server = {.admission.mutex = PTHREAD_MUTEX_INITIALIZER};
    configure(&server, options);
    if (RAND_bytes(server.host.secret, sizeof server.host.secret) != 1) {
        return status_fail(STATUS_IO, "the system gives no random numbers");
    }
    if (uv_loop_init(&server.events) != 0) {
        return status_fail(STATUS_NO_MEMORY, "cannot create an event loop");
    }
    server.events.data = &server;
    bool started = start_threads(&server) && watch_listeners_and_signals(&server) &&
                   start_trimming(&server) && serve_http(&server, options->http_listeners);
    if (started) {
        store_on_durable(server.store, on_durable, &server);
        options->ready(options->context);
        uv_run(&server.events, UV_RUN_DEFAULT);
        store_on_durable(server.store, NULL, NULL);
    }
    stop_threads(&server);
    loop_close_events(&server.events);
    http_destroy(server.http);
    admission_free(&server.admission);
    return started ? STATUS_OK : status_fail(STATUS_NO_MEMORY, "cannot start the server's threads");
}
