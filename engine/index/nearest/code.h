/* code.h: vectors in the short form that indexes search. A code stands for the vector's offset from
 * the index's origin, after scaling it to unit length if the metric is the cosine. Codes are
 * stored: up to CODE_MAX_EXACT dimensions   a float for each more                              a
 * struct rounded_code Each has its own scale, so an index can begin empty and take data that it was
 * not trained on. */
#pragma once

#include "types/embedding.h"

enum metric { METRIC_L2, METRIC_INNER_PRODUCT, METRIC_COSINE, METRIC_L1, METRIC_COUNT };
enum { CODE_MAX_EXACT = 32, CODE_MAX_DIMENSIONS = 4000 };

struct __attribute__((packed)) rounded_code {
    float scale;
    int32_t sum_of_squares; /* of the steps */
    int8_t steps[];         /* -127 to 127, and zeroes up to a multiple of DISTANCE_BYTE_LANES */
};
static_assert(sizeof(struct rounded_code) == 8, "codes are stored");

struct code_space {
    enum metric metric;
    uint32_t dimensions, code_bytes;
    /* In the midst of the data, so that no precision goes on what all vectors have in common. */
    float *origin;
};

/* Leaves the origin NULL. */
struct code_space code_space_of(enum metric metric, uint32_t dimensions);
/* False for a vector that has no distance to any other: zero, under the cosine. */
bool code_offset(const struct code_space *space, struct embedding vector, float *offset);
void code_round(const struct code_space *space, const float *offset, char *code);
/* Both of those steps. */
bool code_make(const struct code_space *space, struct embedding vector, char *code);
void code_add_offset(const struct code_space *space, const char *code, double *sums);

/* Rises with the distance between the vectors, without being it. */
static inline float code_distance(const struct code_space *space, const char *a, const char *b) {
    const struct distance_kernels *kernels = distance_kernels;
    if (space->dimensions <= CODE_MAX_EXACT) {
        const loose_float *x = (const loose_float *)a, *y = (const loose_float *)b;
        return space->metric == METRIC_INNER_PRODUCT ? -kernels->dot(x, y, space->dimensions)
               : space->metric == METRIC_L1          ? kernels->l1(x, y, space->dimensions)
                                                     : kernels->squared_l2(x, y, space->dimensions);
    }
    const struct rounded_code *x = (const void *)a, *y = (const void *)b;
    uint32_t count = space->code_bytes - sizeof *x;
    if (space->metric == METRIC_L1) {
        return kernels->byte_l1(x->steps, x->scale, y->steps, y->scale, count);
    }
    double dot = (double)x->scale * y->scale * kernels->byte_dot(x->steps, y->steps, count);
    return (float)(space->metric == METRIC_INNER_PRODUCT
                       ? -dot
                       : (double)x->scale * x->scale * x->sum_of_squares +
                             (double)y->scale * y->scale * y->sum_of_squares - 2 * dot);
}
