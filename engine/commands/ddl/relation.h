/* relation.h: the steps that commands on tables, indexes, views and sequences are made of. Those
 * that take a `struct relation *` change that copy and leave putting it to the caller; the others
 * change the catalog. The caller holds the locks, except on partitions, which are locked here. */
#pragma once

#include "commands/ddl/ddl.h"
#include "commands/statement.h"
#include "exec/table.h"

/* --- relation.c --- */

struct relation_place {
    const struct schema *schema;
    enum persistence persistence;
};
struct relation_place relation_choose_place(struct query *query, const struct ast_relation *ast,
                                            enum ast_persistence persistence);
/* False, after a notice, if the name is taken and `if_not_exists`. Raises 42P07 otherwise. */
bool relation_name_is_free(struct query *query, uint32_t schema, const char *name,
                           bool if_not_exists);
struct relation *relation_new(struct query *query, struct relation_place place, const char *name,
                              enum relation_kind kind);
/* Gives it the trees and the row type that its kind has, and puts it in the catalog. */
void relation_create(struct query *query, struct relation *relation);
void relation_drop_trees(struct query *query, const struct relation *relation);
/* Swaps its trees for empty ones. The old ones can be read until the transaction ends. */
void relation_renew_trees(struct query *query, struct relation *relation);
/* 55006 if an open portal or a pending trigger of this connection uses it. */
void relation_require_unused(struct query *query, const struct relation *relation,
                             const char *command);
/* The table and the partitions under it, each before its own, all locked. */
struct relation_list relation_lock_tree(struct query *query, const struct relation *table,
                                        enum lock_mode mode);
/* An error about a relation, with the schema and table fields filled in. */
struct error relation_error(struct query *query, const struct relation *relation,
                            const char *sqlstate);
/* Raises 42809 unless ALTER <kind> applies to it. ALTER TABLE applies to all but composite types.
 */
void relation_require_alterable_as(struct query *query, const struct relation *relation,
                                   enum ast_object_kind kind);
void relation_check_storage(struct query *query, const char *method, const char *tablespace);
struct name_list relation_column_names(struct query *query, const struct relation *relation,
                                       struct u32_list numbers);
/* The numbers in `to` of those columns of `from`, by their names. */
struct u32_list relation_map_columns(struct query *query, const struct relation *from,
                                     struct u32_list numbers, const struct relation *to);
/* Gives `copy` the dependencies that `original` has, with those on `from` turned to `to`, and
 * without its ties to wholes and to partitioned tables. */
void relation_map_dependencies(struct query *query, struct object *copy,
                               const struct object *original, const struct relation *from,
                               const struct relation *to);

/* --- options.c --- */

/* Checks and applies WITH (...) or SET (...). An index must have its method. */
void options_set(struct query *query, struct relation *relation, struct ast_option_list options);
void options_reset(struct query *query, struct relation *relation, struct ast_option_list options);
void options_check_class(struct query *query, const char *method, struct ast_option_list options);
void options_change_column(struct query *query, struct column *column,
                           struct ast_option_list options, bool reset);

/* --- type.c --- */

/* Makes room for a type of that name by renaming an array type, or raises 42710. */
void type_claim_name(struct query *query, uint32_t schema, const char *name);
/* The header of a new type of that name, in a schema where the current role may create it. */
struct object type_new_object(struct query *query, struct name_list name);
/* Puts a new type in the catalog with its array type. */
void type_create(struct query *query, struct user_type *type);
/* A free name for the array type of `element`. */
const char *type_array_name(struct query *query, uint32_t schema, const char *element);
/* Raises 42809 unless CREATE TYPE made it as a composite, and requires USAGE. */
void type_require_standalone(struct query *query, const struct type *type);
/* Raises 0A000 if a stored column holds values of the relation's row type. */
void type_require_unstored(struct query *query, const struct relation *relation);
/* The tables' and materialized views' columns that hold the type, at any depth. */
struct object_address_list type_stored_columns(struct query *query, uint32_t type);

/* --- column.c --- */

/* A column as it was declared, before its table exists. */
struct column_plan {
    const struct ast_column *ast;
    struct column column;
    const struct ast_constraint *value; /* its DEFAULT, GENERATED or identity, or NULL */
    bool is_serial;
    struct ast_constraint_list constraints; /* checks and keys, with their columns filled in */
};
LIST_TYPE(column_plan_list, struct column_plan);

struct column_plan column_plan(struct query *query, const char *table,
                               const struct ast_column *ast);
struct column column_of_type(struct query *query, const char *name, const struct type *type,
                             int32_t typmod, uint32_t collation);
