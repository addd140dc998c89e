/* system_id.c: the types that identify transactions, commands, rows and places in the log. */
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>

#include "types/integer.h"
#include "types/key.h"

/* PostgreSQL 15 reads as much of a transaction id as looks like a number in C, and never fails. */
static uint64_t parse_leniently(struct query *query, struct slice text) {
    return strtoull(arena_string(query->arena, text), NULL, 0);
}

static union datum xid_input(struct query *query, const struct type *type, struct slice text,
                             int32_t typmod) {
    return datum_i64((uint32_t)parse_leniently(query, text));
}

const struct type_methods xid_methods = {xid_input, integer_output, oid_receive, integer_send,
                                         key_of_int};
const struct type_methods cid_methods = {xid_input, integer_output, oid_receive, integer_send,
                                         key_of_int};

static union datum xid8_input(struct query *query, const struct type *type, struct slice text,
                              int32_t typmod) {
    return datum_u64(parse_leniently(query, text));
}

static void xid8_output(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    buffer_format(out, "%" PRIu64, datum_to_u64(datum));
}

static union datum u64_receive(struct query *query, const struct type *type, struct slice bytes) {
    return datum_u64(load_be64(type_receive_exactly(query, bytes, sizeof(uint64_t))));
}

static void u64_send(struct query *query, const struct type *type, union datum datum,
                     struct buffer *out) {
    buffer_be64(out, datum_to_u64(datum));
}

const struct type_methods xid8_methods = {xid8_input, xid8_output, u64_receive, u64_send,
                                          key_of_int};

static union datum lsn_input(struct query *query, const struct type *type, struct slice text,
                             int32_t typmod) {
    uint64_t lsn = 0;
    int halves = 0;
    for (struct slice rest = text, half; slice_cut(&rest, '/', &half); halves++) {
        bool valid = half.len >= 1 && half.len <= 8;
        uint32_t number = 0;
        for (size_t i = 0; valid && i < half.len; i++) {
            valid = ascii_hex_value(half.data[i]) >= 0;
            number = number << 4 | (uint32_t)ascii_hex_value(half.data[i]);
        }
        if (!valid) {
            type_raise_syntax(query, type, text);
        }
        lsn = lsn << 32 | number;
    }
    if (halves != 2) {
        type_raise_syntax(query, type, text);
    }
    return datum_u64(lsn);
}

static void lsn_output(struct query *query, const struct type *type, union datum datum,
                       struct buffer *out) {
    uint64_t lsn = datum_to_u64(datum);
    buffer_format(out, "%" PRIX32 "/%" PRIX32, (uint32_t)(lsn >> 32), (uint32_t)lsn);
}

const struct type_methods pg_lsn_methods = {lsn_input, lsn_output, u64_receive, u64_send,
                                            key_of_int};

static union datum tid_input(struct query *query, const struct type *type, struct slice text,
                             int32_t typmod) {
    char *at = arena_string(query->arena, slice_trim(text));
    long long block = *at == '(' ? strtoll(at + 1, &at, 10) : LLONG_MIN;
    long long offset = *at == ',' ? strtoll(at + 1, &at, 10) : -1;
    if (offset < 0 || offset > UINT16_MAX || *at != ')' || block < INT32_MIN ||
        block > UINT32_MAX) {
        type_raise_syntax(query, type, text);
    }
    return datum_i64((int64_t)(uint32_t)block << TID_OFFSET_BITS | offset);
}

static void tid_output(struct query *query, const struct type *type, union datum datum,
                       struct buffer *out) {
    buffer_format(out, "(%" PRId64 ",%d)", datum.i64 >> TID_OFFSET_BITS, (uint16_t)datum.i64);
}

static union datum tid_receive(struct query *query, const struct type *type, struct slice bytes) {
    const char *data = type_receive_exactly(query, bytes, (size_t)type->length);
    return datum_i64((int64_t)load_be32(data) << TID_OFFSET_BITS | load_be16(data + 4));
}

const struct type_methods tid_methods = {tid_input, tid_output, tid_receive, integer_send,
                                         key_of_int};
