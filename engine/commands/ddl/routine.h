/* routine.h: what the commands that define functions, aggregates, operators and casts share. */
#pragma once

#include "bind/routine.h"
#include "commands/ddl/ddl.h"

/* --- routine_name.c --- */

/* The types that tell it from others of its name. */
struct u32_list routine_input_types(struct query *query, const struct routine *routine);
/* "f(integer, text)" */
const char *routine_format_call(struct query *query, const char *name, struct u32_list types,
                                const char *separator);
/* The one in that schema with these input types, or NULL. */
const struct routine *routine_find_exact(struct query *query, uint32_t schema, const char *name,
                                         struct u32_list types);
/* Where a routine or an operator of that name is sought. */
struct u32_list routine_schemas(struct query *query, struct qualified_name name, bool missing_ok);
/* Built in or the user's, by search_path. NULL if there is none. */
const struct function *routine_find_function(struct query *query, struct name_list name,
                                             struct u32_list types);
/* The types of a written signature. False, after a notice, if one is missing and that is allowed.
 */
bool routine_bind_types(struct query *query, struct ast_parameter_list parameters, bool missing_ok,
                        struct u32_list *types);
/* The value of an option in a definition such as CREATE AGGREGATE's. */
struct name_list routine_option_names(struct query *query, const struct ast_option *option);
struct ast_type *routine_option_type(struct query *query, const struct ast_option *option);
void routine_warn_of_unknown(struct query *query, const char *kind, struct ast_option_list options,
                             struct name_list known);
/* Whether a value of one type is, just as it is, one of the other. */
bool routine_is_relabelling(struct query *query, const struct type *from, const struct type *to);

/* --- routine.c --- */

/* A routine with no parameters yet, in the schema that the name asks for. */
struct routine *routine_begin(struct query *query, struct name_list name, enum routine_kind kind);
void routine_add_parameters(struct query *query, struct routine *routine,
                            struct ast_parameter_list parameters);
/* Requires USAGE on the type, and makes the object depend on it. */
const struct type *routine_use_type(struct query *query, struct object *object,
                                    const struct ast_type *ast);
/* Requires EXECUTE on the function, and makes the object depend on it. */
struct function_ref routine_use_function(struct query *query, struct object *object,
                                         const struct function *function);
/* Raises 42P13 unless the inputs decide the type. `what` is "result" or "transition". */
void routine_require_deducible(struct query *query, const struct routine *routine,
                               const struct type *type, const char *what);
/* PARALLEL's word as pg_proc.proparallel. */
char routine_parallel_mode(struct query *query, const char *word);
/* Creates it, or takes the place and the OID of the one with its signature. */
void routine_store(struct query *query, struct routine *routine, bool or_replace);