/* Raises unless a column of the relation can have the type. */
void column_check_type(struct query *query, const struct relation *relation, const char *name,
                       const struct type *type);
/* Checks the column's name and type, and returns its number. */
uint16_t column_append(struct query *query, struct relation *relation, struct column column);
void column_depend_on_type(struct query *query, struct relation *relation, uint16_t number);
/* Applies the plan's default, expression, identity or serial. The table must be in the catalog. */
void column_apply_value(struct query *query, struct relation *table, uint16_t number,
                        const struct column_plan *plan);
void column_set_default(struct query *query, struct relation *table, uint16_t number,
                        const struct ast_expr *ast);
void column_clear_default(struct relation *table, uint16_t number);
/* Copies a default or an expression from another table's column. */
void column_copy_default(struct query *query, struct relation *table, uint16_t number,
                         const struct relation *source, uint16_t source_number);
void column_add_identity(struct query *query, struct relation *table, uint16_t number, bool always,
                         struct ast_option_list options);
/* Binds a default for a column or a domain of that name and type. NULL if it is only NULL. */
struct expr *column_bind_default(struct query *query, const struct row_scope *scope,
                                 const struct ast_expr *ast, const char *name,
                                 const struct type *type, int32_t typmod);
char column_compression(struct query *query, const struct type *type, const char *method);

/* --- rows.c: passes over existing rows --- */

/* Evaluates expressions of a row_scope over every row of its table. */
struct row_pass {
    struct batch batch;            /* the table's columns */
    const struct vector **results; /* one for each expression */
    struct row_pass_state *state;
};
/* Until the pass ends, query->arena lasts only for one batch. */
struct row_pass *rows_open(struct query *query, const struct row_scope *scope,
                           struct expr_list exprs);
/* False at the end, which closes the pass. */
bool rows_next(struct query *query, struct row_pass *pass);
/* Evaluates an expression that reads no column. */
struct value rows_evaluate(struct query *query, struct bound_statement *statement,
                           struct expr *expr);
/* Whether the condition is false for any row. */
bool rows_violate(struct query *query, const struct row_scope *scope, struct expr *condition);
bool rows_are_absent(struct query *query, const struct relation *table);
void rows_check_not_null(struct query *query, const struct relation *table, uint16_t number);
void rows_check_constraint(struct query *query, const struct relation *table,
                           const struct constraint *check);
/* Copies the rows of the scope's table to new trees and puts `table`, whose indexes are
 * left to be rebuilt.
 * `values` has an expression or NULL for each column of `table`; NULL keeps the old value. */
void rows_rewrite(struct query *query, const struct row_scope *scope, struct relation *table,
                  struct expr_list values);
/* Runs a query that sees every committed row, whatever the isolation level, privileges and row
 * security. Its names are written as in stored SQL. Whatever functions it calls run as `role`. */
void rows_query_all(struct query *query, uint32_t role, const char *sql,
                    struct row_receiver *receiver);
/* The first row of such a query, as text, or an empty list. */
struct name_list rows_find_first(struct query *query, uint32_t role, const char *sql);

/* --- sequence.c --- */

/* For a serial column, or with `is_identity` an identity column, of a table in the catalog. */
const struct relation *sequence_create_owned(struct query *query, const struct relation *table,
                                             uint16_t column, struct ast_option_list options,
                                             bool is_identity);
/* `type` is NULL to keep it. */
void sequence_alter(struct query *query, uint32_t oid, struct ast_option_list options,
                    const struct type *type, bool for_identity);
/* Those that the table's columns own. */
struct relation_list sequence_owned_by(struct query *query, const struct relation *table);
/* The column that owns the sequence, or NULL. */
const struct dependency *sequence_owner(const struct relation *sequence);

/* --- index.c and index_method.c --- */

/* The method's canonical name, once it is known to have the features that the index asks for. */
const char *index_check_method(struct query *query, const struct index *index, bool is_ordered,
                               bool is_exclusion);
/* NULL for the type's default class. Raises if the method has no class for the type. */
const char *index_operator_class(struct query *query, const char *method, const struct type *type,
                                 struct name_list written);
/* The extension that provides the named class, or the class that a key uses; NULL if none does. */
const struct extension *index_class_extension(struct query *query, const char *name);
const struct extension *index_key_extension(struct query *query, const char *method,
                                            const struct key_part *key);

/* A key of an index or of a partitioning, without its order and its operator class. */
struct bound_key {
    struct key_part part;
    struct row_scope *scope;
    struct expr *expr;
};
struct bound_key index_bind_key(struct query *query, const struct relation *table,
                                const struct ast_index_key *ast, enum bind_place place);
