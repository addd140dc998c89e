/* func_batch.h: the loops that turn a strict scalar kernel into a batch kernel. They are inlined
 * with their kernel, and visit selected rows only: a row that was filtered out must not raise.
 *
 *     static int64_t add(struct call *call, int64_t a, int64_t b) { ... }
 *     static void add_batch(struct call *call) { batch_map_i64_2(call, add); } */
#pragma once

#include "catalog/func.h"

#define BATCH_DEFINE_MAPS(name, c_type, field)                                                     \
    static ALWAYS_INLINE void batch_map_##name(struct call *call,                                  \
                                               c_type (*kernel)(struct call *, c_type)) {          \
        const struct vector a = *call->args[0], out = *call->out;                                  \
        const struct selection selected = call->selected;                                          \
        vector_each(row, selected) {                                                               \
            if (!(out.is_null[row] = a.is_null[row])) {                                            \
                out.field[row] = kernel(call, a.field[row]);                                       \
            }                                                                                      \
        }                                                                                          \
    }                                                                                              \
    static ALWAYS_INLINE void batch_map_##name##_2(                                                \
        struct call *call, c_type (*kernel)(struct call *, c_type, c_type)) {                      \
        const struct vector a = *call->args[0], b = *call->args[1], out = *call->out;              \
        const struct selection selected = call->selected;                                          \
        vector_each(row, selected) {                                                               \
            if (!(out.is_null[row] = a.is_null[row] | b.is_null[row])) {                           \
                out.field[row] = kernel(call, a.field[row], b.field[row]);                         \
            }                                                                                      \
        }                                                                                          \
    }

BATCH_DEFINE_MAPS(i64, int64_t, i64)
BATCH_DEFINE_MAPS(f64, double, f64)
BATCH_DEFINE_MAPS(wide, union datum, wide)
