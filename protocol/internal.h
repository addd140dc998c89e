/* internal.h: what the files of the protocol share. */
#pragma once

#include "protocol/message.h"

/* --- protocol.c --- */

/* Looks at the next message without consuming it, and returns its size with its header. Zero if it
 * has not arrived in full, or if it is refused, in which case the phase is PHASE_CLOSED. */
size_t protocol_peek(struct protocol *protocol, struct message *message);
/* Call it after each row: it hands a full chunk of output to the host. */
void protocol_relieve_slow(struct protocol *protocol, struct query *query);
static inline void protocol_relieve(struct protocol *protocol, struct query *query) {
    if (UNLIKELY(protocol->output.len - protocol->reply_at >= PROTOCOL_OUTPUT_CHUNK_BYTES ||
                 protocol->output.failed)) {
        protocol_relieve_slow(protocol, query);
    }
}
/* Sends all the output now. On a worker only. */
void protocol_drain(struct protocol *protocol, struct query *query);

/* --- login.c: from the first packet to the first ReadyForQuery --- */

enum protocol_need login_handle(struct protocol *protocol, struct message *message);
/* In PHASE_AUTHENTICATED, on a worker. */
void login_start_session(struct protocol *protocol);
void login_free(struct protocol *protocol);

/* --- request.c: the simple and the extended query protocol --- */

/* False if the message needs a worker. */
bool request_handle(struct protocol *protocol, struct message *message);

/* --- reply.c --- */

/* A terminated string field, in the client's encoding. */
void reply_text(struct protocol *protocol, const char *text);
/* An error or a notice. A fatal one closes the protocol. */
void reply_report(struct protocol *protocol, const struct error *report);
void reply_ready(struct protocol *protocol);
/* Sets the callbacks of the link that send notices, settings and notifications. */
void reply_attach(struct protocol *protocol);

/* --- rows.c --- */

enum format { FORMAT_TEXT, FORMAT_BINARY };

/* A list of format codes has none for all text, one for all alike, or one for each. */
static inline uint32_t formats_count(struct slice formats) { return (uint32_t)formats.len / 2; }
static inline uint16_t formats_at(struct slice formats, uint32_t index) {
    index = formats_count(formats) == 1 ? 0 : index;
    return index < formats_count(formats) ? load_be16(formats.data + 2 * index) : FORMAT_TEXT;
}

void rows_describe(struct protocol *protocol, struct result_column_list columns,
                   struct slice formats);
/* Sets the callbacks of `results`. */
void rows_attach(struct protocol *protocol);

/* --- copy_stream.c --- */

/* Sets the callbacks of the link that carry COPY. */
void copy_stream_attach(struct protocol *protocol);
