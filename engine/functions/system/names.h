/* names.h: finds functions and operators by name, and names objects for people: with their schema
 * only if search_path would not find them. An operator is a struct function too, whose `oid`,
 * `name` and `schema` are the operator's. */
#pragma once

#include "catalog/system/table.h"

/* Built in or the user's. NULL if there is none. */
const struct function *names_function(struct query *query, uint32_t oid, bool is_operator);
/* Those of that name in the schema, or for NULL those in search_path that no other hides. */
struct function_list names_functions(struct query *query, const char *schema, const char *name,
                                     bool is_operator);
bool names_function_is_visible(struct query *query, const struct function *function,
                               bool is_operator);
/* "f(integer,text)" or "+(NONE,integer)". */
const char *names_signature(struct query *query, const struct function *function, bool is_operator);

/* Quoted. `schema` may be NULL. */
const char *names_qualify(struct query *query, const char *schema, const char *name);
/* The name of an object in a schema. The connection's temporary schema is called pg_temp. */
const char *names_qualified(struct query *query, const struct object *object);
const char *names_visible(struct query *query, const struct object *object);
const char *names_type(struct query *query, uint32_t oid, int32_t typmod);
/* "a, b" for a relation's column numbers. */
const char *names_columns(struct query *query, uint32_t relation, struct u32_list numbers);

/* Raises 42P01 or 3F000 unless `missing_ok`. */
const struct relation *names_find_relation(struct query *query, struct slice text, bool missing_ok);
