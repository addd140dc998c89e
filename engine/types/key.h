/* key.h: values as byte strings whose memcmp order is the values' order. Indexes, sorts and hash
 * tables all work on keys, so a type defines its order in one place.
 *   K1. Two values have the same key exactly when they are equal.
 *   K2. No key of a type is a prefix of another, so keys can be joined and inverted.
 *   K3. Types that one comparison operator joins (int2 and int8, name and text) share their keys.
 * Keys are stored in indexes: these encodings never change. */
#pragma once

#include "types/type.h"

struct key_order {
    const struct collation *collation;
    bool descending, nulls_first;
};

/* A column's key is one of these bytes, followed for a value by its key, inverted if descending. */
enum { KEY_NULL_FIRST = 0x01, KEY_VALUE = 0x02, KEY_NULL_LAST = 0x03 };

void key_append(struct query *query, const struct type *type, struct key_order order,
                struct value value, struct buffer *out);
/* The type's own key, without the leading byte. Raises 42883 for a type that has none. */
void key_append_datum(struct query *query, const struct type *type,
                      const struct collation *collation, union datum datum, struct buffer *out);

/* Whether key_decode can recover the exact value. */
bool key_is_decodable(const struct type *type, const struct collation *collation);
/* Reads one column's key, and returns the address after it. */
const char *key_decode(struct arena *arena, const struct type *type, struct key_order order,
                       const char *from, struct value *value);

/* Turns a key into the least one that is greater than every key it is a prefix of. The result is
 * empty, meaning no bound, if there is none. */
void key_successor(struct buffer *key);

/* Building blocks for types' key methods. */
/* A byte that gives the sign and the length, then as few big-endian bytes as hold the number. */
void key_append_int(struct buffer *out, int64_t value);
const char *key_load_int(const char *from, int64_t *value);
/* The whole length of such a key, from its first byte. */
size_t key_int_length(char head);
void key_append_float(struct buffer *out, double value);
/* The bytes, with 0 and 1 escaped as 1 1 and 1 2, then 0. */
void key_append_bytes(struct buffer *out, struct slice bytes);

/* Ready-made key methods. Every type of the int and float classes uses the first two. */
void key_of_int(struct query *, const struct type *, const struct collation *, union datum,
                struct buffer *out);
void key_of_float(struct query *, const struct type *, const struct collation *, union datum,
                  struct buffer *out);
void key_of_bytes(struct query *, const struct type *, const struct collation *, union datum,
                  struct buffer *out);
/* As key_of_bytes, unless the collation is ICU's. */
void key_of_text(struct query *, const struct type *, const struct collation *, union datum,
                 struct buffer *out);

/* Whether values are ordered, and so equal, exactly as their bytes are. */
bool key_is_bytewise(const struct type *type, const struct collation *collation);
