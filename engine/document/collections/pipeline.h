/* pipeline.h: doc.find, doc.count and doc.aggregate as the syntax of ordinary queries. */
#pragma once

#include "document/collections/collection.h"

/* Its columns are id, doc and version. */
struct ast_select *pipeline_find(struct query *query, const struct relation *table,
                                 struct slice filter, struct slice options);
struct ast_select *pipeline_count(struct query *query, const struct relation *table,
                                  struct slice filter);
/* Its one column is a document. */
struct ast_select *pipeline_aggregate(struct query *query, const struct relation *table,
                                      struct slice stages);

/* What $unwind takes. */
struct unwinding {
    struct field_path path;
    struct field_path index_path; /* without steps if the index is not wanted */
    bool keeps_empty;
};
struct unwinding *pipeline_parse_unwinding(struct query *query, struct slice operand);
