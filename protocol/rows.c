/* rows.c: results on the wire. Values are written from their vectors straight into the output. */
#include "protocol/internal.h"
#include "types/encoding.h"

enum { NULL_LENGTH = -1, ROW_MAX_BYTES = INT32_MAX };

void rows_describe(struct protocol *protocol, struct result_column_list columns,
                   struct slice formats) {
    struct buffer *out = reply_begin(protocol, 'T');
    buffer_be16(out, (uint16_t)columns.count);
    for (uint32_t i = 0; i < columns.count; i++) {
        const struct result_column *column = &columns.items[i];
        const struct type *type = column->type;
        int32_t typmod = column->typmod;
        for (; type->kind == TYPE_DOMAIN; type = type->element) {
            typmod = type->base_typmod;
        }
        reply_text(protocol, column->name);
        buffer_be32(out, column->origin_table);
        buffer_be16(out, column->origin_column);
        buffer_be32(out, type->oid);
        buffer_be16(out, (uint16_t)type->length);
        buffer_be32(out, (uint32_t)typmod);
        buffer_be16(out, formats_at(formats, i));
    }
    reply_end(protocol);
}

static void convert_tail(struct query *query, struct buffer *out, size_t start) {
    struct slice text = slice_skip(buffer_contents(out), start);
    struct slice converted = encoding_from_utf8(query, query->settings->client_encoding, text);
    if (converted.data != text.data) {
        out->len = start;
        buffer_slice(out, converted);
    }
}

static void append_value(struct query *query, struct buffer *out, const struct vector *column,
                         uint32_t row, enum format format) {
    buffer_be32(out, (uint32_t)NULL_LENGTH);
    if (column->is_null[row]) {
        return;
    }
    size_t start = out->len;
    if (format == FORMAT_BINARY) {
        type_send(query, column->type, vector_datum(column, row), out);
    } else {
        type_output(query, column->type, vector_datum(column, row), out);
        if (UNLIKELY(query->settings->client_encoding)) {
            convert_tail(query, out, start);
        }
    }
    if (LIKELY(!out->failed)) {
        store_be32(out->data + start - sizeof(uint32_t), (uint32_t)(out->len - start));
    }
}

static void send_rows(struct row_receiver *receiver, struct query *query, struct batch batch) {
    struct protocol *protocol = CONTAINER_OF(receiver, struct protocol, results.rows);
    vector_each(row, batch.rows) {
        struct buffer *out = reply_begin(protocol, 'D');
        buffer_be16(out, (uint16_t)batch.column_count);
        for (uint32_t i = 0; i < batch.column_count; i++) {
            append_value(query, out, batch.columns[i], row, formats_at(protocol->formats, i));
            if (UNLIKELY(out->len > protocol->message_at + ROW_MAX_BYTES)) {
                err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED, "row is too big to send");
            }
        }
        reply_end(protocol);
        protocol_relieve(protocol, query);
    }
}

static void send_description(struct session_output *results, struct query *query,
                             struct result_column_list columns, bool binary) {
    struct protocol *protocol = CONTAINER_OF(results, struct protocol, results);
    protocol_relieve(protocol, query);
    protocol->formats = binary ? SLICE("\0\1") : SLICE("");
    rows_describe(protocol, columns, protocol->formats);
}

static void send_completion(struct session_output *results, const char *tag) {
    struct protocol *protocol = CONTAINER_OF(results, struct protocol, results);
    if (tag) {
        reply_bytes(protocol, 'C', slice_of(tag, strlen(tag) + 1));
    } else {
        reply_empty(protocol, 'I');
    }
}

void rows_attach(struct protocol *protocol) {
    protocol->results = (struct session_output){{send_rows}, send_description, send_completion};
}
