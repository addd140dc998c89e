/* index_search.h: reads the entries of an index that a plan's search selects. */
#pragma once

#include "exec/operator.h"
#include "index/index.h"

struct key_range {
    struct slice lower, upper; /* as in struct tree_scan */
};

struct index_reader {
    const struct index_search *search;
    struct index_layout layout;
    struct evaluator_list equalities, lower, upper, operands;
    struct arena *arena; /* holds the ranges */
    struct key_range *ranges;
    size_t range_count, ranges_read;
    struct tree_scan scan;
};

void index_reader_init(struct query *query, struct index_reader *reader, struct scope *scope,
                       const struct index_search *search);
/* Evaluates the search's values. */
void index_reader_start(struct query *query, struct index_reader *reader,
                        const struct snapshot *snapshot, bool backward);
/* As tree_scan_next. Returns how many entries, which is zero only at the end. */
uint32_t index_reader_next(struct query *query, struct index_reader *reader, struct buffer space,
                           struct tree_entry *entries, uint32_t wanted);

/* The row ids that several searches give together. */
struct row_id_search;
struct row_ids {
    uint64_t *ids; /* rising */
    size_t count;
};
struct row_id_search *row_id_search_create(struct query *query, struct scope *scope,
                                           const struct row_id_set *set);
/* The result is in query->arena. */
struct row_ids row_id_search_run(struct query *query, struct row_id_search *search,
                                 const struct snapshot *snapshot);
