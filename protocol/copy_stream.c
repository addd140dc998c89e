/* copy_stream.c: the messages of COPY. They pass while a statement runs on a worker, so this file
 * asks the host for input instead of returning to it. */
#include "protocol/internal.h"
#include "types/encoding.h"

static struct protocol *protocol_of(struct client_link *link) {
    return CONTAINER_OF(link, struct protocol, link);
}

static void announce(struct protocol *protocol, char type, bool binary, uint32_t column_count) {
    struct buffer *out = reply_begin(protocol, type);
    buffer_byte(out, binary);
    buffer_be16(out, (uint16_t)column_count);
    for (uint32_t i = 0; i < column_count; i++) {
        buffer_be16(out, binary);
    }
    reply_end(protocol);
}

/* The running statement's text lies in the input, so that buffer must never move: it is set aside,
 * and what has not been read goes on in another. */
static void make_room_for_input(struct protocol *protocol) {
    struct buffer *input = &protocol->input;
    struct slice unread = slice_skip(buffer_contents(input), protocol->input_at);
    if (!protocol->pinned_input.data) {
        protocol->pinned_input = *input;
        *input = (struct buffer){0};
        buffer_slice(input, unread);
    } else if (protocol->input_at > 0) {
        memmove(input->data, unread.data, unread.len);
        input->len = unread.len;
    }
    protocol->input_at = 0;
}

static struct message await_message(struct protocol *protocol, struct query *query) {
    struct message message;
    size_t size;
    while (!(size = protocol_peek(protocol, &message))) {
        if (protocol->phase == PHASE_CLOSED) {
            err_raise(query, SQLSTATE_PROTOCOL_VIOLATION, "protocol synchronization was lost");
        }
        make_room_for_input(protocol);
        protocol->host->fill(protocol, query);
    }
    protocol->input_at += size;
    return message;
}

static void begin_in(struct client_link *link, struct query *query, bool binary,
                     uint32_t column_count) {
    struct protocol *protocol = protocol_of(link);
    query_require_worker(query);
    announce(protocol, 'G', binary, column_count);
    protocol_drain(protocol, query);
    protocol->copying_in = true;
}

static bool read_piece(struct client_link *link, struct query *query, struct slice *data) {
    struct protocol *protocol = protocol_of(link);
    while (protocol->copying_in) {
        struct message message = await_message(protocol, query);
        switch (message.type) {
        case 'd':
            *data = message.rest;
            return true;
        case 'c':
            protocol->copying_in = false;
            break;
        case 'f': {
            struct slice reason = encoding_receive_text(query, message_string(&message));
            err_raise(query, SQLSTATE_QUERY_CANCELED, "COPY from stdin failed: %.*s",
                      SLICE_ARG(reason));
        }
        case 'H':
        case 'S':
            break; /* sent by a client that did not know that its statement was a COPY */
        default:
            protocol_fail(protocol, SQLSTATE_PROTOCOL_VIOLATION,
                          "unexpected message type 0x%02X during COPY from stdin",
                          (uint8_t)message.type);
            err_raise(query, SQLSTATE_PROTOCOL_VIOLATION, "protocol synchronization was lost");
        }
    }
    return false;
}

static void begin_out(struct client_link *link, struct query *query, bool binary,
                      uint32_t column_count) {
    announce(protocol_of(link), 'H', binary, column_count);
}

static void write_row(struct client_link *link, struct query *query, struct slice row) {
    reply_bytes(protocol_of(link), 'd', row);
    protocol_relieve(protocol_of(link), query);
}

static void end_out(struct client_link *link, struct query *query) {
    reply_empty(protocol_of(link), 'c');
}

void copy_stream_attach(struct protocol *protocol) {
    protocol->link.copy_in_begin = begin_in;
    protocol->link.copy_read = read_piece;
    protocol->link.copy_out_begin = begin_out;
    protocol->link.copy_write = write_row;
    protocol->link.copy_out_end = end_out;
}
