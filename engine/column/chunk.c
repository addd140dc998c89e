#include "column/chunk.h"

#include "base/map.h"

/* --- Encoding --- */

static uint8_t width_for(uint64_t greatest_code) {
    return greatest_code == 0            ? 0
           : greatest_code <= UINT8_MAX  ? 1
           : greatest_code <= UINT16_MAX ? 2
           : greatest_code <= UINT32_MAX ? 4
                                         : 8;
}

static void append_code(struct buffer *out, uint64_t code, uint8_t width) {
    store_u64(buffer_reserve(out, sizeof code), code);
    out->len += width;
}

/* False if the values are not numbers. */
static bool measure_numbers(struct chunk *chunk, const struct value *values, uint32_t count) {
    chunk->least = INT64_MAX;
    chunk->greatest = INT64_MIN;
    for (const struct value *value = values; value < values + count; value++) {
        if (value->is_null) {
            continue;
        }
        if (value_class_is_wide(chunk->class)) {
            if (!datum_is_decimal(value->datum) ||
                (chunk->least <= chunk->greatest && datum_scale(value->datum) != chunk->scale)) {
                return false;
            }
            chunk->scale = datum_scale(value->datum);
        }
        chunk->least = MIN(chunk->least, value->datum.i64);
        chunk->greatest = MAX(chunk->greatest, value->datum.i64);
    }
    return chunk->class != VALUE_BYTES;
}

static void encode_numbers(struct chunk *chunk, const struct value *values, uint32_t count,
                           struct buffer *out) {
    chunk->encoding = CHUNK_NUMBERS;
    chunk->width = chunk->least < chunk->greatest
                       ? width_for((uint64_t)chunk->greatest - (uint64_t)chunk->least)
                       : 0;
    for (uint32_t i = 0; i < count; i++) {
        append_code(out,
                    values[i].is_null ? 0 : (uint64_t)values[i].datum.i64 - (uint64_t)chunk->least,
                    chunk->width);
    }
}

/* A decimal's entry is its packed form. */
static struct slice entry_of(struct query *query, enum value_class class, struct value value) {
    if (value.is_null || class == VALUE_BYTES) {
        return value.is_null ? SLICE("") : value.datum.bytes;
    }
    struct buffer packed = buffer_in(query->arena);
    datum_pack(&packed, class, value.datum);
    return buffer_contents(&packed);
}

/* Turns `entries` from one for each row into the distinct ones, unless there are too many. */
static void try_dictionary(struct query *query, struct chunk *chunk, struct slice *entries,
                           uint32_t count, struct buffer *out) {
    enum { TRIAL_ROWS = 4096 };
    struct map seen = {0};
    uint32_t *codes = arena_alloc(query->arena, count * sizeof *codes);
    for (uint32_t i = 0; i < count; i++) {
        if (i > 0 && slice_equal(entries[i], entries[i - 1])) {
            codes[i] = codes[i - 1];
            continue;
        }
        void **first_use = map_slot(query->arena, &seen, entries[i]);
        codes[i] = *first_use ? *(const uint32_t *)*first_use : (uint32_t)seen.count - 1;
        *first_use = &codes[i];
        if (seen.count > count / 2 + 1 || (i >= TRIAL_ROWS && seen.count > i - i / 16)) {
            return;
        }
    }
    chunk->encoding = CHUNK_DICTIONARY;
    chunk->entry_count = (uint32_t)seen.count;
    chunk->width = width_for(seen.count - 1);
    for (uint32_t i = 0; i < count; i++) {
        entries[codes[i]] = entries[i]; /* A code is never greater than its row's number. */
        append_code(out, codes[i], chunk->width);
    }
}

static void append_entries(struct chunk *chunk, const struct slice *entries, struct buffer *out) {
    chunk->offsets_at = (uint32_t)out->len;
    size_t offset = 0;
    for (uint32_t i = 0; i <= chunk->entry_count;
         offset += i < chunk->entry_count ? entries[i].len : 0, i++) {
        append_code(out, offset, sizeof(uint32_t));
    }
    chunk->entries_at = (uint32_t)out->len;
    for (uint32_t i = 0; i < chunk->entry_count; i++) {
        buffer_slice(out, entries[i]);
    }
}

