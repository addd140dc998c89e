/* condition.h: a filter as the syntax of a WHERE clause. It is a call of doc_matches (F1), after
 * whatever the filter implies in the terms of the collection's indexes. */
#pragma once

#include "document/collections/collection.h"
#include "document/collections/syntax.h"

/* Where a statement finds a document. */
struct document_columns {
    struct ast_expr *id; /* NULL once `doc` has its own "_id" */
    struct ast_expr *doc;
    const struct relation *table; /* NULL unless they are its columns, so that its indexes apply */
    struct collection_indexes indexes;
};

struct document_columns condition_columns(struct query *query, const struct relation *table,
                                          const char *alias);
/* The document with its "_id". */
struct ast_expr *condition_whole_document(struct query *query, const struct document_columns *from);
/* The same if `reader`, a filter, an expression or a path as a jsonb string, may read that (C3). */
struct ast_expr *condition_document_for(struct query *query, const struct document_columns *from,
                                        struct slice reader);
/* NULL for a filter that is empty. */
struct ast_expr *condition_of_filter(struct query *query, const struct document_columns *from,
                                     struct slice filter);

/* What an ordered index holds for a value, and what documents are sorted by: [rank, value], which
 * jsonb orders as MongoDB orders the value. */
struct slice condition_key_of(struct query *query, struct slice value);
