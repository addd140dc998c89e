/* protocol.c: cuts the input into messages and passes each to the phase that it belongs to. */
#include <stdio.h>

#include "protocol/internal.h"

enum {
    SHORT_MESSAGE_MAX_BYTES = 10000, /* all before authentication, and those that carry no data */
    LONG_MESSAGE_MAX_BYTES = ARENA_MAX_VALUE_BYTES,
    /* How long one pipeline may keep a thread that others are waiting for. */
    TURN_US = 1000,
    TURN_CHECK_MESSAGES = 16,
};

static void wake(struct client_link *link) {
    struct protocol *protocol = CONTAINER_OF(link, struct protocol, link);
    protocol->host->wake(protocol);
}

void protocol_init(struct protocol *protocol, const struct protocol_host *host, const char *address,
                   int port) {
    *protocol =
        (struct protocol){.host = host, .link = {.wake = wake, .address = address, .port = port}};
    reply_attach(protocol);
    rows_attach(protocol);
    copy_stream_attach(protocol);
}

void protocol_close(struct protocol *protocol) {
    protocol->phase = PHASE_CLOSED;
    if (protocol->session) {
        session_allow_blocking(protocol->session, true);
        session_close(protocol->session);
        protocol->session = NULL;
    }
    login_free(protocol);
}

void protocol_fail(struct protocol *protocol, const char *sqlstate, const char *format, ...) {
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    reply_report(protocol, &(struct error){sqlstate, message, .severity = SEVERITY_FATAL});
}

/* Zero for a type that clients do not send in this phase. */
static uint32_t length_limit(enum protocol_phase phase, char type) {
    if (phase != PHASE_COMMANDS) {
        return phase == PHASE_STARTUP || type == 'p' || type == 'X' ? SHORT_MESSAGE_MAX_BYTES : 0;
    }
    switch (type) {
    case 'Q':
    case 'P':
    case 'B':
    case 'F':
    case 'd':
        return LONG_MESSAGE_MAX_BYTES;
    case 'E':
    case 'D':
    case 'C':
    case 'S':
    case 'H':
    case 'X':
    case 'c':
    case 'f':
        return SHORT_MESSAGE_MAX_BYTES;
    default:
        return 0;
    }
}

size_t protocol_peek(struct protocol *protocol, struct message *message) {
    struct slice input = slice_skip(buffer_contents(&protocol->input), protocol->input_at);
    size_t type_bytes = protocol->phase == PHASE_STARTUP ? 0 : 1;
    if (input.len < type_bytes + MESSAGE_LENGTH_BYTES) {
        return 0;
    }
    char type = type_bytes ? input.data[0] : '\0';
    uint32_t length = load_be32(input.data + type_bytes);
    uint32_t limit = length_limit(protocol->phase, type);
    if (UNLIKELY(limit == 0)) {
        protocol_fail(protocol, SQLSTATE_PROTOCOL_VIOLATION, "invalid frontend message type %d",
                      (uint8_t)type);
        return 0;
    }
    if (UNLIKELY(length < MESSAGE_LENGTH_BYTES || length > limit)) {
        protocol_fail(protocol, SQLSTATE_PROTOCOL_VIOLATION,
                      type_bytes ? "invalid message length" : "invalid length of startup packet");
        return 0;
    }
    if (input.len < type_bytes + length) {
        return 0;
    }
    struct slice whole = slice_of(input.data, type_bytes + length);
    *message = (struct message){type, slice_skip(whole, type_bytes + MESSAGE_LENGTH_BYTES)};
    return whole.len;
}

void protocol_drain(struct protocol *protocol, struct query *query) {
    if (protocol->output.failed) {
        err_raise_status(query, STATUS_NO_MEMORY);
    }
    protocol->host->drain(protocol, query);
    protocol->reply_at = 0;
}

void protocol_relieve_slow(struct protocol *protocol, struct query *query) {
    query_require_worker(query);
    protocol_drain(protocol, query);
}

static enum protocol_need advance_login(struct protocol *protocol) {
    struct message message;
    for (size_t size;
         protocol->phase < PHASE_AUTHENTICATED && (size = protocol_peek(protocol, &message));) {
        protocol->input_at += size;
        if (login_handle(protocol, &message) == PROTOCOL_NEEDS_TLS) {
            return PROTOCOL_NEEDS_TLS;
        }
    }
    return protocol->phase == PHASE_AUTHENTICATED ? PROTOCOL_NEEDS_WORKER : PROTOCOL_NEEDS_INPUT;
}

