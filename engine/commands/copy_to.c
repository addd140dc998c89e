/* copy_to.c: writes the rows of a query in any of the formats. */
#include <errno.h>
#include <unistd.h>

#include "commands/copy_json.h"
#include "commands/monitor/progress.h"
#include "document/toon.h"
#include "types/encoding.h"

enum { FILE_WRITE_BYTES = 64 << 10 };

struct writer {
    struct row_receiver receiver;
    const struct copy *copy;
    struct buffer record;    /* the one being put together */
    struct buffer field;     /* a value's text form, before it is escaped */
    struct buffer unwritten; /* for a file */
    struct buffer gathered;  /* for TOON, whose header counts the rows: all of them, as JSON */
    uint64_t row_count;
};

static void flush_file(struct query *query, struct writer *writer) {
    for (struct slice rest = buffer_contents(&writer->unwritten); rest.len > 0;) {
        ssize_t written = write(writer->copy->file, rest.data, rest.len);
        if (written < 0 && errno != EINTR) {
            copy_raise_file_error(query, writer->copy, "write to");
        }
        rest = slice_skip(rest, (size_t)MAX(written, 0));
    }
    writer->unwritten.len = 0;
}

static void end_record(struct query *query, struct writer *writer) {
    const struct copy *copy = writer->copy;
    struct slice bytes = buffer_contents(&writer->record);
    if (copy->options.format != COPY_BINARY) {
        buffer_byte(&writer->record, '\n');
        bytes = encoding_from_utf8(query, copy->options.encoding, buffer_contents(&writer->record));
    }
    writer->record.len = 0;
    progress_add(query, PROGRESS_BYTES, bytes.len);
    if (copy->file < 0) {
        query->client->link->copy_write(query->client->link, query, bytes);
        return;
    }
    buffer_slice(&writer->unwritten, bytes);
    if (writer->unwritten.len >= FILE_WRITE_BYTES) {
        flush_file(query, writer);
    }
}

static void append_escaped(struct buffer *out, struct slice text, char delimiter) {
    static const char letters[] = "btnvfr"; /* for the characters from \b to \r */
    size_t start = 0;
    for (size_t i = 0; i < text.len; i++) {
        char c = text.data[i];
        bool is_control = c >= '\b' && c <= '\r';
        if (UNLIKELY(is_control || c == '\\' || c == delimiter)) {
            buffer_append(out, text.data + start, i - start);
            buffer_append(out, (char[]){'\\', (char)(is_control ? letters[c - '\b'] : c)}, 2);
            start = i + 1;
        }
    }
    buffer_slice(out, slice_skip(text, start));
}

/* Whether it would read back as something else. */
static bool needs_quotes(const struct copy *copy, struct slice text) {
    const struct copy_options *options = &copy->options;
    return slice_equal(text, options->null) || slice_starts_with(text, COPY_BYTE_ORDER_MARK) ||
           (copy->columns.count == 1 && slice_equal(text, SLICE("\\."))) ||
           copy_find_any(text, 0, options->delimiter, options->quote, '\n', '\r') < text.len;
}

static void append_quoted(struct buffer *out, struct slice text, char quote, char escape) {
    buffer_byte(out, quote);
    size_t start = 0;
    for (size_t at = 0; (at = copy_find_any(text, at, quote, escape, quote, escape)) < text.len;
         start = at++) {
        buffer_append(out, text.data + start, at - start);
        buffer_byte(out, escape);
    }
    buffer_slice(out, slice_skip(text, start));
    buffer_byte(out, quote);
}

static void append_field(struct writer *writer, struct slice text, bool force_quote) {
    const struct copy_options *options = &writer->copy->options;
    if (options->format == COPY_TEXT) {
        append_escaped(&writer->record, text, options->delimiter);
    } else if (force_quote || needs_quotes(writer->copy, text)) {
        append_quoted(&writer->record, text, options->quote, options->escape);
    } else {
        buffer_slice(&writer->record, text);
    }
}

