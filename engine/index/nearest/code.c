#include "index/nearest/code.h"

#include <float.h>
#include <math.h>

enum { MAX_STEP = 127 };

struct code_space code_space_of(enum metric metric, uint32_t dimensions) {
    uint32_t groups = (dimensions + DISTANCE_BYTE_LANES - 1) / DISTANCE_BYTE_LANES;
    size_t bytes = dimensions <= CODE_MAX_EXACT
                       ? dimensions * sizeof(float)
                       : sizeof(struct rounded_code) + groups * DISTANCE_BYTE_LANES;
    return (struct code_space){metric, dimensions, (uint32_t)bytes};
}

VECTORISED bool code_offset(const struct code_space *space, struct embedding vector,
                            float *offset) {
    double length = space->metric == METRIC_COSINE ? embedding_norm(vector) : 1;
    if (length == 0) {
        return false;
    }
    double factor = 1 / length;
    for (uint32_t i = 0; i < vector.count; i++) {
        double element = vector.elements[i] * factor - space->origin[i];
        offset[i] = (float)MIN(MAX(element, -FLT_MAX), FLT_MAX);
    }
    return true;
}

VECTORISED void code_round(const struct code_space *space, const float *offset, char *code) {
    uint32_t count = space->dimensions;
    if (count <= CODE_MAX_EXACT) {
        memcpy(code, offset, space->code_bytes);
        return;
    }
    float largest = 0;
    for (uint32_t i = 0; i < count; i++) {
        largest = MAX(largest, fabsf(offset[i]));
    }
    struct rounded_code *rounded = memset(code, 0, space->code_bytes);
    double factor = largest > 0 ? MAX_STEP / (double)largest : 0;
    int32_t sum_of_squares = 0;
    for (uint32_t i = 0; i < count; i++) {
        int32_t step = (int32_t)(offset[i] * factor + copysign(0.5, offset[i]));
        rounded->steps[i] = (int8_t)step;
        sum_of_squares += step * step;
    }
    rounded->scale = largest / MAX_STEP;
    rounded->sum_of_squares = sum_of_squares;
}

bool code_make(const struct code_space *space, struct embedding vector, char *code) {
    float offset[CODE_MAX_DIMENSIONS];
    if (!code_offset(space, vector, offset)) {
        return false;
    }
    code_round(space, offset, code);
    return true;
}

VECTORISED void code_add_offset(const struct code_space *space, const char *code, double *sums) {
    const struct rounded_code *rounded = (const void *)code;
    for (uint32_t i = 0; i < space->dimensions; i++) {
        sums[i] += space->dimensions <= CODE_MAX_EXACT ? ((const loose_float *)code)[i]
                                                       : (double)rounded->scale * rounded->steps[i];
    }
}
