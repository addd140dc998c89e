#include "base/lookup3.h"

#include "base/bytes.h"

static uint32_t rotate(uint32_t word, int bits) { return word << bits | word >> (32 - bits); }

static void stir(uint32_t state[3]) {
    static const int shifts[] = {4, 6, 8, 16, 19, 4};
    for (int i = 0; i < 6; i++) {
        uint32_t *target = &state[i % 3], *source = &state[(i + 2) % 3];
        *target = (*target - *source) ^ rotate(*source, shifts[i]);
        *source += state[(i + 1) % 3];
    }
}

static void settle(uint32_t state[3]) {
    static const int shifts[] = {14, 11, 25, 16, 4, 14, 24};
    for (int i = 0; i < 7; i++) {
        uint32_t *target = &state[(i + 2) % 3], source = state[(i + 1) % 3];
        *target = (*target ^ source) - rotate(source, shifts[i]);
    }
}

uint64_t lookup3_bytes(struct slice bytes, uint64_t seed) {
    uint32_t start = 0x9e3779b9U + (uint32_t)bytes.len + 3923095U;
    uint32_t state[3] = {start + (uint32_t)(seed >> 32), start + (uint32_t)seed, start};
    if (seed) {
        stir(state);
    }
    for (; bytes.len >= 12; bytes = slice_skip(bytes, 12)) {
        for (int i = 0; i < 3; i++) {
            state[i] += load_u32(bytes.data + 4 * i);
        }
        stir(state);
    }
    char tail[12] = {0};
    memcpy(tail, bytes.len ? bytes.data : "", bytes.len);
    state[0] += load_u32(tail);
    state[1] += load_u32(tail + 4);
    state[2] += load_u32(tail + 8) << 8;
    settle(state);
    return (uint64_t)state[1] << 32 | state[2];
}

/* Folded to one word in a way that leaves a value that fits in it as it is. */
uint64_t lookup3_integer(int64_t value, uint64_t seed) {
    uint32_t high = (uint32_t)((uint64_t)value >> 32);
    uint32_t word = (uint32_t)value ^ (value < 0 ? ~high : high);
    return lookup3_bytes(slice_of(&word, sizeof word), seed);
}