/* A request and its reply take a few messages, so most calls never read the clock. */
static bool turn_is_over(uint32_t handled, int64_t *ends_us) {
    if (handled == 0 || handled % TURN_CHECK_MESSAGES != 0) {
        return false;
    }
    int64_t now_us = clock_monotonic_us();
    *ends_us = *ends_us ? *ends_us : now_us + TURN_US;
    return now_us >= *ends_us;
}

static enum protocol_need advance_commands(struct protocol *protocol, bool may_block) {
    session_allow_blocking(protocol->session, may_block);
    int64_t turn_ends_us = 0;
    struct message message;
    size_t size;
    for (uint32_t handled = 0;
         protocol->phase == PHASE_COMMANDS && (size = protocol_peek(protocol, &message));
         handled++) {
        if (handled > 0 && (protocol->output.len >= PROTOCOL_OUTPUT_CHUNK_BYTES ||
                            (!may_block && turn_is_over(handled, &turn_ends_us)))) {
            return PROTOCOL_NEEDS_PAUSE;
        }
        protocol->reply_at = protocol->output.len;
        protocol->input_at += size;
        if (UNLIKELY(!request_handle(protocol, &message))) {
            assert(!may_block);
            protocol->input_at -= size;
            protocol->output.len = protocol->reply_at;
            protocol->message_at = 0;
            return PROTOCOL_NEEDS_WORKER;
        }
        if (UNLIKELY(protocol->pinned_input.data)) {
            buffer_free(&protocol->pinned_input);
        }
        if (UNLIKELY(protocol->output.failed)) {
            break;
        }
    }
    return PROTOCOL_NEEDS_INPUT;
}

static void discard_consumed_input(struct protocol *protocol) {
    struct buffer *input = &protocol->input;
    input->len -= protocol->input_at;
    if (input->len > 0 && protocol->input_at > 0) {
        memmove(input->data, input->data + protocol->input_at, input->len);
    }
    protocol->input_at = 0;
}

/* Output with a gap in it is of no use: the client learns of the failure by losing us. */
static void check_output(struct protocol *protocol) {
    if (UNLIKELY(protocol->output.failed)) {
        buffer_free(&protocol->output);
        protocol->phase = PHASE_CLOSED;
    }
}

enum protocol_need protocol_advance(struct protocol *protocol, bool may_block) {
    enum protocol_need need = PROTOCOL_NEEDS_INPUT;
    if (UNLIKELY(protocol->phase < PHASE_AUTHENTICATED)) {
        need = advance_login(protocol);
    } else if (UNLIKELY(protocol->phase == PHASE_AUTHENTICATED)) {
        if (!may_block) {
            return PROTOCOL_NEEDS_WORKER;
        }
        login_start_session(protocol);
    }
    if (protocol->phase == PHASE_COMMANDS) {
        need = advance_commands(protocol, may_block);
    }
    if (need == PROTOCOL_NEEDS_INPUT) {
        discard_consumed_input(protocol);
    }
    check_output(protocol);
    return protocol->phase == PHASE_CLOSED ? PROTOCOL_NEEDS_CLOSE : need;
}

bool protocol_is_terminated(const struct protocol *protocol) {
    return protocol->session &&
           session_query(protocol->session)->interrupt.requested == INTERRUPT_TERMINATE;
}

void protocol_poll(struct protocol *protocol) {
    if (protocol->phase != PHASE_COMMANDS) {
        return;
    }
    if (protocol_is_terminated(protocol)) {
        protocol_fail(protocol, SQLSTATE_ADMIN_SHUTDOWN,
                      "terminating connection due to administrator command");
    } else if (protocol->ready) { /* Otherwise the next ReadyForQuery will poll. */
        session_allow_blocking(protocol->session, false);
        session_poll(protocol->session);
    }
    check_output(protocol);
}

int64_t protocol_idle_limit_ms(const struct protocol *protocol) {
    if (!protocol->ready) {
        return 0;
    }
    const struct settings *settings = session_query(protocol->session)->settings;
    return session_block_state(protocol->session) == BLOCK_NONE
               ? settings->idle_session_timeout_ms
               : settings->idle_in_transaction_timeout_ms;
}
