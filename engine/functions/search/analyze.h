/* analyze.h: from text to lexemes. */
#pragma once

#include "functions/search/language.h"
#include "types/tsquery.h"

/* Set the first two fields. */
struct analysis {
    struct query *query;
    const struct language *config;
    uint32_t position; /* of the latest word, stop words included */
    struct ts_occurrence_list lexemes;
};

void analysis_add(struct analysis *analysis, struct slice text);
