#include "server/http.h"

#include <errno.h>
#include <fcntl.h>
#include <http_parser.h>
#include <stdlib.h>

#include "server/metrics.h"
#include "server/server.h"

enum {
    MAX_EXCHANGES = 32,
    REQUEST_MAX_BYTES = 8192,
    TARGET_MAX_BYTES = 256,
    EXCHANGE_MS = 5000,
    BACKLOG = 128
};

#define PLAIN_TEXT "text/plain; charset=utf-8"

/* One connection, with its request and its answer. */
struct exchange {
    struct http *http;
    uint64_t number; /* in order of arrival; zero while the slot is free */
    uv_tcp_t socket;
    uv_timer_t deadline;
    uv_write_t write;
    uv_shutdown_t shutdown;
    http_parser parser;
    size_t received, target_len;
    char target[TARGET_MAX_BYTES]; /* its beginning */
    bool is_complete, is_answered;
    struct buffer answer;
};

struct entrance {
    uv_tcp_t socket;
    bool has_newcomer; /* libuv holds it, and accepts no more until it is taken */
};

struct http {
    struct server *server;
    const struct listeners *listeners;
    struct entrance entrances[LISTENERS_MAX];
    struct exchange exchanges[MAX_EXCHANGES];
    uint64_t arrivals;
    char input[REQUEST_MAX_BYTES];
};

static void admit_newcomers(struct http *http);

static void on_closed(uv_handle_t *handle) {
    struct exchange *exchange = handle->data;
    buffer_free(&exchange->answer);
    exchange->number = 0;
    admit_newcomers(exchange->http);
}

static void hang_up(struct exchange *exchange) {
    if (!uv_is_closing((uv_handle_t *)&exchange->socket)) {
        uv_timer_stop(&exchange->deadline);
        uv_close((uv_handle_t *)&exchange->socket, on_closed);
    }
}

static void on_deadline(uv_timer_t *timer) { hang_up(timer->data); }

/* --- Answering --- */

/* The socket stays open until the client closes it: closing with input unread would reset the
 * connection, and could take the answer with it. */
static void answer(struct exchange *exchange, enum http_status status, const char *type,
                   struct slice body) {
    struct buffer *out = &exchange->answer;
    uv_stream_t *stream = (uv_stream_t *)&exchange->socket;
    exchange->is_answered = true;
    buffer_format(out,
                  "HTTP/1.1 %d %s\r\nContent-Type: %s\r\nContent-Length: %zu\r\n"
                  "Allow: GET, HEAD\r\nCache-Control: no-store\r\nConnection: close\r\n\r\n",
                  status, http_status_str(status), type, body.len);
    if (!exchange->is_complete || exchange->parser.method != HTTP_HEAD) {
        buffer_slice(out, body);
    }
    uv_buf_t bytes = uv_buf_init(out->data, (unsigned)out->len);
    if (out->failed || uv_write(&exchange->write, stream, &bytes, 1, NULL) != 0 ||
        uv_shutdown(&exchange->shutdown, stream, NULL) != 0) {
        hang_up(exchange);
    }
}

static void answer_metrics(struct exchange *exchange) {
    struct buffer body = {0};
    metrics_write(exchange->http->server, &body);
    if (body.failed) {
        answer(exchange, HTTP_STATUS_SERVICE_UNAVAILABLE, PLAIN_TEXT, SLICE("out of memory\n"));
    } else {
        answer(exchange, HTTP_STATUS_OK, METRICS_CONTENT_TYPE, buffer_contents(&body));
    }
    buffer_free(&body);
}

static void answer_health(struct exchange *exchange) {
    const struct server *server = exchange->http->server;
    const char *trouble = server->stopping ? "shutting down\n"
                          : store_log_health(server->store) != STATUS_OK
                              ? "the log cannot be written\n"
                              : NULL;
    answer(exchange, trouble ? HTTP_STATUS_SERVICE_UNAVAILABLE : HTTP_STATUS_OK, PLAIN_TEXT,
           slice_of_string(trouble ? trouble : "ok\n"));
}

static void route(struct exchange *exchange) {
    struct http_parser_url url = {0};
    struct slice path = {0};
    if (http_parser_parse_url(exchange->target, exchange->target_len, false, &url) == 0) {
        path =
            slice_of(exchange->target + url.field_data[UF_PATH].off, url.field_data[UF_PATH].len);
    }
    if (exchange->parser.method != HTTP_GET && exchange->parser.method != HTTP_HEAD) {
        answer(exchange, HTTP_STATUS_METHOD_NOT_ALLOWED, PLAIN_TEXT, SLICE("use GET\n"));
    } else if (slice_equal(path, SLICE("/metrics"))) {
        answer_metrics(exchange);
    } else if (slice_equal(path, SLICE("/health"))) {
        answer_health(exchange);
    } else {
        answer(exchange, HTTP_STATUS_NOT_FOUND, PLAIN_TEXT, SLICE("try /metrics or /health\n"));
    }
}

/* --- Reading --- */

static int on_target(http_parser *parser, const char *piece, size_t length) {
    struct exchange *exchange = parser->data;
    length = MIN(length, sizeof exchange->target - exchange->target_len);
    memcpy(exchange->target + exchange->target_len, piece, length);
    exchange->target_len += length;
    return 0;
}

