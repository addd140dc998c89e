/* aggregation.h: grouping by hash table, one table for each grouping set.
 *   G1. A table that has outgrown its limit takes no new groups. Their rows are dealt into spools
 *       by their hashes, and each such share is grouped afterwards in the same way.
 *   G2. With a crew, each thread groups its own morsels. Small tables are then merged into the
 *       leader's. Others are dissolved into shares too, so all of a group is in one share, and the
 *       threads group a share each in rounds.
 *   G3. Between rounds only the leader runs, and it may use what the helpers' copies hold.
 * DISTINCT and ORDER BY within an aggregate go through a sorter, and get no crew. */
#pragma once

#include "exec/carried.h"
#include "exec/crew.h"
#include "exec/hash_table.h"
#include "exec/sorter.h"
#include "exec/spool.h"

/* Keys, arguments, sort keys and filters are all evaluated into `inputs`. The rest of the operator
 * sees only those vectors, so it cannot tell a batch of the plan's from one that was spooled. */
struct accumulator {
    const struct bound_aggregate *bound;
    const struct aggregate *def; /* NULL for GROUPING() */
    struct call call;
    size_t offset; /* of its state within a group */
    struct vector *out;

    struct evaluator *filter;
    struct evaluator_list evaluators; /* the arguments, then the sort keys */
    uint32_t first_input, filter_input;
    struct key_order *orders; /* by evaluator */
    bool sorts;
    /* DISTINCT, where the order does not matter: the group and the arguments. */
    struct hash_keys distinct_keys;
    union datum *datums;
    bool *nulls;
};

struct dealt_rows {
    struct arena *arena;
    struct spool *spool; /* NULL until it has a row */
};

struct entry_run {
    struct hash_entry **entries;
    size_t count;
};

/* A group's payload is the keys that its hash key does not hold, as struct values, and then the
 * states. */
struct grouping {
    struct u32_list keys; /* their positions, as in the next two */
    struct u32_list hashed_keys, kept_keys;
    struct hash_keys hash_keys;
    uint32_t position;                 /* of its set */
    struct arena *arena, *first_arena; /* they differ once the first table has been dissolved */
    struct hash_table table;
    struct sorter **sorters; /* by accumulator, as is the next */
    struct hash_table *seen;
    uint32_t level;
    struct dealt_rows *dealt; /* HASH_PARTITIONS of them once the table is full */
    struct entry_run *runs;   /* its entries by partition, once a crew has read the input */
};

/* All that is left to group of one partition. */
struct share {
    uint32_t position, level;
    LIST_TYPE(entry_run_list, struct entry_run) groups;
    LIST_TYPE(dealt_rows_list, struct dealt_rows) rows;
};

struct aggregation {
    struct operator op;
    struct evaluator_list keys;
    struct vector **key_columns;
    struct accumulator *accumulators;
    uint32_t accumulator_count;
    struct vector_list inputs; /* each shows the arrays of its evaluator, or else its own */
    struct vector_list own_inputs;
    size_t group_bytes;
    struct value *restored; /* a hash key's values */
    struct grouping *groupings;
    uint32_t grouping_count;
    char **groups;                  /* by row */
    struct vector *group_addresses; /* the same as integers, for DISTINCT */
    uint16_t *grouped_rows, *filtered_rows;

    bool suits_crew;
    struct morsels morsels;
    struct crew *crew; /* for as long as shares may refer to its copies */

    struct arena *spill_arena;
    LIST_TYPE(share_list, struct share) waiting;
    LIST_TYPE(grouping_list, struct grouping *) complete; /* and not yet shown; the next is last */
    bool input_read;
    struct grouping *showing;
    size_t next_group;
};

/* --- aggregate_rows.c --- */

void groups_clear(struct aggregation *self, struct grouping *grouping, uint32_t level);
/* Takes in all that the operator's input gives. */
void aggregation_add_input(struct query *query, struct aggregation *self);
void groups_add_spool(struct query *query, struct aggregation *self, struct grouping *grouping,
                      struct spool *spool);
/* Merges in groups of another table of the same grouping set, whatever the limit. */
void groups_merge(struct query *query, struct aggregation *self, struct grouping *grouping,
                  struct entry_run groups);
/* Adds what its sorters have held back. */
void groups_finish(struct query *query, struct aggregation *self, struct grouping *grouping);

/* --- aggregate_shares.c --- */

void aggregation_read_input(struct query *query, struct aggregation *self);
/* The next table of complete groups, which lasts until the next call. NULL after the last. */
struct grouping *aggregation_next_table(struct query *query, struct aggregation *self);
