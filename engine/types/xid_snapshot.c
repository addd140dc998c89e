#include "types/xid_snapshot.h"

#include <inttypes.h>

#include "types/container.h"

/* False if the id cannot come next. One that is listed twice is kept once. */
static bool append_id(struct buffer *out, uint64_t id) {
    struct slice packed = buffer_contents(out);
    size_t at = xid_snapshot_length(packed);
    uint64_t least = at == XID_SNAPSHOT_XMIN   ? 1
                     : at <= XID_SNAPSHOT_LIST ? xid_snapshot_id(packed, XID_SNAPSHOT_XMIN)
                                               : xid_snapshot_id(packed, at - 1);
    if (at <= XID_SNAPSHOT_LIST || id != least) {
        buffer_append(out, &id, sizeof id);
    }
    return id >= least && (at < XID_SNAPSHOT_LIST ||
                           id < xid_snapshot_id(buffer_contents(out), XID_SNAPSHOT_XMAX));
}

static bool take_id(struct slice *rest, struct buffer *out) {
    uint64_t id = 0;
    for (; rest->len && ascii_is_digit(rest->data[0]); *rest = slice_skip(*rest, 1)) {
        if (__builtin_mul_overflow(id, 10, &id) ||
            __builtin_add_overflow(id, rest->data[0] - '0', &id)) {
            return false;
        }
    }
    return append_id(out, id);
}

static union datum snapshot_input(struct query *query, const struct type *type, struct slice text,
                                  int32_t typmod) {
    struct buffer out = buffer_in(query->arena);
    struct slice rest = text;
    bool is_valid = take_id(&rest, &out) && container_accept(&rest, ':') && take_id(&rest, &out) &&
                    container_accept(&rest, ':');
    while (is_valid && rest.len) {
        is_valid = take_id(&rest, &out) && (rest.len == 0 || container_accept(&rest, ','));
    }
    if (!is_valid) {
        type_raise_syntax(query, &type_pg_snapshot, text);
    }
    return datum_buffer(&out);
}

static void snapshot_output(struct query *query, const struct type *type, union datum datum,
                            struct buffer *out) {
    for (size_t at = 0; at < xid_snapshot_length(datum.bytes); at++) {
        buffer_format(out, "%s%" PRIu64 "%s", at > XID_SNAPSHOT_LIST ? "," : "",
                      xid_snapshot_id(datum.bytes, at), at < XID_SNAPSHOT_LIST ? ":" : "");
    }
}

static union datum snapshot_receive(struct query *query, const struct type *type,
                                    struct slice bytes) {
    struct buffer out = buffer_in(query->arena);
    int64_t listed = container_receive_int(query, &bytes);
    bool is_valid = listed >= 0;
    for (int64_t at = 0; is_valid && at < XID_SNAPSHOT_LIST + listed; at++) {
        is_valid = append_id(&out, load_be64(type_receive_bytes(query, &bytes, sizeof(uint64_t))));
    }
    if (!is_valid) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION,
                  "invalid external pg_snapshot data");
    }
    type_receive_end(query, bytes);
    return datum_buffer(&out);
}

static void snapshot_send(struct query *query, const struct type *type, union datum datum,
                          struct buffer *out) {
    buffer_be32(out, (uint32_t)(xid_snapshot_length(datum.bytes) - XID_SNAPSHOT_LIST));
    for (size_t at = 0; at < xid_snapshot_length(datum.bytes); at++) {
        buffer_be64(out, xid_snapshot_id(datum.bytes, at));
    }
}

const struct type_methods pg_snapshot_methods = {snapshot_input, snapshot_output, snapshot_receive,
                                                 snapshot_send};
