/* column_scan.h: reads one segment of a column copy for a table scan. It applies the scan's filter
 * itself, on the encoded data where it can, and decodes each column as late as it can. */
#pragma once

#include "column/copies.h"
#include "exec/operator.h"

/* The values that an integer column must have to matter further up: to find a partner in a hash
 * join, or to get into a top-N. NULL is never one of them. Some others may pass too. */
struct key_filter {
    bool is_ready;
    int64_t least, greatest;
    const uint64_t *bits; /* NULL, or as chunk_keep_bits takes them from the origin `least` */
    uint64_t mask;
};

struct scanned_key {
    uint32_t column; /* its number - 1 */
    const struct key_filter *filter;
};
LIST_TYPE(scanned_key_list, struct scanned_key);

struct scanned_field {
    column_id id;
    struct field_name name;
    struct vector *vector;
    bool is_tested, is_shown; /* by the scan's filter, and above the scan */
};
LIST_TYPE(scanned_field_list, struct scanned_field);

/* Who wants a column. A document that only its fields want is not read where they have chunks. */
enum column_use { USED_BY_FIELD, USED_BY_FILTER, USED_ABOVE };

/* What the table scan shares with it. The arrays go by column number - 1. */
struct column_scan_plan {
    struct operator* op;
    struct vector *const *columns;
    const enum column_use *uses;
    struct vector *row_ids;
    struct scanned_key_list keys;
    struct scanned_field_list fields;
};

struct column_scan *column_scan_create(struct query *query, struct column_scan_plan plan);
/* False if the range has to be read from the table. */
bool column_scan_open(struct query *query, struct column_scan *scan, uint64_t range,
                      const struct snapshot *snapshot);
/* Rows that have passed the filter; none at the end of the segment. */
struct selection column_scan_next(struct query *query, struct column_scan *scan);
/* After that: the ids of the rows to read from the table, until the next open. */
uint64_t *column_scan_changed_rows(struct column_scan *scan, size_t *count);
/* At the end of the table: asks for what the segments were found to lack. */
void column_scan_finish(struct query *query, struct column_scan *scan);

/* Adds a key filter to the scan that an operator's column comes from, if rows that fail it can be
 * dropped there. */
bool scan_add_key_filter(struct operator* op, column_id column, const struct key_filter *filter);
