/* table.h: a table as one query reads it: its size, statistics and indexes, each found on demand.
 */
#pragma once

#include "plan/logical.h"
#include "plan/stats.h"

/* An index that the statement may read, over the table's column ids. */
struct table_index {
    const struct relation *relation;
    struct expr_list keys; /* stripped */
    struct expr *predicate;
    bool is_btree;
    bool is_unique; /* at every moment, and not only at commit */
};
LIST_TYPE(table_index_list, struct table_index);

struct table {
    struct plan_scan scan; /* its `table` may be partitioned */
    bool only;
    double rows; /* zero until asked for */
    const struct table_stats *stats;
    bool has_listed_indexes;
    struct table_index_list indexes;
};

static inline bool table_is_partitioned(const struct table *table) {
    return table->scan.table->kind == RELATION_PARTITIONED;
}

struct node *table_node(struct planner *planner, struct plan_scan scan);
/* Reads the same table, or one of its partitions, under new ids. `renaming` gets an item for each
 * live column of `node`, then for its row id and its table's OID. Conditions are not copied. */
struct node *table_node_copy(struct planner *planner, const struct node *node,
                             const struct relation *relation, struct assignment_list *renaming);
/* Estimates for `column` will use the statistics behind `origin`. */
void table_share_origin(struct planner *planner, column_id column, column_id origin);

/* Never less than a few, as a cached plan must stay good while a new table fills. */
double table_rows(struct planner *planner, struct table *table);
/* NULL if there are none. */
const struct column_stats *table_column_stats(struct planner *planner, struct table *table,
                                              uint16_t number);
/* A key of an index or of a partitioning, over the table's columns and stripped. */
struct expr *table_key(struct planner *planner, const struct table *table,
                       const struct key_part *part);
struct table_index_list table_indexes(struct planner *planner, struct table *table);
/* Whether it is a table's column, and the first key of an index. */
bool table_has_index_on(struct planner *planner, column_id column);
bool table_column_is_unique(struct planner *planner, struct table *table, uint16_t number);
bool table_is_used(struct planner *planner, const struct node *node);
/* Whether at most one row can pass the conditions, for any values of other columns. */
bool table_matches_one_row(struct planner *planner, const struct node *node,
                           struct expr_list conditions);
/* Whether the index holds every column of the table that the statement reads. */
bool table_index_covers(struct planner *planner, const struct table *table,
                        const struct table_index *index);