/* Makes the object go with the columns that the expression reads, and need all else it names. */
void index_depend_on_expression(struct query *query, struct object *object,
                                const struct row_scope *scope, const struct expr *expr);

/* The key as an expression over its table. */
const char *index_key_sql(struct query *query, const struct relation *table,
                          const struct key_part *key);
/* An index that is in no catalog yet. It has no name unless the statement gave one. */
struct relation *index_from_ast(struct query *query, const struct relation *table,
                                const struct ast_create_index *ast);
/* The same for another table with columns of the same names. */
struct relation *index_copy_for(struct query *query, const struct relation *index,
                                const struct relation *table);
/* Names it, puts it and builds it, on every partition too unless `only`. With `constraint`, which
 * needs only its kind, its timing and its operators, that is created as well. */
const struct relation *index_create(struct query *query, struct relation *index,
                                    const struct constraint *constraint, bool only);
/* Names it and puts it, empty and invalid. */
void index_publish_empty(struct query *query, struct relation *index);
void index_rebuild(struct query *query, uint32_t oid);
void index_rebuild_all(struct query *query, const struct relation *table);
/* Gives a partition its part of a partitioned index, adopting a matching index if it has one. */
void index_extend_to(struct query *query, const struct relation *index,
                     const struct relation *partition);
void index_attach(struct query *query, const struct relation *parent, const struct relation *index);
void index_detach(struct query *query, const struct relation *index);

/* --- concurrently.c --- */

/* Takes a strong lock, but never keeps others queued behind the request for more than a moment. */
void concurrently_lock(struct query *query, uint32_t table, enum lock_mode mode);
/* These commit as they go, after which no earlier descriptor pointer is valid. */
void concurrently_create_index(struct query *query, struct relation *index);
void concurrently_rebuild_index(struct query *query, uint32_t oid);

/* --- constraint.c and foreign_key.c --- */

enum constraint_scope {
    CONSTRAINT_ON_TREE,      /* the table and its partitions */
    CONSTRAINT_ON_ONLY,      /* ALTER TABLE ONLY */
    CONSTRAINT_ON_NEW_TABLE, /* which has no rows, so that even NOT VALID is valid */
};
void constraint_add(struct query *query, const struct relation *table,
                    const struct ast_constraint *ast, enum constraint_scope scope);
/* The constraints of one statement: first its checks and its keys, without repeats; and then its
 * foreign keys, which may refer to those. */
void constraint_add_all(struct query *query, uint32_t table, struct ast_constraint_list constraints,
                        enum constraint_scope scope);
void constraint_add_foreign_keys(struct query *query, uint32_t table,
                                 struct ast_constraint_list constraints,
                                 enum constraint_scope scope);
/* Puts a check or a foreign key, checks the rows if it is `validated`, and extends it downwards. */
void constraint_create(struct query *query, const struct relation *table,
                       struct constraint *constraint, enum constraint_scope scope);
/* Creates the constraint that the index enforces, like `pattern`, and ties the index to it. */
void constraint_create_for_index(struct query *query, const struct relation *table,
                                 struct relation *index, const struct constraint *pattern);
const struct constraint *constraint_get(struct query *query, uint32_t oid);
const struct constraint *constraint_find(struct query *query, uint32_t parent, const char *name);
bool constraint_exists(struct query *query, uint32_t parent, const char *name);
/* Generated names keep clear of these, though given ones need not. */
bool constraint_exists_in_schema(struct query *query, uint32_t schema, const char *name);
/* Raises 42710 if the table has a constraint of that name. */
void constraint_claim_name(struct query *query, const struct relation *table, const char *name);
/* A check or a foreign key for another table with columns of the same names. Not put yet. */
struct constraint *constraint_copy_for(struct query *query, const struct constraint *constraint,
                                       const struct relation *table);
/* Gives a partition, and those under it, their copies of a check or a foreign key. */
void constraint_extend_to(struct query *query, const struct constraint *constraint,
                          const struct relation *partition);
/* Makes it a copy of `parent`, or with zero independent. */
void constraint_set_parent(struct query *query, uint32_t oid, uint32_t parent);
/* The constraint and its copies on partitions. */
struct constraint_list constraint_family(struct query *query, const struct constraint *constraint);
/* Checks the rows of the constraint's own table, if that has any. */
void constraint_check_rows(struct query *query, const struct constraint *constraint);
void constraint_set_not_null(struct query *query, const struct relation *table, const char *column,
                             bool only);

