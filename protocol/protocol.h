/* protocol.h: version 3 of PostgreSQL's protocol as a state machine. Its host appends what arrives
 * to `input`, calls protocol_advance, and sends `output`. It knows no sockets and no SQL.
 *   P1. Outside a call, `output` ends with a whole message. None of it may be sent until
 *       protocol_reply_lsn is durable.
 *   P2. A message that needs a worker is left in `input`, and none of its reply in `output`.
 *   P3. A declared length is checked before anything is buffered for it, and costs no memory
 *       until the bytes arrive.
 * Threads: a protocol belongs to one thread at a time. */
#pragma once

#include "catalog/password.h"
#include "session/session.h"

/* Output is handed to the host in pieces of about this size. */
enum { PROTOCOL_OUTPUT_CHUNK_BYTES = 64 << 10 };

struct protocol;

/* What the connections of one server share. */
struct protocol_host {
    struct instance *engine;
    uint8_t secret[PASSWORD_KEY_BYTES]; /* random: behind cancel keys and unknown users' salts */
    bool offers_tls;
    struct slice certificate_hash; /* for channel binding; empty if there can be none */

    /* Whether there is room for another session. */
    bool (*admit)(struct protocol *protocol);
    /* On a worker, in the middle of a statement. They send all of `output`, and append at least a
     * byte to `input`. Both raise if the query is interrupted or the client has gone. */
    void (*drain)(struct protocol *protocol, struct query *query);
    void (*fill)(struct protocol *protocol, struct query *query);
    /* From any thread: asks for protocol_poll. */
    void (*wake)(struct protocol *protocol);
};

enum protocol_phase {
    PHASE_STARTUP,
    PHASE_SASL_INITIAL,
    PHASE_SASL_FINAL,
    PHASE_MD5,
    PHASE_AUTHENTICATED, /* the session exists and has yet to be started */
    PHASE_COMMANDS,
    PHASE_CLOSED,
};

/* What a host must do next. */
enum protocol_need {
    PROTOCOL_NEEDS_INPUT,  /* send the output, and call again when more has arrived */
    PROTOCOL_NEEDS_PAUSE,  /* send the output, attend to others, and call again */
    PROTOCOL_NEEDS_WORKER, /* call again on a thread that may block */
    PROTOCOL_NEEDS_TLS,    /* send the output, then carry on inside TLS */
    PROTOCOL_NEEDS_CLOSE,  /* send the output, then close */
};

struct protocol {
    /* The host may take either buffer away while it is empty, and lend another. */
    struct buffer input, output;
    size_t input_at; /* the bytes before it have been consumed */

    const char *refusal;   /* if the host sets it, the client may cancel but not log in */
    const char *peer_user; /* on a Unix-domain socket, the host sets whose process is connected */
    bool failed_login;     /* for the host to count */

    /* A host may read these two. The session is set on the first thread that sees the password
     * accepted, and stays until protocol_close. */
    struct session *session;
    enum protocol_phase phase;

    const struct protocol_host *host;
    struct client_link link;
    struct session_output results;
    struct login *login; /* until the session has started */
    bool asked_for_tls, asked_for_gss, encrypted;
    bool ready;    /* the latest reply was ReadyForQuery */
    bool skipping; /* after an error in the extended protocol, until Sync */

    size_t message_at;    /* in `output`, of the length of an unfinished message; else zero */
    size_t reply_at;      /* in `output`, of the reply to the message in hand */
    struct slice formats; /* of the rows being sent, as Bind lists them */

    bool copying_in;
    struct buffer pinned_input; /* holds the message that started a COPY */
};

/* `address` must outlive it, and is NULL for a Unix-domain socket. */
void protocol_init(struct protocol *protocol, const struct protocol_host *host, const char *address,
                   int port);
/* On a worker if there is a session. Frees everything but the two buffers. */
void protocol_close(struct protocol *protocol);

/* Handles the messages that have arrived in full. */
enum protocol_need protocol_advance(struct protocol *protocol, bool may_block);
/* After a wake, between calls of protocol_advance: delivers notifications, or ends a session that
 * has been terminated. */
void protocol_poll(struct protocol *protocol);
/* Says why the connection ends. From then on it needs only closing. */
void protocol_fail(struct protocol *protocol, const char *sqlstate, const char *format, ...)
    PRINTF_LIKE(3);

static inline uint64_t protocol_reply_lsn(const struct protocol *protocol) {
    return protocol->session ? session_reply_lsn(protocol->session) : 0;
}

/* Whether the session has been told to end. */
bool protocol_is_terminated(const struct protocol *protocol);
/* How long the client may now stay silent, or zero for ever. */
int64_t protocol_idle_limit_ms(const struct protocol *protocol);