/* No request needs its body, so this stops the parser. */
static int on_headers(http_parser *parser) {
    ((struct exchange *)parser->data)->is_complete = true;
    return -1;
}

static void lend_input(uv_handle_t *handle, size_t suggested, uv_buf_t *input) {
    struct http *http = ((struct exchange *)handle->data)->http;
    *input = uv_buf_init(http->input, sizeof http->input);
}

static void on_input(uv_stream_t *stream, ssize_t count, const uv_buf_t *input) {
    static const http_parser_settings callbacks = {.on_url = on_target,
                                                   .on_headers_complete = on_headers};
    struct exchange *exchange = stream->data;
    /* A client that has closed only its own half still gets the rest, until the deadline. */
    if (count < 0 && (count != UV_EOF || uv_stream_get_write_queue_size(stream) == 0)) {
        hang_up(exchange);
    }
    if (count <= 0) {
        return;
    }
    size_t wanted =
        exchange->is_answered ? 0 : MIN((size_t)count, REQUEST_MAX_BYTES - exchange->received);
    exchange->received += (size_t)count;
    if (wanted == 0) {
        if (exchange->received > 16 * REQUEST_MAX_BYTES) {
            hang_up(exchange);
        }
        return;
    }
    http_parser_execute(&exchange->parser, &callbacks, input->base, wanted);
    if (exchange->is_complete) {
        route(exchange);
    } else if (exchange->parser.http_errno != HPE_OK) {
        answer(exchange, HTTP_STATUS_BAD_REQUEST, PLAIN_TEXT, SLICE("this is not HTTP\n"));
    } else if (exchange->received >= REQUEST_MAX_BYTES) {
        answer(exchange, HTTP_STATUS_REQUEST_HEADER_FIELDS_TOO_LARGE, PLAIN_TEXT,
               SLICE("the request is too long\n"));
    }
}

/* --- Accepting --- */

static void open_exchange(struct http *http, struct exchange *exchange, struct entrance *entrance) {
    uv_stream_t *stream = (uv_stream_t *)&exchange->socket;
    exchange->number = ++http->arrivals;
    exchange->received = exchange->target_len = 0;
    exchange->is_complete = exchange->is_answered = false;
    exchange->answer = (struct buffer){0};
    http_parser_init(&exchange->parser, HTTP_REQUEST);
    uv_tcp_init(&http->server->events, &exchange->socket);
    exchange->socket.data = exchange->parser.data = exchange;
    entrance->has_newcomer = false;
    uv_timer_start(&exchange->deadline, on_deadline, EXCHANGE_MS, 0);
    if (uv_accept((uv_stream_t *)&entrance->socket, stream) != 0 ||
        uv_read_start(stream, lend_input, on_input) != 0) {
        hang_up(exchange);
    }
}

/* A free one, or else the oldest. */
static struct exchange *next_slot(struct http *http) {
    struct exchange *best = http->exchanges;
    for (struct exchange *each = best; each < http->exchanges + MAX_EXCHANGES; each++) {
        best = each->number < best->number ? each : best;
    }
    return best;
}

static void admit_newcomers(struct http *http) {
    for (size_t i = 0; i < http->listeners->count; i++) {
        struct entrance *entrance = &http->entrances[i];
        if (!entrance->has_newcomer || uv_is_closing((uv_handle_t *)&entrance->socket)) {
            continue;
        }
        struct exchange *slot = next_slot(http);
        if (slot->number) {
            hang_up(slot); /* We are called again once it has closed. */
        } else {
            open_exchange(http, slot, entrance);
        }
    }
}

static void on_newcomer(uv_stream_t *socket, int status) {
    if (status == 0) {
        CONTAINER_OF((uv_tcp_t *)socket, struct entrance, socket)->has_newcomer = true;
        admit_newcomers(socket->data);
    }
}

struct http *http_create(struct server *server, const struct listeners *listeners) {
    struct http *http = calloc(1, sizeof *http);
    if (http) {
        http->server = server;
        http->listeners = listeners;
    }
    return http;
}

int http_start(struct http *http) {
    uv_loop_t *events = &http->server->events;
    for (struct exchange *each = http->exchanges; each < http->exchanges + MAX_EXCHANGES; each++) {
        uv_timer_init(events, &each->deadline);
        each->deadline.data = each;
        each->http = http;
    }
    int error = 0;
    for (size_t i = 0; !error && i < http->listeners->count; i++) {
        uv_tcp_t *socket = &http->entrances[i].socket;
        uv_tcp_init(events, socket);
        socket->data = http;
        int own = fcntl(http->listeners->sockets[i], F_DUPFD_CLOEXEC, 0); /* libuv closes it. */
        error = own < 0 ? uv_translate_sys_error(errno) : uv_tcp_open(socket, own);
        error = error ? error : uv_listen((uv_stream_t *)socket, BACKLOG, on_newcomer);
    }
    return error;
}

void http_destroy(struct http *http) {
    for (int i = 0; http && i < MAX_EXCHANGES; i++) {
        buffer_free(&http->exchanges[i].answer);
    }
    free(http);
}
