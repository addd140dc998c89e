/* embedding.h: the types `vector` and `halfvec`. A value is its elements and nothing else, each a
 * finite little-endian IEEE number of four bytes or of two. */
#pragma once

#include "types/distance.h"
#include "types/type.h"

enum { EMBEDDING_MAX_DIMENSIONS = 16000 };

struct embedding {
    const loose_float *elements;
    uint32_t count;
};

static inline bool type_is_embedding(const struct type *type) {
    return type_same(type_base(type), &type_vector) || type_same(type_base(type), &type_halfvec);
}

uint32_t embedding_dimensions(const struct type *type, union datum datum);
/* Borrows a vector's elements, and widens a halfvec's into query->arena. */
struct embedding embedding_open(struct query *query, const struct type *type, union datum datum);
/* Checks the count and the elements, which a vector then borrows. */
union datum embedding_pack(struct query *query, const struct type *type,
                           struct embedding embedding);
/* In double precision, so that it cannot overflow. */
double embedding_norm(struct embedding embedding);
/* Raises 22000 unless they are the same. */
void embedding_check_same_dimensions(struct query *query, const struct type *type, uint32_t a,
                                     uint32_t b);
/* The least magnitude that rounds to infinity in the type. */
float embedding_overflow_threshold(const struct type *type);
