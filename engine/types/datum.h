/* datum.h: one value in memory, and its packed form in rows, arrays and spill files.
 *   D1. Bytes are flat: they hold no pointer, need no alignment, and are the same in memory and on
 *       disk. So any code can copy or store any value knowing only its class.
 *   D2. Bytes are borrowed and never written to. A function may return part of its argument. */
#pragma once

#include "base/buffer.h"

enum value_class {
    VALUE_INT,     /* booleans (0 or 1), integers of every width, dates, times, OIDs, enums */
    VALUE_FLOAT,   /* a float4 is held as the double of the same value */
    VALUE_BYTES,   /* everything of variable or greater length */
    VALUE_DECIMAL, /* numeric: a scaled integer where it fits, otherwise bytes */
};

/* coefficient / 10^scale. The second word is negative, which no length of bytes can be. */
struct decimal {
    int64_t coefficient;
    int64_t inverted_scale; /* ~scale */
};

union datum {
    struct slice bytes;
    int64_t i64;
    double f64;
    struct decimal decimal;
};

struct value {
    union datum datum;
    bool is_null;
};

#define VALUE_NULL ((struct value){.is_null = true})

static inline union datum datum_i64(int64_t value) { return (union datum){.decimal = {value, 0}}; }
static inline union datum datum_bool(bool value) { return datum_i64(value); }
static inline union datum datum_bytes(struct slice bytes) { return (union datum){.bytes = bytes}; }
static inline union datum datum_string(const char *text) {
    return datum_bytes(slice_of_string(text));
}
static inline union datum datum_buffer(const struct buffer *buffer) {
    return datum_bytes(buffer_contents(buffer));
}

static inline union datum datum_f64(double value) {
    union datum datum = {0};
    datum.f64 = value;
    return datum;
}

static inline union datum datum_decimal(int64_t coefficient, int scale) {
    return (union datum){.decimal = {coefficient, ~(int64_t)scale}};
}

static inline bool datum_is_decimal(union datum datum) { return datum.decimal.inverted_scale < 0; }
static inline int datum_scale(union datum datum) { return (int)~datum.decimal.inverted_scale; }

static inline struct value value_of(union datum datum) { return (struct value){.datum = datum}; }

/* Whether values of the class take both words of a datum. */
static inline bool value_class_is_wide(enum value_class class) { return class >= VALUE_BYTES; }

static inline bool datum_borrows(enum value_class class, union datum datum) {
    return value_class_is_wide(class) && !datum_is_decimal(datum);
}

static inline union datum datum_copy(struct arena *arena, enum value_class class,
                                     union datum datum) {
    return datum_borrows(class, datum) ? datum_bytes(arena_slice(arena, datum.bytes)) : datum;
}

static inline struct value value_copy(struct arena *arena, enum value_class class,
                                      struct value value) {
    return value.is_null ? VALUE_NULL : value_of(datum_copy(arena, class, value.datum));
}

/* The same representation, which is stricter than equality: 1.0 and 1.00 differ. */
static inline bool datum_identical(enum value_class class, union datum a, union datum b) {
    if (datum_borrows(class, a) && datum_borrows(class, b)) {
        return slice_equal(a.bytes, b.bytes);
    }
    return a.i64 == b.i64 &&
           (!value_class_is_wide(class) || a.decimal.inverted_scale == b.decimal.inverted_scale);
}

static inline bool value_identical(enum value_class class, struct value a, struct value b) {
    return a.is_null || b.is_null ? a.is_null == b.is_null
                                  : datum_identical(class, a.datum, b.datum);
}

/* The packed form, which is stored:
 *   int      a zigzag varint
 *   float    eight bytes
 *   bytes    varint(length << 1), then the bytes
 *   decimal  as bytes, or varint(scale << 1 | 1) and the coefficient as a zigzag varint */
static inline void datum_pack(struct buffer *out, enum value_class class, union datum datum) {
    if (class == VALUE_INT) {
        buffer_varint(out, zigzag_encode(datum.i64));
    } else if (class == VALUE_FLOAT) {
        buffer_append(out, &datum.f64, sizeof datum.f64);
    } else if (datum_is_decimal(datum)) {
        buffer_varint(out, (uint64_t)datum_scale(datum) << 1 | 1);
        buffer_varint(out, zigzag_encode(datum.decimal.coefficient));
    } else {
        buffer_varint(out, (uint64_t)datum.bytes.len << 1);
        buffer_slice(out, datum.bytes);
    }
}

/* Returns the address after the value. Bytes are borrowed from the packed form. */
static inline const char *datum_unpack(const char *from, enum value_class class,
                                       union datum *datum) {
    if (class == VALUE_FLOAT) {
        *datum = datum_i64((int64_t)load_u64(from));
        return from + sizeof(double);
    }
    uint64_t head;
    from = varint_load(from, &head);
    if (class == VALUE_INT) {
        *datum = datum_i64(zigzag_decode(head));
    } else if (head & 1) {
        uint64_t coefficient;
        from = varint_load(from, &coefficient);
        *datum = datum_decimal(zigzag_decode(coefficient), (int)(head >> 1));
    } else {
        *datum = datum_bytes(slice_of(from, head >> 1));
        from += head >> 1;
    }
    return from;
}
