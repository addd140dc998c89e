/* standard_view.h: the groups of columns, and the joins, that recur in information_schema. The
 * functions are those of standard_functions.c. */
#pragma once

#include "catalog/system/view.h"

/* clang-format off */
#define NAME(name, sql) {name, "sql_identifier", sql}
#define TEXT(name, sql) {name, "character_data", sql}
#define NUMBER(name, sql) {name, "cardinal_number", sql}
#define FLAG(name, condition) {name, "yes_or_no", "CASE WHEN " condition " THEN 'YES' ELSE 'NO' END"}
#define NO_FLAG(name) {name, "yes_or_no"}

/* The three parts of a name: PREFIX_catalog, PREFIX_schema and PREFIX_name. */
#define IN_SCHEMA(prefix, schema)                                                                  \
    NAME(prefix "_catalog", "current_database()"), NAME(prefix "_schema", schema)
#define QUALIFIED(prefix, schema, name) IN_SCHEMA(prefix, schema), NAME(prefix "_name", name)
#define UNNAMED(prefix)                                                                            \
    NAME(prefix "_catalog", NULL), NAME(prefix "_schema", NULL), NAME(prefix "_name", NULL)
/* That of the type or collation with this OID, which may be zero or NULL for none. */
#define NAMED_BY(prefix, function, oid)                                                            \
    NAME(prefix "_catalog", "CASE WHEN " oid " <> 0 THEN current_database() END"),                 \
    NAME(prefix "_schema", "information_schema._pg_" function "_schema(" oid ")"),                 \
    NAME(prefix "_name", "information_schema._pg_" function "_name(" oid ")")
#define TYPE_NAME(prefix, oid) NAMED_BY(prefix, "type", oid)
#define COLLATION_NAME(oid) NAMED_BY("collation", "collation", "nullif(" oid ", 100)")
#define TABLE_NAME QUALIFIED("table", "n.nspname", "c.relname")
#define SPECIFIC_NAME(schema, proc)                                                                \
    QUALIFIED("specific", schema ".nspname", "nameconcatoid(" proc ".proname, " proc ".oid)")
#define ROUTINE_NAMES SPECIFIC_NAME("pn", "p"), QUALIFIED("routine", "pn.nspname", "p.proname")

/* What describes a type. `type` is two arguments, its OID and its modifier. */
#define DATA_TYPE(oid) TEXT("data_type", "information_schema._pg_data_type(" oid ")")
#define FACET(name, function, type) NUMBER(name, "information_schema._pg_" function "(" type ")")
#define LENGTHS(type)                                                                              \
    FACET("character_maximum_length", "char_max_length", type),                                    \
    FACET("character_octet_length", "char_octet_length", type)
#define PRECISIONS(type)                                                                           \
    FACET("numeric_precision", "numeric_precision", type),                                         \
    FACET("numeric_precision_radix", "numeric_precision_radix", type),                             \
    FACET("numeric_scale", "numeric_scale", type),                                                 \
    FACET("datetime_precision", "datetime_precision", type),                                       \
    TEXT("interval_type", "information_schema._pg_interval_type(" type ")"),                       \
    NUMBER("interval_precision", NULL)
#define FACETS(type, collation)                                                                    \
    LENGTHS(type), UNNAMED("character_set"), COLLATION_NAME(collation), PRECISIONS(type)
#define NO_FACETS FACETS("NULL, NULL", "0::oid")
#define DESCRIPTOR_ID(sql)                                                                         \
    UNNAMED("scope"), NUMBER("maximum_cardinality", NULL), NAME("dtd_identifier", sql)

/* The current role sees what it owns, and what it has some privilege on. */
#define OWNS(owner) " information_schema._pg_acts_as(" owner ") "
#define SEES(object) " information_schema._pg_may_use(" object ") "

#define TABLE_KINDS " c.relkind IN ('r', 'p', 'v') "
#define COLUMN_OF_CLASS                                                                            \
    CLASS_IN_SCHEMA "JOIN pg_attribute a ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped "
#define TYPE_IN_SCHEMA "pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace "
#define PROC_IN_SCHEMA "pg_proc p JOIN pg_namespace pn ON pn.oid = p.pronamespace "
/* clang-format on */
