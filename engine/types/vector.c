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
