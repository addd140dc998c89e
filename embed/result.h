/* result.h: a statement's output, collected as text. */
#pragma once

#include "embed/loxo.h"
#include "session/session.h"

struct loxo_result {
    struct session_output output; /* give this to the session */
    size_t column_count, row_count;
    struct buffer text; /* terminated strings */
    struct buffer
        starts; /* a size_t offset in `text` for each column's name, then for each value */
    size_t tag_start;
    bool is_complete; /* so whatever comes next is another statement's, and replaces it */
};

/* NULL if memory ran out. */
loxo_result *result_create(void);
/* Whether memory ran out while it was being filled. */
bool result_has_failed(const loxo_result *result);
