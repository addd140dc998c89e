/* chunk.h: one column of one segment, encoded so that it can be filtered and read at any position.
 * A row is a code of 0, 1, 2, 4 or 8 bytes. For numbers the code is the distance from the least one
 * (floats go by their bits, decimals of one scale by their coefficients). For other values it names
 * an entry of a dictionary; where most are distinct there are no codes, and each row has its entry.
 */
#pragma once

#include "base/status.h"
#include "column/kernels.h"
#include "types/vector.h"

enum chunk_encoding {
    CHUNK_NONE,
    CHUNK_NUMBERS,
    CHUNK_DICTIONARY,
    CHUNK_PLAIN,
    CHUNK_IN_ROWS, /* no data: the values are long, though none is stored out of line */
};

/* The data has the codes, a byte for each row if there are NULLs, the entries' offsets, the
 * entries. */
struct chunk {
    enum chunk_encoding encoding;
    enum value_class class;
    uint8_t width;
    bool has_nulls;
    int scale;
    int64_t least, greatest; /* of numbers: the zone map. With only NULLs, least is the greater. */
    uint32_t row_count, entry_count;
    uint32_t nulls_at, offsets_at, entries_at, bytes;
};

/* Appends the data to `out`, which must be empty. */
struct chunk chunk_encode(struct query *query, enum value_class class, const struct value *values,
                          uint32_t count, struct buffer *out);

/* The data in a smaller form that is quick to unpack (chunk_store.c). `out` has an arena. */
void chunk_store(const struct chunk *chunk, const char *data, struct buffer *out);
/* May read KERNEL_SLACK_BYTES past `stored`. */
enum status chunk_load(const struct chunk *chunk, struct slice stored, char *data);
/* The struct itself. Parsing returns the address after it. */
void chunk_describe(const struct chunk *chunk, struct buffer *out);
const char *chunk_parse(const char *from, struct chunk *chunk);

/* A run of a chunk's rows, which a batch numbers from zero. */
struct chunk_view {
    const struct chunk *chunk;
    const char *data;
    uint32_t first;
};

/* Bytes are borrowed from the data. */
void chunk_decode(struct chunk_view view, struct selection rows, struct vector *out);
union datum chunk_entry(struct chunk_view view, uint32_t entry);

/* Each of these filters on the codes, and writes the rows that pass to `kept`, which may be the
 * selection's own array. */
/* Numbers from `low` to `high`, which must overlap the zone map. */
struct selection chunk_keep_range(struct chunk_view view, struct selection rows, int64_t low,
                                  int64_t high, uint16_t *kept);
/* A dictionary's rows by a verdict for each entry, and then one for NULL. */
struct selection chunk_keep_entries(struct chunk_view view, struct selection rows,
                                    const bool *verdicts, uint16_t *kept);
/* Numbers n for which bit (n - origin) & mask is set. */
struct selection chunk_keep_bits(struct chunk_view view, struct selection rows,
                                 const uint64_t *bits, int64_t origin, uint64_t mask,
                                 uint16_t *kept);