struct chunk chunk_encode(struct query *query, enum value_class class, const struct value *values,
                          uint32_t count, struct buffer *out) {
    struct chunk chunk = {CHUNK_PLAIN, class, .row_count = count, .entry_count = count};
    struct slice *entries = NULL;
    if (measure_numbers(&chunk, values, count)) {
        encode_numbers(&chunk, values, count, out);
    } else {
        entries = arena_alloc(query->arena, count * sizeof *entries);
        for (uint32_t i = 0; i < count; i++) {
            entries[i] = entry_of(query, class, values[i]);
        }
        try_dictionary(query, &chunk, entries, count, out);
    }
    for (uint32_t i = 0; i < count; i++) {
        chunk.has_nulls |= values[i].is_null;
    }
    chunk.nulls_at = (uint32_t)out->len;
    for (uint32_t i = 0; chunk.has_nulls && i < count; i++) {
        buffer_byte(out, values[i].is_null);
    }
    if (entries) {
        append_entries(&chunk, entries, out);
    }
    chunk.bytes = (uint32_t)out->len;
    return chunk;
}

/* --- Reading --- */

/* Runs the statements for each selected `row`, with its `code`. Each width, with and without a
 * dense selection, gets a loop of its own that the compiler can vectorise. */
#define EACH_CODE_AS(code_type, code_of_row, ...)                                                  \
    do {                                                                                           \
        const code_type *restrict codes = (const code_type *)view.data + view.first;               \
        (void)codes;                                                                               \
        if (selection_is_dense(rows)) {                                                            \
            for (size_t row = 0, end = rows.count; row < end; row++) {                             \
                const code_type code = code_of_row;                                                \
                __VA_ARGS__;                                                                       \
            }                                                                                      \
        } else {                                                                                   \
            vector_each(row, rows) {                                                               \
                const code_type code = code_of_row;                                                \
                __VA_ARGS__;                                                                       \
            }                                                                                      \
        }                                                                                          \
    } while (0)

#define EACH_CODE(...)                                                                             \
    switch (view.chunk->width) {                                                                   \
    case 0:                                                                                        \
        EACH_CODE_AS(uint8_t, 0, __VA_ARGS__);                                                     \
        break;                                                                                     \
    case 1:                                                                                        \
        EACH_CODE_AS(uint8_t, codes[row], __VA_ARGS__);                                            \
        break;                                                                                     \
    case 2:                                                                                        \
        EACH_CODE_AS(uint16_t, codes[row], __VA_ARGS__);                                           \
        break;                                                                                     \
    case 4:                                                                                        \
        EACH_CODE_AS(uint32_t, codes[row], __VA_ARGS__);                                           \
        break;                                                                                     \
    default:                                                                                       \
        EACH_CODE_AS(uint64_t, codes[row], __VA_ARGS__);                                           \
    }

static const bool *nulls_of(struct chunk_view view) {
    return (const bool *)view.data + view.chunk->nulls_at + view.first;
}

static ALWAYS_INLINE struct slice entry_bytes(const char *offsets, const char *entries,
                                              size_t entry) {
    uint32_t start = load_u32(offsets + entry * sizeof start),
             end = load_u32(offsets + (entry + 1) * sizeof start);
    return slice_of(entries + start, end - start);
}

union datum chunk_entry(struct chunk_view view, uint32_t entry) {
    union datum datum = datum_bytes(
        entry_bytes(view.data + view.chunk->offsets_at, view.data + view.chunk->entries_at, entry));
    if (view.chunk->class != VALUE_BYTES && datum.bytes.len > 0) {
        datum_unpack(datum.bytes.data, view.chunk->class, &datum);
    }
    return datum;
}

VECTORISED static void decode_numbers(struct chunk_view view, struct selection rows,
                                      struct vector *out) {
    const uint64_t least = (uint64_t)view.chunk->least;
    if (value_class_is_wide(view.chunk->class)) {
        const int64_t inverted_scale = ~(int64_t)view.chunk->scale;
        struct decimal *restrict to = &out->wide->decimal;
        EACH_CODE(to[row].coefficient = (int64_t)(least + code),
                  to[row].inverted_scale = inverted_scale)
    } else {
        int64_t *restrict to = out->i64;
        EACH_CODE(to[row] = (int64_t)(least + code))
    }
}

