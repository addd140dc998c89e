/* reply.c: the messages that report on a session: errors, notices, settings and its state. */
#include "protocol/internal.h"
#include "types/encoding.h"

struct conversion {
    const struct encoding *encoding;
    struct slice text;
    struct buffer *out;
};

static void convert(struct query *query, void *context) {
    struct conversion *conversion = context;
    buffer_slice(conversion->out,
                 encoding_from_utf8(query, conversion->encoding, conversion->text));
}

/* A name or an error must get through, so characters that the client lacks become question marks.
 * It has a query of its own, because the text may belong to the session's latest error. */
static void append_converted(struct buffer *out, const struct encoding *encoding,
                             struct slice text) {
    struct query scratch = {.arena = arena_create(0)};
    struct conversion conversion = {encoding, text, out};
    if (!scratch.arena) {
        out->failed = true;
        return;
    }
    if (!query_try(&scratch, convert, &conversion)) {
        while (text.len > 0) {
            conversion.text = utf8_take(&text);
            if (!query_try(&scratch, convert, &conversion)) {
                buffer_byte(out, '?');
            }
        }
    }
    query_clear_error(&scratch);
    arena_destroy(scratch.arena);
}

void reply_text(struct protocol *protocol, const char *text) {
    const struct settings *settings =
        protocol->session ? session_query(protocol->session)->settings : NULL;
    struct slice slice = slice_of_string(text);
    if (UNLIKELY(settings && settings->client_encoding) && !utf8_is_ascii(slice)) {
        append_converted(&protocol->output, settings->client_encoding, slice);
        slice = slice_skip(slice, slice.len);
    }
    buffer_append(&protocol->output, slice.data, slice.len + 1);
}

static const char *severity_name(enum severity severity) {
    static const char *const names[] = {"DEBUG",   "LOG",   "NOTICE", "INFO",
                                        "WARNING", "ERROR", "FATAL"};
    return names[severity - SEVERITY_DEBUG];
}

static void append_field(struct protocol *protocol, char code, const char *value) {
    if (value) {
        buffer_byte(&protocol->output, code);
        reply_text(protocol, value);
    }
}

void reply_report(struct protocol *protocol, const struct error *report) {
    struct buffer *out = reply_begin(protocol, report->severity >= SEVERITY_ERROR ? 'E' : 'N');
    append_field(protocol, 'S', severity_name(report->severity));
    append_field(protocol, 'V', severity_name(report->severity));
    append_field(protocol, 'C', report->sqlstate);
    append_field(protocol, 'M', report->message);
    append_field(protocol, 'D', report->detail);
    append_field(protocol, 'H', report->hint);
    if (report->position) {
        buffer_format(out, "P%u%c", report->position, '\0');
    }
    append_field(protocol, 'W', report->context);
    append_field(protocol, 's', report->schema);
    append_field(protocol, 't', report->table);
    append_field(protocol, 'c', report->column);
    append_field(protocol, 'd', report->datatype);
    append_field(protocol, 'n', report->constraint);
    append_field(protocol, 'R', report->routine);
    buffer_byte(out, '\0');
    reply_end(protocol);
    if (report->severity == SEVERITY_FATAL) {
        protocol->phase = PHASE_CLOSED;
    }
}

void reply_ready(struct protocol *protocol) {
    session_poll(protocol->session);
    enum block_state block = session_block_state(protocol->session);
    char status = block == BLOCK_NONE ? 'I' : block == BLOCK_FAILED ? 'E' : 'T';
    reply_bytes(protocol, 'Z', slice_of(&status, 1));
    protocol->ready = true;
}

/* A notice is how a slow statement shows progress, and a loop can raise any number of them: on a
 * worker each leaves at once. */
static void send_notice(struct client_link *link, const struct error *notice) {
    struct protocol *protocol = CONTAINER_OF(link, struct protocol, link);
    if (protocol->phase == PHASE_CLOSED || protocol->message_at) {
        return;
    }
    reply_report(protocol, notice);
    struct query *query = session_query(protocol->session);
    if (query->interrupt.may_block) {
        protocol_drain(protocol, query);
    }
}

static void send_setting(struct client_link *link, const char *name, const char *value) {
    struct protocol *protocol = CONTAINER_OF(link, struct protocol, link);
    reply_begin(protocol, 'S');
    reply_text(protocol, name);
    reply_text(protocol, value);
    reply_end(protocol);
}

static void send_notification(struct client_link *link, int32_t sender, const char *channel,
                              const char *payload) {
    struct protocol *protocol = CONTAINER_OF(link, struct protocol, link);
    buffer_be32(reply_begin(protocol, 'A'), (uint32_t)sender);
    reply_text(protocol, channel);
    reply_text(protocol, payload);
    reply_end(protocol);
}

void reply_attach(struct protocol *protocol) {
    protocol->link.notice = send_notice;
    protocol->link.setting = send_setting;
    protocol->link.notification = send_notification;
}
