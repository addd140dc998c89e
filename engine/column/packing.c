#include "column/packing.h"

enum { BLOCK_NUMBERS = 256, WHOLE_BITS = 32, LEAST_MEAN_RUN = 2 };

#define DELTA_BIAS 0x80000000U /* brings small steps up and small steps down together */

/* --- Storing --- */

static void append_u32(struct buffer *out, uint32_t number) {
    buffer_append(out, &number, sizeof number);
}

/* Of all their differences: prices in whole units, or times in whole seconds. */
static uint32_t common_factor(const uint32_t *numbers, uint32_t count) {
    uint32_t factor = 0;
    for (uint32_t i = 1; i < count && factor != 1; i++) {
        uint32_t other = MAX(numbers[i], numbers[0]) - MIN(numbers[i], numbers[0]);
        while (factor) {
            uint32_t rest = other % factor;
            other = factor;
            factor = rest;
        }
        factor = other;
    }
    return MAX(factor, 1);
}

VECTORISED static void store_block(const uint32_t *numbers, uint32_t count, uint32_t factor,
                                   struct buffer *out) {
    uint32_t least = UINT32_MAX, greatest = 0;
    for (uint32_t i = 0; i < count; i++) {
        least = MIN(least, numbers[i]);
        greatest = MAX(greatest, numbers[i]);
    }
    unsigned bits = least == greatest ? 0 : WHOLE_BITS - __builtin_clz((greatest - least) / factor);
    append_u32(out, least);
    buffer_byte(out, bits > KERNEL_MAX_BITS ? WHOLE_BITS : (int)bits);
    if (bits > KERNEL_MAX_BITS) {
        buffer_append(out, numbers, count * sizeof *numbers);
        return;
    }
    size_t bytes = (count * bits + 7) / 8;
    char *to = buffer_reserve(out, bytes + sizeof(uint64_t));
    uint64_t pending = 0;
    for (uint32_t i = 0, filled = 0; bits && i < count; i++) {
        uint32_t distance = numbers[i] - least;
        pending |= (uint64_t)(factor == 1 ? distance : distance / factor) << filled;
        filled += bits;
        store_u64(to, pending);
        to += filled / 8;
        pending >>= filled / 8 * 8;
        filled %= 8;
    }
    out->len += bytes;
}

static void store_bits(const uint32_t *numbers, uint32_t count, struct buffer *out) {
    uint32_t factor = common_factor(numbers, count);
    buffer_byte(out, PACKED_BITS);
    append_u32(out, factor);
    for (uint32_t i = 0; i < count; i += BLOCK_NUMBERS) {
        store_block(numbers + i, MIN(count - i, BLOCK_NUMBERS), factor, out);
    }
}

/* Of two forms that follow each other from `start`, the later is slower to load. */
static void keep_smaller(struct buffer *out, size_t start, size_t later) {
    size_t earlier_bytes = later - start, later_bytes = out->len - later;
    out->len = later;
    if (later_bytes < earlier_bytes - earlier_bytes / 8) {
        memmove(out->data + start, out->data + later, later_bytes);
        out->len = start + later_bytes;
    }
}

static void store_bits_or_deltas(const uint32_t *numbers, uint32_t count, struct buffer *out) {
    size_t start = out->len;
    store_bits(numbers, count, out);
    if (count < 2) {
        return;
    }
    uint32_t *deltas = arena_alloc(out->arena, count * sizeof *deltas);
    for (uint32_t i = 1; i < count; i++) {
        deltas[i] = numbers[i] - numbers[i - 1] + DELTA_BIAS;
    }
    size_t later = out->len;
    buffer_byte(out, PACKED_DELTAS);
    append_u32(out, numbers[0]);
    store_bits(deltas + 1, count - 1, out);
    keep_smaller(out, start, later);
}

void packing_store(const uint32_t *numbers, uint32_t count, struct buffer *out) {
    size_t start = out->len;
    store_bits_or_deltas(numbers, count, out);
    uint32_t run_count = 1;
    for (uint32_t i = 1; i < count; i++) {
        run_count += numbers[i] != numbers[i - 1];
    }
    if (run_count > count / LEAST_MEAN_RUN) {
        return;
    }
    uint32_t *values = arena_alloc(out->arena, run_count * sizeof *values);
    uint32_t *lengths = arena_array(out->arena, run_count, sizeof *lengths);
    for (uint32_t i = 0, run = 0; i < count; i++) {
        run += i > 0 && numbers[i] != numbers[i - 1];
        values[run] = numbers[i];
        lengths[run]++;
    }
    size_t later = out->len;
    buffer_byte(out, PACKED_RUNS);
    append_u32(out, run_count);
    store_bits_or_deltas(values, run_count, out);
    store_bits_or_deltas(lengths, run_count, out);
    keep_smaller(out, start, later);
}

/* --- Loading --- */

/* Adds `bias` to each. */
static const char *load_bits(const char *from, uint32_t count, uint32_t bias, uint32_t *to) {
    uint32_t factor = load_u32(from + 1);
    from += 1 + sizeof factor;
    for (uint32_t first = 0; first < count; first += BLOCK_NUMBERS) {
        uint32_t least = load_u32(from), length = MIN(count - first, BLOCK_NUMBERS);
        unsigned bits = (uint8_t)from[sizeof least];
        from += sizeof least + 1;
        if (bits < WHOLE_BITS) {
            code_kernels->unpack(from, length, bits, least + bias, factor, to + first);
        }
        for (uint32_t i = 0; bits == WHOLE_BITS && i < length; i++) {
            to[first + i] = load_u32(from + i * sizeof *to) + bias;
        }
        from += (length * bits + 7) / 8;
    }
    return from;
}

static const char *load_bits_or_deltas(const char *from, uint32_t count, uint32_t *to) {
    if (*from == PACKED_BITS) {
        return load_bits(from, count, 0, to);
    }
    to[0] = load_u32(from + 1);
    from = load_bits(from + 1 + sizeof *to, count - 1, DELTA_BIAS, to + 1);
    code_kernels->accumulate(to, count);
    return from;
}

/* Writes whole lanes, since a short run then takes no branch. The next run mends the excess. */
VECTORISED static void expand_runs(const uint32_t *restrict values,
                                   const uint32_t *restrict lengths, uint32_t run_count,
                                   uint32_t *restrict to) {
    for (uint32_t run = 0; run < run_count; to += lengths[run++]) {
        for (uint32_t *lane = to; lane < to + lengths[run]; lane += KERNEL_LANES) {
            for (int i = 0; i < KERNEL_LANES; i++) {
                lane[i] = values[run];
            }
        }
    }
}

const char *packing_load(const char *from, uint32_t count, uint32_t *to) {
    if (*from != PACKED_RUNS) {
        return load_bits_or_deltas(from, count, to);
    }
    uint32_t run_count = load_u32(from + 1);
    uint32_t *values = to + count + KERNEL_LANES, *lengths = values + run_count;
    from = load_bits_or_deltas(from + 1 + sizeof run_count, run_count, values);
    from = load_bits_or_deltas(from, run_count, lengths);
    expand_runs(values, lengths, run_count, to);
    return from;
}
