#include "commands/copy_input.h"

#include <errno.h>
#include <unistd.h>

#include "commands/monitor/progress.h"
#include "types/encoding.h"

/* Enough for full batches, and little enough to stay in the processor's cache. */
enum { WINDOW_BYTES = 256 << 10 };

struct copy_input copy_input_open(struct query *query, const struct copy *copy) {
    struct client_link *link = query->client->link;
    if (copy->file < 0) {
        link->copy_in_begin(link, query, copy->options.format == COPY_BINARY, copy->columns.count);
    }
    return (struct copy_input){copy, buffer_in(query->arena), .raw = buffer_in(query->arena)};
}

static void receive_piece(struct query *query, struct copy_input *input, struct buffer *to) {
    struct client_link *link = query->client->link;
    query_check_interrupt(query);
    if (input->copy->file < 0) {
        struct slice piece = {0};
        input->source_has_ended = !link->copy_read(link, query, &piece);
        buffer_append(to, piece.data, input->source_has_ended ? 0 : piece.len);
        return;
    }
    ssize_t count = read(input->copy->file, buffer_reserve(to, WINDOW_BYTES), WINDOW_BYTES);
    if (count < 0 && errno != EINTR) {
        copy_raise_file_error(query, input->copy, "read from");
    }
    to->len += (size_t)MAX(count, 0);
    input->source_has_ended = count == 0;
}

/* Drops the first `*used` bytes and at least doubles the rest, so that scanning a long record again
 * after each refill takes linear time in all. A buffer refuses to grow past 1 GB. */
static void receive(struct query *query, struct copy_input *input, struct buffer *to,
                    size_t *used) {
    if (*used > 0) {
        memmove(to->data, to->data + *used, to->len - *used);
        to->len -= *used;
        *used = 0;
    }
    size_t wanted = MAX(to->len + MIN(to->len, ARENA_MAX_VALUE_BYTES / 16), WINDOW_BYTES);
    while (to->len < wanted && !input->source_has_ended) {
        size_t had = to->len;
        receive_piece(query, input, to);
        progress_add(query, PROGRESS_BYTES, to->len - had);
    }
}

/* Only CSV and JSON are looked at for a byte-order mark. Text format is written by programs, and
 * there the same character may begin a value. */
static void decide_decoding(struct copy_input *input) {
    const struct copy_options *options = &input->copy->options;
    struct slice start = buffer_contents(&input->window);
    bool may_be_marked = options->format == COPY_CSV || options->format == COPY_JSONL;
    if (may_be_marked && slice_starts_with(start, COPY_BYTE_ORDER_MARK)) {
        input->decoding = DECODE_NOTHING;
        input->at = COPY_BYTE_ORDER_MARK.len;
        return;
    }
    if (may_be_marked && (slice_starts_with(start, SLICE("\xff\xfe")) ||
                          slice_starts_with(start, SLICE("\xfe\xff")))) {
        input->decoding = start.data[0] == '\xff' ? DECODE_UTF16_LITTLE : DECODE_UTF16_BIG;
        input->raw_at = sizeof(uint16_t);
    } else if (options->format != COPY_BINARY && !encoding_is_utf8(options->encoding)) {
        input->decoding = DECODE_LEGACY;
    } else {
        input->decoding = DECODE_NOTHING;
        return;
    }
    struct buffer empty = input->raw;
    input->raw = input->window;
    input->window = empty;
}

static struct slice undecoded(const struct copy_input *input) {
    return slice_skip(buffer_contents(&input->raw), input->raw_at);
}

static size_t first_line_end(const struct copy_input *input) {
    return copy_find_any(undecoded(input), 0, '\n', '\r', '\n', '\r');
}

static uint32_t utf16_unit(const struct copy_input *input, const char *at) {
    return input->decoding == DECODE_UTF16_BIG ? load_be16(at) : load_u16(at);
}

/* A surrogate with no partner is passed on, and fails the validation of its line. */
static void decode_utf16(struct query *query, struct copy_input *input) {
    enum { HIGH = 0xd800, LOW = 0xdc00, BITS = 10, FIRST_PAIRED = 0x10000 };
    struct slice rest = undecoded(input);
    bool is_only_mark = input->raw_at > 0 && rest.len == 0;
    if (input->source_has_ended && (rest.len % 2 || is_only_mark)) {
        err_raise_with(query,
                       (struct error){SQLSTATE_CHARACTER_NOT_IN_REPERTOIRE,
                                      .hint = "psql's \\copy drops the zero bytes of UTF-16. Save "
                                              "the file as UTF-8, or send it with a driver."},
                       "UTF-16 data is cut short");
    }
    while (rest.len >= (input->source_has_ended ? 2 : 4)) {
        uint32_t code_point = utf16_unit(input, rest.data);
        rest = slice_skip(rest, 2);
        uint32_t next = rest.len >= 2 ? utf16_unit(input, rest.data) : 0;
        if (code_point >> BITS == HIGH >> BITS && next >> BITS == LOW >> BITS) {
            code_point = FIRST_PAIRED + ((code_point - HIGH) << BITS) + (next - LOW);
            rest = slice_skip(rest, 2);
        }
        utf8_append(&input->window, code_point);
    }
    input->raw_at = input->raw.len - rest.len;
}

/* In every encoding that we know, a line end's byte is never part of another character. */
static void decode_legacy_lines(struct query *query, void *context) {
    struct copy_input *input = context;
    struct slice lines = undecoded(input);
    if (input->decoding == DECODE_LEGACY_BY_LINE) {
        size_t end = first_line_end(input);
        lines.len = MIN(end + 1, lines.len);
    }
    while (!input->source_has_ended && lines.len > 0 && lines.data[lines.len - 1] != '\n' &&
           lines.data[lines.len - 1] != '\r') {
        lines.len--;
    }
    buffer_slice(&input->window, encoding_to_utf8(query, input->copy->options.encoding, lines));
    input->raw_at += lines.len;
}

static void decode(struct query *query, struct copy_input *input) {
    if (input->decoding == DECODE_UTF16_LITTLE || input->decoding == DECODE_UTF16_BIG) {
        decode_utf16(query, input);
    } else if (input->decoding == DECODE_LEGACY_BY_LINE ||
               !query_try(query, decode_legacy_lines, input)) {
        input->decoding = DECODE_LEGACY_BY_LINE;
        decode_legacy_lines(query, input);
    }
}

void copy_input_refill(struct query *query, struct copy_input *input) {
    if (input->decoding == DECODE_UNDECIDED) {
        receive(query, input, &input->window, &input->at);
        decide_decoding(input);
    } else if (input->decoding == DECODE_NOTHING) {
        receive(query, input, &input->window, &input->at);
    } else {
        struct slice rest = copy_input_rest(input);
        if (input->at > 0) {
            memmove(input->window.data, rest.data, rest.len);
        }
        input->window.len = rest.len;
        input->at = 0;
        if (input->decoding != DECODE_LEGACY_BY_LINE ||
            first_line_end(input) == undecoded(input).len) {
            receive(query, input, &input->raw, &input->raw_at);
        }
    }
    if (input->decoding != DECODE_NOTHING) {
        decode(query, input);
    }
    input->has_ended = input->source_has_ended && undecoded(input).len == 0;
}

void copy_input_drain(struct query *query, struct copy_input *input) {
    while (input->copy->file < 0 && !input->source_has_ended) {
        input->raw.len = 0;
        receive_piece(query, input, &input->raw);
    }
}
