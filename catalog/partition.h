/* partition.h: the bounds of partitions, and which partition takes a row. Bounds and rows are
 * compared as keys (key.h). `keys` is always one value for each of the table's partition_keys.
 * A partition's columns have the same names and types as its table's, but other numbers. */
#pragma once

#include "catalog/catalog.h"

/* A listed value, or the range [lower, upper), and its partition. */
struct partition_span {
    struct slice lower, upper;
    const struct relation *partition;
};
LIST_TYPE(partition_span_list, struct partition_span);

/* The direct partitions of one table. It lasts as descriptors do (C1). */
struct partition_set {
    const struct relation *table;
    struct relation_list partitions;  /* in the order of their bounds, with the default one last */
    struct partition_span_list spans; /* sorted and disjoint; empty for hash partitioning */
    const struct relation *null_partition, *default_partition; /* or NULL */
    const struct type **types;                                 /* of the keys */
    const struct collation **collations;
};

const struct partition_set *partition_set_of(struct query *query, const struct relation *table);

/* The direct partition that takes these values, or NULL. It may be partitioned itself. */
const struct relation *partition_route(struct query *query, const struct partition_set *set,
                                       const struct value *keys);

/* The key of the first `count` values, none NULL, to compare with spans by slice_compare. */
struct slice partition_key(struct query *query, const struct partition_set *set,
                           const struct value *keys, uint32_t count);
/* The same for one end of a range, in which MINVALUE and MAXVALUE sort around every value. */
struct slice partition_bound_key(struct query *query, const struct partition_set *set,
                                 struct partition_value_list bound);
/* The index of the last span whose lower end is at most `key`, or -1. */
int64_t partition_find_span(const struct partition_set *set, struct slice key);
/* A value of a bound, of the key at that index. MINVALUE and MAXVALUE give NULL. */
struct value partition_bound_value(const struct partition_set *set, uint32_t key,
                                   const struct partition_value *value);

/* What hash partitioning takes the remainder of. It decides where stored rows are: never change it.
 * For integers, dates, timestamps, strings and UUIDs it agrees with PostgreSQL, so that a dump of
 * one partition loads into the same partition here. */
uint64_t partition_hash(struct query *query, const struct partition_set *set,
                        const struct value *keys);

/* The table and every partition under it, each before its own partitions. Takes no lock. */
struct relation_list partition_tree(struct query *query, const struct relation *table);
/* The number in `to` of the column that has `number` in `from`, by its name. */
uint16_t partition_map_column(const struct relation *from, uint16_t number,
                              const struct relation *to);
/* Whether the table or index is `whole`, or a partition of it at any depth. */
bool partition_is_within(struct query *query, const struct relation *relation, uint32_t whole);
