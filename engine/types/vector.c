#include "types/vector.h"

#define ROWS_4(n) (n), (n) + 1, (n) + 2, (n) + 3
#define ROWS_16(n) ROWS_4(n), ROWS_4((n) + 4), ROWS_4((n) + 8), ROWS_4((n) + 12)
#define ROWS_64(n) ROWS_16(n), ROWS_16((n) + 16), ROWS_16((n) + 32), ROWS_16((n) + 48)
#define ROWS_256(n) ROWS_64(n), ROWS_64((n) + 64), ROWS_64((n) + 128), ROWS_64((n) + 192)

static const uint16_t every_row[] = {ROWS_256(0), ROWS_256(256), ROWS_256(512), ROWS_256(768)};
static_assert(COUNT_OF(every_row) == VECTOR_MAX_ROWS, "one entry for each row of a full batch");

struct selection selection_first(uint32_t count) {
    assert(count <= VECTOR_MAX_ROWS);
    return (struct selection){every_row, count};
}

/* For each pattern of four verdicts, the positions of those that hold, as four 16-bit numbers. */
static const uint64_t positions_of[16] = {
    0,   0,       0x1,     0x10000,     0x2,     0x20000,     0x20001,     0x200010000,
    0x3, 0x30000, 0x30001, 0x300010000, 0x30002, 0x300020000, 0x300020001, 0x3000200010000};

struct selection selection_keep(struct selection selection, const bool *verdicts, uint16_t *kept) {
    uint32_t count = 0, at = 0;
    for (bool is_dense = selection_is_dense(selection); is_dense && at + 4 <= selection.count;
         at += 4) {
        uint32_t four = load_u32(verdicts + at);
        store_u64(kept + count, positions_of[four * 0x10204080U >> 28] + at * 0x0001000100010001U);
        count += four * 0x01010101U >> 24;
    }
    for (; at < selection.count; at++) {
        uint16_t row = kept[count] = selection.rows[at];
        count += verdicts[row];
    }
    return (struct selection){kept, count};
}

struct vector *vector_create(struct arena *arena, const struct type *type, uint32_t capacity) {
    struct vector *vector = ARENA_NEW(arena, struct vector, .type = type, .class = type->class);
    size_t width = value_class_is_wide(type->class) ? sizeof(union datum) : sizeof(int64_t);
    vector->i64 = arena_array(arena, capacity, width);
    vector->is_null = arena_array(arena, capacity, sizeof(bool));
    return vector;
}

void vector_copy_selected(struct vector *to, const struct vector *from,
                          struct selection selection) {
    vector_each(row, selection) {
        to->is_null[row] = from->is_null[row];
    }
    if (value_class_is_wide(to->class)) {
        vector_each(row, selection) {
            to->wide[row] = from->wide[row];
        }
    } else {
        vector_each(row, selection) {
            to->i64[row] = from->i64[row];
        }
    }
}

void vector_gather(struct vector *to, const struct vector *from, const uint16_t *rows,
                   uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        to->is_null[i] = from->is_null[rows[i]];
    }
    if (value_class_is_wide(to->class)) {
        for (uint32_t i = 0; i < count; i++) {
            to->wide[i] = from->wide[rows[i]];
        }
    } else {
        for (uint32_t i = 0; i < count; i++) {
            to->i64[i] = from->i64[rows[i]];
        }
    }
}
