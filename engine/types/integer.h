/* integer.h: bool, the integer types, and the identifiers that are integers underneath. */
#pragma once

#include "types/type.h"

/* Any unambiguous start of true, false, yes, no, on or off, or 1 or 0. False if it is none. */
bool bool_parse(struct slice text, bool *value);

/* Raises 22003 unless int2, int4 or int8 can hold the value. */
static inline int64_t integer_check(struct query *query, const struct type *type, int128 value) {
    if (type->length == 2   ? value != (int16_t)value
        : type->length == 4 ? value != (int32_t)value
                            : value != (int64_t)value) {
        type_raise_overflow(query, type);
    }
    return (int64_t)value;
}

static inline uint64_t integer_magnitude(int64_t value) {
    return value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
}

_Noreturn void integer_raise_division_by_zero(struct query *query);

/* Ready-made methods for any type of the int class. Its `length` gives the width. */
union datum integer_input(struct query *, const struct type *, struct slice text, int32_t typmod);
void integer_output(struct query *, const struct type *, union datum, struct buffer *out);
union datum integer_receive(struct query *, const struct type *, struct slice bytes);
void integer_send(struct query *, const struct type *, union datum, struct buffer *out);
/* An OID's datum is between 0 and 2^32 - 1. */
union datum oid_input(struct query *, const struct type *, struct slice text, int32_t typmod);
union datum oid_receive(struct query *, const struct type *, struct slice bytes);

/* xid8 and pg_lsn are unsigned. Their top bit is flipped so that they order as signed datums do. */
static inline union datum datum_u64(uint64_t value) {
    return datum_i64((int64_t)value ^ INT64_MIN);
}

static inline uint64_t datum_to_u64(union datum datum) { return (uint64_t)(datum.i64 ^ INT64_MIN); }

/* A tid's datum is its block number, then this many bits of offset. */
enum { TID_OFFSET_BITS = 16 };