static void append_text_row(struct query *query, struct writer *writer, struct batch batch,
                            uint32_t row) {
    const struct copy *copy = writer->copy;
    for (uint32_t i = 0; i < copy->columns.count; i++) {
        const struct vector *column = batch.columns[i];
        if (i > 0) {
            buffer_byte(&writer->record, copy->options.delimiter);
        }
        if (column->is_null[row]) {
            buffer_slice(&writer->record, copy->options.null);
        } else {
            writer->field.len = 0;
            type_output(query, column->type, vector_datum(column, row), &writer->field);
            append_field(writer, buffer_contents(&writer->field),
                         copy->columns.items[i].force_quote);
        }
    }
}

static void append_binary_row(struct query *query, struct writer *writer, struct batch batch,
                              uint32_t row) {
    struct buffer *out = &writer->record;
    buffer_be16(out, (uint16_t)writer->copy->columns.count);
    for (uint32_t i = 0; i < writer->copy->columns.count; i++) {
        const struct vector *column = batch.columns[i];
        buffer_be32(out, UINT32_MAX);
        if (!column->is_null[row]) {
            size_t start = out->len;
            type_send(query, column->type, vector_datum(column, row), out);
            store_be32(out->data + start - sizeof(uint32_t), (uint32_t)(out->len - start));
        }
    }
}

static void write_rows(struct row_receiver *receiver, struct query *query, struct batch batch) {
    struct writer *writer = CONTAINER_OF(receiver, struct writer, receiver);
    enum copy_format format = writer->copy->options.format;
    vector_each(row, batch.rows) {
        if (format == COPY_TOON) {
            buffer_byte(&writer->gathered, writer->gathered.len ? ',' : '[');
            copy_append_json(query, writer->copy, batch, row, &writer->gathered);
            continue;
        }
        if (format == COPY_BINARY) {
            append_binary_row(query, writer, batch, row);
        } else if (format == COPY_JSONL) {
            copy_append_json(query, writer->copy, batch, row, &writer->record);
        } else {
            append_text_row(query, writer, batch, row);
        }
        end_record(query, writer);
    }
    writer->row_count += batch.rows.count;
    progress_add(query, PROGRESS_ROWS, batch.rows.count);
}

static void write_toon(struct query *query, struct writer *writer) {
    struct buffer document = buffer_in(query->arena);
    buffer_string(&writer->gathered, writer->gathered.len ? "]" : "[]");
    toon_append_array(query, buffer_contents(&writer->gathered), &document);
    for (struct slice rest = buffer_contents(&document), line; slice_cut(&rest, '\n', &line);) {
        buffer_slice(&writer->record, line);
        end_record(query, writer);
    }
}

static void write_header(struct query *query, struct writer *writer) {
    const struct copy *copy = writer->copy;
    if (copy->options.format == COPY_BINARY) {
        /* Drivers expect it in the same message as the first row. */
        buffer_slice(&writer->record, COPY_BINARY_SIGNATURE);
        buffer_be64(&writer->record, 0); /* no flags, and no extension */
    } else if (copy->options.header_lines) {
        list_each(column, copy->columns) {
            if (column != copy->columns.items) {
                buffer_byte(&writer->record, copy->options.delimiter);
            }
            append_field(writer, slice_of_string(column->name), false);
        }
        end_record(query, writer);
    }
}

uint64_t copy_to(struct query *query, const struct copy *copy, struct statement *source) {
    struct client_link *link = query->client->link;
    struct arena *arena = arena_child(query->arena);
    struct writer writer = {
        {write_rows}, copy, buffer_in(arena), buffer_in(arena), buffer_in(arena), buffer_in(arena)};
    bool is_binary = copy->options.format == COPY_BINARY;
    if (copy->file < 0) {
        link->copy_out_begin(link, query, is_binary, copy->columns.count);
    }
    write_header(query, &writer);
    statement_run(query, source, NULL, &writer.receiver);
    if (is_binary) {
        buffer_be16(&writer.record, UINT16_MAX);
        end_record(query, &writer);
    } else if (copy->options.format == COPY_TOON) {
        write_toon(query, &writer);
    }
    if (copy->file < 0) {
        link->copy_out_end(link, query);
    } else {
        flush_file(query, &writer);
    }
    return writer.row_count;
}
