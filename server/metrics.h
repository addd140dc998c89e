/* metrics.h: the server's figures in Prometheus's text format. */
#pragma once

#include "base/buffer.h"

struct server;

#define METRICS_CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* Appends to a heap buffer, and marks that as failed if memory runs out. */
void metrics_write(struct server *server, struct buffer *out);