void chunk_decode(struct chunk_view view, struct selection rows, struct vector *out) {
    const struct chunk *chunk = view.chunk;
    size_t span = rows.count ? rows.rows[rows.count - 1] + 1U : 0;
    if (chunk->has_nulls) {
        memcpy(out->is_null, nulls_of(view), span);
    } else {
        memset(out->is_null, false, span);
    }
    const char *offsets = view.data + chunk->offsets_at, *entries = view.data + chunk->entries_at;
    union datum *to = out->wide;
    if (chunk->encoding == CHUNK_NUMBERS) {
        decode_numbers(view, rows.count > span / 3 ? selection_first((uint32_t)span) : rows, out);
    } else if (chunk->encoding == CHUNK_PLAIN) {
        vector_each(row, rows) {
            to[row] = chunk_entry(view, view.first + row);
        }
    } else if (chunk->class == VALUE_BYTES) {
        EACH_CODE(to[row].bytes = entry_bytes(offsets, entries, code))
    } else {
        EACH_CODE(to[row] = chunk_entry(view, (uint32_t)code))
    }
}

/* --- Filtering --- */

static struct selection keep_not_null(struct chunk_view view, struct selection rows,
                                      uint16_t *kept) {
    if (!view.chunk->has_nulls) {
        return rows;
    }
    const bool *nulls = nulls_of(view);
    uint32_t count = 0;
    vector_each(row, rows) {
        kept[count] = (uint16_t)row;
        count += !nulls[row];
    }
    return (struct selection){kept, count};
}

/* Tests every row up to the last that is selected: without gaps, many are tested at once. */
VECTORISED static void test_range(struct chunk_view view, struct selection rows, uint64_t low,
                                  uint64_t extent, bool *restrict verdicts) {
    EACH_CODE(verdicts[row] = (__typeof__(code))(code - low) <= (__typeof__(code))extent)
}

struct selection chunk_keep_range(struct chunk_view view, struct selection rows, int64_t low,
                                  int64_t high, uint16_t *kept) {
    const struct chunk *chunk = view.chunk;
    if (rows.count > 0 && (low > chunk->least || high < chunk->greatest)) {
        uint64_t low_code = (uint64_t)MAX(low, chunk->least) - (uint64_t)chunk->least;
        uint64_t extent = (uint64_t)MIN(high, chunk->greatest) - (uint64_t)chunk->least - low_code;
        bool verdicts[VECTOR_MAX_ROWS];
        test_range(view, selection_first(rows.rows[rows.count - 1] + 1U), low_code, extent,
                   verdicts);
        rows = selection_keep(rows, verdicts, kept);
    }
    return keep_not_null(view, rows, kept);
}

struct selection chunk_keep_entries(struct chunk_view view, struct selection rows,
                                    const bool *verdicts, uint16_t *kept) {
    uint32_t count = 0;
    if (view.chunk->has_nulls) {
        const bool *nulls = nulls_of(view);
        EACH_CODE(kept[count] = (uint16_t)row,
                  count += verdicts[nulls[row] ? view.chunk->entry_count : code])
    } else {
        EACH_CODE(kept[count] = (uint16_t)row, count += verdicts[code])
    }
    return (struct selection){kept, count};
}

static ALWAYS_INLINE bool bit_at(const uint64_t *bits, uint64_t at) {
    return bits[at / 64] >> at % 64 & 1;
}

VECTORISED static uint32_t keep_bits(struct chunk_view view, struct selection rows,
                                     const uint64_t *bits, uint64_t shift, uint64_t mask,
                                     uint16_t *kept) {
    uint32_t count = 0;
    EACH_CODE(kept[count] = (uint16_t)row, count += bit_at(bits, (code + shift) & mask))
    return count;
}

struct selection chunk_keep_bits(struct chunk_view view, struct selection rows,
                                 const uint64_t *bits, int64_t origin, uint64_t mask,
                                 uint16_t *kept) {
    uint32_t count =
        keep_bits(view, rows, bits, (uint64_t)view.chunk->least - (uint64_t)origin, mask, kept);
    return keep_not_null(view, (struct selection){kept, count}, kept);
}
