/* request.c: what a client may ask once it is connected. A handler reports its own failure, and
 * request_handle decides what follows: ReadyForQuery, or skipping to Sync. */
#include <stdio.h>
#include <stdlib.h>

#include "protocol/internal.h"

enum { NULL_LENGTH = -1, STACK_PARAMETERS = 256 };

/* Passes on the outcome of a call to the session, having sent its error if it failed. */
static enum session_outcome reported(struct protocol *protocol, enum session_outcome outcome) {
    if (UNLIKELY(outcome == SESSION_FAILED) && protocol->phase != PHASE_CLOSED) {
        reply_report(protocol, session_error(protocol->session));
    }
    return outcome;
}

/* Fails the transaction for a fault in the message itself. */
PRINTF_LIKE(3)
static enum session_outcome refuse(struct protocol *protocol, const char *sqlstate,
                                   const char *format, ...) {
    if (session_abort(protocol->session) == SESSION_NEEDS_WORKER) {
        return SESSION_NEEDS_WORKER;
    }
    char message[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    reply_report(protocol, &(struct error){sqlstate, message});
    return SESSION_FAILED;
}

static enum session_outcome refuse_malformed(struct protocol *protocol, struct message *message) {
    return refuse(protocol, SQLSTATE_PROTOCOL_VIOLATION, "%s", message->fault);
}

static enum session_outcome acknowledged(struct protocol *protocol, enum session_outcome outcome,
                                         char reply) {
    if (outcome == SESSION_OK) {
        reply_empty(protocol, reply);
    }
    return outcome;
}

static enum session_outcome handle_query(struct protocol *protocol, struct message *message) {
    struct slice text = message_string(message);
    if (!message_end(message)) {
        return refuse_malformed(protocol, message);
    }
    return reported(protocol, session_run(protocol->session, text, &protocol->results));
}

static enum session_outcome handle_parse(struct protocol *protocol, struct message *message) {
    const char *name = message_string(message).data;
    struct slice text = message_string(message);
    uint32_t count = message_u16(message);
    struct slice listed = message_bytes(message, count * sizeof(uint32_t));
    if (!message_end(message)) {
        return refuse_malformed(protocol, message);
    }
    uint32_t few[STACK_PARAMETERS] = {0};
    uint32_t *types = count <= COUNT_OF(few) ? few : malloc(count * sizeof *types);
    if (!types) {
        return refuse(protocol, SQLSTATE_OUT_OF_MEMORY, "out of memory");
    }
    for (uint32_t i = 0; i < count; i++) {
        types[i] = load_be32(listed.data + i * sizeof(uint32_t));
    }
    enum session_outcome outcome = session_prepare(protocol->session, name, text, types, count);
    if (types != few) {
        free(types);
    }
    return acknowledged(protocol, reported(protocol, outcome), '1');
}

struct bind_request {
    const char *portal, *statement;
    struct slice parameter_formats, result_formats;
    struct session_parameter *parameters;
    uint32_t parameter_count;
};

static struct slice read_formats(struct message *message) {
    return message_bytes(message, message_u16(message) * sizeof(uint16_t));
}

static void read_parameters(struct message *message, struct bind_request *request) {
    for (uint32_t i = 0; i < request->parameter_count; i++) {
        uint32_t length = message_u32(message);
        request->parameters[i] = (struct session_parameter){
            length == (uint32_t)NULL_LENGTH ? slice_of(NULL, 0) : message_bytes(message, length),
            formats_at(request->parameter_formats, i) == FORMAT_BINARY};
    }
}

static enum session_outcome check_format_codes(struct protocol *protocol, struct slice formats) {
    for (uint32_t i = 0; i < formats_count(formats); i++) {
        if (formats_at(formats, i) > FORMAT_BINARY) {
            return refuse(protocol, SQLSTATE_INVALID_PARAMETER_VALUE, "unsupported format code: %d",
                          (int16_t)formats_at(formats, i));
        }
    }
    return SESSION_OK;
}

/* Only an open portal knows its columns. It is closed again if the Bind must be repeated. */
static enum session_outcome check_result_formats(struct protocol *protocol, const char *portal) {
    const struct statement_shape *shape;
    struct slice formats;
    enum session_outcome outcome =
        reported(protocol, session_describe_portal(protocol->session, portal, &shape, &formats));
    if (outcome == SESSION_OK && shape->returns_rows &&
        formats_count(formats) != shape->columns.count) {
        outcome = refuse(protocol, SQLSTATE_PROTOCOL_VIOLATION,
                         "bind message has %u result formats but query has %u columns",
                         formats_count(formats), shape->columns.count);
    }
    if (outcome != SESSION_OK) {
        session_close_portal(protocol->session, portal);
    }
    return outcome;
}

static enum session_outcome open_portal(struct protocol *protocol,
                                        const struct bind_request *request) {
    uint32_t format_count = formats_count(request->parameter_formats);
    if (format_count > 1 && format_count != request->parameter_count) {
        return refuse(protocol, SQLSTATE_PROTOCOL_VIOLATION,
                      "bind message has %u parameter formats but %u parameters", format_count,
                      request->parameter_count);
    }
    enum session_outcome outcome = check_format_codes(protocol, request->parameter_formats);
    if (outcome == SESSION_OK) {
        outcome = check_format_codes(protocol, request->result_formats);
    }
    if (outcome == SESSION_OK) {
        outcome =
            reported(protocol, session_bind(protocol->session, request->portal, request->statement,
                                            request->parameters, request->parameter_count,
                                            request->result_formats));
    }
    if (outcome == SESSION_OK && formats_count(request->result_formats) > 1) {
        outcome = check_result_formats(protocol, request->portal);
    }
    return acknowledged(protocol, outcome, '2');
}

static enum session_outcome handle_bind(struct protocol *protocol, struct message *message) {
    struct session_parameter few[STACK_PARAMETERS];
    struct bind_request request;
    request.portal = message_string(message).data;
    request.statement = message_string(message).data;
    request.parameter_formats = read_formats(message);
    request.parameter_count = message_u16(message);
    request.parameters = request.parameter_count <= COUNT_OF(few)
                             ? few
                             : malloc(request.parameter_count * sizeof *few);
    if (!request.parameters) {
        return refuse(protocol, SQLSTATE_OUT_OF_MEMORY, "out of memory");
    }
    read_parameters(message, &request);
    request.result_formats = read_formats(message);
    enum session_outcome outcome = message_end(message) ? open_portal(protocol, &request)
                                                        : refuse_malformed(protocol, message);
    if (request.parameters != few) {
        free(request.parameters);
    }
    return outcome;
}

static void describe_parameters(struct protocol *protocol, struct type_list parameters) {
    struct buffer *out = reply_begin(protocol, 't');
    buffer_be16(out, (uint16_t)parameters.count);
    list_each(type, parameters) {
        buffer_be32(out, (*type)->oid);
    }
    reply_end(protocol);
}

static enum session_outcome handle_describe(struct protocol *protocol, struct message *message) {
    char kind = message_byte(message);
    const char *name = message_string(message).data;
    if (!message_end(message)) {
        return refuse_malformed(protocol, message);
    }
    if (kind != 'S' && kind != 'P') {
        return refuse(protocol, SQLSTATE_PROTOCOL_VIOLATION, "invalid DESCRIBE message subtype %d",
                      kind);
    }
    const struct statement_shape *shape;
    struct slice formats = SLICE("");
    enum session_outcome outcome =
        kind == 'S' ? session_describe_statement(protocol->session, name, &shape)
                    : session_describe_portal(protocol->session, name, &shape, &formats);
    if (outcome != SESSION_OK) {
        return reported(protocol, outcome);
    }
    if (kind == 'S') {
        describe_parameters(protocol, shape->parameters);
    }
    if (shape->returns_rows) {
        rows_describe(protocol, shape->columns, formats);
    } else {
        reply_empty(protocol, 'n');
    }
    return SESSION_OK;
}

static enum session_outcome handle_execute(struct protocol *protocol, struct message *message) {
    const char *portal = message_string(message).data;
    int32_t max_rows = (int32_t)message_u32(message);
    if (!message_end(message)) {
        return refuse_malformed(protocol, message);
    }
    const struct statement_shape *shape;
    bool suspended = false;
    enum session_outcome outcome =
        session_describe_portal(protocol->session, portal, &shape, &protocol->formats);
    if (outcome == SESSION_OK) {
        outcome = session_execute(protocol->session, portal, (uint64_t)MAX(max_rows, 0),
                                  &protocol->results, &suspended);
    }
    if (outcome == SESSION_OK && suspended) {
        reply_empty(protocol, 's');
    }
    return reported(protocol, outcome);
}

static enum session_outcome handle_close(struct protocol *protocol, struct message *message) {
    char kind = message_byte(message);
    const char *name = message_string(message).data;
    if (!message_end(message)) {
        return refuse_malformed(protocol, message);
    }
    if (kind == 'S') {
        session_close_statement(protocol->session, name);
    } else if (kind == 'P') {
        session_close_portal(protocol->session, name);
    } else {
        return refuse(protocol, SQLSTATE_PROTOCOL_VIOLATION, "invalid CLOSE message subtype %d",
                      kind);
    }
    return acknowledged(protocol, SESSION_OK, '3');
}

static enum session_outcome dispatch(struct protocol *protocol, struct message *message) {
    switch (message->type) {
    case 'Q':
        return handle_query(protocol, message);
    case 'P':
        return handle_parse(protocol, message);
    case 'B':
        return handle_bind(protocol, message);
    case 'D':
        return handle_describe(protocol, message);
    case 'E':
        return handle_execute(protocol, message);
    case 'C':
        return handle_close(protocol, message);
    case 'S':
        return message_end(message) ? reported(protocol, session_sync(protocol->session))
                                    : refuse_malformed(protocol, message);
    default:
        return refuse(protocol, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "the function call sub-protocol is not supported");
    }
}

bool request_handle(struct protocol *protocol, struct message *message) {
    switch (message->type) {
    case 'X':
        protocol->phase = PHASE_CLOSED;
        return true;
    case 'H': /* Output is sent whenever the input runs out. */
    case 'd': /* These three are the rest of a COPY that has failed. */
    case 'c':
    case 'f':
        return true;
    }
    if (protocol->skipping && message->type != 'S') {
        return true;
    }
    protocol->ready = false;
    enum session_outcome outcome = dispatch(protocol, message);
    if (outcome == SESSION_NEEDS_WORKER) {
        return false;
    }
    bool ends_exchange = message->type == 'S' || message->type == 'Q' || message->type == 'F';
    protocol->skipping = outcome == SESSION_FAILED && !ends_exchange;
    if (ends_exchange && protocol->phase != PHASE_CLOSED) {
        reply_ready(protocol);
    }
    return true;
}
