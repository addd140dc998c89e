/* collection.h: a collection is any table with the columns id text, doc jsonb and version bigint.
 *   C1. All else about it is an ordinary index, constraint or trigger that calls the doc_ functions
 *       of pg_catalog. Dumps and stored definitions name those, so they never change.
 *   C2. It is read and written only by statements, which run with the caller's privileges.
 *   C3. `doc` is stored without "_id". That is put in only for a filter or a stage that needs it.
 */
#pragma once

#include "catalog/func.h"
#include "commands/statement.h"
#include "document/collections/field.h"

/* Locks and returns the table or view of that name, which is written as in SQL. */
const struct relation *collection_open_table(struct query *query, struct slice name,
                                             enum lock_mode mode);
bool collection_has_columns(const struct relation *table);
/* The same, but raises 42809 unless it is a collection. */
const struct relation *collection_open(struct query *query, struct slice name, enum lock_mode mode);
/* The first argument names it. Raises 22004 if any of the first `required` is NULL. */
const struct relation *collection_argument(struct call *call, const union datum *args,
                                           uint32_t required, enum lock_mode mode);

/* With its schema, for SQL text and for syntax trees. */
const char *collection_sql_name(struct query *query, const struct relation *table);
struct ast_relation *collection_syntax_name(struct query *query, const struct relation *table);

/* What the valid indexes of a table cover. */
struct collection_indexes {
    struct name_list by_values; /* paths under doc_values, in an inverted index */
    struct name_list by_key;    /* paths under doc_key, in a B-tree */
    bool has_whole;             /* an inverted index on `doc` itself */
};
struct collection_indexes collection_indexes(struct query *query, const struct relation *table);
bool collection_covers(struct name_list paths, struct field_path path);

/* --- Running statements --- */

struct collection_parameter {
    const struct type *type;
    struct value value;
};

/* One of `sql`, whose plan is shared, and `ast`. */
struct collection_statement {
    const char *sql;
    const struct ast_statement *ast;
    struct collection_parameter parameters[3]; /* up to the first without a type */
    bool only_reads;                           /* then it sees what the calling statement sees */
    struct row_sink *sink;                     /* for its rows, or NULL */
};

#define COLLECTION_BYTES(type, bytes)                                                              \
    { &(type), value_of(datum_bytes(bytes)) }

/* Returns the number of rows that it gave or changed. */
uint64_t collection_run(struct query *query, struct collection_statement statement);
/* The first column of its only row, in query->arena. NULL too if there is no row. */
struct value collection_fetch(struct query *query, const struct type *type,
                              struct collection_statement statement);
