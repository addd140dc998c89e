/* message.h: the fields of a message, read and written. */
#pragma once

#include "protocol/protocol.h"

enum { MESSAGE_LENGTH_BYTES = 4 };

/* What is left to read of a message. After a fault every read gives zero or nothing, so a caller
 * reads all its fields and then asks message_end once. */
struct message {
    char type; /* zero for the packets that open a connection */
    struct slice rest;
    const char *fault;
};

static inline struct slice message_bytes(struct message *message, size_t count) {
    if (UNLIKELY(message->fault || count > message->rest.len)) {
        message->fault = message->fault ? message->fault : "insufficient data left in message";
        return SLICE("");
    }
    struct slice bytes = slice_of(message->rest.data, count);
    message->rest = slice_skip(message->rest, count);
    return bytes;
}

static inline char message_byte(struct message *message) {
    return message_bytes(message, 1).data[0];
}

static inline uint16_t message_u16(struct message *message) {
    struct slice bytes = message_bytes(message, 2);
    return bytes.len ? load_be16(bytes.data) : 0;
}

static inline uint32_t message_u32(struct message *message) {
    struct slice bytes = message_bytes(message, 4);
    return bytes.len ? load_be32(bytes.data) : 0;
}

/* The slice is followed by its terminator. */
static inline struct slice message_string(struct message *message) {
    size_t len = strnlen(message->rest.data, message->rest.len);
    if (UNLIKELY(message->fault || len == message->rest.len)) {
        message->fault = message->fault ? message->fault : "invalid string in message";
        return SLICE("");
    }
    return slice_of(message_bytes(message, len + 1).data, len);
}

/* Whether the message held exactly what was read. */
static inline bool message_end(struct message *message) {
    if (UNLIKELY(!message->fault && message->rest.len > 0)) {
        message->fault = "invalid message format";
    }
    return !message->fault;
}

/* Forgets a message that an error cut short. */
static inline void reply_abandon(struct protocol *protocol) {
    if (UNLIKELY(protocol->message_at)) {
        protocol->output.len = protocol->message_at - 1;
        protocol->message_at = 0;
    }
}

/* Returns the buffer to append the fields to. */
static inline struct buffer *reply_begin(struct protocol *protocol, char type) {
    reply_abandon(protocol);
    protocol->message_at = protocol->output.len + 1;
    buffer_append(&protocol->output, (char[1 + MESSAGE_LENGTH_BYTES]){type},
                  1 + MESSAGE_LENGTH_BYTES);
    return &protocol->output;
}

static inline void reply_end(struct protocol *protocol) {
    struct buffer *out = &protocol->output;
    if (LIKELY(!out->failed)) {
        store_be32(out->data + protocol->message_at, (uint32_t)(out->len - protocol->message_at));
    }
    protocol->message_at = 0;
}

static inline void reply_bytes(struct protocol *protocol, char type, struct slice body) {
    buffer_slice(reply_begin(protocol, type), body);
    reply_end(protocol);
}

static inline void reply_empty(struct protocol *protocol, char type) {
    reply_bytes(protocol, type, SLICE(""));
}
