/* stats.h: what the planner knows of the values in a table.
 *   S1. Statistics are derived data, kept in memory by tree id and gathered again when missing.
 *   S2. A table_stats never changes once it is published, but for its two atomic flags. It is
 *       counted, so a reader needs no lock.
 *   S3. Values are held as their keys (key.h), so no type need outlive them.
 * Threads: any may look statistics up; only workers gather them. */
#pragma once

#include "catalog/object.h"

struct common_value {
    struct slice key;
    double fraction; /* of all rows */
};

struct histogram_bound {
    struct slice key;
    double position; /* see stats_position */
};

struct column_stats {
    bool is_known;
    double null_fraction;
    double distinct; /* other than NULL */
    uint32_t width;
    struct common_value *common;
    uint32_t common_count;
    /* Equally many of the values that are not common lie between each two bounds. */
    struct histogram_bound *bounds;
    uint32_t bound_count;
};

struct table_stats {
    struct arena *arena; /* that holds it */
    _Atomic uint32_t references;
    _Atomic bool is_replaced;
    _Atomic bool is_being_renewed; /* by one query, while the others go on using it */
    bool is_gathered;
    tree_id tree;
    struct tree_size size;        /* when they were gathered */
    struct column_stats *columns; /* by number - 1 */
    uint32_t column_count;
    struct table_stats *next; /* in the registry's bucket */
};

struct stats_registry;
/* NULL if memory ran out. */
struct stats_registry *stats_registry_create(void);
void stats_registry_destroy(struct stats_registry *registry);

/* The statistics of a table that has rows, held until query->arena goes. They may know no column.
 * If they are due, it first gathers them from a sample, for which it needs a worker. */
const struct table_stats *stats_of(struct query *query, const struct relation *table);
/* The same without gathering any. NULL if there are none. */
const struct table_stats *stats_known(struct query *query, const struct relation *table);
/* Whether the table has changed enough for them to be gathered again. */
bool stats_are_due(const struct table_stats *stats, struct tree_size now);
/* ANALYZE: reads the whole table. */
void stats_analyze(struct query *query, const struct relation *table);

/* Of all rows: those that have the value, in a column taken to have `distinct` values. */
double stats_fraction_equal(const struct column_stats *stats, struct slice key, double distinct);
/* Those that are neither NULL nor common. */
double stats_fraction_uncommon(const struct column_stats *stats);

/* --- stats_gather.c --- */

/* Fills in the columns, from every row or from a sample of a bounded size. */
void stats_gather(struct query *query, const struct relation *table, bool reads_all,
                  struct table_stats *stats);
/* A number that rises with the value, for interpolating; NAN for a type that has none. */
double stats_position(struct query *query, const struct type *type, union datum datum);
