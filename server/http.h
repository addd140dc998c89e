/* http.h: serves /metrics and /health from the thread that accepts connections.
 *   H1. A connection gets one answer, a few kilobytes for its request and a few seconds in all.
 *   H2. There is a fixed number of connections. A newcomer displaces the oldest, so clients that
 *       dawdle cannot keep a health check out. */
#pragma once

struct server;
struct listeners;

/* The listeners stay their owner's. NULL if memory ran out. */
struct http *http_create(struct server *server, const struct listeners *listeners);
/* On server->events. Returns zero or a libuv error. */
int http_start(struct http *http);
/* After that loop has been closed. NULL is allowed. */
void http_destroy(struct http *http);