void foreign_key_add(struct query *query, const struct relation *table,
                     const struct ast_constraint *ast, enum constraint_scope scope);
const char *foreign_key_choose_name(struct query *query, const struct relation *table,
                                    struct u32_list columns);
void foreign_key_check_types(struct query *query, const struct constraint *key);
void foreign_key_check_rows(struct query *query, const struct constraint *key);
/* Raises 23503 if a row refers to one in that partition of the referenced table. */
void foreign_key_check_partition_unreferenced(struct query *query, const struct constraint *key,
                                              const struct relation *partition);

/* --- partition.c --- */

void partition_set_keys(struct query *query, struct relation *table,
                        const struct ast_partition_by *ast);
bool partition_key_uses(const struct relation *table, uint16_t column);
/* Raises unless `parent` can take a partition with that persistence. */
void partition_check_parent(struct query *query, const struct relation *parent,
                            const struct relation *partition, bool is_new);
/* Makes a table in the catalog a partition, with its parent's constraints, indexes and triggers. */
void partition_link(struct query *query, const struct relation *parent,
                    const struct relation *partition, const struct ast_partition_bound *bound);
/* Gives a partition, and those under it, their copies of a row trigger. */
void partition_extend_trigger(struct query *query, const struct trigger *trigger,
                              const struct relation *partition);
void partition_attach(struct query *query, const struct relation *parent,
                      const struct ast_alter_action *action);
void partition_detach(struct command *command, const struct relation *parent,
                      const struct ast_alter_action *action);

/* --- alter_column.c and alter_column_type.c --- */

/* What a change to the relation's columns applies to: itself, and then its partitions or the tables
 * of its type, all locked. Raises if it has any that `only` or the lack of `cascade` leaves out. */
struct relation_list alter_members(struct query *query, const struct relation *relation, bool only,
                                   bool cascade);

/* One ALTER TABLE statement, and the action that it has come to. */
struct alteration {
    struct command *command;
    const struct relation *relation; /* as the earlier actions have left it */
    const struct ast_alter_action *action;
    bool only;
    struct ast_constraint_list constraints; /* of the added columns, still to be created */
};

void alter_add_column(struct query *query, struct alteration *alteration);
void alter_drop_column(struct query *query, struct alteration *alteration);
void alter_default(struct query *query, struct alteration *alteration);
void alter_drop_not_null(struct query *query, struct alteration *alteration);
void alter_drop_expression(struct query *query, struct alteration *alteration);
void alter_identity(struct query *query, struct alteration *alteration);
/* SET STATISTICS, STORAGE and COMPRESSION, and options. */
void alter_column_tuning(struct query *query, struct alteration *alteration);
void alter_rename_column(struct query *query, const struct relation *relation, const char *name,
                         const char *new_name, bool only, bool cascade);

/* The statement's type changes, which are bound before its other actions and share one rewrite. */
struct retyping;
struct retyping *alter_bind_types(struct query *query, const struct relation *relation,
                                  const struct ast_alter_table *ast);
void alter_apply_types(struct query *query, struct retyping *retyping);

/* --- Others --- */

/* maintenance.c: marks the index as the one to cluster by, or with NULL none. */
void cluster_choose_index(struct query *query, const struct relation *table, const char *name);
/* The table's index of that name. Raises if there is none. */
const struct relation *index_of_table(struct query *query, const struct relation *table,
                                      const char *name);

/* create_like.c: the columns, before the table is put; and the rest, after. */
void like_add_columns(struct query *query, struct relation *table, const struct relation *source,
                      uint32_t options);
void like_add_parts(struct query *query, uint32_t table, const struct relation *source,
                    uint32_t options);
const struct relation *like_open_source(struct query *query, const struct ast_relation *ast);
/* domain.c: a scope in which VALUE has the type under the domain. */
struct row_scope *domain_value_scope(struct query *query, const struct user_type *domain);
/* statistics.c */
void statistics_copy_for(struct query *query, const struct statistics_object *statistics,
                         const struct relation *table, bool with_comment);
/* truncate.c: empties one table that has rows, and its indexes. */
void truncate_table(struct query *query, uint32_t oid);
/* temporary.c */
void temporary_set_on_commit(struct query *query, struct relation *table,
                             enum ast_on_commit action);
/* view.c: checks a bound query and makes it the definition of a view or a materialized view. */
void view_set_query(struct query *query, struct relation *view, struct bound_statement *statement);
bool view_needs_temporary(struct query *query, const struct bound_statement *statement);
/* Raises 0A000 if the view has a check option but is not automatically updatable. */
void view_check_options(struct query *query, const struct relation *view);
